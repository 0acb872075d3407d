"""velocity_change on simulated codas, which are exact sums of sinusoids at any stretch."""

import functools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xseis
from xseis.core import ChangeStatus
from xseis.monitoring import _measure
from xseis.synthetic import codas

METHODS = pytest.mark.parametrize("method", ["stretching", "mwcs"])
SETTINGS = {"lags": (5, 50), "band": (0.5, 2)}
FIRST_WEEK = ("2020-01-01", "2020-01-07")
pair = functools.partial(codas, stations=2)
CLEAN = pair([0], noise=0)


def measured(days, reference=CLEAN, **options):
    return days.seis.velocity_change(reference, **SETTINGS | options).squeeze()


def doubts(days, match, reference=CLEAN, **options):
    with pytest.warns(xseis.XseisWarning, match=match):
        found = measured(days, reference, **options)
    assert (found.dvv.isnull() == (found.status > 0)).all()
    return np.atleast_1d(found.status).tolist()


@METHODS
@given(dvv=st.floats(-0.04, 0.04), shift=st.floats(-2, 2))
def test_any_change_and_shift_are_told_apart(method, dvv, shift):
    found = measured(pair([dvv], shift, noise=0), method=method)
    assert_allclose(found.dvv, dvv, rtol=1e-3, atol=5e-6)
    assert_allclose(found.clock_shift, shift, atol=3e-4)
    assert found.coherence > 0.98


@METHODS
@pytest.mark.parametrize("dvv", [1e-4, -2e-3, 0.02])
def test_noisy_codas_are_unbiased_with_honest_errors(method, dvv):
    days = codas([dvv] * 100, noise=0.3, seed=11)
    found = measured(days, codas([0], noise=0, seed=11), method=method)
    for miss, error in (
        (found.dvv - dvv, found.dvv_error),
        (found.clock_shift, found.clock_shift_error),
    ):
        assert abs(miss.mean()) < 3 * miss.std() / np.sqrt(miss.size)
        assert 0.60 < (abs(miss) < error).mean() < 0.76


@METHODS
@pytest.mark.parametrize("lags", [slice(None), slice(0, None), slice(-20, None)])
def test_a_clock_shift_alone_is_no_change(method, lags):
    days = pair([0, 0], [0, 0.1], noise=0).sel(lag=lags)
    found = measured(days, days.isel(window=0), method=method)
    assert_allclose(found.dvv, 0, atol=1e-6)
    assert_allclose(found.clock_shift, [0, 0.1], atol=1e-4)


@METHODS
def test_the_published_example_is_faster_by_five_in_ten_thousand(mirrored, method):
    names = ("ori_waveform", "new_waveform", "time")
    *traces, lag = (np.load(mirrored("dvv-synthetic") / f"{name}.npy").ravel() for name in names)
    days = pair([0, 0]).drop_dims("lag").assign_coords(lag=lag)
    days["correlation"] = ("window", "pair", "component", "lag"), np.array(traces)[:, None, None]
    found = days.seis.velocity_change(method=method).dvv.diff("window")
    assert_allclose(found, 5e-4, atol=5e-6)


@pytest.mark.parametrize("reference", [None, "pairwise", FIRST_WEEK, "5d"], ids=str)
def test_every_reference_follows_a_large_step_with_its_defaults(reference):
    step = np.arange(16) >= 8
    found = pair(-0.02 * step, 0.5 * step).seis.velocity_change(reference).squeeze()
    for name, size in (("dvv", -0.02), ("clock_shift", 0.5)):
        miss = found[name] - size * step
        miss -= miss.mean() if reference in (None, "pairwise") else 0
        assert (abs(miss) < 4 * found[f"{name}_error"]).all()
    assert found.dvv_error.max() < 3e-4
    assert_allclose([found.fmin, found.fmax], [0.5, 2], rtol=0.25)


def test_a_windows_own_noise_in_the_stack_does_not_hide_its_change():
    true = 0.002 * np.array([-1, 1, -1, 1])
    found = measured(codas(true, stations=10, noise=0.3), None)
    assert_allclose((found.dvv.mean("pair") / true).mean(), 1, atol=0.04)
    assert 0.55 < (abs(found.dvv - true[:, None]) < found.dvv_error).mean() < 0.8


@pytest.mark.slow
def test_the_error_of_a_moving_reference_grows_as_it_wanders():
    found = measured(codas([0] * 60, stations=6, noise=0.4), "3d").isel(window=slice(-10, None))
    assert_allclose(found.dvv.std(), found.dvv_error.mean(), rtol=0.4)
    assert (found.dvv_drift > 0.7 * found.dvv_error).mean() > 0.9


def test_a_moving_reference_follows_a_coda_that_is_slowly_replaced():
    true = np.linspace(0, 0.005, 30)
    old, new = (pair(true, noise=0.02, seed=seed) for seed in (1, 2))
    turn = xr.DataArray(np.linspace(0, np.pi / 2, 30), dims="window")
    days = old.assign(correlation=np.cos(turn) * old.correlation + np.sin(turn) * new.correlation)
    assert doubts(days, "low_coherence", days.isel(window=0))[-1] == ChangeStatus.LOW_COHERENCE
    assert_allclose(measured(days, "1d").dvv, true, atol=6e-4)


