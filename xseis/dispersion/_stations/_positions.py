"""Stations whose arrivals come at quite the wrong times, in a way that no structure explains."""

import numpy as np

from xseis.core import Array

from ._network import Estimate, Network, spread
from ._survey import Wave

_LEAST_PAIRS, _CLEAR = 4, 12.0
#: Structure may bring an arrival forward to this share of the array's time.
_EARLIEST = 0.7
#: A pair costs half its squared misfit, up to this; a fault must save this much in all.
_MOST_COST, _LEAST_SAVING = 4.5, 10.0


def gross_errors(
    network: Network, wave: Wave, places: Array, distance: Array
) -> tuple[Estimate, Estimate]:
    """How far in km each misplaced station is from its place, and clocks that are periods off."""
    misplaced, offset = Estimate.unknown(network.size), Estimate.unknown(network.size)
    times, power = _envelopes(wave)
    peak = times[power.argmax(axis=1)]
    clear = (power.max(axis=1) > _CLEAR) & (distance > 0)
    if (far := clear & (np.abs(peak) > wave.period)).sum() < 2 * _LEAST_PAIRS:
        return misplaced, offset
    slowness = np.median(np.abs(peak[far]) / distance[far])
    due, typical = slowness * distance, np.median(np.abs(peak[far]))
    scatter = np.clip(spread(np.log(np.abs(peak[far]) / due[far])), 0.08, 0.2)
    sigma = np.hypot(wave.period / 3, scatter * np.abs(peak))
    # A stronger arrival from a source off the line does not count against one that is on time.
    window = np.abs(np.abs(times) - due[:, None]) < sigma[:, None]
    on_time = (power * window).max(axis=1) > np.maximum(_CLEAR, 0.3 * power.max(axis=1))
    astray = clear & ~on_time & (np.abs(np.abs(peak) - due) > 2 * sigma)
    partners = np.roll(network.ends, len(distance))
    blame = network.total(np.tile(astray, 2)) / np.maximum(network.total(np.tile(clear, 2)), 1)
    rest = clear & ~network.touching(blame > 0.4)
    # Noise from one source crosses most pairs aslant, and so arrives early at many.
    if 2 * rest.sum() < clear.sum() or astray[rest].mean() > 0.1:
        return misplaced, offset
    for station in np.flatnonzero((blame > 0.4) & ~network.trusted):
        ends = network.members[station]
        ends = ends[
            clear[ends % len(distance)] & (blame[partners[ends]] < max(blame[station], 0.5))
        ]
        if len(ends) < _LEAST_PAIRS:
            continue
        pairs, others = ends % len(distance), places[partners[ends]]
        seen, error = np.abs(peak[pairs]), sigma[pairs]
        explained = np.clip(seen, _EARLIEST * due[pairs], 2 * due[pairs] + typical)
        by_structure = float(_cost(np.where(on_time[pairs], 0, seen - explained) / error))
        place, by_place = _locate(others, seen / slowness, error / slowness)
        signed = np.where(ends < len(distance), -1, 1) * peak[pairs]
        trials = np.r_[signed - due[pairs], signed + due[pairs]]
        by_clock = _cost((np.abs(signed - trials[:, None]) - due[pairs]) / error)
        if min(by_place, by_clock.min()) > min(by_structure - _LEAST_SAVING, 1.2 * len(pairs)):
            continue
        # Group times through an unknown medium: their errors do not average away.
        found, value, scale = (
            (offset, trials[by_clock.argmin()], 1)
            if by_clock.min() < by_place + 2
            else (misplaced, np.hypot(*(place - places[station])), slowness)
        )
        found.value[station], found.error[station] = value, np.median(error) / scale
        found.faulty[station] = True
    return misplaced, offset


def _cost(misfit: Array) -> Array:
    return np.minimum(misfit**2 / 2, _MOST_COST).sum(axis=-1)


def _envelopes(wave: Wave) -> tuple[Array, Array]:
    """Lags, and the power (pair, lag) over that of the noise in the clearer bands."""
    clearer = sorted(wave.moveouts, key=lambda each: -each.contrast)[:4]
    bands = [wave.spectra.band(each.frequency) for each in sorted(clearer)]
    times = bands[-1].times
    total = np.zeros(bands[-1].values.shape, np.float32)
    for band in bands:
        nearest = np.rint(np.interp(times, band.times, np.arange(len(band.times)))).astype(int)
        total += (band.power / band.noise)[:, nearest]
    return times, total / len(bands)


def _locate(others: Array, ranges: Array, errors: Array) -> tuple[Array, float]:
    """The place that is at these ranges from the others, by ever finer grids, and its cost."""
    best, reach = others[ranges.argmin()], 1.5 * np.median(ranges)
    steps = np.stack(np.meshgrid(*2 * [np.linspace(-1, 1, 41)]), axis=-1).reshape(-1, 2)
    for _ in range(3):
        trials = best + reach * steps
        costs = _cost((np.linalg.norm(trials[:, None] - others, axis=-1) - ranges) / errors)
        best, reach = trials[costs.argmin()], reach / 8
    return best, float(costs.min())
