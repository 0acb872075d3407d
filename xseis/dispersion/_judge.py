"""Whether a pick is to be believed: by its own run of periods, and by what the other paths expect.

Evidence is the logarithm of a likelihood ratio, of a wave against noise. Noise agrees with the
other paths only by chance, and the ratio allows for that chance, so a good array cannot vouch for
it. Of the other paths a pair needs only the `Consensus`.
"""

from typing import NamedTuple

import numpy as np

from xseis.core import Array

from ._arrivals import PITCH, Arrivals, along_rows
from ._candidates import SETTLED, Branches
from ._expectation import Consensus, Expectation

#: The evidence that a run needs. Set on steady simulated noise, of which under 1% then passes.
_ENOUGH = 5.0
#: It needs this much more if its branch is in doubt, as that of noise mostly is.
_UNSETTLED = 4.0
#: Departures from the other paths are alike over this much ln(period).
_ALIKE = 0.7
#: The share of true waves that are nothing like the others.
_ODD = 0.02
#: The span in ln(velocity) over which the ridges of noise scatter.
_NOISE_SPAN = 2.0
#: From this SNR a pick stands, whatever the other paths say.
_STRONG = 5.0
#: In standard deviations: how far a weaker one may be from what they expect.
_FARTHEST = 2.5
#: And the evidence that they may give against its run.
_OBJECTION = 2.0
#: A group velocity may differ by this share from that which the slope of the phase gives.
_SLOPE_TOLERANCE = 0.1
#: One with a smaller relative error than this may bend as sharply as it likes.
_PRECISE = 0.01
#: In radians. A phase with a smaller error than this is believed if it falls with period.
_CLEAN = 0.04


class Verdict(NamedTuple):
    """For each (pair, frequency)."""

    #: Its run could be noise.
    faint: Array
    #: It is weak, and far from what the other paths expect.
    stray: Array
    #: Its group velocity contradicts its phase curve.
    contradictory: Array
    doubt: Array


def own_evidence(dense: Arrivals) -> Array:
    """For each (pair, segment): how far its power exceeds that of noise, less what is enough."""
    return _sums(dense, dense.evidence) - _ENOUGH


def _support(dense: Arrivals, distance: Array, kr: Array, others: Consensus) -> Array:
    """For each (pair, segment): the evidence from arriving when, and in the phase, expected."""
    late, spread = _group_departure(dense, distance, others.group)
    group = _NOISE_SPAN * 3 / 8 * (1 + late**2 / 4) ** -2.5 / spread  # Student's t, for its tails
    # Noise too lies within half a cycle of some branch, so only the phase modulo 2π tells.
    miss, spread = _phase_departure(dense, distance, kr, others.phase)
    sharpness = np.exp(-((spread * kr) ** 2) / 2)
    phase = (1 - sharpness**2) / (1 + sharpness**2 - 2 * sharpness * np.cos(miss * spread * kr))
    ratios = sum(np.nan_to_num(np.log(_ODD + (1 - _ODD) * each)) for each in (group, phase))
    return _sums(dense, ratios) / np.clip(_sums(dense, 1), 1, _ALIKE / PITCH)


def judge(
    dense: Arrivals, asked: Arrivals, distance: Array, branches: Branches, others: Consensus
) -> Verdict:
    """Of the arrivals `asked`. The `dense` ones are the same, at the frequencies of `others`."""
    from scipy.special import expit

    support = _support(dense, distance, branches.of(dense)[0], others)
    evidence = own_evidence(dense) + support - _UNSETTLED * ~branches.settled
    evidence, support = (along_rows(each, asked.segment.clip(0)) for each in (evidence, support))
    (kr, chance), others = branches.of(asked), others.at(asked.omega[0], dense.omega[0])
    departure = np.abs(np.nan_to_num(_phase_departure(asked, distance, kr, others.phase)[0]))
    usual = expit((_FARTHEST**2 - departure**2) / 2) * expit(support + _OBJECTION)
    return Verdict(
        evidence < 0,
        (asked.snr < _STRONG) & ((departure > _FARTHEST) | (support < -_OBJECTION)),
        _contradicts(asked, asked.omega * asked.group_time(kr) / kr - 1, chance > SETTLED, others),
        1 - expit(evidence / 2) * chance * usual,
    )


def _contradicts(asked: Arrivals, excess: Array, settled: Array, others: Consensus) -> Array:
    """`excess` is c/U - 1, which is negative only where phase velocity falls with period."""
    # So it does in a ripple. The other paths, or else all periods, tell if the Earth's does.
    own = np.nansum(excess, axis=1, keepdims=True)
    normal = np.where(np.isnan(others.ratio.centre), own, others.ratio.centre) > 0
    above = settled & (excess < 0) & normal & (asked.phase_error > _CLEAN)
    askew = np.abs(asked.slope / asked.time - 1) > _SLOPE_TOLERANCE
    return above | (askew & (asked.time_error > _PRECISE * asked.time))


def _phase_departure(
    arrivals: Arrivals, distance: Array, kr: Array, expected: Expectation
) -> tuple[Array, Array]:
    spread = np.hypot(expected.spread, arrivals.phase_error / kr)
    return (np.log(arrivals.omega * distance[:, None] / kr) - expected.centre) / spread, spread


def _group_departure(
    arrivals: Arrivals, distance: Array, expected: Expectation
) -> tuple[Array, Array]:
    time = np.where(arrivals.segment >= 0, arrivals.time, np.nan)
    spread = np.hypot(expected.spread, arrivals.time_error / time)
    return (np.log(distance[:, None] / time) - expected.centre) / spread, spread


def _sums(dense: Arrivals, values: Array | float) -> Array:
    """(pair, frequency) summed into (pair, segment)."""
    shape, inside = dense.segment.shape, dense.segment >= 0
    label = dense.segment + shape[1] * np.arange(shape[0])[:, None]
    weights = np.broadcast_to(values, shape)[inside]
    return np.bincount(label[inside], weights, inside.size).reshape(shape)
