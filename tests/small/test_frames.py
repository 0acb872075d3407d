"""Positions as x and y: the same results as from degrees, given back in the user's terms."""

import json
import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import obspy
import pandas as pd
import pyproj
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text
from obspy.io.sac import SACTrace
from products import NAMES, examples
from receiver_functions import test_events as teleseisms

import xseis
from xseis.core import Crs

UTM = "EPSG:32636"
CENTRE = "+proj=aeqd +lat_0=40.7 +lon_0=30.2 +datum=WGS84"
WAYS = {"degrees": None, "utm": UTM, "local": None}
RNG = np.random.default_rng(0)
#: Metres east and north of the centre; the events also have a depth.
STATIONS = RNG.uniform(-600, 600, (12, 2))
EVENTS = RNG.uniform((-300, -300, 200), (300, 300, 600), (6, 3))
CODES = np.array([f"S{index:02}" for index in range(len(STATIONS))])
ROCK = xseis.layers([0], [5.0], [2.9])


@pytest.fixture(autouse=True)
def _quietly(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="error", category=xseis.XseisWarning):
        yield
    plt.close("all")


def columns(points, way, prefix=""):
    """The columns in which a user of that way would give these points."""
    target = {"degrees": "EPSG:4326", "utm": UTM, "local": CENTRE}[way]
    east, north = pyproj.Transformer.from_crs(CENTRE, target, always_xy=True).transform(
        *points.T[:2]
    )
    names = ("longitude", "latitude") if way == "degrees" else "xy"
    return {prefix + names[0]: east, prefix + names[1]: north}


def centred(product, way, prefix=""):
    """A product's points, or its nodes, in metres about the centre."""
    if way == "local":
        return np.array(Crs("local").to_xy(*degrees(product, prefix)))
    return np.array(pyproj.Proj(CENTRE)(*degrees(product, prefix)[::-1]))


def degrees(product, prefix):
    names = (f"{prefix}latitude", f"{prefix}longitude")
    return [each.values for each in xr.broadcast(*(product[name] for name in names))]


def stations(way):
    table = pd.DataFrame({"station": CODES, **columns(STATIONS, way), "elevation (m)": 0})
    table.to_csv(path := f"{way}.csv", index=False)
    return path


def picks(way):
    event, station, phase = np.indices((len(EVENTS), len(STATIONS), 2)).reshape(3, -1)
    length = np.hypot(np.hypot(*(EVENTS[event, :2] - STATIONS[station]).T), EVENTS[event, 2])
    rows = {"event": event, "station": CODES[station], "phase": np.array(["P", "S"])[phase]}
    rows["travel_time"] = length / np.array([5000, 2900])[phase]
    events = {"event": range(len(EVENTS)), **columns(EVENTS, way), "depth (m)": EVENTS[:, 2]}
    events["origin_time"] = "2020-01-01T00:00:00.5"
    given = pd.DataFrame(events)
    return xseis.read_picks(pd.DataFrame(rows), stations(way), events=given, crs=WAYS[way])


def slowness(x, y):
    return (1 + 0.05 * np.sin(x / 400) * np.cos(y / 500)) / 0.4


def curves(way):
    first, second = np.triu_indices(len(STATIONS), 1)
    along = np.linspace(STATIONS[first], STATIONS[second], 50)
    rows = {"source": CODES[first], "receiver": CODES[second], "wave": "rayleigh", "period": 0.2}
    rows["phase_velocity"] = 1 / slowness(*along.T).mean(axis=1)
    pd.DataFrame(rows).to_csv("curves.csv", index=False)
    return xseis.read_dispersion("curves.csv", stations=stations(way), crs=WAYS[way])


