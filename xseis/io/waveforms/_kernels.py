"""The compiled loop that applies a response."""

import numpy as np

from xseis.core import Array, kernel


@kernel
def interpolated(x: Array, bounds: Array, known: Array, values: Array) -> Array:
    """Linear between the `known` points, which fall at `bounds` of a rising `x`; zero beyond."""
    out = np.zeros(x.size, np.complex64)
    for j in range(known.size - 1):
        origin, first = known[j], values[j]
        slope = (values[j + 1] - first) / (known[j + 1] - origin)
        given, part = x[bounds[j] : bounds[j + 1]], out[bounds[j] : bounds[j + 1]]
        for i in range(given.size):
            along = given[i] - origin
            part[i] = complex(first.real + slope.real * along, first.imag + slope.imag * along)
    return out
