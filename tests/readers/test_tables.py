"""The shared reader of text and tables, through the station table."""

import math
import warnings
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import xseis
from xseis.io.files._text import Text
from xseis.io.tables._read import read_table
from xseis.io.tables._station_table import STATION_COLUMNS, read_station_table

CLEAN = """\
network,station,latitude,longitude,elevation
YH,NA,40.75,30.125,1250.5
NA,001,-40.5,-30.25,85
"""
ROWS = [("YH", "NA", 40.75, 30.125, 1250.5), ("NA", "001", -40.5, -30.25, 85)]
CELLS = ["B", "-1.5", "2", "2", "2", "", "-", "--", " 3", "#2", "%", "deg", "station", "latitude"]
HEADER, BODY = CLEAN.split("\n", 1)


def positions(path):
    return [row[:5] for row in read_station_table(path)]


@given(st.lists(st.lists(st.sampled_from(CELLS), min_size=2, max_size=3), min_size=1, max_size=4))
def test_the_quick_way_through_plain_rows_reads_what_the_careful_way_does(rows):
    lines = ["station,latitude,longitude", "A,1,2", *map(",".join, rows)]

    def outcome(lines):
        try:
            table = read_table(Text(Path("a.csv"), lines), STATION_COLUMNS)
        except xseis.FileError as error:
            return str(error)
        return table.headings, list(table.rows)

    with warnings.catch_warnings(action="ignore"):
        assert outcome(lines) == outcome([*lines, "# a remark is not plain"])


@pytest.mark.parametrize("ending", ["Total,,0.25,-0.125,", "Sum,,0,0,1335.5\naverage,,0,0,667\n#"])
def test_rows_that_sum_up_the_others_are_named_and_passed_over(write, ending):
    with pytest.warns(xseis.XseisWarning, match="from line 4, as summing up"):
        assert positions(write(CLEAN + ending)) == ROWS
    assert len(positions(write("station,lat,lon\nA,1,2\nSUM,3,4"))) == 2


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1254"]
)
def test_encodings_and_line_endings(write, encoding, newline):
    text = f"Düzce ağı, İzmit\n{CLEAN}".replace("\n", newline)
    assert positions(write(text, encoding=encoding)) == ROWS


FORMS = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces": CLEAN.replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "quoted decimal commas": f'{HEADER}\nYH,NA,"40,75","30,125","1250,5"\n'
    'NA,001,"-40,5","-30,25",85',
    "a title that names columns": f"Station latitude and longitude, 2012\n\n{CLEAN}",
    "a commented header": f"# made by hand\n# {CLEAN}# the end",
    "blank and empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "a repeated header": CLEAN.replace("\nNA", f"\n{HEADER}\nNA"),
    "aliases": f"Net,STA,Lat,LONGITUDE,Elev.\n{BODY}",
    "Turkish": f"Net,İSTASYON,Enlem,Boylam,Yükseklik (m)\n{BODY}",
    "units in brackets": f"net,sta,Lat (°N),Lon [deg],elev_m\n{BODY}",
    "a row of units": f"{HEADER}\n,,deg,deg,m\n{BODY}",
    "typographic signs": CLEAN.replace("-", "−").replace("85", "８５\u00a0"),
    "hemispheres": CLEAN.replace("-40.5,-30.25", "40.5°S,W30.25"),
    "columns of hemispheres": "net,sta,lat,lon,elev,N/S,E/W\nYH,NA,40.75,30.125,1250.5,N,E\n"
    "NA,001,40.5,30.25,85,S,W",
    "minutes and seconds": "net sta lat_deg lat_min lat_sec lon min elev\n"
    "YH NA 40 44 60 30 7.5 1250.5\nNA 001 -40 30 0 -30 15 85",
    "minutes and hemispheres": "net;sta;lat;min;hem;lon;min;hem;elev\n"
    "YH;NA;40;45;N;30;7,5;E;1.250,5\nNA;001;40;30;South;30;15;West;85",
    "minutes in reverse order": "elev hem min lon hem min lat sta net\n"
    "1250.5 E 7.5 30 N 45 40 NA YH\n85 W 15 30 S 30 40 001 NA",
    "minutes of one angle, reversed": "elev lon N/S min lat sta net\n"
    "1250.5 30.125 N 45 40 NA YH\n85 -30.25 S 30 40 001 NA",
    "minutes beside decimal degrees": CLEAN.replace("elevation", "elevation,lat_min").replace(
        "1250.5", "1250.5,45"
    ),
    "grouped thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "a Markdown table": f"|{HEADER}|\n|--|--|--|--|--|\n|YH,NA,40.75,30.125,1250.5|\n"
    "|NA,001,-40.5,-30.25,85|".replace(",", "|"),
    "a note of two lines": CLEAN.replace("elevation", "elevation,note").replace(
        "1250.5", '1250.5,"wet,\n""deep"" vault"'
    ),
    "network in the code": "sta lat lon elev\nYH.NA 40.75 30.125 1250.5\nNA.001 -40.5 -30.25 85",
    "headings of two words": "Network code  Station code  Lat (deg)  Lon (deg)  Elevation (m)\n"
    + BODY.replace(",", " "),
    "a serial number and a place": "id,name,net,sta,lat,lon,elev\n"
    "1,Lake,YH,NA,40.75,30.125,1250.5\n2,Hill,NA,001,-40.5,-30.25,85",
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_forms_of_the_same_table(write, text):
    assert positions(write(text)) == ROWS


