"""The one reader of tables that people type or save from a spreadsheet."""

import csv
import functools
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xseis.core import Array, FileError, ParameterError, warn

from ._headings import UNITS, Heading, Vocabulary, squeeze
from ._text import CODE_PAGE, COMMENT, Text, WrongFormat, is_finite, to_number

_SPACES = " "
_DELIMITERS = ("\t", ";", "|", ",", _SPACES)
#: How many lines may come before the header.
_PREAMBLE = 100
MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}
#: A word, with its units in brackets if it is a heading; or anything in quotes.
_WORD = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+')
#: 1,234 or 1.234: the mark may be decimal, or may group thousands.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[ ',.])\d{3}((?P=mark)\d{3})*([.,]\d+)?")
_ANGLE = re.compile(r"([NSEW]?)\s*([^\sNSEW°]+)\s*[°]?\s*([NSEW]?)", re.I)
_DATE = re.compile(r"\d:\d\d|\d{8}T\d")
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Rows of text under a header. Only the columns asked for are converted and checked."""

    text: Text
    vocabulary: Vocabulary
    delimiter: str
    header: Row
    headings: list[Heading | None]
    rows: list[Row]

    def __contains__(self, name: str) -> bool:
        return any(heading and heading.name == name for heading in self.headings)

    @property
    def unknown(self) -> list[str]:
        """The headings that mean nothing in this vocabulary."""
        named = zip(self.header.cells, self.headings, strict=True)
        return [cell for cell, heading in named if not heading and squeeze(cell)]

    def keeping(self, rows: Sequence[int]) -> "Table":
        """The table with only those rows."""
        return replace(self, rows=[self.rows[row] for row in rows])

    def renaming(self, old: str, new: str) -> "Table":
        """The table with a column taken for another quantity."""
        headings = [
            head._replace(name=new) if head and head.name == old else head for head in self.headings
        ]
        return replace(self, headings=headings)

    def declares_units(self, name: str) -> bool:
        return name in self and bool(self._units(name))

    def error(self, row: int, cause: str) -> FileError:
        return self.text.error(self.rows[row].line, cause)

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self]:
            raise self.text.error(
                self.header.line,
                f"there is no column of {' or '.join(missing)} among {self.header.cells}. "
                f"Name the columns {', '.join(names)}.",
            )

    def words(self, name: str, *, required: bool = False) -> list[str]:
        """A column as it was typed, so that NA and 001 stay codes. An absent one is blank."""
        if name not in self:
            return [""] * len(self.rows)
        index = self._index(name)
        words = [row.cells[index] for row in self.rows]
        if required and "" in words:
            raise self.error(words.index(""), f"the {name} is blank. Fill it in or delete the row.")
        if self.text.guessed and (foreign := [word for word in words if not word.isascii()]):
            warn(
                f"{self.text.path} does not declare its encoding; the {name} {foreign[0]!r} was "
                f"read by guessing {CODE_PAGE}. If that is wrong, save the file as UTF-8."
            )
        return words

    def numbers(self, name: str, *, required: bool = False, like: str | None = None) -> Array:
        """A column in the units of xseis. Blanks, and an absent column, are NaN.

        If it declares no units, it has those of the column `like`.
        """
        if name not in self:
            return np.full(len(self.rows), np.nan)
        heading = Heading(name, self._units(name) or (self._units(like) if like else ""))
        units = self.vocabulary.columns[name].units or ""
        values = self.numbers_at(self._index(name), heading, units)
        if required and (absent := np.flatnonzero(~np.isfinite(values))).size:
            raise self.error(absent[0], f"the {name} is missing. Fill it in or delete the row.")
        return values

    def numbers_at(self, index: int, heading: Heading, units: str) -> Array:
        """The column at a position, converted from the heading's units to `units`."""
        declared = squeeze(heading.units)
        factor = UNITS[units].get(declared) if declared and units in UNITS else 1
        if factor is None:
            raise self.text.error(
                self.header.line,
                f"the {heading.name} is in {heading.units!r}, which cannot be converted. "
                f"Give it in {units}.",
            )
        in_thousands = factor < 1 or (units == "m" and factor == 1)
        values: dict[str, float] = {}
        for row in self.rows:
            if row.cells[index] not in values:
                values[row.cells[index]] = self._number(row, index, heading.name, in_thousands)
        return np.array([values[row.cells[index]] for row in self.rows], dtype=float) * factor

    def _units(self, name: str) -> str:
        return next(heading.units for heading in self.headings if heading and heading.name == name)

    def _index(self, name: str) -> int:
        first, *others = (i for i, head in enumerate(self.headings) if head and head.name == name)
        if others:
            raise self.text.error(
                self.header.line,
                f"both {self.header.cells[first]!r} and {self.header.cells[others[0]]!r} give "
                f"the {name}. Rename or delete one.",
            )
        return first

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        """The decimal marks of the numbers that can be read in only one way."""
        cells = {cell for row in self.rows for cell in row.cells}
        sure = "".join(cell for cell in cells if is_finite(cell) and not _EITHER.fullmatch(cell))
        return {mark for mark in ".," if mark in sure}

    def _number(self, row: Row, index: int, name: str, in_thousands: bool) -> float:
        cell = word = row.cells[index]
        if cell.lower() in MISSING:
            return math.nan
        sign = 1
        if letters := _HEMISPHERES.get(name.rpartition("_")[2]):
            word, sign = _without_hemisphere(cell, letters)
        if either := _EITHER.fullmatch(word):
            mark, marks = either[1], self._decimal_marks
            usual = mark == "." or (self.delimiter != "," and not in_thousands)
            if not (mark in marks if marks else usual):
                raise self.text.error(
                    row.line,
                    f"the {name} {cell!r} may be {word.replace(mark, '')} or "
                    f"{word.replace(mark, '.')}. Use one decimal mark throughout the file, and "
                    "no thousands separators.",
                )
        elif grouped := _GROUPED.fullmatch(word):
            word = word.replace(grouped["mark"], "")
        if (number := to_number(word)) is None:
            raise self.text.error(row.line, f"the {name} {cell!r} is not a decimal number.")
        return sign * number


