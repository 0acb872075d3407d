"""DSurfTomo's tables: `# latitude longitude index wave kind`, then that source's receivers."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from xseis.core import KINDS, Array, FileError, PathLike, path_ends

from ..files._batch import some
from ..files._paths import replacing
from ..files._text import Text, WrongFormat, fields, is_finite, read_text, to_number
from ..files._writing import write_lines
from ..pairs._ends import Station, station_at
from ..pairs._records import Measurement

_WAVES = {2: "rayleigh", 1: "love"}
_KINDS = {0: "phase", 1: "group"}
#: The order in which the parameter file lists its periods.
_LISTS = [(wave, kind) for wave in _WAVES.values() for kind in _KINDS.values()]
_SNIFFED_LINES = 20

_Periods = dict[tuple[str, str], list[float]]


def is_dsurftomo(text: Text) -> bool:
    return any(_is_source(line) for _, line in itertools.islice(text.numbered(), _SNIFFED_LINES))


def read_dsurftomo(text: Text, periods: Sequence[float] | None) -> list[Measurement]:
    lists = _periods_beside(text.path) if periods is None else {key: [*periods] for key in _LISTS}
    measurements = []
    for number, line in itertools.dropwhile(lambda row: not _is_source(row[1]), text.numbered()):
        words = fields(line.lstrip("# \t"))
        if line.lstrip().startswith("#"):
            if any(map(is_finite, words[:2])):  # otherwise a comment
                source, curve = _source(text, number, words, lists)
        elif len(words) > 4:
            raise text.error(number, "a source's line must begin with #.")
        elif words:
            *position, velocity = text.numbers(number, words, "latitude longitude velocity")
            ends = (source, station_at(text, number, *position))
            measurements.append(Measurement(text.path, number, *curve, velocity, ends=ends))
    return measurements


def write_dsurftomo(path: PathLike, curves: xr.Dataset, velocities: Array) -> None:
    """The table, and beside it the periods' lines of the program's parameter file.

    `velocities` is (kind, pair, wave, period).
    """
    measured = np.isfinite(velocities).sum((0, 2, 3)) > 0
    sources, receivers = (
        [f"{latitude:10.6f} {longitude:11.6f}" for _, latitude, longitude in rows]
        for rows in path_ends(curves, measured, "write_dispersion")
    )
    waves, periods = curves.wave.values.tolist(), curves.period.values
    codes = {word: code for table in (_WAVES, _KINDS) for code, word in table.items()}
    path = Path(path).expanduser()
    table: list[str] = []
    lists = [f"{path.name:32} c: data file"]
    for (wave, kind), name in zip(_LISTS, ("Rc", "Rg", "Lc", "Lg"), strict=True):
        values = velocities[KINDS.index(kind), :, waves.index(wave)] if wave in waves else None
        if values is None or np.isnan(values).all():
            lists.append(f"{0:<32} c: kmax{name}")
            continue
        lists += [f"{periods.size:<32} c: kmax{name}", " ".join(f"{each:.12g}" for each in periods)]
        for index, column in enumerate(values.T, 1):
            table += _gathers(sources, receivers, column, f"{index} {codes[wave]} {codes[kind]}")
    with replacing(path) as scratch:  # the table is in place only once its periods are
        write_lines(scratch, table)
        write_lines(periods_file(path), lists)


def periods_file(table: Path) -> Path:
    """Where `write_dsurftomo` lists a table's periods; never the user's own parameter file."""
    return table.with_name(f"{table.name}.periods.in")


def _gathers(sources: list[str], receivers: list[str], values: Array, curve: str) -> Iterator[str]:
    rows = sorted(np.flatnonzero(np.isfinite(values)), key=lambda row: sources[row])
    for source, own in itertools.groupby(rows, lambda row: sources[row]):
        yield f"# {source} {curve}"
        yield from (f"{receivers[row]} {values[row]:.8g}" for row in own)


def parameter_files(folder: Path) -> list[Path]:
    """The files in which the periods of a folder's tables are looked for."""
    return sorted(folder.glob("[!.]*.[iI][nN]"))


def _source(
    text: Text, number: int, words: list[str], lists: _Periods
) -> tuple[Station, tuple[str, str, float]]:
    """A source's station, and the wave, kind and period of its receivers."""
    *position, index, wave, kind = text.numbers(number, words, "latitude longitude index wave kind")
    if wave not in _WAVES or kind not in _KINDS:
        raise text.error(
            number,
            "the wave must be 2 (Rayleigh) or 1 (Love), and the kind 0 (phase) or 1 (group).",
        )
    curve = _WAVES[int(wave)], _KINDS[int(kind)]
    if index not in range(1, len(lists[curve]) + 1):
        raise text.error(
            number,
            f"the period index is {index:g}, but {len(lists[curve])} periods are given for "
            f"{' '.join(curve)} velocity. Pass the whole list as `periods`; the first has index 1.",
        )
    return station_at(text, number, *position), (*curve, lists[curve][int(index) - 1])


def _is_source(line: str) -> bool:
    words = fields(line.lstrip("# \t"))
    numeric = len(words) == 5 and all(map(is_finite, words))
    return line.lstrip().startswith("#") and numeric and all(map(str.isdigit, words[2:]))


def _periods_beside(path: Path) -> _Periods:
    """The periods of the parameter files in a table's folder; first of those that name it."""
    naming: dict[str, _Periods] = {}
    others: dict[str, _Periods] = {}
    for file in parameter_files(path.parent):
        try:
            rows = [fields(line) for _, line in read_text(file).content()]
        except WrongFormat:
            continue
        if lists := _period_lists(rows):
            (naming if any(row[:1] == [path.name] for row in rows) else others)[file.name] = lists
    found = naming or others
    first = next(iter(found.values()), None)
    if first is None or any(lists != first for lists in found.values()):
        cause = f"{some(list(found))} disagree" if found else "no .in file beside it lists them"
        raise FileError(
            f"{path} gives its periods only by index, and {cause}. Pass them as `periods`."
        )
    return first


def _period_lists(rows: list[list[str]]) -> _Periods | None:
    """The first run of four counts, each followed by that many periods."""
    leading = ([to_number(word) or 0 for word in itertools.takewhile(is_finite, r)] for r in rows)
    lines = [numbers for numbers in leading if numbers]
    for start in range(len(lines)):
        following, lists = iter(lines[start:]), {}
        for curve in _LISTS:
            count = next(following, [])
            values: list[float] = []
            if len(count) != 1:
                break
            while len(values) < count[0] and (more := next(following, [])):
                values += more
            ordered = sorted(set(values))
            if len(values) != count[0] or 0 in values or values not in (ordered, ordered[::-1]):
                break
            lists[curve] = values
        if len(lists) == len(_LISTS) and any(lists.values()):
            return lists
    return None
