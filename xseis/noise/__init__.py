"""Noise processing and correlation (names reserved)."""


def bandpass(*args, **kwargs):
    raise NotImplementedError


def reject_transients(*args, **kwargs):
    raise NotImplementedError


def clip(*args, **kwargs):
    raise NotImplementedError


def one_bit(*args, **kwargs):
    raise NotImplementedError


def running_mean(*args, **kwargs):
    raise NotImplementedError


def whiten(*args, **kwargs):
    raise NotImplementedError


def correlate(*args, **kwargs):
    raise NotImplementedError


def stack(*args, **kwargs):
    raise NotImplementedError


def rotate(*args, **kwargs):
    raise NotImplementedError


def symmetrize(*args, **kwargs):
    raise NotImplementedError
