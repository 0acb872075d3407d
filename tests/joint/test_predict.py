"""`predict`, `score` and `split`, against closed forms and data that xseis did not make."""

import numpy as np
import pandas as pd
import pytest
import surveys
import xarray as xr
from earthquakes import networks
from hypothesis import given
from hypothesis import strategies as st
from inputs import tiny

import xseis
from xseis import testing

ROCK = xseis.layers([], [6.0], [3.5])
PAIRS = surveys.pairs(*surveys.scattered(7, 80))
NODES = {"latitude": np.linspace(39.3, 40.7, 15), "longitude": np.linspace(29.2, 30.8, 13)}


def maps(velocity, nodes=NODES):
    values = xr.DataArray(0.0, nodes, list(nodes))
    values = values + velocity(values.latitude, values.longitude)
    return xr.Dataset({"phase_velocity": values.expand_dims(wave=["rayleigh"], period=[5.0])})


@pytest.mark.parametrize("uneven", [False, True])
def test_rays_bend_as_in_a_constant_gradient(uneven):
    """They are arcs of circles, and straight ones would be up to 0.9% slower."""
    slope, nodes = 0.025, {"latitude": np.linspace(-0.7, 0.7, 15), "longitude": [29.2, 30.8]}
    nodes["longitude"] = [29.2, 29.3, 30.1, 30.8] if uneven else np.linspace(29.2, 30.8, 13)

    def velocity(latitude, _):
        return 3 + slope * surveys.KM * latitude

    like = surveys.curves(surveys.pairs(*surveys.scattered(7, 80, latitude=0)), np.nan)
    ends = [velocity(like[f"{end}_latitude"], 0) for end in ("source", "receiver")]
    length = surveys.KM * np.hypot(
        like.source_latitude - like.receiver_latitude,
        like.source_longitude - like.receiver_longitude,
    )
    time = np.arccosh(1 + (slope * length) ** 2 / (2 * ends[0] * ends[1])) / slope
    found = maps(velocity, nodes).seis.predict(like).phase_velocity.squeeze()
    np.testing.assert_allclose(found, length / time, rtol=5e-4)


def test_paths_are_scored_in_seconds_and_by_their_errors():
    data = surveys.curves(PAIRS, 2.9, periods=(5.0, 9.0))
    data["phase_velocity_error"] = 0.05 + 0 * data.phase_velocity
    data.phase_velocity[0] = np.nan
    with pytest.warns(xseis.XseisWarning, match="cannot predict 20 of 40"):
        score = maps(lambda *_: 3.0).seis.score(data).squeeze()
    late = data.distance[1:] * (1 / 2.9 - 1 / 3)
    np.testing.assert_allclose(score.residual[1:, 0], late, rtol=1e-6)
    assert (score["count"].values.tolist(), score.missing.values.tolist()) == ([20, 0], [0, 20])
    expected = [np.sqrt(np.mean(late**2)), late.mean(), ((1 / 2.9 - 1 / 3) * 2.9**2 / 0.05) ** 2]
    found = score.sel(period=5)[["rms", "mean_abs", "chi_squared"]].to_array()
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert score.rms.units == "s"


def test_a_path_that_leaves_the_maps_is_missing_and_one_over_a_gap_is_counted():
    data, whole = surveys.curves(PAIRS, 3.0), maps(lambda *_: 3.0)
    found = whole.sel(latitude=slice(None, 40.01)).seis.predict(data).phase_velocity.squeeze()
    beyond = np.maximum(data.source_latitude, data.receiver_latitude) > 40.05
    assert 0 < beyond.sum() < beyond.size
    np.testing.assert_array_equal(found.isnull(), beyond)
    with pytest.warns(xseis.XseisWarning, match="21 of 21 velocities cross gaps"):
        found = whole.where(whole.latitude > 40.65).seis.predict(data)
    np.testing.assert_allclose(found.phase_velocity, 3, rtol=1e-6)


def test_maps_score_their_own_paths_as_their_inversion_did():
    pairs = surveys.pairs(*np.reshape(np.meshgrid([39.7, 40, 40.3], [29.6, 30, 30.4]), (2, -1)))
    velocity = surveys.along_straight_paths(pairs, lambda north, east: 3 + 0.3 * (north - 40))
    data = surveys.curves(pairs, velocity)
    found = data.seis.invert_maps(spacing=35, region=(29.6, 30.4, 39.7, 40.3))
    assert found.phase_velocity.notnull().all()
    residual = found.seis.score(data).residual.sel(kind="phase")
    np.testing.assert_allclose(residual, found.phase_residual, atol=1e-3)


def test_a_volume_predicts_paths_through_its_maps_and_curves_at_their_place():
    volume = xseis.profile([0, 30], [5, 7], [2.9, 4]).expand_dims(NODES)
    volume = volume * (1 + 0.1 * (volume.longitude - 30))
    own = volume.seis.predict_dispersion([5.0], "rayleigh")
    like = surveys.curves(PAIRS, 3.0).assign(group_velocity=lambda each: each.phase_velocity)
    xr.testing.assert_allclose(volume.seis.predict(like), own.seis.predict(like))
    xr.testing.assert_allclose(volume.seis.predict(own), own)
    node = own.isel(latitude=3, longitude=4)
    xr.testing.assert_allclose(volume.seis.predict(node), node)
    with pytest.raises(xseis.ProductError, match="varies sideways"):
        volume.seis.predict(node.drop_vars(list(NODES)))


