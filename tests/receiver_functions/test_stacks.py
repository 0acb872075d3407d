"""Moveout, H-κ and conversion points, against the responses of propagator matrices."""

import matplotlib.pyplot as plt
import numpy as np
import pyproj
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.taup import TauPyModel
from receiver_functions.plane_waves import CRUST, TIME, dataset, peak, radial_functions

import xseis
from xseis.core import from_local

SLOWNESS = np.linspace(0.04, 0.08, 6)
MODEL = xseis.layers(*np.transpose(CRUST))
SITE = {"latitude": 40.0, "longitude": 30.0}


def crust(thickness, vp_vs=1.75):
    return ((thickness, 6.3, 6.3 / vp_vs, 2.8), CRUST[1])


@pytest.fixture(scope="module")
def functions():
    azimuths = np.linspace(0, 300, 6)
    return radial_functions(CRUST, SLOWNESS, station="A", back_azimuth=azimuths, **SITE)


@pytest.mark.parametrize(
    ("phase", "sign", "limits"), [("Ps", 1, (2, 7)), ("PpPs", 1, (12, 17)), ("PpSs", -1, (16, 22))]
)
def test_moveout_aligns_a_phase_with_the_reference(functions, phase, sign, limits):
    def times(data):
        return np.array([peak(sign * trace, *limits) for trace in data.waveform[:, 0]])

    reference = times(radial_functions(CRUST, [0.06]))
    corrected = functions.seis.moveout(MODEL, slowness=0.06, phase=phase)
    assert np.ptp(times(functions)) > 0.25
    assert np.abs(times(corrected) - reference).max() < 0.01
    np.testing.assert_allclose(
        corrected.waveform[..., :101], functions.waveform[..., :101], atol=1e-6
    )
    assert (corrected.slowness == 0.06).all()
    assert (corrected.recorded_slowness == SLOWNESS).all()


def test_the_410_of_a_spherical_earth_as_taup_has_it():
    taup = TauPyModel("iasp91")
    pairs = [taup.get_travel_times(0, degrees, ["P", "P410s"])[:2] for degrees in (40, 67, 85)]
    delays = [converted.time - direct.time for direct, converted in pairs]
    # Midway between the two rays' slownesses, a plane wave has their delay to second order.
    slowness = [(one.ray_param + other.ray_param) / 2 / 6371 for one, other in pairs]
    pulses = [[np.exp(-((2.5 * (TIME - delay)) ** 2))] for delay in delays]
    records = dataset(pulses, "R", slowness=slowness, back_azimuth=90.0, **SITE)
    for trace in records.seis.moveout(slowness=slowness[1]).waveform[:, 0]:
        assert peak(trace, 40, 47) == pytest.approx(delays[1], abs=0.03)

    table = taup.model.s_mod.v_mod.layers[:20]
    columns = (
        np.column_stack([table[f"top_{name}"], table[f"bot_{name}"]]).ravel()
        for name in ("depth", "p_velocity", "s_velocity")
    )
    volume = records.isel(record=0).seis.ccp_stack(xseis.profile(*columns), (2, 1), max_depth=450)
    assert peak(volume.amplitude.mean(["y", "x"]), 350, 440, "depth") == pytest.approx(410, abs=0.5)
    pierced = taup.get_pierce_points(0, 40, ["P410s"])[0].pierce
    reach = (pierced["dist"][-1] - pierced["dist"][pierced["depth"] == 410][-1]) * 6371
    lit = volume["count"].sel(depth=410).sum("y")
    assert float(volume.x[lit > 0].max()) > reach * 0.97
    shallow = records.isel(record=0).seis.ccp_stack(
        xseis.profile([0, 1], [6, 6], [3.5, 3.5]), max_depth=600
    )
    assert shallow.amplitude.sel(depth=slice(450, None)).isnull().all()


@settings(max_examples=8)
@given(st.floats(24, 62), st.floats(1.62, 1.95))
def test_hk_finds_the_crust(thickness, vp_vs):
    found = radial_functions(crust(thickness, vp_vs), SLOWNESS).seis.hk_stack(6.3, bootstrap=0)
    assert found.moho_depth.item() == pytest.approx(thickness, abs=0.3)
    assert found.vp_vs.item() == pytest.approx(vp_vs, abs=0.01)
    assert found.status == 0


