"""Lazy windows are ordinary dask-backed Datasets."""

import pickle

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from archives import field

import xseis


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    lazy = field.processed(field.write(tmp_path_factory.mktemp("archive"), "AB", range(1)))
    return lazy, lazy.compute()


def ones(windows):
    """Lazy values from elsewhere."""
    return windows.waveform.copy(data=da.ones(windows.waveform.shape, dtype="f4"))


OPERATIONS = {
    "cut in time": lambda w: w.isel(time=slice(100, 3000)),
    "cut by labels": lambda w: w.sel(time=slice(0, 9000), component="Z"),
    "points": lambda w: w.isel(window=("point", [0, 1]), station=("point", [1, 0])),
    "a position and a list": lambda w: w.isel(window=0, component=[2, 0]),
    "masked": lambda w: w.where(w.status == 0),
    "masked by time": lambda w: w.assign(waveform=w.waveform.where(w.time < 9000, 0)),
    "dropped": lambda w: w.where(w.latitude > 40, drop=True),
    "scaled": lambda w: w.assign(waveform=2 * w.waveform),
    "demeaned": lambda w: w.waveform - w.waveform.mean("time"),
    "averaged": lambda w: w.mean("window"),
    "another array": lambda w: xr.where(w.waveform > 0, ones(w), w.waveform) + ones(w),
    "dot": lambda w: xr.dot(w.waveform, ones(w), dim="component"),
    "ufunc": lambda w: xr.apply_ufunc(np.hypot, w.waveform, ones(w), dask="parallelized"),
    "joined": lambda w: xr.concat([w.isel(window=[1]), w.isel(window=[0]) * 1], "window"),
    "reindexed": lambda w: w.reindex(component=["E", "Z", "H"]),
    "rolled": lambda w: w.waveform.rolling(time=3).max(),
    "rechunked": lambda w: w.chunk(time=1000),
    "persisted": lambda w: w.isel(time=slice(50)).persist(),
    "blocks": lambda w: w.map_blocks(abs),
    "pickled": lambda w: pickle.loads(pickle.dumps(w.isel(time=slice(50)))),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_xarray_treats_them_as_it_does_their_samples(opened, name):
    lazy, whole = map(OPERATIONS[name], opened)
    assert dask.is_dask_collection(lazy)
    xr.testing.assert_allclose(lazy.compute(), whole.compute(), atol=1e-6)


@pytest.mark.parametrize("name", ["cut in time", "cut by labels", "scaled", "masked by time"])
def test_they_are_saved_after_a_change_to_some_variables(opened, name, tmp_path):
    lazy, whole = map(OPERATIONS[name], opened)
    xr.testing.assert_equal(xseis.load(lazy.seis.save(tmp_path / "a.nc")), whole)
    lazy.to_netcdf(tmp_path / "b.nc")
    xr.testing.assert_equal(xseis.load(tmp_path / "b.nc"), whole)


def test_they_are_plotted_after_a_cut_in_time(opened):
    from matplotlib.figure import Figure

    lazy, whole = (each.isel(time=slice(500)) for each in opened)
    (line,) = lazy.waveform[0, 0, 0].plot(ax=Figure().add_subplot())
    np.testing.assert_array_equal(line.get_ydata(), whole.waveform[0, 0, 0])
    assert lazy.seis.plot(Figure().add_subplot()).has_data()


@pytest.mark.parametrize("change", [lambda w: w - w.mean("time"), lambda w: -w, lambda w: 1e-9 * w])
def test_arithmetic_on_the_whole_dataset_keeps_the_gaps_where_they_are(opened, change):
    gappy = opened[1].copy(deep=True)
    gappy.filled[..., 500:700] = 1
    xr.testing.assert_equal(change(gappy).seis.one_bit().filled, gappy.filled)
