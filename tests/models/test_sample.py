import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis


def volume(vs, longitude=30.0):
    axes = {
        "depth": [0.0, 2, 6],
        "latitude": np.linspace(40, 41, 9),
        "longitude": longitude + np.linspace(0, 1, 8),
    }
    grid = xr.Dataset(coords=axes)
    values = vs(*xr.broadcast(grid.depth, grid.latitude - 40, grid.longitude - longitude))
    return xr.Dataset({"vs": values, "vp": 1.8 * values, "vs_error": 0.03 * values})


def hill(depth, north, east):
    return 2.5 + 0.1 * depth + 0.5 * np.exp(-((north - 0.45) ** 2 + (east - 0.5) ** 2) / 0.08)


def test_minimum_curvature_keeps_the_nodes_and_beats_straight_lines():
    model = volume(hill)
    fine = model.seis.interpolate(spacing=3)
    xr.testing.assert_allclose(
        fine.vs.reindex_like(model, method="nearest", tolerance=1e-9), model.vs
    )
    truth = hill(fine.depth, fine.latitude - 40, fine.longitude - 30)
    assert abs(fine.vs - truth).max() < abs(model.vs.interp_like(fine) - truth).max() / 3
    np.testing.assert_allclose(fine.vp / fine.vs, 1.8)


def test_a_sharp_basin_stays_positive_and_the_date_line_is_no_edge():
    model = volume(lambda depth, north, east: 0.3 + 2.7 * (east > 0.5), 179.5)
    fine = model.assign_coords(longitude=(model.longitude + 180) % 360 - 180).seis.interpolate(3)
    assert fine.sizes["longitude"] < 40
    assert 0.27 < fine.vs.min() < fine.vs.max() < 3.31


def test_holes_stay_holes():
    model = volume(hill)
    fine = model.where(model.latitude < 40.6).seis.interpolate(spacing=3)
    for name in ("vs", "vs_error"):
        np.testing.assert_array_equal(
            fine[name].notnull().all(["depth", "longitude"]), fine.latitude < 40.5625
        )


@given(
    st.lists(st.floats(0.05, 0.95), min_size=4, max_size=4, unique=True),
    st.sampled_from([30.0, 179.5]),
)
def test_a_section_of_a_plane_is_that_plane(shares, west):
    model = volume(lambda depth, north, east: 3 + 0.1 * depth + 0.3 * north - 0.2 * east, west)
    start, end = (
        (40 + north, (west + east + 180) % 360 - 180)
        for north, east in (shares[:2], (0.99, shares[3]))
    )
    section = model.seis.section(start, end)
    assert section.vs.dims == ("depth", "distance")
    plane = (
        3
        + 0.1 * section.depth
        + 0.3 * (section.section_latitude - 40)
        - 0.2 * (section.section_longitude - west)
    )
    np.testing.assert_allclose(section.vs, plane)
    np.testing.assert_allclose(section.section_latitude[[0, -1]], [start[0], end[0]])


def test_a_section_measures_its_length_and_ends_with_the_model():
    section = volume(hill).seis.section((40, 30.5), (42, 30.5), spacing=2)
    assert float(section.distance[-1]) == pytest.approx(222.1, abs=0.1)
    np.testing.assert_array_equal(section.vs[0].notnull(), section.section_latitude <= 41)
    with pytest.raises(xseis.ParameterError, match=r"misses the model.*\(latitude, longitude\)"):
        volume(hill).seis.section((30, 40), (31, 41))
    with pytest.raises(xseis.ParameterError, match="wider spacing"):
        volume(hill).seis.interpolate(0.001)


def test_a_depth_slice_is_linear_and_takes_the_lower_side_of_an_interface():
    model = volume(hill)
    np.testing.assert_allclose(model.seis.depth_slice(3).vs, model.vs[0] + 0.3)
    steps = xseis.profile([0, 2, 2, 4], [4, 4, 6, 7], [2, 2, 3, 4])
    assert [float(steps.seis.depth_slice(depth).vs) for depth in (1.9, 2, 3, 4)] == [2, 3, 3.5, 4]
    with pytest.raises(xseis.ParameterError, match="0 to 6 km"):
        model.seis.depth_slice(3500)
