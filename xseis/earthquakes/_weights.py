"""Weights that allow for the model's errors as well as the picks'.

A residual's variance is taken as (1 - f)/w² + f + (R/R₀)^2k, for a pick of weight w at a distance R.
The share f, which no care in picking removes, and the growth with distance are the likeliest of a
few choices. The given weights stand unless the residuals speak clearly against them.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from xseis.core import Array

from ._arrivals import Arrivals
from ._solution import Solution
from ._tables import arc

_SHARES = (0.0, 0.5, 0.8, 0.95)
_POWERS = (1, 2)
#: R₀ over the median distance.
_REACHES = (0.5, 0.7, 1.0, 1.4, 2.0, 3.0)
#: The gain in log likelihood that each departure from the given weights must bring: in all, and
#: for each pick, because with many picks even a trifle is significant.
_CLEAR, _CLEAR_A_PICK = 3.0, 0.005
_FREEDOM = 3
_MOST_PICKS = 20_000


@dataclass(frozen=True)
class ErrorModel:
    share: float = 0.0
    reach: float = np.inf
    power: float = 1

    def growth(self, distance: Array) -> Array:
        return (distance / self.reach) ** self.power

    def weights(self, arrivals: Arrivals, distance: Array) -> Array:
        typical = np.median(arrivals.stated)
        variance = (1 - self.share) * (typical / arrivals.stated) ** 2 + self.share
        factor = arrivals.phase_weights[arrivals.phase]
        return factor * typical / np.sqrt(variance + self.growth(distance) ** 2)

    def applied(self, arrivals: Arrivals, points: Array) -> Arrivals:
        return replace(arrivals, weight=self.weights(arrivals, distances(arrivals, points)))


def distances(arrivals: Arrivals, points: Array) -> Array:
    """km from each pick's event to its station."""
    events, stations = points[arrivals.event], arrivals.stations[arrivals.station]
    return np.hypot(arc(events, stations), events[:, 0] - stations[:, 0])


def likeliest_errors(solution: Solution) -> ErrorModel:
    """The error model under which the residuals are likeliest, each event having its own scale."""
    sampled = (
        np.arange(len(solution.events.points)) % -(-len(solution.residual) // _MOST_PICKS) == 0
    )
    solution = solution.of_events(sampled)
    arrivals, scatter = solution.arrivals, solution.events.scatter
    event, count = arrivals.event, np.diff(arrivals.starts)
    distance = distances(arrivals, solution.events.points)
    freedom = 1 - solution.leverage
    # A pick that draws its event to itself hides its error; and no model is exact.
    squares = solution.residual**2 / np.maximum(freedom, 0.05) + (0.1 * scatter[event]) ** 2

    def log_likelihood(model: ErrorModel) -> float:
        """Under Student's t, which outliers do not rule."""
        weight = model.weights(arrivals, distance)
        scaled, variance = weight**2 * squares, scatter**2
        for _ in range(8):
            pull = (_FREEDOM + 1) / (_FREEDOM + scaled / variance[event])
            variance = arrivals.event_sums(pull * scaled) / count
        each = np.log(weight**2 / variance[event])
        each -= (_FREEDOM + 1) * np.log1p(scaled / variance[event] / _FREEDOM)
        departures = (model.share > 0) + np.isfinite(model.reach)
        return freedom @ each / 2 - departures * max(_CLEAR, _CLEAR_A_PICK * len(each))

    growths = [(np.inf, 1), *itertools.product(np.median(distance) * np.array(_REACHES), _POWERS)]
    shares = _SHARES if np.ptp(arrivals.stated) else _SHARES[:1]
    return max(
        (ErrorModel(share, *growth) for share in shares for growth in growths), key=log_likelihood
    )
