"""`invert_earth`, on data that `predict` makes of known crusts on grids of their own."""

import functools

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from inputs import tiny
from joint import crusts
from joint.crusts import correlation, rms, under

import xseis
from xseis import inverse
from xseis.joint._earth import _solve
from xseis.synthetic import noisy_curves, noisy_functions, noisy_picks
from xseis.testing import assert_valid

PERIODS = [2, 3, 4.5, 7]
QUICK = {"iterations": 4, "draws": 6, "screen": False}
ROUGH = {"start": crusts.rock(), "spacing": (10, 1), "draws": 0, "screen": False}
slow = pytest.mark.slow
unfinished = pytest.mark.filterwarnings("ignore:invert_earth has not converged")


@functools.cache
def survey():
    """Nine stations on a slope across the date line, with all three kinds of data."""
    rng = np.random.default_rng(1)
    stations = crusts.array(3, 12, rng, centre=(-20, 180), relief=1.0)
    truth = crusts.crust(stations, 3, 0.03, rng)
    low, high = stations.min(axis=0), stations.max(axis=0)
    events = rng.uniform([3, *low[1:]], [14, *high[1:]], (40, 3))
    data = noisy_picks(truth, stations, events, rng), noisy_functions(truth, stations, rng)
    return stations, truth, noisy_curves(truth, stations, PERIODS, rng), *data


@functools.cache
def joint():
    _, _, curves, picks, functions = survey()
    unlocated = picks.drop_vars(["event_latitude", "event_longitude", "event_depth"])
    return curves.seis.invert_earth(unlocated, functions, **QUICK)


@slow
def test_three_kinds_of_data_give_the_crust_its_moho_and_its_events():
    stations, truth, _, picks, _ = survey()
    assert_valid(earth := joint())
    earth = earth.assign_coords(longitude=earth.longitude % 360)
    found, true = under(stations, earth, truth, (0, 10))
    assert rms(found.vs / true.vs - 1) < 0.7 * rms(found.vs_start / true.vs - 1)
    assert correlation(found.vs, true.vs) > 0.7
    assert 0.5 < (abs(found.vs - true.vs) < found.vs_error).mean() < 0.9
    assert found.vp_vs.mean() == pytest.approx(1.74, abs=0.02)
    assert rms(found.moho_depth - 30) < 1
    assert abs(earth.event_depth.values - picks.event_depth.values).mean() < 0.4
    assert earth.datum == "sea level"
    assert earth.elevation.max() == pytest.approx(1000, abs=50)
    assert (earth.final_rms < earth.start_rms).all()
    seen_most = found.data_share.mean(crusts.NODES).idxmax("data_kind")
    assert seen_most[-1] == "picks"
    assert (
        earth.data_share.sel(depth=30, method="nearest").max(crusts.NODES).idxmax()
        == "receiver_functions"
    )


@slow
def test_the_residuals_are_those_that_score_finds():
    _, _, curves, picks, _ = survey()
    earth = joint()
    assert rms(earth.seis.score(curves).residual - earth.phase_residual) < 0.1 * earth.final_rms[0]
    assert rms(earth.seis.score(picks).residual.values - earth.residual) < 0.4 * earth.final_rms[1]


@slow
def test_other_verbs_take_the_model_and_its_picks(tmp_path):
    earth = joint()
    ends = [(earth.latitude.values[end], earth.longitude.values[end]) for end in (1, -2)]
    assert earth.seis.section(*ends).moho_depth.notnull().any()
    assert earth.seis.depth_slice(3).vs_error.notnull().all()
    assert earth.seis.select_events(min_picks=4).sizes["event"] == 40
    assert earth.seis.write_catalog(tmp_path / "events.xml").exists()
    for name in ("fit", "data_share", "moho_depth", "event_depth", "vp_vs_error"):
        assert earth.seis.plot(variable=name).has_data()
    depths = earth.seis.plot(variable="event_depth", units="m").collections[-1].get_array()
    assert depths.max() == pytest.approx(1000 * earth.event_depth.max().item())
    assert earth.isel(latitude=4).seis.plot().lines
    xr.testing.assert_equal(xseis.load(earth.seis.save(tmp_path / "earth.nc")), earth)


@slow
def test_a_checkerboard_comes_back_under_the_array():
    board = joint().seis.recover_checkerboard(size=16, amplitude=0.06)
    assert list(board.data_kind) == list(joint().data_kind)
    inner = board.isel(latitude=slice(2, -2), longitude=slice(2, -2)).sel(depth=slice(0, 10))
    assert xr.corr(inner.vs_anomaly, inner.true_vs_anomaly) > 0.8


