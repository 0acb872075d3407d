"""Linearised refinement of a Vs profile, free to find slow layers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xseis import inverse
from xseis.core import Array
from xseis.layered import VP, VS

from ._sounding import Sounding

#: Before the data are heard, ln(Vs) may be this far from the start, alike over this many knots.
_PRIOR_SPREAD, _PRIOR_REACH = 0.12, 1.5
#: The rms of unseen detail in ln(Vs): at least this, and this times the change from knot to knot.
_LEAST_DETAIL, _DETAIL_PER_CHANGE = 0.03, 2.1
#: Measurements closer than this in ln(period) share their errors.
_SHARED_ERRORS = 0.08
#: Errors that were only assumed may shrink to this share, if the fit is that good.
_LEAST_SCALE = 0.2
_ITERATIONS, _TRIALS = 30, 6
#: In ln(Vs).
_LONGEST_STEP, _CONVERGED, _UNFINISHED, _NUDGE = 0.25, 1e-3, 0.01, 1e-7
#: The rms step in ln(Vs) after which a rough fit ends.
_ROUGH = 0.05
#: The softest solid has Vp/Vs = 1.155.
_LEAST_VP_VS = 1.16


class Profile(NamedTuple):
    vs: Array
    problem: inverse.LeastSquares
    #: The weighted squares of the residuals.
    cost: float
    converged: bool

    @property
    def error(self) -> Array:
        return self.vs * np.sqrt(self.problem.damping * self.problem.posterior()[0])


@dataclass(frozen=True)
class Curves(inverse.Term):
    """The logarithms of a node's velocities, as a term in whatever `stacks` makes layers of."""

    sounding: Sounding
    #: From rows of values to stacks (4, row, layer).
    stacks: Callable[[Array], Array]

    @cached_property
    def weights(self) -> Array:
        """Each datum shares its error with those of its own curve among which it stands."""
        position, measured = np.log(self.sounding.periods) / _SHARED_ERRORS, self.sounding.measured
        crowding = measured @ np.exp(-((position[:, None] - position) ** 2) / 2)
        return 1 / (self.sounding.errors * np.sqrt(crowding[measured]))

    def at(self, model: Array, own: Any = None) -> inverse.Linearised:
        # The waves' derivatives are analytic. Only the making of the layers is differenced.
        stacks = self.stacks(model * (1 + _NUDGE * np.eye(len(model) + 1, len(model), -1)))
        stack, data = stacks[:, 0], self.sounding.data
        if not np.all(stack[VP] > _LEAST_VP_VS * stack[VS]):
            return inverse.Linearised(
                np.nan * data, np.zeros((len(data), len(model))), self.weights
            )
        predicted, slopes = self.sounding.kernels(stack)
        by_model = (stacks[:, 1:] - stacks[:, :1]).swapaxes(1, 2) / (_NUDGE * model)
        matrix = (
            slopes.reshape(len(data), -1) @ by_model.reshape(-1, len(model)) / predicted[:, None]
        )
        residual = np.log(data / predicted)
        residual[~np.isfinite(matrix).all(axis=1)] = np.nan
        return inverse.Linearised(residual, matrix, self.weights, 1.0)


def refine(
    sounding: Sounding,
    stacks: Callable[[Array], Array],
    start: Array,
    regulariser: Array,
    *,
    iterate: bool = True,
    caution: float = 1.0,
    guess: Array | None = None,
    rough: bool = False,
) -> Profile | None:
    """The most probable Vs, by Gauss-Newton steps in ln(Vs); None if the start has no solution.

    `stacks` turns rows of Vs into rows of layers. The inverse of LᵀL, for the regulariser L, is the
    prior covariance of ln(Vs). The data's errors are scaled to the scatter that the fit leaves:
    stated ones only upwards. The steps begin at `guess`, if given. Without `iterate` the profile
    only gains its errors. A `rough` fit leads to another: it ends early, and scales no error up.
    """
    found = inverse.gauss_newton(
        Curves(sounding, stacks).of(inverse.Parameterisation.logarithms(start)),
        prior := inverse.Prior(regulariser),
        inverse.Scatter(
            sounding.errors, (least_variance(sounding), 1 if rough else np.inf), caution
        ),
        inverse.State(np.zeros(len(start)) if guess is None else np.log(guess / start)),
        inverse.Steps(
            _ITERATIONS,
            lambda step, _: step / max(np.abs(step).max() / _LONGEST_STEP, 1),
            _TRIALS,
            needless=_CONVERGED if iterate else np.inf,
            final=_ROUGH if rough and caution == 1 else 0,
            unfinished=_UNFINISHED,
        ),
    )
    if found.solution is None:
        return None
    vs, problem = start * np.exp(found.unknowns), found.problem(prior)
    cost = float(np.sum(problem.weigh(found.fit.residual) ** 2))
    return Profile(vs, problem, cost, not found.verdict)


def least_variance(sounding: Sounding) -> float:
    """The smallest factor by which a fit may scale the variances of the data."""
    return _LEAST_SCALE**2 if np.isnan(sounding.stated_error).all() else 1.0


def smooth_error(profile: Profile, change: Array) -> Array:
    """The standard error of a smooth profile: from the noise, and from the detail that it blurs.

    The prior is wide so that the data are free to speak, and would overstate what they cannot see.
    That detail is small where Vs is steady, and large where it changes fast and may hide a step.
    `change` is that of ln(Vs) from knot to knot.
    """
    problem, count = profile.problem, len(profile.vs)
    resolution = problem.resolution(diagonal=False)
    blind = np.eye(count) - resolution
    prior = np.linalg.inv(problem.prior.root.T @ problem.prior.root)
    unseen = blind * np.hypot(_LEAST_DETAIL, _DETAIL_PER_CHANGE * change) / _PRIOR_SPREAD
    return profile.vs * np.sqrt(np.diag(resolution @ blind @ prior + unseen @ prior @ unseen.T))


def smooth_prior(count: int) -> Array:
    """The regulariser for Vs at knots."""
    shape = inverse.grid_regulariser((count,), (_PRIOR_REACH,)).toarray()
    return shape * np.linalg.norm(np.linalg.inv(shape), axis=1) / _PRIOR_SPREAD
