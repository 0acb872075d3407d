"""Surface-wave velocities of flat, elastic, isotropic layers, and their derivatives."""

from typing import NamedTuple

import numpy as np

from xseis.core import Array, DataError

from . import _kernels

#: Rows of a stack of layers.
THICKNESS, VP, VS, DENSITY = range(4)
BURIED_FLUID = (
    "A layer with vs = 0 lies under a solid or is the half-space. Water may only lie on "
    "top; give a buried soft layer a small positive vs."
)
_EXACT = 1e-10
_NUDGE = 2e-4


class Velocities(NamedTuple):
    phase: Array
    group: Array


def velocities(
    stacks: Array,
    periods: Array,
    wave: str,
    *,
    mode: int = 0,
    group: bool = True,
    tolerance: float = _EXACT,
) -> Velocities:
    """Phase and group velocity (model, period); NaN where the mode does not exist.

    `stacks` is (4, model, layer): thickness, vp, vs and density, all finite, the half-space last.
    Layers on top with vs = 0 are water. `periods` are distinct, in any order. Without `group`
    the group velocities are NaN. `tolerance` bounds a root's estimated relative error.
    """
    love = wave == "love"
    solid, water = _split_water(stacks)
    if love:
        water[:] = 0
    periods = np.asarray(periods, dtype=float)
    order = periods.argsort()
    omega, solved = 2 * np.pi / periods[order], np.full((2, len(water), len(order)), np.nan)
    _kernels.solve(solid, water, omega, love, mode, tolerance, group, solved)
    return Velocities(*solved.take(order.argsort(), axis=2))


def derivatives(stack: Array, row: int, periods: Array, wave: str, *, mode: int = 0) -> Velocities:
    """Derivatives (period, layer) by one row of a stack (4, layer). Zero for the Vs of water."""
    count = stack.shape[1]
    step = _NUDGE * stack[row]
    nudged = np.repeat(stack[:, None], 2 * count, axis=1)
    nudged[row] += np.concatenate([np.diag(step), -np.diag(step)])
    solved = np.array(velocities(nudged, periods, wave, mode=mode))
    change = (solved[:, :count] - solved[:, count:]).swapaxes(1, 2)
    return Velocities(*change / np.where(step > 0, 2 * step, 1))


def _split_water(stacks: Array) -> tuple[Array, Array]:
    """The solid stacks, in which the water has no thickness, and one water layer for each."""
    stacks = np.ascontiguousarray(stacks, dtype=float)
    if stacks[VS].all():
        return stacks, np.zeros((stacks.shape[1], 3))
    fluid = stacks[VS] == 0
    if fluid[:, -1].any() or np.any(fluid[:, 1:] & ~fluid[:, :-1]):
        raise DataError(BURIED_FLUID)
    weights = np.where(fluid, stacks[THICKNESS], 0)
    depth = weights.sum(axis=1)
    weights /= np.where(depth > 0, depth, 1)[:, None]
    vp, density = np.sum(weights * stacks[[VP, DENSITY]], axis=2)
    if np.any((weights > 0) & (np.abs(stacks[VP] - vp[:, None]) > 1e-3 * stacks[VP])):
        raise DataError("The water's vp varies with depth. Give it as one uniform layer.")
    # A stand-in that differs from the sea floor would cost precision, however thin.
    floor = np.take_along_axis(stacks, fluid.sum(axis=1)[None, :, None], axis=2)
    solid = np.where(fluid, floor, stacks)
    solid[THICKNESS][fluid] = 0
    return solid, np.column_stack([depth, vp, density])
