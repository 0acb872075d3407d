"""Phase cross-correlation of every pair. It is not linear, so rotation has to come first."""

import itertools

import numpy as np

from xseis import signal
from xseis.core import Array, thread_map, warn

from ._rotate import rotation_weights
from ._stream import Stream, unchanged

#: An analytic signal, and which of its samples were recorded.
_Channel = tuple[Array, Array]
_TURNED = {"N": "R", "E": "T"}


class PhasePairs:
    """The pairs of `numpy.triu_indices`, with N and E turned to each pair's own R and T."""

    def __init__(self, letters: list[str], azimuth: Array, back_azimuth: Array, power: int) -> None:
        self._power = power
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

    def sum(self, stream: Stream, order: Array, total: Array, count: Array) -> None:
        """Add every window to `total` (stack, pair, component, lag), and to its `count`."""
        for span, batches in enumerate(stream.stacks(unchanged, order)):
            for _, waveform in batches:
                for window in waveform:
                    self._add(window, stream.lags, total[span], count[span])

    def _add(self, window: Array, lags: int, total: Array, count: Array) -> None:
        def prepare(rows: Array) -> tuple[dict[int, signal.Phases], list[_Channel]]:
            """The phases that serve every pair, and the horizontals if both exist."""
            channels = {
                index: (signal.analytic(row), signal.recorded_samples(row))
                for index, row in enumerate(rows)
                if row.any()
            }
            level = [channels.pop(index) for index in self._horizontal if index in channels]
            fixed = {
                i: signal.phases(*channel, self._power, lags) for i, channel in channels.items()
            }
            return fixed, level if len(level) == 2 else []

        def at_end(pair: int, end: int) -> dict[int, signal.Phases]:
            fixed, level = stations[ends[end][pair]]
            if not level or not self._placed[pair]:
                return fixed
            (north, has_north), (east, has_east) = level
            turned = {}
            for index in self._horizontal:
                n, e = (float(self._weights[end][self.letters[index] + old][pair]) for old in "NE")
                motion = n * north + e * east
                turned[index] = signal.phases(motion, has_north & has_east, self._power, lags)
            return fixed | turned

        def add(pair: int) -> None:
            source, receiver = at_end(pair, 0), at_end(pair, 1)
            for i, j in itertools.product(source, receiver):
                found = signal.phase_correlation(source[i], receiver[j], -lags, lags)
                if found is not None:
                    total[pair, i * len(self.letters) + j] += found
                    count[pair, i * len(self.letters) + j] += 1

        ends = np.triu_indices(len(window), 1)
        stations = thread_map(prepare, list(window), "phases", "station")
        thread_map(add, range(len(total)), "phase correlation", "pair")
