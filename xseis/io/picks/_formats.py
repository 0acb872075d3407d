"""What a file or an object holds, found from its content."""

import functools
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd

from xseis.core import FileError

from ..files._batch import read_each
from ..files._paths import find_files
from ..files._text import Text, WrongFormat, read_bytes, read_text
from ..tables._table import read_table
from . import _hypodd, _lotos, _nonlinloc, _obspy, _station0, _tables
from ._columns import COLUMNS, frame_as_text
from ._records import Site
from ._wide import has_times_of, one_pick_a_row

Kind = Literal["picks", "pick table", "events", "stations", "bare positions"]
#: Formats that only ObsPy reads, and that might pass for tables.
_BULLETINS = {
    "NORDIC": re.compile(
        r"\A.\d{4} [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD ].{22}.*(1|  ) *$", re.M
    ),
    "IMS10BULLETIN": re.compile(r"^DATA_TYPE BULLETIN IMS1", re.M | re.I),
    "GSE2": re.compile(r"^DATA_TYPE BULLETIN GSE2", re.M | re.I),
    "EVT": re.compile(r"^Event ID +:", re.M),
}


class Found(NamedTuple):
    """`read` is called only if the content is wanted. A pick table's takes the events."""

    kind: Kind
    name: str
    read: Callable[..., Any]


def find(source: Any, what: str) -> list[Found]:
    """Everything of a known kind in a path, a glob, a folder, an object or a list of them."""
    single = isinstance(source, str | os.PathLike | pd.DataFrame) or _is_obspy(source)
    entries = [source] if single or not isinstance(source, Iterable) else list(source)
    paths = [entry for entry in entries if isinstance(entry, str | os.PathLike)]
    found = [_in_memory(each, what) for each in entries if not isinstance(each, str | os.PathLike)]
    if paths or not found:
        found += read_each(find_files(paths), lambda path: _in_file(path, what), what)
    return found


def _is_obspy(entry: Any) -> bool:
    return any(kind.__module__.startswith("obspy.") for kind in type(entry).__mro__)


def _in_memory(entry: Any, what: str) -> Found:
    if isinstance(entry, pd.DataFrame):
        return _in_table(frame_as_text(entry), what)
    if _is_obspy(entry):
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


def _in_file(path: Path, what: str) -> Found:
    name, head = str(path), read_bytes(path, 4096)
    plain = re.sub(rb"[\x00\x80-\xff]", b"", head)
    if re.match(rb"\d{6}V", head) or b"<FDSNStationXML" in plain:
        kind = "STATIONXML" if b"<FDSNStationXML" in plain else "SEED"
        return Found("stations", name, lambda: _obspy.read_inventory(path, read_bytes(path), kind))
    if re.match(rb"\s*<", plain):
        return _in_xml(path, plain)
    if head.startswith(b"PK") and b"events.csv" in head:
        return _through_obspy(path, read_bytes(path), "CSZ")
    return _in_text(read_text(path), what)


def _in_xml(path: Path, head: bytes) -> Found:
    content = read_bytes(path)
    if re.search(rb"<(\w+:)?quakeml", head):
        return _through_obspy(path, content, "QUAKEML")
    if b"<EventParameters" in content:
        return _through_obspy(path, content, None)
    sites = _obspy.read_inventory(path, content, None)
    return Found("stations", str(path), lambda: sites)


def _in_text(text: Text, what: str) -> Found:
    def found(kind: Kind, read: Callable[[Text], Any]) -> Found:
        return Found(kind, str(text.path), functools.partial(read, text))

    if _hypodd.is_phase_file(text):
        return found("picks", _hypodd.read_phase_file)
    if _nonlinloc.is_observations(text):
        return found("picks", _nonlinloc.read_observations)
    if _lotos.is_rays(text):
        return found("picks", _lotos.read_rays)
    whole = "\n".join(text.lines).lstrip("\n")
    for kind, signature in _BULLETINS.items():
        if signature.search(whole[:4096]):
            encoding = "latin-1" if kind == "NORDIC" else "utf-8"  # one byte a column
            return _through_obspy(text.path, whole.encode(encoding, "replace"), kind)
    if _nonlinloc.is_station_statements(text):
        return found("stations", _nonlinloc.read_station_statements)
    if _station0.is_station0(text):
        return found("stations", _station0.read_station0)
    try:
        return _in_table(text, what)
    except WrongFormat as error:
        if _hypodd.is_station_file(text):
            return found("stations", _hypodd_stations)
        if _lotos.is_station_list(text):
            return found("bare positions", _lotos.read_station_list)
        try:
            return _through_obspy(text.path, whole.encode(), None)
        except WrongFormat:
            raise error from None


def _hypodd_stations(text: Text) -> list[Site]:
    sites = _hypodd.read_station_file(text)
    _tables.warn_if_kilometres(str(text.path), sites)
    return sites


def _in_table(text: Text, what: str) -> Found:
    table, name = read_table(text, COLUMNS), str(text.path)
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


def _through_obspy(path: Path, content: bytes, kind: str | None) -> Found:
    bulletin = _obspy.read_events(path, content, kind)
    if kind is None and not any(event.picks for event in bulletin.events):
        raise WrongFormat(f"{path} holds no picks.")
    return Found("picks", str(path), lambda: bulletin)
