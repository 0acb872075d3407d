import numpy as np
import pytest
from obspy.core import event as qml
from obspy.core.util.base import ENTRY_POINTS
from picks.bulletins import READINGS, START, catalog, event, reasons, rows

import xseis

SEISCOMP = "SCML" if "SCML" in ENTRY_POINTS["event_write"] else "SC3ML"
HEADER = "# 2020 2 29 23 59 57.50 40.0 29.0 8.5 2.1 0.3 0.0 0.04 77\n"
PHASES = HEADER + "A 2.5 -1.0 P\nA 4.25 0.5 S\nB 4.0 1 P\nC 2.25 0.2 P\n"
RAYS = "29.0 40.0 8.5 2\n1 1 2.5\n2 2 4.25\n"


def observation(station, phase, time, error=0.1, prior=""):
    return f"{station} ? HHZ ? {phase} ? {time} GAU {error} -1 -1 -1 {prior}\n"


@pytest.mark.filterwarnings("ignore::UserWarning:obspy")
@pytest.mark.parametrize("kind", ["QUAKEML", "NORDIC", "HYPODDPHA", SEISCOMP, "CSZ", None])
def test_what_obspy_writes(kind, stations, tmp_path):
    source = catalog(event(), event(start=START + 100))
    if kind:
        source.write(str(tmp_path / "no [suffix]"), format=kind)
        source = tmp_path / "no [suffix]"
    picks = xseis.read_picks(source, stations)
    assert sorted((name[-1], *rest) for name, *rest in rows(picks)) == sorted(READINGS * 2)
    assert picks.origin_time[0] == np.datetime64("2020-02-29T23:59:57.5")
    assert (picks.event_latitude[1], picks.event_longitude[1], picks.event_depth[1]) == (
        40,
        29,
        8.5,
    )
    assert picks.station_elevation.values.tolist() == [100, -1200, 3000]
    assert picks.magnitude[0] == 2.1
    assert (picks.weight == 1).all()
    assert picks.residual.isnull().all()


def test_the_preferred_origin_gives_weights_and_residuals(stations):
    made = event([*READINGS, ("B", "P", 3.5), ("C", "S", 4)])
    origin = made.origins[0]
    del origin.arrivals[4:]
    origin.arrivals[1].time_weight, origin.arrivals[1].time_residual = 0.5, -0.2
    made.picks[3].evaluation_status = "rejected"
    made.picks[0].time_errors = qml.QuantityError(lower_uncertainty=0.1, upper_uncertainty=0.3)
    made.origins.insert(0, qml.Origin(time=START - 9, latitude=10, longitude=10))
    made.preferred_origin_id = origin.resource_id
    with pytest.warns(xseis.XseisWarning, match="2 of 6 picks"):
        picks = xseis.read_picks(made, stations)
    assert picks.event.item() == str(made.resource_id)
    assert picks.weight.values.tolist() == [1, 0.5, 1, 0, 1, 1]
    assert reasons(picks) == ["ok", "ok", "ok", "zero_weight", "duplicate", "ok"]
    assert (picks.residual[1], picks.pick_error[0], picks.event_latitude[0]) == (-0.2, 0.2, 40)


def test_without_an_origin_time_counts_from_the_first_arrival(stations):
    with pytest.warns(xseis.XseisWarning, match="other_phase: IAML"):
        picks = xseis.read_picks(event([("A", "IAML", 1), *READINGS], located=False), stations)
    assert picks.origin_time == np.datetime64("2020-02-29T23:59:59.75")
    assert picks.travel_time.values.tolist() == [-1.25, 0.25, 2, 1.75, 0]
    assert picks.event_latitude.isnull().all()


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_nordic_quality_codes_and_midnight(write, stations, encoding):
    lines = [
        " 2020  229 2359 57.5 L  40.000  29.000  8.5  TES  3 0.2 2.1LTES".ljust(79) + "1",
        " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7",
        " A    HZ IP       2359 60.00".ljust(80),
        " A    HN ES   2   24 0  1.75".ljust(80),
        " B    HZ EPg  4   24 0  1.50".ljust(80),
        "",
    ]
    with pytest.warns(xseis.XseisWarning, match="1 zero_weight: B in event 1"):
        picks = xseis.read_picks(write("s.file", "\r\n".join(lines), encoding), stations)
    assert rows(picks) == READINGS[:3]
    assert picks.weight.values.tolist() == [1, 0.5, 0]


