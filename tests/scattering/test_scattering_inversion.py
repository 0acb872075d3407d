import warnings

import numpy as np
import pytest
import xarray as xr
from flat_earth import ORIGIN, all_round, recorded, square, survey
from layer_scores import depth_and_end

import xseis
from xseis.cli import main

KARAHAN = xseis.named_model("karahan")
CRUST = xseis.layers([], [6.3], [3.6], [2.8])
QUICK = {"spacing": (10, 2), "max_depth": 50, "margin": 20, "damping": 0.1, "iterations": 3}


def moho(depth):
    return [(depth, 6.3, 3.6, 2.8), (0, 8.1, 4.5, 3.3)]


def sharpest_rise(dvs, reach=1):
    """The face between cells with the most Vs in `reach` cells below it, less those above."""
    means = dvs.rolling(depth=reach).mean()
    rise = means.shift(depth=-reach) - means
    return rise.idxmax("depth") + float(dvs.depth[1] - dvs.depth[0]) / 2


@pytest.fixture(scope="module")
def rfs():
    return recorded(moho(32), survey(square(2, 10), all_round(3), np.arange(-4, 25, 0.2)), 2.5)


@pytest.fixture(scope="module")
def recovery():
    """The paper's test with a tenth of its records and its noise power, on a smaller grid."""
    stations = [(x, y, 0) for x in (-7, 0, 7) for y in np.arange(-28, 29, 8)]
    records = survey(stations, all_round(6), np.arange(0, 32, 0.2))
    truth = xseis.perturbations(
        np.arange(21, 64, 2), np.arange(-42.5, 45, 5), np.arange(-27.5, 30, 5), ORIGIN
    )
    for name, change in (("dvp", 0.5), ("dvs", 0.3)):
        truth[name][7, :10], truth[name][15:18, :10] = change, -change
    return records.seis.recover_scattering(KARAHAN, truth, noise=0.03, gauss=2.5, source="known")


@pytest.mark.parametrize(("depth", "source"), [(30, "station"), (35, "station"), (41.3, "known")])
def test_a_flat_moho_is_a_rise_at_its_depth(depth, source):
    records = survey(square(2, 12), all_round(4), np.arange(-4, 28, 0.2))
    rfs = recorded(moho(depth), records, 2.5, source)
    image = rfs.seis.invert_scattering(CRUST, iterations=8, source=source)
    assert image.gauss == pytest.approx(2.5, rel=0.02)
    assert image.depth.max() > 55
    profile = image.dvs.where(image.resolved).mean(["x", "y"])
    assert abs(sharpest_rise(profile) - depth) <= 2
    assert image.variance_reduction > 0.5


def test_the_background_s_own_moho_is_imaged_unless_it_is_subtracted(rfs):
    exact = xseis.layers(*np.transpose(moho(32)))
    kept = rfs.seis.invert_scattering(exact, **QUICK)
    assert abs(sharpest_rise(kept.dvs.where(kept.resolved).mean(["x", "y"])) - 32) <= 2
    left = rfs.seis.invert_scattering(exact, subtract_background=True, **QUICK)
    assert abs(left.dvs).max() < 0.01 * abs(kept.dvs).max()


def test_what_is_muted_missing_or_rejected_is_not_fitted(rfs):
    settings = QUICK | {"gauss": 2.5}
    expected = rfs.seis.invert_scattering(CRUST, mute=2.5, **settings)
    spoilt = xr.concat([rfs, 9 + rfs.isel(record=[0]), rfs.isel(record=[1]) * np.nan], "record")
    spoilt["status"] = ("record", [0] * 12 + [3, 0])
    for variant in (
        rfs.where(rfs.time > 2.5, 0),
        rfs.where(rfs.time > 2.5),
        spoilt.sel(component=["T", "R"]).where(rfs.time > 2.5).transpose("time", ...),
    ):
        found = variant.seis.invert_scattering(CRUST, **settings)
        np.testing.assert_allclose(found.dvs, expected.dvs, atol=1e-9)
        assert found.record_count == 12


def test_smoothing_is_in_km_and_one_cell_by_default(rfs):
    default, stated, none = (
        rfs.seis.invert_scattering(CRUST, smoothing=km, **QUICK).dvs for km in (None, 10, 0)
    )
    np.testing.assert_array_equal(default, stated)
    assert xr.corr(none, none.shift(x=1)) < xr.corr(default, default.shift(x=1))
    with pytest.warns(xseis.XseisWarning, match="smoothing is in km"):
        rfs.seis.invert_scattering(CRUST, smoothing=1, **QUICK)


