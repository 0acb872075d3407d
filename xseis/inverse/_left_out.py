"""Small dense problems whose unknowns are alike and independent: outliers, and left-out data."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from xseis.core import Array

from ._least_squares import inverse_root
from ._strategies import Scales, likeliest, robust_scatter, robust_weights

_ROUNDS, _ROUNDS_WITH_OFFSETS = 3, 7
#: An offset of more than this many standard errors is let go by the prior.
_TAIL = 2.5
#: The dampings that are tried, as multiples of the likeliest.
_TRIED = 4.0 ** np.arange(-2, 5)
#: How far the natural logarithm of the best damping is expected to be from that of the likeliest.
_LEEWAY = 1.0
#: The most groups that are left out in turn, and the most data in one.
_GROUPS, _MEMBERS = 20, 200


class RobustFit(NamedTuple):
    unknowns: Array
    residual: Array
    weights: Array
    #: The likeliest, and the standard deviation of a datum of unit weight.
    damping: float
    noise: float
    #: The offsets as the prior leaves them; each as it is if it alone is free, and its error.
    offsets: Array
    free_offsets: Array
    offset_errors: Array
    #: S, for which SSᵀ is the inverse of the normal matrix without the offsets.
    root: Array

    def gains(self, matrix: Array, data: Array, shapes: Array) -> tuple[Array, Array]:
        """For each column of `shapes`, as one more free unknown: its size, and the fall in χ²."""
        columns = self.weights[:, None] * np.c_[data, shapes]
        taken = self.root.T @ (matrix.T @ (self.weights[:, None] * columns))
        products = columns.T @ columns - taken.T @ taken
        sizes = products[0, 1:] / np.maximum(np.diag(products)[1:], 1e-30)
        return sizes, sizes * products[0, 1:] / self.noise**2


def robust_fit(
    matrix: Array,
    data: Array,
    scales: Scales,
    errors: Array | None,
    design: Any = None,
    few: bool = False,
) -> RobustFit:
    """As `Evidence` would solve it, but beside offsets, such as stations' delays, that are rare.

    The sparse `design` (datum, offset) adds them to the data. Their prior is heavy-tailed: each
    has the variance of the bulk, unless the data call for its own (Tipping 2001). They start free,
    so that the other unknowns do not take up a large one first. If they are `few`, they tell
    nothing of the bulk.
    """
    rows, size = matrix.shape
    damping = float(np.sum(matrix**2)) / size
    if design is not None:
        matrix = np.hstack([matrix, design.toarray()])
    noise = max(robust_scatter(data), scales.noise)
    weights = np.ones(rows)
    if errors is not None:  # only the wildest fade before there is a model
        weights = robust_weights(data / 2, np.zeros(rows), errors, scales._replace(noise=noise))
    ridge = np.full(matrix.shape[1] - size, 0.1)
    free, spread = np.zeros((2, len(ridge)))
    for _ in range(_ROUNDS if design is None else _ROUNDS_WITH_OFFSETS):
        weighted, penalty = weights[:, None] * matrix, np.r_[np.full(size, damping), ridge]
        root = inverse_root(weighted.T @ weighted + np.diag(penalty))
        found = root @ (root.T @ (weighted.T @ (weights * data)))
        residual, variance = data - matrix @ found, np.sum(root**2, axis=1)
        resolved = np.clip(1 - penalty * variance, 1e-9, 1)
        roughness = float(found[:size] @ found[:size])
        noise, anomaly = likeliest(
            weights * residual, resolved.sum(), roughness, resolved[:size].sum(), scales
        )
        damping, used = noise / anomaly, weights
        if errors is not None:
            weights = robust_weights(residual, np.full(rows, resolved.sum() / rows), errors, scales)
        if design is not None:
            free, own = found[size:] / resolved[size:], noise * variance[size:] / resolved[size:]
            bulk = robust_scatter(free) ** 2 - np.median(own)
            bulk = noise / 4 if few else max(bulk, noise / 100)
            spread = np.sqrt(own + bulk)
            ridge = noise / np.maximum(bulk, free**2 - (_TAIL * spread) ** 2)
    weights, offsets = used, (found[size:], free, spread)
    return RobustFit(
        found[:size], residual, weights, damping, noise**0.5, *offsets, root[:size, :size]
    )


class LeftOut(NamedTuple):
    """How well left-out data are predicted, at each of some dampings."""

    dampings: Array
    #: (damping, unknown).
    unknowns: Array
    #: Of single data: the weighted mean square, and the plain mean size.
    mean_square: Array
    mean_abs: Array
    #: The weighted mean square of whole groups.
    in_groups: Array
    #: Roughly minus the logarithm of each damping's probability.
    cost: Array
    resolved: Array


def left_out(matrix: Array, data: Array, fit: RobustFit, groups: Sequence[Array]) -> LeftOut:
    """Leave out each datum, and each group of rows, exactly and without solving again.

    With H the matrix that takes data to their fit, rows that are left out have the residuals
    (I - H)⁻¹r of their own block. One eigendecomposition gives H at every damping.
    """
    matrix, data = fit.weights[:, None] * matrix, fit.weights * data
    dampings = fit.damping * _TRIED
    wide = len(matrix) < matrix.shape[1]
    values, vectors = linalg.eigh(matrix @ matrix.T if wide else matrix.T @ matrix, driver="evd")
    seen = values > min(1e-2 * dampings[0], 1e-6 * values[-1])
    values, vectors = values[seen], vectors[:, seen]
    if wide:
        vectors = matrix.T @ vectors / np.sqrt(values)
    images, gains = matrix @ vectors, 1 / (values + dampings[:, None])
    amplitudes = gains * (data @ images)
    residual = data - amplitudes @ images.T
    alone = residual / np.maximum(1 - gains @ images.T**2, 1e-9)
    singly, sizes = np.mean(alone**2, axis=1), np.abs(alone / fit.weights).mean(axis=1)

    squares = []
    for rows in groups[:: -(-len(groups) // _GROUPS)]:
        own = images[rows := rows[:_MEMBERS]]
        block = (1 + 1e-9) * np.eye(len(rows)) - (own * gains[:, None]) @ own.T
        squares.append(np.linalg.solve(block, residual[:, rows, None])[..., 0] ** 2)
    in_groups = np.hstack(squares).mean(axis=1)
    # Data of one group share errors, so that they tell less than their number says.
    independent = min(len(data), 4 * len(groups))
    cost = independent / 4 * np.log((singly + 1e-30) * (in_groups + 1e-30))
    cost += (np.log(_TRIED) / _LEEWAY) ** 2 / 2
    return LeftOut(dampings, amplitudes @ vectors.T, singly, sizes, in_groups, cost, gains @ values)


def smooth_dampings(trials: Sequence[LeftOut], places: Array, heard: Array) -> Array:
    """The best damping of each problem, for itself and for those whose `places` are within about 1.

    Only those that are `heard` sway the others. The dampings are powers of two, so that a small
    change in one problem seldom moves its neighbours.
    """
    from scipy.interpolate import PchipInterpolator

    tried = np.log2([each.dampings for each in trials])
    powers = np.arange(np.floor(tried.min()), np.ceil(tried.max()) + 1)
    costs = []
    for own, each in zip(tried, trials, strict=True):
        within = np.clip(powers, own[0], own[-1])
        cost = PchipInterpolator(own, each.cost - each.cost.min())(within) + abs(powers - within)
        costs.append(np.sqrt(1 + cost))  # so that no one problem rules its neighbours
    nearness = np.exp(-((places[:, None] - places) ** 2) / 2)
    nearness *= heard | np.eye(len(places), dtype=bool)
    return 2 ** powers[np.argmin(nearness @ costs, axis=1)]
