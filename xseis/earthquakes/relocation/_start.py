"""Where the events start, which also settles where their clusters' centres stay.

Differences see a centre so faintly that the model's errors would decide it. A catalogue's positions
often rest on station corrections that the model lacks, so they stand unless the picks refute them.
"""

import numpy as np
import pandas as pd
import xarray as xr

from xseis.core import Array, EventStatus, warn, whole_turns
from xseis.inverse import robust_scatter

from .._catalogue import POINT
from ._links import ABSOLUTE, Links, in_space
from ._term import Graph
from ._times import Rings

#: Events that picks cannot locate, but delays may.
_UNPLACED = (EventStatus.TOO_FEW_PICKS, EventStatus.UNCONSTRAINED)
#: The picks refute positions at which their stations' mean residuals are this many times larger.
_REFUTED = 2.0
#: Two centres are at odds beyond this share of the way to the nearest station.
_AT_ODDS = 0.25


def two_starts(picks: xr.Dataset, located: xr.Dataset) -> Array:
    """The events' points (2, event, 3) as given and as located; NaN for one that is left out.

    Where one is missing, the other stands in for it, moved as its fellows are.
    """
    blank, status = np.full(located.sizes["event"], np.nan), located.event_status.values
    points = np.array(
        [[each.get(name, blank) for name in POINT] for each in (picks, located)], float
    )
    given, found = points = points.swapaxes(1, 2)
    points[..., 2] += whole_turns(points[..., 2], np.nanmedian(located.station_longitude))
    found[status != 0] = np.nan
    given[((status != 0) & ~np.isin(status, _UNPLACED)) | np.isnan(given).any(axis=1)] = np.nan
    known = np.isfinite(given + found).all(axis=1)
    shift = np.median((given - found)[known], axis=0) if known.any() else 0
    return np.where(np.isnan(points), [found + shift, given - shift], points)


def without_strays(starts: Array, reach: Array) -> Array:
    """The starts, with the located point for a given one that is beyond `reach` km from it."""
    stray = np.linalg.norm(in_space(starts[0]) - in_space(starts[1]), axis=1) > reach
    return np.where(stray[:, None], starts[1], starts)


def chosen_start(starts: Array, graph: Graph, links: Links, tables: Rings) -> Array:
    """The given points or the located ones."""
    arrivals, picked = graph.arrivals, graph.kind == ABSOLUTE
    path = graph.first[picked] % len(arrivals.ray)

    def misfit(points: Array) -> float:
        residual = pd.Series(links.delay[picked] - tables.predict(arrivals, points)[0][path])
        residual -= residual.groupby(arrivals.event[path]).transform("median")
        return robust_scatter(residual.groupby(graph.site).transform("median").to_numpy())

    if not picked.any() or misfit(starts[0]) > _REFUTED * misfit(starts[1]):
        return starts[int(picked.any())]
    apart = np.linalg.norm(np.median(in_space(starts[0]) - in_space(starts[1]), axis=0))
    if apart > _AT_ODDS * np.median(graph.nearest(starts[0])):
        warn(
            f"In this model the picks alone would move the events by {apart:.2g} km, but fit "
            "little better there, so each cluster keeps its given centre. To move it, run "
            ".seis.locate first."
        )
    return starts[0]
