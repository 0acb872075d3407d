"""What all figures share: labels, colours and the choice of what to show."""

from typing import Any

import numpy as np
import xarray as xr

from xseis.core import check

WAVE_COLOURS = {"rayleigh": "#1f5fa8", "love": "#c4501b"}
_SPELLING = {"degrees_north": "°N", "degrees_east": "°E", "g/cm3": "g/cm³", "km2/s2": "km²/s²"}


def colours(name: str) -> Any:
    """One of Crameri's perceptually uniform colour maps."""
    from cmcrameri import cm

    return getattr(cm, name)


def label(values: xr.DataArray) -> str:
    """Such as "Phase velocity (km/s)"."""
    name, units = str(values.attrs.get("long_name", values.name)), values.attrs.get("units", "1")
    return (
        name[:1].upper() + name[1:] + ("" if units == "1" else f" ({_SPELLING.get(units, units)})")
    )


def title(data: xr.Dataset | xr.DataArray, *dims: str) -> str:
    """The values of those dimensions that have been selected."""
    forms = {
        "period": "{:.3g} s",
        "depth": "{:.3g} km deep",
        "latitude": "{:.3f}°N",
        "longitude": "{:.3f}°E",
        "distance": "{:.4g} km",
    }
    words = []
    for dim in dims:
        if dim in data.coords and data[dim].size == 1:
            value = data[dim].values.ravel()[0]
            if isinstance(value, np.datetime64):
                value = np.datetime_as_string(value, "m").replace("T", " ")
            words.append(
                forms.get(dim, "{}").format(str(value).title() if dim == "wave" else value)
            )
    return ", ".join(words)


def variable_of(
    data: xr.Dataset, wanted: str | None, defaults: tuple[str, ...], dim: str
) -> xr.DataArray:
    """The variable that was asked for, or the first default that is there."""
    options = [str(name) for name in data.data_vars if dim in data[name].dims]
    present = [name for name in defaults if name in options]
    wanted = wanted or next((name for name in present if data[name].notnull().any()), present[0])
    return data[check.choice("variable", wanted, options)]


def colour_bar(ax: Any, mesh: Any, text: str) -> Any:
    """A bar that keeps the height of the axes, whatever their aspect."""
    return ax.figure.colorbar(mesh, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=text)


def period_axis(ax: Any, periods: xr.DataArray) -> None:
    from matplotlib import ticker

    ax.set_xlabel(label(periods))
    if periods.max() > 10 * periods.min():
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def name_rows(ax: Any, names: Any, most: int = 25) -> None:
    """Label the rows 0, 1, ... of the y axis, as many as fit."""
    stride = -(-len(names) // most)
    ax.set_yticks(np.arange(len(names))[::stride], [str(name) for name in names[::stride]])
    ax.set_ylim(len(names) - 0.5, -0.5)
