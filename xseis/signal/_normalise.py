"""Amplitude normalisation of (..., component, time), by one weight for all the components.

The weight depends on the length of the vector alone, so it is the same in any rotated frame.
A missing component is a row of zeros.
"""

import numpy as np

from xseis.core import Array

#: Motion this far below the mean is the rounding error in a gap, and must not be amplified.
_SILENT = 1e-5


def clip(x: Array, factor: float) -> Array:
    """Shorten the vector to at most `factor` times the rms of a component."""
    means, squares = moments(x)
    limit = (factor * np.sqrt(_shared(means**2 + squares / x.shape[-1]))).astype(x.dtype)
    if x.shape[-2] == 1:
        return np.clip(x, -limit, limit)
    if x.shape[-2] > 2:
        return x * _ratio(limit, np.maximum(_length(x), limit))
    from ._sample_kernels import shortened

    return shortened(x.reshape(-1, *x.shape[-2:]), limit.ravel()).reshape(x.shape)


def one_bit(x: Array) -> Array:
    """The unit vector: for one component, the sign."""
    length = _length(x)
    return x / np.where(_audible(length), length, np.inf)


def running_mean(x: Array, guide: Array, half_width: int) -> Array:
    """Divide by the mean length of `guide` within `half_width` samples."""
    from scipy import ndimage

    mean = ndimage.uniform_filter1d(_length(guide), 2 * half_width + 1)
    return x / np.where(_audible(mean), mean, np.inf)


def unit_energy(x: Array) -> Array:
    """Without its mean, and scaled so that a component's squares sum to 1 on average."""
    means, squares = moments(x)
    return shifted(x, means, _ratio(np.float32(1), np.sqrt(_shared(squares))))


def has_transient(x: Array, ratio: float) -> Array:
    """Whether one third has over `ratio` times the standard deviation of both the others."""
    parts = np.array_split(x, 3, axis=-1)
    thirds = [moments(part)[1].sum(axis=(-2, -1)) / part.shape[-1] for part in parts]
    _, second, largest = np.sort(thirds, axis=0)
    return largest > ratio**2 * second


def _length(x: Array) -> Array:
    if x.shape[-2] == 1:
        return np.abs(x)
    return np.sqrt(np.einsum("...ct,...ct->...t", x, x))[..., None, :]


def moments(x: Array) -> Array:
    """The mean of each record and its sum of squares about that, to broadcast against `x`."""
    from ._sample_kernels import row_moments

    return row_moments(x.reshape(-1, *x.shape[-2:])).reshape(2, *x.shape[:-1], 1)


def shifted(x: Array, means: Array, scale: Array | float = 1.0) -> Array:
    """(x - means) × scale, with one of each for a record."""
    from ._sample_kernels import shift_rows

    terms = np.empty((2, *x.shape[:-1], 1), x.dtype)
    terms[0], terms[1] = means, scale
    records = x.reshape(-1, *x.shape[-2:])
    return shift_rows(records, terms.reshape(2, *records.shape[:2])).reshape(x.shape)


def _shared(energy: Array) -> Array:
    """The average over the components that are present."""
    return _ratio(energy.sum(axis=-2, keepdims=True), (energy > 0).sum(axis=-2, keepdims=True))


def _audible(length: Array) -> Array:
    return length > _SILENT * length.mean(axis=-1, keepdims=True)


def _ratio(top: Array | np.floating, bottom: Array) -> Array:
    return top / np.where(bottom > 0, bottom, np.inf)
