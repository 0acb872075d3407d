"""Where the samples of windows come from, and how work on them reaches a cluster."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xseis import signal
from xseis.core import (
    WINDOWS,
    Array,
    active_client,
    cluster_results,
    fingerprint,
    thread_count,
    warn,
)
from xseis.signal import slice_if_possible

from ._lazy import Block, BlockStep, LazyWindows, Visitor, visit_units

Detail = TypeVar("Detail")
Result = TypeVar("Result")

#: Samples of a dask array that are computed at once, if a chunk is no more.
_LOADED_SAMPLES = 2**24
_DAY = 86_400


@dataclass(frozen=True, eq=False)
class HeldWindows:
    """Windows in NumPy or dask arrays of any origin, after some steps. See `LazyWindows`."""

    arrays: Block
    steps: tuple[BlockStep, ...]
    oversampling = 1.0

    @property
    def shape(self) -> tuple[int, ...]:
        return self.arrays.waveform.shape

    def then(self, step: BlockStep) -> Self:
        return replace(self, steps=(*self.steps, step))

    def identities(self, windows: Array, stations: Array) -> list[str]:
        """Nothing is known of their past, so these are digests of the samples themselves."""
        digests = np.empty((windows.size, stations.size), object)

        def digest(rows: slice, columns: slice, block: Block) -> None:
            for at in np.ndindex(block.status.shape[:2]):
                digests[rows, columns][at] = fingerprint(block.cut(*at))

        replace(self, steps=()).visit(windows, stations, digest)
        return [fingerprint(self.steps, own) for own in digests.T]

    def batches(self, windows: Array, most: int) -> list[Array]:
        """Runs of at `most` so many windows, cut between chunks so that none is computed twice."""
        sizes = getattr(self.arrays.waveform, "chunks", [[self.shape[0]]])[0]
        chunk = np.searchsorted(np.cumsum(sizes), windows, side="right")
        stops = [0]
        while (stop := stops[-1] + most) < windows.size:
            cuts = np.flatnonzero(np.diff(chunk[stops[-1] : stop + 1]))
            stops.append(stops[-1] + int(cuts[-1]) + 1 if cuts.size else stop)
        return np.split(windows, stops[1:])

    def visit(self, windows: Array, stations: Array, visitor: Visitor) -> None:
        each, first = self.shape[2] * self.shape[3], 0
        for batch in self.batches(windows, max(_LOADED_SAMPLES // (each * stations.size), 1)):
            visit_units(
                _computed(self.part(batch, stations).arrays).cut,
                (batch.size, stations.size, each),
                self.steps,
                partial(_shifted, visitor, first, first + batch.size),
            )
            first += batch.size

    def read(self, windows: Array, stations: Array) -> Block:
        block = Block.empty((windows.size, stations.size, *self.shape[2:]))
        self.visit(windows, stations, block.paste)
        return block

    def part(self, windows: Array, stations: Array) -> Self:
        arrays = (_taken(_taken(array, windows, 0), stations, 1) for array in self.arrays)
        return replace(self, arrays=Block(*arrays))


Windows: TypeAlias = LazyWindows | HeldWindows


def source_of(windows: xr.Dataset) -> Windows:
    """The description of windows that still have one, or else their arrays."""
    found: list[Any] = [
        getattr(windows[name].data, "description", lambda _: None)(index)
        for index, name in enumerate(Block._fields)
        if name in windows
    ]
    if len(found) == len(Block._fields) and all(
        each and each.name == found[0].name for each in found
    ):
        return found[0]

    def variable(name: str, dims: tuple[str, ...]) -> Any:
        sizes = {dim: windows.sizes[dim] for dim in dims}
        if name in windows:
            return windows[name].variable.set_dims(sizes).data
        return np.broadcast_to(np.int8(0), tuple(sizes.values()))

    arrays = Block(
        windows.waveform.data,
        variable("status", WINDOWS.dims[:-1]),
        variable("filled", WINDOWS.dims),
    )
    return HeldWindows(arrays, (_tidy_fills if "filled" in windows else _find_fills,))


def without_repeats(windows: xr.Dataset) -> xr.Dataset:
    """Each time once at each channel. Of a window's copies, the fullest is kept."""
    times = windows.window.values
    if times.dtype.kind != "M" or not (twice := pd.Index(times).duplicated(keep=False)).any():
        return windows
    copies = np.flatnonzero(twice)
    held = np.isfinite(windows.waveform.isel(window=copies)).any("time").values
    taken: dict[Any, Any] = {}
    repeats = []
    for row in np.argsort(-held.sum(axis=(1, 2)), kind="stable"):
        if (taken.setdefault(time := times[copies[row]], False) & held[row]).any():
            repeats.append(copies[row])
        else:  # such as the same hour at other stations
            taken[time] = taken[time] | held[row]
    if repeats:
        first = times[repeats].min().astype("M8[s]")
        warn(f"{len(repeats):,} window(s) repeat others, and count once, from {first}.")
    return windows.isel(window=np.delete(np.arange(times.size), repeats))