@pytest.mark.parametrize("reference", [CLEAN, FIRST_WEEK, "3d"], ids=["stack", "span", "moving"])
def test_a_new_day_costs_the_same_however_long_the_archive(reference, monkeypatch):
    days, counts = pair(np.linspace(0, 0.01, 40)), []
    whole, measure = days.seis.velocity_change(reference), _measure.Measurer.__call__
    for size in (10, 40):
        earlier = whole.isel(window=slice(size - 1))
        rows = []
        with monkeypatch.context() as patch:
            patch.setattr(
                _measure.Measurer,
                "__call__",
                lambda *a, seen=rows: seen.extend(a[1]) or measure(*a),
            )
            found = days.isel(window=slice(size)).seis.velocity_change(reference, earlier=earlier)
        xr.testing.assert_allclose(found, whole.isel(window=slice(size)), rtol=1e-3, atol=1e-7)
        counts.append(len(rows))
    assert counts[0] == counts[1] == (2 * 7 + 1 if reference is FIRST_WEEK else 1)


def test_both_sides_of_a_folded_trace_count_once():
    days = pair([0, 0.003]).seis.symmetrize()
    both = measured(days, days.isel(window=0))
    days = days.sel(lag=slice(0, None))
    one = measured(days, days.isel(window=0), max_shift=0)
    assert_allclose(both.dvv_error[1], one.dvv_error[1], rtol=0.02)
    assert (both.clock_shift == 0).all()


@METHODS
def test_the_peak_of_an_autocorrelation_does_not_ring_into_its_coda(method):
    days = pair([0, 0.002], noise=0).sel(lag=slice(0, None)).reset_coords(drop=True)
    days = days.rename(pair="station").assign_coords(station=["XX.A"], component=["Z"])
    days.correlation[..., 0] = 1e4
    found = measured(days, days.isel(window=0), lags=(3, 30), method=method)
    assert_allclose(found.dvv, [0, 0.002], atol=5e-6)
    assert found.station == "XX.A"


@METHODS
def test_a_change_of_the_sources_spectrum_or_of_attenuation_is_no_change(method):
    spectrum = np.fft.rfft(CLEAN.correlation.values)
    tilted = np.fft.irfft(spectrum * np.linspace(0, 1, spectrum.shape[-1]), CLEAN.lag.size)
    days = CLEAN.copy(data={"correlation": tilted * np.exp(-abs(CLEAN.lag.values) / 60)})
    assert abs(measured(days, method=method).dvv) < 3e-5


def test_each_band_and_lag_window_has_its_own_change():
    slow, fast = pair([-0.001], noise=0), pair([0.003], noise=0)
    by_lag = slow.where(abs(slow.lag) < 28, fast)
    found = [measured(by_lag, lags=lags).dvv for lags in ((5, 25), (30, 50))]
    assert_allclose(found, [-0.001, 0.003], atol=2e-5)
    by_band = slow.seis.bandpass(0.3, 0.9) + fast.seis.bandpass(1.5, 3)
    found = [measured(by_band, band=band).dvv for band in ((0.5, 0.8), (1.6, 2))]
    assert_allclose(found, [-0.001, 0.003], atol=1e-4)


def test_mwcs_discounts_a_burst_of_noise():
    days = pair([0.001] * 40, noise=0.02)
    burst = pair([0] * 40, noise=1).correlation - CLEAN.correlation.values
    days["correlation"] += burst.where((days.lag > 38) & (days.lag < 48), 0)
    plain, weighted = (measured(days, method=name).dvv.std() for name in ("stretching", "mwcs"))
    assert weighted < plain / 2


@pytest.mark.parametrize(("scale", "gain"), [(0.01, 1e-25), (40, 1e25)])
def test_the_defaults_suit_any_size_of_array(scale, gain):
    days = pair([-0.001, 0.001], noise=0.02)
    found = (gain * days).assign_coords(lag=scale * days.lag).seis.velocity_change()
    assert_allclose(found.dvv.squeeze(), [-0.001, 0.001], atol=1e-4)


def test_the_default_lags_lie_between_the_direct_wave_and_the_noise():
    days = pair([0, 0], noise=0.01)
    late = abs(days.lag) - 10
    days["correlation"] = days.correlation * (late > 0) * np.exp(-late.clip(0) / 6)
    days["correlation"] += 5 * np.exp(-(late**2)) * np.cos(7 * late)
    days["correlation"] += pair([0, 0], noise=0.01).correlation - CLEAN.correlation.values
    found = days.seis.velocity_change(band=(0.5, 2))
    assert 12 < found.first_lag.item() < 19
    assert 28 < found.last_lag.item() < 42


