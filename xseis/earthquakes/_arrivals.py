"""The usable picks as arrays, in an order that does not depend on the input's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xseis.core import (
    PHASES,
    Array,
    DataError,
    EventStatus,
    ParameterError,
    PickStatus,
    check,
    check_positions,
    geodesic,
    pick_links,
    require,
    screen_picks,
    unwrap_longitude,
    warn,
    whole_turns,
)

#: A hypocentre and its time are four unknowns, and two stations leave a circle of solutions.
LEAST_PICKS, LEAST_STATIONS = 4, 3
#: Reasons that `select_events` gave, which no new location undoes.
SELECTED_OUT = range(EventStatus.FEW_PICKS, EventStatus.LARGE_ERROR + 1)
#: The values of `fixed`.
PLACED, SHOT = 1, 2
POINT = ("event_depth", "event_latitude", "event_longitude")
HIGHEST, _DEEPEST = 9000.0, -12_500.0
_WIDEST_DEGREES = 30.0
#: km. The sphere stretches a network by up to 0.6%, which matters where it was surveyed in metres.
_SMALL = 15.0


@dataclass(frozen=True)
class Arrivals:
    """Picks sorted by event, then by `ray`: twice the station's index, plus one for S.

    `stations` are rows of (depth, latitude, longitude). `pick_index`, `event_index` and
    `station_index` give the places in the Dataset. Event `e` owns `starts[e]:starts[e + 1]`.
    `weight` starts as the `stated` weight times that of the phase. `later` marks Pg and Sg behind
    a head wave. `known` holds each event's (depth, latitude, longitude, origin), NaN where free.
    `small` says that distances are measured on the ellipsoid, and not on the sphere.
    """

    ray: Array
    time: Array
    weight: Array
    stated: Array
    phase_weights: Array
    starts: Array
    stations: Array
    pick_index: Array
    event_index: Array
    station_index: Array
    later: Array
    known: Array
    small: bool

    @cached_property
    def event(self) -> Array:
        return np.repeat(np.arange(len(self.event_index)), np.diff(self.starts))

    @property
    def station(self) -> Array:
        return self.ray >> 1

    @property
    def phase(self) -> Array:
        return self.ray & 1

    @property
    def table(self) -> Array:
        """Each pick's travel-time table. Those of later arrivals follow all the others."""
        return self.ray + 2 * len(self.stations) * self.later if self.later.any() else self.ray

    @property
    def fixed(self) -> Array:
        """Whether each event's hypocentre is held."""
        return np.isfinite(self.known[:, 0])

    def of_events(self, which: Array) -> "Arrivals":
        """The picks of the events for which `which` is true, with the same stations."""
        some = self.of_picks(which[self.event])
        starts = np.r_[0, some.starts[1:][which]]
        return replace(
            some, starts=starts, event_index=self.event_index[which], known=self.known[which]
        )

    def of_picks(self, which: Array) -> "Arrivals":
        names = "ray", "time", "weight", "stated", "pick_index", "later"
        starts = np.r_[0, np.cumsum(which)][self.starts]
        return replace(self, starts=starts, **{name: getattr(self, name)[which] for name in names})

    def event_sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts[:-1], axis=0)


def require_picks(picks: xr.Dataset, user: str) -> None:
    names = ("phase", "pick_event", "pick_station", "event", "station")
    require(picks, user, *names, "station_latitude", "station_longitude")
    if "weight" in picks and np.isinf(picks.weight).any():
        raise DataError("A pick has an infinite weight. Give the best picks a weight of 1.")
    if "origin_time" in picks and picks.origin_time.dtype.kind != "M":
        raise DataError(
            f"origin_time must be datetime64, not {picks.origin_time.dtype}. Convert it with "
            "pandas.to_datetime, or leave it out."
        )


def lasting_event_status(picks: xr.Dataset) -> Array:
    """Each event's status before locating."""
    status = np.zeros(picks.sizes["event"], np.int8)
    if "event_status" in picks:
        given = picks.event_status.values
        status = np.where(np.isin(given, SELECTED_OUT), given, 0).astype(np.int8)
    if "origin_time" in picks:
        status[picks.origin_time.isnull().values & (status == 0)] = EventStatus.NO_ORIGIN_TIME
    return status


