"""Which pairs of stations to correlate: all, those within a distance, or those listed."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from xseis.core import EARTH_RADIUS, Array, DataError, ParameterError, check, geodesic, warn

PairList: TypeAlias = Iterable[str | Sequence[str]]

#: Distances on the ellipsoid differ from those on the sphere by less than this share.
_FLATTENING = 0.007


class PairChoice:
    """Pairs of indices into sorted station `codes`. They can be counted before they are made."""

    def __init__(
        self, codes: Array, position: Array, pairs: PairList | None, max_distance: float | None
    ) -> None:
        self._position = position
        self._listed = None if pairs is None else _listed(codes, pairs)
        self._reach = None if max_distance is None else check.positive("max_distance", max_distance)
        if self._reach is None:
            return
        from scipy.spatial import cKDTree

        placed = np.isfinite(position[:, :2]).all(axis=1)
        if placed.sum() < 2:
            raise DataError(
                "max_distance needs the positions of the stations. Give open_waveforms an "
                "inventory or a station table."
            )
        if not placed.all():
            warn(f"max_distance leaves out {check.listing(codes[~placed])}: no position is known.")
        self._placed = np.flatnonzero(placed)
        latitude, longitude = np.radians(position[placed, :2].T)
        across = np.cos(latitude) * [np.cos(longitude), np.sin(longitude)]
        self._tree = cKDTree(EARTH_RADIUS * np.vstack([across, np.sin(latitude)]).T, leafsize=4)

    def count(self) -> int:
        """The number of pairs, or slightly more."""
        if self._listed is not None:
            return self.ends().shape[1]
        if self._reach is None:
            return len(self._position) * (len(self._position) - 1) // 2
        return int(self._tree.count_neighbors(self._tree, self._chord()) - self._tree.n) // 2

    def ends(self) -> Array:
        """The source and the receiver of each pair, as two rows, in sorted order."""
        if self._reach is None:
            every = self._listed is None
            return np.array(np.triu_indices(len(self._position), 1) if every else self._listed)
        if (ends := self._listed) is None:
            ends = self._placed[self._tree.query_pairs(self._chord(), output_type="ndarray").T]
        start, end = (self._position[each, :2].T for each in ends)
        ends = ends[:, geodesic(*start, *end)[0] <= self._reach] if ends.size else ends
        if not ends.size:
            raise ParameterError(
                f"No pair is within a max_distance of {self._reach:g} km; raise it."
            )
        return ends[:, np.lexsort(ends[::-1])]

    def order(self, ends: Array) -> Array:
        """The stations in any pair. Where distance counts, neighbours come close together."""
        stations = np.arange(len(self._position))
        if self._reach is not None:
            stations = self._placed[self._tree.indices]
        return stations[np.isin(stations, ends)]

    def _chord(self) -> float:
        assert self._reach is not None
        angle = min((1 + _FLATTENING) * self._reach / EARTH_RADIUS, np.pi)
        return 2 * EARTH_RADIUS * np.sin(angle / 2) + 1e-9


def _listed(codes: Array, pairs: PairList) -> Array:
    index = {str(code): place for place, code in enumerate(codes)}
    given = getattr(pairs, "values", pairs)  # such as the coordinate `pair` of other correlations
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    found, unknown = set(), []
    for pair in given:
        if isinstance(pair, str):  # a code may itself hold a dash
            readings = [(pair[:at], pair[at + 1 :]) for at, mark in enumerate(pair) if mark == "-"]
        else:
            readings = [(str(pair[0]), str(pair[1]))] if np.shape(pair) == (2,) else []
        known = [(index[a], index[b]) for a, b in readings if a in index and b in index and a != b]
        found |= {tuple(sorted(ends)) for ends in known[:1]}
        unknown += [] if known else [repr(str(pair) if isinstance(pair, str) else pair)]
    if unknown or not found:
        raise ParameterError(
            f"pairs must each name two different stations of these windows, as in "
            f"'{codes[0]}-{codes[1]}' or ('{codes[0]}', '{codes[1]}'); got "
            f"{check.listing(unknown) or 'none'}."
        )
    return np.array(sorted(found)).T
