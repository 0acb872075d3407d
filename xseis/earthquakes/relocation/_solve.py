"""The events' steps. Links are many and events few, so the normal equations are formed."""

from dataclasses import dataclass, field
from typing import cast

import numpy as np
from scipy import linalg, sparse
from scipy.spatial import KDTree

from xseis import inverse
from xseis.core import Array

from . import _kernels
from ._links import ABSOLUTE, in_space
from ._term import TIME, Differences, DoubleDifferences

#: So many groups of neighbours are solved for directly, which takes the slow modes out of the
#: conjugate gradients. With no more events than this, that is the whole solution.
_GROUPS = 320
_MOST_PRODUCTS, _TOLERANCE = 300, 1e-3
#: A step is damped towards this share of the way to the event's nearest station, and cut at that.
_REACH = 0.5
#: Seconds over which the origins' damping acts; it only keeps the equations regular.
_LOOSE = 100.0
#: The events have settled when a step changes the times by this share of their errors.
_SETTLED = 0.02


class Normal:
    """The normal equations at one fit, for moves that leave each cluster's centre where it is.

    Differences do see a centre, but so faintly that the model's errors would decide it.
    """

    def __init__(self, fit: Differences) -> None:
        graph, design, squares = fit.graph, fit.design, fit.weights**2
        self.shape = events, width = graph.shape
        by_path = graph.gathered(squares, 1.0)[:, None] * design
        self.own = np.stack([graph.event_sums(by_path * each[:, None]) for each in design.T], 1)
        arrivals = graph.arrivals
        rays = in_space(fit.points)[arrivals.event] - in_space(arrivals.stations)[arrivals.station]
        distance = np.linalg.norm(rays, axis=1)
        typical = arrivals.event_sums(distance) / np.diff(arrivals.starts)
        nearest = np.minimum.reduceat(distance, arrivals.starts[:-1])
        self.reach = _REACH * np.maximum(nearest, 0.1 * typical)
        ridge = np.where(np.arange(width) < TIME, self.reach[:, None], _LOOSE) ** -2.0
        ridge += 1e-10 * np.einsum("eaa->ea", self.own)
        self.own += ridge[:, None] * np.eye(width)

        first, second = graph.pairs.T
        blocks = _kernels.couplings(
            design, graph.first, graph.second, graph.pair, squares, len(first)
        )
        rows, columns = (np.r_[a, b, np.arange(events)] for a, b in ((first, second), (second, first)))
        blocks = np.concatenate([blocks, blocks.transpose(0, 2, 1), self.own])
        blocks, columns = blocks[order := np.argsort(rows, kind="stable")], columns[order]
        starts = np.searchsorted(rows := rows[order], np.arange(events + 1))
        self.matrix = sparse.bsr_array((blocks, columns, starts), (events * width,) * 2)

        self._cluster, self._means = graph.cluster, graph.cluster_means
        group = np.argsort(KDTree(in_space(fit.points), 1).indices) * min(_GROUPS, events) // events
        self._group, self._sums, count = group, _members(group), group.max() + 1
        coarse = _members(group[rows] * count + group[columns], count**2) @ blocks.reshape(len(rows), -1)
        coarse = coarse.reshape(count, count, width, width).swapaxes(1, 2)
        self._coarse = linalg.cho_factor(coarse.reshape(count * width, -1), check_finite=False)
        self.inverses = np.linalg.inv(self.own)

    def solve(self, gradients: Array) -> tuple[Array, bool]:
        """The steps for some gradients (event, unknown, case), and whether all converged."""

        def dot(one: Array, other: Array) -> Array:
            return np.einsum("eac,eac->c", one, other) + 1e-300

        left, found = self._centred(gradients.copy()), np.zeros(gradients.shape)
        direction = self._rough(left)
        size = first = dot(left, direction)
        for _ in range(_MOST_PRODUCTS):
            image = self.matrix @ direction.reshape(self.matrix.shape[1], -1)
            image = self._centred(image.reshape(left.shape))
            length = size / dot(direction, image)
            found += length * direction
            left -= length * image
            rough = self._rough(left)
            size, last = dot(left, rough), size
            if np.all(size <= _TOLERANCE**2 * first + 1e-200):
                return found, True
            direction = rough + size / last * direction
        return found, False

    def _centred(self, values: Array) -> Array:
        places = values[:, :TIME].reshape(len(values), -1)
        values[:, :TIME] -= (self._means @ places)[self._cluster].reshape(len(values), TIME, -1)
        return values

    def _rough(self, values: Array) -> Array:
        sums = (self._sums @ values.reshape(len(values), -1)).reshape(-1, values.shape[2])
        smooth = linalg.cho_solve(self._coarse, sums, check_finite=False)
        smooth = smooth.reshape(-1, *values.shape[1:])[self._group]
        return self._centred(smooth + self.inverses @ values if len(values) > _GROUPS else smooth)


