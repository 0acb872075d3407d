"""Where a table's header and rows are in its text, and what separates their cells."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from xseis.core import Array

from ..files._marks import OVERFLOW
from ..files._text import COMMENT, DISGUISED, NUMBERED, Text, WrongFormat, is_finite, to_number
from ._headings import UNITS, Vocabulary, squeeze

SPACES = " "
MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "nat", "null", "none"}
_DELIMITERS = ("\t", ";", "|", ",", SPACES)
#: How many lines may come before the header.
_PREAMBLE = 100
#: A word, with its units in brackets if it is a heading; or anything in quotes.
_WORD = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+')
_DATE = re.compile(r"\d:\d|\d{8}T\d")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Rows(Sequence[Row]):
    """Rows of one width, held as columns: a large table is read far sooner without its `Row`s."""

    def __init__(self, lines: Sequence[int], columns: Sequence[Sequence[str]]) -> None:
        self.lines, self.columns = lines, columns
        self._distinct: dict[int, tuple[dict[str, int], Array]] = {}

    @classmethod
    def of(cls, rows: Sequence[Row], width: int) -> "Rows":
        columns = [[row.cells[index] for row in rows] for index in range(width)]
        return cls([row.line for row in rows], columns)

    def distinct(self, index: int) -> tuple[dict[str, int], Array]:
        """The first row of each different cell in a column, and that of every row's cell."""
        if index not in self._distinct:
            found: dict[str, int] = {}
            first = map(found.setdefault, self.columns[index], itertools.count())
            self._distinct[index] = found, np.fromiter(first, int, len(self))
        return self._distinct[index]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, index: Any) -> Row:  # type: ignore[override]  # no slices
        return Row(self.lines[index], [column[index] for column in self.columns])


def plain_rows(text: Text, delimiter: str, header: Row) -> Rows | None:
    """The rows as a program writes them: all whole, and with nothing to trim or pass over."""
    lines, width = text.lines[header.line : None if text.lines[-1] else -1], len(header.cells)
    if delimiter == SPACES or {line.count(delimiter) for line in lines} != {width - 1}:
        return None
    joined = delimiter.join(lines)
    if not joined.isascii() or any(sign in joined for sign in _awkward_signs(delimiter)):
        return None
    cells = joined.split(delimiter)
    columns = [cells[index::width] for index in range(width)]
    rows = Rows(range(header.line + 1, header.line + 1 + len(lines)), columns)
    firsts = rows.distinct(0)[0]
    plain = header.cells[0] not in firsts and all(cell.lstrip("-")[:1].isalnum() for cell in firsts)
    return rows if plain and not is_units(rows[0].cells) else None


def _awkward_signs(delimiter: str) -> str:
    """Those with which a cell may need unquoting or trimming."""
    return (
        '"([#' if delimiter == SPACES else '"#' + " \t\f\v\x1c\x1d\x1e\x1f".replace(delimiter, "")
    )


def bare_rows(text: Text, numeric: Sequence[bool] = ()) -> tuple[str, list[Row]]:
    """The delimiter and the rows of a table, from its first row that is mostly numbers.

    If it is known which columns are `numeric`, numbers or blanks in just those will do too.
    """
    for number, line in itertools.islice(text.numbered(), _PREAMBLE):
        if COMMENT.match(line):
            continue
        counts = {}
        for delimiter in _DELIMITERS:
            cells = split(line, delimiter)
            count = sum(to_number(cell) is not None for cell in cells)
            fits = 1 < len(cells) <= len(numeric) and (
                delimiter != SPACES or len(cells) == len(numeric)
            )
            fits &= all(map(_may_be_number, itertools.compress(cells, numeric)))
            if count >= max(2, sum(map(bool, cells)) / 2) or (fits and count):
                counts[delimiter] = count
        if counts:
            delimiter = max(counts, key=counts.__getitem__)
            if rows := list(rows_after(text, delimiter, number - 1)):  # not just a remark's numbers
                return delimiter, rows
    raise WrongFormat(f"{text.path} holds no rows of numbers.")


def split(line: str, delimiter: str) -> list[str]:
    """A line's cells, trimmed and unquoted, without the blank ones at its end."""
    if delimiter == SPACES:
        cells = [word.strip('"') for word in _WORD.findall(line)]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def rows_after(text: Text, delimiter: str, after: int) -> Iterator[Row]:
    lines = enumerate(text.lines[after:], after + 1)
    # A spreadsheet quotes a cell that holds a line break.
    unclosed = re.compile(rf'(?:^|[{delimiter}])"(?:[^"]|"")+$')
    # Most rows have none of these, and are much quicker to split.
    awkward = re.compile(f"[{re.escape(_awkward_signs(delimiter))}]").search
    for number, line in lines:
        if line[:1].isalnum() and line[-1] != delimiter and line.isascii() and not awkward(line):
            yield Row(number, line.split(None if delimiter == SPACES else delimiter))
            continue
        if COMMENT.match(line):
            continue
        while line.count('"') % 2 and delimiter != SPACES and unclosed.search(line):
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