def read_table(text: Text, vocabulary: Vocabulary, columns: Sequence[str] | None = None) -> Table:
    """Find a table's delimiter, header and rows.

    Titles, comments, blank rows and repeats of the header are passed over, and a row of units
    under the header counts as part of it. `columns` stands in for the header.
    """
    if columns is not None:
        delimiter, rows = bare_rows(text)
        header = Row(rows[0].line, _check_columns(columns, vocabulary))
    elif found := _find_header(text, vocabulary):
        delimiter, header = found.delimiter, found.header
        rows = [row for row in _rows(text, delimiter, header.line) if row.cells != header.cells]
    else:
        raise WrongFormat(
            f"{text.path} is in no known format: it has no header such as `{vocabulary.usual}` "
            "with rows of numbers under it."
        )
    headings = [vocabulary.recognise(cell) for cell in header.cells]
    if rows and _is_units(rows[0].cells):
        headings = _with_units(headings, rows.pop(0).cells, delimiter, vocabulary)
    free_end = headings[-1] is None and delimiter == _SPACES
    rows = [_fit(text, row, len(headings), delimiter, free_end) for row in rows]
    return Table(text, vocabulary, delimiter, header, headings, rows)


def bare_rows(text: Text) -> tuple[str, list[Row]]:
    """The delimiter and the rows of a table, from its first row that is mostly numbers."""
    for number, line in itertools.islice(text.numbered(), _PREAMBLE):
        if COMMENT.match(line):
            continue
        counts = {}
        for delimiter in _DELIMITERS:
            cells = [cell for cell in split(line, delimiter) if cell]
            count = sum(to_number(cell) is not None for cell in cells)
            if count >= max(2, len(cells) / 2):
                counts[delimiter] = count
        if counts:
            delimiter = max(counts, key=counts.__getitem__)
            return delimiter, list(_rows(text, delimiter, number - 1))
    raise WrongFormat(f"{text.path} holds no rows of numbers.")


def split(line: str, delimiter: str) -> list[str]:
    """A line's cells, trimmed and unquoted, without the blank ones at its end."""
    if delimiter == _SPACES:
        cells = [word.strip('"') for word in _WORD.findall(line)]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(text: Text, delimiter: str, after: int) -> Iterator[Row]:
    lines = enumerate(text.lines[after:], after + 1)
    # A spreadsheet quotes a cell that holds a line break.
    unclosed = re.compile(rf'(?:^|[{delimiter}])"(?:[^"]|"")+$')
    for number, line in lines:
        if COMMENT.match(line):
            continue
        while line.count('"') % 2 and delimiter != _SPACES and unclosed.search(line):
            if (following := next(lines, None)) is None:
                raise text.error(number, "a quotation mark is never closed.")
            line += " " + following[1]
        cells = split(line if '"' in line else line.partition(" # ")[0], delimiter)
        if any(cell.strip("-=_+:|` ") for cell in cells):  # neither blank nor a rule
            yield Row(number, cells)


