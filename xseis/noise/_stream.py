"""Windows on their way into stacks, a day and a block of pairs at a time."""

import contextlib
import itertools
import math
import uuid
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xseis.core import (
    Array,
    Checkpoint,
    CorrelationStatus,
    Duration,
    ParameterError,
    PathLike,
    Piece,
    Product,
    ProductError,
    WindowStatus,
    active_client,
    check,
    cluster_threads,
    collect,
    progress_bar,
    sampling_rate,
)
from xseis.signal import slice_if_possible

from ._blocks import after, fill
from ._lazy import Block
from ._on_disk import StacksOnDisk, empty_stacks
from ._plan import Budget, Method, Planner, Rows
from ._saved import SavedDay, Share
from ._source import Windows, days_of, without_repeats, work_on_parts

#: Samples of all stations that are held at once, if a window is no more.
BATCH_SAMPLES = 2**24
_ADDED_VALUES = 2**18


class _Job(NamedTuple):
    """Some rows of the result, from windows that each belong to one of the `spans`."""

    rows: Rows
    spans: Array
    batch: int


class Stream:
    """Stacks of windows, and the `status` of every window once they are made."""

    def __init__(self, windows: xr.Dataset, max_lag: Duration, every: Duration | None) -> None:
        self._windows = windows = without_repeats(windows)
        self.rate, self.samples = sampling_rate(windows, "time"), windows.sizes["time"]
        self.lags = _lag_samples(max_lag, self.rate, self.samples)
        times, seconds = windows.window.values, self.samples / self.rate
        self._starts, members = spans_of(times, every, seconds)
        self.stacks, self._span = len(members), np.empty(times.size, int)
        for span, indices in enumerate(members):
            self._span[indices] = span
        self._days = days_of(times, seconds)

    def sum(
        self,
        method: Method,
        stations: Array,
        ends: Array,
        budget: Budget,
        folder: PathLike | None,
    ) -> tuple[Array, Array]:
        """The sum (stack, row, component, lag) over the windows, and the count in it.

        Each row joins two `ends`, which count among the `stations`. So does `status`.
        """
        source = after(self._windows, method.step, keeps_units=False)
        checkpoint = Checkpoint(folder, "noise", method.parameters)
        most_spans = max(np.unique(self._span[day]).size for day in self._days)
        planner = Planner(method, source, ends, most_spans, budget, BATCH_SAMPLES)
        everything = planner.blocks(np.arange(ends.shape[1]))
        days = self._days if checkpoint else self._for_every_worker(len(everything))

        shape = (self.stacks, ends.shape[1], *method.shape)
        count = np.zeros(shape[:-1], np.int32)
        self.status = np.zeros((self._span.size, stations.size, source.shape[2]), np.int8)

        def computed(work: list[tuple[Array, list[Rows]]]) -> Any:
            parts = (
                (day, stations[rows.stations], _Job(rows, self._spans(day), planner.batch(rows)))
                for day, blocks in work
                for rows in blocks
            )
            return contextlib.closing(work_on_parts(partial(_stack, method), source, parts))

        def add(day: Array, piece: Piece, share: Share) -> None:
            spans, step = np.unique(self._span[day]), 1 + _ADDED_VALUES // math.prod(method.shape)
            for span, low in itertools.product(range(len(spans)), range(0, share.rows.size, step)):
                rows = slice_if_possible(share.rows[low : low + step])
                theirs = slice_if_possible(share.their_rows[low : low + step])
                total[spans[span], rows] += piece["total"][span, theirs]
                count[spans[span], rows] += piece["count"][span, theirs]
            self.status[day[:, None], share.stations] = piece["status"][:, share.their_stations]

        def keep(day: Array, saved: SavedDay, blocks: list[Rows], pieces: Iterator[Piece]) -> None:
            for rows in blocks:
                piece = next(pieces)
                saved.save(rows, piece)
                add(day, piece, Share.whole(rows))
                del piece  # before the next is made
                bar.update()

        found = self._saved(checkpoint, days, method.marks(stations), source, stations, ends)
        work = [
            (day, everything if missing.size == ends.shape[1] else planner.blocks(missing))
            for day, missing in zip(days, map(SavedDay.missing, found), strict=True)
        ]
        # Each row is summed day by day, whatever was saved, so that rounding is always the same.
        jobs = sum(len(blocks) for _, blocks in work)
        path = checkpoint.path(uuid.uuid4().hex, ".stacks") if budget.on_disk else None
        with (
            empty_stacks(shape, path, jobs > 0) as total,
            computed(work) as pieces,
            progress_bar(jobs, "correlating", "block") as bar,
        ):
            for saved, (day, blocks) in zip(found, work, strict=True):
                for piece, share in saved.pieces():
                    if piece is not None:
                        add(day, piece, share)
                        del piece
                        continue
                    lost = planner.blocks(share.rows)
                    with computed([(day, lost)]) as again:
                        keep(day, saved, lost, again)
                keep(day, saved, blocks, pieces)
        return (StacksOnDisk(path, shape).while_in_use() if path else total), count

    def _saved(
        self,
        checkpoint: Checkpoint,
        days: list[Array],
        marks: Sequence[Any],
        source: Windows,
        stations: Array,
        ends: Array,
    ) -> list[SavedDay]:
        """What the checkpoint holds of each day, for the stations as they are now."""
        if not checkpoint:
            return [SavedDay(checkpoint, [], ends)] * len(days)
        codes, starts = self._windows.station.values[stations], self._windows.window.values
        found = (
            SavedDay(
                checkpoint.under(starts[day], self._spans(day)),
                list(zip(codes, marks, source.identities(day, stations), strict=True)),
                ends,
            )
            for day in days
        )
        return collect(found, len(days), "reading the checkpoint", "day")

    def _spans(self, day: Array) -> Array:
        """Each window's stack, counted among those of its day."""
        return np.unique(self._span[day], return_inverse=True)[1]

    def _for_every_worker(self, blocks: int) -> list[Array]:
        """The days, cut shorter if a cluster would otherwise stand idle."""
        if (client := active_client()) is None:
            return self._days
        cuts = -(-cluster_threads(client) // (blocks * len(self._days)))
        return [part for day in self._days for part in np.array_split(day, min(cuts, day.size))]

    def recorded(self) -> Array:
        return recorded_components(self.status)

    def left_out(self) -> str:
        reasons = WindowStatus.summary(self.status) or "none"
        return f"of {self.status.size} channel windows: {reasons}"

    def build(
        self, product: Product, total: Array, count: Array, why: Array, coordinates: dict[str, Any]
    ) -> xr.Dataset:
        """The mean of each stack, from its `total`; `why` gives the status of an empty one."""
        total /= np.where(count > 0, count, np.nan).astype(np.float32)[..., None]
        status = np.where(count > 0, CorrelationStatus.OK, why).astype(np.int8)
        variables = {"correlation": total, "count": count, "status": status}
        if self._starts is None:
            variables = {name: values[0] for name, values in variables.items()}
        else:
            coordinates = coordinates | {"window": self._starts}
        result = product.build(variables, coordinates)
        if self.status.any():
            result["count"].attrs["comment"] = f"left out {self.left_out()}"
        return result


def _stack(method: Method, source: Windows, windows: Array, stations: Array, job: _Job) -> Piece:
    """One job's `total` and `count` for each span, and the `status` of its windows."""
    total = np.zeros((job.spans[-1] + 1, job.rows.numbers.size, *method.shape), np.float32)
    count = np.zeros(total.shape[:-1], np.int32)
    status = np.empty((windows.size, stations.size, source.shape[2]), np.int8)

    def pieces() -> Iterator[Block]:
        """Batches run on across stacks and are cut afterwards, or short stacks would reread."""
        first, batches = 0, source.batches(windows, job.batch)
        # Fresh memory costs more to touch than to fill, so every batch uses the same.
        held = np.empty((max(map(len, batches)), stations.size, *source.shape[2:]), np.float32)
        for batch in batches:
            here, waveform = slice(first, first + batch.size), held[: batch.size]
            block = Block(waveform, status[here], np.zeros(waveform.shape, np.int8))
            fill(block, source, batch, stations)
            block.waveform[block.status != WindowStatus.OK] = 0
            _, starts = np.unique(job.spans[here], return_index=True)
            for start, stop in itertools.pairwise([*starts, batch.size]):
                yield block.cut(slice(start, stop))
            del block  # before the next batch is read
            first += batch.size

    blocks = pieces()
    for span, size in enumerate(np.bincount(job.spans)):
        method.sum(_until(blocks, size), job.rows, total[span], count[span])
    return {"total": total, "count": count, "status": status}


def _until(blocks: Iterator[Block], windows: int) -> Iterator[Block]:
    """The next blocks, as far as they hold so many windows."""
    while windows:
        block = next(blocks)
        windows -= len(block.status)
        yield block
        del block


def recorded_components(status: Array) -> Array:
    """Whether each (station, component) exists, whatever became of its windows."""
    recorded = (status != WindowStatus.NO_DATA).any(axis=0)
    # A station with no data at all is silent, not short of a component.
    return recorded | ~recorded.any(axis=-1, keepdims=True)


def phase_power(method: str, power: int) -> int | None:
    """The power of a phase correlation, or None for one of amplitudes."""
    check.choice("method", method, ("amplitude", "phase"))
    if check.whole("power", power, minimum=1) > 2:
        raise ParameterError(f"power must be 1 or 2; got {power!r}.")
    if method == "amplitude" and power != 1:
        raise ParameterError("power applies to method='phase' only. Ask for that, or leave it out.")
    return int(power) if method == "phase" else None


def unchanged(x: Array) -> Array:
    """The step for a correlation that needs no scaling."""
    return x


def _lag_samples(max_lag: Duration, rate: float, samples: int) -> int:
    seconds = check.seconds("max_lag", max_lag)
    lags = int(seconds * rate + 1e-6)
    if not 1 <= lags < samples:
        raise ParameterError(
            f"max_lag must be between {1 / rate:g} and {(samples - 1) / rate:g} s for windows of "
            f"{samples / rate:g} s at {rate:g} Hz; got {seconds:g} s."
        )
    return lags


def spans_of(
    times: Array, every: Duration | None, length: float
) -> tuple[Array | None, list[Array]]:
    """The start of each stack, and the windows in it."""
    if every is None:
        return None, [np.arange(times.size)]
    seconds = check.seconds("every", every)
    if seconds < 0.999 * length:
        raise ParameterError(f"every must be at least a window, {length:g} s; got {seconds:g} s.")
    if times.dtype.kind != "M":
        raise ProductError("every needs the start times of the windows as their coordinate.")
    step = np.timedelta64(round(seconds * 1e9), "ns")
    midnight = times.min().astype("datetime64[D]")
    spans, which = np.unique((times - midnight) // step, return_inverse=True)
    return midnight + spans * step, [np.flatnonzero(which == span) for span in range(spans.size)]