@pytest.mark.parametrize("version", ["OLD", "NEW"])
@pytest.mark.filterwarnings("ignore::UserWarning:obspy")
def test_nordic_picks_need_no_heading(write, tmp_path, stations, version):
    headed = tmp_path / "headed"
    catalog(event(), event(start=START + 100)).write(str(headed), "NORDIC", nordic_format=version)
    lines = headed.read_text().splitlines()
    bare = [line for line in lines if not line.startswith(" STAT ")]
    assert len(lines) - len(bare) == 2
    first = next(row for row, line in enumerate(lines) if line.startswith(" STAT "))
    bare[first] = f" {bare[first]}"
    with pytest.warns(xseis.XseisWarning, match="moved back"):
        picks = xseis.read_picks(write("s.file", "\n".join(bare)), stations)
    assert sorted((name[-1], *rest) for name, *rest in rows(picks)) == sorted(READINGS * 2)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,lat,min,lon,min", "2021-03-01T04:05:06,40,3,29,45"),
        ("year,month,day,hour,min,sec,lat,min,lon,min", "2021,3,1,4,5,6,40,3,29,45"),
        ("min,lon,min,lat,sec,min,hour,day,month,year", "45,29,3,40,6,5,4,1,3,2021"),
        ("day,hour,lat,lat_min,lon_min,lon,minute,month,second,year", "1,4,40,3,45,29,5,3,6,2021"),
    ],
)
def test_minutes_of_arc_are_told_from_those_of_time(write, header, row):
    picks = xseis.read_picks(
        write("picks.csv", "event,station,phase,travel_time\n1,A,P,2.5"),
        write("stations.csv", "sta,lat,min,lon,min,sec\nA,40,6,29,48,36"),
        events=write("events.csv", f"id,depth,{header}\n1,8,{row}"),
    )
    assert picks.origin_time == np.datetime64("2021-03-01T04:05:06")
    names = ("event_latitude", "event_longitude", "station_latitude", "station_longitude")
    assert [picks[name].item() for name in names] == pytest.approx([40.05, 29.75, 40.1, 29.81])


def test_an_event_without_a_date_among_dated_ones_is_named(write, stations):
    picks = write("picks.csv", "event,station,phase,travel_time\n1,A,P,2.5\n2,A,P,3.25")
    events = write("events.csv", "id,time,lat,lon\n1,2021-03-01T04:05:06,40,29\n2,,40,29")
    with pytest.warns(xseis.XseisWarning, match="events 2 have no origin time"):
        read = xseis.read_picks(picks, stations, events=events)
    assert read.travel_time.values.tolist() == [2.5, 3.25]


def test_hypodd(write, stations):
    late = HEADER.replace("57.50", "60.00").replace("# ", "#").replace("77", "007")
    picks = xseis.read_picks(write("a", PHASES + "\n# a remark\n" + late + "A 2 1 p"), stations)
    assert rows(picks) == [*READINGS, ("A", "P", 2)]
    assert picks.event.values.tolist() == ["77", "007"]
    assert picks.origin_time[1] == np.datetime64("2020-03-01")
    assert picks.weight.values.tolist() == [1, 0.5, 1, 0.2, 1]
    assert picks.horizontal_error[0] == 0.3
    assert "depth_error" not in picks


def test_bad_picks_stay_and_are_named_once(write, stations):
    extra = "GHOST 3 1 P\nA 2.6 0.5 P\nB 3.9 1 S\nC 5 0 S\nC 6 1 PmP\nB NaN 1 P\n"
    with pytest.warns(xseis.XseisWarning, match="6 of 10 picks") as caught:
        picks = xseis.read_picks(write("a", PHASES + extra), stations)
    expected = "unknown_station duplicate s_before_p zero_weight other_phase no_time"
    assert reasons(picks) == ["ok"] * 4 + expected.split()
    (warning,) = caught
    assert all(name in str(warning.message) for name in ("GHOST", "PmP", "B in event 77"))


def test_only_the_earlier_branch_is_the_first_arrival(write, stations):
    text = HEADER + "A 3 1 Pg\nA 2.5 0.5 Pn\nB 4 1 PG\nA 5 1 Sg\nC 4 1 pP\n"
    with pytest.warns(xseis.XseisWarning, match="2 other_phase: Pg, pP"):
        picks = xseis.read_picks(write("a", text), stations)
    assert picks.phase.values.tolist() == ["Pg", "P", "P", "S", "pP"]


