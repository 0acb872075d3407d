"""Stations' positions that parse, but are not meant."""

import numpy as np

from xseis.core import Array, warn

from ..files._marks import Bounds

#: The deepest trench and the highest peak, in metres, with room for a borehole.
ELEVATIONS = (-12_000, 9_000)
#: No land is within so many degrees of 0°N 0°E, so an array that near is laid out around it.
_GULF = 5


def left_at_zero(latitude: Array, longitude: Array) -> Array:
    """The stations at 0°N 0°E, where programs leave a position that nobody entered."""
    zero = (latitude == 0) & (longitude == 0)
    near = np.hypot(latitude, np.minimum(np.abs(longitude), np.abs(360 - longitude))) < _GULF
    return zero & ~np.any(near & ~zero)


def meant_elevations(elevation: Array) -> Bounds:
    """-999 m is the depth of a station only where another is in deep water too."""
    deep = (elevation < -200) & (elevation > -9000) & (np.ceil(elevation) != -999)
    return (-9000 if deep.any() else -900, ELEVATIONS[1])


def warn_if_kilometres(name: object, elevation: Array) -> None:
    heights = elevation[np.isfinite(elevation)]
    if np.all(np.abs(heights) < 9) and np.any(heights % 1):
        warn(
            f"The elevations in {name} are read as metres, but none is over "
            f"{np.abs(heights).max():g}. If they are in km, convert them or head a table's column "
            "`elevation (km)`."
        )
