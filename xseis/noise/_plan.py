"""Cutting the pairs into blocks that fit in memory, and refusing what cannot fit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from xseis.core import (
    Array,
    PathLike,
    active_client,
    check_memory,
    machine_memory,
    parse_memory,
    thread_count,
)

from ._blocks import Step
from ._lazy import UNIT_SAMPLES, Block
from ._source import Windows

#: Bytes of labels, coordinates and indices for each row of a result, and beside each trace.
_ROW_BYTES, _TRACE_BYTES = 500, 30
#: Bytes that a thread takes for each sample that it reads and processes.
_SCRATCH_BYTES = 32
#: The share of free memory that is planned for; the rest is for the allocator and Python.
_PLANNED = 0.8
#: A result that takes a larger share of memory is kept in the checkpoint, if there is one.
_HELD = 0.5


class Rows(NamedTuple):
    """A block of rows of the result, the stations that they need, and their `ends` among those."""

    numbers: Array
    stations: Array
    ends: Array


class Method(Protocol):
    """A way to correlate. Its result has a row for each pair, or for each station with itself."""

    @property
    def step(self) -> Step:
        """What is done to every window first."""

    @property
    def shape(self) -> tuple[int, int]:
        """The components and lags of a row."""

    @property
    def parameters(self) -> Any:
        """All that determines a row, but for its stations' windows and `marks`."""
        return self

    def marks(self, stations: Array) -> Sequence[Any]:
        """What matters of each station, besides its windows."""
        return [None] * stations.size

    def memory(self, rows: Rows, windows: int) -> int:
        """Bytes that `sum` takes at most, beside its arguments, with so many windows a block."""

    def sum(self, blocks: Iterator[Block], rows: Rows, total: Array, count: Array) -> None:
        """Fill `total` (row, component, lag) and its `count`. Windows left out come as zeros."""


@dataclass(frozen=True)
class Budget:
    """The user's `limit` in bytes, if there is one, and those that the result takes in memory."""

    limit: int | None
    result: int
    on_disk: bool

    @classmethod
    def checked(
        cls,
        memory_limit: float | str | None,
        checkpoint: PathLike | None,
        shape: Sequence[int],
        rows: str,
        way_out: str,
    ) -> "Budget":
        """For a result of (stack, row, component, lag), which fits or goes to the checkpoint."""
        limit = None if memory_limit is None else parse_memory("memory_limit", memory_limit)
        stacks, count, components, lags = map(int, shape)
        labels = count * (_ROW_BYTES + stacks * components * _TRACE_BYTES)
        size, most = (
            labels + 4 * math.prod(map(int, shape)),
            min(limit or math.inf, machine_memory()),
        )
        what = f"{count:,} {rows} × {components} components × {lags:,} lags"
        what += f" × {stacks:,} stacks" if stacks > 1 else ""
        way_out += ", lengthen every" if stacks > 1 else ""
        way_out += ", select fewer components, or lower max_lag or the sampling rate."
        if on_disk := checkpoint is not None and size > _HELD * most:
            size, what = labels, f"The labels of {what}"
        elif labels < most:
            way_out += " With a checkpoint, the result is kept on disk."
        check_memory(size, what, way_out)
        check_memory(size, what, f"{way_out} Or raise memory_limit.", limit)
        return cls(limit, size, on_disk)

    def for_work(self) -> float:
        """Bytes for one block of pairs."""
        machine = machine_memory()
        free = min(self.limit or machine, machine) - self.result
        room = _PLANNED * (free if self.limit else min(free, machine / 4))
        if (client := active_client()) is None:
            return room
        # A worker also holds results until they are fetched, and pauses when it is nearly full.
        workers = client.scheduler_info()["workers"].values()
        return min(
            [room, *(w["memory_limit"] / w["nthreads"] / 2 for w in workers if w["memory_limit"])]
        )


class Planner:
    """Blocks of rows whose stations lie close together in their order."""

    def __init__(
        self, method: Method, source: Windows, ends: Array, spans: int, budget: Budget, batch: int
    ) -> None:
        self._method, self._ends, self._spans, self._batch = method, ends, spans, batch
        self._samples = source.shape[2] * source.shape[3]
        self._oversampling, self._room = source.oversampling, budget.for_work()
        self._threads = 1 if active_client() else thread_count()
        check_memory(
            budget.result + self._memory(self._rows(np.array([0])), 1),
            "The result and the least work towards it",
            "Raise memory_limit, or use shorter windows, a lower sampling rate or fewer pairs.",
            budget.limit,
        )

    def blocks(self, numbers: Array) -> list[Rows]:
        """Halve the rows at one end or the other until each block fits."""
        if not numbers.size:
            return []
        rows = self._rows(numbers)
        if numbers.size == 1 or self._memory(rows, 1) <= self._room:
            return [rows]
        sides = rows.ends.min(axis=0), rows.ends.max(axis=0)
        side, present = max(((s, np.unique(s)) for s in sides), key=lambda each: each[1].size)
        below = side < present[present.size // 2]
        return self.blocks(numbers[below]) + self.blocks(numbers[~below])

    def batch(self, rows: Rows) -> int:
        """How many windows to read at once."""
        windows = max(self._batch // (rows.stations.size * self._samples), 1)
        while windows > 1 and self._memory(rows, windows) > self._room:
            windows //= 2
        return windows

    def _rows(self, numbers: Array) -> Rows:
        stations, ends = np.unique(self._ends[:, numbers], return_inverse=True)
        return Rows(numbers, stations, ends.reshape(2, -1))

    def _memory(self, rows: Rows, windows: int) -> float:
        components, lags = self._method.shape
        result = self._spans * rows.numbers.size * components * (4 * lags + 4)
        samples = windows * rows.stations.size * self._samples
        unit = max(UNIT_SAMPLES, self._samples * self._oversampling)
        scratch = _SCRATCH_BYTES * min(self._threads * unit, samples * self._oversampling)
        return result + 5 * samples + scratch + self._method.memory(rows, windows)
