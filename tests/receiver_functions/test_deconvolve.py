import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from receiver_functions.plane_waves import (
    CRUST,
    OMEGA,
    TIME,
    dataset,
    pulse,
    series,
    spectra,
    spikes,
    wavelet,
)

import xseis
from xseis.core import RecordStatus

RADIAL = spikes((0, 0.4), (4.3, 0.15), (14, 0.1), (18.5, -0.08))
METHODS = [{}, {"method": "water_level", "water_level": 1e-5}]


def record(radial=RADIAL, transverse=0, up=1, seed=0):
    return [series(wavelet(seed) * response) for response in (up, radial, transverse)]


def reasons(functions):
    return [RecordStatus(code).name.lower() for code in functions.status.values]


@pytest.mark.parametrize("options", METHODS)
def test_a_crust_gives_the_exact_ratio(options):
    up, radial = spectra(CRUST, 0.06)
    found = dataset([record(radial, up=up)]).seis.receiver_functions(**options)
    z, r, t = found.waveform.values[0]
    np.testing.assert_allclose(z, np.exp(-((2.5 * TIME) ** 2)), atol=2e-3)
    np.testing.assert_allclose(r, series(radial / up * pulse()), atol=0.01)
    assert not t.any()
    assert (found.gauss, found.source, reasons(found)) == (2.5, "station", ["ok"])
    assert found.fit.sel(component="R") > 0.99


@given(
    st.integers(0, 300),
    st.floats(-1, 1).filter(lambda height: abs(height) > 0.01),
    st.floats(0.8, 5),
    st.sampled_from([1e-25, 1, 1e25]),
)
def test_a_spike_becomes_a_pulse_of_its_height(sample, height, gauss, gain):
    traces = gain * np.array([record(spikes((sample / 10, height)))])
    found = dataset(traces).seis.receiver_functions(gauss, checks=False)
    exact = height * np.exp(-((gauss * (TIME - sample / 10)) ** 2))
    np.testing.assert_allclose(found.waveform[0, 1], exact, atol=1e-3)


def test_the_highpass_removes_a_swell_and_an_offset_does_no_harm():
    clean = np.array([record()])
    swell = clean + np.array([0, 0.5, 0])[:, None] * np.sin(2 * np.pi * TIME / 40)

    def misfit(traces, **options):
        found = dataset(traces).seis.receiver_functions(checks=False, **options)
        return np.abs(found.waveform.values[0, 1] - series(RADIAL * pulse())).max()

    assert misfit(swell, highpass=0.2) < 0.02 < 0.1 < misfit(swell)
    assert misfit(clean, highpass=0.1) < 0.005
    assert misfit(np.round(1e4 * clean + 2e6).astype(np.int32)) < 0.02


def test_functions_of_different_widths_cannot_be_mixed():
    parts = [dataset([record()]).seis.receiver_functions(gauss) for gauss in (1.0, 2.5)]
    mixed = xr.concat(parts, "record", data_vars="minimal", coords="different", compat="equals")
    with pytest.raises(xseis.ProductError, match="differ in their width"):
        mixed.seis.mute(2)


def test_lead_admits_arrivals_before_p():
    early = dataset([record(RADIAL + spikes((-3, 0.2)))]).seis.receiver_functions(lead=5)
    assert early.waveform.sel(component="R", time=-3) == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize("options", METHODS)
def test_the_array_source_keeps_what_one_station_scatters_on_z(options):
    delays, gains = np.linspace(-1.23, 1.23, 10), np.geomspace(0.1, 10, 10)
    traces = []
    for seed in (0, 1):
        for index, (delay, gain) in enumerate(zip(delays, gains, strict=True)):
            shift, up = gain * spikes((delay, 1)), spikes((0, 1), (25, 0.1 * (index == 3)))
            traces.append(record(shift * RADIAL, up=shift * up, seed=seed))
    records = dataset(traces, event=np.repeat(["a", "b"], 10))
    found = records.seis.receiver_functions(source="array", **options)
    np.testing.assert_allclose(found.p_delay, np.tile(delays, 2), atol=0.01)
    z, r = (found.waveform.sel(component=letter) for letter in "ZR")
    np.testing.assert_allclose(z.sel(time=0), 1, rtol=1e-6)
    assert (z.idxmax("time") == 0).all()
    # The stack holds a tenth of the scattered wave, which every record loses.
    np.testing.assert_allclose(
        z.sel(time=25), np.tile(0.1 * (gains == gains[3]), 2) - 0.01, atol=3e-3
    )
    np.testing.assert_allclose(r.sel(time=4.3), 0.15, atol=5e-3)
    own = records.seis.receiver_functions(**options).waveform
    assert np.abs(own.sel(component="Z", time=25)).max() < 1e-3


