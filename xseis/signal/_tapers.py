"""Smooth ends, smooth gaps and no trend: what a record needs before a Fourier transform."""

import functools

import numpy as np

from xseis.core import Array


def rise(x: Array, start: float, end: float) -> Array:
    """A half cosine from 0 at `start` to 1 at `end`, and constant beyond. `end` may be lower."""
    return np.sin(np.pi / 2 * np.clip((x - start) / (end - start), 0, 1)) ** 2


@functools.lru_cache(maxsize=32)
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


def slice_if_possible(indices: Array) -> Array | slice:
    """Indices that follow on as a slice, which selects without copying."""
    return slice(indices[0], indices[-1] + 1) if np.all(np.diff(indices) == 1) else indices


def fill_gaps(x: Array, valid: Array, ease: int) -> None:
    """Set gaps to zero in place, leaving the samples beside them without a step.

    A step at the same moment at two stations would correlate at zero lag. So each side is
    mirrored into the gap and fades over `ease` samples, which adds little to any band.
    """
    gaps = runs(~valid)
    for start, stop in gaps:
        x[start:stop] = 0
    for start, stop in gaps:
        fade = ramp(min(ease, stop - start))[::-1]
        before, after = x[:start][::-1][: fade.size], x[stop:][: fade.size]
        x[start:][: before.size] += before * fade[: before.size]
        x[:stop][::-1][: after.size] += after * fade[: after.size]


def remove_trend(x: Array, valid: Array) -> None:
    """Subtract the line through the valid samples, in place. The others must be zero.

    The fit is weighted towards the middle, or a plain sinusoid would seem to have a slope.
    """
    from ._sample_kernels import subtract_line

    span = slice(valid.argmax(), valid.tobytes().rfind(1) + 1)  # sooner than a reversed argmax
    x, valid = x[span], valid[span]
    weight, solution = _trend_basis(x.size)
    subtract_line(x, weight, solution if valid.all() else _line_solution(weight * valid))


@functools.lru_cache(maxsize=4)
def _trend_basis(size: int) -> tuple[Array, Array]:
    weight = (np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2).astype(np.float32)
    return weight, _line_solution(weight)


def _line_solution(weight: Array) -> Array:
    time = (np.arange(weight.size) + 0.5) / weight.size - 0.5
    # No products of vectors, for which BLAS would start threads inside those that read windows.
    total, first, second = weight.sum(dtype=float), (weight * time).sum(), (weight * time**2).sum()
    return np.linalg.lstsq([[total, first], [first, second]], np.eye(2))[0]
