"""The damping and the rays that left-out paths choose, and the maps' status."""

import numpy as np
import pytest
import xarray as xr
from surveys import KM, along_straight_paths, curves, pairs, scattered

import xseis
from xseis import inverse
from xseis.core import MapStatus

pytestmark = pytest.mark.filterwarnings("error::xseis.XseisWarning")

ARRAY = pairs(*scattered(16, 80))
DISTANCE = ARRAY["distance"][1]


def waves(latitude, longitude):
    return 3 * (1 + 0.06 * np.sin((latitude - 40) * KM / 12) * np.cos((longitude - 30) * KM / 20))


def basin(latitude, longitude):
    radius = np.hypot(latitude - 40, (longitude - 30) * np.cos(np.radians(40))) * KM
    return 3 - 1.7 / (1 + np.exp((radius - 20) / 3))


def noisy(periods=(5.0,), noise=0.1):
    times = DISTANCE / along_straight_paths(ARRAY, waves)
    times = times + noise * np.random.default_rng(0).normal(size=(len(periods), 120)).clip(-2, 2)
    return curves(ARRAY, (DISTANCE / times).T, periods)


@pytest.mark.parametrize("size", [8, 40])
def test_left_out_data_are_predicted_as_by_solving_without_them(size):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(24, size))
    data = matrix @ rng.normal(size=size) + rng.normal(size=24)
    fit = inverse.robust_fit(matrix, data, inverse.Scales(0.1, 1), None)
    groups = np.arange(24).reshape(4, 6)
    found = inverse.left_out(matrix, data, fit, list(groups))

    def squares(damping, parts):
        left = []
        for out in parts:
            rest, known = np.delete(matrix, out, axis=0), np.delete(data, out)
            model = np.linalg.solve(rest.T @ rest + damping * np.eye(size), rest.T @ known)
            left.append(data[out] - matrix[out] @ model)
        return np.mean(np.square(left))

    for parts, values in ((range(24), found.mean_square), (groups, found.in_groups)):
        np.testing.assert_allclose(values, [squares(d, parts) for d in found.dampings], rtol=1e-4)


def test_paths_given_twice_or_both_ways_count_once():
    once = noisy()
    names = [name for name in once.coords if name.startswith("source")]
    swap = {name: name.replace("source", "receiver") for name in names}
    back = once.rename(swap | {b: a for a, b in swap.items()})
    back["pair"] = (back.source + "-" + back.receiver).values
    expected, found = (
        each.seis.invert_maps()
        for each in (once, xr.concat([once, back.isel(pair=slice(90))], "pair"))
    )
    for name in ("phase_velocity", "phase_velocity_error", "phase_damping", "ray_count"):
        xr.testing.assert_allclose(found[name], expected[name])
    np.testing.assert_allclose(found.phase_residual[120:], expected.phase_residual[:90], atol=1e-9)
    assert (found.phase_weight**2).sum() == pytest.approx(float((expected.phase_weight**2).sum()))


def test_the_damping_is_smooth_and_batches_of_periods_share_a_grid():
    data = noisy([4, 4.4, 4.8, 5.2])
    data = data.where((data.period < 4.6) | ((data.source != "XX.S00") & (data.distance > 25)))
    whole, part = data.seis.invert_maps(), data.isel(period=[2, 3]).seis.invert_maps()
    assert abs(np.log2(whole.phase_damping).diff("period")).max() <= 1
    whole, part = xr.align(whole.isel(period=[2, 3]), part, join="exact")
    assert (abs(part.phase_velocity - whole.phase_velocity) / whole.phase_velocity_error).max() < 1


@pytest.mark.slow
@pytest.mark.parametrize("bent", [True, False])
def test_a_deep_basin_has_no_hole_no_faulty_station_and_the_rays_that_fit(bent):
    array = pairs(*scattered(30, 100, seed=1))
    data = curves(array, along_straight_paths(array, basin))
    if bent:
        nodes = xr.Dataset(
            coords={
                "latitude": np.linspace(39.4, 40.6, 50),
                "longitude": np.linspace(29.2, 30.8, 50),
            }
        )
        truth = basin(nodes.latitude, nodes.longitude).expand_dims(wave=["rayleigh"], period=[5.0])
        data = truth.to_dataset(name="phase_velocity").seis.predict(data)
    maps = data.seis.invert_maps()
    assert maps.phase_bent == bent
    assert maps.phase_residual.std() < 0.1 * maps.phase_start_residual.std()
    middle = maps.phase_velocity.sel(latitude=slice(39.8, 40.2), longitude=slice(29.75, 30.25))
    assert middle.notnull().all()
    assert 0.9 < middle.min() < 1.7
    assert maps.seis.score(data).rms < 0.1 * maps.phase_start_residual.std()  # and meets no gaps


def test_a_map_of_noise_is_no_better_than_the_mean():
    data = curves(
        ARRAY, DISTANCE / (DISTANCE / 3 + np.random.default_rng(0).uniform(-0.3, 0.3, 120))
    )
    with pytest.warns(xseis.XseisWarning, match="no better than the mean curve"):
        maps = data.seis.invert_maps()
    assert maps.status == MapStatus.NO_BETTER_THAN_MEAN
    assert "no better than mean" in maps.seis.plot().get_title()
    assert curves(ARRAY, 3.0).seis.invert_maps().status == MapStatus.OK


def test_a_map_faster_than_rock_is_flagged():
    data = noisy([5, 6])
    data["phase_velocity"] = data.phase_velocity * [1, 1.75]
    with pytest.warns(xseis.XseisWarning, match=r"any rock \(rayleigh phase at 6 s\)"):
        maps = data.seis.invert_maps()
    assert maps.status.values.tolist() == [[MapStatus.OK, MapStatus.IMPLAUSIBLE]]
