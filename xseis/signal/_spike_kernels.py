"""The compiled loop of iterative deconvolution."""

import numpy as np

from xseis.core import Array
from xseis.core._jit import inlined, kernel

#: Lags whose largest value is found together; only the winning block is searched again.
_BLOCK = 512


@inlined
def _size(value: np.float32) -> np.int32:
    """An integer that sorts as |value| does. Unlike floats, integers' maxima vectorise."""
    return np.int32(np.float32(value).view(np.int32) & np.int32(0x7FFFFFFF))


@inlined
def _subtract(residual: Array, pulse: Array, height: np.float32) -> np.int32:
    """Take `height` times `pulse` from `residual`, and return the size of what is then largest."""
    largest = np.int32(0)
    for i in range(residual.size):
        value = np.float32(residual[i] - height * pulse[i])
        residual[i] = value
        largest = max(largest, _size(value))
    return largest


@kernel
def spike_trains(cross: Array, auto: Array, most: int, least_gain: float) -> tuple[Array, Array]:
    """Spikes (record, component, lag) that explain each trace, and the energy that they explain.

    `cross` is a trace's correlation with its source, both of unit energy, and is used up. `auto`
    (record, 2 lags - 1) is the source's autocorrelation, with zero lag in the middle.
    """
    records, components, lags = cross.shape
    spikes = np.zeros(cross.shape, np.float32)
    explained = np.zeros((records, components))
    for record in range(records):
        for component in range(components):
            residual = cross[record, component]
            at, height = 0, np.float32(0)
            for _ in range(most):
                pulse = auto[record, lags - 1 - at :]
                largest, block = np.int32(-1), 0
                for start in range(0, lags, _BLOCK):
                    stop = min(start + _BLOCK, lags)
                    size = _subtract(residual[start:stop], pulse[start:stop], height)
                    if size > largest:
                        largest, block = size, start
                at = block
                while _size(residual[at]) != largest:
                    at += 1
                height = residual[at]
                spikes[record, component, at] += height
                explained[record, component] += height * height
                if not height * height > least_gain:
                    break
    return spikes, explained
