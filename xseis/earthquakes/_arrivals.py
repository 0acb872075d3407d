"""The usable picks as arrays, in an order that does not depend on the input's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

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
    pick_links,
    require,
    screen_picks,
    unwrap_longitude,
    warn,
)

#: A hypocentre and its time are four unknowns, and two stations leave a circle of solutions.
LEAST_PICKS, LEAST_STATIONS = 4, 3
#: Reasons that `select_events` gave, which no new location undoes.
_SELECTED_OUT = [flag for flag in EventStatus if flag >= EventStatus.FEW_PICKS]
_HIGHEST, _DEEPEST = 9000.0, -12_500.0
_WIDEST_DEGREES = 30.0


@dataclass(frozen=True)
class Arrivals:
    """Picks sorted by event, then by `ray`: twice the station's index, plus one for S.

    `stations` are rows of (depth, latitude, longitude). `pick_index`, `event_index` and
    `station_index` give the places in the Dataset. Event `e` owns `starts[e]:starts[e + 1]`.
    `weight` starts as the `stated` weight times that of the phase.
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

    @cached_property
    def event(self) -> Array:
        return np.repeat(np.arange(len(self.event_index)), np.diff(self.starts))

    @property
    def station(self) -> Array:
        return self.ray >> 1

    @property
    def phase(self) -> Array:
        return self.ray & 1

    def of_events(self, which: Array) -> "Arrivals":
        """The picks of the events for which `which` is true, with the same stations."""
        mine = which[self.event]
        return replace(
            self,
            ray=self.ray[mine],
            time=self.time[mine],
            weight=self.weight[mine],
            stated=self.stated[mine],
            starts=np.r_[0, np.cumsum(np.diff(self.starts)[which])],
            pick_index=self.pick_index[mine],
            event_index=self.event_index[which],
        )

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
        status[np.isin(given, _SELECTED_OUT)] = given[np.isin(given, _SELECTED_OUT)]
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
    event_status[few & (event_status == 0)] = EventStatus.TOO_FEW_PICKS
    status[good & (event_status[event] != 0)] = PickStatus.EVENT_LEFT_OUT
    if not (used := np.flatnonzero(status == 0)).size:
        raise DataError(
            f"{user} found no event with {LEAST_PICKS} usable picks at {LEAST_STATIONS} stations. "
            f"Events: {EventStatus.summary(event_status)}. Picks: {PickStatus.summary(status)}."
            + (" Give read_picks the stations." if PickStatus.UNKNOWN_STATION in status else "")
        )
    arrivals = arrivals_of(picks, used)
    stated = picks.weight.values[arrivals.pick_index] if "weight" in picks else arrivals.stated
    weight = stated * factors[arrivals.phase]
    return (
        replace(arrivals, weight=weight, stated=stated, phase_weights=factors),
        picks.assign(status=("pick", status), event_status=("event", event_status)),
    )


def arrivals_of(picks: xr.Dataset, used: Array) -> Arrivals:
    """The P and S picks with those indices, all of weight 1."""
    event, station = (link[used] for link in pick_links(picks))
    event_index, event = _by_label(picks.event.values, event)
    station_index, station = _by_label(picks.station.values, station)
    ray = 2 * station + (picks.phase.values[used] == "S")
    order = np.lexsort((ray, event))
    return Arrivals(
        ray=ray[order],
        time=picks.travel_time.values[used[order]].astype(float),
        weight=np.ones(len(used)),
        stated=np.ones(len(used)),
        phase_weights=np.ones(2),
        starts=np.r_[0, np.cumsum(np.bincount(event))],
        stations=_station_points(picks.isel(station=station_index)),
        pick_index=used[order],
        event_index=event_index,
        station_index=station_index,
    )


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
    if (odd := (elevation > _HIGHEST) | (elevation < _DEEPEST)).any():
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
    if (new := np.isin(status, faults) & ~np.asarray(known)).any():
        warn(
            f"Picks are left out ({PickStatus.summary(status[new])}) at "
            f"{check.listing(np.unique(picks.pick_station.values[new]))}; see `status`."
        )
