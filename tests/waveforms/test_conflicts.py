"""Metadata that contradict themselves or the samples."""

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace
from waveforms.recordings import (
    POLES,
    T0,
    epoch,
    error,
    geophone,
    inventory,
    noise,
    opened,
    record,
    trace,
    wavefield,
)

import xseis

FIELD, NORTH, EAST = (wavefield(seed, (0.8, 3)) for seed in range(3))
RAW = record(FIELD, start=-100, seconds=400, response=geophone(1e9))
pytestmark = pytest.mark.filterwarnings("error::xseis.XseisWarning")


def middle(source, *metadata, **options):
    return opened(source, *metadata, start=T0, end=T0 + 200, **options)


def noting(message, *given):
    with pytest.warns(xseis.XseisWarning, match=f"(?s){message}"):
        return middle(*given)


def turned(azimuth, letters="NE"):
    def along(angle):
        return lambda t: np.cos(np.radians(angle)) * NORTH(t) + np.sin(np.radians(angle)) * EAST(t)

    motions = FIELD, along(azimuth), along(azimuth + 90)
    return [record(own, f"XX.A.00.BH{k}") for own, k in zip(motions, "Z" + letters, strict=True)]


@pytest.mark.parametrize(("up", "level"), [(90, 0), (-90, 0), (0, 0), (0, -90)])
@pytest.mark.parametrize(("azimuth", "letters"), [(180, "NE"), (0, "12"), (238, "12")])
def test_cmpaz_holds_whatever_cmpinc_counts_from(up, level, azimuth, letters):
    stream = turned(azimuth, letters)
    angles = (0, up), (azimuth, level), (azimuth + 90, level)
    for own, (cmpaz, cmpinc) in zip(stream, angles, strict=True):
        own.stats.sac = {"cmpaz": cmpaz, "cmpinc": cmpinc}
    windows = noting(f"taken as level at {azimuth}°", stream)
    for letter, motion in zip("ZNE", (FIELD, NORTH, EAST), strict=True):
        assert error(windows, motion, component=letter) < 0.02


@pytest.mark.parametrize(
    ("field", "factor"), [("normalization_factor", 3e17), ("stage_gain", 2e-6)]
)
def test_stages_are_scaled_to_the_sensitivity_that_they_contradict(field, factor):
    stage = (channel := epoch(gain=1e9)).response.response_stages[0]
    setattr(stage, field, getattr(stage, field) * factor)
    windows = noting("BHZ has response stages that give", RAW, inventory(A=[channel]))
    assert error(windows, FIELD) < 2e-3


def test_a_sensitivity_stated_at_another_frequency_rescales_nothing():
    (channel := epoch(gain=1e9)).response.instrument_sensitivity.frequency = 0.02
    assert error(middle(RAW, inventory(A=[channel])), FIELD) < 2e-3


def pole_zero(folder, zeros=3, unit="M", poles=POLES, constant=1e9, stated="1e9 (M/S)"):
    lines = [f"* INPUT UNIT : {unit}", f"* SENSITIVITY : {stated}", f"ZEROS {zeros}", "POLES 2"]
    lines += [f"{pole.real} {pole.imag}" for pole in poles]
    (path := folder / "XX.A..BHZ.pz").write_text("\n".join([*lines, f"CONSTANT {constant}"]))
    return path


def test_a_pole_zero_file_a_zero_short_or_long_is_mended(tmp_path):
    assert error(middle(RAW, pole_zero(tmp_path)), FIELD) < 2e-3
    assert error(middle(RAW, pole_zero(tmp_path, 2, "M/S")), FIELD) < 2e-3
    assert error(noting("a zero short", RAW, pole_zero(tmp_path, 2)), FIELD) < 2e-3
    assert error(noting("a zero long", RAW, pole_zero(tmp_path, 3, "M/S")), FIELD) < 2e-3


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"zeros": 2, "stated": ""}, "two zeros at the origin"),
        ({"poles": [POLES[0]] * 2}, "without its conjugate"),
        ({"poles": [-pole for pole in POLES]}, "unstable pole"),
        ({"constant": 1e12}, r"1e\+03 times its SENSITIVITY"),
    ],
)
def test_what_cannot_be_mended_is_named(tmp_path, fault, message):
    assert np.isfinite(noting(message, RAW, pole_zero(tmp_path, **fault)).waveform).all()


def test_a_gain_that_no_sensor_has_is_refused(tmp_path):
    with pytest.raises(xseis.DataError, match="no sensor gives"):
        middle(RAW, pole_zero(tmp_path, constant=1e27, stated=""))


@pytest.mark.parametrize(("scale", "unit"), [(1e3, "nm/s"), (1e-6, "m/s")])
def test_samples_that_idep_calls_velocity_are_not_corrected_again(tmp_path, scale, unit):
    sac = SACTrace.from_obspy_trace(record(lambda t: scale * FIELD(t), start=-100))
    sac.idep = "ivel"
    sac.write(path := str(tmp_path / "a.sac"))
    for source in (path, obspy.read(path)):
        windows = noting(f"taken as {unit} ", source, inventory(A=[epoch(gain=1e9)]))
        assert error(windows.assign(waveform=windows.waveform * 1e6), FIELD) < 2e-3


def test_counts_that_idep_calls_velocity_are_corrected():
    counts = trace((RAW.data / 1e3).round(), start=-100)
    counts.stats.sac = {"idep": 7}
    assert error(noting("whole counts", counts, inventory(A=[epoch(gain=1e6)])), FIELD) < 2e-3


def test_a_station_at_zero_has_no_position_until_a_table_gives_one(tmp_path):
    (headed := trace(noise())).stats.sac = {"stla": 0, "stlo": 0}
    (table := tmp_path / "stations.csv").write_text("station,lat,lon\nA,40,30\n")
    for given in ([headed], [trace(noise()), inventory(A=[epoch(site=(0, 0, 0))])]):
        assert np.isnan(noting("XX.A is at exactly 0°N 0°E", *given).latitude.item())
        assert middle(given[0], [*given[1:], table]).latitude.item() == 40


@pytest.mark.parametrize("mark", ["|", " | ", ";"])
def test_fdsn_text_gives_what_its_inventory_gives(tmp_path, mark):
    channels = []
    for location, start, end, azimuth, latitude in [
        ("00", -1e8, -1e6, 0, 39.5),
        ("00", -1e6, None, 60, 40),
        ("10", -1e6, None, 10, 40),
    ]:
        for code, angles in (("BHZ", None), ("BH1", (azimuth, 0)), ("BH2", (azimuth + 90, 0))):
            channels.append(epoch(code, 1e9, angles, start, end, (latitude, 30, 100)))
            channels[-1].location_code = location
    inventory(A=channels).write(path := str(tmp_path / "a.txt"), "STATIONTXT", level="channel")
    expected = noting("no response stages", turned(60, "12"), obspy.read_inventory(path))
    (tmp_path / "b.txt").write_text((tmp_path / "a.txt").read_text().replace("|", mark))
    found = noting("no response stages", turned(60, "12"), tmp_path / "b.txt")
    assert found.equals(expected)
    plain = middle(turned(60, "12"), path, remove_response=False)
    assert (plain.latitude.item(), error(plain, NORTH, component="N") < 0.02) == (40, True)


def test_a_rate_far_above_the_recordings_is_refused():
    with pytest.raises(xseis.ParameterError, match="1,250 times the 20 Hz"):
        xseis.open_waveforms(RAW, sampling_rate=25000)
