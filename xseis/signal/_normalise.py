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
    limit = factor * np.sqrt(_energy(x) / x.shape[-1])
    if x.shape[-2] == 1:
        return np.clip(x, -limit, limit)
    return x * _ratio(limit, np.maximum(_length(x), limit))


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
    centred = x - x.mean(axis=-1, keepdims=True)
    centred *= _ratio(np.float32(1), np.sqrt(_energy(centred)))
    return centred


def has_transient(x: Array, ratio: float) -> Array:
    """Whether one third has over `ratio` times the standard deviation of both the others."""
    thirds = [part.var(axis=-1).sum(axis=-1) for part in np.array_split(x, 3, axis=-1)]
    _, second, largest = np.sort(thirds, axis=0)
    return largest > ratio**2 * second


def _length(x: Array) -> Array:
    if x.shape[-2] == 1:
        return np.abs(x)
    return np.sqrt(np.einsum("...ct,...ct->...t", x, x))[..., None, :]


def _energy(x: Array) -> Array:
    """The sum of squares, averaged over the components that are present."""
    each = np.square(x).sum(axis=-1, keepdims=True)
    present = (each > 0).sum(axis=-2, keepdims=True, dtype=x.dtype)
    return _ratio(each.sum(axis=-2, keepdims=True), present)


def _audible(length: Array) -> Array:
    return length > _SILENT * length.mean(axis=-1, keepdims=True)


def _ratio(top: Array | np.floating, bottom: Array) -> Array:
    return top / np.where(bottom > 0, bottom, np.inf)
