import textwrap
import warnings

import pytest
import xarray as xr

import xseis


@pytest.fixture(autouse=True)
def _no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", xseis.XseisWarning)
        yield


@pytest.fixture
def write(tmp_path):
    """A function that writes a text file, without its indentation, and gives its path."""

    def write(text, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(textwrap.dedent(text).removeprefix("\n").encode(encoding))
        return path

    return write


@pytest.fixture
def assert_product(tmp_path):
    """A check that a reader's result is labelled, has its history, and survives netCDF."""

    def check(product, reader):
        assert [step["verb"] for step in xseis.core.read_history(product)] == [reader]
        for variable in product.variables.values():
            assert {"units", "long_name"} <= set(variable.attrs)
        xr.testing.assert_identical(xseis.load(xseis.save(product, tmp_path / "x.nc")), product)

    return check
