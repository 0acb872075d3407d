"""Local earthquake tomography at the size of Polat et al. (2016), on a simulated network.

    python tests/benchmarks/earthquakes.py [PICKS.nc]

The times are made on a grid of 4 x 4 x 1.75 km, which takes a minute or more, so they are
kept in the file if one is named. A separate process makes them, so that the memory figure is the
inversion's alone.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import xarray as xr

import xseis
from xseis.synthetic import fault_zone_picks

START = xseis.named_model("polat")


def checkerboard(latitude, longitude):
    """±5% in squares of 30 km."""
    north, east = (latitude - 40.6) * 111.2, (longitude - 28.8) * 84.4
    return 0.05 * np.sin(np.pi * north / 30) * np.sin(np.pi * east / 30)


def simulate():
    from xseis.earthquakes._arrivals import arrivals_of
    from xseis.earthquakes._catalogue import catalogue_points
    from xseis.earthquakes._medium import Medium
    from xseis.earthquakes._tables import fine_times, volume_grid

    rng = np.random.default_rng(0)
    picks = fault_zone_picks(2131, 100, 92_858, (480, 300), rng)
    arrivals = arrivals_of(picks, np.arange(picks.sizes["pick"]))
    points = catalogue_points(picks, arrivals)
    medium = Medium(START.depth.values, np.array([START.vp, START.vs]))
    grid = volume_grid(medium, arrivals, points, (4, 1.75))
    ratio = 1 + checkerboard(grid.latitude[:, None], grid.longitude) * np.ones((2, *grid.shape))
    times = rng.normal(fine_times(medium, grid, ratio, arrivals, points), 0.1)
    return picks.assign(travel_time=("pick", times[np.argsort(arrivals.pick_index)]))


if __name__ == "__main__":
    if sys.argv[1:] and Path(sys.argv[1]).exists():
        truth = xseis.load(sys.argv[1])
    else:
        with ProcessPoolExecutor(1) as pool:
            truth = pool.submit(simulate).result()
        if sys.argv[1:]:
            truth.seis.save(sys.argv[1])
    picks = truth.drop_vars(["event_latitude", "event_longitude", "event_depth"])
    began, cpu = time.perf_counter(), time.process_time()
    result = picks.seis.invert_travel_times(START, spacing=(7, 3))
    print(f"{time.perf_counter() - began:.0f} s ({time.process_time() - cpu:.0f} s of CPU)")
    print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB", dict(result.sizes))
    print("smoothing", result.smoothing.item(), "\n", result.mean_abs_residual.to_pandas())
    print("median depth error (km)", abs(result.event_depth - truth.event_depth).median().item())
    true = 100 * checkerboard(result.latitude, result.longitude)
    for depth in (5, 15):
        level = result.seis.depth_slice(depth)
        for wave in "ps":
            sampled = level[f"{wave}_ray_count"] >= 5
            found = level[f"v{wave}_anomaly"].where(sampled)
            gain = (found * true).sum() / (true.where(sampled) ** 2).sum()
            print(
                f"{depth} km, {wave.upper()}: r = {xr.corr(found, true).item():.3f}, "
                f"{gain.item():.0%} of the amplitude, over {sampled.mean().item():.0%} of the grid"
            )
