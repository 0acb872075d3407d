"""Figures of the quality of stacks, and of record sections."""

from typing import Any

import numpy as np
import xarray as xr

from xseis.core import check
from xseis.signal import unit_peak

from ._noise import amplitude_bar, amplitude_mesh, date_axis, wiggles
from ._style import label, name_rows, title

#: The components that carry the surface waves; the others are drawn only if none of these is there.
_COLOURS = {"ZZ": "black", "RR": "#1f5fa8", "TT": "#c4501b"}
_TIME_UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "s": 1}
_MOST_CURVES = 100


def stack_quality(data: xr.Dataset, ax: Any, variable: str = "snr") -> None:
    """Each pair against its distance; or, of one pair, the coherence of its sub-stacks in time."""
    values = _variable(data, variable, ("snr", "rms_snr", "coherence"))
    in_time = values.sizes.get("window", 1) > 1 and data.sizes["pair"] == 1
    for name, colour in _components(data).items():
        one = values.sel(component=name)
        if in_time:
            ax.plot(data.window.values, one.isel(pair=0), "o", color=colour, ms=3, label=name)
            continue
        one = one.mean("window") if "window" in one.dims else one
        text = f"{name}, median {one.median().item():.3g}" if one.notnull().any() else name
        ax.plot(data.distance.values, one, "o", color=colour, ms=3, alpha=0.7, label=text)
    if in_time:
        date_axis(ax, data.window.values)
    ax.set_xlabel("Start of the sub-stack (UTC)" if in_time else "Distance (km)")
    _finish(ax, values)


def convergence(data: xr.Dataset, ax: Any, variable: str = "snr") -> None:
    """Each pair and the median against stacking time; or one pair's stacks."""
    values = _variable(data, variable, ("snr", "rms_snr", "similarity", "correlation"))
    seconds = data.duration.values
    unit = next((name for name, size in _TIME_UNITS.items() if seconds.max() >= 3 * size), "s")
    time, axis = seconds / _TIME_UNITS[unit], f"Stacking time ({unit})"
    if variable == "correlation":
        traces = values.isel(pair=0).sel(component=next(iter(_components(data))))
        wiggles(ax, data.lag.values, traces.values, np.arange(time.size), -0.45)
        name_rows(ax, [f"{each:.3g}" for each in time])
        ax.set(xlabel="Lag (s)", ylabel=axis, title=title(traces, "pair", "distance", "component"))
        return
    stride = -(-data.sizes["pair"] // _MOST_CURVES)
    for name, colour in _components(data).items():
        one = values.sel(component=name)
        ax.plot(time, one[:, ::stride], color=colour, lw=0.4, alpha=0.15)
        # The few pairs that recorded longest would not stand for the array.
        count = one.count("pair").values
        most = count > count.max() / 2
        median = np.nanmedian(one.values[most], axis=1)
        ax.plot(time[most], median, "o-", color=colour, ms=4, label=name, zorder=3)
    ax.set(xscale="log", xlabel=axis)
    _plain_numbers(ax.xaxis)
    _finish(ax, values)


def record_section(data: xr.Dataset, ax: Any) -> None:
    """The components side by side, on one scale in each bin."""
    data = data.sortby(["distance", "lag"])
    lag, names, distance = data.lag.values, data.component.values, data.distance.values
    # Bins that a selection removed stay blank, and do not stretch their neighbours.
    width = data.bin_width.item() if "bin_width" in data else min(np.diff(distance), default=1)
    rows = np.rint((distance - distance[0]) / width).astype(int)
    values = np.full((rows[-1] + 1, names.size, lag.size), np.nan)
    values[rows] = unit_peak(data.amplitude.values)
    edges = distance[0] + width * (np.arange(len(values) + 1) - 0.5)
    half = np.ptp(lag) / max(lag.size - 1, 1) / 2 or 0.5
    columns = np.append(lag - half, lag[-1] + half)
    offsets = np.ptp(columns) * np.arange(names.size)
    for index, offset in enumerate(offsets):
        mesh = amplitude_mesh(ax, columns + offset, edges, values[:, index])
    amplitude_bar(ax, mesh)
    ax.set(xlabel="Lag (s)", ylabel="Distance (km)")
    if names.size == 1:
        ax.set_title(str(names[0]))
        return
    from matplotlib import ticker

    for divide in lag.mean() + (offsets[1:] + offsets[:-1]) / 2:
        ax.axvline(divide, color="black", linewidth=0.6)
    ticks = np.asarray(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(lag[0], lag[-1]))
    ticks = ticks[np.abs(ticks - lag.mean()) < 0.42 * np.ptp(lag)]
    labels = [f"{tick:g}".replace("-", "−") for tick in ticks] * names.size
    ax.set_xticks(np.add.outer(offsets, ticks).ravel(), labels, fontsize="x-small", rotation=90)
    above = ax.secondary_xaxis("top")
    above.set_xticks(offsets + lag.mean(), names)
    above.tick_params(length=0)


def _variable(data: xr.Dataset, wanted: str, options: tuple[str, ...]) -> xr.DataArray:
    return data[check.choice("variable", wanted, [name for name in options if name in data])]


def _components(data: xr.Dataset) -> dict[str, str]:
    names = [str(name) for name in data.component.values]
    main = {name: colour for name, colour in _COLOURS.items() if name in names}
    return main or {name: f"C{index}" for index, name in enumerate(names)}


def _finish(ax: Any, values: xr.DataArray) -> None:
    if values.name in ("snr", "rms_snr") and (values > 0).any():
        ax.set_yscale("log")
        _plain_numbers(ax.yaxis)
    speeds = [
        values[name].item() for name in ("min_velocity", "max_velocity") if name in values.coords
    ]
    signal = "signal at {:g} to {:g} km/s".format(*speeds) if len(speeds) == 2 else ""
    words = ", ".join(filter(None, [title(values, "pair"), signal]))
    ax.set(ylabel=label(values), title=words[:1].upper() + words[1:])
    ax.legend(frameon=False)


def _plain_numbers(axis: Any) -> None:
    from matplotlib import ticker

    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())
