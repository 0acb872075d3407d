"""`open_events` on ground motion that is known at any time."""

import functools

import matplotlib.pyplot as plt
import numpy as np
import obspy
import pytest
import xarray as xr
from obspy.core.event import Catalog, Event, Magnitude, Origin
from obspy.geodetics import gps2dist_azimuth, kilometer2degrees
from obspy.taup import TauPyModel
from waveforms.recordings import T0, epoch, geophone, inventory, trace, wavefield

import xseis
from xseis.core import RecordStatus
from xseis.io.events._arrivals import first_arrival

SITE = (40.0, 30.0, 100.0)
#: Seconds after T0, latitude, longitude, depth and magnitude.
QUAKES = ((0.0, 38.3, 142.4, 33.0, 6.5), (3000.0, -1.0, -15.0, 550.0, 6.0))
MOTION = {letter: wavefield(seed, (0.2, 1.5)) for seed, letter in enumerate("ZRT")}
USUAL = {"BHZ": (0, -90), "BHN": (0, 0), "BHE": (90, 0)}


@functools.cache
def path(quake):
    """The time of P after T0, its slowness, and the back azimuth."""
    metres, back_azimuth, _ = gps2dist_azimuth(*SITE[:2], *quake[1:3])
    arrival = TauPyModel().get_travel_times(quake[3], kilometer2degrees(metres / 1000), ["P"])[0]
    return quake[0] + arrival.time, arrival.ray_param / 6371, back_azimuth


def catalog(*quakes):
    return Catalog(
        [
            Event(
                origins=[Origin(time=T0 + time, latitude=y, longitude=x, depth=1000 * depth)],
                magnitudes=[Magnitude(mag=size)],
            )
            for time, y, x, depth, size in quakes or QUAKES
        ]
    )


def recorded(quake=QUAKES[0], angles=USUAL, station="A", rate=10.0, span=(-60, 130), **options):
    onset, _, back_azimuth = path(quake)
    start = round(onset + span[0]) + 0.013
    time = start - onset + np.arange(round((span[1] - span[0]) * rate)) / rate
    z, r, t = (motion(time, **options) for motion in MOTION.values())
    stream = obspy.Stream()
    for code, (azimuth, dip) in angles.items():
        turn, dip = np.radians([azimuth - back_azimuth - 180, dip])
        data = np.cos(dip) * (np.cos(turn) * r + np.sin(turn) * t) - np.sin(dip) * z
        stream += trace(data, f"XX.{station}..{code}", rate, start)
    return stream


def metadata(stations="A", angles=USUAL):
    return inventory(**{s: [epoch(code, None, a) for code, a in angles.items()] for s in stations})


def as_sac(stream, quake=QUAKES[0], **changes):
    for each in stream:
        origin = T0 + quake[0]
        date = (origin.year, origin.julday, origin.hour, origin.minute, origin.second, 0)
        names = "nzyear nzjday nzhour nzmin nzsec nzmsec evla evlo evdp mag stla stlo stel o"
        each.stats.sac = dict(zip(names.split(), (*date, *quake[1:], *SITE, 0), strict=True))
        each.stats.sac.update(changes)
    return stream


def written(stream, folder):
    for index, each in enumerate(stream):
        each.write(str(folder / f"{index}.sac"), "SAC")
    return folder


def error(records):
    truth = np.array([motion(records.time.values) for motion in MOTION.values()])
    return np.abs(records.waveform.values[records.status == 0] - truth).max()


def reasons(records):
    return [RecordStatus(code).name.lower() for code in records.status.values]


@pytest.mark.parametrize("depth", [0, 35, 410, 600])
def test_interpolated_arrivals_are_taups(depth):
    degrees = np.array([5, 19, 30, 33.3, 47.7, 68.1, 89.9, 97, 110])
    time, slowness = first_arrival("iasp91", depth, degrees)
    taup = TauPyModel()
    exact = [taup.get_travel_times(depth, each, ["p", "P", "Pdiff"])[0] for each in degrees]
    np.testing.assert_allclose(time, [each.time for each in exact], atol=0.005)
    np.testing.assert_allclose(slowness * 6371, [each.ray_param for each in exact], rtol=2e-3)


