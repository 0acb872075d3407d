"""What a model means: its datum, its ground, its gaps and its polarised velocities."""

import numpy as np
import pytest
import xarray as xr
from earthquakes import networks
from inputs import tiny
from scattering.flat_earth import all_round, survey

import xseis
from xseis.core import HK_STACKS, MODEL, identify

from .forms import NODES, as_volume, functions, picks

CRUST = xseis.layers([30], [6, 8], [3.5, 4.5], datum="ground")
BASIN = xseis.layers([1.5], [2.5, 6], [1.2, 3.5], datum="ground")


def delay(thickness, as_p, as_s, vp=6, vs=3.5, slowness=0.06):
    return thickness * sum(n * np.sqrt(v**-2 - slowness**2) for n, v in ((as_p, vp), (as_s, vs)))


def peak(trace, first, last):
    return trace.sel(time=slice(first, last)).idxmax("time").values


def on_a_hill():
    stations = [(0, 0, 0), (20, 0, 0), (40, 0, 2400)]
    records = survey(stations, [(0.06, 90.0)], np.arange(-4, 20, 0.02))
    return records.assign_coords(gauss=2.5, source="station")


@pytest.mark.parametrize("datum", ["ground", "sea level"])
def test_multiples_under_a_hill_keep_their_time_only_if_the_model_hangs_from_it(datum):
    model, like = CRUST.assign_coords(datum=datum), on_a_hill()
    nothing = 0 * tiny.scatterer()
    expected = delay(30 + np.array([0, 0, 2.4]) * (datum == "sea level"), 1, 1)
    scattered = nothing.seis.predict_scattering(like, model, include="background")
    for found in (scattered, model.seis.predict(like)):
        np.testing.assert_allclose(peak(found.waveform[:, 1], 10, 15), expected, atol=0.02)


def test_a_scatterer_under_a_hill_is_seen_through_the_sediments_of_its_own_station():
    like, body = on_a_hill(), tiny.scatterer()
    found = body.seis.predict_scattering(like, BASIN, include="nothing").waveform
    alone = body.seis.predict_scattering(like.isel(record=[2]), BASIN, include="nothing").waveform
    np.testing.assert_allclose(found[2:], alone, atol=0.01 * abs(alone).max().item())


def test_sediments_that_hang_from_hills_delay_every_station_alike():
    stations = networks.scattered(5, 30, (-2.4, 0), seed=3)
    events = np.add(stations, [[8], [0], [0]])
    above = networks.placed(networks.picks(events, stations, networks.uniform()), events)
    found = BASIN.seis.predict(above).travel_time.values.reshape(5, 5, 2)
    expected = [1.5 / 2.5 + 6.5 / 6, 1.5 / 1.2 + 6.5 / 3.5]
    np.testing.assert_allclose(found[range(5), range(5)], [expected] * 5, atol=0.015)


def stepped_moho():
    """28 km in the west and 40 km in the east, as layers at each node."""
    nodes = {"latitude": [39.0, 42.0], "longitude": [27.0, 29.99, 30.01, 33.0]}
    model = CRUST.expand_dims(nodes)
    moho = xr.DataArray([28.0, 28, 40, 40], dims="longitude")
    return model.assign(thickness=model.thickness / 30 * moho)


def test_each_conversion_is_put_at_its_depth_in_a_volume():
    model = stepped_moho()
    like = survey([(0, 0, 0), (0, 0, 0)], all_round(2), np.arange(-4, 20, 0.05))
    like = like.assign_coords(gauss=2.5, longitude=("record", [29.0, 31.0] * 2), latitude=40.0)
    slow_east = model.assign(vs=model.vs * xr.DataArray([1, 1, 0.9, 0.9], dims="longitude"))
    volume = slow_east.seis.predict(like).seis.ccp_stack(slow_east, (20, 0.25), max_depth=50)
    sides = [volume.amplitude.where(side * volume.x > 0).mean(["y", "x"]) for side in (-1, 1)]
    found = [each.sel(depth=slice(20, 50)).idxmax().item() for each in sides]
    np.testing.assert_allclose(found, [28, 40], atol=0.3)


