"""hypoDD's and tomoDD's relocations: a line an event, in .reloc or .loc."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xseis.core import (
    LINK_KINDS,
    PHASES,
    DataError,
    label_index,
    to_local,
    unwrap_longitude,
    warn,
)

from ..files._text import Text, fields, is_finite, to_number
from ._csv import POSITION
from ._hypodd import located_event
from ._records import Event, take_origins
from ._times import civil

_COLUMNS = (18, 24)
#: What the programs write for an rms that they do not have.
_NO_RMS = -9.0


def is_relocations(text: Text) -> bool:
    words = fields(next(text.content(), (0, ""))[1])
    whole = all(word.isdecimal() for word in words[:1] + words[10:15])
    return len(words) in _COLUMNS and whole and all(map(is_finite, words[1:4]))


def read_relocations(text: Text) -> dict[str, Event]:
    """`id latitude longitude depth x y z ex ey ez year month day hour minute second magnitude`."""
    events: dict[str, Event] = {}
    for number, line in text.rows():
        words = fields(line)
        if len(words) not in _COLUMNS or words[0] in events:
            raise text.error(number, "expected 18 or 24 columns, and an id of the event's own.")
        place = text.numbers(number, words[1:], "latitude longitude depth")
        time = text.numbers(number, words[10:], "year month day hour minute second")
        east, north, down = ((to_number(word) or 0) / 1000 for word in words[7:10])
        extras = [words[16], str(max(east, north)), str(down), *words[22:23]]
        with text.blaming(number):
            events[words[0]] = located_event(words[0], civil(*time), place, extras)
    return events


def move_origins(name: str, events: Sequence[Event], moved: dict[str, Event]) -> None:
    """Give events their new origins. Arrival times stay; without dates, travel times do."""
    for event in events:
        if new := moved.get(event.label):
            shift = 0 if event.dated else (new.time or 0) - (event.time or 0)
            event.picks = [
                p if p.time is None else p._replace(time=p.time + shift) for p in event.picks
            ]
            event.facts = {key: value for key, value in event.facts.items() if key == "magnitude"}
            new.facts |= event.facts  # the list has rounded it
    take_origins(name, events, moved)


def write_relocations(picks: xr.Dataset, events: list[dict[str, Any]], _: Any, path: Path) -> None:
    rows = [row for row, event in enumerate(events) if {"origin_time", *POSITION} <= event.keys()]
    if not rows:
        raise DataError(
            "None of these events is located. Run .seis.locate or .seis.relocate first."
        )
    if len(rows) < len(events):
        warn(f"{len(events) - len(rows):,} events are not located, and are left out of the file.")
    ids = [event["event"] for event in events]
    if not all(label.isdecimal() for label in ids):
        warn("hypoDD's ids are whole numbers, so the events are numbered from 1, in their order.")
        ids = [str(row + 1) for row in range(len(events))]
    latitude, longitude, depth = np.array([[events[row][n] for row in rows] for n in POSITION])
    east, north = to_local(
        latitude, longitude, (latitude.mean(), unwrap_longitude(longitude).mean())
    )
    metres = 1000 * np.column_stack([east, north, depth - depth.mean()])
    counts, rms = _fits(picks)
    cluster = np.nan_to_num(picks.cluster.values) if "cluster" in picks else np.ones(len(events))
    with path.open("w", encoding="ascii", newline="\n") as file:
        for row, (x, y, z) in zip(rows, metres, strict=True):
            event = events[row]
            time = (event["origin_time"] + np.timedelta64(500, "us")).astype("M8[ms]").item()
            across, down = (1000 * event.get(n, 0) for n in ("horizontal_error", "depth_error"))
            file.write(
                f"{ids[row]:>9} {event[POSITION[0]]:10.6f} {event[POSITION[1]]:11.6f} "
                f"{event[POSITION[2]]:9.3f} {x:10.1f} {y:10.1f} {z:10.1f} "
                f"{across:8.1f} {across:8.1f} {down:8.1f} {time.year:4} {time.month:2} "
                f"{time.day:2} {time.hour:2} {time.minute:2} "
                f"{time.second + time.microsecond / 1e6:6.3f} "
                f"{event.get('magnitude', 0):4.1f} {' '.join(f'{n:5.0f}' for n in counts[row])} "
                f"{rms[row, 0]:6.3f} {rms[row, 1]:6.3f} {cluster[row]:3.0f}\n"
            )


def _fits(picks: xr.Dataset) -> tuple[Any, Any]:
    """Each event's links in use, P and S of each kind, and the rms of each kind."""
    count = picks.sizes["event"]
    counts, squares = np.zeros((2, count + 1, len(LINK_KINDS), len(PHASES)))
    if "link_residual" in picks:
        used = picks.link_status.values == 0
        kind, phase = picks.link_kind.values != LINK_KINDS[0], picks.link_phase.values == "S"
        for end in (picks.first_event, picks.second_event):
            event = label_index(end.values, picks.event.values)
            cells = event[used], 1 * kind[used], 1 * phase[used]
            np.add.at(counts, cells, 1)
            np.add.at(squares, cells, picks.link_residual.values[used] ** 2)
    total = counts.sum(axis=2)
    rms = np.where(total, np.sqrt(squares.sum(axis=2) / total.clip(1)), _NO_RMS)
    return counts.reshape(count + 1, -1), rms
