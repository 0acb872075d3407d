"""The demonstration of anisotropy, and of what maps resolve."""

from pathlib import Path

import numpy as np
import xarray as xr

from ._figures import Figure, page
from ._study import Study

_PERIODS = np.arange(1.5, 10.5, 0.5)
#: At the shortest and the longest period: the share of 2θ anisotropy, and its fast direction.
_STRENGTH, _FAST_AXIS = (0.01, 0.03), (90.0, 55.0)
_NOISE = 0.01


def run(folder: Path) -> None:
    from xseis import synthetic

    print("These data are simulated: phase velocities through an anisotropic crust and a basin.")
    study = Study(folder, "Simulated data")
    rng = np.random.default_rng(0)
    strength, axis = (
        xr.DataArray(np.linspace(*ends, len(_PERIODS)), {"period": _PERIODS})
        for ends in (_STRENGTH, _FAST_AXIS)
    )
    curves = synthetic.path_curves(synthetic.crust_at, synthetic.station_positions(rng), _PERIODS)
    curves = curves.sel(wave=["rayleigh"])
    factor = 1 + strength * np.cos(2 * np.radians(curves.azimuth - axis))
    noise = 1 + _NOISE * rng.standard_normal(curves.phase_velocity.shape)
    curves["phase_velocity"].values *= noise * factor.transpose("pair", ...).values[:, None]
    study.keep("dispersion", curves, f"{curves.sizes['pair']:,} paths, with {_NOISE:.0%} noise")

    maps = study.keep("maps", curves.seis.invert_maps(spacing=5), "isotropic phase velocity")
    fits = {
        "as measured": study.keep("anisotropy_raw", curves.seis.anisotropy(), "the paper's fit"),
        "less the maps": study.keep(
            "anisotropy", curves.seis.anisotropy(maps=maps), "the fit without the maps' prediction"
        ),
    }
    study.draw("azimuths", _azimuths(fits))
    study.draw("anisotropy", _against_period(fits, strength))

    one = maps.sel(period=[4.0])
    tests = {
        "checkerboard": one.seis.checkerboard(),
        "spike": one.seis.spike(float(one.latitude.median()), float(one.longitude.median())),
        "trade_off": maps.sel(period=[2.0, 4.0, 8.0]).seis.trade_off(),
    }
    for name, product in tests.items():
        study.keep(name, product, "on the same paths")
    study.draw("resolution", _resolution(one, tests))

    print("Against the simulation's truth, rms over the periods:")
    for name, fit in fits.items():
        size = fit.amplitude_2 / fit.isotropic_velocity - strength
        turn = (fit.fast_axis_2 - axis + 90) % 180 - 90
        size, turn = (np.sqrt((error**2).mean()) for error in (size, turn))
        print(f"  {name}: 2θ term off by {size:.2%} of the velocity, its direction by {turn:.1f}°")


def _azimuths(fits: dict[str, xr.Dataset]) -> Figure:
    figure, axes = page(2, 4, 4.4, 3.8)
    panels = ((name, fit, period) for name, fit in fits.items() for period in (2, 4, 6, 8))
    for ax, (name, fit, period) in zip(axes, panels, strict=True):
        fit.sel(period=period).seis.plot(ax).set_title(f"{period} s, {name}")
    return figure


def _against_period(fits: dict[str, xr.Dataset], strength: xr.DataArray) -> Figure:
    figure, axes = page(1, 2, 6, 4.5)
    for ax, (name, fit) in zip(axes, fits.items(), strict=True):
        ax.plot(strength.period, 100 * strength, color="0.6", label="True")
        fit.seis.plot(ax).set_title(f"Fast directions (north is up), {name}")
    return figure


def _resolution(maps: xr.Dataset, tests: dict[str, xr.Dataset]) -> Figure:
    figure, axes = page(2, 4, 4.2, 4.6)
    for ax, name in zip(axes[:4], np.repeat(["checkerboard", "spike"], 2), strict=True):
        true = tests[name].true_phase_velocity
        shown = "phase_velocity" if ax in axes[1::2] else true.name
        tests[name].seis.plot(ax, variable=shown, limits=(float(true.min()), float(true.max())))
    for ax, name in zip(
        axes[4:7], ("phase_resolution", "phase_velocity_error", "phase_residual"), strict=True
    ):
        maps.seis.plot(ax, variable=name)
    tests["trade_off"].seis.plot(axes[7])
    return figure
