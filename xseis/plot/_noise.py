"""Figures of windows and correlations."""

from typing import Any

import numpy as np
import xarray as xr

from xseis.core import Array, WindowStatus
from xseis.signal import bin_width, binned_stacks, unit_peak

from ._style import colour_bar, colours, label, name_rows, title

_MOST_WIGGLES = 40


def windows(data: xr.Dataset, ax: Any) -> None:
    """One window's traces; or, of many windows, which are used and why the others are not."""
    if data.sizes["window"] > 1:
        _availability(data, ax)
        return
    traces = data.waveform.isel(window=0)
    rows = "station" if data.sizes["station"] > 1 else "component"
    traces = traces.isel({"component" if rows == "station" else "station": 0})
    wiggles(ax, data.time.values, traces.values, np.arange(len(traces)), -0.6)
    name_rows(ax, traces[rows].values)
    ax.set(xlabel=label(data.time), title=title(traces, "station", "component", "window"))


def correlations(data: xr.Dataset, ax: Any) -> None:
    """A record section; or, of one pair, its windows or its components."""
    traces, lag = data.correlation, data.lag.values
    if "window" in traces.dims and (data.sizes["pair"] > 1 or data.sizes["window"] == 1):
        traces = traces.mean("window")
    if data.sizes["pair"] > 1:
        traces = traces.sel(component="ZZ") if "ZZ" in data.component else traces.isel(component=0)
        _record_section(traces, ax)
    elif "window" in traces.dims:
        traces = traces.isel(pair=0, component=0)
        _image(ax, lag, data.window.values, traces.values)
        ax.set_ylabel("Start of the stack")
    else:
        traces = traces.isel(pair=0)
        scaled = traces.values / (np.nanmax(np.abs(traces.fillna(0).values)) or 1)
        ax.plot(lag, np.arange(len(traces)) - 0.6 * scaled.T, color="black", linewidth=0.6)
        name_rows(ax, data.component.values)
    ax.set(xlabel="Lag (s)", title=title(traces, "pair", "distance", "component"))
    ax.margins(x=0)


def _record_section(traces: xr.DataArray, ax: Any) -> None:
    known = "distance" in traces.coords and bool(traces.distance.max() > traces.distance.min())
    traces = traces[traces.distance.notnull().values] if known else traces
    lag, values = traces.lag.values, traces.values
    position = traces.distance.values if known else np.arange(len(traces))
    ax.set_ylabel("Distance (km)" if known else "Pair")
    if len(traces) <= _MOST_WIGGLES:
        wiggles(ax, lag, values, position, np.ptp(position) / max(len(traces), 8))
        return
    centres, binned, _ = binned_stacks(values, position, bin_width(position))
    _image(ax, lag, centres, binned)


def _availability(data: xr.Dataset, ax: Any) -> None:
    from matplotlib.colors import ListedColormap

    status = data.get("status", None)
    if status is None:
        status = data.waveform.isnull().any("time") * int(WindowStatus.NO_DATA)
    worst = (
        status.fillna(int(WindowStatus.MASKED))
        .max("component")
        .transpose("station", "window")
        .values
    )
    # Windows that hold nothing are not in the product, and must show as holes all the same.
    starts, time = np.sort(data.window.values), data.time.values
    length = np.diff(starts).min()
    if starts.dtype.kind == "M" and len(time) > 1:
        length = min(length, np.timedelta64(round(1e9 * len(time) * (time[1] - time[0])), "ns"))
    edges = np.unique(np.r_[starts, starts + length])
    filled = np.full((len(worst), len(edges) - 1), int(WindowStatus.NO_DATA))
    filled[:, np.searchsorted(edges, data.window.values)] = worst
    worst = filled
    present, rank = np.unique(worst, return_inverse=True)
    palette = ListedColormap(["0.88" if flag == 0 else f"C{int(flag) - 1}" for flag in present])
    rows = np.arange(data.sizes["station"] + 1) - 0.5
    mesh = ax.pcolormesh(
        edges, rows, rank.reshape(worst.shape), cmap=palette, vmin=-0.5, vmax=len(present) - 0.5
    )
    names = [WindowStatus(flag).name.lower().replace("_", " ") for flag in present]
    colour_bar(ax, mesh, "").set_ticks(range(len(present)), labels=names)
    name_rows(ax, data.station.values)
    date_axis(ax, starts)
    ax.set(xlabel="Time (UTC)", title="Windows used and left out")


def date_axis(ax: Any, times: Array) -> None:
    if times.dtype.kind == "M":
        from matplotlib import dates

        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))


def wiggles(ax: Any, time: Array, values: Array, position: Array, height: float) -> None:
    ax.plot(time, position + height * unit_peak(values).T, color="black", linewidth=0.5)
    ax.margins(x=0)


def amplitude_mesh(ax: Any, lag: Array, position: Array, values: Array) -> Any:
    return ax.pcolormesh(
        lag, position, values, cmap=colours("vik"), vmin=-1, vmax=1, rasterized=True
    )


def amplitude_bar(ax: Any, mesh: Any) -> None:
    colour_bar(ax, mesh, "Amplitude, relative to each row's peak")


def _image(ax: Any, lag: Array, position: Array, values: Array) -> None:
    amplitude_bar(ax, amplitude_mesh(ax, lag, position, unit_peak(values)))
