"""Tables that have a row for each event and station, with P and S side by side."""

from dataclasses import replace

from ..tables._headings import Heading, squeeze
from ..tables._rows import MISSING, Row, Rows
from ..tables._table import Table
from ._columns import OF_WAVE, first_of

_TIMES = ("time", "arrival_time", "travel_time")


def has_times_of(table: Table, waves: str) -> bool:
    return bool(first_of(table, *(f"{wave}_{name}" for wave in waves for name in _TIMES)))


def one_pick_a_row(table: Table) -> Table:
    """Such a table with a column of phases. Any other table comes back as it is."""
    if "phase" in table or not has_times_of(table, "ps"):
        return table
    table = _with_s_twins(table)
    if "time" in table and "origin_time" not in table:
        table = table.renaming("time", "origin_time")
    own = {name: heading for name in OF_WAVE if (heading := _shared_heading(table, name))}
    times = [name for name in own if name in _TIMES]
    if len({tuple(f"{w}_{name}" in table for w in "ps") for name in times}) > 1:
        raise table.text.error(
            table.header.line, "P and S need the same kind of time, such as p_time and s_time."
        )
    if "minute" in table and "second" not in table and times[0] != "travel_time":
        own[times[0]] = own[times[0]]._replace(name="second")

    rows = []
    cells = {w: list(zip(*(_cells(table, w, name) for name in own), strict=True)) for w in "ps"}
    for index, row in enumerate(table.rows):
        read = [
            w for w in "ps" if not MISSING.issuperset(map(str.lower, cells[w][index][: len(times)]))
        ]
        # A row without any time is kept, so that it is reported.
        rows += [Row(row.line, [*row.cells, w.upper(), *cells[w][index]]) for w in read or "p"]
    others = [None if head and head.name in own else head for head in table.headings]
    return replace(
        table,
        header=Row(table.header.line, [*table.header.cells, "phase", *own]),
        headings=[*others, Heading("phase", ""), *own.values()],
        rows=Rows.of(rows, len(others) + 1 + len(own)),
    )


def _with_s_twins(table: Table) -> Table:
    """Beside `t_p`, `t_s` is the time of S. Alone, it would be a time in seconds."""
    named = list(zip(map(squeeze, table.header.cells), table.headings, strict=True))
    twins = {
        "s".join(word.rsplit("p", 1)): head._replace(name=f"s{head.name[1:]}")
        for word, head in named
        if head and head.name.startswith("p_") and f"s{head.name[1:]}" not in table
    }
    return replace(table, headings=[twins.get(word, head) for word, head in named])


def _shared_heading(table: Table, name: str) -> Heading | None:
    found = [head for head in table.headings if head and head.name in (f"p_{name}", f"s_{name}")]
    if len({squeeze(head.units) for head in found}) > 1:
        raise table.text.error(
            table.header.line, f"p_{name} and s_{name} declare different units. Give both the same."
        )
    return Heading(name, found[0].units) if found else None


def _cells(table: Table, wave: str, name: str) -> list[str]:
    """A wave's own column, or else one that serves both waves."""
    return table.words(f"{wave}_{name}" if name in _TIMES or f"{wave}_{name}" in table else name)
