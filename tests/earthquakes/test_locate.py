import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xseis
import xseis.testing

from . import closed_forms, networks
from .networks import POINT, misses

UNIFORM, GRADIENT = xseis.layers([0], [6], [3.5]), networks.gradient_profile()
EVENTS = networks.scattered(12, 60, (1, 25), seed=1)
STATIONS = networks.scattered(10, 100, (-3, 1.2), seed=2)
EXACT = networks.picks(EVENTS, STATIONS, networks.gradient())
NOISY = networks.picks(EVENTS, STATIONS, networks.gradient(), noise=0.05)


def reasons(flags):
    return np.array(flags.flag_meanings.split())[flags.values]


def seconds(times):
    return times.values / np.timedelta64(1, "s")


@pytest.fixture(scope="module")
def located():
    return NOISY.seis.locate(GRADIENT)


@pytest.mark.parametrize("phases", ["P", "S", ("P", "S")])
def test_exact_picks_give_the_truth(phases):
    found = EXACT.seis.locate(GRADIENT, phases=phases)
    assert misses(found, EVENTS).max() < 0.02
    assert abs(seconds(found.origin_time - EXACT.origin_time)).max() < 0.005
    unused = reasons(found.status) == "phase_not_used"
    np.testing.assert_array_equal(unused, ~np.isin(EXACT.phase, phases))


@pytest.mark.parametrize(
    ("width", "centre"), [(0.2, (40.7, 29.5)), (1000, (0, 100)), (80, (-17, 180)), (80, (78, 350))]
)
def test_any_array_works_untuned(width, centre):
    events = networks.scattered(5, 0.7 * width, (0.02 * width, 0.2 * width), 1, centre)
    stations = networks.scattered(9, width, (-min(0.02 * width, 2), 0), 2, centre)
    picks = networks.picks(events, stations, networks.uniform_across(width))
    wrapped = (picks.station_longitude + 180) % 360 - 180
    found = picks.assign_coords(station_longitude=wrapped).seis.locate(UNIFORM)
    assert misses(found, events).max() < 1e-4 * width
    assert abs(found.event_longitude).max() <= 180


def test_a_small_network_times_far_events_alike_before_and_after_they_have_a_place():
    events = networks.scattered(4, 2, (5, 8), 1, (1.17, 30))
    stations = networks.scattered(10, 8, (-0.5, 0), 2, (1, 30))
    picks = networks.picks(events, stations, networks.uniform_on_ellipsoid)
    for each in (picks, networks.placed(picks, events)):
        assert misses(each.seis.locate(UNIFORM), events).max() < 0.005


def test_deep_and_distant_events_are_found():
    events = np.array([[250, 12, 90], [40.9, 42.5, 39.5], [29.4, 31.5, 27.0]])
    found = networks.picks(events, STATIONS, networks.uniform()).seis.locate(UNIFORM)
    assert misses(found, events).max() < 0.05
    assert found.gap[1] > 300


def test_outliers_are_flagged_and_do_not_move_events():
    late = np.zeros(EXACT.sizes["pick"])
    late[1::20], late[8::20] = 3.0, -0.9
    found = EXACT.assign(travel_time=EXACT.travel_time + late).seis.locate(GRADIENT)
    assert misses(found, EVENTS).max() < 0.02
    np.testing.assert_array_equal(reasons(found.status) == "outlier", late != 0)
    np.testing.assert_allclose(found.residual, late, atol=0.005)
    assert found.rms.max() < 0.005


@settings(max_examples=5)
@given(shift=st.floats(-1000, 1000))
def test_shifting_every_time_shifts_only_the_origin(located, shift):
    moved = NOISY.assign(travel_time=NOISY.travel_time + shift).seis.locate(GRADIENT)
    assert misses(moved, [located[name].values for name in POINT]).max() < 1e-3
    np.testing.assert_allclose(seconds(moved.origin_time - located.origin_time), shift, atol=1e-3)
    np.testing.assert_allclose(moved.travel_time, located.travel_time, atol=1e-3)


