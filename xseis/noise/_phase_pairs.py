"""Phase cross-correlation of every pair. It is not linear, so rotation has to come first."""

import itertools
from collections.abc import Iterator

import numpy as np

from xseis import signal
from xseis.core import Array, thread_map, warn

from ._lazy import Block
from ._plan import Rows
from ._rotate import rotation_weights
from ._stream import unchanged

#: An analytic signal, and which of its samples were recorded.
_Channel = tuple[Array, Array]
_TURNED = {"N": "R", "E": "T"}


class PhasePairs:
    """The `Method` that correlates phases, with N and E turned to each pair's own R and T."""

    step = staticmethod(unchanged)

    def __init__(
        self,
        letters: list[str],
        positions: Array,
        azimuths: tuple[Array, Array],
        power: int,
        samples: int,
        lags: int,
    ) -> None:
        azimuth, back_azimuth = azimuths
        self._positions, self._power, self._samples, self._lags = positions, power, samples, lags
        self.shape = len(letters) ** 2, 2 * lags + 1
        self.parameters = "phase", letters, power, lags
        turns = set(_TURNED) <= set(letters)
        self._horizontal = [letters.index(letter) for letter in _TURNED] if turns else []
        self.letters = [_TURNED.get(letter, letter) if turns else letter for letter in letters]
        self._weights = rotation_weights(azimuth), rotation_weights(back_azimuth + 180)
        self._placed = np.isfinite(azimuth + back_azimuth)
        turned = np.isin(np.arange(len(letters)), self._horizontal)
        #: The (pair, component) that lack an azimuth to turn to.
        self.unplaced = ~self._placed[:, None] & (turned[:, None] | turned).ravel()
        if self.unplaced.any():
            warn(
                f"{np.sum(~self._placed)} of {azimuth.size} pairs lack a station's position, so "
                "their R and T are NaN. Give open_waveforms an inventory or a station table."
            )

    def whole(self, present: Array) -> Array:
        """Which (station, component) have all their parts, given which of the parts exist."""
        whole = present.copy()
        whole[:, self._horizontal] = present[:, self._horizontal].all(axis=1, keepdims=True)
        return whole

    def marks(self, stations: Array) -> list[Array]:
        return list(self._positions[stations, :2])

    def memory(self, rows: Rows, windows: int) -> int:
        return 20 * rows.stations.size * len(self.letters) * (self._samples + self._lags)

    def sum(self, blocks: Iterator[Block], rows: Rows, total: Array, count: Array) -> None:
        for block in blocks:
            for window in range(len(block.status)):
                self._add(block.cut(window), rows, total, count)
            del block  # before the next is read

    def _add(self, window: Block, rows: Rows, total: Array, count: Array) -> None:
        lags = self._lags

        def prepare(station: int) -> tuple[dict[int, signal.Phases], list[_Channel]]:
            """The phases that serve every pair, and the horizontals if both exist."""
            channels = {
                index: (
                    signal.analytic(x),
                    signal.recorded_samples(x, window.filled[station, index]),
                )
                for index, x in enumerate(window.waveform[station])
                if x.any()
            }
            level = [channels.pop(index) for index in self._horizontal if index in channels]
            fixed = {
                i: signal.phases(*channel, self._power, lags) for i, channel in channels.items()
            }
            return fixed, level if len(level) == 2 else []

        def at_end(row: int, end: int) -> dict[int, signal.Phases]:
            (fixed, level), pair = stations[rows.ends[end, row]], rows.numbers[row]
            if not level or not self._placed[pair]:
                return fixed
            (north, has_north), (east, has_east) = level
            turned = {}
            for index in self._horizontal:
                n, e = (float(self._weights[end][self.letters[index] + old][pair]) for old in "NE")
                motion = n * north + e * east
                turned[index] = signal.phases(motion, has_north & has_east, self._power, lags)
            return fixed | turned

        def add(row: int) -> None:
            source, receiver = at_end(row, 0), at_end(row, 1)
            for i, j in itertools.product(source, receiver):
                found = signal.phase_correlation(source[i], receiver[j], -lags, lags)
                if found is not None:
                    total[row, i * len(self.letters) + j] += found
                    count[row, i * len(self.letters) + j] += 1

        stations = thread_map(prepare, range(rows.stations.size), "phases", "station")
        thread_map(add, range(len(total)), "phase correlation", "pair")
