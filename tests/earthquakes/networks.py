"""Hand-built picks, with times from any function of an event and a station."""

import numpy as np
import pyproj
import xarray as xr

import xseis

from . import closed_forms

EPOCH = np.datetime64("2020-02-29T12:00:00", "ns")
POINT = ["event_depth", "event_latitude", "event_longitude"]


def scattered(count, width, depths, seed, centre=(40.7, 29.5)):
    """Rows of depth, latitude and longitude over a square `width` km across."""
    rng = np.random.default_rng(seed)
    north, east = rng.uniform(-0.5, 0.5, (2, count)) * width / 111.2
    east /= np.cos(np.radians(centre[0]))
    return np.array([rng.uniform(*depths, count), centre[0] + north, centre[1] + east])


def uniform(vp=6.0, vs=3.5):
    return lambda event, station, s: closed_forms.chord(event, station) / np.where(s, vs, vp)


def uniform_on_ellipsoid(event, station, s):
    to_space = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978").transform
    ends = [to_space(north, east, -1000 * depth) for depth, north, east in (event, station)]
    return np.linalg.norm(np.subtract(*ends), axis=0) / np.where(s, 3500, 6000)


def uniform_across(width):
    """For a network that is so many km wide: a small one is on the ellipsoid."""
    return uniform_on_ellipsoid if width < 15 else uniform()


def gradient(top=5.0, slope=0.06, ratio=1.75):
    def times(event, station, s):
        return closed_forms.gradient_time(event, station, top, slope) * np.where(s, ratio, 1)

    return times


def layered(tops, vp, vs):
    def times(event, station, s):
        rows = zip(closed_forms.arc(event, station), event[0], station[0], s, strict=True)
        return np.array(
            [closed_forms.layered_time(*row[:3], tops, (vp, vs)[row[3]]) for row in rows]
        )

    return times


def picks(events, stations, times, noise=0.0, seed=0):
    """P and S at every station. The events' positions are left out."""
    shape = events.shape[1], stations.shape[1], 2
    event, station, s = np.indices(shape).reshape(3, -1)
    exact = times(events[:, event], stations[:, station], s)
    event_names = np.array([f"e{index:04d}" for index in range(shape[0])])
    station_names = np.array([f"XX.S{index:03d}" for index in range(shape[1])])
    return xr.Dataset(
        {
            "travel_time": ("pick", np.random.default_rng(seed).normal(exact, noise)),
            "phase": ("pick", np.array(["P", "S"])[s]),
            "origin_time": ("event", EPOCH + np.arange(shape[0]) * np.timedelta64(1, "h")),
        },
        {
            "pick_event": ("pick", event_names[event]),
            "pick_station": ("pick", station_names[station]),
            "event": event_names,
            "station": station_names,
            "station_latitude": ("station", stations[1]),
            "station_longitude": ("station", stations[2]),
            "station_elevation": ("station", -1000 * stations[0]),
        },
    )


def placed(data, events):
    return data.assign({name: ("event", row) for name, row in zip(POINT, events, strict=True)})


def misses(located, events):
    """km from each location to the truth."""
    return closed_forms.chord([located[name].values for name in POINT], events)


def gradient_profile():
    """The model whose times `gradient` gives."""
    depth = np.arange(-4.0, 200)
    vp = closed_forms.gradient_velocity(depth, 5.0, 0.06)
    return xseis.profile(depth, vp, vp / 1.75)