def test_files_with_quakeml_and_stationxml(tmp_path):
    (tmp_path / "data").mkdir()
    (recorded() + recorded(QUAKES[1])).write(tmp_path / "data/all.mseed", "MSEED")
    metadata().write(tmp_path / "stations.xml", "STATIONXML")
    catalog(*QUAKES, QUAKES[0]).write(tmp_path / "events.xml", "QUAKEML")
    records = xseis.open_events(*(tmp_path / n for n in ("data", "stations.xml", "events.xml")))
    assert records.event.values.tolist() == ["20200301T000000", "20200301T005000"]
    assert records.time.values[[0, -1]].tolist() == [-30, 100]
    assert error(records) < 0.03
    np.testing.assert_allclose(records.slowness, [path(q)[1] for q in QUAKES], rtol=1e-3)
    np.testing.assert_allclose(records.back_azimuth, [path(q)[2] for q in QUAKES], atol=1e-4)
    assert records.elevation.values.tolist() == [100, 100]
    xr.testing.assert_identical(xseis.load(records.seis.save(tmp_path / "a.nc")), records)
    assert records.seis.plot().get_title() == "Z"
    plt.close("all")
    with pytest.raises(xseis.ProductError, match=r"made by \.seis\.receiver_functions"):
        records.seis.hk_stack(6.3)


def test_a_continuous_archive_and_the_choice_of_earthquakes():
    others = (200, 45, 35, 10, 6), (400, -40, -170, 10, 7), (600, 38, 142, 10, 4.5)
    listed = catalog(QUAKES[0], *others, (9e6, 38, 142, 10, 7))
    stream = recorded(span=(-600, 1200), rate=5)
    hours = obspy.Stream(
        [part for w in stream.slide(300, 300, include_partial_windows=True) for part in w]
    )
    records = xseis.open_events(hours, metadata(), listed)
    assert reasons(records) == ["ok", "out_of_distance", "out_of_distance", "small_magnitude"]
    assert error(records) < 0.03
    assert records.waveform[1:].isnull().all()
    wider = xseis.open_events(hours, metadata(), listed, distance=(0, 180), min_magnitude=None)
    assert not wider.status.any()


def test_unwanted_records_do_not_fill_the_memory(monkeypatch):
    monkeypatch.setattr("xseis.io.events._open._MOST_BLANK", 1000)
    listed = catalog(QUAKES[0], (200, 45, 35, 10, 6))
    with pytest.warns(xseis.XseisWarning, match="1 out_of_distance"):
        assert reasons(xseis.open_events(recorded(), metadata(), listed)) == ["ok"]


def test_clocks_of_any_rate_meet_at_p():
    stream = recorded(rate=40.000016) + recorded(station="B", rate=100) + recorded(station="C")
    records = xseis.open_events(stream, metadata("ABC"), catalog(), sampling_rate=7)
    assert reasons(records) == ["ok"] * 3
    assert error(records) < 0.03


def test_pieces_overlaps_and_copies_count_once():
    stream = recorded()
    for each in stream:
        each.data = np.round(1e4 * each.data)
    middle = T0 + path(QUAKES[0])[0] + 3
    early, late = stream.slice(None, middle).copy(), stream.slice(middle - 20)
    for each in early:
        each.data = each.data.astype(np.int32)
    records = xseis.open_events(late + early + late, metadata(), catalog())
    assert error(records.assign(waveform=records.waveform / 1e4)) < 0.03


def test_faults_are_counted():
    names = "ABCDEFGHI"
    streams = {name: recorded(station=name) for name in names}
    streams["B"][1].data[700:900] = 0
    streams["C"][2].data[:] = 7
    streams["D"][0].data[800] = np.nan
    streams["E"][1].data = streams["E"][1].data.clip(-0.8, 0.8)
    streams["F"][0].data[900] = 1e3
    streams["G"].pop(1)
    streams["H"] = recorded(station="H", span=(-60, 20))
    streams["I"] = recorded(station="I", span=(-400, -200))
    stray = trace(np.arange(100.0), "XX.A..BHZ", 10, -T0.timestamp)
    traces = [each for stream in streams.values() for each in stream] + [stray]
    records = xseis.open_events(obspy.Stream(traces[::-1]), metadata(names), catalog())
    assert reasons(records) == [
        "ok", "gaps", "dead", "not_finite", "clipped", "spikes", "missing_component", "gaps",
        "no_data",
    ]  # fmt: skip
    assert records.waveform[1:].isnull().all()
    assert (records.seis.receiver_functions(checks=False).status == records.status).all()
    lenient = xseis.open_events(streams["B"], metadata("B"), catalog(), min_coverage=0.8)
    assert np.isfinite(lenient.waveform).all()


