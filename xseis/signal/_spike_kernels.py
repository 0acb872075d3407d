"""The compiled loop of iterative deconvolution."""

import numpy as np

from xseis.core import Array, inlined, kernel

#: Lags whose largest value is found together; only the winning block is searched again.
_BLOCK = 128


@inlined
def _size(value: np.float32) -> np.int32:
    """An integer that sorts as |value| does. Unlike floats, integers' maxima vectorise."""
    return np.int32(np.float32(value).view(np.int32) & np.int32(0x7FFFFFFF))


@inlined
def _subtract(
    target: Array, start: int, shape: Array, offset: int, count: int, height: np.float32
) -> np.int32:
    """Take `height` times a stretch of `shape` from `target`; return the largest size left."""
    largest = np.int32(0)
    for i in range(count):  # unsigned indices need no check for wrapping round
        value = np.float32(target[np.uint64(start + i)] - height * shape[np.uint64(offset + i)])
        target[np.uint64(start + i)] = value
        largest = max(largest, _size(value))
    return largest


@kernel
def pulse_trains(
    cross: Array, auto: Array, most: int, least_gain: float, pulse: Array, trains: Array
) -> Array:
    """Add to `trains` a `pulse` for each spike that explains a trace. Returns the energy explained.

    `cross` (record, component, lag) is a trace's correlation with its source, both of unit energy,
    and is used up. `auto` (record, 2 lags - 1) is the source's autocorrelation. It and `pulse` have
    zero lag in the middle. `trains` ends at the last lag.
    """
    records, components, lags = cross.shape
    samples, whole = trains.shape[2], lags - lags % _BLOCK
    explained = np.empty((records, components))
    for record in range(records):
        for component in range(components):
            residual, echo, train = (
                cross[record, component],
                auto[record],
                trains[record, component],
            )
            at, height, total = 0, np.float32(0), 0.0
            for _ in range(most):
                largest, block, shift = np.int32(-1), 0, lags - 1 - at
                for start in range(0, whole, _BLOCK):
                    size = _subtract(residual, start, echo, shift + start, _BLOCK, height)
                    block, largest = (start if size > largest else block), max(size, largest)
                size = _subtract(residual, whole, echo, shift + whole, lags - whole, height)
                at, largest = (whole if size > largest else block), max(size, largest)
                while _size(residual[np.uint64(at)]) != largest:
                    at += 1
                height = residual[at]
                total += height * height
                begin = at + samples - lags - len(pulse) // 2
                first, last = max(begin, 0), min(begin + len(pulse), samples)
                _subtract(train, first, pulse, first - begin, last - first, -height)
                if not height * height > least_gain:
                    break
            explained[record, component] = total
    return explained