def distinct_counts(event: Array, item: Array, events: int) -> Array:
    """How many different items each event has."""
    return np.bincount(np.unique(np.c_[event, item], axis=0)[:, 0], minlength=events)


def usable_arrivals(
    picks: xr.Dataset, phases: str | Sequence[str], phase_weights: Sequence[float], user: str
) -> tuple[Arrivals, xr.Dataset]:
    """The picks that can locate an event, and the Dataset with the reasons against the rest."""
    require_picks(picks, user)
    wanted = check.choices("phases", tuple(phases) if isinstance(phases, str) else phases, PHASES)
    if np.shape(phase_weights) != (2,):
        raise ParameterError(f"phase_weights must be (P, S); got {phase_weights!r}.")
    factors = np.array([check.positive("phase_weights", value) for value in phase_weights])

    event, station = pick_links(picks)
    status, event_status = screen_picks(picks), lasting_event_status(picks)
    _report_new_faults(picks, status)
    status[(status == 0) & ~np.isin(picks.phase.values, wanted)] = PickStatus.PHASE_NOT_USED
    good, events = status == 0, len(event_status)
    few = np.bincount(event[good], minlength=events) < LEAST_PICKS
    few |= distinct_counts(event[good], station[good], events) < LEAST_STATIONS
    few = np.where(fixed_marks(picks), np.bincount(event[good], minlength=events) == 0, few)
    event_status[few & (event_status == 0)] = EventStatus.TOO_FEW_PICKS
    status[good & (event_status[event] != 0)] = PickStatus.EVENT_LEFT_OUT
    if not (used := np.flatnonzero(status == 0)).size:
        raise DataError(
            f"{user} found no event with {LEAST_PICKS} usable picks at {LEAST_STATIONS} stations. "
            f"Events: {EventStatus.summary(event_status)}. Picks: {PickStatus.summary(status)}."
            + (" Give read_picks the stations." if PickStatus.UNKNOWN_STATION in status else "")
        )
    picks = picks.drop_vars("later_arrival", errors="ignore")
    return (
        weighted_arrivals(picks, used, factors),
        picks.assign(status=("pick", status), event_status=("event", event_status)),
    )


def weighted_arrivals(picks: xr.Dataset, used: Array, phase_weights: Array) -> Arrivals:
    arrivals = arrivals_of(picks, used)
    stated = picks.weight.values[arrivals.pick_index] if "weight" in picks else arrivals.stated
    weight = stated * phase_weights[arrivals.phase]
    return replace(arrivals, weight=weight, stated=stated, phase_weights=phase_weights)


def arrivals_of(picks: xr.Dataset, used: Array) -> Arrivals:
    """The P and S picks with those indices, all of weight 1."""
    event, station = (link[used] for link in pick_links(picks))
    event_index, event = _by_label(picks.event.values, event)
    station_index, station = _by_label(picks.station.values, station)
    ray = 2 * station + np.isin(picks.phase.values[used], ("S", "Sg"))
    order = np.lexsort((picks.travel_time.values[used], ray, event))
    stations = _station_points(picks.isel(station=station_index))
    known = np.full((len(event_index), 4), np.nan)
    if (fixed := fixed_marks(picks)[event_index]).any():
        known[:, :3] = np.column_stack([picks[name].values[event_index] for name in POINT])
        known[:, 2] += whole_turns(known[:, 2], stations[:, 2].mean())
        known[fixed == 0], known[fixed == SHOT, 3] = np.nan, 0.0
    return Arrivals(
        ray=ray[order],
        time=picks.travel_time.values[used[order]].astype(float),
        weight=np.ones(len(used)),
        stated=np.ones(len(used)),
        phase_weights=np.ones(2),
        starts=np.r_[0, np.cumsum(np.bincount(event))],
        stations=stations,
        pick_index=used[order],
        event_index=event_index,
        station_index=station_index,
        later=later_flags(picks)[used[order]],
        known=known,
        small=_is_small(picks),
    )


