"""Figures of picks, of the models that they give, and of relocations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xseis.core import (
    PHASES,
    PICKS,
    ProductError,
    check,
    conform,
    geodesic,
    pick_links,
    require,
    unwrap_longitude,
    whole_turns,
)

from . import _earth
from ._style import colour_bar, colours, label, variable_of

_PHASE_COLOURS = {"P": "#c4501b", "S": "#1f5fa8"}
_MODEL_COLOURS = ("0.6", "#1f5fa8")


def picks(
    data: xr.Dataset, ax: Any, variable: str | None = None, limits: Sequence[float] | None = None
) -> None:
    """Epicentres coloured by a variable of the events, or one of the picks against distance."""
    require(data, "plot", "station_latitude", "station_longitude")
    located = "event_latitude" in data and data.event_latitude.notnull().any()
    if variable is None and not located:
        _station_map(data, ax)
        return
    numeric = [str(name) for name in data.data_vars if data[name].dtype.kind in "fiu"]
    shown = data[check.choice("variable", variable or "event_depth", numeric)]
    if not located:
        raise ProductError(f"A plot of {variable} needs located events. Run .seis.locate first.")
    if shown.dims == ("pick",):
        _against_distance(data, shown, ax)
        return
    centre = _station_map(data, ax)
    good = data.get("event_status", 0 * shown) == 0
    longitude = data.event_longitude + whole_turns(data.event_longitude, centre)
    low, high = np.nanpercentile(shown, [1, 99]) if limits is None else limits
    size = float(np.clip(4000 / shown.size, 3, 30))
    if not good.all():
        ax.scatter(longitude[~good], data.event_latitude[~good], size, "0.75", label="Left out")
        ax.legend()
    dots = ax.scatter(
        longitude[good],
        data.event_latitude[good],
        size,
        shown[good],
        cmap=colours("batlow"),
        vmin=low,
        vmax=high,
        linewidths=0,
    )
    colour_bar(ax, dots, label(shown))


def tomography(
    data: xr.Dataset,
    ax: Any,
    variable: str | None = None,
    limits: Sequence[float] | None = None,
    events: bool = True,
) -> None:
    """A depth slice or a section with its earthquakes; a profile; or the fit by iteration."""
    if variable == "mean_abs_residual":
        _convergence(data, ax)
    elif variable in PICKS.variables:
        picks(conform(data, (PICKS,), "plot"), ax, variable, limits)
    elif not (wide := [dim for dim in ("latitude", "longitude") if data.sizes.get(dim, 1) > 1]):
        _profiles(data, ax, variable)
    else:
        data = data.isel({dim: 0 for dim in ("half",) if dim in data.dims})
        shown = variable_of(data, variable, ("vp_anomaly", "vs_anomaly"), "depth")
        shown = _earth.resolved(data, shown)
        if len(wide) == 1:
            _earth.draw_section(shown, wide[0], ax, limits)
            return
        shown = shown.isel(depth=int(shown.count(wide).values.argmax()))
        _earth.draw_map(shown, ax, limits, data)
        if events and "event_depth" in data.coords:
            near = (
                np.abs(data.event_depth.values - shown.depth.item()) <= data.node_thickness.item()
            )
            near &= data.event_status.values == 0
            longitude = data.event_longitude.values[near]
            longitude = longitude + whole_turns(longitude, data.longitude.values.mean())
            _earth.mark_events(ax, longitude, data.event_latitude.values[near])


def relocations(data: xr.Dataset, ax: Any, variable: str = "rms") -> None:
    """Each event's rms in both models; or, with variable="epicentres", a map of both."""
    as_map = check.choice("variable", variable, ("rms", "epicentres")) == "epicentres"
    require(data, "plot", *(("event_latitude", "event_longitude") if as_map else ("rms",)))
    size = float(np.clip(3000 / data.sizes["event"], 2, 20))
    for name, colour in zip(data.model.values, _MODEL_COLOURS, strict=False):
        one = data.sel(model=name)
        if as_map:
            x, y, text = unwrap_longitude(one.event_longitude), one.event_latitude, str(name)
        else:
            x, y = np.arange(one.rms.size), one.rms
            text = f"{name}: median {one.rms.median().item():.3f} s"
        ax.scatter(x, y, size, colour, linewidths=0, label=text)
    if as_map:
        _map_axes(ax, float(data.event_latitude.mean()))
    else:
        ax.set(xlabel="Event", ylabel="Rms residual (s)", ylim=(0, None))
    ax.legend()


