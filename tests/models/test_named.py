import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xseis

DERIVED = {
    "karahan": set(),
    "bulut": {"vs", "density"},
    "acarel": {"vp", "density"},
    "polat": {"density"},
}


@pytest.mark.parametrize("name", DERIVED)
def test_each_model_names_its_source_and_what_is_derived(name, tmp_path):
    model = xseis.named_model(name)
    assert name.title() in model.reference
    derived = {key for key in model if model[key].attrs.get("comment", "").startswith("derived")}
    assert derived == DERIVED[name]
    (step,) = json.loads(model.history)
    assert (step["verb"], step["parameters"]) == ("named_model", {"name": name})
    xr.testing.assert_identical(xseis.load(model.seis.save(tmp_path / "model.nc")), model)

    velocity = model.seis.predict_dispersion([2, 10, 30]).phase_velocity
    # A Rayleigh wave travels at no less than 0.87 Vs.
    assert ((0.87 * model.vs.min() < velocity) & (velocity < model.vs.max())).all()


def test_karahan_gives_pmp_from_39_km_at_12_59_s():
    crust = xseis.named_model("karahan").isel(layer=slice(-1))
    assert crust.thickness.sum() == 40
    assert 2 * ((crust.thickness / crust.vp).sum() - 1 / crust.vp[-1]) == pytest.approx(
        12.59, abs=0.005
    )


def test_acarel_keeps_the_vp_of_bulut_and_has_a_slow_layer():
    start, final = xseis.named_model("bulut"), xseis.named_model("acarel")
    assert_allclose(start.vp / start.vs, 1.73)
    assert_allclose(final.vp, start.vp)
    assert_allclose(np.cumsum(start.thickness)[:-1], [0.5, 5, 9, 14, 18, 30])
    assert_allclose(np.cumsum(final.thickness)[:-1], [0.4, 5.9, 9, 14, 18, 30])
    assert np.flatnonzero(np.diff(final.vs) < 0).tolist() == [2]


def test_polat_starts_above_sea_level():
    model = xseis.named_model("polat")
    assert model.depth.datum == "sea level"
    assert model.vp.sel(depth=[-1, 100]).values.tolist() == [5.63, 8.3]


def test_a_changed_model_does_not_change_the_next():
    xseis.named_model("acarel").vp[:] = 0
    assert xseis.named_model("acarel").vp.min() == 3.5


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(xseis.ParameterError, match="Did you mean 'karahan'"):
        xseis.named_model("Karahan")


@pytest.mark.parametrize(
    ("name", "crust_vs", "mantle_vs"), [("iasp91", 3.36, 4.47), ("ak135", 3.46, 4.48)]
)
def test_the_global_models_are_the_published_ones(name, crust_vs, mantle_vs):
    model = xseis.named_model(name)
    assert (model.vp[0], model.vs[0], model.depth[-1]) == (5.8, crust_vs, 800)
    assert_allclose(model.vp.sel(depth=35), [6.5, 8.04])
    assert_allclose(model.vs.sel(depth=35)[1], mantle_vs)
    assert_allclose(model.vp.sel(depth=410), [9.03, 9.36])
    whole = xseis.named_model(name, max_depth=6371)
    assert whole.depth[-1] == pytest.approx(2890, abs=2)
    # ScS from the surface, straight down and up, takes 935.6 s in iasp91 and 935.8 s in ak135.
    assert 2 * np.trapezoid(1 / whole.vs, whole.depth) == pytest.approx(935.7, abs=0.5)
    assert xseis.named_model(name, max_depth=35).vp[-1] == 6.5
    with pytest.raises(xseis.ParameterError, match="iasp91 and ak135 only"):
        xseis.named_model("polat", max_depth=50)
