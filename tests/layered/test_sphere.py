import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import spherical_jn

import xseis
from xseis import layered

RADIUS, VP, VS = 6371.0, 8.0, 4.5
BALL = xseis.layers([], [VP], [VS], [3.3])
CRUST = np.array([[4, 6, 120, 0], [1.5, 6.5, 8.1, 8.6], [0, 3.7, 4.5, 4.7], [1.03, 2.9, 3.3, 3.4]])


def torsional(y, order):
    return (order - 1) * spherical_jn(order, y) - y * spherical_jn(order + 1, y)


def spheroidal(y, order):
    """The determinant of the tractions on a uniform ball (Lamb 1882), with y = ωa/vs."""
    x, square = y * VS / VP, order * (order + 1)
    p, s = (z * spherical_jn(order, z, True) / spherical_jn(order, z) for z in (x, y))
    return (2 * square - y**2 - 4 * p) * (2 * square - 2 - y**2 - 2 * s) - 4 * square * (p - 1) * (
        s - 1
    )


def frequency(wave, order):
    if wave == "love":
        return brentq(torsional, order, order + 1.8 * order ** (1 / 3), order) * VS / RADIUS
    return brentq(spheroidal, 0.85 * order, 1.02 * order, order) * VS / RADIUS


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
@pytest.mark.parametrize("order", [40, 100, 300, 800])
def test_a_uniform_ball_has_the_velocities_of_its_free_oscillations(wave, order):
    lower, omega, higher = (frequency(wave, order + step) for step in (-1, 0, 1))
    ours = BALL.seis.predict_dispersion([2 * np.pi / omega], wave, spherical=True)
    rel = 3e-4 if wave == "love" else 1e-3  # only for Love waves is the flattening exact
    assert ours.phase_velocity.item() == pytest.approx(omega * RADIUS / (order + 0.5), rel=rel)
    assert ours.group_velocity.item() == pytest.approx((higher - lower) * RADIUS / 2, rel=rel)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_thick_layers_equal_thin_ones_and_a_batch_equals_its_models(wave):
    periods = np.geomspace(1, 200, 9)
    cut = np.repeat(CRUST, [1, 6, 60, 300], axis=1)
    cut[0] = np.repeat([4, 1, 2, 5], [1, 6, 60, 300])
    thin = layered.velocities(cut[:, None], periods, wave, spherical=True)
    batch = np.stack([CRUST, CRUST * [[3], [1], [1], [1]]], axis=1)
    alone, together = (
        np.array(layered.velocities(each, periods, wave, spherical=True))[:, :1]
        for each in (batch[:, :1], batch)
    )
    np.testing.assert_allclose(alone, thin, rtol=5e-4)
    np.testing.assert_allclose(alone, together, rtol=1e-6)


def test_a_shallow_site_does_not_feel_the_sphere():
    site = xseis.layers([0.01, 0.04], [0.5, 1.5, 2.5], [0.2, 0.4, 1.2])
    flat, round_ = (
        site.seis.predict_dispersion([0.02, 0.1, 0.3], spherical=s) for s in (False, True)
    )
    np.testing.assert_allclose(round_.phase_velocity, flat.phase_velocity, rtol=3e-4)
    np.testing.assert_allclose(round_.group_velocity, flat.group_velocity, rtol=1e-3)


def test_the_verbs_agree_on_the_sphere():
    model = xseis.layers(*CRUST)
    kernels = model.seis.sensitivity([50, 150], spherical=True)
    up, down = (
        model.assign(vs=model.vs * (1 + step)).seis.predict_dispersion([50, 150], spherical=True)
        for step in (1e-4, -1e-4)
    )
    for kind in ("phase", "group"):
        change = (up[f"{kind}_velocity"] - down[f"{kind}_velocity"]) / 2e-4
        np.testing.assert_allclose((kernels[f"{kind}_vs"] * model.vs).sum("layer"), change, 1e-4)


def test_layers_past_the_centre_are_refused():
    with pytest.raises(xseis.DataError, match="past the Earth's centre"):
        layered.velocities(
            CRUST[:, None] * [[[60]], [[1]], [[1]], [[1]]], [9], "love", spherical=True
        )
