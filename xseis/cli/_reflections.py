"""The demonstration of reflections: the method of Taylor et al. (2016), on simulated noise."""

from pathlib import Path

import numpy as np
import xarray as xr

import xseis
from xseis.plot import legend

from ._figures import Figure, page
from ._study import Study

_HOURS, _RATE, _MAX_LAG = 24, 5.0, 20
_PAPER_BAND, _WIDE_BAND = (0.2, 0.4), (0.2, 1.5)
#: The depth in km at which the paper predicts PmP.
_EXPECTED = 39
_TRUTH = {"color": "#1f5fa8", "linewidth": 1.2, "drawstyle": "steps-mid", "label": "True Moho"}


def run(folder: Path) -> None:
    from xseis.synthetic import rising_noise, station_line, write_archive

    print("These data are simulated: a day of noise on a line of stations, over a 5 km Moho step.")
    study = Study(folder, "Simulated data")
    rng = np.random.default_rng(0)
    karahan = xseis.named_model("karahan")
    stations, moho = station_line(rng)
    motion = rising_noise(karahan, moho, 3600 * _HOURS, _RATE, rng)
    archive, inventory = write_archive(motion, stations, _RATE, folder, rng)
    study.say("waveforms/, stations.xml: miniSEED in counts, with earthquakes and gaps")

    windows = xseis.open_waveforms(archive, inventory, window="1h", channels="MHZ")
    windows = windows.seis.bandpass(0.05, 2)
    hourly = windows.seis.autocorrelate(_MAX_LAG, every="1h").seis.reflection_profile()
    hourly = study.keep("autocorrelations", hourly, f"{len(stations)} stations x {_HOURS} hours")

    # Without the mantle, a Moho deeper than the model's own is still reached through crust.
    crust = karahan.isel(layer=slice(-1))
    predicted = crust.seis.two_way_time(_EXPECTED).two_way_time
    narrow, wide = (hourly.seis.bandpass(*band) for band in (_PAPER_BAND, _WIDE_BAND))
    narrow_picks, picks = (
        each.seis.pick_reflector(predicted, tolerance=1.5, polarity="negative", model=crust)
        for each in (narrow, wide)
    )
    study.keep("moho", picks, f"{int(picks.depth.count())} picks near {predicted.item():.2f} s")
    section = wide.seis.stack().seis.to_depth(crust)
    study.keep("section", section, f"the profile down to {section.depth.max().item():.0f} km")

    study.draw("stations", _stations(picks))
    study.draw("profiles", _profiles((narrow, wide), (narrow_picks, picks), predicted.item()))
    study.draw("moho", _moho(section, picks, moho))
    amplitude = windows.seis.autocorrelate(_MAX_LAG, "amplitude", every="1h")
    study.draw("methods", _methods(wide, amplitude.seis.bandpass(*_WIDE_BAND)))

    print(f"Against the simulation's truth, a step of {np.ptp(moho):g} km:")
    for band, found in ((_PAPER_BAND, narrow_picks), (_WIDE_BAND, picks)):
        depth = found.depth.sel(component="Z")
        step = depth[moho == moho.max()].mean() - depth[moho == moho.min()].mean()
        print(
            f"  {_hertz(band)}: a step of {step:.2f} km; depths are off by "
            f"{(depth - moho).mean():+.2f} km on average, and {abs(depth - moho).max():.2f} at most"
        )


def _stations(picks: xr.Dataset) -> Figure:
    figure, (ax,) = page(1, 1, 5, 6)
    depth = picks.depth.sel(component="Z")
    dots = ax.scatter(picks.longitude, picks.latitude, 90, depth, marker="^", edgecolors="black")
    for station in picks.station:
        ax.annotate(f"    {station.item()}", (station.longitude, station.latitude), va="center")
    ax.set_aspect(1 / np.cos(np.radians(picks.latitude.mean().item())), "datalim")
    ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    figure.colorbar(dots, label="Picked Moho depth (km)")
    return figure


def _profiles(
    profiles: tuple[xr.Dataset, ...], picks: tuple[xr.Dataset, ...], predicted: float
) -> Figure:
    figure, axes = page(1, 2, 6.5, 6.5)
    for ax, profile, found, band in zip(
        axes, profiles, picks, (_PAPER_BAND, _WIDE_BAND), strict=True
    ):
        profile.seis.plot(ax, picks=found)
        ax.axhline(predicted, color="red", linestyle="--", label=f"PmP from {_EXPECTED} km")
        ax.set_title(_hertz(band))
        legend(ax)
    return figure


def _moho(section: xr.Dataset, picks: xr.Dataset, truth: np.ndarray) -> Figure:
    figure, (left, right) = page(1, 2, 6.5, 6.5)
    section.seis.plot(left, picks=picks).set_title(_hertz(_WIDE_BAND))
    picks.seis.plot(right).set_title("Moho, and its range for velocities within ±5%")
    for ax in (left, right):
        ax.plot(picks.profile_distance, truth, **_TRUTH)
        legend(ax)
    return figure


def _methods(phase: xr.Dataset, amplitude: xr.Dataset) -> Figure:
    figure, axes = page(1, 2, 6.5, 5.5)
    for ax, hourly, name in zip(axes, (phase, amplitude), ("Phase", "Amplitude"), strict=True):
        hourly.isel(station=0).seis.plot(ax)
        ax.set_title(f"{name} autocorrelation by the hour, {ax.get_title()}")
    return figure


def _hertz(band: tuple[float, float]) -> str:
    return f"{band[0]:g} to {band[1]:g} Hz"
