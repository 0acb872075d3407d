"""Scattering tomography from a checkpoint, and on a cluster."""

import os
import signal

import numpy as np
import pytest
import xarray as xr

import xseis
from xseis.synthetic._teleseisms import ORIGIN, blank_records
from xseis.teleseismic._born import Born

CRUST = xseis.layers([], [6.3], [3.6], [2.8])
SETTINGS = {"spacing": (10, 2), "max_depth": 30, "margin": 10, "iterations": 7, "tolerance": 0}
TRUTH = xseis.perturbations([19, 21], [-10, 0, 10], [-10, 0, 10], ORIGIN, dvs=0.2)


class KilledError(Exception):
    pass


@pytest.fixture(scope="module")
def rfs():
    rng = np.random.default_rng(0)
    blank = blank_records(3, np.arange(-10, 80) / 5, rng).isel(record=slice(None, None, 4))
    made = TRUTH.seis.predict_scattering(blank, CRUST, 2, "array")
    return made + rng.normal(0, 0.002, made.waveform.shape)


@pytest.fixture
def passes(monkeypatch):
    """Counts the operator's passes, and raises in place of the one after `limit`."""
    state = {"count": 0, "limit": None}

    def counted(method):
        def run(self, values):
            if state["count"] == state["limit"]:
                raise KilledError
            state["count"] += 1
            return method(self, values)

        return run

    for name in ("forward", "adjoint"):
        monkeypatch.setattr(Born, name, counted(getattr(Born, name)))
    return state


def invert(rfs, background=CRUST, **options):
    return rfs.seis.invert_scattering(background, **SETTINGS | options)


@pytest.mark.slow
@pytest.mark.parametrize("done", [3, 16])
def test_a_killed_run_resumes_where_it_stopped(rfs, passes, tmp_path, done):
    expected, total = invert(rfs), passes["count"]
    assert total == 2 * 7 + 2 + 4  # the estimate of the damping shares LSQR's first passes
    passes.update(count=0, limit=done)
    with pytest.raises(KilledError):
        invert(rfs, checkpoint=tmp_path)
    passes.update(limit=None)
    xr.testing.assert_equal(invert(rfs, checkpoint=tmp_path), expected)
    assert passes["count"] == total


def test_more_iterations_and_another_damping_cost_only_what_is_new(rfs, passes, tmp_path):
    invert(rfs, damping=0.1, checkpoint=tmp_path)
    passes.update(count=0)
    found = invert(rfs, damping=0.3, iterations=9, checkpoint=tmp_path)
    assert passes["count"] == 2 * 2 + 1
    xr.testing.assert_equal(found, invert(rfs, damping=0.3, iterations=9))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda rfs: rfs.where(rfs.time != 6, 0.01), {}),
        (lambda rfs: rfs.assign_coords(back_azimuth=rfs.back_azimuth + 20), {}),
        (lambda rfs: rfs.assign_coords(elevation=rfs.elevation + 400), {}),
        (None, {"background": xseis.layers([], [6.0], [3.4], [2.8])}),
        (None, {"spacing": (10.5, 2)}),
        (None, {"smoothing": 20}),
        (None, {"gauss": 2.1, "mute": 2}),
        (None, {"source": "known"}),
        (None, {"seed": 1}),
    ],
)
def test_changes_are_noticed(rfs, tmp_path, change, options):
    first = invert(rfs, checkpoint=tmp_path, iterations=2)
    other, options = change(rfs) if change else rfs, options | {"iterations": 2}
    found = invert(other, checkpoint=tmp_path, **options)
    xr.testing.assert_equal(found, invert(other, **options))
    assert not np.array_equal(found.dvs, first.dvs)


def test_a_recovery_test_resumes_too(rfs, passes, tmp_path):
    first = rfs.seis.recover_scattering(CRUST, TRUTH, checkpoint=tmp_path)
    passes.update(count=0)
    xr.testing.assert_equal(rfs.seis.recover_scattering(CRUST, TRUTH, checkpoint=tmp_path), first)
    assert passes["count"] == 1  # its synthetics


def test_a_cluster_gives_the_local_image_though_a_worker_dies(rfs, cluster, monkeypatch):
    monkeypatch.setattr("xseis.teleseismic._born._LEAST_PAIRS", 1)
    expected, adjoint, calls = invert(rfs), Born.adjoint, []

    def interrupted(self, traces):
        calls.append(self)
        if len(calls) == 3:
            os.kill(workers[0], signal.SIGKILL)
        return adjoint(self, traces)

    monkeypatch.setattr(Born, "adjoint", interrupted)
    with cluster.get_client() as client:
        client.wait_for_workers(2)
        workers = list(client.run(os.getpid).values())
        xr.testing.assert_equal(invert(rfs), expected)
    assert len(calls[0].records) == 3
    assert not calls[0]._groups  # the workers traced the rays