def volume(way, step=100):
    """A model that is linear in the user's x and y, on a grid that is even in them."""
    x0, y0 = (each.item() for each in columns(np.zeros((1, 2)), way).values())
    axes = [0, 100, 300], *np.round([[y0], [x0]], -2) + np.arange(-700, 701, step)
    depth, y, x = (each.ravel() for each in np.meshgrid(*axes, indexing="ij"))
    vs = 2000 + depth + 0.2 * (x - x0) + 0.1 * (y - y0)
    pd.DataFrame({"x": x, "y": y, "depth (m)": depth, "vs (m/s)": vs}).to_csv("m.csv", index=False)
    return xseis.read_model("m.csv", crs=WAYS[way]), x0, y0


@pytest.mark.slow
@pytest.mark.parametrize("latitude", [1, 40.7, 65])
def test_hypocentres_are_the_same_in_every_frame(monkeypatch, latitude):
    monkeypatch.setitem(globals(), "CENTRE", CENTRE.replace("40.7", str(latitude)))
    found = {}
    for way in WAYS:
        located = picks(way).seis.locate(ROCK)
        found[way] = np.vstack([centred(located, way, "event_"), 1000 * located.event_depth])
        assert ("crs" in located.coords) == (way != "degrees")
    np.testing.assert_allclose(found["degrees"], EVENTS.T, atol=0.1)
    for way in ("utm", "local"):
        np.testing.assert_allclose(found[way][:2], found["degrees"][:2], atol=0.001 * 300)
        np.testing.assert_allclose(found[way][2], found["degrees"][2], rtol=0.001)


@pytest.mark.slow
def test_maps_are_the_same_in_every_frame():
    with warnings.catch_warnings(action="ignore"):
        maps = {way: curves(way).seis.invert_maps().squeeze() for way in WAYS}
    assert maps["degrees"].phase_velocity.std() > 0.004
    for way in ("utm", "local"):
        assert maps[way].crs == WAYS[way] or maps[way].crs == "local"
        np.testing.assert_allclose(centred(maps[way], way), centred(maps["degrees"], ""), atol=1)
        np.testing.assert_allclose(
            maps[way].phase_velocity, maps["degrees"].phase_velocity, rtol=0.001
        )


@pytest.mark.parametrize("way", ["utm", "local"])
def test_points_come_back_as_they_were_given(way):
    local = xseis.load(picks(way).seis.save("picks.nc")).seis.to_local()
    for prefix, points in (("station_", STATIONS), ("event_", EVENTS)):
        for name, values in columns(points, way, prefix).items():
            np.testing.assert_allclose(local[name], values, rtol=0, atol=1e-4)
            assert local[name].units == "m"
    np.testing.assert_allclose(local.event_depth, EVENTS[:, 2] / 1000)
    assert "event_x" not in local.seis.select_events(min_picks=4).variables  # it could be stale

    table = pd.read_csv(local.seis.write_catalog("events.csv"))
    np.testing.assert_allclose(table.x_m, local.event_x, rtol=0, atol=1e-3)
    np.testing.assert_allclose(table.y_m, local.event_y, rtol=0, atol=1e-3)
    assert ("latitude" in table) == (way == "utm")

    pairs = curves(way)
    again = xseis.read_dispersion(pairs.seis.write_dispersion("out.csv"), crs=WAYS[way])
    xr.testing.assert_allclose(again, pairs, rtol=1e-9)
    np.testing.assert_allclose(pairs.distance, curves("degrees").distance, rtol=1e-6)


def test_degrees_are_given_in_any_projection_or_about_their_middle():
    given = picks("degrees")
    np.testing.assert_allclose(given.seis.to_local(32636).station_x, columns(STATIONS, "utm")["x"])
    about = given.seis.to_local()
    np.testing.assert_allclose(np.diff(about.station_y), np.diff(STATIONS[:, 1]), atol=0.1)
    with pytest.raises(xseis.ParameterError, match="tied to no place"):
        picks("local").seis.to_local(UTM)


