"""The columns of a table, as words and as numbers in the units of xseis."""

import contextlib
import functools
import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from xseis.core import Array, Crs, FileError, warn

from ..files._batch import counted, some
from ..files._marks import OVERFLOW, are_marks
from ..files._text import CODE_PAGE, LARGEST, Text, is_finite, to_number
from ._angles import HEMISPHERES, Parts, without_hemisphere
from ._headings import UNITS, Column, Heading, Vocabulary, squeeze
from ._positions import meant_elevations
from ._rows import MISSING, Row, Rows
from ._survey import survey

#: 1,234 or 1.234: the mark may be decimal, or may group thousands.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"[-+.0-9]*")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[ ',.])\d{3}((?P=mark)\d{3})*([.,]\d+)?")


@dataclass(frozen=True)
class Table:
    """Rows of text under a header. Only the columns asked for are converted and checked."""

    text: Text
    vocabulary: Vocabulary
    delimiter: str
    header: Row
    headings: list[Heading | None]
    rows: Rows
    #: By the position of an angle, those of the columns that complete it.
    parts: Mapping[int, Parts]
    #: The prefixes of the latitudes and longitudes that are worked out from x and y.
    planar: frozenset[str] = frozenset()

    def __contains__(self, name: str) -> bool:
        return any(heading and heading.name == name for heading in self.headings)

    @property
    def unknown(self) -> list[str]:
        """The headings that mean nothing in this vocabulary."""
        named = zip(self.header.cells, self.headings, strict=True)
        return [cell for cell, heading in named if not heading and squeeze(cell)]

    def keeping(self, rows: Iterable[int]) -> "Table":
        """The table with only those rows."""
        return replace(self, rows=Rows.of([self.rows[row] for row in rows], len(self.headings)))

    def renaming(self, old: str, new: str) -> "Table":
        """The table with a column taken for another quantity."""
        headings = [
            head._replace(name=new) if head and head.name == old else head for head in self.headings
        ]
        return replace(self, headings=headings)

    def naming(self, **meanings: Heading) -> "Table":
        """The table with meanings for headings, as `squeeze` gives them, that had none."""
        named = zip(self.header.cells, self.headings, strict=True)
        return replace(self, headings=[head or meanings.get(squeeze(cell)) for cell, head in named])

    def in_frame(self) -> "Table":
        """The table with x and y for the degrees that it lacks; given a `crs`, for all."""
        table, stated = self, survey().stated is not None
        for name in (name for name in self.vocabulary.columns if name.endswith("latitude")):
            prefix = name.removesuffix("latitude")
            if f"{prefix}x" in self and f"{prefix}y" in self and (stated or name not in self):
                for axis, angle in (("x", "longitude"), ("y", "latitude")):
                    table = table.renaming(prefix + angle, "_").renaming(
                        prefix + axis, prefix + angle
                    )
                table = replace(table, planar=table.planar | {prefix})
        return table

    def adding(self, name: str, cell: str) -> "Table":
        """The table with a further column, which is the same in every row."""
        header = Row(self.header.line, [*self.header.cells, name])
        rows = Rows(self.rows.lines, [*self.rows.columns, [cell] * len(self.rows)])
        return replace(self, header=header, headings=[*self.headings, Heading(name, "")], rows=rows)

    def declares_units(self, name: str) -> bool:
        return name in self and bool(self._units(name))

    def error(self, row: int, cause: str) -> FileError:
        return self.text.error(self.rows.lines[row], cause)

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self]:
            raise self.text.error(
                self.header.line,
                f"there is no column of {' or '.join(missing)} among {self.header.cells}. "
                f"Name the columns {', '.join(names)}.",
            )

    def distinct(self, name: str) -> Collection[str]:
        """The different cells of a column, in their order."""
        return self.rows.distinct(self._index(name))[0] if name in self else [""]

    def words(self, name: str, *, required: bool = False) -> list[str]:
        """A column as it was typed, so that NA and 001 stay codes. An absent one is blank."""
        if name not in self:
            return [""] * len(self.rows)
        words = list(self.rows.columns[self._index(name)])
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
        angle = name.rpartition("_")[2]
        if angle in HEMISPHERES and (prefix := name.removesuffix(angle)) in self.planar:
            values, name = self._degrees(prefix)[angle == "longitude"], "x or y"
        else:
            heading = Heading(name, self._units(name) or (self._units(like) if like else ""))
            values = self.numbers_at(self._index(name), heading, self.vocabulary.columns[name])
            values = self._with_parts(name, values) if angle in HEMISPHERES else values
        if required and (absent := np.flatnonzero(~np.isfinite(values))).size:
            raise self.error(absent[0], f"the {name} is missing. Fill it in or delete the row.")
        return values

    def numbers_at(self, index: int, heading: Heading, column: Column) -> Array:
        """The cells at a position, converted from the heading's units to the column's."""
        units = column.units or ""
        declared = squeeze(heading.units)
        factor = UNITS[units].get(declared) if declared and units in UNITS else 1
        if factor is None:
            raise self.text.error(
                self.header.line,
                f"the {heading.name} is in {heading.units!r}, which cannot be converted. "
                f"Give it in {units}.",
            )
        in_thousands = factor < 1 or (units == "m" and factor == 1)
        cells, (distinct, first) = self.rows.columns[index], self.rows.distinct(index)
        values = _plain_numbers(distinct) or [
            self._number(self.rows.lines[row], cell, heading.name, in_thousands)
            for cell, row in distinct.items()
        ]
        if in_thousands and (cell := self.may_group(distinct)):
            warn(
                f"In {self.text.path}, the {heading.name} {cell!r} is read as a decimal. If its "
                f"point separates thousands, write {cell.replace('.', '')}."
            )
        given = np.empty(len(cells))
        given[list(distinct.values())] = values
        given = given[first]
        if (huge := np.flatnonzero(np.isfinite(given) & (np.abs(given) > LARGEST))).size:
            raise self.error(huge[0], f"the {heading.name} of {given[huge[0]]:g} is too large.")
        of_height = heading.name.endswith("elevation")
        meant = meant_elevations(given * factor) if of_height else column.meant
        marked = are_marks(given, meant, factor)
        for row in np.unique(first[np.isnan(given)]):
            if OVERFLOW.fullmatch(cells[row]):
                marked |= first == row
        self.warn_of_marks(heading.name, {r: cells[r] for r in np.flatnonzero(marked).tolist()})
        return np.where(marked, np.nan, given * factor)

    def warn_of_marks(self, name: str, marks: dict[int, str]) -> None:
        """Count the cells, given by row, that were taken to stand for none."""
        if marks:
            warn(
                f"{self.text.path}: took {counted(len(marks), 'value')} of {name} as missing, "
                f"marked {some(sorted(set(marks.values())))}; the first is on "
                f"line {self.rows.lines[min(marks)]}."
            )

    def plane(self, x: str, y: str) -> tuple[Array, Array, Crs]:
        """Two columns as x and y in the units of their frame, which they have if they name none."""
        stated, found = survey().stated, []
        angular, metres = (stated.is_angular, stated.metres) if stated else (False, 1)
        units = self._units(x) or self._units(y)
        column = Column("", "degree") if angular else Column("", "m", (-math.inf, math.inf))
        for axis, name in (("x", x), ("y", y)):
            heading = Heading(axis, self._units(name) or units)
            found.append(self.numbers_at(self._index(name), heading, column))
            if heading.units and not angular:
                given = UNITS["m"][squeeze(heading.units)]
                # A foot is the frame's own, be that the survey foot.
                found[-1] /= given if math.isclose(given, metres, rel_tol=1e-4) else metres
        if not units:
            survey().note_unexplained(*found)
        return found[0], found[1], survey().frame(*found)

    def _degrees(self, prefix: str) -> tuple[Array, Array]:
        x, y, crs = self.plane(f"{prefix}longitude", f"{prefix}latitude")
        with self.text.blaming():
            return crs.to_degrees(x, y)

    def _with_parts(self, name: str, degrees: Array) -> Array:
        """An angle with the minutes, seconds and hemisphere that other columns hold."""
        parts = self.parts.get(self._index(name), {})
        # Beside decimal degrees, lat_min is a least latitude or says the same again.
        if not np.any(degrees > np.floor(degrees)):
            if "stray" in parts and np.isfinite(degrees).any():
                warn(
                    f"{self.text.path}: the {name} is read as whole degrees. If the column "
                    f"{self.header.cells[parts['stray']]!r} holds its minutes, name it lat_min or "
                    "lon_min."
                )
            for part, in_degree in (("minutes", 60), ("seconds", 3600)):
                if part in parts:
                    small = np.nan_to_num(self.numbers_at(parts[part], Heading(part, ""), Column()))
                    for row in np.flatnonzero((small < 0) | (small > 60))[:1]:
                        raise self.error(row, f"the {part} of the {name} must be from 0 to 60.")
                    degrees = degrees + np.copysign(small / in_degree, degrees)
        if "hemisphere" in parts:
            letters = np.array(
                [cell[:1].upper() for cell in self.rows.columns[parts["hemisphere"]]]
            )
            positive, negative = tuple(HEMISPHERES[name.rpartition("_")[2]])
            if set(letters) <= {positive, negative, ""}:
                for row in np.flatnonzero((letters == positive) & (degrees < 0))[:1]:
                    raise self.error(row, f"the {name} is negative, but marked {positive}.")
                degrees = np.where(letters == negative, -np.abs(degrees), degrees)
        return degrees

    def may_group(self, cells: Collection[str]) -> str:
        """An example, if a column is such as 850, 1.200: whole metres in many locales."""
        if any("." in cell and not _EITHER.fullmatch(cell) and is_finite(cell) for cell in cells):
            return ""
        if not (pointed := [cell for cell in cells if "." in cell and is_finite(cell)]):
            return ""
        whole = [cell.lstrip("+-") for cell in cells if "." not in cell and is_finite(cell)]
        short = all(len(cell) <= 3 for cell in whole)
        return pointed[0] if short and (whole or "." not in self._decimal_marks) else ""

    def _units(self, name: str) -> str:
        return next(heading.units for heading in self.headings if heading and heading.name == name)

    def _index(self, name: str) -> int:
        first, *others = (i for i, head in enumerate(self.headings) if head and head.name == name)
        others = [i for i in others if self.rows.columns[i] != self.rows.columns[first]]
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
        return {
            mark
            for mark in ".,"
            if any(
                mark in (word := _ungrouped(cell)) and is_finite(word)
                for cell in self._cells
                if mark in cell and not _EITHER.fullmatch(cell)
            )
        }

    @functools.cached_property
    def _doubtful_marks(self) -> set[str]:
        return {either[1] for cell in self._cells if (either := _EITHER.fullmatch(cell))}

    @functools.cached_property
    def _cells(self) -> set[str]:
        return set().union(*self.rows.columns)

    def _number(self, line: int, cell: str, name: str, in_thousands: bool) -> float:
        word = cell
        if cell.lower() in MISSING or OVERFLOW.fullmatch(cell):
            return math.nan
        sign = 1
        if letters := HEMISPHERES.get(name.rpartition("_")[2]):
            word, sign = without_hemisphere(cell, letters)
        if either := _EITHER.fullmatch(word):
            mark, marks = either[1], self._decimal_marks
            if mark == ".":
                usual = not (in_thousands and "," in self._doubtful_marks)
            else:
                usual = self.delimiter != "," and not in_thousands
            if not (mark in marks if marks else usual):
                raise self.text.error(
                    line,
                    f"the {name} {cell!r} may be {word.replace(mark, '')} or "
                    f"{word.replace(mark, '.')}. Use one decimal mark throughout the file, and "
                    "no thousands separators.",
                )
        else:
            word = _ungrouped(word)
        if (number := to_number(word)) is None:
            raise self.text.error(line, f"the {name} {cell!r} is not a decimal number.")
        return sign * number


def _plain_numbers(cells: Collection[str]) -> list[float]:
    """As `_number` would read them, if all are bare digits with a point that is decimal."""
    if _PLAIN.fullmatch("".join(cells)):
        decimal = any("." in cell and not _EITHER.fullmatch(cell) for cell in cells)
        if decimal or not any(map(_EITHER.fullmatch, cells)):
            with contextlib.suppress(ValueError):
                return list(map(float, cells))
    return []


def _ungrouped(word: str) -> str:
    grouped = _GROUPED.fullmatch(word)
    return word.replace(grouped["mark"], "") if grouped else word
