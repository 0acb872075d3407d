"""Earth models as the stacks of uniform layers that the dispersion solver takes."""

import numpy as np
import xarray as xr

from xseis.core import (
    WATER_DENSITY,
    WATER_VP,
    Array,
    DataError,
    check_elastic,
    check_thickness,
    check_water,
    density_from_vp,
    require,
    warn,
)

#: Bound on a step's contrast times its relative thickness; velocities err by about as much.
_STAIRCASE = 2e-4
_MOST_STEPS = 200
_SOFTEST = 0.01
_HIGHEST_PEAK = 9.0


def layer_stacks(
    model: xr.Dataset, period: float, user: str, *, fine: bool = False
) -> xr.DataArray:
    """Thickness, vp, vs and density along `row`, then any batch dimensions, then `layer`.

    `model` is conformed layers or a gridded model, whose gradients are cut finely enough for
    waves of `period` and longer. With `fine`, so are its uniform parts. Missing models stay NaN.
    """
    require(model, user, "vp", "vs")
    if "density" not in model:
        model = model.assign(density=(model.vp.dims, density_from_vp(model.vp.values)))
    along = "layer" if "layer" in model.dims else "depth"
    if along == "layer":
        require(model, user, "thickness")
    if along in model.coords and model[along].dtype.kind in "iuf":
        model = top_down(model, along)
    names = ["vp", "vs", "density", *(["thickness"] if along == "layer" else [])]
    rows = [row.transpose(..., along) for row in xr.broadcast(*(model[name] for name in names))]
    values = np.array([row.values for row in rows], dtype=float)
    check_elastic(*values[:3])
    check_water(values[1])
    batch = rows[0].isel({along: 0}, drop=True)

    if along == "layer":
        stacks = np.roll(values, 1, axis=0)
        stacks[0, ..., -1] = 0
    else:
        if "vp_anomaly" in model and model.depth[0] < 0:
            warn(
                f"{user} puts the free surface at this model's top, {-model.depth.values[0]:g} km "
                "above sea level. Select the depths below the ground first."
            )
        stacks = staircase(model.depth.values, values, period, fine=fine)
        if "water_depth" in model and model.water_depth.max() > 0:
            stacks = under_water(stacks, model.water_depth.broadcast_like(batch).values)
    check_thickness(stacks[0], stacks[2])
    if np.isinf(stacks).any():
        raise DataError("The model holds an infinite value. Mark what is missing with NaN.")
    return xr.DataArray(stacks, batch.coords, ("row", *batch.dims, "layer"))


def top_down(model: xr.Dataset, along: str = "depth") -> xr.Dataset:
    """The model in order of depth. The two sides of an interface keep their places."""
    position = model[along].values
    highest = _HIGHEST_PEAK if "sea" in model[along].attrs.get("datum", "") else 0
    if along == "depth" and position.max() <= 0 and position.min() < -highest:
        raise DataError("Every depth is negative, but depth is positive down. Change its sign.")
    if position[0] > position[-1]:
        model = model.isel({along: slice(None, None, -1)})
    return model.isel({along: np.argsort(model[along].values, kind="stable")})


def staircase(depth: Array, elastic: Array, period: float, *, fine: bool = False) -> Array:
    """Stacks (4, ..., layer) for vp, vs and density (3, ..., depth) that are linear between depths.

    The free surface is at depth 0, or at the first depth if that is higher.
    """
    if depth[0] > 0:
        depth, elastic = np.r_[0, depth], np.concatenate([elastic[..., :1], elastic], axis=-1)
    solid = elastic[1][elastic[1] > 0]
    reach = 0.25 * period * (solid.min() if solid.size else WATER_VP)
    thickness = np.diff(depth)
    relative = thickness / np.maximum(depth[:-1] - depth[0], reach)
    contrast = np.abs(np.diff(np.log(np.maximum(elastic, _SOFTEST))))
    contrast = np.nan_to_num(contrast).max(axis=tuple(range(contrast.ndim - 1)))
    needed = np.maximum(np.sqrt(contrast * relative / _STAIRCASE), 8 * relative * fine)
    steps = np.where(thickness > 0, np.clip(np.ceil(needed), 1, _MOST_STEPS), 0).astype(int)

    above = np.repeat(np.arange(len(steps)), steps)
    fraction = (np.arange(len(above)) - (np.cumsum(steps) - steps)[above] + 0.5) / steps[above]
    middles = elastic[..., above] * (1 - fraction) + elastic[..., above + 1] * fraction
    values = np.concatenate([middles, elastic[..., -1:]], axis=-1)
    heights = np.broadcast_to(np.r_[thickness[above] / steps[above], 0], values.shape[1:])
    return np.concatenate([heights[None], values])


def under_water(stacks: Array, water_depth: Array | float) -> Array:
    """The stacks (4, ..., layer) beneath sea water of that depth, which may be zero."""
    water = np.empty_like(stacks[..., :1])
    for row, value in enumerate((water_depth, WATER_VP, 0, WATER_DENSITY)):
        water[row, ..., 0] = value
    return np.concatenate([water, stacks], axis=-1)
