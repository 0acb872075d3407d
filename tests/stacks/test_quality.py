import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from stacks.substacks import LAG, RANGE, VELOCITY, daily, noisy, wavelets

import xseis
from xseis.core import QualityStatus
from xseis.noise import _substacks

DAY = 86400


def test_the_ratios_of_a_packet_to_a_tone():
    # Both have a period of 2 s, so the signal spans 15 to 32 s and the noise starts at 34 s.
    packet = wavelets([66])[0]
    tone = 0.1 * np.cos(np.pi * LAG) * (np.abs(LAG) > 33.5)
    quality = daily((packet + tone)[None, None, None]).seis.stack_quality(velocity_range=RANGE)
    noise, energy = 0.1 / np.sqrt(2), 3 * np.sqrt(np.pi / 2) / 2
    assert quality.snr.item() == pytest.approx(1 / noise, rel=0.005)
    assert quality.rms_snr.item() == pytest.approx(np.sqrt(energy / 17) / noise, rel=0.01)
    assert "coherence" not in quality


def test_noise_alone_gives_what_the_manual_says():
    data = noisy(distance=[60] * 60, signal=0).seis.bandpass(0.3, 0.8)
    quality = data.seis.stack_quality(velocity_range=RANGE)
    assert 2 < quality.snr.median() < 3
    assert quality.rms_snr.mean() == pytest.approx(1, abs=0.07)
    assert quality.coherence.mean() == pytest.approx(0, abs=0.03)
    growth = data.seis.convergence(velocity_range=RANGE).mean(["pair", "component"])
    assert_allclose(growth.similarity, np.sqrt(growth.duration / (8 * DAY)), atol=0.03)


def test_coherence_is_the_share_of_signal_and_exposes_a_wrong_clock():
    tone = np.sqrt(2) * np.cos(np.pi * LAG)
    data = daily(tone + np.random.default_rng(0).normal(size=(5, 40, 1, LAG.size)))
    # Signal and noise have unit power, and the other four days have a quarter of the noise.
    coherence = data.seis.stack_quality(velocity_range=RANGE).coherence
    assert coherence.mean() == pytest.approx(1 / np.sqrt(2 * 1.25), abs=0.01)

    data = noisy(noise=1e-3)
    data.correlation[3] = np.roll(data.correlation[3], 1, -1)
    data.correlation[5] = np.nan
    coherence = data.seis.stack_quality(velocity_range=RANGE).coherence
    assert_allclose(coherence[3], np.cos(np.pi * 0.2), atol=0.01)
    assert coherence[5].isnull().all()
    assert (coherence.drop_isel(window=[3, 5]) > 0.99).all()


def test_either_side_can_be_measured_alone():
    data = noisy(noise=0.01).seis.stack()
    data["correlation"] = data.correlation - (LAG < 0) * wavelets(data.distance)[:, None]
    sides = (slice(0, None), slice(None, 0), slice(None))
    causal, acausal, both = (
        data.sel(lag=side).seis.stack_quality(velocity_range=RANGE).snr for side in sides
    )
    assert_allclose(causal, np.sqrt(8) / 0.01, rtol=0.1)
    assert_allclose(both, causal / np.sqrt(2), rtol=0.1)
    assert (acausal < 5).all()


@given(space=st.sampled_from([1e-3, 0.1, 1]), time=st.sampled_from([1, 8]), gain=st.floats(1e-9, 9))
def test_the_default_range_follows_the_data_at_any_scale(space, time, gain):
    data = noisy(days=1)
    scaled = (gain * data).assign_coords(distance=space * data.distance, lag=time * data.lag)
    quality = scaled.seis.stack_quality()
    assert quality.min_velocity == pytest.approx(VELOCITY * space / time / 2, rel=0.1)
    assert quality.max_velocity == pytest.approx(min(2 * VELOCITY * space / time, 5.5), rel=0.1)
    assert_allclose(quality.snr, data.seis.stack_quality().snr, rtol=0.05)


def test_a_pair_much_shorter_than_a_wavelength_has_a_signal():
    quality = noisy(distance=[0, 0.3], noise=0.01).seis.stack_quality(velocity_range=RANGE)
    assert (quality.snr > 10).all()


