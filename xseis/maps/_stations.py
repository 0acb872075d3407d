"""`check_stations` and `correct_stations` for tables of dispersion."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xseis.core import (
    KINDS,
    STATUS_OF,
    Array,
    DataError,
    DispersionStatus,
    StationStatus,
    check,
    has_fault,
    measured_velocities,
    pair_stations,
    require,
    station_checks,
    trusted_stations,
    warn,
)

from ._network import Network

if TYPE_CHECKING:
    from ._delays import Findings

_DIMS = ("pair", "wave", "period")
#: Cycles from its prediction within which a mended time is surely on the right one.
_NEAR = 0.3


def path_velocities(curves: xr.Dataset, user: str) -> tuple[Array, Array]:
    """Velocities and errors (kind, pair, wave, period), of the pairs that have a length."""
    if "pair" not in curves.dims:
        raise DataError(
            f"{user} needs curves for pairs of stations, and this is one curve. "
            "To invert it for depth, use .seis.invert_vs."
        )
    velocities, errors = measured_velocities(curves, _DIMS)
    if "distance" in curves.coords:
        velocities[:, curves.distance.values == 0] = np.nan
    return velocities, np.where(np.isnan(velocities), np.nan, errors)


def _table(curves: xr.Dataset, user: str) -> tuple[Network, Array, Array]:
    velocities, errors = path_velocities(curves, user)
    require(curves, user, "source", "receiver")
    if not (used := np.asarray(np.isfinite(velocities).any(axis=(0, 2, 3)))).any():
        raise DataError(f"{user} needs velocities, and these curves are all NaN.")
    return Network.of(curves, used, user), velocities, errors


def _examine(
    curves: xr.Dataset, network: Network, velocities: Array, errors: Array, trusted: Array | None
) -> "Findings":
    from ._delays import examine

    velocities = np.where(network.lengths[:, None, None] > 0, network.merged(velocities), np.nan)
    errors = np.nan_to_num(network.merged(errors))
    return examine(network, velocities, errors, curves.period.values, trusted)


def check_dispersion(curves: xr.Dataset, trusted: str | Sequence[str] | None) -> xr.Dataset:
    """`check_stations`, for dispersion."""
    table = _table(curves, "check_stations")
    stations = pair_stations(curves).coordinates
    found = _examine(curves, *table, trusted_stations(stations["station"], trusted))
    return station_checks(
        stations,
        found.paths,
        {StationStatus.REVERSED: found.reversed, StationStatus.DELAYED: found.delayed},
        found.correctable,
        delay=found.delay,
        delay_error=found.delay_error,
        polarity=np.where(np.isnan(found.reversal), np.nan, np.where(found.reversed, -1, 1)),
        polarity_error=np.minimum(found.reversal, 1 - found.reversal),
    )


def suspect_pairs(curves: xr.Dataset, network: Network, velocities: Array, errors: Array) -> Array:
    """The pairs of the stations that are found faulty, which a warning names."""
    found = _examine(curves, network, velocities, errors, None)
    faulty = np.flatnonzero(found.reversed | found.delayed)
    suspect = np.asarray(np.isin(network.ends, faulty).any(axis=0))
    if suspect.any():
        if {"source", "receiver"} <= set(curves.coords):
            names = pair_stations(curves).coordinates["station"][faulty].tolist()
        else:
            points = np.array([network.sources, network.receivers])
            names = ["{1:g}°N {2:g}°E".format(*points[network.ends == one][0]) for one in faulty]
        faults = np.where(found.reversed[faulty], "reversed", "delayed")
        named = [f"{name} ({fault})" for name, fault in zip(names, faults, strict=True)]
        warn(
            f"invert_maps leaves out the {suspect.sum():,} pairs of suspect stations: "
            f"{check.listing(named, most=20)}. Call .seis.correct_stations() first to mend them, "
            "or keep them as they are with screen=False."
        )
    return suspect


def correct_dispersion(curves: xr.Dataset, checks: xr.Dataset) -> xr.Dataset:
    """`correct_stations`, for dispersion."""
    network, velocities, errors = _table(curves, "correct_stations")
    checks = checks.reindex(station=pair_stations(curves).coordinates["station"])
    # A turned sensor changes the amplitudes of its waves, but not their times.
    turned = (StationStatus.ROTATED, StationStatus.SWAPPED)
    faulty = has_fault(checks, *(fault for fault in list(StationStatus)[2:] if fault not in turned))
    if not faulty.any():
        return curves
    # Once the sides of a correlation are folded, its clock cannot be put right.
    clocks = (StationStatus.CLOCK_OFFSET, StationStatus.CLOCK_DRIFT, StationStatus.CLOCK_JUMP)
    sure = faulty & (checks.correctable.values == 1)
    sure &= ~has_fault(checks, *clocks, StationStatus.MISPLACED)
    delay = np.where(sure & has_fault(checks, StationStatus.DELAYED), checks.delay.values, 0)
    flipped = sure & has_fault(checks, StationStatus.REVERSED)

    lengths = np.where(network.lengths > 0, network.lengths, np.nan)[:, None, None]
    before = lengths / velocities
    times = before - delay[network.ends].sum(axis=0)[:, None, None]
    times[:, (faulty & ~sure)[network.ends].any(axis=0)] = np.nan
    times[times <= 0] = np.nan
    if flipped.any():
        times[0] = _unreversed(network, times[0], errors[0], curves.period.values, flipped)
    times[times <= 0] = np.nan

    result, touched = curves.copy(), faulty[network.ends, None, None].any(axis=0)
    for kind, factor, old in zip(KINDS, before / times, before, strict=True):
        if (name := f"{kind}_velocity") not in curves:
            continue
        factor = xr.Variable(_DIMS, np.where(touched & np.isfinite(old), factor, 1))
        for each, power in ((name, 1), (f"{name}_error", 2)):
            if each in curves:
                scaled = (curves[each].variable * factor**power).transpose(*_DIMS)
                result[each] = (_DIMS, scaled.values, curves[each].attrs)
        label = STATUS_OF[kind] if "phase_velocity" in curves else "status"
        missing = curves[name].isnull() * DispersionStatus.NO_DATA
        status = curves.get(label, missing.astype(np.int8)).variable
        status = status.where(factor.notnull(), np.int8(DispersionStatus.SUSPECT_STATION))
        result[label] = (_DIMS, status.transpose(*_DIMS).values, DispersionStatus.attributes())
    return result


def _unreversed(
    network: Network, times: Array, errors: Array, periods: Array, flipped: Array
) -> Array:
    """Phase times (pair, wave, period), moved half a cycle towards the map of the other stations.

    They are NaN where it is not clear which way.
    """
    from xseis.inverse import robust_fit

    from ._delays import default_pilot

    velocities = network.lengths[:, None, None] / times
    odd, sound = flipped[network.ends].sum(axis=0) == 1, flipped[network.ends].sum(axis=0) == 0
    pilot = default_pilot(network, velocities[None])
    others = network.merged(np.where(sound[:, None, None], velocities, np.nan)[None])[0]
    odd &= np.isfinite(times).any(axis=(1, 2))
    cycles, slopes = np.full(times.shape, np.nan), pilot.derivatives(np.flatnonzero(odd))
    for index in np.ndindex(times.shape[1:]):
        if np.isfinite(others[pilot.rows, *index]).sum() > 2:
            problem = pilot.problem(others[:, *index], np.nan_to_num(errors[:, *index]))
            fit = robust_fit(problem.matrix, problem.data, problem.scales, problem.errors)
            extra = slopes @ (pilot.basis @ fit.unknowns) / problem.mean**2
            late = times[odd, *index] - network.lengths[odd] / problem.mean - extra
            cycles[odd, *index] = late / periods[index[1]]
    shift = np.floor(cycles) + 0.5
    shift[~(np.abs(cycles - shift) < _NEAR)] = np.nan
    if times.shape[1] > 1:  # a vertical may be reversed, and the horizontals not
        for station in np.flatnonzero(flipped):
            own = np.flatnonzero(odd & (network.ends == station).any(axis=0))
            agreement = np.nansum(np.cos(2 * np.pi * cycles[own]), axis=(0, 2))
            shift[np.ix_(own, agreement > 0)] = 0
    return np.where(odd[:, None, None], times - shift * periods, times)
