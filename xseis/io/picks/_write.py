"""Catalogues for other programs."""

import csv
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xseis.core import (
    PICKS,
    Array,
    EventStatus,
    PathLike,
    conform,
    pick_links,
    require,
    warn,
    whole_turns,
)

from ..files._paths import replacing
from ..files._writing import choose_format, writer
from ..tables._spreadsheet import as_text
from ._assemble import UNDATED, lacks_origin
from ._columns import FACTS
from ._quakeml import write_quakeml
from ._times import SECOND

_SUFFIXES = {".xml": "quakeml", ".qml": "quakeml", ".quakeml": "quakeml", ".csv": "csv"}
_POSITION = ("event_latitude", "event_longitude", "event_depth")
#: Whatever position such an event has is not a solution.
_FAILED = (EventStatus.NO_ORIGIN_TIME, EventStatus.TOO_FEW_PICKS, EventStatus.UNCONSTRAINED)
_SHORT_UNITS = {"km": "_km", "s": "_s", "degree": "_deg"}


@writer(PICKS, suffixes=_SUFFIXES)
def write_catalog(picks: xr.Dataset, path: PathLike, format: str | None = None) -> Path:
    """Write the events as QuakeML or CSV, and return the path.

    Parameters
    ----------
    picks
        Picks, or a model that holds them. An event that is not located gets no origin.
    path
        The file appears whole or not at all. Missing folders are made.
    format
        "quakeml", with origins, their uncertainties, picks and arrivals; or "csv", with a row an
        event. By default it follows the suffix: .xml, .qml or .quakeml; or .csv.
    """
    format = choose_format(path, format, _SUFFIXES)
    picks = conform(picks, (PICKS,), "write_catalog")
    require(picks, "write_catalog", "origin_time", "event", "pick_event", "station", "pick_station")
    if format == "quakeml":
        require(picks, "write_catalog", "phase")
    if UNDATED in picks.origin_time.attrs.get("comment", ""):
        warn(f"These picks came without dates, so the times in {path} count from 1970-01-01.")
    events, arrival = _events(picks), _arrivals(picks)
    with replacing(path) as scratch:
        if format == "csv":
            _write_csv(picks, events, arrival, scratch)
        else:
            write_quakeml(picks, events, arrival, scratch)
    return Path(path)


def _events(picks: xr.Dataset) -> list[dict[str, Any]]:
    """What is known of each event. One that is not located has neither position nor time."""
    names = [name for name in (*_POSITION, *FACTS, "pick_count", "event_status") if name in picks]
    events = []
    times = picks.origin_time.values.astype("datetime64[ns]")
    times = np.where(lacks_origin(picks), np.datetime64("NaT"), times)
    columns = [np.broadcast_to(picks[name].values, times.shape) for name in names]
    for label, time, *values in zip(picks.event.values, times, *columns, strict=True):
        event: dict[str, Any] = {
            name: float(value)
            for name, value in zip(names, values, strict=True)
            if np.isfinite(value)
        }
        status = EventStatus(int(event.pop("event_status", 0)))
        reason = status.name.lower()
        if np.isnat(time) or status in _FAILED or not event.keys() >= set(_POSITION[:2]):
            event = {name: value for name, value in event.items() if name == "magnitude"}
            reason = reason if status else "not_located"
        else:
            event["origin_time"] = time
            event["event_longitude"] += float(whole_turns(event["event_longitude"], 0))
        events.append(event | {"event": str(label), "status": reason})
    return events


def _arrivals(picks: xr.Dataset) -> Array:
    """Each pick's time; NaT if it has none, or if a selection has cut its event away."""
    origin = np.append(picks.origin_time.values.astype("datetime64[ns]"), np.datetime64("NaT"))
    delay = np.round(picks.travel_time.values.astype(float) * SECOND)
    known = np.isfinite(delay)
    arrival = origin[pick_links(picks)[0]] + np.where(known, delay, 0).astype("timedelta64[ns]")
    return np.where(known, arrival, np.datetime64("NaT"))


def _write_csv(picks: xr.Dataset, events: list[dict[str, Any]], arrival: Array, path: Path) -> None:
    first = np.full(len(events) + 1, np.datetime64("NaT", "ns"))
    np.fmin.at(first, pick_links(picks)[0], arrival)
    numbers = [*_POSITION, *(name for name in (*FACTS, "pick_count") if name in picks)]
    headings = [
        name.removeprefix("event_") + _SHORT_UNITS.get(PICKS.variables[name].units or "", "")
        for name in numbers
    ]
    # Without its mark, a spreadsheet takes UTF-8 for a code page.
    encoding = "utf-8" if all(event["event"].isascii() for event in events) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        plain = csv.writer(file)
        plain.writerow(["event", "origin_time", *headings, "status", "first_arrival"])
        for event, onset in zip(events, first, strict=False):
            label = as_text(event["event"])
            row = [
                label,
                _stamp(event.get("origin_time", np.datetime64("NaT"))),
                *(f"{event[name]:.10g}" if name in event else "" for name in numbers),
                event["status"],
                _stamp(onset),
            ]
            # Where the locale splits cells at semicolons, only quotes keep a label in one piece.
            bare = label.replace("'", "").isalnum()
            (plain if bare else csv.writer(file, quoting=csv.QUOTE_ALL)).writerow(row)


def _stamp(time: np.datetime64) -> str:
    if np.isnat(time):
        return ""
    return str(np.datetime_as_string(time + np.timedelta64(500, "ns"), "us", "UTC"))
