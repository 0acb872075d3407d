"""How deep the data decide a profile: as far as they sense, and as two halves of them agree."""

import numpy as np

from xseis.core import Array, warn

from ._depths import Depths
from ._refine import Profile
from ._sounding import Sounding

#: The share of a datum's sensitivity that lies above the depth that it resolves.
_SENSED = 2 / 3
#: Half of a curve's noise is each period's own. The rest is shared over this range of ln(period).
_SHARED_NOISE = 0.5
#: The search follows the data as would a prior of this spread in ln(Vs), alike over all knots.
_SEARCH_SPREAD = 0.2
#: The rms difference of two halves, in standard errors of the whole. Half a map's variance is blur
#: that both share.
_HALF_CURVES, _HALF_MAPS = 2.0, 2**0.5
#: Halves agree if they differ in ln(Vs) by this little, or by this share of the spread among the
#: nodes at that depth: then they correlate at 0.7. Few nodes have only their spread over depth.
_SMALL, _BESIDE_ANOMALIES, _BESIDE_PROFILE, _MANY_NODES = 0.05, 0.8, 0.5, 10
#: At this many times that difference they correlate at 0.5.
_LOOSELY = 1.25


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
        loose = np.linalg.inv(_SEARCH_SPREAD**2 * np.exp(-apart))
        search = np.linalg.solve(matrix.T @ matrix + problem.damping * loose, matrix.T)
        gain += search - gain @ matrix @ search
    gain *= problem.weigh(sounding.errors) * np.sqrt(problem.damping)
    _, wave, period = np.nonzero(sounding.measured)
    position = np.log(sounding.periods[period])
    shared = np.exp(-np.abs(position[:, None] - position) / _SHARED_NOISE) * (wave[:, None] == wave)
    return np.sqrt(np.sum(gain @ (shared + np.eye(len(wave))) * gain, axis=1) / 2)


def agreed_depth(depths: Depths, vs: Array, noise: Array, sensed: Array, *, mapped: bool) -> Array:
    """How far down, to `sensed` at most, two halves of each node's data would give the same Vs.

    They must agree at that depth, and loosely on average above it. If they agree only loosely
    anywhere, it is the depth at which they agree best. `vs` and `noise` are (node, depth).
    """
    depth, known = depths.regular, np.isfinite(sensed)
    logarithm, seen = np.log(vs[known]), depth <= sensed[known, None]
    if known.sum() >= _MANY_NODES:
        structure = _BESIDE_ANOMALIES * logarithm.std(axis=0)
    else:
        structure = _BESIDE_PROFILE * logarithm.std(axis=1, where=seen, keepdims=True)
    apart = noise[known] * (_HALF_MAPS if mapped else _HALF_CURVES) / np.maximum(structure, _SMALL)
    # No wave is short enough to resolve the very top, which says nothing of what lies beneath.
    counted = depth >= np.minimum(depths.shortest_wavelength / 3, sensed[known, None] / 2)
    possible = seen & counted & (np.cumsum((apart**2 - _LOOSELY**2) * counted, axis=1) <= 0)
    best = apart.min(axis=1, where=possible, initial=_LOOSELY, keepdims=True)
    agree = possible & (apart <= np.maximum(best, 1))
    deepest = (depth * agree).max(axis=1)
    found = sensed.copy()
    found[known] = np.where(deepest < (depth * seen).max(axis=1), deepest, sensed[known])
    if (none := np.sum(found == 0)) > known.sum() / 2:
        warn(
            f"The curves of {none} of {known.sum()} profiles are so uncertain that two halves of "
            "the data would agree at no depth, so their `resolved_depth` is 0. Add data, or "
            "smooth the maps more."
        )
    return found
