"""Simulated files in the layouts that other programs write, and picks that cannot be true."""

import numpy as np
import pytest
from picks.bulletins import reasons, rows

import xseis
from xseis import XseisWarning

DAY = "2021-03-01T00:00"
ORIGIN = np.datetime64(f"{DAY}:02.5")
EXPECTED = [("A", "P", 2.5), ("B", "S", 4.25)]
SITES = "station,latitude,longitude,elevation\nA,40.1,29.1,100\n"
TIMES = "event,station,phase,travel_time\ne,A,P,2.5\ne,B,S,4.25\n"


def assert_event(picks, label):
    assert rows(picks) == EXPECTED
    assert (picks.event.item(), picks.origin_time.values[0]) == (label, ORIGIN)
    place = [picks[f"event_{name}"].item() for name in ("latitude", "longitude", "depth")]
    assert place == [40.05, 29.05, 8]


@pytest.mark.parametrize(
    ("picks", "events"),
    [
        pytest.param(
            f"id,timestamp,prob,type,event_idx,prob_gamma\nA,{DAY}:05,0.9,p,7,3\n"
            f"B,{DAY}:06.75,0.4,s,7,2\n",
            f"time,sigma_time,event_index,longitude,latitude,depth(m)\n"
            f"{DAY}:02.5,0.3,7,29.05,40.05,8000\n",
            id="GaMMA",
        ),
        pytest.param(
            "station_id,phase_time,phase_score,phase_type,id,timestamp,prob,type,event_index\n"
            f"A,{DAY}:05,0.9,P,A,{DAY}:05,0.9,p,7\nB,{DAY}:06.75,0.4,S,B,{DAY}:06.75,0.4,s,7\n",
            f"time,event_index,x(km),y(km),z(km),longitude,latitude\n{DAY}:02.5,7,1,2,8,29.05,40.05",
            id="PhaseNet and GaMMA",
        ),
        pytest.param(
            ",event_idx,pick_idx,residual,station,phase,time,probability\n"
            "0,7,11,-1,A,P,1614556805.0,0.9\n1,7,12,0.1,B,S,1614556806.75,0.4\n",
            ",idx,time,x,y,z,picks,latitude,longitude,depth\n"
            "0,7,1614556802.5,1,2,8,2,40.05,29.05,8\n",
            id="PyOcto",
        ),
    ],
)
def test_associators_tables_keep_their_scores(write, stations, tmp_path, picks, events):
    read = xseis.read_picks([write("picks.csv", picks), write("events.csv", events)], stations)
    assert_event(read, "7")
    assert (read.score.values.tolist(), read.weight.values.tolist()) == ([0.9, 0.4], [1, 1])
    assert xseis.load(read.seis.save(tmp_path / "picks.nc")).identical(read)


def test_scores_side_by_side_absent_or_unreadable(write, stations):
    wide = "event,station,p_time,s_time,p_probability,s_probability\ne,A,2.5,4.5,0.9,0.4"
    assert xseis.read_picks(write("a", wide), stations).score.values.tolist() == [0.9, 0.4]
    assert "score" not in xseis.read_picks(write("a", TIMES), stations)
    with pytest.warns(XseisWarning, match="scores were passed over"):
        xseis.read_picks(write("a", "event,sta,phase,tt,confidence\ne,A,P,2.5,high"), stations)


@pytest.mark.parametrize("depth", [8, 8000])
def test_a_quakemigrate_run(write, stations, tmp_path, depth):
    label = "20210301000002500"
    write(f"run/{label}.event", f"EventID,DT,X,Y,Z,COA\n{label},{DAY}:02.5Z,29.05,40.05,{depth},3")
    write("run/triggers.csv", f"EventID,CoaTime,COA_X\n{label},{DAY}:02Z,29\n")
    write("run/a.amps", f"id,epi_dist,P_amp,P_time,S_amp,S_time\nX.A..HHZ,5,1,{DAY}:05.3,2,\n")
    write(
        f"run/{label}.picks",
        "Station,Phase,ModelledTime,PickTime,PickError,SNR,Residual\n"
        f"A,P,{DAY}:05.1Z,{DAY}:05Z,0.05,9,-0.1\nB,S,{DAY}:06.7Z,{DAY}:06.75Z,0.1,4,0.05\n"
        f"C,P,{DAY}:07Z,-1,-1,-1,-1\n",
    )
    with pytest.warns(XseisWarning, match=r"a\.amps|marked -1|as metres|1 no_time: C"):
        picks = xseis.read_picks(tmp_path / "run", stations)
    assert_event(picks.isel(pick=[0, 1]), label)
    assert np.isnan([picks.travel_time[2], picks.pick_error[2], picks.residual[2]]).all()


