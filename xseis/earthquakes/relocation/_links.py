"""Links as arrays: those of a product, matched to some picks, and those formed from the picks."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from xseis.core import (
    CATALOGUE,
    DIFFERENTIAL_TIMES,
    EARTH_RADIUS,
    LINK_KINDS,
    LINK_STATIONS,
    Array,
    DataError,
    LinkStatus,
    check,
    conform,
    label_index,
    pick_links,
    require,
    screen_links,
    warn,
)
from xseis.traveltime import unit_vectors

from .._arrivals import LEAST_PICKS, Arrivals, arrivals_of

#: A link's `kind`: measured on waveforms, given as a catalogue's, formed from the picks at hand;
#: or a pick itself, which has no second event.
MEASURED, LISTED, FORMED, ABSOLUTE = range(4)
#: By default a neighbour is within this share of the event's median distance from its stations.
_NEAR = 0.5
_PAIRS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Links:
    """Indices of events, and a `ray`: twice the station's index, plus one for S."""

    first: Array
    second: Array
    ray: Array
    delay: Array
    weight: Array
    kind: Array

    def __len__(self) -> int:
        return len(self.delay)

    def __getitem__(self, which: Array | slice) -> "Links":
        return Links(*(values[which] for values in vars(self).values()))

    @classmethod
    def of(
        cls, first: Array, second: Array, ray: Array, delay: Array, weight: Array, kind: Array | int
    ) -> "Links":
        first, second, ray = (np.asarray(each, np.int32) for each in (first, second, ray))
        kinds = np.full(len(delay), kind, np.int8)
        return cls(first, second, ray, delay.astype(float), weight.astype(np.float32), kinds)

    def paths(self, rays: int) -> tuple[Array, Array, Array]:
        """Each path that is needed, as `rays` times its event plus its ray; and the links' two.

        A link without a second event gets the number after the last path's.
        """
        keys = [end.astype(np.int64) * rays + self.ray for end in (self.first, self.second)]
        paths = np.union1d(np.unique(keys[0]), np.unique(keys[1][self.second >= 0]))
        first, second = (np.searchsorted(paths, key).astype(np.int32) for key in keys)
        second[self.second < 0] = len(paths)
        return paths, first, second

    @classmethod
    def joined(cls, *parts: "Links") -> "Links":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def checked_delays(delays: xr.Dataset, user: str) -> xr.Dataset:
    delays = conform(delays, (DIFFERENTIAL_TIMES,), f"The differential_times of {user}")
    require(delays, user, "first_event", "second_event", "link_station", "phase")
    if "link_kind" in delays and not np.isin(delays.link_kind.values, LINK_KINDS).all():
        raise DataError(f"Each link_kind must be {' or '.join(map(repr, LINK_KINDS))}.")
    return delays


def stations_of(*sources: xr.Dataset | None) -> xr.Dataset:
    """The first source's stations, and then those that only the others can place."""
    tables: list[list[Array]] = []
    for source in sources:
        if source is not None and {*LINK_STATIONS[:3]} <= {*source.variables}:
            blank = np.full(source.station.size, np.nan)
            table = [
                np.ravel(np.asarray(source.variables.get(name, blank))) for name in LINK_STATIONS
            ]
            new = np.isfinite(table[1] + table[2]) | (not tables)
            for earlier in tables:
                new &= label_index(table[0], earlier[0]) < 0
            tables.append([column[new] for column in table])
    columns = map(np.concatenate, zip(*tables, strict=True))
    return xr.Dataset(
        coords={n: ("station", c) for n, c in zip(LINK_STATIONS, columns, strict=False)}
    )


def matched(
    delays: xr.Dataset, events: Array, stations: xr.Dataset, user: str
) -> tuple[Links, Array]:
    """Every link in terms of these events' labels and these stations, and its status."""
    first, second = (
        label_index(delays[f"{end}_event"].values, events) for end in ("first", "second")
    )
    station = _station_index(delays.link_station.values, stations.station.values)
    placed = np.isfinite(stations.station_latitude.values + stations.station_longitude.values)
    status = screen_links(delays)
    faults = [
        (LinkStatus.UNKNOWN_EVENT, np.minimum(first, second) < 0, "first_event", events),
        (
            LinkStatus.UNKNOWN_STATION,
            ~np.append(placed, False)[station],
            "link_station",
            stations.station.values,
        ),
    ]
    for reason, holds, name, known in faults:
        if holds.all():
            raise DataError(
                f"{user} knows the {name.partition('_')[2]}s of none of the differential times. "
                f"They name {check.listing(np.unique(delays[name].values), 3)}, and it has "
                f"{check.listing(known, 3)}. Make the labels agree."
            )
        status[holds & (status == 0)] = reason
    status[(first == second) & (status == 0)] = LinkStatus.SAME_EVENT
    weight = delays.weight.values if "weight" in delays else np.ones(len(status))
    listed = delays.link_kind.values == CATALOGUE if "link_kind" in delays else False
    ray = 2 * station + (delays.phase.values == "S")
    kind = np.where(listed, LISTED, MEASURED)
    return Links.of(first, second, ray, delays.delay.values, weight, kind), status


