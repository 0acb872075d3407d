"""Every part of every sample set, against the figures that its authors give."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import xseis
from xseis.cli import main
from xseis.core import PRODUCTS, conform
from xseis.datasets import describe, names

pytestmark = pytest.mark.filterwarnings("ignore::xseis.XseisWarning")

PARTS = [(name, part) for name in names() for part in describe(name).parts]
#: An hour of the long recordings is enough.
BRIEF = {
    ("fournaise", "windows"): {"end": "2010-09-01T00:10", "window": "10min", "sampling_rate": 5},
    ("mdj-fst", "windows"): {"end": "2011-12-01T01"},
    ("swiss-sulz-vdl", "windows"): {"end": "2013-08-07T03"},
}


@pytest.fixture(scope="module")
def load(real_data):
    loaded = {}

    def load(name, part):
        if (name, part) not in loaded:
            real_data(name)
            loaded[name, part] = xseis.datasets.load(name, part, **BRIEF.get((name, part), {}))
        return loaded[name, part]

    return load


@pytest.mark.parametrize(("name", "part"), PARTS)
def test_each_part_is_a_credited_product_that_saves(load, tmp_path, name, part):
    product, sample = load(name, part), describe(name)
    conform(product, PRODUCTS, "test")
    assert (product.credit, product.licence) == (sample.credit, sample.licence)
    assert all("long_name" in variable.attrs for variable in product.variables.values())
    product.seis.save(tmp_path / "part.nc")
    xr.testing.assert_identical(xseis.load(tmp_path / "part.nc"), product)


@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("eastern-himalaya", "model"),
        ("ligorria-ammon-lac", "records"),
        ("lotos-merapi", "tomography"),
        ("mdj-fst", "dispersion"),
        ("zhu-hk-kul", "hk-stack"),
    ],
)
def test_parts_in_their_authors_own_formats_plot_and_are_replayed(load, tmp_path, name, part):
    assert load(name, part).seis.plot().has_data()
    plt.close("all")
    (tmp_path / "recipe.toml").write_text(load(name, part).seis.recipe(), encoding="utf-8")
    assert main(["run", str(tmp_path / "recipe.toml"), "--out", str(tmp_path)]) == 0
    xr.testing.assert_equal(xseis.load(tmp_path / "product.nc"), load(name, part))


def test_a_chain_from_a_sample_keeps_the_credit_and_is_replayed(load, tmp_path):
    curve = load("taipei", None).seis.average()
    assert (curve.sample, curve.credit) == ("taipei/dispersion", "Fang et al., GJI 2015")
    (tmp_path / "recipe.toml").write_text(curve.seis.recipe(), encoding="utf-8")
    assert main(["run", str(tmp_path / "recipe.toml"), "--out", str(tmp_path)]) == 0
    xr.testing.assert_equal(xseis.load(tmp_path / "product.nc"), curve)


def test_options_reach_the_reader(load):
    assert dict(load("fournaise", "windows").sizes) == {
        "window": 1,
        "station": 3,
        "component": 1,
        "time": 3000,
    }


def test_a_cache_may_have_brackets_in_its_name(real_data, tmp_path, monkeypatch):
    monkeypatch.setenv("XSEIS_DATA_MIRROR", str(real_data("zhu-hk-kul").parent))
    monkeypatch.setenv("XSEIS_DATA_DIR", str(tmp_path / "data [old]"))
    assert xseis.datasets.load("zhu-hk-kul").sizes["record"] == 5


def test_curves_are_those_in_the_files(load):
    first = load("aftan", "dispersion").sel(wave="rayleigh", period=6.3043)
    assert (first.group_velocity, first.phase_velocity) == (2.4525, 2.8299)
    theirs = load("mdj-fst", "dispersion")
    ours = load("mdj-fst", "correlations").seis.ftan(theirs.period).seis.pick_dispersion()
    assert abs(ours.phase_velocity / theirs.phase_velocity - 1).median() < 0.005
    longest = load("swiss-sulz-vdl", "love").isel(period=-1).sel(wave="love")
    assert (longest.period, longest.phase_velocity) == pytest.approx((1 / 0.009, 4.68), rel=1e-4)


def test_the_cps_model_gives_the_cps_curves(load):
    theirs = load("cps", "dispersion")
    ours = load("cps", "model").seis.predict_dispersion(theirs.period)
    assert abs(ours.phase_velocity - theirs.phase_velocity).max() < 0.03


def test_the_lac_records_give_the_original_receiver_function(load):
    ours = load("ligorria-ammon-lac", "records").seis.receiver_functions(2.5).waveform
    theirs = load("ligorria-ammon-lac", "receiver-functions").waveform
    assert np.corrcoef(ours.sel(component="R")[0], theirs[0, 0])[0, 1] >= 0.99


def test_zhus_grid_peaks_at_his_answer(load):
    stack = load("zhu-hk-kul", "hk-stack").sel(station="KUL")
    assert (stack.moho_depth, stack.vp_vs) == (31, 1.74)
    assert stack.hk_amplitude.sel(trial_depth=20.5, trial_vp_vs=2) == 0.049565


def test_relocation_moves_the_origins_and_keeps_the_arrivals(load):
    before, after = (load("hypodd-calaveras", part) for part in ("picks", "relocated"))
    first = after.sel(event="16484")
    assert (first.event_latitude, first.event_depth) == (37.286145, 5.799)
    assert first.origin_time == np.datetime64("1984-04-24T21:20:23.480")
    moved = (after.origin_time - before.origin_time).sel(event=after.pick_event.values)
    delay = moved.values / np.timedelta64(1, "s")
    assert 0.05 < abs(delay).max() < 1
    np.testing.assert_allclose(after.travel_time + delay, before.travel_time, atol=1e-9)


def test_the_authors_volumes_lie_where_their_files_say(load):
    node = load("eastern-himalaya", "model").sel(longitude=90.5, latitude=32, depth=0)
    assert (node.vs, node.vsh_vsv) == (3.287, 1)
    model, start = load("lotos-merapi", "tomography"), load("lotos-merapi", "model")
    anomaly = (model.vs / start.vs.interp(depth=model.depth) - 1).sel(depth=10)
    slowest = anomaly.isel(anomaly.argmin(...))
    # The slow body between the volcanoes Merapi (110.44°E) and Lawu (111.19°E).
    assert slowest < -0.1
    assert 110.44 < slowest.longitude < 111.19
    assert abs(slowest.latitude + 7.55) < 0.3


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["feidong", "dispersoin"], {}, "part of feidong.*Did you mean 'dispersion'"),
        (["fournaise"], {"windw": 60}, "open_waveforms.*Did you mean 'window'"),
        (["taipei"], {"source": "mine.dat"}, "got 'source'"),
        (["zhu-hk-kul", "hk-stack"], {"vp": 6}, "takes no options"),
    ],
)
def test_a_slip_is_named_before_anything_is_fetched(
    tmp_path, monkeypatch, arguments, options, message
):
    monkeypatch.setenv("XSEIS_DATA_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("XSEIS_DATA_MIRROR", str(tmp_path / "empty"))
    with pytest.raises(xseis.ParameterError, match=message):
        xseis.datasets.load(*arguments, **options)


def test_the_command_lists_describes_and_fetches(real_data, capsys):
    assert main(["datasets"]) == 0
    listed = capsys.readouterr().out.splitlines()
    assert set(names()) <= {line.split(" ")[0] for line in listed}
    folder = real_data("aftan")
    assert main(["datasets", "aftan", "--fetch"]) == 0
    described = capsys.readouterr().out
    assert all(text in described for text in ("Barmin", "MIT", "phase-matched", str(folder)))
    assert main(["datasets", "afta"]) == 1
    assert "Did you mean 'aftan'" in capsys.readouterr().err