def test_a_ray_meets_what_lies_towards_its_event_and_not_under_its_station():
    uniform = xseis.profile([0, 60], 6, 3.5)
    model = uniform.expand_dims(latitude=[39.0, 42.0], longitude=[27.0, 30.0, 30.001, 33.0])
    model = model.assign(vs=model.vs * xr.DataArray([1, 1, 0.9, 0.9], dims="longitude"))
    like = survey([(0, 0, 0)], [(0.075, 90.0), (0.075, 270.0)], np.arange(-4, 20, 0.01))
    pulses = np.exp(-((2.5 * (like.time - 5)) ** 2)).broadcast_like(like.waveform)
    like = like.assign(waveform=pulses).assign_coords(gauss=2.5, latitude=40.0, longitude=30.0)
    found = peak(like.seis.moveout(model, slowness=0.04).waveform[:, 1], 3, 7)
    expected = [
        5 * delay(1, -1, 1, 6, vs, 0.04) / delay(1, -1, 1, 6, vs, 0.075) for vs in (3.15, 3.5)
    ]
    np.testing.assert_allclose(found, expected, atol=0.011)


def test_love_waves_see_vsh_and_rayleigh_waves_vsv():
    def curves(model):
        return model.seis.predict_dispersion([10, 20]).phase_velocity

    found = curves(CRUST.assign(vsv=0.98 * CRUST.vs, vsh=1.05 * CRUST.vs))
    for wave, factor in (("rayleigh", 0.98), ("love", 1.05)):
        expected = curves(CRUST.assign(vs=factor * CRUST.vs))
        np.testing.assert_allclose(found.sel(wave=wave), expected.sel(wave=wave), rtol=1e-12)


def test_data_that_cross_a_gap_are_counted():
    nodes = {"latitude": np.linspace(40.4, 41, 13), "longitude": np.linspace(29.2, 29.8, 13)}
    whole, data = xseis.profile([0, 20], [5, 6], [3, 3.5]).expand_dims(nodes), picks((0.0, 0.0))
    northern = (data.station_latitude > 40.725).sel(station=data.pick_station).values
    northern |= (data.event_latitude > 40.725).sel(event=data.pick_event).values
    assert 0 < northern.sum() < northern.size
    with pytest.warns(xseis.XseisWarning, match=f"{northern.sum()} of 30 picks cross gaps"):
        found = whole.where(whole.latitude < 40.72).seis.predict(data)
    np.testing.assert_allclose(found.travel_time, whole.seis.predict(data).travel_time, atol=1e-6)


@pytest.mark.parametrize("verb", ["moveout", "ccp_stack"])
def test_records_that_cross_a_gap_are_counted(verb):
    model = xseis.profile([0, 10, 20, 40], 6, 3.5)
    with pytest.warns(xseis.XseisWarning, match="8 of 8 records cross gaps"):
        getattr(xseis, verb)(functions((0.0, 0.0)), model.where(model.depth != 20))


def test_the_datum_survives_selection_arithmetic_and_sections():
    model = as_volume(CRUST).assign_coords(elevation=("latitude", [0.0, 100, 200, 300]))
    section = model.seis.section((39.5, 29), (41.5, 31))
    finer = model.seis.interpolate(50)
    results = [model.sel(latitude=40) * 2, model.mean("latitude"), model.seis.depth_slice(5)]
    assert {each.datum.item() for each in (*results, section, finer)} == {"ground"}
    np.testing.assert_allclose(section.section_elevation, 100 * (section.section_latitude - 39))
    np.testing.assert_allclose(finer.elevation.isel(longitude=0), 100 * (finer.latitude - 39))


def test_a_background_and_its_perturbations_make_one_volume():
    image = xseis.perturbations([28, 32], [-5, 0, 5], [-5, 0, 5], (40.7, 30.2), dvs=0.1)
    background = CRUST.assign_coords(elevation=2500).seis.interpolate(like=image)
    whole = background.assign(vs=background.vs + image.seis.to_geographic().dvs)
    assert whole.datum == "sea level"
    np.testing.assert_allclose(whole.vs.mean(list(NODES)), [4.6, 4.6])
    assert whole.seis.two_way_time(30).two_way_time.notnull().all()


