"""The compiled loops of phase correlation."""

import numpy as np

from xseis.core import Array
from xseis.core._jit import finite_kernel

#: Samples that stay in the first-level cache while every lag passes over them.
_BLOCK = 2048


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
    samples = early.shape[1]
    out = np.zeros(last - first + 1)
    for start in range(0, samples, _BLOCK):
        for lag in range(first, last + 1):
            low, high = max(start, -lag), min(start + _BLOCK, samples, samples - lag)
            if high <= low:
                continue
            a, b = early[0, low:high], early[1, low:high]
            c, d = late[0, low + lag : high + lag], late[1, low + lag : high + lag]
            total = np.float32(0)
            for i in range(a.size):
                total += abs(a[i] * c[i] + b[i] * d[i]) - abs(a[i] * d[i] - b[i] * c[i])
            out[lag - first] += total
    return out
