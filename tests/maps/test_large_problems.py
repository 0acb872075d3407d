import numpy as np
import pytest
from scipy import sparse

from xseis.inverse import LeastSquares, Prior, _least_squares, grid_regulariser, prior_spread


@pytest.mark.parametrize("reach", [(0, 3, 1.5), (0, 0, 0)])
def test_the_route_for_many_unknowns_matches_a_dense_inverse(monkeypatch, reach):
    monkeypatch.setattr(_least_squares, "_MOST_DENSE_UNKNOWNS", 0)
    monkeypatch.setattr(_least_squares, "_COSINES", 40)
    rng = np.random.default_rng(0)
    regulariser = grid_regulariser((1, 20, 15), reach)
    matrix = sparse.coo_array(rng.random((200, 300)) * (rng.random((200, 300)) < 0.05))
    data = rng.normal(size=200)
    problem = LeastSquares(matrix.tocsr(), data, Prior(regulariser), 0.3)

    prior, dense = (regulariser.T @ regulariser).toarray(), matrix.toarray()
    covariance = np.linalg.inv(dense.T @ dense + 0.3 * prior)
    np.testing.assert_allclose(problem.solve().unknowns, covariance @ dense.T @ data, atol=0.01)
    variance, leverage = problem.posterior()
    assert np.mean(variance / np.diag(covariance)) == pytest.approx(1, abs=0.05)
    resolved = np.trace(covariance @ dense.T @ dense)
    assert leverage.sum() == pytest.approx(resolved, rel=0.07)
    assert problem.resolution().sum() == pytest.approx(resolved, rel=0.07)
    assert prior_spread(regulariser) ** 2 == pytest.approx(np.diag(np.linalg.inv(prior)).mean())
