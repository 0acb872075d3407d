"""Exact responses of flat layers to a plane P wave, by propagating the motion-stress vector."""

import numpy as np
import xarray as xr

#: Rows of thickness, vp, vs and density.
CRUST = ((35.0, 6.3, 3.6, 2.8), (0.0, 8.1, 4.6, 3.3))
RATE = 10.0
TIME = np.arange(-100, 501) / RATE
_SIZE = 2048
OMEGA = 2 * np.pi * np.fft.rfftfreq(_SIZE, 1 / RATE)


def _modes(p, vp, vs, density):
    """Vertical slownesses, upgoing S and P first, and their (ux, uz, σxz, σzz) as columns."""
    mu, modulus = density * vs**2, density * vp**2
    share = (modulus - 2 * mu) / modulus
    stiffness = density - 4 * p**2 * mu * (1 - mu / modulus)
    system = [
        [0, -p, 1 / mu, 0],
        [-p * share, 0, 0, 1 / modulus],
        [stiffness, 0, 0, -p * share],
        [0, density, -p, 0],
    ]
    slowness, vectors = np.linalg.eig(system)
    order = np.argsort(slowness)
    return slowness[order], vectors[:, order]


def spectra(layers, p):
    """Upward and radial motion of the free surface, with direct P at time 0."""
    state, delay = np.eye(4, 2, dtype=complex), 0.0
    for thickness, *material in layers[:-1]:
        q, vectors = _modes(p, *material)
        phase = np.exp(-1j * OMEGA[:, None, None] * q[:, None] * thickness)
        state = vectors @ (phase * (np.linalg.inv(vectors) @ state))
        delay -= q[1] * thickness
    vectors = _modes(p, *layers[-1][1:])[1]
    upgoing = (np.linalg.inv(vectors) @ state)[..., :2, :]
    radial, down = np.linalg.solve(upgoing, np.array([0, -np.sign(vectors[1, 1])])).T
    return np.array([-down, radial]) * np.exp(1j * OMEGA * delay)


def series(spectrum):
    return np.roll(np.fft.irfft(spectrum, _SIZE), -round(TIME[0] * RATE), -1)[..., : TIME.size]


def pulse(gauss=2.5):
    """The spectrum of exp(-a²t²)."""
    return np.exp(-((OMEGA / 2 / gauss) ** 2)) * np.sqrt(np.pi) / gauss * RATE


def wavelet(seed=0):
    """The spectrum of a source of several seconds."""
    rng = np.random.default_rng(seed)
    heights, times = np.r_[1, rng.uniform(-0.5, 0.5, 6)], np.r_[0, rng.uniform(0.5, 6, 6)]
    return pulse(6) * (heights @ np.exp(-1j * np.outer(times, OMEGA)))


def spikes(*arrivals):
    """The spectrum of (time, height) pairs."""
    return sum(height * np.exp(-1j * OMEGA * time) for time, height in arrivals) + 0 * OMEGA


def dataset(traces, components="ZRT", **coordinates):
    """Records as a user would build them: no status, labels or attributes."""
    along = {name: ("record", v) if np.ndim(v) else v for name, v in coordinates.items()}
    return xr.Dataset(
        {"waveform": (("record", "component", "time"), np.array(traces))},
        {"component": list(components), "time": TIME, **along},
    )


def radial_functions(layers, slowness, **coordinates):
    """Receiver functions by exact division. `layers` may hold a model for each record."""
    models = [layers] * len(slowness) if np.ndim(layers) == 2 else layers
    motions = (spectra(model, p) for model, p in zip(models, slowness, strict=True))
    traces = [[series(radial / up * pulse())] for up, radial in motions]
    return dataset(traces, "R", slowness=slowness, **coordinates)


def peak(trace, low, high, dim="time"):
    """Where a trace is largest between two limits, by a parabola."""
    part = trace.sel({dim: slice(low, high)})
    at = int(part.argmax(dim))
    a, b, _ = np.polyfit(part[dim][at - 1 : at + 2], part[at - 1 : at + 2], 2)
    return -b / (2 * a)
