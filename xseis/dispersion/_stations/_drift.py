"""A steady drift and sudden jumps, fitted to each clock's track."""

from typing import NamedTuple

import numpy as np

from xseis.core import Array

from ._network import HARMLESS, Estimate, spread
from ._tracking import Track

#: What a drift and a jump must each take off the sum of squared misfits.
_DRIFT_COST, _JUMP_COST = 16.0, 30.0
#: Of the typical period: a drift that comes to less over all the data is no fault.
_LEAST_DRIFT = 0.02
_MOST_JUMPS = 8


class Wander(NamedTuple):
    """Drifts in s a day; and in s the sum of the jumps (window, station), 0 for the most time."""

    drift: Estimate
    jumps: Array
    #: The track less its fitted constant.
    shift: Array


class _Fit(NamedTuple):
    cost: float
    rate: float
    rate_error: float
    levels: Array


def fit_tracks(track: Track, days: Array, trusted: Array) -> Wander:
    """`days` are the windows' times from the middle of the data."""
    wander = _fit_each(track, days, trusted)
    unsteady = wander.drift.faulty | wander.jumps.any(axis=0)
    if trusted.any() or not unsteady.any() or unsteady.all():
        return wander
    # The moving clocks have pulled the median along, so measure from the others.
    steady = np.ma.median(np.ma.masked_invalid(wander.shift[:, ~unsteady]), axis=1).filled(0)
    return _fit_each(track._replace(shift=track.shift - steady[:, None]), days, trusted)


def _fit_each(track: Track, days: Array, trusted: Array) -> Wander:
    drift, jumps, shift = (
        Estimate.unknown(len(trusted)),
        np.zeros(track.shift.shape),
        track.shift.copy(),
    )
    followed = np.isfinite(track.shift).any(axis=0)
    # Sources that move shift the sound stations too, and so show by how much.
    by_majority = not trusted.any() and followed.sum() >= 5
    common = np.array([spread(row) if by_majority else 0 for row in track.shift])
    for station in np.flatnonzero(followed):
        seen = np.flatnonzero(np.isfinite(track.shift[:, station]))
        time, values = days[seen], track.shift[seen, station]
        errors = np.hypot(track.error[seen, station], common[seen])
        if len(seen) > 5:
            errors = np.maximum(errors, spread(np.diff(values, 2)) / np.sqrt(6))
        steady, sloping = (
            _segment(time, values, errors, HARMLESS * track.period, each) for each in (False, True)
        )
        drifts = sloping.cost + _DRIFT_COST < steady.cost
        drifts &= abs(sloping.rate) * np.ptp(time) > _LEAST_DRIFT * track.period
        fit = sloping if drifts else steady
        rate = sloping if drifts else _fit(time, values, errors, np.diff(steady.levels) != 0, True)
        levels, counts = np.unique(fit.levels, return_counts=True)
        level = levels[counts.argmax()]
        nearest = np.abs(days[:, None] - time).argmin(axis=1)
        jumps[:, station] = (fit.levels - level)[nearest]
        shift[:, station] -= level
        misfit = np.abs(values - fit.levels - fit.rate * time)
        sure = np.all(misfit < 2 * HARMLESS * track.period + 4 * errors)
        for part, value in zip(drift, (rate.rate, rate.rate_error, drifts, sure), strict=True):
            part[station] = value
    if by_majority:
        drift.error[:] = np.hypot(drift.error, spread(drift.value))
    drift.faulty[:] &= np.abs(drift.value) > 3.5 * drift.error
    unsteady = drift.faulty | jumps.any(axis=0)
    # Unless most clocks keep together, nothing says which are right.
    if not trusted.any() and 2 * unsteady.sum() >= followed.sum():
        drift.sure[:] = False
    return Wander(drift, jumps, shift)


def _segment(time: Array, values: Array, errors: Array, least: float, sloping: bool) -> _Fit:
    """The best fit with jumps of at least `least`, found by adding or removing one at a time."""

    def fitted(breaks: Array) -> _Fit:
        fit = _fit(time, values, errors, breaks, sloping)
        too_small = np.any(np.abs(np.diff(fit.levels))[breaks] < least)
        return fit._replace(cost=np.inf) if too_small or breaks.sum() > _MOST_JUMPS else fit

    breaks = np.zeros(len(time) - 1, bool)
    best = fitted(breaks)
    if np.ptp(values) < least:
        return best
    steps = np.diff(values)
    steps = steps - sloping * np.median(steps / np.diff(time)) * np.diff(time)
    # A short excursion needs both of its jumps at once.
    sudden = np.abs(steps) > np.maximum(least, 5 * np.hypot(errors[1:], errors[:-1]))
    while True:
        trials = [sudden, *(breaks ^ np.eye(len(breaks), dtype=bool))]
        fits = [fitted(trial) for trial in trials]
        chosen = int(np.argmin([fit.cost for fit in fits]))
        if fits[chosen].cost >= best.cost:
            return best
        breaks, best = trials[chosen], fits[chosen]


def _fit(time: Array, values: Array, errors: Array, breaks: Array, sloping: bool) -> _Fit:
    """Weighted least squares for a level between each two breaks, and perhaps one slope."""
    spans, weights = np.r_[0, np.cumsum(breaks)], errors**-2

    def mean(of: Array) -> Array:
        return (np.bincount(spans, weights * of) / np.bincount(spans, weights))[spans]

    apart = time - mean(time)
    lever = float(weights @ apart**2) if len(time) > spans[-1] + 1 else np.nan
    rate = weights @ (apart * values) / lever if sloping else 0.0
    levels = mean(values - np.nan_to_num(rate) * time)
    misfit = float(weights @ (values - levels - np.nan_to_num(rate) * time) ** 2)
    excess = max(misfit / max(len(time) - spans[-1] - 2, 1), 1)
    return _Fit(misfit + _JUMP_COST * spans[-1], rate, np.sqrt(excess / lever), levels)
