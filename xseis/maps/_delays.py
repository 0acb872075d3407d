"""Each station's delay in each map, and what those say of it over all periods."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from xseis import inverse
from xseis.core import KM_PER_DEGREE, Array, thread_map

from ._network import SMOOTHING, Network
from ._pilot import Pilot, Problem
from ._tomography import Tomography

#: Of each wave and kind of velocity, the periods that are looked at.
_MOST_PERIODS = 8
#: A first look takes fewer, and lowers the thresholds to this share.
_SIEVE_PERIODS, _SIEVE = 3, 0.8
_COSINES_PER_STATION = 4
_FEWEST_STATIONS, _FEWEST_PATHS = 6, 3
#: Times that the rays are bent anew, before a station is called faulty.
_BENDINGS = 4
#: Standard errors at which a delay is a fault.
_SURE = 5.0
#: The least delay that matters: a share of the period, and of a typical path's time.
_LEAST_CYCLES, _LEAST_SHARE = 0.05, 0.01
#: Paths disagree if their median residual is so many times that of all, and so many cycles.
_DISCORD, _DISCORD_CYCLES, _DISCORD_PATHS = 3.5, 0.15, 6
#: Gaussian basins to try under a station, in spacings of the stations; and their most slowness.
_BASINS, _DEEPEST = np.array([0.15, 0.3, 0.5, 0.8]), 1.5

#: Kind, wave and period.
Job = tuple[int, int, int]


class Delays(NamedTuple):
    """One map's."""

    period: float
    wave: int
    is_phase: bool
    #: By station; NaN for those with too few paths.
    delay: Array
    error: Array
    #: How much better a basin under the station fits than a delay, in chi-squared.
    basin: Array
    #: By path: its pair, what neither the map nor the delays explain, and that in standard errors.
    rows: Array
    residual: Array
    misfit: Array
    #: ([source, receiver], path): the residual if the station at that end is given no delay.
    late: Array
    noise: float
    time: float


class Findings(NamedTuple):
    """By station."""

    paths: Array
    delay: Array
    delay_error: Array
    #: The chance that it is reversed; NaN where half a cycle could not be seen.
    reversal: Array
    reversed: Array
    delayed: Array
    #: Whether one delay, or half a cycle, brings its paths into line.
    correctable: Array


def default_pilot(network: Network, velocities: Array) -> Pilot:
    """On the default grid, so that the verdict on a station does not hang on a map's settings."""
    grid = network.grid((network.spacing(),) * 2)
    tomography = Tomography(grid, SMOOTHING * network.typical, None)
    return Pilot(
        network, tomography, velocities, _COSINES_PER_STATION * max(len(network.stations), 40)
    )


def examine(
    network: Network, velocities: Array, errors: Array, periods: Array, trusted: Array | None
) -> Findings:
    """From merged velocities (kind, pair, wave, period), and a mask of stations that are right.

    With no mask only the faults matter, so a few maps decide whether the others are needed.
    """
    count, sieve = network.ends.max() + 1, trusted is None
    trusted = np.zeros(count, bool) if trusted is None else trusted
    if not (jobs := _chosen(network, velocities, periods, _MOST_PERIODS)):
        return _untested(count)
    pilot = default_pilot(network, velocities)

    @cache
    def solve(job: Job, bend: bool) -> Delays | None:
        at = (job[0], slice(None), *job[1:])
        if np.isfinite(velocities[at][pilot.rows]).sum() < _FEWEST_STATIONS:
            return None
        problem = pilot.problem(velocities[at], errors[at])
        return _delays(pilot, problem, trusted, bend, (float(periods[job[2]]), job[1], job[0] == 0))

    def solved(jobs: list[Job], bend: bool = False) -> list[Delays]:
        return list(filter(None, thread_map(lambda job: solve(job, bend), jobs, "stations", "map")))

    if sieve:
        few = _chosen(network, velocities, periods, _SIEVE_PERIODS)
        few = [job for job in few if job[0] == min(k for k, wave, _ in few if wave == job[1])]
        found = _judge(network, solved(few), trusted, _SIEVE)
        if not (found.reversed | found.delayed).any():
            return found
    found = _judge(network, maps := solved(jobs), trusted)
    if not (found.reversed | found.delayed).any():
        return found
    # To straight rays, the stations in a deep basin are late: other paths go round it.
    better = [
        min(both, key=lambda one: one.noise) for both in zip(maps, solved(jobs, True), strict=True)
    ]
    return _judge(network, better, trusted)


