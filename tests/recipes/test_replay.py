"""`recipe()` gives the same numbers, or says why it cannot."""

import json
import pickle
import tomllib
from pathlib import Path

import dask
import numpy as np
import obspy
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis
from xseis.cli import main
from xseis.core.provenance._history import changes
from xseis.recipe._toml import assignment

pytestmark = pytest.mark.filterwarnings("error:.*ruled out")


def curves():
    return xseis.named_model("karahan").seis.predict_dispersion(np.geomspace(2, 30, 12))


def replayed(product):
    return xseis.run(product.seis.recipe())


def with_steps(product, change):
    steps = json.loads(product.history)
    for step in steps:
        change(step)
    return product.assign_attrs(history=json.dumps(steps))


def test_a_saved_chain_replays_from_another_folder(windows, monkeypatch, capsys):
    product = windows.seis.whiten(0.05, 0.3).seis.correlate(20).seis.rotate()
    file = product.assign_attrs(title="mine").seis.save("a.nc").absolute()
    Path("other").mkdir()
    monkeypatch.chdir("other")
    assert main(["info", "--recipe", str(file)]) == 0
    Path("again.toml").write_text(capsys.readouterr().out)
    assert main(["run", "again.toml"]) == 0
    xr.testing.assert_equal(xseis.load("again-results/product.nc"), product)


def test_products_as_arguments_replay_and_shared_steps_come_once(here):
    crust = xseis.named_model("karahan")
    curve = crust.seis.predict_dispersion([3, 5, 8])
    fitted = curve.sel(wave="love").seis.invert_layers(crust.isel(layer=[0, 2, 4]))
    assert fitted.seis.recipe().count('verb = "named_model"') == 1
    xr.testing.assert_identical(replayed(fitted), fitted)


@pytest.mark.parametrize(
    "cut",
    [
        lambda w: w.sel(component="Z"),
        lambda w: w.sel(station=["XX.C", "XX.A"]).isel(window=slice(1, None)),
        lambda w: w.isel(window=0, station=[0, 1]),
        lambda w: w.transpose("time", ...),
        lambda w: w.isel(time=slice(300)),
    ],
)
def test_selections_of_lazy_windows_replay_and_compute_nothing(windows, cut):
    def forbidden(*_, **__):
        raise AssertionError("computed")

    with dask.config.set(scheduler=forbidden):
        clipped = cut(windows).seis.clip(2)
        clipped.seis.recipe()
    xr.testing.assert_equal(replayed(clipped).compute(), clipped.compute())


@given(
    st.integers(0, 11) | st.slices(12) | st.lists(st.integers(0, 11), min_size=1, max_size=12),
    st.sampled_from([slice(None), 0, [1], [1, 0]]),
)
def test_any_plain_selection_replays(tmp_path_factory, period, wave):
    part = curves().isel(period=period, wave=wave)
    if part.sizes.get("period") != 0:
        again = xseis.run(part.seis.recipe(), output=tmp_path_factory.mktemp("out"))
        xr.testing.assert_identical(again, part)


def in_place(product):
    product.phase_velocity.values[0, 3] += 1e-9
    return product


@pytest.mark.parametrize(
    "edit",
    [
        in_place,
        lambda c: in_place(c.isel(period=slice(6))),
        lambda c: c.assign(phase_velocity=-c.phase_velocity),
        lambda c: c.where(c.period > 3),
        lambda c: c.assign_coords(wave=c.wave.values[::-1]),
        lambda c: c.isel(period=slice(1, None)).assign_coords(period=c.period[:-1]),
        lambda c: c.drop_vars("group_velocity"),
        lambda c: c.assign(phase_velocity=c.phase_velocity.assign_attrs(units="m/s")),
    ],
)
def test_an_edit_after_the_last_verb_is_named_in_memory_and_in_a_file(here, edit):
    edited = edit(curves())
    for product in (edited, xseis.load(edited.seis.save("a.nc"))):
        with pytest.raises(xseis.ProductError, match="edited in plain xarray after predict_disp"):
            product.seis.recipe()


def test_edits_between_verbs_and_of_arguments_are_named(windows):
    moved = windows.copy(deep=True)
    moved.latitude.values[0] += 1
    swapped = windows.isel(station=[1, 0, 2]).assign_coords(station=windows.station)
    for edited in (windows.assign(waveform=2 * windows.waveform), moved, swapped):
        with pytest.raises(xseis.ProductError, match=r"edited .* before step 2 \(clip\)"):
            edited.seis.clip(2).seis.correlate(5).seis.recipe()
    start = xseis.named_model("karahan")
    start.vs.values[0] *= 0.9
    with pytest.raises(xseis.ProductError, match="the start of invert_layers was edited"):
        curves().seis.invert_layers(start).seis.recipe()


