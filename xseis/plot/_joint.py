"""Figures of a model that several kinds of data made."""

from typing import Any

import numpy as np
import xarray as xr

from xseis.core import PICKS

from . import _earth, _earthquakes
from ._keys import legend
from ._map import Faults, Stations, project
from ._style import BLUE, Limits

_NODE = ("latitude", "longitude")


def joint_model(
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
    """A depth slice or a section with its earthquakes; a profile; or the fit to each kind."""
    if variable == "fit":
        _fit(data, ax)
        return
    if str(variable) in PICKS.variables and variable != "status":
        _earthquakes.picks(_earthquakes.picks_in(data), ax, variable, limits, stations, faults)
        return
    _earth.model(data, ax, variable, limits, stations, faults, masked, exaggeration, fast_axes)
    wide = [dim for dim in _NODE if data.sizes.get(dim, 1) > 1]
    if "depth" not in data[variable or ("vs" if "vs" in data else "vp")].dims:
        return
    events, deep = events and "event_depth" in data.coords, data.sizes["depth"] > 1
    if len(wide) == 1 and deep and set(_NODE) <= set(data.coords):
        if "moho_depth" in data:
            along = data[wide[0]].values
            x = along if wide[0] == "latitude" else project(ax, 0 * along, along)[0]
            ax.plot(x, data.moho_depth.values.ravel(), "k--", linewidth=1, scaley=False)
        if events:
            _earthquakes.events_in_section(data, wide[0], ax)
    elif len(wide) == 2 and events and not deep:
        _earthquakes.events_in_slice(data, data.depth.item(), data.node_spacing.item() / 2, ax)


def _fit(data: xr.Dataset, ax: Any) -> None:
    kinds = [str(kind).replace("_", " ") for kind in np.ravel(data.data_kind)]
    before, after = np.ravel(data.start_rms), np.ravel(data.final_rms)
    ax.barh(kinds, 100, color="0.85", label="Start")
    bars = ax.barh(kinds, 100 * after / np.where(before > 0, before, np.nan), 0.5, color=BLUE)
    bars.set_label("Result")
    ax.bar_label(bars, [f" {a:.2g} to {b:.2g}" for a, b in zip(before, after, strict=True)])
    ax.set_xlabel("Rms residual (% of the start's)")
    ax.invert_yaxis()
    legend(ax)
