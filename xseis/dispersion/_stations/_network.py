"""Stations joined by pairs, and the clocks that best explain the pairs' shifts."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xseis.core import Array

#: Of the typical period: a smaller clock error does not matter, and uneven sources can give it.
HARMLESS = 0.05
#: The most log-odds that one pair gives, and the share of pairs that show something else.
_MOST_PER_PAIR, _STRAY = 8.0, 0.1


class Estimate(NamedTuple):
    """Along station: a value or NaN, its error, where it is a fault, and where that is sure."""

    value: Array
    error: Array
    faulty: Array
    sure: Array

    @classmethod
    def unknown(cls, count: int) -> "Estimate":
        return cls(*np.full((2, count), np.nan), *np.zeros((2, count), bool))

    def where(self, keep: Array, other: "Estimate | None" = None) -> "Estimate":
        other = other or self.unknown(len(keep))
        return Estimate(*(np.where(keep, *both) for both in zip(self, other, strict=True)))


@dataclass(frozen=True)
class Network:
    """The index of each pair's two stations, and a mask of the stations that are trusted."""

    source: Array
    receiver: Array
    trusted: Array

    @property
    def size(self) -> int:
        return len(self.trusted)

    @cached_property
    def ends(self) -> Array:
        """Every source, then every receiver. Values "at the ends" are in this order."""
        return np.r_[self.source, self.receiver]

    @cached_property
    def members(self) -> list[Array]:
        """For each station, its places in `ends`."""
        order = np.argsort(self.ends, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.ends, minlength=self.size))[:-1])

    def of(self, pairs: Array) -> "Network":
        return Network(self.source[pairs], self.receiver[pairs], self.trusted)

    def across(self, values: Array) -> Array:
        """The receiver's value less the source's."""
        return values[..., self.receiver] - values[..., self.source]

    def touching(self, stations: Array) -> Array:
        return stations[self.source] | stations[self.receiver]

    def total(self, at_ends: Array) -> Array:
        """Each station's sum of values (end, ...)."""
        from scipy import sparse

        count = len(self.ends)
        ones = np.ones(count, np.float32)
        return sparse.csr_array((ones, (self.ends, np.arange(count))), (self.size, count)) @ at_ends

    def groups(self) -> Array:
        """A label that is shared by the stations that pairs connect."""
        from scipy import sparse

        links = (np.ones(len(self.source)), (self.source, self.receiver))
        return sparse.csgraph.connected_components(sparse.coo_array(links, (self.size,) * 2))[1]


def spread(values: Array, weights: Array | None = None) -> float:
    """A standard deviation about zero that outliers do not move. Of nothing, zero."""
    weights = np.where(np.isfinite(values), 1.0 if weights is None else weights, 0)
    if not weights.any():
        return 0.0
    order = np.argsort(np.abs(values))
    middle = np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)
    return 1.4826 * abs(float(values[order[middle]]))


def station_errors(network: Network, residuals: Array, weights: Array, floor: float) -> Array:
    """The standard error of each station's weighted mean, from its pairs' residuals at the ends.

    A station with few pairs borrows the scatter of the whole array.
    """
    total, squares = network.total(weights), network.total(weights**2)
    count = total**2 / np.maximum(squares, 1e-30)
    own = network.total(weights * residuals**2) / np.maximum(total, 1e-30)
    pooled = max(spread(residuals, weights), floor) ** 2
    variance = (count * own + 3 * pooled) / (count + 2)
    return np.sqrt(variance / np.where(total > 0, count, np.nan))


def is_precise(offset: Array, error: Array, period: float) -> Array:
    """Whether taking out a clock's offset would leave a small part of it, and of a period."""
    return error < np.clip(np.abs(offset) / 5, HARMLESS * period / 2, 2 * HARMLESS * period)


def capped(evidence: Array) -> Array:
    """Log-odds (pair, shift) as they may be added up: a stray arrival misleads a whole trace."""
    most = np.maximum(evidence.max(axis=1, keepdims=True), _MOST_PER_PAIR)
    return np.log(_STRAY + (1 - _STRAY) * np.exp(evidence * (_MOST_PER_PAIR / most)))


def nearest_peaks(curves: Array, start: Array, reach: int) -> tuple[Array, Array]:
    """The place, between samples, and the height of each curve's peak within reach of `start`."""
    rows = np.arange(len(curves))
    near = np.clip(start[:, None] + np.arange(-reach, reach + 1), 1, curves.shape[1] - 2)
    best = near[rows, curves[rows[:, None], near].argmax(axis=1)]
    left, peak, right = (curves[rows, best + side].astype(float) for side in (-1, 0, 1))
    bend = np.minimum(left - 2 * peak + right, -1e-12)
    return best + np.clip((left - right) / (2 * bend), -0.5, 0.5), peak


def settle_clocks(
    network: Network, curves: Array, cost: float, slack: int
) -> tuple[Array, Array, Array]:
    """Move as few clocks as explain the pairs, whole samples at a time.

    `curves` (pair, shift) hold the evidence for each shift, with zero in the middle. Moving a clock
    by more than `slack` must gain `cost`. With trusted stations, the others are tied to them one by
    one, so that most may be wrong. Returns the clocks, each station's evidence (station, shift)
    given the others, and which stations are tied.
    """
    count, half = len(curves), curves.shape[1] // 2
    shifts = np.arange(-half, half + 1)
    at_ends = np.concatenate([curves[:, ::-1], curves])
    at_ends[:, [0, -1]] = 0
    tied = network.trusted.copy() if network.trusted.any() else np.ones(network.size, bool)
    partners = np.roll(network.ends, count)
    scores = network.total(at_ends * tied[partners, None])
    clocks, gains, wishes = (np.zeros(network.size, kind) for kind in (int, float, int))

    def weigh(stations: Array) -> None:
        own = scores[stations]
        still, best = own[:, half - slack : half + slack + 1].max(axis=1), own.max(axis=1) - cost
        wishes[stations] = np.where(best > still, shifts[own.argmax(axis=1)], 0)
        now = own[np.arange(len(own)), half + clocks[stations]] - cost
        now = np.where(tied[stations], np.where(clocks[stations] == 0, still, now), 0)
        gains[stations] = np.where(network.trusted[stations], 0, np.maximum(best, still) - now)

    weigh(np.arange(network.size))
    for _ in range(4 * network.size):
        waiting = np.where(tied, 0, gains)
        station = int(np.argmax(waiting if waiting.max() > 1e-3 else gains))
        if gains[station] <= 1e-3:
            break
        far = (network.members[station] + count) % (2 * count)
        old, new = (
            at_ends[far][:, np.clip(half + shifts - clock, 0, 2 * half)]
            for clock in (clocks[station], wishes[station])
        )
        np.add.at(scores, network.ends[far], new - old * tied[station])
        clocks[station], tied[station] = wishes[station], True
        weigh(np.r_[station, network.ends[far]])
    return clocks, scores, tied
