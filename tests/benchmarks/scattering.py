"""The recovery test of Rost et al. (2021) at full size. Budget: 10 minutes and 2 GB on 2 cores.

    python tests/benchmarks/scattering.py [ITERATIONS [RESULT.nc]]

At the damping that the data choose, LSQR converges fully before 50 iterations. Set the variable
DAMPING to a small value, such as 1e-6, to time all of them.

The stations and events are simulated: a grid and an arc like those of the DANA array.
"""

import os
import resource
import sys
import time
from pathlib import Path

import numpy as np

import xseis

sys.path.insert(0, str(Path(__file__).parents[1] / "scattering"))
import flat_earth
from layer_scores import depth_and_end

RECORDS, EVENTS, ITERATIONS = 1396, 176, int(sys.argv[1]) if sys.argv[1:] else 50

rng = np.random.default_rng(0)
stations = [(7 * (i - 2.5), 7 * (j - 5)) for i in range(6) for j in range(11)]
stations += [(60 * np.cos(angle), 60 * np.sin(angle)) for angle in np.linspace(-1.2, 1.2, 7)]
stations = np.column_stack([stations, rng.uniform(0, 900, len(stations))])
# As in Turkey, most events lie to the east.
back_azimuth = np.where(
    rng.random(EVENTS) < 0.7, rng.normal(65, 30, EVENTS), 360 * rng.random(EVENTS)
)
events = np.column_stack([rng.uniform(0.042, 0.079, EVENTS), back_azimuth % 360])
records = flat_earth.survey(stations, events, np.zeros(1))
records = records.isel(record=np.sort(rng.choice(records.sizes["record"], RECORDS, replace=False)))
records = records.reindex(time=0.2 * np.arange(500), fill_value=0)

side = 5.0 * np.arange(30) - 72.5
truth = xseis.perturbations(1 + 2.0 * np.arange(60), side, side, flat_earth.ORIGIN)
for name, change in (("dvp", 0.5), ("dvs", 0.3)):
    truth[name][17, :16], truth[name][39:42, :16] = change, -change

wall, cpu = time.perf_counter(), time.process_time()
test = records.seis.recover_scattering(
    xseis.named_model("karahan"),
    truth,
    noise=0.1,
    iterations=ITERATIONS,
    tolerance=0,
    damping=float(os.environ["DAMPING"]) if "DAMPING" in os.environ else None,
    gauss=2.5,
    source="known",
)
wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
    1e9 if sys.platform == "darwin" else 1e6
)
print(f"{test.iterations.item()} iterations: {wall:.0f} s, {cpu:.0f} s of CPU, {peak:.2f} GB")
for name in ("dvp", "dvs"):
    for sign, layer in ((1, "fast layer at 34 km"), (-1, "slow layer at 78 km")):
        depth, end = depth_and_end(test, name, sign)
        print(f"{name}, {layer}: depth off by {depth} cells, its end by {end}")
if sys.argv[2:]:
    test.seis.save(sys.argv[2])
