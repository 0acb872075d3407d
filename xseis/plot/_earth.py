"""Figures of maps and models."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xseis.core import MAPS, Array, ProductError, unwrap_longitude, whole_turns

from . import _appraisal, _curves
from ._style import colour_bar, colours, label, title, variable_of

_PIXELS = 300
_LEAST_SPAN = 0.02
_LEAST_RAYS = 2
_PROPERTIES = {"vs_start": "0.6", "vs": "#1f5fa8", "vp": "#c4501b"}


def maps(
    data: xr.Dataset,
    ax: Any,
    variable: str | None = None,
    limits: Sequence[float] | None = None,
    stations: xr.Dataset | None = None,
) -> None:
    """One map; the curves at one node or along one row of nodes; or the paths' residuals."""
    if variable is not None and variable.endswith("_residual"):
        _appraisal.residuals(data, variable_of(data.reset_coords(), variable, MAPS.key, "pair"), ax)
        return
    if data.sizes["latitude"] == 1 or data.sizes["longitude"] == 1:
        _curves.dispersion(data.drop_dims("pair", errors="ignore"), ax, variable)
        return
    shown = variable_of(data, variable, MAPS.key, "latitude")
    draw_map(_fullest(shown), ax, limits, data if stations is None else stations)


def model(
    data: xr.Dataset,
    ax: Any,
    variable: str | None = None,
    limits: Sequence[float] | None = None,
    stations: xr.Dataset | None = None,
) -> None:
    """A depth slice, a section along a row of nodes, or a profile."""
    elastic = data["vs" if "vs" in data else "vp"]
    wide = [str(dim) for dim in elastic.dims if dim != "depth" and data.sizes[dim] > 1][:2]
    shown = variable_of(data, variable, ("vs", "vp"), wide[0] if wide else "depth")
    if not wide:
        _profile(data, ax, str(shown.name))
        return
    shown = resolved(data, shown)
    if wide != ["latitude", "longitude"]:
        draw_section(shown, wide[0], ax, limits)
        return
    if shown.sizes.get("depth", 1) > 1:
        reached = data.depth.where(shown.notnull().any(wide)).max().fillna(0)
        shown = shown.isel(depth=int(np.abs(data.depth - reached / 8).values.argmin()))
    draw_map(_fullest(shown), ax, limits, stations)


def section(
    data: xr.Dataset, ax: Any, variable: str | None = None, limits: Sequence[float] | None = None
) -> None:
    """Depth against distance; or one profile of it."""
    shown = variable_of(data, variable, ("vp_anomaly", "vs_anomaly", "vs", "vp"), "distance")
    if data.sizes["distance"] == 1:
        _profile(data, ax, str(shown.name))
        return
    draw_section(resolved(data, shown), "distance", ax, limits)
    if "event_distance" in data.coords:
        mark_events(ax, data.event_distance, data.event_depth)
    if "section_latitude" in data.coords:
        ends = [
            f"{float(end.section_latitude):.2f}°N {float(end.section_longitude):.2f}°E"
            for end in (data.isel(distance=i) for i in (0, -1))
        ]
        ax.set_title(" to ".join(ends))


