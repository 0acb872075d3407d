"""The figure of what an archive gave."""

from typing import Any

import numpy as np
import xarray as xr

from xseis.core import check

from ._style import colour_bar, colours, name_rows

#: Okabe and Ito's colours, which colour-blind readers can tell apart, and two greys.
_COLOURS = {
    "used": "#a9d3ee",
    "no_data": "#f0f0f0",
    "gaps": "#e69f00",
    "dead": "#000000",
    "not_finite": "#cc79a7",
    "clipped": "#d55e00",
    "spikes": "#f0e442",
    "no_metadata": "#0b4f8a",
    "transient": "#009e73",
    "masked": "#8c8c8c",
}
#: Each station's day is drawn as this many stripes.
_STRIPES = 24


def availability(data: xr.Dataset, ax: Any, variable: str | None = None) -> None:
    """Each station's day, shared among what was used and each reason; or one of them alone."""
    from matplotlib import dates, patches
    from matplotlib.colors import ListedColormap

    names = [name for name in _COLOURS if name in data]
    # Days that a selection removed stay blank, and do not stretch their neighbours.
    first, last, day = data.day.values.min(), data.day.values.max(), np.timedelta64(1, "D")
    data = data.reindex(day=np.arange(first, last + day, day))
    counts = np.nan_to_num(np.array([data[name].values for name in names], float))
    total = counts.sum(axis=0)
    shares = counts / np.where(total > 0, total, np.nan)
    extent = (*dates.date2num([first, last + day]), data.sizes["station"] - 0.5, -0.5)
    style = {"extent": extent, "aspect": "auto", "interpolation": "nearest"}

    if variable is not None:
        share = 100 * shares[names.index(check.choice("variable", variable, names))]
        image = ax.imshow(share, cmap=colours("batlow"), vmin=0, vmax=100, **style)
        colour_bar(ax, image, f"Channel windows: {variable.replace('_', ' ')} (%)")
    else:
        heights = (np.arange(_STRIPES)[::-1, None] + 0.5) / _STRIPES
        stripes = sum(below[:, None] < heights for below in np.cumsum(shares, axis=0)[:-1])
        stripes = np.where(total[:, None] > 0, stripes + 0 * heights, np.nan)
        palette = ListedColormap([_COLOURS[name] for name in names])
        limits = {"vmin": -0.5, "vmax": len(names) - 0.5}
        ax.imshow(stripes.reshape(-1, data.sizes["day"]), cmap=palette, **limits, **style)
        handles = [
            patches.Patch(
                facecolor=_COLOURS[name],
                edgecolor="0.5",
                linewidth=0.5,
                label=f"{name.replace('_', ' ')} {100 * count / total.sum():.3g}%",
            )
            for name, count in zip(names, counts.sum(axis=(1, 2)), strict=True)
            if count
        ]
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    if data.sizes["station"] <= 80:
        ax.hlines(np.arange(1, data.sizes["station"]) - 0.5, *extent[:2], "white", linewidth=0.8)
    locator = dates.DayLocator() if data.sizes["day"] < 8 else dates.AutoDateLocator(maxticks=9)
    ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    name_rows(ax, data.station.values)
    ax.set(xlabel="Day (UTC)", ylabel="Station")
