"""Small simulated files of picks, stations, dispersion and models."""

import xarray as xr
from fuzz.harness import Target

import xseis
from xseis.io.netcdf._classic import check_whole

STATIONS = "station,latitude,longitude,elevation\nA,40.1,29.1,100\nB,40.2,28.9,-1200\n"
PICKS = """event,station,phase,arrival_time,origin_time,evla,evlo,depth,weight,error
e1,A,P,2021-03-01T00:00:05.1,2021-03-01T00:00:02.5,40.05,29.05,8,1,0.05
e1,B,S,2021-03-01T00:00:09.25,2021-03-01T00:00:02.5,40.05,29.05,8,0.5,0.1
e2,A,Pg,2021-03-02T10:00:04.5,2021-03-02T10:00:01.25,40.15,29.0,6.5,1,0.05
"""
LABELLED = "event,station,phase,travel_time\n1,A,P,2.5\n1,B,S,6.25\n2,A,P,3.25\n"
RAYS = "29.05 40.05 8.0 2\n1 1 2.61\n2 2 6.75\n29.0 40.15 6.5 1\n1 1 3.25\n"
SURFDATA = "# 40.0 30.0 1 2 0\n40.1 30.1 1.92\n40.2 30.1 1.95\n# 40.0 30.0 2 2 0\n40.1 30.1 2.14\n"
OBSERVATIONS = """A ? Z ? P U 20210301 0000 5.1000 GAU 5.00e-02 -1 -1 -1 1{0}
B ? N ? S ? 20210301 0000 9.2500 GAU 1.00e-01 -1 -1 -1 1{0}
"""
NORDIC = "".join(
    line.ljust(79) + kind + "\n"
    for line, kind in (
        (" 2021  3 1 0000  2.5 L  40.050  29.050  8.0  TES  2 0.2 1.2LTES", "1"),
        (" STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ", "7"),
        (" A    HZ IP        0 0  5.10", " "),
        (" B    HN ES   2    0 0  9.25", " "),
        ("", " "),
    )
)


def picks(file, sample, **options):
    def read(path):
        return xseis.read_picks(path, path.with_name("stations.csv"), **options)

    return Target(file, sample, read, beside={"stations.csv": STATIONS})


def stations(file, sample, given=PICKS):
    def read(path):
        return xseis.read_picks(path.with_name("picks.txt"), path)

    return Target(file, sample, read, beside={"picks.txt": given})


def events(file, sample, given=LABELLED):
    def read(path):
        return xseis.read_picks(path.with_name("picks.txt"), events=path)

    return Target(file, sample, read, beside={"picks.txt": given})


def curves(file, sample, **options):
    return Target(file, sample, lambda path: xseis.read_dispersion(path, **options))


def model(file, sample):
    return Target(file, sample, xseis.read_model)


def classic(path):
    speeds = {"vs": ("depth", [3.0, 4.0], {"units": "km/s"}), "vp": ("depth", [5.0, 7.0])}
    grid = xr.Dataset(speeds, {"depth": [0.0, 30.0]}, {"title": "simulated"})
    grid.to_netcdf(path, format="NETCDF3_CLASSIC", unlimited_dims=["depth"])