def test_a_reversed_sensor_does_not_spoil_the_array():
    traces = np.array([record()] * 6)
    traces[2] *= -1
    found = dataset(traces, event="one").seis.receiver_functions(source="array")
    assert reasons(found) == ["ok", "ok", "no_direct_p", "ok", "ok", "ok"]
    np.testing.assert_allclose(found.waveform[0, 1], series(RADIAL * pulse()), atol=5e-3)


def test_each_check_gives_its_reason():
    late = spikes((12, 1))
    ringing = spikes(*((0.9 * k, 0.5 * (-0.8) ** k) for k in range(20)))
    noise = np.random.default_rng(0).normal(size=(3, TIME.size)) * [[1], [1], [0.5]]
    cases = [
        ("ok", record(transverse=0.9 * RADIAL)),
        ("ok", record(RADIAL * spikes((1, 1)))),
        ("large_transverse", record(transverse=2 * RADIAL)),
        ("no_direct_p", record(-RADIAL)),
        ("no_direct_p", record(RADIAL * spikes((4, 1)))),
        ("no_direct_p", record(RADIAL * late, up=late)),
        ("no_direct_p", noise),
        ("ringing", record(ringing)),
        ("dead", record(0)),
        ("dead", record(up=0)),
        ("not_finite", np.where(TIME == 3, np.inf, record())),
        ("masked", np.nan * noise),
    ]
    records = dataset([traces for _, traces in cases])
    found = records.seis.receiver_functions()
    assert reasons(found) == [reason for reason, _ in cases]
    assert found.waveform[:8].notnull().all()
    assert found.waveform[8:].isnull().all()
    assert not records.seis.receiver_functions(checks=False).status[:8].any()
    pair = records.isel(record=[0, 6])
    assert reasons(pair.seis.receiver_functions(checks=False, min_snr=3)) == ["ok", "low_snr"]
    strict = pair.seis.receiver_functions(checks=False, min_fit=0.95)
    assert reasons(strict) == ["ok", "poor_fit"]
    with pytest.warns(xseis.XseisWarning, match="1 ringing"):
        records.isel(record=[7]).seis.receiver_functions()


def test_polarity_is_that_of_the_first_swing():
    # Under sediments, a multiple of the other sign may be the largest arrival near P.
    basin = spikes((0, 0.15), (0.8, 0.2), (1.8, -0.25), (5, 0.15), (16, 0.1))
    found = dataset([record(basin), record(-basin)]).seis.receiver_functions()
    assert reasons(found) == ["ok", "no_direct_p"]


@pytest.mark.parametrize("options", [{"method": "water_level"}, {"lead": 5}])
def test_a_narrow_source_is_not_taken_for_ringing(options):
    narrow = np.exp(-(((OMEGA - 3) / 0.7) ** 2))
    ringing = spikes(*((1.05 * k, 0.5 * (-0.8) ** k) for k in range(20)))
    traces = [record(narrow * RADIAL, up=narrow), record(ringing), record(-RADIAL)]
    found = dataset(traces).seis.receiver_functions(**options)
    assert reasons(found) == ["ok", "ringing", "no_direct_p"]


def test_where_may_blank_the_ends_or_the_transverse():
    records = dataset([record(transverse=0.2 * RADIAL)])
    expected = records.sel(time=slice(-8, 40)).seis.receiver_functions()
    found = records.where((records.time >= -8) & (records.time <= 40)).seis.receiver_functions()
    xr.testing.assert_equal(found, expected)
    planar = records.sel(time=slice(-8, 40)).where(records.component != "T")
    found = planar.seis.receiver_functions()
    assert reasons(found) == ["ok"]
    for name in ("waveform", "fit"):
        xr.testing.assert_allclose(found[name], expected[name].where(records.component != "T"))
    assert planar.waveform.sel(component="T").isnull().all()


