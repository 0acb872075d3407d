"""First-arrival phase velocities between stations, through a true crust."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from xseis.core import DISPERSION, WAVES, Array, pair_coordinates, thread_map
from xseis.dispersion import predict_dispersion
from xseis.traveltime import Grid, bent_rays, great_circles, integrate

Crust = Callable[[Array, Array, Array], xr.Dataset]

_GRID_KM = 1.3
_DEPTHS = np.geomspace(0.4, 60.4, 50) - 0.4


def path_curves(crust: Crust, stations: Array, periods: Array) -> xr.Dataset:
    """Exact curves for every pair, in the order of `numpy.triu_indices`."""
    grid = Grid.covering(stations, (_GRID_KM, _GRID_KM), margin=5)
    maps = predict_dispersion(
        crust(_DEPTHS, grid.latitude, grid.longitude), periods, WAVES, "phase"
    )
    first, second = np.triu_indices(len(stations), 1)
    ends = stations[first], stations[second]
    lengths = great_circles(*ends, 1)[1]

    def solve(velocity: Array) -> Array:
        return lengths / integrate(grid, velocity, bent_rays(grid, velocity, *ends))[0]

    solved = thread_map(
        solve, list(maps.phase_velocity.values.reshape(-1, *grid.shape)), "simulating", "map"
    )
    codes = np.array([f"XX.S{number + 1:02d}" for number in range(len(stations))])
    pairs = pair_coordinates(
        codes[first], codes[second], *(np.roll(end, -1, axis=1) for end in ends)
    )
    velocity = np.transpose(solved).reshape(len(first), len(WAVES), len(periods))
    return DISPERSION.build(
        {"phase_velocity": velocity}, {**pairs, "wave": list(WAVES), "period": periods}
    )