def test_bootstrap_errors_match_the_scatter_between_stations():
    from scipy.ndimage import gaussian_filter1d

    exact = radial_functions(CRUST, SLOWNESS).isel(record=np.tile(np.arange(6), 200))
    noise = gaussian_filter1d(np.random.default_rng(0).normal(size=exact.waveform.shape), 3)
    noisy = (exact + 0.05 * noise / noise.std()).assign_coords(
        station=("record", np.repeat(np.arange(50), 24))
    )
    grid = {"depth": np.arange(32, 38, 0.05), "vp_vs": np.arange(1.68, 1.82, 0.0025)}
    grid["vp_error"] = 0
    found = noisy.seis.hk_stack(6.3, **grid)
    for name in ("moho_depth", "vp_vs"):
        ratio = np.sqrt((found[f"{name}_error"] ** 2).mean()) / found[name].std()
        assert 0.75 < ratio < 1.4
    alone = noisy.where(noisy.station == 7, drop=True)
    assert alone.seis.hk_stack(6.3, **grid).vp_vs_error.item() == found.vp_vs_error[7]
    assert alone.seis.hk_stack(6.3, seed=1, **grid).vp_vs_error.item() != found.vp_vs_error[7]


def test_hk_keeps_stations_apart_and_flags_them():
    records = radial_functions(
        [crust(30)] * 6 + [crust(40.6)] * 6 + [crust(30)], np.r_[SLOWNESS, SLOWNESS, 0.06],
        station=["B"] * 6 + ["A"] * 6 + ["C"],
    ).assign(status=("record", [0] * 12 + [15]))  # fmt: skip
    with pytest.warns(xseis.XseisWarning, match="edge at A"):
        found = records.seis.hk_stack({"A": 6.3, "B": 6.3, "C": 6}, depth=(25, 40))
    assert found.station.values.tolist() == ["A", "B", "C"]
    assert found.status.values.tolist() == [2, 0, 1]
    assert found["count"].values.tolist() == [6, 6, 0]
    np.testing.assert_allclose(found.moho_depth, [40, 30, np.nan], atol=0.2)


def test_any_cut_stacks_alike(functions):
    degrees = (functions.slowness * 111.195).assign_attrs(units="s/deg")
    for cut in (
        functions.transpose(),
        functions.sel(component="R"),
        functions.where(functions.time < 30),
        functions.assign_coords(slowness=degrees),
        functions.drop_vars("station"),
        functions.isel(record=2).assign_coords(gauss=np.nan),
        functions.seis.mute().seis.taper(40).seis.resample(5),
    ):
        assert cut.seis.hk_stack(6.3).moho_depth.item() == pytest.approx(35, abs=0.21)
        column = cut.seis.ccp_stack(MODEL, 5).amplitude.mean(["y", "x"])
        assert peak(column, 25, 45, "depth") == pytest.approx(35, abs=0.1)


@pytest.mark.parametrize("phase", ["Ps", "PpPs", "PpSs"])
def test_ccp_honours_elevations(phase):
    heights = np.repeat([3.0, 0.0, -4.0], 2)
    records = radial_functions(
        [crust(35 + height) for height in heights],
        np.repeat([0.045, 0.06, 0.075], 2),
        elevation=1000 * heights,
        latitude=40.0,
        longitude=np.repeat([179.0, -180.0, -179.0], 2),
        back_azimuth=0.0,
    )
    model = xseis.profile([0, 35, 35, 80], [6.3, 6.3, 8.1, 8.1], [3.6, 3.6, 4.6, 4.6])
    volume = records.seis.ccp_stack(model, 5, phase=phase, max_depth=60)
    assert volume.depth[0] == -3
    for east, height in zip((-85, 0, 85), (3, 0, -4), strict=True):
        column = volume.amplitude.sel(x=east).mean("y")
        assert peak(column, 30, 40, "depth") == pytest.approx(35, abs=0.1)
        assert column.dropna("depth").depth[0] == -height
    assert (volume.amplitude.isnull() == (volume["count"] == 0)).all()


def test_a_model_from_surface_waves_hangs_from_each_station():
    basin = ((3.0, 4.0, 2.2, 2.3), (32.0, 6.3, 3.6, 2.8), CRUST[1])
    delay = sum(
        h * (np.sqrt(vs**-2 - 0.06**2) - np.sqrt(vp**-2 - 0.06**2)) for h, vp, vs, _ in basin
    )
    records = dataset(
        [[np.exp(-((2.5 * (TIME - delay)) ** 2))]] * 2,
        "R",
        slowness=0.06,
        elevation=[3000.0, -2000.0],
        latitude=40.0,
        longitude=[29.0, 31.0],
        back_azimuth=0.0,
    )
    _, vp, vs, _ = np.repeat(basin, 2, axis=0).T
    model = xseis.profile([0, 3, 3, 35, 35, 80], vp, vs)

    def moho(model, **options):
        volume = records.seis.ccp_stack(model, 5, max_depth=60, **options)
        assert volume.depth.datum == "sea level"
        return [peak(volume.amplitude.sel(x=x).mean("y"), 25, 45, "depth") for x in (-85, 85)]

    assert moho(model, datum="ground") == pytest.approx([32, 37], abs=0.1)
    inverted = model.assign_coords(datum="ground")
    assert moho(inverted) == moho(model, datum="ground")
    assert moho(inverted, datum="sea level") == moho(model)
    assert moho(model)[0] < 31


