"""How near the simulated study comes to its truth."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xseis.core import KINDS, Array

Crust = Callable[[ArrayLike, ArrayLike, ArrayLike], xr.Dataset]
_SHALLOW = 3.0


def against_truth(maps: xr.Dataset, model: xr.Dataset, crust: Crust, stations: Array) -> str:
    """A report over the nodes inside the array."""
    from scipy.spatial import Delaunay

    nodes = np.stack(np.meshgrid(maps.latitude, maps.longitude, indexing="ij"), axis=-1)
    inside = xr.DataArray(
        Delaunay(stations[:, 1:]).find_simplex(nodes) >= 0, dims=("latitude", "longitude")
    )
    true_maps = crust(np.arange(0, 60, 0.1), maps.latitude, maps.longitude).seis.predict_dispersion(
        maps.period
    )
    lines = [f"Against the simulation's truth, at the {int(inside.sum())} nodes inside the array:"]
    for kind in KINDS:
        found, true = (each[f"{kind}_velocity"].where(inside) for each in (maps, true_maps))
        correlation = xr.corr(found, true, inside.dims)
        lines.append(
            f"  {kind} maps: correlation {correlation.median():.2f} (median), "
            f"{correlation.min():.2f} (lowest); error {_rms(found / true - 1):.1%} rms"
        )
    error = model.vs / crust(model.depth, model.latitude, model.longitude).vs - 1
    error = error.where(inside & (model.depth <= model.resolved_depth))
    lines.append(
        f"  Vs: error {_rms(error):.1%} rms over the resolved depths (to about "
        f"{model.resolved_depth.where(inside).median():.0f} km); "
        f"{_rms(error.sel(depth=slice(_SHALLOW))):.1%} in the top {_SHALLOW:g} km"
    )
    return "\n".join(lines)


def _rms(values: xr.DataArray) -> float:
    return float(np.sqrt((values**2).mean()))
