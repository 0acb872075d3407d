"""The compiled loops of phase correlation."""

import numpy as np

from xseis.core import Array, finite_kernel, inlined, kernel

#: Samples that stay in the first-level cache while every lag passes over them.
_BLOCK = 1024
#: Floats in a vector register.
_ALIGNED = 8
_TINY = np.float32(1e-12)


@finite_kernel
def phasors(analytic: Array, recorded: Array, halved: bool) -> Array:
    """The rows cos φ and sin φ of an analytic signal's two rows, and zeros in its gaps.

    With `halved`, they are those of φ/2, up to a common sign.
    """
    out = np.empty(analytic.shape, np.float32)
    for i in range(analytic.shape[1]):
        x, y = np.float64(analytic[0, i]), np.float64(analytic[1, i])
        if x == 0 and y == 0:
            x = np.float64(1)
        if halved:
            # Both bisect the angle; each cancels badly in the other's half-plane.
            length = np.sqrt(x * x + y * y)
            x, y = (length + x, y) if x >= 0 else (y, length - x)
        scale = recorded[i] / np.sqrt(x * x + y * y)
        out[0, i], out[1, i] = x * scale, y * scale
    return out


@finite_kernel
def agreement(early: Array, late: Array, first: int, last: int) -> Array:
    """Σ |cos(Δφ/2)| − |sin(Δφ/2)| at the lags `first` to `last`, from halved phasors."""
    lags = last - first + 1
    reach = -(-lags // (4 * _ALIGNED)) * 4 * _ALIGNED
    out, slope, weight = np.zeros(reach), np.empty(_BLOCK, np.float32), np.empty(_BLOCK, np.float32)
    c, d = np.empty(_BLOCK + reach, np.float32), np.empty(_BLOCK + reach, np.float32)
    for start in range(0, early.shape[1], _BLOCK):
        a, b = early[0, start : start + _BLOCK], early[1, start : start + _BLOCK]
        for i in range(a.size):
            divisor = a[i] if abs(a[i]) > _TINY else _TINY
            slope[i], weight[i] = b[i] / divisor, abs(divisor) * (a[i] != 0 or b[i] != 0)
        # Lags that are whole vectors apart read one aligned copy, and four share each `early`.
        for shift in range(_ALIGNED):
            _copy_from(late[0], start + first + shift, c)
            _copy_from(late[1], start + first + shift, d)
            for lag in range(0, reach, 4 * _ALIGNED):
                t0 = t1 = t2 = t3 = np.float32(0)
                for i in range(a.size):
                    t0 += weight[i] * _summand(slope[i], c, d, i + lag)
                    t1 += weight[i] * _summand(slope[i], c, d, i + lag + _ALIGNED)
                    t2 += weight[i] * _summand(slope[i], c, d, i + lag + 2 * _ALIGNED)
                    t3 += weight[i] * _summand(slope[i], c, d, i + lag + 3 * _ALIGNED)
                for k, total in enumerate((t0, t1, t2, t3)):
                    out[shift + lag + k * _ALIGNED] += total
    return out[:lags]


@inlined
def _summand(slope: float, cosines: Array, sines: Array, at: int) -> float:
    """|ac + bd| − |ad − bc| over |a|, which saves two multiplications. `slope` is b / a."""
    c, d = cosines[np.uint64(at)], sines[np.uint64(at)]
    return abs(c + slope * d) - abs(d - slope * c)


@kernel
def _copy_from(x: Array, first: int, out: Array) -> None:
    """With zeros beyond the record, which add nothing."""
    out[:] = 0
    given, part = x[max(first, 0) :], out[max(-first, 0) :]
    for i in range(min(given.size, part.size)):
        part[i] = given[i]
