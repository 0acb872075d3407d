"""Faulty stations in tables of dispersion."""

import warnings

import numpy as np
import pytest
import xarray as xr
from surveys import KM, along_straight_paths, curves, pairs, scattered

import xseis
from xseis.core import DispersionStatus, StationStatus

pytestmark = pytest.mark.filterwarnings("error::xseis.XseisWarning")

LATITUDE, LONGITUDE = scattered(18, 100)
ARRAY = pairs(LATITUDE, LONGITUDE)
DISTANCE, PERIODS = ARRAY["distance"][1][:, None], np.array([3, 4.5, 6])
RANDOM = np.random.default_rng(0).normal(size=(153, 4))


def at(number):
    return ((ARRAY["source"][1] == (name := f"XX.S{number:02d}")) | (ARRAY["receiver"][1] == name))[
        :, None
    ]


def table(late=0.0, slow=lambda *_: 0):
    def earth(north, east):
        pattern = np.sin((north - 40) * KM / 15) * np.cos((east - 30) * KM / 25)
        return 3 * (1 + 0.05 * pattern) * (1 - slow(north, east))

    times = DISTANCE / along_straight_paths(ARRAY, earth)[:, None] + 0.1 * RANDOM[:, :3] + late
    return curves(ARRAY, np.where(DISTANCE > 15, DISTANCE / times, np.nan), PERIODS)


def faults(checks):
    found = zip(checks.station.values, checks.status.values, strict=True)
    return {int(name[-2:]): StationStatus(status).name.lower() for name, status in found if status}


def test_sound_stations_are_left_alone():
    checks = table().seis.check_stations()
    assert not faults(checks)
    assert (checks.polarity == 1).all()
    assert (abs(checks.delay) < 4 * checks.delay_error).all()
    xr.testing.assert_equal(
        table().seis.correct_stations().reset_coords(drop=True), table().reset_coords(drop=True)
    )


@pytest.mark.parametrize(
    ("late", "expected"),
    [
        (6 * at(1) - 2 * at(7), {1: "delayed", 7: "delayed"}),
        (at(4) * PERIODS / 2, {4: "reversed"}),
        (at(4) * PERIODS / 2 * np.where(RANDOM[:, 3:] > -0.7, 1, -1), {4: "reversed"}),
    ],
    ids=["delays", "half a cycle", "half a cycle either way"],
)
def test_faults_are_named_and_mended(late, expected):
    checks = table(late).seis.check_stations()
    assert faults(checks) == expected
    with pytest.warns(xseis.XseisWarning, match="Corrected: XX.S0"):
        mended = table(late).seis.correct_stations(checks)
    assert mended.phase_velocity.count() == table().phase_velocity.count()
    assert (
        abs(
            mended.distance / mended.phase_velocity - mended.distance / table().phase_velocity
        ).max()
        < 0.4
    )


def test_paths_that_disagree_are_flagged_and_not_mended():
    data = table(2.5 * at(3) * RANDOM[:, 3:].clip(-1.5, 1.5))
    with pytest.warns(xseis.XseisWarning, match=r"Flagged.*XX.S03 \(delayed\)"):
        mended = data.seis.correct_stations()
    lost = at(3)[..., None] & data.phase_velocity.notnull().values
    np.testing.assert_array_equal(mended.status == DispersionStatus.SUSPECT_STATION, lost)
    assert mended.phase_velocity.count() == data.phase_velocity.count() - lost.sum()


def test_a_trusted_station_is_not_blamed():
    assert 1 not in faults(table(6 * at(1)).seis.check_stations(trusted="XX.S01"))


@pytest.mark.parametrize("km", [5, 10])
def test_a_basin_under_one_station_is_no_delay(km):
    middle = np.hypot(LATITUDE - 40, LONGITUDE - 30).argmin()

    def slow(north, east):
        radius = KM * np.hypot(north - LATITUDE[middle], 0.766 * (east - LONGITUDE[middle]))
        return 0.35 * np.exp(-((radius / km) ** 2) / 2)

    assert not faults(table(slow=slow).seis.check_stations())


@pytest.mark.slow
def test_maps_leave_out_suspect_stations_unless_told_not_to():
    data, clean = table(6 * at(1) + 6 * at(7)), table().seis.invert_maps()
    with pytest.warns(xseis.XseisWarning, match=r"XX.S01 \(delayed\), XX.S07 \(delayed\)"):
        maps = data.seis.invert_maps()
    assert (maps.phase_velocity / clean.phase_velocity).std() < 0.01
    assert maps.phase_residual[(at(1) | at(7))[:, 0]].isnull().all()
    kept = data.seis.invert_maps(damping=1e4, screen=False)
    assert kept.phase_residual.count() == data.phase_velocity.count()


@pytest.mark.slow
def test_hawaii(real_data):
    real_data("hawaii")
    data = xseis.datasets.load("hawaii").sel(period=[3.5, 5, 7])
    with pytest.warns(xseis.XseisWarning, match=r"stations: KLUD \(\w+\), NAGD \(\w+\)\."):
        maps = data.seis.split("fit").seis.invert_maps()
    assert 1.2 < maps.phase_velocity.min() < maps.phase_velocity.max() < 4.5
    test = data.seis.split("test")
    test = test.isel(pair=~test.pair.str.contains("KLUD|NAGD").values)
    with warnings.catch_warnings(action="ignore"):
        residual = maps.seis.score(test).residual
    assert (residual**2).mean() < 0.8**2