def test_short_event_files_set_the_window():
    records = xseis.open_events(recorded(span=(-11, 51)), metadata(), catalog())
    assert -11 <= records.time[0] <= -10
    assert 50 <= records.time[-1] <= 51
    assert error(records.sel(time=slice(-8, 48))) < 0.03


@pytest.mark.parametrize(
    "angles",
    [
        {"BHZ": (0, -90), "BH1": (30, 0), "BH2": (120, 0)},
        {"BHZ": (0, 90), "BHN": (238, 0), "BHE": (328, 0)},
    ],
)
def test_any_orientation(angles):
    assert (
        error(xseis.open_events(recorded(angles=angles), metadata("A", angles), catalog())) < 0.03
    )


def test_each_record_has_its_own_epoch():
    turned = {"BHZ": (0, -90), "BHN": (40, 0), "BHE": (130, 0)}
    stream = recorded(response=geophone(1e3)) + recorded(QUAKES[1], turned, response=geophone(2e3))
    epochs = [epoch(code, 1e3, angles, end=2000) for code, angles in USUAL.items()]
    epochs += [epoch(code, 2e3, angles, start=2000) for code, angles in turned.items()]
    records = xseis.open_events(stream, inventory(A=epochs), catalog())
    assert (reasons(records), records.waveform.units) == (["ok", "ok"], "m/s")
    assert error(records) < 0.05

    epochs.append(epoch("BHN", 2e3, (75, 0), start=2500))
    with pytest.warns(xseis.XseisWarning, match="BHN has overlapping epochs"):
        records = xseis.open_events(stream, inventory(A=epochs), catalog())
    assert reasons(records) == ["ok", "no_metadata"]


def test_sensors_are_never_mixed():
    fast = {code.replace("B", "H"): angles for code, angles in USUAL.items()}
    stream, known = recorded() + recorded(angles=fast, rate=20), metadata("A", USUAL | fast)
    with pytest.warns(xseis.XseisWarning, match="several sensors"):
        assert xseis.open_events(stream, known, catalog()).sensor.item() == ".HH?"
    assert xseis.open_events(stream, known, catalog(), channels="BH?").sensor.item() == ".BH?"


def test_a_station_outside_the_inventory_is_named():
    with pytest.warns(xseis.XseisWarning, match=r"XX.B..BHZ is not in the inventory"):
        records = xseis.open_events(recorded() + recorded(station="B"), metadata(), catalog())
    assert reasons(records) == ["ok", "no_position"]


@pytest.mark.parametrize("changes", [{}, {"evdp": 33000.0}, {"evlo": -217.6, "stlo": 390.0 - 360}])
@pytest.mark.parametrize("on_disk", [False, True])
def test_sac_headers_give_events_and_stations(changes, on_disk, tmp_path):
    stream = as_sac(recorded(), mag=-12345.0, **changes)
    records = xseis.open_events(written(stream, tmp_path) if on_disk else stream)
    assert error(records) < 0.03
    assert records.event_depth == 33
    assert records.magnitude.isnull().all()


def test_unset_and_doubtful_headers(tmp_path):
    with pytest.raises(xseis.DataError, match=r"Give catalog=.*\(evdp\)"):
        xseis.open_events(as_sac(recorded(), evdp=-12345.0))
    with pytest.raises(xseis.DataError, match=r"1 no_position. Give inventory="):
        xseis.open_events(as_sac(recorded(), stla=-12345.0))
    both = as_sac(recorded(), evdp=33000.0) + as_sac(recorded(QUAKES[1]), QUAKES[1])
    with pytest.warns(xseis.XseisWarning, match="depth_units='m'"):
        assert xseis.open_events(both).event_depth.values.tolist() == [33, 550]
    assert xseis.open_events(both, depth_units="m").event_depth.values.tolist() == [33, 0.55]

    folder = written(as_sac(recorded()), tmp_path)
    (folder / "empty").touch()
    (folder / "notes.txt").write_text("A was flooded in May.")
    (folder / "cut.sac").write_bytes((folder / "0.sac").read_bytes()[:700])
    with pytest.warns(xseis.XseisWarning, match="3 of 6 files") as caught:
        assert error(xseis.open_events(folder)) < 0.03
    assert len(caught) == 1


