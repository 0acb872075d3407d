"""Product schemas, history, errors, geodesy and progress: what every other layer stands on."""

from . import _checks as check
from ._curves import measured_velocities, path_ends
from ._elastic import (
    DERIVED_DENSITY,
    WATER_DENSITY,
    WATER_VP,
    check_elastic,
    check_thickness,
    check_velocity,
    density_from_vp,
    vp_from_vs,
)
from ._errors import (
    DataError,
    FileError,
    ParameterError,
    ProductError,
    XseisError,
    XseisWarning,
    warn,
)
from ._geodesy import (
    EARTH_RADIUS,
    KM_PER_DEGREE,
    check_positions,
    geodesic,
    pair_coordinates,
    unwrap_longitude,
)
from ._history import read_history
from ._layering import layer_stacks, staircase, under_water
from ._lazy import split_results
from ._products import (
    AUTOCORRELATIONS,
    CORRELATIONS,
    DISPERSION,
    DISPERSION_GRID,
    KERNELS,
    KINDS,
    LAYERS,
    MAPS,
    MODEL,
    PAIR,
    PRODUCTS,
    STATUS_OF,
    WAVES,
    WINDOWS,
    CorrelationStatus,
    DispersionStatus,
    NodeStatus,
    WindowStatus,
    identify,
)
from ._progress import progress_bar
from ._schema import Field, Product
from ._status import Flags
from ._threads import thread_count, thread_map
from ._types import Array, Duration, PathLike, Source
from ._units import conversion_factor
from ._verbs import FORMAT_ATTRIBUTE, conform, kept, origin, recognise, require, verb
from ._version import __version__

__all__ = [
    "AUTOCORRELATIONS",
    "CORRELATIONS",
    "DERIVED_DENSITY",
    "DISPERSION",
    "DISPERSION_GRID",
    "EARTH_RADIUS",
    "FORMAT_ATTRIBUTE",
    "KERNELS",
    "KINDS",
    "KM_PER_DEGREE",
    "LAYERS",
    "MAPS",
    "MODEL",
    "PAIR",
    "PRODUCTS",
    "STATUS_OF",
    "WATER_DENSITY",
    "WATER_VP",
    "WAVES",
    "WINDOWS",
    "Array",
    "CorrelationStatus",
    "DataError",
    "DispersionStatus",
    "Duration",
    "Field",
    "FileError",
    "Flags",
    "NodeStatus",
    "ParameterError",
    "PathLike",
    "Product",
    "ProductError",
    "Source",
    "WindowStatus",
    "XseisError",
    "XseisWarning",
    "__version__",
    "check",
    "check_elastic",
    "check_positions",
    "check_thickness",
    "check_velocity",
    "conform",
    "conversion_factor",
    "density_from_vp",
    "geodesic",
    "identify",
    "kept",
    "layer_stacks",
    "measured_velocities",
    "origin",
    "pair_coordinates",
    "path_ends",
    "progress_bar",
    "read_history",
    "recognise",
    "require",
    "split_results",
    "staircase",
    "thread_count",
    "thread_map",
    "under_water",
    "unwrap_longitude",
    "verb",
    "vp_from_vs",
    "warn",
]
