"""Responses, orientations and positions, from every source and through every change."""

import numpy as np
import obspy
import pytest
from waveforms.recordings import (
    POLES,
    T0,
    epoch,
    error,
    geophone,
    inventory,
    noise,
    opened,
    reasons,
    record,
    trace,
    wavefield,
)

import xseis
from xseis.io.waveforms._inventory import Stages

#: Many cycles must fit in the margins of these short windows.
BAND = (0.8, 3)
FIELD = wavefield(band=BAND)
MOTION = {letter: wavefield(seed, BAND) for seed, letter in enumerate("ZNE")}


def along(azimuth, dip):
    azimuth, dip = np.radians([azimuth, dip])
    weights = -np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)
    return lambda time, **options: sum(
        weight * motion(time, **options)
        for weight, motion in zip(weights, MOTION.values(), strict=True)
    )


def worst_error(windows, **options):
    return max(error(windows, MOTION[c], component=c, **options) for c in "ZNE")


def counts(code="XX.A..BHZ"):
    return record(FIELD, code, start=-50, seconds=700, response=geophone(1e9))


def inner(source, metadata, **options):
    return opened(source, metadata, start=T0, end=T0 + 600, **options)


POLE_ZERO = "ZEROS 3\nPOLES 2\n{0.real} {0.imag}\n{1.real} {1.imag}\nCONSTANT 1e9\n".format(*POLES)
RESP = f"""# A geophone
B050F03     Station:     A
B050F16     Network:     XX
B052F03     Location:    ??
B052F04     Channel:     BHZ
B052F22     Start date:  2019,001,00:00:00
B052F23     End date:    No Ending Time
B053F03     Transfer function type:                A [Laplace Transform (Rad/sec)]
B053F04     Stage sequence number:                 1
B053F05     Response in units lookup:              M/S - Velocity
B053F06     Response out units lookup:             COUNTS - Digital Counts
B053F07     A0 normalization factor:               {1 / abs(geophone(1)(5.0))}
B053F08     Normalization frequency:               5
B053F09     Number of zeroes:                      2
B053F14     Number of poles:                       2
B053F10-13    0  0.0  0.0  0.0  0.0
B053F10-13    1  0.0  0.0  0.0  0.0
B053F15-18    0 -4.44  4.44  0.0  0.0
B053F15-18    1 -4.44 -4.44  0.0  0.0
B058F03     Stage sequence number:                 1
B058F04     Gain:                                  {abs(geophone(1e9)(5.0))}
B058F05     Frequency of gain:                     5 HZ
B058F06     Number of calibrations:                0
B058F03     Stage sequence number:                 0
B058F04     Sensitivity:                           {abs(geophone(1e9)(5.0))}
B058F05     Frequency of sensitivity:              5 HZ
B058F06     Number of calibrations:                0
"""


@pytest.mark.parametrize("kind", ["STATIONXML", "SACPZ"])
def test_responses_written_by_obspy_give_ground_velocity(tmp_path, kind):
    inventory(A=[epoch(gain=1e9)]).write(str(tmp_path / "metadata"), kind)
    windows = inner(counts(), tmp_path, sampling_rate=10)
    assert error(windows, FIELD, edge=0) < 2e-3
    assert windows.waveform.attrs["units"] == "m/s"
    assert (windows.latitude, windows.longitude, windows.elevation) == (40, 30, 100)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("RESP.XX.A..BHZ", RESP),
        ("SAC_PZs_XX_A_BHZ__2019.001", POLE_ZERO),
        ("XX.A..BHZ.pz", POLE_ZERO.lower()),
        (
            "any",
            "* STATION : A\n* CHANNEL : BHZ\n* INPUT UNIT : NM\n" + POLE_ZERO.replace("1e9", "1"),
        ),
    ],
    ids=["RESP", "rdseed name", "SEED name", "nanometres"],
)
@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_a_response_file_and_a_station_table_combine(tmp_path, name, text, encoding):
    (tmp_path / name).write_text(text, encoding, newline="\r\n")
    assert np.isnan(inner(counts(), tmp_path).latitude).all()
    (tmp_path / "stations.csv").write_text("station,lat,lon\nA,41.5,29.5\n")
    windows = inner(counts(), tmp_path)
    assert error(windows, FIELD) < 2e-3
    assert (windows.latitude, windows.longitude) == (41.5, 29.5)


@pytest.mark.parametrize(
    ("units", "metres", "derivative"),
    [("M", 1, 0), ("nm/s", 1e-9, 1), ("UM/S", 1e-6, 1), ("M/S**2", 1, 2), ("CM/S/S", 1e-2, 2)],
)
def test_any_unit_of_motion_becomes_metres_a_second(units, metres, derivative):
    def response(frequency):
        return geophone(1e3)(frequency) * (2j * np.pi * frequency) ** (derivative - 1) / metres

    channel = epoch(gain=1e3)
    channel.response.response_stages[0].input_units = units
    raw = record(FIELD, start=-50, seconds=700, response=response)
    assert error(inner(raw, inventory(A=[channel])), FIELD) < 2e-3
    assert channel.response.response_stages[0].input_units == units