@settings(max_examples=5)
@given(seed=st.integers(0, 1000))
def test_order_is_irrelevant(located, seed):
    rng = np.random.default_rng(seed)
    order = {dim: rng.permutation(size) for dim, size in NOISY.sizes.items()}
    xr.testing.assert_equal(NOISY.isel(order).seis.locate(GRADIENT), located.isel(order))


def test_errors_and_ellipsoids_cover_the_truth_as_often_as_they_claim():
    events = networks.scattered(600, 60, (6, 25), seed=3)
    found = networks.picks(events, STATIONS, networks.gradient(), 0.05).seis.locate(GRADIENT)
    north = (found.event_latitude.values - events[1]) * 111.19
    east = (found.event_longitude.values - events[2]) * 111.19 * np.cos(np.radians(events[1]))
    down = found.event_depth.values - events[0]
    azimuth, plunge, turn = (
        np.radians(found[f"ellipsoid_{name}"].values) for name in ("azimuth", "plunge", "rotation")
    )
    along = north * np.cos(azimuth) + east * np.sin(azimuth)
    right = east * np.cos(azimuth) - north * np.sin(azimuth)
    major, under = (
        along * np.cos(plunge) + down * np.sin(plunge),
        down * np.cos(plunge) - along * np.sin(plunge),
    )
    minor, middle = (
        right * np.cos(turn) + under * np.sin(turn),
        under * np.cos(turn) - right * np.sin(turn),
    )
    parts = {"major": major, "middle": middle, "minor": minor}
    scaled = np.array([km / found[f"ellipsoid_{name}"].values for name, km in parts.items()])
    shares = np.mean(np.sum(scaled**2, axis=0) < 1), np.mean(abs(down) < found.depth_error.values)
    print(f"inside the ellipsoid {shares[0]:.0%}, inside the depth error {shares[1]:.0%}")
    np.testing.assert_allclose(shares, 0.683, atol=0.06)
    np.testing.assert_allclose(scaled.std(axis=1) * 1.878, 1, atol=0.15)


def test_the_gap_is_the_widest_angle_without_a_station():
    angles = np.radians([10, 60, 100, 200, 230])
    stations = np.array([0 * angles, 0.3 * np.cos(angles), 0.3 * np.sin(angles)])
    found = networks.picks(np.array([[9.0], [0], [0]]), stations, networks.uniform()).seis.locate(
        UNIFORM
    )
    assert found.gap.item() == pytest.approx(140, abs=0.5)


def test_weights_allow_for_errors_that_grow_with_distance():
    events, stations = (
        networks.scattered(60, 30, (3, 15), 1),
        networks.scattered(25, 200, (0, 0), 2),
    )
    picks = networks.picks(events, stations, networks.uniform())
    noise = np.random.default_rng(0).normal(0, 0.01 + 0.001 * picks.travel_time**2)
    picks["travel_time"] = picks.travel_time + noise
    plain, weighed = (
        np.median(misses(picks.seis.locate(UNIFORM, reweight=choice), events))
        for choice in (False, True)
    )
    assert weighed < 0.7 * plain


def test_depth_can_be_fixed_or_bounded():
    fixed = EXACT.seis.locate(GRADIENT, min_depth=10, max_depth=10)
    np.testing.assert_allclose(fixed.event_depth, 10)
    assert fixed.depth_error.max() < 1e-3
    with pytest.warns(xseis.XseisWarning, match="at_edge_of_search"):
        bounded = EXACT.seis.locate(GRADIENT, max_depth=12)
    np.testing.assert_array_equal(reasons(bounded.event_status) != "ok", EVENTS[0] > 12)


