"""Correlations as SAC, and products as ObsPy Streams."""

import warnings

import numpy as np
import obspy
import pytest
import xarray as xr
from exchange.grids import made
from hypothesis import given
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth
from obspy.signal.filter import lowpass

import xseis

START = obspy.UTCDateTime(2012, 5, 3, 10)


def assert_same(back, product):
    for name in (*product.coords, "count"):
        expected = product[name].reset_coords(drop=True).reindex_like(back)
        xr.testing.assert_allclose(back[name].reset_coords(drop=True), expected, 1e-9, 1e-9)
    expected = product.correlation.reindex_like(back)
    np.testing.assert_allclose(back.correlation, expected, rtol=1e-6)


@pytest.mark.parametrize(
    "make",
    [
        lambda: made("correlations"),
        lambda: made("stacks").isel(component=[0, 1]),
        lambda: made("correlations").isel(component=[0]).seis.symmetrize(),
        lambda: made("correlations").isel(component=[1]).sel(lag=slice(3, 9)),
        lambda: made("windows").seis.autocorrelate(10),
    ],
)
def test_correlations_come_back_with_geometry_components_and_counts(make, tmp_path):
    product = make()
    product.transpose().seis.write_sac(tmp_path)
    back = xseis.read_correlations(tmp_path)
    assert back.sizes == product.sizes
    assert_same(back, product)


def test_obspy_reads_the_source_as_the_event(tmp_path):
    pair = made("correlations").isel(pair=1).sel(component="ZR")
    (path,) = pair.seis.write_sac(tmp_path)
    assert path.name == "XX.A@XX.C.ZR.sac"
    (trace,) = obspy.read(path)
    sac = trace.stats.sac
    assert (trace.id, sac.kevnm, sac.b, sac.user0) == ("XX.C..ZR", "XX.A", -20, 3)
    metres, *angles = gps2dist_azimuth(*map(float, (sac.evla, sac.evlo, sac.stla, sac.stlo)))
    np.testing.assert_allclose([sac.dist, sac.az, sac.baz], [metres / 1000, *angles], rtol=1e-4)
    np.testing.assert_allclose(trace.data, pair.correlation, rtol=1e-6)
    (own,) = pair.seis.to_stream()
    assert own.stats.starttime == trace.stats.starttime
    assert own.stats.distance == pytest.approx(metres, rel=1e-4)


def test_real_stacks_keep_their_samples_and_headers(real_data, tmp_path):
    (original,) = real_data("cps").rglob("ACLRBHTVELZBHT.WSTK")
    (path,) = xseis.read_correlations(original).seis.write_sac(tmp_path)
    ours, theirs = obspy.read(path)[0], obspy.read(original)[0]
    np.testing.assert_array_equal(ours.data, theirs.data)
    for key in ("b", "delta", "evla", "evlo", "stla", "stlo", "dist", "az", "baz"):
        assert ours.stats.sac[key] == pytest.approx(theirs.stats.sac[key], rel=1e-3)


@given(st.lists(st.sampled_from(["../up", "a/b", "NET.LONG_STATION_12", "ÇAY", "a@b", "A", "a"]),
    min_size=3, max_size=3, unique=True))  # fmt: skip
def test_any_codes_and_metres_between_stations_come_back(tmp_path_factory, codes):
    along = {
        "source": [codes[0]] * 2,
        "receiver": codes[1:],
        "source_latitude": [60.1234567] * 2,
        "source_longitude": [179.9999871] * 2,
        "receiver_latitude": [60.1234999, 60.1235432],
        "receiver_longitude": [-179.9999123] * 2,
    }
    stacks = xr.Dataset(
        {"correlation": (("pair", "component", "lag"), np.arange(1.0, 11).reshape(2, 1, 5))},
        {"component": ["TT"], "lag": np.arange(-2, 3) / 500}
        | {name: ("pair", values) for name, values in along.items()},
    )
    folder = tmp_path_factory.mktemp("sac")
    assert {path.parent for path in stacks.seis.write_sac(folder)} == {folder}
    back = xseis.read_correlations(folder).sel(pair=[f"{codes[0]}-{code}" for code in codes[1:]])
    np.testing.assert_array_equal(back.correlation, stacks.correlation)
    np.testing.assert_array_equal(back.lag, stacks.lag)
    for name in list(along)[2:]:
        np.testing.assert_allclose(back[name], along[name], rtol=0, atol=1e-10)


