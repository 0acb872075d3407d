"""Damping and data weights that the data choose for themselves."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from xseis.core import Array

from ._least_squares import LeastSquares

_MOST_ROUNDS = 12
_SETTLED = 0.1
#: Standard deviations at which a residual's weight has halved.
_OUTLIER = 3.0
#: The expected anomaly counts as much as this many resolved unknowns.
_PRIOR_WEIGHT = 4
_MAD_TO_SIGMA = 1.4826


class Scales(NamedTuple):
    """The least noise to expect, and the likely size of Lm. They decide only if data are few."""

    noise: float
    anomaly: float


class Fit(NamedTuple):
    model: Array
    error: Array
    weights: Array
    leverage: Array
    damping: float

    def problem(self, matrix: Any, data: Array, regulariser: Any) -> LeastSquares:
        """The problem that these weights and this damping pose."""
        weighted = sparse.diags_array(self.weights) @ matrix
        return LeastSquares(weighted, self.weights * data, regulariser, self.damping)


def tuned_fit(
    matrix: Any,
    data: Array,
    regulariser: Any,
    scales: Scales,
    *,
    errors: Array | None = None,
    weights: Array | None = None,
    damping: float | None = None,
    solver: str = "lsqr",
    start: Fit | None = None,
) -> Fit:
    """Solve, and retune the damping and the weights until both settle.

    Without `damping`, it is the point of the trade-off curve at which the data are likeliest
    (MacKay 1992): the variance of the noise over that of the anomalies. With `errors`, which may
    be zeros, data are weighted by them and outliers fade. Otherwise the `weights` hold.
    A typical weight is 1.
    """
    rows, unknowns = matrix.shape
    if start is None:
        weights = np.ones(rows) if weights is None else weights
        first = float(matrix.power(2).sum()) / unknowns if damping is None else damping
        start = Fit(np.zeros(unknowns), np.zeros(unknowns), weights, np.zeros(rows), first)
    fit = start
    for round_ in range(1, _MOST_ROUNDS + 1):
        problem = fit.problem(matrix, data, regulariser)
        model = {"lsqr": problem.lsqr, "subspace": problem.subspace}[solver](fit.model)
        variance, leverage = problem.posterior()
        residual, resolved = data - matrix @ model, leverage.sum()
        noise = (np.sum((fit.weights * residual) ** 2) + scales.noise**2) / (rows - resolved + 1)
        roughness = np.sum((regulariser @ model) ** 2)
        anomaly = (roughness + _PRIOR_WEIGHT * scales.anomaly**2) / (resolved + _PRIOR_WEIGHT)
        fit = fit._replace(model=model, error=np.sqrt(noise * variance), leverage=leverage)

        likeliest = float(noise / anomaly) if damping is None else damping
        weights = fit.weights if errors is None else _weights(residual, leverage, errors, scales)
        moved = np.percentile(np.abs(weights - fit.weights), 99)
        settled = moved < _SETTLED and abs(likeliest - fit.damping) <= _SETTLED * fit.damping
        if settled or round_ == _MOST_ROUNDS:
            break
        fit = fit._replace(weights=weights, damping=likeliest)
    return fit


def robust_scatter(residual: Array) -> float:
    """The standard deviation of residuals about zero, unmoved by outliers."""
    return float(_MAD_TO_SIGMA * np.median(np.abs(residual)))


def _weights(residual: Array, leverage: Array, errors: Array, scales: Scales) -> Array:
    # A datum that pulls the model to itself hides part of its residual.
    residual = residual / np.sqrt(np.maximum(1 - leverage, 0.05))
    scatter = robust_scatter(residual)
    unexplained = max(scatter**2 - np.median(errors) ** 2, scales.noise**2)
    sigma = np.sqrt(errors**2 + unexplained)
    return np.median(sigma) / sigma / np.sqrt(1 + (residual / (_OUTLIER * sigma)) ** 4)