def _chosen(network: Network, velocities: Array, periods: Array, most: int) -> list[Job]:
    """For each kind and wave, the fullest map in each of some bands of period."""
    jobs = []
    for kind, wave in np.ndindex(velocities.shape[::2]):
        have = np.isfinite(velocities[kind, :, wave])
        full = [
            column
            for column in np.argsort(periods)
            if np.sum(np.bincount(network.ends[:, have[:, column]].ravel()) >= _FEWEST_PATHS)
            >= _FEWEST_STATIONS
        ]
        bands = (band for band in np.array_split(full, most) if band.size)
        jobs += [(kind, wave, int(band[have[:, band].sum(axis=0).argmax()])) for band in bands]
    return jobs


def _untested(count: int) -> Findings:
    unknown, no = np.full(count, np.nan), np.zeros(count, bool)
    return Findings(np.zeros(count, int), unknown, unknown, unknown, no, no, no)


def _delays(
    pilot: Pilot, problem: Problem, trusted: Array, bend: bool, label: tuple[float, int, bool]
) -> Delays | None:
    network, (rows, matrix, data, scales, errors, mean) = pilot.network, problem
    ends = network.ends[:, rows]
    paths = np.bincount(ends.ravel(), minlength=len(trusted))
    if not (free := np.flatnonzero((paths >= _FEWEST_PATHS) & ~trusted)).size:
        return None
    incidence = np.ones(ends.size), (np.tile(np.arange(len(rows)), 2), ends.ravel())
    design = sparse.csc_array(incidence, (len(rows), len(trusted)))[:, free]
    anchored, few = trusted[ends].any(), len(free) < _FEWEST_STATIONS
    fit = inverse.robust_fit(matrix, data, scales, errors, design, few)
    velocity = pilot.velocity(fit.unknowns, mean)
    for _ in range(_BENDINGS * bend):
        _, matrix, data, *_ = pilot.bent(problem, velocity)
        fit = inverse.robust_fit(matrix, data, scales, errors, design, few)
        velocity = (
            velocity + 2 * pilot.velocity(fit.unknowns, mean)
        ) / 3  # or rays flip to and fro

    delay, spread = np.full((2, len(trusted)), np.nan)
    taken, basin = np.zeros((2, len(trusted)))
    # What all stations share, such as a bias of the phase, is the fault of none.
    common = 0 if anchored else np.median(fit.free_offsets)
    delay[free], spread[free], taken[free] = (
        fit.free_offsets - common,
        fit.offset_errors,
        fit.offsets,
    )
    for station in np.flatnonzero(np.abs(delay) > 2 * spread).tolist():
        own = (ends == station).any(axis=0)
        shapes = np.c_[own, _basin_times(network, rows, station) / mean]
        others = data - taken[ends].sum(axis=0) + own * taken[station]
        sizes, gains = fit.gains(matrix, others, shapes)
        possible = (sizes[1:] < _DEEPEST) & (sizes[1:] > -_DEEPEST / 4)
        basin[station] = np.max(gains[1:] * possible) - gains[0]
    # With the station's delay free, the map would give back a little more.
    late = fit.residual + np.where(np.isnan(delay), 0, delay)[ends]
    sigma = np.hypot(errors, max(inverse.robust_scatter(fit.residual), scales.noise))
    time = float(np.median(network.lengths[rows])) / mean
    measured = delay, spread, basin, rows, fit.residual, np.abs(fit.residual) / sigma, late
    return Delays(*label, *measured, fit.noise, time)


def _basin_times(network: Network, rows: Array, station: int) -> Array:
    """(path, basin): km of each path within Gaussians that are centred on a station."""
    points = np.array([network.sources[rows], network.receivers[rows]])
    _, latitude, longitude = points[network.ends[:, rows] == station][0]
    east = (points[..., 2] - longitude) * np.cos(np.radians(latitude))
    places = KM_PER_DEGREE * (east + 1j * (points[..., 1] - latitude))
    places = places * np.exp(-1j * np.angle(places[1] - places[0]))
    widths = np.sqrt(2) * _BASINS * network.typical
    start, end = places[..., None] / widths
    along = special.erf(end.real) - special.erf(start.real)
    return np.sqrt(np.pi) / 2 * widths * np.exp(-(start.imag**2)) * along


def _mean(values: Array, weights: Array) -> Array:
    """Along the first axis; NaN where nothing has weight."""
    total = weights.sum(axis=0)
    return np.nansum(values * weights, axis=0) / np.where(total > 0, total, np.nan)


