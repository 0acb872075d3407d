import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from soundings import GRADIENT, PERIODS, curve

import xseis
from xseis.core import NodeStatus
from xseis.inverse import neighbourhood_search

QUICK = {"models": 2050}


def error(model, depth, vs):
    relative = model.vs / np.interp(model.depth, depth, vs) - 1
    return float(np.sqrt((relative.where(model.depth <= model.resolved_depth) ** 2).mean()))


@pytest.fixture(scope="module")
def gradient():
    return curve(*GRADIENT)


def test_a_curve_gives_its_profile_and_says_what_is_derived(gradient):
    model = gradient.seis.invert_vs()
    assert model.vs.dims == ("depth",)
    assert error(model, *GRADIENT) < 0.025
    assert model.misfit < 0.002
    assert model.search_misfit < 0.01
    assert 8 < model.resolved_depth < 17
    assert (model.vs_ensemble.diff("depth") > -1e-9).all()
    assert (model.vs_spread > 0).all()
    assert "derived" in model.vp.comment
    assert "derived" in model.density.comment
    again = model.seis.predict_dispersion(PERIODS).phase_velocity
    np.testing.assert_allclose(again, model.predicted_phase_velocity, rtol=1e-6)
    np.testing.assert_allclose(again, gradient.phase_velocity, rtol=0.005)


def test_refinement_finds_a_slow_layer_that_the_search_cannot():
    truth = ([0, 2, 3.5, 5, 6.5, 8, 20], [2.5, 3.2, 3.2, 2.6, 2.7, 3.5, 3.8])
    model = curve(*truth).seis.invert_vs(**QUICK)
    assert model.vs.sel(depth=slice(2, 3.5)).max() - model.vs.sel(depth=slice(4.5, 7)).min() > 0.4
    assert error(model, *truth) < 0.04
    assert model.misfit < model.search_misfit / 3


@pytest.mark.parametrize(("kind", "waves"), [("group", ["rayleigh"]), ("phase", ["love"])])
def test_one_wave_or_kind_is_enough(kind, waves):
    model = curve(*GRADIENT, kind=kind).sel(wave=waves).seis.invert_vs(**QUICK)
    assert model.misfit < 0.005
    assert error(model, *GRADIENT) < 0.05


@pytest.mark.parametrize(
    ("truth", "periods"),
    [
        (([0, 0.005, 0.02, 0.08], [0.15, 0.25, 0.45, 0.7]), np.geomspace(0.03, 0.25, 12)),
        (([0, 30, 45, 200], [3.2, 3.8, 4.4, 4.6]), np.geomspace(6, 60, 15)),
    ],
    ids=["soil", "lithosphere"],
)
def test_the_depths_follow_the_wavelengths(truth, periods):
    assert error(curve(*truth, periods).seis.invert_vs(**QUICK), *truth) < 0.04


def test_water_is_held_fixed():
    model = curve(*GRADIENT, water=1.0).seis.invert_vs(water_depth=1, **QUICK)
    assert error(model, *GRADIENT) < 0.03
    again = model.seis.predict_dispersion(PERIODS).phase_velocity
    np.testing.assert_allclose(again, model.observed_phase_velocity, rtol=0.005)


@pytest.mark.slow
def test_the_papers_settings(gradient):
    paper = {"vs_range": (0.5, 4.5), "thickness_range": (0.5, 1.5), "misfit_cut": 0.25}
    average = gradient.seis.invert_vs(**paper, refine=False)
    np.testing.assert_array_equal(average.vs, average.vs_ensemble)
    assert average.vs.sel(depth=slice(13.5, None)).std() < 1e-9
    assert 0.5 < average.vs.min() < average.vs.max() < 4.5
    relative = average.predicted_phase_velocity / gradient.phase_velocity - 1
    assert average.misfit == pytest.approx(np.sqrt(np.mean(relative.values**2)))
    assert gradient.seis.invert_vs(**paper).misfit < average.misfit / 3


def test_a_seed_repeats_and_another_agrees(gradient):
    first, same, other = (gradient.seis.invert_vs(seed, **QUICK) for seed in (0, 0, 1))
    xr.testing.assert_identical(first, same)
    assert 0 < abs(first.vs - other.vs).max() < 2 * first.vs_error.max()