def test_notes_beside_the_metadata_are_skipped(tmp_path):
    inventory(A=[epoch(gain=1e9)]).write(str(tmp_path / "a.xml"), "STATIONXML")
    (tmp_path / "notes.txt").write_text("Downloaded in March.\n")
    with pytest.warns(xseis.XseisWarning, match="notes.txt"):
        assert reasons(inner(counts(), tmp_path)) == ["ok"] * 3


def test_a_response_with_digital_stages_is_removed_as_obspy_removes_it():
    metadata = obspy.read_inventory()
    raw = record(FIELD, "BW.RJOB..EHZ", rate=200.0, start=-100, seconds=400)
    ours = opened(raw, metadata, start=T0, end=T0 + 200).waveform.values.ravel()
    theirs = raw.remove_response(metadata, pre_filt=(0.02, 0.05, 80, 90)).data[20_000:60_000]
    assert np.abs(ours - theirs).max() < 2e-3 * theirs.std()


@pytest.mark.parametrize("window", [300, 200], ids=["between windows", "inside a window"])
def test_each_part_is_corrected_with_its_own_epoch(window):
    stream, epochs = [], []
    for start, gain, turn in ((0, 1e9, 0), (300, 2e9, 40)):
        for code, angles in {"BHZ": (0, -90), "BHN": (turn, 0), "BHE": (turn + 90, 0)}.items():
            motion, response = along(*angles), geophone(gain)
            stream.append(record(motion, f"XX.A..{code}", 20, start, 300, response=response))
            epochs.append(epoch(code, gain, angles, start, start + 300))
    windows = opened(stream, inventory(A=epochs), window=window)
    assert set(reasons(windows)) == {"ok"}
    away = np.abs(windows.time - 100) > 40
    assert worst_error(windows.sel(time=away), edge=40) < 0.01


def test_a_change_in_one_channel_does_not_disturb_another():
    stream = [counts(), counts("XX.A..BHN")]
    epochs = [epoch(gain=1e9), epoch("BHN", 1e9, end=310), epoch("BHN", 2e9, start=310)]
    assert error(inner(stream, inventory(A=epochs)), FIELD, component="Z") < 2e-3


def test_conflicting_epochs_are_named_and_left_out_but_duplicates_pass():
    epochs = [epoch(gain=1e9), epoch(gain=1e9), epoch(gain=3e9, start=200, end=400)]
    message = r"XX\.A\.\.BHZ has overlapping epochs with different responses, .*03:20 to .*06:40"
    with pytest.warns(xseis.XseisWarning, match=message):
        assert reasons(inner(counts(), inventory(A=epochs))) == ["ok", "no_metadata", "ok"]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (epoch("LHZ", 1e9), "is not in the inventory"),
        (epoch(gain=1e9, end=-100), "is not in the inventory"),
        (epoch(), "has no response"),
    ],
)
def test_a_channel_without_metadata_is_named_and_left_out(other, message):
    metadata = inventory(A=[epoch(gain=1e9)], B=[other])
    with pytest.warns(xseis.XseisWarning, match=f"XX.B..BHZ {message}"):
        windows = inner([counts(), counts("XX.B..BHZ")], metadata)
    assert reasons(windows) == ["ok", "no_metadata"] * 3


def test_an_inventory_of_other_stations_is_an_error():
    with pytest.raises(xseis.DataError, match=r"XX\.A\.\.BHZ is not in the inventory"):
        opened(counts(), inventory(B=[epoch()]))


def test_counts_can_be_kept():
    windows = inner(counts(), inventory(A=[epoch(gain=1e9)]), remove_response=False)
    assert error(windows, lambda time: FIELD(time, geophone(1e9))) < 1e6


def test_a_sensitivity_alone_corrects_the_gain_with_a_warning():
    channel = epoch(gain=1e9)
    channel.response.response_stages = []
    gain = channel.response.instrument_sensitivity.value
    with pytest.warns(xseis.XseisWarning, match="their phase is not"):
        windows = opened(record(lambda time: gain * FIELD(time)), inventory(A=[channel]))
    assert error(windows, FIELD, edge=40) < 2e-3


def test_a_station_that_moves_keeps_its_main_site():
    epochs = [epoch(end=200, site=(40.1, 30, 0)), epoch(start=200)]
    with pytest.warns(xseis.XseisWarning, match="placed 11.1 km from"):
        windows = opened(record(FIELD), inventory(A=epochs))
    assert reasons(windows) == ["no_metadata", "ok", "ok"]
    assert windows.latitude == 40


SENSORS = {
    "1 and 2": {"BHZ": (0, -90), "BH1": (30, 0), "BH2": (120, 0)},
    "north turned, Z down": {"BHZ": (0, 90), "BHN": (238, 0), "BHE": (328, 0)},
    "left-handed": {"BHZ": (0, -90), "BH1": (100, 0), "BH2": (10, 0)},
}


