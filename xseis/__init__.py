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
from xseis.models import layers, named_model, predict_dispersion, profile, sensitivity
from xseis.noise import (
    autocorrelate,
    bandpass,
    bin_by_distance,
    clip,
    convergence,
    correlate,
    one_bit,
    reject_transients,
    rotate,
    running_mean,
    select_pairs,
    stack,
    stack_quality,
    symmetrize,
    whiten,
)
from xseis.plot import plot
from xseis.reflections import pick_reflector, reflection_profile, to_depth, two_way_time

__all__ = [
    "DataError",
    "FileError",
    "ParameterError",
    "ProductError",
    "XseisError",
    "XseisWarning",
    "__version__",
    "autocorrelate",
    "average",
    "bandpass",
    "bin_by_distance",
    "clip",
    "convergence",
    "correlate",
    "datasets",
    "ftan",
    "invert_maps",
    "invert_vs",
    "layers",
    "load",
    "named_model",
    "one_bit",
    "open_waveforms",
    "pick_dispersion",
    "pick_reflector",
    "plot",
    "predict_dispersion",
    "profile",
    "read_correlations",
    "read_dispersion",
    "read_model",
    "reflection_profile",
    "reject_transients",
    "rotate",
    "running_mean",
    "save",
    "select_pairs",
    "sensitivity",
    "stack",
    "stack_quality",
    "symmetrize",
    "to_depth",
    "two_way_time",
    "whiten",
]
