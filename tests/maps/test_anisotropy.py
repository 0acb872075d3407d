import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from surveys import KM, along_straight_paths, curves, pairs, scattered

import xseis

ARRAY = pairs(*scattered(45, 70))
COUNT = len(ARRAY["pair"][1])


def azimuth(array=ARRAY):
    north, east = (
        array[f"receiver_{axis}"][1] - array[f"source_{axis}"][1]
        for axis in ("latitude", "longitude")
    )
    middle = np.radians(array["receiver_latitude"][1] - north / 2)
    return np.degrees(np.arctan2(east * np.cos(middle), north))


def anisotropic(share=0.02, axis=60.0, order=2):
    return 1 + share * np.cos(order * np.radians(azimuth() - axis))


def noise(seed, level=0.01):
    return 1 + level * np.random.default_rng(seed).normal(size=COUNT)


def basin(latitude, longitude):
    """A broad trough along the middle of the array, which slows the paths that run north."""
    return 3 - 0.45 * np.exp(-(((longitude - 30) * KM * 0.766 / 18) ** 2)) + 0 * latitude


def share(fit):
    return float((fit.amplitude_2 / fit.isotropic_velocity).squeeze())


@pytest.mark.parametrize("corrected", [False, True])
def test_two_percent_at_60_degrees_with_noise(corrected):
    data = curves(ARRAY, 3 * anisotropic() * noise(0))
    fit = data.seis.anisotropy(maps=data.seis.invert_maps() if corrected else None).squeeze()
    print(f"{share(fit):.2%} at {float(fit.fast_axis_2):.1f}°")
    assert share(fit) == pytest.approx(0.02, abs=0.003)
    assert float(fit.fast_axis_2) == pytest.approx(60, abs=5)
    assert fit.amplitude_4 < 3 * fit.amplitude_4_error
    assert fit.bin_count.sum() == COUNT


def test_a_basin_mimics_anisotropy_until_the_maps_are_removed():
    latitude, longitude = scattered(50, 70)
    array = pairs(latitude, 30 + (longitude - 30) / 2)

    def across(latitude, longitude):
        """A basin across a long array, which the long paths must all pass through."""
        return 3 - 0.7 * np.exp(-(((latitude - 40) * KM / 9) ** 2)) + 0 * longitude

    data = curves(
        array, along_straight_paths(array, across) * np.random.default_rng(1).normal(1, 0.01, 1225)
    )
    false, left = (
        share(data.seis.anisotropy(maps=maps)) for maps in (None, data.seis.invert_maps())
    )
    print(f"false {false:.2%}, corrected {left:.2%}")
    assert false > 0.008
    assert left < false / 3


def test_true_anisotropy_survives_the_removal_of_a_basin():
    data = curves(ARRAY, along_straight_paths(ARRAY, basin) * anisotropic() * noise(2))
    fit = data.seis.anisotropy(maps=data.seis.invert_maps()).squeeze()
    assert share(fit) == pytest.approx(0.02, abs=0.003)
    assert float(fit.fast_axis_2) == pytest.approx(60, abs=5)


@pytest.mark.slow
@pytest.mark.parametrize("strength", [0.05, 0.1])
def test_strong_anisotropy_is_not_lost_to_the_maps(strength):
    data = curves(ARRAY, along_straight_paths(ARRAY, basin) * anisotropic(strength) * noise(3))
    maps = data.seis.invert_maps(spacing=9)
    for chosen in (data, data.isel(pair=data.distance.values > 35)):
        fit = chosen.seis.anisotropy(maps=maps).squeeze()
        assert share(fit) == pytest.approx(strength, abs=0.003)
        assert float(fit.fast_axis_2) == pytest.approx(60, abs=2)
    with pytest.raises(xseis.ProductError, match="one curve"):
        maps.mean(["latitude", "longitude"]).seis.anisotropy()


def test_stated_errors_match_the_scatter():
    velocity = np.column_stack([3 * anisotropic() * noise(seed, 0.03) for seed in range(150)])
    fit = curves(ARRAY, velocity, np.arange(1.0, 151)).seis.anisotropy()
    for name, truth in (("isotropic_velocity", 3), ("amplitude_2", 0.06), ("fast_axis_2", 60)):
        assert 0.75 < ((fit[name] - truth) / fit[f"{name}_error"]).std() < 1.25


@given(
    st.floats(0.002, 0.1),
    st.floats(0, 180),
    st.floats(0.002, 0.1),
    st.floats(0, 90),
    st.sampled_from([5, 10, 20]),
)
def test_exact_terms_are_found_whatever_the_bins(two, axis_2, four, axis_4, width):
    velocity = 3 * (anisotropic(two, axis_2) + anisotropic(four, axis_4, 4) - 1)
    given_azimuth = ARRAY | {
        "azimuth": ("pair", azimuth()),
        "back_azimuth": ("pair", azimuth() + 180),
    }
    fit = curves(given_azimuth, velocity, kind="group").seis.anisotropy(bin_width=width).squeeze()
    np.testing.assert_allclose(
        [fit.isotropic_velocity, fit.amplitude_2, fit.amplitude_4],
        [3, 3 * two, 3 * four],
        rtol=1e-6,
    )
    for order, axis in ((2, axis_2), (4, axis_4)):
        assert np.cos(order * np.radians(float(fit[f"fast_axis_{order}"]) - axis)) > 1 - 1e-9


def test_too_few_azimuths_are_flagged():
    near_north = np.abs((azimuth() + 90) % 180 - 90) < 50
    velocity = np.column_stack(
        [np.full(COUNT, 3.0), np.where(near_north, 3, np.nan), np.full(COUNT, np.nan)]
    )
    fit = curves(ARRAY, velocity, [1, 2, 3]).seis.anisotropy().squeeze()
    assert np.array(fit.status.flag_meanings.split())[fit.status].tolist() == [
        "ok",
        "too_few_azimuths",
        "no_data",
    ]
    assert fit.amplitude_2.isnull().values.tolist() == [False, True, True]
    assert fit.bin_velocity[1].count() == 20


def test_maps_of_other_curves_are_refused():
    data = curves(ARRAY, 3 * noise(0))
    maps = data.seis.invert_maps(spacing=20)
    with pytest.raises(xseis.ProductError, match="other velocities"):
        (data * 1.01).seis.anisotropy(maps=maps)
    with pytest.raises(xseis.ProductError, match="same curves"):
        data.assign_coords(period=[9.0]).seis.anisotropy(maps=maps)
    one = data.isel(wave=0, period=0).seis.anisotropy(maps=maps)
    xr.testing.assert_allclose(
        one.amplitude_2, data.seis.anisotropy(maps=maps).amplitude_2.squeeze()
    )
