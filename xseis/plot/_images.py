"""Figures of scattering images and conversion-point volumes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xseis.core import require, to_local, whole_turns

from ._style import colour_bar, colours, label, title, variable_of

_DEFAULTS = ("dvs", "dvp", "ddensity", "amplitude")
_SIGNED = (*_DEFAULTS, "true_dvs", "true_dvp", "true_ddensity")
_UNRESOLVED = "0.8"


def volume(
    data: xr.Dataset,
    ax: Any,
    variable: str | None = None,
    limits: Sequence[float] | None = None,
    stations: xr.Dataset | None = None,
    masked: bool = True,
) -> None:
    """One depth as a map; of more, the fullest vertical slice along the longer side."""
    east, north = ("x", "y") if "x" in data.dims else ("longitude", "latitude")
    values = _shown(data, variable, east, masked)
    if values.sizes["depth"] == 1 and min(values.sizes[east], values.sizes[north]) > 1:
        _paint(values.isel(depth=0), east, north, ax, limits)
        ax.set_aspect(1 if east == "x" else 1 / np.cos(np.radians(float(data.latitude.mean()))))
        ax.set_title(title(values, "depth"))
        if stations is not None:
            _mark(data, stations, ax)
        return
    across, along = sorted((east, north), key=lambda dim: values.sizes[dim])
    filled = values.count(["depth", along]).values
    fullest = np.flatnonzero(filled == filled.max())
    values = values.isel({across: fullest[len(fullest) // 2]})
    _slice(values, along, ax, limits)
    place = f"{across} = {float(values[across]):.4g} km" if east == "x" else title(values, across)
    ax.set_title(", ".join(filter(None, [place, title(values, "depth")])))


def section(
    data: xr.Dataset,
    ax: Any,
    variable: str | None = None,
    limits: Sequence[float] | None = None,
    masked: bool = True,
) -> None:
    """Depth against distance; or one profile of it."""
    _slice(_shown(data, variable, "distance", masked), "distance", ax, limits)
    if "section_latitude" in data.coords:
        ends = zip(
            *(data[f"section_{axis}"].values[[0, -1]] for axis in ("latitude", "longitude")),
            strict=True,
        )
        ax.set_title(" to ".join(f"{north:.2f}°N {east:.2f}°E" for north, east in ends))


def _shown(data: xr.Dataset, variable: str | None, dim: str, masked: bool) -> xr.DataArray:
    """By default the first variable that is not all zero; an image only where it is resolved."""
    lively = tuple(name for name in _DEFAULTS if name in data and data[name].fillna(0).any())
    values = variable_of(data, variable, lively or _DEFAULTS, dim)
    if masked and "resolved" in data and values.name in _DEFAULTS:
        values = values.where(data.resolved == 1)
    return values.astype(float).sortby(list(values.dims))


def _slice(values: xr.DataArray, along: str, ax: Any, limits: Sequence[float] | None) -> None:
    if values.sizes[along] == 1:
        ax.plot(values.values.ravel(), values.depth, marker=".")
        ax.set(xlabel=label(values), ylabel=label(values.depth))
    elif values.sizes["depth"] == 1:
        ax.plot(values[along], values.values.ravel(), marker=".")
        ax.set(xlabel=label(values[along]), ylabel=label(values))
        return
    else:
        _paint(values, along, "depth", ax, limits)
    ax.yaxis.set_inverted(True)


def _paint(values: xr.DataArray, x: str, y: str, ax: Any, limits: Sequence[float] | None) -> None:
    """Cell by cell, with slow warm."""
    known, signed = values.values[np.isfinite(values.values)], values.name in _SIGNED
    if limits is None:
        sizes = np.abs(known[known != 0])
        top = float(np.percentile(sizes, 99.5)) if sizes.size else 1.0
        limits = (-top if signed else 0, top)
    mesh = ax.pcolormesh(
        values[x],
        values[y],
        values.transpose(y, x),
        cmap=colours("vik_r" if signed else "batlow"),
        vmin=limits[0],
        vmax=limits[1],
        rasterized=True,
    )
    colour_bar(ax, mesh, label(values))
    if not known.size:
        ax.text(0.5, 0.5, "Nothing is resolved here", ha="center", transform=ax.transAxes)
    ax.set(xlabel=label(values[x]), ylabel=label(values[y]), facecolor=_UNRESOLVED)
    ax.ticklabel_format(useOffset=False)


def _mark(data: xr.Dataset, stations: xr.Dataset, ax: Any) -> None:
    require(stations, "stations", "latitude", "longitude")
    north, east = (stations[name].values.ravel() for name in ("latitude", "longitude"))
    if "x" in data.dims:
        require(data, "stations", "origin_latitude", "origin_longitude")
        east, north = to_local(
            north, east, (float(data.origin_latitude), float(data.origin_longitude))
        )
    else:
        east = east + whole_turns(east, float(data.longitude.mean()))
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    ax.scatter(east, north, 18, "white", marker="^", edgecolors="black", linewidths=0.5)
