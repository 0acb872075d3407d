"""Dispersion in a table: one curve or many pairs, with a row a value or a column a period."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from xseis.core import Array, warn

from ..files._batch import some
from ..files._text import Text, WrongFormat, to_number
from ..pairs._ends import Station, known
from ..pairs._records import Measurements
from ..tables._headings import Column, Heading, Vocabulary, squeeze
from ..tables._positions import left_at_zero
from ..tables._read import read_table
from ..tables._spreadsheet import from_text
from ..tables._station_table import ELEVATION, LATITUDE, LONGITUDE, POLES, read_positions
from ..tables._table import Table

WAVE_WORDS = {"rayleigh": "rayleigh rayl ray r zz rr", "love": "love l tt", "": ""}
KIND_WORDS = {"phase": "phase ph c", "group": "group grp gr g u", "": ""}
#: What a table may give, in order of preference, with its other headings.
_QUANTITIES = {
    "velocity": Column("velocity vel v speed", "km/s", (-math.inf, 9)),
    "slowness": Column("slowness slow", "s/km", (0, 90)),
    "time": Column("time tt traveltime ttime", "s", (0, 900)),
}
_ERROR_WORDS = "error err std stdev sd sigma uncertainty unc"
_ROLES = {
    "source": ("source src 1 a from", "evtname evname", "evla evlo evel"),
    "receiver": ("receiver rec rcv 2 b to", "staname stname", "stla stlo stel"),
}
#: The heading of one period's column: "5", "5 s", "T=5", "c_5s", "U5 (m/s)".
_PERIOD_HEADING = re.compile(
    r"(?P<label>\D*?)[\s_=(]*(?P<period>\d*[.,]?\d+(?:e[+-]?\d+)?)[\s_]*(?:s|sec)?\)?"
    r"\s*(?:[(\[](?P<units>.*)[)\]])?",
    re.I,
)


def joined(first: str, second: str) -> str:
    """Each word of one list before and after each of the other; a blank list is no word."""
    pairs = [(a, b) for a in first.split() or [""] for b in second.split() or [""]]
    return " ".join(dict.fromkeys(word for a, b in pairs for word in (a + b, b + a)))


def _name(*parts: str) -> str:
    return "_".join(filter(None, parts))


def _columns() -> Iterator[tuple[str, Column]]:
    yield "period", Column("t per periods periyot", "s")
    yield "frequency", Column("f freq", "Hz")
    yield "wave", Column("wavetype component")
    yield "kind", Column("velocitytype")
    yield "type", Column()
    yield "mode", Column("", "1")
    yield "snr", Column("", "1", (0, 900))
    yield "pair", Column("path stationpair")
    yield "distance", Column("dist", "km", (0, 9000))
    for role, (words, names, sac) in _ROLES.items():
        yield role, Column(f"{words.split()[1]} {names} {joined(words, 'station sta stn')}")
        ends = f"{words} {joined(words, 'station sta')}"
        for (name, column), header in zip(_POSITION.items(), sac.split(), strict=True):
            aliases = f"{joined(ends, column.aliases)} {header}"
            yield f"{role}_{name}", replace(column, aliases=aliases)
    for name, (wave, kind, quantity) in _MEASURES.items():
        label = joined(f"{wave} {wave[:1] if kind else ''}", KIND_WORDS[kind])
        column = _QUANTITIES[quantity]
        words = joined(label, column.aliases)
        if quantity == "velocity":
            words += f" {label}"
            errors = joined(words, _ERROR_WORDS) + ("" if label else f" {_ERROR_WORDS}")
        else:
            errors = joined(f"{name} {'' if label else words}", _ERROR_WORDS)
        yield name, replace(column, aliases=words)
        yield f"{name}_error", Column(errors, column.units, (0, column.meant[1]))


_POSITION = {
    "latitude": Column(LATITUDE, "degree", POLES),
    "longitude": Column(LONGITUDE, "degree"),
    "elevation": Column(ELEVATION, "m"),
}
_MEASURES = {
    _name(*parts): parts for parts in itertools.product(WAVE_WORDS, KIND_WORDS, _QUANTITIES)
}
_COLUMNS = Vocabulary("wave, period, phase_velocity, group_velocity", **dict(_columns()))
#: No surface wave has a smaller slowness, in s/km.
_LEAST_SLOWNESS = 0.05


class _Series(NamedTuple):
    """One column of measurements, and what its heading says of them."""

    wave: str
    kind: str
    quantity: str
    period: Array
    value: Array
    error: Array


def read_dispersion_table(text: Text, columns: Sequence[str] | None) -> Measurements:
    try:
        return _measurements(text, read_table(text, _COLUMNS, columns, _of_one_period).in_frame())
    except WrongFormat as error:
        raise WrongFormat(f"{error} Add a header, or pass one as columns=.") from None


def _measurements(text: Text, table: Table) -> Measurements:
    series = list(_by_row(table) if "period" in table or "frequency" in table else _wide(table))
    if not series:
        raise WrongFormat(
            f"{text.path}, line {table.header.line}: among {table.header.cells} there must be a "
            "period or frequency and a velocity, such as phase_velocity or group_velocity, a "
            "slowness or a travel time."
        )
    series = [_as_velocity(table, column) for column in series]
    waves, kinds = _labels(table)
    count, distance = len(table.rows), table.numbers("distance")
    shared = {
        "line": np.array(table.rows.lines, int),
        "snr": table.numbers("snr"),
        "mode": np.nan_to_num(table.numbers("mode")),
        "ends": _ends(table),
        "distance": np.where(np.isfinite(distance), distance, np.nan),
    }
    own = [
        {
            "wave": np.full(count, column.wave, object) if column.wave else waves,
            "kind": np.full(count, column.kind, object) if column.kind else kinds,
            "period": column.period,
            "velocity": column.value,
            "error": column.error,
            "timed": np.full(count, column.quantity == "time"),
        }
        | shared
        for column in series
    ]
    fields = {name: np.column_stack([each[name] for each in own]).ravel() for name in own[0]}
    return fields | {"path": np.full(count * len(series), text.path, object)}


def _preferred(names: Sequence[str]) -> list[str]:
    """Beside velocities, slownesses and times only say the same again."""
    for quantity in _QUANTITIES:
        if given := [name for name in names if _MEASURES[name][2] == quantity]:
            # A plain time or slowness may be that of any kind, but a named one adds its own.
            kinds = {_MEASURES[name][1] for name in given}
            more = [n for n in names if "" not in kinds and _MEASURES[n][1] not in {"", *kinds}]
            return given + _preferred(more)
    return []


def _as_velocity(table: Table, column: _Series) -> _Series:
    """A time gives the velocity along 1 km, until the path's length is known."""
    if column.quantity == "velocity":
        return column
    value = column.value
    if column.quantity == "slowness":
        for row in np.flatnonzero((value > 0) & (value < _LEAST_SLOWNESS))[:1]:
            raise table.error(
                row,
                f"a slowness of {value[row]:g} s/km is too small. If it is in s/m, head its "
                "column `slowness (s/m)`.",
            )
    with np.errstate(all="ignore"):
        velocity = np.where(value == 0, 0, 1 / value)
        return column._replace(value=velocity, error=column.error * velocity**2)


