"""Matching recordings with metadata: where each station is, and how to correct it, and when."""

import itertools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from xseis.core import Array, DataError, check_positions, geodesic, warn

from ._clock import Clock
from ._epochs import ANY, AXES, Direction, Epoch, Position, Rank, Response
from ._inventory import Sensitivity
from ._response import Inverse, invert
from ._segments import FOREVER, SECOND, Channel, covered, listing, timestamp, union
from ._sensors import Recording

#: Positions of one station that are further apart, in km, are different sites.
_SAME_SITE = 0.1
#: Unit vectors that differ by less, about 1°, are the same direction.
SAME_DIRECTION = 0.02


class Correction(NamedTuple):
    direction: Direction
    inverse: Inverse | None


class Setup(NamedTuple):
    """A span over which no channel's correction changes. None is a channel that is left out."""

    start: int
    end: int
    corrections: tuple[Correction | None, ...]


@dataclass(frozen=True, eq=False)
class Station:
    position: Position
    recordings: list[Recording]
    setups: list[Setup]


class _LeftOut(Exception):
    """A channel cannot be corrected. The message completes "The channel ..."."""


@dataclass
class _Matcher:
    clock: Clock
    #: The windows, as a union of spans.
    wanted: Array
    needs_inventory: bool
    #: None if responses are not to be removed.
    water_level: float | None
    left_out: list[str] = field(default_factory=list)
    flat: list[str] = field(default_factory=list)
    _inverses: dict[tuple[Response, float], Inverse] = field(default_factory=dict)

    def station(self, recordings: list[Recording], epochs: list[Epoch]) -> Station:
        spans = [union(recording.spans) for recording in recordings]
        own = [_epochs_of(recording.channel, epochs) for recording in recordings]
        site = self._site(own, spans)
        times = {-FOREVER, FOREVER} | {t for e in itertools.chain(*own) for t in (e.start, e.end)}
        setups: list[Setup] = []
        for start, end in itertools.pairwise(sorted(times)):
            corrections: list[Correction | None] = [None] * len(recordings)
            for index, recording in enumerate(recordings):
                if not (used := self._used(spans[index], start, end)).size:
                    continue
                current = [epoch for epoch in own[index] if epoch.start <= start < epoch.end]
                try:
                    corrections[index] = self._correction(recording, current, site)
                except _LeftOut as reason:
                    # Epochs that end at 23:59:59 leave a second that is not worth a warning.
                    if end - start > SECOND:
                        when = f"{timestamp(used[0, 0])} to {timestamp(used[-1, 1])}"
                        self.left_out.append(f"{recording.channel} {reason}, {when}")
            setup = Setup(start, end, self._independent(recordings, corrections))
            if setups and setups[-1].corrections == setup.corrections:
                setup = setup._replace(start=setups.pop().start)
            setups.append(setup)
        return Station(site or (np.nan, np.nan, np.nan), recordings, setups)

    def _used(self, spans: Array, start: int, end: int) -> Array:
        """The parts of `spans` between two times that reach into a window."""
        spans = np.clip(spans, max(start, self.wanted[0, 0]), min(end, self.wanted[-1, 1]))
        return spans[covered(self.wanted, spans[:, 0], spans[:, 1]) > 0]

    def _site(self, epochs: list[list[Epoch]], spans: list[Array]) -> Position | None:
        """The position that the best source gives for most of the data."""
        amounts: dict[tuple[Rank, Position], float] = defaultdict(float)
        for own, recorded in zip(epochs, spans, strict=True):
            for epoch in own:
                if epoch.position and (used := self._used(recorded, epoch.start, epoch.end)).size:
                    amounts[epoch.rank, epoch.position] += float(np.diff(used).sum())
        if not amounts:
            return None
        _, site = min(amounts, key=lambda key: (key[0], -amounts[key], key[1]))
        check_positions(site[0], site[1])
        return site

    def _correction(
        self, recording: Recording, epochs: list[Epoch], site: Position | None
    ) -> Correction:
        channel = recording.channel
        if self.needs_inventory and all(epoch.rank == Rank.HEADER for epoch in epochs):
            raise _LeftOut("is not in the inventory")
        for place in _believed(epochs, "position"):
            if site and place[:2] != site[:2]:
                away = float(geodesic(*site[:2], *place[:2])[0])
                if away > _SAME_SITE:
                    raise _LeftOut(f"is placed {away:.3g} km from the station's main site")
        directions = _believed(epochs, "direction") or [AXES.get(channel.letter)]
        if directions[0] is None:
            raise DataError(
                f"The orientation of {channel} is unknown. Give its azimuth in the inventory or a "
                "station table, or leave it out with channels='??Z'."
            )
        direction = _agreed(directions, _parallel, "orientations")
        if self.water_level is None:
            return Correction(direction, None)
        responses = _believed(epochs, "response")
        if not responses:
            raise _LeftOut("has no response to ground motion, though others have")
        full = [response for response in responses if not isinstance(response, Sensitivity)]
        if not full:
            self.flat.append(str(channel))
        inverses = [self._inverse(each, recording.rate) for each in full or responses]
        return Correction(direction, _agreed(inverses, Inverse.matches, "responses"))

    def _inverse(self, response: Response, recorded_rate: float) -> Inverse:
        assert self.water_level is not None
        if (key := (response, recorded_rate)) not in self._inverses:
            window = self.clock.step / SECOND
            try:
                inverse = invert(response, window, self.clock.rate, recorded_rate, self.water_level)
            except Exception as error:  # evalresp's errors have no common base
                raise _LeftOut(f"has a response that cannot be evaluated ({error})") from error
            self._inverses[key] = inverse
        return self._inverses[key]

    def _independent(
        self, recordings: list[Recording], corrections: list[Correction | None]
    ) -> tuple[Correction | None, ...]:
        """Without channels that claim nearly the same axis: one of them must be wrong."""
        kept = list(corrections)
        known = [(index, each.direction) for index, each in enumerate(corrections) if each]
        for (i, one), (j, other) in itertools.combinations(known, 2):
            if len(known) <= len(AXES) and abs(np.dot(one, other)) > 0.9:
                names = f"{recordings[i].channel} and {recordings[j].channel}"
                self.left_out.append(f"{names} are said to lie along the same axis")
                kept[i] = kept[j] = None
        return tuple(kept)


