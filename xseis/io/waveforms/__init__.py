"""Continuous waveforms (name reserved)."""


def open_waveforms(*args, **kwargs):
    raise NotImplementedError
