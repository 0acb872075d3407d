"""Products and stacks of dense matrices, sparse ones and operators that are never stored."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from xseis.core import Array

Pass = Callable[[Array], Array]


def operator(shape: tuple[int, int], forward: Pass, adjoint: Pass) -> Any:
    """The matrix whose products with a vector these are."""
    return LinearOperator(
        shape, lambda x: forward(x.ravel()), lambda y: adjoint(y.ravel()), dtype=float
    )


def is_stored(*matrices: Any) -> bool:
    return not any(isinstance(each, LinearOperator) for each in matrices)


def product(left: Any, right: Any) -> Any:
    if is_stored(left, right):
        return left @ right
    last, first = left.T, right.T
    shape = left.shape[0], right.shape[1]
    return operator(shape, lambda x: left @ (right @ x), lambda y: first @ (last @ y))


def weighted(weights: Array, matrix: Any) -> Any:
    if isinstance(matrix, np.ndarray):
        return weights[:, None] * matrix
    return product(sparse.diags_array(weights), matrix)


def stack(blocks: Sequence[Any]) -> Any:
    """One above the other."""
    if all(isinstance(each, np.ndarray) for each in blocks):
        return np.vstack(blocks)
    if is_stored(*blocks):
        return sparse.vstack([sparse.csr_array(each) for each in blocks], "csr")
    ends, turned = np.cumsum([each.shape[0] for each in blocks]), [each.T for each in blocks]
    return operator(
        (ends[-1], blocks[0].shape[1]),
        lambda x: np.concatenate([each @ x for each in blocks]),
        lambda y: sum(a @ b for a, b in zip(turned, np.split(y, ends[:-1]), strict=True)),
    )
