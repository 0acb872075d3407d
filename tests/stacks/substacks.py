"""Sub-stacks built by hand, whose signal and noise are known."""

import numpy as np
import xarray as xr

LAG = np.arange(-600, 601) / 5
VELOCITY, PERIOD = 3.0, 2.0
RANGE = (2, 4)


def wavelets(distance, lag=LAG):
    """(pair, lag): a packet of unit envelope on each side."""
    delay = np.abs(lag) - np.asarray(distance, dtype=float)[:, None] / VELOCITY
    return np.exp(-((delay / (1.5 * PERIOD)) ** 2)) * np.cos(2 * np.pi * delay / PERIOD)


def daily(values, distance=None, count=None, components=("ZZ",), lag=LAG):
    """Correlations from values (window, pair, component, lag)."""
    days, pairs, *_ = values.shape
    dims = ("window", "pair", "component", "lag")
    data = xr.Dataset(
        {"correlation": (dims, values)},
        {
            "window": np.datetime64("2020-01-01", "ns") + np.arange(days) * np.timedelta64(1, "D"),
            "pair": [f"XX.A-XX.B{number}" for number in range(pairs)],
            "distance": ("pair", np.full(pairs, 60.0) if distance is None else distance),
            "component": list(components),
            "lag": lag,
        },
    )
    return data if count is None else data.assign(count=("window", np.asarray(count)))


def noisy(days=8, distance=(30, 60, 90), signal=1.0, noise=0.3, seed=0, **options):
    """Wavelets in white noise of that standard deviation in each sub-stack."""
    shape = (days, len(distance), len(options.get("components", "Z")), LAG.size)
    values = signal * wavelets(distance)[:, None] + noise * np.random.default_rng(seed).normal(
        size=shape
    )
    return daily(values, np.asarray(distance, dtype=float), **options)
