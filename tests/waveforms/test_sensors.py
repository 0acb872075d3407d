"""One sensor at each station, stated and selectable."""

import pytest
from waveforms.recordings import error, noise, opened, reasons, record, trace, wavefield

import xseis

FIELDS = {code: wavefield(seed) for seed, code in enumerate(["00.BHZ", "00.HHZ", "10.BHZ"])}
STREAM = [
    record(field, f"XX.A.{code}", rate=50 if "HH" in code else 20) for code, field in FIELDS.items()
]


@pytest.mark.parametrize(("rate", "used"), [(10, "00.BHZ"), (25, "00.HHZ"), (None, "00.HHZ")])
def test_the_default_choice_is_stated(rate, used):
    with pytest.warns(xseis.XseisWarning, match=rf"XX\.A: {used[:-1]}\?, not"):
        windows = opened(STREAM, sampling_rate=rate)
    assert windows.sensor.item() == f"{used[:-1]}?"
    assert error(windows, FIELDS[used]) < 1e-3


@pytest.mark.filterwarnings("error::xseis.XseisWarning")
@pytest.mark.parametrize(
    ("channels", "used"), [("HH?", "00.HHZ"), ("10.*", "10.BHZ"), (["EH?", "00.B*", "*"], "00.BHZ")]
)
def test_the_choice_is_selectable(channels, used):
    assert error(opened(STREAM, channels=channels), FIELDS[used]) < 1e-3


def test_one_sensor_never_fills_in_for_another():
    stream = [trace(noise(8000)), trace(noise(4000), "XX.A.10.BHZ", start=400)]
    with pytest.warns(xseis.XseisWarning, match="several sensors"):
        windows = opened([*stream, trace(noise(), "XX.B..BHZ")])
    assert reasons(windows, station="XX.A") == ["ok", "ok", "no_data"]


def test_channels_that_are_not_ground_motion_are_ignored():
    stream = [trace(noise(), f"XX.A..{code}") for code in ("BHZ", "VMZ", "BDF", "LOG")]
    assert opened(stream).sensor.item() == ".BH?"


def test_a_pattern_that_matches_nothing_lists_what_there_is():
    with pytest.raises(xseis.ParameterError, match=r"00\.BHZ, 00\.HHZ, 10\.BHZ"):
        opened(STREAM, channels="LH?")


def test_one_code_in_two_networks_is_two_stations(tmp_path):
    stream, table = [trace(noise(), f"{net}.A..BHZ") for net in ("YY", "XX")], tmp_path / "table"
    table.write_text("network,station,lat,lon\nYY,A,41,30\nXX,A,40,30\n")
    assert opened(stream, table).latitude.to_series().to_dict() == {"XX.A": 40, "YY.A": 41}
    table.write_text("station,lat,lon\nA,41,30\n")
    with pytest.raises(xseis.DataError, match="2 networks have a station A"):
        opened(stream, table)
