"""A simulated dense array, from its stacks on disk to Vs: `dense_array.py STATIONS [--cluster]`.

With `--cluster` the run is repeated on two local workers, one of which is killed while it picks.
"""

import argparse
import contextlib
import os
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import dask.array
import numpy as np
import psutil
import surveys
import xarray as xr
from analytic import true_velocities
from scipy import fft, special

import xseis

SIZE, STEP, MAX_LAG = 45, 0.1, 80
PERIODS = np.geomspace(1, 4, 15)
#: A tenth of the default search, which is linear in the nodes and would take 0.4 s for each.
MODELS = 2000
TOPS = np.r_[0:4:0.25, 4:13:1.0]
#: Each anomaly's wavelength in km, its heading and its phase.
RIPPLES = [(40, 0.4, 0.0), (28, 1.9, 1.0), (22, 2.8, 2.0)]


def true_vs(depth, strength):
    """Sediment that grades into rock; where `strength` is 1, it is 6% faster at the top."""
    return (3.5 - 1.7 * np.exp(-depth / 2)) * (1 + 0.06 * strength * np.exp(-depth / 5))


def strength(*ends):
    """The anomaly's mean along straight paths, between (latitude, longitude) and another."""
    start, end = (
        surveys.KM * np.array([latitude - 40, (longitude - 30) * np.cos(np.radians(40))])
        for latitude, longitude in ends
    )
    total = 0
    for length, heading, phase in RIPPLES:
        a, b = ((np.cos(heading) * y + np.sin(heading) * x) / length for y, x in (start, end))
        total += np.sin(np.pi * (a + b) + phase) * np.sinc(b - a) / 2
    return total


def slownesses(periods):
    """The phase slowness without the anomaly, and its change with the anomaly's strength."""
    thickness = np.diff(TOPS, append=TOPS[-1])
    found = []
    for each in (-0.5, 0.5):
        vs = true_vs(TOPS + thickness / 2, each)
        stack = np.array([thickness, 1.75 * vs, vs, 0.32 * 1.75 * vs + 0.77])
        found.append(1 / true_velocities(stack, "rayleigh", periods)[0])
    return np.mean(found, axis=0), found[1] - found[0]


def path_strength(pairs):
    ends = ("source", "receiver")
    return strength(
        *[(pairs[f"{e}_latitude"].values, pairs[f"{e}_longitude"].values) for e in ends]
    )


def simulate(stations):
    """Lazy ZZ stacks with noise, of which station 3 is reversed and station 7 is 0.6 s late."""
    pairs = xr.Dataset(coords=surveys.pairs(*surveys.scattered(stations, SIZE)))
    half = round(MAX_LAG / STEP)
    frequency = fft.rfftfreq(3 * half, STEP)
    passed = (frequency > 0.08) & (frequency < 2.5)
    f = frequency[passed]
    band = np.sin(np.pi / 2 * np.interp(f, [0.08, 0.16, 1.6, 2.5], [0, 1, 1, 0])) ** 2
    plain, change = slownesses(1 / f)

    def stacks(distance, anomaly, sign, delay, block_id=None):
        kr = 2 * np.pi * f * distance[:, None] * (plain + anomaly[:, None] * change)
        wave = (special.j0(kr) * sign[:, None] / np.hypot(1, f / 0.7)).astype(np.complex64)
        wave[delay != 0] *= np.exp(-2j * np.pi * f * delay[delay != 0, None])
        noise = np.random.default_rng(block_id).standard_normal((len(kr), 2 * len(f)), np.float32)
        spectra = np.zeros((len(kr), len(frequency)), np.complex64)
        spectra[:, passed] = band * (wave + 0.05 * noise.view(np.complex64))
        return fft.irfft(spectra)[:, None, np.arange(-half, half + 1)]

    def of(station):
        return 1.0 * (pairs.receiver.values == station) - (pairs.source.values == station)

    along = (
        pairs.distance.values,
        path_strength(pairs),
        1 - 2 * of("XX.S03") ** 2,
        0.6 * of("XX.S07"),
    )
    along = [dask.array.from_array(each, 2048) for each in along]
    chunks = along[0].chunks[0], 1, 2 * half + 1
    values = dask.array.map_blocks(
        stacks, *along, new_axis=(1, 2), chunks=chunks, meta=np.empty((0, 0, 0), np.float32)
    )
    pairs["correlation"] = ("pair", "component", "lag"), values
    return pairs.assign_coords(component=["ZZ"], lag=STEP * np.arange(-half, half + 1))


