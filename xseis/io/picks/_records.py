"""What each format's module hands to `read_picks`. Times are nanoseconds since 1970, UTC."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from xseis.core import DataError, check_positions, warn

from ..files._batch import counted, some
from ..files._marks import is_mark
from ..tables._positions import ELEVATIONS

#: Beyond any time that datetime64[ns] holds, in either direction.
FOREVER = 2**63 - 1
#: The picks of one event lie within this many seconds.
LONGEST_EVENT = 3600
#: The highest peak and the deepest earthquake, in km below sea level, with room to spare.
_DEPTHS = (-20, 1000)
#: Beyond these, a number such as 999 is a mark for none.
MEANT_DEPTHS, MEANT_MAGNITUDES = (-8.9, 900), (-8.9, 9.8)


class Code(NamedTuple):
    """A sensor's name. What the file does not say is blank; a blank location is "--"."""

    network: str
    station: str
    location: str = ""
    channel: str = ""

    @classmethod
    def parse(cls, name: str, network: str = "", location: str = "", channel: str = "") -> "Code":
        """From "STA", "NET.STA" or "NET.STA.LOC.CHA", and any parts that are given apart."""
        if "." not in name or (network and not name.startswith(f"{network}.")):
            return cls(network, name, location, channel)
        network, station, *rest = name.split(".", 3)
        if rest:
            location, channel = rest[0] or "--", "".join(rest[1:]) or channel
        return cls(network, station, location, channel)

    @property
    def label(self) -> str:
        return f"{self.network}.{self.station}" if self.network else self.station


class Pick(NamedTuple):
    """One reading. `factor` scales the weight, whether that is stated or comes from `error`."""

    code: Code
    phase: str
    time: int | None
    weight: float = math.nan
    error: float = math.nan
    residual: float = math.nan
    factor: float = 1.0
    superseded: bool = False
    score: float = math.nan


@dataclass
class Event:
    """`facts` are the product's variables along `event`, such as `event_depth` and `rms`."""

    label: str = ""
    time: int | None = None
    facts: dict[str, float] = field(default_factory=dict)
    picks: list[Pick] = field(default_factory=list)
    dated: bool = True

    def place(self, latitude: float, longitude: float, depth: float) -> None:
        check_positions(latitude, longitude)
        if is_mark(depth, MEANT_DEPTHS):
            warn(f"Took an event's depth of {depth:g} km as missing.")
            depth = math.nan
        if depth < _DEPTHS[0] or depth > _DEPTHS[1]:
            raise DataError(
                f"No earthquake is {depth:g} km deep. Depth is in km and positive down; if it is "
                "in metres, divide it by 1,000 or declare its units."
            )
        if latitude or longitude:  # 0°N 0°E is what programs write for "not located"
            self.facts |= {
                "event_latitude": latitude,
                "event_longitude": longitude,
                "event_depth": depth,
            }


class Site(NamedTuple):
    """Where a sensor is from `start` to `end`. `row` counts from 1 in a plain list of stations."""

    code: Code
    latitude: float
    longitude: float
    elevation: float
    start: int = -FOREVER
    end: int = FOREVER
    row: int = 0

    def checked(self) -> "Site":
        check_positions(self.latitude, self.longitude)
        beyond = self.elevation < ELEVATIONS[0] or self.elevation > ELEVATIONS[1]
        if beyond and not is_mark(self.elevation, ELEVATIONS):
            raise DataError(
                f"No ground is at an elevation of {self.elevation:g} m. Are metres and km mixed up?"
            )
        return self


@dataclass
class Bulletin:
    """The events of one file, and any stations that it places itself."""

    name: str
    events: list[Event]
    sites: list[Site] = field(default_factory=list)
    #: Stations are named by their row in the list of stations.
    by_row: bool = False
    #: People put quality codes in this format's column of weights too.
    may_hold_codes: bool = False


def take_origins(name: str, events: Sequence[Event], catalogue: dict[str, Event]) -> None:
    """Give the events of a file of picks what a list of events says of them."""
    missing = [event.label for event in events if event.label not in catalogue]
    if len(missing) == len(events):
        raise DataError(
            f"None of the events in {name} ({some(missing)}) is in the table of events "
            f"({some(list(catalogue))}). Check their labels."
        )
    if missing:
        warn(f"The table of events lacks {counted(len(missing), 'event')}: {some(missing)}.")
    for event in events:
        if listed := catalogue.get(event.label):
            known = {name: value for name, value in listed.facts.items() if math.isfinite(value)}
            event.facts = listed.facts | event.facts | known
            if listed.time is not None:
                event.time, event.dated = listed.time, True
