"""One small example of every product, made by the public chain."""

import functools

import analytic
import numpy as np
import obspy
import surveys
from earthquakes import networks

import xseis


@functools.cache
def examples():
    latitude, longitude = surveys.scattered(6, 90)
    coordinates = surveys.pairs(latitude, longitude)
    exact = analytic.correlations(
        analytic.CRUST, coordinates["distance"][1], (0.05, 1.5), max_lag=80
    )
    grid = exact.assign_coords(coordinates).seis.ftan([2, 3, 4, 5])
    curves = grid.seis.pick_dispersion()
    maps = curves.seis.invert_maps(spacing=45)
    layers = xseis.layers(*analytic.CRUST)

    rng = np.random.default_rng(0)
    headers = [
        {"network": "XX", "station": name, "channel": f"BH{axis}"}
        for name in "ABC"
        for axis in "ZNE"
    ]
    stream = obspy.Stream([obspy.Trace(rng.normal(size=1800), header) for header in headers])
    windows = xseis.open_waveforms(stream, window=600)
    windows.latitude.values[:], windows.longitude.values[:] = latitude[:3], longitude[:3]
    model = maps.seis.invert_vs(models=150)
    node = model.isel(latitude=1, longitude=1)
    ends = [(model.latitude.values[i], model.longitude.values[i]) for i in (0, -1)]
    events, stations = networks.scattered(12, 40, (2, 15), 1), networks.scattered(7, 50, (-1, 0), 2)
    picks = networks.picks(events, stations, networks.uniform(), noise=0.03)
    rock = xseis.layers([0], [6], [3.5])
    tomography = picks.seis.invert_travel_times(rock, (15, 6), 1, smoothing=2, angles=[0])
    return {
        "picks": picks.seis.locate(rock),
        "relocations": picks.seis.compare_models(rock, tomography),
        "best profile": picks.seis.invert_1d(rock, iterations=1),
        "tomography": tomography,
        "tomography section": tomography.seis.section((40.55, 29.4), (40.85, 29.6)),
        "windows": windows,
        "correlations": windows.seis.correlate(20).seis.rotate(),
        "stacks": windows.seis.correlate(20, every=600),
        "grid": grid,
        "curves": curves,
        "curve": curves.seis.average(),
        "maps": maps,
        "model": model,
        "section": model.seis.section(*ends),
        "ensemble": node.seis.ensemble(),
        "depth resolution": node.seis.depth_resolution(),
        "fitted layers": curves.seis.average().seis.invert_layers(layers),
        "anisotropy": curves.seis.anisotropy(),
        "trade-off": maps.sel(period=[3]).seis.trade_off([1, 100, 1e4]),
        "checkerboard": maps.seis.checkerboard(),
        "layers": layers,
        "profile": xseis.profile([0, 5, 5, 30], [4, 5, 6, 7], [2, 3, 3.5, 4]),
        "kernels": layers.seis.sensitivity([2, 5, 10]),
    }


NAMES = (
    "picks",
    "relocations",
    "best profile",
    "tomography",
    "tomography section",
    "windows",
    "correlations",
    "stacks",
    "grid",
    "curves",
    "curve",
    "maps",
    "model",
    "section",
    "ensemble",
    "depth resolution",
    "fitted layers",
    "anisotropy",
    "trade-off",
    "checkerboard",
    "layers",
    "profile",
    "kernels",
)