def test_an_overtone_is_predicted_as_one():
    crust = xseis.layers([30], [6, 8], [3.5, 4.5])
    overtone = crust.seis.predict_dispersion([3, 5], mode=1, spherical=True)
    assert crust.seis.score(overtone, spherical=True).rms.max() < 1e-9


def test_picks_are_predicted_from_a_tomography_s_own_events_and_corrections():
    events, stations = networks.scattered(10, 20, (4, 9), 1), networks.scattered(8, 40, (-1, 0), 2)
    data = networks.picks(events, stations, networks.uniform(), noise=0.01)
    data["travel_time"] = data.travel_time + 0.04 * (data.pick_station == "XX.S003") + 2.0
    data = networks.placed(data, np.add(events, [[3], [0.05], [0]]))
    fit, test = (data.seis.split(part, 0.15) for part in ("fit", "test"))
    result = fit.seis.invert_1d(ROCK, iterations=2)
    assert result.station_correction.max() > 0.01
    own = result.seis.score(fit).residual
    np.testing.assert_allclose(own, result.residual, atol=2e-3)
    assert (result.seis.score(test).rms < 0.04).all()
    assert (ROCK.seis.score(test).rms > 1).all()
    predicted = result.seis.predict(test)
    np.testing.assert_allclose(
        test.travel_time - predicted.travel_time, result.seis.score(test).residual
    )

    later = test.assign(origin_time=test.origin_time + np.timedelta64(400, "D"))
    with pytest.warns(xseis.XseisWarning, match="took place at other times"):
        assert (result.seis.score(later).rms > 1).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::xseis.XseisWarning")
@pytest.mark.parametrize("datum", ["sea level", "ground"])
def test_a_tomography_from_layers_is_one_earth_to_itself_its_columns_and_its_files(datum, tmp_path):
    start = xseis.layers([1.3, 6], [3, 5.5, 6.5], [1.6, 3.2, 3.8], datum=datum)
    events, stations = networks.scattered(12, 25, (3, 14), 1), networks.scattered(7, 30, (-2, 0), 2)
    data = networks.placed(networks.picks(events, stations, networks.uniform()), events)
    data = data.seis.predict_travel_times(start, noise=0.02)
    result = data.seis.invert_travel_times(start, (6, 2), 1, smoothing=1, angles=[0])
    np.testing.assert_allclose(result.seis.score(data).residual, result.residual, atol=2e-3)

    def curves(model):
        return model.seis.predict(tiny.SOUNDING).phase_velocity

    node = {"latitude": 3, "longitude": 3}
    column = result.isel(node).assign_coords(elevation=500)
    back = xseis.read_model(result.seis.write_model(tmp_path / "model.csv")).isel(node)
    np.testing.assert_allclose(curves(back.assign_coords(elevation=500)), curves(column), rtol=1e-3)
    times = [
        data.seis.predict_travel_times(each).travel_time
        for each in (back, column.drop_vars("station_correction"))
    ]
    np.testing.assert_allclose(*times, atol=5e-3)
    rock = column.assign(vp=0 * column.vp + 6, vs=0 * column.vs + 3.5, density=2.7)
    np.testing.assert_allclose(curves(rock), curves(ROCK))


@pytest.mark.parametrize("wave", ["wave", "body_wave", None])
def test_hypocentres_and_corrections_may_be_added_to_a_model_by_hand(wave):
    data = tiny.picks()
    delays = xr.DataArray(np.full(7, 0.25), {"station": data.station.values})
    delays = delays.expand_dims({wave: ["P", "S"]}) if wave else delays
    model = ROCK.assign(data[networks.POINT]).assign(station_correction=delays)
    score = model.seis.score(data.assign(event_depth=data.event_depth + 5))
    np.testing.assert_allclose(score.residual, -0.25, atol=2e-3)


def test_flagged_velocities_are_not_scored_and_the_data_keep_their_dimensions():
    data = surveys.curves(PAIRS, 3.0)
    data["status"] = 3 * (data.distance > 40).broadcast_like(data.phase_velocity)
    one = maps(lambda *_: 3.0).squeeze()
    assert one.seis.score(data)["count"].values.tolist() == [[[(data.distance <= 40).sum()]]]
    assert one.seis.predict(data).phase_velocity.dims == data.phase_velocity.dims


def test_picks_that_a_model_cannot_predict_are_missing_and_faulty_ones_are_not_scored():
    data = tiny.picks()
    data["event_depth"] = data.event_depth.where(data.event != "e0000")
    data["weight"] = 1.0 * (data.pick_station != "XX.S000")
    with pytest.warns(xseis.XseisWarning, match="cannot predict 36 of 60"):
        score = ROCK.drop_vars("vs").seis.score(data)
    assert (score["count"].values.tolist(), score.missing.values.tolist()) == ([24, 0], [6, 30])
    assert score.rms[0] < 1e-3