@slow
@unfinished
def test_picks_alone_take_differential_times():
    picks = survey()[3].isel(event=slice(15))
    picks = picks.isel(pick=picks.pick_event.isin(picks.event.values))
    delays = differences(survey()[1].seis.predict(picks))  # free of the picks' noise
    earth = picks.seis.invert_earth(differential_times=delays, iterations=2, **ROUGH)
    assert list(earth.data_kind) == ["picks", "differential_times"]
    assert (earth.final_rms < earth.start_rms).all()
    assert (earth.link_count > 0).all()


def differences(picks):
    """Of each pick from the next event's at its station."""
    table = picks[["travel_time", "phase"]].to_dataframe().astype({"pick_event": int})
    later = table.assign(pick_event=table.pick_event - 1)
    both = table.merge(later, on=["pick_event", "pick_station", "phase"])
    return xr.Dataset(
        {
            "delay": ("link", both.travel_time_x - both.travel_time_y),
            "phase": ("link", both.phase.to_numpy(str)),
        },
        {
            "first_event": ("link", [f"{each:04}" for each in both.pick_event]),
            "second_event": ("link", [f"{each + 1:04}" for each in both.pick_event]),
            "link_station": ("link", both.pick_station.to_numpy(str)),
        },
    )


@slow
@pytest.mark.parametrize("anisotropic", [True, False])
def test_anisotropy_comes_back_where_it_is_and_only_there(anisotropic):
    rng = np.random.default_rng(2)
    stations = crusts.array(5, 12, rng)
    truth = crusts.crust(stations, 3, 0.02, rng)
    truth = crusts.with_blocks(crusts.with_layer(truth)) if anisotropic else truth
    curves = noisy_curves(truth, stations, np.geomspace(2, 9, 6), rng)  # to feel the whole layer
    earth = curves.seis.invert_earth(spacing=6, anisotropy=["azimuthal", "radial"], **QUICK)
    found, true = under(stations, earth, truth, (3, 7))
    claimed = found.amplitude_2 > 2 * found.amplitude_2_error
    assert found.radial_anisotropy.mean() == pytest.approx(0.05 * anisotropic, abs=0.015)
    if anisotropic:
        assert claimed.mean() > 0.3
        assert rms(crusts.turn(found.fast_axis_2, true.fast_axis_2).where(claimed)) < 15
    else:
        assert claimed.mean() < 0.1


def test_a_uniform_2_theta_term_is_predicted_in_closed_form():
    """Where Vp and Vs of a half-space vary alike, so does its Rayleigh wave."""
    model = xseis.profile([0, 50], [6, 6], [3.5, 3.5])
    turning = model.assign(amplitude_2=0.02 * model.vs, fast_axis_2=40 + 0 * model.vs)
    like = tiny.CURVES.sel(wave=["rayleigh"])
    ratio = turning.seis.predict(like).phase_velocity / model.seis.predict(like).phase_velocity
    expected = 1 + 0.02 * np.cos(2 * np.radians(ratio.azimuth - 40))
    assert abs(ratio - expected).max() < 1e-3


@slow
def test_a_sea_is_not_taken_for_slow_rock():
    rng = np.random.default_rng(3)
    stations = crusts.array(3, 20, rng) + np.array([2, 0, 0])
    truth = crusts.crust(stations, 10).assign_coords(elevation=-2000.0).assign(water_depth=2.0)
    curves = noisy_curves(truth, stations, [3, 4, 6, 8], rng)
    earth = curves.seis.invert_earth(sea=True, spacing=15, **QUICK | {"draws": 0})
    found, true = under(stations, earth, truth, (2.5, 10))
    assert rms(found.vs / true.vs - 1) < 0.03
    np.testing.assert_allclose(earth.water_depth, 2)


@slow
@unfinished
def test_a_run_resumes_from_its_checkpoint_to_the_same_result(tmp_path, monkeypatch):
    curves, picks = survey()[2:4]
    whole = curves.seis.invert_earth(picks, iterations=2, **ROUGH)
    curves.seis.invert_earth(picks, iterations=1, checkpoint=tmp_path, **ROUGH)
    steps, step = [], inverse.Simulated.__call__
    monkeypatch.setattr(inverse.Simulated, "__call__", lambda *a: steps.append(1) or step(*a))
    resumed = curves.seis.invert_earth(picks, iterations=2, checkpoint=tmp_path, **ROUGH)
    xr.testing.assert_equal(resumed, whole)
    assert len(steps) == 1


