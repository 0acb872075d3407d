"""Averages of receiver functions, by station and by the direction of the ray."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xseis import signal
from xseis.core import RECORDS, Array, ParameterError, check, kept, require

from ._traces import component_index, slowness_of, stackable, stations_of, without_blank_ends

_WIDTHS = {"slowness": 0.005, "back_azimuth": 20.0}
#: The coordinates of a stack that are its members' means. Others must be the same for them all.
_AVERAGED = ("slowness", "recorded_slowness", "angular_distance", "incidence")
#: The mean of unit vectors has a direction if it is at least this long, as within a half circle.
_ALIGNED = 0.6


def stack_functions(
    records: xr.Dataset,
    method: str,
    power: float,
    by: str | Sequence[str] | None,
    width: float | Mapping[str, float] | None,
) -> xr.Dataset:
    """`xseis.stack`, for conformed receiver functions."""
    merge, records = signal.stacker(method, power), without_blank_ends(records)
    by = "station" if by is None else by
    keys = check.choices("by", by, ("station", "event", *_WIDTHS)) if np.size(by) else []
    widths = _widths(width, [key for key in keys if key in _WIDTHS])
    leading = str(records.component.values[component_index(records, "RQ") or 0])
    records = records.isel(record=stackable(records, "stack", leading, *widths).rows)
    group = _groups(records, keys, widths)
    members = [np.flatnonzero(group == each) for each in range(group.max() + 1)]

    values = records.waveform.values.astype(np.result_type(records.waveform.dtype, np.float32))
    count = records["count"].values if "count" in records else np.ones(len(values))
    weights = count[:, None] * np.isfinite(values).any(axis=-1)
    variables = {
        "waveform": np.stack([merge(values[rows], weights[rows]) for rows in members]),
        "count": np.bincount(group, count).astype(np.int32),
        "status": np.zeros(len(members), np.int8),
    }
    if method == "linear":
        errors = [_error(values[rows], weights[rows]) for rows in members]
        variables["waveform_error"] = np.array(errors, values.dtype)
    shared = kept(records, *(name for name in records.coords if "record" not in records[name].dims))
    stacks = RECORDS.build(variables, shared | _coordinates(records, group, count))
    stacks.waveform.attrs = dict(records.waveform.attrs)
    return stacks


def _widths(width: float | Mapping[str, float] | None, binned: list[str]) -> dict[str, float]:
    if width is not None and not isinstance(width, Mapping):
        width = dict.fromkeys(binned if len(binned) == 1 else ["one"], width)
    if not set(width or ()) <= set(binned):
        raise ParameterError(
            "width is of the bins of slowness or back_azimuth that `by` names. For both, give a "
            'dict such as {"slowness": 0.01, "back_azimuth": 30}.'
        )
    return {key: check.positive("width", (width or {}).get(key, _WIDTHS[key])) for key in binned}


def _groups(records: xr.Dataset, keys: list[str], widths: dict[str, float]) -> Array:
    """The number of each record's stack, in order of the keys."""
    labels = {"all": np.zeros(records.sizes["record"])}
    for key in keys:
        if key == "station":
            labels[key] = stations_of(records)
        elif key == "event":
            require(records, "stack", key)
            labels[key] = records.event.values
        elif key == "slowness":
            name = "recorded_slowness" if "recorded_slowness" in records.coords else key
            # The nudge keeps 0.06 / 0.005 from falling into the bin below.
            labels[key] = np.floor(slowness_of(records, "stack", name) / widths[key] + 1e-9)
        else:
            labels[key] = (records[key].values + widths[key] / 2) % 360 // widths[key]
    return pd.DataFrame(labels).groupby(list(labels), dropna=False).ngroup().to_numpy()


def _error(traces: Array, weights: Array) -> Array:
    """The standard error of a weighted mean, from its members' scatter."""
    variance = signal.linear_stack((traces - signal.linear_stack(traces, weights)) ** 2, weights)
    freedom = np.count_nonzero(weights, axis=0)[:, None] - 1
    return np.sqrt(variance / np.where(freedom > 0, freedom, np.nan))


def _coordinates(records: xr.Dataset, group: Array, count: Array) -> dict[str, object]:
    """What can be said of each stack."""

    def mean(values: Array) -> Array:
        return np.bincount(group, count * values) / np.bincount(group, count)

    first = np.unique(group, return_index=True)[1]
    found: dict[str, object] = {"record": np.arange(first.size)}
    for name, given in records.coords.items():
        if given.dims != ("record",) or name == "record":
            continue
        values = given.values
        if name in _AVERAGED:
            values = values[first] + mean(values - values[first][group])
        elif name == "back_azimuth":
            north, east = (mean(part(np.radians(values))) for part in (np.cos, np.sin))
            direction = np.degrees(np.arctan2(east, north)).round(9) % 360
            values = np.where(np.hypot(north, east) >= _ALIGNED, direction, np.nan)
        elif (same := np.bincount(group, values != values[first][group]) == 0).any():
            firsts = xr.DataArray(values[first])
            values = (
                firsts.where(same, "") if values.dtype.kind in "OU" else firsts.where(same)
            ).data
        else:
            continue
        found[str(name)] = ("record", values, given.attrs)
    return found
