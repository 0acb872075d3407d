"""What every metadata format is reduced to."""

import enum
import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from xseis.core import Array

from ._segments import Channel

#: Latitude, longitude and elevation.
Position: TypeAlias = tuple[float, float, float]
#: A unit vector's up, north and east parts.
Direction: TypeAlias = tuple[float, float, float]
#: Counts per m/s at frequencies in Hz.
Response: TypeAlias = Callable[[Array], Array]

AXES: dict[str, Direction] = {"Z": (1, 0, 0), "N": (0, 1, 0), "E": (0, 0, 1)}
#: In an epoch's channel, a field that matches any code.
ANY = "*"


class Rank(enum.IntEnum):
    """Which source is believed where several give the same fact: the lowest."""

    TABLE = 0
    INVENTORY = 1
    HEADER = 2


class Epoch(NamedTuple):
    """What one source says of a channel over a span of time. None is unknown."""

    channel: Channel
    start: int
    end: int
    rank: Rank
    position: Position | None = None
    direction: Direction | None = None
    response: Response | None = None


def position(latitude: float, longitude: float, elevation: float) -> Position | None:
    if math.isnan(latitude) or math.isnan(longitude):
        return None
    return float(latitude), float(longitude), float(elevation)


def direction(letter: str, azimuth: float, dip: float) -> Direction | None:
    """Where a channel points, from SEED's azimuth and dip (-90° is up). Either may be NaN.

    A level Z or an upright N is a header left at its default, and says nothing.
    """
    if math.isnan(dip) and letter in "NE12":
        dip = 0
    if math.isnan(dip) or (letter == "Z" and dip == 0) or (letter in "NE12" and abs(dip) == 90):
        return None
    if abs(dip) == 90:
        return -math.copysign(1, dip), 0, 0
    if math.isnan(azimuth):
        return None
    azimuth, dip = math.radians(azimuth), math.radians(dip)
    return -math.sin(dip), math.cos(dip) * math.cos(azimuth), math.cos(dip) * math.sin(azimuth)
