"""The array and the distant earthquakes behind `xseis demo scattering`."""

import numpy as np
import xarray as xr

from xseis.core import RECORDS, Array, from_local

ORIGIN = (40.7, 30.2)
_COLUMNS, _ROWS, _APART = 3, 8, 9.0


def blank_records(events: int, time: Array, rng: np.random.Generator) -> xr.Dataset:
    """Silent records of events from all round, on a grid of stations in hilly country."""
    east, north = (
        _APART * (each.ravel() - each.mean()) for each in np.meshgrid(range(_COLUMNS), range(_ROWS))
    )
    latitude, longitude = from_local(east, north, ORIGIN)
    stations = {
        "station": np.array([f"XX.S{i:02}" for i in range(len(east))]),
        "latitude": latitude,
        "longitude": longitude,
        "elevation": 100.0 * rng.integers(0, 8, len(east)),
    }
    earthquakes = {
        "event": np.array([f"E{i}" for i in range(events)]),
        "slowness": rng.uniform(0.042, 0.079, events),
        "back_azimuth": (np.arange(events) + rng.random(events)) * 360 / events,
    }
    return RECORDS.build(
        {"waveform": np.zeros((events * len(east), 3, len(time)))},
        {name: np.tile(values, events) for name, values in stations.items()}
        | {name: np.repeat(values, len(east)) for name, values in earthquakes.items()}
        | {"component": list("ZRT"), "time": time},
    )
