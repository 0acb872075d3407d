"""Echoes are told from the spectrum of the noise."""

import functools
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from reflections.layered_noise import windows
from reflections.ringing_noise import case

import xseis
from xseis.core import ReflectorStatus

pytestmark = pytest.mark.filterwarnings("ignore:.*fewer than 4 sub-stacks")


@functools.cache
def ringing(time=11.3, microseism=0.22, hum=1.42):
    """The exact autocorrelations of a spectrum with two peaks, with and without an echo."""
    frequency = np.fft.rfftfreq(40_000, 0.1)
    power = 1 + 200 * np.exp(-(((frequency - microseism) / 0.02) ** 2))
    power += 500 * np.exp(-(((frequency - hum) / 0.003) ** 2))
    echo = np.abs(1 - 0.15 * np.exp(-2j * np.pi * frequency * time)) ** 2
    traces = np.fft.irfft([power * echo, power])[:, :301]
    return xr.Dataset(
        {"correlation": (("station", "lag"), traces / traces[:, :1])},
        {"station": ["echo", "none"], "component": "Z", "lag": np.arange(301) / 10},
    ).seis.bandpass(0.1, 2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:In so narrow a band")
def test_echoes_are_found_in_ringing_noise_and_none_is_invented():
    misses, invented = [], []
    for stacks, time, expected, _ in map(case, range(200)):
        picks = stacks.seis.pick_reflector(expected).two_way_time.values.ravel()
        misses.append(abs(picks[0] - time))
        invented.append(np.isfinite(picks[1]))
    found = np.mean(np.array(misses) < 0.2)
    print(f"found {found:.1%}, miss {np.nanmedian(misses):.3f} s; false {np.mean(invented):.1%}")
    assert found >= 0.9
    assert np.mean(invented) <= 0.05


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(8, 16), st.floats(0.12, 0.35), st.floats(0.6, 1.9))
def test_ringing_that_never_varies_is_no_echo_and_moves_none(time, microseism, hum):
    picks = ringing(time, microseism, hum).seis.pick_reflector(1.04 * time)
    assert picks.status.values.tolist() == [ReflectorStatus.OK, ReflectorStatus.NO_ECHO]
    assert picks.two_way_time[0] == pytest.approx(time, abs=0.08)
    assert picks.polarity[0] == -1


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.drop_attrs(),
        lambda data: data * 1e-20,
        lambda data: data.seis.symmetrize(),
        lambda data: data.sel(lag=slice(3, 24)),
        lambda data: data.where((data.lag > 2) & (data.lag < 26)),
        lambda data: data.drop_isel(lag=[200, 250]),
    ],
    ids=["no history", "scaled", "two sides", "cut", "masked", "uneven"],
)
def test_the_pick_needs_no_history_and_not_every_lag(change):
    picks = change(ringing()).seis.pick_reflector(12)
    np.testing.assert_allclose(picks.two_way_time, [11.3, np.nan], atol=0.03)


def test_a_side_lobe_or_a_flat_trace_is_no_echo():
    assert ringing().seis.pick_reflector(12, polarity="positive").two_way_time.isnull().all()
    assert ((0 * ringing()).seis.pick_reflector(12).status == ReflectorStatus.NO_PEAK).all()


def test_the_test_can_be_turned_off():
    picks = ringing().seis.pick_reflector(12, min_significance=0)
    largest = abs(ringing().correlation.sel(lag=slice(10.8, 13.2))).idxmax("lag")
    np.testing.assert_allclose(picks.two_way_time, largest, atol=0.06)


def test_a_narrow_band_that_displaces_the_pick_is_warned_of():
    trace = np.zeros((1, 301))
    trace[0, [0, 120, 131]] = 1, -0.15, 0.05
    data = ringing().isel(station=[0]).copy(data={"correlation": trace})
    with pytest.warns(xseis.XseisWarning, match="In so narrow a band"):
        pick = data.seis.bandpass(0.2, 0.4).seis.pick_reflector(12)
    assert pick.levelled_time.item() == pytest.approx(12, abs=0.06)


@pytest.mark.parametrize("method", ["phase", "amplitude"])
def test_whitening_that_erases_the_echoes_is_warned_of_with_a_call_that_keeps_them(method):
    noise = np.random.default_rng(0).normal(size=18_040)
    echoing = windows((noise[40:] + 0.5 * noise[:-40]).reshape(1, 1, 1, -1))
    with pytest.warns(xseis.XseisWarning, match=r"Use whiten\(0.1, 4, smoothing=1\)"):
        echoing.seis.whiten(0.1, 4).seis.autocorrelate(10, method)
    with warnings.catch_warnings(action="error"):
        kept = echoing.seis.whiten(0.1, 4, smoothing=1).seis.autocorrelate(10, method)
    assert kept.correlation.sel(lag=4) > 0.2


@pytest.mark.slow
@pytest.mark.parametrize("method", ["phase", "amplitude"])
@pytest.mark.parametrize("smoothing", [0, 0.5])
def test_an_hour_of_dana_shows_no_moho(real_data, method, smoothing):
    noise = xseis.open_waveforms(real_data("dana-dc06"), sampling_rate=10, window="10min")
    noise = noise.seis.bandpass(0.05, 4)
    noise = noise.seis.whiten(0.05, 4, smoothing=smoothing) if smoothing else noise
    stacks = noise.seis.autocorrelate(30, method, every="10min")
    for band in ((0.2, 0.4), (0.1, 1), (0.2, 2), (1, 3)):
        passed = stacks.seis.bandpass(*band)
        assert passed.seis.pick_reflector(12.5, min_significance=0, min_snr=0).two_way_time.count()
        assert not passed.seis.pick_reflector(12.5).two_way_time.count()
