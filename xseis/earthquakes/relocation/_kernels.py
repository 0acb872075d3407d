"""Sums over millions of links, without arrays of that length in between."""

import numpy as np

from xseis.core import Array, kernel


@kernel
def couplings(
    design: Array, first: Array, second: Array, pair: Array, squares: Array, pairs: int
) -> Array:
    """Each pair's block of the normal matrix: minus the sum of w² g₁ g₂ᵀ over its links."""
    width = design.shape[1]
    blocks = np.zeros((pairs, width, width))
    for link in range(len(first)):
        if pair[link] >= 0:
            for row in range(width):
                factor = squares[link] * design[first[link], row]
                for column in range(width):
                    blocks[pair[link], row, column] -= factor * design[second[link], column]
    return blocks


@kernel
def gathered(first: Array, second: Array, values: Array, sign: float, paths: int) -> Array:
    """Each path's sum of its links' values, times `sign` where it is their second."""
    sums = np.zeros(paths + 1)
    for link in range(len(first)):
        sums[first[link]] += values[link]
        sums[second[link]] += sign * values[link]
    return sums[:paths]


@kernel
def subtracted(first: Array, second: Array, values: Array) -> Array:
    """Each link's first path's value, less that of its second if it has one."""
    result = np.empty(len(first))
    for link in range(len(first)):
        other = values[second[link]] if second[link] < len(values) else 0.0
        result[link] = values[first[link]] - other
    return result
