"""The operator against propagator matrices and closed forms that share none of its code."""

import flat_earth
import numpy as np
import pandas as pd
import point_scatterer
import pytest
from flat_earth import ORIGIN, first_order, survey

import xseis
from xseis.layered._plane_waves import Medium
from xseis.layered._rays import rising_rays

NAMES = ("dvp", "dvs", "ddensity")
HALF_SPACE = [(0, 6.0, 3.5, 2.8)]
CRUST = [(18, 5.5, 3.1, 2.6), (17, 6.5, 3.7, 2.9), (0, 8.0, 4.5, 3.3)]
TIME = np.arange(0, 40, 0.05)
LATE = TIME > 1.5


def layers(rows):
    return xseis.layers(*np.transpose(rows))


def flat_layer(name, width, height, top=50, reach=140):
    """0.1 more over 2 km of depth, fading out sideways so that its edge does not diffract."""
    side, depth = np.arange(-reach, reach + 0.1, width), top + np.arange(height / 2, 4, height)
    fade = np.sin(
        np.interp(np.hypot(*np.meshgrid(side, side)), (0.6 * reach, reach), (np.pi / 2, 0))
    )
    values = 0.1 * (depth < top + 2)[:, None, None] * fade**2
    return xseis.perturbations(depth, side, side, ORIGIN, **{name: values})


def scattered(model, like, background, source, gauss=2):
    return model.seis.predict_scattering(
        like, background, gauss, source, include="nothing"
    ).waveform.values


def assert_alike(found, expected, least, where=LATE):
    found, expected = found[where], expected[where]
    assert np.corrcoef(found, expected)[0, 1] >= least
    assert found.std() / expected.std() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(("width", "height", "back_azimuth"), [(1, 0.5, 0), (5, 2, 0), (5, 2, 127)])
@pytest.mark.parametrize("name", NAMES)
def test_a_flat_layer_gives_its_plane_wave_response(name, width, height, back_azimuth):
    model, like = flat_layer(name, width, height), survey([(0, 0, 0)], [(0.06, back_azimuth)], TIME)
    change = 0.1 * np.eye(3)[NAMES.index(name)]
    z, r = first_order(HALF_SPACE, 50, 52, change, 0.06, TIME, 2, "known")
    (found,) = scattered(model, like, layers(HALF_SPACE), "known")
    assert_alike(found[0], z, 0.9)
    assert_alike(found[1], r, 0.95)
    assert found[2].std() < 0.1 * r[LATE].std()

    (found,) = scattered(model, like, layers(HALF_SPACE), "station")
    assert not found[0].any()
    if name == "dvp":  # exactly zero in theory; rays lack the near field
        assert found[1, LATE].std() < 0.2 * r[LATE].std()
    else:
        assert_alike(
            found[1], first_order(HALF_SPACE, 50, 52, change, 0.06, TIME, 2, "station")[1], 0.95
        )


def test_the_operator_and_the_propagator_reproduce_the_thin_layer_table(mirrored):
    table = pd.read_csv(mirrored("thin-layer") / "response.csv")
    for name, change in zip(("vp", "vs", "density"), 0.1 * np.eye(3), strict=True):
        known, station = (
            first_order(HALF_SPACE, 50, 52, change, 0.06, TIME, 2, source)
            for source in ("known", "station")
        )
        columns = table[[f"{name}_z", f"{name}_r", f"{name}_r_over_z"]].values
        # The table keeps the direct P's change of time, which the propagator takes out.
        coda = TIME > 2
        np.testing.assert_allclose(np.c_[known.T, station[1]][coda], columns[coda], atol=1e-6)
        like = survey([(0, 0, 0)], [(0.06, 0)], TIME)
        (found,) = scattered(flat_layer(f"d{name}", 1, 0.5), like, layers(HALF_SPACE), "known")
        assert_alike(found[0], columns[:, 0], 0.9)
        assert_alike(found[1], columns[:, 1], 0.95)


@pytest.mark.parametrize("name", ["dvs", "ddensity"])
def test_rays_bend_and_spread_in_a_gradient(name):
    ends = np.array([[5.0, 2.9, 2.5], [7.5, 4.3, 3.1]])
    steps = ends[0] + np.diff(ends, axis=0) * (np.arange(140)[:, None] + 0.5) / 140
    rows = [(0.5, *row) for row in steps] + [(0, *ends[1])]
    change = 0.1 * np.eye(3)[NAMES.index(name)]
    z, r = first_order(rows, 50, 52, change, 0.07, TIME, 2, "known")
    like = survey([(0, 0, 0)], [(0.07, 215)], TIME)
    (found,) = scattered(flat_layer(name, 2.5, 1), like, xseis.profile([0, 70], *ends.T), "known")
    assert_alike(found[0], z, 0.9)
    assert_alike(found[1], r, 0.95)


@pytest.mark.parametrize("elevation", [0, 1500, -800])
def test_primaries_cross_interfaces_to_a_station_at_any_height(elevation):
    beneath = [(CRUST[0][0] + elevation / 1000, *CRUST[0][1:]), *CRUST[1:]]
    top = 50 + elevation / 1000
    z, r = first_order(beneath, top, top + 2, (0, 0.1, 0), 0.06, TIME, 2, "known")
    like = survey([(0, 0, elevation)], [(0.06, 300)], TIME)
    (found,) = scattered(flat_layer("dvs", 2.5, 1), like, layers(CRUST), "known")
    # The exact response also holds the background's multiples of these, which rays leave out.
    thickness = np.array([beneath[0][0], 17, 16])
    p_time, s_time = thickness @ np.sqrt(np.array(CRUST)[:, 1:3] ** -2 - 0.06**2)
    for arrival in (s_time - p_time, s_time + p_time, 2 * s_time):
        assert_alike(found[1], r, 0.95, abs(TIME - arrival) < 1)
    assert_alike(found[0], z, 0.95, abs(TIME - 2 * p_time) < 1)


