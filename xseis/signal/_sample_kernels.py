"""Single passes over float32 records, each of which would take NumPy several."""

import numpy as np

from xseis.core import Array, finite_kernel, kernel

#: Samples that are summed in float32, before the sum is carried on in float64.
_RUN = 1024
_STEPS, _ZERO = np.arange(_RUN, dtype=np.float32), np.float32(0)


@finite_kernel
def row_moments(x: Array) -> Array:
    """The mean of each row of three axes, and its sum of squares about that mean."""
    out = np.empty((2, x.shape[0], x.shape[1]))
    for at in np.ndindex(x.shape[:2]):
        row, total, squares = np.ascontiguousarray(x[at]), 0.0, 0.0
        level = np.float64(row[0])  # sums about this lose no digits to a large mean
        for i in range(row.size):
            total += row[i] - level
            squares += (row[i] - level) ** 2
        out[0][at], out[1][at] = level + total / row.size, max(squares - total**2 / row.size, 0)
    return out


@kernel
def shift_rows(x: Array, terms: Array) -> Array:
    """Each row of three axes less its first term, and times its second."""
    out = np.empty(x.shape, x.dtype)
    for at in np.ndindex(x.shape[:2]):
        given, row, mean, scale = np.ascontiguousarray(x[at]), out[at], terms[0][at], terms[1][at]
        for i in range(row.size):
            row[i] = (given[i] - mean) * scale
    return out


@kernel
def folded(x: Array) -> Array:
    """Each row's even samples, and then its odd ones backwards. Rows are of even length."""
    out, half = np.empty(x.shape, x.dtype), x.shape[1] // 2
    for row in range(len(x)):
        given, evens, odds = x[row], out[row, :half], out[row, half:]
        for i in range(half):
            evens[i], odds[np.uint64(half - 1 - i)] = given[2 * i], given[2 * i + 1]
    return out


@kernel
def unfolded(x: Array) -> Array:
    out, half = np.empty(x.shape, x.dtype), x.shape[1] // 2
    for row in range(len(x)):
        evens, odds, whole = x[row, :half], x[row, half:], out[row]
        for i in range(half):
            whole[2 * i], whole[2 * i + 1] = evens[i], odds[np.uint64(half - 1 - i)]
    return out


@kernel
def weigh_cosines(spectra: Array, turns: Array, gain: Array) -> None:
    """Once turned, a `folded` record's Fourier term holds two cosine terms: k, and the kth last."""
    for row in range(len(spectra)):
        spectra[row, 0] *= gain[0]
        terms, later, low = spectra[row, 1:], turns[1:], gain[1:]
        for k in range(terms.size):
            pair, high = terms[k] * later[k], gain[np.uint64(low.size - k)]
            weighed = np.complex64(complex(pair.real * low[k], pair.imag * high))
            terms[k] = weighed * later[k].conjugate()


@finite_kernel
def subtract_line(x: Array, weight: Array, solution: Array) -> None:
    """The line's mean and slope are `solution` times the weighted sums of x and of x × time.

    Time runs from -0.5 to 0.5.
    """
    level, tilt, step = 0.0, 0.0, 1 / x.size
    for first in range(0, x.size, _RUN):
        part, weights, total, moment = x[first : first + _RUN], weight[first:], _ZERO, _ZERO
        for i in range(part.size):
            total += weights[i] * part[i]
            moment += weights[i] * part[i] * _STEPS[i]
        level += float(total)
        tilt += float(moment * step + total * ((first + 0.5) * step - 0.5))
    mean = solution[0, 0] * level + solution[0, 1] * tilt
    slope = solution[1, 0] * level + solution[1, 1] * tilt
    for first in range(0, x.size, _RUN):
        part, rise = x[first : first + _RUN], np.float32(slope * step)
        start = np.float32(mean + slope * ((first + 0.5) * step - 0.5))
        for i in range(part.size):
            part[i] -= start + rise * _STEPS[i]


@kernel
def subtract_level(counts: Array, level: float, out: Array) -> None:
    for i in range(counts.size):
        out[i] = counts[i] - level


@kernel
def shortened(x: Array, limits: Array) -> Array:
    """Each vector of (window, two components, time), cut to its window's limit."""
    out = np.empty(x.shape, x.dtype)
    for at, limit in enumerate(limits):
        one, other = np.ascontiguousarray(x[at, 0]), np.ascontiguousarray(x[at, 1])
        first, second = out[at, 0], out[at, 1]
        for i in range(one.size):
            length = np.sqrt(one[i] * one[i] + other[i] * other[i])
            share = limit / length if length > limit else np.float32(1)
            first[i], second[i] = one[i] * share, other[i] * share
    return out


@kernel
def any_straight(counts: Array, size: int) -> bool:
    """Whether any aligned group of so many whole numbers lies on a line, but for rounding."""
    for first in range(0, counts.size - size + 1, size):
        for i in range(first, first + size - 2):
            at = np.uint64(i)
            before, here, after = counts[at], counts[at + np.uint64(1)], counts[at + np.uint64(2)]
            if abs(before - 2 * here + after) > 1:
                break
        else:
            return True
    return False


@kernel
def most_at_an_extreme(counts: Array) -> int:
    """How often the least value occurs or the greatest, whichever is more."""
    low = high = counts[0]
    for i in range(counts.size):
        low, high = min(low, counts[i]), max(high, counts[i])
    lows = highs = np.int32(0)
    for i in range(counts.size):
        lows, highs = np.int32(lows + (counts[i] == low)), np.int32(highs + (counts[i] == high))
    return int(max(lows, highs))
