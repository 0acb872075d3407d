"""Simulated earthquakes on a fault, with picks and delays from closed-form times."""

from typing import NamedTuple

import numpy as np
import obspy
import xarray as xr
from earthquakes import networks
from scipy.spatial import KDTree

KM = np.array([1, 111.195, 111.195 * np.cos(np.radians(40.7))])


class Cluster(NamedTuple):
    picks: xr.Dataset
    delays: xr.Dataset
    #: Rows of depth, latitude and longitude; and the seconds by which the catalogue is early.
    events: np.ndarray
    late: np.ndarray


def simulated(
    count=60,
    length=2.0,
    stations=12,
    neighbours=8,
    seed=0,
    *,
    pick_noise=0.03,
    link_noise=0.003,
    trace_noise=0.0,
    statics=0.1,
    outliers=0.0,
    picked=0.75,
    measured=0.7,
    scale=1.0,
    times=None,
):
    """A dipping fault `length` km long under 60 km of stations, all times `scale`.

    Each station has a static delay that no model knows of, and the catalogue's origins are off.
    """
    rng = np.random.default_rng(seed)
    along, down = rng.uniform(-0.5, 0.5, (2, count)) * [[length], [min(length, 10)]]
    km = np.array([9 + down, 0.8 * along + 0.1 * down, 0.6 * along - 0.15 * down])
    events = (scale * km.T / KM + [0, 40.7, 29.5]).T
    sites = networks.scattered(stations, 60 * scale, (-0.5 * scale, 0), rng)
    picks = networks.picks(events, sites, times or networks.gradient())
    late = rng.normal(0, 0.1 * scale, count)
    exact = picks.travel_time.values.reshape(count, -1) + late[:, None]
    exact = exact + scale * rng.normal(0, statics, 2 * stations)
    twice_for_s = scale * np.tile([1, 2], stations)

    def spoiled(values, size):
        return values + (rng.random(values.shape) < outliers) * rng.normal(0, size, values.shape)

    noisy = spoiled(rng.normal(exact, pick_noise * twice_for_s), scale)
    picks["travel_time"] = "pick", noisy.ravel()
    picks = networks.placed(picks, events + scale * (rng.normal(0, 0.5, (count, 3)) / KM).T)
    names, codes = picks.event.values, picks.station.values
    near = KDTree(km.T).query(km.T, min(neighbours + 1, count))[1][:, 1:]
    pairs = np.unique(np.sort(np.c_[np.indices(near.shape)[0].ravel(), near.ravel()]), axis=0)
    pair, ray = np.nonzero(rng.random((len(pairs), 2 * stations)) < measured)
    (first, second), seen = pairs[pair].T, rng.normal(exact, trace_noise * twice_for_s)
    delay = rng.normal(seen[first, ray] - seen[second, ray], link_noise * twice_for_s[ray])
    delays = xr.Dataset(
        {
            "delay": ("link", spoiled(delay, 0.1 * scale)),
            "phase": ("link", np.array(["P", "S"])[ray % 2]),
        },
        {
            "first_event": ("link", names[first]),
            "second_event": ("link", names[second]),
            "link_station": ("link", codes[ray // 2]),
        },
    )
    return Cluster(picks.isel(pick=rng.random(noisy.size) < picked), delays, events, late)


def offsets(found, events):
    """km (event, [down, north, east]) from the truth, less their mean."""
    km = (np.array([found[name].values for name in networks.POINT]) - events).T * KM
    return km - km.mean(axis=0)


def miss(found, events):
    return np.median(np.linalg.norm(offsets(found, events), axis=1))


def in_ellipsoid(found, events):
    """Whether the truth lies in each event's 68% ellipsoid, about the cluster's centre."""
    down, north, east = offsets(found, events).T
    azimuth, plunge, turn = (
        np.radians(found[f"ellipsoid_{name}"].values) for name in ("azimuth", "plunge", "rotation")
    )
    major = np.c_[
        np.cos(plunge) * np.cos(azimuth), np.cos(plunge) * np.sin(azimuth), np.sin(plunge)
    ]
    level = np.c_[-np.sin(azimuth), np.cos(azimuth), 0 * azimuth]
    minor = np.cos(turn)[:, None] * level + np.sin(turn)[:, None] * np.cross(major, level)
    axes = {"major": major, "middle": np.cross(major, minor), "minor": minor}
    parts = [
        np.vecdot(np.c_[north, east, down], axis) / found[f"ellipsoid_{name}"].values
        for name, axis in axes.items()
    ]
    return np.linalg.norm(parts, axis=0) <= 1


def recordings(picks, rate=50.0, noise=0.02):
    """A vertical trace for each pick, with a wavelet at its time."""
    rng, time = np.random.default_rng(0), np.arange(200) / rate - 100 / rate
    origins, traces = picks.origin_time.sel(event=picks.pick_event).values, []
    for origin, name, delay in zip(
        origins, picks.pick_station.values, picks.travel_time.values, strict=True
    ):
        if np.isfinite(delay):
            late = (time + round(delay) - delay).clip(0) * rate / 50
            wave = late * np.exp(-8 * late) * np.sin(40 * late) / 0.04 + rng.normal(
                0, noise, len(time)
            )
            start = obspy.UTCDateTime(str(origin)) + round(delay) + time[0]
            network, station = str(name).split(".")
            header = {"network": network, "station": station, "channel": "HHZ", "starttime": start}
            traces.append(obspy.Trace(wave, header | {"sampling_rate": rate}))
    return obspy.Stream(traces)
