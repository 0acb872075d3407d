"""What the picker keeps of weak waves, what it refuses, and what a mask hides from it."""

import warnings

import analytic
import numpy as np
import pytest
import weak
import xarray as xr
from analytic import CRUST, true_velocities

import xseis
from xseis.core import DispersionStatus as Status


@pytest.fixture(scope="module")
def faint():
    correlations, phase, group = weak.array(seed=7)
    grid = correlations.seis.ftan(weak.PERIODS)
    return grid, grid.seis.pick_dispersion().squeeze("wave"), phase, group


@pytest.mark.slow
def test_weak_curves_are_kept_and_right(faint):
    grid, curves, phase, group = faint
    strict = grid.seis.pick_dispersion(min_snr=5).squeeze("wave")
    far = grid.distance.values[:, None] > 2 * phase * weak.PERIODS
    for name, truth, tolerance in (("phase_velocity", phase, 0.03), ("group_velocity", group, 0.1)):
        kept, close = (
            [float(each[name].notnull().values[far].mean()) for each in (strict, curves)],
            [
                float((abs(e[name] / truth - 1) < tolerance).sum() / e[name].count())
                for e in (strict, curves)
            ],
        )
        print(f"{name}, strict and default: kept {np.round(kept, 3)}, close {np.round(close, 3)}")
        assert kept[1] > 1.4 * kept[0]
        assert close[1] > 0.93


def test_errors_grow_for_weak_picks_and_still_match_the_scatter(faint):
    _, curves, phase, _ = faint
    in_cycles = curves.phase_velocity_error * curves.distance / curves.period / phase**2
    assert in_cycles.where(curves.snr < 4).median() > 1.5 * in_cycles.where(curves.snr > 8).median()
    miss = abs(curves.phase_velocity - phase) / curves.phase_velocity_error
    assert 0.7 < 1.48 * miss.where(curves.snr < 5).median() < 1.5


def test_doubt_is_greatest_where_picks_are_wrong(faint):
    _, curves, phase, _ = faint
    miss = abs(curves.phase_velocity / phase - 1)
    assert curves.doubt.where(miss > 0.03).mean() > 2 * curves.doubt.where(miss < 0.03).mean()
    assert 0 <= curves.doubt.min() < curves.doubt.max() <= 1


@pytest.mark.parametrize("least", [4, 8])
def test_min_snr_is_a_plain_threshold(faint, least):
    curves = faint[0].seis.pick_dispersion(min_snr=least)
    assert least <= curves.snr.where(curves.status == Status.OK).min() < 1.05 * least
    assert not (curves.status == Status.UNLIKE_OTHER_PATHS).any()


@pytest.mark.slow
@pytest.mark.parametrize("every", [1, 3], ids=["alone", "in a good array"])
@pytest.mark.parametrize("max_lag", [40, 80])
def test_pure_noise_is_refused(every, max_lag):
    correlations = weak.array(noise=0.1, seed=3)[0].sel(lag=slice(-max_lag, max_lag))
    noise = correlations.correlation[::every]
    noise[...] = np.random.default_rng(4).normal(size=noise.shape)
    grid = correlations.seis.ftan(weak.PERIODS, velocity_range=(0.6, 5))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Nothing could be picked")
        curves = grid.seis.pick_dispersion()
    picked = curves.phase_velocity.notnull() | curves.group_velocity.notnull()
    print(f"{picked[::every].mean():.2%} accepted")
    assert picked[::every].mean() <= 0.02
    assert every == 1 or picked[1::every].mean() > 0.7


def test_a_weak_wave_that_is_unlike_the_others_is_refused_and_a_strong_one_doubted():
    found = {}
    for loudness in (0.09, 1):
        signal = np.ones(190)
        far = int(np.argsort(weak.array(noise=0)[0].distance.values)[120])
        signal[far] = -loudness  # half a cycle out
        grid = weak.array(noise=0.1, signal=signal)[0].seis.ftan(weak.PERIODS)
        found[loudness] = grid.seis.pick_dispersion().squeeze("wave")
    quiet = found[0.09].isel(pair=far)
    assert (quiet.status == Status.UNLIKE_OTHER_PATHS).sum() >= 4
    assert not ((quiet.status == Status.OK) & (quiet.snr < 5)).any()
    assert found[1].doubt.sum("period").argmax("pair") == far


