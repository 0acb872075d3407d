import disba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xseis import layered

WAVES = ("rayleigh", "love")
PERIODS = np.array([20, 1.0, 3, 8, 60])
CRUST = np.array([[2, 8, 22, 0], [4.0, 5.8, 6.6, 8.0], [2.2, 3.4, 3.8, 4.5], [2.3, 2.7, 2.9, 3.3]])


def random_stack(seed, count, wet):
    """Slow layers abound, and the layers of water differ in density."""
    rng = np.random.default_rng(seed)
    vs = np.r_[rng.uniform(1.5, 4.2, count - 1), 4.5]
    vp = vs * rng.uniform(1.6, 2.1, count)
    solid = [rng.uniform(0.2, 8, count), vp, vs, 0.32 * vp + rng.uniform(0.8, 1.3, count)]
    water = [rng.uniform(0.1, 2, wet), [1.5] * wet, [0] * wet, rng.uniform(1, 1.1, wet)]
    return np.c_[water, solid]


@given(
    st.builds(random_stack, st.integers(0, 99_999), st.integers(1, 8), st.integers(0, 2)),
    st.sampled_from(WAVES),
    st.integers(0, 2),
    st.booleans(),
)
def test_every_derivative_matches_differences(stack, wave, mode, spherical):
    options = {"mode": mode, "spherical": spherical}
    found = layered.kernels(stack, PERIODS, wave, **options)
    plain = np.array(layered.velocities(stack[:, None], PERIODS, wave, **options))[:, 0]
    # `velocities` differences the period equation, which the sphere's many steps make rougher.
    np.testing.assert_allclose(found.velocities, plain, rtol=1e-3 if spherical else 1e-4)
    slopes = np.array(found.derivatives)
    assert (np.isnan(slopes) == np.isnan(plain)[:, None, :, None]).all()
    for row in range(4):
        way = np.random.default_rng(row).normal(size=stack.shape) * stack
        way[np.arange(4) != row] = 0
        up, down = (
            np.array(layered.kernels(stack + step * way, PERIODS, wave, **options).velocities)
            for step in (1e-5, -1e-5)
        )
        ours = slopes[:, row] @ way[row]
        np.testing.assert_allclose(ours, (up - down) / 2e-5, rtol=1e-3, atol=2e-4)


@pytest.mark.slow
def test_a_gradient_has_the_same_sensitivity_in_100_000_layers_as_in_100():
    def by_tenths(count):
        vs = np.r_[3 + (np.arange(count) + 0.5) / count, 4.5]
        thickness = np.r_[np.full(count, 40 / count), 0]
        stack = np.array([thickness, 1.75 * vs, vs, np.full_like(vs, 2.8)])
        phase = layered.kernels(stack, [5, 20], "rayleigh")[1][0]
        return phase[2, :, :-1].reshape(2, 10, -1).sum(axis=-1)

    np.testing.assert_allclose(by_tenths(100_000), by_tenths(100), atol=1e-3)


@pytest.mark.parametrize("wave", WAVES)
def test_kernels_obey_the_scaling_laws_to_rounding_in_hundreds_of_layers(wave):
    stack = random_stack(0, 400, 1)
    (phase, group), slopes = layered.kernels(stack, [0.3, 3, 30], wave)
    for velocity, slope in zip((phase, group), slopes, strict=True):
        totals = np.einsum("rpl,rl->rp", slope, stack)
        np.testing.assert_allclose(totals[:3].sum(axis=0), velocity, rtol=1e-7)
        np.testing.assert_allclose(totals[3], 0, atol=1e-6)


@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize("mode", [0, 1])
def test_phase_kernels_match_disba(wave, mode):
    peer = disba.PhaseSensitivity(*CRUST, dc=0.0005, dp=0.002)
    for row, name in enumerate(["thickness", "velocity_p", "velocity_s", "density"]):
        ours = layered.derivatives(CRUST, row, [5.0], wave, mode=mode).phase[0]
        np.testing.assert_allclose(ours, peer(5.0, mode, wave, name).kernel, rtol=0.02, atol=2e-3)


@pytest.mark.parametrize("layer", [[0, 1.5, 0, 1.03], [0, 3, 1.5, 2]], ids=["water", "solid"])
@pytest.mark.parametrize("spherical", [False, True])
def test_a_layer_of_no_thickness_has_the_derivative_of_a_thin_one(layer, spherical):
    empty, thin = (
        layered.kernels(np.c_[[h, *layer[1:]], CRUST], PERIODS, "rayleigh", spherical=spherical)
        for h in (0, 1e-7)
    )
    np.testing.assert_allclose(empty.derivatives, thin.derivatives, atol=1e-5)


def test_without_group_velocity_the_phase_kernels_are_the_same():
    both, one = (layered.kernels(CRUST, PERIODS, "love", group=group) for group in (True, False))
    np.testing.assert_allclose(one.derivatives.phase, both.derivatives.phase)
    assert np.isnan(one.derivatives.group).all()
    assert np.isnan(one.velocities.group).all()
