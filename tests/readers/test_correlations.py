from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from obspy.io.sac import SACTrace

import xseis
from xseis import XseisWarning, read_correlations
from xseis.core import CorrelationStatus
from xseis.io.files._file_names import parse_name

HEADERS = {"kevnm": "A", "kstnm": "B", "kcmpnm": "ZZ", "evla": 0, "evlo": 10, "stla": 0, "stlo": 11}
#: One degree along the equator of WGS84, in km.
DEGREE = 111.3195
TEXT = "10 0 120\n11 0 -30\n0 1 1\n0.5 2 -2\n1 3 -3\n"


def pulse(lag):
    return np.exp(-(((lag - 7) / 2) ** 2)) * np.cos(lag - 7)


def write_sac(path, *, b=-20, delta=0.5, npts=81, data=None, byteorder="little", **headers):
    """A pulse at a lag of +7 s. A header given as None is unset."""
    data = pulse(b + delta * np.arange(npts)) if data is None else data
    headers = {name: value for name, value in (HEADERS | headers).items() if value is not None}
    path.parent.mkdir(exist_ok=True)
    sac = SACTrace(b=b, delta=delta, data=np.asarray(data, dtype=np.float32), **headers)
    sac.write(str(path), byteorder=byteorder)
    return path


@pytest.fixture
def sac(tmp_path):
    return lambda name="stack.sac", **headers: write_sac(tmp_path / name, **headers)


def peak(correlations):
    return abs(correlations.correlation).idxmax("lag").item()


@pytest.mark.parametrize("byteorder", ["little", "big"])
def test_the_event_is_the_source(sac, byteorder, assert_product):
    result = read_correlations(sac(kevnm="Z", stel=250, byteorder=byteorder))
    assert result.correlation.dims == ("pair", "component", "lag")
    assert (result.pair.item(), result.component.item(), peak(result)) == ("Z-B", "ZZ", 7)
    assert (result.source_longitude, result.receiver_elevation) == (10, 250)
    assert np.isnan(result.source_elevation)
    assert_allclose([result.distance.item(), result.azimuth.item()], [DEGREE, 90], rtol=1e-6)
    assert_product(result, "read_correlations")


@pytest.mark.parametrize(
    ("name", "headers", "pair", "component"),
    [
        ("x.sac", {"kevnm": "YH.A", "knetwk": "KO", "kcmpnm": "ZR"}, "YH.A-KO.B", "ZR"),
        ("x.sac", {"kcmpnm": "BHTBHR"}, "A-B", "TR"),
        ("x.sac", {"kcmpnm": "BHT"}, "A-B", "TT"),
        ("x.sac", {"kcmpnm": "BHN", "kuser2": "BHZ", "kuser0": "YH"}, "YH.A-B", "ZN"),
        ("x.sac", {"kcmpnm": "BH180", "az": 90}, "A-B", "TT"),
        ("x.sac", {"kevnm": None, "kstnm": None}, "0N10E-0N11E", "ZZ"),
        ("my_stack.sac", {"kevnm": None}, "0N10E-B", "ZZ"),
        ("C_D.TT.sac", {}, "A-B", "ZZ"),
        ("YH.A_KO.B.sac", {}, "YH.A-KO.B", "ZZ"),
        ("B_A.ZR.sac", {"kevnm": None, "kcmpnm": None}, "A-B", "RZ"),
        ("COR_C_D.RT.SAC", {"kevnm": None, "kstnm": None, "kcmpnm": None}, "C-D", "RT"),
    ],
)
def test_names_come_from_the_headers_and_else_from_the_file(sac, name, headers, pair, component):
    result = read_correlations(sac(name, **headers))
    assert (result.pair.item(), result.component.item()) == (pair, component)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("NZ.WEL_NZ.BFZ.SAC", ("NZ.WEL", "NZ.BFZ", "")),
        ("ZZ.A_B.sac", ("A", "B", "ZZ")),
        ("TT_YH.A-YH.B.sac", ("YH.A", "YH.B", "TT")),
        ("YH.A_YH.B_RT.sac", ("YH.A", "YH.B", "RT")),
        ("YH.A_YH.ZZ.sac", ("YH.A", "YH.ZZ", "")),
        ("A_ZZ.sac", ("A", "ZZ", "")),
        ("YH.A.00.HHZ--YH.B..HHE.SAC", ("YH.A", "YH.B", "ZE")),
        ("COR_A01_BHZ_B01_BHN.SAC", ("A01", "B01", "ZN")),
        ("A_B_20120101_pws.sac", ("A", "B", "")),
        ("A_B_TT_stack.sac", ("A", "B", "TT")),
        ("SIUCBHZBLOBHT.WSTK", ("SIUC", "BLO", "ZT")),
        ("stack.sac", ("", "", "")),
    ],
)
def test_file_names(name, expected):
    assert parse_name(Path("stacks", name)) == expected


