import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from products import NAMES, examples

import xseis


@pytest.mark.parametrize("name", NAMES)
def test_every_product_is_labelled_and_opens_without_xseis(name, tmp_path):
    product = examples()[name]
    with xr.open_dataset(
        product.seis.save(tmp_path / "product.nc"), decode_timedelta=False
    ) as plain:
        assert plain.attrs["xseis_format_version"] == (
            2 if {"vp", "vs"} <= {*plain} and "distance" not in plain.dims else 1
        )
        assert all(
            {"verb", "parameters", "version"} <= set(step) for step in json.loads(plain.history)
        )
        for variable in plain.variables.values():
            assert variable.attrs["long_name"]
            assert variable.dtype.kind == "M" or variable.attrs["units"]
        if name == "profile":  # CF allows no depth twice, so a discontinuity is one float thick
            np.testing.assert_allclose(plain.depth, product.depth, rtol=1e-15)
            plain = plain.assign_coords(depth=product.depth)
        xr.testing.assert_equal(plain, product.compute())


@pytest.fixture(scope="module")
def made():
    """Some are drawn by hypothesis, which cannot be done within a property."""
    return {name: examples()[name] for name in NAMES}


@given(st.sampled_from(NAMES), st.data())
def test_save_then_load_is_the_identity(tmp_path_factory, made, name, data):
    product = made[name].compute()
    dim = data.draw(st.sampled_from(sorted(product.dims)))
    index = data.draw(st.integers(0, product.sizes[dim] - 1))
    chosen = product.isel({dim: data.draw(st.sampled_from([index, slice(index, None)]))})
    chosen = chosen.transpose(*data.draw(st.permutations(sorted(chosen.dims))))
    loaded = xseis.load(chosen.seis.save(tmp_path_factory.mktemp("saved") / "ürün 1.nc"))
    xr.testing.assert_identical(loaded, chosen)
    assert all(loaded[name].dtype == chosen[name].dtype for name in chosen.data_vars)


def test_a_failed_save_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    path = examples()["layers"].seis.save(tmp_path / "new folder" / "model.nc")

    def fill_the_disk(self, target, **_):
        target.write_bytes(b"half a file")
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(xr.Dataset, "to_netcdf", fill_the_disk)
        with pytest.raises(xseis.FileError, match="No space left"):
            examples()["profile"].seis.save(path)
    xr.testing.assert_identical(xseis.load(path), examples()["layers"])
    assert list(path.parent.iterdir()) == [path]


def test_a_product_can_be_saved_over_the_file_it_came_from(tmp_path):
    path = examples()["windows"].seis.save(tmp_path / "windows.nc")
    with xseis.load(path, lazy=True) as lazy:
        lazy.seis.one_bit().seis.save(path)
    assert np.abs(xseis.load(path).waveform.sel(component="Z")).max() == 1


def test_files_that_cannot_be_loaded_are_explained(tmp_path):
    examples()["layers"].assign_attrs(xseis_format_version=99).to_netcdf(tmp_path / "future.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "future.nc").read_bytes()[:500])
    for name, message in (
        ("future", "Upgrade xseis"),
        ("cut", "not a whole"),
        ("absent", "no file"),
    ):
        with pytest.raises(xseis.FileError, match=message):
            xseis.load(tmp_path / f"{name}.nc")