def test_tomodd(write, stations):
    times = write("absolute.dat", "#    7\nA  2.50 1.00 P\nB  4.25 0.50 S\n")
    events = write("event.dat", "20210301     250 40.0500 29.0500 8.000 1.6 0.00 0.00 0.00 7 0\n")
    assert_event(xseis.read_picks(times, stations, events=events), "7")
    assert xseis.read_picks([times, events, stations]).magnitude == 1.6
    with pytest.warns(XseisWarning, match="event.dat as events="):
        assert rows(xseis.read_picks(times, stations)) == EXPECTED


def test_tomodd_in_tibet(mirrored):
    with pytest.warns(XseisWarning, match="1,732 of 126,035 picks|tomoJoint.inp"):
        picks = xseis.read_picks(mirrored("ne-tibet"))
    assert [int((picks.phase == wave).sum()) for wave in "PS"] == [63906, 62129]
    assert picks.origin_time.sel(event="2") == np.datetime64("2009-01-01T00:18:07.11")


@pytest.mark.parametrize(
    "text",
    [
        "210301 0000  2.50 40.0500N  29.0500E   8.00   1.20 EVID: 7\nA   P0  2.50B   S2  4.25\n",
        "21 3 1  0 0  2.50 40.0500N  29.0500E   8.00   1.20  EVID:7\n A   P0  2.50B   S2  4.25\n",
        "210301 0000 02.50 40.0500N 029.0500E 8.00 EVID: 7\nA     P0  2.50\nB     S2  4.25\n\n9999",
    ],
)
def test_velest(write, text):
    listed = (
        "(a4,f7.4,a1,1x,f8.4,a1,1x,i4)\nA   40.1000N  29.1000E  100 1\nB   40.2000N  28.9000E -99"
    )
    picks = xseis.read_picks(write("a.cnv", text), write("a.sta", listed))
    assert_event(picks, "7")
    assert picks.weight.values.tolist() == [1, 0.5]
    assert picks.station_elevation.values.tolist() == [100, -99]


def test_velests_fields_that_touch(write):
    text = "991231 2359 59.00  4.0500S 129.0500W  -1.50\nSP01P0 12.501234S1104.25\n"
    listed = "(a4,f7.4,a1)\nSP01 4.1000S 129.1000W  100\n123414.2000S 128.9000W    0\n"
    picks = xseis.read_picks(write("a", text), write("b", listed))
    assert rows(picks) == [("SP01", "P", 12.5), ("1234", "S", 104.25)]
    assert (picks.event_latitude, picks.event_longitude) == (-4.05, -129.05)
    assert picks.station_latitude.values.tolist() == [-14.2, -4.1]
    with pytest.raises(xseis.FileError, match="line 2: expected an origin"):
        xseis.read_picks(write("a", text.replace("12.50", "12,5x")))


def observed(station, phase, second, error="GAU 0.05", prior=1):
    return f"{station} ? ? ? {phase} ? 20210301 0000 {second} {error} -1 -1 -1 {prior}\n"


def test_nonlinloc_observations_under_headings(write, stations):
    head = "QUALITY Pmax -1 MFmin -1 RMS -1 Nphs -1\nPHASE ID Ins Cmp On Pha FM Date HrMn Sec\n"
    body = head + observed("A", "P", 5.5) + observed("B", "P", 6.75) + "END_PHASE\nEND_NLLOC\n"
    picks = xseis.read_picks(write("a", f"PUBLIC_ID one\n{body}PUBLIC_ID two\n{body}"), stations)
    assert picks.pick_event.values.tolist() == ["one", "one", "two", "two"]


