"""Every channel window is accounted for."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from noise.handmade import windows
from waveforms.recordings import noise, trace

import xseis
from xseis.io.waveforms import _archive


def faulty():
    """Days 0, 1 and 3, in windows of 6 h: A has three components, and B only Z."""
    stream = []
    for day in (0, 1, 3):
        for seed, channel in enumerate(["A..VHZ", "A..VHN", "A..VHE", "B..VHZ"]):
            data = noise(8640, 4 * day + seed)
            match day, channel:
                case 0, "A..VHZ":
                    data[:2160], data[3000], data[7000:7500] = 7, np.nan, 0
                case 1, "B..VHZ":
                    data[100:400] *= 5
                    data[5000] = 1e6
                case 3, "A..VHN":
                    continue
            stream.append(trace(data, f"XX.{channel}", 0.1, 86_400 * day))
    return xseis.open_waveforms(stream, window="6h").seis.reject_transients(1.8)


@pytest.fixture(scope="module")
def found():
    return faulty().seis.availability()


def test_each_fault_is_counted_on_its_station_and_day(found):
    expected = {
        "used": [[9, 12, 0, 8], [4, 2, 0, 4]],
        "no_data": [[0, 0, 12, 4], [0, 0, 4, 0]],
        **{name: [[1, 0, 0, 0], [0, 0, 0, 0]] for name in ("dead", "not_finite", "gaps")},
        **{name: [[0, 0, 0, 0], [0, 1, 0, 0]] for name in ("transient", "spikes")},
    }
    assert {name: v.values.tolist() for name, v in found.items() if v.any()} == expected
    assert found.day.dt.day.values.tolist() == [1, 2, 3, 4]
    assert found.summary.startswith("used 39 of 64 channel windows (60.9%) of 2 stations on 4 days")
    assert "20 no_data, 1 gaps" in found.summary
    assert found.sum("day").to_pandas().loc["XX.B", "used"] == 10


def test_the_archive_is_read_once(monkeypatch):
    read, window = [], _archive.Archive._window
    monkeypatch.setattr(_archive.Archive, "_window", lambda *a: read.append(1) or window(*a))
    faulty().seis.availability()
    assert len(read) == 12 * 2


@given(kept=st.sets(st.integers(0, 59), min_size=1), seed=st.integers(0, 9))
def test_used_is_what_a_stack_counts(kept, seed):
    raw = windows(shape=(60, 2, 1, 50)).isel(window=list(kept))
    raw = raw.where(raw.waveform.isel(time=0, drop=True) > seed / 10 - 1.5)
    found = raw.seis.availability()
    assert (found.used + found.masked).sum("day").values.tolist() == [len(kept)] * 2
    usable = raw.waveform.notnull().all("time").sum("component").sortby("window")
    assert (found.used == usable.resample(window="1D").sum().fillna(0).rename(window="day")).all()


def test_it_saves_loads_and_plots(found, tmp_path):
    loaded = xseis.load(found.seis.save(tmp_path / "availability.nc"))
    xr.testing.assert_identical(loaded, found)
    labels = [text.get_text() for text in loaded.seis.plot().get_legend().get_texts()]
    assert labels[:2] == ["used 60.9%", "no data 31.2%"]
    (image,) = loaded.transpose().isel(day=[0, 3]).seis.plot(variable="used").images
    np.testing.assert_allclose(image.get_array().filled(-1)[0], [75, -1, -1, 200 / 3])
    assert loaded.isel(station=0, day=0).seis.plot().images
    plt.close("all")


def test_windows_without_dates_are_refused():
    with pytest.raises(xseis.ProductError, match="start times"):
        windows().assign_coords(window=[0, 1, 2]).seis.availability()