def test_an_unstated_component_is_asked_for(sac):
    path = sac(kcmpnm=None)
    assert read_correlations(path, component="TT").component == "TT"
    with pytest.warns(XseisWarning, match="ZZ is assumed"):
        assert read_correlations(path).component == "ZZ"


def test_unset_positions_are_never_numbers(sac, write):
    path = sac(evla=None, evlo=None, dist=111.0)
    with pytest.warns(XseisWarning, match="positions of A are unknown"):
        result = read_correlations(path)
    assert np.isnan([result.source_latitude, result.source_longitude, result.azimuth]).all()
    assert result.distance == 111
    result = read_correlations(path, stations=write("net,sta,lat,lon,elev\nYH,A,0,10,5"))
    assert (result.pair, result.source_elevation) == ("YH.A-B", 5)
    assert_allclose(result.distance, DEGREE, rtol=1e-6)


def test_a_station_has_one_name_in_both_roles(sac):
    second = sac("2.sac", kevnm="B", evlo=11, kstnm="C", stlo=12, knetwk="YH")
    result = read_correlations([sac(knetwk="YH", stel=7), second])
    assert result.pair.values.tolist() == ["A-YH.B", "YH.B-YH.C"]
    assert result.source_elevation[1] == 7


def test_contradictory_geometry_is_reported(sac):
    with pytest.warns(XseisWarning, match="A-B states 50 km for 111.319 km"):
        read_correlations(sac(dist=50))
    with pytest.warns(XseisWarning, match="disagree on the position of A"):
        read_correlations([sac(), sac("2.sac", kstnm="C", evlo=9)])
    with pytest.raises(xseis.DataError, match=r"stack\.sac.*swapped"):
        read_correlations(sac(stla=120))


def test_the_date_line_and_longitudes_to_360(sac):
    for west in (-179.5, 180.5):
        assert_allclose(read_correlations(sac(evlo=179.5, stlo=west)).distance, DEGREE, rtol=1e-6)


@given(b=st.floats(-30, -10), delta=st.sampled_from([0.05, 0.1, 0.25, 1 / 3]))
def test_any_start_lands_on_an_axis_through_zero(tmp_path_factory, b, delta):
    path = tmp_path_factory.mktemp("sac") / "x.sac"
    result = read_correlations(write_sac(path, b=b, delta=delta, npts=int(60 / delta)))
    assert 0 in result.lag
    assert_allclose(np.diff(result.lag), delta, rtol=1e-9)
    # A hundredth of a sample is not corrected, and the pulse's slope is below 1/s.
    assert_allclose(result.correlation[0, 0], pulse(result.lag), atol=0.01 * delta)


def test_lag_counts_from_the_origin_time(sac):
    assert peak(read_correlations(sac(b=0, o=5))) == 2


def test_time_that_starts_at_zero(sac):
    path = sac(b=0)
    with pytest.warns(XseisWarning, match="one-sided"):
        result = read_correlations(path)
    assert (result.lag[0], peak(result)) == (0, 7)
    assert peak(read_correlations(path, zero_lag="middle")) == 7 - 20


def test_one_sided_beside_two_sided_is_mirrored(sac):
    files = [sac(), sac("2.sac", b=0, npts=41, kstnm="C")]
    with pytest.warns(XseisWarning, match="Mirrored 2.sac"):
        result = read_correlations(files, zero_lag="start")
    assert_allclose(
        result.correlation[:, 0], [pulse(result.lag), pulse(abs(result.lag))], atol=1e-7
    )


def test_lags_are_cut_to_those_shared(sac):
    with pytest.warns(XseisWarning, match=r"-10 to 10 s.*short\.sac"):
        result = read_correlations([sac(), sac("short.sac", b=-10, npts=41, kstnm="C")])
    assert_array_equal(result.correlation[0], result.correlation[1])


def test_what_is_missing_has_its_reason(sac, tmp_path):
    sac()
    sac("2.sac", kcmpnm="TT", data=np.zeros(81))
    sac("3.sac", kcmpnm="TT", kstnm="C")
    with pytest.warns(XseisWarning, match="missing.*2.sac"):
        result = read_correlations(tmp_path)
    assert result.component.values.tolist() == ["ZZ", "TT"]
    reasons = [[CorrelationStatus(flag).name for flag in row] for row in result.status.values]
    assert reasons == [["OK", "NO_COMMON_WINDOWS"], ["MISSING_COMPONENT", "OK"]]
    assert_array_equal(result["count"], np.eye(2))
    assert_array_equal(result.correlation.count("lag"), 81 * np.eye(2))