@unfinished
def test_a_cluster_and_another_order_of_the_pairs_give_the_same(client):
    curves = survey()[2]
    there = curves.isel(pair=slice(None, None, -1)).seis.invert_earth(iterations=1, **ROUGH)
    with xseis.core.as_worker():  # which keeps the work in this process
        here = curves.seis.invert_earth(iterations=1, **ROUGH)
    np.testing.assert_array_equal(there.vs, here.vs)


def test_an_unfinished_inversion_says_so():
    slow_rock = ROUGH | {"start": crusts.rock() * 0.8}
    with pytest.warns(xseis.XseisWarning, match="has not converged"):
        earth = survey()[2].seis.invert_earth(iterations=1, **slow_rock)
    assert "not_converged" in np.array(earth.status.flag_meanings.split())[earth.status]


def inversion():
    """All the terms, with every field, as `invert_earth` poses them."""

    class PosedError(Exception):
        pass

    def stop(inversion, _):
        raise PosedError(inversion)

    _, _, curves, picks, functions = survey()
    curves = curves.assign(group_velocity=0.9 * curves.phase_velocity)
    options = ROUGH | {"anisotropy": ["azimuthal", "radial"], "velocities": ["phase", "group"]}
    with pytest.MonkeyPatch.context() as patch, pytest.raises(PosedError) as stopped:  # noqa: PT012
        patch.setattr(_solve.Inversion, "solve", stop)
        curves.seis.invert_earth(picks, functions, **options)
    return stopped.value.args[0]


@slow
def test_every_derivative_has_its_adjoint_and_predicts_a_small_change():
    term, rng = inversion(), np.random.default_rng(0)
    # A smaller change would be lost in the rounding of the travel-time tables.
    heights, change = rng.normal(size=(2, term.bumps.size)) * [[0.2], [0.02]]
    fit = term.at(heights)
    less, more = (term.at(heights + step, fit.follow(step)) for step in (-change, change))
    forward, values = fit.derivative @ change, rng.normal(size=len(fit.residual))
    bound = 1e-5 * np.linalg.norm(forward) * np.linalg.norm(values)
    assert abs(forward @ values - change @ (fit.derivative.T @ values)) < bound
    found, kinds = (less.residual - more.residual) / 2, term.kinds(fit)
    found[kinds == 1] = fit.parts[1].parts[0].sources.beyond(found[kinds == 1])
    traces = term.data.traces
    predicted = np.nan_to_num(traces.values).ravel() - fit.residual[kinds == 3]
    owner = np.repeat(traces.station, len(traces.time))
    scales = inverse.Elimination(predicted[:, None], owner, fit.weights[kinds == 3])
    found[kinds == 3] = scales.beyond(found[kinds == 3])
    # The picks' derivatives come from a coarser grid than their times.
    for kind, tolerance in ((0, 0.02), (1, 0.25), (3, 0.1)):
        mine = fit.weights * (kinds == kind)
        assert np.linalg.norm(mine * (found - forward)) < tolerance * np.linalg.norm(mine * forward)


@settings(max_examples=5)
@given(seed=st.integers(0, 2**32), spread=st.floats(0.3, 3))
def test_the_data_teach_the_prior_its_spread(seed, spread):
    """Every bump is observed, so the likeliest variance is the data's less the noise's."""
    axes = np.eye(30), np.eye(30), np.eye(1)
    bumps = inverse.Bumps([inverse.Family("a", axes, np.ones(1), inverse.Learning.BY_LEVEL)])
    data = np.random.default_rng(seed).normal(0, np.hypot(spread, 0.1), 900)
    same = inverse.Operator((900, 900), lambda x: x, lambda y: y)
    strategy = inverse.Simulated(bumps, np.zeros(900, int), np.ones(1), 0, True, np.ones(900))
    fit = inverse.Linearised(data, same, np.full(900, 10.0))
    for _ in range(4):
        strategy(inverse.LeastSquares(same, data, inverse.Prior()), fit)
    assert strategy.spread.mean() == pytest.approx(np.sqrt(np.mean(data**2) - 0.01), rel=0.08)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (tiny.SOUNDING, {}, "invert_vs"),
        (tiny.CURVES.isel(pair=[0, 1]), {}, "3 paths"),
        (tiny.CURVES.assign_coords(mode=1), {}, "fundamental"),
        (tiny.CURVES.sel(wave=["rayleigh"]), {"anisotropy": "radial"}, "Love"),
        (tiny.CURVES, {"anisotropy": True}, "'azimuthal', 'radial'"),
        (tiny.CURVES, {"weights": {"picks": 2}}, "'dispersion'"),
        (tiny.CURVES, {"spacing": (1, 2, 3)}, "across, down"),
        (tiny.CURVES, {"spacing": 0.001, "start": crusts.rock()}, "wider spacing"),
        (tiny.CURVES, {"elevation": 20_000, "start": crusts.rock()}, "metres"),
        (tiny.CURVES, {"picks": tiny.CURVES}, "It needs picks"),
        (tiny.CURVES, {"differential_times": tiny.CURVES}, "Give picks"),
        (tiny.CURVES, {"receiver_functions": lambda: tiny.functions().drop_vars("gauss")}, "gauss"),
        (tiny.CURVES, {"receiver_functions": lambda: tiny.functions().seis.moveout()}, "moveout"),
        (tiny.picks(), {"picks": tiny.picks()}, "called on picks"),
    ],
)
def test_bad_input_is_refused(data, options, message):
    options = {name: value() if callable(value) else value for name, value in options.items()}
    with pytest.raises(xseis.XseisError, match=message):
        data.seis.invert_earth(screen=False, **options)


