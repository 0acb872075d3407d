"""A filled gap takes no part in a phase or autocorrelation, however short or refilled."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from noise.handmade import RATE, windows
from reflections.layered_noise import equation_1
from scipy.ndimage import minimum_filter1d
from scipy.signal import lfilter
from waveforms.recordings import noise, reasons, trace

import xseis
from xseis.signal import find_ramps

GAPS = [slice(1000, 1025), slice(2500, 2590), slice(6000, 6700)]
PROCESSING = {
    "none": lambda w: w,
    "whitened": lambda w: w.seis.whiten(0.1, 4, smoothing=0.5),
    "one-bit": lambda w: w.seis.bandpass(0.05, 1).seis.one_bit(),
}


def recorded():
    mask = np.ones(12_000, bool)
    for gap in GAPS:
        mask[gap] = False
    return mask


def with_gaps(fill, seed=0):
    data = (lfilter([1], [1, -0.9], noise(seed=seed)) + 5000).astype(np.int32)
    mask, time = recorded(), np.arange(data.size)
    if fill == "missing":
        return np.ma.masked_array(data, ~mask)
    line = np.interp(time, time[mask], data[mask]).astype(np.int32)
    return np.where(mask, data, line if fill == "interpolated" else fill)


@pytest.mark.parametrize("fill", ["missing", 0, 5123, "interpolated"])
@pytest.mark.parametrize("process", PROCESSING)
def test_gaps_in_recordings_are_left_out_of_equation_1(fill, process):
    stream = [trace(with_gaps(fill, seed), f"XX.{seed}..BHZ", RATE) for seed in (0, 1)]
    ready = PROCESSING[process](xseis.open_waveforms(stream, window=1200))
    (x, y), filled = ready.waveform.values[0, :, 0].astype(float), ready.filled.values[0, :, 0]
    assert filled[:, ~recorded()].all()
    assert filled[:, recorded()].sum() <= (30 if fill == "interpolated" else 0)
    auto = ready.seis.autocorrelate(3).correlation[0, 0]
    np.testing.assert_allclose(auto, equation_1(x, x, range(31), 1, filled[0] == 0), atol=1e-4)
    if fill != "interpolated":
        cross = ready.seis.correlate(3, "phase").correlation[0, 0]
        np.testing.assert_allclose(
            cross, equation_1(x, y, range(-30, 31), 1, recorded()), atol=1e-4
        )


def test_zeros_in_windows_built_by_hand_are_found_before_whitening_refills_them(tmp_path):
    ready = PROCESSING["whitened"](windows((noise() * recorded())[None, None, None]))
    ready = xseis.load(ready.seis.save(tmp_path / "windows.nc"))
    x = ready.waveform.values.ravel().astype(float)
    literal = equation_1(x, x, range(31), 1, minimum_filter1d(recorded(), 129))
    np.testing.assert_allclose(ready.seis.autocorrelate(3).correlation[0, 0], literal, atol=1e-4)


def test_one_bit_motion_built_by_hand_has_no_gaps():
    slow = np.sign(lfilter([1], [1, -0.99], noise()))
    assert not windows(slow[None, None, None]).seis.clip(2).filled.any()


@pytest.mark.parametrize("kind", ["i4", "f4", "f8"])
def test_a_long_interpolated_gap_is_a_gap(kind):
    data = noise() + 5000
    data[5000:6000] = np.linspace(data[5000], data[5999] + 900, 1000)
    assert reasons(xseis.open_waveforms(trace(data.astype(kind)), window=200)) == [
        "ok",
        "gaps",
        "ok",
    ]


@given(st.floats(-2.5, 3), st.floats(0, 0.999), st.sampled_from(["i4", "f4"]), st.integers(0, 99))
def test_unbroken_noise_of_any_level_and_colour_has_no_ramps(exponent, pole, kind, seed):
    x = lfilter([1], np.poly([pole, pole]), noise(50_000, seed))
    assert not find_ramps((10**exponent * 100 * x / x.std() + 3000).astype(kind)).size


@pytest.mark.parametrize("marks", [True, False])
def test_slow_motion_held_at_the_clip_is_no_gap(marks):
    clipped = windows(shape=(4, 3, 1, 6000)).seis.bandpass(0.01, 0.05)
    # Clipping by a factor, as horizontals are, leaves rounding in the level.
    clipped["waveform"] *= np.minimum(0.5 * clipped.waveform.std("time") / abs(clipped.waveform), 1)
    found = (clipped if marks else clipped.drop_vars("filled")).seis.autocorrelate(5, "amplitude")
    x = clipped.waveform.values.astype(float)
    x -= x.mean(axis=-1, keepdims=True)
    expected = [np.sum(x[..., lag:] * x[..., : 6000 - lag], -1) for lag in range(found.lag.size)]
    expected = np.moveaxis(expected / expected[0], 0, -1).mean(axis=0)
    assert (found["count"] == 4).all()
    np.testing.assert_allclose(found.correlation, expected, atol=1e-5)
