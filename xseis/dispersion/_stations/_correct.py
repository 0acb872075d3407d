"""Mending correlations, and keeping those of suspect stations from `ftan`."""

import numpy as np
import xarray as xr

from xseis.core import (
    Array,
    CorrelationStatus,
    ProductError,
    StationStatus,
    check,
    has_fault,
    name_faults,
    pair_stations,
    require,
    warn,
)
from xseis.signal import advance

from ._check import check_correlations
from ._sample import window_days

_CLOCK = (StationStatus.CLOCK_OFFSET, StationStatus.CLOCK_DRIFT, StationStatus.CLOCK_JUMP)
_TURNED = (StationStatus.ROTATED, StationStatus.SWAPPED)
_PAIRS_PER_BLOCK = 64


def correct_correlations(correlations: xr.Dataset, checks: xr.Dataset) -> xr.Dataset:
    """`correct_stations`, for correlations."""
    require(correlations, "correct_stations", "source", "receiver")
    stations = pair_stations(correlations)
    checks = checks.reindex(station=stations.coordinates["station"])
    faulty = has_fault(checks)
    if not faulty.any():
        return correlations
    sure = faulty & (checks.correctable.values == 1)
    ends = np.array([stations.source, stations.receiver])
    names = [str(name) for name in correlations.component.values]
    dims, shape = correlations.correlation.dims, correlations.correlation.shape
    values = correlations.correlation.values
    values = values.astype(np.result_type(values, np.float32)).reshape(-1, *shape[-3:])

    turned = has_fault(checks, *_TURNED)
    others = has_fault(checks, *_CLOCK, StationStatus.REVERSED, StationStatus.MISPLACED)
    lost = np.zeros(shape[-3:-1], bool)
    lost[(faulty & ~sure & (others | ~turned))[ends].any(axis=0)] = True
    for end, station in enumerate(ends):
        upright = np.array([name[end] == "Z" for name in names])
        flipped = (sure & has_fault(checks, StationStatus.REVERSED))[station]
        values[:, flipped[:, None] & upright] *= -1
        done = _turn(values, correlations, checks, end, station, (sure & turned)[station])
        lost |= turned[station, None] & ~upright & ~(done & sure[station, None])

    clocks = _clock_errors(correlations, checks, sure)
    lag = correlations.lag.values.astype(float)
    samples = (clocks[:, ends[1]] - clocks[:, ends[0]]) * (len(lag) - 1) / (lag[-1] - lag[0])
    moved = np.flatnonzero(samples.any(axis=0))
    for first in range(0, len(moved), _PAIRS_PER_BLOCK):
        block = moved[first : first + _PAIRS_PER_BLOCK]
        values[:, block] = advance(values[:, block], samples[:, block, None])

    values[:, lost] = np.nan
    result = correlations.assign(
        correlation=correlations.correlation.copy(data=values.reshape(shape))
    )
    mask = xr.Variable(dims[-3:-1], lost).set_dims(dict(zip(dims[:-1], shape, strict=False)))
    if "count" in result:
        result["count"] = result["count"].variable.where(~mask, 0).transpose(*dims[:-1])
        result["count"].attrs = correlations["count"].attrs
    missing = correlations.correlation.isnull().all("lag") * CorrelationStatus.NO_COMMON_WINDOWS
    status = (result.status if "status" in result else missing.astype(np.int8)).variable
    status = status.where(~mask, np.int8(CorrelationStatus.SUSPECT_STATION)).transpose(*dims[:-1])
    # A file from an earlier release lists fewer reasons.
    result["status"] = (dims[:-1], status.values, CorrelationStatus.attributes())
    return result


def _clock_errors(correlations: xr.Dataset, checks: xr.Dataset, sure: Array) -> Array:
    """(window, station): the seconds to take out."""
    drifts, jumps = (sure & has_fault(checks, fault) for fault in _CLOCK[1:])
    offset = np.nan_to_num(checks.clock_offset.values) * (sure & has_fault(checks, *_CLOCK))
    if not (unsteady := drifts | jumps).any():
        return offset[None]
    if "window" not in correlations.dims:
        raise ProductError(
            f"The clocks of {check.listing(checks.station.values[unsteady])} change with time, "
            "which blurs a stack. Correct the sub-stacks, and then call .seis.stack()."
        )
    require(checks, "correct_stations, for a clock that changes,", "middle", "clock_jump")
    middle = checks.middle.values[()]
    days, known = (window_days(each.window.values, middle)[0] for each in (correlations, checks))
    steps = checks.clock_jump.values[np.abs(days[:, None] - known).argmin(axis=1)]
    rates = np.where(drifts, checks.clock_drift.values, 0)
    return offset + np.outer(days, rates) + np.where(jumps, steps, 0)


def _turn(
    values: Array,
    correlations: xr.Dataset,
    checks: xr.Dataset,
    end: int,
    station: Array,
    pairs: Array,
) -> Array:
    """Turn back the horizontals at one end of these pairs, in place; say which could be."""
    names = [str(name) for name in correlations.component.values]
    done = np.zeros(len(names), bool)
    north = np.radians(checks.rotation.values[station[pairs]])
    hand = np.where(has_fault(checks, StationStatus.SWAPPED), -1, 1)[station[pairs]]
    for first, name in enumerate(names):
        partner = name[:end] + {"N": "E", "R": "T"}.get(name[end], "?") + name[end + 1 :]
        if partner not in names or not pairs.any():
            continue
        angle = north
        if name[end] == "R":
            heading = ("azimuth", "back_azimuth")[end]
            require(correlations, "correct_stations", heading)
            angle = north + (hand - 1) * np.radians(correlations[heading].values[pairs])
        second = names.index(partner)
        along, beside = values[:, pairs, first], values[:, pairs, second] * hand[:, None]
        cos, sin = np.cos(angle)[:, None], np.sin(angle)[:, None]
        values[:, pairs, first] = cos * along - sin * beside
        values[:, pairs, second] = sin * along + cos * beside
        done[[first, second]] = True
    return done


def suspect_pairs(correlations: xr.Dataset, components: list[str], screen: bool) -> Array:
    """The pairs that were flagged before, and with `screen` those of stations found faulty now."""
    suspect = np.zeros(correlations.sizes["pair"], bool)
    if "status" in correlations and {"pair", "component"} == set(correlations.status.dims):
        status = correlations.status.sel(component=components).values
        suspect = np.all(status == CorrelationStatus.SUSPECT_STATION, axis=1)
    if not screen or not {"source", "receiver"} <= set(correlations.coords):
        return suspect
    vertical = components == ["ZZ"]
    checks = check_correlations(
        correlations.sel(component=["ZZ"]) if vertical else correlations, None
    )
    faults = [*_CLOCK, StationStatus.MISPLACED, *_TURNED]
    faulty = has_fault(checks, *faults, *[StationStatus.REVERSED] * ("ZZ" in components))
    stations = pair_stations(correlations)
    found = faulty[stations.source] | faulty[stations.receiver]
    if found.any():
        warn(
            f"ftan leaves out the {found.sum():,} pairs of suspect stations: "
            f"{name_faults(checks, faulty)}. Call .seis.correct_stations() first to mend them, "
            "or keep them as they are with screen=False."
        )
    return suspect | found
