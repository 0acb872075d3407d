"""Recordings whose ground motion is known exactly at any time."""

import numpy as np
import obspy
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

import xseis
from xseis.core import WindowStatus

T0 = obspy.UTCDateTime(2020, 3, 1)
#: A 1 Hz geophone's response to velocity, in rad/s.
ZEROS, POLES = [0j, 0j], [-4.44 + 4.44j, -4.44 - 4.44j]
ANGLES = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}


def wavefield(seed=0, band=(0.2, 3.0)):
    """Noise of unit variance as a function of time, optionally as seen through a response."""
    rng = np.random.default_rng(seed)
    frequency, phase = rng.uniform(*band, 40), rng.uniform(0, 2 * np.pi, 40)

    def motion(time, response=np.ones_like):
        gain = response(frequency)
        angle = 2 * np.pi * np.multiply.outer(time, frequency) + phase + np.angle(gain)
        return np.cos(angle) @ np.abs(gain) / np.sqrt(20)

    return motion


def geophone(gain):
    def response(frequency):
        s = 2j * np.pi * frequency
        return gain * s**2 / ((s - POLES[0]) * (s - POLES[1]))

    return response


def trace(data, code="XX.A..BHZ", rate=20.0, start=0.0):
    names = dict(zip(("network", "station", "location", "channel"), code.split("."), strict=True))
    return obspy.Trace(data, names | {"sampling_rate": rate, "starttime": T0 + start})


def record(motion, code="XX.A..BHZ", rate=20.0, start=0.0, seconds=600.0, **options):
    time = start + np.arange(round(seconds * rate)) / rate
    return trace(motion(time, **options), code, rate, start)


def noise(size=12_000, seed=0):
    return np.random.default_rng(seed).normal(0, 100, size)


def epoch(code="BHZ", gain=None, angles=None, start=-1e6, end=None, site=(40.0, 30.0, 100.0)):
    azimuth, dip = angles or ANGLES.get(code[-1], (None, None))
    channel = Channel(code, "", *site, 0, azimuth=azimuth, dip=dip, sample_rate=20)
    channel.start_date, channel.end_date = T0 + start, None if end is None else T0 + end
    if gain:
        at = 5.0
        size = abs(geophone(1)(at))
        channel.response = Response.from_paz(
            ZEROS, POLES, gain * size, at, "M/S", "COUNTS", at, normalization_factor=1 / size
        )
    return channel


def inventory(**stations):
    nodes = [
        Station(code, own[0].latitude, own[0].longitude, own[0].elevation, channels=own)
        for code, own in stations.items()
    ]
    return Inventory([Network("XX", nodes)])


def opened(source, *args, window=200, **options):
    return xseis.open_waveforms(source, *args, window=window, **options).compute()


def reasons(windows, **selection):
    return [WindowStatus(code).name.lower() for code in windows.status.sel(selection).values.flat]


def error(windows, motion, edge=5.0, **selection):
    """The largest difference from the truth, leaving out `edge` seconds at each window's ends."""
    inner = windows.sel(time=slice(edge, float(windows.time[-1]) - edge), **selection)
    offset = (inner.window.values - np.datetime64(T0.ns, "ns")) / np.timedelta64(1, "s")
    truth = motion(np.add.outer(offset, inner.time.values))
    return np.abs(inner.waveform.values.reshape(truth.shape) - truth).max()
