"""Figures of autocorrelations and the reflectors in them."""

from typing import Any

import numpy as np
import xarray as xr

from xseis.core import REFLECTORS, Array, ParameterError, check, conform
from xseis.reflections._traces import sub_stacks

from ._style import colour_bar, colours, label, title, variable_of

_PICKED = "#c4231b"
#: The share of a trace, from zero lag, that its peak rules and that sets no scale.
_PEAK = 0.25
_MOST_NAMES = 25


def traces(data: xr.Dataset, ax: Any, picks: xr.Dataset | None = None) -> None:
    """Stations side by side, troughs white and peaks black; or, of one station, its sub-stacks."""
    data = _one_component(data)
    down = data[data.correlation.dims[-1]]
    values, weights = (array[:, :, 0] for array in sub_stacks(data))
    if data.sizes["station"] == 1 and len(values) > 1:
        limit = _scale(values, down.values)
        mesh = ax.pcolormesh(
            data.window.values,
            down.values,
            values[:, 0].T,
            cmap=colours("vik"),
            vmin=-limit,
            vmax=limit,
            rasterized=True,
        )
        colour_bar(ax, mesh, "Autocorrelation")
        ax.set_xlabel("Start of the stack")
        if data.window.dtype.kind == "M":
            from matplotlib import dates

            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    else:
        total = weights.sum(axis=0)
        share = (weights / np.where(total > 0, total, np.nan))[..., None]
        position = _station_axis(data, ax)
        _wiggles(ax, position, down.values, np.where(share == 0, 0, share * values).sum(axis=0))
        if picks is not None:
            _overlay(data, ax, position, picks, "depth" if down.name == "depth" else "two_way_time")
    ax.set_ylim(float(down.max()), float(down.min()))
    ax.set_ylabel(label(down) if down.name == "depth" else "Two-way time (s)")
    ax.set_title(title(data, "station", "component"))


def reflectors(data: xr.Dataset, ax: Any, variable: str | None = None) -> None:
    """The picks along a profile, with their errors and the depths that other velocities allow."""
    data = _one_component(data).isel(component=0)
    values = variable_of(data, variable, ("depth", "two_way_time"), "station")
    position = _station_axis(data, ax)
    if values.name == "depth" and "depth_min" in data and "depth_max" in data:
        limits = data.depth_min.values, data.depth_max.values
        ax.vlines(position, *limits, color="0.82", linewidth=7, label="Range of velocities")
    _marks(ax, position, data, str(values.name))
    if values.name in ("depth", "two_way_time") and not ax.yaxis_inverted():
        ax.invert_yaxis()
    ax.set(ylabel=label(values), title=title(data, "station", "component"))
    ax.legend()


def two_way_times(data: xr.Dataset, ax: Any) -> None:
    """Time against depth, one line for each model."""
    times = data.two_way_time.values.reshape(-1, data.sizes["depth"])
    marker = "o" if times.shape[1] < 10 else ""
    ax.plot(times.T, data.depth.values, color="black", marker=marker, alpha=len(times) ** -0.4)
    ax.set(xlabel=label(data.two_way_time), ylabel=label(data.depth))
    ax.yaxis.set_inverted(True)


def _one_component(data: xr.Dataset) -> xr.Dataset:
    return data.sel(component=["Z"]) if "Z" in data.component else data.isel(component=[0])


def _station_axis(data: xr.Dataset, ax: Any) -> Array:
    if "profile_distance" in data.coords:
        ax.set_xlabel(label(data.profile_distance))
        return data.profile_distance.values
    position = np.arange(data.sizes["station"])
    stride = -(-position.size // _MOST_NAMES)
    ax.set_xticks(position[::stride], data.station.values[::stride], rotation=90)
    return position


def _scale(values: Array, down: Array) -> float:
    """One amplitude for all traces, so that a reflector that fades can be seen to."""
    late = np.abs(values[..., np.abs(down) >= _PEAK * np.abs(down).max()])
    late = late[np.isfinite(late)]
    return float(np.quantile(late, 0.999, method="higher")) if late.any() else 1.0


def _wiggles(ax: Any, position: Array, down: Array, values: Array) -> None:
    width = 0.6 * (np.ptp(position) / max(position.size - 1, 1) or 1)
    for x, swing in zip(position, np.clip(values / _scale(values, down), -1, 1), strict=True):
        ax.plot(x + width * swing, down, color="black", linewidth=0.5)
        ax.fill_betweenx(
            down, x, x + width * swing, swing > 0, interpolate=True, color="black", lw=0
        )


def _overlay(data: xr.Dataset, ax: Any, position: Array, picks: xr.Dataset, name: str) -> None:
    picks = conform(picks, (REFLECTORS,), "picks")
    if name not in picks:
        raise ParameterError(f"These picks have no {name}. Give pick_reflector a model.")
    letter = check.choice("component", str(data.component.item()), picks.component.values.tolist())
    _marks(ax, position, picks.sel(component=letter).reindex(station=data.station.values), name)


def _marks(ax: Any, position: Array, picks: xr.Dataset, name: str) -> None:
    error = picks[f"{name}_error"].values if f"{name}_error" in picks else None
    ax.errorbar(position, picks[name].values, error, fmt="o", ms=4, color=_PICKED, label="Picks")
