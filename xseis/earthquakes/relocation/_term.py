"""Differential times as a term in the events' places and times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from xseis import inverse
from xseis.core import KM_PER_DEGREE, Array

from .._arrivals import Arrivals
from .._tables import TimeTables
from . import _kernels
from ._links import ABSOLUTE, FORMED, LISTED, MEASURED, Links, in_space
from ._times import Rings
from ._weights import Weighting, weighting

#: The column of an event's origin time. Those before it are km down, north and east.
TIME = 3
_FEW = 2


@dataclass(frozen=True)
class Graph:
    """How links join paths, and paths events.

    A path runs from an event to a station, in one phase. It is listed once for each of the
    `clocks`: given delays may count from other origins than the picks, so each kind of them has
    one more unknown for every event.
    """

    arrivals: Arrivals
    #: The kind of link that each clock serves. The last is that of the picks.
    clocks: Array
    first: Array
    second: Array
    kind: Array
    #: The two events (pair, end) of each pair, and each link's pair. A pick's is its event's
    #: number, counted on from the last pair.
    pairs: Array
    pair: Array

    @classmethod
    def of(cls, arrivals: Arrivals, first: Array, second: Array, kind: Array) -> "Graph":
        events, paths, paired = len(arrivals.event_index), len(arrivals.ray), kind != ABSOLUTE
        key = arrivals.event[first[paired]] * events + arrivals.event[second[paired]]
        keys = np.unique(key)
        pair = (len(keys) + arrivals.event[first]).astype(np.int32)
        pair[paired] = np.searchsorted(keys, key)
        clocks = np.union1d(np.unique(kind[kind < FORMED]), [FORMED])
        start = paths * np.searchsorted(clocks, np.minimum(kind, FORMED)).astype(np.int32)
        pairs = np.column_stack(np.divmod(keys, events))
        return cls(arrivals, clocks, first + start, second + start, kind, pairs, pair)

    @property
    def shape(self) -> tuple[int, int]:
        """Of the unknowns: (event, unknown)."""
        return len(self.arrivals.event_index), TIME + len(self.clocks)

    @cached_property
    def event(self) -> Array:
        """Of each path."""
        return np.tile(self.arrivals.event, len(self.clocks))

    @cached_property
    def cluster(self) -> Array:
        """For each event, the number of the group that its links reach."""
        joins = sparse.coo_array((np.ones(len(self.pairs)), self.pairs.T), self.shape[:1] * 2)
        return connected_components(joins, directed=False)[1]

    @cached_property
    def cluster_means(self) -> sparse.csr_array:
        """The matrix from values of the events to the mean of each cluster."""
        share = 1 / np.bincount(self.cluster)[self.cluster]
        return sparse.csr_array((share, (self.cluster, np.arange(len(share)))))

    @cached_property
    def site(self) -> Array:
        """For each pick, a number that it shares with those of its cluster, station and phase."""
        arrivals = self.arrivals
        path = self.first[self.kind == ABSOLUTE] % len(arrivals.ray)
        key = (
            self.cluster[arrivals.event[path]].astype(np.int64) * 2 * len(arrivals.stations)
            + arrivals.ray[path]
        )
        return np.unique(key, return_inverse=True)[1]

    def distances(self, points: Array) -> Array:
        """km along each of the arrivals."""
        arrivals = self.arrivals
        rays = in_space(points)[arrivals.event] - in_space(arrivals.stations)[arrivals.station]
        return np.linalg.norm(rays, axis=1)

    def nearest(self, points: Array) -> Array:
        """km from each event to its nearest station, but at least a tenth of the mean."""
        arrivals, distance = self.arrivals, self.distances(points)
        mean = arrivals.event_sums(distance) / np.diff(arrivals.starts)
        return np.maximum(np.minimum.reduceat(distance, arrivals.starts[:-1]), mean / 10)

    def subtracted(self, values: Array) -> Array:
        """From values of the paths to those of the links."""
        return _kernels.subtracted(self.first, self.second, values)

    def gathered(self, values: Array, sign: float = -1.0) -> Array:
        """The transpose of `subtracted`; or, with a sign of 1, each path's plain sum."""
        return _kernels.gathered(self.first, self.second, values, sign, len(self.event))

    def event_sums(self, values: Array) -> Array:
        """From values of the paths (path, ...) to their events' sums."""
        by_clock = values.reshape(len(self.clocks), -1, *values.shape[1:])
        return self.arrivals.event_sums(by_clock.sum(axis=0))


