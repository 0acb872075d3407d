"""How each sensor is turned: direct P moves the ground up and away from the earthquake."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xseis.core import (
    Array,
    DataError,
    ProductError,
    RecordStatus,
    StationStatus,
    has_fault,
    record_status,
    require,
    station_checks,
    trusted_stations,
)

from ._deconvolve import receiver_functions
from ._inspect import Checks
from ._polarity import vertical_polarities
from ._traces import (
    USUAL_GAUSS,
    component_index,
    is_deconvolved,
    rate_of,
    repeated,
    station_sites,
    stations_of,
    widest_gauss,
    with_values,
)

#: What a turned sensor makes of a good record.
_SYMPTOMS = (RecordStatus.LARGE_TRANSVERSE, RecordStatus.NO_DIRECT_P, RecordStatus.RINGING)
#: Seconds about P over which its motion is averaged. That takes in a sediment's conversion too.
_PULSE = 1.0
#: Degrees: dipping layers turn P by as much as the first, and typically by the second.
_HARMLESS, _REFRACTION = 10.0, 5.0
#: The fewest records, and their least mean cosine about a station's angle: of many, and of few.
_FEWEST, _LEAST_AGREEMENT, _CLOSE_AGREEMENT = 3, 0.5, 0.8
#: Random directions give count × agreement² above this about once in e to its power.
_BEYOND_CHANCE = 4.0
#: The least difference in mean cosine that tells a mirrored sensor from a turned one.
_DECISIVE = 0.1


class _Sensor(NamedTuple):
    """The azimuth of the north channel in degrees, and what is known of it."""

    rotation: float = np.nan
    error: float = np.nan
    swapped: bool = False
    #: Whether the records agree better than chance, and come from enough sides to show a mirror.
    credible: bool = False
    unambiguous: bool = False


def check_records(records: xr.Dataset, trusted: str | Sequence[str] | None) -> xr.Dataset:
    """`check_stations`, for records and receiver functions."""
    require(records, "check_stations", "station", "back_azimuth")
    horizontals = _horizontals(records, "check_stations")
    of, names = pd.factorize(stations_of(records), sort=True)
    is_trusted = trusted_stations(names.astype(str), trusted)
    polarity, doubt = np.full((2, len(names)), np.nan)
    if _is_ground_motion(records):
        gauss = min(USUAL_GAUSS, widest_gauss(rate_of(records)))
        functions = receiver_functions(records, gauss, checks=False, highpass=gauss / 25)
        polarity, doubt = vertical_polarities(records, functions, of, is_trusted)
        records = functions
    polarity[is_trusted], doubt[is_trusted] = 1, 0
    rows, motion = _direct_motion(records, horizontals)
    motion *= np.nan_to_num(polarity, nan=1)[of[rows]]
    towards = np.radians(records.back_azimuth.values[rows])
    sensors = [_sensor(motion[of[rows] == i], towards[of[rows] == i]) for i in range(len(names))]
    rotation, error, swapped, credible, unambiguous = map(np.array, zip(*sensors, strict=True))
    if (measured := np.isfinite(error)).any():  # among many stations, some agree by chance
        error = np.maximum(error, np.median(error[measured]))

    # R over Z is the same for a reversed vertical as for half a turn. The first is reported.
    margin = np.maximum(_HARMLESS, 3 * error)
    either = np.isnan(polarity) & credible & ~swapped & (180 - np.abs(rotation) <= margin)
    rotation[either] -= np.copysign(180, rotation[either])
    polarity[either], doubt[either] = -1, 0.5
    turned = credible & ~swapped & (np.abs(rotation) > margin)
    polarity[np.isnan(polarity) & credible & ~swapped & ~turned] = 1
    faults = {
        StationStatus.REVERSED: polarity == -1,
        StationStatus.ROTATED: turned,
        StationStatus.SWAPPED: swapped,
    }
    told = np.isfinite(rotation) | (polarity == -1)
    sure = (unambiguous & (error < _HARMLESS)) | ~(turned | swapped | either)
    return station_checks(
        {"station": names} | station_sites(records, of),
        np.bincount(of[rows], minlength=len(names)) * told,
        {fault: which & ~is_trusted for fault, which in faults.items()},
        sure,
        rotation=rotation,
        rotation_error=error,
        polarity=polarity,
        polarity_error=doubt,
    )


def correct_records(records: xr.Dataset, checks: xr.Dataset) -> xr.Dataset:
    """`correct_stations`, for records and receiver functions."""
    require(records, "correct_stations", "station", "back_azimuth")
    r, t = _horizontals(records, "correct_stations")
    checks = checks.reindex(station=records.station.values)
    flipped, swapped, turned = (
        has_fault(checks, fault)
        for fault in (StationStatus.REVERSED, StationStatus.SWAPPED, StationStatus.ROTATED)
    )
    # The source that a clock has moved is divided out, so no other fault harms these data.
    if not (faulty := flipped | swapped | turned).any():
        return records
    values = records.waveform.values.astype(np.result_type(records.waveform.dtype, np.float32))
    north = np.radians(np.where(swapped | turned, checks.rotation.values, 0))
    north -= np.where(swapped, 2 * np.radians(records.back_azimuth.values), 0)
    mended = faulty & (checks.correctable.values == 1) & np.isfinite(north)
    rows = mended & (swapped | turned)
    motion = values[rows, r] + 1j * values[rows, t]
    motion = np.where(swapped[rows, None], motion.conj(), motion) * np.exp(1j * north[rows, None])
    values[rows, r], values[rows, t] = motion.real, motion.imag
    if not _is_ground_motion(records):
        values[np.ix_(mended & flipped, [r, t])] *= -1
    elif (z := component_index(records, "Z")) is not None:
        values[mended & flipped, z] *= -1

    status = record_status(records)
    if (again := mended & np.isin(status, _SYMPTOMS)).any():
        snr = records.snr.values if "snr" in records else np.full(len(values), np.nan)
        time, traces = records.time.values, values[again]
        verdicts = Checks().judge(time, snr[again], traces[:, r], traces[:, t])
        status[again] = np.where(np.isfinite(traces[:, r]).all(axis=1), verdicts, status[again])
    lost = faulty & ~mended & np.isin(status, (RecordStatus.OK, *_SYMPTOMS))
    values[lost], status[lost] = np.nan, RecordStatus.SUSPECT_STATION
    # A file from an earlier release lists fewer reasons.
    return with_values(records, values).assign(status=("record", status, RecordStatus.attributes()))


def _is_ground_motion(records: xr.Dataset) -> bool:
    """Unmarked records are receiver functions if they have no Z, or one that always peaks at P."""
    if is_deconvolved(records) or (z := component_index(records, "Z")) is None:
        return False
    vertical = np.nan_to_num(records.waveform.values[:, z])
    peaks = vertical[vertical.any(axis=1)].argmax(axis=1)
    return not np.all(peaks == np.abs(records.time.values).argmin())


def _horizontals(records: xr.Dataset, user: str) -> tuple[int, int]:
    r, t = (component_index(records, letter) for letter in "RT")
    if r is None or t is None:
        raise ProductError(
            f"{user} needs direct P on both R and T. Keep them in the selection, and deconvolve "
            "with components='ZRT'."
        )
    return r, t


def _direct_motion(functions: xr.Dataset, horizontals: tuple[int, int]) -> tuple[Array, Array]:
    """The rows that can tell, and R + iT of their direct P."""
    time = functions.time.values
    near = np.abs(time) <= 2.5 * _PULSE
    traces = functions.waveform.values[:, horizontals][..., near]
    motion = (traces @ np.exp(-((time[near] / _PULSE) ** 2))) @ np.array([1, 1j])
    if not np.nan_to_num(traces[..., time[near] <= _PULSE]).any():
        raise DataError("check_stations needs direct P. Call it before mute or taper.")
    usable = np.isin(record_status(functions), (RecordStatus.OK, *_SYMPTOMS))
    rows = np.flatnonzero(usable & (np.abs(motion) > 0) & functions.back_azimuth.notnull().values)
    rows = rows[~repeated(functions, rows, traces[rows])]
    return rows, motion[rows]


def _sensor(motion: Array, back_azimuth: Array) -> _Sensor:
    if len(motion) < _FEWEST:
        return _Sensor()
    # A weak P has a poor direction, but a large one may be noise and earns no more.
    size = np.abs(motion)
    weight = np.minimum(size / np.median(size), 1) ** 2
    turned, mirrored = motion.conj() / size, motion / size * np.exp(2j * back_azimuth)
    agreement = np.abs([np.average(each, weights=weight) for each in (turned, mirrored)])
    decisive = max(_DECISIVE, 1.5 * np.sqrt(max(1 - agreement.max() ** 2, 0) / len(motion)))
    swapped = agreement[1] - agreement[0] > decisive
    credible = len(motion) * agreement[int(swapped)] ** 2 > _BEYOND_CHANCE
    if agreement[int(swapped)] < (_LEAST_AGREEMENT if credible else _CLOSE_AGREEMENT):
        return _Sensor()
    votes = mirrored if swapped else turned
    trust = weight
    for _ in range(4):
        angle = np.angle(trust @ votes)
        misfit = np.angle(votes * np.exp(-1j * angle))
        scatter = 1.48 * np.median(np.abs(misfit))
        trust = weight / (1 + (misfit / (3 * scatter + 0.02)) ** 2)
    noise = np.linalg.norm(trust * misfit) / trust.sum() * len(motion) / (len(motion) - 2)
    # Refraction cancels between opposite sides, and not among earthquakes from one side.
    bias = _REFRACTION * np.abs(np.average(np.exp(1j * back_azimuth), weights=trust))
    return _Sensor(
        np.degrees(angle),
        np.hypot(np.degrees(noise), bias),
        swapped and credible,
        credible,
        np.ptp(agreement) > decisive,
    )
