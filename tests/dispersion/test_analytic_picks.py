import analytic
import numpy as np
import pytest
import surveys
import xarray as xr
from analytic import BASIN, CRUST, true_velocities
from hypothesis import given, settings
from hypothesis import strategies as st

import xseis
from xseis.core import DispersionStatus as Status

PERIODS = np.arange(1.5, 10.5, 0.5)


def pick(correlations, periods=PERIODS, **options):
    return correlations.seis.ftan(periods).seis.pick_dispersion(**options)


@pytest.fixture(scope="module")
def basin():
    return analytic.correlations(BASIN, np.geomspace(8, 100, 20), (0.05, 1.5), max_lag=150)


@pytest.mark.parametrize("components", [None, "ZZ", "RR"])
@pytest.mark.parametrize(
    ("stack", "periods", "distances"),
    [
        (CRUST, np.geomspace(1.5, 30, 20), np.geomspace(15, 400, 20)),
        (BASIN, PERIODS, np.geomspace(8, 100, 20)),
        (BASIN, PERIODS, np.array([70.0])),
    ],
    ids=["crust", "basin", "one pair"],
)
def test_exact_correlations_give_their_curves_without_a_reference(
    stack, periods, distances, components
):
    grid = analytic.correlations(stack, distances).seis.ftan(periods, components=components)
    curves = grid.seis.pick_dispersion()
    for wave in curves.wave.values:
        found, (phase, group) = curves.sel(wave=wave), true_velocities(stack, wave, periods)
        wavelengths = distances[:, None] / (phase * periods)
        assert np.mean(found.status.values[wavelengths > 2.01] == Status.OK) > 0.98
        assert np.all(found.status.values[wavelengths < 1.99] == Status.TOO_CLOSE)
        assert abs(found.phase_velocity / phase - 1).max() < 0.003
        assert abs(found.group_velocity / group - 1).max() < 0.02
        np.testing.assert_array_equal(found.phase_velocity.isnull(), found.status > 0)
        np.testing.assert_array_equal(found.group_velocity.isnull(), found.group_status > 0)


def test_energy_peaks_at_the_group_velocity():
    grid = analytic.correlations(CRUST, [250]).seis.ftan([4, 8, 16]).isel(pair=0)
    for wave in ("rayleigh", "love"):
        peaks = grid.energy.sel(wave=wave).idxmax("velocity")
        np.testing.assert_allclose(peaks, true_velocities(CRUST, wave, [4, 8, 16])[1], rtol=0.015)


@pytest.mark.slow
def test_stated_errors_match_the_scatter():
    noisy = analytic.correlations(
        CRUST, np.geomspace(30, 100, 120), (0.05, 1.5), max_lag=150, noise=0.1
    )
    curves = pick(noisy).sel(wave="love")
    for name, truth in zip(
        ("phase_velocity", "group_velocity"), true_velocities(CRUST, "love", PERIODS), strict=True
    ):
        assert 0.7 < ((curves[name] - truth) / curves[f"{name}_error"]).std() < 1.4


def test_a_steep_spectrum_does_not_shift_the_periods():
    flat = analytic.correlations(CRUST, [120, 200])
    frequency = np.fft.rfftfreq(flat.sizes["lag"], 0.2)
    peaked = np.fft.rfft(flat.correlation) / (1 + (frequency / 0.1) ** 4)
    steep = flat.assign(
        correlation=flat.correlation.copy(data=np.fft.irfft(peaked, flat.sizes["lag"]))
    )
    found = pick(steep, PERIODS[3:]).sel(wave="rayleigh")
    phase, group = true_velocities(CRUST, "rayleigh", PERIODS[3:])
    np.testing.assert_allclose(found.phase_velocity, [phase] * 2, rtol=0.003)
    np.testing.assert_allclose(found.group_velocity, [group] * 2, rtol=0.02)


