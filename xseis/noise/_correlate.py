"""From windows to stacked cross-correlations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from xseis import signal
from xseis.core import (
    CORRELATIONS,
    WINDOWS,
    Array,
    CorrelationStatus,
    DataError,
    Duration,
    ParameterError,
    ProductError,
    WindowStatus,
    check,
    pair_coordinates,
    progress_bar,
    verb,
    warn,
)

from ._axes import sampling_rate
from ._blocks import BATCH_SAMPLES, compute, lazy_arrays

_METHODS = ("amplitude",)


@verb(WINDOWS)
def correlate(
    windows: xr.Dataset,
    max_lag: Duration,
    method: str = "amplitude",
    every: Duration | None = None,
) -> xr.Dataset:
    """Cross-correlate every component of every pair of stations, and stack over the windows.

    This is where lazy windows are read and processed, a few at a time.

    Parameters
    ----------
    max_lag
        The largest lag, in seconds or as a string. It must be shorter than a window.
    method
        "amplitude": C(τ) = Σ source(t) receiver(t + τ).
    every
        Make one stack for each span of this length, such as "1d", counted from the first midnight
        UTC. A window belongs to the span in which it starts.

    Returns
    -------
    Correlations. The station whose code sorts first is the source, and a wave from source to
    receiver has positive lag. Each window is scaled to unit energy (the horizontals together), so
    the stack is a mean correlation coefficient that no station's gain can change. `count` is the
    number of windows in it; where that is 0, the correlation is NaN and `status` says why.
    """
    check.choice("method", method, _METHODS)
    rate, samples = sampling_rate(windows, "time"), windows.sizes["time"]
    lags = _lag_samples(max_lag, rate, samples)
    order = _station_order(windows)
    starts, members = _spans(windows.window.values, every, samples / rate)
    source, receiver = np.triu_indices(order.size, 1)
    letters = windows.component.values
    shape = (len(members), source.size, letters.size**2)

    correlation = np.empty((*shape, 2 * lags + 1), np.float32)
    count = np.zeros(shape, np.int32)
    status = np.empty(windows.waveform.shape[:-1], np.int8)
    arrays = lazy_arrays(windows, signal.unit_energy, keeps_units=False)
    with progress_bar(len(status), "correlating", "window") as bar:
        for span, indices in enumerate(members):
            spectra = signal.CrossSpectra(order.size, letters.size, samples, lags)
            for batch in _batches(indices, arrays[0]):
                waveform, status[batch] = _load(arrays, batch, order)
                spectra.add(waveform)
                del waveform  # before the next batch is read
                bar.update(batch.size)
            spectra.invert(correlation[span])
            count[span] = _common(status[indices] == WindowStatus.OK, source, receiver)
    correlation /= np.where(count > 0, count, np.nan).astype(np.float32)[..., None]

    codes, position = windows.station.values[order].astype(str), _positions(windows)[order]
    coordinates = pair_coordinates(
        codes[source], codes[receiver], position[source], position[receiver]
    )
    coordinates["component"] = np.array([f"{a}{b}" for a in letters for b in letters])
    coordinates["lag"] = np.arange(-lags, lags + 1) / rate
    reasons = _reasons(count, status, source, receiver)
    _warn_of_empty_pairs(coordinates["pair"], reasons, status)
    variables = {"correlation": correlation, "count": count, "status": reasons}
    if starts is None:
        variables = {name: values[0] for name, values in variables.items()}
    else:
        coordinates["window"] = starts
    result = CORRELATIONS.build(variables, coordinates)
    if left_out := WindowStatus.summary(status):
        result["count"].attrs["comment"] = f"left out of {status.size} channel windows: {left_out}"
    return result


def _lag_samples(max_lag: Duration, rate: float, samples: int) -> int:
    seconds = check.seconds("max_lag", max_lag)
    lags = int(seconds * rate + 1e-6)
    if not 1 <= lags < samples:
        raise ParameterError(
            f"max_lag must be between {1 / rate:g} and {(samples - 1) / rate:g} s for windows of "
            f"{samples / rate:g} s at {rate:g} Hz; got {seconds:g} s."
        )
    return lags


def _station_order(windows: xr.Dataset) -> Array:
    codes, order, repeats = np.unique(
        windows.station.values.astype(str), return_index=True, return_counts=True
    )
    if repeats.max() > 1:
        raise DataError(f"The station {codes[repeats.argmax()]} appears twice; keep one of them.")
    if codes.size < 2:
        raise DataError(f"correlate needs two stations or more, but there is only {codes[0]}.")
    return order


def _positions(windows: xr.Dataset) -> Array:
    unknown = np.full(windows.sizes["station"], np.nan)
    names = ("latitude", "longitude", "elevation")
    return np.column_stack(
        [np.broadcast_to(windows.coords.get(name, unknown), unknown.shape) for name in names]
    )


def _spans(times: Array, every: Duration | None, length: float) -> tuple[Array | None, list[Array]]:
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
        if stop < indices.size and chunk[start] < chunk[stop]:
            stop = int(np.searchsorted(chunk, chunk[stop]))
        yield indices[start:stop]
        start = stop


def _load(arrays: tuple[Any, Any], batch: Array, order: Array) -> tuple[Array, Array]:
    contiguous = batch[-1] - batch[0] + 1 == batch.size
    selection = slice(batch[0], batch[-1] + 1) if contiguous else batch
    waveform, status = compute(*(array[selection] for array in arrays))
    if np.any(np.diff(order) < 0):
        waveform, status = waveform[:, order], status[:, order]
    waveform[status != WindowStatus.OK] = 0
    return waveform, status


def _common(flags: Array, source: Array, receiver: Array) -> Array:
    """In how many windows a flag of (window, station, component) is set at both ends."""
    _, stations, components = flags.shape
    flat = flags.reshape(len(flags), -1).astype(np.float32)
    both = (flat.T @ flat).reshape(stations, components, stations, components)
    return both[source, :, receiver].reshape(source.size, -1)


def _reasons(count: Array, status: Array, source: Array, receiver: Array) -> Array:
    recorded = (status != WindowStatus.NO_DATA).any(axis=0, keepdims=True)
    # A station with no data at all is silent, not short of a component.
    recorded |= ~recorded.any(axis=-1, keepdims=True)
    reason = np.where(
        _common(recorded, source, receiver) > 0,
        CorrelationStatus.NO_COMMON_WINDOWS,
        CorrelationStatus.MISSING_COMPONENT,
    )
    return np.where(count > 0, CorrelationStatus.OK, reason).astype(np.int8)


def _warn_of_empty_pairs(pairs: Array, reasons: Array, status: Array) -> None:
    unmatched = (reasons == CorrelationStatus.NO_COMMON_WINDOWS).all(axis=0).any(axis=-1)
    if unmatched.any():
        warn(
            f"{unmatched.sum()} of {pairs.size} pairs, such as {pairs[unmatched][0]}, have no "
            "usable window in common on one component or more, which is therefore NaN. Left out "
            f"of {status.size} channel windows: {WindowStatus.summary(status) or 'none'}."
        )