class _Reading(NamedTuple):
    """One way to take a line as the header: does its first row fit, and how much does it name?"""

    fits: bool
    named: int
    delimiter: str
    header: Row


def _find_header(text: Text, vocabulary: Vocabulary) -> _Reading | None:
    """The line that names the most columns. A title may name some too, but no numbers follow it."""
    candidates = []
    for number, line in itertools.islice(text.numbered(), _PREAMBLE):
        if comment := COMMENT.match(line):
            line = line[comment.end() :].lstrip(" ")
        if not re.match(r"\s*[-+.\d]", line):
            readings = _readings(text, vocabulary, number, line)
            if best := max(readings, key=lambda way: (way.fits, way.named), default=None):
                candidates.append(best)
    return max(candidates, key=lambda way: (way.named, way.fits), default=None)


def _readings(text: Text, vocabulary: Vocabulary, number: int, line: str) -> Iterator[_Reading]:
    splits = [(delimiter, split(line, delimiter)) for delimiter in _DELIMITERS]
    splits.append((_SPACES, re.split(r"\s{2,}|\t", line.strip())))  # headings of two words
    for delimiter, cells in splits:
        named = sum(vocabulary.recognise(cell) is not None for cell in cells)
        if named < 2:
            continue
        below = (row.cells for row in _rows(text, delimiter, number))
        first = next((row for row in below if not _is_units(row)), [])
        fits = len(first) == len(cells) or (delimiter != _SPACES and 1 < len(first) < len(cells))
        prose = delimiter == _SPACES and not fits and named <= len(cells) / 2
        timed = vocabulary.has_times and any(map(_DATE.search, first))
        if (timed or any(map(_has_number, first))) and not prose:
            yield _Reading(fits, named, delimiter, Row(number, cells))


def _has_number(cell: str) -> bool:
    return is_finite(cell.strip("NSEW° "))


def _is_units(cells: list[str]) -> bool:
    words = {squeeze(cell) for cell in cells} - {""}
    return bool(words) and all(any(word in known for known in UNITS.values()) for word in words)


def _with_units(
    headings: list[Heading | None], cells: list[str], delimiter: str, vocabulary: Vocabulary
) -> list[Heading | None]:
    if delimiter == _SPACES and len(cells) < len(headings):  # columns of text have no units
        remaining = iter(cells)
        measured = (head and vocabulary.columns[head.name].units for head in headings)
        cells = [next(remaining, "") if units else "" for units in measured]
    return [
        heading and heading._replace(units=heading.units or units.strip("-"))
        for heading, units in zip(headings, [*cells, *[""] * len(headings)], strict=False)
    ]


def _fit(text: Text, row: Row, width: int, delimiter: str, free_end: bool) -> Row:
    """A row with one cell a column. Between spaces, a blank would shift the cells after it."""
    count = len(row.cells)
    if count > width and not free_end:
        hint = " With decimal commas, separate the columns by semicolons." * (delimiter == ",")
        raise text.error(row.line, f"there are {count} values for {width} columns.{hint}")
    if delimiter == _SPACES and count < width:
        raise text.error(
            row.line, f"there are {count} values for {width} columns. Write NaN for a blank."
        )
    return Row(row.line, [*row.cells, *[""] * (width - count)])


def _check_columns(columns: Sequence[str], vocabulary: Vocabulary) -> list[str]:
    names = list(columns) if isinstance(columns, Sequence) and not isinstance(columns, str) else []
    if not names or not all(
        isinstance(name, str) and (name in ("", "_") or vocabulary.recognise(name))
        for name in names
    ):
        raise ParameterError(
            f"columns must be a list of names such as {vocabulary.usual}, with '_' for "
            f"a column to pass over; got {columns!r}."
        )
    return names


def _without_hemisphere(cell: str, letters: str) -> tuple[str, int]:
    """The number in "40.5°S", and its sign. Anything else is left to be refused as a number."""
    if angle := _ANGLE.fullmatch(cell):
        letter = (angle[1] + angle[3]).upper()
        if not letter or (letter in tuple(letters) and not angle[2].startswith("-")):
            return angle[2], -1 if letter == letters[1] else 1
    return cell, 1
