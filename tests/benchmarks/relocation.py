"""Relocate simulated events, with 250 waveform delays each: `relocation.py [EVENTS]`."""

import resource
import sys
import time
from pathlib import Path

sys.path.pop(0)  # else this file would hide tests/relocation
sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from earthquakes import networks
from relocation import clusters

import xseis

if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 20_000
    cluster = clusters.simulated(count, count / 500, 20, 16, picked=0.5, outliers=0.02)
    wall, cpu = time.perf_counter(), time.process_time()
    found = xseis.relocate(cluster.picks, networks.gradient_profile(), cluster.delays)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(
        f"{count:,} events, {cluster.delays.sizes['link']:,} delays, {found.sizes['link']:,} links"
    )
    print(f"{wall:.0f} s, {cpu:.0f} s of CPU, {peak:.2f} GB at the peak, with the simulation")
    print(
        f"median miss {1000 * clusters.miss(found, cluster.events):.1f} m; "
        f"{np.mean(clusters.in_ellipsoid(found, cluster.events)):.0%} within the 68% ellipsoid"
    )
