"""miniSEED records as they came. They are never decoded, so flags and timing quality are kept."""

from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from xseis.core import Array

from ._miniseed import record_ends, records_by_channel
from ._records import read_records, stray_bytes
from ._segments import SECOND, Channel, covered, union


class Records(NamedTuple):
    """Rows of `read_records`, and the bytes that they point into."""

    table: Array
    content: bytes
    #: Bytes of the file that are neither in a record nor padding.
    stray: int

    @classmethod
    def read(cls, path: Path) -> Self:
        table = read_records(path)
        return cls(table, path.read_bytes(), stray_bytes(path, table))

    @property
    def size(self) -> int:
        """In bytes."""
        return int(self.table["length"].sum())

    def by_channel(self) -> dict[Channel, Self]:
        return {name: self._replace(table=own) for name, own in records_by_channel(self.table)}

    def between(self, start: int, end: int) -> Self:
        table = self.table
        return self._replace(table=table[(table["start"] < end) & (record_ends(table) > start)])

    def merged(self, earlier: "Records | None") -> bytes:
        """A file of these records, and of those earlier ones that they do not replace."""
        pieces = self._pieces() + (earlier._not_in(self.table)._pieces() if earlier else [])
        return b"".join(piece for _, piece in sorted(pieces))

    def _pieces(self) -> list[tuple[int, bytes]]:
        rows = self.table[["start", "offset", "length"]].tolist()
        return [(start, self.content[offset : offset + length]) for start, offset, length in rows]

    def _not_in(self, new: Array) -> Self:
        table, slack = self.table, round(SECOND / new["rate"].max() / 2)
        spans = union(np.column_stack([new["start"] - slack, record_ends(new) + slack]))
        timed = (table["rate"] > 0) & (table["samples"] > 0)
        start, end = table["start"][timed], record_ends(table[timed])
        replaced = np.zeros(table.size, bool)
        replaced[timed] = covered(spans, start, end) == end - start
        return self._replace(table=table[~replaced])
