"""Records as plain traces: their clock, their geometry, and their values between samples."""

import hashlib
import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xseis.core import (
    Array,
    DataError,
    ParameterError,
    ProductError,
    RecordStatus,
    check,
    record_status,
    require,
    sampling_rate,
    warn,
)

#: s/km. P from beyond 10° stays well below it.
MOST_SLOWNESS = 0.2
#: The Gaussian width to assume where none is stated.
USUAL_GAUSS = 2.5
#: s/km. Only P from the antipode is steeper.
_LEAST_SLOWNESS = 0.002
#: Splines of this degree err by under 1% down to three samples a period.
_DEGREE = 7
_FEWEST_SAMPLES = 8
#: Points a sample at which a spline is evaluated, to be joined by straight lines.
_FINE = 8
#: The Gaussian must have fallen to a tenth at the Nyquist frequency.
_GAUSS_PER_HERTZ = math.pi / (2 * math.sqrt(math.log(10)))


def rate_of(records: xr.Dataset) -> float:
    return sampling_rate(records, "time", fewest=_FEWEST_SAMPLES)


def widest_gauss(rate: float) -> float:
    """The largest Gaussian width that a sampling rate holds."""
    return _GAUSS_PER_HERTZ * rate


def gauss_of(records: xr.Dataset) -> float | None:
    """The Gaussian width, if the records state one."""
    gauss = np.asarray(records.get("gauss", np.nan), float)
    return float(gauss.max()) if np.all(gauss > 0) else None


def component_index(records: xr.Dataset, letters: str) -> int | None:
    """The first of these components that the records have. "BHZ" counts as "Z"."""
    names = records.component.values.astype(str)
    present = [name[-1:].upper() if len(name) <= 3 else "" for name in names]
    return next((present.index(letter) for letter in letters if letter in present), None)


def with_values(records: xr.Dataset, values: Array, time: Array | None = None) -> xr.Dataset:
    """The same records with another waveform, perhaps at other times."""
    waveform = (records.waveform.dims, values, records.waveform.attrs)
    records = records.drop_vars("waveform_error", errors="ignore")
    if time is not None:
        records = records.drop_dims("time").assign_coords(time=("time", time, records.time.attrs))
    return records.assign(waveform=waveform)


def without_blank_ends(records: xr.Dataset) -> xr.Dataset:
    """Without the first and last times at which every trace is NaN, as `where` leaves them."""
    held = np.flatnonzero(~np.isnan(records.waveform.values).all(axis=(0, 1)))
    return records.isel(time=slice(held[0], held[-1] + 1)) if held.size else records


def slowness_of(records: xr.Dataset, user: str, name: str = "slowness") -> Array:
    require(records, user, name)
    slowness = records[name].values.astype(float)
    if np.any(slowness < 0) or np.any(slowness > MOST_SLOWNESS):
        raise DataError(
            f"{name} runs from {np.nanmin(slowness):g} to {np.nanmax(slowness):g}, which is not P "
            "in s/km. Divide s/degree by 111.19 and s/radian by 6,371, or declare its units."
        )
    if np.any(slowness > 0) and not np.any(slowness > _LEAST_SLOWNESS):
        warn(f"{name} is at most {np.nanmax(slowness):g} s/km. Was it converted twice?")
    return slowness


def stations_of(records: xr.Dataset) -> Array:
    """Each record's station. Without codes, records at one place are one station's."""
    if "station" in records.coords:
        labels = records.station.values
        return labels if labels.dtype.kind in "iu" else labels.astype(str)
    if {"latitude", "longitude"} <= set(records.coords):
        places = zip(records.latitude.values, records.longitude.values, strict=True)
        return np.array([f"{latitude:.5f},{longitude:.5f}" for latitude, longitude in places])
    return np.full(records.sizes["record"], "unnamed")


def station_sites(records: xr.Dataset, of: Array) -> dict[str, Array]:
    """The position of each station, where `of` numbers the records' stations."""
    first = np.unique(of, return_index=True)[1]
    names = (name for name in ("latitude", "longitude", "elevation") if name in records.coords)
    return {name: records[name].values[first] for name in names}


def is_deconvolved(records: xr.Dataset) -> bool:
    """Whether something marks these records as receiver functions."""
    return not {"gauss", "source", "fit"}.isdisjoint(records.variables)


