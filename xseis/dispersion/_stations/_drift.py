"""A steady drift and sudden jumps, fitted to each clock's track."""

from typing import NamedTuple

import numpy as np

from xseis.core import Array

from ._network import HARMLESS, Estimate, Network, spread
from ._sample import Sample, epochs
from ._tracking import Track, track_clocks

#: What a drift and a jump must each take off the sum of squared misfits.
_DRIFT_COST, _JUMP_COST = 16.0, 30.0
#: The least jump that one pair can show, in periods; and the least drift in all, against that.
_LONE_PAIR, _LEAST_DRIFT = 0.2, 0.3
_MOST_JUMPS, _ENOUGH_COVERAGE = 8, 0.85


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


def follow_clocks(sample: Sample, days: Array) -> Wander | None:
    """`days` are the windows' times from the middle of the data."""
    row = sample.components.index("ZZ") if "ZZ" in sample.components else 0
    traces = sample.traces[:, :, row]
    labels = epochs(days, np.asarray(traces.any(axis=-1)))
    tried: list[tuple[Track, Array]] = []
    # Sub-stacks that are too noisy to follow singly are taken a few at a time.
    while traces.any() and labels.max() >= (2 if tried else 1):
        merged = np.zeros((labels.max() + 1, *traces.shape[1:]), np.float32)
        np.add.at(merged, labels, traces)
        if (track := track_clocks(sample.network, merged, sample.lag)) is None:
            break
        tried.append((track, labels))
        if track.coverage > _ENOUGH_COVERAGE:
            break
        labels = labels // 2
    if not tried:
        return None
    most = max(track.coverage for track, _ in tried)
    track, labels = next(each for each in tried if each[0].coverage >= _ENOUGH_COVERAGE * most)
    centres = np.bincount(labels, days) / np.bincount(labels)
    drift, jumps, shift = _fit_tracks(sample.network, track, centres)
    return Wander(drift, jumps[labels], shift[labels])


def _fit_tracks(network: Network, track: Track, days: Array) -> Wander:
    wander = _fit_each(network, track, days)
    unsteady = wander.drift.faulty | wander.jumps.any(axis=0)
    if network.trusted.any() or not unsteady.any() or unsteady.all():
        return wander
    # The moving clocks have pulled the median along, so measure from the others.
    steady = np.ma.median(np.ma.masked_invalid(wander.shift[:, ~unsteady]), axis=1).filled(0)
    return _fit_each(network, track._replace(shift=track.shift - steady[:, None]), days)


def _fit_each(network: Network, track: Track, days: Array) -> Wander:
    trusted, followed = network.trusted, np.isfinite(track.shift).any(axis=0)
    drift, jumps = Estimate.unknown(network.size), np.zeros(track.shift.shape)
    shift, pairs = track.shift.copy(), network.total(np.ones(len(network.ends)))
    # Sources that move shift the sound stations too, and so show by how much.
    by_majority = not trusted.any() and followed.sum() >= 5
    common = np.array([spread(row) if by_majority else 0 for row in track.shift])
    creep = _creep(network, track.misfit, days)
    for station in np.flatnonzero(followed):
        seen = np.flatnonzero(np.isfinite(track.shift[:, station]))
        time, values = days[seen], track.shift[seen, station]
        errors = np.hypot(track.error[seen, station], common[seen])
        # Errors that rest on a few pairs are too rough to weigh one window against another.
        errors = np.sqrt((errors**2 + np.mean(errors**2)) / 2)
        if len(seen) > 5:
            errors = np.maximum(errors, spread(np.diff(values, 2)) / np.sqrt(6))
        # A change of sources moves a lone pair by more than it moves the mean of several.
        least = track.period * max(_LONE_PAIR / pairs[station], HARMLESS)
        steady, sloping = (
            _segment(time, values, errors, max(least, 3 * creep * np.ptp(time)), each)
            for each in (False, True)
        )
        drifts = sloping.cost + _DRIFT_COST < steady.cost
        drifts &= abs(sloping.rate) * np.ptp(time) > _LEAST_DRIFT * least
        fit = sloping if drifts else steady
        rate = sloping if drifts else _fit(time, values, errors, np.diff(steady.levels) != 0, True)
        levels, counts = np.unique(fit.levels, return_counts=True)
        level = levels[counts.argmax()]
        jumps[:, station] = (fit.levels - level)[np.abs(days[:, None] - time).argmin(axis=1)]
        shift[:, station] -= level
        misfit = np.abs(values - fit.levels - fit.rate * time)
        sure = np.mean(misfit > 2 * HARMLESS * track.period + 4 * errors) < 0.02
        # Where pairs are noisy or creep, only a change of several periods is certain.
        extent, doubt = (
            np.ptp(fit.levels + fit.rate * time),
            max(np.median(errors), creep * np.ptp(time)),
        )
        sure &= doubt < max(HARMLESS * track.period / 2, extent / 30)
        for part, value in zip(drift, (rate.rate, rate.rate_error, drifts, sure), strict=True):
            part[station] = value
    error = np.maximum(drift.error, max(creep, spread(drift.value) * by_majority)) * ~trusted
    drift = drift._replace(error=error, faulty=drift.faulty & (np.abs(drift.value) > 3 * error))
    # Unless most clocks keep together, nothing says which are right.
    if not trusted.any() and 2 * np.sum(drift.faulty | jumps.any(axis=0)) >= followed.sum():
        drift.sure[:] = False
    return Wander(drift, jumps, shift)


def _creep(network: Network, misfit: Array, days: Array) -> float:
    """The rate, in s a day, at which pairs move in ways that no clock explains."""
    values = np.ma.masked_invalid(misfit)
    time = np.ma.masked_array(days[:, None] + 0 * misfit, values.mask)
    time -= time.mean(axis=0)
    lever = np.sum(time**2, axis=0)
    rates = (np.sum(time * values, axis=0) / lever).filled(np.nan)
    # Between two trusted stations, no clock takes up any of it.
    held = ~network.touching(~network.trusted)
    return max(spread(rates[pairs], lever.filled(0)[pairs]) for pairs in (held, ~held))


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
