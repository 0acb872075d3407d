"""From what the files hold to the product, with one account of what is wrong with it."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import xarray as xr

from xseis.core import (
    PHASES,
    PICKS,
    Array,
    DataError,
    PickStatus,
    check,
    geodesic,
    pick_links,
    screen_picks,
    warn,
)

from ..files._batch import counted, some
from ._match import match_stations, unique
from ._phases import phase_names
from ._records import FOREVER, LONGEST_EVENT, Bulletin, Event, Site
from ._times import SECOND
from ._weights import stated_weights, weights_from_errors

UNDATED = "the file has no dates, so times count from 1970-01-01"
NO_ORIGIN = "the first arrival, for an event that has no origin in its file"
_NAT = np.iinfo(np.int64).min
_ALWAYS = ("event_latitude", "event_longitude", "event_depth")
_KEPT = (*_ALWAYS, "magnitude")
#: No wave crosses the Earth at a greater apparent speed, in km/s.
_FASTEST = 20.0
#: A rough origin time may be later than a true pick by so many seconds.
_ROUGH_ORIGIN = 1.0
#: So many different times in whole seconds are no chance: in one event, in a file, and undated.
_WHOLE_EVENT, _WHOLE_FILE, _WHOLE_UNDATED = 3, 4, 6


def assemble(
    bulletins: Sequence[Bulletin],
    sites: Sequence[Site],
    weight_codes: bool | None,
    model_error: float | None,
) -> xr.Dataset:
    events = [event for bulletin in bulletins for event in bulletin.events]
    of_event = np.repeat(np.arange(len(events)), [len(event.picks) for event in events])
    codes, names, times, _, *numbers, superseded, score = zip(
        *(pick for event in events for pick in event.picks), strict=True
    )
    error, residual, factor = np.array(numbers, dtype=float)
    error[~(error > 0) | np.isinf(error)] = np.nan
    weight = np.concatenate([stated_weights(bulletin, weight_codes) for bulletin in bulletins])
    unstated = np.isnan(weight)
    weight[unstated] = weights_from_errors(error[unstated], model_error)
    weight *= factor / max(factor.max(), 1)

    arrival = _times(times)
    dated = np.array([event.dated for event in events])[of_event] & ~np.isnat(arrival)
    stations = match_stations(codes, np.where(dated, arrival.view(np.int64), FOREVER), sites)
    usable = (weight > 0) & ~np.isnat(arrival) & ~np.array(superseded)
    phase = phase_names(names, of_event, stations.of_pick, arrival, usable)
    origin = _origin_times(events, of_event, arrival, usable & np.isin(phase, PHASES))
    labels = _labels(events)
    travel_time = (arrival - origin[of_event]) / np.timedelta64(SECOND, "ns")
    status = np.where(superseded, PickStatus.DUPLICATE, PickStatus.OK).astype(np.int8)
    status[_strays(travel_time, of_event, usable & np.isin(phase, PHASES))] = (
        PickStatus.BEFORE_ORIGIN
    )
    for bulletin in bulletins:
        _warn_if_rounded(bulletin)

    facts = [*_ALWAYS, *(name for event in events for name in event.facts)]
    along_event = {
        name: np.array([event.facts.get(name, np.nan) for event in events], dtype=float)
        for name in dict.fromkeys(facts)
    }
    position = np.array(list(stations.positions.values()), dtype=float).T
    picks = PICKS.build(
        {
            "travel_time": travel_time,
            "phase": phase,
            "weight": weight,
            "pick_error": error,
            "residual": residual,
            "status": status,
            **({"score": np.array(score)} if np.isfinite(score).any() else {}),
            "origin_time": origin,
            **{n: v for n, v in along_event.items() if n in _KEPT or np.isfinite(v).any()},
        },
        {
            "pick": np.arange(len(of_event)),
            "pick_event": labels[of_event],
            "pick_station": stations.of_pick,
            "event": labels,
            "station": np.array(list(stations.positions), dtype=str),
            "station_latitude": position[0],
            "station_longitude": position[1],
            "station_elevation": position[2],
        },
    )
    picks["status"] = picks.status.copy(data=screen_picks(picks))
    undated = labels[[not event.dated for event in events]].tolist()
    if 0 < len(undated) < len(events):
        warn(f"The events {some(undated)} have no origin time, and are dated 1970.")
    notes = [UNDATED] * bool(undated)
    notes += [NO_ORIGIN] * any(event.time is None for event in events)
    if notes:
        picks.origin_time.attrs["comment"] = "; ".join(notes)
    _report(picks, stations.remarks, sites)
    return picks


def _times(times: Sequence[int | None]) -> Array:
    try:
        return np.array([_NAT if t is None else t for t in times], np.int64).view("datetime64[ns]")
    except OverflowError:
        raise DataError("A time is outside the years 1678 to 2261. Mend its date.") from None


def _origin_times(events: Sequence[Event], event: Array, arrival: Array, good: Array) -> Array:
    origin = _times([event.time for event in events])
    for among in (good, ~np.isnat(arrival)):
        first = np.full(len(events), np.datetime64("NaT", "ns"))
        np.fmin.at(first, event[among], arrival[among])
        origin = np.where(np.isnat(origin), first, origin)
    return origin


def _strays(travel_time: Array, event: Array, good: Array) -> Array:
    """Picks well before their origin. Where most of an event's are, the origin is at fault."""
    early = good & (travel_time < -_ROUGH_ORIGIN)
    return early & (2 * np.bincount(event, early) <= np.bincount(event, good))[event]


