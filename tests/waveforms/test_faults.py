"""Faulty windows are left out with their reason; clean synthetics are not."""

import numpy as np
import pytest
from scipy.signal import lfilter
from waveforms.recordings import noise, opened, reasons, trace

import xseis
from xseis.core import CorrelationStatus

TIME = np.arange(4000) / 20
MIDDLE = slice(4000, 8000)


def spoiled(fault):
    data = noise() + 5000
    match fault:
        case "dead":
            data[MIDDLE] = 17
        case "not_finite":
            data[4001] = np.nan
        case "clipped":
            data[MIDDLE] = 5000 + np.clip(
                50 * np.convolve(data[MIDDLE] - 5000, np.ones(5), "same"), -9e3, 9e3
            )
        case "spikes":
            data[[4010, 6000]] = 1e6
        case "gaps":
            data[5000:6000] = 0
        case "no_data":
            data = np.ma.masked_array(data)
            data[MIDDLE] = np.ma.masked
    return data


@pytest.mark.parametrize("fault", ["dead", "not_finite", "clipped", "spikes", "gaps", "no_data"])
def test_a_faulty_window_is_left_out_and_counted(fault):
    windows = opened([trace(spoiled(fault)), trace(noise(), "XX.B..BHZ")])
    assert reasons(windows, station="XX.A") == ["ok", fault, "ok"]
    assert windows.waveform.isel(window=1, station=0).isnull().all()
    stack = windows.seis.correlate(5)
    assert stack["count"].item() == 2
    assert f"1 {fault}" in stack["count"].attrs["comment"]
    assert stack.correlation.sel(lag=0).item() == pytest.approx(1, abs=1e-3)


def test_two_minutes_an_hour_give_nan_and_say_why():
    stream = [
        trace(noise(2400, hour), f"XX.{code}..BHZ", start=3600 * hour)
        for code in "AB"
        for hour in range(3)
    ]
    with pytest.warns(xseis.XseisWarning, match="XX.A: at most 120 s"):
        windows = xseis.open_waveforms(stream)
    with pytest.warns(xseis.XseisWarning, match="6 gaps"):
        stack = windows.seis.correlate(10)
    assert stack["count"].item() == 0
    assert stack.correlation.isnull().all()
    assert stack.status.item() == CorrelationStatus.NO_COMMON_WINDOWS


@pytest.mark.parametrize("fill", [0, -(2**31), 50_123, None])
@pytest.mark.parametrize(
    "process",
    [
        lambda windows: windows.seis.whiten(0.1, 5),
        lambda windows: windows.seis.one_bit().seis.whiten(0.1, 5),
        lambda windows: windows.seis.bandpass(0.5, 5).seis.one_bit(),
        lambda windows: windows.seis.bandpass(0.5, 5).seis.running_mean(2),
    ],
)
def test_a_filled_gap_at_both_stations_makes_no_peak(fill, process):
    stream = []
    for seed, code in enumerate("AB"):
        red = lfilter([1], [1, -0.95], noise(24_000, seed)) + 50_000 + np.arange(24_000)
        data = np.ma.masked_array(red.astype(np.int32))
        data[9000:11_000] = np.ma.masked if fill is None else fill
        stream.append(trace(data, f"XX.{code}..BHZ"))
    windows = opened(stream, window=1200)
    assert reasons(windows) == ["ok", "ok"]
    assert not windows.waveform.sel(time=slice(460, 540)).any()
    stack = process(windows).seis.correlate(60).correlation
    assert abs(stack.sel(lag=slice(-1, 1))).max() < 3.5 * stack.std()


def ricker(frequency):
    x = (np.pi * frequency * (TIME - 90)) ** 2
    return (1 - 2 * x) * np.exp(-x)


SYNTHETICS = {
    "impulse": 1.0 * (TIME == 90),
    "boxcar": 1.0 * (np.abs(TIME - 90) < 10),
    "ricker": ricker(1),
    "slow ricker": ricker(0.1).astype("f4"),
    "sharp ricker on faint noise": ricker(3) + 1e-6 * noise(4000),
    "rounded gaussian": np.round(1e4 * np.exp(-((TIME - 90) ** 2) / 8)).astype("i4"),
    "wave packet": np.pad(np.hanning(600) * np.sin(2 * np.pi * TIME[:600]), 1700),
    "sinusoid": np.sin(2 * np.pi * TIME),
    "slow sinusoid in counts": np.round(200 * np.sin(0.2 * np.pi * TIME)).astype("i4"),
    "one-bit noise": np.sign(noise(4000)),
    "quiet digitiser": np.round(noise(4000) / 100).astype("i4"),
    "earthquake": noise(4000) * (1 + 1000 * (np.abs(TIME - 90) < 5)),
    "tiny units": 1e-25 * noise(4000),
}


@pytest.mark.parametrize("name", SYNTHETICS)
def test_clean_synthetics_pass_through_and_correlate(name):
    data = SYNTHETICS[name]
    windows = opened([trace(data), trace(np.roll(data, 4), "XX.B..BHZ")])
    assert reasons(windows) == ["ok", "ok"]
    difference = windows.waveform.values[0, 0, 0] - data
    assert np.abs(difference).max() < 0.06 * np.abs(data).max()
    assert windows.seis.correlate(0.4).correlation.idxmax("lag").item() == pytest.approx(0.2)


def test_an_abrupt_burst_on_zeros_passes_on_request():
    burst = trace(np.pad(noise(400), 1800))
    assert reasons(opened(burst)) == ["gaps"]
    assert reasons(opened(burst, min_coverage=0)) == ["ok"]


def test_a_large_offset_and_a_drift_cost_no_precision():
    data = np.round(noise()).astype(np.int32)
    drifting = data + 2 * 10**9 + np.arange(data.size, dtype=np.int32)
    difference = opened(trace(drifting)).waveform - opened(trace(data)).waveform
    assert abs(difference).max() < 0.01
