"""What every metadata format is reduced to."""

import enum
import math
from typing import NamedTuple, Protocol, Self, TypeAlias

from xseis.core import Array

from ._segments import Channel

#: Latitude, longitude and elevation.
Position: TypeAlias = tuple[float, float, float]
#: A unit vector's up, north and east parts.
Direction: TypeAlias = tuple[float, float, float]

AXES: dict[str, Direction] = {"Z": (1, 0, 0), "N": (0, 1, 0), "E": (0, 0, 1)}
#: In an epoch's channel, a field that matches any code.
ANY = "*"


class Rank(enum.IntEnum):
    """Which source is believed where several give the same fact: the lowest."""

    TABLE = 0
    INVENTORY = 1
    HEADER = 2


class Response(Protocol):
    def __call__(self, frequency: Array) -> Array:
        """Counts per m/s at frequencies in Hz."""

    def reconciled(self) -> tuple["Response", list[str]]:
        """The response to use, and its conflicts with itself. Each completes "The channel ..."."""


class Units(NamedTuple):
    """A header's claim that the samples are already a derivative of the ground's displacement."""

    derivative: int
    #: The unit of length; None if the samples belie the claim by being counts.
    metres: float | None


class Epoch(NamedTuple):
    """What one source says of a channel over a span of time. None is unknown."""

    channel: Channel
    start: int
    end: int
    rank: Rank
    position: Position | None = None
    direction: Direction | None = None
    response: Response | None = None
    units: Units | None = None
    #: What had to be assumed. Each completes "The channel ...".
    direction_doubt: str = ""
    timing_doubt: str = ""

    def facing(self, azimuth: float, dip: float) -> Self:
        """With a direction, from SEED's azimuth and dip (-90° is up). Either may be NaN.

        A dip that the channel's letter rules out was left at its default, or counts from another
        axis. The azimuth is good all the same, unless it is a default too.
        """
        letter, doubt = self.channel.letter, ""
        azimuth, dip = (angle if math.isfinite(angle) else math.nan for angle in (azimuth, dip))
        if letter == "Z" and abs(dip) > 90:
            doubt = "has an impossible dip or cmpinc, and is taken to point up"
            return self._replace(direction_doubt=doubt)
        if letter in "NE12" and abs(dip) >= 90:
            if math.isnan(azimuth) or (azimuth == 0 and letter != "1"):
                return self
            doubt = f"is upright by its dip or cmpinc, and is taken as level at {azimuth:g}°"
        if letter in "NE12" and not abs(dip) < 90:
            dip = 0
        if letter == "Z" and dip == 0:
            return self
        return self._replace(direction=_direction(azimuth, dip), direction_doubt=doubt)


def position(latitude: float, longitude: float, elevation: float) -> Position | None:
    if math.isnan(latitude) or math.isnan(longitude):
        return None
    return float(latitude), float(longitude), float(elevation)


def _direction(azimuth: float, dip: float) -> Direction | None:
    if abs(dip) == 90:
        return -math.copysign(1, dip), 0, 0
    if math.isnan(azimuth + dip):
        return None
    azimuth, dip = math.radians(azimuth), math.radians(dip)
    return -math.sin(dip), math.cos(dip) * math.cos(azimuth), math.cos(dip) * math.sin(azimuth)
