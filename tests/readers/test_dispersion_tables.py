import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

import xseis
from xseis import XseisWarning, read_dispersion
from xseis.core import DispersionStatus

ENDS = "sta1,sta2,lat1,lon1,lat2,lon2"
AB, AC, BA = "A,B,0,10,0,11", "A,C,0,10,0,12", "B,A,0,11,0,10"
DSURFTOMO = "# 0 10 1 2 0\n0 11 3.0\n0 12 3.1\n# 0 10 2 1 1\n0 11 3.5\n"
PARAMETERS = """
    c comment
    {} c: data file
    18 18 9 c: nx ny nz
    3 c: sublayers
    0.5 2.8 c: velocities
    10 c: iterations
    0.2 c: sparsity
    2
    {} 10
    0
    0
    3
    6 12
    18
    0 c: synthetic
"""


def test_surf96(write, assert_product):
    text = """
        SURF96 R C X 0 10.0 3.2 0.02
        SURF96 R C X 0  5.0 3.0 0.1D-01 8.5
        SURF96 R C X 1  5.0 4.0 0.01

        SURF96 L U T 0 10.0 3.3 0.0
        SURF96 L G T 0 10.0 0.8E-03 0.1E-06
    """
    with pytest.warns(XseisWarning) as caught:
        result = read_dispersion(write(text))
    assert "1 attenuation value" in str(caught[0].message)
    assert "1 value not of the fundamental mode" in str(caught[1].message)
    assert result.phase_velocity.dims == ("wave", "period")
    assert_array_equal(result.period, [5, 10])
    assert_array_equal(result.phase_velocity, [[3.0, 3.2], [nan, nan]])
    assert_array_equal(result.phase_velocity_error, [[0.01, 0.02], [nan, nan]])
    assert_array_equal(result.group_velocity, [[nan, nan], [nan, 3.3]])
    assert_array_equal(result.status.sel(wave="love"), DispersionStatus.NO_DATA)
    assert "group_velocity_error" not in result
    assert_product(result, "read_dispersion")


def test_dsurftomo_with_the_periods_given(write, assert_product):
    result = read_dispersion(write(DSURFTOMO), [20, 10, 5])
    assert result.pair.values.tolist() == ["0N10E-0N11E", "0N10E-0N12E"]
    assert_array_equal(result.period, [5, 10, 20])
    assert_array_equal(result.phase_velocity.sel(wave="rayleigh", period=20), [3.0, 3.1])
    assert_array_equal(result.group_velocity.sel(wave="love", period=10), [3.5, nan])
    assert_allclose(result.distance, [111.3195, 222.639], rtol=1e-6)
    assert_product(result, "read_dispersion")


def test_dsurftomo_with_the_periods_beside_it(write):
    path = write(DSURFTOMO, "data.dat")
    with pytest.raises(xseis.FileError, match=r"no \.in file.*`periods`"):
        read_dispersion(path)
    write(PARAMETERS.format("other.dat", 4), "a.in")
    write(PARAMETERS.format("another.dat", 3), "b.in")
    with pytest.raises(xseis.FileError, match=r"a\.in, b\.in disagree"):
        read_dispersion(path)
    write(PARAMETERS.format("data.dat", 5), "c.in")
    result = read_dispersion(path).isel(pair=0)
    assert result.phase_velocity.sel(wave="rayleigh", period=5) == 3.0
    assert result.group_velocity.sel(wave="love", period=12) == 3.5


def test_a_station_table_names_the_positions(write):
    stations = write("station,lat,lon\nYH.A,0,10\nYH.B,0,11\nYH.C,0,12", "stations.csv")
    result = read_dispersion(write(DSURFTOMO), [5, 10], stations=stations)
    assert result.pair.values.tolist() == ["YH.A-YH.B", "YH.A-YH.C"]


CURVES = {
    "long": "wave,type,period,velocity\nR,phase,5,3\nR,phase,10,3.25\nLove,U,5,3.5",
    "kinds": "Type;T (s);Phase velocity;Group velocity\nRayleigh;5;3;\nR;10;3,25;\nL;5;;3,5",
    "waves": "period rayleigh_phase love_group\n10 3.25 NaN\n5 3 3.5",
    "units": "Frequency [Hz]\tRayleigh phase velocity (m/s)\tU Love\n0.2\t3000\t3.5\n0.1\t3250",
    "wide": "wave,kind,5 s,1e1\nrayleigh,phase,3,3.25\nlove,group,3.5,",
}


@pytest.mark.parametrize("text", CURVES.values(), ids=CURVES)
def test_forms_of_one_curve(write, text):
    result = read_dispersion(write(text))
    assert_array_equal(result.period, [5, 10])
    assert_array_equal(result.phase_velocity, [[3, 3.25], [nan, nan]])
    assert_array_equal(result.group_velocity, [[nan, nan], [3.5, nan]])


