"""Figures of teleseismic records and of H-κ stacks."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr

from xseis.core import Array, HkStatus, RecordStatus, check, record_status
from xseis.teleseismic import USUAL_GAUSS, component_index, gauss_of

from ._axes import name_ticks
from ._fields import paint
from ._keys import colour_bar, legend
from ._style import Limits, edges, finite, halo, label, scale_ends, title
from ._traces import RELATIVE, amplitude_mesh, filled_wiggle

_MOST_WIGGLES = 60
#: Receiver functions are drawn from this many pulse widths (1 / gauss) before P to as many after.
_SHOWN = (-12.5, 100.0)
_HK_MARKS: dict[float, tuple[str, str | None]] = {
    HkStatus.OK: ("o", None),
    HkStatus.ON_EDGE: ("o", "On the grid's edge"),
    HkStatus.FEW_RECORDS: ("s", "Few records"),
    HkStatus.AMBIGUOUS: ("x", "Ambiguous"),
}


def records(
    data: xr.Dataset,
    ax: Any,
    by: str | None = None,
    rejected: bool = False,
    limits: Limits = None,
) -> None:
    """One component, a row for each record: R of receiver functions, and Z of ground motion.

    Rows are in order of the coordinate `by`. With `rejected`, those that failed a check are drawn
    too, with the reason.
    """
    deconvolved = "gauss" in data.coords or "source" in data.coords
    data = data.isel(component=[component_index(data, "RQ" if deconvolved else "Z") or 0])
    status = record_status(data)
    drawn = np.isfinite(data.waveform.values).any(axis=(1, 2))
    if not rejected and (status == RecordStatus.OK).any():
        drawn &= status == RecordStatus.OK
    ax.set(xlabel=label(data.time), ylabel="Record", title=title(data, "component"))
    if not drawn.all():
        left_out = textwrap.fill(f"not drawn: {_plain(RecordStatus.summary(status[~drawn]))}", 48)
        ax.set_title(f"{title(data, 'component')}\n{left_out}", fontsize="medium")
    if not drawn.any():
        return
    rows, key = _order(data, by, drawn)
    names = _names(key.values[rows])
    time, values = data.time.values, data.waveform.values[rows, 0].astype(float)
    if not deconvolved:
        peak = np.nanmax(np.abs(values), axis=1, keepdims=True)
        values /= np.where(peak > 0, peak, 1)
    scale = float(np.quantile(np.abs(finite(values)), 0.995)) or 1.0
    low, high = scale_ends(limits, -scale, scale)
    if rejected:
        reasons = (_plain(RecordStatus(code).name.lower()) for code in status[rows])
        names = [
            f"{name} ({why})".removesuffix(" (ok)")
            for name, why in zip(names, reasons, strict=True)
        ]
    name_ticks(ax.yaxis, names, label(key))
    if len(rows) <= _MOST_WIGGLES:
        swings = np.clip(0.8 * values / max(-low, high, 1e-30), -2, 2)
        for row, (swing, code) in enumerate(zip(swings, status[rows], strict=True)):
            filled_wiggle(ax, time, swing, row, good=code == RecordStatus.OK)
        ax.set_ylim(len(rows), min(finite(-swings[0]).min(), -0.8) - 0.2)
    else:
        mesh = amplitude_mesh(ax, edges(time), edges(np.arange(len(rows))), values, (low, high))
        colour_bar(ax, mesh, label(data.waveform) if deconvolved else RELATIVE)
    gauss = gauss_of(data) or (USUAL_GAUSS if deconvolved else None)
    start, end = np.divide(_SHOWN, gauss) if gauss else (-np.inf, np.inf)
    start, end = max(start, time.min()), min(end, time.max())
    if time.size > 1:
        ax.set_xlim((start, end) if start < end else (time.min(), time.max()))


def _plain(reasons: str) -> str:
    return reasons.replace("direct_p", "direct P").replace("snr", "SNR").replace("_", " ")


def _order(data: xr.Dataset, by: str | None, drawn: Array) -> tuple[Array, xr.DataArray]:
    """The rows to draw, and the coordinate that orders them."""
    along = [str(name) for name in data.variables if data[name].dims == ("record",)]
    if by is None:
        usual = [name for name in ("station", "back_azimuth", "slowness", "event") if name in along]
        varied = [name for name in usual if data[name][drawn].to_series().nunique() > 1]
        if "count" in data:  # stacks come in order of what they were grouped by
            varied.sort(key=lambda name: not data[name].to_series().is_monotonic_increasing)
        by = next(iter(varied + usual), None)
    key = data.record if by is None else data[check.choice("by", by, along)]
    rows = np.flatnonzero(drawn)
    return rows[np.argsort(key.values[rows], kind="stable")], key


def _names(values: Array) -> list[str]:
    """Numbers get three digits, or more where they span little, as an array's latitudes do."""
    if values.dtype.kind == "M":
        return [text.replace("T", " ") for text in np.datetime_as_string(values, "m")]
    if values.dtype.kind != "f":
        return [str(value) for value in values]
    known, digits = finite(values), 3
    if known.size and np.ptp(known):
        digits += min(max(int(np.log10(np.abs(known).max() / np.ptp(known))), 0), 5)
    return [f"{value:.{digits}g}" for value in values]


def hk_stacks(data: xr.Dataset, ax: Any, variable: str | None = None) -> None:
    """Of one station, its grid and peak; of several, `variable` at each, with its error."""
    variable = variable and check.choice("variable", variable, ("moho_depth", "vp_vs"))
    grid = data.get("hk_amplitude", xr.DataArray())
    if data.sizes["station"] == 1 and variable is None and grid.ndim == 3:
        _grid(data.isel(station=0), ax)
        return
    values = data[variable or "moho_depth"]
    position, status = np.arange(values.size), np.zeros(values.size)
    if "status" in data:
        status = data.status.where(values.notnull(), 0).values
    error = data.get(f"{values.name}_error", 0 * values).values
    for reason, (marker, text) in _HK_MARKS.items():
        if (chosen := status == reason).any():
            points = position[chosen], values.values[chosen], error[chosen]
            ax.errorbar(
                *points, fmt=marker, ms=4, lw=0.8, color="0.6" if reason else "k", label=text
            )
    name_ticks(ax.xaxis, data.station.values, "Station")
    ax.set_ylabel(label(values))
    ax.yaxis.set_inverted(values.name == "moho_depth")
    legend(ax)


def _grid(station: xr.Dataset, ax: Any) -> None:
    grid = station.hk_amplitude
    peak = np.abs(finite(grid)).max(initial=0) or 1
    mesh = paint(grid, "trial_depth", "trial_vp_vs", ax, (-peak, peak), cells=True)
    colour_bar(ax, mesh, label(grid))
    depth, ratio, *errors = (
        float(station.get(name, np.nan))
        for name in ("moho_depth", "vp_vs", "moho_depth_error", "vp_vs_error")
    )
    style = {"c": "white", "mec": "black", "ms": 5, "path_effects": halo("black", 3)}
    ax.errorbar(depth, ratio, *np.nan_to_num(errors[::-1]), "o", elinewidth=1.5, **style)
    found = f"{depth:.1f} ± {errors[0]:.1f} km, Vp/Vs {ratio:.2f} ± {errors[1]:.2f}"
    found = "no records" if np.isnan(depth) else found.replace(" ± nan", "")
    flag = _HK_MARKS.get(float(station.get("status", 0)), ("", None))[1]
    flag = f"\n{flag}" if flag else ""
    ax.set_title(f"{title(station, 'station')}: {found}{flag}")