def _by_row(table: Table) -> Iterator[_Series]:
    names = _preferred([name for name in _MEASURES if name in table])
    if not names:
        return
    if "period" in table:
        period = table.numbers("period", required=True)
    else:
        with np.errstate(all="ignore"):
            period = 1 / table.numbers("frequency", required=True)
    for name in names:
        error, quantity = f"{name}_error", _MEASURES[name][2]
        if error not in table and len(names) == 1:
            error = f"{quantity}_error"
            if quantity != "velocity" and error not in table:
                table = _with_plain_error(table, error)
        errors = table.numbers(error, like=name)
        yield _Series(*_MEASURES[name], period, table.numbers(name), errors)


def _with_plain_error(table: Table, name: str) -> Table:
    """A column headed only `error` is that of whatever was measured."""
    named = zip(table.header.cells, table.headings, strict=True)
    own = [cell for cell, head in named if head and head.name == "velocity_error"]
    plain = own and re.split(r"[\W_]+", own[0].lower())
    if plain and plain[0] in _ERROR_WORDS.split() and not {*plain} & {"v", "vel", "velocity"}:
        return table.renaming("velocity_error", name)
    return table


def _of_one_period(cell: str) -> tuple[Heading, float | None] | None:
    """What a wide table's column holds, and at which period."""
    heading = _PERIOD_HEADING.fullmatch(cell) if len(cell) < 100 else None
    label = heading and _COLUMNS.recognise(heading["label"] or "period")
    if not heading or not label or label.name not in ("period", *_MEASURES):
        return None
    name = "velocity" if label.name == "period" else label.name
    units = "" if heading["units"] == "s" else heading["units"] or ""
    own = "" if label.name == "period" else label.units
    return Heading(name, units or own), to_number(heading["period"])


