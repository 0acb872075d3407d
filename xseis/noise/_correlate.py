"""From windows to stacked cross-correlations."""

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
    WindowStatus,
    pair_coordinates,
    verb,
    warn,
)

from ._phase_pairs import PhasePairs
from ._stream import Stream, phase_power


@verb(WINDOWS)
def correlate(
    windows: xr.Dataset,
    max_lag: Duration,
    method: str = "amplitude",
    every: Duration | None = None,
    *,
    power: int = 1,
) -> xr.Dataset:
    """Cross-correlate every component of every pair of stations, and stack over the windows.

    This is where lazy windows are read and processed, a few at a time.

    Parameters
    ----------
    max_lag
        The largest lag, in seconds or as a string. It must be shorter than a window.
    method
        "amplitude": C(τ) = Σ source(t) receiver(t + τ). "phase": the mean agreement of their
        instantaneous phases, as in `autocorrelate`. That is not linear in the motion, so N and E
        are turned to R and T for each pair beforehand, and `rotate` has nothing left to do.
    every
        Make one stack for each span of this length, such as "1d", counted from the first midnight
        UTC. A window belongs to the span in which it starts.
    power
        Of the phase method: 1, or 2, which is much faster.

    Returns
    -------
    Correlations. The station whose code sorts first is the source, and a wave from source to
    receiver has positive lag. Each window is scaled to unit energy (the horizontals together), so
    the stack is a mean correlation coefficient that no station's gain can change. `count` is the
    number of windows in it; where that is 0, the correlation is NaN and `status` says why.
    """
    exponent = phase_power(method, power)
    stream, order = Stream(windows, max_lag, every), _station_order(windows)
    source, receiver = np.triu_indices(order.size, 1)
    codes, position = windows.station.values[order].astype(str), _positions(windows)[order]
    coordinates = pair_coordinates(
        codes[source], codes[receiver], position[source], position[receiver]
    )
    letters = [str(letter) for letter in windows.component.values]
    shape = (len(stream.members), source.size, len(letters) ** 2)
    total, count = np.zeros((*shape, 2 * stream.lags + 1), np.float32), np.zeros(shape, np.int32)

    if exponent is None:
        _sum_amplitudes(stream, order, total, count)
        recorded, unplaced = stream.recorded(), np.zeros(shape[1:], bool)
    else:
        pairs = PhasePairs(letters, coordinates["azimuth"], coordinates["back_azimuth"], exponent)
        pairs.sum(stream, order, total, count)
        letters, recorded, unplaced = pairs.letters, pairs.whole(stream.recorded()), pairs.unplaced
    why = np.select(
        [_common(recorded[None], source, receiver) == 0, unplaced],
        [CorrelationStatus.MISSING_COMPONENT, CorrelationStatus.NO_POSITION],
        CorrelationStatus.NO_COMMON_WINDOWS,
    )
    empty = (count == 0).all(axis=0) & (why == CorrelationStatus.NO_COMMON_WINDOWS)
    _warn_of_empty_pairs(coordinates["pair"], empty.any(axis=-1), stream)
    coordinates["component"] = np.array([f"{a}{b}" for a in letters for b in letters])
    coordinates["lag"] = np.arange(-stream.lags, stream.lags + 1) / stream.rate
    return stream.build(CORRELATIONS, total, count, why, coordinates)


def _sum_amplitudes(stream: Stream, order: Array, total: Array, count: Array) -> None:
    source, receiver = np.triu_indices(order.size, 1)
    for span, batches in enumerate(stream.stacks(signal.unit_energy, order)):
        spectra = signal.CrossSpectra(
            order.size, stream.status.shape[-1], stream.samples, stream.lags
        )
        for _, waveform in batches:
            spectra.add(waveform)
            del waveform  # before the next batch is read
        spectra.invert(total[span])
        usable = stream.status[stream.members[span]] == WindowStatus.OK
        count[span] = _common(usable, source, receiver)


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


def _common(flags: Array, source: Array, receiver: Array) -> Array:
    """In how many windows a flag of (window, station, component) is set at both ends."""
    _, stations, components = flags.shape
    flat = flags.reshape(len(flags), -1).astype(np.float32)
    both = (flat.T @ flat).reshape(stations, components, stations, components)
    return both[source, :, receiver].reshape(source.size, -1)


def _warn_of_empty_pairs(pairs: Array, empty: Array, stream: Stream) -> None:
    if empty.any():
        warn(
            f"{empty.sum()} of {pairs.size} pairs, such as {pairs[empty][0]}, have no usable "
            "window in common on one component or more, which is therefore NaN. "
            f"Left out {stream.left_out()}."
        )
