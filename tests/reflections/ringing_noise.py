"""Noise with a microseism and a machine's hum, drawn at random and processed as users would."""

from typing import NamedTuple

import numpy as np
import xarray as xr

import xseis  # noqa: F401  # for .seis

ECHO = 0.15


class Case(NamedTuple):
    """The autocorrelations of two stations, of which only the first has an echo at `time`."""

    stacks: xr.Dataset
    time: float
    expected: float
    settings: dict


def case(seed):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    rate, hours = rng.choice([5, 10, 20]).item(), rng.choice([1, 2, 6]).item()
    top = min(between(1, 4), 0.4 * rate)
    settings = {
        "rate": rate,
        "hours": hours,
        "band": (between(0.05, 0.3), top),
        # Frequency, width, and the height of the peak over the floor, in power.
        "microseism": (between(0.12, 0.35), between(0.01, 0.08), between(5, 1000)),
        "hum": (rng.uniform(0.6, 0.95 * top), between(0.001, 0.02), between(10, 1000)),
        "slope": rng.uniform(0, 1.5),
        "method": rng.choice(["phase", "amplitude"]).item(),
        "smoothing": rng.choice([0, 0, 0.2, 0.5]).item(),
        "sub_stacks": bool(rng.integers(2)),
        "max_lag": rng.choice([20, 30, 60]).item(),
        "mute": rng.choice([0, 0, 0, 2]).item(),
        # Whether the peaks come from below too, and so have the echo.
        "echoed": bool(rng.integers(2)),
    }
    time = rng.uniform(6, 14)
    stacks = _processed(_motion(time, rng, **settings), **settings)
    return Case(stacks, time, time * rng.uniform(0.94, 1.06), settings)


def _motion(time, rng, rate, hours, microseism, hum, slope, echoed, **_):
    count = 3600 * hours * rate
    frequency = np.fft.rfftfreq(count, 1 / rate)
    floor = np.hypot(1, frequency / 0.5) ** -slope
    peaks = sum(
        height * np.hypot(1, centre / 0.5) ** -slope * shape((frequency - centre) / width)
        for (centre, width, height), shape in (
            (microseism, lambda x: np.exp(-(x**2) / 2)),
            (hum, lambda x: 1 / (1 + x**2) ** 2),
        )
    )
    below, nearby = rng.normal(size=(2, 2, frequency.size, 2)) @ [1, 1j]
    echo = 1 - np.array([[ECHO], [0]]) * np.exp(-2j * np.pi * frequency * time)
    spectrum = echo * floor**0.5 * below + (echo if echoed else 1) * peaks**0.5 * nearby
    return np.fft.irfft(spectrum, count)


def _processed(motion, rate, hours, band, method, smoothing, sub_stacks, max_lag, mute, **_):
    values = motion.reshape(2, 6 * hours, 1, -1).swapaxes(0, 1)
    windows = xr.Dataset(
        {"waveform": (("window", "station", "component", "time"), values)},
        {
            "window": xr.date_range("2020-01-01", periods=6 * hours, freq="10min"),
            "station": ["echo", "none"],
            "component": ["Z"],
            "time": np.arange(600 * rate) / rate,
        },
    )
    wide = (0.05, min(2 * band[1], 0.4 * rate))
    windows = windows.seis.bandpass(*wide)
    if smoothing:
        windows = windows.seis.whiten(*wide, smoothing=smoothing)
    stacks = windows.seis.autocorrelate(max_lag, method, "10min" if sub_stacks else None)
    return stacks.seis.bandpass(*band, mute=mute)
