import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import hilbert
from stacks.substacks import LAG, daily, noisy, wavelets

import xseis
from xseis.core import CorrelationStatus
from xseis.noise import _substacks

METHODS = ("linear", "phase_weighted", "robust")


@pytest.mark.parametrize("method", METHODS)
def test_identical_sub_stacks_give_themselves(method):
    stack = noisy(noise=0, count=np.arange(1, 9)).seis.stack(method)
    assert_allclose(stack.correlation[:, 0], wavelets(stack.distance), atol=1e-12)
    assert (stack["count"] == 36).all()


@pytest.mark.parametrize("power", [0, 1, 2])
def test_two_phases_are_weighted_by_the_cosine_of_half_their_difference(power):
    envelope, turn = np.exp(-((LAG / 20) ** 2)), 1.0
    values = envelope * np.cos(np.pi * LAG + np.array([[turn], [-turn]]))
    stack = daily(values[:, None, None]).seis.stack("phase_weighted", power=power)
    expected = envelope * np.cos(np.pi * LAG) * np.cos(turn) ** (1 + power)
    assert_allclose(stack.correlation.squeeze(), expected, atol=1e-9)


def test_one_side_of_an_autocorrelation_has_the_phases_of_both():
    data = noisy(count=np.arange(1, 9)).seis.symmetrize()
    values, count = data.correlation.values, data["count"].values
    phasors = np.exp(1j * np.angle(hilbert(values[..., :-1])))
    expected = (
        np.average(values[..., :-1], 0, count) * np.abs(np.average(phasors, 0, count)) ** 2
    )[..., LAG[:-1] >= 0]
    auto = data.drop_vars("distance").rename(pair="station").sel(lag=slice(0, None))
    stack = auto.seis.stack("phase_weighted")
    assert stack.correlation.dims == ("station", "component", "lag")
    assert_allclose(stack.correlation[..., :-1], expected, atol=1e-9)
    assert_allclose(auto.seis.symmetrize().correlation, values)


@pytest.mark.parametrize("fault", ["glitch", "polarity", "clock"])
def test_a_robust_stack_ignores_a_spoilt_quarter(fault):
    data = noisy(days=12, noise=0.01)
    clean = data.isel(window=slice(3, None)).seis.stack().correlation
    bad = data.correlation.values[:3]
    bad[:] = {"glitch": bad + 1e3 * (LAG == 0), "polarity": -bad, "clock": np.roll(bad, 5, -1)}[
        fault
    ]
    assert abs(data.seis.stack().correlation - clean).max() > 0.4
    assert abs(data.seis.stack("robust").correlation - clean).max() < 0.01


def test_a_robust_stack_is_linear_without_outliers_however_short_some_sub_stacks_are():
    count = np.array([1, 1, 24, 24, 24, 24, 6, 24])
    data = noisy(noise=1 / np.sqrt(count)[:, None, None, None], count=count)
    xr.testing.assert_allclose(data.seis.stack("robust"), data.seis.stack())
    two = data.isel(window=[0, 1]).assign(count=("window", [1, 50]))
    xr.testing.assert_allclose(two.seis.stack("robust"), two.seis.stack())


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@given(
    count=st.lists(st.integers(0, 30), min_size=5, max_size=5).filter(any),
    order=st.permutations(range(5)),
    gain=st.sampled_from([1e-20, -1.0, 1e12]),
)
def test_order_gain_and_empty_sub_stacks_are_irrelevant(method, count, order, gain):
    data = noisy(days=5, distance=[30], count=count).sel(lag=slice(-20, 20))
    data.correlation[0] *= 9
    expected = data.isel(window=np.flatnonzero(count)).seis.stack(method)
    changed = data.assign(correlation=(gain * data.correlation).astype(np.float32))
    masked = changed.assign(correlation=changed.correlation.where(data["count"] > 0))
    for each in (changed, masked.assign(count=data["count"].clip(1))):
        stack = each.isel(window=list(order)).seis.stack(method)
        assert stack.correlation.dtype == np.float32
        assert_allclose(stack.correlation / gain, expected.correlation, atol=1e-4)
        assert stack["count"] == sum(count)


@pytest.mark.parametrize("method", METHODS)
def test_what_is_missing_stays_missing_and_spreads_nowhere(method):
    data = noisy()
    whole = data.seis.stack(method)
    data.correlation[:, 0], data.correlation[2, 1, 0, 7] = np.nan, np.inf
    with pytest.warns(xseis.XseisWarning, match="1 sub-stack.* not finite"):
        stack = data.seis.stack(method).squeeze()
    assert stack.status.values.tolist() == [CorrelationStatus.NO_COMMON_WINDOWS, 0, 0]
    assert stack.correlation.isnull().sum("lag").values.tolist() == [LAG.size, 0, 0]
    assert_allclose(stack.correlation[2], whole.correlation[2, 0])


@pytest.mark.parametrize("method", METHODS)
def test_longer_sub_stacks_are_the_stacks_of_their_days(method):
    data = noisy(count=np.arange(1, 9))
    longer = data.seis.stack(method, every="3d")
    assert (longer.window == data.window[::3]).all()
    for index, days in enumerate([slice(3), slice(3, 6), slice(6, 8)]):
        part = data.isel(window=days).seis.stack(method)
        xr.testing.assert_allclose(longer.isel(window=index, drop=True), part)


def test_stacking_in_stages_in_blocks_or_from_disk_changes_nothing(monkeypatch, tmp_path):
    data = noisy(count=np.arange(1, 9))
    whole = data.seis.stack()
    xr.testing.assert_allclose(data.seis.stack(every="3d").seis.stack(), whole)
    monkeypatch.setattr(_substacks, "_BLOCK_SAMPLES", 1)
    lazy = xseis.load(data.seis.save(tmp_path / "daily.nc"), lazy=True)
    xr.testing.assert_allclose(lazy.seis.stack(), whole)


def test_requests_that_cannot_be_met_are_explained():
    data = noisy()
    with pytest.warns(xseis.XseisWarning, match="none were merged"):
        data.seis.stack(every="1h")
    with pytest.warns(xseis.XseisWarning, match="no sub-stacks for a robust"):
        data.seis.stack().seis.stack("robust")
    with pytest.raises(xseis.ProductError, match="every needs sub-stacks"):
        data.seis.stack().seis.stack(every="2d")
    with pytest.raises(xseis.ProductError, match="even steps"):
        data.isel(lag=[0, 1, 5]).seis.stack("phase_weighted")
    with pytest.raises(xseis.ParameterError, match="power"):
        data.seis.stack("phase_weighted", power=-1)
    with pytest.raises(xseis.DataError, match="negative"):
        noisy(days=2, count=[1, -1]).seis.stack()
