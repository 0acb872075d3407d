import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from receiver_functions import plane_waves

import xseis
from xseis.layered import fill_receiver_function, receiver_function, receiver_function_derivatives

TIME = plane_waves.TIME
CRUST = np.array(plane_waves.CRUST).T
BASIN = np.c_[[1.0, 1.8, 0.3, 1.9], CRUST]
SEA = np.c_[[2.0, 1.5, 0, 1.03], CRUST]
LID = np.array([[30, 6.3, 3.6, 2.8], [8, 9.0, 5.0, 3.4], [0, 7.6, 4.3, 3.3]]).T


def random_stack(seed, count=6, wet=0):
    rng = np.random.default_rng(seed)
    vs = np.sort(rng.uniform(1.5, 4.3, count)) * rng.uniform(0.9, 1.1, count)
    vp = vs * rng.uniform(1.65, 1.9, count)
    solid = [rng.uniform(0, 60 / count, count), vp, vs, 0.32 * vp + rng.uniform(0.8, 1.2, count)]
    water = np.array([[1.0], [1.5], [0], [1.03]]) * rng.uniform(0.9, 1.1, (4, wet))
    return np.c_[water, solid]


def by_matrices(stack, p, size=2**14, damping=0.0):
    """Numerical eigenvectors, and real frequencies over a very long period, at gauss 2.5."""
    omega = 2 * np.pi * np.fft.rfftfreq(size, 0.1) - 1j * damping
    omega = omega[omega.real < 24]
    state = np.tile(np.eye(4, 2, dtype=complex), (len(omega), 1, 1))
    for thickness, vp, vs, density in stack.T[:-1]:
        if vs == 0:
            q = np.sqrt(vp**-2 - p**2)
            state[:, 3, 1] = -1j * density / q * np.tan(omega * q * thickness)
            continue
        q, vectors = plane_waves._modes(p, vp, vs, density)
        phase = np.exp(-1j * omega[:, None, None] * q[:, None] * thickness)
        state = vectors @ (phase * (np.linalg.inv(vectors) @ state))
    rising_s = np.linalg.inv(plane_waves._modes(p, *stack[1:, -1])[1])[0] @ state
    pulse = np.exp(-((omega / 5) ** 2) + 1j * omega * TIME[0]) * np.sqrt(np.pi) / 0.25
    trace = np.fft.irfft(rising_s[:, 1] / rising_s[:, 0] * pulse, size)[: len(TIME)]
    return trace * np.exp(damping * (TIME - TIME[0]))


def test_a_half_space_gives_the_apparent_angle_of_incidence():
    ours = receiver_function(CRUST[:, 1:], 0.07, 1.5, TIME)
    ratio = np.tan(2 * np.arcsin(4.6 * 0.07))
    np.testing.assert_allclose(ours, ratio * np.exp(-((1.5 * TIME) ** 2)), atol=1e-7)


def test_a_crust_matches_exact_division():
    slowness = [0.04, 0.06, 0.08]
    theirs = plane_waves.radial_functions(plane_waves.CRUST, slowness).waveform[:, 0]
    ours = receiver_function(np.stack([CRUST] * 3, axis=1), slowness, 2.5, TIME)
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


@pytest.mark.parametrize(
    ("stack", "p"),
    [(BASIN, 0.06), (LID, 0.12), (LID, 1 / 9 + 1e-9), (random_stack(0, 300), 0.06)],
    ids=["ringing", "evanescent", "grazing", "thin layers"],
)
def test_hard_models_match_real_frequencies(stack, p):
    theirs = by_matrices(stack, p, 2**14 if stack.shape[1] > 9 else 2**17)
    np.testing.assert_allclose(receiver_function(stack, p, 2.5, TIME), theirs, atol=2e-4)


def test_a_sensor_on_the_sea_floor():
    ours = receiver_function(SEA, 0.06, 2.5, TIME)
    np.testing.assert_allclose(ours, by_matrices(SEA, 0.06, damping=0.01), atol=2e-4)
    assert np.abs(ours - receiver_function(CRUST, 0.06, 2.5, TIME)).max() > 0.02


def test_a_thick_evanescent_layer_does_not_overflow():
    stack = LID * [[1, 100, 1], [1] * 3, [1] * 3, [1] * 3]
    assert np.abs(receiver_function(stack, 0.125, 10, TIME)).max() < 100
    assert np.isfinite(receiver_function_derivatives(stack, 0.125, 10, TIME)).all()


