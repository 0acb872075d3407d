import tracemalloc

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from noise.handmade import RATE, processed, windows
from numpy.testing import assert_allclose
from obspy.signal.cross_correlation import correlate as obspy_correlate
from scipy.signal import correlate as scipy_correlate
from waveforms.recordings import noise, trace

import xseis
from xseis.core import CorrelationStatus
from xseis.noise import _stream


def literal(given, lags):
    """The definition, in float64, pair by pair."""
    x = given.waveform.values.astype(float)
    x -= x.mean(axis=-1, keepdims=True)
    for group in (x[:, :, :1], x[:, :, 1:]) if x.shape[2] > 1 else (x,):
        group /= np.sqrt((group**2).sum(axis=-1, keepdims=True).mean(axis=2, keepdims=True))
    zero = x.shape[-1] - 1
    return [
        [
            np.mean([scipy_correlate(w[b, j], w[a, i]) for w in x], axis=0)[zero - lags :][
                : 2 * lags + 1
            ]
            for i, j in np.ndindex(x.shape[2], x.shape[2])
        ]
        for a, b in zip(*np.triu_indices(x.shape[1], 1), strict=True)
    ]


@given(samples=st.integers(8, 3000), reach=st.floats(0, 1), stations=st.integers(2, 3))
def test_the_stack_is_the_exact_linear_correlation(samples, reach, stations):
    raw, lags = windows(shape=(2, stations, 3, samples)), 1 + int(reach**3 * (samples - 2))
    assert_allclose(raw.seis.correlate(lags / RATE).correlation, literal(raw, lags), atol=1e-6)


@pytest.mark.parametrize("shape", [(1, 11, 3, 700), (2, 27, 1, 700)])
def test_many_stations_are_paired_rightly(shape):
    raw = windows(shape=shape)
    assert_allclose(raw.seis.correlate(3).correlation, literal(raw, 30), atol=1e-6)


@pytest.mark.parametrize("broadband", [[], [0], [2]])
def test_skipping_empty_frequencies_changes_nothing(broadband):
    raw = windows(shape=(2, 3, 1, 30_000))
    narrow = raw.seis.whiten(0.05, 0.4)
    narrow.waveform[1, broadband] = raw.waveform[1, broadband]
    assert_allclose(narrow.seis.correlate(60).correlation, literal(narrow, 600), atol=1e-6)


def test_obspy_agrees_but_for_the_sign_of_lag():
    raw = windows(shape=(1, 2, 1, 1500))
    theirs = obspy_correlate(*raw.waveform.values[0, :, 0], 50)
    assert_allclose(raw.seis.correlate(5).correlation.values.ravel(), theirs[::-1], atol=1e-6)


@given(delay=st.integers(-45, 45), seed=st.integers(0, 99))
def test_a_delay_moves_the_peak_by_that_delay(delay, seed):
    values = np.zeros((1, 2, 3, 1500)) + 0.1 * windows(shape=(1, 2, 3, 1500)).waveform.values
    wave = np.random.default_rng(seed).normal(size=1500)
    values[0, 0, 0] += wave
    values[0, 1, 2] += np.roll(wave, delay)
    peak = processed(windows(values)).seis.correlate(5).correlation.isel(pair=0)
    assert peak.max("lag").idxmax("component") == "ZE"
    assert peak.sel(component="ZE").idxmax("lag") == delay / RATE


@given(seed=st.integers(0, 99))
def test_swapping_a_pair_mirrors_the_lag(seed):
    raw = windows(shape=(2, 2, 3, 900), seed=seed)
    forward = raw.seis.correlate(5)
    backward = raw.assign_coords(station=raw.station.values[::-1]).seis.correlate(5)
    mirrored = backward.sel(component=[name[::-1] for name in forward.component.values])
    assert_allclose(mirrored.correlation[..., ::-1], forward.correlation, atol=1e-6)
    assert_allclose(backward.azimuth, forward.back_azimuth)


@pytest.mark.slow
@given(
    order=st.permutations(range(3)),
    exponents=st.lists(st.floats(-30, 30), min_size=3, max_size=3),
    chunks=st.tuples(*[st.integers(1, 3)] * 3),
)
def test_station_order_gain_and_chunking_change_nothing(order, exponents, chunks):
    raw = windows(shape=(3, 3, 3, 600))
    changed = (raw * xr.DataArray(10 ** np.array(exponents), dims="station")).isel(station=order)
    changed = changed.chunk(dict(zip(("window", "station", "component"), chunks, strict=True)))
    expected = processed(raw).seis.correlate(5)
    xr.testing.assert_allclose(processed(changed).seis.correlate(5), expected, atol=1e-5)