@pytest.mark.parametrize("way", ["utm", "local"])
def test_a_volume_on_x_and_y_is_read_cut_and_written(way):
    model, x0, y0 = volume(way)
    assert model.vs.dims == ("depth", "latitude", "longitude")

    def check(x, y, depth, vs):
        inner = np.maximum(abs(x - x0), abs(y - y0)) < 500
        error = (vs - 2 - depth - (0.2 * (x - x0) + 0.1 * (y - y0)) / 1000).where(inner)
        assert abs(error).max() < 1e-6

    local = model.seis.to_local()
    assert local.vs.dims == ("depth", "y", "x")
    check(local.x, local.y, local.depth, local.vs)
    table = pd.read_csv(model.seis.write_model("out.csv"))
    check(table.x_m, table.y_m, table.depth_km, table.vs_km_s)
    # What is on x and y is a model still.
    cut = local.seis.section({"x": x0 - 250, "y": y0}, {"x": x0 + 250, "y": y0 + 100})
    cut = cut.seis.to_local()
    check(cut.section_x, cut.section_y, cut.depth, cut.vs)
    node = local.sel(x=x0, y=y0, method="nearest").seis.depth_slice(0.05).seis.to_local()
    check(node.x, node.y, node.depth, node.vs)
    xr.testing.assert_identical(xseis.load(local.seis.save("local.nc")), local)

    cells = json.loads(model.isel(depth=0).seis.write_map("map.geojson").read_text())
    facts = pd.DataFrame(cell["properties"] for cell in cells["features"])
    check(facts.x, facts.y, facts.depth, facts.vs)
    corner = cells["features"][0]["geometry"]["coordinates"][0][0]
    assert corner == pytest.approx((30.19, 40.69) if way == "utm" else (-750, -750), rel=1e-3)


def test_formats_of_degrees_say_that_a_local_frame_has_none():
    with pytest.warns(xseis.XseisWarning, match="stand-ins.*crs='local'"):
        path = picks("local").seis.write_catalog("events.xml")
    again = xseis.read_picks(path, stations("local"), crs="local").seis.to_local()
    np.testing.assert_allclose(again.event_x, EVENTS[:, 0], atol=0.01)
    with pytest.raises(xseis.ProductError, match="KML needs places"):
        volume("local")[0].isel(depth=0).seis.write_map("map.kml")


@pytest.mark.parametrize("way", ["utm", "local"])
def test_figures_are_in_the_frame_and_in_metres(way):
    x, y = columns(STATIONS, way).values()
    words = ("Easting (m)", "Northing (m)") if way == "utm" else ("x (m)", "y (m)")

    def drawn(ax, name):
        return next(each for each in ax.collections if each.get_label() == name).get_offsets()

    ax = picks(way).seis.plot(faults=np.column_stack([x, y])[:2])
    assert (ax.get_xlabel(), ax.get_ylabel()) == words
    np.testing.assert_allclose(np.sort(drawn(ax, "_stations")[:, 0]), np.sort(x), atol=1e-3)
    np.testing.assert_allclose(ax.lines[0].get_ydata()[:2], y[:2])
    np.testing.assert_allclose(ax.collections[-1].get_array(), EVENTS[:, 2])
    assert ax.collections[-1].colorbar.ax.get_ylabel().endswith("(m)")

    model, x0, y0 = volume(way)
    for form in (model, model.seis.to_local()):
        ax = form.isel(depth=1).seis.plot()
        assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == (*words, "100 m deep")
        corners, pixels = ax.collections[0].get_coordinates(), ax.collections[0].get_array()
        east, north = corners[150, 250] - (x0, y0)
        assert pixels[150, 250] == pytest.approx(2100 + 0.2 * east + 0.1 * north, abs=1)
    ax = model.isel(latitude=7).seis.plot()
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_aspect()) == (words[0], "Depth (m)", 1)
    assert ax.get_title().startswith("y = ")
    assert np.mean(ax.get_xlim()) == pytest.approx(x0, abs=100)


