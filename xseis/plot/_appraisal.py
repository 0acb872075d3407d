"""Figures of anisotropy, and of how well maps and profiles are determined."""

from typing import Any

import numpy as np
import xarray as xr

from xseis.core import Array, require

from ._style import WAVE_COLOURS, colour_bar, colours, label, period_axis, title

_MOST_CURVES = 8
_BEST_MODELS, _PIXELS = 1000, 150


def anisotropy(data: xr.Dataset, ax: Any) -> None:
    """Of one period, velocity against azimuth; of many, the 2θ term with its fast direction."""
    require(data, "plot", "isotropic_velocity", "amplitude_2_error", "fast_axis_2")
    if data.sizes["period"] == 1 and data.sizes.get("direction", 1) > 1:
        _against_azimuth(data.isel(wave=0, period=0), ax)
        return
    for wave in data.wave.values:
        one, colour = data.sel(wave=wave).sortby("period"), WAVE_COLOURS.get(wave)
        percent, error = (
            100 * one[name] / one.isotropic_velocity
            for name in ("amplitude_2", "amplitude_2_error")
        )
        ax.errorbar(one.period, percent, error, fmt="o", color=colour, label=wave.title(), zorder=3)
        angle = np.radians(one.fast_axis_2.values)
        bars = {
            "pivot": "middle",
            "headwidth": 1,
            "headlength": 0,
            "headaxislength": 0,
            "width": 0.004,
        }
        ax.quiver(one.period, percent, np.sin(angle), np.cos(angle), scale=14, **bars)
    period_axis(ax, data.period)
    ax.margins(0.08, 0.15)
    ax.set(
        ylabel="2θ anisotropy (%)",
        ylim=(0, None),
        title="Bars show the fast direction; north is up",
    )
    ax.legend()


def _against_azimuth(one: xr.Dataset, ax: Any) -> None:
    if "path_velocity" in one:
        ax.plot(
            one.path_direction, one.path_velocity, ".", color="0.6", markersize=2, rasterized=True
        )
    ax.errorbar(
        one.direction,
        one.bin_velocity,
        one.bin_velocity_error,
        fmt="o",
        color=WAVE_COLOURS["love"],
        markersize=4,
        label="Means of bins",
    )
    if one.amplitude_2.notnull():
        angle = np.arange(181)
        terms = {n: (float(one[f"amplitude_{n}"]), float(one[f"fast_axis_{n}"])) for n in (2, 4)}
        fit = sum(size * np.cos(n * np.radians(angle - axis)) for n, (size, axis) in terms.items())
        mean = float(one.isotropic_velocity)
        text = ", ".join(
            f"{n}θ {size / mean:.1%} at {axis:.0f}°" for n, (size, axis) in terms.items()
        )
        ax.plot(angle, mean + fit, color=WAVE_COLOURS["rayleigh"], zorder=3, label=text)
    ax.set(xlabel="Azimuth (°)", ylabel="Velocity (km/s)", xlim=(0, 180), xticks=range(0, 181, 45))
    ax.set_title(title(one, "wave", "period"))
    ax.legend(loc="lower right")


def trade_off(data: xr.Dataset, ax: Any) -> None:
    """One wave's curves at a few periods, with a ring at the damping of each map."""
    data = _few(data.isel(wave=0).sortby(["period", "damping"]), "period")
    for index, colour in enumerate(_shades(data.sizes["period"])):
        one = data.isel(period=index)
        ax.plot(
            one.model_variance, one.rms_residual, ".-", color=colour, label=title(one, "period")
        )
        at = np.log(max(float(one.chosen_damping), 1e-300)), np.log(one.damping)
        ring = (
            np.interp(*at, one[name], np.nan, np.nan) for name in ("model_variance", "rms_residual")
        )
        ax.plot(*ring, "o", color=colour, markersize=11, fillstyle="none")
    ax.set(xlabel=label(data.model_variance), ylabel=label(data.rms_residual))
    ax.set_title(f"{title(data, 'wave')}; rings mark the maps' damping")
    ax.legend()


def residuals(maps: xr.Dataset, shown: xr.DataArray, ax: Any) -> None:
    """Histograms of the time residuals before and after the inversion."""
    kind = str(shown.name).split("_")[0]
    before, after = (
        maps[f"{kind}_{name}"].values.ravel() for name in ("start_residual", "residual")
    )
    reach = np.nanpercentile(np.abs(np.r_[before, 1e-6]), 99)
    for values, name, colour in (
        (before, "Before", "0.6"),
        (after, "After", WAVE_COLOURS["rayleigh"]),
    ):
        values = values[np.isfinite(values)]
        rms = np.sqrt(np.sum(values**2) / max(len(values), 1))
        ax.hist(
            values,
            np.linspace(-reach, reach, 60),
            color=colour,
            alpha=0.7,
            label=f"{name}: {rms:.2g} s rms",
        )
    ax.set(
        xlabel=label(maps[f"{kind}_residual"]), ylabel="Paths", title=title(maps, "wave", "period")
    )
    ax.legend()


def depth_resolution(data: xr.Dataset, ax: Any) -> None:
    """The averaging kernels of a few depths."""
    data = _few(data, "target_depth")
    for kernel, colour in zip(
        data.averaging_kernel, _shades(data.sizes["target_depth"]), strict=True
    ):
        ax.plot(kernel, data.depth, color=colour, label=f"{float(kernel.target_depth):.3g} km")
    ax.invert_yaxis()
    ax.set(xlabel=label(data.averaging_kernel), ylabel=label(data.depth))
    ax.legend(title="Estimate at")


def ensemble(data: xr.Dataset, ax: Any) -> None:
    """The range of the accepted models, the density of the best thousand, and the best."""
    vs, thickness = (
        each.transpose(..., "layer").values.reshape(-1, data.sizes["layer"])
        for each in xr.broadcast(data.vs, data.thickness)
    )
    misfit = data.misfit.values.ravel()
    order = np.argsort(misfit)
    bottoms = np.cumsum(thickness[:, :-1], axis=1)
    depth = np.linspace(0, 1.05 * np.nanmax(bottoms[order[:_BEST_MODELS]]), _PIXELS)
    profiles = np.take_along_axis(vs, np.sum(bottoms[:, None] <= depth[:, None], axis=2), 1)
    accepted = (
        profiles[data.weight.values.ravel() > 1e-3 * float(data.weight.max())]
        if "weight" in data
        else profiles
    )
    ax.fill_betweenx(
        depth, accepted.min(axis=0), accepted.max(axis=0), color="0.88", label="Accepted", zorder=0
    )
    best = profiles[order[:_BEST_MODELS]]
    edges = np.linspace(accepted.min(), accepted.max(), _PIXELS)
    counts = np.array([np.histogram(column, edges)[0] for column in best.T])
    mesh = ax.pcolormesh(
        (edges[1:] + edges[:-1]) / 2,
        depth,
        np.where(counts > 0, counts, np.nan),
        cmap=colours("lajolla_r"),
        rasterized=True,
    )
    colour_bar(ax, mesh, f"Models among the best {len(best):,}")
    ax.plot(
        best[0], depth, color="black", linewidth=1, label=f"Best, misfit {misfit[order[0]]:.2%}"
    )
    ax.set(xlabel=label(data.vs), ylabel="Depth (km)", ylim=(depth[-1], 0))
    ax.legend(loc="lower left")


def _few(data: xr.Dataset, dim: str) -> xr.Dataset:
    return data.isel({dim: slice(None, None, -(-data.sizes[dim] // _MOST_CURVES))})


def _shades(count: int) -> Array:
    return colours("batlow")(np.linspace(0, 0.8, count))
