"""The figure of differential times."""

from typing import Any

import numpy as np
import xarray as xr

from xseis.core import PHASES, WAVEFORM, check, require

from ._keys import legend
from ._style import BLUE, RED, capital, finite, label

_BINS = 60


def delays(data: xr.Dataset, ax: Any, variable: str | None = None) -> None:
    """The spread of the delays, or of another variable, by kind and phase."""
    require(data, "plot", "phase")
    numeric = [str(name) for name in data.data_vars if data[name].dtype.kind == "f"]
    shown = data[check.choice("variable", variable or "delay", numeric)]
    values = finite(shown)
    low, high = np.percentile(values, [0.5, 99.5]) if values.size else (0, 0)
    edges = np.histogram_bin_edges([low, high], _BINS)
    good = np.broadcast_to(data.get("status", 0) == 0, shown.shape)
    kinds = np.broadcast_to(data.get("link_kind", WAVEFORM), shown.shape)
    groups = {
        f"{capital(str(kind))} {phase}": (
            good & (kinds == kind) & (data.phase.values == phase),
            {"color": colour, "linestyle": "-" if kind == WAVEFORM else "--"},
        )
        for kind in np.unique(kinds)[::-1]
        for phase, colour in zip(PHASES, (RED, BLUE), strict=True)
    } | {"Left out": (~good, {"color": "0.6"})}
    for name, (mine, style) in groups.items():
        if (own := finite(shown[mine])).size:
            ax.hist(
                own.clip(low, high), edges, histtype="step", label=f"{name}: {own.size:,}", **style
            )
    ax.set(xlabel=label(shown), ylabel="Number of links")
    legend(ax)
