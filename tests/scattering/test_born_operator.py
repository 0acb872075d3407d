"""The transpose, and what `predict_scattering` makes of the Datasets that users bring."""

import pickle

import flat_earth
import numpy as np
import pytest
import xarray as xr
from flat_earth import ORIGIN, survey
from hypothesis import given
from hypothesis import strategies as st

import xseis
from xseis.teleseismic import _born
from xseis.teleseismic._born import Born, _tabulated
from xseis.teleseismic._cells import Cells
from xseis.teleseismic._survey import SOURCES, Survey, with_background

KARAHAN = xseis.named_model("karahan")
LIKE = survey([(0, 0, 0), (9, -4, 700)], flat_earth.all_round(2), np.arange(-2, 25, 0.2))


def operator(records, cells, source, gauss=2.5):
    geometry = Survey.of(records, gauss, source, "test")
    geometry, medium = with_background(geometry, records, KARAHAN, "test")
    return Born(geometry, cells, medium)


def blob():
    values = np.random.default_rng(0).normal(0, 0.1, (3, 3, 2, 4))
    return xseis.perturbations([12, 14, 16], [0, 5], [-5, 0, 5, 10], ORIGIN, *values)


def predicted(model, like=LIKE, source="array"):
    return model.seis.predict_scattering(like, KARAHAN, 2.5, source)


@given(
    seed=st.integers(0, 10**6),
    source=st.sampled_from(SOURCES),
    width=st.floats(0.2, 12),
    levels=st.sampled_from([1, 5, 70]),
    gauss=st.floats(0.8, 4),
    start=st.floats(-5, 5),
)
def test_the_adjoint_passes_the_dot_product_test(seed, source, width, levels, gauss, start):
    rng = np.random.default_rng(seed)
    stations = rng.uniform([-30, -30, -900], [30, 30, 2000], (2, 3))
    records = survey(stations, rng.uniform([0, 0], [0.09, 360], (2, 2)), start + np.arange(90) / 4)
    side, height = width * np.arange(-2, 2), rng.uniform(0.6, 2)
    cells = Cells(height * np.arange(levels) + 1, side[:3], side, (height, width, width), ORIGIN)
    born = operator(records, cells, source, gauss)
    model, traces = rng.normal(size=(3, *cells.shape)), rng.normal(size=(4, 3, 90))
    forward = born.forward(model)
    difference = np.sum(forward * traces) - np.sum(model * born.adjoint(traces))
    assert abs(difference) <= 1e-10 * np.linalg.norm(forward) * np.linalg.norm(traces)


def test_the_inversion_solves_the_explicit_matrix():
    model, damping = blob().isel(depth=[0, 1], x=[0, 1, 2]), 1e-3
    born = operator(LIKE, Cells.of(model, "test"), "array")
    matrix = np.transpose([born.forward(unit.reshape(3, 2, 2, 3)).ravel() for unit in np.eye(36)])
    rfs = predicted(model)
    coda = (rfs.waveform - predicted(0 * model).waveform).values
    np.testing.assert_allclose(matrix @ model.to_array().values.ravel(), coda.ravel(), atol=1e-12)
    np.testing.assert_allclose(born.adjoint(coda).ravel(), matrix.T @ coda.ravel(), atol=1e-12)

    rows, columns = (np.exp(-(np.subtract.outer(range(n), range(n)) ** 2) / 2) for n in (2, 3))
    smoother = np.kron(*(each / each.sum(axis=1, keepdims=True) for each in (rows, columns)))
    late = np.broadcast_to(rfs.time >= 2.5, coda.shape).ravel()
    buried = model.depth.values + 0.35  # beneath the stations' median height
    scale = np.outer([5.9, 3.225, 2.814], np.sqrt(buried / buried.mean())).ravel()
    smoother = np.kron(np.diag(scale), smoother)
    b = matrix[late] @ smoother
    expected = smoother @ np.linalg.solve(b.T @ b + damping * np.eye(36), b.T @ coda.ravel()[late])
    image = rfs.seis.invert_scattering(
        KARAHAN, grid=model, damping=damping, mute=2.5, iterations=100, tolerance=1e-10
    )
    np.testing.assert_allclose(image[list(model)].to_array().values.ravel(), expected, atol=1e-7)


def test_groups_of_events_are_independent(monkeypatch):
    cells, values = Cells.of(blob(), "test"), blob().to_array().values
    records = LIKE.isel(record=[0, 2, 1, 3])
    whole = operator(records, cells, "array")
    monkeypatch.setattr("xseis.teleseismic._born._LEAST_PAIRS", 1)
    split = operator(records, cells, "array")
    assert (len(whole.records), len(split.records)) == (1, 2)
    traces = whole.forward(values)
    np.testing.assert_allclose(split.forward(values), traces, atol=1e-14)
    np.testing.assert_allclose(split.adjoint(traces), whole.adjoint(traces), atol=1e-14)


def test_tables_are_not_pickled_and_a_worker_makes_them_once(monkeypatch):
    born, values = operator(LIKE, Cells.of(blob(), "test"), "array"), blob().to_array().values
    expected, made = born.forward(values), []
    monkeypatch.setattr(_born, "_tabulated", lambda *given: made.append(1) or _tabulated(*given))
    sent = pickle.dumps(born)
    for _ in range(2):
        np.testing.assert_array_equal(pickle.loads(sent).forward(values), expected)
    assert len(sent) < 10_000
    assert len(made) == 1


def test_levels_in_separate_blocks_add_up():
    values = np.random.default_rng(0).normal(0, 0.1, (70, 2, 2))
    model = xseis.perturbations(np.arange(70) - 1.5, [0, 5], [0, 5], ORIGIN, dvs=values)
    whole, *parts = (
        model.isel(depth=levels).seis.predict_scattering(
            LIKE, KARAHAN, 2.5, "known", include="nothing"
        )
        for levels in (slice(None), slice(25), slice(25, None))
    )
    assert abs(sum(parts) - whole).waveform.max() < 1e-3 * abs(whole.waveform).max()


