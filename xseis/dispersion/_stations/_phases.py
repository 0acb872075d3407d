"""Reversed sensors, and the clocks that one-sided noise hides, from each station's phases.

A reversal is half a cycle at every period. A clock delays the waves that reach a station and
advances those that leave it, by one time at every period. Structure delays both alike, and less at
long periods. The three are weighed against each other.
"""

from typing import NamedTuple

import numpy as np

from xseis.core import Array

from ._network import HARMLESS, Estimate, Network, is_precise, spread
from ._offsets import Symmetry
from ._phase_maps import PhaseMaps, at_ends

#: Trial delays are in radians of the lowest band: their step, and how many lie on each side.
_STEP, _DELAYS, _CLOCKS = 0.08, 60, 160
#: The powers of frequency by which structure's phase may grow.
_GROWTH = (1, 1.5, 2.2)
#: The usual size of a pair's own delay, and the least that is allowed a station's.
_PAIR_DELAY, _STATION_DELAY = 0.25, 0.12
#: A station's pairs share its noise and its site, so they count as no more than this many.
_INDEPENDENT_PAIRS = 10
#: The share of stations that are expected to be reversed, and to have a wrong clock.
_PRIOR = 0.04
#: A fault is named above this chance, since keeping a bad station costs more than losing a good
#: one. It is mended below this chance of anything else.
_SUSPECT, _SURE = 0.25, 0.01
#: A trusted station tells the others' polarity only if the doubt of its own is less than this.
_PLAIN = 0.1
#: The least mean cosine of the left-out residuals in a band that is used.
_LEAST_COHERENCE = 0.25
_LEAST_STATIONS, _PASSES = 5, 5


class _Odds(NamedTuple):
    """Log-likelihoods for each polarity: with a right clock (2, station), and (2, station, clock)
    with each of `clocks`. `agreement` is the plain mean cosine, at long periods and at all."""

    still: Array
    shifted: Array
    clocks: Array
    agreement: Array


class _Verdicts(NamedTuple):
    """The findings; the likeliest corrections and their chance; and the log-odds of a fault."""

    polarity: Estimate
    offset: Estimate
    signs: Array
    clocks: Array
    trust: Array
    doubt: Array


def judge_phases(
    maps: PhaseMaps, symmetry: Symmetry | None, period: float
) -> tuple[Estimate, Estimate]:
    """Each station's polarity, with the chance that it is the other, and its clock's error.

    Only clocks that `symmetry` left undecided are searched; without it, none.
    """
    network = maps.network
    unknown = Estimate.unknown(network.size)
    heard = network.total(np.tile(maps.weights.max(axis=(0, 1)), 2)) > 0.5
    if heard.sum() < _LEAST_STATIONS:
        return unknown, unknown
    signs, clocks, trust = maps.first_signs(), np.zeros(network.size), np.ones(network.size)
    for _ in range(_PASSES):
        if (odds := _weigh(network, maps, maps.residuals(signs, clocks, trust))) is None:
            return unknown, unknown
        verdicts = _verdicts(network, odds, symmetry, period)
        polarity, offset = verdicts.polarity, verdicts.offset
        # A faulty station spoils its partners' pairs too, so the worst are mended first.
        fresh = (signs != verdicts.signs) | (np.abs(clocks - verdicts.clocks) > period / 4)
        if not fresh.any() and np.abs(trust - verdicts.trust).max() < 0.2:
            break
        if fresh.any():
            fresh &= np.abs(verdicts.doubt) >= 0.6 * np.abs(verdicts.doubt[fresh]).max()
        signs[fresh], clocks[fresh] = verdicts.signs[fresh], verdicts.clocks[fresh]
        trust = verdicts.trust

    if 2 * np.sum((polarity.value > 0) & ~offset.faulty) <= heard.sum():
        return unknown, unknown
    # Pairs give only products of signs, so the trusted stations say which group is upright.
    if np.nansum(polarity.value[network.trusted & (polarity.error < _PLAIN)]) < 0:
        polarity = polarity._replace(value=-polarity.value, faulty=polarity.value > 0)
    return polarity, offset


def _verdicts(network: Network, odds: _Odds, symmetry: Symmetry | None, period: float) -> _Verdicts:
    from scipy.special import logsumexp, softmax

    size, clocks = network.size, odds.clocks
    searched, mirror = np.zeros(size, bool), np.zeros((size, len(clocks)))
    if symmetry is not None:
        searched = ~symmetry.decided & ~network.trusted
        mirror = np.array([np.interp(clocks, symmetry.shifts, row) for row in symmetry.scores])
        mirror *= 0.5 * searched[:, None]  # the phases hold some of the same evidence
    curves, rows = odds.shifted + mirror, np.arange(size)
    # Uneven sources and scattering bias all of a station's pairs alike, as the array shows.
    value, error, _ = _lobes(curves[0], clocks, np.zeros(size), period)
    bias = max(spread(value[error < period / 10]), period / 50)

    small = np.abs(clocks) <= HARMLESS * period
    still = odds.still + logsumexp(mirror[:, small], axis=1, b=1 / small.sum())
    biased = logsumexp(curves, axis=-1, b=_heavy_tailed(clocks, bias, 30))
    still = np.where(searched, np.logaddexp(still, biased) - np.log(2), still)
    prior = np.where(small, 1e-300, 1 / (np.abs(clocks) + period / 2))
    shifted = np.where(searched[:, None], curves + np.log(_PRIOR * prior / prior.sum()), -np.inf)
    by_polarity = np.log([1, _PRIOR])[:, None]
    cases = np.concatenate([still, logsumexp(shifted, axis=-1)]) + np.tile(by_polarity, (2, 1))
    chances = np.exp(cases - logsumexp(cases, axis=0))
    wrong = 1 - chances[0] > _SUSPECT
    best = np.where(wrong, 1 + chances[1:].argmax(axis=0), 0)
    is_reversed, is_shifted, chance = best % 2 == 1, best >= 2, chances[best, rows]

    flipped = chances[1] + chances[3]
    sign = np.where(is_reversed, -1.0, 1.0)
    other = np.maximum(np.where(is_reversed, 1 - flipped, flipped), 1e-6)
    # With no delay allowed, the long periods and the whole band must both say the same.
    plain = is_shifted | (np.min(sign * odds.agreement, axis=0) > 0.15)
    # The prior alone must not vouch for a sensor.
    known = plain & (is_reversed | (other < _PRIOR / 5))
    polarity = Estimate(sign, other, is_reversed, chance > 1 - _SURE).where(known)

    own = shifted[best % 2, rows]
    peak = clocks[own.argmax(axis=1)]
    value, error, lobe = _lobes(curves[best % 2, rows], clocks, peak, period)
    error = np.hypot(error, bias)
    within = chance * np.sum(softmax(np.maximum(own, -1e30), axis=1) * lobe, axis=1)
    sure = (within > 1 - _SURE) & is_precise(value, error, period)
    is_shifted &= np.abs(value) > 2 * error
    offset = Estimate(value, error, is_shifted, sure).where(is_shifted)
    doubt = logsumexp(cases[1:], axis=0) - cases[0]
    likely = chance > chances[0]
    signs, mends = np.where(likely, sign, 1), np.where(likely & is_shifted, value, 0)
    return _Verdicts(polarity, offset, signs, mends, chances.max(axis=0) ** 4, doubt)


