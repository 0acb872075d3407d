"""The new products obey the laws of all products, and their figures show their numbers."""

import io
import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from stacks.substacks import RANGE, noisy

import xseis
from xseis.core import CORRELATIONS, identify

NINE = [a + b for a in "ZRT" for b in "ZRT"]
DATA = noisy(days=4, components=NINE, count=[24] * 4).isel(lag=slice(300, -300, 2))
VERBS = {
    "stack_quality": {"velocity_range": RANGE},
    "convergence": {"velocity_range": RANGE},
    "bin_by_distance": {"width": 20},
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def made(verb, data=DATA):
    return getattr(data.seis, verb)(**VERBS[verb])


@pytest.mark.parametrize("verb", VERBS)
def test_input_is_kept_and_the_result_is_labelled_and_saved(verb, tmp_path):
    before = DATA.copy(deep=True)
    product = made(verb)
    xr.testing.assert_identical(DATA, before)
    assert identify(product).made_by == f".seis.{verb}"
    assert json.loads(product.history)[-1]["verb"] == verb
    for name in set(product.variables) - {"window"}:
        assert {"units", "long_name"} <= set(product[name].attrs)
    xr.testing.assert_identical(xseis.load(product.seis.save(tmp_path / "saved.nc")), product)
    xr.testing.assert_allclose(made(verb, DATA.transpose(*list(DATA.dims)[::-1])), product)


@pytest.mark.parametrize("verb", ["stack_quality", "convergence"])
def test_selecting_before_equals_selecting_after(verb):
    product = made(verb)
    for selection in ({"pair": 1}, {"component": 0}, {"pair": [2, 0], "component": [8]}):
        xr.testing.assert_allclose(made(verb, DATA.isel(selection)), product.isel(selection))
    masked = made(verb, DATA.where(DATA.distance > 40)).isel(pair=[1, 2])
    with pytest.warns(xseis.XseisWarning, match="1 shorter"):
        xr.testing.assert_allclose(masked, product.seis.select_pairs(distance=(40, 99)))


def test_correlations_stay_correlations_with_an_snr_attached_or_one_pair_selected():
    assert identify(DATA.assign(snr=made("stack_quality").snr)) is CORRELATIONS
    assert identify(DATA.isel(pair=0)) is CORRELATIONS


@pytest.mark.parametrize(
    ("verb", "variable"),
    [
        ("stack_quality", "snr"),
        ("stack_quality", "coherence"),
        ("convergence", "similarity"),
        ("convergence", "correlation"),
        ("bin_by_distance", None),
    ],
)
def test_every_selection_has_a_labelled_figure(verb, variable):
    product = made(verb).isel(component=[0, 1])
    for selection in [{}, *({dim: -1} for dim in product.dims if dim != "lag")]:
        ax = product.isel(selection).seis.plot(**({"variable": variable} if variable else {}))
        assert ax.has_data()
        assert "(" in ax.get_xlabel()
        assert ax.get_ylabel()
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)


def test_the_figures_of_quality_show_their_numbers():
    quality, growth = made("stack_quality"), made("convergence")
    zz, _, tt = quality.seis.plot().lines
    assert_allclose(tt.get_xydata().T, [quality.distance, quality.snr.sel(component="TT")])
    assert zz.get_label().startswith("ZZ")
    ax = growth.sel(component="RR").seis.plot()
    assert ax.get_xlabel() == "Stacking time (days)"
    median = growth.snr.sel(component="RR").median("pair")
    assert_allclose(ax.lines[-1].get_xydata().T, [[1, 2, 4], median])
    with pytest.raises(xseis.ParameterError, match="one of 'snr', 'rms_snr';"):
        made("stack_quality", DATA.seis.stack()).seis.plot(variable="coherence")


def test_nine_sections_share_one_axes_and_one_scale():
    section = made("bin_by_distance")
    figure, ax = plt.subplots()
    section.dropna("distance").seis.plot(ax)
    assert figure.axes == [ax]
    assert ax.get_ylim() == (20, 100)
    drawn = np.stack([mesh.get_array().filled(np.nan) for mesh in ax.collections], axis=1)
    assert_allclose(drawn, section.amplitude / abs(section.amplitude).max(["component", "lag"]))
    starts = [mesh.get_coordinates()[0, 0, 0] for mesh in ax.collections]
    assert (np.diff(starts) >= np.ptp(section.lag.values)).all()


def test_the_figure_of_many_correlations_is_their_section_even_if_one_has_no_distance():
    many = noisy(days=1, distance=[*np.linspace(10, 90, 50), np.nan])
    ax = many.seis.plot()
    assert ax.get_ylabel() == "Distance (km)"
    amplitude = many.isel(pair=slice(50)).seis.bin_by_distance().amplitude.squeeze()
    assert_allclose(ax.collections[0].get_array(), amplitude / abs(amplitude).max("lag"))