def _station_index(names: Array, labels: Array) -> Array:
    """A small letter after a code, as in NCCADa, marks one period of that station's instruments."""
    distinct = np.unique(names := np.asarray(names, str))
    codes = np.array([re.sub(r"(?<=[A-Z\d]{2})[a-z]$", "", name) for name in distinct.tolist()])
    codes = np.where(np.isin(distinct, labels.astype(str)), distinct, codes)
    index = label_index(codes, labels)
    if (guessed := (codes != distinct) & (index >= 0)).any():
        warn(
            f"The differential times at {check.listing(distinct[guessed], 3)} are placed at "
            f"{check.listing(codes[guessed], 3)}. If those are other sites, give "
            "read_differential_times the stations."
        )
    return index[np.searchsorted(distinct, names)]


def later_origins(delays: xr.Dataset, events: Array, origins: Array) -> Array:
    """Seconds from the origins that the delays count from to these; NaN where that is unknown."""
    if "origin_time" not in delays.variables or "event" not in delays.dims:
        return np.full(len(events), np.nan)
    own = np.append(delays.origin_time.values, np.datetime64("NaT"))
    return (origins - own[label_index(events, delays.event.values)]) / np.timedelta64(1, "s")


def paths_of(links: Links, events: Array, stations: xr.Dataset) -> tuple[xr.Dataset, Array, Array]:
    """The paths that links need, as picks without times, and each link's first and second."""
    paths, first, second = links.paths(rays := 2 * stations.sizes["station"])
    event, ray = np.divmod(paths, rays)
    picks = stations.assign(
        event=events,
        pick_event=("pick", events[event]),
        pick_station=("pick", stations.station.values[ray >> 1]),
        phase=("pick", np.where(ray & 1, "S", "P")),
        travel_time=("pick", np.zeros(len(paths))),
    )
    return picks, first, second


def ends_of(links: Links, events: Array, stations: xr.Dataset) -> tuple[Arrivals, Array, Array]:
    """The same, with the paths as arrivals."""
    picks, first, second = paths_of(links, events, stations)
    arrivals = arrivals_of(picks, np.arange(count := picks.sizes["pick"]))
    place = np.append(np.argsort(arrivals.pick_index), count).astype(np.int32)
    return arrivals, place[first], place[second]


def in_space(points: Array) -> Array:
    """km along three axes, for rows of (depth, latitude, longitude)."""
    return unit_vectors(points) * (EARTH_RADIUS - points[:, :1])


def usual_reach(picks: Links, points: Array, stations: xr.Dataset) -> Array:
    """For each event, the km within which another's paths are much like its own."""
    latitude, longitude = stations.station_latitude.values, stations.station_longitude.values
    sites = in_space(np.column_stack([0 * latitude, latitude, longitude]))[picks.ray >> 1]
    distance = pd.Series(np.linalg.norm(in_space(points)[picks.first] - sites, axis=1))
    return _NEAR * distance.groupby(picks.first).median().reindex(range(len(points))).to_numpy()


def shared_picks(
    picks: Links, points: Array, neighbours: int, reach: Array | float, least: int = LEAST_PICKS
) -> tuple[Array, Array]:
    """The pairs of picks that each event shares with its nearest neighbours, as two indices.

    A neighbour lies within `reach` km, and shares at `least` so many.
    """
    from scipy.spatial import KDTree

    rays = int(picks.ray.max(initial=0)) + 1
    key = picks.first.astype(np.int64) * rays + picks.ray
    key = key[order := np.argsort(key)]
    events, starts, counts = np.unique(key // rays, return_index=True, return_counts=True)
    if len(events) < 2 or not neighbours:
        return order[:0], order[:0]
    places = in_space(points[events])
    apart, other = KDTree(places).query(places, min(neighbours + 1, len(events)))
    one = np.arange(len(events))[:, None] + 0 * other
    near = (one != other) & (apart <= np.broadcast_to(reach, len(points))[events, None])
    pairs = np.unique(np.sort(np.c_[one[near], other[near]]), axis=0)
    found = []
    for first, second in (
        part.T for part in np.array_split(pairs, len(pairs) // _PAIRS_AT_ONCE + 1)
    ):
        pair = np.repeat(np.arange(len(first)), counts[first])
        mine = np.arange(len(pair)) - np.searchsorted(pair, pair) + starts[first][pair]
        wanted = events[second][pair] * rays + key[mine] % rays
        theirs = np.searchsorted(key, wanted).clip(max=len(key) - 1)
        shared = key[theirs] == wanted
        shared &= np.bincount(pair, shared)[pair] >= least
        found.append(order[np.array([mine[shared], theirs[shared]])])
    first, second = np.hstack(found)
    return first, second


def differences(picks: Links, first: Array, second: Array) -> Links:
    """The links between those pairs of picks."""
    weight = (2 / (picks.weight[first] ** -2 + picks.weight[second] ** -2)) ** 0.5
    delay = picks.delay[first] - picks.delay[second]
    return Links.of(
        picks.first[first], picks.first[second], picks.ray[first], delay, weight, FORMED
    )


def as_links(picks: xr.Dataset, used: Array) -> Links:
    """Those picks, as links without a second event."""
    event, station = (index[used] for index in pick_links(picks))
    ray = 2 * station + (picks.phase.values[used] == "S")
    weight = picks.weight.values[used] if "weight" in picks else np.ones(len(event))
    return Links.of(event, 0 * event - 1, ray, picks.travel_time.values[used], weight, ABSOLUTE)
