"""Faults planted in simulated correlations are found, and what is no fault is not."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xseis

from .arrays import found, late, moved, rewired, simulate, storm

pytestmark = pytest.mark.filterwarnings("error::xseis.XseisWarning", "error::RuntimeWarning")
array = functools.cache(simulate)
DAYS = np.arange(12)


@settings(max_examples=6)
@given(st.integers(0, 11), st.floats(0.3, 20), st.sampled_from([-1, 1]))
def test_a_clock_is_found_with_its_sign_and_an_honest_error(number, seconds, sign):
    name = f"S{number:02d}"
    checks = late(array(12), name, sign * seconds).seis.check_stations()
    assert found(checks) == {name: "clock_offset"}
    own = checks.sel(station=name)
    assert abs(own.clock_offset - sign * seconds) < 4 * own.clock_offset_error < 0.1
    assert own.correctable


@pytest.mark.parametrize("scale", [0.003, 1, 15])
def test_arrays_of_any_size_need_no_tuning(scale):
    data = late(rewired(simulate(10, scale=scale), "S01", up=-1), "S05", 1.5 * scale)
    checks = data.seis.check_stations()
    assert found(checks) == {"S01": "reversed", "S05": "clock_offset"}
    assert checks.clock_offset[5] / scale == pytest.approx(1.5, abs=0.05)
    assert checks.polarity.values.tolist() == [1, -1, *8 * [1]]


@pytest.mark.parametrize("is_rotated", [False, True])
def test_turned_and_swapped_sensors_come_back_within_five_degrees(is_rotated):
    data = array(14, nine=True, noise=0.1, basin=0.3)
    for name, north in {"S01": 25, "S02": -110, "S03": 180}.items():
        data = rewired(data, name, north=north)
    data = rewired(rewired(data, "S04", north=90, east=0), "S05", up=-1, north=60)
    checks = (data.seis.rotate() if is_rotated else data).seis.check_stations()
    turned = dict.fromkeys(["S01", "S02", "S03"], "rotated")
    assert found(checks) == turned | {"S04": "swapped", "S05": "reversed"}
    misfit = checks.rotation - [0, 25, -110, 180, 90, 60, *8 * [0]]
    assert np.abs((misfit + 180) % 360 - 180).max() < 5


def test_most_sensors_may_be_turned_as_on_the_sea_floor():
    data, angles = array(8, nine=True), np.linspace(-160, 150, 8)
    for number, north in enumerate(angles):
        data = rewired(data, f"S{number:02d}", north=north)
    np.testing.assert_allclose(data.seis.check_stations().rotation, angles, atol=5)


def test_like_components_alone_show_a_sensor_that_points_backwards():
    data = rewired(array(8, nine=True), "S02", north=180).seis.rotate()
    checks = data.sel(component=["ZZ", "RR", "TT"]).seis.check_stations()
    assert found(checks) == {"S02": "rotated"}
    assert not checks.correctable.any()


@pytest.mark.parametrize("km", [-30, 1000])
def test_a_position_that_is_far_off_is_found_but_not_mended(km):
    checks = moved(array(12), "S03", km).seis.check_stations()
    assert found(checks) == {"S03": "misplaced"}
    assert checks.misplacement[3] == pytest.approx(abs(km), abs=5)
    assert not checks.correctable.any()


def test_drifts_and_jumps_are_told_apart_despite_missing_windows():
    data = array(8, days=12, noise=0.1).copy(deep=True)
    data.correlation.values[np.random.default_rng(0).random((12, 28)) < 0.2] = np.nan
    truth = {"S01": 0.2 * DAYS, "S02": -4.0 * (DAYS > 8), "S05": 1.0 * np.isin(DAYS, [2, 3])}
    for name, seconds in truth.items():
        data = late(data, name, seconds)
    checks = data.seis.check_stations()
    assert found(checks) == {"S01": "clock_drift", "S02": "clock_jump", "S05": "clock_jump"}
    assert checks.clock_drift[1] == pytest.approx(0.2, abs=0.01)
    np.testing.assert_allclose(checks.clock_offset, [0, 1.1, *6 * [0]], atol=0.05)
    for name, seconds in truth.items():
        assert abs(checks.clock_shift.sel(station=name) - seconds).max() < 0.1


def test_one_side_shows_a_drift_but_no_offset():
    data = late(array(8, days=12, noise=0.1), "S01", 0.1 * DAYS).sel(lag=slice(0, None))
    checks = data.seis.check_stations()
    assert checks.clock_drift[1] == pytest.approx(0.1, abs=0.01)
    assert checks.clock_offset.isnull().all()


def test_when_most_clocks_are_wrong_trusted_stations_are_needed():
    data, offsets = array(8), [0, 0, -2.6, -1.6, -0.6, 0.4, 1.4, 2.4]
    for number, seconds in enumerate(offsets):
        data = late(data, f"S{number:02d}", seconds)
    checks = data.seis.check_stations(trusted=["S00", "S01"])
    np.testing.assert_allclose(checks.clock_offset, offsets, atol=0.05)
    with pytest.warns(xseis.XseisWarning, match="no majority"):
        assert (data.seis.check_stations().status == 1).all()


def test_a_reversal_is_found_among_six_stations_and_not_guessed_among_four():
    assert found(rewired(array(6), "S02", up=-1).seis.check_stations()) == {"S02": "reversed"}
    assert rewired(array(4), "S02", up=-1).seis.check_stations().polarity.isnull().all()


def test_two_stations_cannot_say_which_is_wrong():
    data = late(array(12), "S01", 1.0).isel(pair=0)
    assert found(data.seis.check_stations()) == {}


@pytest.mark.parametrize(
    "options",
    [
        {"basin": 1.5, "radius": 5},
        {"basin": 1.0, "radius": 20},
        {"sources": storm(70, 0.05)},
        {"sources": storm(200, 0, 10), "basin": 0.5},
        {"sources": storm(300, 0.1, 40), "nine": True},
        {"sources": [storm(10 * day, 0.05) for day in range(8)], "days": 8},
    ],
)
def test_basins_and_uneven_sources_are_no_faults(options):
    assert found(simulate(12, 1, **options).seis.check_stations()) == {}


def test_one_sided_noise_still_shows_a_reversal_and_a_large_clock_error():
    data = late(rewired(simulate(20, sources=storm(40, 0, 2)), "S03", up=-1), "S08", -2.0)
    checks = data.seis.check_stations()
    assert found(checks) == {"S03": "reversed", "S08": "clock_offset"}
    assert abs(checks.clock_offset[8] + 2) < 3 * checks.clock_offset_error[8]


@pytest.mark.slow
@pytest.mark.parametrize(("seconds", "least"), [(0.4, 15), (0.7, 19)])
def test_most_small_clock_errors_are_named_in_one_sided_noise_with_few_pairs(seconds, least):
    data = array(20, sources=storm(40, 0, 2), noise=0.1, basin=0.5).isel(pair=slice(None, None, 2))
    assert found(data.seis.check_stations()) == {}
    named = 0
    for number in range(20):
        name = f"S{number:02d}"
        faults = found(late(data, name, seconds * (-1) ** number).seis.check_stations())
        assert set(faults) <= {name}
        named += len(faults)
    assert named >= least


@pytest.mark.parametrize("seconds", [0.8, 1.5, 3])
def test_symmetrised_traces_say_nothing_of_clocks_and_are_not_wrongly_mended(seconds):
    checks = late(array(12), "S04", seconds).seis.symmetrize().seis.check_stations()
    assert checks.clock_offset.isnull().all()
    assert not checks.correctable.any()


@pytest.mark.parametrize("fill", [None, 0, np.nan])
@pytest.mark.parametrize("days", [None, 4])
def test_no_signal_is_no_data(fill, days):
    data = array(8, noise=1e4, days=days)
    if fill is not None:
        data = data.assign(correlation=data.correlation * 0 + fill)
    assert (data.seis.check_stations().status == 1).all()


def test_bad_input_is_explained():
    data = array(8, days=12, noise=0.1)
    with pytest.raises(xseis.ParameterError, match="S99, but the stations here are S00"):
        data.seis.check_stations(trusted="S99")
    with pytest.raises(xseis.ProductError, match="dates"):
        data.assign_coords(window=DAYS).seis.check_stations()
    with pytest.raises(xseis.ProductError, match="source"):
        data.drop_vars("source").seis.check_stations()
    with pytest.raises(xseis.DataError, match="evenly"):
        data.drop_isel(lag=5).seis.check_stations()
    with pytest.raises(xseis.ProductError, match="station checks"):
        data.seis.correct_stations(data)
