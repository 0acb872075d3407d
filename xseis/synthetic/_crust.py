"""An invented crust, with a sedimentary basin beside a fast fault block, and an array on it."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core import KM_PER_DEGREE, MODEL, Array, density_from_vp

_LATITUDE, _LONGITUDE = 40.7, 30.2
_KM_EAST = KM_PER_DEGREE * np.cos(np.radians(_LATITUDE))


def station_positions(rng: np.random.Generator) -> Array:
    """62 stations, rows of (0, latitude, longitude): 70 by 35 km at about 7 km, like DANA."""
    north, east = np.meshgrid(np.linspace(-35, 35, 11), np.linspace(-17.5, 17.5, 6), indexing="ij")
    km = np.column_stack([north.ravel(), east.ravel()]) + rng.uniform(-1.5, 1.5, (north.size, 2))
    north, east = np.delete(km, [8, 27, 40, 57], axis=0).T
    return np.column_stack(
        [0 * north, _LATITUDE + north / KM_PER_DEGREE, _LONGITUDE + east / _KM_EAST]
    )


def crust_at(depth: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> xr.Dataset:
    """The true model on any axes. It is a formula, so it shares no grid with an inversion."""
    z = np.asarray(depth, dtype=float)[:, None, None]
    north = (np.asarray(latitude)[:, None] - _LATITUDE) * KM_PER_DEGREE
    east = (np.asarray(longitude) - _LONGITUDE) * _KM_EAST

    def beyond(distance: Array, width: float) -> Array:
        return (1 + np.tanh(distance / width)) / 2

    rock = 3.45 - 0.85 * np.exp(-z / 2.5) + 0.012 * z
    between_faults = beyond(north + 21 - 0.2 * east, 2) * beyond(1 + 0.1 * east - north, 2)
    rock = rock * (1 + 0.12 * between_faults * beyond(9 - z, 2))
    floor = 2.6 * np.exp(-(((north - 15 - 0.1 * east) / 11) ** 2) - ((east - 5) / 17) ** 2) - 0.4
    sediment = beyond(floor - z, 0.5)
    vs = sediment * (1.55 + 0.35 * np.minimum(z, 3)) + (1 - sediment) * rock
    vp = vs * (1.72 + 0.2 * sediment)
    return MODEL.build(
        {"vp": vp, "vs": vs, "density": density_from_vp(vp)},
        {
            "depth": np.asarray(depth),
            "latitude": np.asarray(latitude),
            "longitude": np.asarray(longitude),
        },
    )
