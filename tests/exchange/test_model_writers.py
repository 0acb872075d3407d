import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from exchange import grids
from exchange.grids import made
from hypothesis import given, settings
from hypothesis import strategies as st

import xseis

MATERIAL = ["vp", "vs", "density"]
GRID_FILES = ["model.nc", "model.csv", "model.txt"]


def assert_same(found, expected, names=MATERIAL, rtol=1e-14):
    found, expected = (each[names].reset_coords(drop=True) for each in (found, expected))
    xr.testing.assert_allclose(found, expected, rtol, 0)


@pytest.mark.parametrize("name", GRID_FILES)
@pytest.mark.parametrize(
    ("product", "lost", "datum"),
    [("model", "misfit", "ground surface"), ("tomography", "pick, event", "sea level")],
)
def test_inverted_volumes_come_back(product, lost, datum, name, tmp_path):
    model = made(product)
    with pytest.warns(xseis.XseisWarning, match=f"no place for .*{lost}"):
        path = model.transpose().seis.write_model(tmp_path / name)
    back = xseis.read_model(path)
    assert_same(back, model, [key for key in model if "depth" in model[key].dims])
    assert (back.datum, back.depth.attrs["datum"]) == (model.datum, datum)
    xr.testing.assert_identical(xseis.load(back.seis.save(tmp_path / "saved.nc")), back)
    assert back.seis.depth_slice(3).seis.plot().figure.clf() is None


@settings(max_examples=12)
@given(
    st.sampled_from(list(grids.LONGITUDES.values())),
    st.sampled_from(GRID_FILES),
    st.sampled_from([1, -1]),
)
def test_discontinuities_and_any_longitudes_come_back(tmp_path_factory, longitudes, name, step):
    given, expected = (grids.model(each, (0, 5, 5, 9)) for each in longitudes)
    jump = xr.Variable("depth", [1, 1, 1.1, 1.1])
    model = (given * jump).isel(depth=slice(None, None, step))
    back = xseis.read_model(model.seis.write_model(tmp_path_factory.mktemp("grid") / name))
    assert_same(back, expected * jump)


def test_an_emc_file_has_what_earthscope_asks_for(cf_faults, tmp_path):
    model = grids.model().where(lambda grid: grid.depth + grid.latitude < 50.2)
    credit = {"author_name": "Çağla", "reference_pid": "doi:10.0/x", "year": 2031}
    path = model.seis.write_model(tmp_path / "Test.r1.0.nc", metadata=credit)
    with netCDF4.Dataset(path) as file:
        assert file.data_model == "NETCDF4_CLASSIC"
        assert (file.model, file.id, file.data_revision) == ("Test", "Test.r1.0", "r1.0")
        assert (file.year, file.author_name, file.grid_dim) == ("2031", "Çağla", "3D")
        assert (file.Conventions, file.grid_ref) == ("CF-1.0", "latitude_longitude")
        assert (file.geospatial_lon_min, file.geospatial_vertical_max) == (29.05, 10)
        assert file.geospatial_lat_resolution == pytest.approx(0.1)
        assert file["depth"].positive == file.geospatial_vertical_positive == "down"
        for name in ("vp", "vs", "rho"):
            assert file[name].dimensions == ("depth", "latitude", "longitude")
            assert {"long_name", "display_name", "units", "source"} <= set(file[name].ncattrs())
        np.testing.assert_array_equal(file["rho"][:].filled(np.nan), model.density)
    assert cf_faults(path) == []
    assert xseis.read_model(path).attrs["reference_pid"] == "doi:10.0/x"


def emc(path, variables, *, depth=(0, 2, 6), units="km", positive="down", lat="latitude"):
    """A file as older ones are: netCDF-3, float32, north first, and longitude before latitude."""
    axes = {"depth": depth, "longitude": (240.1, 240.2), lat: (40.3, 40.2, 40.1)}
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f4", (name,))[:] = values
        file["depth"].setncatts({"units": units, "positive": positive})
        for name, (value, attributes) in variables.items():
            variable = file.createVariable(name, "f4", tuple(axes))
            variable[:] = np.broadcast_to(value, (3, 2, 3))
            variable.setncatts(attributes)
    return path


