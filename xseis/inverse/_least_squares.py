"""One linear problem: minimise |Am - d|² + damping·|Lm|²."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg, lsqr, splu, spsolve

from xseis.core import Array

_MOST_DENSE_UNKNOWNS = 2500
_MOST_DENSE_ENTRIES = 10_000_000
_SAMPLES = 48
_SUBSPACE = 10


@dataclass(frozen=True)
class LeastSquares:
    """A, d, L and the damping. L is invertible; A and L are both dense or both sparse."""

    matrix: Any
    data: Array
    regulariser: Any
    damping: float = 1.0

    def objective(self, model: Array) -> float:
        return float(np.sum(self._residual(model) ** 2))

    def lsqr(self, start: Array) -> Array:
        """The minimum, by LSQR (Paige & Saunders 1982) on Lm, for which it converges fastest.

        A small problem needs its normal equations for the posterior anyway, and starts from them.
        """
        if len(start) <= _MOST_DENSE_UNKNOWNS:
            start = self.direct()
        stacked = self._whitened
        step = lsqr(stacked, self._residual(start), atol=1e-5, btol=1e-5)[0]
        return start + self._factors.solve(step)

    def subspace(self, start: Array) -> Array:
        """The minimum over the gradient at `start` and its images under the Hessian.

        This is one step of the subspace method of Kennett, Sambridge & Williamson (1988).
        """
        stacked, residual = self._stacked, self._residual(start)
        basis, direction = np.empty((len(start), 0)), stacked.T @ residual
        for _ in range(min(_SUBSPACE, len(start))):
            new = direction - basis @ (basis.T @ direction)
            if np.linalg.norm(new) <= 1e-10 * np.linalg.norm(direction):
                break
            basis = np.column_stack([basis, new / np.linalg.norm(new)])
            direction = stacked.T @ (stacked @ basis[:, -1])
        return start + basis @ np.linalg.lstsq(stacked @ basis, residual)[0]

    def direct(self) -> Array:
        """The minimum, from the normal equations: for few unknowns."""
        return self._root @ (self._root.T @ (self.matrix.T @ self.data))

    def posterior(self) -> tuple[Array, Array]:
        """Each unknown's variance for data of unit variance, and each datum's leverage.

        The leverages sum to the number of unknowns that the data resolve. Both are exact for
        small problems, and estimated from seeded samples of the posterior for large ones.
        """
        root = samples = self._covariance_root
        if root.shape[1] > _SAMPLES and self.matrix.shape[0] * len(root) > _MOST_DENSE_ENTRIES:
            white = np.random.default_rng(0).standard_normal((root.shape[1], _SAMPLES))
            samples = root @ white / np.sqrt(_SAMPLES)
        return np.sum(root**2, axis=1), np.minimum(np.sum((self.matrix @ samples) ** 2, axis=1), 1)

    def resolution(self, *, diagonal: bool = True) -> Array:
        """The resolution matrix, whose rows are what each unknown averages; or its diagonal."""
        root = self._covariance_root
        seen = self.matrix.T @ self.matrix @ root
        return np.sum(root * seen, axis=1) if diagonal else root @ seen.T

    @cached_property
    def _covariance_root(self) -> Array:
        if self.matrix.shape[1] <= _MOST_DENSE_UNKNOWNS:
            return self._root
        return self._posterior_samples(np.random.default_rng(0))

    @cached_property
    def _stacked(self) -> Any:
        blocks = [self.matrix, np.sqrt(self.damping) * self.regulariser]
        return sparse.vstack(blocks, "csr") if sparse.issparse(self.matrix) else np.vstack(blocks)

    @cached_property
    def _root(self) -> Array:
        """S, for which SSᵀ is the inverse of the normal matrix."""
        normal = self._stacked.T @ self._stacked
        normal = normal.toarray() if sparse.issparse(normal) else normal
        normal += np.eye(len(normal)) * 1e-13 * np.trace(normal)  # for a damping of zero
        return linalg.lapack.dtrtri(linalg.cholesky(normal))[0]

    def _residual(self, model: Array) -> Array:
        return np.r_[self.data, np.zeros(self.regulariser.shape[0])] - self._stacked @ model

    @cached_property
    def _factors(self) -> Any:
        return splu(sparse.csc_array(self.regulariser))

    @cached_property
    def _whitened(self) -> Any:
        """The stacked matrix, acting on Lm."""

        def forward(values: Array) -> Array:
            return self._stacked @ self._factors.solve(values)

        def back(values: Array) -> Array:
            return self._factors.solve(self._stacked.T @ values, "T")

        return LinearOperator(self._stacked.shape, forward, back, forward, float, back)

    def _posterior_samples(self, rng: np.random.Generator) -> Array:
        stacked = self._whitened
        forcing = stacked.rmatmat(rng.standard_normal((stacked.shape[0], _SAMPLES)))

        def apply(block: Array) -> Array:
            return stacked.rmatmat(stacked.matmat(block.reshape(forcing.shape))).ravel()

        operator = LinearOperator((forcing.size, forcing.size), apply, dtype=float)
        solved, _ = cg(operator, forcing.ravel(), rtol=3e-3, maxiter=300)
        return self._factors.solve(solved.reshape(forcing.shape)) / np.sqrt(_SAMPLES)


def prior_spread(regulariser: Any) -> float:
    """How far the unknowns stray, rms, if Lm is white noise of unit variance."""
    white = np.random.default_rng(0).standard_normal((regulariser.shape[0], _SAMPLES))
    return float(np.sqrt(np.mean(spsolve(regulariser.tocsc(), white) ** 2)))


def grid_regulariser(shape: tuple[int, ...], reach: tuple[float, ...]) -> Any:
    """L for values on a grid: (1 - ℓ²∇²)m, with ℓ the `reach` in nodes along each axis.

    It stands for a Matérn prior in which values stay alike over about 2ℓ. Its columns have unit
    length inside the grid, so that the damping means the same at any reach; at 0, L is I.
    """
    size = int(np.prod(shape))
    operator = sparse.eye_array(size)
    for axis, (count, length) in enumerate(zip(shape, reach, strict=True)):
        if count > 1 and length > 0:
            step = sparse.eye_array(count - 1, count, k=1) - sparse.eye_array(count - 1, count)
            before, after = (int(np.prod(part)) for part in (shape[:axis], shape[axis + 1 :]))
            along = sparse.kron(sparse.eye_array(before), length**2 * (step.T @ step))
            operator = operator + sparse.kron(along, sparse.eye_array(after))
    return sparse.csr_array(operator / np.sqrt(operator.power(2).sum(axis=0).max()))
