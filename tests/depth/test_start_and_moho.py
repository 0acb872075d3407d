import disba
import numpy as np
import pytest
import xarray as xr

import xseis
from xseis.core import NodeStatus, density_from_vp, vp_from_vs

PERIODS = np.geomspace(5, 60, 14)
FEW = {"models": 550}
START = xseis.layers([15, 20], vp=[6, 6.6, 8], vs=[3.4, 3.75, 4.45])
GRID = {"latitude": [40.0, 41.0], "longitude": [179.5, 180.5]}


def crust(moho, vs=(2.8, 3.45, 3.8, 4.5), noise=0.0):
    """disba's Rayleigh curve for three layers over a mantle, and their Vs as a function."""
    thickness, vs = np.array([3, moho / 2 - 3, moho / 2, 0]), np.array(vs)
    vp = vp_from_vs(vs)
    phase = disba.PhaseDispersion(thickness, vp, vs, density_from_vp(vp))(PERIODS).velocity
    curve = xr.Dataset(
        {"phase_velocity": (("wave", "period"), [phase * (1 + noise)])},
        {"wave": ["rayleigh"], "period": PERIODS},
    )
    curve["phase_velocity_error"] = 0.003 * curve.phase_velocity
    return curve, lambda depth: vs[np.searchsorted(np.cumsum(thickness[:3]), depth, "right")]


def step_of(model):
    return model.vs.diff("depth").idxmax("depth") - float(model.depth[1]) / 2


@pytest.fixture(scope="module")
def curve():
    return crust(41.3)[0]


@pytest.fixture(scope="module")
def maps(curve):
    return curve.expand_dims(GRID)


@pytest.mark.slow
def test_a_known_moho_improves_the_lower_crust_and_the_uppermost_mantle():
    rng, errors = np.random.default_rng(5), []
    for _ in range(10):
        moho, vs = rng.uniform(22, 55), rng.uniform([2.4, 3.3, 3.6, 4.3], [3.1, 3.6, 3.95, 4.7])
        observed, truth = crust(moho, vs, 0.003 * rng.normal(size=len(PERIODS)))
        for given in ({}, {"moho_depth": moho}, {"moho_depth": moho, "start": START}):
            model = observed.seis.invert_vs(models=2050, **given)
            squares = (model.vs / truth(model.depth) - 1) ** 2
            sides = slice(moho - 10, moho), slice(moho, moho + 15)
            errors.append([squares.sel(depth=side).mean() for side in sides])
    without, known, both = np.sqrt(np.reshape(errors, (10, 3, 2)).mean(axis=0))
    print(f"crust and mantle: {without.round(3)}, {known.round(3)}, {both.round(3)}")
    assert (np.maximum(known, both) < without / 2).all()


@pytest.mark.parametrize(
    "start",
    [None, START, xseis.profile([0, 80], vs=[3.1, 4.6], vp=[5.4, 8.1])],
    ids=["search", "another Moho", "no Moho"],
)
def test_the_profile_steps_at_the_moho_and_can_be_appraised(curve, start, tmp_path):
    model = curve.seis.invert_vs(moho_depth=41.3, start=start, **FEW)
    model = xseis.load(model.seis.save(tmp_path / "vs.nc"))
    assert abs(step_of(model) - 41.3) <= model.depth[1] / 2
    assert model.vs.diff("depth").max() > 0.4
    assert (model.moho_depth, model.status) == (41.3, 0)
    assert model.misfit < 0.003
    recovered = model.seis.depth_resolution().recovered
    assert recovered.sel(target_depth=slice(5, 60)).mean() == pytest.approx(1, abs=0.05)
    assert recovered.target_depth.sel(target_depth=slice(40, 43)).size == 2
    assert model.seis.plot() is not None
    if start is None:
        interfaces = model.seis.ensemble().thickness.cumsum("layer")
        assert (abs(interfaces - 41.3).min("layer") <= model.depth[1] / 2).all()
    else:
        with pytest.raises(xseis.ProductError, match="without start"):
            model.seis.ensemble()


def test_a_true_start_is_kept_with_its_interfaces():
    observed, truth = crust(40.5)
    start = xseis.layers([3, 17.25, 20.25], vs=truth([0, 9, 30, 50]), vp=[5, 6, 6.6, 8])
    model = observed.seis.invert_vs(start=start)
    np.testing.assert_allclose(model.vs_start, truth(model.depth))
    np.testing.assert_allclose(model.vs[5:], model.vs_start[5:], rtol=0.02)
    assert "vs_ensemble" not in model


def test_a_uniform_start_that_has_no_love_wave_still_leads_to_a_fit():
    observed = START.seis.predict_dispersion(PERIODS, velocities="phase")
    model = observed.seis.invert_vs(start=xseis.profile([0, 9], vs=[3.5, 3.5], vp=[6, 6]))
    assert model.misfit < 0.005
    assert model.status == 0