def test_nonlinloc_quality_codes_and_weights_of_zero(write, stations):
    text = observed("A", "P", 5.5, "QUAL 0") + observed("B", "P", 6.5, "QUAL 2")
    text += observed("C", "P", 7.5, "QUAL 4") + observed("A", "S", 8.5, "QUAL 0", -1)
    with pytest.warns(XseisWarning, match="3 zero_weight"):
        picks = xseis.read_picks(write("a", text + observed("B", "*S", 9.5, "QUAL 0")), stations)
    assert picks.weight.values.tolist() == [1, 0.5, 0, 0, 0]
    assert picks.pick_error.isnull().all()


def test_quakeml_withdrawn_events_and_confidence_levels(write, stations, tmp_path):
    import obspy

    text = "event,station,phase,time,error\n" + "".join(
        f"{event},{name},P,2021-03-0{event}T00:00:05.5,0.196\n" for event in "12" for name in "ABC"
    )
    path = xseis.read_picks(write("a", text), stations).seis.write_catalog(tmp_path / "a.xml")
    catalog = obspy.read_events(path)
    catalog[0].event_type = "not existing"
    for pick, level in zip(catalog[1].picks, (95, 68.3, None), strict=True):
        pick.time_errors.confidence_level = level
    catalog.write(path, "QUAKEML")
    with pytest.warns(XseisWarning, match="1 event of the type 'not existing': 1"):
        picks = xseis.read_picks(path, stations)
    np.testing.assert_allclose(picks.pick_error, [0.1, 0.196, 0.196], rtol=1e-4)


def test_a_control_character_is_refused_in_quakeml(write, stations, tmp_path):
    picks = xseis.read_picks(write("a", f"event,sta,phase,time\ne,A,P,{DAY}:05.5"), stations)
    picks = picks.assign_coords(station=["A\x01"], pick_station=("pick", ["A\x01"]))
    with pytest.raises(xseis.DataError, match=r"control character '\\x01' in 'A"):
        picks.seis.write_catalog(tmp_path / "a.xml")
    assert not (tmp_path / "a.xml").exists()


@pytest.mark.parametrize("mark", ["-1", "-1.0", "0", "999", "-9999", "#####", "1970-01-01 0:0:0"])
def test_a_mark_is_no_time(write, stations, mark):
    text = f"event,station,phase,time\ne,C,P,{mark}\ne,A,P,{DAY}:05.5\ne,B,S,{DAY}:09\n"
    with pytest.warns(XseisWarning, match="1 value of time as missing.*line 2|1 no_time"):
        picks = xseis.read_picks(write("a", text), stations)
    np.testing.assert_array_equal(picks.travel_time, [np.nan, 0, 3.5])


@pytest.mark.parametrize(
    "text",
    [
        TIMES + "e,C,P,-1",
        TIMES + "e,C,P,999.99",
        "event,station,p_time,s_time\ne,A,2.5,\ne,B,,4.25\ne,C,-999,",
        "# 2021 3 1 0 0 2.5 40.05 29.05 8\nA 2.5 1 P\nB 4.25 1 S\nC -1.00 1 P",
        "# 2021 3 1 0 0 2.5 40.05 29.05 8\nA 2.5 1 P\nB 4.25 1 S\nC #### 1 P",
        "210301 0000  2.50 40.0500N  29.0500E   8.00\nA   P0  2.50B   S0  4.25C   P0******",
        "29.05 40.05 8 3\n1 1 2.5\n2 2 4.25\n1 3 -999\n",
    ],
)
def test_a_mark_is_no_travel_time(write, stations, text):
    with pytest.warns(XseisWarning, match="as missing|1 no_time: C"):
        picks = xseis.read_picks(write("a", text), stations)
    assert (rows(picks)[:2], reasons(picks)[2]) == (EXPECTED, "no_time")