def test_nonlinloc_observations(write, stations):
    text = (
        "# picked twice\nPUBLIC_ID first\n"
        + observation("A", "P", "20201231 2359 60.00", 0.1)
        + observation("B", "P", "20210101 0000 1.5", 0.2)
        + observation("C", "P", "20210101 0 2", 0.4, 0.5)
        + "\n\n"
        + observation("A", "P", "20210101 0100 1", 99999.9)
        + observation("A", "S", "20210101 0100 3", -1)
    )
    with pytest.warns(xseis.XseisWarning, match="1 zero_weight"):
        picks = xseis.read_picks(write("a", text), stations, model_error=0)
    assert picks.event.values.tolist() == ["first", "2"]
    assert picks.origin_time[0] == np.datetime64("2021-01-01")
    assert picks.travel_time.values.tolist() == [0, 1.5, 2, -2, 0]
    assert picks.weight.values == pytest.approx([1, 0.5, 0.125, 0, 0.5])
    with pytest.warns(xseis.XseisWarning):
        usual = xseis.read_picks(write("a", text), stations)
    assert usual.weight[1] == pytest.approx(np.sqrt(0.05 / 0.08))


def test_lotos_rows_name_the_stations(write, tmp_path):
    write("in/stat_ft.dat", "29.1 40.1 -0.1\n28.9 40.2 1.2\n")
    write("in/stat_xy.dat", "8.5 11.1 -0.1\n-8.5 22.2 1.2\n")
    write("in/rays.dat", RAYS + "29.0 40.0 9 1\n1 3 2.0\n")
    with pytest.warns(xseis.XseisWarning, match="unknown_station: row 3"):
        picks = xseis.read_picks(tmp_path / "in")
    assert rows(picks)[:2] == [("1", "P", 2.5), ("2", "S", 4.25)]
    assert picks.station_elevation.values[:2].tolist() == [100, -1200]


def test_files_are_joined_and_copies_count_once(write, stations):
    other = PHASES.replace("23 59", "22 59")
    files = [write("a", PHASES), write("b", PHASES), write("c", other), stations]
    with pytest.warns(xseis.XseisWarning) as caught:
        picks = xseis.read_picks(files)
    assert picks.event.values.tolist() == ["77", "77#2"]
    assert set(reasons(picks)) == {"ok"}
    assert "Passed over 1 event" in str(caught[0].message)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PHASES + "A **** 1 P", "line 6: expected the numbers `time weight`"),
        (PHASES + "A 1.0", "line 6: expected `station time weight phase`"),
        (PHASES + "# 2020 2 29 23", "line 6: expected the numbers `year"),
        (PHASES.replace("2 29", "2 30"), "line 1: .*day 30 is not a usable date"),
        (PHASES.replace("8.5", "8500"), "line 1: .*in metres"),
        (PHASES.replace("40.0 29.0", "129 40"), "line 1: .*swapped"),
        (PHASES.replace("40.0 29.0", "29.0 40.0"), "swapped in one of them"),
        (RAYS.replace(" 2\n", " 3\n"), "line 1: the file ends after 2 of"),
        (RAYS.replace(" 2\n", " 3\n") + RAYS, "line 4: .*count of picks on line 1"),
        (observation("A", "P", "20210101 0000 1") + "B ? ? ? P", "line 2: expected `station"),
        (observation("A", "P", "20210101 0075 1"), "line 1: .*not a time of day"),
        ("<q:quakeml><eventParameters", "not valid QUAKEML"),
        ("Notes on the picks.\n", "no known format"),
        (HEADER, "no picks"),
        ("", "empty"),
    ],
)
def test_faults_are_explained(write, stations, text, message):
    with pytest.raises(xseis.XseisError, match=message):
        xseis.read_picks(write("faulty", text), stations)


def test_wrong_arguments(write, stations):
    path = write("a", PHASES)
    for arguments, message in [
        ({"source": 3}, "got a int"),
        ({"source": stations}, "Stations go in stations="),
        ({"source": path, "stations": path}, "no stations in"),
        ({"source": path, "events": stations}, "goes with a table"),
        ({"source": path, "model_error": -1}, "model_error"),
    ]:
        with pytest.raises(xseis.XseisError, match=message):
            xseis.read_picks(**arguments)
    with pytest.warns(xseis.XseisWarning, match="Pass a station file"):
        assert set(reasons(xseis.read_picks(path))) == {"unknown_station"}
