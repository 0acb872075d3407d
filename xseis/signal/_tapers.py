"""Smooth ends, smooth gaps and no trend: what a record needs before a Fourier transform."""

import numpy as np

from xseis.core import Array

_TREND_BINS = 512


def rise(x: Array, start: float, end: float) -> Array:
    """A half cosine from 0 at `start` to 1 at `end`, and constant beyond. `end` may be lower."""
    return np.sin(np.pi / 2 * np.clip((x - start) / (end - start), 0, 1)) ** 2


def ramp(length: int) -> Array:
    """A rise from 0 to 1 with two continuous derivatives, so that it leaks little."""
    x = np.arange(1, length + 1) / (length + 1)
    return (x - np.sin(2 * np.pi * x) / (2 * np.pi)).astype(np.float32)


def taper_ends(x: Array, length: int) -> Array:
    """Bring both ends to zero over `length` samples, in place."""
    if length:
        weights = ramp(length)
        x[..., :length] *= weights
        x[..., -length:] *= weights[::-1]
    return x


def runs(mask: Array) -> Array:
    """The (start, stop) of each run of True.

    >>> runs(np.array([True, True, False, True])).tolist()
    [[0, 2], [3, 4]]
    """
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def fill_gaps(x: Array, valid: Array, ease: int) -> None:
    """Set gaps to zero in place, leaving the samples beside them without a step.

    A step at the same moment at two stations would correlate at zero lag.
    """
    for start, stop in runs(~valid):
        x[start:stop] = 0
        weights = ramp(min(ease, stop - start))
        if start > 0:
            x[start : start + weights.size] += x[start - 1] * weights[::-1]
        if stop < x.size:
            x[stop - weights.size : stop] += x[stop] * weights


def remove_trend(x: Array, valid: Array) -> None:
    """Subtract the line through the valid samples, in place. The others must be zero.

    The fit is weighted towards the middle, or a plain sinusoid would seem to have a slope.
    """
    first, stop = valid.argmax(), valid.size - valid[::-1].argmax()
    edges = np.unique(np.linspace(first, stop, _TREND_BINS + 1).astype(int))
    sums = np.add.reduceat(x[:stop], edges[:-1]).astype(float)
    counts = np.diff(edges)
    if not valid[first:stop].all():
        counts = np.add.reduceat(valid[:stop], edges[:-1], dtype=int)
    centres = (edges[:-1] + edges[1:] - 1) / 2
    weights = np.sin(np.pi * (centres + 0.5 - first) / (stop - first)) ** 2
    total = weights @ counts
    middle, mean = weights @ (counts * centres) / total, weights @ sums / total
    spread = weights @ (counts * (centres - middle) ** 2)
    slope = weights @ ((sums - mean * counts) * (centres - middle)) / spread if spread else 0.0
    line = np.arange(x.size, dtype=x.dtype)
    line *= float(slope)
    line += float(mean - slope * middle)
    x -= line