@pytest.mark.parametrize("mark", [999, -9.9, "####"])
def test_a_mark_is_no_magnitude(write, stations, mark):
    rows = [f"{e},{DAY}:02.5,40.05,29.05,8,{size}" for e, size in (("e", mark), ("f", -1))]
    events = write("b", "\n".join(["event,time,lat,lon,depth,mag", *rows]))
    with pytest.warns(XseisWarning, match="1 value of magnitude as missing"):
        picks = xseis.read_picks(write("a", TIMES + "f,A,P,2.5"), stations, events=events)
    with pytest.warns(XseisWarning, match="magnitude"):
        alone = xseis.read_picks(write("a", TIMES), stations, events=events)
    np.testing.assert_array_equal([*picks.magnitude, *alone.magnitude], [np.nan, -1, np.nan])


@pytest.mark.parametrize("layout", [SITES + "B,40.2,28.9,{}", "A 40.1 29.1 100\nB 40.2 28.9 {}"])
@pytest.mark.parametrize("mark", [-9999, -999, 9999, -99999])
def test_a_mark_is_no_elevation(write, layout, mark):
    with pytest.warns(XseisWarning, match=f"elevation.* as missing, marked {mark}"):
        picks = xseis.read_picks(write("a", TIMES), write("b", layout.format(mark)))
    np.testing.assert_array_equal(picks.station_elevation, [100, np.nan])


@pytest.mark.parametrize("heights", [(999, -1), (-1200, -999)])
def test_elevations_that_only_look_like_marks(write, heights):
    listed = "sta,lat,lon,elev\nA,40.1,29.1,{}\nB,40.2,28.9,{}".format(*heights)
    assert (
        tuple(xseis.read_picks(write("a", TIMES), write("b", listed)).station_elevation) == heights
    )


@pytest.mark.parametrize(
    "listed",
    [
        SITES + "B,0,0,0",
        "A 40.1 29.1 100\nB 0.0 0.0 0",
        "net,sta,X,Y,altitude,coordinates\nXX,A,29.1,40.1,100,DEG\nXX,B,0.0,0.0,0.0,DEG",
    ],
)
def test_a_station_left_at_zero_has_no_position(write, listed):
    with pytest.warns(XseisWarning, match="B are at 0°N 0°E|1 unknown_station: B"):
        picks = xseis.read_picks(write("a", TIMES), write("b", listed))
    np.testing.assert_array_equal(picks.station_latitude, [40.1, np.nan])


def test_an_array_laid_out_around_zero_keeps_its_centre(write):
    picks = xseis.read_picks(write("a", TIMES), write("b", "sta,lat,lon\nA,0,0\nB,0.1,0"))
    assert picks.station_latitude.values.tolist() == [0, 0.1]


@pytest.mark.parametrize(
    "text",
    [
        "station,event,phase,tt\nA,e,P,2.5\n#2,e,S,4.25\n",
        "# 2021 3 1 0 0 2.5 40.05 29.05 8\nA 2.5 1 P\n#2 4.25 1 S\n",
        observed("A", "P", 2.5) + observed("#2", "S", 4.25),
    ],
)
@pytest.mark.parametrize(
    "listed",
    [
        SITES + "#2,40.2,28.9,5",
        "#2 40.2 28.9 5\nA 40.1 29.1 100\n",
        "  A   40 6.00N 29 6.00E 100\n  #2  4012.00N 2854.00E   5\n",
    ],
)
def test_a_station_named_like_a_comment_is_read(write, text, listed):
    picks = xseis.read_picks(write("a", text), write("b", listed))
    assert picks.station_elevation.sel(station=picks.pick_station).values.tolist() == [100, 5]


@pytest.mark.parametrize("name", ["####", "#C", "!C"])
@pytest.mark.parametrize(
    "listed", [SITES + "{},40,29,5\nB,40.2,28.9,5", "\nA 40.1 29.1 100\n{} 40 29 5\nB 40.2 28.9 5"]
)
def test_a_row_that_may_be_a_comment_is_named(write, listed, name):
    with pytest.warns(XseisWarning, match=f"1 of its rows as comments, on line 3.*'{name}"):
        assert (
            rows(xseis.read_picks(write("a", TIMES), write("b", listed.format(name)))) == EXPECTED
        )


