"""Reading and writing: one module a format."""

from ._correlations import read_correlations
from ._dispersion import read_dispersion
from ._models import read_model
from ._netcdf import load, save
from .events import open_events, read_receiver_functions, write_sac
from .picks import read_picks, write_catalog
from .waveforms import open_waveforms

__all__ = [
    "load",
    "open_events",
    "open_waveforms",
    "read_correlations",
    "read_dispersion",
    "read_model",
    "read_picks",
    "read_receiver_functions",
    "save",
    "write_catalog",
    "write_sac",
]
