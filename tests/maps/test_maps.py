import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from surveys import KM, along_straight_paths, curves, pairs, scattered

import xseis

ARRAY = pairs(*scattered(30, 80))
PAPER = {"smoothing": 0, "robust": False}


def blobs(latitude, longitude):
    return 3 * (1 + 0.04 * np.sin((latitude - 40) * KM / 10) * np.cos((longitude - 30) * KM / 16))


def inner(maps, name="phase_velocity"):
    return maps[name].where(maps.ray_count >= 30).squeeze()


def likeness(maps, truth=blobs):
    return float(xr.corr(inner(maps), truth(maps.latitude, maps.longitude)))


@given(
    st.floats(0.15, 4.5),
    st.sampled_from([0.2, 50, 1500]),
    st.floats(-70, 70),
    st.sampled_from([-179.95, 0, 30, 179.99, 300]),
    st.sampled_from(["phase", "group"]),
)
def test_uniform_data_give_a_uniform_map(velocity, size, latitude, longitude, kind):
    latitudes, longitudes = scattered(8, size, latitude, longitude)
    data = curves(pairs(latitudes, (longitudes + 180) % 360 - 180), velocity, kind=kind)
    maps = data.seis.invert_maps()
    assert maps.ray_count.size < 150
    np.testing.assert_array_equal(maps[f"{kind}_velocity"].notnull(), maps.ray_count > 0)
    assert abs(maps[f"{kind}_velocity"] / velocity - 1).max() < 1e-3


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"solver": "subspace"},
        {"smoothing": 0},
        {"spacing": (6, 9)},
        {"spacing": 1.5, "iterations": 1},
    ],
    ids=str,
)
def test_noisy_times_recover_the_pattern(options):
    noise = 1 + 0.005 * np.random.default_rng(0).normal(size=435)
    maps = curves(ARRAY, along_straight_paths(ARRAY, blobs) * noise).seis.invert_maps(**options)
    assert likeness(maps) > 0.9
    assert maps.phase_residual.std() < 0.5 * maps.phase_start_residual.std()
    errors = (inner(maps) - blobs(maps.latitude, maps.longitude)) / inner(
        maps, "phase_velocity_error"
    )
    assert 0.3 < errors.std() < 2


def test_rays_bend_in_a_strong_gradient():
    def velocity(latitude):
        return 2.5 + 0.035 * (latitude - 40) * KM

    ends = velocity(ARRAY["source_latitude"][1]) * velocity(ARRAY["receiver_latitude"][1])
    distance = ARRAY["distance"][1]
    exact = np.arccosh(1 + (0.035 * distance) ** 2 / (2 * ends)) / 0.035
    maps = curves(ARRAY, distance / exact).seis.invert_maps()
    assert abs(inner(maps) / velocity(maps.latitude) - 1).max() < 0.01
    straight = along_straight_paths(ARRAY, lambda latitude, _: velocity(latitude))
    assert np.max(distance / exact / straight) > 1.05


def test_the_map_minimises_equation_2():
    data = curves(ARRAY, along_straight_paths(ARRAY, blobs))
    lsqr, subspace = (
        data.seis.invert_maps(10, 40, solver=name, **PAPER) for name in ("lsqr", "subspace")
    )
    xr.testing.assert_allclose(lsqr.phase_velocity, subspace.phase_velocity, rtol=2e-3)

    # The same least squares, with straight rays and SciPy's interpolation for the derivatives.
    from scipy.interpolate import RegularGridInterpolator

    axes, mean = (lsqr.latitude.values, lsqr.longitude.values), float(data.phase_velocity.mean())
    shape, distance = lsqr.ray_count.shape[2:], ARRAY["distance"][1]

    def times(anomaly):
        field = RegularGridInterpolator(axes, mean + anomaly.reshape(shape))
        return distance / along_straight_paths(ARRAY, lambda *point: field(point))

    units = np.eye(np.prod(shape))
    matrix = np.transpose([times(1e-4 * unit) - distance / mean for unit in units]) / 1e-4
    residual = distance / data.phase_velocity.values.ravel() - distance / mean
    expected = mean + np.linalg.solve(matrix.T @ matrix + 40 * units, matrix.T @ residual)
    assert abs(lsqr.phase_velocity - expected.reshape(shape)).max() < 0.015
    assert np.ptp(expected) > 10 * 0.015


