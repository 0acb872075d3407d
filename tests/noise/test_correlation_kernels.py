"""The compiled sums against their definitions, in float64."""

import itertools
import os
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import correlate

from xseis import signal
from xseis.signal import _correlate


def check_sums(batches, ends, lags):
    for transforms in ("xseis", "scipy"):
        with mock.patch.dict(os.environ, XSEIS_FFT=transforms):
            check_sums_once(batches, ends, lags)


def check_sums_once(batches, ends, lags):
    _, _, n, samples = batches[0].shape
    spectra = signal.CrossSpectra(ends, n, samples, lags)
    for batch in batches:
        spectra.add(signal.unit_energy(batch))
    found = np.empty((ends.shape[1], n * n, 2 * lags + 1), np.float32)
    spectra.invert(found)
    x = signal.unit_energy(np.concatenate(batches)).astype(float)
    for (row, (a, b)), i, j in itertools.product(enumerate(ends.T), range(n), range(n)):
        whole = np.mean([correlate(each[b, j], each[a, i]) for each in x], axis=0)
        expected = whole[samples - 1 - lags : samples + lags]
        assert_allclose(found[row, i * n + j] / len(x), expected, atol=1e-6)


def noise(shape, top, seed=0):
    """Whitened up to `top` cycles a sample, and partly the same everywhere."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=shape) + rng.normal(size=shape[-1])
    return signal.whiten(x.astype("f4"), 1, top / 8, top, 0)


@given(
    n=st.integers(1, 3),
    pairs=st.lists(st.permutations(range(4)), min_size=1, max_size=4),
    top=st.sampled_from([0.01, 0.04, 0.07, 0.1, 0.15, 0.45]),
    samples=st.integers(3000, 9000),
    lags=st.integers(1, 2999),
)
@example(n=1, pairs=[(0, 1), (1, 2)], top=0.01, samples=9000, lags=2000)
def test_any_pairs_in_any_band_give_the_linear_correlation(n, pairs, top, samples, lags):
    ends = np.array(pairs)[:, :2].T
    check_sums([noise((1, ends.max() + 1, n, samples), top)], ends, lags)


@pytest.mark.parametrize("slab", [1, 2**28])
def test_the_band_may_change_between_batches_and_stations(slab, monkeypatch):
    monkeypatch.setattr(_correlate, "_SLAB_BYTES", slab)
    shapes = [(2, 0.05), (2, 0.4), (2, 0.1), (2, 0.03), (1, 0.06)]
    batches = [noise((size, 4, 2, 8000), top, seed) for seed, (size, top) in enumerate(shapes)]
    batches[0][:, 0] = batches[1][:, 0]  # a broad source that is no receiver
    batches[2][:, 2] = batches[3][:, 2]
    batches[3][:, 1] = 0
    check_sums(batches, np.array(np.triu_indices(4, 1)), 400)


@given(samples=st.integers(80, 2500), first=st.integers(-70, 0), last=st.integers(0, 70))
def test_phase_agreement_at_any_lags(samples, first, last):
    analytic = np.random.default_rng(0).normal(size=(2, 2, samples)).astype("f4")
    analytic[:, 0, ::7] = analytic[:, 1, ::5] = 0  # phases along the axes divide by zero
    recorded = np.ones(samples, bool)
    early, late = (signal.phases(each, recorded, 1, 70) for each in analytic)
    one, other = np.arctan2(analytic[:, 1], analytic[:, 0], dtype=float)
    halves = [
        (other[max(lag, 0) :][: samples - abs(lag)] - one[max(-lag, 0) :][: samples - abs(lag)]) / 2
        for lag in range(first, last + 1)
    ]
    expected = [np.mean(abs(np.cos(half)) - abs(np.sin(half))) for half in halves]
    assert_allclose(signal.phase_correlation(early, late, first, last), expected, atol=1e-6)