def test_what_cannot_be_measured_says_why():
    days = pair([0, 0.0101, 0, 0, 0, 0], [0, 0, 0.31, 0, 0, 0])
    days.correlation[3] = pair([0], seed=9).correlation[0].values
    days.correlation[4, ..., 800], days.correlation[5] = np.nan, 7
    days.correlation[1] = pair([0.0105]).correlation[0].values
    status = doubts(days, "2 edge_of_search.*raise them", max_change=0.01, max_shift=0.3)
    names = "ok edge_of_search edge_of_search low_coherence no_data no_data"
    assert status == [ChangeStatus[name.upper()] for name in names.split()]


def test_a_coda_of_one_tone_may_skip_a_cycle():
    days = pair([0] * 5, noise=0.1) - CLEAN.correlation.values + np.cos(7 * CLEAN.lag)
    tone = 0 * CLEAN + np.cos(7 * CLEAN.lag)
    assert set(doubts(days, "a cycle away", tone)) == {ChangeStatus.CYCLE_SKIP}
    assert_allclose(measured(days, tone, max_shift=0).dvv, 0, atol=2e-4)


@pytest.mark.parametrize("reference", [None, "pairwise", "3d"])
def test_windows_beyond_the_search_are_not_matched_with_each_other(reference):
    status = doubts(pair([0] * 10, [0] * 6 + [15] * 4), "left out", reference)
    assert (np.array(status) > 0).tolist() == [False] * 6 + [True] * 4


def test_noise_alone_is_refused():
    days = pair([0] * 30, noise=1) - CLEAN.correlation.values
    assert all(doubts(days, "low_coherence", None))


def test_a_stack_is_matched_by_its_labels():
    days = codas([0.001], stations=3)
    stack = codas([0], stations=3, noise=0).isel(window=0, pair=[2, 0])
    assert doubts(days.sel(lag=slice(-55, 55)), "lacks some", stack) == [0, 2, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": (50, 5)}, "first, last"),
        ({"lags": 5}, "first, last"),
        ({"lags": (5, 90)}, "within the lags"),
        ({"lags": (5, 6)}, "or more to resolve"),
        ({"band": (1, 8)}, "Nyquist"),
        ({"method": "mwsc"}, "Did you mean 'mwcs'"),
        ({"max_change": 2}, "fraction"),
        ({"max_shift": -1}, "positive"),
        ({"min_coherence": 70}, "below 1"),
        ({"reference": "2020-01-01"}, "two dates"),
        ({"reference": ("2021-01-01", "2021-02-01")}, "run from 2020-01-01"),
        ({"reference": ("soon", "late")}, "two dates"),
        ({"reference": pair([0, 0])}, "Stack them"),
        ({"reference": CLEAN.isel(lag=slice(None, None, 2))}, "same sampling"),
        ({"reference": CLEAN.assign_coords(component=["TT"])}, "no component"),
    ],
)
def test_unusable_arguments_are_refused(options, message):
    with pytest.raises(xseis.XseisError, match=message):
        pair([0, 0]).seis.velocity_change(**options)


def test_unusable_windows_are_refused():
    days = pair([0] * 6)
    earlier = days.isel(window=slice(5)).seis.velocity_change("3d")
    span = days.isel(window=slice(5)).seis.velocity_change(FIRST_WEEK)
    for given_days, options, message in (
        (days, {"reference": FIRST_WEEK, "earlier": span}, "same windows"),
        (days.seis.stack(), {}, "every="),
        (days.isel(window=[0, 0]), {}, "twice"),
        (days.isel(window=0), {}, "two or more"),
        (days, {"earlier": earlier}, "changes with each new one"),
        (days, {"reference": CLEAN, "earlier": earlier}, "another kind"),
        (days, {"reference": "3d", "earlier": earlier, "band": (1, 2)}, "another band"),
        (days.isel(window=[5]), {"reference": "3d", "earlier": earlier}, "from 2020-01-03"),
    ):
        with pytest.raises(xseis.XseisError, match=message):
            given_days.seis.velocity_change(**options)


@pytest.mark.filterwarnings("ignore::xseis.XseisWarning")
def test_the_drifting_clocks_of_reykjanes_are_no_change_of_velocity(real_data):
    real_data("reykjanes-clocks")
    found = xseis.datasets.load("reykjanes-clocks").seis.velocity_change(
        None, (20, 120), band=(0.15, 0.3)
    )
    to_o02 = found.clock_shift.isel(pair=found.receiver == "O02").mean(["pair", "component"])
    days = (found.window - found.window[0]) / np.timedelta64(1, "D")
    assert 2 < 1000 * np.polyfit(days, to_o02, 1)[0] < 3.4  # the direct waves give 2.5 to 2.9
    mean = found.seis.mean_change()
    assert (abs(mean.dvv) < 2 * mean.dvv_error).all()


def test_the_manuals_example_runs():
    page = Path(__file__).parents[2] / "docs/how-to/monitoring.md"
    names = {"days": codas(np.where(np.arange(20) < 10, 0, -0.002))}
    exec(page.read_text(encoding="utf-8").split("```python")[1].split("```")[0], names)
    plt.close("all")
    assert_allclose(names["changes"].dvv[10:].mean(), -0.002, rtol=0.05)
