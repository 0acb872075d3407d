"""The counts are those of the files themselves, taken with awk."""

import numpy as np
import pytest
from picks.bulletins import reasons, rows

import xseis


def test_lotos_merapi(real_data, tmp_path):
    folder = real_data("lotos-merapi")
    with pytest.warns(xseis.XseisWarning, match="18 duplicate"):
        picks = xseis.read_picks(folder / "inidata")
    assert picks.sizes["event"] == 282
    assert [int((picks.phase == wave).sum()) for wave in "PS"] == [7763, 5744]
    assert rows(picks)[:2] == [("AJ1", "P", 14.45396), ("AJ1", "S", 25.51397)]
    assert picks.station_elevation.sel(station=["AJ1", "OH13"]).values.tolist() == [240, -1133]
    assert picks.event_latitude[0] == -8.739561
    assert (picks.origin_time == np.datetime64("1970-01-01")).all()
    assert "no dates" in picks.origin_time.comment
    assert xseis.load(picks.seis.save(tmp_path / "picks.nc")).identical(picks)

    # Names repeat in the list, so only the row tells where a pick was read.
    listed = np.loadtxt(folder / "inidata/stat_ft.dat", usecols=0)
    lines = map(str.split, (folder / "inidata/rays.dat").read_text().splitlines())
    row = [int(words[1]) - 1 for words in lines if len(words) == 3]
    assert np.array_equal(picks.station_longitude.sel(station=picks.pick_station), listed[row])

    model = xseis.read_model(folder / "MODEL_01/ref_start.dat")
    assert model.depth.values.tolist() == [-1, 30, 50, 120, 1007.5]
    assert model.depth.datum == "sea level"
    assert model.vs[1] == pytest.approx(6.1 / 1.7)


def test_hypodd_calaveras(real_data):
    folder = real_data("hypodd-calaveras")
    with pytest.warns(xseis.XseisWarning, match="30 unknown_station: WRORV"):
        picks = xseis.read_picks(folder / "Calaveras.pha", folder / "station.dat")
    assert (picks.sizes["event"], picks.sizes["pick"]) == (308, 13769)
    assert picks.station_latitude.isnull().sum() == 10
    assert picks.weight.values[:2].tolist() == [1, 0.2]
    listed = np.loadtxt(folder / "event.dat", usecols=(9, 2, 3, 4))
    ours = picks.sel(event=[f"{label:.0f}" for label in listed[:, 0]])
    found = [ours.event_latitude, ours.event_longitude, ours.event_depth]
    assert np.allclose(np.transpose(found), listed[:, 1:], rtol=0, atol=1e-4)
    assert picks.origin_time[0] == np.datetime64("1984-04-24T21:20:23.48")

    model = xseis.read_model(folder / "hypoDD.inp")
    assert (model.sizes["layer"], float(model.thickness.sum())) == (21, pytest.approx(26))
    assert model.vs[-1] == pytest.approx(7.95 / 1.73)


def test_nonlinloc_alaska(real_data):
    folder = real_data("nonlinloc-alaska")
    with pytest.warns(xseis.XseisWarning, match="9 unknown_station"):
        picks = xseis.read_picks(folder / "obs")
    assert (picks.sizes["event"], reasons(picks).count("ok")) == (7, 265)
    assert picks.event_latitude.isnull().all()
    assert picks.origin_time[0] == np.datetime64("2018-11-30T17:29:35.1095")
    assert picks.station_elevation.sel(station="AK_SSN_--") == 1306

    with pytest.warns(xseis.XseisWarning):
        solved = xseis.read_picks(folder)
    assert solved.sizes == picks.sizes
    first = solved.isel(event=0)
    position = [first.event_latitude, first.event_longitude, first.event_depth]
    assert np.allclose(position, [61.3359, -149.9489, 44.9], rtol=0, atol=[1e-4, 1e-4, 0.05])

    with pytest.warns(xseis.XseisWarning, match="Vp/Vs of 1.68"):
        model = xseis.read_model(folder / "run/nlloc_sample.in")
    assert model.thickness.values.tolist() == [4, 5, 5, 5, 5, 9, 16, 17, 0]
    assert (model.vs[0], model.density[-1]) == (3.01, 3.37)
