"""Delays from waveforms: which picks to compare, and on which traces."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from xseis.core import (
    DIFFERENTIAL_TIMES,
    LINK_EVENTS,
    LINK_STATIONS,
    PHASES,
    WAVEFORM,
    Array,
    DataError,
    LinkStatus,
    PickStatus,
    label_index,
    pick_links,
    screen_picks,
    thread_map,
    warn,
)

from .._arrivals import lasting_event_status, require_picks
from .._catalogue import POINT
from ._lags import Choices, Cut, lags
from ._links import Links, as_links, shared_picks

_USER = "measure_delays"
#: The share of unlike energy at which a delay's variance has doubled.
_UNLIKE = 0.1
#: From (station, phase, sensor, rate) to each pick's cut of each component.
_Cuts = dict[tuple[int, int, str, float], dict[int, dict[str, Cut]]]


class Trace(NamedTuple):
    """Samples without a gap. `event` is the only one that they may serve, or None for any."""

    station: str
    sensor: str
    component: str
    start: np.datetime64
    rate: float
    samples: Array
    event: str | None


def correlated(
    picks: xr.Dataset,
    traces: Iterable[Trace],
    choices: Choices,
    neighbours: int,
    max_separation: float,
    min_correlation: float,
) -> xr.Dataset:
    """The differential times of the picks that neighbours share."""
    require_picks(picks, _USER)
    if "origin_time" not in picks:
        raise DataError(f"{_USER} needs `origin_time`, to find the picks in the waveforms.")
    points = _points(picks, neighbours)
    wanted = np.append((lasting_event_status(picks) == 0) & np.isfinite(points).all(axis=1), False)
    usable = np.isin(screen_picks(picks), (PickStatus.OK, PickStatus.UNKNOWN_STATION))
    event, station = pick_links(picks)
    timed = as_links(picks, np.flatnonzero(usable & wanted[event] & (station >= 0)))
    first, second = shared_picks(timed, points, neighbours, max_separation, least=1)
    if not len(first):
        raise DataError(
            f"{_USER} found no two events with picks of one phase at one station. Raise neighbours "
            "or max_separation."
        )
    cuts, order = _cut(picks, timed, traces, choices), np.argsort(timed.ray[first], kind="stable")
    rays, until_s = timed.ray[first[order]], _time_to_s(timed)

    def measure(key: tuple[int, int, str, float]) -> tuple[Array, ...]:
        ray, held = 2 * key[0] + key[1], np.array(sorted(cuts[key]))
        mine = order[slice(*np.searchsorted(rays, [ray, ray + 1]))]
        mine = mine[np.isin(first[mine], held) & np.isin(second[mine], held)]
        pairs = np.searchsorted(held, [first[mine], second[mine]])
        return mine, *lags([cuts[key][pick] for pick in held], pairs, key, until_s[held], choices)

    lag, coefficient = np.full((2, len(first)), np.nan)
    status = np.full(len(first), LinkStatus.NO_WAVEFORM, np.int8)
    for mine, found, peak, ambiguous in thread_map(measure, sorted(cuts), "Correlating", "sensor"):
        better = peak > np.nan_to_num(coefficient[mine], nan=-1)  # of a station's sensors
        reasons = LinkStatus.LOW_CORRELATION, LinkStatus.AMBIGUOUS
        lag[mine[better]], coefficient[mine[better]] = found[better], peak[better]
        status[mine[better]] = np.select([peak < min_correlation, ambiguous], reasons)[better]
    if (status == LinkStatus.NO_WAVEFORM).all():
        raise DataError(
            f"{_USER} found no two events with waveforms around their picks at one station. Check "
            f"the dates, the stations' codes (the picks have {str(picks.station.values[0])!r}) and "
            "that the traces span the window."
        )
    if np.mean(status != 0) > 0.5:
        warn(f"Of {len(status):,} links, most give no delay ({LinkStatus.summary(status)}).")
    squares = np.nan_to_num(coefficient).clip(0, 1) ** 2
    events, stations = picks.event.values, picks.station.values
    return DIFFERENTIAL_TIMES.build(
        {
            "delay": np.where(status, np.nan, timed.delay[first] - timed.delay[second] - lag),
            "phase": np.array(PHASES)[timed.ray[first] & 1],
            "weight": (status == 0) * np.sqrt(squares / (squares + (1 - squares) / _UNLIKE)),
            "coefficient": coefficient,
            "status": status,
        },
        {
            "link": np.arange(len(first)),
            "first_event": events[timed.first[first]],
            "second_event": events[timed.first[second]],
            "link_station": stations[timed.ray[first] >> 1],
            "link_kind": np.full(len(first), WAVEFORM),
            **{name: picks[name] for name in LINK_EVENTS + LINK_STATIONS if name in picks},
        },
    )


def _points(picks: xr.Dataset, neighbours: int) -> Array:
    """Where the events are. If all are neighbours anyway, they need no positions."""
    blank = np.full(picks.sizes["event"], np.nan)
    points = np.column_stack([picks.get(name, blank) for name in POINT]).astype(float)
    placed = np.isfinite(points).all(axis=1)
    if len(points) <= neighbours + 1 and not placed.all():
        return np.zeros(points.shape)
    if not placed.any():
        raise DataError(f"{_USER} finds neighbours by their positions. Run .seis.locate first.")
    if not placed.all():
        warn(f"{np.count_nonzero(~placed):,} events have no position, and so no neighbours.")
    return points


def _time_to_s(picks: Links) -> Array:
    """Seconds from each P pick to the S pick of its station; infinite if there is none."""
    order, found = np.lexsort((picks.ray, picks.first)), np.full(len(picks), np.inf)
    p, s = order[:-1], order[1:]
    both = (picks.first[p] == picks.first[s]) & (picks.ray[p] >> 1 == picks.ray[s] >> 1)
    found[p[both]] = (picks.delay[s] - picks.delay[p])[both]
    return found


def _cut(picks: xr.Dataset, timed: Links, traces: Iterable[Trace], choices: Choices) -> _Cuts:
    """What lies around each pick. A trace is then let go, so that files may be many."""
    origin = picks.origin_time.values.astype("datetime64[ns]")[timed.first]
    arrival = origin + np.round(1e9 * timed.delay).astype("timedelta64[ns]")
    # The later sites of a station that has moved are numbered, but its traces are not.
    codes, code = np.unique(
        [str(s).partition("#")[0] for s in picks.station.values], return_inverse=True
    )
    order, events = np.argsort(arrival), picks.event.values.astype(str)
    by_name: dict[str, tuple[Array, Array]] = {}
    cuts: _Cuts = defaultdict(lambda: defaultdict(dict))
    for trace in traces:
        if trace.station not in by_name:
            mine = order[
                code[timed.ray[order] >> 1] == label_index(np.array([trace.station]), codes)
            ]
            by_name[trace.station] = mine, arrival[mine]
        (mine, times), reach = by_name[trace.station], choices.reach(trace.rate)
        end = trace.start + np.timedelta64(round(1e9 * len(trace.samples) / trace.rate), "ns")
        for pick in mine[slice(*np.searchsorted(times, [trace.start, end]))].tolist():
            if trace.event in (None, events[timed.first[pick]]):
                at = (arrival[pick] - trace.start) / np.timedelta64(1, "s") * trace.rate
                low = max(int(at) - reach, 0)
                cut = Cut(trace.samples[low : int(at) + reach].astype(float), at - low)
                if np.isfinite(cut.samples).all() and np.ptp(cut.samples):
                    cut = cut._replace(
                        samples=(cut.samples - cut.samples.mean()).astype(np.float32)
                    )
                    held = cuts[*divmod(int(timed.ray[pick]), 2), trace.sensor, trace.rate][pick]
                    rival = held.get(trace.component, cut)
                    held[trace.component] = max(rival, cut, key=lambda each: min(each.span))
    return cuts
