"""Phase and amplitude correlation against their definitions."""

import tracemalloc

import dask.array as da
import numpy as np
import obspy
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from noise.handmade import turned
from reflections.layered_noise import RATE, equation_1, windows
from scipy import signal

import xseis
from xseis.noise import _stream
from xseis.signal import recorded_samples

METHODS = [("phase", 1), ("phase", 2), ("amplitude", 1)]


def white(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def microseisms(*shape, seed=0):
    sections = signal.butter(2, (0.15, 0.5), "bandpass", fs=RATE, output="sos")
    return signal.sosfilt(sections, white(*shape, seed=seed))


@pytest.mark.parametrize("power", [1, 2])
def test_an_hour_equals_equation_1(power):
    x = microseisms(1, 1, 1, 36_000)
    found = windows(x).seis.autocorrelate(30, power=power)
    np.testing.assert_allclose(found.lag, np.arange(301) / RATE)
    error = np.abs(found.correlation.values - equation_1(x.ravel(), x.ravel(), range(301), power))
    print(f"power {power}: largest difference from Eq. 1 is {error.max():.1e}")
    assert error.max() < 1e-6


@given(st.integers(20, 5000), st.floats(0, 1), st.sampled_from([1, 2]), st.integers(0, 99))
def test_any_length_and_lag_equals_equation_1(samples, share, power, seed):
    lags, x = 1 + int(share * min(samples - 2, 80)), white(2, 2, 1, samples, seed=seed)
    auto = windows(x).seis.autocorrelate(lags / RATE, power=power)
    literal = np.mean([equation_1(w[1, 0], w[1, 0], range(lags + 1), power) for w in x], axis=0)
    np.testing.assert_allclose(auto.correlation[1, 0], literal, atol=1e-4)
    cross = windows(x).seis.correlate(lags / RATE, "phase", power=power)
    both = range(-lags, lags + 1)
    literal = np.mean([equation_1(w[0, 0], w[1, 0], both, power) for w in x], axis=0)
    np.testing.assert_allclose(cross.correlation[0, 0], literal, atol=1e-4)


@pytest.mark.parametrize("whiten", [False, True])
def test_the_tapers_of_filters_are_not_taken_for_gaps(whiten):
    filtered = windows(white(1, 1, 1, 36_000)).seis.bandpass(0.02, 2)
    filtered = filtered.seis.whiten(0.05, 1, smoothing=0.1) if whiten else filtered
    x = filtered.waveform.values.ravel().astype(float)
    found = filtered.seis.autocorrelate(5).correlation.squeeze()
    np.testing.assert_allclose(found, equation_1(x, x, range(51)), atol=1e-4)


def test_amplitude_is_the_mean_correlation_coefficient():
    x = microseisms(3, 1, 1, 2000) + 5
    centred = (x - x.mean(axis=-1, keepdims=True))[:, 0, 0]
    literal = np.mean([np.correlate(w, w, "full")[1999:2050] / (w @ w) for w in centred], axis=0)
    found = windows(x).seis.autocorrelate(5, "amplitude")
    np.testing.assert_allclose(found.correlation.squeeze(), literal, atol=1e-6)


@given(st.sampled_from(METHODS), st.floats(-25, 25), st.sampled_from([-1, 1]))
def test_gain_changes_nothing(how, exponent, sign):
    (method, power), x = how, microseisms(2, 1, 3, 2000)
    plain, scaled = (
        windows(gain * x).seis.autocorrelate(5, method, power=power).correlation
        for gain in (1, sign * 10**exponent * np.array([1, 30, 0.01])[:, None])
    )
    np.testing.assert_allclose(scaled, plain, atol=1e-6)
    np.testing.assert_allclose(plain.sel(lag=0), 1, atol=1e-6)


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("gap", [slice(0, 900), slice(3000, 3100), slice(2000, 8000)])
def test_zeros_in_a_gap_are_left_out_of_the_mean(power, gap):
    x = microseisms(9000)
    x[gap] = 0
    recorded = np.ones(x.size, bool)
    recorded[max(gap.start - 64, 0) : gap.stop + 64] = False
    found = windows(x[None, None, None]).seis.autocorrelate(10, power=power).correlation.squeeze()
    np.testing.assert_allclose(found, equation_1(x, x, range(101), power, recorded), atol=1e-5)


@pytest.mark.parametrize("response", [False, True])
def test_a_gap_in_a_file_is_found_after_resampling_and_filtering(response):
    from obspy.core.inventory import Channel, Inventory, Network, Response, Station

    header = {"network": "XX", "station": "A", "channel": "BHZ", "sampling_rate": 20}
    stream = obspy.Stream([obspy.Trace(white(72_000), header)])
    stream.cutout(obspy.UTCDateTime(1500), obspy.UTCDateTime(1830))
    for trace in stream:
        trace.stats.starttime += 1e9 + 800  # to the start of an hour
    sensor = Response.from_paz([0j, 0j], [-0.15 + 0.15j, -0.15 - 0.15j], 1e9, output_units="COUNTS")
    channel = Channel("BHZ", "", 40, 30, 0, 0, 0, -90, sample_rate=20, response=sensor)
    inventory = Inventory([Network("XX", [Station("A", 40, 30, 0, [channel])])])
    opened = xseis.open_waveforms(stream, inventory, RATE, remove_response=response)
    opened = opened.seis.bandpass(0.1, 4)
    recorded = recorded_samples(opened.waveform.values.ravel())
    assert recorded[15_000:18_300].mean() < 0.05
    assert recorded[:14_500].all()
    assert recorded[18_800:].all()


@given(st.floats(0.02, 2), st.floats(1.2, 2.4), st.integers(0, 99))
def test_unbroken_noise_has_no_gaps(fmin, ratio, seed):
    sections = signal.butter(4, (fmin, fmin * ratio), "bandpass", fs=RATE, output="sos")
    x = signal.sosfilt(sections, white(60_000, seed=seed))[20_000:].astype(np.float32)
    assert recorded_samples(x).all()
    assert recorded_samples(np.sign(x)).all()


def test_windows_that_are_left_out_are_counted_and_explained():
    x = white(4, 3, 3, 1000)
    x[1, 0, 0] = np.nan
    x[2, 0, 0, 30:] = 0
    x[:, 1, 0] = 7
    x[:, 2, 1:] = np.nan
    status = np.zeros(x.shape[:-1], np.int8)
    status[:, 2, 1:] = 1
    broken = windows(x).assign(status=(("window", "station", "component"), status))
    with pytest.warns(xseis.XseisWarning, match=r"^XX.S01: no usable window.*4 dead"):
        found = broken.seis.autocorrelate(5)
    assert found["count"].values.tolist() == [[2, 4, 4], [0, 4, 4], [4, 0, 0]]
    assert found.status.values.tolist() == [[0, 0, 0], [1, 0, 0], [0, 2, 2]]
    assert "1 gaps" in found["count"].comment
    assert (found.correlation.isnull() == (found["count"] == 0)).all()
    alone = windows(x[[0, 3], :1, :1]).seis.autocorrelate(5)
    np.testing.assert_allclose(found.correlation[0, 0], alone.correlation[0, 0], atol=1e-7)


@pytest.mark.parametrize("verb", ["autocorrelate", "correlate"])
def test_sub_stacks_add_up_in_any_order_and_each_chunk_is_read_once(verb, monkeypatch):
    raw, reads = windows(white(12, 2, 1, 600)), []
    monkeypatch.setattr(_stream, "BATCH_SAMPLES", 5 * 2 * 600)
    whole = getattr(raw.seis, verb)(3, "phase")

    def counted(block):
        reads.append(len(block))
        return block

    chunks = da.from_array(raw.waveform.values, (4, -1, -1, -1))
    chunks = chunks.map_blocks(counted, meta=chunks._meta)
    parts = getattr(raw.assign(waveform=raw.waveform.copy(data=chunks)).seis, verb)(3, "phase", 180)
    assert reads == [4, 4, 4]
    assert (parts["count"] == 3).all()
    np.testing.assert_allclose(parts.seis.stack().correlation, whole.correlation, atol=1e-6)
    shuffled = raw.isel(window=np.random.default_rng(0).permutation(12)).chunk(window=3)
    xr.testing.assert_allclose(getattr(shuffled.seis, verb)(3, "phase", 180), parts, atol=1e-6)


def test_memory_does_not_grow_with_the_archive(monkeypatch):
    monkeypatch.setattr(_stream, "BATCH_SAMPLES", 2**17)
    windows(white(1, 1, 1, 500)).seis.autocorrelate(1)  # compiled before memory is measured
    values = da.random.default_rng(0).normal(size=(300, 1, 1, 2**14), chunks=(2, -1, -1, -1))
    lazy = windows(values)
    tracemalloc.start()
    found = lazy.seis.autocorrelate(1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found["count"] == 300
    assert peak < values.nbytes / 5


@pytest.mark.parametrize("power", [1, 2])
def test_a_wave_from_source_to_receiver_has_positive_lag(power):
    x = white(3030)
    pair = windows(np.array([x[30:], x[:-30]])[None, :, None])
    found = pair.isel(station=[1, 0]).seis.correlate(5, "phase", power=power).squeeze()
    assert found.pair == "XX.S00-XX.S01"
    assert found.correlation.idxmax() == 3
    assert found.correlation.max() > 0.95


def test_pairs_are_rotated_before_their_phases_are_taken():
    raw = windows(microseisms(2, 2, 3, 1500)).assign_coords(longitude=("station", [30, 33]))
    found = raw.seis.correlate(2, "phase")
    xr.testing.assert_equal(found.seis.rotate(), found)
    x = turned(raw, [found.azimuth.item(), found.back_azimuth.item() + 180]).waveform.values
    for name in found.component.values:
        i, j = map("ZRT".index, name)
        literal = np.mean([equation_1(w[0, i], w[1, j], range(-20, 21)) for w in x], axis=0)
        np.testing.assert_allclose(found.correlation.sel(component=name)[0], literal, atol=1e-5)


def test_pairs_without_an_azimuth_or_a_horizontal_keep_their_verticals():
    raw = windows(white(1, 3, 3, 500)).assign_coords(latitude=("station", [40, 41, np.nan]))
    status = xr.zeros_like(raw.waveform.isel(time=0, drop=True), np.int8)
    status[:, 1, 2] = 1
    with pytest.warns(xseis.XseisWarning, match="2 of 3 pairs lack a station's position"):
        found = raw.assign(status=status).seis.correlate(2, "phase")
    assert found.status.sel(component=["ZZ", "RZ", "ZR"]).values.tolist() == [
        [0, 0, 2],
        [0, 3, 3],
        [0, 2, 3],
    ]
    assert (found.correlation.isnull() == (found.status > 0)).all()


def test_bandpass_treats_an_autocorrelation_as_even():
    auto = windows(microseisms(4, 1, 1, 9000)).seis.autocorrelate(120)
    one_side = auto.correlation.values.ravel()
    sections = signal.butter(4, (0.2, 0.4), "bandpass", fs=RATE, output="sos")
    both = signal.sosfiltfilt(sections, np.r_[one_side[:0:-1], one_side])[1200:]
    for given_lags in (auto, auto.seis.symmetrize()):
        found = given_lags.seis.bandpass(0.2, 0.4).correlation.sel(lag=slice(0, 40)).squeeze()
        np.testing.assert_allclose(found, both[:401], atol=1e-5)


def test_mute_removes_the_ringing_of_the_zero_lag_peak():
    auto = windows(white(1, 1, 1, 500)).seis.autocorrelate(30)
    echo = -0.1 * (auto.lag == 12.5)
    alone, with_peak = (
        auto.assign(correlation=0 * auto.correlation + echo + peak * (auto.lag == 0))
        for peak in (0, 1)
    )
    expected = alone.seis.bandpass(0.2, 0.4).correlation
    assert abs(with_peak.seis.bandpass(0.2, 0.4).correlation - expected).max() > 0.03
    muted = with_peak.seis.bandpass(0.2, 0.4, mute=2).correlation
    np.testing.assert_allclose(muted, expected, atol=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda w: w.seis.autocorrelate(5, "phases"), "Did you mean 'phase'"),
        (lambda w: w.seis.autocorrelate(5, power=3), "power must be 1 or 2"),
        (lambda w: w.seis.correlate(5, power=2), "method='phase' only"),
        (lambda w: w.seis.autocorrelate(60), "max_lag must be between"),
        (lambda w: w.seis.autocorrelate(5, every=10), "at least a window"),
        (lambda w: w.seis.bandpass(0.5, 2, mute=1), "autocorrelations only"),
        (lambda w: w.seis.autocorrelate(5).seis.bandpass(0.5, 2, mute=5), "below the largest lag"),
        (
            lambda w: w.seis.autocorrelate(9).sel(lag=slice(1, 9)).seis.bandpass(0.5, 2),
            "would ring",
        ),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(xseis.XseisError, match=message):
        call(windows(white(1, 2, 1, 500)))
