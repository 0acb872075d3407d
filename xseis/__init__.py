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
from xseis.depth import depth_resolution, ensemble, invert_layers, invert_vs
from xseis.dispersion import average, ftan, pick_dispersion
from xseis.io import load, open_waveforms, read_correlations, read_dispersion, read_model, save
from xseis.maps import anisotropy, checkerboard, invert_maps, spike, trade_off
from xseis.models import (
    depth_slice,
    interpolate,
    layers,
    named_model,
    predict_dispersion,
    profile,
    section,
    sensitivity,
)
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
    "anisotropy",
    "autocorrelate",
    "average",
    "bandpass",
    "bin_by_distance",
    "checkerboard",
    "clip",
    "convergence",
    "correlate",
    "datasets",
    "depth_resolution",
    "depth_slice",
    "ensemble",
    "ftan",
    "interpolate",
    "invert_layers",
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
    "section",
    "select_pairs",
    "sensitivity",
    "spike",
    "stack",
    "stack_quality",
    "symmetrize",
    "to_depth",
    "trade_off",
    "two_way_time",
    "whiten",
]