@pytest.mark.parametrize("reference", ["layers", "curve", "profile"])
def test_a_reference_settles_what_one_narrow_band_leaves_ambiguous(reference):
    periods = [2.0, 2.5, 3.0]
    grid = analytic.correlations(CRUST, [75], band=(0.3, 0.6)).seis.ftan(periods, components="ZZ")
    alone = grid.seis.pick_dispersion()
    assert (alone.status == Status.AMBIGUOUS_BRANCH).all()
    assert alone.phase_velocity.isnull().all()
    assert alone.group_velocity.notnull().all()

    near = xseis.layers(*CRUST * np.array([[1], [1.01], [1.01], [1]]))
    references = {
        "layers": near,
        "curve": near.seis.predict_dispersion(np.arange(1, 8)),
        "profile": xseis.profile([0, 2, 2, 10, 10], *CRUST[1:, [0, 0, 1, 1, 2]]),
    }
    found = grid.seis.pick_dispersion(references[reference]).phase_velocity.squeeze()
    np.testing.assert_allclose(found, true_velocities(CRUST, "rayleigh", periods)[0], rtol=0.003)


def test_a_number_as_reference_chooses_the_nearest_branch():
    gentle = np.array([[5, 0], [5.2, 5.5], [3.0, 3.2], [2.6, 2.7]])
    grid = analytic.correlations(gentle, [60], band=(0.3, 0.6)).seis.ftan([2.5], components="TT")
    true = true_velocities(gentle, "love", [2.5])[0][0]
    assert grid.seis.pick_dispersion(3.1).phase_velocity.item() == pytest.approx(true, rel=0.003)


def test_short_pairs_settle_the_branch_of_long_ones():
    distances = np.geomspace(12, 150, 15)
    periods = [2.0, 2.5, 3.0]
    found = pick(analytic.correlations(CRUST, distances, band=(0.3, 0.6)), periods).sel(wave="love")
    far = found.phase_velocity.isel(pair=slice(5, None))
    np.testing.assert_allclose(far, [true_velocities(CRUST, "love", periods)[0]] * 10, rtol=0.003)


@pytest.mark.parametrize("stations", [3, 12])
def test_strong_dispersion_in_a_narrow_band_is_never_put_on_the_wrong_branch(stations):
    coordinates = surveys.pairs(*surveys.scattered(stations, 25))
    exact = analytic.correlations(
        BASIN, coordinates["distance"][1], (0.5, 1.5), 0.1, 80, noise=0.02
    )
    periods = np.arange(0.9, 1.9, 0.2)
    found = pick(exact.assign_coords(coordinates), periods).sel(wave="rayleigh").phase_velocity
    assert not (abs(found / true_velocities(BASIN, "rayleigh", periods)[0] - 1) > 0.02).any()
    assert stations == 3 or found.notnull().mean() > 0.8


@pytest.mark.slow
def test_masks_of_lags_and_of_a_grid_are_honoured(basin):
    whole = pick(basin).phase_velocity
    xr.testing.assert_allclose(pick(basin.where(basin.lag >= 0)).phase_velocity, whole, rtol=1e-4)
    grid = basin.seis.ftan(PERIODS)
    masked = grid.where(grid.wave == "love")
    assert masked.nbytes == grid.nbytes
    curves = masked.seis.pick_dispersion()
    assert (curves.status.sel(wave="rayleigh") == Status.NO_DATA).all()
    xr.testing.assert_allclose(curves.phase_velocity[:, 1], whole[:, 1])


def test_a_200_m_array_needs_no_tuning():
    soil = BASIN * np.array([[0.004], [0.15], [0.15], [1]])
    stretch = 0.004 / 0.15
    distances = np.geomspace(0.03, 0.2, 12)
    exact = analytic.correlations(BASIN, distances / 0.004, (0.05, 1.5), max_lag=150)
    small = exact.assign_coords(lag=exact.lag * stretch, distance=("pair", distances))
    found = pick(small, stretch * PERIODS[:10]).sel(wave="love").phase_velocity.mean("pair")
    truth = xseis.layers(*soil).seis.predict_dispersion(stretch * PERIODS[:10], "love")
    np.testing.assert_allclose(found, truth.phase_velocity[0], rtol=0.003)


def test_maps_of_the_first_picks_keep_every_pair_on_its_branch():
    coordinates = surveys.pairs(*surveys.scattered(12, 90))
    noisy = analytic.correlations(
        CRUST, coordinates["distance"][1], (0.05, 1.5), max_lag=100, noise=0.1
    )
    found = pick(noisy.assign_coords(coordinates)).sel(wave="rayleigh")
    assert (found.status != Status.AMBIGUOUS_BRANCH).all()
    assert (
        abs(found.phase_velocity / true_velocities(CRUST, "rayleigh", PERIODS)[0] - 1).max() < 0.02
    )


