"""Simulated arrays whose correlations are weak, with the truth of every path."""

import numpy as np
import surveys
import xarray as xr
from analytic import BASIN, CRUST, true_velocities
from scipy.special import j0

STEP, MAX_LAG = 0.1, 80
PERIODS = np.geomspace(1, 4, 15)


def array(stations=20, noise=1.0, seed=0, signal=1.0):
    """ZZ across the edge of a basin 45 km wide, and each path's true phase and group velocity.

    The waves fade towards short periods. Each pair has its own level of steady noise, and of
    scattered waves that fade with lag. `signal` may be one factor for each pair.
    """
    rng = np.random.default_rng(seed)
    pairs = surveys.pairs(*surveys.scattered(stations, 45))
    distance = pairs["distance"][1][:, None]
    ends = np.array([pairs[f"{end}_longitude"][1] for end in ("source", "receiver")])
    along = np.linspace(*(ends - ends.mean()) / ends.std(), 20)
    in_basin = (0.5 + 0.5 * np.tanh(2 * along)).mean(axis=0)[:, None]

    def velocities(periods):
        basin, crust = (
            1 / np.array(true_velocities(s, "rayleigh", periods)) for s in (BASIN, CRUST)
        )
        return 1 / (in_basin * basin[:, None] + (1 - in_basin) * crust[:, None])

    count = 4 * round(MAX_LAG / STEP)
    frequency, lag = np.fft.rfftfreq(count, STEP), np.fft.fftfreq(count, 1 / (count * STEP))
    passed = (frequency > 0.08) & (frequency < 2.5)
    f = frequency[passed]
    band, wave = np.zeros(len(frequency)), np.zeros((len(distance), len(frequency)))
    band[passed] = np.sin(np.pi / 2 * np.interp(f, [0.08, 0.16, 1.6, 2.5], [0, 1, 1, 0])) ** 2
    wave[:, passed] = j0(2 * np.pi * f * distance / velocities(1 / f)[0]) / np.hypot(1, f / 0.7)
    steady, scattered = (
        np.fft.irfft(band * np.fft.rfft(rng.normal(size=(len(distance), count)))) for _ in range(2)
    )
    level = noise * 0.003 * rng.lognormal(0, 0.4, distance.shape)
    traces = np.reshape(signal, (-1, 1)) * np.fft.irfft(band * wave)
    traces += level * (steady + 2 * scattered * np.exp(-np.abs(lag) / (10 + distance / 2)))
    index = np.arange(-count // 4, count // 4 + 1)
    correlations = xr.Dataset(
        {"correlation": (("pair", "component", "lag"), traces[:, None, index])},
        {**pairs, "component": ["ZZ"], "lag": STEP * index},
    )
    return correlations, *velocities(PERIODS)