def with_echo(distances, speed, strength):
    """ZZ of the crust, and of a second wave that is `speed` times as fast."""
    first, second = (
        analytic.correlations(CRUST, np.divide(distances, each), (0.1, 1), max_lag=250, noise=0.003)
        for each in (1, speed)
    )
    first.correlation.values += strength * second.correlation.values
    return first.sel(component=["ZZ"])


def test_a_group_velocity_that_an_early_arrival_distorts_is_flagged():
    periods = np.geomspace(2, 8, 25)
    grid = with_echo(np.linspace(50, 90, 12), 1.35, 0.6).seis.ftan(periods)
    curves = grid.seis.pick_dispersion(min_snr=5).squeeze("wave")
    flagged = curves.group_status == Status.CONTRADICTS_PHASE
    assert flagged.sum() > 5
    assert curves.group_velocity.where(flagged).isnull().all()
    assert curves.phase_velocity.notnull().values[flagged].all()
    assert not (curves.group_velocity > curves.phase_velocity).any()


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_fast_lid_keeps_its_group_velocity_above_its_phase_velocity(noise):
    lid = np.array([[3, 6, 0], [6.0, 4.8, 7.0], [3.5, 2.7, 4.0], [2.7, 2.5, 3.0]])
    periods = np.array([2.4, 2.8, 3.2])
    phase, group = true_velocities(lid, "rayleigh", periods)
    assert np.all(group > phase)
    exact = analytic.correlations(lid, np.geomspace(25, 80, 10), (0.08, 0.4), noise=noise)
    curves = exact.seis.ftan(periods, components="ZZ").seis.pick_dispersion(xseis.layers(*lid))
    assert (curves.group_velocity > curves.phase_velocity).mean() > 0.6


@pytest.mark.parametrize(
    ("speed", "strength", "side"), [(1.6, 1.3, np.less), (0.5, 2.5, np.greater)]
)
def test_a_mask_in_velocity_hides_a_stronger_wave_pair_by_pair(speed, strength, side):
    periods = np.arange(2, 3.6, 0.25)
    _, group = true_velocities(CRUST, "rayleigh", periods)
    grid = with_echo([120, 140, 160], speed, strength).seis.ftan(periods, velocity_range=(0.7, 5.5))
    border = xr.DataArray(group * speed**0.5, {"period": periods})
    masked = grid.where(side(grid.velocity, border) | (grid.distance == 140))
    for each in (masked, masked.isel(velocity=slice(None, None, -1))):
        found = each.seis.pick_dispersion().group_velocity[:, 0]
        np.testing.assert_allclose(found, [group, speed * group, group], rtol=0.04)


def test_nothing_is_picked_in_a_masked_cell(faint):
    grid, whole, *_ = faint
    rng = np.random.default_rng(0)
    ceiling = xr.DataArray(rng.uniform(1.5, 3, grid.sizes["pair"]), dims="pair")
    hidden = xr.DataArray(rng.random(whole.snr.shape) < 0.2, dims=("pair", "period"))
    curves = grid.where((grid.velocity < ceiling) & ~hidden).seis.pick_dispersion().squeeze("wave")
    assert (curves.status.values[hidden] == Status.NO_DATA).all()
    assert (curves.group_velocity - ceiling).max() <= grid.velocity.diff("velocity").max() / 2
    clear = ~hidden & (whole.group_velocity.max("period") < 0.8 * ceiling) & (whole.snr > 5)
    assert abs(curves.phase_velocity / whole.phase_velocity - 1).where(clear).quantile(0.9) < 0.003


def test_a_masked_pair_has_no_say_in_the_others():
    grid = analytic.correlations(CRUST, [12, 16, 20, 75], (0.3, 0.6)).seis.ftan([2.0, 2.5, 3.0])
    assert (grid.seis.pick_dispersion().status[-1] == Status.OK).all()
    alone = grid.where(grid.distance > 50).seis.pick_dispersion().sel(wave="rayleigh")
    assert (alone.status[-1] == Status.AMBIGUOUS_BRANCH).all()
    assert (alone.status[:-1] == Status.NO_DATA).all()