def test_any_cut_of_hand_built_records_works(tmp_path):
    records = dataset([record(seed=seed) for seed in range(3)], station=list("ABC"))
    before = records.copy(deep=True)
    whole = records.seis.receiver_functions().waveform.sel(component="R").values
    xr.testing.assert_identical(records, before)
    records.to_netcdf(tmp_path / "plain.nc")
    with xr.open_dataset(tmp_path / "plain.nc") as reopened:
        for cut, rows in (
            (reopened, slice(None)),
            (records.chunk(record=1), slice(None)),
            (records.transpose("time", "component", "record"), slice(None)),
            (records.sel(component=["R", "Z"]), slice(None)),
            (records.isel(record=1), 1),
            (records.isel(record=1, drop=True), 1),
            (records.where(records.station != "A", drop=True), slice(1, None)),
        ):
            found = cut.seis.receiver_functions().waveform.sel(component="R")
            np.testing.assert_allclose(found, whole[rows], atol=1e-4)
    masked = records.assign(status=("record", [0, 0, 0])).where(records.station != "A")
    assert reasons(masked.seis.receiver_functions()) == ["masked", "ok", "ok"]


def test_a_clock_without_a_sample_at_p_gets_one():
    found = dataset([record()]).assign_coords(time=TIME + 0.03).seis.receiver_functions()
    assert found.waveform.sel(component="Z", time=0) == 1


def test_one_stations_windows_are_not_taken_for_records():
    windows = xr.Dataset(
        {"waveform": (("window", "station", "component", "time"), np.ones((1, 1, 1, 50)))},
        {"window": [0], "station": ["A"], "component": ["Z"], "time": np.arange(50.0)},
    )
    with pytest.raises(xseis.ProductError, match="got windows"):
        windows.isel(station=0).seis.receiver_functions()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"gauss": 20}, "between 0.0666 and 10.4"),
        (None, {"highpass": 6}, "below the 1.21 Hz"),
        (None, {"source": "known"}, "'station', 'array'"),
        (None, {"source": "array"}, "needs event"),
        (None, {"min_fit": 80}, "from 0 to 1"),
        (lambda d: d.sel(component=["R", "T"]), {}, "Keep Z"),
        (lambda d: d.sel(time=slice(5, None)), {}, "must count from P"),
        (lambda d: d.isel(time=[0, 1, 2, 5, 6, 7, 100, 200, 300]), {}, "even steps"),
        (lambda d: d.where(d.time != 30), {}, "without gaps"),
    ],
)
def test_refusals(change, options, message):
    records = dataset([record()])
    with pytest.raises(xseis.XseisError, match=message):
        (change(records) if change else records).seis.receiver_functions(**options)


def test_mute_and_taper():
    flat = dataset(np.ones((1, 3, TIME.size)), gauss=2.5)
    muted = flat.seis.mute().waveform
    assert not muted.sel(time=slice(None, 2.5)).any()
    assert (muted.sel(time=slice(3, None)) == 1).all()
    cut = flat.seis.taper(40, start=-4)
    assert cut.time.values[[0, -1]].tolist() == [-4, 40]
    np.testing.assert_allclose(
        cut.waveform[0, 0].sel(time=[-4, -3, -2, 0, 35, 37.5, 40]),
        [0, 0.5, 1, 1, 1, 0.5, 0],
        atol=1e-6,
    )
    assert flat.seis.taper(start=0).waveform[0, 0, 0] == 1
    assert cut.gauss == 2.5
    for call in (
        lambda: flat.seis.mute(60),
        lambda: flat.seis.taper(-20),
        lambda: flat.seis.taper(fade=31),
    ):
        with pytest.raises(xseis.ParameterError, match=r"\d s"):
            call()


@pytest.mark.parametrize("rate", [5, 7.3, 10, 25])
def test_resampling_keeps_times_and_heights(rate):
    def motion(time):
        return np.exp(-((2 * (time - 30)) ** 2)) + 0.01 * time + 3

    traces = np.tile(motion(TIME), (3, 1, 1))
    traces[1], traces[2, :, TIME > 40] = np.nan, np.nan
    found = dataset(traces, "R").isel(time=slice(3, -1)).seis.resample(rate)
    assert 0 in found.time
    np.testing.assert_allclose(np.diff(found.time), 1 / rate)
    np.testing.assert_allclose(found.waveform[0, 0], motion(found.time), atol=1e-3)
    assert found.waveform[1].isnull().all()
    assert (found.waveform[2, 0].isnull() == (found.time > 40.001)).all()


def test_resampling_does_not_alias():
    tone = dataset([[np.sin(OMEGA[800] * TIME)]], "R", gauss=2.5)
    with pytest.warns(xseis.XseisWarning, match="need 2.42 Hz"):
        found = tone.seis.resample(2)
    assert np.abs(found.waveform.sel(time=slice(0, 40))).max() < 0.01
