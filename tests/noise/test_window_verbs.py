import numpy as np
import obspy
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from noise.handmade import RATE, turned, windows
from numpy.testing import assert_allclose

import xseis
from xseis.core import WindowStatus

VERBS = {
    "bandpass": lambda w: w.seis.bandpass(0.2, 2),
    "reject_transients": lambda w: w.seis.reject_transients(1.05),
    "clip": lambda w: w.seis.clip(1.5),
    "one_bit": lambda w: w.seis.one_bit(),
    "running_mean": lambda w: w.seis.running_mean(3),
    "running_mean in a band": lambda w: w.seis.running_mean(3, band=(0.2, 1)),
    "whiten": lambda w: w.seis.whiten(0.2, 2),
    "smooth whiten": lambda w: w.seis.whiten(0.2, 2, smoothing=0.1),
}
each_verb = pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)


@pytest.mark.parametrize("corners", [2, 4])
def test_bandpass_is_obspys_zero_phase_butterworth(corners):
    raw = windows(shape=(1, 1, 1, 3001))
    trace = obspy.Trace(raw.waveform.values.ravel().copy(), {"sampling_rate": RATE})
    trace.filter("bandpass", freqmin=0.5, freqmax=2, corners=corners, zerophase=True)
    ours = raw.seis.bandpass(0.5, 2, corners=corners).waveform.values.ravel()
    assert_allclose(ours[200:-200], trace.data[200:-200], atol=1e-5)


def test_a_strong_swell_leaks_into_no_band_at_the_ends_of_a_window():
    quiet = windows(shape=(8, 2, 1, 6000))
    phase = xr.DataArray(np.arange(16).reshape(8, 2), dims=("window", "station"))
    loud = quiet + 300 * np.sin(2 * np.pi * 0.0517 * quiet.time + phase)
    filtered = quiet.seis.bandpass(1, 3).waveform
    assert abs(loud.seis.bandpass(1, 3).waveform - filtered).max() < 0.5 * filtered.std()


@pytest.mark.parametrize(
    ("thirds", "rejected"),
    [((1, 1.9, 1), True), ((1.9, 1, 1), True), ((1, 1, 1.7), False), ((1, 3, 3), False)],
)
def test_the_three_segment_test(thirds, rejected):
    values = np.ones((2, 1, 3, 1)) * np.sin(np.arange(1500) * np.pi / 5)
    values[0] *= np.repeat(thirds, 500)
    result = windows(values).seis.reject_transients(1.8)
    assert (result.status[0] == (WindowStatus.TRANSIENT if rejected else WindowStatus.OK)).all()
    assert_allclose(result.waveform[0], values[0] * (np.nan if rejected else 1), atol=1e-6)
    assert_allclose(result.waveform[1], values[1], atol=1e-6)


def test_a_transient_on_one_horizontal_takes_both_and_spares_the_vertical():
    raw = windows(shape=(1, 1, 3, 1500))
    raw.waveform[0, 0, 1, 700:750] *= 30
    assert raw.seis.reject_transients(1.8).status.values.ravel().tolist() == [0, 8, 8]


def test_windows_that_pass_are_unchanged_to_the_last_bit():
    raw = (3e-9 * windows()).astype("f4")
    xr.testing.assert_equal(raw.seis.reject_transients(2).seis.clip(9).waveform, raw.waveform)


def test_clip_limits_the_vertical_and_the_horizontal_vector():
    raw = windows(shape=(1, 1, 3, 1500))
    before, after = raw.waveform.values[0, 0], raw.seis.clip(2).waveform.values[0, 0]
    limit = 2 * np.sqrt(np.mean(before[0] ** 2))
    assert_allclose(after[0], np.clip(before[0], -limit, limit), atol=1e-5)
    limit = 2 * np.sqrt(np.mean(before[1:] ** 2))
    assert_allclose(after[1:], before[1:] * np.minimum(1, limit / np.hypot(*before[1:])), atol=1e-5)


def test_clip_takes_three_components_of_other_names_as_one_vector():
    raw = windows(shape=(1, 1, 3, 1500)).assign_coords(component=list("UVW"))
    before = raw.waveform.values[0, 0]
    share = np.minimum(1, 2 * np.sqrt(np.mean(before**2)) / np.linalg.norm(before, axis=0))
    assert_allclose(raw.seis.clip(2).waveform.values[0, 0], before * share, atol=1e-5)