def _warn_if_rounded(bulletin: Bulletin) -> None:
    of_events = [{pick.time for pick in event.picks if pick.time} for event in bulletin.events]
    times = set[int]().union(*of_events)
    enough = len(times) >= _WHOLE_UNDATED
    if any(event.dated for event in bulletin.events):
        enough = len(times) >= _WHOLE_FILE or max(map(len, of_events)) >= _WHOLE_EVENT
    if enough and not any(time % SECOND for time in times):
        warn(
            f"All the picks in {bulletin.name} are in whole seconds, too coarse for local "
            "earthquakes. A spreadsheet drops the fractions unless the column is formatted as text."
        )


def lacks_origin(picks: xr.Dataset) -> Array:
    """The events whose origin time is still the first arrival that stood in for it."""
    stand_in = NO_ORIGIN in picks.origin_time.attrs.get("comment", "")
    first = pick_links(picks)[0][picks.travel_time.values == 0]
    return stand_in & np.isin(np.arange(picks.sizes["event"]), first)


def _labels(events: Sequence[Event]) -> Array:
    """An event without a label gets its number, from 1."""
    given = Counter(event.label for event in events if event.label)
    if repeated := [label for label, count in given.items() if count > 1]:
        warn(f"Different events share the labels {some(repeated)}; the repeats end in #2, #3, ...")
    order = sorted(range(len(events)), key=lambda index: not events[index].label)
    labels = unique(events[index].label or str(index + 1) for index in order)
    return np.array(labels, dtype=str)[np.argsort(order)]


def without_repeats(bulletins: Sequence[Bulletin]) -> None:
    """Keep one copy of an event that several files hold: the fullest, then one with an origin."""
    copies = [(event, bulletin) for bulletin in bulletins for event in bulletin.events]
    copies.sort(key=lambda copy: (-len(copy[0].picks), copy[0].time is None))
    owners: dict[tuple[str, str, int], Bulletin] = {}
    repeats = defaultdict(set)
    for event, bulletin in copies if len(bulletins) > 1 else []:
        keys = [
            (pick.code.station, pick.phase[:1], round(pick.time, -6))
            for pick in event.picks
            if pick.time is not None
        ]
        if 2 * sum(owners.get(key, bulletin) is not bulletin for key in keys) > len(keys):
            repeats[bulletin.name].add(id(event))
        else:
            owners |= dict.fromkeys(keys, bulletin)
    for bulletin in bulletins:
        bulletin.events = [
            e for e in bulletin.events if id(e) not in repeats.get(bulletin.name, ())
        ]
    if repeats:
        count = counted(sum(map(len, repeats.values())), "event")
        warn(f"Passed over {count} in {some(list(repeats))}: another file has the same picks.")


