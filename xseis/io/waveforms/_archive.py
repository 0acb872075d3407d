"""Reading blocks of windows: each station's channels, turned to Z, N and E."""

import functools
import math
import uuid
from dataclasses import dataclass
from typing import Any

import numpy as np

from xseis import signal
from xseis.core import Array, FileError, WindowStatus, split_results

from ._channel_window import EASE, Motion, channel_window
from ._clock import Clock
from ._epochs import AXES, Direction
from ._segments import SECOND, Segment, sample_range
from ._stations import SAME_DIRECTION, Setup, Station

#: Samples in one task's result, in one channel as it is decoded, and in a row of all stations.
_BLOCK_SAMPLES = 2**22
_DECODED_SAMPLES = 2**22
_ROW_SAMPLES = 2**25
_FEWEST_TASKS = 8


@dataclass(frozen=True, eq=False)
class Archive:
    """All that a task needs to read any window."""

    stations: list[Station]
    starts: Array
    clock: Clock
    components: str
    min_coverage: float

    def lazy(self) -> tuple[Any, Any]:
        """Dask arrays of the waveforms and their status."""
        import dask
        import dask.array as da

        each = len(self.components) * self.clock.samples
        fastest = max(own.rate for station in self.stations for own in station.recordings)
        times = min(
            _ROW_SAMPLES / (each * len(self.stations)),
            _BLOCK_SAMPLES / each,
            _DECODED_SAMPLES / (fastest * self.clock.step / SECOND),
            self.starts.size,
        )
        times = max(int(times), 1)
        across = min(_BLOCK_SAMPLES // (times * each), len(self.stations) // _FEWEST_TASKS)
        if len(self.stations) > _FEWEST_TASKS:  # SciPy transforms four rows at once, twice as fast
            across = max(across, math.ceil(4 / times))
        both = da.blockwise(
            Archive.read,
            "wsct",
            *(dask.delayed(self, name=f"archive-{uuid.uuid4().hex}", traverse=False), None),
            *(da.arange(self.starts.size, chunks=times), "w"),
            *(da.arange(len(self.stations), chunks=max(across, 1)), "s"),
            new_axes={"c": len(self.components), "t": self.clock.samples},
            meta=np.empty((0, 0, 0, 0), np.float32),
        )
        return split_results(both)

    def read(self, windows: Array, stations: Array) -> tuple[Array, Array]:
        shape = (windows.size, stations.size, len(self.components))
        waveform, status = np.zeros((*shape, self.clock.samples), "f4"), np.empty(shape, np.int8)
        starts, clock = self.starts[windows], self.clock
        adjacent = np.split(
            np.arange(starts.size), np.flatnonzero(np.diff(starts) > clock.step) + 1
        )
        for column, index in enumerate(stations):
            station = self.stations[index]
            for rows in adjacent:
                first, last = int(starts[rows[0]]), int(starts[rows[-1]]) + clock.step
                segments = _read(station, first - clock.margin, last + clock.margin)
                for row in rows:
                    out = waveform[row, column]
                    status[row, column] = self._window(station, segments, int(starts[row]), out)
        return waveform, status

    def _window(
        self, station: Station, segments: list[list[Segment]], start: int, out: Array
    ) -> Array:
        """Fill `out`, of shape (component, time), and return each component's status."""
        clock, valid = self.clock, np.zeros(out.shape, bool)
        reason = np.full(len(out), WindowStatus.NO_DATA, np.int8)
        for setup in station.setups:
            part = slice(*sample_range(start, clock.rate, clock.samples, setup.start, setup.end))
            if part.start == part.stop:
                continue
            motions = self._motions(setup, segments, start)
            for row, letter in enumerate(self.components):
                terms = _terms(letter, station, setup, motions)
                if isinstance(terms, WindowStatus):
                    # A sliver without metadata does not explain why a whole window fails.
                    if part.stop - part.start > (1 - self.min_coverage) * clock.samples / 2:
                        reason[row] = max(reason[row], terms)
                    continue
                reason[row] = max(reason[row], WindowStatus.GAPS)
                valid[row, part] = True
                for weight, motion in terms:
                    out[row, part] += weight * motion.values[part]
                    valid[row, part] &= motion.valid[part]
        for row in range(len(out)):
            count = np.count_nonzero(valid[row])
            # One sample may be lost at each end when a record is moved onto the clock.
            if count and count + 2 >= self.min_coverage * clock.samples:
                reason[row] = WindowStatus.OK
                signal.fill_gaps(out[row], valid[row], EASE)
            else:
                out[row] = np.nan
        return reason

    def _motions(
        self, setup: Setup, segments: list[list[Segment]], start: int
    ) -> list[Motion | WindowStatus]:
        first, last = max(start, setup.start), min(start + self.clock.step, setup.end)
        motions: list[Motion | WindowStatus] = []
        for own, correction in zip(segments, setup.corrections, strict=True):
            if correction:
                motions.append(channel_window(own, start, self.clock, correction))
            elif any(segment.between(first, last).data.size for segment in own):
                motions.append(WindowStatus.NO_METADATA)
            else:
                motions.append(WindowStatus.NO_DATA)
        return motions


def _read(station: Station, start: int, end: int) -> list[list[Segment]]:
    try:
        return [recording.read(start, end) for recording in station.recordings]
    except OSError as error:
        raise FileError(
            f"{error.filename} could be read when the waveforms were opened, but no longer "
            f"({error.strerror}). Open them again."
        ) from error


def _terms(
    letter: str, station: Station, setup: Setup, motions: list[Motion | WindowStatus]
) -> list[tuple[float, Motion]] | WindowStatus:
    """The weighted channels that sum to a component, or why those in working order cannot."""
    working = [
        (correction.direction, motion)
        for correction, motion in zip(setup.corrections, motions, strict=True)
        if correction and isinstance(motion, Motion)
    ]
    if weights := _weights(AXES[letter], tuple(direction for direction, _ in working)):
        return [(w, motion) for w, (_, motion) in zip(weights, working, strict=True) if w]
    faults = [WindowStatus.NO_DATA]
    for recording, correction, motion in zip(
        station.recordings, setup.corrections, motions, strict=True
    ):
        if correction:
            involved = abs(np.dot(correction.direction, AXES[letter])) > SAME_DIRECTION
        else:
            involved = recording.channel.letter == letter or not (
                recording.channel.letter in AXES or letter == "Z"
            )
        if involved and isinstance(motion, WindowStatus):
            faults.append(motion)
    return max(faults)


@functools.lru_cache(maxsize=4096)
def _weights(axis: Direction, directions: tuple[Direction, ...]) -> list[float]:
    """How to sum channels to the motion along an axis; empty if they do not span it."""
    matrix = np.reshape(directions, (-1, 3)).T.astype(float)
    weights = np.linalg.lstsq(matrix, axis, rcond=0.05)[0]
    if np.linalg.norm(matrix @ weights - axis) > SAME_DIRECTION:
        return []
    return np.where(np.abs(weights) < 1e-6, 0, weights).tolist()
