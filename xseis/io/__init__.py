"""Reading and writing: one module a format."""

from ._netcdf import load, save
from .waveforms import open_waveforms

__all__ = ["load", "open_waveforms", "read_correlations", "read_dispersion", "read_model", "save"]


def read_correlations(*args, **kwargs):
    raise NotImplementedError


def read_dispersion(*args, **kwargs):
    raise NotImplementedError


def read_model(*args, **kwargs):
    raise NotImplementedError