def test_small_things_are_drawn_in_metres_and_hertz_and_others_are_not():
    soil = xseis.layers([0.01, 0.02], [0.5, 1, 2], [0.2, 0.3, 0.6])
    curve = soil.seis.predict_dispersion([0.05, 0.1, 0.2], "rayleigh")
    ax = curve.seis.plot(variable="phase_velocity")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Frequency (Hz)", "Phase velocity (m/s)")
    expected = [[5, 10, 20], 1000 * curve.phase_velocity.values[0, ::-1]]
    np.testing.assert_allclose(np.array(ax.lines[0].get_data(), float), expected)
    assert curve.seis.plot(units="km").get_xlabel() == "Period (s)"
    ax = soil.seis.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Velocity (m/s)", "Depth (m)")
    assert {10, 30} <= set(ax.lines[0].get_ydata().round(6))
    assert curves("degrees").isel(pair=0).seis.plot().get_title().endswith(" m")
    assert xseis.testing.crust().seis.plot().get_ylabel() == "Depth (km)"


def waveforms(text, **options):
    with open("survey.txt", "w") as file:  # noqa: PTH123
        file.write(text)
    headers = ({"network": "UT", "station": name, "channel": "BHZ"} for name in "AB")
    stream = obspy.Stream([obspy.Trace(RNG.normal(size=100), each) for each in headers])
    return xseis.open_waveforms(stream, "survey.txt", window=100, **options)


@pytest.mark.parametrize(
    ("text", "crs"),
    [
        ("station,x,y\nA,0,0\nB,30,40", None),
        ("Station;Easting (km);Northing (km)\nA;0;0\nB;0,03;0,04", None),
        ("sta x_ft y_ft\nA 0 0\nB 98.4252 131.2336", None),
        ("UT_A\t0\t0\nUT_B\t30\t40", "local"),
        ("station,x,y\nA,500000,4500000\nB,500030,4500040", None),
        ("station,UTM_E,UTM_N\nA,500000,4500000\nB,500029.988,4500039.984", UTM),
        ("station,x,y\nA,6500000,1800000\nB,6500098.43,1800131.23", "EPSG:2229"),
        ("station,x (m),y (m)\nA,1981200,548640\nB,1981230,548680", "EPSG:2229"),
        ("station,x,y\nA,10,0\nB,10.00026949,0.00036175", 4326),
        ("station,lat,lon,x,y\nA,0,10,1,1\nB,0.00036175,10.00026949,2,2", None),
    ],
)
def test_a_table_of_stations_gives_the_true_distance(text, crs):
    pair = waveforms(text, crs=crs).seis.correlate(5)
    assert pair.distance.item() == pytest.approx(0.05, rel=2e-4)
    assert pair.azimuth.item() == pytest.approx(36.87, abs=0.2)


@pytest.mark.parametrize(
    ("text", "crs", "words"),
    [
        ("station,x,y\nA,29.9,40.7\nB,30.1,40.8", None, "hardly metres.*EPSG:4326"),
        ("station,x,y\nA,-120,35\nB,-80,45", None, "could be degrees"),
        ("A 0 0\nB 30 40", None, "no header"),
        ("A 40.7 29.9\nB 40.8 30.1", None, "describes no station"),
        ("station,x,y,z\nA,0,0,100\nB,30,40,90", None, "z is taken as the elevation"),
        ("station,x,y\nA,0,0\nB,30,", None, "line 3.*x or y is missing"),
        ("station,x,y\nA,0,0\nB,3e7,0", None, "beyond the coordinate system"),
        ("station,x,y\nA,0,0\nB,30,40", "UTM", "crs must be"),
        ("station,lat,lon\nA,40,30\nB,41,30", "local", "in degrees"),
    ],
)
def test_what_is_doubtful_is_said(text, crs, words):
    with pytest.raises((xseis.XseisError, xseis.XseisWarning), match=words):
        waveforms(text, crs=crs)