def _report(picks: xr.Dataset, remarks: dict[str, set[str]], sites: Sequence[Site]) -> None:
    status, lines = picks.status.values, []
    about = [f"The stations {some(sorted(names))} {remark}." for remark, names in remarks.items()]
    if sites and picks.station_latitude.isnull().all():
        listed = some(sorted({site.code.label for site in sites}))
        raise DataError(
            f"None of the picks' stations ({some(picks.station.values.tolist())}) can be placed "
            f"from the list ({listed}). Check their codes. {' '.join(about)}".rstrip()
        )
    _check_speeds(picks)
    for reason in map(PickStatus, np.unique(status[status != PickStatus.OK])):
        some_picks = picks.isel(pick=status == reason)
        station, event = some_picks.pick_station.values, some_picks.pick_event.values
        names = {
            PickStatus.UNKNOWN_STATION: station,
            PickStatus.OTHER_PHASE: some_picks.phase.values,
        }.get(reason, [f"{s} in event {e}" for s, e in zip(station, event, strict=True)])
        distinct = list(dict.fromkeys(map(str, names)))
        listed = check.listing(distinct, most=12) if names is station else some(distinct)
        lines.append(f"{len(names):,} {reason.name.lower()}: {listed}")
    if lines:
        lines.insert(0, f"{np.count_nonzero(status):,} of {len(status):,} picks are left out:")
    if PickStatus.BEFORE_ORIGIN in status:
        about.append("A pick that precedes its origin is probably another event's.")
    far = (np.abs(picks.travel_time.values) > LONGEST_EVENT) & (status == PickStatus.OK)
    if events := list(dict.fromkeys(picks.pick_event.values[far].tolist())):
        about.append(f"The events {some(events)} have picks over an hour off. Check their dates.")
    early = (picks.travel_time.values < 0) & (status == PickStatus.OK) & ~far
    if events := list(dict.fromkeys(picks.pick_event.values[early].tolist())):
        about.append(
            f"The events {some(events)} have picks that precede their origin, and are kept. "
            "Check the origin times, or locate the events again."
        )
    if not sites:
        about.append("No station has a position. Pass a station file as stations=.")
    if lines or about:
        warn("\n  ".join(lines + about))


def _check_speeds(picks: xr.Dataset) -> None:
    """Events that are too far from their stations for the times show a mistake in the positions."""
    event, station = pick_links(picks)
    time = picks.travel_time.values
    source = np.array([picks.event_latitude.values, picks.event_longitude.values])[:, event]
    sensor = np.array([picks.station_latitude.values, picks.station_longitude.values])[:, station]
    timed = (picks.status.values == PickStatus.OK) & (time > 0) & ~lacks_origin(picks)[event]
    known = np.flatnonzero(timed & np.isfinite(source.sum(0)))
    sample = known[:: len(known) // 1000 + 1]

    def speed(start: Array, end: Array) -> float:
        if max(np.abs(start[0, sample]).max(), np.abs(end[0, sample]).max()) > 90:
            return np.inf
        return float(np.median(geodesic(*start[:, sample], *end[:, sample])[0] / time[sample]))

    if not sample.size or (found := speed(source, sensor)) < _FASTEST:
        return
    problem = (
        f"The waves would have to travel at {found:,.0f} km/s from the events to the stations."
    )
    if min(speed(source, sensor[::-1]), speed(source[::-1], sensor)) < min(_FASTEST, found / 10):
        raise DataError(f"{problem} Latitude and longitude are probably swapped in one of them.")
    warn(f"{problem} Check the origin times, and the signs of the coordinates.")