def _members(group: Array, count: int | None = None) -> sparse.csr_array:
    """The matrix that sums over each group."""
    shape = count or group.max() + 1, len(group)
    return sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))), shape)


@dataclass(frozen=True)
class _Solved(inverse.LeastSquares):
    found: inverse.Solution | None = None

    def solve(self) -> inverse.Solution:
        return cast(inverse.Solution, self.found)


@dataclass
class _Stepper:
    """Differences shape each cluster, and the picks' own times then move it as a whole."""

    term: DoubleDifferences
    box: Array
    #: Of each event's step; halved when it turns back, as it may for ever across an interface.
    share: Array | float = 1.0
    last: Array | float = 0.0
    #: How much each step changed the median event's times, in units of their errors.
    changes: list[float] = field(default_factory=list)

    def __call__(self, problem: inverse.LeastSquares, fit: inverse.Linearised) -> _Solved:
        fit, graph = cast(Differences, fit), self.term.graph
        normal, here = Normal(fit), cast(Array, problem.start).reshape(graph.shape)
        gradient = fit.derivative.T @ (fit.weights**2 * fit.residual)
        steps, converged = normal.solve(gradient.reshape(*graph.shape, 1))
        step = self._shortened(steps[..., 0] + _moves_of_clusters(fit, steps), normal.reach)
        # What the box takes from a move, the origin time must not make up for.
        wanted = self.term.points(here + step)
        held = (wanted.clip(*self.box) - wanted) * self.term.km_per_unit
        step[:, :TIME] += held
        pull = normal.own[:, TIME:, :TIME] @ held[..., None]
        step[:, TIME:] -= np.linalg.solve(normal.own[:, TIME:, TIME:], pull)[..., 0]
        change = (fit.weights * (fit.derivative @ step.ravel())) ** 2
        by_event = graph.event_sums(graph.gathered(change, 1.0))
        counts = graph.event_sums(graph.gathered(np.ones(len(change)), 1.0))
        self.changes.append(float(np.quantile(by_event / counts, 0.99)) ** 0.5)
        if self.changes[-1] < _SETTLED:
            step[:] = 0
        found = inverse.Solution((here + step).ravel(), gradient=float(not converged))
        return _Solved(problem.matrix, problem.data, problem.prior, found=found)

    def _shortened(self, step: Array, reach: Array) -> Array:
        move = step[:, :TIME]
        length = np.linalg.norm(move, axis=1) + 1e-30
        back = -np.sum(move * self.last, axis=1) > 0.5 * length * np.linalg.norm(0 * move + self.last, axis=1)
        self.share = np.where(back, self.share / 2, np.minimum(1.5 * self.share, 1))
        self.last = move
        return step * np.minimum(self.share, reach / length)[:, None]


def _moves_of_clusters(fit: Differences, step: Array) -> Array:
    """For each event, the move of its whole cluster that best fits the picks after a step."""
    graph, moves = fit.graph, np.zeros(fit.graph.shape)
    if (picks := graph.kind == ABSOLUTE).any():
        paths = graph.first[picks]
        design, event = fit.design[paths], graph.event[paths]
        left = fit.residual[picks] - np.vecdot(design, step[event, :, 0])
        clusters, owner = np.unique(graph.cluster[event], return_inverse=True)
        found = np.zeros((graph.cluster.max() + 1, TIME + 1))
        whole = inverse.Elimination(design[:, : TIME + 1], owner, fit.weights[picks])
        found[clusters] = whole.solve(left)
        moves[:, : TIME + 1] = found[graph.cluster]
    return moves


def settle(term: DoubleDifferences, box: Array, iterations: int) -> tuple[Array, Differences, float]:
    """The unknowns (event, unknown) with every event in a box, their fit, and the last change."""
    stepper, start = _Stepper(term, box), inverse.State(np.zeros(term.graph.shape).ravel())
    steps = inverse.Steps(iterations, needless=1e-300)
    result = inverse.gauss_newton(term, inverse.Prior(), stepper, start, steps)
    change = stepper.changes[-1] if result.verdict != inverse.Verdict.UNSOLVED else np.inf
    return result.unknowns.reshape(term.graph.shape), cast(Differences, result.fit), change
