"""Figures of teleseismic records and of H-κ stacks."""

from typing import Any

import numpy as np
import xarray as xr

from xseis.core import Array, RecordStatus, check, record_status
from xseis.teleseismic._traces import USUAL_GAUSS, component_index, gauss_of

from ._style import colour_bar, colours, label, name_rows, title

_POSITIVE, _NEGATIVE, _REJECTED = "#b5341f", "#1f5fa8", "0.7"
_MOST_WIGGLES = 60
#: Receiver functions are drawn from this many pulse widths (1 / gauss) before P to as many after.
_SHOWN = (-12.5, 100.0)


def records(
    data: xr.Dataset,
    ax: Any,
    by: str | None = None,
    rejected: bool = False,
    limits: tuple[float, float] | None = None,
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
    ax.set(xlabel=label(data.time), title=title(data, "component"))
    if not drawn.all():
        left_out = RecordStatus.summary(status[~drawn]).replace("_", " ")
        ax.set_title(f"{title(data, 'component')}\nnot drawn: {left_out}", fontsize="medium")
    if not drawn.any():
        return
    rows, names = _order(data, by, drawn, ax)
    time, values = data.time.values, data.waveform.values[rows, 0].astype(float)
    if not deconvolved:
        peak = np.nanmax(np.abs(values), axis=1, keepdims=True)
        values /= np.where(peak > 0, peak, 1)
    scale = float(np.nanquantile(np.abs(values), 0.995)) or 1.0
    low, high = limits or (-scale, scale)
    if rejected:
        reasons = (RecordStatus(code).name.lower().replace("_", " ") for code in status[rows])
        names = [
            f"{name} ({why})".removesuffix(" (ok)")
            for name, why in zip(names, reasons, strict=True)
        ]
    if len(rows) <= _MOST_WIGGLES:
        _wiggles(ax, time, values / max(-low, high, 1e-30), status[rows] == RecordStatus.OK)
    else:
        mesh = ax.pcolormesh(
            time,
            np.arange(len(rows)),
            values,
            cmap=colours("vik"),
            vmin=low,
            vmax=high,
            rasterized=True,
        )
        colour_bar(ax, mesh, label(data.waveform) if deconvolved else "Share of the peak")
    name_rows(ax, names)
    if len(rows) <= _MOST_WIGGLES:
        ax.set_ylim(len(rows), -2.2)
    gauss = gauss_of(data) or (USUAL_GAUSS if deconvolved else None)
    start, end = np.divide(_SHOWN, gauss) if gauss else (-np.inf, np.inf)
    ax.set_xlim(max(start, time.min()), min(end, time.max()) if end > time.min() else time.max())


def _order(data: xr.Dataset, by: str | None, drawn: Array, ax: Any) -> tuple[Array, list[str]]:
    """The rows to draw, and the name of each."""
    along = [str(name) for name in data.variables if data[name].dims == ("record",)]
    if by is None:
        usual = [name for name in ("station", "back_azimuth", "slowness", "event") if name in along]
        by = next((name for name in usual if data[name][drawn].to_series().nunique() > 1), None)
        by = by or next(iter(usual), None)
    key = data.record if by is None else data[check.choice("by", by, along)]
    rows = np.flatnonzero(drawn)
    rows = rows[np.argsort(key.values[rows], kind="stable")]
    ax.set_ylabel(label(key))
    return rows, _names(key.values[rows])


def _names(values: Array) -> list[str]:
    """Numbers get three digits, or more where they span little, as an array's latitudes do."""
    if values.dtype.kind != "f":
        return [str(value) for value in values]
    known, digits = values[np.isfinite(values)], 3
    if known.size and np.ptp(known):
        digits += min(max(int(np.log10(np.abs(known).max() / np.ptp(known))), 0), 5)
    return [f"{value:.{digits}g}" for value in values]


def _wiggles(ax: Any, time: Array, values: Array, passed: Array) -> None:
    """Peaks point up, towards the first row."""
    for row, (swing, good) in enumerate(zip(np.clip(0.8 * values, -2, 2), passed, strict=True)):
        ax.plot(time, row - swing, color="black" if good else _REJECTED, linewidth=0.5)
        for side, colour in ((swing > 0, _POSITIVE), (swing < 0, _NEGATIVE)):
            colour = colour if good else _REJECTED
            ax.fill_between(time, row, row - swing, side, interpolate=True, color=colour, lw=0)


def hk_stacks(data: xr.Dataset, ax: Any, variable: str | None = None) -> None:
    """Of one station, its grid and peak; of several, `variable` at each, with its error."""
    variable = variable and check.choice("variable", variable, ("moho_depth", "vp_vs"))
    grid = data.get("hk_amplitude", xr.DataArray())
    if data.sizes["station"] == 1 and variable is None and grid.ndim == 3:
        _grid(data.isel(station=0), ax)
        return
    values = data[variable or "moho_depth"]
    position, flagged = np.arange(values.size), np.zeros(values.size, bool)
    if "status" in data:
        flagged = (data.status.values != 0) & values.notnull().values
    error = data.get(f"{values.name}_error", 0 * values).values
    for chosen, colour, text in (
        (~flagged, "black", None),
        (flagged, _REJECTED, "On the grid's edge"),
    ):
        if chosen.any():
            points = position[chosen], values.values[chosen], error[chosen]
            ax.errorbar(*points, fmt="o", ms=4, color=colour, label=text)
    stride = -(-position.size // 25)
    ax.set_xticks(position[::stride], data.station.values[::stride], rotation=90)
    ax.set_ylabel(label(values))
    ax.yaxis.set_inverted(values.name == "moho_depth")
    if flagged.any():
        ax.legend()


def _grid(station: xr.Dataset, ax: Any) -> None:
    grid = station.hk_amplitude
    axes = grid.trial_depth, grid.trial_vp_vs
    mesh = ax.pcolormesh(*axes, grid.values, cmap=colours("batlow"), rasterized=True)
    colour_bar(ax, mesh, label(grid))
    depth, ratio, *errors = (
        float(station.get(name, np.nan))
        for name in ("moho_depth", "vp_vs", "moho_depth_error", "vp_vs_error")
    )
    ax.errorbar(depth, ratio, *np.nan_to_num(errors[::-1]), "k+", capsize=3)
    found = f"{depth:.1f} ± {errors[0]:.1f} km, Vp/Vs {ratio:.2f} ± {errors[1]:.2f}"
    found = "no records" if np.isnan(depth) else found.replace(" ± nan", "")
    edge = ", on the edge" if station.get("status", 0) and not np.isnan(depth) else ""
    ax.set(xlabel=label(axes[0]), ylabel=label(axes[1]))
    ax.set(xlim=axes[0].values[[0, -1]], ylim=axes[1].values[[0, -1]])
    ax.set_title(f"{title(station, 'station')}: {found}{edge}")
