"""Faulty sensors, simulated by recording the ground's motion along the wrong axes."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from receiver_functions.plane_waves import CRUST, TIME, dataset, pulse, series, spectra, wavelet

import xseis
from xseis.core import RecordStatus, StationStatus

pytestmark = pytest.mark.filterwarnings("ignore:Corrected")
AROUND = np.arange(10, 360, 40.0)
UP, RADIAL = spectra(CRUST, 0.06)


def misread(data, station, north=0.0, east=None, up=1, deconvolved=True):
    """With a station's channels along these azimuths, though taken for north and east."""
    data, rows = data.copy(deep=True), data.station.values == station
    z, r, t = data.waveform.values[rows].swapaxes(0, 1)
    away = np.radians(data.back_azimuth.values[rows, None] + 180)
    axes = np.radians([north, north + 90 if east is None else east])
    n, e = (r * np.cos(axis - away) + t * np.sin(axis - away) for axis in axes)
    r, t = n * np.cos(away) + e * np.sin(away), e * np.cos(away) - n * np.sin(away)
    data.waveform.values[rows] = np.stack(
        [z, up * r, up * t] if deconvolved else [up * z, r, t], axis=1
    )
    return data


def array(stations, azimuths=AROUND, noise=0.01, deconvolved=True):
    station, event = np.indices((len(stations), len(azimuths))).reshape(2, -1)
    if deconvolved:
        traces = [series(pulse() * np.array([UP / UP, RADIAL / UP, 0 * UP]))] * len(event)
    else:
        traces = [series(wavelet(each) * np.array([UP, RADIAL, 0 * UP])) for each in event]
    traces = traces / np.abs(traces).max()
    traces += noise * np.random.default_rng(0).normal(size=traces.shape)
    labels = {"station": np.array(list(stations))[station], "event": event}
    marks = {"gauss": 2.5} if deconvolved else {}
    return dataset(traces, back_azimuth=np.array(azimuths)[event], **labels, **marks)


def verdicts(checks):
    return [StationStatus(code).name.lower() for code in checks.status.values]


@given(st.floats(15, 165), st.sampled_from([-1, 1]), st.booleans())
def test_any_turn_is_measured_and_undone(angle, sign, mirrored):
    clean, north = array("AB"), sign * angle
    faulty = misread(clean, "B", north, north - 90 if mirrored else None)
    checks = faulty.seis.check_stations()
    assert verdicts(checks) == ["ok", "swapped" if mirrored else "rotated"]
    np.testing.assert_allclose(checks.rotation, [0, north], atol=2)
    np.testing.assert_allclose(faulty.seis.correct_stations().waveform, clean.waveform, atol=0.02)


def test_receiver_functions_cannot_tell_a_reversed_vertical_from_half_a_turn():
    clean = array("ABC")
    faulty = misread(misread(clean, "A", up=-1), "B", 180)
    checks = faulty.seis.check_stations()
    assert verdicts(checks) == ["reversed", "reversed", "ok"]
    assert checks.polarity_error.values[:2].tolist() == [0.5, 0.5]
    np.testing.assert_allclose(faulty.seis.correct_stations().waveform, clean.waveform, atol=1e-6)


def test_the_records_of_an_array_can():
    clean = faulty = array("ABCDEFG", deconvolved=False)
    for station, north, up in (("A", 0, -1), ("B", 180, 1), ("C", 50, -1)):
        faulty = misread(faulty, station, north, up=up, deconvolved=False)
    checks = faulty.seis.check_stations()
    assert verdicts(checks) == ["reversed", "rotated", "reversed", *["ok"] * 4]
    assert checks.polarity.values.tolist() == [-1, 1, -1, 1, 1, 1, 1]
    np.testing.assert_allclose(np.abs(checks.rotation[:3]), [0, 180, 50], atol=3)
    np.testing.assert_allclose(faulty.seis.correct_stations().waveform, clean.waveform, atol=0.03)
    assert faulty.seis.check_stations(trusted="A").polarity.values[:4].tolist() == [1, -1, 1, -1]


def test_records_that_failed_for_the_fault_pass_once_it_is_mended():
    records = misread(array("AB", deconvolved=False), "B", 90, deconvolved=False)
    functions = records.seis.receiver_functions()
    assert RecordStatus.summary(functions.status) == "9 large_transverse"
    assert not functions.seis.correct_stations().status.any()


def test_earthquakes_from_one_side_cannot_show_a_mirror():
    faulty = misread(array("AB", np.linspace(40, 45, 8)), "B", 60)
    checks = faulty.seis.check_stations()
    assert (verdicts(checks), checks.correctable.values.tolist()) == (["ok", "rotated"], [0, 0])
    with pytest.warns(xseis.XseisWarning, match="Flagged"):
        flagged = faulty.seis.correct_stations()
    assert RecordStatus.summary(flagged.status) == "8 suspect_station"
    assert flagged.waveform[8:].isnull().all()
    assert verdicts(faulty.seis.check_stations(trusted="B")) == ["ok", "ok"]


@pytest.mark.parametrize("azimuths", [AROUND, np.linspace(70, 110, 9), [0, 5, 10, 180, 185, 190]])
def test_a_dipping_layer_is_no_fault(azimuths):
    data = array("A", azimuths)
    deflection = np.tan(np.radians(12 * np.sin(np.radians(data.back_azimuth.values + 60))))
    data.waveform.values[:, 2] += deflection[:, None] * data.waveform.values[:, 1]
    assert verdicts(data.seis.check_stations()) == ["ok"]


def test_noise_raises_few_alarms_and_errors_match_the_scatter():
    data = array([f"S{each}" for each in range(100)], noise=0.08)
    checks = data.seis.check_stations()
    assert not checks.status.any()
    assert 0.7 < np.sqrt((checks.rotation_error**2).mean()) / checks.rotation.std() < 1.5
    data.waveform.values[:] = np.random.default_rng(1).normal(size=data.waveform.shape)
    assert verdicts(data.seis.check_stations()).count("no_data") >= 95


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.sel(component=["Z", "R"]), "both R and T"),
        (lambda d: d.assign_coords(component=list("LQT")), "components='ZRT'"),
        (lambda d: d.seis.mute(), "before mute"),
        (lambda d: d.sel(time=TIME > 5), "before mute"),
        (lambda d: d.drop_vars("back_azimuth"), "needs back_azimuth"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(xseis.XseisError, match=message):
        change(array("A")).seis.check_stations()


def test_turns_planted_in_the_full_wave_simulation(mirrored):
    functions = xr.load_dataset(mirrored("full-wave") / "receiver_functions.nc")
    assert not functions.seis.check_stations().status.any()
    names = np.unique(functions.station)
    turns = np.random.default_rng(0).uniform(20, 160, names.size) * (-1) ** np.arange(names.size)
    for name, north in zip(names, turns, strict=True):
        functions = misread(functions, name, north)
    checks = functions.seis.check_stations()
    assert set(verdicts(checks)) == {"rotated"}
    np.testing.assert_allclose(checks.rotation, turns, atol=5)
