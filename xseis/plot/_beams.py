"""Figures of where the noise comes from."""

from typing import Any

import numpy as np
import xarray as xr

from xseis.core import BeamStatus, check

from ._keys import colour_bar, legend
from ._style import RED, UNRESOLVED, colours, edges, few, finite, shades, title

_LABELS = {"power": "Beam power (plane wave = 1)", "intensity": "Intensity of noise (mean = 1)"}


def beams(data: xr.Dataset, ax: Any, variable: str = "power") -> None:
    """One period's power as a map of slowness, or the intensity at each period."""
    data = data.isel(wave=0).sortby(["period", "back_azimuth", "velocity"])
    options = [name for name in ("power", "intensity") if name in data]
    if check.choice("variable", variable, options) == "intensity":
        _by_direction(data.intensity.isel(few("period", data.sizes["period"])), ax)
        return
    data = data.isel(period=data.sizes["period"] // 2)
    if data.sizes["velocity"] == 1:
        _by_direction(data.power.isel(velocity=0).expand_dims("period"), ax)
        return
    angle = np.radians(edges(data.back_azimuth))[:, None]
    slowness = np.exp(-edges(np.log(data.velocity)))
    mesh = ax.pcolormesh(
        slowness * np.sin(angle),
        slowness * np.cos(angle),
        data.power.values,
        cmap=colours("oslo_r"),
        vmin=0,
        vmax=finite(data.power).max(initial=1e-6),
        rasterized=True,
    )
    heading = title(data, "wave", "period")
    if status := int(np.nan_to_num(data.get("status", 0))):
        heading += f": {BeamStatus(status).name.lower().replace('_', ' ')}"
    ax.set(
        xlabel="Slowness from the east (s/km)",
        ylabel="Slowness from the north (s/km)",
        title=heading,
        aspect="equal",
        facecolor=UNRESOLVED,
    )
    colour_bar(ax, mesh, _LABELS["power"])
    if data.power.notnull().any():
        peak = data.power[data.power.argmax(...)]
        direction, speed = peak.back_azimuth.item(), peak.velocity.item()
        circle = np.radians(np.linspace(0, 360, 181) + direction)
        ax.plot(
            np.sin(circle) / speed,
            np.cos(circle) / speed,
            "o:",
            markevery=[0],
            color=RED,
            fillstyle="none",
            markersize=12,
            linewidth=0.7,
            label=f"Strongest: from {direction:.0f}° at {speed:.3g} km/s",
        )
        legend(ax)


def _by_direction(values: xr.DataArray, ax: Any) -> None:
    for curve, shade in zip(values, shades(len(values)), strict=True):
        ax.plot(values.back_azimuth, curve, color=shade, label=title(curve, "period"))
    ax.set(
        xlabel="Back azimuth (°)",
        ylabel=_LABELS[str(values.name)],
        title=title(values, "wave", "velocity"),
    )
    ax.set(xlim=(0, 360), xticks=range(0, 361, 45))
    legend(ax)