def test_without_elevations_depth_is_said_to_be_below_the_stations(functions):
    assert functions.seis.ccp_stack(MODEL, 5).depth.datum == "ground surface"


def test_a_ridge_that_leaves_the_grid_is_flagged():
    with pytest.warns(xseis.XseisWarning, match="edge"):
        found = radial_functions(crust(78), SLOWNESS).seis.hk_stack(6.3)
    assert 69 < found.moho_depth < 70
    assert found.status == 2


def test_the_sea_is_not_on_the_way():
    floor = radial_functions(crust(31), [0.06], elevation=-4000.0, back_azimuth=0.0, **SITE)
    model = xseis.layers([4, 31], [1.5, 6.3, 8.1], [0, 3.6, 4.6])
    column = floor.seis.ccp_stack(model, 5).amplitude.mean(["y", "x"])
    assert peak(column, 25, 45, "depth") == pytest.approx(35, abs=0.1)


@pytest.mark.parametrize("corrected", [False, True])
def test_a_conversion_lies_towards_the_earthquake_even_far_from_the_origin(corrected):
    records = radial_functions(CRUST, [0.08], latitude=70.0, longitude=40.0, back_azimuth=60.0)
    records = records.seis.moveout(MODEL) if corrected else records
    volume = records.seis.ccp_stack(MODEL, 0.2, origin=(70, 30), radius=2, max_depth=45)
    lit = volume["count"].sel(depth=35)
    centre = [float((lit * lit[axis]).sum() / lit.sum()) for axis in "xy"]
    latitude, longitude = from_local(*centre, (70, 30))
    azimuth, _, metres = pyproj.Geod(ellps="WGS84").inv(40, 70, longitude, latitude)
    assert azimuth == pytest.approx(60, abs=0.5)
    assert metres / 1000 == pytest.approx(35 * np.tan(np.arcsin(0.08 * 3.6)), abs=0.1)
    exact = radial_functions(CRUST, [0.08]).waveform.sel(time=slice(3, 6)).max()
    assert volume.amplitude.sel(depth=35).max() == pytest.approx(float(exact), rel=0.02)


@pytest.mark.parametrize("apart", [0.02, 5, 100])
def test_a_line_of_any_length_needs_no_tuning(apart):
    place = apart * (np.repeat(np.arange(10), 2) - 4.5)
    latitude, longitude = from_local(0.8 * place, 0.6 * place, (40, 30))
    thickness = np.where(place < 0, 30, 40) if apart > 1 else np.full(20, 30)
    records = radial_functions(
        [crust(each) for each in thickness],
        np.full(20, 0.06),
        latitude=latitude,
        longitude=longitude,
        back_azimuth=np.tile([143.0, 323.0], 10),
    )
    volume = records.seis.ccp_stack(xseis.layers([], [6.3], [3.6]))
    assert volume.amplitude.size < 2e7
    for end in (0, -1):
        near = np.hypot(volume.x - 0.8 * place[end], volume.y - 0.6 * place[end]) < 12 + apart / 2
        column = volume.amplitude.sel(depth=slice(20, 50)).where(near).mean(["y", "x"])
        assert peak(column, 20, 50, "depth") == pytest.approx(thickness[end], abs=0.2)


def test_the_error_of_a_cell_is_that_of_a_mean():
    levels = np.random.default_rng(0).normal(size=30)
    traces = levels[:, None, None] * np.ones(TIME.size)
    records = dataset(traces, "R", slowness=0.0, back_azimuth=0.0, **SITE)
    cell = records.seis.ccp_stack(MODEL, 5).sel(depth=30, x=0, y=0)
    assert cell["count"] == 30
    assert cell.amplitude == pytest.approx(levels.mean(), rel=1e-4)
    assert cell.amplitude_error == pytest.approx(levels.std(ddof=1) / 30**0.5, rel=1e-4)


def test_a_slowness_divided_twice_is_pointed_out(functions):
    with pytest.warns(xseis.XseisWarning, match="converted twice"):
        functions.assign_coords(slowness=functions.slowness / 111.19).seis.moveout(MODEL)


