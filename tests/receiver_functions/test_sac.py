import numpy as np
import obspy
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.io.sac import SACTrace
from receiver_functions.plane_waves import TIME, dataset

import xseis

#: P from 60° and 33 km deep has 6.86 s/degree in iasp91.
PATH = {"gcarc": 60.0, "evdp": 33.0}


def pulse(time):
    return np.exp(-((2.5 * time) ** 2)) + 0.3 * np.exp(-((2.5 * (time - 4)) ** 2))


def write(path, b=-5.0, delta=0.1, size=300, onset=0.0, scale=1.0, **header):
    data = scale * pulse(b - onset + delta * np.arange(size)).astype("f4")
    SACTrace(data=data, b=b, delta=delta, **{"kstnm": "A"} | header).write(str(path))
    return path


def functions(**changes):
    coordinates = {
        "station": ["YH.DA02", "YH.DA01", "YH.DA01"],
        "event": ["b", "a", "a"],
        "latitude": [40.5, 40.25, 40.25],
        "longitude": [30.5, 30.125, 30.125],
        "elevation": [120.0, np.nan, np.nan],
        "slowness": [0.045, 0.06, 0.075],
        "back_azimuth": [10.0, 200.0, 200.0],
        "origin_time": np.array(["2012-09-01T10:15:00.25"] * 3, "M8[ns]"),
        "travel_time": [700.5, 600.25, 400.0],
        "gauss": 2.5,
        "source": "array",
    }
    traces = np.random.default_rng(0).normal(size=(3, 3, TIME.size)).astype("f4")
    return dataset(traces, **coordinates | changes)


@pytest.mark.parametrize("convention", ["cps", "zhu", "ammon", "rf"])
def test_round_trip(convention, tmp_path):
    before = functions()
    paths = before.seis.write_sac(tmp_path / "new", convention=convention)
    after = xseis.read_receiver_functions(tmp_path / "new")
    xr.testing.assert_allclose(after.drop_vars(["record", "status"]), before, rtol=1e-6)
    stats = obspy.read(paths[1])[0].stats
    assert (stats.network, stats.station, stats.channel) == ("YH", "DA02", "R")
    assert stats.starttime == obspy.UTCDateTime("2012-09-01T10:15:00.25") + 700.5 - 10
    name = {"cps": "user4", "zhu": "user0"}.get(convention, "user1")
    assert stats.sac[name] == pytest.approx(0.045 * (111.195 if convention == "rf" else 1), 1e-5)


def test_moveout_survives_and_rejected_records_stay_out(tmp_path):
    model = xseis.layers([35], [6.3, 8.1], [3.6, 4.6])
    before = functions().assign(status=("record", [0, 15, 0])).seis.moveout(model)
    with pytest.warns(xseis.XseisWarning, match="1 ringing"):
        before.seis.write_sac(tmp_path)
    after = xseis.read_receiver_functions(tmp_path)
    np.testing.assert_array_equal(after.waveform, before.waveform[[0, 2]])
    assert (after.moveout_phase, *after.recorded_slowness) == ("Ps", 0.045, 0.075)


@settings(max_examples=6)
@given(st.text(max_size=12), st.text(max_size=5))
def test_no_name_leaves_the_folder(tmp_path_factory, station, event):
    folder = tmp_path_factory.mktemp("sac")
    names = ["../../up", "/etc/x", "a.long.station_name" + station.replace("\0", "")]
    before = functions(station=names, event=["..", "a\\b:c", event + "."]).sel(component=["R"])
    paths = before.seis.write_sac(folder)
    assert sorted(paths) == sorted(folder.iterdir())
    after = xseis.read_receiver_functions(folder)
    assert (after.station == before.station).all()
    assert (after.event == before.event).all()


def test_bare_records_can_be_written(tmp_path):
    bare = dataset([[pulse(TIME)]], "R").isel(record=0, component=0)
    with pytest.warns(xseis.XseisWarning, match="no slowness"):
        after = xseis.read_receiver_functions(bare.seis.write_sac(tmp_path))
    np.testing.assert_allclose(after.waveform[0, 0], bare.waveform, atol=1e-7)
    with pytest.raises(xseis.DataError, match="fillna"):
        bare.where(bare.time != 3).seis.write_sac(tmp_path)
    with pytest.raises(xseis.FileError, match="Could not write"):
        bare.seis.write_sac(next(tmp_path.iterdir()))