def test_one_wild_record_does_not_drown_the_rest(rfs):
    wild = rfs.copy(deep=True)
    wild.waveform[5, 1:, 30:] = np.random.default_rng(0).normal(
        0, 30, wild.waveform[5, 1:, 30:].shape
    )
    clean, found = (each.seis.invert_scattering(CRUST, **QUICK).dvs for each in (rfs, wild))
    assert xr.corr(clean, found) > 0.8


@pytest.mark.parametrize("source", ["array", "known"])
def test_an_unstated_source_is_read_from_z(rfs, source):
    model = xseis.perturbations([19, 21], [0, 5], [0, 5], ORIGIN, dvp=0.3)
    bare = model.seis.predict_scattering(rfs, CRUST, 1.5, source).drop_vars(["gauss", "source"])
    with pytest.warns(xseis.XseisWarning, match=source):
        image = bare.seis.invert_scattering(CRUST, **QUICK)
    assert (image.source.item(), image.gauss.item()) == (source, pytest.approx(1.5, rel=0.02))


def test_stations_may_be_selected_after_dividing_by_the_array_s_stack(rfs):
    model = xseis.perturbations([19, 21], [0, 5], [5, 10], ORIGIN, dvp=0.3)
    chosen = {"record": (rfs.station != "XX.S3").values}
    found, expected = (
        each.seis.invert_scattering(CRUST, **QUICK)
        for each in (
            model.seis.predict_scattering(rfs, CRUST, 2, "array").isel(chosen),
            model.seis.predict_scattering(rfs.isel(chosen), CRUST, 2, "array"),
        )
    )
    assert abs(found.dvp - expected.dvp).max() < 1e-3 * abs(expected.dvp).max()


@pytest.mark.parametrize("source", ["station", "known"])
def test_the_defaults_find_a_layer_in_its_own_synthetics(rfs, source):
    side = np.arange(-40, 41, 5)
    model = xseis.perturbations([23, 25, 27], side, side, ORIGIN, dvs=np.c_[[0, 0.3, 0]][..., None])
    image = model.seis.predict_scattering(rfs, CRUST, 2, source).seis.invert_scattering(CRUST)
    assert image.dvs.where(image.resolved).mean(["x", "y"]).idxmax() == 25


def test_defaults_scale_down_to_a_small_array():
    shrink = 100
    records = survey(square(2, 12 / shrink), all_round(3), np.arange(-4, 28, 0.2))
    rfs = recorded(moho(34), records, 2.5).assign_coords(time=records.time / shrink)
    image = rfs.seis.invert_scattering(CRUST, None, iterations=4)
    profile = image.dvs.where(image.resolved).mean(["x", "y"])
    assert shrink * sharpest_rise(profile) == pytest.approx(34, abs=2)


@pytest.mark.parametrize("name", ["dvp", "dvs"])
def test_layers_are_recovered_with_their_depths_and_ends(recovery, name):
    for sign in (1, -1):
        depth, end = depth_and_end(recovery, name, sign)
        assert abs(depth) <= 1
        assert abs(end) <= 2
    inside, outside = (
        xr.corr(recovery[name].where(mask), recovery[f"true_{name}"])
        for mask in (recovery.resolved, ~recovery.resolved)
    )
    assert inside > outside


def test_noise_follows_the_seed_and_raises_the_damping(rfs):
    settings = QUICK | {"damping": None, "iterations": 1, "max_depth": 30}
    first, again, other, quiet = (
        rfs.seis.recover_scattering(CRUST, noise=noise, seed=seed, **settings)
        for noise, seed in ((0.05, 1), (0.05, 1), (0.05, 2), (0, 1))
    )
    xr.testing.assert_identical(first, again)
    assert not first.dvs.equals(other.dvs)
    assert first.damping > 3 * quiet.damping
    assert first.true_dvs.max() == -first.true_dvs.min() == 0.3


def test_the_order_of_the_records_changes_neither_damping_nor_image(rfs):
    settings = QUICK | {"damping": None, "iterations": 1, "max_depth": 30}
    noisy = rfs.copy(deep=True)
    noisy.waveform[:, 1] += np.random.default_rng(0).normal(0, 0.05, rfs.waveform[:, 1].shape)
    one, other = (
        noisy.isel(record=slice(None, None, step)).seis.invert_scattering(CRUST, **settings)
        for step in (1, -1)
    )
    np.testing.assert_allclose(other.damping, one.damping, rtol=1e-6)
    np.testing.assert_allclose(other.dvs, one.dvs, atol=1e-6 * abs(one.dvs).max().item())


