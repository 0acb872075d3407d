"""Arrays of stations, and dispersion curves between them, built with plain xarray."""

import numpy as np
import pyproj
import xarray as xr

KM = 6371 * np.pi / 180


def scattered(count, size, latitude=40.0, longitude=30.0, seed=0):
    """Latitudes and longitudes of stations in a square `size` km across."""
    north, east = np.random.default_rng(seed).uniform(-size / 2, size / 2, (2, count))
    return latitude + north / KM, longitude + east / KM / np.cos(np.radians(latitude))


def pairs(latitude, longitude):
    """The coordinates along `pair`."""
    first, second = np.triu_indices(len(latitude), 1)
    names = np.array([f"XX.S{number:02d}" for number in range(len(latitude))])
    ends = (longitude[first], latitude[first], longitude[second], latitude[second])
    coordinates = {"distance": pyproj.Geod(ellps="WGS84").inv(*ends)[2] / 1000}
    for role, index in (("source", first), ("receiver", second)):
        coordinates |= {
            role: names[index],
            f"{role}_latitude": latitude[index],
            f"{role}_longitude": longitude[index],
        }
    coordinates["pair"] = np.char.add(np.char.add(names[first], "-"), names[second])
    return {name: ("pair", values) for name, values in coordinates.items()}


def curves(coordinates, velocity, periods=(5.0,), kind="phase"):
    """Rayleigh curves with these velocities, one a pair or one a pair and period."""
    count = len(coordinates["pair"][1])
    values = np.broadcast_to(np.transpose(velocity), (len(periods), count)).T[:, None]
    return xr.Dataset(
        {f"{kind}_velocity": (("pair", "wave", "period"), values.copy())},
        {**coordinates, "wave": ["rayleigh"], "period": list(periods)},
    )


def along_straight_paths(coordinates, velocity):
    """The mean velocity of each path through `velocity(latitude, longitude)`."""
    share = np.linspace(0.0025, 0.9975, 200)[:, None]
    latitude, longitude = (
        (1 - share) * coordinates[f"source_{axis}"][1] + share * coordinates[f"receiver_{axis}"][1]
        for axis in ("latitude", "longitude")
    )
    return 1 / np.mean(1 / velocity(latitude, longitude), axis=0)