@pytest.mark.parametrize("slid", [0, 1])
@pytest.mark.parametrize("slide", [lambda line: f" {line}", lambda line: line[1:]])
def test_a_seisan_station_off_by_a_column(write, slid, slide):
    lines = ["  A   40 6.00N 29 6.00E1100", "  B   4012.00N 2854.00E   5"]
    lines[slid] = slide(lines[slid])
    with pytest.warns(XseisWarning, match=f"line {slid + 1}: a station is out of its columns"):
        picks = xseis.read_picks(write("a", TIMES), write("b", "\n".join(lines)))
    assert picks.station_latitude.values.tolist() == [40.1, 40.2]
    assert picks.station_elevation.values.tolist() == [1100, 5]


@pytest.mark.parametrize(
    ("times", "message", "left_out"),
    [
        ((-896.75, 2.5, 3.5), "1 before_origin: A in event e", 1),
        ((-0.25, 2.5, 3.5), "precede their origin, and are kept", 0),
        ((-7.5, -6.5, 0.5), "precede their origin, and are kept", 0),
        ((3, 4, 6), "whole seconds", 0),
    ],
)
def test_times_that_cannot_be_true(write, stations, times, message, left_out):
    lines = [f"e,{DAY}:00,{name},P,{time}" for name, time in zip("ABC", times, strict=True)]
    with pytest.warns(XseisWarning, match=message):
        picks = xseis.read_picks(write("a", "\n".join(["event,ot,sta,phase,tt", *lines])), stations)
    assert reasons(picks) == ["before_origin"] * left_out + ["ok"] * (3 - left_out)


@pytest.mark.parametrize("count", [1, 3])
def test_a_count_of_rays_that_disagrees(write, stations, count):
    text = f"29.05 40.05 8 {count}\n1 1 2.5\n2 2 4.25\n29.1 40.1 8 1\n1 1 2.5\n"
    with pytest.raises(xseis.FileError, match=f"Line 1 declares {count} picks and lists 2"):
        xseis.read_picks(write("rays.dat", text), stations)


def test_whole_numbers_saved_as_floats_are_the_same_labels(write, stations):
    picks = write("a", "event_index,station,phase,tt\n7.0,A,1.0,2.5\n7.0,B,2.0,4.25\n")
    events = write("b", f"event_index,time,lat,lon,depth\n7,{DAY}:02.5,40.05,29.05,8")
    assert_event(xseis.read_picks(picks, stations, events=events), "7")


@pytest.mark.parametrize(
    ("line", "fate", "count"),
    [
        ("  B    SZ IS       0000  6.75", "moved back", 2),
        ("B    SZ IS       0000  6.75", "moved back", 2),
        (" B    SZ IS        0000  6.75", "left out", 1),
    ],
)
def test_a_nordic_pick_off_by_a_column(write, stations, line, fate, count):
    lines = [
        " 2021  3 1 0000  2.5 L  40.050  29.050  8.0  TES  2 0.1".ljust(79) + "1",
        " ACTION:NEW 21-03-01 00:10 OP:ab   STATUS:               ID:20210301000002".ljust(79)
        + "I",
        " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7",
        " A    SZ IP       0000  5.00".ljust(80),
        line.ljust(80),
    ]
    with pytest.warns(XseisWarning, match=f"line 5: a pick is out of its columns, and was {fate}"):
        picks = xseis.read_picks(write("a", "\n".join(lines) + "\n\n"), stations)
    assert (picks.event.item(), rows(picks)) == ("20210301000002", EXPECTED[:count])


@pytest.mark.parametrize(
    "listed",
    [
        "(a4,f7.4)\nA   40.1000N  29.1000E\n####40.0000N  29.0000E\nB   40.2000N  28.9000E",
        "\n  A   40 6.00N 29 6.00E\n  ####40 0.00N 29 0.00E\n  B   4012.00N 2854.00E",
    ],
)
def test_a_hidden_code_in_fixed_columns_is_named(write, listed):
    with pytest.warns(XseisWarning, match="1 of its rows as comments, on line 3"):
        assert rows(xseis.read_picks(write("a", TIMES), write("b", listed))) == EXPECTED


def test_a_mark_is_no_depth(write, stations):
    text = "# 2021 3 1 0 0 2.5 40.05 29.05 999.0\nA 2.5 1 P"
    with pytest.warns(XseisWarning, match="depth of 999 km as missing"):
        assert xseis.read_picks(write("a", text), stations).event_depth.isnull()
