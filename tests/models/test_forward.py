import contextlib
import re

import disba
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import xseis

WAVES = ("rayleigh", "love")
PERIODS = np.arange(1.5, 10.5, 0.5)
CRUST = ([2, 8, 22, 0], [4.0, 5.8, 6.6, 8.0], [2.2, 3.4, 3.8, 4.5], [2.3, 2.7, 2.9, 3.3])


def peer(stack, periods, wave, mode=0, solver=disba.PhaseDispersion, dc=0.0005, **options):
    periods = np.asarray(periods, dtype=float)
    found = solver(*np.array(stack, dtype=float), dc=dc, **options)(periods, mode, wave)
    velocity = np.full(len(periods), np.nan)
    velocity[np.isin(periods, found.period)] = found.velocity
    return velocity


def random_stacks(count, seed):
    """Ten layers. Half the models have their velocities in any order, so slow layers abound."""
    rng = np.random.default_rng(seed)
    vs = rng.uniform(0.5, 4.5, (count, 10))
    vs[: count // 2].sort(axis=1)
    vs[:, -1] = vs.max(axis=1) * rng.uniform(1, 1.05, count)
    vp = vs * rng.uniform(1.6, 2.1, vs.shape)
    density = 0.32 * vp + rng.uniform(0.8, 1.3, vs.shape)
    return np.array([rng.uniform(0.5, 1.5, vs.shape), vp, vs, density])


@pytest.mark.slow
@pytest.mark.parametrize("wave", WAVES)
def test_two_thousand_random_models_match_disba(wave):
    stacks = random_stacks(2000, seed=0)
    curves = xseis.layers(*stacks).seis.predict_dispersion(PERIODS, wave, "phase")
    for stack, ours in zip(stacks.swapaxes(0, 1), curves.phase_velocity.values[:, 0], strict=True):
        try:
            theirs = peer(stack, PERIODS, wave)
        except disba.DispersionError:
            theirs = np.full(len(PERIODS), np.nan)
        # disba can lose a root between periods, or step over two that lie within dc.
        for dc in (5e-4, 5e-5, 5e-6):
            for index in np.flatnonzero(~np.isclose(ours, theirs, rtol=1e-4, atol=0)):
                with contextlib.suppress(disba.DispersionError):
                    theirs[index] = peer(stack, PERIODS[[index]], wave, dc=dc)[0]
        np.testing.assert_allclose(ours, theirs, rtol=1e-4)


@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize("mode", [0, 1, 2])
def test_modes_and_group_velocities_match_disba(wave, mode):
    periods = np.geomspace(0.5, 60, 25)
    ours = xseis.layers(*CRUST).seis.predict_dispersion(periods, wave, mode=mode).squeeze()
    np.testing.assert_allclose(ours.phase_velocity, peer(CRUST, periods, wave, mode), rtol=1e-5)
    group = peer(CRUST, periods, wave, mode, disba.GroupDispersion, dt=0.005)
    np.testing.assert_allclose(ours.group_velocity, group, rtol=2e-3)
    assert (ours.status == 7).values.tolist() == np.isnan(group).tolist()


def test_love_waves_in_one_layer_obey_the_closed_form():
    def relation(c):
        inside, below = np.sqrt(c**2 / 4 - 1), np.sqrt(1 - c**2 / 16)
        return 2 * np.pi / 5 / c * 3 * inside - np.arctan(3 * 16 * below / (2 * 4 * inside))

    ours = xseis.layers([3], [4, 7], [2, 4], [2, 3]).seis.predict_dispersion([5], "love")
    assert ours.phase_velocity.item() == pytest.approx(brentq(relation, 2.001, 3.999), rel=1e-9)


@pytest.mark.parametrize("vs", [[3.5, 3.4, 3.5, 3.8, 4.2, 4.5], [3.5, 3.6, 1.2, 3.8, 4.2, 4.5]])
@pytest.mark.parametrize("wave", WAVES)
def test_slow_layers_keep_the_fundamental_mode(vs, wave):
    periods = np.geomspace(1, 1000, 40)
    stack = ([3, 5, 4, 10, 10, 0], 2 * np.array(vs), vs, [2.7] * 6)
    ours = xseis.layers(*stack).seis.predict_dispersion(periods, wave).phase_velocity[0]
    theirs = np.concatenate([peer(stack, [period], wave) for period in periods])
    np.testing.assert_allclose(ours, theirs, rtol=1e-4)


def test_a_mode_that_leaks_is_nan_and_keeps_its_place():
    lid = xseis.layers([5], [7, 5], [4, 2.8]).seis.predict_dispersion([200, 0.5, 100])
    assert lid.period.values.tolist() == [200, 0.5, 100]
    assert np.isnan(lid.phase_velocity).values.tolist() == [[False, True, False], [True] * 3]


def test_water_changes_rayleigh_waves_alone():
    sea = [[top, *row] for top, row in zip([1, 1.5, 0, 1.03], CRUST, strict=True)]
    periods = np.geomspace(0.5, 40, 20)
    wet, dry = (xseis.layers(*stack).seis.predict_dispersion(periods) for stack in (sea, CRUST))
    np.testing.assert_allclose(wet.phase_velocity[0], peer(sea, periods, "rayleigh"), rtol=1e-5)
    xr.testing.assert_allclose(wet.sel(wave="love"), dry.sel(wave="love"))
    overtone = xseis.layers(*sea).seis.predict_dispersion(periods, "rayleigh", mode=1)
    theirs = peer(sea, periods, "rayleigh", 1)
    np.testing.assert_allclose(overtone.phase_velocity[0], theirs, rtol=1e-5)


def test_mud_under_deep_water_keeps_its_group_velocity():
    sea = ([4, 0.5, 6, 0], [1.5, 1.7, 6.5, 8], [0, 0.3, 3.7, 4.5], [1.03, 1.8, 2.9, 3.3])
    ours = xseis.layers(*sea).seis.predict_dispersion([1, 2, 3], "rayleigh").group_velocity[0]
    theirs = peer(sea, [1, 2, 3], "rayleigh", solver=disba.GroupDispersion, dt=0.005)
    np.testing.assert_allclose(ours, theirs, rtol=2e-3)


def test_the_order_of_depths_and_layers_is_irrelevant_but_their_sign_is_not():
    profile = xseis.profile([0, 2, 2, 20], [4, 4, 6, 7], [2, 2, 3.4, 4])
    for model, dim in ((profile, "depth"), (xseis.layers(*CRUST), "layer")):
        flipped = model.isel({dim: slice(None, None, -1)})
        xr.testing.assert_allclose(
            flipped.seis.predict_dispersion([3]), model.seis.predict_dispersion([3])
        )
    with pytest.raises(xseis.DataError, match="positive down"):
        profile.assign_coords(depth=-profile.depth).seis.predict_dispersion([3])
    with pytest.warns(xseis.XseisWarning, match="metres"):
        xseis.layers([500, 1500], [3, 4, 5], [1.5, 2, 3])


def test_a_buried_fluid_is_refused():
    with pytest.raises(xseis.DataError, match="Water may only lie on top"):
        xseis.layers([1, 1], [4, 1.5, 6], [2, 0, 3.5]).seis.predict_dispersion([5])


@pytest.mark.parametrize("wave", WAVES)
def test_a_profile_equals_many_thin_layers(wave):
    depth, vs = [0, 3, 3, 30], np.array([0.8, 2.4, 3.0, 4.2])
    periods = np.geomspace(0.5, 30, 8)
    ours = xseis.profile(depth, 1.8 * vs, vs, [2.6] * 4).seis.predict_dispersion(periods, wave)
    edges = np.r_[np.linspace(0, 3, 400), np.linspace(3, 30, 200)[1:]]
    fine = np.r_[np.interp((edges[1:] + edges[:-1]) / 2, depth, vs), 4.2]
    stack = (np.r_[np.diff(edges), 0], 1.8 * fine, fine, np.full(fine.size, 2.6))
    np.testing.assert_allclose(ours.phase_velocity[0], peer(stack, periods, wave), rtol=5e-4)


def test_a_volume_gives_maps_and_keeps_its_holes():
    column = xseis.profile([0, 20], [5, 7], [2.8, 4])
    scale = xr.DataArray([[1, 1.1], [np.nan, 1]], {"latitude": [40, 41], "longitude": [30, 31]})
    maps = (column * scale).seis.predict_dispersion([5, 10])
    assert maps.phase_velocity.dims == ("wave", "period", "latitude", "longitude")
    alone = column.seis.predict_dispersion([5, 10]).phase_velocity
    np.testing.assert_allclose(maps.phase_velocity[..., 0, 0], alone)
    assert maps.phase_velocity[..., 1, 0].isnull().all()


@pytest.mark.filterwarnings("ignore:The model has Vs under")
@given(st.integers(0, 10_000), st.floats(0.05, 2), st.floats(1e-3, 30), st.floats(0.2, 3))
def test_scaling_a_model_scales_its_velocities(seed, speed, length, mass):
    stacks = random_stacks(2, seed)
    plain = xseis.layers(*stacks).seis.predict_dispersion(PERIODS)
    factors = np.array([length, speed, speed, mass])[:, None, None]
    scaled = xseis.layers(*stacks * factors).seis.predict_dispersion(PERIODS * length / speed)
    np.testing.assert_allclose(scaled.phase_velocity, speed * plain.phase_velocity, rtol=1e-7)
    np.testing.assert_allclose(scaled.group_velocity, speed * plain.group_velocity, rtol=1e-4)


@given(st.integers(0, 10_000), st.integers(1, 250), st.integers(0, 2))
def test_a_model_has_the_same_velocities_in_any_batch(seed, count, mode):
    stacks = random_stacks(count, seed)
    stacks[1:, :, 0] = [[1.5], [0], [1.03]]
    stacks[0, ::2, 0] = 0  # every other model is dry
    together = xseis.layers(*stacks).seis.predict_dispersion(PERIODS, mode=mode)
    alone = xseis.layers(*stacks[:, seed % count]).seis.predict_dispersion(PERIODS, mode=mode)
    for name, rtol in (("phase_velocity", 1e-9), ("group_velocity", 1e-4)):
        np.testing.assert_allclose(together[name][seed % count], alone[name], rtol=rtol)


def test_kernels_obey_the_scaling_laws():
    model = xseis.layers(*CRUST)
    kernels, curves = model.seis.sensitivity(PERIODS), model.seis.predict_dispersion(PERIODS)
    speed = (kernels.phase_vs * model.vs + kernels.phase_vp * model.vp).sum("layer")
    np.testing.assert_allclose(speed, curves.phase_velocity**2 / curves.group_velocity, rtol=1e-5)
    for kind in ("phase", "group"):
        total = sum(kernels[f"{kind}_{name}"] * model[name] for name in ("thickness", "vp", "vs"))
        np.testing.assert_allclose(total.sum("layer"), curves[f"{kind}_velocity"], rtol=1e-4)
        mass = (kernels[f"{kind}_density"] * model.density).sum("layer")
        np.testing.assert_allclose(mass, 0, atol=1e-4)


@pytest.mark.parametrize(("wave", "name"), [("rayleigh", "SREGN.dsp"), ("love", "SLEGN.dsp")])
def test_cps_velocities_match_after_its_causal_q_correction(real_data, wave, name):
    folder = real_data("cps") / "HTML/20121210/SURF"
    table = np.abs(np.loadtxt(folder / "CUS.mod", skiprows=12)).T
    rows = [line.split() for line in (folder / name).read_text().splitlines()]
    periods, phase = np.array([row[5:7] for row in rows if row[2] == "C"], dtype=float).T
    group = np.array([row[6] for row in rows if row[2] == "U"], dtype=float)

    model = xseis.layers(*table[:4])
    ours = model.seis.predict_dispersion(periods, wave).squeeze()
    kernels = model.seis.sensitivity(periods, waves=wave).squeeze()
    loss = kernels.phase_vp * table[1] * table[4] + kernels.phase_vs * table[2] * table[5]
    shift = loss.sum("layer") * np.log(1 / periods) / np.pi
    np.testing.assert_allclose(ours.phase_velocity + shift, phase, rtol=1e-4)
    np.testing.assert_allclose(ours.group_velocity, group, rtol=1e-4)  # these are elastic


def test_cps_kernels_match_for_every_mode(real_data):
    text = (real_data("cps") / "TUTORIAL/EMPIRICAL_GREEN/FIG.SW/SRDER.TXT").read_text()
    header, *blocks = re.split(r"RAYLEIGH WAVE +MODE #", text)
    rows = re.findall(r"^ +\d+ .*", header, flags=re.MULTILINE)
    model = xseis.layers(*np.loadtxt(rows, usecols=(1, 2, 3, 4)).T)
    for block in blocks[:3]:
        lines = block.splitlines()
        theirs = np.loadtxt(lines[4:34], usecols=(6, 7, 8))
        period = float(lines[1].split()[2])
        ours = model.seis.sensitivity([period], waves="rayleigh", mode=int(lines[0])).squeeze()
        ours = ours[["phase_vp", "phase_vs", "phase_density"]].to_dataarray().T[:30]
        np.testing.assert_allclose(ours, theirs, rtol=0.01, atol=1e-4)


def test_group_velocity_under_a_thin_stiff_lid_is_the_slope_of_the_phase_curve():
    """A metre of concrete on mud, where rounding blurs the period equation."""
    site = xseis.layers(
        [0.001, 0.03, 0.2], [5, 1.5, 1.8, 5.5], [2.8, 0.08, 0.3, 3.2], [2.4, 1.6, 1.9, 2.7]
    )
    periods, step = np.geomspace(0.1, 10, 9), 1e-3
    shorter, here, longer = (
        site.seis.predict_dispersion(periods * np.exp(change)).sel(wave="rayleigh")
        for change in (-step, 0, step)
    )
    slope = np.log(longer.phase_velocity.values / shorter.phase_velocity.values) / (2 * step)
    np.testing.assert_allclose(here.group_velocity, here.phase_velocity / (1 + slope), rtol=0.01)
