"""Continuous waveforms and their metadata, as lazy windows on one clock."""

from ._open import open_waveforms

__all__ = ["open_waveforms"]
