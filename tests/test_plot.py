import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from products import NAMES, examples

import xseis


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("name", NAMES)
def test_every_product_and_selection_has_a_labelled_figure(name):
    product = examples()[name]
    middle = {
        dim: size // 2
        for dim, size in product.sizes.items()
        if dim not in ("time", "lag", "velocity", "layer", "damping")
    }
    selections = [{}, *({dim: index} for dim, index in middle.items())]
    selections.append(
        {dim: index for dim, index in middle.items() if dim not in ("period", "depth")}
    )
    for selection in selections:
        ax = product.isel(selection).seis.plot()
        assert ax.has_data()
        assert "(" in ax.get_xlabel() + ax.get_ylabel()
        ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
        plt.close(ax.figure)


def test_a_map_shows_its_nodes_in_true_aspect_with_slow_as_warm():
    one = examples()["maps"].sel(wave="love", period=3)
    _, given = plt.subplots()
    ax = one.seis.plot(given, limits=(2, 4))
    assert ax is given
    assert ax.get_title() == "Love, 3 s"
    assert ax.get_aspect() == pytest.approx(1 / np.cos(np.radians(40)), rel=0.01)
    np.testing.assert_allclose(ax.get_ylim(), one.latitude[[0, -1]], atol=0.01)
    mesh, stations = ax.collections
    assert mesh.get_array().mean() == pytest.approx(float(one.phase_velocity.mean()), rel=1e-3)
    red, _, blue, _ = mesh.to_rgba(2)
    assert red > blue
    assert len(stations.get_offsets()) == 6


def test_an_outage_shows_as_no_data():
    ax = examples()["windows"].isel(window=[2, 0]).seis.plot()
    assert ax.collections[0].get_array()[0].tolist() == [0, 1, 0]


def test_depth_points_down():
    for name in ("layers", "profile", "kernels"):
        assert examples()[name].seis.plot().yaxis_inverted()


def test_unknown_options_and_variables_are_explained():
    with pytest.raises(xseis.ParameterError, match="takes ax, variable"):
        examples()["curves"].seis.plot(colour="red")
    with pytest.raises(xseis.ParameterError, match="Did you mean 'vs_error'"):
        examples()["model"].seis.plot(variable="vs_err")
