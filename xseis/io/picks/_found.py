"""What a file or an object holds, found from its content."""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from xseis.core import FileError

from ..files._text import Text, WrongFormat, read_bytes
from ..tables._positions import warn_if_kilometres
from ..tables._read import read_table
from ..tables._station_table import bare_survey
from ..tables._survey import survey
from . import _hypodd, _nordic, _obspy, _tables
from ._columns import COLUMNS, frame_as_text
from ._dialects import in_plain_terms
from ._records import Site
from ._wide import has_times_of, one_pick_a_row

Kind = Literal["picks", "pick table", "events", "relocations", "stations", "bare positions"]


class Found(NamedTuple):
    """`read` is called only if the content is wanted. A pick table's takes the events."""

    kind: Kind
    name: str
    read: Callable[..., Any]


def is_obspy(entry: Any) -> bool:
    return any(kind.__module__.startswith("obspy.") for kind in type(entry).__mro__)


def in_memory(entry: Any, what: str) -> Found:
    if isinstance(entry, pd.DataFrame):
        return in_table(frame_as_text(entry), what)
    if is_obspy(entry):
        from obspy.core.event import Catalog, Event
        from obspy.core.inventory import Inventory, Network

        name = type(entry).__name__
        if isinstance(entry, Catalog | Event):
            catalog = [entry] if isinstance(entry, Event) else entry
            return Found("picks", name, lambda: _obspy.from_catalog(catalog, name))
        if isinstance(entry, Inventory | Network):
            inventory = [entry] if isinstance(entry, Network) else entry
            return Found("stations", name, lambda: _obspy.from_inventory(inventory))
    raise FileError(
        "Expected a path, a glob, a folder, a DataFrame, an ObsPy Catalog or Inventory, or a list "
        f"of them; got a {type(entry).__name__}."
    )


def later(kind: Kind, read: Callable[..., Any]) -> Callable[[Any], Found]:
    """A reader of a path or a `Text` that waits until the content is wanted."""
    return lambda file: Found(kind, str(getattr(file, "path", file)), functools.partial(read, file))


def sites_by_obspy(path: Path, kind: str) -> list[Site]:
    return _obspy.read_inventory(path, read_bytes(path), kind)


def events_by_obspy(path: Path, kind: str | None, content: bytes | None = None) -> Found:
    bulletin = _obspy.read_events(path, content or read_bytes(path), kind)
    if kind is None and not any(event.picks for event in bulletin.events):
        raise WrongFormat(f"{path} holds no picks.")
    return Found("picks", str(path), lambda: bulletin)


def in_xml(path: Path) -> Found:
    if b"<EventParameters" in (content := read_bytes(path)):
        return events_by_obspy(path, None, content)
    sites = _obspy.read_inventory(path, content, None)
    return Found("stations", str(path), lambda: sites)


def bulletin(kind: str, signature: str) -> tuple[Callable[[Text], Any], Callable[[Text], Found]]:
    """The test and the reader of a text format of ObsPy's."""
    return (
        lambda text: re.search(signature, _whole(text)[:4096], re.MULTILINE),
        functools.partial(in_any_bulletin, kind=kind),
    )


def in_any_bulletin(text: Text, kind: str | None = None) -> Found:
    text = _nordic.aligned(text) if kind == "NORDIC" else text
    encoding = "latin-1" if kind == "NORDIC" else "utf-8"  # one byte a column
    return events_by_obspy(text.path, kind, _whole(text).encode(encoding, "replace"))


def _whole(text: Text) -> str:
    return "\n".join(text.lines).lstrip("\n")


def hypodd_stations(text: Text) -> list[Site]:
    """Three or four columns are degrees, unless a `crs` says that they are x and y."""
    if survey().stated and (table := bare_survey(text, COLUMNS)):
        return _tables.read_station_rows(table.in_frame())
    sites = _hypodd.read_station_file(text)
    warn_if_kilometres(text.path, np.array([site.elevation for site in sites]))
    return sites


def in_table(text: Text, what: str) -> Found:
    table, name = in_plain_terms(read_table(text, COLUMNS)), str(text.path)
    # Among stations, s_time may be a start and p_time a correction.
    placed = _tables.holds_stations(table) and "event" not in table
    if not (placed and (what == "stations" or not has_times_of(table, "p"))):
        table = one_pick_a_row(table)
    if _tables.holds_picks(table):
        return Found("pick table", name, functools.partial(_tables.read_pick_rows, table))
    if _tables.holds_events(table):
        return Found("events", name, functools.partial(_tables.read_event_rows, table))
    if _tables.holds_stations(table):
        return Found("stations", name, functools.partial(_tables.read_station_rows, table))
    raise WrongFormat(
        f"{name}, line {table.header.line}: the columns {table.header.cells} are not those of "
        f"picks (`{COLUMNS.usual}`) or of stations (`station, latitude, longitude`)."
    )
