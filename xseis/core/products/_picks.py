"""Which picks can be used at all: the screening that readers and verbs share."""

import numpy as np
import pandas as pd
import xarray as xr

from .._errors import DataError
from .._types import Array
from ._earthquakes import PHASES, PickStatus

#: Verdicts that hang on other picks, on one location or on one selection of events.
_PASSING = (
    PickStatus.S_BEFORE_P,
    PickStatus.EVENT_LEFT_OUT,
    PickStatus.PHASE_NOT_USED,
    PickStatus.OUTLIER,
)


def pick_links(picks: xr.Dataset) -> tuple[Array, Array]:
    """The index of each pick's event and of its station, or -1 for one that is not there."""
    links = []
    for dim in ("event", "station"):
        labels = pd.Index(picks[dim].values)
        if not labels.is_unique:
            raise DataError(
                f"The {dim} {labels[labels.duplicated()][0]!r} is listed twice. "
                f"Give each {dim} its own label."
            )
        links.append(labels.get_indexer(picks[f"pick_{dim}"].values))
    return links[0], links[1]


def screen_picks(picks: xr.Dataset) -> Array:
    """The status of each pick before locating. A lasting reason that it already has is kept.

    Of repeated picks the one with most weight stays, then the earliest, whatever their order.
    """
    event, station = pick_links(picks)
    time, phase = picks.travel_time.values, picks.phase.values.astype(str)
    weight = picks.weight.values if "weight" in picks else np.ones(len(time))
    status = np.nan_to_num(picks.status.values if "status" in picks else 0 * event).astype(np.int8)
    status[np.isin(status, _PASSING)] = PickStatus.OK

    def flag(which: Array, reason: PickStatus) -> None:
        status[which & (status == PickStatus.OK)] = reason

    placed = np.isfinite(picks.station_latitude.values + picks.station_longitude.values)
    flag(~np.isfinite(time), PickStatus.NO_TIME)
    flag(~np.isin(phase, PHASES), PickStatus.OTHER_PHASE)
    flag(~np.append(placed, False)[station], PickStatus.UNKNOWN_STATION)
    flag(~(weight > 0), PickStatus.ZERO_WEIGHT)
    flag(event < 0, PickStatus.EVENT_LEFT_OUT)

    ray = 2 * (event * len(placed) + station) + (phase == "S")
    order = np.lexsort((time, -weight, ray))
    order = order[status[order] == PickStatus.OK]
    repeated = np.diff(ray[order], prepend=-1) == 0
    status[order[repeated]] = PickStatus.DUPLICATE
    before, after = order[~repeated][:-1], order[~repeated][1:]
    early = (ray[before] // 2 == ray[after] // 2) & (time[after] <= time[before])
    status[after[early]] = PickStatus.S_BEFORE_P
    return status
