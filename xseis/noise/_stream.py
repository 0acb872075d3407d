"""Windows on their way into stacks: which belong together, and reading them a few at a time."""

import itertools
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from xseis.core import (
    Array,
    CorrelationStatus,
    Duration,
    ParameterError,
    Product,
    ProductError,
    WindowStatus,
    check,
    progress_bar,
)

from ._axes import sampling_rate
from ._blocks import BATCH_SAMPLES, Step, compute, lazy_arrays


class Stream:
    """The windows of each stack, read in batches, and the `status` of those read so far."""

    def __init__(self, windows: xr.Dataset, max_lag: Duration, every: Duration | None) -> None:
        self._windows = windows
        self.rate, self.samples = sampling_rate(windows, "time"), windows.sizes["time"]
        self.lags = _lag_samples(max_lag, self.rate, self.samples)
        self._starts, self.members = spans_of(
            windows.window.values, every, self.samples / self.rate
        )
        self.status = np.empty(windows.waveform.shape[:-1], np.int8)

    def stacks(self, step: Step, order: Array) -> Iterator[Iterator[tuple[Array, Array]]]:
        """For each stack, its batches: their indices, and their waveforms after `step`.

        The stations come in `order`, and a window that is left out is zero.
        """
        for _, pieces in itertools.groupby(self._pieces(step, order), operator.itemgetter(0)):
            yield map(operator.itemgetter(1, 2), pieces)

    def _pieces(self, step: Step, order: Array) -> Iterator[tuple[int, Array, Array]]:
        """Batches run on across stacks and are cut afterwards, or short stacks would reread."""
        arrays = lazy_arrays(self._windows, step, keeps_units=False)
        span_of = np.empty(len(self.status), int)
        for span, indices in enumerate(self.members):
            span_of[indices] = span
        with progress_bar(len(self.status), "correlating", "window") as bar:
            for batch in _batches(np.concatenate(self.members), arrays[0]):
                waveform, self.status[batch] = _load(arrays, batch, order)
                spans, starts = np.unique(span_of[batch], return_index=True)
                for span, start, stop in zip(spans, starts, [*starts[1:], None], strict=True):
                    yield span, batch[start:stop], waveform[start:stop]
                del waveform  # before the next batch is read
                bar.update(batch.size)

    def recorded(self) -> Array:
        """Whether each (station, component) exists, whatever became of its windows."""
        recorded = (self.status != WindowStatus.NO_DATA).any(axis=0)
        # A station with no data at all is silent, not short of a component.
        return recorded | ~recorded.any(axis=-1, keepdims=True)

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


def _batches(indices: Array, waveform: Any) -> Iterator[Array]:
    """As many windows as fit in memory, cut between chunks so that none is computed twice."""
    most = max(BATCH_SAMPLES // np.prod(waveform.shape[1:]), 1)
    chunk = np.searchsorted(np.cumsum(waveform.chunks[0]), indices, side="right")
    start = 0
    while start < indices.size:
        stop = start + most
        if stop < indices.size and (cuts := np.flatnonzero(np.diff(chunk[start : stop + 1]))).size:
            stop = start + int(cuts[-1]) + 1
        yield indices[start:stop]
        start = stop


def _load(arrays: tuple[Any, Any], batch: Array, order: Array) -> tuple[Array, Array]:
    contiguous = np.all(np.diff(batch) == 1)
    selection = slice(batch[0], batch[-1] + 1) if contiguous else batch
    waveform, status = compute(*(array[selection] for array in arrays))
    if np.any(np.diff(order) < 0):
        waveform, status = waveform[:, order], status[:, order]
    waveform[status != WindowStatus.OK] = 0
    return waveform, status