@pytest.mark.parametrize("way", ["utm", "local"])
def test_stacks_and_differential_times_take_stations_in_x_and_y(way):
    SACTrace(data=np.ones(9, "f4"), b=-4, kevnm="S00", kstnm="S01", kcmpnm="ZZ").write("a.sac")
    pair = xseis.read_correlations("a.sac", stations=stations(way), crs=WAYS[way])
    assert 1000 * pair.distance.item() == pytest.approx(np.hypot(*(STATIONS[0] - STATIONS[1])))

    rows = {"first_event": 1, "second_event": 2, "station": CODES, "phase": "P", "delay": 0.01}
    delays = xseis.read_differential_times(pd.DataFrame(rows), stations(way), crs=WAYS[way])
    np.testing.assert_allclose(delays.seis.to_local().station_x, columns(STATIONS, way)["x"])


def test_teleseisms_take_stations_in_a_projection_and_in_no_local_grid():
    x, y = pyproj.Proj(UTM)(*teleseisms.SITE[1::-1])
    Path("site.csv").write_text(f"network,station,x,y\nXX,A,{x},{y}")
    stream, quakes = teleseisms.recorded(), teleseisms.catalog(teleseisms.QUAKES[0])
    records = xseis.open_events(stream, "site.csv", quakes, crs=UTM)
    assert records.back_azimuth.item() == pytest.approx(teleseisms.path(teleseisms.QUAKES[0])[2])
    assert records.seis.to_local().y.item() == pytest.approx(y)
    with pytest.raises(xseis.XseisError, match="places on the Earth"):
        xseis.open_events(stream, "site.csv", quakes)

    functions = xseis.testing.example("receiver_functions")
    read = xseis.read_receiver_functions(functions.seis.write_sac("sac"), crs=UTM)
    expected = pyproj.Proj(UTM)(read.longitude.values, read.latitude.values)
    np.testing.assert_allclose(read.seis.to_local().x, expected[0])


def test_the_events_of_a_mine():
    rows = pd.DataFrame({"event": 1, "station": CODES, "phase": "P", "travel_time": 0.1})
    rows = rows.assign(event_x=100, event_y=-50)
    read = xseis.read_picks(rows.assign(event_elevation=-350), stations("local"))
    assert read.event_depth.item() == 0.35
    with pytest.raises(xseis.FileError, match=r"depth \(m\)"):
        xseis.read_picks(rows.assign(depth=350), stations("local"))
    with pytest.warns(xseis.XseisWarning, match="x and y are passed over"):
        read = xseis.read_picks(rows, stations("degrees"))
    assert read.event_latitude.isnull().all()
    assert "crs" not in read.coords
    with pytest.raises(xseis.ProductError, match="frames 'local' and 'local about"):
        picks("local").seis.locate(volume("utm") and xseis.read_model("m.csv"))


def test_a_recipe_replays_the_frame():
    pairs = curves("utm").seis.to_local()
    xr.testing.assert_equal(xseis.run(pairs.seis.recipe(), output="out"), pairs)


@given(st.floats(-1e7, 1e7), st.floats(-1e7, 1e7), st.floats(1, 3e4), st.floats(0, 7))
def test_a_local_grid_keeps_lengths_wherever_its_origin(x, y, length, angle):
    x, y = x + length * np.array([0, np.sin(angle)]), y + length * np.array([0, np.cos(angle)])
    crs = Crs("local").about(x, y)
    latitude, longitude = crs.to_degrees(x, y)
    assert pyproj.Geod(ellps="WGS84").line_length(longitude, latitude) == pytest.approx(
        length, rel=2e-4
    )
    np.testing.assert_allclose(crs.to_xy(latitude, longitude), [x, y], rtol=0, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_every_product_is_drawn_in_a_frame_and_in_metres(name):
    with warnings.catch_warnings(action="ignore", category=xseis.XseisWarning):
        ax = examples()[name].seis.to_local(UTM).seis.plot(units="m")
    assert ax.has_data()
    words = " ".join(each.get_text() for each in ax.findobj(Text))
    assert not re.search("°[NE]|Period", words)
