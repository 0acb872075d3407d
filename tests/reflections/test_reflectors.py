"""From noise to the Moho, and the products on the way."""

import functools

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from reflections.layered_noise import noise, transmitted

import xseis
from xseis.cli import main

BAND = (0.2, 2)
KARAHAN = xseis.named_model("karahan")
CRUST = KARAHAN.isel(layer=slice(-1))
MOHO = np.array([37, 37, 37, 42, 42, 42])


def sub_stacks(windows, method="phase", **options):
    return windows.seis.autocorrelate(20, method, "30min", **options).seis.bandpass(*BAND)


@functools.cache
def line():
    return sub_stacks(noise(MOHO))


def traces(values, rate=10):
    """Autocorrelations from an array of (window, station, lag)."""
    count, stations, lags = np.shape(values)
    return xr.Dataset(
        {"correlation": (("window", "station", "lag"), values)},
        {
            "window": np.arange(count),
            "station": [f"S{index}" for index in range(stations)],
            "component": "Z",
            "lag": np.arange(lags) / rate,
        },
    )


def pulse(at):
    return np.exp(-(((np.arange(201) / 10 - at) / 0.25) ** 2))


@pytest.mark.parametrize(("method", "power"), [("phase", 1), ("phase", 2), ("amplitude", 1)])
def test_karahans_crust_gives_pmp(method, power):
    pick = sub_stacks(noise([39]), method, power=power).seis.pick_reflector(12, model=KARAHAN)
    pick = pick.squeeze()
    print(f"{method} {power}: PmP at {pick.two_way_time:.3f} ± {pick.two_way_time_error:.3f} s")
    assert pick.two_way_time == pytest.approx(12.59, abs=0.1)
    assert (pick.polarity, pick.status) == (-1, 0)
    assert pick.depth == pytest.approx(39, abs=0.35)


@pytest.mark.parametrize("mute", [0, 3])
def test_the_trough_is_early_in_the_papers_band_even_without_noise(mute):
    power = np.abs(transmitted(39, np.fft.rfftfreq(20_000, 0.1))) ** 2
    exact = traces(np.tile(np.fft.irfft(power)[:201], (4, 1, 1)))
    expected, found = (
        stacks.seis.bandpass(0.2, 0.4, mute=mute).seis.pick_reflector(12.5, polarity="negative")
        for stacks in (exact, noise([39]).seis.autocorrelate(20, every="30min"))
    )
    early, time = expected.two_way_time.item(), found.two_way_time.item()
    print(f"0.2 to 0.4 Hz, mute {mute}: PmP at {time:.2f} s, and {early:.2f} s without noise")
    assert early < 12.59 - 0.2
    assert time == pytest.approx(early, abs=3 * found.two_way_time_error.item())


def test_a_transient_1000_times_the_noise_moves_no_pick():
    quiet = noise([39, 39, 39])
    time = quiet.time.values
    # Two minutes in every window, with an echo that mimics a reflector at 12 s.
    burst = np.random.default_rng(1).normal(size=time.size) * (np.abs(time - 900) < 60)
    burst -= 0.5 * np.roll(burst, 120)
    loud = quiet.assign(waveform=quiet.waveform + 1000 * quiet.waveform.std().item() * burst)
    before, after, amplitude = (
        sub_stacks(windows, method).seis.pick_reflector(12.5).two_way_time
        for windows, method in ((quiet, "phase"), (loud, "phase"), (loud, "amplitude"))
    )
    moves = abs(after - before).max().item(), abs(amplitude - before).min().item()
    print("the transient moves phase picks by {:.4f} s, amplitude picks by {:.2f} s".format(*moves))
    assert moves[0] < 0.01
    assert moves[1] > 0.5