def _station_map(data: xr.Dataset, ax: Any) -> float:
    """Mark the stations, and return their middle longitude."""
    latitude, longitude = _earth.station_places(data)
    if not latitude.size:
        raise ProductError("These picks have no stations to draw. Give read_picks the stations.")
    longitude = unwrap_longitude(longitude)
    size = float(np.clip(1500 / len(latitude), 6, 30))
    ax.scatter(
        longitude, latitude, size, "white", marker="^", edgecolors="black", linewidths=0.6, zorder=3
    )
    _map_axes(ax, latitude.mean())
    return float(longitude.mean())


def _map_axes(ax: Any, latitude: float) -> None:
    ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)", aspect=1 / np.cos(np.radians(latitude)))
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(axis="x", nbins=5)


def _against_distance(data: xr.Dataset, shown: xr.DataArray, ax: Any) -> None:
    event, station = pick_links(data)
    ends = [
        np.append(data[f"{end}_{axis}"].values, np.nan)[index]
        for end, index in (("event", event), ("station", station))
        for axis in ("latitude", "longitude")
    ]
    distance, used = geodesic(*ends)[0], np.asarray(data.get("status", 0 * event)) == 0
    groups = {phase: used & (data.phase.values == phase) for phase in PHASES[::-1]}
    size = float(np.clip(8000 / shown.size, 1, 12))
    for name, mine in ({"Left out": ~used} | groups).items():
        if mine.any():
            colour = _PHASE_COLOURS.get(name, "0.75")
            ax.scatter(
                distance[mine], shown[mine], size, colour, linewidths=0, label=name, rasterized=True
            )
    ax.set(xlabel="Epicentral distance (km)", ylabel=label(shown), xlim=(0, None))
    ax.legend(markerscale=np.sqrt(20 / size))


def _convergence(data: xr.Dataset, ax: Any) -> None:
    require(data, "plot", "mean_abs_residual")
    for phase, colour in _PHASE_COLOURS.items():
        fit = data.mean_abs_residual.sel(wave=phase).transpose("iteration", ...)
        ax.plot(fit.iteration, fit, marker="o", color=colour)[0].set_label(phase)
    ax.set(xlabel="Iteration", ylabel="Mean absolute residual (s)", ylim=(0, None))
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.legend()


def _profiles(data: xr.Dataset, ax: Any, variable: str | None) -> None:
    names = {"vp": "P", "vs": "S"} if variable is None and "vp" in data else {}
    for name, phase in names.items():
        colour = _PHASE_COLOURS[phase]
        if "knot" in data.dims:
            start = np.interp(data.depth, data.reference_depth, data[f"reference_{name}"])
            ax.plot(
                start,
                data.depth,
                "--",
                color=colour,
                linewidth=0.8,
                label=f"V{name[1]} at the start",
            )
        ax.plot(data[name].squeeze().T, data.depth, color=colour, label=f"V{name[1]}")
    if names:
        ax.set_xlabel("Velocity (km/s)")
        ax.legend()
    else:
        shown = variable_of(data, variable, ("vp_anomaly", "vs_anomaly"), "depth")
        ax.plot(shown.squeeze().T, data.depth, color=_PHASE_COLOURS["S"])
        ax.set_xlabel(label(shown))
    ax.set_ylabel(label(data.depth))
    ax.margins(y=0)
    ax.invert_yaxis()