def test_a_start_is_taken_from_the_ground_or_the_sea_floor(curve):
    hill = START.assign_coords(datum="sea level", elevation=2000.0)
    assert curve.seis.invert_vs(start=hill).vs_start.diff("depth").idxmax() == 37
    vp = vp_from_vs(START.vs.values)
    sea = xseis.layers([2, 15, 20], [1.5, *vp], [0, *START.vs.values], [1.03, *density_from_vp(vp)])
    model = sea.seis.predict_dispersion(PERIODS, velocities="phase").seis.invert_vs(start=sea)
    assert model.water_depth == 2
    assert model.vs_start.diff("depth").idxmax() == 35
    np.testing.assert_allclose(model.vs, model.vs_start, rtol=0.02)


def test_a_volume_starts_each_node_and_a_result_starts_another(maps):
    scale = xr.DataArray([0.98, 1.02], {"latitude": [39.0, 43.0]})
    profile = xseis.profile([0, 80], vs=[3.1, 4.6], vp=[5.4, 8.1])
    volume = (profile * scale).expand_dims(longitude=[179.0, -179.0])
    model = maps.seis.invert_vs(start=volume)
    np.testing.assert_allclose(model.vs_start[0, :, 0], 3.1 * np.array([0.99, 1]))
    np.testing.assert_allclose(maps.seis.invert_vs(start=model).vs_start, model.vs)
    with pytest.raises(xseis.DataError, match="swapped"):
        maps.seis.invert_vs(start=volume.assign_coords(latitude=[0, 1]))


def test_a_moho_comes_from_any_grid_or_from_stations(maps):
    grid = xr.DataArray(
        [[44e3] * 2, [36e3] * 2],
        {"latitude": [43, 39], "longitude": [179, -179]},
        attrs={"units": "m"},
    )
    stations = xr.Dataset(
        {"moho_depth": ("station", [38, 40, 70]), "status": ("station", [0, 0, 2])},
        {
            "station": ["A", "B", "C"],
            "station_latitude": ("station", [40, 41, 40]),
            "station_longitude": ("station", [179.5, 179.5, 180.5]),
        },
    )
    on_nodes = xr.DataArray([38, 40], {"latitude": GRID["latitude"]})
    for moho in (grid, stations, on_nodes):
        model = maps.seis.invert_vs(start=START, moho_depth=moho)
        np.testing.assert_allclose(model.moho_depth, [[38, 38], [40, 40]], atol=0.3)
        assert (abs(step_of(model) - model.moho_depth) <= model.depth[1] / 2).all()
    assert model.seis.section((40, 179.6), (41, 179.6)).moho_depth[-1] == pytest.approx(40)
    assert model.isel(latitude=0, longitude=0).seis.plot() is not None


def test_a_checkpoint_knows_the_start_and_the_moho(curve, tmp_path):
    for given in ({"start": START}, {"start": 1.01 * START}, {"start": START, "moho_depth": 40}):
        expected = curve.seis.invert_vs(**given)
        for _ in range(2):
            xr.testing.assert_equal(curve.seis.invert_vs(**given, checkpoint=tmp_path), expected)


def test_a_recipe_repeats_both(curve, tmp_path):
    saved = xseis.load(curve.seis.save(tmp_path / "curve.nc"))
    model = saved.seis.invert_vs(start=START, moho_depth=40)
    (tmp_path / "vs.toml").write_text(model.seis.recipe())
    xseis.run(tmp_path / "vs.toml", output=tmp_path / "out")
    xr.testing.assert_equal(xseis.load(tmp_path / "out/product.nc").vs, model.vs)


def test_a_moho_beyond_the_waves_is_said_to_be_assumed(curve):
    with pytest.warns(xseis.XseisWarning, match="assumed, not measured"):
        model = curve.isel(period=slice(5)).seis.invert_vs(moho_depth=41.3, **FEW)
    assert abs(step_of(model) - 41.3) <= model.depth[1] / 2
    assert model.status == NodeStatus.OK


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"moho_depth": 35_000}, "metres"),
        ({"moho_depth": -35}, "moho_depth"),
        ({"moho_depth": xr.DataArray(np.nan)}, "no depth"),
        ({"moho_depth": xr.DataArray([30, 40], dims="x")}, "cannot be placed"),
        ({"moho_depth": xr.DataArray(30, {"datum": "sea level"})}, "sea level"),
        ({"moho_depth": START}, "hk_stack"),
        ({"moho_depth": 95, "max_depth": 90}, "max_depth"),
        ({"start": START, "refine": False}, "no search"),
        ({"start": START.drop_vars("vs")}, "needs vs"),
        ({"start": "ak135"}, "model"),
    ],
)
def test_bad_input_is_explained(maps, options, message):
    with pytest.raises(xseis.XseisError, match=message):
        maps.seis.invert_vs(**options)
