import numpy as np
import pytest
import xarray as xr
from earthquakes import networks
from relocation.clusters import KM, in_ellipsoid, miss, offsets, simulated

import xseis
from xseis.core import PICKS, LinkStatus, identify

pytestmark = [pytest.mark.filterwarnings("ignore::xseis.XseisWarning"), pytest.mark.slow]
MODEL = networks.gradient_profile()


@pytest.fixture(scope="module")
def cluster():
    return simulated(outliers=0.03)


@pytest.fixture(scope="module")
def found(cluster):
    return cluster.picks.seis.relocate(MODEL, cluster.delays)


def test_delays_give_places_to_metres_and_times_to_milliseconds(cluster, found):
    assert miss(cluster.picks, cluster.events) > 0.5
    assert miss(found, cluster.events) < 0.015
    later = (found.origin_time - cluster.picks.origin_time).values / np.timedelta64(1, "s")
    assert np.std(later - cluster.late) < 0.002
    moved = xr.DataArray(later, {"event": found.event}).sel(event=found.pick_event).values
    np.testing.assert_allclose(found.travel_time + moved, cluster.picks.travel_time, atol=1e-6)


def test_the_result_is_picks_that_hold_the_links(cluster, found, tmp_path):
    assert identify(found) is PICKS
    given = found.isel(link=found.link_kind == "waveform")
    np.testing.assert_array_equal(given.link_delay, cluster.delays.delay)
    kept = given.link_status == 0
    assert 0.95 < kept.mean() < 0.985
    assert given.link_residual[kept & (given.link_phase == "P")].std() == pytest.approx(3e-3, 0.1)
    assert found.link_count.sum() == 2 * (found.link_status == 0).sum()
    assert "link" not in found.seis.locate(MODEL).dims
    table = np.loadtxt(found.seis.write_catalog(tmp_path / "a.reloc"))
    np.testing.assert_array_equal(table[:, 17:21].sum(axis=1), found.link_count)


def test_delays_may_count_from_the_origins_before_a_location(cluster, found):
    located = cluster.picks.seis.locate(MODEL)
    assert miss(located.seis.relocate(MODEL, cluster.delays), cluster.events) < 0.04


def test_positions_that_the_picks_refute_do_not_hold_the_centre():
    cluster = simulated(statics=0)
    wrong = cluster.picks.assign(event_depth=cluster.picks.event_depth + 3)
    for picks in (wrong, wrong.drop_vars(networks.POINT)):
        found = picks.seis.relocate(MODEL, cluster.delays)
        assert np.median(networks.misses(found, cluster.events)) < 0.1


def test_picks_alone_undo_the_delays_of_stations():
    cluster = simulated(pick_noise=0.01, picked=0.6)
    before, after = cluster.picks.seis.locate(MODEL), cluster.picks.seis.relocate(MODEL)
    assert miss(after, cluster.events) < 0.3 * miss(before, cluster.events)


@pytest.mark.parametrize("scale", [0.004, 5])
def test_any_size_of_network_works_untuned(scale):
    cluster = simulated(30, scale=scale, times=networks.uniform())
    found = cluster.picks.seis.relocate(xseis.layers([0], [6], [3.5]), cluster.delays)
    assert miss(found, cluster.events) < 0.025 * scale


@pytest.mark.parametrize(
    ("noise", "delays"),
    [({}, True), ({"link_noise": 1e-3, "trace_noise": 3e-3}, True), ({}, False)],
)
def test_errors_cover_the_truth_as_often_as_they_claim(noise, delays):
    inside = []
    for seed in range(3):
        cluster = simulated(100, seed=seed, outliers=0.02, **noise)
        found = cluster.picks.seis.relocate(MODEL, cluster.delays if delays else None)
        depth = np.abs(offsets(found, cluster.events)[:, 0]) < found.depth_error
        inside.append([depth.mean(), in_ellipsoid(found, cluster.events).mean()])
    np.testing.assert_allclose(np.mean(inside, axis=0), 0.68, atol=0.1)