def days_of(starts: Array, seconds: float) -> list[Array]:
    """The windows that start on each UTC day, in order. Undated ones are taken to follow on."""
    if starts.dtype.kind == "M":
        order = np.argsort(starts, kind="stable")
        day = starts[order].astype("datetime64[D]")
    else:
        order = np.arange(starts.size)
        day = order * seconds // _DAY
    return np.split(order, np.flatnonzero(day[1:] != day[:-1]) + 1)


def work_on_parts(
    function: Callable[[Windows, Array, Array, Detail], Result],
    source: Windows,
    parts: Iterable[tuple[Array, Array, Detail]],
) -> Generator[Result, None, None]:
    """`function(source, windows, stations, detail)` of each part in turn, here or on the cluster.

    A description is sent to the workers once. Of arrays, each part is sent its own share.
    """
    if isinstance(source, LazyWindows) or active_client() is None:
        return cluster_results(partial(_call, partial(function, source)), parts, threaded=True)
    shares = (
        (_portable(source.part(w, s)), np.arange(w.size), np.arange(s.size), detail)
        for w, s, detail in parts
    )
    return cluster_results(partial(_call, function), shares)


def _taken(array: Any, indices: Array, axis: int) -> Any:
    """Of a dask array by slices alone, which every kind of them takes."""
    before, key = (slice(None),) * axis, slice_if_possible(indices)
    if isinstance(array, np.ndarray) or isinstance(key, slice):
        return array[*before, key]
    import dask.array as da

    runs = np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)
    return da.concatenate([array[*before, run[0] : run[-1] + 1] for run in runs], axis)


def _call(function: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    return function(*arguments)


def _portable(part: HeldWindows) -> HeldWindows:
    """Without the tasks of other parts, and without chunks that only the cluster holds."""
    import dask

    arrays = _computed(part.arrays) if _is_persisted(part.arrays) else dask.optimize(*part.arrays)
    return replace(part, arrays=Block(*arrays))


def _is_persisted(arrays: Block) -> bool:
    if active_client() is None:
        return False
    from distributed import futures_of

    return bool(futures_of(list(arrays)))


def _computed(arrays: Block) -> Block:
    if all(isinstance(array, np.ndarray) for array in arrays):
        return arrays
    import dask

    if _is_persisted(arrays):
        return Block(*dask.compute(*arrays))
    threads = thread_count()
    scheduler = "threads" if threads > 1 else "synchronous"
    return Block(*dask.compute(*arrays, scheduler=scheduler, num_workers=threads))


def _shifted(
    visitor: Visitor, first: int, stop: int, rows: slice, columns: slice, block: Block
) -> None:
    visitor(slice(first + rows.start, min(first + rows.stop, stop)), columns, block)


def _tidy_fills(block: Block) -> Block:
    """`filled` as flags again, after `where` or arithmetic."""
    if block.filled.dtype == np.int8 and not block.has_fills():
        return block
    above = block.filled > 0
    # Removing the mean takes the recorded samples below zero; a change of sign, the filled ones.
    flags = np.where(above.any(axis=-1, keepdims=True), above, block.filled < 0)
    return block._replace(filled=flags.view(np.int8))


def _find_fills(block: Block) -> Block:
    """Mark the constant stretches of windows built by hand, before a filter hides them."""
    filled = np.broadcast_to(np.int8(0), block.waveform.shape)
    for at in np.ndindex(block.status.shape):
        for span in signal.constant_fills(block.waveform[at]):
            filled = filled if filled.flags.writeable else filled.copy()
            filled[at][span] = True
    return block._replace(filled=filled)