def test_a_messy_folder_gives_everything_readable(sac, write, tmp_path):
    sac()
    sac("copy.sac")
    sac("auto.sac", kstnm="A", stlo=10)
    sac("recording.sac", kevnm=None, evla=0, evlo=0, b=0)
    write("notes", "README")
    cut = sac("cut.sac", kstnm="C")
    cut.write_bytes(cut.read_bytes()[:700])
    with pytest.warns(XseisWarning) as caught:
        assert read_correlations(tmp_path).pair == "A-B"
    messages = " ".join(str(warning.message) for warning in caught)
    for name in ("auto.sac", "recording.sac", "README", "cut.sac"):
        assert messages.count(name) == 1
    with pytest.raises(xseis.FileError, match="truncated"):
        read_correlations(cut)


def test_both_directions_are_kept(sac):
    with pytest.warns(XseisWarning, match="Both directions of A-B"):
        result = read_correlations([sac(), sac("2.sac", kevnm="B", kstnm="A", evlo=11, stlo=10)])
    assert result.pair.values.tolist() == ["A-B", "B-A"]


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        ({"data": np.ones(81)}, "different ZZ correlations of A-B"),
        ({"kstnm": "C", "delta": 0.25}, "every 0.5 s.*every 0.25 s"),
        ({"kstnm": "C", "b": 100}, "do not include 0"),
    ],
)
def test_files_that_cannot_go_together(sac, headers, message):
    with pytest.raises(xseis.DataError, match=message):
        read_correlations([sac(), sac("2.sac", **headers)])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(TEXT, "ascii"), (TEXT.replace(" ", ";").replace(".", ",").replace("\n", "\r\n"), "utf-16")],
)
def test_text_has_the_wave_from_the_first_station_at_positive_lag(write, text, encoding):
    result = read_correlations(write(text, "B_A.dat", encoding), component="ZZ").squeeze()
    assert (result.pair, result.source_longitude, result.receiver_elevation) == ("B-A", 10, -30)
    assert_array_equal(result.lag, [-1, -0.5, 0, 0.5, 1])
    assert_array_equal(result.correlation, [-3, -2, 1, 2, 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT + "1.5 4", "line 6: expected the numbers"),
        (TEXT + "inf 4 4", "line 6: the lag inf s breaks the step"),
        (TEXT + "2 4 4", "line 6: the lag 2 s breaks the step"),
        (TEXT.replace("11 0", "0 110"), "line 2: .*swapped"),
    ],
)
def test_faulty_text(write, text, message):
    with pytest.raises(xseis.XseisError, match=message):
        read_correlations(write(text, "A_B.dat"))


def test_feidong(real_data):
    folder = real_data("feidong") / "FeidongCFs"
    result = read_correlations(folder, component="ZZ")
    assert result.correlation.shape == (235, 1, 10001)
    assert len({*result.source.values, *result.receiver.values}) == 49
    lag, forward, backward = np.loadtxt(folder / "FD01_FD16.dat", skiprows=2).T
    one = result.correlation.sel(pair="FD01-FD16", component="ZZ")
    assert_array_equal(one.sel(lag=lag), forward)
    assert_array_equal(one.sel(lag=-lag), backward)
    assert (one.source_latitude, one.source_longitude) == (31.810695, 117.43331)


def test_cps(real_data, assert_product):
    folder = real_data("cps") / "TUTORIAL" / "NOISESPAIN"
    result = read_correlations(folder / "*.WSTK")
    assert result.pair.values.tolist() == ["ACLR-ASCB", "ACLR-VELZ", "ASCB-VELZ"]
    assert result.component.values.tolist() == ["ZZ", "RR", "TT"]
    assert (result.lag[0], result.lag[12000], result.lag[-1]) == (-600, 0, 600)
    original = SACTrace.read(str(folder / "ASCBBHTVELZBHT.WSTK"))
    assert_array_equal(result.correlation.sel(pair="ASCB-VELZ", component="TT"), original.data)
    assert_allclose(result.distance[2], original.dist, rtol=2e-4)
    assert_product(result, "read_correlations")


@pytest.mark.parametrize(
    ("name", "pair", "distance", "arrival"),
    [("aftan", "TA.M14A-TA.M17A", 223.887, 83), ("mdj-fst", "HL.MDJ-JL.FST", 317.574, -106)],
)
def test_the_one_stack_in_a_sample_set(real_data, name, pair, distance, arrival):
    with pytest.warns(XseisWarning, match="Passed over"):
        result = read_correlations(real_data(name), component="ZZ")
    assert (result.pair.item(), peak(result)) == (pair, arrival)
    assert_allclose(result.distance, distance, rtol=1e-5)
