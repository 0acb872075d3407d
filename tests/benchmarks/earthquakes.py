"""Local earthquake tomography at the size of Polat et al. (2016), on a simulated network.

    python tests/benchmarks/earthquakes.py [smooth|sharp]

The times are made in a separate process, on a grid of 3 x 3 x 1.5 km, so that the memory figure is
the inversion's alone.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import xarray as xr

import xseis
from xseis.synthetic import fault_zone_picks

START = xseis.named_model("polat")
SHAPE = sys.argv[1] if sys.argv[1:] else "smooth"


def checkerboard(latitude, longitude):
    """±5% in squares of 30 km."""
    north, east = (latitude - 40.6) * 111.2, (longitude - 28.8) * 84.4
    waves = np.sin(np.pi * north / 30) * np.sin(np.pi * east / 30)
    return 0.05 * (np.sign(waves) if SHAPE == "sharp" else waves)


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
    grid = volume_grid(medium, arrivals, points, (3, 1.5))
    ratio = 1 + checkerboard(grid.latitude[:, None], grid.longitude) * np.ones((2, *grid.shape))
    times = rng.normal(fine_times(medium, grid, ratio, arrivals, points), 0.1)
    return picks.assign(travel_time=("pick", times[np.argsort(arrivals.pick_index)]))


if __name__ == "__main__":
    with ProcessPoolExecutor(1) as pool:
        truth = pool.submit(simulate).result()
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