@pytest.mark.parametrize("source", ["station", "array"])
def test_receiver_functions_are_those_of_propagator_matrices(source):
    data = tiny.functions().assign_coords(
        source=source, event=lambda each: each.slowness.astype(str)
    )
    score = tiny.by_hand(tiny.CRUST).seis.score(data)
    assert score["count"] == data.waveform[:, 1].size
    assert abs(score.residual).max() < 2e-3
    assert ROCK.seis.score(data).rms > 0.02


@given(
    testing.dispersion() | testing.picks() | testing.records(),
    st.floats(0.05, 0.95),
    st.integers(0, 99),
    st.randoms(),
)
def test_the_parts_are_the_whole_whatever_its_order_and_repeats(data, share, seed, random):
    dim = next(dim for dim in ("pair", "pick", "record") if dim in data.dims)
    size = data.sizes[dim]
    data = data.assign(number=(dim, np.arange(size)))
    mixed = data.isel({dim: random.sample(2 * list(range(size)), 2 * size)})
    if size == 1:
        with pytest.raises(xseis.DataError, match="two or more"):
            data.seis.split("fit")
        return
    fit, test = (set(data.seis.split(part, share, seed).number.values) for part in ("fit", "test"))
    assert sorted([*fit, *test]) == list(range(size))
    assert abs(len(test) - share * size) <= 1
    assert set(mixed.seis.split("test", share, seed).number.values) == test


@pytest.mark.parametrize("labels", [[], ["source", "receiver"]])
def test_a_path_and_its_reverse_stay_together(labels):
    there = surveys.curves(PAIRS, 3.0 + np.arange(21) / 100)
    ends = {
        n: n.replace(a, b)
        for a, b in (["source", "receiver"], ["receiver", "source"])
        for n in there.coords
        if a in n
    }
    both = xr.concat([there, there.rename(ends)], "pair").drop_vars(labels)
    counts = np.unique(both.seis.split("test").phase_velocity, return_counts=True)[1]
    assert counts.tolist() == [2] * 4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tiny.CURVES.seis.split("train"), "'fit', 'test'"),
        (lambda: tiny.CURVES.seis.split("fit", 20), "between 0 and 1"),
        (lambda: tiny.SOUNDING.seis.split("fit"), "one curve"),
        (lambda: tiny.CURVES.seis.score(tiny.CURVES), "average"),
        (lambda: maps(lambda *_: 3.0).seis.predict(tiny.picks()), "dispersion only"),
        (lambda: ROCK.seis.score(ROCK), "got layers"),
        (lambda: ROCK.seis.score(np.nan * tiny.CURVES), "Nothing is left"),
        (lambda: ROCK.seis.predict(tiny.functions().drop_vars("gauss")), "gauss=2.5"),
        (lambda: ROCK.seis.predict(tiny.functions().seis.moveout()), "before moveout"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(xseis.XseisError, match=message):
        call()


@pytest.mark.filterwarnings("ignore:1 of 20,345 picks")
def test_the_true_crust_predicts_simulated_picks_and_receiver_functions_to_their_noise(mirrored):
    folder = mirrored("full-wave")
    truth, events = xr.load_dataset(folder / "truth.nc"), pd.read_csv(folder / "true_events.csv")
    picks = xseis.read_picks(folder / "events.pha", folder / "station.dat")
    true = {
        "event_latitude": events.latitude,
        "event_longitude": events.longitude,
        "event_depth": events.depth_km,
        "origin_time": pd.to_datetime(events.origin_time),
    }
    truth = truth.assign_coords({name: ("event", row) for name, row in true.items()})
    residual = truth.assign_coords(event=picks.event.values).seis.score(picks).residual
    typical = abs(residual).groupby("phase").median().values
    score = truth.seis.score(xr.load_dataset(folder / "receiver_functions.nc"))
    print(f"median |residual|, P and S: {typical}; receiver functions: {score.rms.item():.4f}")
    assert (typical <= [0.04, 0.07]).all()
    assert score.rms <= 0.04
    assert 0.8 < score.chi_squared < 1.2


@pytest.mark.filterwarnings("ignore::xseis.XseisWarning")
@pytest.mark.parametrize("name", ["taipei", "eastern-himalaya", "hawaii"])
def test_real_maps_predict_paths_that_were_left_out_better_than_the_mean_curve(name, real_data):
    real_data(name)
    curves = xseis.datasets.load(name)
    fit, test = (curves.seis.split(part) for part in ("fit", "test"))
    scores = [model.seis.score(test) for model in (fit.seis.invert_maps(), fit.seis.average())]
    both = scores[0].residual.notnull() & scores[1].residual.notnull()
    rms = [np.sqrt((each.residual.where(both) ** 2).mean()).item() for each in scores]
    print(f"{name}: maps {rms[0]:.3f} s, mean curve {rms[1]:.3f} s, {both.sum().item()} data")
    assert rms[0] < rms[1]
    assert scores[0].missing.sum() < 0.02 * both.sum()
