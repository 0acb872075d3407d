"""Figures of picks, of the models that they give, and of relocations."""

from typing import Any

import numpy as np
import xarray as xr

from xseis.core import (
    PHASES,
    PICKS,
    Array,
    ProductError,
    check,
    conform,
    geodesic,
    pick_links,
    require,
    station_places,
)

from . import _earth
from ._axes import depth_axis
from ._fast_axes import mark_fast_axes
from ._fields import draw_map, draw_section
from ._keys import colour_bar, legend
from ._map import Faults, Stations, frame, mark, mark_events, project
from ._style import BLUE, RED, Limits, colours, dots, finite, label, scale_ends, title, variable_of
from ._view import view

_PHASE_COLOURS = {"P": RED, "S": BLUE}
_MODEL_COLOURS = ("0.6", BLUE)
#: Above the stations, whose markers would hide a whole cluster.
_EPICENTRES: dict[str, Any] = {"linewidths": 0, "zorder": 4}
#: The fewest stations that a map shows, and how many times the others may enlarge it.
_NEAREST, _SHRINKING = 8, 8
_NODE = ("latitude", "longitude")


def picks(
    data: xr.Dataset,
    ax: Any,
    variable: str | None = None,
    limits: Limits = None,
    stations: Stations = None,
    faults: Faults = None,
) -> None:
    """Epicentres coloured by a variable of the events, or one of the picks against distance."""
    require(data, "plot", "station_latitude", "station_longitude")
    located = "event_latitude" in data and data.event_latitude.notnull().any()
    places = station_places(data)
    if variable is None and not located:
        if not places.size:
            raise ProductError(
                "These picks have no stations to draw. Give read_picks the stations."
            )
        frame(ax, *places)
        mark(ax, data, stations, faults)
        return
    numeric = [str(name) for name in data.data_vars if data[name].dtype.kind in "fiu"]
    shown = data[check.choice("variable", variable or "event_depth", numeric)]
    if not located:
        raise ProductError(f"A plot of {variable} needs located events. Run .seis.locate first.")
    if shown.dims == ("pick",):
        _against_distance(data, shown, ax)
        return
    epicentres = np.array([data.event_latitude, data.event_longitude])
    _frame_events(ax, epicentres, places[:, :0] if stations is False else places)
    mark(ax, data, stations, faults)
    x, y = project(ax, *epicentres)
    good = (data.get("event_status", 0) + 0 * shown == 0).values
    size = float(np.clip(8000 / shown.size, 3, 30))
    if np.isfinite(x[~good]).any():
        ax.scatter(x[~good], y[~good], size, "0.75", label="Left out", **_EPICENTRES)
    if good.any():
        low, high = scale_ends(limits, *np.percentile(shown[good], [1, 99]))
        style = {"cmap": colours("batlow"), "vmin": low, "vmax": high} | _EPICENTRES
        colour_bar(ax, ax.scatter(x[good], y[good], size, shown[good], **style), label(shown))
    legend(ax)


def _frame_events(ax: Any, epicentres: Array, stations: Array) -> None:
    """All the stations; or the nearest, if all would shrink the events to a dot."""
    known = epicentres[:, np.isfinite(epicentres).all(axis=0)]
    if known.size and stations.shape[1] > _NEAREST:
        spread, reach = (geodesic(*each, *known[:, 0])[0] for each in (known, stations))
        near = reach <= max(np.sort(reach)[_NEAREST - 1], spread.max())
        if reach.max() > _SHRINKING * reach[near].max():
            stations = stations[:, near]
            ax.set_title("Far stations are not shown")
    frame(ax, *np.hstack([stations, known]))


def tomography(
    data: xr.Dataset,
    ax: Any,
    variable: str | None = None,
    limits: Limits = None,
    events: bool = True,
    stations: Stations = None,
    faults: Faults = None,
    masked: bool = True,
    exaggeration: float | None = None,
    fast_axes: bool = True,
) -> None:
    """A depth slice or a section with its earthquakes; a profile; or the fit by iteration."""
    if variable == "mean_abs_residual":
        _convergence(data, ax)
        return
    if str(variable) in PICKS.variables:
        picks(picks_in(data), ax, variable, limits, stations, faults)
        return
    if not (wide := [dim for dim in _NODE if data.sizes.get(dim, 1) > 1]):
        _profiles(data, ax, variable)
        return
    shown = variable_of(data, variable, ("vp_anomaly", "vs_anomaly"), "depth")
    shown = _earth.resolved(data, shown, masked)
    events = events and "event_depth" in data.coords
    if len(wide) == 1:
        draw_section(shown, wide[0], ax, limits, exaggeration)
        if events and data.sizes["depth"] > 1 and set(_NODE) <= set(data.coords):
            events_in_section(data, wide[0], ax)
        return
    filled = shown.count([dim for dim in shown.dims if dim != "depth"])
    shown = shown.isel(depth=int(filled.values.argmax()))
    draw_map(shown, ax, limits)
    mark(ax, data, stations, faults)
    if fast_axes:
        mark_fast_axes(ax, data, shown)
    if events:
        events_in_slice(data, shown.depth.item(), data.node_thickness.item(), ax)


