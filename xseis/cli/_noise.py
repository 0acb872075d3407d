"""The demonstrations of noise tomography."""

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import xseis
from xseis.core import DispersionStatus, has_fault, name_faults

from . import _figures, _scores
from ._assistant import Job, assistant
from ._study import Study

_HOURS, _RATE = 24, 2.5
_PERIODS = np.geomspace(1.5, 6, 11).round(2)


def simulated(folder: Path) -> None:
    print(
        "These data are simulated: a day of noise on 62 stations, over a basin and a fault block."
    )
    study = Study(folder, "Simulated data")
    with assistant(meanwhile=_rehearse) as aside:
        _from_waveforms(study, aside)


def feidong(folder: Path) -> None:
    print(xseis.datasets.describe("feidong"))
    study = Study(folder, "Feidong array; correlations by Yang, Zhang, Yao et al. (2022)")
    with assistant() as aside:
        _image(study, aside, xseis.datasets.load("feidong"), np.geomspace(1.2, 4, 12).round(2))


def _from_waveforms(study: Study, aside: Callable[[Job], Any]) -> None:
    from xseis import synthetic

    folder, rng = study.folder, np.random.default_rng(0)
    stations = synthetic.station_positions(rng)
    motion = synthetic.diffuse_noise(synthetic.crust_at, stations, 3600 * _HOURS, _RATE, rng)
    faults = synthetic.plant_faults(motion, _RATE)
    archive, inventory = synthetic.write_archive(motion, stations, _RATE, folder, rng)
    del motion
    study.say("waveforms/, stations.xml: miniSEED in counts, with earthquakes and gaps")
    study.say(f"unknown to the metadata, {faults}")

    windows = _windows(archive, inventory)
    study.keep("windows", windows, f"{_HOURS} windows of an hour, filtered, clipped and whitened")
    aside(study.drawing(_figures.windows, "windows"))
    with xseis.load(folder / "windows.nc", lazy=True) as saved:
        correlations = saved.seis.correlate(max_lag=100).seis.rotate()
    maps, model = _image(study, aside, correlations, _PERIODS, spacing=6.5)

    truth = synthetic.crust_at(model.depth, model.latitude, model.longitude)
    study.keep("true_vs", truth, "the true model on the same nodes")
    study.draw("vs_against_truth", _figures.comparison(model, synthetic.crust_at, maps))
    print(_scores.against_truth(maps, model, synthetic.crust_at, stations))


def _windows(archive: Path, inventory: Path) -> xr.Dataset:
    return (
        xseis.open_waveforms(archive, inventory=inventory, window="1h")
        .seis.bandpass(0.05, 1.1)
        .seis.reject_transients(ratio=1.8)
        .seis.clip(3.5)
        .seis.whiten(0.08, 0.9)
    )


def _image(
    study: Study,
    aside: Callable[[Job], Any],
    correlations: xr.Dataset,
    periods: np.ndarray,
    spacing: float | None = None,
) -> tuple[xr.Dataset, xr.Dataset]:
    """From stacked correlations to the maps and the model."""
    pairs, components = correlations.sizes["pair"], correlations.sizes["component"]
    correlations = study.keep(
        "correlations", correlations, f"{pairs:,} pairs x {components} component(s)"
    )
    band = {"shortest": periods[0], "longest": periods[-1]}
    aside(study.drawing(_figures.correlations, "correlations", **band))

    checks = correlations.seis.check_stations()
    faulty = name_faults(checks, has_fault(checks))
    checks = study.keep("stations", checks, f"faulty: {faulty or 'none'}")
    aside(study.drawing(_figures.stations, "stations"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xseis.XseisWarning)  # it names the same stations
        correlations = correlations.seis.correct_stations(checks)

    grid = study.keep(
        "ftan", correlations.seis.ftan(periods), f"{periods[0]:g} to {periods[-1]:g} s"
    )
    curves = grid.seis.pick_dispersion()
    picked, dropped = int(curves.phase_velocity.count()), DispersionStatus.summary(curves.status)
    study.keep("dispersion", curves, f"{picked:,} phase velocities; left out: {dropped}")
    aside(study.drawing(_figures.grids, "ftan", "dispersion"))
    aside(study.drawing(_figures.curves, "dispersion"))

    maps = curves.seis.invert_maps(spacing)
    before, after = (
        float(np.abs(maps[name]).median()) for name in ("phase_start_residual", "phase_residual")
    )
    study.keep("maps", maps, f"the median phase residual falls from {before:.2f} to {after:.2f} s")
    aside(study.drawing(_figures.maps, "maps"))

    few = curves.isel(period=slice(1, None, 4))
    scores = few.seis.split("fit").seis.invert_maps(spacing).seis.score(few.seis.split("test"))
    study.keep("left_out", scores, "maps from four fifths of the paths, scored on the rest")

    model = maps.seis.invert_vs(min_rays=5)
    nodes, misfit = int(model.misfit.count()), float(model.misfit.median())
    study.keep("vs", model, f"{nodes} profiles, which fit their curves to {misfit:.1%} (median)")
    aside(study.drawing(_figures.model, "vs", "maps"))
    return maps, model


def _rehearse() -> xr.Dataset:
    """The simulated study in miniature, so that its kernels are compiled before they are needed."""
    from xseis import synthetic, traveltime

    rng = np.random.default_rng(0)
    stations = synthetic.station_positions(rng)[::20]
    grid = traveltime.Grid.covering(stations, (10, 10))
    even = np.ones(grid.shape)  # the study is compiling the eikonal solver itself by now
    rays = traveltime.trace_rays(grid, even, stations[0], stations[1:2].copy())
    traveltime.integrate(grid, even, rays)
    motion = rng.standard_normal((len(stations), 3, round(3 * 3600 * _RATE)), np.float32)
    with tempfile.TemporaryDirectory() as folder:
        windows = _windows(*synthetic.write_archive(motion, stations, _RATE, Path(folder), rng))
        stacks = windows.compute().seis.correlate(100).seis.rotate()
    stacks.seis.ftan(_PERIODS).seis.pick_dispersion()
    column = synthetic.crust_at(np.arange(30.0), *stations[:1, 1:].T).squeeze()
    return column.seis.predict_dispersion(_PERIODS).seis.invert_vs(models=200)
