"""Ground motion as a field crew would bring it home: in counts, with earthquakes and gaps."""

from pathlib import Path
from typing import Any

import numpy as np

from xseis.core import KM_PER_DEGREE, Array

_NETWORK, _START = "XX", "2013-01-01"
#: A 30 s seismometer, and the counts that it gives for a unit of motion and for 1 m/s.
_POLES = (-0.148 + 0.148j, -0.148 - 0.148j)
_COUNTS_PER_UNIT, _SENSITIVITY = 400.0, 8e8
_EARTHQUAKES, _GAPS = 4, 12
#: Every so many stations has horizontals that do not point north and east.
_TURNED_EVERY = 7


def write_archive(
    motion: Array, stations: Array, rate: float, folder: Path, rng: np.random.Generator
) -> tuple[Path, Path]:
    """Write motion (station, ZNE, sample); return the miniSEED folder and the StationXML file."""
    import obspy
    from obspy.core.inventory import Inventory, Network, Station
    from scipy import fft

    archive, metadata = folder / "waveforms", folder / "stations.xml"
    archive.mkdir(parents=True, exist_ok=True)
    start, count = obspy.UTCDateTime(_START), motion.shape[-1]
    s = 2j * np.pi * fft.rfftfreq(count, 1 / rate)
    sensor = (_COUNTS_PER_UNIT * s**2 / ((s - _POLES[0]) * (s - _POLES[1]))).astype(np.complex64)
    quakes = _earthquakes(count, rate, rng)
    gapped = rng.choice(len(stations), min(_GAPS, len(stations)), replace=False)

    described = []
    for number, (_, latitude, longitude) in enumerate(stations):
        code, ground = f"S{number + 1:02d}", motion[number].copy()
        km = (stations[number, 1:] - stations[0, 1:]) * KM_PER_DEGREE
        for onset, slowness, train in quakes:
            first = onset + round(rate * km @ slowness)
            ground[:, first : first + train.shape[1]] += train
        turn = 0.0 if number % _TURNED_EVERY else float(rng.integers(10, 350))
        cos, sin = np.cos(np.radians(turn)), np.sin(np.radians(turn))
        ground[1:] = [[cos, sin], [-sin, cos]] @ ground[1:]
        counts = np.rint(fft.irfft(fft.rfft(ground) * sensor, count)).astype(np.int32)

        channels = _channels(latitude, longitude, turn, rate)
        header = {"network": _NETWORK, "station": code, "sampling_rate": rate, "starttime": start}
        stream = obspy.Stream(
            [
                obspy.Trace(row, header | {"channel": each.code})
                for row, each in zip(counts, channels, strict=True)
            ]
        )
        if number in gapped:
            lost = start + rng.uniform(0.1, 0.8) * count / rate
            stream.cutout(lost, lost + rng.uniform(0.002, 0.12) * count / rate)
        stream.write(str(archive / f"{_NETWORK}.{code}.mseed"), format="MSEED")
        described.append(Station(code, latitude, longitude, 0.0, channels))
    inventory = Inventory([Network(_NETWORK, described)], source="simulated by xseis")
    inventory.write(str(metadata), format="STATIONXML")
    return archive, metadata


def _earthquakes(
    count: int, rate: float, rng: np.random.Generator
) -> list[tuple[int, Array, Array]]:
    """Each one's first sample, its slowness across the array, and its train of waves (ZNE)."""
    time = np.arange(0, min(600, 0.05 * count / rate), 1 / rate)
    quakes = []
    for onset in np.linspace(0.1, 0.8, _EARTHQUAKES) + rng.uniform(0, 0.1, _EARTHQUAKES):
        sweep = 2 * np.pi * (0.06 * time + 0.0004 * time**2) + rng.uniform(0, 2 * np.pi, (3, 1))
        train = rng.uniform(20, 200) * time / 60 * np.exp(-time / 60) * np.sin(sweep)
        direction = rng.uniform(0, 2 * np.pi)
        quakes.append(
            (int(onset * count), np.array([np.cos(direction), np.sin(direction)]) / 3, train)
        )
    return quakes


def _channels(latitude: float, longitude: float, turn: float, rate: float) -> list[Any]:
    from obspy.core.inventory import Channel, Response

    response = Response.from_paz([0j, 0j], list(_POLES), _SENSITIVITY, output_units="COUNTS")
    aims = zip("Z12" if turn else "ZNE", (0, turn, (turn + 90) % 360), (-90, 0, 0), strict=True)
    return [
        Channel(
            f"MH{letter}",
            "",
            latitude,
            longitude,
            0,
            0,
            azimuth,
            dip,
            sample_rate=rate,
            response=response,
        )
        for letter, azimuth, dip in aims
    ]
