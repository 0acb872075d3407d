"""Figures of dispersion and of sensitivity."""

from typing import Any

import numpy as np
import xarray as xr

from xseis.core import DISPERSION, KINDS, ProductError, conform

from ._style import WAVE_COLOURS, colour_bar, colours, label, period_axis, title, variable_of

_LINES = {"phase": "-", "group": "--"}
_MOST_CURVES, _MOST_KERNELS = 500, 8


def dispersion_grid(data: xr.Dataset, ax: Any, picks: xr.Dataset | None = None) -> None:
    """The energy of one wave for one pair: of several, one of middling distance."""
    order = np.argsort(data.distance.values) if "distance" in data.coords else [0]
    energy = data.energy.isel(pair=order[len(order) * 2 // 3], wave=0).sortby("period")
    mesh = ax.pcolormesh(
        energy.period,
        energy.velocity,
        energy.T,
        cmap=colours("oslo_r"),
        vmin=0,
        vmax=1.4,
        rasterized=True,
    )
    colour_bar(ax, mesh, "Energy, relative to each period's peak").ax.set_ylim(0, 1)
    if picks is not None:
        picks = conform(picks, (DISPERSION,), "picks").sortby("period")
        own = {dim: energy[dim].item() for dim in ("pair", "wave") if dim in picks.dims}
        if missing := [value for dim, value in own.items() if value not in picks[dim].values]:
            raise ProductError(f"The picks lack {missing[0]}. Select what they have from the grid.")
        picks = picks.sel(own)
        for kind, marker in zip(KINDS, "^o", strict=True):
            if (name := f"{kind}_velocity") in picks:
                ax.plot(
                    picks.period,
                    picks[name],
                    marker,
                    color="#f0a020",
                    markeredgecolor="black",
                    label=kind.title(),
                )
        ax.legend()
    period_axis(ax, data.period)
    ax.set(ylabel="Velocity (km/s)", title=title(energy, "pair", "distance", "wave"))


def dispersion(data: xr.Dataset, ax: Any, variable: str | None = None) -> None:
    """One curve with its errors; or many, faint, behind their median."""
    data = data.sortby("period")
    shown = variable_of(data, variable, DISPERSION.key, "period")
    single = shown.size == data.sizes["wave"] * data.sizes["period"]
    names = (
        [name for name in DISPERSION.key if name in data]
        if single and not variable
        else [str(shown.name)]
    )
    for wave in data.wave.values:
        for name in names:
            curves = (
                data[name]
                .sel(wave=wave)
                .transpose(..., "period")
                .values.reshape(-1, data.sizes["period"])
            )
            kind = name.split("_")[0]
            style: dict[str, Any] = {
                "color": WAVE_COLOURS.get(wave),
                "linestyle": _LINES.get(kind, "-"),
            }
            text = f"{wave.title()} {kind if kind in KINDS else ''}".strip()
            if single:
                spread = data.get(f"{name}_spread", data.get(f"{name}_error", None))
                bars = None if spread is None else spread.sel(wave=wave).values.ravel()
                ax.errorbar(data.period, curves[0], bars, marker=".", label=text, **style)
                continue
            style["marker"] = "." if data.sizes["period"] == 1 else None
            some = curves[:: -(-len(curves) // _MOST_CURVES)]
            ax.plot(
                data.period, some.T, alpha=min(6 / len(some) ** 0.7, 0.6), linewidth=0.7, **style
            )
            median = np.ma.median(np.ma.masked_invalid(curves), axis=0)
            ax.plot(data.period, median, linewidth=2.5, zorder=3, label=f"{text}, median", **style)
    period_axis(ax, data.period)
    ax.set(ylabel="Velocity (km/s)" if len(names) > 1 else label(shown))
    ax.set_title(title(data, "pair", "distance", "latitude", "longitude"))
    ax.legend()


def kernels(data: xr.Dataset, ax: Any, variable: str | None = None) -> None:
    """One wave's sensitivity per km of depth, at a few periods, without the half-space."""
    shown = variable_of(data, variable, ("phase_vs", "group_vs"), "layer")
    shown = shown.isel({dim: 0 for dim in shown.dims if dim not in ("period", "layer")})
    shown = shown.sortby("period").isel(
        period=slice(None, None, -(-data.sizes["period"] // _MOST_KERNELS))
    )
    shown = shown.isel(layer=shown.thickness.values > 0)
    edges = np.append(shown.top, (shown.top + shown.thickness)[-1:])
    for shade, kernel in zip(np.linspace(0, 0.8, len(shown)), shown, strict=True):
        if kernel.size and kernel.notnull().all():
            ax.stairs(
                kernel / kernel.thickness,
                edges,
                orientation="horizontal",
                baseline=None,
                color=colours("batlow")(shade),
                label=title(kernel, "period"),
            )
    ax.invert_yaxis()
    ax.set(
        xlabel=f"{label(shown)}, in a unit of depth (1/km)",
        ylabel="Depth (km)",
        title=title(shown, "wave"),
    )
    if ax.patches:
        ax.legend()