def _is_small(picks: xr.Dataset) -> bool:
    """By all the stations and nothing else, so that every step on these data agrees."""
    places = np.column_stack([picks.station_latitude, picks.station_longitude])
    places = np.unique(places[(np.abs(places) <= (90, 360)).all(axis=1)], axis=0)
    return len(places) >= LEAST_STATIONS and geodesic(*places[0], *places.T)[0].max() < _SMALL


def later_flags(picks: xr.Dataset) -> Array:
    if "later_arrival" not in picks:
        return np.zeros(picks.sizes["pick"], bool)
    return picks.later_arrival.values == 1


def with_fixed(picks: xr.Dataset, fixed_events: Any, shots: Any) -> xr.Dataset:
    """The picks with those events marked in `fixed`. Without either, the marks stay."""
    if fixed_events is None and shots is None:
        return picks
    require(picks, "Holding events", "event")
    labels, fixed = picks.event.values.astype(str), np.zeros(picks.sizes["event"], np.int8)
    for name, given, mark in (("fixed_events", fixed_events, PLACED), ("shots", shots, SHOT)):
        wanted = np.ravel(() if given is None else given).astype(str)
        if (unknown := np.setdiff1d(wanted, labels)).size:
            raise ParameterError(
                f"{name} names {check.listing(unknown)}, but the events are "
                f"{check.listing(labels)}."
            )
        fixed[np.isin(labels, wanted)] = mark
    return picks.assign(fixed=("event", fixed))


def fixed_marks(picks: xr.Dataset) -> Array:
    if "fixed" not in picks or not (fixed := np.nan_to_num(picks["fixed"].values)).any():
        return np.zeros(picks.sizes["event"])
    place = sum(picks[name].values if name in picks else np.nan for name in POINT)
    if (lost := (fixed > 0) & np.isnan(place)).any():
        raise DataError(
            f"The events {check.listing(picks.event.values[lost])} are to be held, but lack a "
            f"position. Give them {', '.join(POINT)}."
        )
    return fixed


def _by_label(labels: Array, index: Array) -> tuple[Array, Array]:
    """The indices that occur, in the order of their labels, and each one's place among them."""
    present = np.unique(index)
    present = present[np.argsort(labels[present], kind="stable")]
    return present, pd.Index(present).get_indexer(index).astype(np.int64)


def _station_points(stations: xr.Dataset) -> Array:
    latitude, longitude = stations.station_latitude.values, stations.station_longitude.values
    check_positions(latitude, longitude)
    longitude, names = unwrap_longitude(longitude), stations.station.values
    elevation = stations.get("station_elevation", np.nan * stations.station_latitude).values
    if np.isnan(elevation).any():
        unknown = check.listing(names[np.isnan(elevation)])
        warn(f"The stations {unknown} have no elevation, and are put at sea level.")
    if (odd := (elevation > HIGHEST) | (elevation < _DEEPEST)).any():
        raise DataError(
            f"The station {names[odd][0]} has an elevation of {elevation[odd][0]:g} m. "
            "Elevations are metres above sea level; mark an unknown one with NaN."
        )
    north = latitude - np.median(latitude)
    east = (longitude - np.median(longitude)) * np.cos(np.radians(latitude))
    if (far := np.hypot(north, east) > _WIDEST_DEGREES / 2).any():
        raise DataError(
            f"The stations {check.listing(names[far])} lie over {_WIDEST_DEGREES / 2:g}° from the "
            "rest, too far for local earthquakes. Check their coordinates, or leave them out "
            "with .drop_sel(station=...)."
        )
    return np.column_stack([-np.nan_to_num(elevation) / 1000, latitude, longitude]).astype(float)


def _report_new_faults(picks: xr.Dataset, status: Array) -> None:
    """Warn of faults that no reader has flagged. A selection that cut picks off is no fault."""
    known = picks.status.values != 0 if "status" in picks else False
    faults = [PickStatus.UNKNOWN_STATION, PickStatus.DUPLICATE, PickStatus.S_BEFORE_P]
    if (new := np.isin(status, faults) & ~np.asarray(known) & ~later_flags(picks)).any():
        warn(
            f"Picks are left out ({PickStatus.summary(status[new])}) at "
            f"{check.listing(np.unique(picks.pick_station.values[new]))}; see `status`."
        )
