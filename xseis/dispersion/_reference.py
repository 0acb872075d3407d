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
from xseis.earth import layer_stacks


def reference_curve(
    reference: xr.Dataset | float | None, wave: str, periods: Array
) -> Array | None:
    """The reference's phase velocity; NaN at periods of which it says nothing."""
    if reference is None:
        return None
    if not isinstance(reference, xr.Dataset):
        check_velocity("reference", velocity := check.positive("reference", reference))
        return np.full(len(periods), velocity)
    reference = conform(reference, (DISPERSION, MAPS, LAYERS, MODEL), "The reference")
    if "latitude" in reference.dims:
        reference = reference.drop_dims("pair", errors="ignore")
    spare = set(reference.dims) - {"wave", "period", "layer", "depth"}
    if many := sorted(str(dim) for dim in spare if reference.sizes[dim] > 1):
        raise ProductError(f"The reference must be one curve or profile. Select one {many[0]}.")
    reference = reference.isel(dict.fromkeys(spare, 0))
    if "vs" in reference:
        from xseis import layered

        stack = layer_stacks(reference, periods.min(), "The reference").values
        if np.isnan(stack).any():
            raise ProductError("The reference model has missing values. Choose another node.")
        return layered.velocities(stack[:, None], periods, wave, group=False).phase[0]
    require(reference, "The reference", "phase_velocity")
    if wave not in reference.wave:
        return None
    curve = reference.sel(wave=[wave]).sortby("period")
    velocity = measured_velocities(curve, ("wave", "period"))[0][0, 0]
    if not (known := np.isfinite(velocity)).any():
        return None
    return np.interp(periods, curve.period.values[known], velocity[known], np.nan, np.nan)