def match_stations(
    sensors: dict[str, list[Recording]],
    epochs: list[Epoch],
    clock: Clock,
    starts: Array,
    water_level: float | None,
) -> list[Station]:
    """Each station with its corrections. Responses are removed unless `water_level` is None."""
    by_station = defaultdict(list)
    for epoch in epochs:
        by_station[epoch.channel.station].append(epoch)
    windows = union(np.column_stack([starts, starts + clock.step]))
    needs_inventory = any(epoch.rank != Rank.HEADER for epoch in epochs)
    matcher = _Matcher(clock, windows, needs_inventory, water_level)
    stations = [
        matcher.station(own, by_station[own[0].channel.station]) for own in sensors.values()
    ]
    reasons = listing(matcher.left_out)
    if not any(any(setup.corrections) for station in stations for setup in station.setups):
        raise DataError(f"The metadata fit none of the data. Check their codes and dates.{reasons}")
    if reasons:
        warn(f"Left out, with the status no_metadata, until the inventory is mended:{reasons}")
    if matcher.flat:
        warn(
            "These channels have a sensitivity but no response stages, so their gain is corrected "
            f"and their phase is not:{listing(matcher.flat)}"
        )
    return stations


def _epochs_of(channel: Channel, epochs: list[Epoch]) -> list[Epoch]:
    """The epochs that apply. Headers that repeat from file to file become one epoch."""
    # Data without a network code, as SAC often is, may belong to any network.
    codes = (channel.network or ANY, *channel[1:])
    matching: list[Epoch] = []
    for epoch in sorted(epochs, key=lambda epoch: (epoch.rank, epoch.start)):
        if not all(
            ANY in pair or pair[0] == pair[1] for pair in zip(codes, epoch.channel, strict=True)
        ):
            continue
        if epoch.rank == Rank.HEADER and matching and repr(matching[-1][3:]) == repr(epoch[3:]):
            matching[-1] = matching[-1]._replace(end=max(matching[-1].end, epoch.end))
        else:
            matching.append(epoch)
    return matching


def _believed(epochs: list[Epoch], fact: str) -> list[Any]:
    """What the best-ranked sources that know a fact say of it."""
    knowing = [epoch for epoch in epochs if getattr(epoch, fact) is not None]
    best = min((epoch.rank for epoch in knowing), default=None)
    return [getattr(epoch, fact) for epoch in knowing if epoch.rank == best]


def _agreed(values: list[Any], same: Callable[[Any, Any], bool], what: str) -> Any:
    if not all(same(values[0], other) for other in values[1:]):
        raise _LeftOut(f"has overlapping epochs with different {what}")
    return values[0]


def _parallel(one: Direction, other: Direction) -> bool:
    return bool(np.linalg.norm(np.subtract(one, other)) < SAME_DIRECTION)
