"""Reading and writing: one module a format."""

from ._correlations import read_correlations
from ._dispersion import read_dispersion
from ._models import read_model
from ._netcdf import load, save
from .waveforms import open_waveforms

__all__ = ["load", "open_waveforms", "read_correlations", "read_dispersion", "read_model", "save"]
