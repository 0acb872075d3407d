"""A simulated network round an inland sea, and earthquakes along the faults that cross it."""

import numpy as np
import xarray as xr

from xseis.core import PICKS, Array, from_local

_CENTRE = (40.6, 28.8)
#: Each strand's northing at the west end, in the middle and at the east end; and its share of events.
_FAULTS = (((0.0, 0.13, 0.06), 0.4), ((-0.3, -0.12, 0.04), 0.2))
_S_SHARE = 0.856


def fault_zone_picks(
    events: int, stations: int, picks: int, size: tuple[float, float], rng: np.random.Generator
) -> xr.Dataset:
    """Picks without times, in a region of `size` km (east, north) like that of the Marmara Sea.

    Each event is recorded by its nearer stations, a few of which lie on the sea floor.
    """
    places, elevation = _stations(stations, rng)
    epicentres = _epicentres(events, rng)
    depth = np.clip(rng.gamma(4.5, 2.4, events), 1, 28)
    distance = np.linalg.norm((epicentres[:, None] - places) * size, axis=-1)
    # A larger event is seen farther, and any station may be down.
    faintness = np.argsort(np.argsort(distance * rng.lognormal(0, 0.35, distance.shape)))
    reach = picks / (1 + _S_SHARE) / events * rng.uniform(0.5, 1.5, events)
    event, station = np.nonzero(faintness < np.round(reach)[:, None])
    with_s = rng.random(len(event)) < _S_SHARE
    event, station = np.r_[event, event[with_s]], np.r_[station, station[with_s]]
    event_names = np.array([f"{index + 1:05d}" for index in range(events)])
    station_names = np.array([f"XX.S{index + 1:03d}" for index in range(stations)])
    event_latitude, event_longitude = from_local(*(epicentres * size).T, _CENTRE)
    latitude, longitude = from_local(*(places * size).T, _CENTRE)
    return PICKS.build(
        {
            "travel_time": np.zeros(len(event)),
            "phase": np.where(np.arange(len(event)) < len(with_s), "P", "S"),
            "event_latitude": event_latitude,
            "event_longitude": event_longitude,
            "event_depth": depth,
            "origin_time": np.datetime64("2010", "ns") + np.arange(events) * np.timedelta64(1, "D"),
        },
        {
            "pick_event": event_names[event],
            "pick_station": station_names[station],
            "event": event_names,
            "station": station_names,
            "station_latitude": latitude,
            "station_longitude": longitude,
            "station_elevation": elevation,
        },
    )


def _stations(count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Places in a unit square about zero, spread evenly on land, and their elevations."""
    from scipy.stats import qmc

    places = qmc.Halton(2, seed=rng).random(2 * count) - 0.5
    at_sea = np.hypot((places[:, 0] + 0.1) / 0.22, (places[:, 1] - 0.08) / 0.11) < 1
    sea = count // 20
    places = np.vstack([places[at_sea][:sea], places[~at_sea]])[:count]
    sea = min(sea, at_sea.sum())
    return places, np.r_[-rng.uniform(300, 1200, sea), rng.uniform(0, 1000, count - sea)]


def _epicentres(count: int, rng: np.random.Generator) -> Array:
    east, north = rng.uniform(-0.45, 0.45, (2, count))
    shares = [share for _, share in _FAULTS]
    strand = rng.choice(len(shares) + 1, count, p=[*shares, 1 - sum(shares)])
    for index, (northings, _) in enumerate(_FAULTS):
        trace = np.interp(east, [-0.5, 0, 0.5], northings) + rng.normal(0, 0.02, count)
        north = np.where(strand == index, trace, north)
    return np.column_stack([east, north])
