"""Differential times in hypoDD's dt.cc and dt.ct, which tomoDD and GrowClust share, or a table."""

import itertools
import math
from array import array
from typing import NamedTuple

import numpy as np

from xseis.core import CATALOGUE, WAVEFORM, Array, LinkStatus

from ..files._text import COMMENT, Text, WrongFormat, fields, is_finite, to_number
from ..picks._columns import COLUMNS, codes, first_of, labels
from ..picks._phases import wave_of
from ..tables._headings import Column, Vocabulary
from ..tables._read import read_table
from ..tables._table import Table

#: The origin-time correction that stands for "unknown".
_UNKNOWN = -999.0
_SNIFFED_LINES = 200
_KINDS = {
    **dict.fromkeys(("", WAVEFORM, "cc", "xcorr", "correlation"), WAVEFORM),
    **dict.fromkeys((CATALOGUE, "catalog", "ct", "pick", "picks"), CATALOGUE),
}


def _event(number: int, others: str) -> Column:
    stems = ("event", "eventid", "ev", "evid", "id", "cusp")
    return Column(" ".join([*(f"{stem}{number}" for stem in stems), others]))


_COLUMNS = Vocabulary(
    "first_event, second_event, station, phase, delay",
    first_event=_event(1, "first eventa eventi"),
    second_event=_event(2, "second eventb eventj"),
    station=Column(f"linkstation {COLUMNS.columns['station'].aliases}"),
    **{name: COLUMNS.columns[name] for name in ("code", "network", "phase", "weight")},
    delay=Column("dt dtt differentialtime differentialtraveltime timedifference", "s"),
    coefficient=Column("cc coef coeff correlation correlationcoefficient ccmax", "1"),
    kind=Column("linkkind"),
    status=Column(units="1"),
)


class Rows(NamedTuple):
    first_event: Array
    second_event: Array
    link_station: Array
    link_kind: Array
    phase: Array
    delay: Array
    weight: Array
    #: A `LinkStatus` that the file gives or implies.
    status: Array


def is_pair_file(text: Text) -> bool:
    for _, line in itertools.islice(text.numbered(), _SNIFFED_LINES):
        if _is_reading(words := fields(line)):
            break
        if _pair(line, words):
            return True
    return False


def _is_reading(words: list[str]) -> bool:
    return 4 <= len(words) <= 5 and words[-1].isalpha() and all(map(is_finite, words[1:-1]))


def _pair(line: str, words: list[str]) -> list[str]:
    """The two events and any correction, if this is the head of a pair and not a remark."""
    if not line.lstrip(' \t"').startswith("#"):
        return []
    words = [word for word in (words[0].lstrip("#"), *words[1:]) if word]
    named = all(any(map(str.isdigit, word)) for word in words[:2])
    return words if (len(words) == 2 and named) or (len(words) == 3 and is_finite(words[2])) else []


def read_pair_file(text: Text) -> Rows:
    """A line with one time is a waveform's delay, and one with two is a catalogue's."""
    # Millions of lines are usual, so they are kept as numbers.
    pairs: list[list[str]] = []
    rays: dict[tuple[str, str, int], int] = {}
    pair, ray, delay, weight = array("q"), array("q"), array("d"), array("d")
    for number, line in text.numbered():
        words = fields(line)
        if "#" in line and (head := _pair(line, words)):
            pairs.append(head)
        elif COMMENT.match(line):
            if len(words) > 1 and words[0] == "#" and words[1].isdecimal():
                raise text.error(number, f"expected `# event event correction`; found {line!r}.")
        elif words and pairs:
            numbers = list(map(to_number, words[1:-1]))
            if not 2 <= len(numbers) <= 3 or None in numbers or is_finite(words[-1]):
                raise text.error(
                    number,
                    "expected `station delay weight phase` or `station time time weight phase`, "
                    f"but found {line.strip()[:80]!r}.",
                )
            *times, factor = (math.nan if each is None else each for each in numbers)
            pair.append(len(pairs) - 1)
            ray.append(rays.setdefault((words[0], words[-1], len(times)), len(rays)))
            delay.append(times[0] - sum(times[1:]))
            weight.append(abs(factor))  # a minus sign only tells ph2dt to keep a pick
    if not rays:
        raise WrongFormat(f"{text.path} names pairs of events, but holds no times.")
    first, second = (np.array([head[end] for head in pairs])[pair] for end in (0, 1))
    stations, phases, counts = zip(*rays, strict=True)
    kind = np.where(np.equal(counts, 1), WAVEFORM, CATALOGUE)[ray]
    correction = np.array([to_number(head[2]) if head[2:] else 0.0 for head in pairs])[pair]
    correction[kind == CATALOGUE] = 0
    unknown = np.abs(correction - _UNKNOWN) < 1
    return Rows(
        first,
        second,
        np.array(stations)[ray],
        kind,
        np.array([wave_of(name) or name for name in phases])[ray],
        np.where(unknown, np.nan, np.array(delay) - correction),
        np.array(weight),
        np.where(unknown, LinkStatus.UNKNOWN_CORRECTION, 0).astype(np.int8),
    )


def read_link_table(text: Text) -> Rows:
    table = read_table(text, _COLUMNS)
    if not first_of(table, "first_event", "second_event", "delay"):
        raise WrongFormat(
            f"{text.path}, line {table.header.line}: the columns {table.header.cells} are not "
            f"those of differential times (`{_COLUMNS.usual}`)."
        )
    station = first_of(table, "station", "code") or "station"
    table.require("first_event", "second_event", station, "phase", "delay")
    weight = np.abs(table.numbers("weight")) if "weight" in table else np.ones(len(table.rows))
    if "weight" not in table and "coefficient" in table:
        weight = table.numbers("coefficient").clip(0) ** 2
    return Rows(
        np.array(labels(table, "first_event", required=True)),
        np.array(labels(table, "second_event", required=True)),
        np.array([code.label for code in codes(table, station)]),
        _kinds(table),
        np.array([wave_of(name) or name for name in labels(table, "phase", required=True)]),
        table.numbers("delay"),
        weight,
        _status(table),
    )


def _kinds(table: Table) -> Array:
    words = [word.lower() for word in table.words("kind")]
    for row, word in enumerate(words):
        if word not in _KINDS:
            raise table.error(row, f"the kind {word!r} is neither {WAVEFORM} nor {CATALOGUE}.")
    return np.array([_KINDS[word] for word in words])


def _status(table: Table) -> Array:
    status = np.nan_to_num(table.numbers("status"))
    for row in np.flatnonzero(~np.isin(status, list(LinkStatus)))[:1]:
        raise table.error(row, f"{status[row]:g} is no status of a link. Use 0 for a good one.")
    return status.astype(np.int8)