@given(st.integers(0, 9999), st.integers(0, 590), st.integers(1, 9), st.integers(1, 200))
def test_any_part_of_the_axis_gives_the_same_samples(seed, first, every, count):
    stack, time = random_stack(seed), TIME + 0.037
    part = slice(first, first + every * count, every)
    whole = receiver_function(stack, 0.06, 2.5, time)
    ours = receiver_function(stack, 0.06, 2.5, time[part])
    np.testing.assert_allclose(ours, whole[part], atol=1e-4)


@given(st.integers(0, 9999), st.integers(0, 1))
def test_cut_and_empty_layers_change_nothing(seed, wet):
    stack = random_stack(seed, wet=wet)
    cut = np.insert(np.repeat(stack, 2, axis=1), 4, [0, 3, 1, 2], axis=1)
    cut[0] /= 2
    ours, theirs = (receiver_function(each, 0.06, 2.5, TIME) for each in (cut, stack))
    np.testing.assert_allclose(ours, theirs, atol=1e-8)


def assert_derivatives_match_differences(stack, p):
    time = 0.03 + 0.25 * np.arange(100)
    ours = receiver_function_derivatives(stack, p, 2.0, time)
    nudges = (
        1e-6 * np.eye(stack.size).reshape(-1, *stack.shape).swapaxes(0, 1) * (stack > 0)[:, None]
    )
    up, down = (receiver_function(stack[:, None] + s * nudges, p, 2.0, time) for s in (1, -1))
    theirs = ((up - down) / 2e-6).reshape(*stack.shape, -1).swapaxes(1, 2)
    np.testing.assert_allclose(ours, theirs, atol=1e-5 * np.abs(theirs).max())


@given(st.integers(0, 9999), st.integers(1, 8), st.integers(0, 2), st.floats(0.02, 0.08))
def test_derivatives_match_differences(seed, count, wet, p):
    assert_derivatives_match_differences(random_stack(seed, count, wet), p)


@pytest.mark.parametrize(("stack", "p"), [(BASIN, 0.06), (LID, 0.12)])
def test_derivatives_of_hard_models_match_differences(stack, p):
    assert_derivatives_match_differences(stack, p)


def test_no_rising_p_and_missing_values_give_nan():
    stacks = np.stack([CRUST] * 4, axis=1)
    stacks[3, 2, 0] = np.nan
    slowness = [0.06, 0.13, 0.06, np.nan]
    traces = receiver_function(stacks, slowness, 2.5, TIME)
    slopes = receiver_function_derivatives(stacks, slowness, 2.5, TIME)
    assert np.isnan(traces[1:]).all()
    assert np.isnan(slopes[:, 1:]).all()
    np.testing.assert_array_equal(
        slopes[:, 0], receiver_function_derivatives(CRUST, 0.06, 2.5, TIME)
    )


@pytest.mark.parametrize(
    ("stack", "slowness", "time", "message"),
    [
        (CRUST.T, 0.06, TIME, "A stack is"),
        (CRUST[[0, 2, 1, 3]], 0.06, TIME, "order of the rows"),
        (SEA[:, [1, 0, 2]], 0.06, TIME, "Water may only lie on top"),
        (CRUST, [0.05, 0.06], TIME, "one slowness"),
        (CRUST, 0.06, [0, 1, 3], "even steps"),
        (CRUST, 0.06, TIME[::-1], "even steps"),
        (CRUST, 0.06, [], "at least one"),
    ],
)
def test_bad_input_is_refused(stack, slowness, time, message):
    with pytest.raises(xseis.DataError, match=message):
        receiver_function(stack, slowness, 2.5, time)


def test_compiled_code_can_call_the_solver():
    trace = np.empty(len(TIME))
    sampler = numba.njit(
        lambda stack, out: fill_receiver_function(stack, 0.06, 2.5, -10.0, 0.1, out)
    )
    sampler(np.ascontiguousarray(CRUST), trace)
    np.testing.assert_allclose(trace, receiver_function(CRUST, 0.06, 2.5, TIME), atol=1e-12)


def test_a_trace_that_never_dies_down_is_reported():
    stack = random_stack(1, 8)
    stack[:, :-1] = stack[:, [5, 2, 4, 6, 1, 0, 3]]
    with pytest.warns(xseis.XseisWarning, match="rings too long"):
        receiver_function(stack, 0.07, 2.5, TIME)