def test_missing_correlations_are_counted_and_holes_refused(tmp_path):
    stacks = made("correlations").isel(component=[0, 1]).copy(deep=True)
    stacks.correlation[0, 0] = np.nan
    with pytest.warns(xseis.XseisWarning, match="left out 1 missing correlation"):
        assert len(stacks.seis.write_sac(tmp_path / "a")) == 5
    assert xseis.read_correlations(tmp_path / "a")["count"][0].values.tolist() == [0, 3]
    with pytest.raises(xseis.DataError, match="NaN inside"):
        made("correlations").where(lambda c: c.lag != 0).seis.write_sac(tmp_path / "b")
    assert not (tmp_path / "b").exists()


def test_windows_go_to_obspy_and_back_with_their_gaps(tmp_path):
    rng, place = np.random.default_rng(0), {"latitude": 40.5, "longitude": 30.25, "elevation": 12}
    header = {"network": "YH", "station": "DA01", "location": "00", "sampling_rate": 5}
    stream = obspy.Stream(
        obspy.Trace(rng.normal(size=3000), header | {"channel": f"HH{axis}", "starttime": START})
        for axis in "ZNE"
    )
    for trace in stream:
        trace.stats.coordinates = place
    windows = xseis.open_waveforms(stream.cutout(START + 100, START + 110), window=200)
    ours = windows.transpose().seis.to_stream()
    vertical = ours.select(id="YH.DA01.00.HHZ")
    assert [trace.stats.starttime - START for trace in vertical] == [0, 110, 200, 400]
    assert dict(vertical[0].stats.coordinates) == place
    np.testing.assert_array_equal(vertical[2].data, windows.waveform[1, 0, 0])
    back = xseis.open_waveforms(ours, window=200)
    xr.testing.assert_equal(back.drop_vars("waveform"), windows.drop_vars("waveform"))
    # Each window is detrended again, so the two may differ by a straight line.
    change = (back.waveform - windows.waveform).where(windows.filled == 0)
    assert np.abs(change.diff("time", 2)).max() < 1e-5

    late = windows.isel(window=1, station=0, component=0).sel(time=slice(30, None))
    late.seis.to_stream().write(str(tmp_path / "late.sac"), "SAC")
    (trace,) = obspy.read(tmp_path / "late.sac")
    assert (trace.stats.starttime - START, trace.stats.sac.stla) == (230, 40.5)

    with pytest.warns(xseis.XseisWarning, match="3 masked"):
        assert len(windows.where(windows.window > windows.window[0]).seis.to_stream()) == 6


def test_records_are_at_their_true_times_and_open_again(real_data):
    folder = real_data("rf-pb01-chile")
    data, events, stations = (
        next(folder.rglob(pattern)) for pattern in ("*.mseed", "*events.xml", "*inventory.xml")
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        records = xseis.open_events(data, stations, events, remove_response=False)
    records = records.isel(record=np.flatnonzero(records.status == 0)[:2])
    stream = records.seis.to_stream()
    ours = stream.select(component="Z")[0]
    raw = obspy.read(data).select(component="Z").slice(ours.stats.starttime, ours.stats.endtime)[0]
    raw.detrend("linear").interpolate(5, "lanczos", ours.stats.starttime + 2, npts=400, a=8)
    assert ours.id == raw.id
    # Below the anti-alias filter; a tenth of a sample's shift would fail.
    smooth = [lowpass(data, 1, 5, zerophase=True)[20:-20] for data in (ours.data[10:410], raw.data)]
    assert np.corrcoef(smooth)[0, 1] > 0.9999

    back = xseis.open_events(stream, window=(-20, 90))
    for name in ("event", "station", "origin_time", "slowness", "back_azimuth"):
        xr.testing.assert_allclose(back[name].variable, records[name].variable)
    expected = records.waveform.sel(time=back.time, method="nearest").values
    assert np.corrcoef(back.waveform.values.ravel(), expected.ravel())[0, 1] > 0.999

    functions = records.seis.receiver_functions()
    functions.status.values.flat[0] = xseis.core.RecordStatus.NO_DIRECT_P
    with pytest.warns(xseis.XseisWarning, match="left out the records with a status: 1 no_direct"):
        (function,) = functions.seis.to_stream().select(component="Z")
    assert function.stats.onset in [trace.stats.onset for trace in stream]
    peak = function.stats.starttime + function.data.argmax() * function.stats.delta
    assert abs(peak - function.stats.onset) < 1e-6
