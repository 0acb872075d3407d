"""Simulated curves and models as other programs write them, and as they must be written back."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xseis
from xseis import XseisWarning

#: A degree along the equator of WGS84, in km.
DEGREE = 6378.137 * np.pi / 180
SURFDATA = "# 40.00 30.00 1 2 0\n40.10 30.10 1.92\n# 40.00 30.00 3 2 0\n40.10 30.10 2.14\n"
SETTINGS = (
    "ccc\nsurfdata.dat c: data\n38 42 18 c: nx\n4 c: sublayers\n3.0 5.0\nF c: iso\n0.2 c: damp\n"
)
LAYERS = "2,4,2.2\n30,6,3.5\n{},8,4.5\n"


def curves(path, **options):
    return xseis.read_dispersion(path, wave="rayleigh", kind="phase", **options)


def test_surfatt_keeps_its_names_and_velocities(write):
    text = "tt,staname,stla,stlo,evtname,evla,evlo,period,weight,vel\n37,B,0,11,007,0,10,5,1,3.04"
    read = curves(write(text))
    assert (read.pair, read.phase_velocity, read.source_longitude) == ("007-B", 3.04, 10)


def test_hawaii_and_tibet(mirrored):
    hawaii = curves(mirrored("hawaii") / "src_rec_file_raw.csv")
    assert hawaii.phase_velocity.count() == 9095
    assert hawaii.phase_velocity.sel(pair="OTLD-NPOC", period=2.5) == 2.2098559390656485
    with pytest.warns(XseisWarning, match="Averaged"):
        tibet = xseis.read_dispersion(mirrored("ne-tibet") / "runclean/surfdata.dat")
    assert tibet.period.values.tolist() == list(range(10, 41))


@pytest.mark.parametrize(
    ("columns", "values"),
    [
        (["5 s", "10 s"], [2.5, 4]),
        (["5 s (m/s)", "T=10"], [2500, 4]),
        (["time 5 s", "time 10 s"], [DEGREE / 2.5, DEGREE / 4]),
        (["phase_tt_5s (ms)", "phase time 10 s"], [DEGREE * 400, DEGREE / 4]),
        (["slowness 5 s", "slowness 10 s (s/m)"], [0.4, 0.00025]),
    ],
)
@pytest.mark.parametrize("headed", [True, False])
def test_wide_tables(write, columns, values, headed):
    names = ["sta1", "sta2", "lat1", "lon1", "lat2", "lon2", *columns]
    row = "A,B,0,10,0,11,{},{}".format(*values)
    path = write(",".join(names) * headed + f"\n{row}")
    read = curves(path, columns=None if headed else names)
    assert_allclose([read.period, read.phase_velocity.squeeze()], [[5, 10], [2.5, 4]])


def test_times_over_the_distances_of_a_station_table(write):
    stations = write("sta,lat,lon\nA,0,10\nB,0,11\nC,0,12", "stations.csv")
    path, names = write("A,B,40,\nA,C,80,70"), ["sta1", "sta2", "time 5 s", "time 9 s"]
    read = curves(path, columns=names, stations=stations)
    assert_allclose(DEGREE / read.phase_velocity.squeeze(), [[40, np.nan], [40, 35]])
    with pytest.warns(XseisWarning), pytest.raises(xseis.DataError, match="line 1: a travel time"):
        curves(path, columns=names)


@pytest.mark.parametrize(
    "text",
    [
        "period,dist,travel_time,error\n5,100,40,1.6",
        "period,dist (m),phase_time (ms),phase_time_error\n5,100000,40000,1600",
        "f,slowness (s/m),slowness_std\n0.2,0.0004,0.000016",
    ],
)
def test_long_tables_of_times_and_slownesses(write, text):
    read = curves(write(text)).squeeze()
    assert_allclose([read.period, read.phase_velocity, read.phase_velocity_error], [5, 2.5, 0.1])


def test_a_slowness_in_undeclared_units(write):
    with pytest.raises(xseis.FileError, match=r"line 2: .*slowness \(s/m\)"):
        curves(write("f,slowness\n5,0.004"))


@pytest.mark.parametrize(
    "text",
    [
        *(f"period,c\n5,3.1\n8,{mark}" for mark in (999, 9.999, "####", -1)),
        "period,dist,time\n5,31,10\n8,31,-1",
        "SURF96 R C X 0 5 3.1 0\nSURF96 R C X 0 8 999 0",
    ],
)
def test_a_mark_is_no_velocity(write, text):
    with pytest.warns(XseisWarning, match="1 .*value.* as missing"):
        assert_allclose(curves(write(text)).phase_velocity[0], [3.1, np.nan])


def test_a_period_hidden_by_a_narrow_column_is_named(write):
    with pytest.warns(XseisWarning), pytest.raises(xseis.FileError, match="line 3: the period"):
        curves(write("period,c\n5,3.1\n####,3.2"))


def test_a_named_station_at_zero_takes_its_place_from_the_stations(write):
    path = write("sta1,sta2,lat1,lon1,lat2,lon2,period,c\nA,B,0,10,0,0,5,3")
    stations = write("sta,lat,lon\nB,0,11", "stations.csv")
    assert_allclose(curves(path, stations=stations).distance, DEGREE)
    with pytest.warns(XseisWarning, match="B at 0°N 0°E|positions of B are unknown"):
        assert curves(path, stations=write("sta,lat,lon\nB,0,0", "stations.csv")).distance.isnull()


@pytest.mark.parametrize(
    "lists",
    [
        "3 c: kmaxRc (followed by periods)\n5 6 7\n",
        "3 c: kmaxRc\n5 6\n7\n0.5 c: noise\n",
        "20\n3\n5 6 7\n",
        "3\n5 6 7\n0\n0\n0\n",
    ],
)
def test_one_list_of_periods_or_four(write, lists):
    write(SETTINGS + lists, "para.in")
    assert xseis.read_dispersion(write(SURFDATA, "surfdata.dat")).period.values.tolist() == [5, 7]


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize(
    "lists",
    [
        "{} c: kmaxRc\n5 6 7\n0 c: kmaxRg\n0 c: kmaxLc\n0 c: kmaxLg\n0 c: synthetic",
        "{} c: kmaxRc\n5 6 7\n8 c: kmaxRg\n1 2 3 4 5 6 7 8\n0 c: kmaxLc\n0 c: kmaxLg",
        "{} c: kmaxRc\n5 6 7\n",
        "{}\n5 6 7\n0\n0\n0",
    ],
)
def test_a_count_of_periods_that_disagrees(write, lists, count):
    write(SETTINGS + lists.format(count), "para.in")
    with pytest.raises(xseis.FileError, match=rf"para\.in, line 8: .*{count} periods and lists 3"):
        xseis.read_dispersion(write(SURFDATA, "surfdata.dat"))


def test_dsurftomo_gets_no_empty_period_and_at_most_sixty(write, tmp_path):
    rows = "".join(f"0,10,0,11,{period},3\n" for period in range(1, 63))
    given = curves(write("lat1,lon1,lat2,lon2,period,c\n" + rows))
    with pytest.raises(xseis.DataError, match=r"at most 60 periods.* have 62"):
        given.seis.write_dispersion(tmp_path / "a.dat")
    given["phase_velocity"] = given.phase_velocity.where(given.period > 2)
    with pytest.warns(XseisWarning, match="without a measurement, here 1, 2 s|codes"):
        path = given.seis.write_dispersion(tmp_path / "a.dat")
    indices = [int(line.split()[3]) for line in path.read_text().splitlines() if "#" in line]
    assert indices == list(range(1, 61))
    assert xseis.read_dispersion(path).period.values.tolist() == list(range(3, 63))


def test_velest_without_a_title(write):
    text = " 2\n 4.50 0.00 1.000\n 5.90 4.00 1.000\n {}\n 2.60 0.00 1.000\n 3.40 4.00 1.000\n"
    model = xseis.read_model(write(text.format(2), "velout.mod"))
    assert_allclose([model.thickness, model.vp, model.vs], [[4, 0], [4.5, 5.9], [2.6, 3.4]])
    for count in (1, 3):
        with pytest.raises(xseis.FileError, match=f"line 4 declares {count} layers and lists 2"):
            xseis.read_model(write(text.format(count), "velout.mod"))


def test_a_count_of_hypodds_layers_that_disagrees(write):
    text = "dt.cc\ndt.ct\n3 3 400\n0 8\n2 2 1\n5 1 1 -9 -9 1 1 -9 -9 50\n{} 1.7\n0 4 30\n4 6 8\n0"
    with pytest.raises(xseis.FileError, match="line 8: expected 4 values of TOP, but it lists 3"):
        xseis.read_model(write(text.format(4), "hypoDD.inp"))
    with pytest.warns(XseisWarning, match="declares 2 layers and (TOP|VEL) lists 3"):
        xseis.read_model(write(text.format(2), "hypoDD.inp"))


@pytest.mark.parametrize(
    ("heading", "places", "step"),
    [
        ("depth", [0, 35, 2890, 2890, 5150, 6371], 1),
        ("depth", [0, 35, 2890, 2890, 5150, 6371], -1),
        ("thickness", [35, 2000, 855, 2260, 1221, 0], 1),
    ],
)
def test_a_whole_earth_gives_its_crust_and_mantle(write, heading, places, step):
    speeds = ["5.8,3.4", "8,4.5", "13.7,7.3", "8,0", "11,3.5", "11.3,3.7"]
    rows = [f"{place},{speed}" for place, speed in zip(places, speeds, strict=True)][::step]
    with pytest.warns(XseisWarning, match="whole Earth.*without the core"):
        model = xseis.read_model(write("\n".join([f"{heading},vp,vs", *rows])))
    assert model.vs.values.tolist() == [3.4, 4.5, 7.3]


@pytest.mark.parametrize(
    ("last", "between", "count"),
    [(0, "", 3), ("", "", 3), (999, "", 3), (10, "h,vp,vs\n", 3), (10, "", 6)],
)
def test_two_models_pasted_together(write, last, between, count):
    with pytest.warns(XseisWarning, match="two models (are )?pasted together"):
        model = xseis.read_model(
            write("h,vp,vs\n" + LAYERS.format(last) + between + LAYERS.format(0))
        )
    assert model.vs.values.tolist() == [2.2, 3.5, 4.5, 2.2, 3.5, 4.5][:count]


def test_a_slow_layer_and_an_empty_one_are_one_model(write):
    model = xseis.read_model(write("h,vp,vs\n2,4,2.2\n0,6,3.5\n9,5.5,3.2\n0,8,4.5"))
    assert model.sizes["layer"] == 4


@pytest.mark.parametrize("nodes", [61, 601])
def test_model96_holds_two_hundred_layers(tmp_path, nodes):
    disba, periods = pytest.importorskip("disba"), np.array([2.0, 5, 20])
    depth = np.linspace(0, 60, nodes)
    vs = 1 + 3.5 * np.sqrt(depth / 60)
    model = xseis.profile(depth, 1.75 * vs, vs)
    with pytest.warns(XseisWarning, match="cut into 200 uniform layers"):
        table = np.loadtxt(model.seis.write_model(tmp_path / "a.mod"), skiprows=12).T
    assert (table.shape[1], table[0].sum()) == (200, pytest.approx(60))
    ours = model.seis.predict_dispersion(periods, "rayleigh").phase_velocity[0]
    assert_allclose(disba.PhaseDispersion(*table[:4])(periods).velocity, ours, rtol=1e-3)


def test_model96_refuses_more_layers_than_it_holds(tmp_path):
    with pytest.raises(xseis.DataError, match="200 layers, but this model has 201"):
        xseis.layers(np.ones(200), np.full(201, 6), np.full(201, 3)).seis.write_model(
            tmp_path / "a.mod"
        )


@pytest.mark.parametrize(
    ("place", "extent"),
    [({}, [-90, 90, -180, 180]), ({"latitude": 40.5, "longitude": 29.0}, [40.5, 40.5, 29, 29])],
)
def test_a_profile_in_an_emc_file_says_where_it_holds(tmp_path, place, extent):
    model = xseis.profile([0, 30], [5, 7], [3, 4]).assign_coords(place)
    with netCDF4.Dataset(path := model.seis.write_model(tmp_path / "a.nc")) as file:
        stated = [f"geospatial_{axis}_{end}" for axis in ("lat", "lon") for end in ("min", "max")]
        assert [file.getncattr(name) for name in stated] == extent
        assert [file[name][end] for name in ("latitude", "longitude") for end in (0, -1)] == extent
        assert {"long_name", "units", "standard_name"} <= set(file["latitude"].ncattrs())
        assert file["vs"].size == 2
    assert xseis.read_model(path).vs.squeeze().values.tolist() == [3, 4]


@pytest.mark.parametrize("format", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
@pytest.mark.parametrize("unlimited", [[], ["depth"]])
@pytest.mark.parametrize("read", [xseis.read_model, xseis.load])
def test_a_truncated_classic_netcdf_file_is_refused(tmp_path, format, unlimited, read):
    speeds = {"vp": ("depth", np.int16([5, 6, 7])), "vs": ("depth", [3.0, 3.5, 4], {"a": "odd"})}
    grid, path = xr.Dataset(speeds, {"depth": [0.0, 5, 30]}), tmp_path / "a.nc"
    grid.to_netcdf(path, format=f"NETCDF3_{format}", engine="netcdf4", unlimited_dims=unlimited)
    assert read(path).vs.values.tolist() == [3, 3.5, 4]
    whole = path.read_bytes()
    for size in range(4, len(whole)):
        path.write_bytes(whole[:size])
        with pytest.raises(xseis.FileError, match="not a whole netCDF file"):
            read(path)


def test_a_control_character_is_refused_in_kml(tmp_path):
    grid = xr.Dataset(
        {
            "phase_velocity": (
                ("latitude", "longitude"),
                np.full((2, 2), 3.0),
                {"long_name": "c\x02"},
            )
        },
        {"latitude": [40.0, 41], "longitude": [29.0, 30], "wave": "love", "period": 5.0},
    )
    with pytest.raises(xseis.DataError, match="KML cannot hold the control character"):
        grid.assign({"a\x02": grid.phase_velocity}).seis.write_map(tmp_path / "a.kml")
