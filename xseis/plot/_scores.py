"""The figure of a score."""

from typing import Any

import numpy as np
import xarray as xr

from xseis.core import ProductError

from ._axes import period_axis
from ._keys import legend
from ._style import BLUE, RED, WAVE_COLOURS, capital, finite, label, variable_of

_LINES = {"phase": "-", "group": "--"}
#: A histogram spans this percentile of the absolute residuals, and a fifth more.
_PERCENTILE, _BINS = 98, 50


def scores(data: xr.Dataset, ax: Any, variable: str | None = None) -> None:
    """Of dispersion a figure by period; of the rest, and for "residual", the residuals' spread."""
    if "period" in data.dims and variable != "residual":
        _by_period(variable_of(data, variable, ("rms",), "period"), ax)
    elif "residual" in data:
        _residuals(data, ax)
    else:
        raise ProductError("This score has lost its `residual`, which is what its figure shows.")
    legend(ax)


def _by_period(values: xr.DataArray, ax: Any) -> None:
    values = values.sortby("period")
    others = [dim for dim in values.dims if dim != "period"]
    for index in np.ndindex(*(values.sizes[dim] for dim in others)):
        curve = values.isel(dict(zip(others, index, strict=True)))
        if curve.notnull().any():
            wave, kind = str(curve.wave.item()), str(curve.coords.get("kind", "phase").item())
            name = capital(" ".join(str(curve[dim].item()) for dim in others[::-1]))
            plain = len(others) <= 2
            colour = WAVE_COLOURS.get(wave) if plain else None
            ax.plot(curve.period, curve, _LINES.get(kind), marker="o", color=colour, label=name)
    period_axis(ax, values.period)
    ax.set(ylabel=label(values), ylim=(0, None))


def _residuals(data: xr.Dataset, ax: Any) -> None:
    residual = data.residual
    if "component" in residual.dims:
        residual = residual.isel(
            component=[str(name)[-1] in "Rr" for name in data.component.values]
        )
    reach = 1.2 * np.percentile(np.abs(np.r_[finite(residual), 0]), _PERCENTILE) or 1
    edges = np.linspace(-reach, reach, _BINS + 1)
    for wave in data.wave.values:
        if "wave" in residual.dims:
            own = finite(residual.sel(wave=wave))
        else:
            own = finite(
                residual.where(residual.phase == wave) if "pick" in data.dims else residual
            )
        if own.size:
            name = f"{capital(str(wave))}: rms {np.sqrt(np.mean(own**2)):.3g}, {own.size:,} data"
            colour = WAVE_COLOURS.get(wave, RED if wave == "S" else BLUE)
            ax.hist(own.clip(-reach, reach), edges, histtype="step", color=colour, label=name)
    ax.set(xlabel=label(residual), ylabel="Data; the outer bins hold all beyond")
