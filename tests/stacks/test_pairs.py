import analytic
import numpy as np
import pytest
import surveys
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from stacks.substacks import LAG, RANGE, daily, noisy

import xseis

pytestmark = pytest.mark.filterwarnings("ignore:select_pairs dropped")

# A centre, and stations 11, 22 and 33 km to its north, east and south, across the date line.
CROSS = surveys.curves(
    surveys.pairs(np.array([0, 0.1, 0, -0.3]), np.array([179.9, 179.9, -179.9, 179.9])), 3.0
)


def names(data):
    return [pair[5] + pair[-1] for pair in data.pair.values]


@pytest.mark.parametrize(
    ("conditions", "expected"),
    [
        ({"azimuth": (350, 10)}, "01 03 13"),
        ({"azimuth": (170, 190)}, "01 03 13"),
        ({"azimuth": (-10, 0)}, "01 03 13"),
        ({"azimuth": (10, 170)}, "02 12 23"),
        ({"azimuth": (260, 280)}, "02"),
        ({"azimuth": (0, 360)}, "01 02 03 12 13 23"),
        ({"distance": (20, 34)}, "02 03 12"),
        ({"distance": (35, np.inf)}, "13 23"),
        ({"region": (179, -179, 0, 1)}, "01 02 12"),
        ({"region": (179, 181, 0, 1)}, "01 02 12"),
        ({"region": (-181, 179.9 - 360, -1, 1)}, "01 03 13"),
        ({"region": (-180, 180, -1, 0)}, "02 03 23"),
        ({"azimuth": (350, 10), "distance": (20, 40)}, "03"),
    ],
)
def test_geometry_selects(conditions, expected):
    assert names(CROSS.seis.select_pairs(**conditions)) == expected.split()


@given(start=st.integers(-360, 360), width=st.integers(40, 140))
def test_two_sectors_that_make_a_half_turn_share_out_the_pairs(start, width):
    curves = surveys.curves(surveys.pairs(*surveys.scattered(12, 0.05)), 3.0)
    first, second = (
        set(curves.seis.select_pairs(azimuth=np.mod(sector, 360)).pair.values)
        for sector in ([start, start + width], [start + width, start + 180])
    )
    assert first ^ second == set(curves.pair.values)


def test_each_dropped_pair_is_counted_once_under_its_reason():
    lost = CROSS.assign_coords(source_latitude=CROSS.source_latitude.where(CROSS.distance < 44))
    report = "dropped 4 of 6 pairs: 1 without positions, 2 outside the region, 1 shorter than 20 km"
    with pytest.warns(xseis.XseisWarning, match=report):
        kept = lost.seis.select_pairs(region=(179, 181, 0, 1), distance=(20, 40))
    again = kept.seis.select_pairs(distance=(0, 23))
    assert again.pair_selection == f"{report}; then dropped 1 of 2 pairs: 1 longer than 23 km"
    with pytest.raises(xseis.DataError, match="6 shorter than 100 km"):
        CROSS.seis.select_pairs(distance=(100, 200))


def test_selecting_commutes_with_the_chain():
    stacks = analytic.correlations(analytic.CRUST, [30, 50, 70], (0.05, 1.5), max_lag=80)
    grid = stacks.seis.ftan([3, 4], velocity_range=(1, 5), alpha=30)
    early = stacks.seis.select_pairs(distance=(50, 70))
    xr.testing.assert_allclose(
        early.seis.ftan([3, 4], velocity_range=(1, 5), alpha=30),
        grid.seis.select_pairs(distance=(50, 70)),
    )
    with pytest.raises(xseis.ParameterError, match="before ftan"):
        grid.seis.select_pairs(min_snr=5)


@pytest.mark.parametrize("cut", [{"min_snr": 8}, {"min_rms_snr": 2}])
def test_a_pair_is_cut_by_the_snr_of_its_best_component(cut):
    signal = np.array([[1, 1], [0, 1], [0, 0], [1, 1]])[..., None]
    data = noisy(distance=[30, 40, 50, 300], signal=signal, components=("ZZ", "TT"))
    kept = data.seis.select_pairs(velocity_range=RANGE, **cut)
    xr.testing.assert_equal(kept, data.isel(pair=[0, 1]))
    assert "1 without a measurable SNR, 1 with" in kept.pair_selection
    assert data.sel(component="ZZ").seis.select_pairs(**cut).pair.size == 1


@pytest.mark.parametrize(
    "conditions",
    [
        {"region": (0, 1, 5, 4)},
        {"region": (0, 1)},
        {"region": "north"},
        {"distance": 20},
        {"distance": (30, 20)},
        {"azimuth": (10, 10)},
        {"azimuth": (np.nan, 10)},
        {"min_snr": -1},
        {"velocity_range": RANGE},
    ],
)
def test_a_bad_condition_is_named(conditions):
    with pytest.raises(xseis.ParameterError, match=next(iter(conditions))):
        CROSS.seis.select_pairs(**conditions)


def test_selection_needs_pairs_and_their_geometry():
    with pytest.raises(xseis.ProductError, match="one curve"):
        CROSS.seis.average().seis.select_pairs(distance=(0, 1))
    with pytest.raises(xseis.ProductError, match="needs azimuth"):
        noisy().seis.select_pairs(azimuth=(0, 90))


def test_a_bin_is_the_mean_of_its_pairs_whatever_their_gains():
    spikes = np.eye(4, LAG.size)
    values = np.stack([spikes, -0.25 * spikes], axis=1) * np.array([1, 1e6, 1, 1])[:, None, None]
    values[3, 1] = np.nan
    data = daily(values[None], [0.3, 0.39, 0.5, 0.55], components=("ZZ", "ZT"))
    section = data.seis.bin_by_distance(0.1)
    assert_allclose(section.distance, [0.35, 0.45, 0.55])
    assert section.pair_count.values.tolist() == [[2, 2], [0, 0], [2, 1]]
    assert_allclose(section.amplitude[0, :, :3], [[0.5, 0.5, 0], [-0.125, -0.125, 0]])
    assert section.amplitude[1].isnull().all()
    assert_allclose(section.amplitude[2, :, 2:4], [[0.5, 0.5], [-0.25, 0]])


@given(distance=st.lists(st.floats(0, 2000), min_size=1, max_size=60))
def test_default_bins_hold_every_pair_once(distance):
    data = daily(np.ones((1, len(distance), 1, 3)), distance, lag=[-1, 0, 1])
    section = data.seis.bin_by_distance()
    assert section.pair_count.sum() == len(distance)
    assert section.distance.size <= 81
    ends = section.distance[[0, -1]] - [min(distance), max(distance)]
    assert (abs(ends) <= 0.5001 * section.bin_width).all()


def test_binning_refuses_what_would_mislead():
    with pytest.raises(xseis.ProductError, match="rotate"):
        noisy(components=("ZZ", "NN")).seis.bin_by_distance()
    with pytest.raises(xseis.ParameterError, match="Widen"):
        noisy().seis.bin_by_distance(1e-6)
    with pytest.raises(xseis.DataError, match="impossible"):
        noisy(distance=[-5, 20]).seis.bin_by_distance()
    with pytest.warns(xseis.XseisWarning, match="1 of 2 pairs have no distance"):
        assert noisy(distance=[np.nan, 20]).seis.bin_by_distance().pair_count.sum() == 1
