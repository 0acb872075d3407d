import csv
import errno

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth
from obspy.io.quakeml.core import _validate
from picks.bulletins import START, catalog, event, rows

import xseis
from xseis.core import PICKS, EventStatus, PickStatus
from xseis.io.picks._identifiers import identifier, label_of
from xseis.io.tables._spreadsheet import as_text, from_text

SOLUTION = {
    "rms": 0.12,
    "gap": 140,
    "horizontal_error": 0.5,
    "depth_error": 1.25,
    "time_error": 0.05,
    "ellipsoid_major": 2.5,
    "ellipsoid_middle": 1,
    "ellipsoid_minor": 0.75,
    "ellipsoid_azimuth": 200,
    "ellipsoid_plunge": 70,
    "ellipsoid_rotation": 30,
}


def relabelled(picks, *labels):
    return picks.assign_coords(event=list(labels), pick_event=("pick", np.repeat(labels, 4)))


@pytest.fixture
def located(stations):
    picks = xseis.read_picks(catalog(event(), event(start=START + 60, located=False)), stations)
    return relabelled(picks, "Şile 1", "=2").assign(
        weight=("pick", [1, 0.5, 0.25, 1] * 2),
        pick_error=("pick", [0.1, np.nan, 0.3, 0.1] * 2),
        residual=("pick", [0.1, -0.2, 0.9, 0, *[np.nan] * 4]),
        status=picks.status.where(picks.pick != 2, PickStatus.OUTLIER),
        **{name: ("event", [value, np.nan]) for name, value in SOLUTION.items()},
    )


def test_obspy_reads_the_quakeml(located, tmp_path):
    path = located.seis.write_catalog(tmp_path / "new" / "events.xml")
    assert _validate(str(path))
    first, second = obspy.read_events(str(path))
    origin = first.preferred_origin()
    assert (origin.time, origin.latitude, origin.longitude, origin.depth) == (START, 40, 29, 8500)
    assert (origin.depth_errors.uncertainty, origin.time_errors.uncertainty) == (1250, 0.05)
    quality, region = origin.quality, origin.origin_uncertainty
    assert (quality.standard_error, quality.azimuthal_gap) == (0.12, 140)
    assert (quality.used_phase_count, quality.used_station_count) == (3, 2)
    assert (region.horizontal_uncertainty, region.confidence_level) == (500, 68)
    ellipsoid = region.confidence_ellipsoid
    assert (ellipsoid.semi_major_axis_length, ellipsoid.semi_minor_axis_length) == (2500, 750)
    assert (ellipsoid.major_axis_plunge, ellipsoid.major_axis_rotation) == (70, 30)
    assert [each.time_weight for each in origin.arrivals] == [1, 0.5, 0, 1]
    arrival = origin.arrivals[1]
    pick = arrival.pick_id.get_referred_object()
    assert (pick.time, pick.waveform_id.id, arrival.time_residual) == (START + 4.25, "XX.A..", -0.2)
    metres, azimuth, _ = gps2dist_azimuth(40, 29, 40.1, 29.1)
    assert (arrival.distance, arrival.azimuth) == pytest.approx((metres / 111195, azimuth), 1e-4)
    assert (second.origins, len(second.picks)) == ([], 4)


def test_quakeml_round_trip(located, stations, tmp_path):
    again = xseis.read_picks(xseis.write_catalog(located, tmp_path / "a", "QuakeML"), stations)
    xr.testing.assert_allclose(again.drop_vars("status"), located.drop_vars("status"))


def test_the_csv_holds_no_formula_and_no_false_origin(located, tmp_path):
    path = xseis.write_catalog(located, tmp_path / "events.csv")
    first, second = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    assert (first["origin_time"], first["depth_km"]) == ("2020-02-29T23:59:57.500000Z", "8.5")
    assert [second[name] for name in ("event", "origin_time", "latitude", "status")] == [
        "'=2",
        "",
        "",
        "not_located",
    ]


@pytest.mark.parametrize("name", ["events.CSV", "events.qml"])
def test_catalogues_give_a_table_its_events(located, stations, tmp_path, name):
    path = xseis.write_catalog(located, tmp_path / name)
    arrival = located.origin_time.sel(event=located.pick_event).values
    arrival = arrival + pd.to_timedelta(located.travel_time.values, "s")
    table = located[["phase"]].to_dataframe().assign(time=arrival)
    again = xseis.read_picks(table, stations, events=path)
    names = ["travel_time", "origin_time", "event_depth", "event_latitude", "magnitude", *SOLUTION]
    xr.testing.assert_allclose(again[names], located[names])