def test_declared_units_are_converted(write):
    (row,) = read_station_table(write("sta;lat;lon (W);elevation [km]\nA;1;2;1,5"))
    assert row[:5] == ("", "A", 1, -2, 1500)


def test_the_sign_of_no_degrees_holds_for_the_minutes(write):
    (row,) = read_station_table(write("sta lat min lon min\nA -0 30 0 45"))
    assert row[2:4] == (-0.5, 0.75)


def test_minutes_that_stand_by_no_angle_are_reported(write):
    with pytest.warns(xseis.XseisWarning, match="whole degrees. If the column 'min' holds"):
        (row,) = read_station_table(write("min sta lat lon\n30 A 40 29.5"))
    assert row[2:4] == (40, 29.5)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("sta lat lon min max\nA 40 29 3 5", (40, 29)),
        ("sta lat lon sec\nA 40 29 6", (40, 29)),
        ("sta sec lat hem lon hem\nA 6 40 S 29 W", (-40, -29)),
        ("sta lat min lon min elev min max\nA 40 30 29 45 0 3 5", (40.5, 29.75)),
        ("sta lat lat_min lon lon_min elev min\nA 40 30 29 45 0 3", (40.5, 29.75)),
        ("sta lat min lon min\nA 4.0e+01 30 2.9e+01 45", (40.5, 29.75)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_other_columns_named_min_or_sec_are_no_part_of_an_angle(write, text, place):
    (row,) = read_station_table(write(text))
    assert row[2:4] == place


def test_a_dataframe_is_not_taken_for_a_list_of_paths():
    with pytest.raises(xseis.FileError, match="not a DataFrame"):
        xseis.read_dispersion(pd.DataFrame({"period": [5], "phase_velocity": [3.0]}))


@pytest.mark.parametrize("rows", ["A,40.5,30.5,850\nB,40.5,30.5,1.200", "B,40,30,1.200"])
def test_a_point_that_may_group_metres_is_reported(write, rows):
    with pytest.warns(xseis.XseisWarning, match="'1.200' is read as a decimal.*write 1200"):
        assert read_station_table(write(f"sta,lat,lon,elev\n{rows}"))[-1].elevation == 1.2


@pytest.mark.filterwarnings("error")
def test_three_decimals_throughout_need_no_warning(write):
    (row,) = read_station_table(write("sta,lat,lon,elev\nA,40.5125,30.1250,850.125"))
    assert row.elevation == 850.125


def test_fdsn_text_gives_the_channels(write):
    text = """
        #Network | Station | Location | Channel | Latitude | Longitude | Elevation | Azimuth | Dip
        YH|DA01||HH1|40.5|30.5||30.0|0
        YH|DA01||HHZ|40.5|30.5||0|-90
    """
    first, second = read_station_table(write(text))
    assert (first[5:], second[5:]) == (("HH1", 30, 0), ("HHZ", 0, -90))
    assert math.isnan(first.elevation)


def test_a_code_from_a_guessed_code_page_is_reported(write):
    with pytest.warns(xseis.XseisWarning, match="'ŞİLE'.*UTF-8"):
        (row,) = read_station_table(write("sta,lat,lon\nŞİLE,41,29", encoding="cp1254"))
    assert row.station == "ŞİLE"


def test_a_stray_byte_does_not_garble_utf8(tmp_path):
    path = tmp_path / "stations.csv"
    path.write_bytes(b"\x96\n" + "İstasyon,lat,lon,Yükseklik\nA,41,29,7".encode())
    assert positions(path) == [("", "A", 41, 29, 7)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("40.75", "4O.75", "line 2: the latitude '4O.75' is not"),
        ("-40.5", "", "line 3: the latitude is missing"),
        ("-40.5", "-40.5S", "line 3: the latitude '-40.5S' is not"),
        ("-40.5", "40.5E", "line 3: the latitude '40.5E' is not"),
        ("40.75", "140.75", "line 2: .*swapped"),
        ("30.125", "512345", "line 2: .*projected"),
        ("40.75", "40,75", "line 2: there are 6 values for 5 columns.*semicolons"),
        ("85", '"2,850"', "line 3: the elevation '2,850' may be 2850 or 2.850"),
        ("85", "-12345", "line 3: no ground"),
        ("001", "", "line 3: the station is blank"),
        ("001", '"001', "line 3: a quotation mark"),
        ("elevation", "elevation (fathoms)", "line 1: .*'fathoms'"),
        ("elevation", "lat", "line 1: both 'latitude' and 'lat'"),
        ("longitude", "x", "line 1: there is no column of longitude"),
        (HEADER, "", "no header"),
        ("\nNA", "\n# network,station,longitude,latitude,elevation\nNA", "line 3: .*another order"),
        (CLEAN, "sta;lat;lon;elev\nA;40,512;30,125;1.200", "line 2: .*may be 1200 or 1.200"),
        (CLEAN, "sta;lat;lon;elev\nA;4;3;4.000,5\nB;4;3;8.000", "line 3: .*may be 8000 or 8.000"),
        (CLEAN, "sta,lat,lon\nA,40°30'N,30°15'E", "line 2: the latitude .* is not a decimal"),
        (CLEAN, "sta,lat,min,lon\nA,40,75,30", "line 2: the minutes of the latitude"),
        (CLEAN, "sta,lat,NS,lon\nA,-40,N,30", "line 2: the latitude is negative, but marked N"),
        (CLEAN, "\n", "is empty"),
        (CLEAN, "PK\3\4\0\0", "save it as CSV"),
        (CLEAN, "sta lat lon elev\nA 1 2 3\nB 1 3", "line 3: there are 3 values for 4"),
        (CLEAN, "lat,lon,sta\n1,2,A\n#REF!,2,B", "line 3: the latitude '#REF!'"),
    ],
)
def test_faults_give_the_file_the_line_and_the_cause(write, old, new, message):
    with pytest.raises(xseis.XseisError, match=rf"table\.csv.*{message}"):
        read_station_table(write(CLEAN.replace(old, new)))


@pytest.mark.slow
@given(
    rows=st.lists(
        st.tuples(
            st.from_regex(r"[A-Z0-9]{1,5}", fullmatch=True),
            st.floats(-90, 90),
            st.floats(-180, 360),
        ),
        min_size=1,
        max_size=5,
    ),
    order=st.permutations(range(3)),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_table_reads_back_exactly(tmp_path_factory, rows, order, marks, encoding):
    assume(all(row[1] or row[2] for row in rows))  # 0°N 0°E is no position
    delimiter, decimal = marks
    lines = [("station", "lat", "lon"), *rows]
    text = "\n".join(
        delimiter.join(str(line[i]).replace(".", decimal) for i in order) for line in lines
    )
    path = tmp_path_factory.mktemp("table") / "stations.txt"
    path.write_text(text, encoding=encoding)
    assert [row[1:4] for row in read_station_table(path)] == rows