def picks_in(model: xr.Dataset) -> xr.Dataset:
    """The picks that a model holds, in the figure's units: conforming takes them back to km."""
    return view().converted(conform(model, (PICKS,), "plot"))


def events_in_slice(data: xr.Dataset, depth: float, reach: float, ax: Any) -> None:
    near = (np.abs(data.event_depth.values - depth) <= reach) & (data.event_status.values == 0)
    mark_events(ax, *project(ax, *(data[f"event_{axis}"].values[near] for axis in _NODE)))


def events_in_section(data: xr.Dataset, along: str, ax: Any) -> None:
    """Those within a node spacing of a row of nodes."""
    place = [data[f"event_{axis}"].values for axis in _NODE]
    foot = [
        own if axis == along else data[axis].item() for axis, own in zip(_NODE, place, strict=True)
    ]
    near = geodesic(*place, *foot)[0] * view().per_km <= data.node_spacing.item()
    near &= data.event_status.values == 0
    x = project(ax, *place)[0 if along == "longitude" else 1]
    mark_events(ax, x[near], data.event_depth.values[near])


def relocations(
    data: xr.Dataset,
    ax: Any,
    variable: str = "rms",
    stations: Stations = None,
    faults: Faults = None,
) -> None:
    """Each event's rms in both models; or, with variable="epicentres", a map of both."""
    as_map = check.choice("variable", variable, ("rms", "epicentres")) == "epicentres"
    require(data, "plot", *(("event_latitude", "event_longitude") if as_map else ("rms",)))
    if as_map:
        frame(ax, data.event_latitude.values, data.event_longitude.values)
        mark(ax, data, stations, faults)
    size = float(np.clip(3000 / data.sizes["event"], 2, 20))
    for name, colour in zip(data.model.values, _MODEL_COLOURS, strict=False):
        one, text = data.sel(model=name), str(name)
        if as_map:
            x, y = project(ax, one.event_latitude, one.event_longitude)
        else:
            x, y = np.arange(one.rms.size), one.rms.values
            text += f": median {np.median(finite(y)):.3g} s" if finite(y).size else ""
        ax.scatter(x, y, size, colour, label=text, **_EPICENTRES)
    if not as_map:
        ax.set(xlabel="Event number", ylabel="Rms residual (s)", ylim=(0, None))
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    legend(ax, markerscale=np.sqrt(20 / size))


def _against_distance(data: xr.Dataset, shown: xr.DataArray, ax: Any) -> None:
    event, station = pick_links(data)
    ends = [
        np.append(data[f"{end}_{axis}"].values, np.nan)[index]
        for end, index in (("event", event), ("station", station))
        for axis in ("latitude", "longitude")
    ]
    distance, used = (
        geodesic(*ends)[0] * view().per_km,
        np.asarray(data.get("status", 0 * event)) == 0,
    )
    groups = {phase: used & (data.phase.values == phase) for phase in PHASES[::-1]}
    size = float(np.clip(8000 / shown.size, 1, 12))
    for name, mine in ({"Left out": ~used} | groups).items():
        if mine.any():
            colour = _PHASE_COLOURS.get(name, "0.75")
            ax.scatter(
                distance[mine], shown[mine], size, colour, linewidths=0, label=name, rasterized=True
            )
    ax.set(xlabel="Epicentral distance (km)", ylabel=label(shown), xlim=(0, None))
    legend(ax, markerscale=np.sqrt(20 / size))


def _convergence(data: xr.Dataset, ax: Any) -> None:
    require(data, "plot", "mean_abs_residual")
    fits = data.mean_abs_residual
    fits = fits.expand_dims([dim for dim in ("iteration", "wave") if dim not in fits.dims])
    for phase in fits.wave.values:
        fit = fits.sel(wave=phase).transpose("iteration", ...)
        ax.plot(fit.iteration, fit, marker="o", color=_PHASE_COLOURS[phase])[0].set_label(phase)
    ax.set(xlabel="Iteration", ylabel="Mean absolute residual (s)", ylim=(0, None))
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    legend(ax)


def _profiles(data: xr.Dataset, ax: Any, variable: str | None) -> None:
    if variable is None and "vp" in data and "vs" in data:
        curves = {"Vp": (data.vp, RED), "Vs": (data.vs, BLUE)}
        ax.set_xlabel("Velocity (km/s)")
    else:
        shown = variable_of(data, variable, ("vp_anomaly", "vs_anomaly"), "depth")
        curves = {"": (shown, BLUE)}
        ax.set_xlabel(label(shown))
    for text, (values, colour) in curves.items():
        if text and "knot" in data.dims:
            start = np.interp(data.depth, data.reference_depth, data[f"reference_{values.name}"])
            ax.plot(start, data.depth, "--", color=colour, lw=0.8, label=f"{text} at the start")
        columns = values.transpose("depth", ...).values.reshape(data.sizes["depth"], -1)
        ax.plot(columns, data.depth, color=colour, marker=dots(len(columns)))[0].set_label(text)
    ax.set_title(title(data, *_NODE))
    depth_axis(ax, label(data.depth))
    legend(ax)