def test_the_wiener_filter_inverts_a_known_blur():
    truth = np.zeros((40, 2, 3))
    truth[8:30] = np.random.default_rng(0).normal(0, 0.1, (22, 2, 3))
    blurred = 0.5 * np.roll(truth, 1, axis=0) - 0.2 * np.roll(truth, 2, axis=0)
    test = xseis.perturbations(np.arange(40), [0, 1], [0, 1, 2], ORIGIN, dvs=blurred, dvp=1)
    filtered = test.seis.wiener_filter(test.assign(true_dvs=(test.dvs.dims, truth)), prewhitening=0)
    np.testing.assert_allclose(filtered.dvs, truth, atol=1e-3)
    np.testing.assert_allclose(filtered.dvs.wiener_filter[6:9], [2, 0.8, 0.32], atol=1e-3)
    xr.testing.assert_equal(filtered.dvp, test.dvp)


def test_the_wiener_filter_brings_a_recovery_nearer_its_truth(recovery, tmp_path):
    test = xseis.load(recovery.seis.save(tmp_path / "test.nc"))
    xr.testing.assert_equal(test, recovery)
    filtered = xseis.load(test.seis.wiener_filter().seis.save(tmp_path / "filtered.nc"))
    before, after = (
        ((each.dvs - test.true_dvs) ** 2).where(test.resolved).sum() for each in (test, filtered)
    )
    assert after < 0.9 * before
    with pytest.raises(xseis.XseisError, match="needs a recovery test"):
        test[["dvs"]].seis.wiener_filter()
    with pytest.raises(xseis.XseisError, match="2 km apart"):
        test.isel(depth=slice(None, None, 2)).seis.wiener_filter(test)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"spacing": (0.005, 0.002)}, r"cells .* need about [\d,.]+ GB"),
        (None, {"spacing": 5}, "horizontal, vertical"),
        (None, {"damping": -1}, "damping must be"),
        (None, {"mute": 60}, "No sample is left"),
        (None, {"grid": xseis.perturbations([9, 11], [0, 5], [0, 5], (41.7, 30))}, "No record's"),
        (lambda rfs: rfs.sel(component="Z"), {"source": "station"}, "only R and T"),
        (lambda rfs: rfs.assign(status=("record", [1] * 12)), {}, "No record is left"),
        (lambda rfs: 1000 * rfs, {}, "receiver_functions"),
        (lambda rfs: rfs.seis.moveout(), {}, "before moveout"),
        (lambda rfs: rfs.seis.moveout().drop_vars("moveout_phase"), {}, "before moveout"),
        (None, {"grid": xseis.perturbations([9, 11], [0, 5], [0, 5], ORIGIN), "margin": 9}, "cut"),
        (lambda rfs: rfs.drop_vars("slowness"), {}, "needs slowness"),
    ],
)
def test_bad_input_is_explained(rfs, change, options, message):
    with pytest.raises(xseis.XseisError, match=message):
        (change(rfs) if change else rfs).seis.invert_scattering(CRUST, **options)


def test_the_qaidam_moho_is_continuous_and_agrees_with_conversion_points(mirrored):
    folder = mirrored("qaidam-nodal-profile")
    western = [path for path in folder.glob("*.SAC") if int(path.name.split(".QB")[2][:2]) <= 68]
    with warnings.catch_warnings(action="ignore", category=xseis.XseisWarning):
        rfs = xseis.open_events(western).seis.receiver_functions(1.5).sel(time=slice(-5, 40))
    crust = xseis.layers([], [6.2], [3.55])
    image = rfs.seis.invert_scattering(crust, (15, 2), max_depth=84, margin=20, iterations=5)
    line = {"start": (37.7, 91.4), "end": (38.85, 93.85), "spacing": 5, "width": 80}
    section = image.seis.section(**line).sel(depth=slice(36, 84))
    found = sharpest_rise(section.dvs, reach=2)
    stack = rfs.seis.ccp_stack(crust, (5, 1), max_depth=84).seis.section(**line)
    expected = stack.amplitude.sel(depth=slice(40, 80)).idxmax("depth")
    assert section.resolved.all()
    assert abs(found - expected).max() <= 5
    assert abs(found.diff("distance")).max() <= 6


@pytest.mark.slow
def test_the_demo_finds_its_moho_step(tmp_path, capsys):
    assert main(["demo", "scattering", "--out", str(tmp_path)]) == 0
    assert "simulated" in capsys.readouterr().out
    for name in ("data", "recovery", "sections"):
        assert (tmp_path / f"{name}.png").stat().st_size > 20_000
    image = xseis.load(tmp_path / "filtered.nc")
    for rows, depth in ((image.y < -10, 30), (image.y > 10, 36)):
        assert (
            abs(sharpest_rise(image.dvs.where(rows & image.resolved).mean(["x", "y"])) - depth) <= 2
        )