@pytest.mark.parametrize(
    ("velocity", "density", "factor"),
    [
        ("km.s-1", "g.cm-3", 1),
        ("kmps", "g.cc-1", 1),
        ("kilometer sec^-1", "gram centimeter^-3", 1),
        ("km.s.-1", "g/cm^3", 1),
        ("m.s-1", "kilograms/meter^3", 1000),
        ("meters/second", "kg.m-3", 1000),
    ],
)
def test_the_spellings_of_published_emc_files(velocity, density, factor, tmp_path):
    variables = {
        "VS": ([3.5 * factor, 99999, 3.0 * factor], {"units": velocity}),
        "Vp": ([6.0 * factor, -999, 5.5 * factor], {"units": velocity, "missing_value": "-999.f"}),
        "RHO": (2.5 * factor, {"units": density}),
        "Qmu": (600, {"units": "count"}),
    }
    layout = {"depth": (0, -2000, -6000), "units": "meters", "positive": "up", "lat": "lat"}
    model = xseis.read_model(emc(tmp_path / "m.nc", variables, **layout))
    assert model.vs.dims == ("depth", "latitude", "longitude")
    assert model.depth.values.tolist() == [0, 2, 6]
    node = model.sel(depth=2, longitude=240.1, latitude=[40.1, 40.2, 40.3])
    np.testing.assert_allclose(node.vs, [3.0, np.nan, 3.5])
    np.testing.assert_allclose(node.vp, [5.5, np.nan, 6.0])
    np.testing.assert_allclose([node.density[0], node.Qmu[0]], [2.5, 600])


def test_anisotropic_relative_and_partial_emc_files(tmp_path):
    speed = {"units": "km/s"}
    with pytest.warns(xseis.XseisWarning, match="Voigt average of vsv and vsh"):
        model = xseis.read_model(emc(tmp_path / "a.nc", {"vsv": (3, speed), "vsh": (4, speed)}))
    np.testing.assert_allclose(model.vs, np.sqrt((2 * 9 + 16) / 3), 1e-6)
    assert "Brocher" in model.vp.comment
    assert model.seis.predict_dispersion([5]).phase_velocity.notnull().any()

    for name in ("dvs", "vs"):
        model = xseis.read_model(emc(tmp_path / "b.nc", {name: (-2, {"units": "%"})}))
        assert list(model) == ["vs_anomaly"]
        assert (model.vs_anomaly == -2).all()

    with pytest.warns(xseis.XseisWarning, match="6 values of vp"):
        model = xseis.read_model(emc(tmp_path / "c.nc", {"vp": ([0, 6, 6], speed)}), vp_vs=1.5)
    np.testing.assert_allclose(model.vs[0, :, 0], [4, 4, np.nan])


@pytest.mark.parametrize(
    ("variables", "layout", "message"),
    [
        ({"vs": (3500, {})}, {}, "too fast for km/s"),
        ({"resistivity": (1, {})}, {}, "holds no velocity, but resistivity"),
        ({"vs": (3, {})}, {"lat": "northing"}, "projected grid"),
        ({"dvs": (0.02, {"units": "1"})}, {}, "neither percent nor a velocity"),
        ({"vs": (3, {})}, {"depth": (0, 5000, 9000)}, "metres"),
    ],
)
def test_netcdf_that_is_no_model_is_explained(variables, layout, message, tmp_path):
    with pytest.raises(xseis.XseisError, match=message) as caught:
        xseis.read_model(emc(tmp_path / "odd.nc", variables, **layout))
    assert "odd.nc" in str(caught.value)


def test_a_table_is_preferred_to_the_netcdf_beside_it(tmp_path):
    made("layers").seis.write_model(tmp_path / "crust.csv")
    grids.model().seis.write_model(tmp_path / "emc.nc")
    with pytest.warns(xseis.XseisWarning, match=r"passed over the model in .*emc.nc"):
        assert "layer" in xseis.read_model(tmp_path).dims


@pytest.mark.parametrize("name", ["crust.mod", "crust.csv", "crust.txt"])
def test_layers_come_back(name, tmp_path):
    layers = xseis.layers([1, 0.00025, 30], [1.5, 0.31234567, 6, 8], [0, 0.1234567, 3.5, 4.5])
    layers["qs"] = ("layer", [np.inf, 10, 300, 150])
    back = xseis.read_model(layers.seis.write_model(tmp_path / name))
    assert_same(back, layers, ["thickness", *MATERIAL, "qs"], rtol=1e-7)


def test_layers_in_an_emc_file_and_profiles_anywhere_keep_their_steps(tmp_path):
    layers = xseis.layers([2, 30], [4, 6, 8], [2.2, 3.5, 4.5])
    stepped = xseis.read_model(layers.seis.write_model(tmp_path / "layers.nc"))
    assert stepped.depth.values.tolist() == [0, 2, 2, 32, 32]
    assert stepped.vs.values.tolist() == [2.2, 2.2, 3.5, 3.5, 4.5]
    assert_same(xseis.read_model(stepped.seis.write_model(tmp_path / "a.mod")), layers, rtol=1e-7)
    for name in GRID_FILES:
        back = xseis.read_model(made("profile").seis.write_model(tmp_path / name))
        assert_same(back, made("profile"))