@contextlib.contextmanager
def stage(name, pairs):
    """Prints the time and the peak memory of this process alone."""
    me, done, peaks = psutil.Process(), threading.Event(), []

    def watch():
        while peaks.append(me.memory_info().rss) or not done.wait(0.05):
            pass

    threading.Thread(target=watch, daemon=True).start()
    cpu, wall = time.process_time(), time.perf_counter()
    yield
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    done.set()
    print(
        f"{name:16} CPU {cpu:6.1f} s ({1e3 * cpu / pairs:.3f} ms a pair)  wall {wall:6.1f} s  "
        f"{max(peaks) / 1e9:.2f} GB",
        flush=True,
    )


def process(folder, picking=contextlib.nullcontext):
    stacks = xseis.load(folder / "stacks.nc", lazy=True)
    pairs = stacks.sizes["pair"]
    with stage("station checks", pairs):
        stacks = stacks.seis.correct_stations(stacks.seis.check_stations())
    with stage("ftan and picks", pairs), picking():
        curves = stacks.seis.ftan(PERIODS, screen=False).seis.pick_dispersion()
    with stage("save", pairs):
        curves.seis.save(folder / "curves.nc")
    with stage("eikonal maps", pairs):
        maps = curves.seis.eikonal_maps(spacing=2, velocities="phase")
    with stage("Vs", pairs):
        model = maps.seis.invert_vs(models=MODELS)
    return curves, maps, model


def report(curves, maps, model):
    def rms(found, truth):
        return f"{100 * np.sqrt(np.nanmean((found / truth - 1) ** 2)):.2f}% rms"

    plain, change = slownesses(PERIODS)
    picks = curves.phase_velocity.values[:, 0]
    truth = 1 / (plain + path_strength(curves)[:, None] * change)
    print(f"picks: {np.isfinite(picks).mean():.1%} made, {rms(picks, truth)}")
    nodes = np.meshgrid(maps.latitude, maps.longitude, indexing="ij")
    anomaly = strength(nodes, nodes)
    truth = 1 / (plain[:, None, None] + anomaly * change[:, None, None])
    print("maps:", rms(maps.phase_velocity.values[0], truth))
    vs = model.vs.sel(depth=slice(0.3, 4)).transpose("depth", ...)
    truth = true_vs(vs.depth.values[:, None, None], anomaly)
    lateral = (
        each / np.nanmean(each + 0 * vs.values, (1, 2), keepdims=True)
        for each in (vs.values, truth)
    )
    print(
        f"Vs from 0.3 to 4 km, at {int(vs[0].count())} nodes: {rms(vs.values, truth)};",
        f"{rms(*lateral)} without each depth's mean",
    )


def on_cluster(folder):
    from distributed import Client, LocalCluster

    @contextlib.contextmanager
    def killing():
        def kill_a_busy_worker():
            seen = Counter()  # the pieces that only survey the pairs are soon done
            while not killed and not over.wait(0.05):
                for address, keys in client.processing().items():
                    seen.update(own := [key for key in keys if "xseis-piece-" in str(key)])
                    if any(seen[key] > 8 for key in own) and not killed:
                        psutil.Process(processes[address]).kill()
                        killed.append(address)

        over, killed, processes = threading.Event(), [], client.run(os.getpid)
        threading.Thread(target=kill_a_busy_worker, daemon=True).start()
        yield
        over.set()
        assert killed, "picking ended before a worker could be killed"
        print("killed the worker at", *killed)

    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    local["worker_dashboard_address"] = "127.0.0.1:0"
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        return process(folder, killing)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stations", type=int)
    parser.add_argument("--cluster", action="store_true")
    options = parser.parse_args()
    simulate(8).compute().seis.ftan(PERIODS, screen=False).seis.pick_dispersion()  # loads kernels
    with tempfile.TemporaryDirectory() as name:
        folder, pairs = Path(name), options.stations * (options.stations - 1) // 2
        with stage("simulation", pairs):
            size = simulate(options.stations).seis.save(folder / "stacks.nc").stat().st_size
        print(f"{pairs:,} stacks, {size / 1e9:.2f} GB on disk")
        report(*(results := process(folder)))
        if options.cluster:
            for ours, theirs in zip(results, on_cluster(folder), strict=True):
                xr.testing.assert_equal(ours, theirs)
            print("The cluster gave the same curves, maps and Vs, bit for bit.")


if __name__ == "__main__":
    main()
