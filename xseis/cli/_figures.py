"""The demonstrations' pages, each a few panels from `plot`. They need no display."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import xarray as xr

from ._scores import Crust

if TYPE_CHECKING:
    import matplotlib.figure

Figure: TypeAlias = "matplotlib.figure.Figure"
#: Depth slices, as shares of the resolved depth.
_SLICES = (0.05, 0.15, 0.3, 0.55)
#: Where the sections cut the slices.
_CUT: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.6}


def windows(data: xr.Dataset) -> Figure:
    figure, (left, right) = page(1, 2, 6.5, 6)
    data.seis.plot(left)
    data.isel(window=0, station=slice(20)).sel(time=slice(600, 800)).seis.plot(right)
    return figure


def correlations(data: xr.Dataset, shortest: float, longest: float) -> Figure:
    """Record sections, filtered to the periods that are measured."""
    names = [name for name in ("ZZ", "RR", "TT") if name in data.component]
    figure, axes = page(1, len(names), 6, 5.5)
    last = float(data.distance.max())  # the lag of a wave at 1 km/s
    for ax, name in zip(axes, names, strict=True):
        filtered = data.sel(component=name).seis.bandpass(1 / longest, 1 / shortest)
        filtered.sel(lag=slice(-last, last)).seis.plot(ax)
        ax.set_title(f"{name}, {shortest:g} to {longest:g} s")
    return figure


def stations(checks: xr.Dataset) -> Figure:
    names = [name for name in ("clock_offset", "rotation") if checks[name].notnull().any()]
    figure, axes = page(1, 1 + len(names), 5, 5.5)
    for ax, name in zip(axes, ["status", *names], strict=True):
        checks.seis.plot(ax, variable=name)
    return figure


def grids(data: xr.Dataset, picks: xr.Dataset) -> Figure:
    figure, axes = page(data.sizes["wave"], 3, 5, 4)
    picked = picks.phase_velocity.count(["wave", "period"])
    pairs = data.pair[picked.values >= picked.values.max() * 2 / 3].sortby("distance")
    chosen = pairs.values[np.linspace(0, len(pairs) - 1, 3).astype(int)]
    panels = ((wave, pair) for wave in data.wave.values for pair in chosen)
    for ax, (wave, pair) in zip(axes, panels, strict=True):
        data.sel(wave=wave, pair=pair).seis.plot(ax, picks=picks)
    return figure


def curves(data: xr.Dataset) -> Figure:
    figure, (left, right) = page(1, 2, 6, 5)
    data.seis.plot(left, variable="phase_velocity")
    data.seis.plot(right, variable="group_velocity")
    return figure


def maps(data: xr.Dataset) -> Figure:
    figure, axes = page(data.sizes["wave"], 4, *_map_size(data))
    periods = data.period.values[np.linspace(1, data.sizes["period"] - 2, 3).astype(int)]
    panels = [(period, "phase_velocity") for period in periods] + [(periods[1], "group_velocity")]
    for ax, wave, (period, name) in zip(
        axes, np.repeat(data.wave.values, 4), panels * data.sizes["wave"], strict=True
    ):
        data.sel(wave=wave, period=period).seis.plot(ax, variable=name)
    return figure


def model(data: xr.Dataset, stations: xr.Dataset) -> Figure:
    width, height = _map_size(data)
    figure = _sheet(4 * width, height + 5.6)
    rows = figure.add_gridspec(2, height_ratios=[height, 5.6])
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    node = _slowest_node(data, stations)
    for ax, depth in zip(upper.subplots(1, 4), _slice_depths(data), strict=True):
        data.sel(depth=depth).seis.plot(ax, stations=stations)
        ax.axvline(node["longitude"], **_CUT)
        ax.axhline(node["latitude"], **_CUT)
    axes = lower.subplot_mosaic([["longitude", "node"], ["latitude", "node"]], width_ratios=[3, 1])
    known = data.vs.where(data.depth <= data.resolved_depth)
    limits = tuple(known.quantile([0.01, 0.99]).values)
    for axis, place in node.items():
        data.sel({axis: place}).seis.plot(axes[axis], limits=limits)
    data.sel(node).seis.plot(axes["node"])
    return figure


def comparison(found: xr.Dataset, crust: Crust, stations: xr.Dataset) -> Figure:
    figure, axes = page(2, 4, *_map_size(found))
    fine = (
        np.linspace(axis.values[0], axis.values[-1], 150)
        for axis in (found.latitude, found.longitude)
    )
    truth = crust(_slice_depths(found), *fine)
    for upper, lower, depth in zip(axes[:4], axes[4:], truth.depth.values, strict=True):
        true = truth.sel(depth=depth)
        limits = (0.97 * float(true.vs.min()), 1.03 * float(true.vs.max()))
        for ax, data, name in ((upper, true, "True"), (lower, found.sel(depth=depth), "Found")):
            data.seis.plot(ax, limits=limits, stations=stations)
            ax.set_title(f"{name}, {ax.get_title()}")
    return figure


def page(rows: int, columns: int, width: float, height: float) -> tuple[Figure, Any]:
    figure = _sheet(columns * width, rows * height)
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def _sheet(width: float, height: float) -> Figure:
    """Padded, so that one panel's colour bar is not read with the next one's axis."""
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    return Figure((width, height), layout=ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.08))


def _map_size(data: xr.Dataset) -> tuple[float, float]:
    shape = data.sizes["longitude"] / data.sizes["latitude"]
    return 1.7 + 3.2 * shape**0.5, 1.1 + 3.2 / shape**0.5


def _slice_depths(data: xr.Dataset) -> np.ndarray:
    wanted = float(data.resolved_depth.median()) * np.array(_SLICES)
    return data.depth.sel(depth=wanted, method="nearest").values


def _slowest_node(data: xr.Dataset, maps: xr.Dataset) -> dict[str, float]:
    """The well-sampled node with the lowest Vs near the surface."""
    rays = maps.ray_count.sum(["wave", "period"])
    shallow = data.vs.sel(depth=_slice_depths(data)[0]).where(rays >= rays.where(rays > 0).median())
    node = shallow.isel(shallow.argmin(...))
    return {axis: float(node[axis]) for axis in ("latitude", "longitude")}
