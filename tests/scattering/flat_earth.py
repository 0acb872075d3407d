"""Plane waves in flat layers by propagator matrices, and surveys to record them. No xseis code.

The matrices come from numerical eigenvectors of the equations of motion, so that no reflection
or transmission coefficient is shared with the package.
"""

import numpy as np
import pyproj
import xarray as xr

ORIGIN = (40.7, 30.2)


def _system(p, vp, vs, density):
    """A, in d/dz (ux, uz, τxz, τzz) = -iω A (...), with tractions over -iω and z down."""
    mu, modulus = density * vs**2, density * vp**2
    lame = modulus - 2 * mu
    return np.array(
        [
            [0, -p, 1 / mu, 0],
            [-p * lame / modulus, 0, 0, 1 / modulus],
            [density - p**2 * (modulus - lame**2 / modulus), 0, 0, -p * lame / modulus],
            [0, density, -p, 0],
        ]
    )


def spectra(layers, p, omega):
    """Upward and radial motion for a P wave, timed from its direct arrival, at any one scale.

    `layers` has rows of (thickness, vp, vs, density), the half-space last.
    """
    motion = np.tile(np.eye(4, 2, dtype=complex), (len(omega), 1, 1))
    for thickness, *material in layers[:-1]:
        q, vectors = np.linalg.eig(_system(p, *material))
        phase = np.exp(-1j * omega[:, None] * (q + np.abs(q).min()) * thickness)
        motion = (vectors * phase[:, None, :]) @ np.linalg.inv(vectors) @ motion
    q, vectors = np.linalg.eig(_system(p, *layers[-1][1:]))
    rising = np.linalg.inv(vectors / vectors[1])[np.argsort(q)[:2]] @ motion  # S, then P
    radial, down = np.linalg.inv(rising)[:, :, 1].T
    return down, -radial


def traces(layers, p, time, gauss, source):
    """Z and R. For a "known" source, their scale is that of a unit wave in the half-space."""
    step, size = 0.1, 2048
    omega = 2 * np.pi * np.fft.rfftfreq(size, step)
    omega = omega[omega < 9 * gauss]
    z, r = spectra(layers, p, omega)
    divisor = z if source == "station" else 1
    pulse = np.exp(-((omega / 2 / gauss) ** 2)) * 2 * np.sqrt(np.pi) / gauss / (size * step)
    pulse[0] /= 2
    return (np.array([z, r]) / divisor * pulse @ np.exp(1j * omega[:, None] * time)).real


def with_layer(layers, top, bottom, change):
    """The layers with (vp, vs, density) changed between two depths."""
    tops = np.r_[0, np.cumsum([row[0] for row in layers[:-1]])]
    edges = np.unique(np.r_[tops, top, bottom])
    material = np.array(layers, float)[np.searchsorted(tops, edges, "right") - 1, 1:]
    material[(edges >= top) & (edges < bottom)] += change
    return np.column_stack([np.r_[np.diff(edges), 0], material])


def first_order(layers, top, bottom, change, p, time, gauss, source):
    """The part of Z and R that is linear in the change, for a direct P of 1 on Z."""
    more, less = (
        traces(with_layer(layers, top, bottom, sign * np.array(change)), p, time, gauss, source)
        for sign in (1e-3, -1e-3)
    )
    return (more - less) / 2e-3 / traces(layers, p, np.zeros(1), gauss, source)[0]


def survey(stations, events, time, origin=ORIGIN):
    """Empty records of (km east, km north, elevation) rows for (slowness, back azimuth) rows."""
    east, north, elevation = np.tile(np.transpose(stations), len(events)).astype(float)
    slowness, back_azimuth = np.repeat(events, len(stations), axis=0).T.astype(float)
    projection = pyproj.Proj(
        proj="aeqd", lat_0=origin[0], lon_0=origin[1], ellps="WGS84", units="km"
    )
    longitude, latitude = np.array(projection(east.tolist(), north.tolist(), inverse=True))
    along = {
        "station": np.tile([f"XX.S{i}" for i in range(len(stations))], len(events)),
        "event": np.repeat([f"E{i}" for i in range(len(events))], len(stations)),
        "latitude": latitude,
        "longitude": longitude,
        "elevation": elevation,
        "slowness": slowness,
        "back_azimuth": back_azimuth,
    }
    return xr.Dataset(
        {"waveform": (("record", "component", "time"), np.zeros((len(east), 3, len(time))))},
        {"component": list("ZRT"), "time": time} | {k: ("record", v) for k, v in along.items()},
    )


def square(count, step):
    side = step * (np.arange(count) - (count - 1) / 2)
    return [(x, y, 0) for x in side for y in side]


def all_round(count):
    return [(0.045 + 0.03 * (i * 0.618 % 1), 10 + 360 * i / count) for i in range(count)]


def recorded(layers, records, gauss, source="station"):
    """The records, filled with the receiver functions of flat layers."""
    records = records.copy(deep=True)
    for p in np.unique(records.slowness):
        scale = traces(layers, p, np.zeros(1), gauss, source)[0]
        response = traces(layers, p, records.time.values, gauss, source) / scale
        records.waveform.values[records.slowness == p, :2] = response
    return records
