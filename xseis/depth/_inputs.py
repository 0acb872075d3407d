"""Maps or curves as one row of data for each node."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xseis.core import (
    KINDS,
    MAPS,
    Array,
    DataError,
    NodeStatus,
    ParameterError,
    ProductError,
    check,
    conversion_factor,
    measured_velocities,
    require,
)

_DEEPEST_SEA = 11.0


def without_pairs(dispersion: xr.Dataset) -> xr.Dataset:
    """Maps or single curves of the fundamental mode."""
    if np.any(dispersion.coords.get("mode", 0) != 0):
        raise DataError("These curves are an overtone's. Only the fundamental mode is inverted.")
    if not any("pair" in dispersion[name].dims for name in MAPS.key if name in dispersion):
        return dispersion.drop_dims("pair", errors="ignore")
    if dispersion.sizes["pair"] > 1:
        raise ProductError(
            f"These are curves for {dispersion.sizes['pair']} pairs. A depth inversion needs maps, "
            "made by .seis.invert_maps, or one curve, made by .seis.average or by selecting a pair."
        )
    return dispersion.isel(pair=0, drop=True)


def nodes_of(dispersion: xr.Dataset) -> xr.DataArray:
    """A template with the dimensions and coordinates that tell the curves apart."""
    velocity = next(dispersion[name] for name in MAPS.key if name in dispersion)
    return velocity.isel(wave=0, period=0, drop=True)


def node_curves(
    dispersion: xr.Dataset,
    nodes: xr.DataArray,
    velocities: str | Sequence[str] | None,
    min_rays: int = 0,
    min_resolution: float = 0.0,
) -> tuple[Array, Array]:
    """Velocities and errors, (node, kind, wave, period)."""
    measured = measured_velocities(dispersion, (*map(str, nodes.dims), "wave", "period"))
    observed, errors = (
        each.reshape(len(KINDS), nodes.size, *each.shape[-2:]).swapaxes(0, 1) for each in measured
    )
    if velocities is not None:
        kinds = check.choices("velocities", velocities, KINDS)
        observed[:, [kind not in kinds for kind in KINDS]] = np.nan
    elif "latitude" in nodes.dims and (nodes.size > 1 or "ray_count" in dispersion):
        observed[:, 1][np.isfinite(observed[:, 0])] = np.nan
    for row, kind in enumerate(KINDS):
        if min_resolution > 0 and np.isfinite(observed[:, row]).any():
            require(dispersion, "min_resolution", f"{kind}_resolution")
        for name, least in (("ray_count", min_rays), (f"{kind}_resolution", min_resolution)):
            if name in dispersion and least > 0:
                observed[:, row][~(_by_node(dispersion, name, nodes) >= least)] = np.nan
    return observed, errors


def mean_resolution(dispersion: xr.Dataset, nodes: xr.DataArray, observed: Array) -> Array | None:
    """Each node's resolution in the maps, over the data that are used; None if it is not known."""
    used = [
        np.where(np.isfinite(observed[:, row]), _by_node(dispersion, name, nodes), np.nan)
        for row, kind in enumerate(KINDS)
        if (name := f"{kind}_resolution") in dispersion
    ]
    return np.ma.masked_invalid(used).mean(axis=(0, 2, 3)).filled(np.nan) if used else None


def _by_node(dispersion: xr.Dataset, name: str, nodes: xr.DataArray) -> Array:
    sizes = {dim: dispersion.sizes[dim] for dim in (*nodes.dims, "wave", "period")}
    values = dispersion[name].variable.set_dims(sizes).values
    return values.reshape(nodes.size, *values.shape[-2:])


def node_status(observed: Array, min_periods: int) -> Array:
    periods = np.isfinite(observed).any(axis=(1, 2)).sum(axis=1)
    if periods.max() < min_periods:
        raise DataError(
            f"A profile needs {min_periods} periods, but no curve has more than {periods.max()}. "
            "Measure more periods, check `velocities`, or lower min_periods or min_rays."
        )
    reasons = [NodeStatus.NO_RAYS, NodeStatus.TOO_FEW_PERIODS]
    return np.select([periods == 0, periods < min_periods], reasons).astype(np.int8)


def water_depths(water_depth: float | xr.DataArray, nodes: xr.DataArray, usable: Array) -> Array:
    if isinstance(water_depth, xr.DataArray):
        factor = conversion_factor(str(water_depth.attrs.get("units", "")), "km")
        try:
            xr.align(water_depth, nodes, join="exact")
            depths = factor * water_depth.variable.set_dims(nodes.sizes).values.ravel()
        except ValueError:
            raise ParameterError(
                "water_depth is not on the maps' nodes. Put it there with "
                ".interp(latitude=maps.latitude, longitude=maps.longitude)."
            ) from None
    else:
        depths = np.full(nodes.size, check.positive("water_depth", water_depth, or_zero=True))
    if not np.all((depths[usable] >= 0) & (depths[usable] <= _DEEPEST_SEA)):
        raise ParameterError(
            f"water_depth must be 0 to {_DEEPEST_SEA:g} km at every node, and 0 on land. If it is "
            "in metres, divide it by 1,000."
        )
    return depths
