"""The phase velocity that a user's reference predicts."""

import numpy as np
import xarray as xr

from xseis.core import (
    DISPERSION,
    LAYERS,
    MAPS,
    MODEL,
    Array,
    ProductError,
    check,
    check_velocity,
    conform,
    measured_velocities,
    require,
)
from xseis.earth import surface_earth

_MOST_COLUMNS = 100


def reference_curve(
    reference: xr.Dataset | float | None, wave: str, periods: Array
) -> Array | None:
    """The reference's phase velocity; NaN at periods of which it says nothing."""
    if reference is None:
        return None
    if not isinstance(reference, xr.Dataset):
        check_velocity("reference", velocity := check.positive("reference", reference))
        return np.full(len(periods), velocity)
    given, reference = (
        reference,
        conform(reference, (DISPERSION, MAPS, LAYERS, MODEL), "The reference"),
    )
    if {"layer", "depth"} & {*reference.dims}:
        return _of_model(given, wave, periods)
    if "latitude" in reference.dims:
        reference = reference.drop_dims("pair", errors="ignore")
    spare = set(reference.dims) - {"wave", "period"}
    if many := sorted(str(dim) for dim in spare if reference.sizes[dim] > 1):
        raise ProductError(f"The reference must be one curve or profile. Select one {many[0]}.")
    reference = reference.isel(dict.fromkeys(spare, 0))
    require(reference, "The reference", "phase_velocity")
    if wave not in reference.wave:
        return None
    curve = reference.sel(wave=[wave]).sortby("period")
    velocity = measured_velocities(curve, ("wave", "period"))[0][0, 0]
    if not (known := np.isfinite(velocity)).any():
        return None
    return np.interp(periods, curve.period.values[known], velocity[known], np.nan, np.nan)


def _of_model(model: xr.Dataset, wave: str, periods: Array) -> Array:
    """The curve of a profile, or the median curve of some columns from all over a volume."""
    from xseis import layered

    earth = surface_earth(model, "pick_dispersion")
    earth.single()
    stacks = earth.stacks(periods.min(), wave)
    stacks = stacks.reshape(4, -1, stacks.shape[-1])
    if not (whole := np.flatnonzero(np.isfinite(stacks).all(axis=(0, 2)))).size:
        raise ProductError("The reference model has missing values. Choose another node.")
    chosen = whole[:: -(-len(whole) // _MOST_COLUMNS)]
    curves = layered.velocities(stacks[:, chosen], periods, wave, group=False).phase
    return np.ma.median(np.ma.masked_invalid(curves), axis=0).filled(np.nan)
