"""CPU time to read 93,000 simulated picks in each text format, and to write their catalogue.

python tests/benchmarks/read_picks.py
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import xseis

EVENTS, STATIONS, HEARD = 2131, 120, 22


def write_files(folder):
    random = np.random.default_rng(0)
    sites = random.uniform((40, 27, 0), (41.5, 31, 900), (STATIONS, 3))
    lines = {
        "station.dat": [f"S{n} {y:.4f} {x:.4f} {z:.0f}" for n, (y, x, z) in enumerate(sites)],
        "phase.dat": [],
        "rays.dat": [],
        "picks.obs": [],
        "picks.csv": ["event,origin_time,latitude,longitude,depth,station,phase,time,weight"],
    }
    for event in range(EVENTS):
        origin = pd.Timestamp("2010-01-01") + pd.Timedelta(seconds=9001 * event)
        y, x, z = random.uniform((40, 27, 2), (41.5, 31, 20)).round(4)
        lines["phase.dat"].append(f"# {origin:%Y %m %d %H %M %S} {y} {x} {z} 2 0 0 0 {event}")
        lines["rays.dat"].append(f"{x} {y} {z} {2 * HEARD}")
        lines["picks.obs"].append("")
        for n in random.choice(STATIONS, HEARD, replace=False):
            distance = np.hypot(z, np.hypot(111 * (sites[n, 0] - y), 84 * (sites[n, 1] - x)))
            for number, (phase, speed) in enumerate((("P", 6.0), ("S", 3.5)), 1):
                delay = round(distance / speed, 3)
                at = origin + pd.Timedelta(seconds=delay)
                lines["phase.dat"].append(f"S{n} {delay} 1.0 {phase}")
                lines["rays.dat"].append(f"{number} {n + 1} {delay}")
                lines["picks.obs"].append(f"S{n} ? Z ? {phase} ? {at:%Y%m%d %H%M %S.%f} GAU 0.1")
                lines["picks.csv"].append(f"{event},{origin},{y},{x},{z},S{n},{phase},{at},1.0")
    for name, content in lines.items():
        (folder / name).write_text("\n".join(content))


def timed(label, function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    print(f"{label:24}{time.process_time() - start:6.1f} s")
    return result


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_files(folder)
        stations = folder / "station.dat"
        for name in ("rays.dat", "picks.obs", "picks.csv", "phase.dat"):
            picks = timed(f"read {name}", xseis.read_picks, folder / name, stations)
        print(picks.sizes["pick"], "picks")
        timed("write CSV", xseis.write_catalog, picks, folder / "events.csv")
        tenth = picks.isel(event=slice(EVENTS // 10))
        path = timed("write QuakeML, a tenth", xseis.write_catalog, tenth, folder / "events.xml")
        timed("read QuakeML, a tenth", xseis.read_picks, path, stations)
