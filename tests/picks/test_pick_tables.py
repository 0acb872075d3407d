import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from picks.bulletins import reasons, rows

import xseis

ORIGIN = np.datetime64("2020-02-29T23:59:57.5", "ns")
EXPECTED = [("A", "P", 2.5), ("B", "S", 4.25)]


@pytest.mark.parametrize(
    "text",
    [
        "event,origin_time,station,phase,time\n"
        "e,2020-02-29T23:59:57.5Z,A,P,2020-02-29T23:59:60.00\n"
        "e,,B,S,2020-03-01 03:00:01.75+03:00\n",
        "Marmara picks\n\nEVID;Origin time (UTC);STA;Phase type;Travel time (ms)\r\n"
        "e;29.02.2020 23:59:57,5;A;Pg;2500\r\n;;;;\r\ne;29.02.2020 23:59:57,5;B;s;4250\r\n",
        "event_id year month day hour minute second station phase tt\n"
        "e 2020 2 29 23 59 57.5 A 1 2.5\ne 2020 2 29 23 59 57.5 B 2 4.25\n",
        "event,date,origin,station,phase,time\n"
        "e,2/29/2020,11:59:57.5 PM,A,P,2.5\ne,2/29/2020,23:59:57.5,B,S,4.25\n",
        "event,date,origin,station,phase,arrival\n"
        "e,2020-02-29,23:59:57.5,A,P,00:00:00\ne,2020-02-29,23:59:57.5,B,S,00:00:01.75\n",
        "event,station,phase,arrival,tt\n"
        "e,A,P,2020-03-01 00:00:00,2.5\ne,B,S,2020-03-01 00:00:01.75,4.25\n",
        "event_index,station_id,phase_type,phase_time,time\n"
        "e,A,P,1583020800,20200229T235957.5\ne,B,S,1583020801.75,20200229235957.5\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_layouts(write, stations, text, encoding):
    picks = xseis.read_picks(write("picks", text, encoding), stations)
    assert rows(picks) == EXPECTED
    assert (picks.event.item(), picks.origin_time.values[0]) == ("e", ORIGIN)


def test_a_table_of_events(write, stations, tmp_path):
    picks = write("in/a.csv", "event,station,phase,travel_time\n001,A,P,2.5\n001,B,S,4.25\n")
    events = write(
        "in/b.csv",
        "id,time,lat,lon,depth (m),mag\n1,,1,1,1,1\n001,2020/02/29 23:59:57.5,40,29,8500,2",
    )
    for read in (
        xseis.read_picks(picks, stations, events=events),
        xseis.read_picks(tmp_path / "in", stations),
    ):
        assert rows(read) == EXPECTED
        assert (read.origin_time.values[0], read.event_depth[0]) == (ORIGIN, 8.5)
    assert "no dates" in xseis.read_picks(picks, stations).origin_time.comment


def test_plain_coordinates_go_to_their_owner(write):
    head = "event,station,phase,tt,lat,lon\n"
    of_stations = head + "1,NA,P,2,40.1,29\n1,001,P,3,40.2,29\n2,NA,P,4,40.1,29\n"
    picks = xseis.read_picks(write("a", of_stations))
    assert picks.station_latitude.sel(station=["NA", "001"]).values.tolist() == [40.1, 40.2]
    assert picks.event_latitude.isnull().all()
    of_events = head + "1,A,P,2,40.1,29\n1,B,P,3,40.1,29\n2,A,P,4,40.2,29\n"
    with pytest.warns(xseis.XseisWarning, match="No station has a position"):
        assert xseis.read_picks(write("a", of_events)).event_latitude.values.tolist() == [
            40.1,
            40.2,
        ]


def test_a_station_file_overrules_the_tables_positions(write):
    table = write("a", "event,station,phase,tt,stla,stlo\n1,A,P,2,40,29\n1,B,P,3,41,29\n")
    picks = xseis.read_picks(table, write("station.dat", "XX.A 40.5 29.0\n"))
    assert picks.station_latitude.values.tolist() == [40.5, 41]


def test_weights_and_quality_codes(write, stations):
    def weights(heading, values, **options):
        lines = [f"{n},A,P,2,{value}" for n, value in enumerate(values)]
        path = write("a", "\n".join([f"event,station,phase,tt,{heading}", *lines]))
        return xseis.read_picks(path, stations, **options).weight.values.tolist()

    assert weights("weight", [1, 0.5, ""]) == [1, 0.5, 1]
    assert weights("quality", [0, 1, 3]) == [1, 0.75, 0.25]
    assert weights("weight", [0, 1], weight_codes=True) == [1, 0.75]
    assert weights("weight", [1, 2, 4], weight_codes=False) == [0.25, 0.5, 1]
    assert weights("uncertainty (ms)", [50, 100], model_error=0) == [1, 0.5]
    with pytest.warns(xseis.XseisWarning, match="read as quality codes"):
        assert weights("weight", [0, 2]) == [1, 0.5]
    with pytest.warns(xseis.XseisWarning, match="zero_weight"):
        assert weights("weight", [0, 1]) == [0, 1]
    with pytest.raises(xseis.FileError, match=r"line 3: the quality 0\.9"):
        weights("quality", [0, 0.9])


def test_a_mistyped_date_is_pointed_out(write, stations):
    text = "event,station,phase,time\ne,A,P,2020-01-01T00:00:01\ne,B,P,2020-01-02T00:00:02\n"
    with pytest.warns(xseis.XseisWarning, match="events e have picks over an hour off"):
        xseis.read_picks(write("a", text), stations)


def test_data_frames():
    frame = pd.DataFrame(
        {
            "event": [7, 7, np.nan],
            "origin_time": pd.to_datetime([ORIGIN] * 3).tz_localize("UTC").tz_convert("Etc/GMT-3"),
            "station": ["A", "B", "B"],
            "phase": ["P", "S", "P"],
            "travel_time": pd.to_timedelta([2.5, 4.25, 1], "s"),
        }
    )
    stations = pd.DataFrame({"lat": [40.1, 40.2], "lon": 29}, pd.Index(["A", "B"], name="station"))
    before = frame.copy()
    with pytest.warns(xseis.XseisWarning, match="1 pick of no event"):
        picks = xseis.read_picks(frame, stations)
    assert rows(picks) == EXPECTED
    assert (picks.event.item(), picks.origin_time.values[0]) == ("7", ORIGIN)
    assert frame.equals(before)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("time\ne,A,P,01/02/2020 00:00:01", "line 2: .*the day or the month"),
        ("time\ne,A,P,2020-01-01T00:00:01\ne,B,P,00:02.5", "line 3: .*format the column"),
        ("arrival_time\ne,A,P,43831.50001\ne,B,P,43831.50003", "spreadsheet's days"),
        ("tt,depth,evla,evlo\ne,A,P,2,8500,40,29", "line 2: .*in metres"),
        ("tt,evla,evlo\ne,A,P,2,40,29\ne,B,P,2,41,29", "line 3: the event_latitude of event 'e'"),
        ("tt,lat,lon\n1,A,P,2,40,29\n2,B,P,2,41,29", "the event's or the station's"),
        ("weight\ne,A,P,1", "no column of arrival_time"),
        ("tt\ne,,P,1", "line 2: the station is blank"),
    ],
)
def test_faults_are_explained(write, stations, lines, message):
    with pytest.raises(xseis.XseisError, match=message):
        xseis.read_picks(write("a", "event,station,phase," + lines), stations)


@given(
    st.lists(
        st.tuples(
            *map(st.sampled_from, ("ab", "AB", ["P", "Pn", "Pg", "S"])), st.integers(0, 9999)
        ),
        min_size=1,
        max_size=12,
        unique_by=lambda row: row[3],
    ),
    st.integers(-(10**18), 10**18),
    st.randoms(),
)
def test_order_is_irrelevant_and_a_shift_moves_only_the_origin(readings, shift, random):
    def read(readings, start):
        frame = pd.DataFrame(readings, columns=["event", "station", "phase", "time"])
        frame["time"] = start + frame["time"].to_numpy() * np.timedelta64(1, "ms")
        frame["stla"], frame["stlo"] = frame.station.map({"A": 40.5, "B": 41.5}), 29
        with warnings.catch_warnings(action="ignore", category=xseis.XseisWarning):
            picks = xseis.read_picks(frame)
        lines = zip(picks.pick_event.values, rows(picks), reasons(picks), strict=True)
        return sorted(lines), (picks.origin_time.sortby("event").values - start).tolist()

    shuffled = random.sample(readings, len(readings))
    assert read(readings, ORIGIN) == read(shuffled, ORIGIN + np.timedelta64(shift, "ns"))