@pytest.mark.parametrize("chunk", [1, 3, 7])
def test_batches_add_up_to_the_whole(monkeypatch, chunk):
    raw = windows(shape=(7, 2, 3, 600))
    expected = raw.seis.correlate(5)
    monkeypatch.setattr(_stream, "BATCH_SAMPLES", 4 * raw.waveform[0].size)
    xr.testing.assert_allclose(raw.chunk(window=chunk).seis.correlate(5), expected, atol=1e-6)


def test_memory_does_not_grow_with_the_archive(monkeypatch):
    monkeypatch.setattr(_stream, "BATCH_SAMPLES", 2**19)

    def peak(count):
        shape = (count, 2, 1, 2**17)
        lazy = windows(np.broadcast_to(0.0, shape))
        lazy.waveform.data = da.random.default_rng(0).normal(size=shape, chunks=(2, 2, 1, -1))
        tracemalloc.start()
        lazy.seis.one_bit().seis.correlate(5)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(40) < 1.5 * peak(4)


@pytest.mark.filterwarnings("error::xseis.XseisWarning")
def test_missing_components_cost_only_themselves():
    def stream(stations):
        sizes = {"A": {"Z": 3, "N": 2, "E": 3}, "B": {"Z": 3}, "C": {"Z": 3, "N": 3, "E": 3}}
        return [
            trace(noise(4000 * count, ord(code) * ord(letter)), f"XX.{code}..BH{letter}")
            for code in stations
            for letter, count in sizes[code].items()
        ]

    result = xseis.open_waveforms(stream("CAB"), window=200).seis.correlate(5)
    assert result.pair.values.tolist() == ["XX.A-XX.B", "XX.A-XX.C", "XX.B-XX.C"]
    assert result["count"].values.tolist() == [
        [3, 0, 0, 2, 0, 0, 3, 0, 0],
        [3, 3, 3, 2, 2, 2, 3, 3, 3],
        [3, 3, 3, 0, 0, 0, 0, 0, 0],
    ]
    missing = result["count"] == 0
    assert (result.status == missing * CorrelationStatus.MISSING_COMPONENT).all()
    assert (result.correlation.isnull() == missing).all()
    ordered = xseis.open_waveforms(stream("ABC"), window=200)
    xr.testing.assert_equal(ordered.seis.correlate(5), result)
    vertical = ordered.sel(component="Z").seis.correlate(5)
    xr.testing.assert_allclose(vertical, result.sel(component=["ZZ"]), atol=1e-6)


def test_every_makes_one_stack_for_each_span_with_data():
    raw = windows(shape=(8, 2, 1, 600)).isel(window=[1, 2, 6, 7])
    spans = raw.seis.correlate(5, every="3h")
    assert spans.window.dt.hour.values.tolist() == [0, 6]
    last = raw.isel(window=[2, 3]).seis.correlate(5)
    xr.testing.assert_allclose(spans.isel(window=1, drop=True), last, atol=1e-6)


@pytest.mark.parametrize(
    ("latitude", "longitude", "distance"),
    [
        ([0, 0], [179.9, -179.9], 22.2639),
        ([0, 0], [359.9, 0.1], 22.2639),
        ([0, 0], [30, 30.0018], 0.20038),
        ([40, 40], [30, 30], 0),
    ],
)
def test_distances_hold_anywhere(latitude, longitude, distance):
    raw = windows(shape=(1, 2, 3, 100), latitude=latitude, longitude=longitude)
    result = raw.seis.correlate(1).seis.rotate()
    assert result.distance.item() == pytest.approx(distance, rel=1e-4)
    assert result.correlation.notnull().all()


@given(seed=st.integers(0, 99), stage=st.integers(0, 2))
def test_products_survive_saving(tmp_path_factory, seed, stage):
    raw = windows(shape=(2, 2, 3, 300), seed=seed)
    raw.waveform[0, 0, 1] = np.nan
    product = raw.chunk().seis.one_bit()
    if stage:
        product = product.seis.correlate(2, every="1h" if stage == 1 else None).seis.rotate()
    path = product.seis.save(tmp_path_factory.mktemp("saved") / "product.nc")
    xr.testing.assert_identical(xseis.load(path), product.compute())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda w: w.seis.correlate(150), "between 0.1 and 149.9 s"),
        (lambda w: w.seis.correlate(0.01), "between 0.1 and 149.9 s"),
        (lambda w: w.seis.correlate(5, "coherence"), "one of 'amplitude'"),
        (lambda w: w.seis.correlate(5, every=60), "at least a window, 150 s"),
        (lambda w: w.isel(station=0).seis.correlate(5), "only XX.S00"),
        (lambda w: w.isel(station=[0, 1, 1]).seis.correlate(5), "XX.S01 appears twice"),
    ],
)
def test_unusable_arguments_are_refused(call, message):
    with pytest.raises(xseis.XseisError, match=message):
        call(windows())
