"""Flags on profiles, and the depth to which they are resolved."""

import numpy as np
import pytest
import xarray as xr
from soundings import GRADIENT, PERIODS, curve

import xseis
from xseis.core import NodeStatus

FEW = {"models": 1050}


@pytest.fixture(scope="module")
def gradient():
    return curve(*GRADIENT)


@pytest.mark.parametrize(
    ("factor", "cause"),
    [
        (xr.DataArray(1 + 0.1 * (-1) ** np.arange(18), dims="period"), "jump from period"),
        (xr.DataArray([0.85, 1.15], dims="wave"), "each wave alone"),
    ],
)
def test_a_poor_fit_is_flagged_with_its_cause_and_kept(gradient, factor, cause):
    with pytest.warns(xseis.XseisWarning, match=f"miss their curves.*{cause}"):
        model = (gradient * factor).seis.invert_vs(**FEW)
    assert model.status == NodeStatus.POOR_FIT
    assert model.vs.notnull().all()


@pytest.mark.parametrize(("fastest", "bounded"), [(4.4, True), (5.5, False)])
def test_a_curve_that_calls_for_faster_rock_than_any_is_flagged(gradient, fastest, bounded):
    steep = gradient.isel(wave=[0]).copy(deep=True)
    steep.phase_velocity[0] = np.linspace(2.2, fastest, len(PERIODS))
    with pytest.warns(xseis.XseisWarning) as said:
        model = steep.seis.invert_vs(**FEW)
    assert any("rock allow" in str(each.message) for each in said)
    assert model.status == NodeStatus.IMPLAUSIBLE
    assert (model.vs.max() < 5) == bounded


def test_a_fast_mantle_is_recovered_without_alarm():
    truth = [0, 30, 40, 200], [3.3, 3.9, 4.8, 4.8]
    model = curve(*truth, np.geomspace(6, 60, 15)).seis.invert_vs(**FEW)
    assert model.status == NodeStatus.OK
    assert model.vs.sel(depth=slice(60, 120)).mean() == pytest.approx(4.8, abs=0.05)
    assert model.vs.max() < 5


def test_resolved_depth_ends_where_the_errors_grow(gradient):
    def resolved(short, long):
        share = xr.DataArray(np.where(PERIODS < 5, short, long), dims="period")
        data = gradient.assign(phase_velocity_error=share * gradient.phase_velocity)
        return data.seis.invert_vs(**FEW).resolved_depth

    assert 3 < resolved(0.005, 0.12) < 0.8 * resolved(0.005, 0.005)
    with pytest.warns(xseis.XseisWarning, match="agree at no depth"):
        assert resolved(0.2, 0.2) == 0


@pytest.mark.slow
def test_halves_of_noisy_curves_agree_above_resolved_depth_and_not_below(gradient):
    exact, position = gradient.phase_velocity.isel(wave=[0]), np.log(PERIODS)
    share = np.interp(PERIODS, [3, 10], [0.005, 0.15])
    shared = np.exp(-np.abs(position[:, None] - position) / 0.3)
    noise = np.random.default_rng(0).multivariate_normal(0 * share, shared, (2, 12))
    halves = exact * xr.DataArray(
        1 + 2**0.5 * share * noise,
        {"latitude": [0, 1], "longitude": np.arange(12)},
        ("latitude", "longitude", "period"),
    )
    whole = xr.Dataset({"phase_velocity": exact, "phase_velocity_error": share * exact})
    whole = whole.seis.invert_vs(**FEW)
    data = xr.Dataset({"phase_velocity": halves, "phase_velocity_error": 2**0.5 * share * exact})
    vs = data.seis.invert_vs(**FEW).vs
    squares = (np.log(vs[:, 0] / vs[:, 1]) ** 2).mean("longitude")
    above = squares.depth <= whole.resolved_depth
    tolerance = float(np.log(whole.vs.sel(depth=slice(12))).std()) / 2
    print(whole.resolved_depth.item(), tolerance, np.sqrt(squares[::4].values).round(2))
    assert whole.resolved_depth > 3
    assert squares[above].mean() < tolerance**2
    assert squares[~above].mean() > 2 * squares[above].mean()
