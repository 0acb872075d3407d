"""Windows built by hand, as a user with arrays would build them."""

import numpy as np
import xarray as xr

RATE = 10.0


def windows(values=None, shape=(3, 3, 3, 1500), seed=0, latitude=None, longitude=None):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=shape) if values is None else np.asarray(values, dtype=float)
    count, stations, components, samples = values.shape
    return xr.Dataset(
        {"waveform": (("window", "station", "component", "time"), values)},
        {
            "window": np.datetime64("2020-03-01", "ns") + np.arange(count) * np.timedelta64(1, "h"),
            "station": [f"XX.S{index:02}" for index in range(stations)],
            "component": list("ZNE"[:components]),
            "time": np.arange(samples) / RATE,
            "latitude": ("station", latitude or rng.uniform(40, 41, stations)),
            "longitude": ("station", longitude or rng.uniform(30, 31, stations)),
        },
    )


def turned(given, azimuths):
    """With N replaced by the motion along each station's azimuth, and E by that 90° clockwise."""
    angle = np.radians(azimuths)[:, None]
    z, n, e = np.moveaxis(given.waveform.values, 2, 0)
    parts = [z, n * np.cos(angle) + e * np.sin(angle), e * np.cos(angle) - n * np.sin(angle)]
    return given.assign(waveform=given.waveform.copy(data=np.stack(parts, axis=2)))


def processed(given):
    """Every window verb in turn."""
    return (
        given.seis.bandpass(0.1, 3)
        .seis.reject_transients(1.8)
        .seis.clip(2)
        .seis.running_mean(5)
        .seis.whiten(0.2, 2)
    )
