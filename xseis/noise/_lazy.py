"""Lazy windows as a description: what reads them, which of them are wanted, and the steps since.

A verb adds a step to the description and no tasks to the graph. Correlation reads from the
description directly, and can tell from it what a result depends on without reading a sample.
"""

import itertools
import operator
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple, Protocol, Self, TypeAlias

import numpy as np

from xseis.core import Array, as_worker, fingerprint, thread_map

#: Samples that one thread takes through all the steps at once, if a station's window is no more.
UNIT_SAMPLES = 2**21
#: Samples in a chunk: the least, and the most, which an archive of `_CHUNKS` of them is given.
_CHUNK_SAMPLES, _CHUNKS = (2**22, 2**25), 2048
_FEWEST_CHUNKS = 8
_LONG = 2**18


class Block(NamedTuple):
    """The variables of some windows, over (window, station, component[, time])."""

    waveform: Array
    status: Array
    filled: Array

    @classmethod
    def empty(cls, shape: Sequence[int]) -> "Block":
        return cls(np.empty(shape, "f4"), np.empty(shape[:-1], "i1"), np.zeros(shape, "i1"))

    def cut(self, *key: Any) -> "Block":
        return Block(*(array[key] for array in self))

    def has_fills(self) -> bool:
        """Of int8 flags, which NumPy searches many times faster as booleans."""
        flags = self.filled if self.filled.strides[-1] else self.filled[..., :1]
        return bool(flags.view(bool).any())

    def paste(self, rows: slice, columns: slice, block: "Block") -> None:
        """Fill part of an `empty` block."""
        self.waveform[rows, columns], self.status[rows, columns] = block.waveform, block.status
        if block.has_fills():  # zeros that are never written take no memory
            self.filled[rows, columns] = block.filled


#: Treats each window of each station on its own, and leaves its argument unchanged.
BlockStep: TypeAlias = Callable[[Block], Block]
#: Is shown a block, and which rows and columns it is of the windows and stations asked for.
Visitor: TypeAlias = Callable[[slice, slice, Block], None]


class Reader(Protocol):
    @property
    def oversampling(self) -> float:
        """The most samples that are decoded for each one that is returned."""

    def block(self, windows: Array, stations: Array) -> Block: ...

    def identity(self, windows: Array, station: int) -> Any:
        """All that determines these windows of a station, as values with a `fingerprint`."""


