"""Earth models as the stacks of uniform layers that the dispersion solver takes."""

import numpy as np

from xseis.core import WATER_DENSITY, WATER_VP, Array

#: Bound on a step's contrast times its relative thickness; velocities err by about as much.
_STAIRCASE = 2e-4
_MOST_STEPS = 200
_SOFTEST = 0.01


def staircase(depth: Array, elastic: Array, period: float, *, fine: bool = False) -> Array:
    """Thickness and values (1 + field, ..., layer), of fields (field, ..., depth) with Vs second.

    The fields are linear between the depths, which they share or have each their own. The free
    surface is at the first.
    """
    solid = elastic[1][elastic[1] > 0]
    reach = 0.25 * period * (solid.min() if solid.size else WATER_VP)
    thickness = np.diff(depth)
    relative = thickness / np.maximum(depth[..., :-1] - depth[..., :1], reach)
    contrast = np.abs(np.diff(np.log(np.maximum(elastic, _SOFTEST))))
    needed = np.maximum(np.sqrt(contrast * relative / _STAIRCASE), 8 * relative * fine)
    needed = np.where(thickness > 0, np.fmax(needed, 1), 0).max(axis=tuple(range(needed.ndim - 1)))
    steps = np.minimum(np.ceil(needed), _MOST_STEPS).astype(int)

    above = np.repeat(np.arange(len(steps)), steps)
    fraction = (np.arange(len(above)) - (np.cumsum(steps) - steps)[above] + 0.5) / steps[above]
    stacks = np.zeros((1 + len(elastic), *elastic.shape[1:-1], len(above) + 1))
    stacks[0, ..., :-1] = thickness[..., above] / steps[above]
    stacks[1:, ..., :-1] = elastic[..., above] * (1 - fraction) + elastic[..., above + 1] * fraction
    stacks[1:, ..., -1] = elastic[..., -1]
    return stacks


def under_water(stacks: Array, water_depth: Array | float) -> Array:
    """The stacks (4, ..., layer) beneath sea water of that depth, which may be zero."""
    water = np.empty_like(stacks[..., :1])
    for row, value in enumerate((water_depth, WATER_VP, 0, WATER_DENSITY)):
        water[row, ..., 0] = value
    return np.concatenate([water, stacks], axis=-1)
