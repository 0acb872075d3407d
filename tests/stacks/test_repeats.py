"""Windows and sub-stacks that users have joined, scaled or spoilt."""

import numpy as np
import pytest
import xarray as xr
from laws.table import sample

import xseis


def joined(*parts):
    return xr.concat(parts, "window", data_vars="minimal", coords="minimal", compat="override")


def assert_same(found, expected):
    assert found["count"].equals(expected["count"])
    np.testing.assert_allclose(found.correlation, expected.correlation, atol=1e-5)


@pytest.mark.parametrize("verb", [xseis.correlate, xseis.autocorrelate])
@pytest.mark.parametrize("lazy", [False, True])
def test_a_window_present_twice_counts_once(verb, lazy):
    windows = sample("windows")
    twice = joined(windows, windows.isel(window=[0]))
    with pytest.warns(xseis.XseisWarning, match="1 window.* repeat others"):
        assert_same(verb(twice.chunk() if lazy else twice, 5), verb(windows, 5))


def test_a_sub_stack_present_twice_counts_once_but_two_halves_of_a_span_add_up():
    parts = sample("sub-stacks")
    with pytest.warns(xseis.XseisWarning, match="repeats of others"):
        assert_same(joined(parts, parts.isel(window=[1])).seis.stack(), parts.seis.stack())
    halves = parts.assign_coords(window=parts.window.values[[0, 0, 2, 2]])
    assert_same(halves.seis.stack(), parts.seis.stack())


@pytest.mark.parametrize("method", ["linear", "phase_weighted", "robust"])
@pytest.mark.parametrize("value", [np.inf, -np.inf, np.nan])
def test_a_sub_stack_that_is_not_finite_is_left_out_and_not_counted(method, value):
    parts = sample("sub-stacks").copy(deep=True)
    parts.correlation[0, ..., 7] = value
    with pytest.warns(xseis.XseisWarning, match="not finite"):
        assert_same(parts.seis.stack(method), parts.isel(window=slice(1, None)).seis.stack(method))


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.filterwarnings("ignore:invalid value")
def test_windows_may_be_divided_by_their_own_maximum(lazy):
    windows = sample("windows").sel(component=["Z"])
    windows = windows.chunk() if lazy else windows
    assert_same((windows / abs(windows).max("time")).seis.correlate(5), windows.seis.correlate(5))
