"""Linearised refinement of a Vs profile, free to find slow layers."""

from typing import NamedTuple

import numpy as np

from xseis.core import Array
from xseis.inverse import LeastSquares, grid_regulariser

from ._sounding import Sounding

#: Before the data are heard, ln(Vs) may be this far from the start, alike over this many knots.
_PRIOR_SPREAD, _PRIOR_REACH = 0.12, 1.5
#: Measurements closer than this in ln(period) share their errors.
_SHARED_ERRORS = 0.08
#: Errors that were only assumed may shrink to this share, if the fit is that good.
_LEAST_SCALE = 0.2
_ITERATIONS, _HALVINGS = 20, 6
_LONGEST_STEP, _CONVERGED, _NUDGE = 0.25, 1e-3, 1e-4
#: The share of a datum's sensitivity that lies above the depth that it resolves.
_SENSED = 2 / 3


class Profile(NamedTuple):
    vs: Array
    error: Array
    resolved_depth: float


def refine(sounding: Sounding, knots: Array, start: Array, *, iterate: bool) -> Profile | None:
    """The most probable Vs at the knots, by Gauss-Newton steps in ln(Vs); None if none exists.

    The data's errors are scaled to the scatter that the fit leaves: stated ones only upwards.
    Without `iterate` the profile stays as it is, and only gains its errors.
    """
    regulariser = _prior(len(knots))
    errors, crowding = sounding.errors, _crowding(sounding)
    weights = 1 / (errors * np.sqrt(crowding))
    least_scale = _LEAST_SCALE if np.isnan(sounding.stated_error).all() else 1.0
    nudges = np.vstack([np.zeros(len(knots)), _NUDGE * np.eye(len(knots))])

    def linearise(change: Array) -> tuple[Array, Array]:
        predicted = np.log(sounding.of_profiles(knots, start * np.exp(change + nudges)))
        return np.log(sounding.data) - predicted[0], (predicted[1:] - predicted[0]).T / _NUDGE

    change = np.zeros(len(knots))
    residual, matrix = linearise(change)
    if not np.isfinite(matrix).all():
        return None
    resolved = 0.0
    for iteration in range(_ITERATIONS + 1):
        scatter = np.sum((residual / errors) ** 2) / max(len(residual) - resolved, 1)
        scale = max(scatter, least_scale**2)
        data = weights * (residual + matrix @ change)
        problem = LeastSquares(weights[:, None] * matrix, data, regulariser, scale)
        variance, leverage = problem.posterior()
        resolved = float(leverage.sum())
        step = problem.direct() - change
        if not iterate or iteration == _ITERATIONS or np.abs(step).max() < _CONVERGED:
            break
        step *= min(1, _LONGEST_STEP / np.abs(step).max())
        for _ in range(_HALVINGS):
            trial, trial_matrix = linearise(change + step)
            cost = np.sum((weights * trial) ** 2) + scale * np.sum(
                (regulariser @ (change + step)) ** 2
            )
            if cost < problem.objective(change) and np.isfinite(trial_matrix).all():
                break
            step /= 2
        else:
            break
        change, residual, matrix = change + step, trial, trial_matrix
    vs = start * np.exp(change)
    half_wavelength = np.nanmax(sounding.velocity * sounding.periods) / 2
    resolved_depth = min(_resolved_depth(knots, matrix), half_wavelength)
    return Profile(vs, vs * np.sqrt(scale * variance), resolved_depth)


def _prior(count: int) -> Array:
    """L, for which the inverse of LᵀL is the prior covariance of ln(Vs)."""
    shape = grid_regulariser((count,), (_PRIOR_REACH,)).toarray()
    return shape * np.linalg.norm(np.linalg.inv(shape), axis=1) / _PRIOR_SPREAD


def _crowding(sounding: Sounding) -> Array:
    """How many data of its own curve each datum stands among, itself included."""
    position = np.log(sounding.periods) / _SHARED_ERRORS
    nearness = np.exp(-((position[:, None] - position) ** 2) / 2)
    return (sounding.measured @ nearness)[sounding.measured]


def _resolved_depth(knots: Array, matrix: Array) -> float:
    above = np.cumsum(np.abs(matrix), axis=1)
    bottoms = np.append((knots[:-1] + knots[1:]) / 2, knots[-1])
    return max(float(np.interp(_SENSED * row[-1], row, bottoms)) for row in above)
