"""The laws that every verb obeys."""

import functools
import inspect
import json

import matplotlib.pyplot as plt
import pytest
import xarray as xr

import xseis
from xseis.accessor import SeisAccessor
from xseis.core import identify
from xseis.testing import assert_valid

from .table import VERBS, WRITERS, sample

pytestmark = pytest.mark.filterwarnings("ignore::xseis.XseisWarning")
every_verb = pytest.mark.parametrize("call", VERBS, ids=str)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def reopened(tmp_path_factory):
    """A function from a Dataset to what a file of it loads as, so that a recipe can begin there."""
    folder, known = tmp_path_factory.mktemp("inputs"), {}

    def through_a_file(product):
        if id(product) not in known:  # the product is kept, so that its id is not used again
            known[id(product)] = product, xseis.load(product.seis.save(folder / f"{len(known)}.nc"))
        return known[id(product)][1]

    return through_a_file


@pytest.fixture(scope="module")
def plain(reopened):
    """A function from a call to its result on copies of reopened inputs, and those copies."""

    @functools.cache
    def outcome(call):
        copies = []

        def copied(product):
            copies.append((reopened(product).copy(deep=True), product))
            return copies[-1][0]

        return call(copied), copies

    return outcome


def steps(product):
    return json.loads(product.attrs.get("history", "[]"))


def assert_same_values(result, expected):
    """Bit for bit, in the same types, order and units."""
    xr.testing.assert_identical(result.drop_attrs(deep=False), expected.drop_attrs(deep=False))
    for name, variable in expected.variables.items():
        assert variable.dtype.kind in "OU" or result[name].dtype == variable.dtype, name


def test_every_method_is_in_the_table():
    methods = {name for name in vars(SeisAccessor) if not name.startswith("_")}
    decorated = {name for name in xseis.__all__ if getattr(getattr(xseis, name), "accepts", ())}
    assert methods | decorated == {call.verb for call in VERBS + WRITERS}
    for call in WRITERS:
        assert inspect.signature(getattr(xseis, call.verb)).return_annotation is not xr.Dataset


def test_every_verb_is_called_on_every_product_that_it_accepts():
    called = {(call.verb, identify(sample(call.on)).name) for call in VERBS}
    accepted = {
        (call.verb, kind.name) for call in VERBS for kind in getattr(xseis, call.verb).accepts
    }
    assert accepted - called == set()


@pytest.mark.parametrize("call", VERBS + WRITERS, ids=str)
def test_the_input_is_unchanged(call, plain):
    for given, original in plain(call)[1]:
        xr.testing.assert_identical(given, original)


@every_verb
def test_the_output_is_valid_and_records_the_call(call, plain):
    result, _ = plain(call)
    assert_valid(result)
    assert all(result[name].notnull().any() for name in identify(result).key if name in result)
    *earlier, step = steps(result)
    assert earlier == steps(sample(call.on))
    assert step["verb"] == call.verb
    assert [*step["parameters"]] == [*inspect.signature(getattr(xseis, call.verb)).parameters][1:]


@pytest.mark.slow
@every_verb
def test_lazy_equals_eager(call, plain, reopened):
    def in_halves(product):
        return reopened(product).chunk({dim: -(-n // 2) for dim, n in product.sizes.items()})

    result, expected = call(in_halves), plain(call)[0]
    assert_same_values(result.compute(), expected)
    # Lazy values are not read to be hashed, so only the calls are the same.
    assert [step["verb"] for step in steps(result)] == [step["verb"] for step in steps(expected)]


@pytest.mark.parametrize("verb", ["symmetrize", "select_pairs"])
def test_correlations_too_large_for_memory_stay_lazy(verb):
    assert getattr(xseis, verb)(sample("nine components").chunk(pair=1)).correlation.chunks


@every_verb
def test_the_order_of_dimensions_is_irrelevant(call, plain):
    def turned(product):
        product = product.transpose()
        for variable in product.variables.values():
            if variable.ndim > 1:
                variable.values = variable.values.copy(order="C")
        return product[list(product.data_vars)[::-1]].assign_coords(product.coords)

    result, expected = call(turned), plain(call)[0]
    assert_same_values(result, expected)
    assert steps(result)[-1]["result"] == steps(expected)[-1]["result"]


@every_verb
def test_no_value_depends_on_an_attribute(call, plain):
    xr.testing.assert_equal(call(lambda product: product.drop_attrs()), plain(call)[0])


@pytest.mark.slow
@every_verb
def test_the_history_replays_and_what_it_saves_loads_exactly(call, plain, tmp_path):
    expected, _ = plain(call)
    again = xseis.run(expected.seis.recipe(), output=tmp_path)
    loaded = xseis.load(tmp_path / "product.nc")
    for result in (again, loaded):
        assert_same_values(result, expected)
    assert loaded.attrs == again.attrs
