"""The demonstrations of earthquake location and local earthquake tomography."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

import xseis
from xseis.core import EventStatus, PickStatus, to_local

from ._figures import Figure, page
from ._study import Study


def simulated(folder: Path) -> None:
    from xseis.synthetic import fault_zone_picks

    print(
        "These data are simulated: 300 earthquakes at 30 stations, with a basin and a fast block."
    )
    study = Study(folder, "Simulated data")
    truth = fault_zone_picks(300, 30, 9000, (160, 110), np.random.default_rng(0))
    polat = xseis.named_model("polat")
    picks = truth.seis.predict_travel_times(_crust(polat, truth), noise=0.05)
    picks = picks.drop_vars(["event_latitude", "event_longitude", "event_depth"])
    guess = xseis.profile([0, 40], [5.5, 7.2], [3.2, 4.1])

    located = picks.seis.locate(guess).seis.select_events(min_picks=12, max_gap=200, max_rms=0.9)
    study.keep(
        "located",
        located,
        f"in a guessed model; left out: {EventStatus.summary(located.event_status)}",
    )
    study.draw("located", _locations(located))
    best = study.keep("best_1d", located.seis.invert_1d(guess, iterations=4), "the best profile")
    compared = located.seis.compare_models(guess, best, names=("guess", "best 1-D"))
    before, after = compared.rms.median("event").values
    study.keep("comparison", compared, f"the median rms falls from {before:.3f} to {after:.3f} s")
    study.draw("best_1d", _one_dimension(best, compared))

    result = _tomography(study, located.seis.invert_travel_times(best, (10, 4), iterations=3))
    study.draw("tomography", _slices(result, (3, 10), [(40.2, 28.4), (41.0, 28.6)]))
    miss = abs(result.event_depth - truth.event_depth).median().item()
    study.say(f"the depths are {miss:.2f} km from the truth (median)")

    board = result.seis.recover_checkerboard(35)
    level = board.seis.depth_slice(5)
    score = xr.corr(level.vp_anomaly.where(level.p_ray_count >= 5), level.true_vp_anomaly).item()
    study.keep("checkerboard", board, f"r = {score:.2f} at 5 km, where the rays are")
    halves = study.keep("odd_even", result.seis.odd_even(), "each half of the events on its own")
    study.draw("resolution", _resolution(level, halves.seis.depth_slice(5)))


def merapi(folder: Path) -> None:
    print(xseis.datasets.describe("lotos-merapi"))
    study = Study(folder, "Central Java; picks from Koulakov's LOTOS example")
    picks, start = (xseis.datasets.load("lotos-merapi", part) for part in ("picks", "model"))
    located = study.keep("located", picks.seis.locate(start), f"{picks.sizes['event']} events")
    study.draw("located", _locations(located))
    result = _tomography(study, picks.seis.invert_travel_times(start))
    study.draw("tomography", _slices(result, (10, 25), [(-9.6, 110.2), (-6.4, 110.8)]))


def _crust(profile: xr.Dataset, picks: xr.Dataset) -> xr.Dataset:
    """The profile, with a slow basin under the sea and a fast block to the south-east."""
    axes = {
        name: np.linspace(ends.min() - 0.2, ends.max() + 0.2, 50)
        for name in ("latitude", "longitude")
        for ends in [picks[f"station_{name}"].values]
    }
    model = profile[["vp", "vs"]].interp(depth=np.arange(-1.0, 50)).assign_coords(axes)
    centre = axes["latitude"].mean(), axes["longitude"].mean()
    east, north = (
        xr.DataArray(km, axes)
        for km in to_local(axes["latitude"][:, None], axes["longitude"], centre)
    )
    basin = np.exp(-(((east + 16) / 30) ** 2) - ((north - 9) / 14) ** 2 - (model.depth / 8) ** 2)
    block = np.exp(
        -(((east - 35) / 22) ** 2) - ((north + 15) / 16) ** 2 - ((model.depth - 9) / 9) ** 2
    )
    ratio = 1 - 0.12 * basin + 0.07 * block
    return model.assign(vp=model.vp * ratio, vs=model.vs * (ratio - 0.03 * basin)).assign_coords(
        datum="sea level"
    )


def _tomography(study: Study, result: xr.Dataset) -> xr.Dataset:
    study.keep("tomography", result, f"picks left out: {PickStatus.summary(result.status)}")
    table = ["mean_abs_residual", "residual_reduction", "picks_used"]
    print(
        result.reset_coords(table)[table].reset_coords(drop=True).to_dataframe().unstack().round(3)
    )
    result.seis.write_catalog(study.folder / "catalogue.csv")
    return result


def _locations(picks: xr.Dataset) -> Figure:
    figure, (left, right) = page(1, 2, 6.5, 4.8)
    picks.seis.plot(left)
    picks.seis.plot(right, variable="residual")
    right.set_ylim(np.nanpercentile(picks.residual, [0.5, 99.5]) * 1.5)
    return figure


def _one_dimension(best: xr.Dataset, compared: xr.Dataset) -> Figure:
    figure, axes = page(1, 3, 5, 4.5)
    best.seis.plot(axes[0])
    compared.seis.plot(axes[1])
    compared.seis.plot(axes[2], variable="epicentres")
    return figure


def _slices(result: xr.Dataset, depths: Sequence[float], line: list[tuple[float, float]]) -> Figure:
    figure, axes = page(2, len(depths) + 2, 5.2, 4)
    section = result.seis.section(*line)
    near = {
        axis: slice(float(stations.min()) - 0.4, float(stations.max()) + 0.4)
        for axis in ("latitude", "longitude")
        for stations in [result[f"station_{axis}"]]
    }
    result = result.sel(near)
    for row, name in zip(axes.reshape(2, -1), ("vp_anomaly", "vs_anomaly"), strict=True):
        for ax, depth in zip(row, depths, strict=False):
            result.seis.depth_slice(depth).seis.plot(ax, variable=name)
        row[0].plot(*np.transpose(line)[::-1], color="black", linewidth=0.8)
        section.seis.plot(row[-2], variable=name)
    result.seis.depth_slice(depths[0]).seis.plot(axes[len(depths) + 1], variable="vp_vs")
    result.seis.plot(axes[-1], variable="mean_abs_residual")
    return figure


def _resolution(board: xr.Dataset, halves: xr.Dataset) -> Figure:
    figure, axes = page(2, 2, 5.8, 4)
    for ax, name in zip(axes, ("true_vp_anomaly", "vp_anomaly"), strict=False):
        board.seis.plot(ax, variable=name, limits=(-5, 5), events=False)
    for ax, half in zip(axes[2:], halves.half.values, strict=True):
        halves.sel(half=half).seis.plot(ax, limits=(-8, 8))
        ax.set_title(f"{half.title()} events, {ax.get_title()}")
    return figure