def test_what_was_in_memory_is_named(archive):
    crust, axis = xseis.named_model("karahan"), [0.0, 5.0]
    labelled = xr.DataArray(np.arange(8).reshape(2, 2, 2) / 100, dims=["x", "y", "depth"])
    for product, cause in [
        (xseis.open_waveforms(obspy.read("waveforms/*"), window=600), r"memory \(Stream\)"),
        (crust.drop_attrs(), "no history"),
        (crust.drop_attrs().seis.two_way_time(5), "began with a Dataset in memory"),
        (crust.seis.two_way_time(np.linspace(1, 30, 2001)), "more than the 2,000 values"),
        (xseis.perturbations(axis, axis, axis, (40, 30), dvs=labelled), "dvs .* DataArray"),
    ]:
        with pytest.raises(xseis.ProductError, match=cause):
            product.seis.recipe()


def test_values_that_were_lazy_are_not_vouched_for(windows):
    reopened = xseis.load(windows.seis.save("a.nc"), lazy=True)
    for given_windows in (windows.compute(), reopened):
        product = given_windows.seis.correlate(5)
        with pytest.warns(xseis.XseisWarning, match="before step 2 .* cannot be ruled out"):
            text = product.seis.recipe()
        assert "cannot be ruled out" in text
        xr.testing.assert_allclose(xseis.run(text), product)


def test_a_file_without_checksums_replays_with_a_warning(here):
    old = with_steps(curves(), lambda step: step.pop("result"))
    with pytest.warns(xseis.XseisWarning, match="without checksums"):
        text = xseis.load(old.seis.save("old.nc")).seis.recipe()
    assert text.splitlines()[1].startswith("# Its history has steps without checksums")
    xr.testing.assert_equal(xseis.run(text), old)


@pytest.mark.parametrize(
    "fault",
    [
        {"verb": "eval"},
        {"verb": "save"},
        {"parameters": {"save": "a"}},
        {"parameters": 3},
        {"then": [{"verb": "pipe", "parameters": {}}]},
    ],
)
def test_a_history_can_name_only_verbs_and_their_parameters(fault):
    with pytest.raises(xseis.ProductError, match="No recipe can replay"):
        with_steps(curves(), lambda step: step.update(fault)).seis.recipe()


def test_a_model_that_plain_xarray_opened_replays(here):
    model = xseis.profile([0, 5, 5, 30], [4, 5, 6, 7], [2, 3, 3.5, 4])
    assert xr.load_dataset(model.seis.save("model.nc")).seis.recipe() == model.seis.recipe()


def test_equal_calls_give_equal_histories(windows):
    again = xseis.open_waveforms("waveforms", "stations.csv", window=600)
    turned = pickle.loads(pickle.dumps(curves())).transpose()
    assert changes(turned) == {}
    first, second = (each.sel(component="Z").seis.correlate(5) for each in (windows, again))
    assert first.history == second.history


def test_checksums_are_those_of_earlier_files():
    model = xseis.profile([0, 10], [5, 6], [3, 3.5], [2.5, 2.75])
    assert json.loads(model.history)[0]["result"] == "3807458b53.4f53cda18c.53207dfd0e"


_TEXT = st.text("aZ0 _.#=\"'\\\n\t\x00\x7fığ–\U0001f30d")
_VALUES = st.recursive(
    st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False) | _TEXT,
    lambda inner: st.lists(inner, max_size=30) | st.dictionaries(_TEXT, inner, max_size=3),
)


@given(_TEXT, _VALUES)
def test_values_are_written_as_tomllib_reads_them(key, value):
    assert tomllib.loads(assignment(key, value)) == {key: value}


def test_a_selection_of_a_loaded_file_replays_and_an_edit_does_not(here):
    file = curves().seis.save("a.nc")
    part = xseis.load(file).sel(wave="love").isel(period=slice(2, 7))
    xr.testing.assert_equal(replayed(part), part)
    with pytest.warns(xseis.XseisWarning, match="cannot be ruled out"):
        text = xseis.load(file, lazy=True).sel(wave="love").seis.recipe()
    xr.testing.assert_equal(xseis.run(text), curves().sel(wave="love"))
    for edited in (in_place(xseis.load(file)), xseis.load(in_place(curves()).seis.save("b.nc"))):
        with pytest.raises(xseis.ProductError, match="edited in plain xarray"):
            edited.isel(wave=0).seis.recipe()
