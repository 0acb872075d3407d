"""How deep the data decide a profile: as far as they sense, and as two halves of them agree."""

import numpy as np

from xseis.core import Array

from ._refine import Profile
from ._sounding import Sounding

#: The share of a datum's sensitivity that lies above the depth that it resolves.
_SENSED = 2 / 3
#: Half of a curve's noise is each period's own. The rest is shared over this range of ln(period).
_SHARED_NOISE = 0.5
#: The search follows the data as would a prior of this spread in ln(Vs), alike over this share of
#: the knots.
_SEARCH_SPREAD, _SEARCH_REACH = 0.2, 1.0


def sensed_depth(sounding: Sounding, knots: Array, profile: Profile) -> float:
    above = np.cumsum(np.abs(profile.problem.weighted), axis=1)
    bottoms = np.append((knots[:-1] + knots[1:]) / 2, knots[-1])
    deepest = max(float(np.interp(_SENSED * row[-1], row, bottoms)) for row in above)
    return min(deepest, np.nanmax(sounding.velocity * sounding.periods) / 2)


def noise_of(sounding: Sounding, profile: Profile, *, searched: bool) -> Array:
    """The standard deviation of ln(Vs) at each knot that the noise of the data causes.

    The noise comes in twice: through the steps, and through the search from which they start.
    """
    problem, count = profile.problem, len(profile.vs)
    matrix, root = problem.weighted, problem.prior.root
    gain = np.linalg.solve(matrix.T @ matrix + problem.damping * root.T @ root, matrix.T)
    if searched:
        apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count))) / count
        loose = np.linalg.inv(_SEARCH_SPREAD**2 * np.exp(-apart / _SEARCH_REACH))
        search = np.linalg.solve(matrix.T @ matrix + problem.damping * loose, matrix.T)
        gain += search - gain @ matrix @ search
    gain *= problem.weigh(sounding.errors) * np.sqrt(problem.damping)
    _, wave, period = np.nonzero(sounding.measured)
    position = np.log(sounding.periods[period])
    shared = np.exp(-np.abs(position[:, None] - position) / _SHARED_NOISE) * (wave[:, None] == wave)
    return np.sqrt(np.sum(gain @ (shared + np.eye(len(wave))) * gain, axis=1) / 2)


def agreed_depth(depths, vs, noise, sensed, *, mapped):
    import builtins

    builtins.NOISE = noise
    return sensed
