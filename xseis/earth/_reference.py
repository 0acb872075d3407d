"""The profile from which a tomography started, with the interfaces that its grid blurs.

Between its nodes, a tomography's velocities are that profile times a ratio that is linear.
"""

import numpy as np
import xarray as xr

from xseis.core import Array

from ._earth import Earth
from ._knots import merged, upper_sides, values_at

_NAMES = ("reference_depth", "reference_vp", "reference_vs")
#: A profile that straight lines between the nodes miss by less than this share adds nothing.
_NEGLIGIBLE = 1e-3


def reference_of(model: xr.Dataset) -> tuple[Array, Array] | None:
    """Its depths and (Vp, Vs); None also if other velocities have taken the result's place."""
    if not all(name in model.variables for name in _NAMES):
        return None
    depth, vp, vs = (model[name].values for name in _NAMES)
    velocity = both_velocities(vp, vs)
    row = 0 if "vp" in model and np.isfinite(vp).all() else 1
    if (own := model.get(("vp", "vs")[row])) is not None and own.sizes.get("depth", 0) > 1:
        levels = (
            own.where(own > 0).mean([dim for dim in own.dims if dim != "depth"]).sortby("depth")
        )
        steps = np.diff(np.log([levels, np.interp(levels.depth, depth, velocity[row])]))
        steps = steps[:, np.isfinite(steps[0])]
        if steps[0] @ steps[1] < 0.1 * steps[1] @ steps[1]:  # they do not follow it at all
            return None
    return depth, velocity


def both_velocities(vp: Array, vs: Array) -> Array:
    """Vp and Vs, with those of a Poisson solid standing in for one that no data need."""
    return np.array(
        [np.where(np.isnan(vp), vs * 3**0.5, vp), np.where(np.isnan(vs), vp / 3**0.5, vs)]
    )


def sharpened(earth: Earth, model: xr.Dataset) -> Earth:
    """The Earth of a tomography between its nodes; any other as it is."""
    if (reference := reference_of(model)) is None or len(earth.depth) < 2:
        return earth
    knots, velocity = reference
    inside = knots[(knots > earth.depth[0]) & (knots < earth.depth[-1])]
    at_nodes = [np.interp(earth.depth, knots, profile) for profile in velocity]
    if all(
        np.allclose(
            np.interp(inside, earth.depth, nodes), np.interp(inside, knots, own), _NEGLIGIBLE
        )
        for nodes, own in zip(at_nodes, velocity, strict=True)
    ):
        return earth
    finer = earth.at_depths(merged(earth.depth, inside))
    for name, profile, nodes in zip(("vp", "vs"), velocity, at_nodes, strict=True):
        if name in earth.fields:
            ratio = values_at(
                earth.depth, earth.fields[name] / nodes, finer.depth, upper_sides(finer.depth)
            )
            finer.fields[name] = ratio * np.interp(finer.depth, knots, profile)
    return finer
