"""Surface-wave velocities of elastic, isotropic layers, and their derivatives."""

from typing import NamedTuple

import numpy as np

from xseis.core import Array, DataError

from . import _kernels
from ._adjoint import differentiate
from ._sphere import Flattened, on_sphere

#: Rows of a stack of layers.
THICKNESS, VP, VS, DENSITY = range(4)
BURIED_FLUID = (
    "A layer with vs = 0 lies under a solid or is the half-space. Water may only lie on "
    "top; give a buried soft layer a small positive vs."
)
_EXACT = 1e-10
_OF_WATER = [THICKNESS, VP, DENSITY]


class Velocities(NamedTuple):
    phase: Array
    group: Array


class Kernels(NamedTuple):
    #: Each (period,).
    velocities: Velocities
    #: Each (4, period, layer), in the order of the stack's rows.
    derivatives: Velocities


def velocities(
    stacks: Array,
    periods: Array,
    wave: str,
    *,
    mode: int = 0,
    group: bool = True,
    tolerance: float = _EXACT,
    spherical: bool = False,
) -> Velocities:
    """Phase and group velocity (model, period); NaN where the mode does not exist.

    `stacks` is (4, model, layer): thickness, vp, vs and density, all finite, the half-space last.
    Layers on top with vs = 0 are water. `periods` are distinct, in any order. Without `group`
    the group velocities are NaN. `tolerance` bounds a root's estimated relative error.
    With `spherical` the layers are shells of the Earth, and the half-space is the ball within.
    """
    solid, water = _split_water(stacks)
    omega = 2 * np.pi / np.asarray(periods, dtype=float)
    if spherical:
        flat = Flattened(_with_water(solid, water), wave).stacks
        solid, water = flat[:, :, 1:], flat[_OF_WATER, :, 0].T
    solved = _roots(solid, water, omega, wave, mode, group, tolerance)
    if spherical:
        on_sphere(solved, omega, wave)
    return Velocities(*solved)


def kernels(
    stack: Array,
    periods: Array,
    wave: str,
    *,
    mode: int = 0,
    group: bool = True,
    spherical: bool = False,
) -> Kernels:
    """Velocities of one stack (4, layer), and their analytic derivatives by all of its values.

    The arguments are those of `velocities`. Derivatives are NaN where the velocity is, and zero for
    the Vs of water and the thickness of the half-space.
    """
    stack = np.asarray(stack, dtype=float)
    omega = 2 * np.pi / np.asarray(periods, dtype=float)
    flat = whole = _with_water(*_split_water(stack[:, None]))
    if spherical:
        sphere = Flattened(whole, wave)
        flat = sphere.stacks
    solved = _roots(flat[:, :, 1:], flat[_OF_WATER, :, 0].T, omega, wave, mode, False, _EXACT)[:, 0]
    slopes = np.full((2, 4, len(omega), flat.shape[2]), np.nan)
    layers, phase, exact_group = flat[:, 0].copy(), solved[0].copy(), solved[1].copy()
    differentiate(layers, wave == "love", omega, phase, group, exact_group, slopes)
    if group:
        solved[1] = exact_group
    if spherical:
        slopes = sphere.by_shells(slopes)
        on_sphere(solved, omega, wave, slopes)
    slopes[:, 1:] /= np.where(whole[1:] > 0, whole[1:], 1)
    _share_water(slopes, stack, whole[:, 0, 0])
    return Kernels(Velocities(*solved), Velocities(*slopes[..., 1:]))


def derivatives(stack: Array, row: int, periods: Array, wave: str, *, mode: int = 0) -> Velocities:
    """Derivatives (period, layer) by one row of a stack (4, layer). Zero for the Vs of water."""
    return Velocities(*(kind[row] for kind in kernels(stack, periods, wave, mode=mode).derivatives))


def _roots(
    solid: Array, water: Array, omega: Array, wave: str, mode: int, group: bool, tolerance: float
) -> Array:
    """Phase and group velocity (2, model, period) of flat layers."""
    love, order = wave == "love", (-omega).argsort()
    solid, water = np.ascontiguousarray(solid), np.ascontiguousarray(0 * water if love else water)
    solved = np.full((2, len(water), len(order)), np.nan)
    _kernels.solve(solid, water, omega[order], love, mode, tolerance, group, solved)
    return solved.take(order.argsort(), axis=2)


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
    weights[:, 0] += fluid[:, 0] & (depth == 0)  # water of no depth still has a derivative
    vp, density = np.sum(weights * stacks[[VP, DENSITY]], axis=2)
    if np.any((weights > 0) & (np.abs(stacks[VP] - vp[:, None]) > 1e-3 * stacks[VP])):
        raise DataError("The water's vp varies with depth. Give it as one uniform layer.")
    # A stand-in that differs from the sea floor would cost precision, however thin.
    floor = np.take_along_axis(stacks, fluid.sum(axis=1)[None, :, None], axis=2)
    solid = np.where(fluid, floor, stacks)
    solid[THICKNESS][fluid] = 0
    return solid, np.column_stack([depth, vp, density])


def _with_water(solid: Array, water: Array) -> Array:
    """Stacks whose first layer is the water, of no thickness where there is none."""
    stacks = np.zeros((4, solid.shape[1], 1 + solid.shape[2]))
    stacks[:, :, 1:], stacks[_OF_WATER, :, 0] = solid, water.T
    stacks[VP, water[:, 1] == 0, 0] = 1
    stacks[THICKNESS, :, -1] = 0
    return stacks


def _share_water(slopes: Array, stack: Array, water: Array) -> None:
    """Hand the slopes by the one layer of water, the first, to the layers whose mean it is."""
    depth = water[THICKNESS]
    for layer in np.flatnonzero(stack[VS] == 0):
        share = stack[THICKNESS, layer] / depth if depth > 0 else 0.0
        own = share * slopes[..., 0]
        own[:, THICKNESS] = slopes[:, THICKNESS, :, 0]
        if depth > 0:
            own[:, THICKNESS] += (stack[1:, layer] - water[1:]) @ slopes[:, 1:, :, 0] / depth
        slopes[..., 1 + layer] = own