def test_rotated_channels_are_not_turned_again(tmp_path):
    plain = as_sac(recorded())
    for each in plain:
        azimuth, dip = USUAL[each.stats.channel]
        each.stats.sac.update({"cmpaz": azimuth, "cmpinc": dip + 90})
    rotated = plain.copy().rotate("NE->RT", back_azimuth=path(QUAKES[0])[2])
    assert error(xseis.open_events(rotated)) < 0.03
    assert error(xseis.open_events(rotated + plain)) < 0.03
    records = xseis.open_events(plain)
    records.seis.write_sac(tmp_path)
    again = xseis.open_events(tmp_path, window=(-25, 95))
    assert error(again) < 0.05
    with pytest.raises(xseis.FileError, match="ground motion"):
        xseis.read_receiver_functions(tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catalog": None}, "Give catalog="),
        ({"catalog": pytest.__file__}, "not valid QuakeML"),
        ({"catalog": Catalog([Event()])}, "no earthquake with a time"),
        ({"catalog": catalog((9e6, 38, 142, 10, 7))}, "hold none of the earthquakes"),
        ({"catalog": catalog((0, 38, 142, 33000, 7))}, "33000 km deep"),
        ({"distance": (30, 40)}, "1 out_of_distance. Widen distance"),
        ({"window": (-10, 600)}, "1 gaps. Shorten window"),
        ({"window": (5, 60)}, "includes 0"),
        ({"window": 100}, r"\(-30, 100\)"),
        ({"earth_model": "moon"}, "iasp91"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(xseis.XseisError, match=message):
        xseis.open_events(recorded(), metadata(), **{"catalog": catalog()} | options)


def test_damaged_quakeml_is_named_with_its_line(tmp_path):
    catalog().write(file := tmp_path / "events.xml", "QUAKEML")
    file.write_bytes(file.read_bytes().replace(b"<mag>", b"<mag\xff>", 1))
    with pytest.raises(xseis.FileError, match=r"damaged QuakeML.*line \d+"):
        xseis.open_events(recorded(), metadata(), file)


def test_a_channel_without_an_azimuth_is_named():
    angles = {"BHZ": (0, -90), "BH1": (30, 0), "BH2": (120, 0)}
    with pytest.raises(xseis.DataError, match=r"XX.A..BH1 is unknown"):
        xseis.open_events(as_sac(recorded(angles=angles)))


def test_the_window_is_what_all_three_components_hold():
    stream = recorded(span=(-20, 60))
    stream[1].trim(stream[1].stats.starttime + 3, stream[1].stats.endtime - 4)
    records = xseis.open_events(stream, metadata(), catalog())
    assert reasons(records) == ["ok"]
    assert records.time.values[[0, -1]] == pytest.approx([-17, 56], abs=1)
    assert error(records) < 0.03


def test_one_gap_does_not_shorten_every_record():
    stream = recorded(span=(-60, 65))
    for station in "BCDEFG":
        stream += recorded(station=station)
    records = xseis.open_events(stream, metadata("ABCDEFG"), catalog())
    assert records.time.values[[0, -1]].tolist() == [-30, 100]
    assert reasons(records) == ["gaps"] + ["ok"] * 6


def test_a_slow_station_that_sets_the_rate_is_named():
    stream = recorded(rate=1.0) + recorded(station="B")
    with pytest.warns(xseis.XseisWarning, match="1 Hz for the sake of XX.A"):
        xseis.open_events(stream, metadata("AB"), catalog())


def test_a_sac_magnitude_of_zero_is_unknown():
    records = xseis.open_events(as_sac(recorded(), mag=0.0))
    assert reasons(records) == ["ok"]
    assert records.magnitude.isnull().all()


@pytest.mark.parametrize("prepare", [xr.Dataset.copy, xr.Dataset.drop_attrs], ids=["with", "bare"])
def test_ground_motion_is_told_from_receiver_functions_by_its_variables(prepare):
    records = xseis.open_events(recorded(), metadata(), catalog())
    with pytest.raises(xseis.ProductError, match="got records of ground motion"):
        prepare(records).seis.moveout()
    functions = records.seis.receiver_functions(checks=False).drop_vars("gauss")
    for deconvolved in (functions, records.assign_coords(gauss=2.5)):
        assert prepare(deconvolved).seis.moveout().moveout_phase == "Ps"
