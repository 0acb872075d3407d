import numpy as np
import pytest
import xarray as xr
from surveys import KM, along_straight_paths, curves, pairs, scattered

import xseis

ARRAY = pairs(*scattered(25, 80))


@pytest.fixture(scope="module")
def data():
    clean = along_straight_paths(
        ARRAY, lambda latitude, _: 3 + 0.2 * np.sin((latitude - 40) * KM / 9)
    )
    return curves(ARRAY, clean * (1 + 0.005 * np.random.default_rng(0).normal(size=len(clean))))


@pytest.fixture(scope="module")
def maps(data):
    return data.seis.invert_maps(spacing=10)


def test_resolution_is_the_share_of_a_nodes_own_anomaly_that_comes_back():
    from scipy.interpolate import RegularGridInterpolator

    settings = {"spacing": 12, "damping": 30, "robust": False}
    flat = curves(ARRAY, 3.0).seis.invert_maps(**settings).squeeze()
    bump = np.full(flat.ray_count.shape, 3.0)
    bump[4, 4] += 0.01
    field = RegularGridInterpolator((flat.latitude.values, flat.longitude.values), bump)
    found = curves(
        ARRAY, along_straight_paths(ARRAY, lambda *point: field(point))
    ).seis.invert_maps(**settings)
    back = (float(found.phase_velocity[0, 0, 4, 4]) - 3) / 0.01
    assert 0.1 < back < 0.9
    assert float(flat.phase_resolution[4, 4]) == pytest.approx(back, abs=0.03)


def test_the_trade_off_is_monotonic_and_passes_through_the_maps(maps):
    curve = maps.seis.trade_off().squeeze()
    assert (curve.rms_residual.diff("damping") > 0).all()
    assert (curve.model_variance.diff("damping") < 0).all()
    own = curve.sel(damping=float(maps.phase_damping.squeeze()), method="nearest")
    variance = float(((maps.phase_velocity - maps.phase_start_velocity) ** 2).mean())
    assert float(own.model_variance) == pytest.approx(variance, rel=0.05)


def test_large_squares_come_back_better_than_small_ones(maps):
    large, small = (maps.seis.checkerboard(size).squeeze() for size in (30, 10.5))
    assert large.recovery > 0.85
    assert small.recovery < large.recovery - 0.1
    assert large.phase_damping == maps.phase_damping.squeeze()
    assert "simulated" in large.attrs["source"]
    assert maps.seis.checkerboard(30, noise=2).recovery < large.recovery
    np.testing.assert_allclose(
        abs(large.true_phase_velocity / maps.phase_start_velocity - 1).max(), 0.05, rtol=0.3
    )
    xr.testing.assert_identical(maps.seis.checkerboard(30).squeeze(), large)


def test_a_spike_comes_back_where_it_was_put(maps):
    node = maps.isel(latitude=5, longitude=4)
    test = maps.seis.spike(float(node.latitude), float(node.longitude), noise=0).squeeze()
    assert {dim: int(index) for dim, index in test.phase_velocity.argmin(...).items()} == {
        "latitude": 5,
        "longitude": 4,
    }
    assert float(test.phase_velocity.min() / maps.phase_start_velocity.item()) == pytest.approx(
        0.9, abs=0.03
    )


def test_saved_and_selected_maps_can_be_tested(maps, tmp_path):
    one = xseis.load(maps.seis.save(tmp_path / "maps.nc")).isel(wave=0, period=0)
    assert one.seis.checkerboard().recovery == maps.seis.checkerboard().recovery.squeeze()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda maps: maps.isel(latitude=slice(3)).seis.checkerboard(), "whole grid"),
        (lambda maps: maps[["phase_velocity"]].seis.trade_off(), "with their paths"),
        (lambda maps: maps.seis.trade_off(kind="group"), "group maps"),
        (lambda maps: maps.seis.checkerboard(amplitude=5), "0.05 for 5%"),
        (lambda maps: maps.seis.checkerboard(0.1), "cannot show"),
        (lambda maps: maps.seis.spike(30, 40), "outside the maps"),
    ],
)
def test_bad_input_is_explained(maps, call, message):
    with pytest.raises(xseis.XseisError, match=message):
        call(maps)


def test_residuals_are_drawn_before_and_after(maps):
    legend = maps.seis.plot(variable="phase_residual").get_legend()
    before, after = (float(text.get_text().split()[1]) for text in legend.texts)
    assert before == pytest.approx(float(np.sqrt((maps.phase_start_residual**2).mean())), rel=0.05)
    assert after < before / 3
