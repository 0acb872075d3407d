"""Damped least squares for problems too large to factorise, or to store."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator, lsqr

from xseis.core import Array


def damped_lsqr(
    operator: Any,
    data: Array,
    damping: float = 0.0,
    *,
    regulariser: Any = None,
    start: Array | None = None,
    iterations: int,
    tolerance: float = 1e-5,
) -> Array:
    """The m that minimises |Am - d|² + damping·|m|² + |Lm|², by LSQR (Paige & Saunders 1982).

    A is a matrix or a LinearOperator, and L a sparse matrix. The search sets out from `start`.
    """
    forward = aslinearoperator(operator)
    rows, unknowns = forward.shape
    if regulariser is None and start is None:
        stacked, damp = forward, np.sqrt(damping)
    else:  # SciPy's own damping would act on the step from `start`
        from scipy import sparse

        blocks = [] if regulariser is None else [regulariser]
        blocks += [np.sqrt(damping) * sparse.eye_array(unknowns)] if damping or not blocks else []
        prior, damp = sparse.vstack(blocks, "csr"), 0.0
        data = np.r_[data, np.zeros(prior.shape[0])]
        stacked = LinearOperator(
            (len(data), unknowns),
            lambda model: np.r_[forward.matvec(model), prior @ model],
            lambda values: forward.rmatvec(values[:rows]) + prior.T @ values[rows:],
            dtype=float,
        )
    return lsqr(stacked, data, damp, tolerance, tolerance, iter_lim=iterations, x0=start)[0]