@dataclass(frozen=True, eq=False)
class LazyWindows:
    """The `windows` and `stations` of a reader, after some steps."""

    reader: Reader
    windows: Array
    stations: Array
    components: int
    samples: int
    steps: tuple[BlockStep, ...] = ()
    #: Equal for descriptions that are equal, so that their variables share tasks.
    name: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return self.windows.size, self.stations.size, self.components, self.samples

    @property
    def oversampling(self) -> float:
        return self.reader.oversampling

    def then(self, step: BlockStep) -> Self:
        return replace(self, steps=(*self.steps, step), name=fingerprint(self.name, step))

    def select(self, axis: int, indices: Array) -> Self:
        """Some of the windows, stations or components."""
        if np.array_equal(indices, np.arange(self.shape[axis])):
            return self
        name = fingerprint(self.name, axis, indices)
        if axis == 0:
            return replace(self, windows=self.windows[indices], name=name)
        if axis == 1:
            return replace(self, stations=self.stations[indices], name=name)
        return replace(self.then(partial(_components, indices=indices)), components=indices.size)

    def identities(self, windows: Array, stations: Array) -> list[str]:
        """For each station, a digest of all that determines these windows of it."""
        steps, windows = fingerprint(self.steps), self.windows[windows]
        return [
            fingerprint(steps, self.reader.identity(windows, s)) for s in self.stations[stations]
        ]

    def batches(self, windows: Array, most: int) -> list[Array]:
        return np.split(windows, range(most, windows.size, most))

    def visit(self, windows: Array, stations: Array, visitor: Visitor) -> None:
        """Read some windows of some stations, and show them to `visitor` bit by bit."""
        windows, stations = self.windows[windows], self.stations[stations]
        visit_units(
            lambda rows, columns: self.reader.block(windows[rows], stations[columns]),
            (windows.size, stations.size, self.components * self.samples * self.oversampling),
            self.steps,
            visitor,
        )

    def read(self, windows: Array, stations: Array) -> Block:
        block = Block.empty((windows.size, stations.size, *self.shape[2:]))
        self.visit(windows, stations, block.paste)
        return block

    def arrays(self) -> Block:
        """The variables as dask arrays, which remember this description where dask lets them."""
        if (described := _described_array()) is None:
            return self.plain_arrays()
        return Block(*(described.of(self, index) for index in range(len(Block._fields))))

    def plain_arrays(self) -> Block:
        import dask.array as da

        windows, stations, components, samples = self.shape
        each = components * samples
        size = np.clip(windows * stations * each // _CHUNKS, *_CHUNK_SAMPLES) // each
        # Chunks of few stations keep a selection of them cheap, and long ones share their files.
        across = int(max(min(np.sqrt(size), stations // _FEWEST_CHUNKS), 1))
        times = int(max(size // across, 1))
        held = np.empty(1, object)  # as an array, so that the graph holds it once
        held[0] = self
        blocks = da.blockwise(
            _read,
            "wsct",
            *(da.from_array(held, 1, name=f"windows-{self.name}"), "c"),
            *(da.arange(windows, chunks=times), "w"),
            *(da.arange(stations, chunks=across), "s"),
            new_axes={"t": samples},
            adjust_chunks={"c": components},
            name=f"read-{self.name}",
            align_arrays=False,
            meta=np.empty((0, 0, 0, 0), np.float32),
        )
        return split_results(blocks)


@cache
def _described_array() -> Any:
    """The class, or None if this dask is not as that expects. Verbs then add tasks to the graph."""
    try:
        from ._lazy_array import DescribedArray, behaves

        return DescribedArray if behaves() else None
    except Exception:  # there is no telling how another dask fails
        return None


def visit_units(
    read: Callable[[slice, slice], Block],
    shape: tuple[int, int, float],
    steps: Sequence[BlockStep],
    visitor: Visitor,
) -> None:
    """Take (windows, stations, samples in each) through the steps, in bits that stay in cache."""
    windows, stations, samples = shape
    size = max(int(UNIT_SAMPLES / samples), 1)
    times = min(size, windows)
    # Long windows of several stations would have to be copied into one list.
    across = max(min(size // times, stations // _FEWEST_CHUNKS), 1) if samples < _LONG else 1

    def work(corner: tuple[int, int]) -> None:
        rows, columns = slice(corner[1], corner[1] + times), slice(corner[0], corner[0] + across)
        block = read(rows, columns)
        for step in steps:
            block = step(block)
        visitor(rows, columns, block)

    _keep_freed_memory()
    corners = itertools.product(range(0, stations, across), range(0, windows, times))
    thread_map(work, list(corners), "processing", "block")


@cache
def _keep_freed_memory() -> None:
    """Once so large an array has been freed, glibc reuses smaller ones and faults in no pages."""
    np.empty(31 * 2**20, np.uint8)


def split_results(blocks: Any) -> Block:
    """Dask arrays of each variable, from one whose chunks are the contents of a `Block`."""
    import dask.array as da

    def part(function: Callable[[Any], Array], dims: str, dtype: type) -> Any:
        return da.blockwise(function, dims, blocks, "wsct", meta=np.empty((0,) * len(dims), dtype))

    return Block(
        part(operator.itemgetter(0), "wsct", np.float32),
        part(_status, "wsc", np.int8),
        part(operator.itemgetter(2), "wsct", np.int8),
    )


def _status(results: list[Block]) -> Array:
    return results[0][1]


def _read(held: Array, windows: Array, stations: Array) -> Block:
    with as_worker():  # dask runs these side by side
        return held[0].read(windows, stations)


def _components(block: Block, indices: Array) -> Block:
    return Block(*(array[:, :, indices] for array in block))