def _wide(table: Table) -> Iterator[_Series]:
    unread = table.unknown
    cells = enumerate(table.header.cells)
    columns = {i: found for i, c in cells if not table.headings[i] and (found := _of_one_period(c))}
    names = _preferred([heading.name for heading, _ in columns.values()])
    for index, (heading, period) in columns.items():
        if heading.name in names:
            values = table.numbers_at(index, heading, _COLUMNS.columns[heading.name])
            periods, errors = np.full_like(values, period), np.full_like(values, math.nan)
            yield _Series(*_MEASURES[heading.name], periods, values, errors)
        unread.remove(table.header.cells[index])
    if unread and unread != table.unknown:
        warn(f"In {table.text.path}, the columns {some(unread)} name no period and were not read.")


def _labels(table: Table) -> tuple[Array, Array]:
    """Each row's wave and kind. A column named "type" may hold either."""
    wave, kind = "wave", "kind"
    if types := {squeeze(word) for word in table.distinct("type")} - {""}:
        if wave not in table and types & set(" ".join(WAVE_WORDS.values()).split()):
            wave = "type"
        elif kind not in table:
            kind = "type"
    return _meanings(table, wave, WAVE_WORDS), _meanings(table, kind, KIND_WORDS)


def meaning(cell: str, words: Mapping[str, str]) -> str | None:
    """The key of which a cell is one of the spellings."""
    word = re.sub("(wave|velocity)$", "", squeeze(cell))
    return next((key for key, spellings in words.items() if word in spellings.split()), None)


def _meanings(table: Table, name: str, words: Mapping[str, str]) -> Array:
    if name not in table:
        return np.full(len(table.rows), "", object)
    cells = table.words(name, required=True)
    found = {cell: meaning(cell, words) for cell in table.distinct(name)}
    if wrong := {cell for cell in found if cell and not found[cell]}:
        row = next(row for row, cell in enumerate(cells) if cell in wrong)
        options = " or ".join(filter(None, words))
        raise table.error(row, f"the {name} must be {options}, not {cells[row]!r}.")
    return np.fromiter(map(found.get, cells), object, len(cells))


def _ends(table: Table) -> Array:
    """Each row's two `Station`s, or None."""
    headings = [heading.name for heading in table.headings if heading]
    if not any(name.startswith((*_ROLES, "pair")) for name in headings):
        return np.full(len(table.rows), None)
    located = any(name.endswith(("latitude", "longitude")) for name in headings)
    if "pair" in table and "source" not in table:
        codes = _split_pairs(table, required=not located)
    else:
        if not located:
            table.require(*_ROLES)
        codes = [table.words(role, required=not located) for role in _ROLES]
    positions = np.full((2, len(table.rows), 3), math.nan)
    for end, (role, names) in enumerate(zip(_ROLES, codes, strict=True) if located else ()):
        table.require(f"{role}_latitude", f"{role}_longitude")
        positions[end] = read_positions(table, names, f"{role}_", required=not all(names))
    # A named station without a position is reported later, unless `stations` has one for it.
    labels = np.array(codes, dtype=object).reshape(2, -1)
    positions[left_at_zero(positions[..., 0], positions[..., 1]) & (labels != "")] = math.nan
    # A path has a row for each period, and is made once for each run of them.
    places = np.nan_to_num(positions, nan=math.inf)
    differs = (labels[:, 1:] != labels[:, :-1]) | (places[:, 1:] != places[:, :-1]).any(axis=-1)
    starts = np.r_[True, differs.any(axis=0)][: len(table.rows)]
    paths = zip(*map(_stations, labels[:, starts], positions[:, starts]), strict=True)
    return np.fromiter(paths, object)[np.cumsum(starts) - 1]


def _stations(names: Array, positions: Array) -> list[Station]:
    """One for each row, though each distinct one is made only once."""
    numbers = np.zeros(len(names), int)
    for column in (names, *positions.T):
        index, distinct = pd.factorize(column, use_na_sentinel=False)
        numbers = pd.factorize(numbers * len(distinct) + index)[0]
    first = np.unique(numbers, return_index=True)[1]
    made = [Station(from_text(names[row]), *map(known, positions[row])) for row in first]
    return [made[number] for number in numbers.tolist()]


def _split_pairs(table: Table, *, required: bool) -> list[list[str]]:
    labels, split = table.words("pair"), {}
    for label in dict.fromkeys(labels):
        parts = next((p for mark in "-_ " if len(p := label.split(mark)) == 2 and all(p)), None)
        if parts is None and required:
            cause = f"the pair {label!r} must be written SOURCE-RECEIVER."
            raise table.error(labels.index(label), cause)
        split[label] = [part.strip() for part in parts or ["", ""]]
    return [[split[label][end] for label in labels] for end in (0, 1)]