def test_an_event_with_two_picks_is_placed_by_its_delays_and_one_without_links_stays(cluster):
    picks, delays = cluster.picks, cluster.delays
    picks = picks.isel(pick=(picks.pick_event != "e0000") | (np.arange(picks.sizes["pick"]) < 2))
    delays = delays.isel(link=(delays.first_event != "e0001") & (delays.second_event != "e0001"))
    delays["link_station"] = delays.link_station.str.replace(".", "", regex=False)
    found = picks.drop_sel(event="e0059").seis.relocate(MODEL, delays, neighbours=0)
    assert found.cluster.values[:3].tolist() == [1, 0, 1]
    assert found.event_status[0] == 0
    others = np.r_[0, 2:59]
    assert np.linalg.norm(offsets(found.isel(event=others), cluster.events[:, others])[0]) < 0.05
    assert (found.link_status[found.second_event == "e0059"] == LinkStatus.UNKNOWN_EVENT).all()


def test_labels_that_match_nothing_are_refused(cluster):
    for name in ("first_event", "link_station"):
        delays = cluster.delays.assign_coords({name: "x" + cluster.delays[name].astype(object)})
        with pytest.raises(xseis.DataError, match="Make the labels agree"):
            cluster.picks.seis.relocate(MODEL, delays)


def test_a_volume_is_used_and_not_only_its_profile():
    axes = {
        "latitude": 40.7 + np.linspace(-0.5, 0.5, 11),
        "longitude": 29.5 + np.linspace(-0.6, 0.6, 13),
    }
    flat = MODEL.sel(depth=slice(30))[["vp", "vs"]].expand_dims(axes)
    volume = flat * (1 + 0.15 * np.tanh((flat.longitude - 29.5) * KM[2] / 10))
    cluster = simulated(20, 6, 8, statics=0, picked=1)
    picks = networks.placed(cluster.picks, cluster.events).seis.predict_travel_times(
        volume, noise=0.002
    )
    errors = [miss(picks.seis.relocate(model), cluster.events) for model in (volume, flat)]
    assert errors[0] < min(0.03, errors[1] / 3)


def test_delays_are_predicted_from_the_catalogue_that_they_name(tmp_path):
    cluster = simulated(10, link_noise=0)
    cluster.delays.to_dataframe().to_csv(path := tmp_path / "delays.csv")
    with pytest.raises(xseis.ProductError, match="positions of the events"):
        MODEL.seis.predict(xseis.read_differential_times(path))
    delays = xseis.read_differential_times(
        path, picks=networks.placed(cluster.picks, cluster.events)
    )
    late = xr.DataArray(cluster.late, {"event": delays.event.values})
    exact = (
        delays.delay
        - late.loc[delays.first_event.values].values
        + late.loc[delays.second_event.values].values
    )
    np.testing.assert_allclose(MODEL.seis.predict(delays).delay, exact, atol=5e-4)
    np.testing.assert_allclose(MODEL.seis.score(delays.assign(delay=exact + 0.1)).rms, 0.1, 0.01)


def test_a_tomography_takes_delays_and_then_predicts_them(tmp_path):
    cluster = simulated(30, 12, 10, 5, statics=0)
    slow = MODEL.assign(vp=0.96 * MODEL.vp, vs=0.96 * MODEL.vs)
    options = {"spacing": (15, 6), "iterations": 2, "smoothing": 1, "angles": [0]}
    plain, both = (
        cluster.picks.seis.invert_travel_times(slow, **options, differential_times=delays)
        for delays in (None, cluster.delays)
    )
    assert miss(both, cluster.events) < miss(plain, cluster.events) / 2
    at_source = [
        each.vp.sel(depth=9, latitude=40.7, longitude=29.5, method="nearest")
        for each in (plain, both)
    ]
    truth = MODEL.vp.interp(depth=at_source[0].depth)
    assert abs(at_source[1] - truth) < abs(at_source[0] - truth)
    cluster.delays.to_dataframe().to_csv(path := tmp_path / "delays.csv")
    assert (
        both.seis.score(xseis.read_differential_times(path, picks=cluster.picks)).rms.max() < 0.02
    )


@pytest.mark.parametrize("name", ["hypodd-calaveras", "hypodd-hayward"])
def test_real_clusters_agree_with_hypodd(real_data, name):
    picks, model, theirs = (
        xseis.datasets.load(name, part) for part in ("picks", "model", "relocated")
    )
    found = picks.seis.relocate(model, xseis.read_differential_times(real_data(name) / "dt.cc"))
    assert miss(found, theirs[networks.POINT].to_array().values) < 0.06
    if name == "hypodd-calaveras":
        delays = found.isel(link=found.link_kind == "waveform")
        assert (kept := delays.link_status == 0).mean() > 0.85
        assert np.sqrt((delays.link_residual[kept] ** 2).mean()) < 0.006
