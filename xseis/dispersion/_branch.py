"""The whole number of cycles that a measured phase lacks, chosen once for each segment.

Each candidate is weighed by what is known of its phase velocity c, and of c/U, where the group
velocity U is the same for all candidates. Long periods count most, as the candidates lie farthest
apart there. At first only physics and the user's reference speak. The segments that they settle
then tell what to expect of the rest, and so the choice spreads from short paths to long ones.
"""

from typing import NamedTuple

import numpy as np

from xseis.core import Array

from ._expectation import Expectation, PathMaps, from_other_pairs
from ._measure import Arrivals

_PASSES = 6
#: The chosen branch must be this much likelier than all the others together.
_ODDS = 9.0
_CANDIDATES = 25
_TAILS = 4
#: ln(c/U) on Earth: its commonest value, how fast it grows rare below that, and above.
_USUAL_RATIO, _BELOW, _ABOVE = 0.07, 0.05, 0.09
_REFERENCE_SPREAD = 0.04
_FASTEST = 7.0


class Branches(NamedTuple):
    """For each (pair, segment): the cycles to add, and whether the choice is beyond doubt."""

    cycles: Array
    settled: Array

    def of(self, arrivals: Arrivals) -> tuple[Array, Array]:
        """kr at each measurement, NaN outside segments; and where it is settled."""
        cycles, settled = (np.take_along_axis(each, arrivals.segment, 1) for each in self)
        inside = arrivals.segment >= 0
        kr = _wavenumber_distance(arrivals.phase, arrivals.near_field, cycles)
        return np.where(inside, kr, np.nan), inside & settled


def choose_branches(
    arrivals: Arrivals, distance: Array, reference: Array | None, maps: PathMaps | None
) -> Branches:
    """Branches for arrivals on common frequencies, at which `reference` is a phase velocity."""
    shape = arrivals.segment.shape
    branches = Branches(np.zeros(shape), np.zeros(shape, bool))
    if not (inside := arrivals.segment >= 0).any():
        return branches
    points = _Candidates(arrivals, distance, inside)
    prior = points.physical_cost()
    if reference is not None:
        given = Expectation(np.log(reference) + np.zeros(shape), np.full(shape, _REFERENCE_SPREAD))
        prior += points.cost(points.log_velocity, given)

    cost = prior
    for count in range(_PASSES):
        likelihood = np.exp((cost.min(axis=1, keepdims=True) - cost) / 2)
        before = branches
        branches = Branches(np.zeros(shape), np.zeros(shape, bool))
        branches.cycles[points.owners] = points.lowest + cost.argmin(axis=1)
        branches.settled[points.owners] = likelihood.sum(axis=1) < 1 + 1 / _ODDS
        if count == _PASSES - 1 or np.array_equal(branches, before):
            break
        kr, settled = branches.of(arrivals)
        kr[~settled] = np.nan
        log_velocity = np.log(arrivals.omega * distance[:, None] / kr)
        expected = from_other_pairs(log_velocity)
        if maps is not None:
            expected = maps.sharpen(log_velocity, expected)
        ratio = from_other_pairs(np.log(arrivals.omega * arrivals.time / kr))
        cost = (
            prior
            + points.cost(points.log_velocity, expected)
            + points.cost(points.log_ratio, ratio)
        )
    return branches


def _wavenumber_distance(phase: Array, near_field: Array, cycles: Array) -> Array:
    far_field = np.maximum(phase + np.pi / 4 + 2 * np.pi * cycles, 1)
    return np.maximum(far_field - near_field / far_field, 0.1)


class _Candidates:
    """Every measurement under every candidate branch of its segment, as (point, candidate)."""

    def __init__(self, arrivals: Arrivals, distance: Array, inside: Array) -> None:
        omega, time, phase, near_field, snr, _, _, segment = (each[inside] for each in arrivals)
        pair = np.nonzero(inside)[0]
        self.inside = inside
        self.starts = np.flatnonzero(np.diff(pair * inside.shape[1] + segment, prepend=-1))
        self.owners = pair[self.starts], segment[self.starts]
        cycles_of_travel = omega * time / (2 * np.pi)
        # Within two wavelengths the two sides of the correlation disturb each other.
        self.weights = np.minimum(snr, 10) ** 2 / np.maximum(cycles_of_travel, 2) ** 2

        equal_velocities = self.mean((cycles_of_travel - phase / (2 * np.pi))[:, None])[:, 0]
        self.lowest = np.round(equal_velocities) + 3 - _CANDIDATES
        lengths = np.diff(self.starts, append=len(pair))
        cycles = np.repeat(self.lowest, lengths)[:, None] + np.arange(_CANDIDATES)
        kr = _wavenumber_distance(phase[:, None], near_field[:, None], cycles).astype(np.float32)
        self.log_velocity = np.log((omega * distance[pair]).astype(np.float32)[:, None] / kr)
        self.log_ratio = np.log((omega * time).astype(np.float32)[:, None] / kr)

    def mean(self, values: Array, known: Array | bool = True) -> Array:
        """The weighted mean over each segment; zero where nothing is known."""
        weights = (self.weights * known)[:, None]
        total = np.add.reduceat(weights, self.starts)
        return np.add.reduceat(weights * values, self.starts) / np.where(total > 0, total, 1)

    def physical_cost(self) -> Array:
        """-2 ln(likelihood) before any other pair is heard."""
        excess = self.mean(self.log_ratio) - _USUAL_RATIO
        cost = np.where(excess < 0, (excess / _BELOW) ** 2, 2 * excess / _ABOVE)
        return cost + 100 * (self.mean(self.log_velocity) > np.log(_FASTEST))

    def cost(self, values: Array, expected: Expectation) -> Array:
        """-2 ln(likelihood) under Student's t. A segment's points err together, so count once."""
        centre, spread = (each[self.inside] for each in expected)
        known = np.isfinite(centre)
        deviation = (values - np.nan_to_num(centre)[:, None]) / np.where(known, spread, 1)[:, None]
        return (_TAILS + 1) * np.log1p(self.mean(deviation, known) ** 2 / _TAILS)