def _judge(network: Network, maps: list[Delays], trusted: Array, lenience: float = 1) -> Findings:
    """`lenience` scales every threshold."""
    if not maps:
        return _untested(len(trusted))
    delays, errors, basins = (
        np.array([getattr(each, name) for each in maps]) for name in ("delay", "error", "basin")
    )
    periods = np.array([[each.period] for each in maps])
    weights = np.nan_to_num(errors**-2.0)
    delay, error = _mean(delays, weights), _mean(errors, weights)
    tested = np.isfinite(delay)
    # Periods share most of their errors. How much shows in the scatter of all the stations.
    scale = 1.0
    if tested.sum() >= _FEWEST_STATIONS:
        scale = max(inverse.robust_scatter((delay / error)[tested]), len(maps) ** -0.25, 0.6)
    error = scale * error
    period = _mean(periods, weights)
    least = np.maximum(_LEAST_CYCLES * period, _LEAST_SHARE * np.median([m.time for m in maps]))

    # A basin delays the paths that pass by too, and long periods less than short ones.
    short, long = (_mean(delays, weights * side) for side in (periods < period, periods > period))
    fades = long * np.sign(delay) < 0.6 * np.abs(short) - error
    basin = _mean(basins, weights) > 2
    delayed = (np.abs(delay) > lenience * np.maximum(_SURE * error, least)) & ~(basin | fades)

    # What follows runs over both ends of every path of every map.
    station = np.concatenate([network.ends[:, each.rows].ravel() for each in maps])
    source = np.repeat(np.arange(len(maps)), [2 * len(each.rows) for each in maps])
    late = np.concatenate([each.late.ravel() for each in maps])
    rows, misfit, residual = (
        np.concatenate([np.tile(getattr(each, name), 2) for each in maps])
        for name in ("rows", "misfit", "residual")
    )
    cycle, noise, wave, is_phase = (
        np.array([getattr(each, name) for each in maps])[source]
        for name in ("period", "noise", "wave", "is_phase")
    )
    count, usual = len(trusted), max(np.median(misfit), 0.3)
    paths, odds = np.zeros(count, int), np.full(count, np.nan)
    flipped, discordant, steady = np.zeros((3, count), bool)
    for one in np.unique(station).tolist():
        own = np.flatnonzero(station == one)
        paths[one] = len(np.unique(rows[own])) * (tested | trusted)[one]
        if not tested[one]:
            continue
        own = own[np.isfinite(errors[source[own], one])]
        spread = scale * errors[source[own], one]
        sigma = np.hypot(noise[own], spread)
        steady[one] = np.median(np.abs(late[own] - delay[one]) / sigma) < 1.5
        discordant[one] = (
            paths[one] >= _DISCORD_PATHS
            and np.median(misfit[own]) > lenience * _DISCORD * usual
            and np.median(np.abs(residual[own]) / cycle[own]) > lenience * _DISCORD_CYCLES
        )
        for each in np.unique(wave[own]):  # a vertical may be reversed, and the horizontals not
            if (use := is_phase[own] & (wave[own] == each)).any():
                at = own[use]
                found, fits = _reversal(late[at], cycle[at], sigma[use], spread[use], delay[one])
                odds[one] = np.fmax(odds[one], found)
                flipped[one] |= fits and found > (lenience * _SURE / 2) ** 2 and not basin[one]
    delayed = (delayed | discordant) & ~flipped
    reversal = special.expit(np.where(flipped, odds, np.minimum(odds, 0)))
    return Findings(paths, delay, error, reversal, flipped, delayed, flipped | steady & ~discordant)


def _reversal(
    late: Array, period: Array, sigma: Array, spread: Array, delay: float
) -> tuple[float, bool]:
    """The log odds that a station's paths are half a cycle off, and whether that beats a delay.

    Each path may be off either way, since a picker takes whichever cycle is nearer. The errors of
    the paths are `sigma`, of which they share `spread`.
    """

    def cost(residual: Array) -> Array:
        return 2.5 * np.log1p((residual / sigma) ** 2 / 4)  # Student's t, of 4 degrees

    early, behind = cost(late + period / 2), cost(late - period / 2)
    either = np.log(2) - np.logaddexp(-early, -behind)
    half = min(early.mean(), behind.mean(), either.mean())
    independent = min(np.mean((sigma / spread) ** 2), len(late))
    odds = float(independent * (cost(late).mean() - half))
    return odds, bool(half < min(cost(late - delay).mean() + 0.05, 2.0))