def test_a_line_of_stations_shows_the_step():
    profile = line().isel(station=[3, 0, 5, 1, 4, 2]).seis.reflection_profile()
    picks = profile.seis.pick_reflector(12.6, tolerance=1.5, model=CRUST).sel(component="Z")
    print(f"a step of {picks.depth[3:].mean() - picks.depth[:3].mean():.2f} km")
    np.testing.assert_allclose(picks.profile_distance, 5.552 * np.arange(6), atol=0.01)
    np.testing.assert_allclose(picks.depth, MOHO, atol=0.1)
    np.testing.assert_allclose(picks.depth_error, 3.5 * picks.two_way_time_error, rtol=1e-6)
    for name, factor in (("depth_min", 0.95), ("depth_max", 1.05)):
        changed = CRUST.assign(vp=CRUST.vp * factor).seis.two_way_time(picks[name])
        np.testing.assert_allclose(changed.two_way_time, picks.two_way_time)
    section = profile.seis.stack().seis.to_depth(CRUST, spacing=0.05)
    troughs = section.correlation.sel(component="Z", depth=slice(30, 50)).idxmin("depth")
    np.testing.assert_allclose(troughs, picks.depth, atol=0.026)


@pytest.mark.parametrize("count", [5, 30])
def test_the_bootstrap_error_is_the_scatter_of_the_picks(count):
    scatter = np.random.default_rng(0).normal(size=(count, 200, 201))
    stacks = traces(0.1 * count**0.5 * scatter - pulse(12.53)).seis.bandpass(*BAND)
    picks = stacks.seis.pick_reflector(12.5, tolerance=0.6, resamples=100)
    stated = np.sqrt((picks.two_way_time_error**2).mean()).item()
    actual = np.sqrt(((picks.two_way_time - 12.53) ** 2).mean()).item()
    print(f"{count} sub-stacks: stated error {stated:.4f} s, actual {actual:.4f} s")
    assert stated == pytest.approx(actual, rel=0.2)


def test_noise_alone_is_seldom_picked():
    stacks = traces(np.random.default_rng(0).normal(size=(24, 200, 201))).seis.bandpass(*BAND)
    picks = stacks.seis.pick_reflector(12.5, resamples=100)
    assert picks.two_way_time.count() <= 4
    assert (picks.two_way_time.isnull() == (picks.status == 3)).all()


def test_polarity_strength_and_the_reasons_for_no_pick():
    rows = [0.2 * pulse(9.63) - 0.1 * pulse(10.71), np.nan * pulse(0), np.linspace(0, 1, 201)]
    stacks = traces(np.array([rows] * 4))
    either = stacks.seis.pick_reflector(10, tolerance=1)
    assert either.status.values.tolist() == [0, 1, 2]
    first = either.isel(station=0)
    assert [first.two_way_time, first.strength] == pytest.approx([9.63, 0.2], abs=1e-3)
    assert first.polarity == 1
    trough = stacks.isel(station=0).seis.pick_reflector(10, polarity="negative")
    assert [trough.two_way_time, trough.strength] == pytest.approx([10.71, 0.1], abs=1e-3)
    assert trough.polarity == -1


def test_sub_stacks_are_weighted_by_count_and_one_stack_has_no_error():
    uneven = line().assign(count=line()["count"] * xr.DataArray(np.arange(12), dims="window"))
    with pytest.warns(xseis.XseisWarning, match="6 of 6 picks rest on fewer than 4"):
        stacked = uneven.seis.stack().seis.pick_reflector(12.6)
    assert stacked.two_way_time_error.isnull().all()
    picks = uneven.seis.pick_reflector(12.6)
    np.testing.assert_allclose(picks.two_way_time, stacked.two_way_time, atol=1e-5)


def test_picks_depend_on_the_seed_and_not_on_selection_or_order():
    picks = line().seis.pick_reflector(12.6, model=CRUST)
    one = line().sel(station="XX.S04", component="Z").transpose()
    one = one.seis.pick_reflector(12.6, model=CRUST)
    xr.testing.assert_allclose(one, picks.sel(station="XX.S04", component="Z"))
    other = line().seis.pick_reflector(12.6, seed=1)
    xr.testing.assert_equal(other.two_way_time, picks.two_way_time)
    assert (other.two_way_time_error != picks.two_way_time_error).all()
    guesses = picks.two_way_time.sel(component="Z").isel(station=slice(None, None, -1))
    near = line().seis.pick_reflector(guesses, tolerance=0.2)
    np.testing.assert_allclose(near.two_way_time, picks.two_way_time, atol=1e-3)


