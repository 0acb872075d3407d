"""Receiver functions as data for the scattering inversion: which samples count, and how much."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xseis.core import Array, DataError, ParameterError, check, warn

from ._survey import (
    Survey,
    accepted,
    component_rows,
    direct_ratios,
    located,
    stated,
    with_background,
)
from ._traces import USUAL_GAUSS, require_deconvolved

if TYPE_CHECKING:
    from xseis.layered import Medium

#: The default mute, times `gauss`. The pulse itself is spent by 3; real ones are broader.
_MUTE = 4.0
#: A record weighs less once its rms is this many times the median.
_LOUD = 3.0
#: Z, or its mean over an event, counts as divided out below this share of the rest.
_SILENT = 0.1


@dataclass(frozen=True)
class Observed:
    """`traces` and `used` are (record, [Z, R, T], time); what is not used is zero."""

    survey: Survey
    medium: "Medium"
    traces: Array
    used: Array
    mute: float

    @classmethod
    def of(
        cls,
        rfs: xr.Dataset,
        background: xr.Dataset,
        gauss: float | None,
        source: str | None,
        mute: float | None,
        user: str,
    ) -> "Observed":
        require_deconvolved(rfs, user)
        rows, known = component_rows(rfs, user), located(rfs, user)
        wanted = accepted(rfs) & np.isfinite(rfs.waveform.values).any(axis=(1, 2))
        if not (wanted & known).any():
            raise DataError("No record is left: each is NaN, or has a status other than 0.")
        if lost := np.count_nonzero(wanted & ~known):
            warn(f"{lost} record(s) with no position, slowness or back azimuth are left out.")
        rfs = rfs.isel(record=wanted & known).sortby("time")
        time = rfs.time.values.astype(float)
        traces = np.full((rfs.sizes["record"], 3, len(time)), np.nan)
        traces[:, rows] = rfs.waveform.values
        traces[np.isinf(traces)] = np.nan

        gauss, source = stated(rfs, gauss, source)
        gauss = gauss or _pulse_width(traces, time)
        if gauss * (step := np.diff(time).min(initial=np.ptp(time))) > np.pi:
            raise ParameterError(
                f"A pulse of gauss={gauss:g} falls between samples {step:.3g} s apart. Choose it "
                f"below {np.pi / step:.3g}."
            )
        _check_scale(traces, time, gauss)
        mute = _MUTE / gauss if mute is None else check.positive("mute", mute, or_zero=True)
        # Zeros before a record's first motion are a mute that was applied earlier.
        begun = np.maximum.accumulate(np.nan_to_num(traces).any(axis=1), axis=-1)
        used = np.isfinite(traces) & (begun | ~begun.any())[:, None] & (time >= mute)
        source = source or _source(rfs, np.where(used, traces, 0))
        used[:, 0] &= source != "station"
        if not used.any():
            raise DataError(
                f"No sample is left to fit: the times end at {time[-1]:g} s and the mute at "
                f'{mute:g} s, and with source="station" only R and T hold scattered waves.'
            )
        survey, medium = with_background(Survey.of(rfs, gauss, source, user), rfs, background, user)
        if source == "array":
            traces = _restacked(np.where(used, traces, np.nan), survey, medium)
        return cls(survey, medium, np.where(used, traces, 0), used, mute)

    @property
    def end(self) -> float:
        """The time of the last sample that is used."""
        return float(self.survey.time[self.used.any(axis=(0, 1))][-1])

    def weights(self, traces: Array) -> Array:
        """For each sample, 1 if it is used; less throughout a record that would drown the rest."""
        count = self.used.sum(axis=(1, 2))
        rms = np.sqrt(np.sum(traces**2, axis=(1, 2), where=self.used) / np.maximum(count, 1))
        ceiling = _LOUD * np.median(rms[count > 0]) or np.inf
        return self.used / np.maximum(rms / ceiling, 1)[:, None, None]


def _restacked(traces: Array, survey: Survey, medium: "Medium") -> Array:
    """To first order, as if divided by the stack of these records alone, as the operator does.

    That differs from the source they were divided by once stations have been left out.
    """
    coda = traces[:, 0] - np.exp(-((survey.gauss * survey.time) ** 2))
    mean = np.nan_to_num(survey.divisor(np.arange(len(traces))) @ coda)
    traces[:, 0] -= mean
    traces[:, 1] -= direct_ratios(survey, medium)[:, None] * mean
    return traces


def _check_scale(traces: Array, time: Array, gauss: float) -> None:
    zero = np.abs(time).argmin()
    peak = np.median(np.abs(np.nan_to_num(traces[:, 0, zero])))
    if abs(time[zero]) < 1 / gauss and peak > 2:
        raise DataError(
            f"The direct P on Z peaks at {peak:.3g}, not at 1. If these are records, call "
            ".seis.receiver_functions() first; otherwise divide them by that peak."
        )


def _pulse_width(traces: Array, time: Array) -> float:
    """`gauss`, from the half-width of the mean direct P on Z, or else on R."""
    zero = int(np.abs(time).argmin())
    for row in np.nansum(traces[:, :2], axis=0) / len(traces):
        if time[0] < 0:  # a small delay adds an odd part, which says nothing of the width
            row = (row + np.interp(-time, time, row, np.nan, np.nan)) / 2
        row = np.nan_to_num(row)
        fall = row[zero:] / row[zero] if row[zero] > max(0.05, 0.7 * row.max()) else np.ones(1)
        half = int(np.argmax(fall < 0.5))
        if half and abs(time[zero]) < time[zero + half] / 2 and fall[half] > 0:
            return float(np.sqrt(-np.log(fall[half]) / (time[zero + half] ** 2 - time[zero] ** 2)))
    warn(
        "The receiver functions neither state their gauss nor show a direct P to measure; "
        f"{USUAL_GAUSS} is assumed. Give gauss=... if that is wrong."
    )
    return USUAL_GAUSS


def _source(rfs: xr.Dataset, coda: Array) -> str:
    """What the records were divided by, from what is left on Z after the direct P."""
    vertical, radial = np.linalg.norm(coda[:, 0]), np.linalg.norm(coda[:, 1])
    if vertical <= _SILENT * radial:
        return "station"
    source = "known"
    if "event" in rfs.variables and rfs.event.dims:
        event = np.unique(rfs.event.values.astype(str), return_inverse=True)[1]
        sums = np.zeros((event.max() + 1, coda.shape[-1]))
        np.add.at(sums, event, coda[:, 0])
        source = "array" if np.linalg.norm(sums) <= _SILENT * vertical else source
    warn(
        f"The receiver functions do not state their source; from their Z, {source!r} is assumed. "
        "Give source=... if that is wrong."
    )
    return source