def test_more_damping_flattens_and_more_noise_asks_for_it():
    clean = along_straight_paths(ARRAY, blobs)
    spreads = [
        inner(curves(ARRAY, clean).seis.invert_maps(damping=each)).std() for each in (1, 1e4, 1e9)
    ]
    assert spreads[0] > spreads[1] > 100 * spreads[2]
    noise = np.random.default_rng(0).normal(size=435)
    chosen = [
        curves(ARRAY, clean * (1 + level * noise)).seis.invert_maps().phase_damping
        for level in (0.003, 0.03)
    ]
    assert chosen[1] > 10 * chosen[0]


def test_cycle_skips_fade():
    velocity = along_straight_paths(ARRAY, blobs)
    velocity[::12] *= 1.25
    data = curves(ARRAY, velocity)
    assert likeness(data.seis.invert_maps()) > 0.97
    assert likeness(data.seis.invert_maps(robust=False)) < 0.9


def test_paths_count_as_their_errors_say():
    error = np.where(np.arange(435) % 4, 0.15, 0.003)
    data = curves(
        ARRAY,
        along_straight_paths(ARRAY, blobs) + error * np.random.default_rng(0).normal(size=435),
    )
    stated = data.assign(phase_velocity_error=0 * data.phase_velocity + error[:, None, None])
    assert likeness(stated.seis.invert_maps()) > max(0.93, likeness(data.seis.invert_maps()))


def test_a_few_rough_paths_do_not_claim_a_precise_map():
    velocity = np.full(435, np.nan)
    velocity[::60] = np.random.default_rng(1).normal(2.5, 0.3, 8)
    maps = curves(ARRAY, velocity).seis.invert_maps()
    assert maps.phase_velocity_error.median() > 0.1


@pytest.mark.parametrize("shift", [149.9, 210, 330, -30])
def test_longitude_and_the_order_of_pairs_change_nothing(shift):
    data = curves(ARRAY, along_straight_paths(ARRAY, blobs))
    moved = data.assign_coords(
        {
            name: (data[name] + shift + 180) % 360 - 180 * (shift < 300)
            for name in ("source_longitude", "receiver_longitude")
        }
    )
    moved = moved.isel(pair=slice(None, None, -1))
    np.testing.assert_allclose(
        moved.seis.invert_maps().phase_velocity, data.seis.invert_maps().phase_velocity, rtol=1e-4
    )


def test_two_stations_on_one_spot_and_a_line_of_stations():
    latitude = np.r_[np.linspace(40, 41, 8), 41]
    maps = curves(pairs(latitude, np.full(9, 30.0)), 3.0).seis.invert_maps()
    assert maps.ray_count.size < 40
    assert abs(maps.phase_velocity - 3).max() < 1e-3
    assert maps.phase_residual.isnull().sum() == 1


def test_a_region_sets_the_grid_and_names_outsiders():
    data = curves(ARRAY, 3.0)
    maps = data.seis.invert_maps(region=(29, 31, 39.5, 41))
    assert maps.longitude[0] <= 29
    assert maps.latitude[-1] >= 41
    with pytest.raises(xseis.ParameterError, match=r"Outside the region .*XX\.S\d\d"):
        data.seis.invert_maps(region=(29.8, 31, 39.5, 41))


def test_a_period_without_paths_is_nan_and_named():
    data = curves(ARRAY, [[3, np.nan]] * 435, [5, 9])
    with pytest.warns(xseis.XseisWarning, match="rayleigh at 9 s"):
        maps = data.seis.invert_maps()
    assert maps.phase_velocity.notnull().any(["latitude", "longitude"]).values.tolist() == [
        [True, False]
    ]


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda data: data * 1000, {}, "m/s"),
        (lambda data: data * np.nan, {}, "needs 3 paths"),
        (lambda data: data.mean("pair"), {}, "one curve"),
        (lambda data: data.drop_vars("source_latitude"), {}, "needs source_latitude"),
        (
            lambda data: data.assign_coords(source_latitude=data.source_latitude * np.nan),
            {},
            "positions",
        ),
        (lambda data: data.assign_coords(source_latitude=data.source_latitude + 80), {}, "swapped"),
        (lambda data: data, {"spacing": 0.01}, "nodes"),
        (lambda data: data, {"spacing": 7000}, "in km"),
        (lambda data: data, {"damping": -1}, "damping"),
        (lambda data: data, {"solver": "lsq"}, "Did you mean 'lsqr'"),
    ],
)
def test_bad_input_is_explained(spoil, options, message):
    with pytest.raises(xseis.XseisError, match=message):
        spoil(curves(ARRAY, 3.0)).seis.invert_maps(**options)