def find_header(text: Text, vocabulary: Vocabulary) -> _Reading | None:
    """The line that names the most columns. A title may name some too, but no numbers follow it."""
    candidates = []
    for number, line in itertools.islice(text.numbered(), _PREAMBLE):
        if comment := COMMENT.match(line):
            line = line[comment.end() :].lstrip(" ")
        if not re.match(r"\s*[-+.\d]", line) or re.match(r"\s*[\d.,]+ ?s\b", line):
            readings = _readings(text, vocabulary, number, line)
            if best := max(readings, key=lambda way: (way.fits, way.named), default=None):
                candidates.append(best)
    return max(candidates, key=lambda way: (way.named, way.fits), default=None)


def _readings(text: Text, vocabulary: Vocabulary, number: int, line: str) -> Iterator[_Reading]:
    splits = [(delimiter, split(line, delimiter)) for delimiter in _DELIMITERS]
    splits.append((SPACES, re.split(r"\s{2,}|\t", line.strip())))  # headings of two words
    for delimiter, cells in splits:
        named = sum(vocabulary.recognise(cell) is not None for cell in cells)
        if named < 2:
            continue
        below = (row.cells for row in rows_after(text, delimiter, number))
        first = next((row for row in below if not is_units(row)), [])
        if not first:
            first = next((row.cells for row in _disguised(text, delimiter, number)), [])
        fits = len(first) == len(cells) or (delimiter != SPACES and 1 < len(first) < len(cells))
        prose = delimiter == SPACES and not fits and named <= len(cells) / 2
        timed = vocabulary.has_times and any(map(_DATE.search, first))
        numbered = any(_has_number(c) or OVERFLOW.fullmatch(c) for c in first)
        if (timed or numbered or not vocabulary.numeric) and not prose:
            yield _Reading(fits, named, delimiter, Row(number, cells))


def check_later_headers(
    text: Text, vocabulary: Vocabulary, first: _Reading, rows: list[Row]
) -> None:
    """Joined files may each have a header as a comment, with the columns in another order."""
    headings = [vocabulary.recognise(cell) for cell in first.header.cells]
    names = {heading and heading.name for heading in headings}
    among = (rows[0].line, rows[-1].line) if rows else (0, 0)
    for number, line in enumerate(text.lines[slice(*among)], among[0] + 1):
        if comment := COMMENT.match(line):
            cells = split(line[comment.end() :].lstrip(" "), first.delimiter)
            later = [vocabulary.recognise(cell) for cell in cells]
            same = len(later) == len(headings) and {h and h.name for h in later} == names
            if same and [h and h.name for h in later] != [h and h.name for h in headings]:
                raise text.error(
                    number,
                    f"this header has another order than that on line {first.header.line}. Give "
                    "all rows one order, or keep the tables in separate files.",
                )


def with_disguised_rows(
    text: Text, delimiter: str, after: int, rows: list[Row], width: int, labelled: bool
) -> list[Row]:
    """With the rows that only begin like comments. Those that may be either are named instead.

    `labelled` says that the first column holds labels, such as #2, and no numbers.
    """
    usual = rows[0].cells if rows else []
    # Among the labels 1, 2 and 3, #2 has been commented out.
    numbered = labelled and not (usual and usual[0].isdecimal())
    found, hidden = [], []
    for row in _disguised(text, delimiter, after):
        pairs = zip(row.cells[1:], usual[1:], strict=False)
        alike = all(_may_be_number(cell) for cell, other in pairs if is_finite(other))
        if alike and (len(row.cells) == width if delimiter == SPACES else len(row.cells) <= width):
            overflow = not labelled and OVERFLOW.fullmatch(row.cells[0])
            if overflow or (numbered and NUMBERED.match(row.cells[0])):
                found.append(row)
            else:
                hidden.append(row.line)
    text.warn_of_comments(hidden)
    return sorted(rows + found) if found else rows


def _disguised(text: Text, delimiter: str, after: int) -> Iterator[Row]:
    for number, line in enumerate(text.lines[after:], after + 1):
        if DISGUISED.match(line) and COMMENT.match(line):
            cells = split(line, delimiter)
            if any(_has_number(cell) or _DATE.search(cell) for cell in cells[1:]):
                yield Row(number, cells)


def _may_be_number(cell: str) -> bool:
    return cell.lower() in MISSING or _has_number(cell) or bool(OVERFLOW.fullmatch(cell))


def _has_number(cell: str) -> bool:
    return is_finite(cell.strip("NSEW° ").partition("°")[0])


def is_units(cells: list[str]) -> bool:
    words = {squeeze(cell) for cell in cells} - {""}
    return bool(words) and all(any(word in known for known in UNITS.values()) for word in words)


def fit_row(text: Text, row: Row, width: int, delimiter: str, free_end: bool) -> Row:
    """A row with one cell a column. Between spaces, a blank would shift the cells after it."""
    if (count := len(row.cells)) == width:
        return row
    if count > width and not free_end:
        hint = " With decimal commas, separate the columns by semicolons." * (delimiter == ",")
        raise text.error(row.line, f"there are {count} values for {width} columns.{hint}")
    if delimiter == SPACES and count < width:
        raise text.error(
            row.line, f"there are {count} values for {width} columns. Write NaN for a blank."
        )
    return Row(row.line, [*row.cells, *[""] * (width - count)])