def test_faulty_picks_are_reported_and_the_rest_used():
    picks = EXACT.isel(pick=np.r_[np.arange(EXACT.sizes["pick"]), 0]).copy(deep=True)
    picks.pick_station[2], picks.travel_time[5], picks.phase[6] = "XX.NONE", 0.1, "X"
    picks.travel_time[23:40] = np.nan
    with pytest.warns(xseis.XseisWarning) as caught:
        found = picks.seis.locate(GRADIENT)
    assert "XX.NONE" in str(caught[0].message)
    assert "1 too_few_picks" in str(caught[1].message)
    expected = [
        "unknown_station",
        "s_before_p",
        "other_phase",
        "event_left_out",
        "no_time",
        "duplicate",
    ]
    assert list(reasons(found.status)[[2, 5, 6, 20, 23, -1]]) == expected
    assert np.isnan(found.event_depth[1])
    assert np.nanmax(misses(found, EVENTS)) < 0.02


def test_a_line_of_stations_cannot_tell_its_sides_apart():
    line = np.array([np.zeros(6), np.linspace(40.3, 41.1, 6), np.full(6, 29.5)])
    with pytest.warns(xseis.XseisWarning, match="12 unconstrained"):
        networks.picks(EVENTS, line, networks.uniform()).seis.locate(UNIFORM)


def test_selections_and_saved_files_work(located, tmp_path):
    one = located.sel(event="e0003").seis.locate(GRADIENT)
    assert misses(one, [located[name].values[3] for name in POINT]) < 0.01
    only_s = xseis.load(located.seis.save(tmp_path / "picks.nc"))
    only_s = only_s.where(only_s.phase == "S", drop=True).seis.locate(GRADIENT)
    xr.testing.assert_allclose(only_s.rms, NOISY.seis.locate(GRADIENT, phases="S").rms, atol=1e-4)


def test_the_better_model_has_the_smaller_rms():
    slow = GRADIENT.assign(vs=0.93 * GRADIENT.vs - 0.2)
    compared = EXACT.seis.compare_models(slow, GRADIENT, names=("slow", "true"), phases="S")
    assert compared.rms.sel(model="true").max() < 0.002 < compared.rms.sel(model="slow").min()
    first = [compared[name].values[0] for name in POINT]
    np.testing.assert_allclose(
        compared.horizontal_shift, closed_forms.arc(first, EVENTS), atol=0.03
    )
    np.testing.assert_allclose(compared.depth_shift, EVENTS[0] - first[0], atol=0.03)


