"""Simulated correlations of plane surface waves from all sides, and faults to plant in them."""

import numpy as np
import pyproj
import xarray as xr

NINE = [first + second for first in "ZNE" for second in "ZNE"]
START = np.datetime64("2021-03-01", "ns")
GEOD = pyproj.Geod(ellps="WGS84")


def even(azimuth):
    return np.ones_like(azimuth)


def storm(towards, floor, sharpness=3):
    """Power by direction of travel: a lobe on a floor."""
    return lambda azimuth: floor + np.exp(sharpness * (np.cos(azimuth - np.radians(towards)) - 1))


def simulate(
    stations=16,
    seed=0,
    *,
    sources=even,
    basin=0.0,
    radius=12,
    noise=0.05,
    nine=False,
    days=None,
    scale=1.0,
):
    """An array 60 km wide, at 1.5 to 8 s; `scale` multiplies every length and time.

    A basin, `radius` km wide under the first station, raises slowness by the share `basin` at 2 s.
    `sources` may be a list, with one for each of `days`.
    """
    rng = np.random.default_rng(seed)
    turn = 2.4 * np.arange(stations) + rng.uniform(0, 6)
    reach = 30 * np.sqrt((np.arange(stations) + rng.uniform(0.3, 1, stations)) / stations)
    km = rng.permutation(np.c_[reach * np.sin(turn), reach * np.cos(turn)])
    first, second = np.triu_indices(stations, 1)
    east, north = (km[second] - km[first]).T
    along = km[first] + np.linspace(0, 1, 40)[:, None, None] * (km[second] - km[first])
    inside = np.exp(-np.sum((along - km[0]) ** 2, axis=-1) / radius**2).mean(axis=0)

    frequency = np.fft.rfftfreq(512, 0.4)[1:]
    band = np.exp(-((np.log(frequency / 0.29) / 0.8) ** 6))
    slowness = (1 + basin * inside[:, None] * 2 * frequency**2 / (frequency**2 + 0.25)) / (
        3 - 0.35 * np.tanh(np.log(frequency / 0.25))
    )
    phase = 2 * np.pi * frequency * np.hypot(east, north)[:, None] * slowness
    travel = np.linspace(0, 2 * np.pi, 240, endpoint=False)
    cosine = np.cos(travel - np.arctan2(east, north)[:, None])
    # Retrograde: the vertical lags the radial by a quarter cycle.
    rayleigh = np.array([1 + 0 * travel, 0.8j * np.cos(travel), 0.8j * np.sin(travel)])
    love = np.array([0 * travel, -np.sin(travel), np.cos(travel)])
    names = NINE if nine else ["ZZ"]

    def traces(power):
        spectra = 0
        for motion, speed in [(rayleigh, 1), (love, 1.1)][: 1 + nine]:
            weights = (motion.conj()[:, None] * motion * power(travel)).reshape(9, -1)[: len(names)]
            angle = (cosine[:, :, None] * phase[:, None, band > 1e-4] / speed).astype(np.float32)
            spectra = spectra + weights.astype(np.complex64) @ (np.cos(angle) - 1j * np.sin(angle))
        whole = np.zeros((len(first), len(names), 257), complex)
        whole[..., 1:][..., band > 1e-4] = spectra * band[band > 1e-4]
        values = np.fft.irfft(whole)[..., np.arange(-200, 201)]
        return values / np.median(np.abs(values[:, 0]).max(axis=-1))

    values = np.array([traces(each) for each in np.ravel(sources)])
    values = np.broadcast_to(values, (days or 1, *values.shape[1:]))
    hiss = np.fft.irfft(np.fft.rfft(rng.normal(size=(*values.shape[:-1], 512))) * np.r_[0, band])
    values = values + noise * hiss[..., :401] / hiss.std()

    azimuth, metres = np.degrees(np.arctan2(*km.T)), 1000 * scale * np.hypot(*km.T)
    longitude, latitude, _ = GEOD.fwd(np.full(stations, 20.0), np.zeros(stations), azimuth, metres)
    codes = np.array([f"S{number:02d}" for number in range(stations)])
    coordinates = {
        "window": START + np.arange(days or 1) * np.timedelta64(1, "D"),
        "pair": [f"{a}-{b}" for a, b in zip(codes[first], codes[second], strict=True)],
        "component": names,
        "lag": 0.4 * scale * np.arange(-200, 201),
    }
    for end, index in (("source", first), ("receiver", second)):
        coordinates[end] = ("pair", codes[index])
        coordinates[f"{end}_latitude"] = ("pair", latitude[index])
        coordinates[f"{end}_longitude"] = ("pair", longitude[index])
    data = xr.Dataset(
        {"correlation": (("window", "pair", "component", "lag"), values)}, coordinates
    )
    return data if days else data.isel(window=0, drop=True)


def late(data, station, seconds):
    """With the station's clock ahead by `seconds`: a number, or one for each window."""
    sign = 1.0 * (data.receiver.values == station) - (data.source.values == station)
    own, count = np.flatnonzero(sign), data.sizes["lag"]
    shift = np.multiply.outer(seconds, sign[own])[..., None, None]
    frequency = np.fft.rfftfreq(2 * count, float(data.lag[1] - data.lag[0]))
    values = data.correlation.values.copy()
    spectra = np.fft.rfft(values[..., own, :, :], 2 * count)
    values[..., own, :, :] = np.fft.irfft(spectra * np.exp(-2j * np.pi * frequency * shift))[
        ..., :count
    ]
    return data.assign(correlation=data.correlation.copy(data=values))


def rewired(data, station, *, up=1, north=0, east=None):
    """With Z times `up`, and the channels N and E pointing at these azimuths. `data` are in ZNE."""
    aims = np.radians([north, north + 90 if east is None else east])
    sensor = np.diag([up, 0.0, 0.0])
    sensor[1:, 1:] = np.c_[np.cos(aims), np.sin(aims)]
    used = [NINE.index(name) for name in data.component.values]
    values = data.correlation.values.copy()
    for end, mixing in (
        ("source", np.kron(sensor, np.eye(3))),
        ("receiver", np.kron(np.eye(3), sensor)),
    ):
        own = data[end].values == station
        values[..., own, :, :] = mixing[np.ix_(used, used)] @ values[..., own, :, :]
    return data.assign(correlation=data.correlation.copy(data=values))


def moved(data, station, north):
    """With the station's stated position `north` km off."""
    data = data.drop_vars(["distance", "azimuth", "back_azimuth"], errors="ignore")
    for end in ("source", "receiver"):
        name = f"{end}_latitude"
        data = data.assign_coords({name: data[name] + north / 110.6 * (data[end] == station)})
    return data


def found(checks):
    """The name of the status of each faulty station."""
    names = checks.status.flag_meanings.split()
    rows = zip(checks.station.values, checks.status.values, strict=True)
    return {str(station): names[status] for station, status in rows if status > 1}
