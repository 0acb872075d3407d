"""Lazy windows give the same results where dask does not let them keep their description."""

import os
import subprocess
import sys
from pathlib import Path

import dask.array as da
import pytest
import xarray as xr
from archives import field

import xseis
from xseis.noise import _lazy, _lazy_array
from xseis.noise._source import HeldWindows, source_of

CALLS = {
    "samples": lambda w: w.isel(window=slice(1, 3)).seis.one_bit().compute(),
    "correlations": lambda w: w.seis.correlate(300),
    "a pair": lambda w: w.seis.correlate(300, pairs=[("XX.A", "XX.C")]),
    "verticals": lambda w: w.sel(component="Z").seis.autocorrelate(300),
    "availability": lambda w: w.seis.availability(),
}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = field.write(tmp_path_factory.mktemp("archive"), days=range(2))
    windows = field.processed(folder)
    assert isinstance(source_of(windows), _lazy.LazyWindows)
    return folder, {name: call(windows) for name, call in CALLS.items()}


@pytest.mark.parametrize(
    ("owner", "name", "changed"),
    [
        (_lazy_array.DescribedArray, "__new__", lambda cls, expression: None),
        (_lazy_array.DescribedArray, "__getitem__", da.Array.__getitem__),
        (_lazy_array.DescribedArray, "_is_described", True),
        (_lazy_array._SameKind, "__eq__", type.__eq__),
    ],
    ids=["constructor", "selection", "names", "types"],
)
def test_a_dask_that_behaves_otherwise_is_noticed(archive, owner, name, changed, monkeypatch):
    folder, expected = archive
    monkeypatch.setattr(owner, name, changed)
    monkeypatch.setattr(_lazy, "_described_array", _lazy._described_array.__wrapped__)
    windows = field.processed(folder)
    assert isinstance(source_of(windows), HeldWindows)
    for key, call in CALLS.items():
        xr.testing.assert_allclose(call(windows), expected[key], atol=1e-7)


@pytest.mark.slow
def test_dasks_query_planning_changes_no_result(archive, tmp_path):
    folder, expected = archive
    code = f"""
from pathlib import Path
from archives.test_plain_dask import CALLS, da, field
assert da.array_expr_enabled()
for name, call in CALLS.items():
    call(field.processed(Path({str(folder)!r}))).seis.save(Path({str(tmp_path)!r}, name))
"""
    paths = os.pathsep.join(map(str, Path(__file__).parents[1:3]))
    environment = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True", "PYTHONPATH": paths}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
    for name, result in expected.items():
        xr.testing.assert_allclose(xseis.load(tmp_path / name), result, atol=1e-7)