def require_deconvolved(records: xr.Dataset, user: str) -> None:
    """Records that were cut around a predicted P are ground motion until something marks them."""
    if {"travel_time", "sensor"} <= set(records.variables) and not is_deconvolved(records):
        raise ProductError(
            f"{user} got records of ground motion. It needs receiver functions, made by "
            ".seis.receiver_functions. If you deconvolved them yourself, state the Gaussian width "
            "with .assign_coords(gauss=...)."
        )


class Stackable(NamedTuple):
    """The rows of the records that may be stacked, and one component (row, time) of each."""

    rows: Array
    values: Array


def stackable(records: xr.Dataset, user: str, component: str | None, *needed: str) -> Stackable:
    """The receiver functions that passed the checks and have what is `needed`, each once."""
    require_deconvolved(records, user)
    require(records, user, *needed)
    rate_of(records)
    names = [str(name) for name in records.component.values]
    if component is not None:
        index = names.index(check.choice("component", component, names))
    elif (radial := component_index(records, "RQ")) is not None:
        index = radial
    else:
        raise ParameterError(
            f"{user} stacks R, but these records have {', '.join(names)}. Name one with component=."
        )
    status, values = record_status(records), records.waveform.values[:, index]
    status[(status == RecordStatus.OK) & ~np.isfinite(values).any(axis=1)] = RecordStatus.NO_DATA
    if status.all():
        raise DataError(
            f"{user} has no record to use: {RecordStatus.summary(status)}. To overrule the checks "
            "of receiver_functions, give it checks=False."
        )
    usable = status == RecordStatus.OK
    for name in needed:
        unknown = usable & np.isnan(records[name].values.astype(float))
        usable &= ~unknown
        if not usable.any():
            raise DataError(f"{user} needs {name}, which is NaN. Set it with .assign_coords.")
        if unknown.any():
            labels = records.get("station", records.record).values[unknown]
            warn(
                f"{user} left out {unknown.sum()} of {unknown.size} records, whose {name} is "
                f"unknown: {check.listing(dict.fromkeys(labels))}."
            )
    rows = np.flatnonzero(usable)
    if (again := repeated(records, rows, values[rows])).any():
        warn(
            f"{user} left out {again.sum()} of {rows.size} records, which repeat others: "
            f"{check.listing(dict.fromkeys(stations_of(records)[rows[again]]))}."
        )
    return Stackable(rows[~again], values[rows[~again]])


def repeated(records: xr.Dataset, rows: Array, values: Array) -> Array:
    """Which rows have the station and ray of an earlier one, and its samples or its event."""
    ray = ("latitude", "longitude", "slowness", "recorded_slowness", "back_azimuth")
    table = pd.DataFrame({name: records[name].values[rows] for name in ray if name in records})
    table["station"] = stations_of(records)[rows]
    digests = [hashlib.sha1(trace.tobytes()).digest() for trace in values]
    again = table.assign(samples=digests).duplicated()
    if "event" in records.coords:
        event = pd.Series(records.event.values[rows])
        again |= table.assign(event=event).duplicated() & event.notna() & (event != "")
    return again.to_numpy()


def values_at(values: Array, time: Array, wanted: Array) -> Array:
    """Traces (record, ..., time), each record at its own times (record, point).

    NaN outside the traces, and beside a missing sample.
    """
    from scipy.interpolate import make_interp_spline

    time = np.linspace(time[0], time[-1], time.size, dtype=float)
    place = (wanted - time[0]) / (time[1] - time[0])
    inside = (place > -1e-4) & (place < time.size - 1 + 1e-4)
    place = np.clip(np.where(inside, place, 0), 0, time.size - 1)
    count = min(int(place.max(initial=0)) + 2, time.size)
    fine_time = np.linspace(time[0], time[count - 1], (count - 1) * _FINE + 1)
    result = np.empty((*values.shape[:-1], wanted.shape[-1]), np.float32)
    batch = max(2**21 // (values[0].size * _FINE), 1)
    for start in range(0, len(values), batch):
        missing = ~np.isfinite(part := values[start : start + batch])
        fine = make_interp_spline(time, np.where(missing, 0, part), _DEGREE, axis=-1)(fine_time)
        if missing.any():
            nearest = np.arange(fine_time.size) / _FINE
            for side in (np.floor, np.ceil):
                fine[missing[..., side(nearest).astype(int)]] = np.nan
        for row, own in enumerate(fine, start):
            position = place[row] * _FINE
            left = np.minimum(position.astype(int), fine_time.size - 2)
            share = position - left
            joined = own[..., left] * (1 - share) + own[..., left + 1] * share
            result[row] = np.where(inside[row], joined, np.nan)
    return result
