"""Images of the crust from a seismic array's recordings.

Every product is an `xarray.Dataset`, and every verb here is also a method of `Dataset.seis`.
"""

from xseis import accessor as accessor
from xseis import datasets
from xseis.core import (
    DataError,
    FileError,
    ParameterError,
    ProductError,
    XseisError,
    XseisWarning,
    __version__,
)
from xseis.depth import invert_vs
from xseis.dispersion import average, ftan, pick_dispersion
from xseis.io import load, open_waveforms, read_correlations, read_dispersion, read_model, save
from xseis.maps import invert_maps
from xseis.models import layers, predict_dispersion, profile, sensitivity
from xseis.noise import (
    bandpass,
    clip,
    correlate,
    one_bit,
    reject_transients,
    rotate,
    running_mean,
    stack,
    symmetrize,
    whiten,
)
from xseis.plot import plot

__all__ = [
    "DataError",
    "FileError",
    "ParameterError",
    "ProductError",
    "XseisError",
    "XseisWarning",
    "__version__",
    "average",
    "bandpass",
    "clip",
    "correlate",
    "datasets",
    "ftan",
    "invert_maps",
    "invert_vs",
    "layers",
    "load",
    "one_bit",
    "open_waveforms",
    "pick_dispersion",
    "plot",
    "predict_dispersion",
    "profile",
    "read_correlations",
    "read_dispersion",
    "read_model",
    "reject_transients",
    "rotate",
    "running_mean",
    "save",
    "sensitivity",
    "stack",
    "symmetrize",
    "whiten",
]