def test_sh_spreads_as_its_ray_tube_does():
    top, _, vs, density = np.array([0, 18, 35.0]), *np.array(CRUST).T[1:]
    medium, thickness = Medium(top, np.array(CRUST)[:, 1], vs, density), np.array([18, 17, 10])
    angles = np.arcsin(np.array([[0.15], [0.15 + 1e-7]]) * vs)
    distance, angle = np.tan(angles) @ thickness, angles[0]
    tube = distance[0] * np.diff(distance) * np.cos(angle[0])
    tube /= np.sin(angle[-1]) * np.diff(angles[:, -1])  # for each unit of solid angle
    impedance = density * vs * np.cos(angle)
    passed = np.prod(2 * impedance[1:] / (impedance[1:] + impedance[:-1]))
    widening = np.cos(angle[0]) / np.cos(angle[-1])  # the coefficients hold this part already
    expected = 2 * passed * np.sqrt(widening / tube) / (4 * np.pi * density[-1] * vs[-1] ** 2)
    rays = rising_rays(medium, "S", distance[:1], np.array([45.0]))
    assert rays.transverse.item() == pytest.approx(expected.item(), rel=1e-4)
    assert rays.time.item() == pytest.approx(np.sum(thickness / vs / np.cos(angle)))


@pytest.mark.parametrize(
    ("cell", "back_azimuth", "elevation"),
    [((6, -9, 40), 40, 0), ((-8, 2, 25), 250, 1200), ((50, 45, 15), 100, 0)],
    ids=["steep", "steep on a hill", "past the critical angle"],
)
def test_the_matrix_of_a_few_cells_is_that_of_point_scatterers(cell, back_azimuth, elevation):
    time, size = np.arange(-8, 45, 0.02), 0.05
    like = survey([(0, 0, elevation)], [(0.065, back_azimuth)], time)
    x, y, depth = (centre + size * np.arange(2) for centre in cell)
    for name, change in zip(NAMES, np.eye(3), strict=True):
        model = xseis.perturbations(depth, y, x, ORIGIN)
        model[name][0, 0, 0] = 1
        place = np.array([x[0], y[0], -depth[0] - elevation / 1000])
        expected = point_scatterer.seismogram(place, size**3, change, 0.065, back_azimuth, time, 2)
        (found,) = scattered(model, like, layers(HALF_SPACE), "known")
        for component in range(3):
            error = np.linalg.norm(found[component] - expected[component])
            assert error < 0.05 * np.linalg.norm(expected[component])


def test_back_azimuths_are_from_true_north_far_from_the_origin():
    origin, time = (78.0, 15.0), np.arange(0, 30, 0.1)
    far = survey([(250, 0, 0)], [(0.07, 0)], time, origin)
    side = np.arange(-100, 101, 2.5)
    layer = flat_layer("dvs", 2.5, 1, top=30, reach=100).dvs.values
    model = xseis.perturbations(30.5 + np.arange(4), side, 250 + side, origin, dvs=layer)
    model.dvs.values[:, :, 41:] = 0  # a half-plane, which does not look the same from all sides
    # Seen from the station, the grid's y axis points this far east of north.
    turn = np.degrees(np.arctan(np.sin(250 / 6399) * np.tan(np.radians(78))))
    near = survey([(0, 0, 0)], [(0.07, -turn)], time, origin)
    (expected,) = scattered(model.assign_coords(x=side), near, layers(HALF_SPACE), "known")
    (found,) = scattered(model, far, layers(HALF_SPACE), "known")
    assert np.abs(found - expected).max() < 0.02 * np.abs(expected).max()


@pytest.mark.parametrize("source", ["station", "array"])
def test_sources_are_the_linear_part_of_a_true_division(source):
    time, gauss = np.arange(-20, 60, 0.1), 2
    like = survey(flat_earth.square(2, 12), flat_earth.all_round(2), time)
    model = xseis.perturbations([19, 21], [0, 4], [3, 7], ORIGIN, dvp=0.02, dvs=-0.01)
    known, direct, found = (
        each.seis.predict_scattering(like, layers(CRUST), gauss, kind).waveform.values
        for each, kind in ((model, "known"), (0 * model, "known"), (model, source))
    )
    spectra = np.fft.rfft(known).reshape(2, 4, 3, -1)
    z = spectra[:, :, :1] if source == "station" else spectra[:, :, :1].mean(1, keepdims=True)
    pulse = np.fft.rfft(direct[0, 0])
    divided = np.fft.irfft(spectra * pulse * z.conj() / (abs(z) ** 2 + 1e-16)).reshape(known.shape)
    assert np.abs(found - divided).max() < 0.01 * np.abs(known - direct).max()
    assert direct[:, 0].max(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("source", ["station", "known"])
def test_the_background_response_is_that_of_the_propagator(source):
    like = survey([(0, 0, 0)], flat_earth.all_round(2), np.arange(-3, 40, 0.2))
    nothing = xseis.perturbations([1, 3], [0, 5], [0, 5], ORIGIN)
    found = nothing.seis.predict_scattering(like, layers(CRUST), 2.5, source, include="background")
    expected = flat_earth.recorded(CRUST, like, 2.5, source)
    np.testing.assert_allclose(found.waveform, expected.waveform, atol=2e-4)
