"""An isotropic map and uniform azimuthal terms, solved for together."""

import numpy as np

from xseis.core import Array

from ._replay import Index, Replay

_ROUNDS, _CONVERGED = 5, 5e-4
_MOST_ANISOTROPY = 0.5


def without_isotropic(replay: Replay, index: Index, terms: Array) -> tuple[Array, Array]:
    """Each pair's velocity if the isotropic Earth were uniform; and how each term's error grows.

    `terms` (pair, term) starts with the constant. Each round divides the anisotropy found so far
    out of the paths, maps them, and fits what a map cannot absorb.
    """
    from scipy import sparse

    from xseis.inverse import LeastSquares

    corrected = np.full(len(terms), np.nan)
    if index not in replay.indices:
        return corrected, np.ones(terms.shape[1])
    have, (paths, lengths) = replay.have[:, *index], replay.paths(index)
    weights, terms = replay["weight"][have, *index], terms[have]
    # The maps' own damping was chosen with the anisotropy still in them.
    tomography = replay.tomography(None)
    shares = np.linalg.lstsq(weights[:, None] * terms, weights * np.log(paths.velocity), 1e-2)[0][
        1:
    ]
    for _ in range(_ROUNDS):
        factor = 1 + np.clip(terms[:, 1:] @ shares, -_MOST_ANISOTROPY, _MOST_ANISOTROPY)
        found, matrix = tomography.with_derivatives(
            paths._replace(velocity=paths.velocity / factor)
        )
        matrix = sparse.diags_array(weights) @ matrix
        predicted = lengths * factor / paths.velocity - found.residual

        change = -(weights * predicted / factor)[:, None] * terms[:, 1:]
        problems = (
            LeastSquares(matrix, each, tomography.prior, found.damping) for each in change.T
        )
        absorbed = matrix @ np.column_stack([each.solve().unknowns for each in problems])
        covariance = np.linalg.pinv(change.T @ (change - absorbed))
        step = covariance @ (change.T @ (weights * found.residual))
        shares = shares + step
        if np.abs(step).max() < _CONVERGED:
            break
    predicted -= absorbed @ step / weights
    corrected[have] = found.start_velocity * predicted * paths.velocity / lengths
    plain = np.maximum(np.diag(np.linalg.pinv(change.T @ change)), 1e-300)
    return corrected, np.r_[1, np.sqrt(np.maximum(np.diag(covariance) / plain, 1))]
