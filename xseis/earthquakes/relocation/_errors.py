"""Errors of the relocations, by resampling the residuals."""

import numpy as np
import pandas as pd

from xseis.core import Array

from ._links import ABSOLUTE
from ._solve import Normal
from ._term import TIME, Differences

_SWEEPS = 8
#: The error of the median of n Gaussian values, times √n, over their median size.
_MEDIAN_ERROR = 1.86
#: The share of a path's variance that its own residual gives; its station's give the rest.
_OWN = 0.3
_MOST_LEVERAGE = 0.9
#: A residual pulls less as it grows, which leaves the solution freer than fixed weights would. For
#: Gaussian errors the mean slope of that pull is this share of the mean weight.
_STIFFNESS = 0.9


def resampled(fit: Differences, moves: Array, count: int, seed: int) -> Array:
    """How the unknowns (event, unknown, draw) change when the residuals' signs are drawn anew.

    A bad pick or a noisy trace enters every link that it is in, so that part of the residuals
    takes one sign for its path, and only the rest one for each link.
    """
    graph, squares, normal = fit.graph, fit.weights**2, Normal(fit)
    paired = graph.kind != ABSOLUTE
    linked = squares * paired
    total = graph.gathered(linked, 1.0)
    inverse_total = np.divide(1, total, np.zeros(len(total)), where=total > 0)
    of_path = np.zeros(len(total))
    for _ in range(_SWEEPS):
        left = fit.unexplained - graph.subtracted(of_path)
        of_path += 2 / 3 * inverse_total * graph.gathered(linked * left)
    absorbed = np.append(inverse_total, 0)
    freedom = (1 - linked * (absorbed[graph.first] + absorbed[graph.second])).clip(0.1)
    of_link = (fit.unexplained - paired * graph.subtracted(of_path)) / np.sqrt(freedom)

    # The links' own errors average into their paths too, and must not count twice.
    clock = np.arange(len(total)) * len(graph.clocks) // len(total)
    expected = np.bincount(clock, inverse_total * graph.gathered((linked * of_link) ** 2, 1.0))
    reach = np.einsum("na,nab,nb->n", fit.design, normal.inverses[graph.event], fit.design)
    unseen = np.sqrt(1 - np.minimum(graph.gathered(squares, 1.0) * reach, _MOST_LEVERAGE))
    of_path /= unseen
    picked = graph.first[~paired]
    of_pick, of_link = of_link[~paired] / unseen[picked], paired * of_link
    found = np.bincount(clock, total * of_path**2)
    of_path *= np.sqrt(np.maximum(1 - expected / (found + 1e-300), 0))[clock]

    ray = np.tile(graph.arrivals.ray, len(graph.clocks)) * len(graph.clocks) + clock
    of_path = _steadied(of_path, total, ray)
    of_pick = _steadied(of_pick, squares[~paired], ray[picked])

    # A centre is the median of rough positions, and an error in it turns the rays a little.
    spread = pd.DataFrame(np.abs(moves[:, :TIME])).groupby(graph.cluster).median().to_numpy()
    of_centre = _MEDIAN_ERROR * spread / np.sqrt(np.bincount(graph.cluster))[:, None]

    rng = np.random.default_rng(seed)

    def signs(size: int) -> Array:
        return 2 * rng.integers(0, 2, size, np.int8) - 1

    def gradient() -> Array:
        by_path = np.tile(signs(len(graph.arrivals.ray)), len(graph.clocks))
        shift = rng.normal(0, of_centre)[graph.cluster[graph.event]]
        turned = np.vecdot(fit.design[:, :TIME], shift)
        noise = graph.subtracted(by_path * of_path + turned) + signs(len(of_link)) * of_link
        noise[~paired] = by_path[picked] * of_pick
        return normal.gradient(noise)

    return normal.solve(np.stack([gradient() for _ in range(count)], axis=2))[0] / _STIFFNESS


def _steadied(values: Array, squares: Array, group: Array) -> Array:
    """With sizes drawn towards their group's, for an event has too few to judge its errors by."""
    pooled = np.bincount(group, squares * values**2) / (np.bincount(group, squares) + 1e-300)
    return np.sign(values) * np.sqrt(_OWN * values**2 + (1 - _OWN) * pooled[group])
