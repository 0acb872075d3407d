"""Dispersion in a table: one curve or many pairs, with a row a value or a column a period."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xseis.core import KINDS, WAVES, Array, warn

from ..files._batch import some
from ..files._text import Text, WrongFormat, to_number
from ..pairs._ends import Station, known
from ..pairs._records import Measurement
from ..tables._headings import Column, Heading, Vocabulary, squeeze
from ..tables._spreadsheet import from_text
from ..tables._station_table import ELEVATION, LATITUDE, LONGITUDE, read_positions
from ..tables._table import Table, read_table

WAVE_WORDS = {"rayleigh": "rayleigh rayl ray r zz rr", "love": "love l tt", "": ""}
KIND_WORDS = {"phase": "phase ph c", "group": "group grp gr g u", "": ""}
_VELOCITY_WORDS = "velocity vel v speed"
_ERROR_WORDS = "error err std stdev sd sigma uncertainty unc"
_ROLES = {
    "source": ("source src 1 a from", {"latitude": "evla", "longitude": "evlo"}),
    "receiver": ("receiver rec rcv 2 b to", {"latitude": "stla", "longitude": "stlo"}),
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


def _velocity_name(wave: str, kind: str) -> str:
    return "_".join(filter(None, (wave, kind, "velocity")))


def _columns() -> Iterator[tuple[str, Column]]:
    yield "period", Column("t per periods periyot", "s")
    yield "frequency", Column("f freq", "Hz")
    yield "wave", Column("wavetype component")
    yield "kind", Column("velocitytype")
    yield "type", Column()
    yield "mode", Column("", "1")
    yield "snr", Column("", "1")
    yield "pair", Column("path stationpair")
    yield "distance", Column("dist", "km")
    for role, (words, sac) in _ROLES.items():
        yield role, Column(f"{words.split()[1]} {joined(words, 'station sta stn')}")
        for name, aliases, units in (
            ("latitude", LATITUDE, "degree"),
            ("longitude", LONGITUDE, "degree"),
            ("elevation", ELEVATION, "m"),
        ):
            ends = f"{words} {joined(words, 'station sta')}"
            yield f"{role}_{name}", Column(f"{joined(ends, aliases)} {sac.get(name, '')}", units)
    for wave in WAVE_WORDS:
        for kind, kind_words in KIND_WORDS.items():
            label = joined(f"{wave} {wave[:1] if kind else ''}", kind_words)
            words = f"{label} {joined(label, _VELOCITY_WORDS)}"
            errors = joined(words, _ERROR_WORDS) + ("" if label else f" {_ERROR_WORDS}")
            yield _velocity_name(wave, kind), Column(words, "km/s")
            yield f"{_velocity_name(wave, kind)}_error", Column(errors, "km/s")


_COLUMNS = Vocabulary("wave, period, phase_velocity, group_velocity", **dict(_columns()))
_VELOCITIES = {_velocity_name(w, k): (w, k) for w in (*WAVES, "") for k in (*KINDS, "")}


class _Series(NamedTuple):
    """One column of velocities, and what its heading says of them."""

    wave: str
    kind: str
    period: Array
    velocity: Array
    error: Array


def read_dispersion_table(text: Text, columns: Sequence[str] | None) -> list[Measurement]:
    try:
        return _measurements(text, read_table(text, _COLUMNS, columns))
    except WrongFormat as error:
        raise WrongFormat(f"{error} Add a header, or pass one as columns=.") from None


def _measurements(text: Text, table: Table) -> list[Measurement]:
    series = list(_by_row(table) if "period" in table or "frequency" in table else _wide(table))
    if not series:
        raise WrongFormat(
            f"{text.path}, line {table.header.line}: among {table.header.cells} there must be a "
            "period or frequency and a velocity, such as phase_velocity or group_velocity."
        )
    waves, kinds = _labels(table)
    shared = zip(
        table.numbers("snr").tolist(),
        np.nan_to_num(table.numbers("mode")).tolist(),
        _ends(table),
        map(known, table.numbers("distance")),
        strict=True,
    )
    return [
        Measurement(
            text.path,
            table.rows[row].line,
            column.wave or waves[row],
            column.kind or kinds[row],
            column.period[row],
            column.velocity[row],
            column.error[row],
            *others,
        )
        for row, others in enumerate(shared)
        for column in series
    ]


def _by_row(table: Table) -> Iterator[_Series]:
    names = [name for name in _VELOCITIES if name in table]
    if not names:
        return
    if "period" in table:
        period = table.numbers("period", required=True)
    else:
        with np.errstate(divide="ignore"):
            period = 1 / table.numbers("frequency", required=True)
    for name in names:
        error = f"{name}_error"
        if error not in table and len(names) == 1:
            error = "velocity_error"
        errors = table.numbers(error, like=name)
        yield _Series(*_VELOCITIES[name], period, table.numbers(name), errors)


def _wide(table: Table) -> Iterator[_Series]:
    unread = table.unknown
    for index, cell in enumerate(table.header.cells):
        heading = _PERIOD_HEADING.fullmatch(cell)
        if table.headings[index] or not heading:
            continue
        label = _COLUMNS.recognise(heading["label"] or "period")
        if label and (label.name == "period" or label.name in _VELOCITIES):
            units = "" if heading["units"] == "s" else heading["units"] or ""
            velocity = table.numbers_at(index, Heading("velocity", units), "km/s")
            period = np.full_like(velocity, to_number(heading["period"]))
            wave, kind = _VELOCITIES.get(label.name, ("", ""))
            yield _Series(wave, kind, period, velocity, np.full_like(velocity, math.nan))
            unread.remove(cell)
    if unread and unread != table.unknown:
        warn(f"In {table.text.path}, the columns {some(unread)} name no period and were not read.")


def _labels(table: Table) -> tuple[list[str], list[str]]:
    """Each row's wave and kind. A column named "type" may hold either."""
    wave, kind = "wave", "kind"
    if types := {squeeze(word) for word in table.words("type")} - {""}:
        if wave not in table and types & set(" ".join(WAVE_WORDS.values()).split()):
            wave = "type"
        elif kind not in table:
            kind = "type"
    return _meanings(table, wave, WAVE_WORDS), _meanings(table, kind, KIND_WORDS)


