"""The events' steps. Links are many and events few, so the normal equations are formed."""

from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.spatial import KDTree

from xseis import inverse
from xseis.core import Array

from . import _kernels
from ._links import in_space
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
_SETTLED = 0.03
#: Outliers are dropped once the change is within this many times that.
_ROUGHLY = 3


class Normal:
    """The normal equations at one fit, for moves that leave each cluster's centre where it is.

    Both events of a link get the mean of their two slopes, so that it tells only of the step
    between them. What little it says of their common place is mostly the model's error, and would
    shift tight groups by more than the few links between them could resist.
    """

    def __init__(self, fit: Differences) -> None:
        graph, self._squares = fit.graph, fit.weights**2
        self.shape = events, width = graph.shape
        first, second = graph.pairs.T
        self._links = fit.design, graph.first, graph.second, graph.pair
        #: From the sums of the pairs, and then of each event's picks, to the events.
        self._ends = sparse.hstack(
            [_members(first, events) - _members(second, events), sparse.eye_array(events)], "csr"
        )
        blocks = _kernels.pair_normals(*self._links, self._squares, self._ends.shape[1])
        self.own = (abs(self._ends) @ blocks.reshape(len(blocks), -1)).reshape(-1, width, width)
        self.reach = _REACH * graph.nearest(fit.points)
        ridge = np.where(np.arange(width) < TIME, self.reach[:, None], _LOOSE) ** -2.0
        ridge += 1e-10 * np.einsum("eaa->ea", self.own)
        self.own += ridge[:, None] * np.eye(width)

        blocks = -blocks[: len(first)]
        rows, columns = (
            np.r_[a, b, np.arange(events)] for a, b in ((first, second), (second, first))
        )
        blocks = np.concatenate([blocks, blocks, self.own])
        blocks, columns = blocks[order := np.argsort(rows, kind="stable")], columns[order]
        starts = np.searchsorted(rows := rows[order], np.arange(events + 1))
        self.matrix = sparse.bsr_array((blocks, columns, starts), (events * width,) * 2)

        self._cluster, self._means = graph.cluster, graph.cluster_means
        group = np.argsort(KDTree(in_space(fit.points), 1).indices) * min(_GROUPS, events) // events
        self._group, self._sums, count = group, _members(group), group.max() + 1
        coarse = _members(group[rows] * count + group[columns], count**2) @ blocks.reshape(
            len(rows), -1
        )
        coarse = coarse.reshape(count, count, width, width).swapaxes(1, 2)
        self._coarse = linalg.cho_factor(coarse.reshape(count * width, -1), check_finite=False)
        self.inverses = np.linalg.inv(self.own)

    def gradient(self, residual: Array) -> Array:
        sums = _kernels.pair_sums(*self._links, self._squares * residual, self._ends.shape[1])
        return self._ends @ sums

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
    """Differences shape each cluster, whose median event stays where it began."""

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
        steps, converged = normal.solve(normal.gradient(fit.unexplained)[..., None])
        step = self._shortened(steps[..., 0], normal.reach)
        moved = pd.DataFrame((here + step)[:, :TIME]).groupby(graph.cluster)
        drift = moved.transform("median").to_numpy()
        # What the box takes from a move, the origin time must not make up for.
        wanted = self.term.points(here + step)
        held = (wanted.clip(*self.box) - wanted) * self.term.km_per_unit
        step[:, :TIME] += held
        pull = normal.own[:, TIME:, :TIME] @ held[..., None]
        step[:, TIME:] -= np.linalg.solve(normal.own[:, TIME:, TIME:], pull)[..., 0]
        change = np.einsum("ea,eab,eb->e", step, normal.own, step)
        counts = graph.event_sums(graph.gathered(np.ones(len(graph.first)), 1.0))
        self.changes.append(float(np.quantile(change / counts, 0.99)) ** 0.5)
        step[:, :TIME] -= drift
        if self.changes[-1] < _SETTLED * (1 if self.term.strict else _ROUGHLY):
            step[:] = 0
        found = inverse.Solution((here + step).ravel(), gradient=float(not converged))
        return _Solved(problem.matrix, problem.data, problem.prior, found=found)

    def _shortened(self, step: Array, reach: Array) -> Array:
        move = step[:, :TIME]
        length = np.linalg.norm(move, axis=1) + 1e-30
        back = -np.sum(move * self.last, axis=1) > 0.5 * length * np.linalg.norm(
            0 * move + self.last, axis=1
        )
        self.share = np.where(back, self.share / 2, np.minimum(1.5 * self.share, 1))
        self.last = move
        return step * np.minimum(self.share, reach / length)[:, None]


def settle(
    term: DoubleDifferences, box: Array, iterations: int
) -> tuple[Array, Differences, float]:
    """The unknowns (event, unknown) with every event in a box, their fit, and the last change."""
    state = inverse.State(np.zeros(term.graph.shape).ravel())
    for strict, steps in ((False, iterations - iterations // 3), (True, iterations // 3)):
        result = None  # the next fit needs the room
        stepper = _Stepper(term := replace(term, strict=strict), box)
        result = inverse.gauss_newton(
            term, inverse.Prior(), stepper, state, inverse.Steps(steps, needless=1e-300)
        )
        state = inverse.State(result.unknowns)
    assert result is not None
    change = stepper.changes[-1] if result.verdict != inverse.Verdict.UNSOLVED else np.inf
    return state.unknowns.reshape(term.graph.shape), cast(Differences, result.fit), change
