"""Saved files, read by programs that share no code with xseis."""

import io

import netCDF4
import numpy as np
import pytest
import xarray as xr
from exchange import grids
from exchange.grids import made
from hypothesis import given, settings
from hypothesis import strategies as st
from products import NAMES
from receiver_functions import plane_waves

import xseis


def scatterers():
    values = np.arange(36).reshape(3, 3, 4) / 100
    return xseis.perturbations([33, 35, 37], [-5, 0, 5], [-5, 0, 5, 10], (40, 179.99), dvs=values)


def conversions():
    functions = plane_waves.dataset(
        [[np.exp(-((plane_waves.TIME - 4) ** 2))]] * 2,
        "R",
        latitude=[40.0, 40.1],
        longitude=[30.0, 30.1],
        elevation=[0.0, 0.0],
        slowness=[0.06, 0.06],
        back_azimuth=[0.0, 90.0],
    )
    return functions.seis.ccp_stack(xseis.layers([0], [6], [3.5]), (10, 5), max_depth=40)


def thinned(name):
    """With a coordinate of each type and shape: the checker's time grows as their number cubed."""
    product = made(name)
    sorts = {(each.dims, each.dtype.kind): key for key, each in product.coords.items()}
    kept = {*sorts.values(), *product.xindexes, "event_latitude", "event_depth"}
    spare = set(product.coords) - kept | set(list(product)[5:])
    return product.drop_vars(spare, errors="ignore")


GRIDS = {
    **{name: lambda name=name: made(name) for name in ("model", "profile", "fitted layers")},
    "maps": lambda: thinned("maps"),
    "tomography": lambda: thinned("tomography"),
    "one map": lambda: thinned("maps").sel(wave="love", period=3),
    "slice": lambda: made("model")[["vs", "misfit"]].seis.depth_slice(2.2),
    "masked": lambda: made("model")[["vs", "status"]].where(lambda model: model.vs > 2.5),
    "scatterers": scatterers,
    "geographic scatterers": lambda: scatterers().seis.to_geographic(),
    "geographic conversions": lambda: conversions().seis.to_geographic(),
    "by hand": lambda: grids.maps((179.5, -179.5, 178.5)).isel(period=[1, 0, 2]).transpose(),
}


@pytest.mark.parametrize("name", NAMES)
def test_every_product_opens_in_netcdf4_and_ncdump(name, command, tmp_path):
    product = made(name)
    path = product.seis.save(tmp_path / "product.nc")
    with netCDF4.Dataset(path) as file:
        for key, variable in product.variables.items():
            assert np.shape(file[key][...]) == variable.shape
    dump = command("ncdump", "product.nc").stdout.partition("\ndata:\n")[2]
    assert all(f"\n {key} =" in dump for key, each in product.variables.items() if each.size)


@pytest.mark.slow
@pytest.mark.parametrize("name", GRIDS)
def test_maps_and_models_meet_cf_and_load_as_they_were(name, cf_faults, tmp_path):
    product = GRIDS[name]()
    path = product.seis.save(tmp_path / "grid.nc")
    assert cf_faults(path) == []
    xr.testing.assert_identical(loaded := xseis.load(path), product)
    assert list(loaded.variables) == list(product.variables)


def test_the_checker_finds_what_plain_xarray_leaves(cf_faults, tmp_path):
    made("profile").to_netcdf(tmp_path / "plain.nc")
    assert "monotonic" in str(cf_faults(tmp_path / "plain.nc"))


@settings(max_examples=12)
@given(
    st.sampled_from(list(grids.LONGITUDES.values())),
    st.lists(st.sampled_from([0, 1, 5]), min_size=1, max_size=4),
    st.permutations(["depth", "latitude", "longitude"]),
    st.booleans(),
)
def test_any_order_of_nodes_loads_as_it_was(tmp_path_factory, longitudes, depth, dims, lazy):
    model = grids.model(longitudes[0], depth).transpose(*dims)
    model["vs"] = model.vs + xr.Variable("depth", np.arange(len(depth)) / 10)
    path = model.seis.save(tmp_path_factory.mktemp("saved") / "model.nc")
    with xseis.load(path, lazy=lazy) as loaded:
        xr.testing.assert_identical(loaded, model)
        assert loaded.depth.dtype == model.depth.dtype


def test_a_file_that_plain_xarray_reopened_or_cut_is_still_right(cf_faults, tmp_path):
    model = grids.model((178.5, 179.5, -179.5), (0, 5, 5, 9))
    plain = xr.load_dataset(model.seis.save(tmp_path / "whole.nc"))
    np.testing.assert_allclose(plain.depth, model.depth, rtol=1e-15)
    part = plain.isel(longitude=slice(1, None), latitude=slice(2)).assign_attrs(title="Mine")
    part.to_netcdf(tmp_path / "cut.nc")
    loaded = xseis.load(tmp_path / "cut.nc")
    assert loaded.longitude.values.tolist() == [179.5, 180.5]
    assert loaded.attrs == {"title": "Mine"}
    sliced = part.seis.depth_slice(5)  # with the attributes of the whole, now out of date
    assert cf_faults(sliced.seis.save(tmp_path / "slice.nc")) == []
    xr.testing.assert_identical(xseis.load(tmp_path / "slice.nc"), sliced)