def test_noise_and_missing_pairs_are_flagged(basin):
    spoiled = basin.copy(deep=True)
    spoiled.correlation[-1] = np.nan
    spoiled.correlation[-2] = 0
    spoiled.correlation[-12:-2] = np.random.default_rng(0).normal(size=(10, 3, basin.sizes["lag"]))
    curves = pick(spoiled)
    assert (curves.status[-2:] == Status.NO_DATA).all()
    assert curves.phase_velocity[-12:].notnull().mean() < 0.01
    assert (curves.status[-12:-2, :, :4] == Status.LOW_SNR).mean() > 0.8
    assert curves.phase_velocity[:8, 1, 0].notnull().all()


@pytest.mark.slow
def test_one_side_of_the_lags_will_do(basin):
    both = pick(basin).phase_velocity
    for side in (slice(0, None), slice(None, 0), slice(-20, None)):
        xr.testing.assert_allclose(pick(basin.sel(lag=side)).phase_velocity, both, rtol=1e-4)


def test_lags_that_straddle_zero_are_moved_onto_it():
    fine = analytic.correlations(CRUST, [90], step=0.1, max_lag=100)
    even, odd = (pick(fine.isel(lag=slice(start, None, 2))) for start in (0, 1))
    xr.testing.assert_allclose(odd.phase_velocity, even.phase_velocity, rtol=2e-4)


@pytest.mark.slow
@settings(max_examples=5)
@given(st.permutations(range(6)), st.floats(-25, 25))
def test_order_and_gain_of_the_pairs_change_nothing(order, exponent):
    plain = analytic.correlations(
        CRUST, np.geomspace(20, 90, 6), (0.05, 1.5), max_lag=80, noise=0.05
    )
    changed = plain.isel(pair=order) * 10 ** (
        exponent * xr.DataArray(np.linspace(0, 1, 6), dims="pair")
    )
    names = ["phase_velocity", "group_velocity"]
    xr.testing.assert_allclose(pick(changed).sortby("pair")[names], pick(plain)[names], rtol=1e-4)


def test_selections_of_a_grid_can_be_picked(basin):
    grid = basin.seis.ftan(PERIODS)
    one = grid.isel(pair=-3).sel(wave="love", period=5.0).seis.pick_dispersion()
    assert one.phase_velocity.dims == ()
    assert one.phase_velocity == pytest.approx(
        true_velocities(BASIN, "love", [5.0])[0][0], rel=0.003
    )


@pytest.mark.parametrize("periods", [[0.1, 2], [5, 500]])
def test_periods_beyond_the_traces_are_refused_with_the_usable_range(basin, periods):
    with pytest.raises(xseis.ParameterError, match=r"usable range .* 0\.44 to 150 s"):
        basin.seis.ftan(periods)


def test_periods_that_no_pair_resolves_are_refused_with_the_usable_range(basin):
    with pytest.raises(
        xseis.ParameterError, match=r"wavelengths long.*usable range is .* to about [12]\d"
    ):
        pick(basin, [30, 40])


def test_unrotated_horizontals_are_pointed_out(basin):
    with pytest.warns(xseis.XseisWarning, match="rotate"):
        grid = basin.assign_coords(component=["ZZ", "NN", "EE"]).seis.ftan(PERIODS)
    assert grid.wave.values.tolist() == ["rayleigh"]
    with pytest.raises(xseis.ProductError, match="rotate"):
        basin.assign_coords(component=["ZN", "NN", "EE"]).seis.ftan(PERIODS)


def test_the_average_counts_and_spreads():
    coordinates = surveys.pairs(*surveys.scattered(3, 50))
    curves = surveys.curves(
        coordinates, [[2, 3, np.nan], [3, np.nan, np.nan], [4, np.nan, np.nan]], [1, 2, 3]
    )
    mean = curves.seis.average().squeeze()
    np.testing.assert_allclose(mean.phase_velocity, [3, 3, np.nan])
    np.testing.assert_allclose(mean.phase_velocity_spread, [1, np.nan, np.nan])
    np.testing.assert_allclose(mean.phase_velocity_error[0], 3**-0.5)
    assert mean.phase_count.values.tolist() == [3, 1, 0]
    assert curves.seis.average(min_paths=2).status.values.tolist() == [[0, 1, 1]]