@dataclass(frozen=True)
class DoubleDifferences(inverse.Term):
    """Its model is each event's move from `start`, its later origin, and its clocks' offsets."""

    graph: Graph
    links: Links
    tables: TimeTables | Rings
    start: Array
    #: Whether outliers have no weight at all. An event that is still far off needs them.
    strict: bool = False

    def at(self, model: Array, own: None = None) -> "Differences":
        return Differences(self, model.reshape(self.graph.shape))

    def points(self, model: Array) -> Array:
        return self.start + model[:, :TIME] / self.km_per_unit

    @cached_property
    def km_per_unit(self) -> Array:
        east = KM_PER_DEGREE * np.cos(np.radians(self.start[:, 1]))
        return np.column_stack([1 + 0 * east, KM_PER_DEGREE + 0 * east, east])


class Differences(inverse.Linearised):
    """The links' residuals with the events in some places, and the weights that these suggest."""

    def __init__(self, term: DoubleDifferences, model: Array) -> None:
        self.graph = graph = term.graph
        self.links, self.points, self._strict = term.links, term.points(model), term.strict
        times, slopes = term.tables.predict(graph.arrivals, self.points)
        clocks = len(graph.clocks)
        offsets = np.repeat(np.eye(clocks, clocks - 1), len(times), axis=0)
        #: The derivatives of each path's arrival by its event's unknowns.
        self.design = np.c_[np.tile(slopes, (clocks, 1)), np.ones(len(offsets)), offsets]
        late = np.vecdot(self.design[:, TIME:], model[graph.event, TIME:])
        self.residual = self.links.delay - graph.subtracted(np.tile(times, clocks) + late)

    @cached_property
    def unexplained(self) -> Array:
        """The residuals, with the picks' less the delay of their station for their cluster."""
        left, picked, site = self.residual.copy(), self.graph.kind == ABSOLUTE, self.graph.site
        squares = self.weights[picked] ** 2
        delay = np.bincount(site, squares * left[picked]) / (np.bincount(site, squares) + 1e-300)
        left[picked] -= delay[site]
        return left

    @cached_property
    def weighting(self) -> Weighting:
        graph, ends = self.graph, in_space(self.points)[self.graph.pairs]
        apart = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).astype(np.float32)
        apart = np.pad(apart, (0, graph.shape[0]))[graph.pair]
        left, picks = self.residual.copy(), np.flatnonzero(graph.kind == ABSOLUTE)
        # The median of a station's few picks would leave nothing of them, as if they were perfect.
        fellows = np.bincount(graph.site)[graph.site]
        left[picks] -= (fellows > _FEW) * pd.Series(left[picks]).groupby(graph.site).transform(
            "median"
        ).to_numpy()
        found = weighting(self.links, left, apart, int(np.prod(graph.shape)), self._strict)
        found.weights[picks] *= np.sqrt(1 - 1 / fellows)
        # A pick that is in many differences is still only one measurement.
        uses = np.append(graph.gathered((graph.kind != ABSOLUTE) * 1.0, 1.0), 0)
        picked = (graph.kind == LISTED) | (graph.kind == FORMED)
        shared = uses[graph.first[picked]] + uses[graph.second[picked]]
        found.weights[picked] *= np.sqrt(4 / (shared + 2))
        # Far onsets are emergent, and their rays are those that the model knows least.
        distance, picked = graph.distances(self.points), graph.kind != MEASURED
        distance = distance[graph.first[picked] % len(distance)]
        found.weights[picked] *= np.sqrt(2 / (1 + (distance / np.median(distance)) ** 2))
        return found

    @property
    def weights(self) -> Array:  # type: ignore[override]
        return self.weighting.weights

    @property
    def misfit(self) -> float:
        return float(np.median(np.abs(self.residual[self.graph.kind != ABSOLUTE])))

    @property
    def derivative(self) -> inverse.Operator:
        graph, design = self.graph, self.design
        return inverse.Operator(
            (len(graph.first), int(np.prod(graph.shape))),
            lambda x: graph.subtracted(np.vecdot(design, x.reshape(graph.shape)[graph.event])),
            lambda y: graph.event_sums(design * graph.gathered(y)[:, None]).ravel(),
        )

    def follow(self, step: Array) -> None:
        return None
