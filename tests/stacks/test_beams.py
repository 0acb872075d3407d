"""Beams of plane waves that are made with NumPy and pyproj, and then correlated."""

import functools
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pyproj
import pytest
import surveys
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xseis
from xseis.core import BeamStatus

GEOD = pyproj.Geod(ellps="WGS84")
pytestmark = pytest.mark.filterwarnings("error::xseis.XseisWarning")


def correlated(place, period, *waves, components="Z", every=None):
    """Each wave is (kind, back azimuth, velocity), from a source a quarter of the globe away."""
    latitude, longitude = place
    rng, rate, count = np.random.default_rng(0), 5 / period, 4096
    frequency = np.fft.rfftfreq(count, 1 / rate)
    motion = 0.5 * rng.normal(size=(latitude.size, 3, count))
    for kind, back_azimuth, velocity in waves:
        source = GEOD.fwd(longitude.mean(), latitude.mean(), back_azimuth, 1e7)[:2]
        towards, _, metres = GEOD.inv(longitude, latitude, *np.outer(source, latitude**0))
        way = np.radians(towards + 180)
        polarisation = {
            "rayleigh": [way**0, 0.8j * np.cos(way), 0.8j * np.sin(way)],
            "love": [0 * way, -np.sin(way), np.cos(way)],
        }[kind]
        speed = velocity * np.maximum(frequency * period, 0.1) ** -0.15  # groups are 13% slower
        delay = (metres[:, None] - 1e7) / 1000 / speed
        spectrum = np.fft.rfft(rng.normal(size=count)) * np.exp(-2j * np.pi * frequency * delay)
        motion += np.fft.irfft(np.transpose(polarisation)[..., None] * spectrum[:, None])
    values = motion.reshape(latitude.size, 3, 2, -1).transpose(2, 0, 1, 3)
    windows = xr.Dataset(
        {"waveform": (("window", "station", "component", "time"), values)},
        {
            "window": xr.date_range("2020-01-01", periods=2, freq="1D"),
            "station": [f"XX.S{index:02}" for index in range(latitude.size)],
            "component": list("ZNE"),
            "time": np.arange(count // 2) / rate,
            "latitude": ("station", latitude),
            "longitude": ("station", (longitude + 180) % 360 - 180),
        },
    )
    return windows.sel(component=list(components)).seis.correlate(40 * period, every=every)


@functools.cache
def nine():
    waves = ("rayleigh", 305, 2.9), ("love", 70, 3.3)
    return correlated(surveys.scattered(16, 60), 5, *waves, components="ZNE", every="1d")


def assert_finds(beam, back_azimuth, velocity):
    peak = beam.power[beam.power.argmax(...)]
    assert abs((peak.back_azimuth - back_azimuth + 180) % 360 - 180) <= 2
    assert peak.velocity == pytest.approx(velocity, rel=0.03)
    assert beam.peak_back_azimuth == peak.back_azimuth
    assert beam.peak_velocity == peak.velocity
    assert beam.status == BeamStatus.OK


@pytest.mark.parametrize(
    ("size", "period", "velocity", "middle"),
    [(0.2, 0.2, 0.25, (40, 30)), (60, 4, 2.8, (-17, 180)), (1000, 20, 3.6, (68, 20))],
)
@settings(max_examples=6, deadline=None, derandomize=True)
@given(back_azimuth=st.floats(0, 360), seed=st.integers(0, 100))
def test_a_source_is_found_at_any_scale(size, period, velocity, middle, back_azimuth, seed):
    place = surveys.scattered(16, size, *middle, seed)
    beam = correlated(place, period, ("rayleigh", back_azimuth, velocity)).seis.beamform(period)
    assert_finds(beam, back_azimuth, velocity)
    assert 0.8 < beam.power.max() <= 1


@pytest.mark.parametrize("components", [None, ["ZZ", "RR", "TT"], ["RR", "RT", "TR", "TT"]])
def test_rayleigh_and_love_waves_are_told_apart(components):
    data = nine() if components is None else nine().seis.rotate().sel(component=components)
    beam = data.seis.beamform([5])
    assert_finds(beam.sel(wave="rayleigh"), 305, 2.9)
    assert_finds(beam.sel(wave="love"), 70, 3.3)


def test_rotating_stacking_and_reversing_change_nothing():
    expected = nine().seis.beamform([4, 5])
    for same in (nine().seis.rotate().seis.stack(), nine().isel(lag=slice(None, None, -1))):
        xr.testing.assert_allclose(same.seis.beamform([4, 5]), expected, atol=1e-4)


def test_the_power_is_the_plain_sum_over_pairs():
    data = nine().seis.stack().sel(component="ZZ")
    data = data.drop_vars([name for name in data.coords if name.endswith("itude")])
    data["correlation"] = data.correlation * (abs(data.lag) < 14)  # within every pair's gate
    beam = data.seis.beamform(5, velocity_range=(2, 5)).squeeze()
    spectrum = (data.correlation * np.exp(-2j * np.pi * data.lag / 5)).sum("lag")
    angle = np.radians(data.azimuth - beam.back_azimuth.drop_attrs().rename(back_azimuth="from"))
    delay = -data.distance * np.cos(angle) / beam.velocity
    power = (spectrum * np.exp(2j * np.pi * delay / 5)).real.sum("pair") / abs(spectrum).sum()
    np.testing.assert_allclose(beam.power, power, atol=0.02)


def test_missing_and_loud_pairs_do_not_move_the_peak():
    data = nine().seis.stack().sel(component=["ZZ"]).copy(deep=True)
    data.correlation[::3] = np.nan
    data.correlation[1] = 1e6 * np.random.default_rng(0).normal(size=data.sizes["lag"])
    beam = data.seis.beamform(5)
    assert_finds(beam, 305, 2.9)
    assert beam.pair_count == 80


def grid(rows, columns):
    north, east = 10 * np.indices((rows, columns)).reshape(2, -1) / surveys.KM
    return north, east


@pytest.mark.parametrize(
    ("place", "period", "statuses"),
    [
        (grid(4, 4), 3, ["ALIASED"]),
        (grid(10, 1), 10, ["ALIASED", "UNRESOLVED"]),
        (surveys.scattered(10, 5), 10, ["UNRESOLVED"]),
    ],
    ids=["sparse grid", "line", "small"],
)
def test_an_array_that_cannot_tell_says_so(place, period, statuses):
    with pytest.warns(xseis.XseisWarning, match="no sure direction"):
        beam = correlated(place, period, ("rayleigh", 60, 3)).seis.beamform(period)
    assert BeamStatus(beam.status.item()).name in statuses


def test_folded_sides_incoherent_noise_and_a_wrong_range_are_flagged():
    vertical = nine().sel(component="ZZ")
    with pytest.warns(xseis.XseisWarning, match="before symmetrize"):
        assert vertical.seis.symmetrize().seis.beamform(5).status == BeamStatus.SYMMETRIC
    with pytest.warns(xseis.XseisWarning, match="widen velocity_range"):
        assert vertical.seis.beamform(5, velocity_range=(3, 6)).status == BeamStatus.AT_EDGE
    with pytest.warns(xseis.XseisWarning, match="no direction stands out"):
        beam = correlated(surveys.scattered(16, 60), 5).seis.beamform([4, 5, 6])
    assert (beam.status == BeamStatus.NO_PEAK).all()


@pytest.mark.parametrize(
    ("cut", "options", "message"),
    [
        ({"lag": slice(200, None)}, {}, "both signs of lag"),
        ({"pair": [0, 1]}, {}, "3 pairs or more"),
        ({"component": [1, 2]}, {}, "needs ZZ, RR, TT"),
        ({}, {"periods": 1}, "periods must lie above 2 s"),
        ({}, {"velocity_range": (2000, 4000)}, "too fast for km/s"),
        ({}, {"velocity_range": (0.001, 4)}, "wavelengths wide"),
    ],
)
def test_bad_input_is_refused(cut, options, message):
    with pytest.raises(xseis.XseisError, match=message):
        nine().isel(cut).seis.beamform(**{"periods": 5} | options)


@pytest.mark.slow
def test_feidongs_few_pairs_are_aliased(real_data):
    real_data("feidong")
    with pytest.warns(xseis.XseisWarning, match="too sparse"):
        beam = xseis.datasets.load("feidong").seis.beamform([2, 3])
    assert (beam.status == BeamStatus.ALIASED).all()


@pytest.mark.slow
def test_a_full_wave_simulation_gives_the_velocities_that_are_picked(mirrored):
    stacks = xr.load_dataset(mirrored("full-wave") / "correlations.nc").seis.rotate()
    with warnings.catch_warnings(action="ignore", category=xseis.XseisWarning):
        picked = stacks.seis.ftan([3, 4]).seis.pick_dispersion().phase_velocity.median("pair")
    np.testing.assert_allclose(stacks.seis.beamform([3, 4]).intensity_velocity, picked, rtol=0.04)


def test_the_figure_puts_the_source_on_its_side():
    beam = nine().seis.beamform([4, 5])
    ax = beam.sel(wave="love", period=5).seis.plot()
    east, north = ax.lines[0].get_xydata()[0]
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(70, abs=2)
    direction, intensity = beam.seis.plot(variable="intensity").lines[0].get_data()
    assert direction[intensity.argmax()] == pytest.approx(305, abs=5)
    plt.close("all")
