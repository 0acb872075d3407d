"""Matching recordings with metadata: where each station is, and how to correct it, and when."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from xseis.core import Array, DataError, check_positions, geodesic, raise_if_bug, warn

from ._clock import Clock
from ._epochs import ANY, AXES, Direction, Epoch, Position, Rank, Response, Units
from ._inventory import Sensitivity
from ._response import Inverse, invert
from ._segments import FOREVER, SECOND, Channel, covered, listing, timestamp, union
from ._sensors import Recording

#: Positions of one station that are further apart, in km, are different sites.
_SAME_SITE = 0.1
#: Unit vectors that differ by less, about 1°, are the same direction.
SAME_DIRECTION = 0.02


class Correction(NamedTuple):
    """How to correct one channel from `start` to `end`."""

    direction: Direction
    inverse: Inverse | None
    start: int
    end: int


Span = TypeVar("Span", Epoch, Correction)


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
    doubts: list[str] = field(default_factory=list)
    _inverses: dict[tuple[Response, float], tuple[Inverse, list[str]]] = field(default_factory=dict)

    def station(self, recordings: list[Recording], epochs: list[Epoch]) -> Station:
        spans = [union(recording.spans) for recording in recordings]
        own = [_epochs_of(recording.channel, epochs) for recording in recordings]
        unset = any(_is_at_zero(epoch) for each in own for epoch in each)
        own = [[e._replace(position=None) if _is_at_zero(e) else e for e in each] for each in own]
        if (site := self._site(own, spans)) is None and unset:
            self.doubts.append(
                f"{recordings[0].channel.label} is at exactly 0°N 0°E, which is taken as no "
                "position. Give it one in a station table"
            )
        corrections = [
            self._corrections(*channel, site)
            for channel in zip(recordings, own, spans, strict=True)
        ]
        setups = []
        for start, end in _intervals(itertools.chain(*corrections)):
            current = [next(iter(_at(start, each)), None) for each in corrections]
            setups.append(Setup(start, end, self._independent(recordings, current)))
        return Station(site or (np.nan, np.nan, np.nan), recordings, setups)

    def _corrections(
        self, recording: Recording, epochs: list[Epoch], spans: Array, site: Position | None
    ) -> list[Correction]:
        found: list[Correction] = []
        for start, end in _intervals(epochs):
            if not (used := self._used(spans, start, end)).size:
                continue
            try:
                how = self._correction(recording, _at(start, epochs), site)
            except _LeftOut as reason:
                # Epochs that end at 23:59:59 leave a second that is not worth a warning.
                if end - start > SECOND:
                    when = f"{timestamp(used[0, 0])} to {timestamp(used[-1, 1])}"
                    self.left_out.append(f"{recording.channel} {reason}, {when}")
                continue
            if found and found[-1].end == start and found[-1][:2] == how:
                start = found.pop().start
            found.append(Correction(*how, start, end))
        return found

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
    ) -> tuple[Direction, Inverse | None]:
        channel = recording.channel
        if self.needs_inventory and all(e.rank == Rank.HEADER and not e.position for e in epochs):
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
        best = min((epoch.rank for epoch in epochs if epoch.direction), default=Rank.HEADER)
        self._doubt(channel, *(epoch.direction_doubt for epoch in epochs if epoch.rank <= best))
        self._doubt(channel, *(epoch.timing_doubt for epoch in epochs))
        if self.water_level is None:
            return direction, None
        for units in _believed(epochs, "units"):
            self._doubt(channel, _what_becomes_of(units))
            if units.metres:
                gain = Sensitivity(1 / units.metres, units.derivative)
                return direction, self._inverse(gain, recording)
        responses = _believed(epochs, "response")
        if not responses:
            raise _LeftOut("has no response, though others have (see remove_response=False)")
        full = [response for response in responses if not isinstance(response, Sensitivity)]
        if not full:
            self.flat.append(str(channel))
        inverses = [self._inverse(each, recording) for each in full or responses]
        return direction, _agreed(inverses, Inverse.matches, "responses")

    def _inverse(self, response: Response, recording: Recording) -> Inverse:
        assert self.water_level is not None
        if (key := (response, recording.rate)) not in self._inverses:
            how = self.clock.step / SECOND, self.clock.rate, recording.rate, self.water_level
            try:
                with np.errstate(all="ignore"):  # what is not finite is refused
                    response, conflicts = response.reconciled()
                    self._inverses[key] = invert(response, *how), conflicts
            except Exception as error:  # evalresp's errors have no common base
                raise_if_bug(error)
                raise _LeftOut(f"has a response that cannot be evaluated ({error})") from error
        inverse, conflicts = self._inverses[key]
        self._doubt(recording.channel, *conflicts)
        return inverse

    def _doubt(self, channel: Channel, *doubts: str) -> None:
        self.doubts += [f"{channel} {doubt}" for doubt in doubts if doubt]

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
    _check_networks([own[0].channel for own in sensors.values()], by_station)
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
    if matcher.doubts:
        warn(f"Check these metadata:{listing(f'{doubt}.' for doubt in matcher.doubts)}")
    if matcher.flat:
        warn(
            "These channels have a sensitivity but no response stages, so their gain is corrected "
            f"and their phase is not:{listing(matcher.flat)}"
        )
    return stations


def _is_at_zero(epoch: Epoch) -> bool:
    """Programs leave a position that nobody entered at 0°N 0°E."""
    return epoch.position is not None and epoch.position[:2] == (0, 0)


def _what_becomes_of(units: Units) -> str:
    motion = ("displacement", "velocity", "acceleration")[units.derivative]
    if units.metres is None:
        return f"is {motion} by SAC's idep, but holds whole counts, so its response is removed"
    unit = ("m" if units.metres == 1 else "nm") + ("", "/s", "/s²")[units.derivative]
    return (
        f"is already {motion} by SAC's idep, so it is taken as {unit} and no response is removed. "
        "If it is counts, unset idep"
    )


def _check_networks(channels: list[Channel], epochs: dict[str, list[Epoch]]) -> None:
    for code, count in Counter(channel.station for channel in channels).items():
        if count > 1 and any(epoch.channel.network == ANY for epoch in epochs[code]):
            raise DataError(
                f"{count} networks have a station {code}, and the inventory does not say which "
                "it describes. Add the network codes to it."
            )


def _epochs_of(channel: Channel, epochs: list[Epoch]) -> list[Epoch]:
    """The epochs that apply. A file's header holds until another says something else."""
    # Data without a network code, as SAC often is, may belong to any network.
    codes = (channel.network or ANY, *channel[1:])
    stated = [
        epoch
        for epoch in epochs
        if epoch.rank != Rank.HEADER
        and all(a == b or ANY in (a, b) for a, b in zip(codes, epoch.channel, strict=True))
    ]
    own = (epoch for epoch in epochs if epoch.rank == Rank.HEADER and epoch.channel == channel)
    headers = sorted(own, key=lambda epoch: epoch.start)
    # All but the channel, span and rank; compared as text, so that unknown elevations are equal.
    changes = [next(same) for _, same in itertools.groupby(headers, lambda e: repr(e[4:]))]
    times = [-FOREVER, *(epoch.start for epoch in changes[1:]), FOREVER]
    spans = zip(changes, itertools.pairwise(times), strict=False)
    return stated + [epoch._replace(start=start, end=end) for epoch, (start, end) in spans]


def _intervals(spans: Iterable[Epoch | Correction]) -> Iterable[tuple[int, int]]:
    """All of time, cut wherever a span starts or ends."""
    times = {time for span in spans for time in (span.start, span.end)}
    return itertools.pairwise(sorted(times | {-FOREVER, FOREVER}))


def _at(time: int, spans: list[Span]) -> list[Span]:
    return [span for span in spans if span.start <= time < span.end]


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