TARGETS = {
    "netcdf-header": Target("model.nc", classic, check_whole, binary=True),
    "model-emc": Target("model.nc", classic, xseis.read_model, binary=True),
    "picks-tomodd": picks("absolute.dat", "# 1\nA 2.61 1.0 P\nB 6.75 0.5 S\n# 2\nA 3.25 1.0 P\n"),
    "picks-event-list": events(
        "event.dat",
        "20210301 250 40.05 29.05 8.0 1.2 0.1 0.2 0.05 1\n"
        "20210302 10000125 40.15 29.00 6.5 2.1 0.0 0.0 0.00 2 0\n",
    ),
    "picks-velest": picks(
        "picks.cnv",
        "210301 0000  2.50 40.0500N  29.0500E   8.00   1.20\nA   P0  2.61B   S1  6.75\n\n"
        "21 3 2 10 0  1.25 40.1500N  29.0000E   6.50   2.10 EVID: e2\nA   P0  3.25\n\n9999\n",
    ),
    "stations-velest": stations(
        "velest.sta",
        "(a4,f7.4,a1,1x,f8.4,a1,1x,i5)\nA   40.1000N  29.1000E   100 1   1  0.00\n"
        "B   40.2000N  28.9000E -1200 1   2  0.00\n",
    ),
    "dispersion-times": curves(
        "times.txt",
        "40 30 40.1 30.1 4.6 4.4\n40 30 40.2 30 7.3 -1\n",
        columns=["lat1", "lon1", "lat2", "lon2", "time 5 s", "time 8 s"],
    ),
    "picks-table": picks("picks.csv", PICKS),
    "picks-wide": picks(
        "picks.csv",
        "event;sta;date;origin;p_time;s_time;p_quality;s_quality\n"
        "1;A;13.03.2021;00:00:02,5;00:00:05,1;00:00:07,2;0;2\n"
        "1;B;13.03.2021;00:00:02,5;00:00:06,3;;1;\n",
    ),
    "picks-events": events(
        "events.csv",
        "id,year,month,day,hour,minute,second,lat,lon,depth,mag\n"
        "1,2021,3,1,0,0,2.5,40.05,29.05,8,1.2\n2,2021,3,2,10,0,1.25,40.15,29.0,6.5,2.1\n",
    ),
    "picks-hypodd": picks(
        "picks.pha",
        "# 2021 3 1 0 0 2.50 40.05 29.05 8.0 1.2 0.1 0.2 0.05 1\nA 2.61 1.0 P\nB 6.75 0.5 S\n"
        "# 2021 3 2 10 0 1.25 40.15 29.00 6.5 2.1 0.1 0.2 0.05 2\nA 3.25 -1.0 P\n",
    ),
    "picks-nonlinloc": picks("picks.obs", "PUBLIC_ID e1\n" + OBSERVATIONS.format("")),
    "picks-nonlinloc-hyp": picks(
        "picks.hyp",
        'NLLOC "e1" "LOCATED" "Location completed."\n'
        "GEOGRAPHIC OT 2021 03 01 00 00 2.5 Lat 40.05 Long 29.05 Depth 8.0\n"
        "QUALITY Pmax 1 MFmin 1 MFmax 2 RMS 0.05 Nphs 2 Gap 200 Dist 7\nPHASE ID Ins Cmp\n"
        + OBSERVATIONS.format(" > 2.6 0.01 1.0")
        + "END_PHASE\nEND_NLLOC\n",
    ),
    "picks-lotos": picks("rays.dat", RAYS),
    "picks-nordic": picks("s.file", NORDIC),
    "stations-table": stations(
        "stations.txt",
        "#Network|Station|Latitude|Longitude|Elevation|Depth|StartTime|EndTime\n"
        "XX|A|40.1N|29.1E|100|0|2020-01-01T00:00:00|2021-03-02T00:00:00\n"
        "XX|A|40.12N|29.1E|120|5|2021-03-02T00:00:00|\nXX|B|40.2|28.9|-1200|0|2020-01-01|\n",
    ),
    "stations-positions": Target(
        "stations.csv",
        "net;sta;lat;min;N/S;lon;elev (km)\nXX;A;40;6,5;N;29,1;0,1\nXX;B;40;12;N;28,9;-1,2\n",
        lambda path: xseis.read_dispersion(path.with_name("curves.csv"), stations=path),
        beside={"curves.csv": "pair,period,love_phase\nA-B,5,3.1\n"},
    ),
    "stations-hypodd": stations("station.dat", "A 40.1 29.1 100\nB 40.2 28.9 -1200\n"),
    "stations-nonlinloc": stations(
        "stations.in",
        "GTSRCE A LATLON 40.1 29.1 0 0.1\nLOCSRCE B LATLONDM 40 12.0 N 28 54.0 E 0 -1.2\n",
    ),
    "stations-lotos": stations("stat_ft.dat", "29.1 40.1 -0.1 A\n28.9 40.2 1.2 B\n", RAYS),
    "stations-seisan": stations(
        "STATION0.HYP",
        "RESET TEST(02)=500.0\n\n  A   40 6.00N 29 6.00E 100\n- B   4012000N 2854000E1200\n\n"
        "  6.2       0.0\n",
    ),
    "dispersion-surf96": curves(
        "curve.dsp", "SURF96 R C X 0 5 3.1 0.1\nSURF96 R C X 0 8 3.2 0.1\nSURF96 L U X 0 5 3.2 0\n"
    ),
    "dispersion-dsurftomo": curves("surfdata.dat", SURFDATA, periods=[1, 2]),
    "dispersion-parameters": Target(
        "DSurfTomo.in",
        "surfdata.dat c: data\n16 16 5\n0.2 c: sparsity\n2 c: kmaxRc\n0.5 0.6\n0\n1\n4\n0\n0.02\n",
        lambda path: xseis.read_dispersion(path.with_name("surfdata.dat")),
        beside={"surfdata.dat": SURFDATA},
    ),
    "dispersion-egf": curves("CDisp.A_B.dat", "30 40\n31 40\n1 2.5 0 1\n2 2.75 0 1\n3 0 0 0\n"),
    "dispersion-table": curves(
        "long.csv",
        "pair,lat1,lon1,lat2,lon2,wave,f,c,error\nA-B,40,30,41,30,R,5,3,.1\n"
        "B-A,41,30,40,30,R,5,3.1,.2\nA-C,40,30,40,31,L,2,3.4,.1\n",
    ),
    "dispersion-wide": curves("wide.csv", "sta1;sta2;dist;5 s;10 s\nA;B;90;3,1;3,2\nA;C;50;3;\n"),
    "model-model96": model(
        "crust.mod",
        "MODEL.01\nt\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\nH VP VS RHO QP QS\n"
        "1 5 3 2.5 0 0\n20 6 3.5 2.7 0 0\n0 8 4.5 3.3 500 200\n",
    ),
    "model-table": model("layers.csv", "top,vp,vs (m/s),rho\n0,5,3000,2.5\n10,8,4500,3.3\n"),
    "model-bare": model("layers.txt", "1 5 3\n20 6 3.5\n0 8 4.5\n"),
    "model-grid": model(
        "grid.csv",
        "lon,lat,depth,vs\n"
        + "".join(f"{x},{y},{z},3.{z}\n" for x in (29, 30) for y in (40, 41) for z in (0, 5)),
    ),
    "model-lotos": model("ref_start.dat", "1.75 Ratio vp/vs\n-1 4.5 0\n5 5.9 0\n30 7.9 0\n"),
    "model-nonlinloc": model(
        "nlloc.in",
        "VGGRID 2 101 41 0 0 -1 1 1 1 SLOW_LEN\nLOCMETH EDT 999 4 -1 -1 1.73 6\n"
        "LAYER 0 5.19 0.02 3.0 0.01 2.7 0\nLAYER 10 6.92 0 4.0 0 2.9 0\n",
    ),
    "model-hypodd": model(
        "hypoDD.inp",
        "* files\ndt.cc\ndt.ct\nevent.dat\n3 3 400\n0 8\n2 2 1\n5 1 1 -9 -9 1 1 -9 -9 50\n"
        "3 1.73\n0.0 4.0 30.0\n4.5 5.9 7.9\n0\n",
    ),
    "model-velest": model(
        "start.mod", "title\n 2 vel,depth,vdamp\n4.5 -1.0 1.0\n5.9 4.0 1.0\n 1\n2.6 -1.0 1.0\n"
    ),
}
