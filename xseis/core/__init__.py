"""What every other layer stands on: products, their provenance, and how work is run."""

from . import _checks as check
from ._blame import raise_if_bug
from ._crs import LOCAL, Crs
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
    LOWEST_LAND,
    check_positions,
    from_local,
    geodesic,
    pair_coordinates,
    to_local,
    unwrap_longitude,
    whole_turns,
)
from ._types import Array, Duration, PathLike, Source
from ._version import __version__
from .products import *
from .provenance import *
from .runtime import *