def test_dropping_the_cells_between_two_layers_does_not_thicken_them():
    model = xseis.perturbations(np.arange(11, 40, 2), [0, 5], [0, 5], ORIGIN)
    model.dvs.loc[{"depth": [13, 35]}] = 0.2
    with pytest.warns(xseis.XseisWarning, match="keep their size of 2 km"):
        found = predicted(model.where(model.dvs != 0, drop=True))
    np.testing.assert_allclose(found.waveform, predicted(model).waveform, atol=1e-12)


def test_a_model_from_surface_waves_hangs_from_the_stations():
    like = LIKE.assign_coords(elevation=0 * LIKE.elevation + 3000)
    hung = xseis.profile([0, 20, 21], [6, 6, 8], [3.5, 3.5, 4.5], datum="ground")
    raised = xseis.profile([-3, 17, 18], [6, 6, 8], [3.5, 3.5, 4.5])
    found, expected = (
        blob().seis.predict_scattering(like, each, 2.5, "station", include="background").waveform
        for each in (hung, raised)
    )
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_cut_and_reordered_inputs_give_the_same_numbers():
    model = blob()
    whole = predicted(model, source="station").waveform
    turned = model.isel(x=slice(None, None, -1)).transpose("x", "depth", "y")
    like = LIKE.sel(component=["T", "R"]).isel(time=slice(None, None, -1)).transpose("time", ...)
    part = predicted(turned, like, "station").waveform
    np.testing.assert_allclose(
        part, whole.sel(component=part.component, time=part.time), atol=1e-12
    )

    one = predicted(model, LIKE.isel(record=1).sel(component="R"), "station").waveform
    assert one.dims == ("time",)
    np.testing.assert_allclose(one, whole[1, 1], atol=2e-5)
    np.testing.assert_allclose(
        predicted(model, LIKE.drop_vars("waveform"), "station").waveform, whole
    )

    masked = predicted(model.where(model.depth == 14)).waveform
    np.testing.assert_allclose(predicted(model.sel(depth=14)).waveform, masked, atol=1e-12)
    in_metres = model.assign(dvs=(1000 * model.dvs).assign_attrs(units="m/s"))
    np.testing.assert_allclose(predicted(in_metres, source="station").waveform, whole, atol=1e-12)


def test_records_without_geometry_are_nan_and_rejected_ones_are_not_stacked():
    like = LIKE.assign(status=("record", [0, 1, 0, 0])).copy(deep=True)
    like.slowness.values[3] = np.nan
    rfs = predicted(blob(), like)
    assert rfs.waveform[3].isnull().all()
    alone = predicted(blob(), source="station").waveform
    np.testing.assert_allclose(rfs.waveform[[0, 2]], alone[[0, 2]], atol=2e-5)
    assert (rfs.gauss, rfs.source, list(rfs.status)) == (2.5, "array", [0, 1, 0, 0])
    xr.testing.assert_equal(blob().seis.predict_scattering(rfs, KARAHAN), rfs)


@pytest.mark.parametrize(("depth", "origin"), [([-3, -2], ORIGIN), ([9, 11], ORIGIN[::-1])])
def test_cells_in_the_air_or_far_away_scatter_nothing_and_say_so(depth, origin):
    model = xseis.perturbations(depth, [0, 5], [0, 5], origin, dvs=1)
    with pytest.warns(xseis.XseisWarning, match="No wave from these"):
        xr.testing.assert_equal(predicted(model), predicted(0 * model))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: blob().seis.predict_scattering(LIKE, KARAHAN), "Give gauss and source"),
        (lambda: predicted(blob(), source="stack"), "source must be one of"),
        (lambda: predicted(blob(), LIKE.drop_vars("event")), "needs event"),
        (lambda: predicted(blob(), LIKE.assign_coords(component=list("ZNE"))), "Z, R and T"),
        (lambda: predicted(blob(), LIKE.assign_coords(slowness=111 * LIKE.slowness)), "s/km"),
        (lambda: predicted(blob(), LIKE.assign_coords(slowness=2.9 * LIKE.slowness)), "s/km"),
        (lambda: predicted(blob(), LIKE.assign_coords(moveout_phase="Ps")), "before moveout"),
        (lambda: predicted(blob().assign_coords(depth=[12, 14, 17])), "evenly spaced"),
        (lambda: predicted(blob().assign_coords(depth=[1, 2, 3]).isel(depth=0)), "size of its"),
        (lambda: predicted(blob().drop_vars("origin_latitude")), "needs origin_latitude"),
        (lambda: predicted(blob().assign_coords(depth=[12e3, 14e3, 16e3])), "too much for km"),
        (lambda: blob().seis.predict_scattering(LIKE, KARAHAN, 1e6, "known"), "too short"),
        (
            lambda: blob().seis.predict_scattering(
                LIKE.assign_coords(gauss=("record", [1, 1, 2, 2]), source="known"), KARAHAN
            ),
            "mix gauss",
        ),
        (lambda: predicted(1000 * blob()), "declare its units"),
        (lambda: xseis.perturbations([1, 3], [0, 5], [0, 5], ORIGIN, dvs=[0, 1]), "one value a"),
        (lambda: xseis.perturbations([1], [0, 5], [0, 5], ORIGIN), "two or more"),
        (
            lambda: blob().seis.predict_scattering(
                LIKE, xseis.layers([], [[6], [7]], [[3], [4]]), 2, "known"
            ),
            "one 1-D model",
        ),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(xseis.XseisError, match=message):
        call()
