"""Tables: a row a pick, a row an event, or a row a station."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from xseis.core import Array, DataError, FileError, warn

from ..files._batch import counted
from ..files._text import is_finite
from ..tables._positions import warn_if_kilometres
from ..tables._rows import MISSING
from ..tables._table import Table
from ._columns import FACTS, codes, first_of, has_calendar, is_no_time, labels, times
from ._records import FOREVER, LONGEST_EVENT, Bulletin, Code, Event, Pick, Site, take_origins
from ._times import EPOCH, SECOND, later
from ._weights import QUALITY

_NUMBERED_PHASES = {"1": "P", "2": "S"}
#: A spreadsheet's count of days, from 1954 to 2119.
_SERIAL_DAYS = (20_000, 80_000)
_NO_EVENT = re.compile(r"|-(1|9{3,})([.,]0+)?|nan|#N/A|#[A-Z/0]+[!?]|##+|\*\*+", re.I)
#: km: the deepest of most networks' earthquakes, and the shallowest of a mine's in metres.
_LOCAL_DEPTH = 30
_DAY = 86_400 * SECOND


def holds_picks(table: Table) -> bool:
    timed = first_of(table, "arrival_time", "travel_time", "time") or has_calendar(table)
    return bool(first_of(table, "station", "code")) + bool(timed) + ("phase" in table) >= 2


def holds_events(table: Table) -> bool:
    timed = first_of(table, "origin_time", "time") or has_calendar(table)
    return not first_of(table, "station", "code") and bool("event" in table or timed)


def holds_stations(table: Table) -> bool:
    named = first_of(table, "station", "code", "id", "name")
    return bool(named and first_of(table, "latitude", "station_latitude"))


def read_station_rows(table: Table) -> list[Site]:
    prefix = "station_" * ("station_latitude" in table)
    table.require(f"{prefix}latitude", f"{prefix}longitude")
    # Beside a column of stations, "id" is a serial number and "name" is a place.
    named = codes(table, first_of(table, "station", "code", "id", "name"))
    if "depth" in table and "burial" not in table:
        if "elevation" not in table and not table.declares_units("depth"):
            raise table.text.error(
                table.header.line,
                "the stations have a depth without units. Head it `depth (m)` or `depth (km)`.",
            )
        table = table.renaming("depth", "burial")
    sites = _sites(table, named, prefix)
    if len({code.label for code in named}) < len(named):  # dates only choose between rows
        for row, (start, end) in enumerate(
            zip(times(table, "start"), times(table, "end"), strict=True)
        ):
            if row in sites:
                sites[row] = sites[row]._replace(
                    start=-FOREVER if start is None else start, end=FOREVER if end is None else end
                )
    return [site._replace(row=0 if "channel" in table else row + 1) for row, site in sites.items()]


def _sites(table: Table, named: Sequence[Code], prefix: str) -> dict[int, Site]:
    """The site in each row that has one and, in a table of picks, is not a repeat."""
    elevation = table.numbers("elevation")
    if "burial" in table:
        ground = elevation if "elevation" in table else 0
        elevation = ground - np.nan_to_num(table.numbers("burial"))
    latitude, longitude = (table.numbers(prefix + name) for name in ("latitude", "longitude"))
    placed = np.flatnonzero(np.isfinite(latitude + longitude)).tolist()
    positions = np.column_stack([latitude, longitude, elevation])
    if holds_picks(table):
        placed = list({(named[row], positions[row].tobytes()): row for row in placed}.values())
    sites = {}
    for row in placed:
        with table.text.blaming(table.rows.lines[row]):
            sites[row] = Site(named[row], *positions[row].tolist()).checked()
    if not table.declares_units("elevation"):
        warn_if_kilometres(table.text.path, positions[placed, 2])
    return sites


def read_event_rows(table: Table) -> dict[str, Event]:
    name = first_of(table, "event", "id", "index", "name")
    if not name:
        table.require("event")
    prefix = "event_" * ("event_latitude" in table)
    origin = first_of(table, "origin_time", "time", "date")
    origins = times(table, origin) if origin or has_calendar(table) else [None] * len(table.rows)
    if table.planar and not first_of(table, "event_depth", "depth"):
        table = table.renaming("elevation", "event_elevation")
    return _events(table, labels(table, name, required=True), origins, prefix, tuple(FACTS))


def _events(
    table: Table,
    names: Sequence[str],
    origins: Sequence[int | None],
    prefix: str | None,
    facts: Sequence[str],
) -> dict[str, Event]:
    """Each event, from its rows. They may leave its cells blank, but must not disagree."""
    place = [f"{prefix}latitude", f"{prefix}longitude", first_of(table, "event_depth", "depth")]
    if prefix is not None and place[0] in table:
        table.require(*place[:2])
    columns = [*place, *(name for name in facts if name in table)]
    events = {name: Event(name) for name in names}
    cells = zip(names, origins, *(table.words(name) for name in columns), strict=True)
    rows = sorted({key: row for row, key in reversed(list(enumerate(cells)))}.values())
    distinct = table.keeping(rows)
    found = np.column_stack([distinct.numbers(name) for name in columns])
    if not place[2]:
        found[:, 2] = -distinct.numbers("event_elevation") / 1000
    elif table.planar and not table.declares_units(place[2]) and np.any(found[:, 2] > _LOCAL_DEPTH):
        raise table.text.error(
            table.header.line,
            f"beside x and y, a depth of {np.nanmax(found[:, 2]):g} may be in metres or in km. "
            "Head its column `depth (m)` or `depth (km)`.",
        )
    values = found.tolist()
    known: dict[str, dict[str, float]] = defaultdict(dict)
    for row, numbers in zip(rows, values, strict=True):
        given = {n: v for n, v in zip(columns, numbers, strict=True) if math.isfinite(v)}
        if (time := origins[row]) is not None:
            given["origin_time"] = events[names[row]].time = time
        for name, value in given.items():
            if known[names[row]].setdefault(name, value) != value and name not in facts:
                raise table.error(
                    row, f"the {name} of event {names[row]!r} differs from that in an earlier row."
                )
        with table.text.blaming(table.rows.lines[row]):
            latitude, longitude, depth = (known[names[row]].get(name, math.nan) for name in place)
            if math.isfinite(latitude + longitude):
                events[names[row]].place(latitude, longitude, depth)
        events[names[row]].facts |= {name: given[name] for name in facts if name in given}
    if "magnitude" in columns and any(distinct.words("magnitude")):  # even if all are marks
        for event in events.values():
            event.facts.setdefault("magnitude", math.nan)
    return events


def read_pick_rows(table: Table, catalogue: dict[str, Event] | None) -> Bulletin:
    """`catalogue` holds the events of a table of their own, which are believed first."""
    station, phase = first_of(table, "station", "code", "id"), first_of(table, "phase", "type")
    table.require(station or "station", phase or "phase")
    table = _associated(_named_by_file(table, catalogue))
    named = codes(table, station)
    arrivals, delays, origins = _timing(table)
    names = _event_names(table, station, origins, arrivals)
    of_event, of_station = _owners_of_positions(table, names, named)
    if table.planar and of_station is None and not first_of(table, "event_depth", "depth"):
        table = table.renaming("elevation", "event_elevation")
    events = _events(table, names, origins, of_event, ("magnitude",))
    if catalogue is not None:
        take_origins(str(table.text.path), list(events.values()), catalogue)
    for name, arrival, delay in zip(names, arrivals or [], delays, strict=False):
        if events[name].time is None and abs(delay) < EPOCH:
            events[name].time = later(arrival, -delay)
    if arrivals is None:
        for event in events.values():
            event.time, event.dated = event.time or 0, event.time is not None
        try:
            arrivals = [later(events[n].time, t) for n, t in zip(names, delays, strict=True)]
        except DataError as error:
            raise table.error(int(np.nanargmax(np.abs(delays))), str(error)) from None

    phases = [_NUMBERED_PHASES.get(word, word) for word in labels(table, phase)]
    # Beside picks, an error of time is the pick's.
    errors = table.numbers(first_of(table, "pick_error", "time_error"))
    numbers = np.column_stack([_weights(table), errors, table.numbers("residual"), _scores(table)])
    for name, code, wave, time, (weight, sigma, residual, score) in zip(
        names, named, phases, arrivals, numbers.tolist(), strict=True
    ):
        residual = math.nan if time is None else residual
        events[name].picks.append(Pick(code, wave, time, weight, sigma, residual, score=score))
    if not first_of(table, "event", "id" * (station != "id")):
        for event in events.values():
            event.label = ""
    sites = [] if of_station is None else list(_sites(table, named, of_station).values())
    bulletin = Bulletin(str(table.text.path), list(events.values()), sites)
    bulletin.may_hold_codes = "weight" in table
    return bulletin


def _named_by_file(table: Table, catalogue: dict[str, Event] | None) -> Table:
    """QuakeMigrate writes a file an event, and the event's label only as the file's name."""
    path = table.text.path
    if first_of(table, "event", "id") or not (
        path.suffix == ".picks" or path.stem in (catalogue or ())
    ):
        return table
    return table.adding("event", path.stem)


def _associated(table: Table) -> Table:
    """Without the picks that belong to no event, which associators mark with a blank or -1."""
    if "event" not in table:
        return table
    rows = [row for row, name in enumerate(table.words("event")) if not _NO_EVENT.fullmatch(name)]
    if count := len(table.rows) - len(rows):
        first = next((row for row, kept in enumerate(rows) if row != kept), len(rows))
        warn(
            f"{table.text.path}: passed over {counted(count, 'pick')} of no event, the first on "
            f"line {table.rows.lines[first]}."
        )
    return table.keeping(rows)


def _timing(table: Table) -> tuple[list[int | None] | None, list[float], list[int | None]]:
    """Arrival times if there are any, travel times, and origin times."""
    arrival, origin = first_of(table, "arrival_time"), first_of(table, "origin_time")
    travel = first_of(table, "travel_time")
    # A plain "time", or columns from year to second, stand for whichever time is not named.
    plain = "time" if "time" in table else "" if has_calendar(table) else None
    if plain and arrival and table.words(plain) == table.words(arrival):
        plain = None  # GaMMA's input repeats PhaseNet's columns under other names
    if plain and not (arrival or travel) and _are_seconds(table, plain):
        if origin and _are_seconds(table, origin):
            raise table.text.error(
                table.header.line, "the time may be an arrival_time or a travel_time. Say which."
            )
        table, travel = table.renaming("time", "travel_time"), "travel_time"
        plain = first_of(table, "date") or ("" if has_calendar(table) else None)
    if arrival or travel:
        of_arrival, of_origin = arrival or None, origin or plain
    else:
        of_arrival, of_origin = plain, origin or None
    if of_arrival is None and not travel:
        table.require("arrival_time")
    origins = [None] * len(table.rows) if of_origin is None else times(table, of_origin)
    arrivals = None if of_arrival is None else times(table, of_arrival)
    if arrivals and "date" in table:  # one date serves both clocks, and midnight may fall between
        arrivals = [
            time if time is None or start is None else time - round((time - start) / _DAY) * _DAY
            for time, start in zip(arrivals, origins, strict=True)
        ]
    return arrivals, table.numbers(travel).tolist(), list(origins)


def _are_seconds(table: Table, name: str) -> bool:
    given = (word for word in table.words(name) if word.lower() not in MISSING)
    words = list(itertools.islice(itertools.filterfalse(is_no_time, given), 100))
    numbers = [abs(float(word.replace(",", "."))) for word in words if _is_plain(word)]
    return 2 * len(numbers) > len(words) and bool(np.median(numbers) < EPOCH)


def _is_plain(word: str) -> bool:
    return is_finite(word) and "d" not in word.lower()


def _event_names(
    table: Table, station: str, origins: Sequence[int | None], arrivals: Sequence[int | None] | None
) -> list[str]:
    known = np.array([time / SECOND for time in arrivals or [] if time is not None])
    in_days = known.size > 1 and _SERIAL_DAYS[0] < known.min() < known.max() < _SERIAL_DAYS[1]
    if in_days and np.median(np.abs(np.diff(known))) < 1e-3:
        raise table.error(0, "the times look like a spreadsheet's days. Format them as dates.")
    if name := first_of(table, "event", "id" * (station != "id")):
        names = labels(table, name, required=True)
        if name == "id" and 1 < len(names) == len(set(names)):
            raise table.text.error(
                table.header.line, "no id repeats, so it is not the event. Add a column `event`."
            )
        return names
    if None not in origins:
        return [str(np.datetime64(time, "ns")) for time in origins]
    if known.size and np.ptp(known) > LONGEST_EVENT:
        table.require("event")
    warn(f"{table.text.path} has no column `event`, so all its picks are taken as one event's.")
    return ["1"] * len(table.rows)


def _owners_of_positions(
    table: Table, events: Sequence[str], stations: Sequence[Code]
) -> tuple[str | None, str | None]:
    """The prefixes of the events' and the stations' coordinates. Plain ones show whose they are."""
    of_event = "event_" if "event_latitude" in table else None
    of_station = "station_" if "station_latitude" in table else None
    if of_station:
        table.require("station_latitude", "station_longitude")
    if "latitude" not in table or (of_event and of_station):
        return of_event, of_station
    table.require("latitude", "longitude")
    if of_event or of_station:
        return of_event or "", of_station or ""
    places = table.numbers("latitude") + 1j * table.numbers("longitude")
    given = np.flatnonzero(np.isfinite(places)).tolist()

    def fixed(owners: Sequence[Hashable]) -> bool:
        pairs = {(owners[row], places[row]) for row in given}
        return len(pairs) == len({owner for owner, _ in pairs})

    if fixed(events) and (len(set(places[given])) <= 1 or not fixed(stations)):
        return "", None
    if fixed(stations) and not fixed(events):
        return None, ""
    raise table.text.error(
        table.header.line,
        "latitude and longitude may be the event's or the station's. Name them event_latitude and "
        "event_longitude, or station_latitude and station_longitude.",
    )


def _scores(table: Table) -> Array:
    """No pick needs its score, so a column that cannot be read is passed over."""
    try:
        return table.numbers("score")
    except FileError as error:
        warn(f"The picks' scores were passed over. {error}")
        return np.full(len(table.rows), np.nan)


def _weights(table: Table) -> Array:
    if "weight" in table or "quality" not in table:
        return np.abs(table.numbers("weight"))
    quality = table.numbers("quality")
    for row in np.flatnonzero(np.isfinite(quality) & ~np.isin(quality, list(QUALITY)))[:1]:
        raise table.error(row, f"the quality {quality[row]:g} is not a code from 0 (best) to 4.")
    return np.array([QUALITY.get(code, np.nan) for code in quality])
