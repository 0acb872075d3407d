"""The headings of tables of picks, events and stations, and the columns that they share."""

import math
import re
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pandas as pd

from xseis.core import PICKS, DataError

from ..files._marks import OVERFLOW, SECONDS, Bounds, is_mark
from ..files._text import Text, to_number
from ..tables._headings import CLOCK, Column, Vocabulary
from ..tables._rows import MISSING
from ..tables._spreadsheet import from_text
from ..tables._station_table import LATITUDE, LONGITUDE, POLES, STATION_COLUMNS
from ..tables._table import Table
from ._records import MEANT_DEPTHS, MEANT_MAGNITUDES, Code
from ._times import EPOCH, SECOND, civil, is_day_first, parse_time

_OF_STATION = STATION_COLUMNS.columns
_FLOAT = re.compile(r"\d{1,20}[.,]0+|\d([.,]\d+)?[eE]\+0?\d")
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
#: What a catalogue may say of an event besides its origin, and other headings for each.
FACTS = {
    "magnitude": "mag ml mw md eventmagnitude eventmag buyukluk",
    "rms": "",
    "gap": "azimuthalgap azgap",
    "horizontal_error": "erh eh",
    "depth_error": "erz ez",
    "time_error": "origintimeerror",
    **{name: "" for name in PICKS.variables if name.startswith("ellipsoid")},
}
_ERRORS, _RESIDUALS, _WEIGHTS, _CODES = (0, 90), (-90, 90), (-2, 100), (0, 9)
_OF_FACTS: dict[str, Bounds] = {"magnitude": MEANT_MAGNITUDES, "rms": _ERRORS}
_SCORE = "prob probability confidence"
#: What a table may give once for P and once for S, as `p_time` and `s_time`. Times come first.
OF_WAVE = {
    "time": Column("pick picktime onset", CLOCK),
    "arrival_time": Column("arrival arr", CLOCK),
    "travel_time": Column("tt", "s", SECONDS),
    "weight": Column("w wt", "1", _WEIGHTS),
    "quality": Column("qual", "1", _CODES),
    "pick_error": Column("error err sigma uncertainty", "s", _ERRORS),
    "residual": Column("res", "s", _RESIDUALS),
    "score": Column(_SCORE, "1", (0, 100)),
}


def _prefixed(prefixes: str, names: str) -> str:
    return " ".join(prefix + name for prefix in prefixes.split() for name in names.split())


def _of_waves() -> dict[str, Column]:
    """A closing s may be a unit, so only the P is known at the end of a heading."""
    columns = {}
    for name, column in OF_WAVE.items():
        words = f"{name} {column.aliases}"
        closing = _prefixed(words + " t" * (name == "time"), "p")
        columns[f"p_{name}"] = replace(column, aliases=f"{_prefixed('p', words)} {closing}")
        columns[f"s_{name}"] = replace(column, aliases=_prefixed("s", words))
    return columns


_EVENT, _STATION = "event ev evt eq source src origin hypo", "station sta stn st receiver rec"
COLUMNS = Vocabulary(
    "event, station, phase, arrival_time",
    event=Column(
        _prefixed(_EVENT, "id") + " pickevent eventindex eventidx eventno eventnumber eventname "
        "eventlabel eventcode ev evt eid earthquake earthquakeid quake cuspid orid deprem olay"
    ),
    station=Column(f"{_OF_STATION['station'].aliases} pickstation receiver"),
    code=Column("stationid staid seedid traceid waveformid nslc"),
    id=Column("publicid"),
    index=Column("idx"),
    dt=Column(),
    name=_OF_STATION["name"],
    network=_OF_STATION["network"],
    location=Column("loc locationcode"),
    channel=_OF_STATION["channel"],
    phase=Column("phasetype phasehint phasename pha phs iphase wave picktype faz"),
    type=Column(),
    arrival_time=Column(
        "arrival arrtime picktime phasetime onsettime peaktime timepick variszamani", CLOCK
    ),
    origin_time=Column("origin ot otime t0 eventtime evtime sourcetime eventorigintime", CLOCK),
    time=Column("t datetime timestamp utc utctime zaman saat", CLOCK),
    date=Column("tarih", CLOCK),
    year=Column("yr yyyy", "1"),
    month=Column("mo mon", "1"),
    day=Column("dy", "1"),
    hour=Column("hr", "1"),
    minute=Column("min mi", "1"),
    second=Column("sec sc seconds", "s", (-0.9, 900)),
    start=Column("starttime startdate ondate", CLOCK),
    end=Column("endtime enddate offdate", CLOCK),
    travel_time=Column("tt ttime ttobs tobs observedtraveltime", "s", SECONDS),
    weight=Column("w wt wgt wght timeweight pickweight phaseweight agirlik", "1", _WEIGHTS),
    quality=Column("qual weightcode qualitycode pickquality weightclass", "1", _CODES),
    pick_error=Column(
        "error err sigma std uncertainty pickuncertainty timeuncertainty pickerr phaseerror",
        "s",
        _ERRORS,
    ),
    residual=Column("res resid timeresidual tres", "s", _RESIDUALS),
    score=replace(
        OF_WAVE["score"], aliases=f"{_prefixed('phase pick', f'score {_SCORE}')} {_SCORE} peakvalue"
    ),
    latitude=Column(LATITUDE.replace("stla", ""), "degree", POLES),
    longitude=Column(LONGITUDE.replace("stlo", ""), "degree"),
    event_latitude=Column("evla elat " + _prefixed(_EVENT, "lat latitude"), "degree", POLES),
    event_longitude=Column("evlo elon " + _prefixed(_EVENT, "lon long longitude"), "degree"),
    depth=Column("dep derinlik", "km", MEANT_DEPTHS),
    event_depth=Column("evdp " + _prefixed(_EVENT, "dep depth"), "km", MEANT_DEPTHS),
    event_elevation=Column(_prefixed(_EVENT, "elev elevation"), "m", (-9000, 9000)),
    station_latitude=Column("stla " + _prefixed(_STATION, "lat latitude"), "degree", POLES),
    station_longitude=Column("stlo " + _prefixed(_STATION, "lon long longitude"), "degree"),
    elevation=Column(
        f"{_OF_STATION['elevation'].aliases} {_prefixed(_STATION, 'elev elevation')}", "m"
    ),
    burial=Column("burialdepth sensordepth localdepth stdp", "m"),
    **{
        name: Column(others, PICKS.variables[name].units, _OF_FACTS.get(name, (0, 360)))
        for name, others in FACTS.items()
    },
    **_of_waves(),
)