@pytest.mark.parametrize(
    ("status", "expected"), [(EventStatus.TOO_FEW_PICKS, []), (EventStatus.LARGE_GAP, ["rejected"])]
)
def test_events_that_were_left_out(located, tmp_path, status, expected):
    picks = located.assign(event_status=("event", [status, status]))
    first, _ = obspy.read_events(str(xseis.write_catalog(picks, tmp_path / "a.xml")))
    assert [origin.evaluation_status for origin in first.origins] == expected
    assert status.name.lower() in first.comments[0].text


@pytest.mark.parametrize(
    ("cut", "count"),
    [
        (lambda picks: picks.isel(event=0), 4),
        (lambda picks: picks.isel(event=0, pick=1, station=0), 1),
        (lambda picks: picks.where(picks.phase == "P"), 3),
        (lambda picks: picks.where(picks.event_depth > 1, drop=True), 4),
        (lambda picks: picks.drop_vars([*SOLUTION, "status", "weight", "residual"]), 4),
        (lambda picks: picks.assign(event_longitude=picks.event_longitude + 360), 4),
    ],
)
def test_selections(located, tmp_path, cut, count):
    path = xseis.write_catalog(cut(located), tmp_path / "a.xml")
    assert _validate(str(path))
    first = obspy.read_events(str(path), "QUAKEML")[0]
    assert (len(first.picks), first.origins[0].longitude) == (count, 29)
    assert pd.read_csv(xseis.write_catalog(cut(located), tmp_path / "a.csv")).longitude[0] == 29


def test_a_position_without_a_time_is_no_origin(write, stations, tmp_path):
    text = "event,evla,evlo,station,phase,time\ne,40,29,A,P,2020-01-01T00:00:02\n"
    picks = xseis.read_picks(write("a", text), stations)
    assert picks.event_latitude == 40
    assert not obspy.read_events(str(xseis.write_catalog(picks, tmp_path / "a.xml")))[0].origins


def test_a_model_that_holds_picks(located, tmp_path):
    model = xseis.profile([0, 30], [5, 7], [3, 4])
    model = model.assign(vp_anomaly=0 * model.vp).assign_coords(located.variables)
    assert pd.read_csv(xseis.write_catalog(model, tmp_path / "a.csv")).gap_deg[0] == 140
    with pytest.raises(xseis.ProductError, match=PICKS.made_by):
        xseis.write_catalog(xseis.profile([0, 30], [5, 7], [3, 4]), tmp_path / "a.csv")


def test_station_labels_that_quakeml_cannot_hold(write, tmp_path):
    stations = write("s", "AK_RC01_-- 61.1 -149.7\nA_LONG_NAME_1 61.2 -149.7\n")
    text = "event,station,phase,tt\n1,AK_RC01_--,P,0\n1,A_LONG_NAME_1,P,2\n"
    picks = xseis.read_picks(write("p", text), stations)
    with pytest.warns(xseis.XseisWarning, match="without dates"):
        path = xseis.write_catalog(picks, tmp_path / "a.xml")
    assert _validate(str(path))
    assert obspy.read_events(str(path))[0].picks[0].waveform_id.id == "AK.RC01.."
    assert rows(xseis.read_picks(path, stations)) == rows(picks)


def test_a_failed_write_leaves_the_earlier_file(located, tmp_path, monkeypatch):
    path = xseis.write_catalog(located, tmp_path / "out" / "a.xml")
    before = path.read_bytes()

    def fill_the_disk(self, name, format):
        with open(name, "w") as file:  # noqa: PTH123
            file.write("<quake")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(obspy.Catalog, "write", fill_the_disk)
    with pytest.raises(xseis.FileError, match="No space"):
        xseis.write_catalog(located, path)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [before]
    with pytest.raises(xseis.ParameterError, match="shows no format"):
        xseis.write_catalog(located, tmp_path / "a.nc")


@given(st.text(st.sampled_from("=+-@'#%~/ ;,\"\ta1ş"), min_size=1, max_size=6))
def test_any_label_survives_and_is_never_a_formula(label):
    assert from_text(as_text(label)) == label
    assert as_text(label)[0] not in "=+-@\t"
    name = identifier("event", label)
    assert label_of(name) == label
    assert obspy.core.event.ResourceIdentifier(name).get_quakeml_uri_str() == name
