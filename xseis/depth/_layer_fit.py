"""The stack of layers (4, layer) near a start that best explains one curve."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xseis.core import Array
from xseis.layered import THICKNESS, VS

from ._refine import least_variance, refine
from ._sounding import Sounding

#: The damping of the first step, relative to that of the last.
_CAUTION = 100.0
#: The share of the shortest periods that each stage leaves out.
_STAGES = (0.5, 0.3, 0.2, 0.1, 0.05, 0)
#: The top layer's Vs, relative to the start's, from which a poor fit is tried again.
_SOFTER = 0.6
#: In standard deviations: the other thicknesses from which a fit of the interfaces starts.
_STRETCHES = (-2, -1, 1, 2)
#: Fixed interfaces are doubted if freeing them this much lowers the squared misfit by so many
#: variances, and by this factor.
TRIAL_FREEDOM, _SIGNIFICANT, _BETTER = 0.2, 6.0, 2.0


class Fit(NamedTuple):
    stack: Array
    vs_error: Array
    #: The weighted squares of the residuals.
    cost: float
    converged: bool


def fit_vs(sounding: Sounding, start: Array, freedom: float) -> Fit | None:
    """With only Vs free; None if the start has no solution."""
    fits = [_in_stages(sounding, start, None, freedom), _descend(sounding, start, None, freedom)]
    if any(fits) and min(fit.cost for fit in fits if fit) > _SIGNIFICANT * least_variance(sounding):
        # With Vp fixed, a stiffer top slows Rayleigh waves too, so the steps may go the wrong way.
        soft = start.copy()
        soft[VS, np.argmax(start[VS] > 0)] *= _SOFTER
        fits.append(_in_stages(sounding, start, soft, freedom))
    return min(filter(None, fits), key=lambda fit: fit.cost, default=None)


def fit_interfaces(
    sounding: Sounding, start: Array, fixed: Fit, freedom: float, thickness_freedom: float
) -> Fit:
    """With the thicknesses free too, given the fit with `fixed` ones.

    A thin slow layer mimics a thicker, faster one well enough to trap the steps. So they start
    from the best Vs for each of several stretchings of the whole stack.
    """
    guesses: list[Fit | None] = [fixed]
    for stretch in _STRETCHES:
        stretched = start.copy()
        stretched[THICKNESS, start[VS] > 0] *= np.exp(stretch * min(thickness_freedom, 0.5))
        guesses.append(fit_vs(sounding, stretched, freedom))
    fits = (
        _descend(sounding, start, each.stack, freedom, thickness_freedom)
        for each in guesses
        if each
    )
    return min(filter(None, fits), key=lambda fit: fit.cost, default=fixed)


def better_interfaces(sounding: Sounding, start: Array, fixed: Fit, freedom: float) -> Fit | None:
    """A fit with other interfaces, if the curve clearly calls for them."""
    enough = min(fixed.cost - _SIGNIFICANT * least_variance(sounding), fixed.cost / _BETTER)
    if enough <= 0:
        return None
    moved = fit_interfaces(sounding, start, fixed, freedom, TRIAL_FREEDOM)
    return moved if moved.cost < enough else None


def _in_stages(sounding: Sounding, start: Array, guess: Array | None, freedom: float) -> Fit | None:
    """Short periods depend on Vs least linearly and could trap the steps, so they join last.

    Until then a poor fit is not taken for noise, which would raise the damping and keep it poor.
    """
    periods = sounding.periods
    measured = periods[sounding.measured.any(axis=(0, 1))]
    for shortest in np.unique(np.quantile(measured, _STAGES, method="lower"))[::-1]:
        part = replace(sounding, velocity=np.where(periods >= shortest, sounding.velocity, np.nan))
        fit = _descend(part, start, guess, freedom, rough=True)
        guess = None if fit is None else fit.stack
    return None if guess is None else _descend(sounding, start, guess, freedom)


def _descend(
    sounding: Sounding,
    start: Array,
    guess: Array | None,
    freedom: float,
    thickness_freedom: float = 0.0,
    rough: bool = False,
) -> Fit | None:
    spread = np.outer([thickness_freedom, 0, freedom, 0], start[VS] > 0) * (start > 0)
    free = spread > 0

    def stacks(values: Array) -> Array:
        filled = np.repeat(start[None], len(values), axis=0)
        filled[:, free] = values
        return filled.swapaxes(0, 1)

    prior = np.diag(1 / spread[free])
    caution, first = (_CAUTION, None) if guess is None else (1, guess[free])
    found = refine(sounding, stacks, start[free], prior, caution=caution, guess=first, rough=rough)
    if found is None:
        return None
    stack, error = start.copy(), np.zeros(start.shape)
    stack[free], error[free] = found.vs, 0 if rough else found.error
    return Fit(stack, error[VS], found.cost, found.converged)