def test_each_missing_ratio_has_its_reason():
    data = noisy(distance=[30, 30, 30, 30, 300])
    data.correlation[:, 1], data.correlation[:, 2] = np.nan, 0
    data = data.assign_coords(distance=data.distance.where(data.pair != data.pair[3]))
    with pytest.warns(xseis.XseisWarning, match="1 of 5 pairs have no lags left"):
        quality = data.seis.stack_quality(velocity_range=RANGE).squeeze()
    reasons = ["OK", "NO_DATA", "NO_DATA", "NO_POSITION", "TOO_FEW_LAGS"]
    assert [QualityStatus(flag).name for flag in quality.status.values] == reasons
    for name in ("snr", "rms_snr", "coherence"):
        assert (quality[name].isnull() == (quality.status > 0)).all()


@pytest.mark.parametrize("verb", [xseis.stack_quality, xseis.convergence])
def test_what_cannot_be_measured_is_explained(verb):
    data = noisy(days=2)
    with pytest.raises(xseis.ParameterError, match="longer max_lag"):
        verb(data.sel(lag=slice(-12, 12)), velocity_range=RANGE)
    with pytest.raises(xseis.ParameterError, match="low < high"):
        verb(data, velocity_range=(4, 2))
    with pytest.raises(xseis.DataError, match="m/s"):
        verb(data, velocity_range=(2000, 4000))
    with pytest.raises(xseis.DataError, match="no pair has one"):
        verb(data.assign_coords(distance=np.nan * data.distance))
    with pytest.raises(xseis.DataError, match="no arrival"):
        verb(np.nan * data)
    with pytest.raises(xseis.DataError, match="a value at every lag"):
        verb(data.where(data.lag < 100), velocity_range=RANGE)


def test_snr_grows_as_the_root_of_time_up_to_that_of_the_whole():
    data = noisy(days=20, noise=0.02)
    growth = data.seis.convergence(velocity_range=RANGE)
    days = growth.duration / DAY
    assert days.values.tolist() == [1, 2, 4, 8, 16, 20]
    # Folding averages two sides, which gains another √2.
    assert_allclose(growth.snr.mean(["pair", "component"]), np.sqrt(2 * days) / 0.02, rtol=0.05)
    assert (growth.similarity.diff("duration") > 0).all()
    last = growth.isel(duration=-1)
    assert_allclose(last.similarity, 1)
    assert_allclose(last.snr, data.seis.stack_quality(velocity_range=RANGE).snr)
    first = data.isel(window=slice(4)).seis.stack().correlation
    assert_allclose(growth.correlation.sel(duration=4 * DAY), first)


def test_gaps_are_not_stacking_time(monkeypatch):
    data = noisy(count=np.arange(1, 9))
    options = {"durations": ["3d", 6 * DAY, "8d"], "velocity_range": RANGE}
    data.correlation[[0, 4], 1] = np.nan
    monkeypatch.setattr(_substacks, "_BLOCK_SAMPLES", 1)
    growth = data.isel(window=slice(None, None, -1)).seis.convergence(**options).isel(pair=1)
    closed = data.isel(pair=1).dropna("window")
    expected = closed.seis.convergence(durations=["3d", "6d"], velocity_range=RANGE)
    xr.testing.assert_allclose(growth.isel(duration=[0, 1]), expected)
    assert growth.status[2] == QualityStatus.TOO_FEW_STACKS
    assert (
        growth[["snr", "similarity", "correlation"]].isel(duration=2).count().to_array().sum() == 0
    )
    assert data.isel(pair=1).seis.convergence().duration[-1] == 6 * DAY


def test_convergence_needs_sub_stacks_and_durations_that_they_fill():
    data = noisy()
    for durations in ("36h", ["9d"], [], [2, 5]):
        with pytest.raises(xseis.ParameterError, match="whole numbers of the 86400 s"):
            data.seis.convergence(durations=durations)
    with pytest.raises(xseis.ProductError, match="two sub-stacks or more"):
        data.seis.stack().seis.convergence()
    with pytest.raises(xseis.ProductError, match="start times"):
        data.assign_coords(window=range(8)).seis.convergence()
    with pytest.raises(xseis.DataError, match="keep one"):
        data.isel(window=[0, 0, 1]).seis.convergence()
