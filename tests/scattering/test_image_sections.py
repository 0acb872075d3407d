import matplotlib.pyplot as plt
import numpy as np
import pyproj
import pytest
import xarray as xr

import xseis

SIDE = np.arange(-40, 41, 5.0)
SOUTH, NORTH = (40.45, 30.2), (40.95, 30.2)


def ramp(origin=(40.7, 30.2)):
    """dvs is linear in x, y and depth; dvp is a ridge along x = 0."""
    volume = xseis.perturbations([1, 3, 5], SIDE, SIDE, origin)
    volume["dvs"] += 0.01 * volume.x + 0.02 * volume.y + 0.1 * volume.depth
    volume["dvp"] += volume.x == 0
    return volume


def on_ramp(origin, latitude, longitude, depth):
    projection = pyproj.Proj(
        proj="aeqd", lat_0=origin[0], lon_0=origin[1], ellps="WGS84", units="km"
    )
    x, y = xr.apply_ufunc(projection, *xr.broadcast(longitude, latitude), output_core_dims=[[], []])
    return (0.01 * x + 0.02 * y + 0.1 * depth).where((abs(x) <= 40) & (abs(y) <= 40))


@pytest.mark.parametrize("origin", [(40.7, 30.2), (-65, 179.9)])
def test_sections_and_geographic_volumes_sample_the_right_places(origin):
    volume = ramp(origin).isel(y=slice(None, None, -1)).transpose("x", ...)
    start, end = np.add(origin, (-0.2, -0.3)), np.add(origin, (0.6, 0.4))
    section = volume.seis.section(start, (end[0], (end[1] + 180) % 360 - 180), spacing=2)
    expected = on_ramp(origin, section.section_latitude, section.section_longitude, section.depth)
    assert abs(section.dvs - expected).max() < 1e-6
    assert section.dvs[:, :20].notnull().all()
    assert section.dvs[:, -1].isnull().all()

    geographic = volume.seis.to_geographic(4)
    assert geographic.dvs.dims == ("depth", "latitude", "longitude")
    expected = on_ramp(origin, geographic.latitude, geographic.longitude, geographic.depth)
    assert abs(geographic.dvs - expected).max() < 1e-6
    assert geographic.dvs.count() >= expected.count() > 1000


def test_a_width_averages_across_the_line_and_prefers_what_is_known():
    volume = ramp()
    np.testing.assert_allclose(volume.seis.section(SOUTH, NORTH).dvp, 1, atol=1e-6)
    np.testing.assert_allclose(volume.seis.section(SOUTH, NORTH, width=20).dvp, 0.25, atol=1e-6)

    volume["dvp"] = 0 * volume.dvp + xr.where(volume.x > 10, 1, 0)
    east = volume.assign(resolved=(volume.x >= 20).broadcast_like(volume.dvp))
    for masked in (east, east.where(east.resolved)):
        stack = masked.seis.section(SOUTH, NORTH, width=60)
        np.testing.assert_allclose(stack.dvp, 1, atol=1e-6)
        assert stack.resolved.all()
    assert not east.seis.section(SOUTH, NORTH).resolved.any()

    sign = np.sign(volume.x) + 0 * volume.dvp
    points = xr.Dataset({"amplitude": sign, "count": 2 + sign}).where(abs(volume.x) > 12)
    np.testing.assert_allclose(
        points.seis.section(SOUTH, NORTH, width=80).amplitude, 0.5, atol=0.05
    )


def test_a_line_that_misses_is_explained():
    with pytest.raises(xseis.XseisError, match="misses the volume"):
        ramp().seis.section(SOUTH[::-1], NORTH[::-1])
    with pytest.raises(xseis.XseisError, match="wider spacing"):
        ramp().seis.to_geographic(0.001)


def test_every_view_saves_loads_and_plots(tmp_path):
    volume = ramp().assign(resolved=lambda each: each.dvs > -0.5)
    section, geographic = volume.seis.section(SOUTH, NORTH), volume.seis.to_geographic()
    stations = xr.Dataset(
        {"waveform": (("record", "component", "time"), np.zeros((1, 1, 1)))},
        {"latitude": ("record", [40.7]), "longitude": ("record", [30.2])},
    )
    views = [
        volume,
        volume.isel(x=3),
        volume.isel(x=3, y=9),
        volume.isel(x=3, depth=0),
        section,
        section.isel(distance=100),
        volume.isel(depth=1).seis.section(SOUTH, NORTH),
        geographic,
        volume.rename(dvs="amplitude")[["amplitude"]],
    ]
    for view in views:
        loaded = xseis.load(view.seis.save(tmp_path / "view.nc"))
        xr.testing.assert_equal(loaded, view)
        assert loaded.seis.plot().has_data()
        plt.close()
    for view in (volume, geographic):
        mesh, marks = view.isel(depth=0).seis.plot(stations=stations).collections
        assert len(marks.get_offsets()) == 1
        assert mesh.get_array().count() == view.resolved[0].sum()
        red, _, blue, _ = mesh.to_rgba(-0.5)
        assert red > blue
        plt.close()
