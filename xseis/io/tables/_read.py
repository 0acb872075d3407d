"""The one reader of tables that people type or save from a spreadsheet."""

import re
from collections.abc import Callable, Sequence

from xseis.core import ParameterError, warn

from ..files._batch import some
from ..files._text import Text, WrongFormat
from ._angles import with_parts
from ._headings import Heading, Vocabulary
from ._rows import (
    SPACES,
    Row,
    Rows,
    bare_rows,
    check_later_headers,
    find_header,
    fit_row,
    is_units,
    plain_rows,
    rows_after,
    with_disguised_rows,
)
from ._table import Table

#: In capitals, the short ones may be the codes of stations.
_TOTAL = re.compile(r"((?i:(grand )?totals?|average)|[Ss]um|[Mm]ean):?")


def read_table(
    text: Text,
    vocabulary: Vocabulary,
    columns: Sequence[str] | None = None,
    also: Callable[[str], object] = lambda _: False,
) -> Table:
    """Find a table's delimiter, header and rows.

    Titles, comments, blank rows and repeats of the header are passed over, and a row of units
    under the header counts as part of it. `columns` stands in for the header; beside the
    vocabulary's names it may hold those of numbers that `also` accepts.
    """

    def table(headings: list[Heading | None], rows: Rows) -> Table:
        headings, parts = with_parts(header.cells, headings)
        return _without_totals(Table(text, vocabulary, delimiter, header, headings, rows, parts))

    if columns is not None:
        names = _check_columns(columns, vocabulary, also)
        delimiter, rows = bare_rows(
            text, [_is_numeric(n, vocabulary) or bool(also(n)) for n in names]
        )
        header = Row(rows[0].line, names)
    elif found := find_header(text, vocabulary):
        delimiter, header = found.delimiter, found.header
        if plain := plain_rows(text, delimiter, header):
            return table([vocabulary.recognise(cell) for cell in header.cells], plain)
        rows = [
            row for row in rows_after(text, delimiter, header.line) if row.cells != header.cells
        ]
        check_later_headers(text, vocabulary, found, rows)
    else:
        raise WrongFormat(
            f"{text.path} is in no known format: it has no header such as `{vocabulary.usual}` "
            "with rows of numbers under it."
        )
    headings = [vocabulary.recognise(cell) for cell in header.cells]
    if rows and is_units(rows[0].cells):
        headings = _with_units(headings, rows.pop(0).cells, delimiter, vocabulary)
    labelled = not _is_numeric(header.cells[0], vocabulary)
    after = header.line if columns is None else 0
    rows = with_disguised_rows(text, delimiter, after, rows, len(headings), labelled)
    free_end = headings[-1] is None and delimiter == SPACES and not also(header.cells[-1])
    rows = [fit_row(text, row, len(headings), delimiter, free_end) for row in rows]
    return table(headings, Rows.of(rows, len(headings)))


def _without_totals(table: Table) -> Table:
    """A spreadsheet may end in rows that sum up the others."""
    labels, count = table.rows.columns[0], len(table.rows)
    while count > 1 and _TOTAL.fullmatch(labels[count - 1]):
        count -= 1
    if count == len(labels) or labels[count] in labels[:count]:
        return table
    warn(
        f"{table.text.path}: passed over {some(list(labels[count:]))}, from line "
        f"{table.rows.lines[count]}, as summing up the rows above. If that is a name, move its "
        "row up."
    )
    return table.keeping(range(count))


def _is_numeric(name: str, vocabulary: Vocabulary) -> bool:
    heading = vocabulary.recognise(name)
    return bool(heading and vocabulary.columns[heading.name].units)


def _with_units(
    headings: list[Heading | None], cells: list[str], delimiter: str, vocabulary: Vocabulary
) -> list[Heading | None]:
    if delimiter == SPACES and len(cells) < len(headings):  # columns of text have no units
        remaining = iter(cells)
        measured = (head and vocabulary.columns[head.name].units for head in headings)
        cells = [next(remaining, "") if units else "" for units in measured]
    return [
        heading and heading._replace(units=heading.units or units.strip("-"))
        for heading, units in zip(headings, [*cells, *[""] * len(headings)], strict=False)
    ]


def _check_columns(
    columns: Sequence[str], vocabulary: Vocabulary, also: Callable[[str], object]
) -> list[str]:
    names = list(columns) if isinstance(columns, Sequence) and not isinstance(columns, str) else []
    if not names or not all(
        isinstance(name, str) and (name in ("", "_") or vocabulary.recognise(name) or also(name))
        for name in names
    ):
        raise ParameterError(
            f"columns must be a list of names such as {vocabulary.usual}, with '_' for "
            f"a column to pass over; got {columns!r}."
        )
    return names