@slow
def test_far_picks_of_the_crustal_wave_are_timed_as_such():
    """Closed forms: the direct wave through a uniform crust, and the head wave along its foot."""
    rng, crust = np.random.default_rng(4), xseis.layers([20], [6.0, 8.0], [3.5, 4.6])
    stations = crusts.array(4, 45, rng)
    events = rng.uniform([5, *stations.min(axis=0)[1:]], [6, *stations.max(axis=0)[1:]], (30, 3))
    picks = noisy_picks(crust, stations, events, rng)
    ends = (
        picks[f"{end}_{axis}"].sel({end: picks[f"pick_{end}"]}).values
        for end in ("event", "station")
        for axis in crusts.NODES
    )
    distance = xseis.core.geodesic(*ends)[0]
    direct = np.hypot(distance, 5.5) / np.where(picks.phase == "P", 6.0, 3.5)
    late = (distance > 120) & (rng.random(len(distance)) < 0.3)
    picks["travel_time"] = picks.travel_time.where(~late, direct)
    earth = picks.seis.invert_earth(**ROUGH | {"start": crust, "spacing": 30}, iterations=0)
    assert (earth.later_arrival[late] == 1).all()
    assert (earth.later_arrival[~late] == 0).all()
    assert np.median(abs(earth.residual[late])) < 0.15


@slow
@unfinished
def test_reversed_receiver_functions_are_named_and_left_out():
    _, _, curves, _, functions = survey()
    with pytest.raises(xseis.DataError, match="direct P is positive"):
        curves.seis.invert_earth(None, functions.assign(waveform=-functions.waveform), **ROUGH)
    sound = functions.station != "XX.S03"
    spoilt = functions.assign(waveform=functions.waveform.where(sound, -functions.waveform))
    with pytest.warns(xseis.XseisWarning, match="XX.S03, whose direct P is negative"):
        earth = curves.seis.invert_earth(None, spoilt, iterations=0, **ROUGH)
    assert set(earth.trace_station.values) == set(functions.station.values[sound])


@slow
@unfinished
def test_a_late_station_gets_its_correction_and_keeps_its_picks():
    picks = survey()[3]
    late = picks.pick_station == "XX.S05"
    picks = picks.assign(travel_time=picks.travel_time + 1.0 * late)
    earth = picks.seis.invert_earth(iterations=3, **ROUGH)
    np.testing.assert_allclose(earth.station_correction.sel(station="XX.S05"), 1, atol=0.15)
    assert (earth.pick_status[late.values] == 0).mean() > 0.9


@unfinished
def test_columns_far_from_all_data_say_so_and_a_start_has_no_errors():
    _, _, curves, _, functions = survey()
    moved = functions.latitude.where(functions.station != "XX.S01", -17.0)
    options = ROUGH | {"spacing": (15, 2), "draws": 4, "iterations": 0}
    earth = curves.seis.invert_earth(None, functions.assign_coords(latitude=moved), **options)
    between = earth.sel(latitude=-18.3, method="nearest")
    assert (between.status == xseis.core.NodeStatus.NO_RAYS).all()
    assert between.data_share.isnull().all()
    assert "vs_error" not in earth


def test_a_dry_sea_floor_is_pointed_out():
    with pytest.warns(xseis.XseisWarning, match="give sea=True"):
        survey()[2].seis.invert_earth(elevation=-2500, iterations=0, **ROUGH)