def test_records_without_a_slowness_are_named(functions):
    partly = functions.assign_coords(slowness=functions.slowness.where(functions.slowness > 0.04))
    with pytest.warns(xseis.XseisWarning, match="1 of 6 records"):
        assert partly.seis.hk_stack(6.3)["count"] == 5
    with pytest.warns(xseis.XseisWarning, match="1 of 6 records"):
        assert partly.seis.moveout(MODEL).status.values.tolist() == [7, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: d.seis.hk_stack(6300), "m/s"),
        (lambda d: d.seis.hk_stack(13), "cannot travel"),
        (lambda d: d.seis.hk_stack({"B": 6.3}), "no value for A"),
        (lambda d: d.seis.hk_stack(6.3, depth=(20e3, 60e3)), "metres"),
        (lambda d: d.seis.hk_stack(6.3, vp_vs=(2, 1.5)), "lowest, highest"),
        (lambda d: d.seis.hk_stack(6.3, weights=(1, 1)), "three"),
        (lambda d: d.sel(time=slice(None, 6)).seis.hk_stack(6.3), "end depth above 33"),
        (lambda d: d.where(d.time < 6.05).seis.hk_stack(6.3), "end depth above 33"),
        (lambda d: d.seis.ccp_stack(MODEL, datum="geoid"), "'sea level', 'ground'"),
        (lambda d: d.seis.moveout(MODEL).seis.hk_stack(6.3), "before moveout"),
        (lambda d: d.seis.moveout(MODEL).seis.moveout(MODEL), "already"),
        (lambda d: d.seis.moveout(MODEL, slowness=6.4), "s/degree"),
        (lambda d: d.assign_coords(slowness=6.4).seis.hk_stack(6.3), "s/degree"),
        (lambda d: d.drop_vars("slowness").seis.moveout(MODEL), "needs slowness"),
        (lambda d: d.assign_coords(component=["Z"]).seis.hk_stack(6.3), "component="),
        (lambda d: d.assign(status=15).seis.ccp_stack(MODEL), "6 ringing"),
        (lambda d: d.assign_coords(latitude=120.0).seis.ccp_stack(MODEL), "swapped"),
        (lambda d: d.assign_coords(elevation=-12345.0).seis.ccp_stack(MODEL), "No ground"),
        (lambda d: d.assign_coords(back_azimuth=-12345).seis.ccp_stack(MODEL), "not in degrees"),
        (lambda d: d.seis.ccp_stack(MODEL, 1e-3), "Widen spacing"),
        (lambda d: d.seis.ccp_stack(MODEL, (1, 2, 3)), "horizontal, vertical"),
        (lambda d: d.seis.ccp_stack(d), "needs layers"),
        (lambda d: d.seis.ccp_stack(MODEL.expand_dims(trial=2)), "1-D model"),
        (lambda d: d.seis.moveout(MODEL).seis.ccp_stack(MODEL, phase="PpPs"), "before moveout"),
    ],
)
def test_refusals(functions, call, message):
    with pytest.raises(xseis.XseisError, match=message):
        call(functions)


def test_products_save_and_load(functions, tmp_path):
    for product in (
        functions.seis.moveout(MODEL),
        functions.seis.hk_stack(6.3),
        functions.seis.ccp_stack(MODEL, 5),
    ):
        xr.testing.assert_identical(xseis.load(product.seis.save(tmp_path / "a.nc")), product)
        assert all({"units", "long_name"} <= set(v.attrs) for v in product.variables.values())


def test_figures(functions):
    flagged = functions.assign(status=("record", [0, 0, 15, 0, 0, 0]))
    ax = flagged.seis.plot()
    assert (len(ax.lines), ax.get_title()) == (5, "R\nnot drawn: 1 ringing")
    ax = flagged.seis.plot(by="slowness", rejected=True)
    assert ax.get_yticklabels()[2].get_text() == "0.056 (ringing)"
    assert len(functions.isel(record=0, drop=True).seis.plot().lines) == 1
    assert functions.isel(record=[0] * 70).seis.plot().collections[0].get_array().shape[0] == 70

    close = functions.assign_coords(latitude=("record", 40.1 + np.arange(6) / 1000))
    ax = close.assign_coords(source="station").seis.plot(by="latitude")
    assert (ax.get_yticklabels()[1].get_text(), ax.get_xlim()) == ("40.101", (-5, 40))

    stacks = functions.assign_coords(station=("record", list("AAABBB"))).seis.hk_stack(6.3)
    assert stacks.sel(station="B").seis.plot().get_title().startswith("B: 35.0 ± ")
    assert stacks.seis.plot().lines[0].get_ydata() == pytest.approx([35, 35], abs=0.3)
    assert "Vp/Vs" in stacks.sel(station="A").seis.plot(variable="vp_vs").get_ylabel()
    plt.close("all")