PAIRS = {
    "long": f"{ENDS},period,c\n{AC},5,3.5\n{AB},5,3\n{AB},10,3.25",
    "wide": f"{ENDS},5,10\n{AB},3,3.25\n{AC},3.5,",
    "wide with labels": f"{ENDS},c_5s (m/s),T=10\n{AB},3000,3.25\n{AC},3500,-",
    "labels": "pair,evla,evlo,stla,stlo,per,vel\nA-B,0,10,0,11,5,3\nA_B,0,10,0,11,10,3.25\n"
    "A-C,0,10,0,12,5,3.5",
}


@pytest.mark.parametrize("text", PAIRS.values(), ids=PAIRS)
def test_forms_of_pairs(write, text):
    result = read_dispersion(write(text), wave="love", kind="phase")
    assert result.pair.values.tolist() == ["A-B", "A-C"]
    assert_array_equal(result.phase_velocity.sel(wave="love"), [[3, 3.25], [3.5, nan]])
    assert_array_equal(result.receiver_longitude, [11, 12])


def test_a_wide_column_that_is_not_understood_is_named(write):
    with pytest.warns(XseisWarning, match="columns ten name no period"):
        read_dispersion(write(f"{ENDS},5,ten\n{AB},3,3.25"), wave="love", kind="phase")


@pytest.mark.parametrize("units", ["", "s,-,-,-"])
def test_an_error_has_its_velocitys_units(write, units):
    text = f"period,love phase (m/s),std,snr\n{units}\n5,3000,20,9"
    result = read_dispersion(write(text)).squeeze()
    assert (result.phase_velocity, result.phase_velocity_error, result.snr) == (3, 0.02, 9)


def test_what_is_unstated_is_assumed_aloud(write):
    with pytest.warns(XseisWarning, match="'rayleigh' is assumed|'phase' is assumed") as caught:
        result = read_dispersion(write("period,velocity\n5,3"))
    assert len(caught) == 2
    assert result.phase_velocity.sel(wave="rayleigh") == 3


def test_a_table_without_a_header_needs_its_columns(write):
    path = write("1 0.5 2500\n2 0.25 2750")
    with pytest.raises(xseis.FileError, match="columns="):
        read_dispersion(path)
    with pytest.raises(xseis.ParameterError, match="columns must be"):
        read_dispersion(path, columns=["_", "frequency", "speediness"])
    result = read_dispersion(path, columns=["_", "frequency", "group_velocity (m/s)"], wave="love")
    assert_array_equal([result.period, result.group_velocity[0]], [[2, 4], [2.5, 2.75]])


def test_periods_select_from_a_file_that_has_its_own(write):
    path = write("period,love_phase\n0.7,2\n0.8,2.5\n5,3")
    result = read_dispersion(path, [0.7 + 0.1, 1])
    assert_array_equal(result.phase_velocity.sel(period=[0.8, 1]), [[2.5, nan]])
    with pytest.raises(xseis.ParameterError, match=r"from 0\.7 to 5 s"):
        read_dispersion(path, [10])


def test_repeated_and_reversed_paths_are_averaged(write):
    rows = [f"{BA},5,3.0,0.1", f"{AB},5,3.5,0.2", f"{AB},5,3.5,0.2", f"{AB},9,3,", f"{BA},9,4,0.1"]
    with pytest.warns(XseisWarning, match="Averaged 4 .* into 2.* 33.3%.*line 5"):
        result = read_dispersion(write("\n".join([f"{ENDS},period,love_phase,error", *rows])))
    assert (result.pair, result.source_longitude) == ("A-B", 10)
    assert_allclose(result.phase_velocity[0, 0], [3.1, 3.5])
    assert_allclose(result.phase_velocity_error[0, 0], [125**-0.5, nan])


@pytest.mark.parametrize(
    ("row", "message"),
    [(f"{AB},9,-999", "zero or less as missing"), ("A,A,0,10,0,10,5,3", "to itself")],
)
def test_what_cannot_be_a_measurement_is_left_out(write, row, message):
    with pytest.warns(XseisWarning, match=f"{message}.*line 3"):
        result = read_dispersion(write(f"{ENDS},period,love_phase\n{AB},5,3\n{row}"))
    assert (result.pair, result.phase_velocity.count()) == ("A-B", 1)


