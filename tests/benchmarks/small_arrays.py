"""The accuracy of `spac` and `vs30`, on simulated sites and on a real one.

python tests/benchmarks/small_arrays.py [simulated] [wghs] [frames]
"""

import contextlib
import sys
import tempfile
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.remove(str(Path(__file__).parent))  # benchmarks have the names of the tests' folders

import numpy as np
import pandas as pd
from small import sites, test_frames

import xseis

PREPARED = {
    "raw": lambda windows: windows,
    "whitened": lambda windows: windows.seis.whiten(1, 22),
    "smoothly whitened": lambda windows: windows.seis.whiten(1, 22, smoothing=0.5),
}
#: How narrowly the sources are focused, each station's own noise, and its drift.
FIELDS = [(0, 0.3, 0), (2, 0.3, 1), (6, 0.6, 0)]


def simulated():
    frequency, rows, misses = np.geomspace(1.2, 20, 30), [], []
    for seed, (row, column) in enumerate(np.ndindex(len(sites.ARRAYS), len(FIELDS)), 1000):
        (name, places), (focus, noise, gains) = [*sites.ARRAYS.items()][row], FIELDS[column]
        soil = sites.random_soil(np.random.default_rng(seed))
        windows = sites.windows(places, soil, seed=seed, focus=focus, noise=noise, gains=gains)
        correlations = [*PREPARED.values()][(row + column) % 3](windows).seis.correlate(8)
        curve, length = correlations.seis.spac(1 / frequency), correlations.distance.values
        for wave in curve.wave.values:
            one, truth = curve.sel(wave=wave), sites.velocity(soil, wave, frequency)
            within = (truth / frequency > length.min()) & (truth / frequency < 3 * length.max())
            own = {"miss": abs(one.phase_velocity / truth - 1), "within": within}
            own |= {"error": one.phase_velocity_error / truth, "array": name, "wave": wave}
            rows.append(pd.DataFrame(own))
        site = curve.seis.invert_vs(models=3000).seis.vs30()
        truth = xseis.layers(*soil).seis.vs30().vs30.item()
        misses.append([site.vs30.item() / truth - 1, site.vs30_error.item() / truth])
    for key, own in pd.concat(rows).groupby(["array", "wave"]):
        kept = own.dropna()
        print(
            f"{key[0]}, {key[1]}: measured {own.miss[own.within].notna().mean():.0%}, median miss "
            f"{kept.miss.median():.1%}, 95% within {kept.miss.quantile(0.95):.1%}, within two "
            f"errors {(kept.miss < 2 * kept.error).mean():.0%}"
        )
    miss, error = np.transpose(misses)
    print(
        f"Vs30: mean miss {miss.mean():.1%}, rms {np.sqrt(np.mean(miss**2)):.1%}, worst "
        f"{abs(miss).max():.1%}, stated {np.median(error):.1%}"
    )


def wghs():
    theirs = xseis.datasets.load("wghs", "dispersion").sel(period=slice(1 / 15, 1 / 3))
    for window, max_lag in ((20, 2), (60, 5), (300, 10)):
        windows = xseis.datasets.load("wghs", window=window).compute()
        peaks = windows.seis.hv_ratio().peak_frequency.values
        print(f"{window} s: H/V peaks at {peaks.min():.2f} to {peaks.max():.2f} Hz")
        for name, prepare in PREPARED.items():
            curve = prepare(windows).seis.correlate(max_lag).seis.spac(theirs.period)
            miss = abs(curve.phase_velocity / theirs.phase_velocity - 1).fillna(1)
            model = curve.sel(wave=["rayleigh"]).seis.invert_vs()
            love = curve.phase_velocity / model.seis.predict(curve).phase_velocity - 1
            alone, both = model.seis.vs30(), curve.seis.invert_vs().seis.vs30()
            print(
                f"  {name}: {(miss < 0.1).sum().item()} of 13 within 10%, median "
                f"{miss.median().item():.1%}; Vs30 {1000 * alone.vs30.item():.0f} ± "
                f"{1000 * alone.vs30_error.item():.0f} m/s, with Love waves "
                f"{1000 * both.vs30.item():.0f}, which are up to "
                f"{abs(love.sel(wave='love')).max().item():.0%} off the Rayleigh waves' model"
            )


def frames():
    """An array 1.2 km wide at several latitudes: x and y against degrees."""
    for latitude in (1, 20, 40.7, 65):
        test_frames.CENTRE = f"+proj=aeqd +lat_0={latitude} +lon_0=30.2 +datum=WGS84"
        found = {}
        for way in test_frames.WAYS:
            located = test_frames.picks(way).seis.locate(test_frames.ROCK)
            maps = test_frames.curves(way).seis.invert_maps()
            place = test_frames.centred(located, way, "event_")
            found[way] = place, located.event_depth.values, maps.phase_velocity.values
        for way in ("utm", "local"):
            (place, depth, speed), (place_0, depth_0, speed_0) = found[way], found["degrees"]
            same = speed.shape == speed_0.shape
            print(
                f"{latitude}°, {way}: epicentres {np.hypot(*(place - place_0)).max():.3f} m, "
                f"depths {abs(depth / depth_0 - 1).max():.3%}, maps "
                + (f"{np.nanmax(abs(speed / speed_0 - 1)):.3%}" if same else "on another grid")
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", xseis.XseisWarning)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for part in sys.argv[1:] or ("simulated", "wghs", "frames"):
            globals()[part]()
