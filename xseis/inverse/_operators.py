"""Products and stacks of dense matrices, sparse ones and operators that are never stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from xseis.core import Array


@dataclass(frozen=True)
class Operator:
    """A matrix known by its products. SciPy's solvers take it, and it nests at less cost."""

    shape: tuple[int, int]
    matvec: Callable[[Array], Array]
    rmatvec: Callable[[Array], Array]
    dtype = np.dtype(float)

    def __matmul__(self, values: Array) -> Array:
        return self.matvec(values)

    @property
    def T(self) -> "Operator":
        return Operator(self.shape[::-1], self.rmatvec, self.matvec)


def is_stored(*matrices: Any) -> bool:
    return not any(isinstance(each, Operator) for each in matrices)


def product(left: Any, right: Any) -> Any:
    if is_stored(left, right):
        return left @ right
    last, first = left.T, right.T
    shape = left.shape[0], right.shape[1]
    return Operator(shape, lambda x: left @ (right @ x), lambda y: first @ (last @ y))


def weighted(weights: Array, matrix: Any) -> Any:
    if isinstance(matrix, np.ndarray):
        return weights[:, None] * matrix
    if is_stored(matrix):
        return sparse.diags_array(weights) @ matrix
    return Operator(
        matrix.shape, lambda x: weights * (matrix @ x), lambda y: matrix.T @ (weights * y)
    )


def stack(blocks: Sequence[Any]) -> Any:
    """One above the other."""
    if all(isinstance(each, np.ndarray) for each in blocks):
        return np.concatenate(blocks)
    if is_stored(*blocks):
        return sparse.vstack([sparse.csr_array(each) for each in blocks], "csr")
    ends = np.cumsum([each.shape[0] for each in blocks]).tolist()
    turned = [
        (each.T, slice(end - each.shape[0], end)) for each, end in zip(blocks, ends, strict=True)
    ]
    return Operator(
        (ends[-1], blocks[0].shape[1]),
        lambda x: np.concatenate([each @ x for each in blocks]),
        lambda y: reduce(np.add, (each @ y[rows] for each, rows in turned)),
    )
