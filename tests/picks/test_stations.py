import numpy as np
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Station
from picks.bulletins import START, catalog, event, reasons

import xseis


def station(code, latitude=40.1, sensors=(("", 100, 0),), start=None, end=None):
    dates = {"start_date": start, "end_date": end}
    channels = [
        Channel("HHZ", location, latitude, 29.1, elevation, depth, **dates)
        for location, elevation, depth in sensors
    ]
    return Station(code, latitude, 29.1, 100, channels=channels, **dates)


def inventory(**networks):
    return Inventory([Network(code, stations) for code, stations in networks.items()])


def one_pick(*names, **options):
    return event([(name, "P", 3) for name in names], **{"located": False} | options)


def placed(picks, name="station_latitude"):
    return picks[name].sel(station=picks.pick_station).values.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "ABCDE -40.51 -129.2525 -1200\n001 1.0 2.0 3\n",
        "-129.2525 -40.51 1.2 ABCDE\n",
        "# stations\nGTSRCE ABCDE LATLON -40.51 -129.2525 1.5 0.3\n",
        "LOCSRCE ABCDE LATLONDM 40 30.6 S 129 15.15 W 0 -1.2  # sea floor\n",
        "GTSRCE XX_ABCDE_-- LATLONDS 40 30 36 S 129 15 9 W 1.2 0\n",
        "RESET TEST(02)=500.0\n\n-ABCDE4030.60S12915.15W1200\n  B   6023.03N  520.09E\n\n 6.2 0.0",
        "-ABCDE4030600S12915150W1200\n",
        "XXABCDE -40.51 -129.2525 -1200\n",
        "Code;Lat;Lon;Elevation (km);Depth\nXX.ABCDE;40,51°S;-129,2525;-1,1;100\n",
        "name,lat,lon,depth (km)\nabcde,-40.51,-129.2525,1.2\n",
        "#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\n"
        "XX|ABCDE|-40.51|-129.2525|-1200|Sea|2019-01-01T00:00:00|2599-12-31T23:59:59\n"
        "XX|ABCDE|10|10|0|Land|2010-01-01T00:00:00|2019-01-01T00:00:00\n",
    ],
)
def test_station_files(write, text):
    picks = xseis.read_picks(one_pick("ABCDE"), write("stations", text))
    assert picks.station.values.tolist() == ["XX.ABCDE"]
    position = [picks.station_latitude, picks.station_longitude, picks.station_elevation]
    assert np.ravel(position) == pytest.approx([-40.51, -129.2525, -1200])


@pytest.mark.parametrize("kind", [None, "STATIONXML", "STATIONTXT"])
def test_a_station_that_moved_is_two(kind, tmp_path):
    source = inventory(
        XX=[
            station("A", start=START - 999, end=START + 50),
            station("A", 40.3, (("", 100, 30),), start=START + 50),
        ]
    )
    if kind:
        source.write(str(tmp_path / "stations"), format=kind)
        source = tmp_path / "stations"
    events = catalog(*(one_pick("A", start=START + delay) for delay in (100, 0, -5000)))
    with pytest.warns(xseis.XseisWarning, match="outside their epochs") as caught:
        picks = xseis.read_picks(events, source)
    assert "XX.A#2 are further sites" in str(caught[0].message)
    assert picks.pick_station.values[:2].tolist() == ["XX.A#2", "XX.A"]
    assert placed(picks)[:2] == [40.3, 40.1]
    assert placed(picks, "station_elevation")[:2] == [70, 100]
    assert reasons(picks) == ["ok", "ok", "unknown_station"]


@pytest.mark.parametrize("elevation", [100, -200])
def test_burial_is_counted_once(elevation):
    source = inventory(XX=[station("A", sensors=[("00", 100, 0), ("10", elevation, 300)])])
    picks = xseis.read_picks(one_pick("XX.A.10.HHN"), source)
    assert (picks.station.item(), picks.station_elevation.item()) == ("XX.A", -200)
    with pytest.warns(xseis.XseisWarning, match="several depths"):
        assert xseis.read_picks(one_pick("A"), source).station_elevation == 100


def test_water_depth_is_no_burial():
    source = inventory(XX=[Station("A", 40, 29, -900, [Channel("HHZ", "", 40, 29, -900, 900)])])
    assert xseis.read_picks(one_pick("A"), source).station_elevation == -900


def test_networks_are_never_mixed(write):
    both = inventory(XX=[station("A"), station("B")], YY=[station("A", 40.3)])
    assert placed(xseis.read_picks(one_pick("YY.A..HHZ", "XX.A..HHZ"), both)) == [40.3, 40.1]
    with pytest.warns(xseis.XseisWarning, match="A are in several networks"):
        picks = xseis.read_picks(one_pick("A", "B", "YY_A_--", "ZZ.B..HHZ", network=""), both)
    assert reasons(picks) == ["unknown_station", "ok", "ok", "unknown_station"]

    bare = write("station.dat", "A 40.1 29.1\nB 40.2 29.2\n")
    with pytest.warns(xseis.XseisWarning, match="A are in several networks"):
        picks = xseis.read_picks(one_pick("YY.A..HHZ", "XX.A..HHZ", "B"), bare)
    assert reasons(picks) == ["unknown_station", "unknown_station", "ok"]


def test_two_spellings_are_one_station():
    events = catalog(one_pick("A"), one_pick("A", network="", start=START + 100))
    picks = xseis.read_picks(events, inventory(XX=[station("A")]))
    assert picks.pick_station.values.tolist() == ["XX.A", "XX.A"]


def test_the_date_line_and_a_shared_spot(write):
    text = "A 40.1 -179.9\nA 40.1 180.1\nB 40.1 180.1\nC 40 179.9\nC 41 179.9\n"
    made = event()
    made.origins[0].longitude = 179.99
    with pytest.warns(xseis.XseisWarning, match="XX.C are listed at different positions"):
        picks = xseis.read_picks(made, write("station.dat", text))
    assert reasons(picks) == ["ok", "ok", "ok", "unknown_station"]
    assert picks.station_longitude.values[:2] % 360 == pytest.approx([180.1, 180.1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A 40.1 29.1\nB 129.1 40.1\n", "line 2: .*swapped"),
        ("A 40.1 29.1\nB 40.1\n", "line 2: expected the numbers"),
        ("GTSRCE A XYZ 1 2 0 0\n", "line 1: only LATLON"),
        ("GTSRCE A LATLON 40 29 0 350\n", "line 1: .*metres and km"),
        ("  A   4006.00N 2906.00E 100\n  B 4006.00N\n  C   4006.00N 2906.00E", "line 2: .*columns"),
        ("station,lat,lon,depth\nA,40,29,2\n", "depth without units"),
        ("Q 40.1 29.1\n", r"None of the picks' stations \(XX.A\).*\(Q\)"),
    ],
)
def test_faults_are_explained(write, text, message):
    with pytest.raises(xseis.XseisError, match=message):
        xseis.read_picks(one_pick("A"), write("stations", text))


def test_elevations_that_may_be_kilometres(write):
    with pytest.warns(xseis.XseisWarning, match="If they are in km"):
        xseis.read_picks(one_pick("A"), write("stations", "A 40.1 29.1 1.25\n"))
