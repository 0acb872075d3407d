"""Noise beneath flat layers, by a route that shares nothing with xseis: summing reverberations."""

import numpy as np
import xarray as xr
from scipy.signal import hilbert

RATE = 10.0
#: Table 1 of Rost et al. (2021), typed apart from the named model.
TOPS = (0, 2, 14, 26)
VP = np.array([3.6, 5.9, 6.5, 7.0, 8.055])
DENSITY = np.array([2.376, 2.814, 2.955, 2.975, 3.326])


def transmitted(moho, frequency):
    """Surface motion for a unit P wave from below, by recursion on reflection coefficients."""
    impedance = VP * DENSITY
    through, back = 2.0, 1.0  # the free surface doubles the motion, and returns all of it
    for layer, thickness in enumerate(np.diff([*TOPS, moho])):
        delay = np.exp(-2j * np.pi * frequency * thickness / VP[layer])
        above, below = impedance[layer : layer + 2]
        r = (below - above) / (below + above)  # of displacement, for a wave that is going up
        echo = back * delay**2
        through = through * delay * (1 + r) / (1 + r * echo)
        back = (r + echo) / (1 + r * echo)
    return through


def noise(mohos, hours=6, seed=0):
    """Half-hour windows at stations 0.05° apart from south to north, one for each Moho depth."""
    rng, count = np.random.default_rng(seed), int(3600 * hours * RATE)
    frequency = np.fft.rfftfreq(count, 1 / RATE)
    motion = [
        np.fft.irfft(np.fft.rfft(rng.normal(size=count)) * transmitted(moho, frequency), count)
        for moho in mohos
    ]
    return windows(np.reshape(motion, (len(mohos), 2 * hours, 1, -1)).swapaxes(0, 1))


def windows(values):
    """Windows from an array of (window, station, component, time)."""
    count, stations, components, samples = np.shape(values)
    step = np.timedelta64(round(1000 * samples / RATE), "ms")
    return xr.Dataset(
        {"waveform": (("window", "station", "component", "time"), values)},
        {
            "window": np.datetime64("2013-01-01", "ns") + np.arange(count) * step,
            "station": [f"XX.S{index:02}" for index in range(stations)],
            "component": list("ZNE"[:components]),
            "time": np.arange(samples) / RATE,
            "latitude": ("station", 40 + 0.05 * np.arange(stations)),
            "longitude": ("station", np.full(stations, 30.0)),
        },
    )


def equation_1(early, late, lags, power=1, recorded=None):
    """Eq. 1 of Taylor et al. (2016), term by term in float64, over the recorded samples."""
    first, second = np.angle(hilbert(early)), np.angle(hilbert(late))
    recorded = np.ones(first.size, bool) if recorded is None else recorded
    means = []
    for lag in lags:
        t = np.arange(max(-lag, 0), first.size - max(lag, 0))
        t = t[recorded[t] & recorded[t + lag]]
        half = (second[t + lag] - first[t]) / 2
        means.append(np.mean(np.abs(np.cos(half)) ** power - np.abs(np.sin(half)) ** power))
    return np.array(means)