@pytest.mark.parametrize("source", ["STATIONXML", "SACPZ", "inclinations", "table", "headers"])
@pytest.mark.parametrize("sensor", SENSORS)
def test_any_orientation_becomes_zne(tmp_path, sensor, source):
    metadata, rows = tmp_path / "metadata", ["station,lat,lon,channel,azimuth,dip"]
    epochs = []
    for code, (azimuth, dip) in SENSORS[sensor].items():
        own = record(along(azimuth, dip), f"XX.A..{code}")
        if source == "headers":
            own.stats.sac = {"cmpaz": azimuth, "cmpinc": dip + 90, "stla": 40.1, "stlo": 30}
        own.write(str(tmp_path / f"{code}.sac"), "SAC")
        rows.append(f"A,40,30,{code},{azimuth},{dip}")
        epochs.append(epoch(code, 1, (azimuth, dip)))
    if source == "table":
        metadata.write_text("\n".join(rows))
    elif source == "inclinations":
        header = "* STATION : A\n* CHANNEL : {}\n* DIP (deg) : {}\n* AZIMUTH (deg) : {}\n"
        header += "* LATITUDE : 40\n* LONGITUDE : 30\n"
        blocks = (header.format(e.code, e.dip + 90, e.azimuth) + POLE_ZERO for e in epochs)
        metadata.write_text("".join(blocks))
    elif source != "headers":
        inventory(A=epochs).write(str(metadata), source)
    given = None if source == "headers" else metadata
    windows = opened(tmp_path / "*.sac", given, remove_response=False)
    assert worst_error(windows) < 1e-3
    assert windows.latitude == (40.1 if source == "headers" else 40)


def test_a_symmetric_triaxial_sensor_becomes_zne():
    axes = {"BHU": (90, -35.26), "BHV": (330, -35.26), "BHW": (210, -35.26)}
    stream = [record(along(*angles), f"XX.A..{code}") for code, angles in axes.items()]
    metadata = inventory(A=[epoch(code, angles=angles) for code, angles in axes.items()])
    assert worst_error(opened(stream, metadata)) < 1e-3


def test_sac_angles_left_at_zero_mean_nothing():
    stream = [record(MOTION[letter], f"XX.A..BH{letter}") for letter in "ZNE"]
    for own in stream:
        own.stats.sac = {"cmpaz": 0.0, "cmpinc": 0.0, "stla": -12345.0, "stlo": -12345.0}
    windows = opened(stream)
    assert worst_error(windows) < 1e-3
    assert np.isnan(windows.latitude).all()


def test_an_unknown_azimuth_is_an_error_that_names_the_channel():
    stream = [trace(noise(), f"XX.A..BH{letter}") for letter in "Z12"]
    with pytest.raises(xseis.DataError, match=r"XX\.A\.\.BH1 is unknown"):
        opened(stream, inventory(A=[epoch(f"BH{letter}") for letter in "Z12"]))
    assert reasons(opened(stream, channels="??Z")) == ["ok"] * 3


def test_a_fault_in_a_turned_horizontal_takes_both():
    axes = SENSORS["1 and 2"]
    stream = [trace(noise() * (code != "BH2"), f"XX.A..{code}") for code in axes]
    metadata = inventory(A=[epoch(code, angles=angles) for code, angles in axes.items()])
    assert reasons(opened(stream, metadata, window=600)) == ["ok", "dead", "dead"]


def test_horizontals_on_one_axis_are_left_out():
    stream = [trace(noise(), f"XX.A..BH{letter}") for letter in "ZNE"]
    metadata = inventory(A=[epoch(), epoch("BHN"), epoch("BHE", angles=(0, 0))])
    with pytest.warns(xseis.XseisWarning, match="same axis"):
        assert reasons(opened(stream, metadata, window=600)) == ["ok", *["no_metadata"] * 2]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("response", POLE_ZERO, "which channel"),
        ("XX.A..BHZ", POLE_ZERO.replace("POLES 2", "POLES 1"), "line 4: there are more poles"),
        ("XX.A..BHZ", POLE_ZERO.replace("POLES 2", "POLES 3"), "lacks poles"),
        ("XX.A..BHZ", "* START : 01/03/2020\n" + POLE_ZERO, "write it as"),
        ("cut.xml", "<?xml version='1.0'?><FDSNStationXML><Network", "not valid STATIONXML"),
        ("events.xml", "<?xml version='1.0'?><quakeml/>", "not station metadata"),
    ],
)
def test_faulty_metadata_files_are_named_with_the_cause(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(xseis.FileError, match=message):
        opened(counts(), tmp_path)


def test_responses_that_differ_in_gain_or_slightly_in_shape_each_get_their_own_values():
    frequency = np.geomspace(0.01, 20, 30)
    plain, louder, shifted = (obspy.read_inventory()[0][0][0].response for _ in range(3))
    louder.response_stages[0].stage_gain *= -3
    sensor = shifted.response_stages[0]
    sensor.poles = [1.001 * pole for pole in sensor.poles]
    for response in (plain, louder, shifted):
        exact = response.get_evalresp_response_for_frequencies(
            frequency, hide_sensitivity_mismatch_warning=True
        )
        np.testing.assert_allclose(Stages(response, 1, 1)(frequency), exact, rtol=1e-12)