def meaning(cell: str, words: Mapping[str, str]) -> str | None:
    """The key of which a cell is one of the spellings."""
    word = re.sub("(wave|velocity)$", "", squeeze(cell))
    return next((key for key, spellings in words.items() if word in spellings.split()), None)


def _meanings(table: Table, name: str, words: Mapping[str, str]) -> list[str]:
    cells = table.words(name, required=True)
    found = {cell: meaning(cell, words) for cell in {*cells}}
    for row, cell in enumerate(cells):
        if cell and not found[cell]:
            options = " or ".join(filter(None, words))
            raise table.error(row, f"the {name} must be {options}, not {cell!r}.")
    return [found[cell] or "" for cell in cells]


def _ends(table: Table) -> Sequence[tuple[Station, Station] | None]:
    headings = [heading.name for heading in table.headings if heading]
    if not any(name.startswith((*_ROLES, "pair")) for name in headings):
        return [None] * len(table.rows)
    located = any(name.endswith(("latitude", "longitude")) for name in headings)
    if "pair" in table and "source" not in table:
        codes = _split_pairs(table, required=not located)
    else:
        if not located:
            table.require(*_ROLES)
        codes = [table.words(role, required=not located) for role in _ROLES]
    ends = []
    for role, names in zip(_ROLES, codes, strict=True):
        positions = [[math.nan] * 3] * len(names)
        if located:
            table.require(f"{role}_latitude", f"{role}_longitude")
            positions = read_positions(table, f"{role}_", required=not all(names)).tolist()
        rows = zip(map(from_text, names), positions, strict=True)
        ends.append([Station(name, *map(known, position)) for name, position in rows])
    return list(zip(*ends, strict=True))


def _split_pairs(table: Table, *, required: bool) -> list[list[str]]:
    codes = []
    for row, label in enumerate(table.words("pair")):
        parts = next((p for mark in "-_ " if len(p := label.split(mark)) == 2 and all(p)), None)
        if parts is None and required:
            raise table.error(row, f"the pair {label!r} must be written SOURCE-RECEIVER.")
        codes.append(parts or ["", ""])
    return [[parts[end].strip() for parts in codes] for end in (0, 1)]