def _lobes(curves: Array, clocks: Array, centres: Array, period: float) -> tuple[Array, ...]:
    """The mean and the deviation of each station's clock in the cycle at its centre, and a mask."""
    from scipy.special import softmax

    lobe = np.abs(clocks - centres[:, None]) < period / 3
    density = softmax(np.where(lobe, curves, -np.inf), axis=1)
    mean = density @ clocks
    return mean, np.sqrt(np.maximum(density @ clocks**2 - mean**2, 0)), lobe


def _weigh(network: Network, maps: PhaseMaps, residuals: Array) -> _Odds | None:
    from scipy.special import logsumexp

    weights = at_ends(maps.weights)
    coherence = np.sum(weights * residuals.real, axis=(1, 2)) / (weights.sum(axis=(1, 2)) + 3)
    used = coherence > _LEAST_COHERENCE
    omega = maps.omega[used]
    # In one narrow band, half a period's delay is a reversal.
    if not used.any() or omega[-1] < 1.45 * omega[0]:
        return None
    phasors = np.moveaxis((2 * coherence[:, None, None] * weights * residuals)[used], 0, -1)
    count = network.total(weights[used].max(axis=0).sum(axis=0))
    share = np.minimum(_INDEPENDENT_PAIRS / np.maximum(count, 1e-9), 1)

    def evidence(power: float, reach: int) -> Array:
        """(polarity, way, station, delay), each pair being allowed a delay of its own."""
        delays = _STEP * np.arange(-reach, reach + 1)
        turns = np.exp(1j * np.outer((omega / omega[0]) ** power, delays))
        match = (phasors.astype(np.complex64) @ turns.astype(np.complex64)).real
        blur = _heavy_tailed(delays - delays[:, None], _PAIR_DELAY).astype(np.float32)
        chance = np.log(np.i0(np.abs(phasors))).sum(axis=-1, keepdims=True).astype(np.float32)
        each = np.log(0.1 + np.exp(np.array([match, -match]) - chance) @ blur.T)
        return np.array([[network.total(way) for way in sign] for sign in each]) * share[:, None]

    wide = evidence(1, _DELAYS + _CLOCKS)
    growing = [wide[..., _CLOCKS:-_CLOCKS], *(evidence(power, _DELAYS) for power in _GROWTH[1:])]
    both_ways = np.sum(growing, axis=2)
    delays = _STEP * np.arange(-_DELAYS, _DELAYS + 1)
    typical = spread(delays[both_ways[0, 0].argmax(axis=1)], count)
    # Only sediment gives a station a great delay, and that is late and grows with frequency.
    sediment = np.greater(_GROWTH, 1)[:, None, None, None] & (delays > 0)
    freedoms = np.where(sediment, 3, 8)
    priors = np.log(_heavy_tailed(delays, max(typical, _STATION_DELAY), freedoms))
    still = logsumexp(both_ways + priors, axis=(0, 3)) - np.log(len(_GROWTH))
    most = wide.max(axis=-1, keepdims=True)
    views = np.lib.stride_tricks.sliding_window_view(np.exp(wide - most), len(delays), axis=-1)
    leaving, reaching, prior = views[:, 0, :, ::-1], views[:, 1], np.exp(priors[0, 0, 0])
    shifted = np.log(np.einsum("pscd,pscd,d->psc", leaving, reaching, prior) + 1e-300)
    agreement = [
        network.total(part.real.sum(axis=(0, 2)))
        / (network.total(np.abs(part).sum(axis=(0, 2))) + 1e-9)
        for part in (phasors[..., : -(-len(omega) // 2)], phasors)
    ]
    clocks = _STEP * np.arange(-_CLOCKS, _CLOCKS + 1) / omega[0]
    return _Odds(still, shifted + most.sum(axis=1), clocks, np.array(agreement))


def _heavy_tailed(delay: Array, scale: float, freedom: Array | int = 3) -> Array:
    """Student's distribution, along the last axis."""
    density = (1 + (delay / scale) ** 2 / freedom) ** (-(freedom + 1) / 2)
    return density / density.sum(axis=-1, keepdims=True)