@functools.cache
def products():
    profile = line().seis.reflection_profile()
    return {
        "autocorrelations": line(),
        "profile": profile,
        "section": profile.seis.to_depth(CRUST),
        "picks": profile.seis.pick_reflector(12.6, model=CRUST),
        "times": KARAHAN.seis.two_way_time([10, 39]),
    }


@pytest.mark.parametrize("name", ["autocorrelations", "profile", "section", "picks", "times"])
def test_products_are_labelled_saved_selected_and_drawn(name, tmp_path):
    product = products()[name]
    for key, variable in product.variables.items():
        assert "long_name" in variable.attrs or key == "window"
    loaded = xseis.load(product.seis.save(tmp_path / "product.nc"))
    xr.testing.assert_identical(loaded, product)
    cuts = [loaded.isel({dim: 0}) for dim in loaded.dims if dim not in ("lag", "depth")]
    for cut in (loaded.transpose(), *cuts):
        ax = cut.seis.plot()
        assert ax.yaxis_inverted()
        assert ax.lines or ax.collections
        plt.close(ax.figure)
        if "station" in cut.dims:
            assert cut.seis.reflection_profile("XX.S03", "XX.S01").sizes["station"] == 3


@pytest.mark.parametrize(("name", "variable"), [("profile", "two_way_time"), ("section", "depth")])
def test_picks_are_drawn_on_their_own_stations(name, variable):
    picks = products()["picks"]
    ax = products()[name].seis.plot(picks=picks.isel(station=[4, 1]))
    marks = ax.containers[0].lines[0].get_xydata()[[1, 4]]
    plt.close(ax.figure)
    np.testing.assert_allclose(
        marks.T, [picks.profile_distance[[1, 4]], picks[variable][[1, 4], 0]]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": 19.5}, "leaves the lags"),
        ({"time": -3}, "time must be a positive number"),
        ({"time": xr.DataArray([12.0], {"station": ["XX.S00"]})}, "for every station"),
        ({"time": KARAHAN.seis.two_way_time(39)}, r"variable \.two_way_time"),
        ({"time": 12, "polarity": "down"}, "polarity must be one of"),
        ({"time": 12, "velocity_change": 5}, "is a fraction"),
        ({"time": 12, "model": "karahan"}, "model of pick_reflector got a str"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(xseis.XseisError, match=message):
        line().seis.pick_reflector(**options)


def test_the_halves_of_a_day_on_piton_de_la_fournaise_agree(real_data):
    folder = real_data("fournaise")
    halves = (
        xseis.open_waveforms(folder / "data", folder / "responses.dataless", 10)
        .seis.bandpass(0.1, 4)
        .seis.whiten(0.1, 4, smoothing=0.1)
        .seis.autocorrelate(30, every="12h")
    )
    assert (halves["count"] == 12).all()
    for band in ((0.2, 0.4), (1, 3)):
        late = halves.seis.bandpass(*band).correlation.sel(component="Z", lag=slice(3, 20))
        agreement = np.corrcoef(*late.values)[:3, 3:]
        own, others = np.diag(agreement), agreement[~np.eye(3, dtype=bool)]
        print(f"{band} Hz: halves {own.round(2)}; other stations {np.sort(others).round(2)}")
        assert own.min() > 0.7
    # Only in the upper band do the traces belong to their stations, and not to the sources.
    assert own.min() > 2 * np.abs(others).max()


@pytest.mark.slow
def test_the_demo_finds_its_step(tmp_path, capsys):
    assert main(["demo", "reflections", "--out", str(tmp_path)]) == 0
    assert "simulated" in capsys.readouterr().out
    for name in ("stations", "profiles", "moho", "methods"):
        assert (tmp_path / f"{name}.png").stat().st_size > 20_000
    picks = xseis.load(tmp_path / "moho.nc")
    assert picks.source == "Simulated data"
    np.testing.assert_allclose(picks.depth.squeeze(), np.repeat([37, 42], 7), atol=0.35)