def test_one_bit_keeps_the_sign_and_the_direction():
    raw = windows(shape=(1, 1, 3, 1500))
    before, after = raw.waveform.values[0, 0], raw.seis.one_bit().waveform.values[0, 0]
    assert (after[0] == np.sign(before[0])).all()
    assert_allclose(after[1:], before[1:] / np.hypot(*before[1:]), atol=1e-6)


def test_running_mean_divides_by_the_mean_amplitude_nearby():
    raw = windows(shape=(1, 1, 1, 1500))
    raw.waveform[..., 700:900] *= 1000
    x = raw.waveform.values.ravel()
    expected = x[20:-20] / np.convolve(np.abs(x), np.ones(41) / 41, "valid")
    assert_allclose(raw.seis.running_mean(4).waveform.values.ravel()[20:-20], expected, atol=1e-4)


def test_whiten_flattens_the_band_keeps_the_phase_and_removes_the_rest():
    red = windows(shape=(1, 1, 1, 20_000)).cumsum("time")
    red = windows(red.waveform.values * np.hanning(20_000))
    before, after = (np.fft.rfft(w.waveform.values.ravel()) for w in (red, red.seis.whiten(0.5, 2)))
    frequency = np.fft.rfftfreq(20_000, 1 / RATE)
    band, outside = (frequency >= 0.5) & (frequency <= 2), (frequency < 0.3) | (frequency > 2.6)
    level = np.abs(after[band]).mean()
    assert np.abs(after[band]).std() < 0.03 * level
    assert np.abs(after[outside]).max() < 0.01 * level
    assert np.median(np.abs(np.angle(after[band] / before[band]))) < 0.02


@each_verb
@given(azimuth=st.floats(0, 360), seed=st.integers(0, 99))
def test_rotation_commutes_with_processing(verb, azimuth, seed):
    raw = windows(shape=(2, 1, 3, 600), seed=seed)
    raw.waveform[:, :, 1] *= 5
    first, last = verb(turned(raw, [azimuth])), turned(verb(raw), [azimuth])
    assert_allclose(first.waveform, last.waveform, atol=1e-3)


@each_verb
def test_lazy_windows_stay_lazy_and_the_input_is_untouched(verb):
    raw = windows()
    lazy = verb(raw.chunk(window=2, station=1, component=1, time=400))
    assert lazy.waveform.chunks
    assert lazy.status.chunks
    xr.testing.assert_allclose(lazy.compute(), verb(raw), atol=1e-5)
    xr.testing.assert_identical(raw, windows())


@each_verb
def test_selections_and_transposes_work(verb):
    raw = windows()
    one = {"window": 1, "station": 2, "component": 0}
    xr.testing.assert_allclose(verb(raw.isel(one)), verb(raw).isel(one), atol=1e-5)
    xr.testing.assert_equal(verb(raw.transpose()), verb(raw))


def test_what_was_spoiled_by_hand_gets_a_reason():
    raw = windows(shape=(4, 1, 1, 100)).seis.clip(9)
    raw.waveform[1, 0, 0, 5], raw.waveform[2] = np.inf, 3
    result = raw.where(raw.window != raw.window[3]).seis.one_bit()
    names = [WindowStatus(code).name for code in result.status.values.flat]
    assert names == ["OK", "NOT_FINITE", "DEAD", "MASKED"]
    assert result.waveform.isnull().all("time").values.ravel().tolist() == [False, True, True, True]


def test_units_last_until_amplitudes_are_normalised():
    raw = windows()
    raw.waveform.attrs["units"] = "m/s"
    assert raw.seis.bandpass(1, 2).seis.clip(3).waveform.units == "m/s"
    assert raw.seis.whiten(1, 2).waveform.units == "1"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda w: w.seis.bandpass(1, 6), "between 0.00667 Hz and the Nyquist frequency, 5 Hz"),
        (lambda w: w.seis.whiten(2, 1), "fmin < fmax"),
        (lambda w: w.seis.whiten(1, 1.001), "narrower"),
        (lambda w: w.seis.reject_transients(0.9), "exceed 1"),
        (lambda w: w.seis.clip(-1), "positive"),
        (lambda w: w.seis.running_mean("1h"), "at most the window's 150 s"),
        (lambda w: w.isel(time=[0, 1, 5]).seis.bandpass(1, 2), "even steps"),
        (lambda w: w.seis.correlate(5).seis.whiten(1, 2), "got correlations"),
    ],
)
def test_unusable_arguments_give_the_usable_range(call, message):
    with pytest.raises(xseis.XseisError, match=message):
        call(windows())