def test_model96_is_laid_out_as_herrmanns_own(real_data, tmp_path):
    (original,) = real_data("cps").rglob("CUS.mod")
    path = xseis.read_model(original).seis.write_model(tmp_path / "CUS.mod")
    ours, theirs = ([line.split() for line in p.read_text().splitlines()] for p in (path, original))
    assert ours[:1] + ours[2:12] == theirs[:1] + theirs[2:12]
    ours, theirs = (np.abs(np.loadtxt(p, skiprows=12)) for p in (path, original))
    np.divide(1, theirs[:, 4:6], out=theirs[:, 4:6], where=theirs[:, 4:6] > 0)  # 1/Q
    np.testing.assert_allclose(ours, theirs, rtol=1e-7)


@pytest.mark.slow
def test_gradients_in_model96_give_the_profiles_dispersion_in_disba(tmp_path):
    disba, periods = pytest.importorskip("disba"), np.array([2.0, 5, 20])
    with pytest.warns(xseis.XseisWarning, match="no gradients"):
        path = made("profile").seis.write_model(tmp_path / "profile.mod")
    theirs = disba.PhaseDispersion(*np.loadtxt(path, skiprows=12).T[:4])(periods).velocity
    ours = made("profile").seis.predict_dispersion(periods, "rayleigh").phase_velocity
    np.testing.assert_allclose(theirs, ours[0], rtol=1e-3)


def test_tables_open_in_pandas_and_numpy(tmp_path):
    model = grids.model().where(lambda grid: grid.depth > 0)
    frame = pd.read_csv(model.seis.write_model(tmp_path / "m.csv"))
    assert " ".join(frame) == "longitude latitude depth_km vp_km_s vs_km_s density_g_cm3"
    known = frame.dropna()
    expected = grids.speed(known.depth_km, known.latitude, known.longitude)
    np.testing.assert_allclose(known.vs_km_s, expected)
    np.testing.assert_allclose(np.loadtxt(model.seis.write_model(tmp_path / "m", "text")), frame)


def test_a_3d_table_may_be_shuffled_and_lack_rows_but_not_repeat_them(tmp_path):
    frame = pd.read_csv(grids.model().seis.write_model(path := tmp_path / "m.csv"))
    frame[1:].sample(frac=1, random_state=0).to_csv(path, sep=";", decimal=",", index=False)
    expected = grids.model().copy(deep=True)
    expected.vs[0, 0, 0] = np.nan
    assert_same(xseis.read_model(path), expected, ["vs"])
    pd.concat([frame, frame[5:6]]).to_csv(path, index=False)
    with pytest.raises(xseis.FileError, match="line 50: this node has had a row"):
        xseis.read_model(path)
    frame.assign(longitude=np.arange(48), latitude=np.arange(48)).to_csv(path, index=False)
    with pytest.raises(xseis.FileError, match="lie on no grid"):
        xseis.read_model(path)


def test_a_3d_table_whose_velocities_are_blank_says_so(tmp_path):
    frame = pd.read_csv(grids.model().seis.write_model(path := tmp_path / "m.csv"))
    frame.assign(vs_km_s=np.nan).to_csv(path, index=False)
    with pytest.warns(xseis.XseisWarning, match="no row gives vs"):
        np.testing.assert_allclose(xseis.read_model(path).vp, grids.model().vp)


def test_a_ratio_supplies_the_velocity_that_a_table_lacks(tmp_path):
    (path := tmp_path / "p.csv").write_text("thickness,vp\n2,4\n0,6\n")
    with pytest.raises(xseis.FileError, match="vp_vs="):
        xseis.read_model(path)
    model = xseis.read_model(path, vp_vs=2)
    assert (model.vs.values.tolist(), model.vs.comment) == ([2, 3], "derived with Vp/Vs = 2")
    path.write_text("depth,vs\n0,2\n5,3\n")
    assert xseis.read_model(path, vp_vs=2).vp.values.tolist() == [4, 6]
    with pytest.raises(xseis.ParameterError, match="vp_vs must exceed"):
        xseis.read_model(path, vp_vs=0.58)


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (grids.model, ["m.mod"], "holds one profile, but there are 3 along latitude"),
        (grids.model, ["m.bin"], "shows no format"),
        (grids.model, ["m.nc", "emcc"], "Did you mean 'emc'"),
        (grids.maps, ["m.nc"], "write_model got maps"),
        (lambda: made("ensemble"), ["m.csv"], "holds one model"),
        (lambda: made("model").isel(latitude=0, longitude=0), ["m.mod"], "missing value"),
        (lambda: grids.model() * 1000, ["m.nc"], "too fast"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(model, arguments, message, tmp_path):
    with pytest.raises(xseis.XseisError, match=message):
        model().seis.write_model(tmp_path / arguments[0], *arguments[1:])
    assert not list(tmp_path.iterdir())
