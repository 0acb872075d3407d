"""Headers whose meaning depends on the program, and earthquakes from headers and tables."""

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.io.sac import SACTrace
from obspy.taup import TauPyModel

import xseis

TIME = np.arange(-100, 600) / 10
#: At 67° from a source 10 km deep, iasp91 has P at 0.0572 s/km and S at 0.108.
PLACE = {"gcarc": 67, "evdp": 10}
SEISPY = {"user0": 0.06, "kuser0": "Ray Para", "user1": 2.5, "kuser1": "G factor"}
EARS = {"user0": 85.3, "kuser0": "% match", "user1": 2.5, "kuser1": "gwidth"}
EARS |= {"user2": 0.06 * 6371, "kuser2": "rayparam"}
ORIGIN = obspy.UTCDateTime(2021, 3, 1, 4, 5, 6.5)
pytestmark = pytest.mark.filterwarnings("error::xseis.XseisWarning")


def function(path, **header):
    header = {"b": -10, "delta": 0.1, "kstnm": "A", "kcmpnm": "BHR", "baz": 80} | header
    SACTrace(data=np.exp(-(TIME**2)).astype("f4"), **header).write(str(path))
    return path


@pytest.mark.parametrize("place", [{}, PLACE])
@pytest.mark.parametrize(
    "header",
    [
        SEISPY,
        EARS,
        EARS | {"user0": 45.0},
        {"user0": 2.5, "kuser0": "Rftn", "kuser1": "IT_DECON", "user4": 0.06, "user5": 98},
        {"user0": 2.5, "kuser0": "gauss", "user2": 0.06 * 111.195, "kuser2": "slowness"},
    ],
)
def test_headers_are_read_by_their_labels(tmp_path, header, place):
    found = xseis.read_receiver_functions(function(tmp_path / "a.sac", **header, **place))
    assert (found.slowness.item(), found.gauss.item()) == pytest.approx((0.06, 2.5), rel=1e-4)


def test_a_fit_without_a_label_is_no_slowness(tmp_path):
    found = xseis.read_receiver_functions(function(tmp_path / "a.sac", user0=85.3, **PLACE))
    assert found.slowness.item() == pytest.approx(0.0572, abs=3e-4)
    with pytest.raises(xseis.DataError, match="fit in percent"):
        xseis.read_receiver_functions(function(tmp_path / "a.sac", user0=85.3))


def test_cps_s_own_files(mirrored):
    found = xseis.read_receiver_functions(mirrored("cps-snu") / "R200022014SNU.1.0")
    assert (found.slowness.item(), found.gauss.item()) == pytest.approx((0.069001, 1), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "marks"),
    [("b.sac", {"ka": "S"}), ("2021.060_S_L.sac", {}), ("b.sac", {"user0": 0.108, **PLACE})],
)
def test_s_functions_are_named_and_passed_over(tmp_path, name, marks):
    function(tmp_path / "a_P_R.sac", **SEISPY, **PLACE)
    function(tmp_path / name, **SEISPY | marks)
    with pytest.warns(xseis.XseisWarning, match=f"{name} holds an S receiver function"):
        assert xseis.read_receiver_functions(tmp_path).sizes["record"] == 1


def event_files(folder, lead=0.0):
    """A simulated P at 50°, in files with no `o` whose reference time is `lead` s too late."""
    onset = TauPyModel().get_travel_times(33, 50, ["P"])[0].time
    time = onset - 200 + np.arange(4000) / 10
    wave = 20 * np.sin(5 * time) * (time > onset) * np.exp(-np.abs(time - onset) / 15)
    for seed, letter in enumerate("ZNE"):
        values = wave + np.random.default_rng(seed).normal(size=time.size)
        sac = SACTrace(data=values.astype("f4"), delta=0.1, kstnm="A", kcmpnm=f"BH{letter}")
        sac.reftime = ORIGIN + lead
        sac.b, sac.stla, sac.stlo, sac.evla, sac.evlo, sac.evdp = time[0] - lead, 0, 10, 0, 60, 33
        sac.write(str(folder / f"{letter}.sac"))
    return folder / "*.sac"


def test_the_reference_time_is_the_origin_only_where_p_confirms_it(tmp_path):
    with pytest.warns(xseis.XseisWarning, match="reference time is taken as the origin"):
        records = xseis.open_events(event_files(tmp_path))
    assert records.origin_time.values[0] == np.datetime64(ORIGIN.ns, "ns")
    for lead in (-60, 40, 330):
        with pytest.raises(xseis.DataError, match=r"not seem to be the origin.*catalog="):
            xseis.open_events(event_files(tmp_path, lead))


def test_a_catalogue_may_be_a_table(tmp_path):
    files, csv = event_files(tmp_path, 330), tmp_path / "query.csv"
    csv.write_text(
        "time,latitude,longitude,depth,mag,magType,net,id,updated,place,type,depthError\n"
        f'{ORIGIN},0,60,33,6.1,mww,us,us7000,2021-05-01T00:00:00Z,"At sea, east",earthquake,1.8\n'
    )
    frame = pd.DataFrame({"origin_time": [ORIGIN.datetime], "lat": 0, "lon": 60, "depth_m": 33e3})
    for catalog in (csv, pd.read_csv(csv), frame.assign(magnitude=6.1)):
        records = xseis.open_events(files, catalog=catalog)
        assert records.origin_time.values[0] == np.datetime64(ORIGIN.ns, "ns")
        assert (records.event_depth.item(), records.magnitude.item()) == (33, 6.1)
    with pytest.raises(xseis.FileError, match="no column of depth"):
        xseis.open_events(files, catalog=frame.drop(columns="depth_m"))