def test_each_limit_of_a_selection_gives_its_reason(located):
    picks = located.copy(deep=True)
    picks.residual[0], picks.rms[2], picks.depth_error[3], picks.event_latitude[4] = 2, 1, 9, 45
    picks.travel_time[20:32] = picks.travel_time[100:114:2] = np.nan
    limits = {"min_picks": 9, "min_p_picks": 4, "max_gap": 250, "max_rms": 0.9, "max_error": 2}
    chosen = picks.seis.select_events(**limits, max_residual=(1, 1.7))
    expected = ["ok", "few_picks", "large_rms", "large_error", "large_gap", "few_picks"] + 6 * [
        "ok"
    ]
    assert list(reasons(chosen.event_status)) == expected
    again = chosen.seis.locate(GRADIENT)
    assert list(reasons(again.event_status)) == expected
    assert list(reasons(again.status)[[0, 1, 45]]) == ["large_residual", "ok", "event_left_out"]
    assert picks.seis.select_events(**limits, drop=True).sizes["event"] == 7
    assert reasons(picks.seis.select_events(min_stations=5).event_status)[1] == "few_stations"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: EXACT.seis.select_events(max_rms=1), "Run .seis.locate first"),
        (lambda: EXACT.seis.select_events(min_picks=99), "12 few_picks"),
        (lambda: EXACT.seis.locate(EXACT), "It needs layers"),
        (lambda: EXACT.seis.locate(GRADIENT.drop_vars("vp")), "phases='S'"),
        (lambda: EXACT.seis.locate(GRADIENT.assign(vp=1000 * GRADIENT.vp)), "m/s"),
        (lambda: EXACT.seis.locate(GRADIENT, phases="Q"), "'P', 'S'"),
        (lambda: EXACT.seis.locate(GRADIENT, max_depth=30_000), "km below sea level"),
        (
            lambda: networks.placed(EXACT, EVENTS * [[1000], [1], [1]]).seis.locate(GRADIENT),
            "metres",
        ),
        (lambda: EXACT.isel(station=[0, 1]).seis.locate(GRADIENT), "3 stations"),
        (
            lambda: EXACT.seis.locate(GRADIENT.expand_dims(latitude=[29, 30], longitude=[40, 41])),
            "swapped",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::xseis.XseisWarning")
def test_bad_input_is_named(call, message):
    with pytest.raises(xseis.XseisError, match=message):
        call()


def test_the_scale_of_the_weights_is_irrelevant():
    late = NOISY.assign(travel_time=NOISY.travel_time + (np.arange(240) % 20 == 1))
    plain, tiny = (
        late.assign(weight=0 * late.travel_time + w).seis.locate(GRADIENT) for w in (1, 0.01)
    )
    assert misses(tiny, [plain[name].values for name in POINT]).max() < 1e-3
    np.testing.assert_array_equal(tiny.status, plain.status)


def test_a_far_event_and_a_far_part_of_the_model_leave_the_rest_alone():
    tops, vp, vs = [0, 0.5], np.array([2, 6]), np.array([0.7, 3.5])
    events, stations = networks.scattered(6, 15, (2, 9), 1), networks.scattered(6, 20, (0, 0), 2)
    basin = xseis.profile([0, 0.5, 0.5, 30], vp.repeat(2), vs.repeat(2))
    model = basin.expand_dims(latitude=[38.0, 43], longitude=np.arange(29, 35, 0.5))
    model = model.where(model.longitude <= 30, basin.isel(depth=-1, drop=True))
    events = np.column_stack([events, [10, 42.7, 29.5]])
    picks = networks.picks(events, stations, networks.layered(tops, vp, vs))
    assert misses(picks.seis.locate(model), events)[:-1].max() < 0.1


def test_an_error_wider_than_the_network_is_flagged():
    small = networks.scattered(6, 3, (0, 0), 2)
    picks = networks.picks(np.array([[10.0], [41.5], [29.5]]), small, networks.uniform(), 0.1)
    with pytest.warns(xseis.XseisWarning, match="1 unconstrained"):
        picks.seis.locate(UNIFORM)


def test_events_held_at_the_top_of_the_search_are_counted(recwarn):
    with pytest.warns(
        xseis.XseisWarning, match=f"12 events, {(EVENTS[0] < 10).sum()} end at the top"
    ):
        EXACT.seis.locate(GRADIENT, min_depth=10)
    airborne = EVENTS.copy()
    airborne[0, 0] = -6
    with pytest.warns(xseis.XseisWarning, match="12 events, 1 end at the top"):
        networks.picks(airborne, STATIONS, networks.uniform()).seis.locate(UNIFORM)
    EXACT.seis.locate(GRADIENT)
    EXACT.seis.locate(GRADIENT, min_depth=10, max_depth=10)
    assert not [each for each in recwarn if "at the top" in str(each.message)]


def test_a_selection_goes_by_the_errors_in_a_perfect_model():
    picks = xseis.testing.example("picks", events=10, stations=8)
    wrong = xseis.layers([0], [5.5], [3.2])
    bare, whole = (picks.seis.locate(wrong, model_error=size) for size in (0, 0.2))
    limit = float(np.maximum(bare.horizontal_error, bare.depth_error).median())
    assert (whole.depth_error > limit).all()
    first, second = (each.seis.select_events(max_error=limit) for each in (bare, whole))
    assert first.event_status.equals(second.event_status)