def test_a_datum_with_a_large_error_is_not_followed(gradient):
    spoiled = gradient.assign(phase_velocity_error=0.003 * gradient.phase_velocity)
    spoiled = spoiled.copy(deep=True)
    spoiled.phase_velocity[0, -4:] *= 1.15
    spoiled.phase_velocity_error[0, -4:] = 1
    assert error(spoiled.seis.invert_vs(**QUICK), *GRADIENT) < 0.03


def test_maps_give_a_volume_with_holes_where_rays_or_periods_lack(gradient):
    scale = xr.DataArray(
        [[1, 1.05, 1], [1, 1, 1]], {"latitude": [40, 40.1], "longitude": [30, 30.1, 30.2]}
    )
    maps = (gradient * scale).assign(ray_count=(gradient.phase_velocity * scale * 0 + 9))
    maps.ray_count[..., 1, 0] = 0
    maps.phase_velocity[:, 2:, 1, 1] = np.nan
    maps.ray_count[..., 1, 2] = 2
    model = maps.transpose("longitude", "period", ...).seis.invert_vs(min_rays=3, **QUICK)
    assert model.vs.dims == ("depth", "latitude", "longitude")
    assert model.status.values.tolist() == [
        [0, 0, 0],
        [NodeStatus.NO_RAYS, NodeStatus.TOO_FEW_PERIODS, NodeStatus.NO_RAYS],
    ]
    assert model.vs[:, 1].isnull().all()
    np.testing.assert_array_equal(model.vs[:, 0, 0], model.vs[:, 0, 2])
    assert (model.vs[:, 0, 1] / model.vs[:, 0, 0]).mean() == pytest.approx(1.05, abs=0.015)
    assert maps.isel(latitude=0, longitude=0).seis.invert_vs(**QUICK).vs.dims == ("depth",)


def test_a_curve_that_no_earth_has_is_pointed_out(gradient):
    zigzag = gradient * xr.DataArray(1 + 0.1 * (-1) ** np.arange(18), dims="period")
    with pytest.warns(xseis.XseisWarning, match="miss their curves"):
        zigzag.seis.invert_vs(**QUICK)


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda data: data * 1000, {}, "m/s"),
        (lambda data: data.isel(period=[0, 1]), {}, "needs 3 periods"),
        (lambda data: data.expand_dims(pair=["a", "b"]), {}, "invert_maps"),
        (lambda data: data, {"velocities": "group"}, "velocities"),
        (lambda data: data, {"water_depth": 1000}, "metres"),
        (lambda data: data, {"vs_range": (500, 4500)}, "m/s"),
        (lambda data: data, {"vs_range": (0.1, 0.2), "misfit_cut": 0.25, **QUICK}, "No model fits"),
        (lambda data: data, {"depth_step": 250}, "in km"),
        (lambda data: data, {"max_depth": 3}, "well below"),
        (lambda data: data.assign_coords(mode=1), {}, "overtone"),
        (lambda data: data, {"vp_vs": 0.58}, "vp_vs"),
    ],
)
def test_bad_input_is_explained(gradient, spoil, options, message):
    with pytest.raises(xseis.XseisError, match=message):
        spoil(gradient).seis.invert_vs(**options)


@given(st.integers(0, 1000), st.integers(1, 8))
def test_the_search_walks_only_in_the_best_cells_and_keeps_its_order(seed, axes):
    rising = axes // 2
    points, misfits = neighbourhood_search(
        lambda x: np.sum((x - 0.4) ** 2, axis=1), axes, 1050, seed, rising
    )
    assert np.all((points >= 0) & (points <= 1))
    assert np.all(np.diff(points[:, :rising]) >= 0)
    for known in range(50, 1050, 100):
        distances = np.linalg.norm(points[known : known + 100, None] - points[:known], axis=-1)
        best = np.argsort(misfits[:known], kind="stable")[:20]
        np.testing.assert_allclose(distances[:, best].min(axis=1), distances.min(axis=1), atol=1e-5)
    assert misfits.min() < misfits[:50].min()
