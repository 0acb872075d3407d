"""Figures of dispersion and of sensitivity."""

import itertools
from typing import Any

import numpy as np
import xarray as xr

from xseis.core import DISPERSION, KINDS, ProductError

from ._axes import depth_axis, period_axis
from ._keys import colour_bar, legend
from ._style import (
    GOLD,
    UNRESOLVED,
    WAVE_COLOURS,
    capital,
    colours,
    edges,
    few,
    finite,
    label,
    shades,
    title,
    variable_of,
)

_LINES = {"phase": "-", "group": "--"}
_MARKERS = {"phase": "^", "group": "o"}
_FIT = ("observed_{}_velocity", "observed_{}_velocity_error", "predicted_{}_velocity")
_MOST_CURVES = 500
#: The symbol of each parameter, and the units of its kernel in a km of depth.
_KERNELS = {
    "vs": ("Vs", "1/km"),
    "vp": ("Vp", "1/km"),
    "density": ("ρ", "cm³/(g s)"),
    "thickness": ("h", "1/(km s)"),
}


def energy_and_picks(data: xr.Dataset, ax: Any, picks: xr.Dataset | None) -> None:
    """The energy of one wave for one pair: of several, one of middling distance."""
    order = np.argsort(data.distance.values) if "distance" in data.coords else [0]
    energy = data.energy.isel(pair=order[len(order) * 2 // 3], wave=0)
    colour_bar(ax, draw_energy(ax, energy), "Energy, 1 at each period's peak")
    if picks is not None:
        own = {dim: energy[dim].item() for dim in ("pair", "wave") if dim in picks.dims}
        if missing := [value for dim, value in own.items() if value not in picks[dim].values]:
            raise ProductError(f"The picks lack {missing[0]}. Select what they have from the grid.")
        draw_picks(ax, picks.sel(own))
    ax.set_title(title(energy, "pair", "distance", "wave"))
    legend(ax)


def draw_energy(ax: Any, energy: xr.DataArray) -> Any:
    """An image of (period, velocity), which sets the axes' limits."""
    from matplotlib.colors import ListedColormap

    energy = energy.sortby("period")
    palette = ListedColormap(colours("oslo_r")(np.linspace(0, 0.72, 256)))  # picks need no black
    mesh = ax.pcolormesh(
        np.exp(edges(np.log(energy.period))),
        edges(energy.velocity),
        energy.T,
        cmap=palette,
        vmin=0,
        vmax=1,
        rasterized=True,
    )
    ax.set(ylim=ax.get_ylim(), facecolor=UNRESOLVED, ylabel="Velocity (km/s)")
    period_axis(ax, energy.period)
    return mesh


def draw_picks(ax: Any, curve: xr.Dataset, **style: Any) -> None:
    style["markeredgecolor"] = "black"
    for kind, marker in _MARKERS.items():
        if (name := f"{kind}_velocity") in curve:
            ax.plot(curve.period, curve[name], marker, color=GOLD, label=kind.title(), **style)
    if "candidate" in curve and curve.candidate.count():
        ax.plot(curve.period, curve.candidate, "^", color="white", label="Ambiguous", **style)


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
                style |= {"marker": ".", "elinewidth": 0.8, "capsize": 2}
                ax.errorbar(data.period, curves[0], bars, label=text, **style)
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
    legend(ax)


def fit(data: xr.Dataset, ax: Any) -> None:
    """The curves that a depth inversion was given, and those of its result."""
    kinds = [k for k in KINDS if {f"observed_{k}_velocity", f"predicted_{k}_velocity"} <= set(data)]
    if not kinds:
        raise ProductError("There is no fit to draw. It comes from invert_layers or invert_vs.")
    own = data[f"observed_{kinds[0]}_velocity"].dims
    if several := [dim for dim in own if dim not in ("wave", "period") and data.sizes[dim] > 1]:
        raise ProductError(f"A fit is drawn for one node. Select one {several[0]}.")
    data = data.expand_dims([dim for dim in ("wave", "period") if dim not in data.dims])
    data = data.sortby("period")
    for wave, kind in itertools.product(data.wave.values, kinds):
        one, colour = data.sel(wave=wave), WAVE_COLOURS.get(wave)
        observed, error, predicted = (
            np.broadcast_to(np.ravel(one.get(name.format(kind), np.nan)), one.period.shape)
            for name in _FIT
        )
        if (used := np.isfinite(observed)).any():
            period, text = one.period.values[used], f"{wave.title()} {kind}"
            style = {"color": colour, "ms": 4, "elinewidth": 0.8, "label": text}
            ax.errorbar(period, observed[used], error[used], fmt=_MARKERS[kind], **style)
            ax.plot(period, predicted[used], _LINES[kind], color=colour)
    period_axis(ax, data.period)
    heading = [title(data, "latitude", "longitude"), misfit(data)]
    ax.set(ylabel="Velocity (km/s)", title=capital(", ".join(filter(None, heading))))
    legend(ax, title="Lines are the model's")


def misfit(data: xr.Dataset) -> str:
    """That of one fitted model, in words."""
    known = finite(data.get("misfit", np.nan))
    return f"misfit {known[0]:.2%}" if known.size else ""


def kernels(data: xr.Dataset, ax: Any, variable: str | None = None) -> None:
    """One wave's sensitivity per km of depth, at a few periods, without the half-space."""
    shown = variable_of(data, variable, ("phase_vs", "group_vs"), "layer")
    others = [dim for dim in shown.dims if dim not in ("period", "layer")]
    shown = shown.isel(dict.fromkeys(others, 0)).sortby("period")
    shown = shown.isel(few("period", data.sizes["period"])).isel(layer=shown.thickness.values > 0)
    bounds = np.append(shown.top, (shown.top + shown.thickness)[-1:])
    for colour, kernel in zip(shades(len(shown)), shown, strict=True):
        if kernel.size and kernel.notnull().all():
            steps = np.repeat(kernel.values / kernel.thickness.values, 2)
            ax.plot(steps, np.repeat(bounds, 2)[1:-1], color=colour, label=title(kernel, "period"))
    kind, _, parameter = str(shown.name).partition("_")
    text = f"{label(shown)}, per km"
    if parameter in _KERNELS:
        symbol, units = _KERNELS[parameter]
        text = f"∂({kind} velocity)/∂{symbol} per km of depth ({units})"
    ax.set(xlabel=text, title=title(shown, "wave", *others))
    depth_axis(ax)
    legend(ax, title="Period")
