"""Correlations summed over plane waves from every side, measured by the whole chain."""

import functools
import warnings

import numpy as np
import pyproj
import pytest
import surveys
import xarray as xr

import xseis

pytestmark = pytest.mark.slow
PERIODS = [5, 7]
BACK_AZIMUTH = np.radians(np.arange(0, 360, 1.5))
SOURCES = {
    "even": 1 + 0 * BACK_AZIMUTH,
    "two coasts": 1 + 0.7 * np.cos(2 * (BACK_AZIMUTH - 0.5)),
    "one storm": 1 + 6 * np.exp(4 * (np.cos(BACK_AZIMUTH - 4) - 1)),
}


def speed(frequency):
    return 3 * (6 * frequency) ** -0.1


def correlations(intensity, anisotropy=0.0, seed=0, stretch=1, noise=0.02):
    latitude, longitude = surveys.scattered(20, 100, latitude=0, seed=seed)
    pairs = surveys.pairs(latitude * stretch, longitude / stretch)
    ends = (
        pairs[f"{end}_{axis}"][1]
        for end in ("source", "receiver")
        for axis in ("longitude", "latitude")
    )
    azimuth, _, metres = pyproj.Geod(ellps="WGS84").inv(*ends)
    frequency = np.fft.rfftfreq(512)[20:180]
    ahead = metres[:, None] / 1000 * np.cos(np.radians(azimuth)[:, None] - BACK_AZIMUTH)
    ahead /= 1 + anisotropy * np.cos(2 * (BACK_AZIMUTH - 1))
    spectra = np.zeros((len(ahead), 257), complex)
    for index, each in enumerate(frequency, 20):
        spectra[:, index] = np.exp(2j * np.pi * each * ahead / speed(each)) @ intensity
    spectra += (
        noise
        * intensity.sum()
        * (np.random.default_rng(seed).normal(size=(*spectra.shape, 2)) @ [1, 1j])
    )
    spectra *= np.pad(np.hanning(frequency.size), (20, 77))
    traces = np.fft.fftshift(np.fft.irfft(spectra), -1)[:, None, 56:457]
    return xr.Dataset(
        {"correlation": (("pair", "component", "lag"), traces)},
        {**pairs, "component": ["ZZ"], "lag": np.arange(-200.0, 201)},
    )


def measure(stacks):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xseis.XseisWarning)
        return stacks.seis.ftan(PERIODS).seis.pick_dispersion(), stacks.seis.beamform(PERIODS)


@functools.cache
def measured(sources, anisotropy=0.0, stretch=1):
    return measure(correlations(SOURCES[sources], anisotropy, stretch=stretch))


def evidence(curves, beam, kind):
    """The curves and the options, when only that is there to judge the sources by."""
    return curves if kind == "snr" else curves.drop_vars("snr"), {
        "beam": beam
    } if kind == "beam" else {}


@pytest.mark.parametrize("kind", ["snr", "beam"])
@pytest.mark.parametrize("sources", ["two coasts", "one storm"])
def test_an_isotropic_earth_under_uneven_sources_is_warned_of(sources, kind):
    curves, options = evidence(*measured(sources), kind)
    with pytest.warns(xseis.XseisWarning, match="Uneven sources of noise could explain the 2θ"):
        fit = curves.seis.anisotropy(**options)
    assert (fit.amplitude_2 > 3 * fit.amplitude_2_error).all()
    np.testing.assert_allclose(np.log2(fit.source_bias_2 / fit.amplitude_2), 0, atol=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["snr", "beam", "velocities"])
@pytest.mark.parametrize("stretch", [1, 1.4])
def test_true_anisotropy_under_even_sources_is_not(stretch, kind):
    curves, options = evidence(*measured("even", 0.02, stretch), kind)
    fit = curves.seis.anisotropy(**options)
    np.testing.assert_allclose(fit.amplitude_2 / fit.isotropic_velocity, 0.02, rtol=0.15)


def test_a_table_of_velocities_shows_a_bias_by_its_fading_with_distance():
    pairs = surveys.pairs(*surveys.scattered(25, 100, latitude=0))
    table = surveys.curves(pairs, 3.0).seis.select_pairs()  # adds the azimuths
    table = table.isel(pair=table.distance > 25)
    bias = 3 * np.cos(2 * np.radians(table.azimuth)) / (2 * np.pi * table.distance / 15) ** 2
    scatter = np.random.default_rng(0).normal(1, 0.002, table.phase_velocity.shape)
    table["phase_velocity"] = table.phase_velocity * scatter * (1 + bias)
    with pytest.warns(xseis.XseisWarning, match="2θ term of rayleigh at 5 s"):
        fit = table.seis.anisotropy()
    np.testing.assert_allclose(fit.source_bias_2, fit.amplitude_2, rtol=0.3)


def test_the_beam_must_suit_the_curves():
    curves, beam = measured("even", 0.02)
    with pytest.warns(xseis.XseisWarning, match="missing, unresolved or aliased for 1 of the 2"):
        curves.seis.anisotropy(beam=beam.sel(period=5))
    with pytest.raises(xseis.ProductError, match="whole circle"):
        curves.seis.anisotropy(beam=beam.sel(back_azimuth=slice(0, 90)))
    with pytest.raises(xseis.ProductError, match="It needs beams"):
        curves.seis.anisotropy(beam=curves)