@pytest.mark.parametrize(
    ("header", "options", "gauss"),
    [
        ({"user0": 0.0617, "user1": 0.3, "a": 20.0}, {}, None),
        ({"user0": 0.0617 * 6371}, {}, None),
        ({"user0": 6.86} | PATH, {}, None),
        ({"user0": 6.86}, {"slowness_units": "s/deg"}, None),
        ({"user0": 6.86}, {"slowness_header": "user0", "gauss": 1.0}, 1.0),
        ({"user0": 2.5, "user4": 0.0617, "user5": 95.0, "kcmpnm": "Rftn"}, {}, 2.5),
        ({"user0": 2.5, "user1": 0.0617}, {}, 2.5),
        ({"user0": 2.5} | PATH, {}, 2.5),
        ({"user0": 7.0, "gcarc": 60.0, "evdp": 33000.0}, {}, 7.0),
        (
            {"user0": 20.0, "user1": 6.86, "kuser0": "rf", "b": 0.0, "a": 5.0, "onset": 5.0},
            {},
            None,
        ),
        ({"t3": 0.0617, "b": 0.0, "onset": 5.0}, {"slowness_header": "t3", "onset": 5}, None),
    ],
)
def test_conventions(header, options, gauss, tmp_path):
    found = xseis.read_receiver_functions(write(tmp_path / "a", **header), **options)
    assert found.slowness.item() == pytest.approx(0.0617, rel=2e-3)
    assert found.get("gauss") == gauss
    assert found.component.item() == "R"
    np.testing.assert_allclose(found.waveform[0, 0], pulse(found.time), atol=1e-6)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ({"user0": 6.86}, {}, "slowness_header='user0'"),
        ({"user0": 5.0}, {}, "may be a slowness in s/degree"),
        ({"user0": 6.86}, {"slowness_header": "user0", "slowness_units": "s/km"}, "not the slow"),
        ({}, {"slowness_header": "user3"}, "has no user3"),
        ({"b": 400.0}, {}, "open_events"),
        ({"kcmpnm": "BHN", "cmpaz": 0.0, "baz": 40.0, "user0": 0.06}, {}, "not rotated"),
        ({"kcmpnm": "BH1", "user0": 0.06}, {}, "not rotated"),
        ({"user0": 0.06, "stla": 120.0, "stlo": 30.0}, {}, "swapped"),
        ({"user0": 0.06}, {"unit_area": True}, "Give gauss="),
        ({"kuser0": "rf", "kuser1": "S"}, {}, "S receiver function"),
    ],
)
def test_doubts_are_asked_about(header, options, message, tmp_path):
    with pytest.raises(xseis.XseisError, match=message):
        xseis.read_receiver_functions(write(tmp_path / "a", **header), **options)


@pytest.mark.parametrize(("azimuth", "component"), [(219.5, "R"), (220.5, "R"), (310.0, "T")])
def test_a_rotated_channel_may_have_kept_its_name(azimuth, component, tmp_path):
    path = write(tmp_path / "a", kcmpnm="BHN", cmpaz=azimuth, baz=40.0, user0=0.06)
    assert xseis.read_receiver_functions(path).component.item() == component


def test_a_folder_of_mixed_files(tmp_path):
    header = {"user0": 2.5, "user4": 0.06, "stla": 0.0, "stlo": 0.0, "evla": 0.0, "evlo": 50.0}
    write(tmp_path / "one.eqr", **header)
    write(tmp_path / "one.eqt", scale=0.1, **header)
    write(tmp_path / "two_R.sac", b=-10.03, delta=0.2, size=100, **header)
    (tmp_path / "cut.eqr").write_bytes((tmp_path / "one.eqr").read_bytes()[:700])
    with pytest.warns(xseis.XseisWarning, match="cut.eqr"):
        found = xseis.read_receiver_functions(tmp_path, unit_area=True)
    assert found.event.values.tolist() == ["one", "two"]
    assert found.back_azimuth.values.tolist() == [90, 90]
    near = found.waveform.sel(time=slice(-4, 8)) * 2.5 / np.sqrt(np.pi)
    expected = np.multiply.outer([[1, 0.1], [1, np.nan]], pulse(near.time.values))
    np.testing.assert_allclose(near, expected, atol=1e-3)
    assert found.waveform[1].sel(time=slice(10, None)).isnull().all()

    other = write(tmp_path / "three.eqr", **header | {"user0": 1.0})
    with pytest.raises(xseis.DataError, match="differ in gauss"):
        xseis.read_receiver_functions([tmp_path / "one.eqr", other])
