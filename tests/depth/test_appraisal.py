import disba
import numpy as np
import pytest
import xarray as xr
from products import examples
from soundings import GRADIENT, PERIODS, curve

import xseis


def smooth_profile(rng):
    """A crust that stiffens with depth, often under sediment, with bumps of either sign."""
    depth = np.linspace(0, 30, 121)
    vs = (
        rng.uniform(3.3, 3.8)
        - rng.uniform(0.3, 2.2) * np.exp(-depth / rng.uniform(0.7, 4))
        + 0.012 * depth
    )
    for centre in rng.uniform(0.5, 14, 3):
        vs *= 1 + rng.normal(0, 0.05) * np.exp(-(((depth - centre) / (0.5 + centre / 4)) ** 2))
    return depth, vs


def layered_profile(rng):
    """Four to eight layers with sharp interfaces; in half the models some are slow."""
    count = rng.integers(3, 8)
    interfaces = np.cumsum(rng.uniform(0.5, 4, count) * np.linspace(0.6, 1.6, count))
    vs = np.sort(rng.uniform(1.5, 4, count + 1)) * (
        1 + rng.integers(2) * rng.normal(0, 0.07, count + 1)
    )
    vs[-1] = 1.02 * vs.max()
    return np.r_[0, np.add.outer(interfaces, [-0.01, 0.01]).ravel(), 35], np.repeat(vs, 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "profiles", [[layered_profile], [smooth_profile, layered_profile]], ids=["layered", "mixed"]
)
def test_the_stated_interval_holds_the_truth_as_often_as_it_claims(profiles):
    rng, held = np.random.default_rng(0), []
    for number in range(100):
        truth = profiles[number % len(profiles)](rng)
        exact = curve(*truth)
        noisy = exact * xr.Variable(
            ("wave", "period"), 1 + 0.015 * rng.normal(size=(2, len(PERIODS)))
        )
        model = noisy.assign(phase_velocity_error=0.015 * exact.phase_velocity).seis.invert_vs(
            models=1050
        )
        inside = abs(model.vs - np.interp(model.depth, *truth)) <= model.vs_error
        held.append(float(inside.where(model.depth <= model.resolved_depth).mean()))
    print(f"held {np.mean(held):.0%}; {np.mean(held[::2]):.0%} of the {profiles[0].__name__}s")
    assert 0.55 <= np.mean(held) <= 0.85


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"misfit_cut": 0.25, "vs_range": (0.5, 4.5), "seed": 3, "vp_vs": 1.8},
        {"water_depth": 0.3},
    ],
)
def test_the_ensemble_is_the_one_behind_the_node(options, tmp_path):
    model = curve(*GRADIENT).seis.invert_vs(models=550, **options)
    ensemble = xseis.load(model.seis.save(tmp_path / "vs.nc")).seis.ensemble()
    assert ensemble.vs.shape == (550, 10 + ("water_depth" in options))
    assert (ensemble.misfit.diff("model") >= 0).all()
    assert ensemble.misfit[0] == model.search_misfit
    assert float((ensemble.vs[:, -10] * ensemble.weight).sum()) == pytest.approx(
        float(model.vs_ensemble[0])
    )
    predicted = ensemble.isel(model=0).seis.predict_dispersion(PERIODS).phase_velocity
    misfit = np.sqrt(((predicted / model.observed_phase_velocity - 1) ** 2).mean())
    assert float(misfit) == pytest.approx(float(model.search_misfit), abs=1e-4)


def test_an_ensemble_needs_one_untouched_node():
    model = examples()["model"]
    node = model.isel(latitude=1, longitude=1)
    assert node.seis.ensemble(best=7).sizes["model"] == 7
    for spoiled, message in (
        (model, "one node"),
        (node.isel(depth=slice(2, None)), "all the model's depths"),
        (node.isel(period=slice(3)), "as it was made"),
        (node.isel(depth=slice(9)), "as it was made"),
        (node.isel(wave=0), "waves"),
        (examples()["profile"], "invert_vs made it"),
    ):
        with pytest.raises(xseis.ProductError, match=message):
            spoiled.seis.ensemble()


def test_the_depths_may_be_reversed():
    node = examples()["model"].isel(latitude=1, longitude=1)
    upwards = node.isel(depth=slice(None, None, -1))
    assert upwards.seis.ensemble().equals(node.seis.ensemble())
    assert upwards.seis.depth_resolution().equals(node.seis.depth_resolution())