def resolved(data: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    if "resolved_depth" in data and "depth" in values.dims:
        return values.where(~(data.depth > data.resolved_depth))
    name = str(values.name)
    if name.endswith(("vp", "vs", "_anomaly")) and not name.startswith("true"):
        for wave in "ps":
            if f"v{wave}" in name and f"{wave}_ray_count" in data:
                values = values.where(data[f"{wave}_ray_count"] >= _LEAST_RAYS)
    return values


def mark_events(ax: Any, x: Any, y: Any) -> None:
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    ax.scatter(x, y, float(np.clip(1000 / max(np.size(x), 1), 1, 6)), "0.1", linewidths=0)


def layers(data: xr.Dataset, ax: Any) -> None:
    """Vp and Vs as steps, for one stack or many; of a search's models, how they crowd."""
    if "misfit" in data and data.misfit.size > 1:
        _appraisal.ensemble(data, ax)
        return
    for name, colour in _PROPERTIES.items():
        if name not in data:
            continue
        values, thickness = (
            each.transpose(..., "layer").values.reshape(-1, data.sizes["layer"])[:200]
            for each in xr.broadcast(data[name], data.thickness)
        )
        tops = np.pad(np.cumsum(thickness[:, :-1], axis=1), ((0, 0), (1, 0)))
        edges = np.column_stack([tops, np.full(len(tops), 1.2 * tops.max() or 1)])
        lines = ax.plot(
            np.repeat(values, 2, axis=1).T,
            np.repeat(edges, 2, axis=1)[:, 1:-1].T,
            color=colour,
            alpha=max(len(tops) ** -0.5, 0.1),
        )
        lines[0].set_label(name.capitalize().replace("_", " at the "))
    ax.set(xlabel="Velocity (km/s)", ylabel="Depth (km)", ylim=(edges.max(), 0))
    ax.legend()


def _fullest(values: xr.DataArray) -> xr.DataArray:
    """Of many maps, the one with most nodes."""
    count = values.count(["latitude", "longitude"])
    return values.isel(
        dict(zip(count.dims, np.unravel_index(count.values.argmax(), count.shape), strict=True))
    )


def _paint(values: xr.DataArray, x: str, y: str, ax: Any, limits: Sequence[float] | None) -> None:
    """Values as the products define them: linear between nodes."""
    name, attributes = str(values.name), values.attrs
    if name not in ("ray_count", "status") and all(
        values.get_index(dim).is_unique for dim in (x, y)
    ):
        fine = {
            dim: np.linspace(values[dim].min().item(), values[dim].max().item(), _PIXELS)
            for dim in (x, y)
        }
        # Each known node is drawn halfway to its unknown neighbours.
        share = values.notnull().astype(float).interp(fine)
        values = values.fillna(0).interp(fine) / share.where(share > 0.4)
        values = values.rename(name).assign_attrs(attributes)
    velocity = name in ("vs", "vp", "vs_ensemble", "density") or name.endswith("_velocity")
    known = values.values[np.isfinite(values.values)]
    low, high = np.percentile(known, [1, 99]) if known.size else (0, 1)
    # A uniform field must look uniform, not show its rounding errors in full colour.
    slack = max(_LEAST_SPAN * abs(high) - (high - low), 0) / 2
    if name.endswith("_anomaly"):
        high = max(-low, high, 100 * _LEAST_SPAN / 2)
        low, slack, velocity = -high, 0, True
    low, high = (low - slack, high + slack) if limits is None else limits
    palette = colours("roma" if velocity else "batlow")
    mesh = ax.pcolormesh(
        values[x],
        values[y],
        values.transpose(y, x),
        cmap=palette,
        vmin=low,
        vmax=high,
        rasterized=True,
    )
    colour_bar(ax, mesh, label(values))
    if not known.size:
        ax.text(0.5, 0.5, "Nothing is resolved here", ha="center", transform=ax.transAxes)
    ax.set(xlabel=label(values[x]), ylabel=label(values[y]), facecolor="0.93")
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(axis="x", nbins=4)


def draw_map(
    values: xr.DataArray, ax: Any, limits: Sequence[float] | None, stations: xr.Dataset | None
) -> None:
    _paint(values, "longitude", "latitude", ax, limits)
    if stations is not None and (places := station_places(stations)).size:
        longitude = unwrap_longitude(places[1])
        longitude += whole_turns(longitude.mean(), float(values.longitude.mean()))
        size = float(np.clip(800 / places.shape[1], 2, 14))
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
        ax.scatter(
            longitude, places[0], size, "white", marker="^", edgecolors="black", linewidths=0.5
        )
    ax.set_aspect(1 / np.cos(np.radians(float(values.latitude.mean()))))
    ax.set_title(title(values, "wave", "period", "depth"))


def station_places(product: xr.Dataset) -> Array:
    """Rows of latitude and longitude."""
    prefixes = ["", "station_"] if "station" in product.dims else ["source_", "receiver_"]
    found = [
        np.array([product[f"{prefix}{axis}"].values.ravel() for axis in ("latitude", "longitude")])
        for prefix in prefixes
        if f"{prefix}latitude" in product.coords and f"{prefix}latitude" not in product.dims
    ]
    places = np.unique(np.hstack([np.empty((2, 0)), *found]), axis=1)
    return places[:, np.isfinite(places).all(axis=0)]


def draw_section(values: xr.DataArray, along: str, ax: Any, limits: Sequence[float] | None) -> None:
    values = values.isel({dim: 0 for dim in values.dims if dim not in (along, "depth")})
    if values.sizes.get("depth", 1) == 1:
        ax.plot(values[along], values.values.ravel(), marker=".")
        ax.set(xlabel=label(values[along]), ylabel=label(values))
    else:
        reached = values.notnull().any(along).values
        _paint(
            values.isel(depth=reached) if reached.sum() > 1 else values, along, "depth", ax, limits
        )
        ax.invert_yaxis()
    ax.set_title(title(values, "latitude", "longitude", "depth"))


def _profile(data: xr.Dataset, ax: Any, name: str) -> None:
    data = data.isel({dim: 0 for dim in data[name].dims if dim != "depth"})
    values = data[name]
    if values.isnull().all():
        raise ProductError("This node has no profile; its `status` says why. Select another.")
    ax.plot(values, data.depth, color=_PROPERTIES["vs"], label=str(values.name).title())
    if (error := data.get(f"{values.name}_error", None)) is not None:
        ax.fill_betweenx(
            data.depth,
            values - error,
            values + error,
            color=_PROPERTIES["vs"],
            alpha=0.2,
            linewidth=0,
            label="Standard error",
        )
    if values.name == "vs" and "vs_ensemble" in data:
        ax.plot(
            data.vs_ensemble, data.depth, color="0.4", linewidth=0.8, label="Average of the search"
        )
    if "resolved_depth" in data:
        ax.axhspan(
            float(data.resolved_depth),
            float(data.depth.max()),
            color="0.93",
            zorder=0,
            label="Unresolved",
        )
    ax.margins(y=0)
    ax.invert_yaxis()
    ax.set(
        xlabel=label(values), ylabel=label(data.depth), title=title(data, "latitude", "longitude")
    )
    ax.legend(loc="lower left")
