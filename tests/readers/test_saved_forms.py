"""Every table and model reads the same however it was saved, and a bad cell is given its line."""

import re

import pytest
import xarray as xr
from waveforms.recordings import noise, trace

import xseis

pytestmark = pytest.mark.filterwarnings("ignore::xseis.XseisWarning")

STATIONS = "station,lat,lon,elevation\nNA,40.5,30.25,120.5\n001,40.75,30.5,80.5\n"
EVENTS = (
    "event,time,lat,lon,depth\n"
    "007,2020-01-01T00:00:00,40.6,30.3,8.5\nNA,2020-01-02T00:00:00,40.7,30.4,6.25\n"
)
PICKS = (
    "event,station,phase,time,error\n"
    "007,NA,P,2020-01-01T00:00:03,0.05\n007,001,S,2020-01-01T00:00:07,0.15\n"
    "NA,001,P,2020-01-02T00:00:04,0.05\n"
)
CURVES = (
    "source,receiver,wave,kind,period,velocity\nNA,001,R,phase,2.5,2.75\nNA,001,R,phase,5,3.25\n"
)


def picks(write, **files):
    given = {"source": PICKS, "stations": STATIONS, "events": EVENTS}
    return xseis.read_picks(
        **{name: files.get(name) or write(text, f"{name}.csv") for name, text in given.items()}
    )


def windows(path, _):
    traces = [trace(noise(), f"XX.{code}..BHZ") for code in ("NA", "001")]
    return xseis.open_waveforms(traces, path, window=200).drop_vars(["waveform", "filled"])


#: A clean file, how to read it, and a variable with the values that the file gives it.
TABLES = {
    "stations of waveforms": (STATIONS, windows, "latitude", {40.5, 40.75}),
    "stations of curves": (
        STATIONS,
        lambda path, write: xseis.read_dispersion(write(CURVES, "curves.csv"), stations=path),
        "source_elevation",
        {120.5},
    ),
    "stations of picks": (
        STATIONS,
        lambda path, write: picks(write, stations=path),
        "station_latitude",
        {40.5, 40.75},
    ),
    "events": (EVENTS, lambda path, write: picks(write, events=path), "event_depth", {8.5, 6.25}),
    "picks": (PICKS, lambda path, write: picks(write, source=path), "travel_time", {3, 7, 4}),
    "curves": (
        CURVES,
        lambda path, write: xseis.read_dispersion(path, stations=write(STATIONS, "sites.csv")),
        "phase_velocity",
        {2.75, 3.25},
    ),
    "layers": (
        "thickness,vp,vs,density\n2.5,5.25,3.05,2.55\n0,8.1,4.5,3.3\n",
        lambda path, _: xseis.read_model(path),
        "vs",
        {3.05, 4.5},
    ),
    "profile": (
        "depth,vp,vs\n0,5.25,3.05\n12.5,8.1,4.5\n",
        lambda path, _: xseis.read_model(path),
        "vs",
        {3.05, 4.5},
    ),
}


def european(text):
    return text.replace(",", ";").replace(".", ",")


def headed(text, change):
    header, rows = text.split("\n", 1)
    return f"{change(header)}\n{rows}"


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows Turkish": lambda text: f"Gölcük ağı, İzmit\n{text}".encode("cp1254"),
    "DOS Turkish": lambda text: f"Gölcük ağı, İzmit\n{text}".encode("cp857"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "decimal commas": lambda text: european(text).encode(),
    "a title": lambda text: f"Table 2: survey of 2012,,,\n\n{text}".encode(),
    "blank rows": lambda text: text.replace("\n", "\n,,\n\n").encode(),
    "capitals": lambda text: headed(text, lambda h: h.upper().replace("LAT", "LATITUDE")).encode(),
    "all at once": lambda text: (
        ("Şile;;\n" + european(headed(text, str.title)))
        .replace("\n", "\r\n;;\r\n")
        .encode("cp1254")
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", TABLES)
def test_every_table_reads_the_same_however_it_was_saved(write, kind, form):
    text, read, name, values = TABLES[kind]
    clean = read(path := write(text), write).compute()
    path.write_bytes(FORMS[form](text))
    found = read(path, write).compute()
    xr.testing.assert_equal(found, clean)
    assert set(found[name].to_series().dropna()) == values


@pytest.mark.parametrize("kind", TABLES)
def test_a_mistyped_number_is_given_its_file_and_line(write, kind):
    text, read, *_ = TABLES[kind]
    header, first, rest = text.split("\n", 2)
    mistyped = re.sub(r"\.(\d+)$", r".\1o", first)
    with pytest.raises(xseis.FileError, match=r"table\.csv, line 3: .*5o"):
        read(write(f"Title\n{header}\n{mistyped}\n{rest}"), write)
