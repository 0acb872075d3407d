"""Filters, stacks, LQT, sediments and Moho maps, against propagator matrices and closed forms."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from receiver_functions.plane_waves import (
    CRUST,
    TIME,
    dataset,
    peak,
    radial_functions,
    series,
    spectra,
    spikes,
    wavelet,
)
from scipy import signal
from scipy.ndimage import gaussian_filter1d

import xseis
from xseis.core import HkStatus, MohoStatus, from_local, identify

SLOWNESS = np.linspace(0.04, 0.08, 6)
ROCK = xseis.layers([], [6.3], [3.6])
SITE = {"latitude": 40.0, "longitude": 30.0, "gauss": 2.5}


def crust(thickness=35.0):
    return ((thickness, *CRUST[0][1:]), CRUST[1])


def noisy(functions, level, seed=0):
    noise = gaussian_filter1d(np.random.default_rng(seed).normal(size=functions.waveform.shape), 3)
    return functions + level * noise / noise.std()


@pytest.fixture(scope="module")
def functions():
    azimuths = np.array([355.0, 5, 90, 100, 180, 270])
    return radial_functions(CRUST, SLOWNESS, station=list("AAABBB"), back_azimuth=azimuths, **SITE)


def ground_motion(source, noise):
    up, radial = spectra(CRUST, 0.06)
    traces = series(source * np.array([up, radial, 0 * up]))
    return dataset(traces / np.abs(traces).max() + noise, slowness=0.06)


def microseism(shape, seed=0):
    white = np.random.default_rng(seed).normal(size=(*shape, 2 * TIME.size))
    band = signal.sosfilt(signal.butter(4, (0.1, 0.3), "band", fs=10, output="sos"), white)
    return band[..., TIME.size :] / band.std()


@pytest.mark.parametrize(("delay", "start"), [(8, 0.05), (14, 0.05), (8, 0)])
def test_an_earthquake_that_starts_weakly_passes(delay, start):
    source = wavelet() * spikes((0, start), (delay, 1))
    records = ground_motion(source, 0.03 * microseism((20, 3)))
    assert (records.seis.receiver_functions().status == 0).sum() >= 18


def test_a_record_that_is_mistimed_or_only_noise_fails():
    late = ground_motion(
        wavelet() * spikes((20, 1)), 1e-3 * np.random.default_rng(0).normal(size=(20, 3, TIME.size))
    )
    with pytest.warns(xseis.XseisWarning, match="No receiver function passed"):
        assert (late.seis.receiver_functions().status != 0).all()
    with warnings.catch_warnings(action="ignore", category=xseis.XseisWarning):
        assert (dataset(microseism((100, 3))).seis.receiver_functions().status == 0).sum() <= 2


@pytest.mark.parametrize("options", [{}, {"surface_vs": 3.6}, {"source": "array"}])
def test_lqt_takes_direct_p_off_q(options):
    records = ground_motion(wavelet(), np.zeros((1, 3, TIME.size))).assign_coords(event="one")
    found = records.seis.receiver_functions(components="LQT", **options)
    assert (found.component.values.tolist(), found.status.item()) == (list("LQT"), 0)
    angle = 2 * np.arcsin(3.6 * 0.06)
    assert found.incidence.item() == pytest.approx(np.degrees(angle), abs=0.3)
    up, radial = spectra(CRUST, 0.06)
    ratio = np.tan(np.arctan(radial / up) - angle)
    exact = series(ratio * np.fft.rfft(np.exp(-((2.5 * np.fft.fftfreq(2048) * 204.8) ** 2))))
    np.testing.assert_allclose(found.waveform[0, 1], exact, atol=0.01)
    assert found.seis.hk_stack(6.3, min_records=1).moho_depth.item() == pytest.approx(35, abs=0.5)
    for refused in (xseis.remove_reverberations, ROCK.seis.predict):
        with pytest.raises(xseis.ProductError, match="components='ZRT'"):
            refused(found)


def test_records_that_come_as_lqt_are_not_asked_for_a_direct_p_on_q():
    traces = series(wavelet() * np.array([spikes((0, 1)), spikes((4, 0.15)), spikes((4, 0.01))]))
    assert dataset([traces], "LQT").seis.receiver_functions().status == 0


def test_bandpass_is_scipys_and_marks_what_it_has_reshaped(functions):
    filtered = functions.seis.bandpass(0.2, 0.6, corners=2)
    sections = signal.butter(2, (0.2, 0.6), "band", fs=10, output="sos")
    np.testing.assert_allclose(
        filtered.waveform, signal.sosfiltfilt(sections, functions.waveform), atol=2e-3
    )
    with pytest.raises(xseis.ProductError, match="what bandpass does"):
        ROCK.seis.predict(filtered)
    cut = functions.where(functions.time < 40).seis.bandpass(0.2, 0.6, corners=2)
    assert (cut.waveform.isnull() == (cut.time >= 40)).all()
    np.testing.assert_allclose(cut.waveform[..., :400], filtered.waveform[..., :400], atol=1e-3)


def test_stacks_are_the_means_of_their_groups(functions):
    flagged = functions.assign(status=("record", [0, 0, 0, 0, 0, 15]))
    stacks = flagged.seis.stack()
    assert (stacks.station.values.tolist(), stacks["count"].values.tolist()) == (["A", "B"], [3, 2])
    members = functions.waveform[:3]
    np.testing.assert_allclose(stacks.waveform[0], members.mean("record"), atol=1e-9)
    np.testing.assert_allclose(
        stacks.waveform_error[0], members.std("record", ddof=1) / 3**0.5, atol=1e-9
    )
    np.testing.assert_allclose(stacks.slowness, [0.048, 0.068])
    assert "waveform_error" not in stacks.seis.mute()
    xr.testing.assert_allclose(
        stacks.seis.stack(by=[]).waveform, flagged.seis.stack(by=[]).waveform
    )

    sectors = functions.seis.stack(by="back_azimuth", width=90)
    np.testing.assert_allclose(sectors.back_azimuth, [0, 95, 180, 270])
    assert sectors.station.values.tolist() == ["A", "", "B", "B"]
    assert functions.seis.stack(by=[]).back_azimuth.isnull()
    rays = functions.seis.moveout().seis.stack(by=["station", "slowness"], width=0.02)
    assert rays["count"].values.tolist() == [3, 2, 1]


def test_a_repeated_record_counts_once(functions):
    data = noisy(functions, 0.02).assign_coords(station="A", event=("record", list("abcdef")))
    once = data.seis.hk_stack()
    for twice in (
        data.drop_vars("event").isel(record=[*range(6), 0, 0]),
        xr.concat([data, 1.01 * data.isel(record=[0, 1])], "record", coords="minimal"),
    ):
        with pytest.warns(xseis.XseisWarning, match="2 of 8 records, which repeat"):
            xr.testing.assert_equal(twice.seis.hk_stack(), once)


def test_hk_flags_thin_and_ambiguous_data(functions):
    with pytest.warns(xseis.XseisWarning, match="Fewer than 4"):
        assert functions.isel(record=0).seis.hk_stack().status == HkStatus.FEW_RECORDS
    two = radial_functions(crust(30), SLOWNESS) + radial_functions(crust(44), SLOWNESS)
    ps_alone = radial_functions(CRUST, SLOWNESS) * (xr.DataArray(TIME, dims="time") < 8)
    with pytest.warns(xseis.XseisWarning, match="No peak stands out"):
        assert two.seis.hk_stack().status == HkStatus.AMBIGUOUS
    with pytest.warns(xseis.XseisWarning):
        assert ps_alone.seis.hk_stack().status != 0
    many = functions.isel(record=np.tile(range(6), 40))
    many = many.assign_coords(station=("record", np.repeat(range(20), 12)))
    assert not noisy(many, 0.04).seis.hk_stack(bootstrap=0).status.any()
    with pytest.warns(xseis.XseisWarning):
        assert noisy(0 * many, 0.04).seis.hk_stack(bootstrap=0).status.all()


def test_hk_errors_include_what_a_change_of_vp_does():
    data = radial_functions(CRUST, SLOWNESS)
    grid = {"depth": np.arange(32, 38, 0.02), "vp_vs": np.arange(1.7, 1.8, 0.001)}
    slow, found, fast = (data.seis.hk_stack(vp, **grid) for vp in (6.1, 6.3, 6.5))
    for name in ("moho_depth", "vp_vs"):
        change = abs(fast[name] - slow[name]).item() / 2
        assert found[f"{name}_error"].item() == pytest.approx(change, rel=0.2)


@pytest.mark.slow
@settings(max_examples=5)
@given(st.floats(0.6, 2.5), st.floats(1.0, 1.6))
def test_the_moho_is_found_under_a_basin(thickness, vs):
    vp = 1.2 + 1.25 * vs
    basin = ((thickness, vp, vs, 2.1), *crust(35 - thickness))
    data = noisy(radial_functions(basin, SLOWNESS, back_azimuth=0.0, **SITE), 0.02)
    quiet = data.seis.remove_reverberations()
    s, p = (thickness * np.sqrt(speed**-2 - 0.06**2) for speed in (vs, vp))
    np.testing.assert_allclose(quiet.reverberation_time, 2 * s, atol=0.1)
    np.testing.assert_allclose(quiet.sediment_delay, s - p, atol=0.1)
    found = quiet.seis.hk_stack(6.3)
    assert (found.moho_depth.item(), found.status) == (pytest.approx(35, abs=1.5), 0)
    assert found.vp_vs.item() == pytest.approx(1.75, abs=0.04)
    # A model that has the basin too must not count it twice.
    for model in (ROCK, xseis.layers(*np.transpose(basin))):
        column = quiet.seis.ccp_stack(model, 5).amplitude.mean(["y", "x"])
        assert peak(column, 20, 70, "depth") == pytest.approx(35, abs=1)


def test_bare_rock_is_left_as_it_is(functions):
    data = noisy(functions, 0.03)
    quiet = data.seis.remove_reverberations(4)
    assert not quiet.sediment_thickness.any()
    np.testing.assert_array_equal(quiet.waveform, data.waveform)


@pytest.fixture(scope="module")
def volume():
    """Under a line of stations, the Moho steps from 30 to 38 km."""
    east = np.repeat(np.arange(-55.0, 60, 10), 12)
    latitude, longitude = from_local(east, 0 * east, (40, 30))
    exact = radial_functions([crust(30), crust(38)], [0.06] * 2).isel(record=1 * (east > 0))
    where = {
        "latitude": latitude,
        "longitude": longitude,
        "back_azimuth": np.arange(144) * 30 % 360,
    }
    located = exact.assign_coords({name: ("record", each) for name, each in where.items()})
    return noisy(located, 0.03).seis.ccp_stack(ROCK, 4)


def test_the_moho_map_shows_a_step_and_nothing_beyond_the_data(volume):
    moho = volume.seis.pick_moho()
    good = moho.moho_depth.where((moho.status == 0) & (abs(moho.x) > 15))
    assert good.sel(y=0, x=slice(-55, 55)).count() == 20
    assert abs(good - xr.where(moho.x > 0, 38, 30)).max() < 1
    assert (moho.status.isel(y=[0, -1]) == MohoStatus.FEW_RECORDS).all()
    assert (moho.moho_depth.isnull() == moho.status.isin([1, 2])).all()

    on_earth = moho.seis.to_geographic()
    assert identify(on_earth).name == "geographic Moho maps"
    west = on_earth.sel(latitude=40, longitude=29.6, method="nearest")
    assert (west.moho_depth.item(), west.status) == (pytest.approx(30, abs=0.5), 0)
    assert set(np.unique(on_earth.status)) <= set(MohoStatus)
    for each in (moho, on_earth):
        assert each.seis.plot().collections[0].get_array().count() == (each.status == 0).sum()
    plt.close("all")


def test_the_errors_of_the_moho_match_its_scatter():
    exact = radial_functions(CRUST, [0.0601], back_azimuth=0.0, **SITE).isel(record=[0] * 800)
    apart = exact.assign_coords(longitude=("record", 30 + np.repeat(np.arange(50), 16) / 2))
    volume = noisy(apart, 0.06).seis.ccp_stack(ROCK, (10, 0.25), max_depth=50, radius=15)
    moho = volume.seis.pick_moho(model_error=0)
    good = moho.where(moho.status == 0)
    assert 0.7 < np.sqrt((good.moho_depth_error**2).mean()) / good.moho_depth.std() < 1.4
    with pytest.warns(xseis.XseisWarning, match="no clear Moho"):
        nothing = noisy(0 * apart, 0.06).seis.ccp_stack(ROCK, 10, max_depth=70).seis.pick_moho()
    assert (nothing.status == 0).sum() < 0.1 * nothing.moho_depth.count()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: d.seis.bandpass(1, 6), "Nyquist"),
        (lambda d: d.seis.bandpass(0.1, 1, mute=2), "autocorrelations only"),
        (lambda d: d.seis.stack(by="azimuth"), "Did you mean 'back_azimuth'"),
        (lambda d: d.seis.stack(by="event"), "needs event"),
        (lambda d: d.seis.stack(width=10), "width is of the bins"),
        (lambda d: d.seis.stack(by=["slowness", "back_azimuth"], width=10), "give a dict"),
        (lambda d: d.seis.stack(every="1d"), "every applies"),
        (lambda d: d.seis.hk_stack(vp_error=200), "km/s"),
        (lambda d: d.seis.mute().seis.remove_reverberations(), "before mute"),
        (lambda d: d.seis.moveout().seis.remove_reverberations(), "before moveout"),
        (lambda d: d.drop_vars("gauss").seis.remove_reverberations(), "Gaussian width"),
        (lambda d: d.seis.remove_reverberations(60), "between 0.8 and 25"),
        (lambda d: d.seis.remove_reverberations(1).seis.remove_reverberations(), "already"),
        (lambda d: d.seis.ccp_stack(ROCK, 5).seis.pick_moho((200, 300)), "Widen it"),
        (lambda d: d.seis.ccp_stack(ROCK, 5).seis.pick_moho(model_error=3), "fraction"),
        (lambda d: d.seis.pick_moho(), "made by .seis.ccp_stack"),
    ],
)
def test_refusals(functions, call, message):
    with pytest.raises(xseis.XseisError, match=message):
        call(functions)


def test_the_moho_of_the_full_wave_simulation_with_a_global_model(mirrored):
    folder = mirrored("full-wave")
    data = xr.load_dataset(folder / "receiver_functions.nc")
    volume = data.seis.remove_reverberations().seis.ccp_stack(xseis.named_model("iasp91"))
    sites = {name: data[name].variable for name in ("latitude", "longitude")}
    found = volume.seis.pick_moho().seis.to_geographic().moho_depth.interp(sites)
    true = xr.load_dataset(folder / "truth.nc").moho_depth.interp(sites)
    assert np.sqrt(np.mean((found.values - true.values) ** 2)) < 1.5
