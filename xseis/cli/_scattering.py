"""The demonstration of scattering tomography: Figs 4 to 6 of Rost et al. (2021), simulated."""

from pathlib import Path

import numpy as np
import xarray as xr

import xseis
from xseis.core import KM_PER_DEGREE
from xseis.plot import legend

from ._figures import Figure, page
from ._study import Study

_EVENTS, _GAUSS, _NOISE, _ITERATIONS = 6, 2.5, 0.01, 12
#: The Moho's depth in km, south and north of a step beneath the middle of the array.
_MOHO = (30.0, 36.0)
#: Vp, Vs and density.
_CRUST, _MANTLE = (6.3, 3.6, 2.8), (8.0, 4.5, 3.3)
#: Degrees east of the array's middle at which the sections run.
_PROFILES = (-0.08, 0.08)


def run(folder: Path) -> None:
    from xseis.synthetic import blank_records

    print("These data are simulated: receiver functions on 24 stations, over a 6 km Moho step.")
    study = Study(folder, "Simulated data")
    rng = np.random.default_rng(0)
    crust = xseis.layers([], *np.transpose([_CRUST]))
    blank = blank_records(_EVENTS, np.arange(-10, 160) / 5, rng)
    rfs = _recorded(blank)
    rfs["waveform"].values += _NOISE * rng.standard_normal(rfs.waveform.shape)
    study.keep("receiver_functions", rfs, f"{rfs.sizes['record']} records of {_EVENTS} events")

    image = rfs.seis.invert_scattering(crust, max_depth=56, margin=16, iterations=_ITERATIONS)
    study.keep("image", image, f"it explains {image.variance_reduction.item():.0%} of the data")
    test = rfs.seis.recover_scattering(
        crust, grid=image, noise=_NOISE, damping=image.damping.item(), iterations=_ITERATIONS
    )
    study.keep("recovery", test, "a fast and a slow layer that end, on the same records")
    filtered = study.keep("filtered", image.seis.wiener_filter(test), "the image, Wiener filtered")

    truth = test[["true_dvp", "true_dvs"]].rename(true_dvp="dvp", true_dvs="dvs")
    synthetics = truth.seis.predict_scattering(rfs, crust)
    study.draw("data", _data(rfs, truth, synthetics, rng))
    study.draw("recovery", _recovery(test))
    study.draw("sections", _sections(filtered))

    print("Against the simulation's truth, the sharpest rise of Vs:")
    dvs = filtered.dvs.where(filtered.resolved)
    for side, rows, true in zip(("south", "north"), (dvs.y < -10, dvs.y > 10), _MOHO, strict=True):
        found = float(dvs.where(rows).mean(["x", "y"]).diff("depth").idxmax()) - 1
        print(f"  in the {side} at {found:g} km; the Moho is at {true:g} km")


def _recorded(blank: xr.Dataset) -> xr.Dataset:
    """For each record, the exact response of the flat Moho at which its Ps is converted."""
    from xseis.synthetic import ORIGIN

    nothing = xseis.perturbations([1, 3], [0, 5], [0, 5], ORIGIN)
    south, north = (
        nothing.seis.predict_scattering(
            blank,
            xseis.layers([depth], *np.transpose([_CRUST, _MANTLE])),
            _GAUSS,
            "known",
            include="background",
        )
        for depth in _MOHO
    )
    offset = np.mean(_MOHO) * np.tan(np.arcsin(blank.slowness * _CRUST[1]))
    y = KM_PER_DEGREE * (blank.latitude - ORIGIN[0]) + offset * np.cos(
        np.radians(blank.back_azimuth)
    )
    return south.where(y < 0, north)


def _data(
    rfs: xr.Dataset, truth: xr.Dataset, synthetics: xr.Dataset, rng: np.random.Generator
) -> Figure:
    figure, axes = page(2, 2, 6.5, 5)
    truth.seis.plot(axes[1], variable="dvp").set_title("(b) The recovery test's model")
    noisy = synthetics + _NOISE * rng.standard_normal(synthetics.waveform.shape)
    panels = (
        (axes[0], rfs, "Z", "(a) Z of one event, with the direct P muted"),
        (axes[2], synthetics, "Z", "(c) Z of that event through the model"),
        (axes[3], noisy, "T", "(d) T, with noise"),
    )
    for ax, records, component, heading in panels:
        event = records.isel(record=records.event == records.event[0])
        event.seis.mute(2.5).sel(component=component).seis.plot(ax).set_title(heading)
    return figure


def _recovery(test: xr.Dataset) -> Figure:
    figure, axes = page(3, 2, 6, 3.6)
    panels = (
        (test, "true_dvp", 0.5, "(a) True Vp"),
        (test, "dvp", 0.5, "(b) Recovered Vp"),
        (test, "true_dvs", 0.3, "(c) True Vs"),
        (test, "dvs", 0.3, "(d) Recovered Vs"),
        (test, "ddensity", 0.3, "(e) Cross-talk into density"),
        (test.seis.wiener_filter(), "dvp", 0.5, "(f) Vp, Wiener filtered; grey is unresolved"),
    )
    for ax, (volume, name, limit, heading) in zip(axes, panels, strict=True):
        middle = volume.sel(x=0, method="nearest")
        middle.seis.plot(ax, variable=name, limits=(-limit, limit), masked=ax is axes[-1])
        ax.set_title(heading)
    return figure


def _sections(image: xr.Dataset) -> Figure:
    figure, axes = page(2, 2, 6.5, 4.2)
    latitude, longitude = image.origin_latitude.item(), image.origin_longitude.item()
    for row, shift in zip(axes.reshape(2, 2), _PROFILES, strict=True):
        section = image.seis.section(
            (latitude - 0.4, longitude + shift), (latitude + 0.4, longitude + shift)
        )
        moho = np.where(section.section_latitude < latitude, *_MOHO)
        for ax, name in zip(row, ("dvp", "dvs"), strict=True):
            section.seis.plot(ax, variable=name)
            ax.plot(section.distance, moho, "k--", linewidth=1, label="True Moho")
            legend(ax)
    return figure