def test_the_elevations_of_stations_are_not_the_ground_and_other_axes_are_refused():
    model = xseis.profile([0, 30], [3, 7], [1.5, 4], datum="sea level")
    found = model.assign_coords(elevation=("station", [0.0, 2000])).seis.predict_dispersion([5])
    xr.testing.assert_equal(found, model.seis.predict_dispersion([5]))
    with pytest.raises(xseis.ProductError, match="lies along lat"):
        model.assign_coords(elevation=("lat", [0.0, 2000])).seis.predict_dispersion([5])


def test_a_sea_may_cover_part_of_a_profile_s_map():
    model = xseis.profile([0, 30], [3, 7], [1.5, 4])
    sea = xr.DataArray([[np.nan, 2.0]], {"latitude": [40.0], "longitude": [29.0, 30.0]})
    found = model.assign(water_depth=sea).seis.predict_dispersion([5], "rayleigh").phase_velocity
    apart = [model.assign(water_depth=km).seis.predict_dispersion([5], "rayleigh") for km in (0, 2)]
    np.testing.assert_allclose(found.values.ravel(), [each.phase_velocity.item() for each in apart])


@pytest.mark.filterwarnings("ignore::xseis.XseisWarning")
@pytest.mark.parametrize("name", ["m.nc", "m.csv", "m.txt", "m.mod"])
def test_bare_layers_under_a_sea_keep_their_datum_in_a_file(name, tmp_path):
    model = tiny.by_hand([(4, 1.5, 0, 1.03), (6, 5, 2.8, 2.6), (0, 8, 4.5, 3.3)])
    model = model.assign_coords(datum="ground")
    back = xseis.read_model(model.seis.write_model(tmp_path / name))
    np.testing.assert_allclose(back.seis.two_way_time(6).two_way_time, 2 * 6 / 5)


def test_an_added_variable_does_not_change_what_a_product_is():
    stations = as_volume(CRUST).isel(latitude=0, drop=True).rename(longitude="station")
    stations = stations.assign(moho_depth=("station", [30.0, 31, 32]))
    assert identify(stations) is MODEL
    assert stations.seis.predict_dispersion([5]).sizes["station"] == 3
    stacks = tiny.functions().seis.hk_stack(6, bootstrap=2)
    assert identify(stacks.assign(vs=stacks.moho_depth.expand_dims(depth=[1.0]))) is HK_STACKS
    volume = as_volume(CRUST)
    assert identify(volume.assign(vs_anomaly=volume.vs, amplitude=volume.vs)) is MODEL


def test_each_station_may_have_a_profile_of_its_own():
    like = on_a_hill().assign_coords(station=("record", ["B", "C", "A"]))
    own = xseis.layers([[25], [35]], [6, 8], [3.5, 4.5], datum="ground")
    own = own.rename(model="station").assign_coords(station=["A", "B"])
    found = own.seis.predict(like).waveform[:, 1]
    assert found[1].isnull().all()
    np.testing.assert_allclose(
        peak(found[[0, 2]], 2, 6), delay(np.array([35, 25]), -1, 1), atol=0.02
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: xseis.layers([], [6], [3], datum="geoid"), "'sea level', 'ground'"),
        (lambda: CRUST.assign_coords(datum="up").seis.two_way_time(1), "'sea level', 'ground'"),
        (lambda: CRUST.assign_coords(elevation=-99999).seis.two_way_time(1), "No ground"),
        (lambda: CRUST.seis.interpolate(), "either spacing"),
        (
            lambda: as_volume(CRUST).seis.interpolate(
                like=CRUST.assign_coords(latitude=0.0, longitude=0.0)
            ),
            "overlap",
        ),
        (
            lambda: CRUST.seis.interpolate(like=xseis.named_model("polat")),
            "neither says how high",
        ),
        (
            lambda: xr.concat(
                [CRUST, CRUST.assign_coords(datum="sea level")], "model", coords="all"
            ).seis.predict_dispersion([5]),
            "different datums",
        ),
        (
            lambda: functions((0.0, 0.0)).seis.ccp_stack(
                CRUST.expand_dims({name: axis - 20 for name, axis in NODES.items()})
            ),
            "away from every station",
        ),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(xseis.XseisError, match=message):
        call()
