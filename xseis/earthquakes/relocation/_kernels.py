"""Sums over millions of links, without arrays of that length in between."""

import numpy as np

from xseis.core import Array, inlined, kernel


@inlined
def _mean_row(design: Array, first: int, second: int, out: Array) -> None:
    other = second if second < len(design) else first
    for column in range(len(out)):
        out[column] = 0.5 * (design[first, column] + design[other, column])


@kernel
def pair_normals(
    design: Array, first: Array, second: Array, owner: Array, squares: Array, owners: int
) -> Array:
    """Each owner's sum of w² g gᵀ over its links, g being the mean of their two paths' rows."""
    width = design.shape[1]
    blocks, mean = np.zeros((owners, width, width)), np.empty(width)
    for link in range(len(first)):
        _mean_row(design, first[link], second[link], mean)
        for row in range(width):
            for column in range(width):
                blocks[owner[link], row, column] += squares[link] * mean[row] * mean[column]
    return blocks


@kernel
def pair_sums(
    design: Array, first: Array, second: Array, owner: Array, values: Array, owners: int
) -> Array:
    """Each owner's sum of g times its links' values."""
    sums, mean = np.zeros((owners, design.shape[1])), np.empty(design.shape[1])
    for link in range(len(first)):
        _mean_row(design, first[link], second[link], mean)
        for column in range(len(mean)):
            sums[owner[link], column] += values[link] * mean[column]
    return sums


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