def test_a_file_without_the_note_opens_whole(tmp_path):
    """As the first release wrote them."""
    made("model").assign_attrs(xseis_format_version=1).to_netcdf(tmp_path / "old.nc")
    xr.testing.assert_identical(xseis.load(tmp_path / "old.nc"), made("model"))


def assert_gmt_reads(command, name, expected):
    summary = command("gmt", "grdinfo", "-C", name)
    x, y = expected.longitude.values, expected.latitude.values
    extent = [x[0], x[-1], y[0], y[-1]]
    fields = [float(word) for word in summary.stdout.split()[1:]]
    np.testing.assert_allclose(fields[:4], extent, atol=1e-8)
    assert fields[-2:] == [0, 1]  # nodes on the gridlines, and geographic
    table = np.loadtxt(io.StringIO(command("gmt", "grd2xyz", name).stdout))[:, :3]
    np.testing.assert_allclose(table[:, 0], np.tile(x, y.size), atol=1e-8)
    np.testing.assert_allclose(table[:, 1], np.repeat(y[::-1], x.size), atol=1e-8)
    np.testing.assert_allclose(table[:, 2], expected.values[::-1].ravel(), rtol=1e-6)
    return fields, summary.stderr


@pytest.mark.parametrize(
    ("name", "variable"), [("maps", "phase_velocity"), ("model", "vs"), ("tomography", "vp")]
)
def test_gmt_reads_a_map_and_a_slice_by_the_files_name(name, variable, command, tmp_path):
    grid = made(name)
    grid = grid.sel(wave="love", period=3) if name == "maps" else grid.seis.depth_slice(2.2)
    grid.seis.save(tmp_path / "grid.nc")
    assert_gmt_reads(command, "grid.nc", grid[variable])
    fields, complaints = assert_gmt_reads(command, f"grid.nc?{variable}", grid[variable])
    np.testing.assert_allclose(fields[4:6], [grid[variable].min(), grid[variable].max()], 1e-6)
    assert not complaints


@pytest.mark.parametrize("name", grids.LONGITUDES)
def test_gmt_reads_any_numbering_of_longitude(name, command, tmp_path):
    given, rising = grids.LONGITUDES[name]
    turned = grids.model(given).isel(depth=1, latitude=slice(None, None, -1)).transpose()
    turned.seis.save(tmp_path / "grid.nc")
    assert_gmt_reads(command, "grid.nc", grids.model(rising).vs.isel(depth=1))


def test_gmt_reads_one_level_of_a_whole_file(command, tmp_path):
    maps, model = made("maps"), made("model")
    maps.seis.save(tmp_path / "maps.nc"), model.seis.save(tmp_path / "vs.nc")
    assert_gmt_reads(command, "maps.nc?group_velocity[1,2]", maps.group_velocity[1, 2])
    assert_gmt_reads(command, "vs.nc?vp[7]", model.vp[7])
    grids.model().seis.write_model(tmp_path / "emc.nc")
    assert_gmt_reads(command, "emc.nc?vs[2]", grids.model().vs.sel(depth=3))


@pytest.mark.parametrize(
    ("name", "variable"),
    [("model", "vs"), ("tomography", "vp"), ("geographic scatterers", "dvs"), ("uneven", "vs")],
)
def test_vtk_opens_a_volume(name, variable, checker, tmp_path, capfd):
    volume = {**GRIDS, "uneven": grids.model, "tomography": lambda: made(name)}[name]()
    reader = checker("vtkmodules.vtkIONetCDF").vtkNetCDFCFReader()
    reader.SetFileName(str(volume.transpose().seis.save(tmp_path / "volume.nc")))
    reader.SphericalCoordinatesOff()
    reader.UpdateMetaData()
    reader.SetDimensions("(depth, latitude, longitude)")
    reader.Update()
    grid = reader.GetOutputDataObject(0)
    assert [end + 1 for end in grid.GetExtent()[1::2]] == list(volume[variable].shape[::-1])
    ends = [volume[dim].values[[0, -1]] for dim in ("longitude", "latitude")]
    np.testing.assert_allclose(grid.GetBounds()[:4], np.ravel(ends), atol=1e-9)
    assert np.ptp(grid.GetBounds()[4:]) == pytest.approx(np.ptp(volume.depth.values))
    values = checker("vtkmodules.util.numpy_support").vtk_to_numpy(
        grid.GetPointData().GetArray(variable)
    )
    np.testing.assert_array_equal(values, volume[variable].values.ravel())
    assert not capfd.readouterr().err