def test_pairs_without_positions_keep_their_distance(write):
    with pytest.warns(XseisWarning, match="positions of 001, NA are unknown"):
        result = read_dispersion(write("source,receiver,dist (m),period,love_c\nNA,001,200,1,0.3"))
    assert (result.pair, result.distance) == ("NA-001", 0.2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period,love_phase\n5,3\n6,3100", "line 3: .*m/s"),
        ("period,love_phase\n5,3\n0,3", "line 3: the period must be positive"),
        ("period,wave,c\n5,stoneley,3", "line 2: the wave must be rayleigh or love"),
        ("period,c,error (%)\n5,3,1", "line 1: .*'%'"),
        ("period,snr\n5,3", "line 1: .*a velocity"),
        ("source,period,c\nA,5,3", "line 1: there is no column of receiver"),
        ("SURF96 R C X 0 5 3 0.1\nSURF96 R Q X 0 5 3 0.1", "line 2: expected"),
        ("SURF96 R C X 0 5 3 0.1\nSURF96 R C X 0 6", "line 2: expected"),
        (DSURFTOMO.replace("10 2 1 1", "10 3 1 1"), "line 4: the period index is 3, but 2"),
        (DSURFTOMO.replace("10 2 1 1", "10 0 1 1"), "line 4: the period index is 0"),
        (DSURFTOMO.replace("10 2 1 1", "10 2 3 1"), "line 4: the wave must be"),
        (DSURFTOMO.replace("# 0 10 2", "0 10 2"), "line 4: .*begin with #"),
        (DSURFTOMO.replace("0 12", "120 0"), "line 3: .*swapped"),
    ],
)
def test_faults_give_the_file_the_line_and_the_cause(write, text, message):
    with pytest.raises(xseis.XseisError, match=rf"table\.csv, {message}"):
        read_dispersion(write(text), [5, 6])


def test_one_curve_and_pairs_do_not_mix(write):
    with pytest.raises(xseis.DataError, match="separately"):
        read_dispersion([write(CURVES["long"]), write(DSURFTOMO, "pairs.dat")], [5, 10])


@given(
    rows=st.lists(
        st.tuples(st.permutations("ABC"), st.sampled_from([2.5, 5, 10]), st.floats(0.1, 5)),
        min_size=1,
        max_size=8,
    ),
    data=st.data(),
)
def test_row_order_and_a_trip_through_pandas_change_nothing(tmp_path_factory, rows, data):
    path = tmp_path_factory.mktemp("rows") / "table.csv"

    def read(text):
        path.write_text(text)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Averaged")
            return read_dispersion(path)

    lines = [f"{a},{b},0,{ord(a)},0,{ord(b)},{period},{c}" for (a, b, _), period, c in rows]
    header = f"{ENDS},period,love_phase"
    result = read("\n".join([header, *lines]))
    xr.testing.assert_allclose(
        read("\n".join([header, *data.draw(st.permutations(lines))])), result
    )
    xr.testing.assert_allclose(read(result.to_dataframe().to_csv()), result)


def test_taipeis_table_holds_the_picks_that_it_was_made_from(real_data):
    folder = real_data("taipei")
    table = read_dispersion(folder / "example_smoothing_clean" / "surfdataTB.dat")
    assert table.phase_velocity.count() == 2061
    assert_allclose(table.period, np.arange(5, 31) / 10)
    picks = read_dispersion(folder / "TaipeiRawData", table.period, wave="rayleigh")
    assert picks.phase_velocity.sel(pair="TB01-TB02", period=0.5) == 0.799
    assert_array_equal(*(curves.sortby("distance").phase_velocity for curves in (table, picks)))


def test_eastern_himalaya(real_data):
    result = read_dispersion(real_data("eastern-himalaya") / "**" / "All?.dat")
    assert result.phase_velocity.count(["pair", "period"]).values.tolist() == [19172, 10602]
    assert len({*result.source.values, *result.receiver.values}) == 48
    assert_array_equal(result.period, np.arange(5, 41))
    assert result.phase_velocity.sel(pair="29.041N92.226E-29.072N93.386E", wave="love")[0] == 3.338


def test_feidong_picks(real_data):
    result = read_dispersion(real_data("feidong") / "Feidong_disp" / "disp", wave="rayleigh")
    assert result.phase_velocity.count() + result.group_velocity.count() == 460
    one = result.sel(pair="FD03-FD05", wave="rayleigh", period=[0.2, 0.3, 0.4])
    assert_array_equal(one.phase_velocity, [2.34, 2.32, nan])
    assert_array_equal(one.group_velocity, [nan, 2.41, nan])
    assert one.source_longitude == 117.77276


def test_cps(real_data):
    with pytest.warns(XseisWarning, match="56 attenuation values"):
        result = read_dispersion(real_data("cps") / "HTML" / "**" / "S?EGN.dsp")
    assert result.phase_velocity.count() == result.group_velocity.count() == 112
    assert_array_equal(result.phase_velocity.sel(period=4), [3.1737, 3.5204])
    assert_array_equal(result.group_velocity.sel(period=4), [3.0762, 3.3760])