def first_of(table: Table, *names: str) -> str:
    """The first of these columns that the table has, or "" if it has none."""
    return next((name for name in names if name in table), "")


def labels(table: Table, name: str, *, required: bool = False) -> list[str]:
    words = table.words(name, required=required)
    distinct = set(words)
    # One blank makes pandas and spreadsheets write a whole column of numbers as floats.
    numbered = name in ("event", "first_event", "second_event", "id", "index", "phase")
    if numbered and all(map(_FLOAT.fullmatch, distinct)):
        numbers = {word: Decimal(word.replace(",", ".")) for word in distinct}
        if all(number == int(number) for number in numbers.values()):
            return [str(int(numbers[word])) for word in words]
    return [from_text(word) for word in words]


def codes(table: Table, name: str) -> list[Code]:
    parts = [labels(table, part) for part in ("network", "location", "channel")]
    rows = list(zip(labels(table, name, required=True), *parts, strict=True))
    parsed = {row: Code.parse(*row) for row in set(rows)}
    return [parsed[row] for row in rows]


def has_calendar(table: Table) -> bool:
    return all(name in table for name in _CALENDAR)


def times(table: Table, name: str) -> list[int | None]:
    """A column of times, with the column of dates if they have none. "" is year, month, day..."""
    marks: dict[int, str] = {}
    if not name:
        parts = zip(*(table.numbers(part).tolist() for part in _CALENDAR), strict=True)
        cells: list = [None if math.isnan(sum(part)) else part for part in parts]
    else:
        dates = table.words("date") if name != "date" else [""] * len(table.rows)
        words = table.words(name)
        marks = {row: word for row, word in enumerate(words) if is_no_time(word)}
        marks |= {row: date for row, date in enumerate(dates) if is_no_time(date)}
        cells = [
            None if word.lower() in MISSING or row in marks else _with_date(from_text(word), date)
            for row, (word, date) in enumerate(zip(words, dates, strict=True))
        ]
    day_first = is_day_first([cell for cell in cells if cell]) if name else None
    parsed: dict[object, int | None] = {None: None}
    for row, cell in enumerate(cells):
        if cell not in parsed:
            try:
                if name in ("start", "end") and ":" not in cell:
                    parsed[cell] = parse_time(f"{cell} 0:0:0", day_first)
                else:
                    parsed[cell] = parse_time(cell, day_first) if name else civil(*cell)
            except DataError as error:
                if name != "end":  # an open epoch ends in 2599 or the like
                    raise table.error(row, str(error)) from None
                parsed[cell] = None
    if name not in ("start", "end") and any(
        (time or 0) > EPOCH * SECOND for time in parsed.values()
    ):
        marks |= {row: str(cell) for row, cell in enumerate(cells) if parsed[cell] == 0}
    table.warn_of_marks(name or "time", marks)
    return [None if row in marks else parsed[cell] for row, cell in enumerate(cells)]


def is_no_time(word: str) -> bool:
    """Whether a cell holds a mark, such as -1, in place of a time."""
    return ":" not in word and bool(OVERFLOW.fullmatch(word) or is_mark(to_number(word), SECONDS))


def _with_date(word: str, date: str) -> str:
    return f"{date} {word}" if date and ":" in word[:3] else word


def frame_as_text(frame: pd.DataFrame) -> Text:
    """A DataFrame as the file that it would be saved as, so that one reader serves both."""
    named = [name for name in frame.index.names if name and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame.copy()
    for index, (_, column) in enumerate(frame.items()):
        if column.dtype.kind == "m":
            frame.isetitem(index, column.dt.total_seconds())
        elif column.dtype.kind == "M":  # pandas leaves the clock out if all times are midnight
            frame.isetitem(index, column.map(pd.Timestamp.isoformat, na_action="ignore"))
        elif column.dtype.kind == "f" and (column.dropna() % 1 == 0).all():
            # One blank makes floats of whole-number labels.
            frame.isetitem(index, column.map("{:.0f}".format, na_action="ignore"))
    return Text(Path("DataFrame"), frame.to_csv(index=False).splitlines())
