"""Times, depths and lines, against closed forms."""

import numpy as np
import pyproj
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis

KARAHAN = xseis.named_model("karahan")
GRADIENT = xseis.profile([0, 40], [4, 8], [2, 4])


def clocks(latitude=(40,), longitude=(30,), components="Z"):
    """Autocorrelations whose value is their lag, so that a depth section shows its times."""
    lag = np.arange(201) / 10
    values = np.broadcast_to(lag, (len(latitude), len(components), lag.size))
    return xr.Dataset(
        {"correlation": (("station", "component", "lag"), values)},
        {
            "station": [f"S{index}" for index in range(len(latitude))],
            "component": list(components),
            "lag": lag,
            "latitude": ("station", list(latitude)),
            "longitude": ("station", list(longitude)),
        },
    )


def time(model, depth, **options):
    return model.seis.two_way_time(depth, **options).two_way_time


def test_pmp_in_karahans_crust():
    found = time(KARAHAN, 39)
    assert found.dims == ()
    assert found.item() == pytest.approx(2 * (2 / 3.6 + 12 / 5.9 + 12 / 6.5 + 13 / 7))
    assert found.item() == pytest.approx(12.59, abs=0.005)


@given(st.floats(0, 30), st.floats(0, 300), st.sampled_from([("P", 6), ("S", 3.5)]))
def test_one_layer_gives_the_hyperbola(depth, offset, wave):
    found = time(xseis.layers([30], [6, 8], [3.5, 4.5]), depth, offset=offset, wave=wave[0])
    assert found.item() == pytest.approx(np.hypot(2 * depth, offset) / wave[1], abs=1e-5)


@given(st.floats(0, 0.14))
def test_slowness_and_offset_follow_the_ray(slowness):
    thickness, vp = np.array([2, 12, 12, 13]), KARAHAN.vp.values[:4]
    angle = np.arcsin(slowness * vp)
    offset, total = 2 * thickness @ np.tan(angle), 2 * np.sum(thickness / vp / np.cos(angle))
    assert time(KARAHAN, 39, offset=offset).item() == pytest.approx(total)
    assert time(KARAHAN, 39, slowness=slowness).item() == pytest.approx(total - slowness * offset)


def test_a_gradient_gives_the_logarithm():
    depth = np.linspace(0, 40, 37)
    np.testing.assert_allclose(time(GRADIENT, depth), 20 * np.log(1 + depth / 40), atol=1e-3)
    assert time(GRADIENT, 48).item() == pytest.approx(20 * np.log(2) + 2, abs=1e-3)
    raised = xseis.profile([-10, 40], [3, 8], [1.5, 4])
    np.testing.assert_allclose(time(raised, depth), time(GRADIENT, depth), atol=1e-3)


@given(st.lists(st.tuples(st.floats(0.1, 15), st.floats(1, 9)), min_size=2, max_size=6))
def test_to_depth_undoes_two_way_time(rows):
    thickness, vp = np.transpose(rows)
    model = xseis.layers(thickness, vp, vp / 1.8)
    section = clocks(components="ZN").seis.to_depth(model, spacing=1).correlation[0]
    for letter, wave in ("ZP", "NS"):
        expected = time(model, section.depth, wave=wave)
        clear = np.abs(expected.values - 20) > 1e-5
        found = section.sel(component=letter)
        np.testing.assert_allclose(found[clear], expected.where(expected < 20)[clear], atol=1e-6)


