"""The receiver functions of the flat layers under each station."""

import numpy as np
import xarray as xr

from xseis.core import RECORDS, Array, DataError, ParameterError, kept, require, station_points
from xseis.earth import read_earth, under_water

from ._sites import Sites
from ._survey import (
    STAIRCASE_PERIOD,
    Survey,
    component_rows,
    located,
    require_true_times,
    stated,
    unperturbed,
    with_background,
)
from ._traces import rate_of, require_deconvolved, slowness_of

#: The noise of a receiver function is measured this many times 1/gauss before P, and earlier.
_QUIET = 3.0
#: The fewest independent samples that tell of it.
_FEWEST_QUIET = 4


def predicted_functions(model: xr.Dataset, like: xr.Dataset, user: str) -> xr.Dataset:
    """Conformed receiver functions with the values of a model; NaN at stations beyond it."""
    require_deconvolved(like, user)
    require_true_times(like, user)
    require(like, user, "slowness")
    gauss, source = stated(like, None, None)
    if gauss is None:
        raise ParameterError(
            f"{user} needs the width of the receiver functions' Gaussian filter. State it, as with "
            ".assign_coords(gauss=2.5)."
        )
    rows, order = component_rows(like, user), np.argsort(like.time.values)
    earth = read_earth(model, user).single(by_station=True)
    if earth.frame is not None:
        require(like, user, "latitude", "longitude")
    known = np.isfinite(slowness_of(like, user)) & earth.covers(
        *station_points(like, "record").T[1:]
    )
    if earth.columns is not None:
        require(like, user, "station")
        known &= np.isin(like.station.values, earth.columns.station.values[earth.complete])
    if source not in (None, "station"):
        known &= located(like, user)
    if not known.any():
        raise DataError(
            f"{user} found no record with a slowness at a station that the model covers."
        )

    records = like.isel(record=known, time=order)
    if source in (None, "station"):
        traces = _over_own_vertical(model, records, gauss, user)
    else:
        survey, medium = with_background(
            Survey.of(records, gauss, source, user), records, model, user
        )
        traces = unperturbed(survey, medium, multiples=True)
    waveform = np.full(like.waveform.shape, np.nan)
    waveform[np.ix_(known, np.arange(len(rows)), order)] = traces[:, rows]
    status = {"status": like.status} if "status" in like else {}
    return RECORDS.build({"waveform": waveform} | status, kept(like, *like.coords))


def noise_before_p(functions: xr.Dataset, traces: Array) -> Array:
    """The noise of traces (record, time), from before the pulse; NaN if they begin too late."""
    gauss = stated(functions, None, None)[0]
    quiet = traces[:, functions.time.values < -_QUIET / gauss]
    count = np.isfinite(quiet).sum(axis=1)
    power = np.nansum(quiet**2, axis=1) / np.maximum(count, 1)
    independent = count * min(gauss / np.sqrt(np.pi) / rate_of(functions.sortby("time")), 1)
    # Dividing by a variance from n samples makes squares n / (n - 2) times too large.
    power *= independent / np.maximum(independent - 2, 1)
    return np.where((independent >= _FEWEST_QUIET) & (power > 0), np.sqrt(power), np.nan)


def _over_own_vertical(model: xr.Dataset, records: xr.Dataset, gauss: float, user: str) -> Array:
    """(record, [Z, R, T], time)."""
    from xseis.layered import receiver_function

    rate_of(records)
    time, sites = records.time.values.astype(float), Sites.of(records, model, user)
    sites.report_gaps()
    stacks = (columns := sites.columns).stacks(STAIRCASE_PERIOD / gauss)
    if columns.water is not None and np.any(sea := np.nan_to_num(columns.water)):
        submerged = sea if sites.earth.on_ground else np.maximum(sites.points[:, 0], 0)
        stacks = under_water(stacks, np.where(sea > 0, submerged, 0))
    traces, slowness = np.zeros((len(sites.index), 3, len(time))), slowness_of(records, user)
    traces[:, 0] = np.exp(-((gauss * time) ** 2))
    for site, stack in enumerate(stacks.swapaxes(0, 1)):
        mine = np.flatnonzero(sites.index == site)
        repeated = np.broadcast_to(stack[:, None], (4, len(mine), stack.shape[1]))
        traces[mine, 1] = receiver_function(repeated, slowness[mine], gauss, time)
    return np.where(np.isnan(traces[:, 1:2]), np.nan, traces)
