"""What a checkpoint holds of one day's correlations.

A saved row is used if both its stations are exactly what they were. So it does not matter in
which blocks the rows were made, nor which other stations and pairs there were then.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from xseis.core import Array, Checkpoint, Piece, fingerprint

from ._plan import Rows

_INDEX = ("stations", "ends")


class Share(NamedTuple):
    """The rows and stations that a piece supplies, as numbered in the result and in the piece."""

    rows: Array
    their_rows: Array
    stations: Array
    their_stations: Array

    @classmethod
    def whole(cls, rows: Rows) -> "Share":
        return cls(
            rows.numbers, np.arange(rows.numbers.size), rows.stations, np.arange(rows.stations.size)
        )


class SavedDay:
    """The pieces there are now, for rows that join `ends` among stations with these identities."""

    def __init__(self, checkpoint: Checkpoint, identities: Sequence[Any], ends: Array) -> None:
        self._checkpoint, self._ends = checkpoint, ends
        self._identities = np.array([fingerprint(each) for each in identities], "S32")
        self._indices = {
            path: index for path in checkpoint.files() if (index := checkpoint.read(path, _INDEX))
        }
        for index in self._indices.values():  # they are kept for every day of the run
            index["ends"] = index["ends"].astype(np.min_scalar_type(index["stations"].size))

    def missing(self) -> Array:
        """The rows that no piece has."""
        missing = np.ones(self._ends.shape[1], bool)
        for _, share in self._shares():
            missing[share.rows] = False
        return np.flatnonzero(missing)

    def pieces(self) -> Iterator[tuple[Piece | None, Share]]:
        """Each piece that has something to give, or None if it proves to be damaged."""
        for path, share in self._shares():
            yield self._checkpoint.read(path), share

    def save(self, rows: Rows, piece: Piece) -> None:
        if self._checkpoint:
            index = dict(zip(_INDEX, (self._identities[rows.stations], rows.ends), strict=True))
            self._checkpoint.save(index, piece | index)

    def _shares(self) -> Iterator[tuple[Path, Share]]:
        if not self._indices:
            return
        size = self._identities.size
        codes = self._ends[0] * size + self._ends[1]
        order, wanted = np.argsort(codes), np.ones(codes.size, bool)
        for path, index in self._indices.items():
            _, ours, theirs = np.intersect1d(
                self._identities, index["stations"], return_indices=True
            )
            station = np.full(index["stations"].size, -1)
            station[theirs] = ours
            first, second = station[index["ends"]]
            their_codes = np.where((first >= 0) & (second >= 0), first * size + second, -1)
            rows = order[np.searchsorted(codes, their_codes, sorter=order) % codes.size]
            if (useful := np.flatnonzero((codes[rows] == their_codes) & wanted[rows])).size:
                wanted[rows[useful]] = False
                yield path, Share(rows[useful], useful, ours, theirs)
