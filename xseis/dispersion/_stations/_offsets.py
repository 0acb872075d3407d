"""Constant clock errors: they move both sides of a correlation one way, as no structure does."""

from typing import NamedTuple

import numpy as np

from xseis.core import Array
from xseis.signal import mirror_evidence

from ._network import (
    HARMLESS,
    Estimate,
    Network,
    capped,
    is_precise,
    nearest_peaks,
    settle_clocks,
    spread,
    station_errors,
)
from ._survey import Wave

#: Log-odds: to decide a clock, to call it right, and by which the next best shift must lose.
_DECISIVE, _RIGHT, _UNIQUE = 11.0, 3.0, 3.0
#: In periods: nearer to the centre than this, one pulse passes for two.
_NEAREST = 1.25
_SAMPLES_PER_PERIOD, _MOST_SHIFTS = 10, 2000


class Symmetry(NamedTuple):
    """What the two sides say of the clocks, and the log-odds (station, shift) behind it."""

    offsets: Estimate
    decided: Array
    #: Where clocks plainly differ, but no majority says which are right.
    disputed: Array
    shifts: Array
    scores: Array


def symmetry(network: Network, waves: list[Wave], distance: Array) -> Symmetry:
    """Each clock's error in seconds, from the lag about which its correlations are even."""
    period = min(wave.period for wave in waves)
    step = 1 / (_SAMPLES_PER_PERIOD * max(wave.moveouts[-1].frequency for wave in waves))
    slack, lobe = (max(round(share * period / step), 1) for share in (HARMLESS, 0.2))
    half = int(np.clip(0.6 * np.abs(waves[0].spectra.span).min() / step, 2 * lobe, _MOST_SHIFTS))
    shifts = step * np.arange(-half, half + 1)
    curves = _evidence(waves, distance, shifts)
    clocks, scores, tied = settle_clocks(network, curves, _DECISIVE, slack)

    moved = clocks != 0
    place, height = nearest_peaks(scores, half + clocks, lobe)
    value = (place - half) * step
    rival = np.where(np.abs(np.arange(len(shifts)) - place[:, None]) > lobe, scores, 0).max(axis=1)
    unique = height - rival > _UNIQUE
    known = tied & (height > _RIGHT) & (moved | (height > rival))

    place, support = nearest_peaks(curves, half + network.across(clocks), lobe)
    # Beside trusted stations, any of the others may be a little off. Without them, few are.
    free = known & ~network.trusted
    settled = np.where(free & network.trusted.any(), value, clocks * step)
    misfit = (place - half) * step - network.across(settled)
    residuals, weights = np.r_[-misfit, misfit], np.tile(np.maximum(support, 0), 2)
    bias = network.total(residuals * weights) / (network.total(weights) + 1e-30)
    error = station_errors(network, residuals - bias[network.ends], weights, period / 100)
    # Uneven sources bias all of a station's pairs alike, as the sound stations show.
    sound = free & ~moved
    shown = spread(value[sound]) if sound.sum() >= 5 else 0
    error = np.hypot(error, max(spread(bias[known & ~moved]), shown))

    # Noise that one station's pairs share can add up to a peak, but few of them show it singly.
    clear = network.total(np.tile(support > _RIGHT, 2))
    share = clear / np.maximum(network.total(np.tile(curves.max(axis=1) > _RIGHT, 2)), 1)
    known &= ~moved | (share > 0.5)
    disputed = np.zeros(network.size, bool)
    if not network.trusted.any():
        among_right = support * ~network.touching(moved)
        right = known & ~moved & (network.total(np.tile(among_right, 2)) > _RIGHT)
        groups = network.groups()
        majority = np.bincount(groups, right) > np.bincount(groups, moved)
        plainly_moved = np.bincount(groups, known & moved & unique & (share > 0.8))
        disputed = (~majority & (plainly_moved > 1))[groups]
        known &= majority[groups]
    decided = known & (height > _DECISIVE)
    faulty = decided & free & (np.abs(value) > np.maximum(HARMLESS * period, 3.5 * error))
    sure = unique & is_precise(value, error, period)
    told = (known & (decided | unique)) | network.trusted
    offsets = Estimate(np.where(free, value, 0), np.where(free, error, 0), faulty, sure)
    return Symmetry(offsets.where(told), decided, disputed, shifts, scores)


def _evidence(waves: list[Wave], distance: Array, shifts: Array) -> Array:
    total = np.zeros((len(distance), len(shifts)), np.float32, order="F")
    for wave in waves:
        for moveout in wave.moveouts:
            band = wave.spectra.band(moveout.frequency)
            total += mirror_evidence(band, moveout.expected(band, distance, _NEAREST), shifts)
    return capped(np.ascontiguousarray(total))
