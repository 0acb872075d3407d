"""What the `verb` decorator does to input. The laws that all verbs obey are in tests/laws."""

import gc
import weakref

import numpy as np
import pytest
import xarray as xr
from products import NAMES, examples

import xseis
from xseis.accessor import SeisAccessor
from xseis.core import PRODUCTS, identify
from xseis.core.provenance._history import changes

CALLS = [
    ("windows", "whiten", (0.05, 0.3)),
    ("windows", "correlate", (10,)),
    ("stacks", "stack", ()),
    ("correlations", "symmetrize", ()),
    ("correlations", "ftan", ([3, 4],)),
    ("grid", "pick_dispersion", ()),
    ("curves", "average", ()),
    ("curves", "invert_maps", ()),
    ("curve", "invert_vs", ()),
    ("model", "predict_dispersion", ([3],)),
    ("layers", "sensitivity", ([3],)),
]


@pytest.mark.parametrize(("name", "verb", "arguments"), CALLS, ids=[call[1] for call in CALLS])
def test_labels_and_units_may_be_left_out(name, verb, arguments):
    product = examples()[name].compute()
    result = getattr(product.seis, verb)(*arguments)
    by_hand = product.transpose(*list(product.dims)[::-1]).drop_attrs()
    xr.testing.assert_allclose(
        getattr(xseis, verb)(by_hand, *arguments), result, rtol=1e-4, atol=1e-6
    )


def test_every_method_is_a_function_with_the_same_docstring():
    for name, method in vars(SeisAccessor).items():
        if not name.startswith("_"):
            assert name in xseis.__all__
            assert method.__doc__
            assert method.__doc__ == getattr(xseis, name).__doc__


def test_the_wrong_product_is_named_with_what_is_needed_and_its_maker():
    with pytest.raises(
        xseis.ProductError, match=r"got correlations.*dispersion grids.*\.seis\.ftan"
    ):
        examples()["correlations"].seis.pick_dispersion()
    with pytest.raises(xseis.ProductError, match=r"variables \(rain\)"):
        xr.Dataset({"rain": ("day", [1])}).seis.invert_vs()


def test_where_leaves_a_usable_product():
    curves, maps = examples()["curves"], examples()["maps"]
    masked = curves.where(curves.distance > 30).seis.invert_maps(spacing=45)
    dropped = curves.isel(pair=curves.distance.values > 30).seis.invert_maps(spacing=45)
    xr.testing.assert_allclose(masked.phase_velocity, dropped.phase_velocity)
    assert maps.where(maps.ray_count > 2).phase_residual.dims == ("pair", "wave", "period")
    model = maps.where(maps.latitude > maps.latitude[0]).seis.invert_vs(models=150)
    assert model.vs.isel(latitude=0).isnull().all()
    assert model.vs.notnull().any()


def test_a_curve_with_a_place_and_an_oblique_row_of_profiles_keep_their_kind():
    placed = examples()["curve"].assign_coords(latitude=40.0, longitude=30.0)
    assert "observed_group_velocity" in placed.seis.invert_vs(models=150)
    model = examples()["model"]
    row = model.isel(latitude=xr.Variable("x", [1, 1, 2]), longitude=xr.Variable("x", [1, 2, 1]))
    assert row.seis.predict_dispersion([3]).phase_velocity.dims == ("x", "wave", "period")


def test_other_units_are_converted_or_pointed_out():
    layers = examples()["layers"]
    feet = layers.assign(vs=(layers.vs / 3.048e-4).assign_attrs(units="feet per second"))
    xr.testing.assert_allclose(
        feet.seis.predict_dispersion(np.array([3000], "m8[ms]")),
        layers.seis.predict_dispersion([3]),
    )
    with pytest.warns(xseis.XseisWarning, match="furlong"):
        layers.assign(vs=layers.vs.assign_attrs(units="furlong/s")).seis.predict_dispersion([3])


def test_declared_units_are_converted_and_undeclared_ones_caught():
    layers = examples()["layers"]
    units = {"thickness": "m", "vp": "m/s", "vs": "m s-1", "density": "kg/m^3"}
    metric = layers.assign(
        {name: (1000 * layers[name]).assign_attrs(units=unit) for name, unit in units.items()}
    )
    np.testing.assert_allclose(
        metric.seis.predict_dispersion([5]).phase_velocity,
        layers.seis.predict_dispersion([5]).phase_velocity,
    )
    for name, cause in {"thickness": "metres", "vs": "m/s", "density": "kg/m³"}.items():
        with pytest.raises(xseis.DataError, match=cause):
            layers.assign({name: ("layer", 1000 * layers[name].values)}).seis.predict_dispersion(
                [5]
            )
    with pytest.raises(xseis.DataError, match="swapped"):
        xseis.layers([1], vp=[2, 3], vs=[4, 6])


@pytest.mark.parametrize("name", [name for name in NAMES if name != "windows"])
def test_a_products_checksum_survives_a_file_and_a_transpose(name, tmp_path):
    reopened = xseis.load(examples()[name].seis.save(tmp_path / "a.nc"))
    assert changes(reopened.transpose()) == {}


def test_no_product_lacks_an_example():
    shown = {identify(example) for example in examples().values()}
    assert [product.name for product in PRODUCTS if product not in shown] == []


def test_a_chain_frees_each_step_at_once():
    gc.disable()
    try:
        step = xseis.named_model("karahan")
        alive = weakref.ref(step)
        step = step.seis.two_way_time(5)
        assert alive() is None
    finally:
        gc.enable()