def test_a_search_that_does_not_repeat_is_pointed_out():
    node = examples()["model"].isel(latitude=1, longitude=1)
    with pytest.warns(xseis.XseisWarning, match="did not repeat"):
        node.assign(vs_ensemble=1.001 * node.vs_ensemble).seis.ensemble()


def test_resolution_kernels_peak_at_their_depth_and_widen_downwards():
    kernels = curve(*GRADIENT).seis.invert_vs(models=1050).seis.depth_resolution()
    chosen = kernels.sel(target_depth=[1, 3, 7], method="nearest")
    np.testing.assert_allclose(
        chosen.averaging_kernel.idxmax("depth"), chosen.target_depth, rtol=0.3
    )
    assert (chosen.averaging_kernel.max("depth").diff("target_depth") < 0).all()
    np.testing.assert_allclose(chosen.recovered, 1, atol=0.15)


def test_the_maps_resolution_is_carried_into_the_model():
    maps, model = examples()["maps"], examples()["model"]
    mean = maps.phase_resolution.mean(["wave", "period"])
    np.testing.assert_allclose(model.map_resolution, mean)
    strict = maps.seis.invert_vs(min_resolution=float(mean.median()), models=150)
    assert 0 < strict.misfit.count() < model.misfit.count()


def acarel_curve():
    true = xseis.named_model("acarel")
    periods = 1 / np.linspace(1.1, 0.1, 41)
    stack = [true[name].values for name in ("thickness", "vp", "vs", "density")]
    group = disba.GroupDispersion(*stack, dc=0.0005, dt=0.005)(periods).velocity
    return true, xr.Dataset(
        {"group_velocity": (("wave", "period"), [group])}, {"wave": ["rayleigh"], "period": periods}
    )


def test_acarels_model_is_recovered_from_its_group_velocities():
    true, observed = acarel_curve()
    found = observed.seis.invert_layers(true.assign(vs=true.vp / 1.73))
    misfit = abs(
        found.seis.predict_dispersion(observed.period).group_velocity / observed.group_velocity - 1
    )
    error = abs(found.vs / true.vs - 1)[true.thickness.cumsum().values < 9.01]
    print(f"worst misfit {misfit.max():.2%}, worst Vs {error.max():.2%}")
    assert misfit.max() < 0.005
    assert len(error) == 3
    assert error.max() < 0.03
    for name in ("thickness", "vp", "density"):
        np.testing.assert_array_equal(found[name], true[name])
    assert found.vs_error[1] < 0.05 < found.vs_error[-1]


def test_a_top_layer_far_from_its_start_does_not_trap_the_steps():
    true, observed = acarel_curve()
    observed["group_velocity_error"] = 0.005 * observed.group_velocity
    for scale in (0.8, 1.1):
        start = true.assign(vs=scale * true.vp / 1.73)
        np.testing.assert_allclose(
            observed.seis.invert_layers(start).vs[:2], true.vs[:2], rtol=0.01
        )


def test_misplaced_interfaces_are_pointed_out_and_may_move():
    (true, observed), start = acarel_curve(), xseis.named_model("bulut")
    with pytest.warns(xseis.XseisWarning, match="thickness_freedom"):
        held = observed.seis.invert_layers(start)
    np.testing.assert_array_equal(held.thickness, start.thickness)
    assert (abs(held.vs - true.vs) < 2 * held.vs_error).all()
    moved = observed.seis.invert_layers(start, thickness_freedom=0.2)
    assert (abs(moved.vs - true.vs) < moved.vs_error).all()
    np.testing.assert_allclose(moved.vs[:5], true.vs[:5], rtol=0.04)  # 10 s waves see to 18 km
    np.testing.assert_allclose(moved.thickness[:2], true.thickness[:2], rtol=0.1)
    with pytest.raises(xseis.ParameterError, match="thickness_freedom"):
        observed.seis.invert_layers(start, thickness_freedom=-1)


def test_water_stays_and_a_start_without_modes_is_explained():
    sea = xseis.layers([1, 2, 8], [1.5, 3.5, 5.8, 7], [0, 1.8, 3.3, 4], [1.03, 2.3, 2.7, 3])
    observed = sea.seis.predict_dispersion(PERIODS)
    np.testing.assert_allclose(
        observed.seis.invert_layers(sea.assign(vs=0.9 * sea.vs)).vs, sea.vs, rtol=0.005
    )
    with pytest.raises(xseis.DataError, match="half-space"):
        observed.seis.invert_layers(xseis.layers([5], [7, 5], [4, 2.8]))