def test_each_station_takes_its_own_column():
    vp = xr.DataArray(
        [[[5, 6], [np.nan, 8]]] * 2,
        {"depth": [0, 50], "latitude": [40, 41], "longitude": [179.5, 180.5]},
    )
    model = xr.Dataset({"vp": vp, "vs": vp / 2})
    expected = 60 / vp.isel(depth=0)
    for offset in (0, 1e-6):
        np.testing.assert_allclose(time(model, 30, offset=offset), expected)
    stations = clocks([40.1, 40.2, 40.9, 41.2, 43], [179.6, -179.6, 179.4, -179.4, 180])
    with pytest.warns(xseis.XseisWarning, match="no velocities beneath S2, S4"):
        section = stations.seis.to_depth(model, spacing=1)
    np.testing.assert_allclose(
        section.correlation.sel(depth=30)[:, 0], [12, 10, np.nan, 7.5, np.nan]
    )
    one_node = stations.seis.to_depth(model.isel(latitude=0, longitude=1), spacing=1)
    np.testing.assert_allclose(one_node.correlation.sel(depth=30), 10)

    each = xseis.layers([0], [[6], [5]], [[3], [3]]).rename(model="station")
    each = stations.isel(station=[0, 1]).seis.to_depth(
        each.assign_coords(station=["S1", "S0"]), spacing=1
    )
    np.testing.assert_allclose(each.correlation.sel(depth=30)[:, 0], [12, 10])


def test_a_sea_level_datum_is_pointed_out():
    with pytest.warns(xseis.XseisWarning, match="below sea level"):
        section = clocks().seis.to_depth(xseis.named_model("polat"))
    assert section.depth.datum == "ground surface"


@given(st.floats(-70, 70), st.floats(-180, 180), st.floats(-40, 130))
def test_a_line_anywhere_is_measured_along_and_across(latitude, longitude, azimuth):
    along, across = np.array([30.0, 0, 60, 10, 50, 30]), np.array([2.0, 0, 0, 0, 0, -2])
    forward, ones = pyproj.Geod(ellps="WGS84").fwd, np.ones(6)
    lon, lat, back = forward(longitude * ones, latitude * ones, azimuth * ones, 1000 * along)
    lon, lat, _ = forward(lon, lat, back + 270, 1000 * across)
    stations = clocks(lat, lon)
    for ends in ((), ("S1", (lat[2], lon[2]))):
        profile = stations.seis.reflection_profile(*ends)
        assert (np.diff(profile.profile_distance) >= 0).all()
        profile = profile.sortby("station")
        np.testing.assert_allclose(profile.profile_distance, along, atol=0.01)
        np.testing.assert_allclose(profile.profile_offset, across, atol=0.01)
    narrow = stations.seis.reflection_profile("S4", "S1", max_offset=1)
    assert narrow.station.values.tolist() == ["S4", "S3", "S1"]


def test_stations_without_a_position_are_named():
    with pytest.warns(xseis.XseisWarning, match="position: S1"):
        profile = clocks([40, np.nan, 39], [30] * 3).seis.reflection_profile()
    assert profile.station.values.tolist() == ["S2", "S0"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: time(KARAHAN, -1), "depth must be zero or a positive"),
        (lambda: time(KARAHAN, 39_000), "metres"),
        (lambda: time(KARAHAN, 39, slowness=6.5), "s/degree"),
        (lambda: time(KARAHAN, 39, slowness=0.05, offset=10), "not both"),
        (lambda: time(xseis.layers([1], [1.5, 6], [0, 3]), 9, wave="S"), "water"),
        (lambda: clocks().seis.to_depth(xseis.layers([0], [[6], [5]], 3)), "takes one model"),
        (lambda: clocks().seis.to_depth(KARAHAN, spacing=500), "spacing must be below"),
        (lambda: clocks().seis.to_depth(KARAHAN).seis.to_depth(KARAHAN), "got depth sections"),
        (lambda: clocks().seis.reflection_profile("S0"), "both ends"),
        (lambda: clocks().seis.reflection_profile("S0", "S0"), "same place"),
        (lambda: clocks().seis.reflection_profile("S0", "S9"), "end must be one of"),
        (lambda: clocks().seis.reflection_profile((30, 40), (29, 40)), "No station lies along"),
        (lambda: clocks([np.nan]).seis.reflection_profile(), "none is known"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(xseis.XseisError, match=message):
        call()
