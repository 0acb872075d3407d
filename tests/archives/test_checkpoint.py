"""Pieces come back as they were saved, or not at all."""

import errno
import functools
import os

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xseis
from xseis.core import Checkpoint
from xseis.core.provenance._fingerprint import fingerprint
from xseis.core.runtime import _checkpoint
from xseis.signal import clip

PIECE = {"model": np.arange(6.0).reshape(2, 3), "names": np.array(["a", "bc"]), "misfit": 0.5}


def test_a_piece_is_found_only_under_all_that_made_it(tmp_path, monkeypatch):
    Checkpoint(tmp_path, "stage", np.ones(3), {"damping": 1}).save(("node", 4), PIECE)
    same = Checkpoint(str(tmp_path), "stage", np.ones(3), {"damping": 1})
    np.testing.assert_equal(same.load(("node", 4)), PIECE)
    assert same.load(("node", 5)) is None
    assert same.under("part").load(("node", 4)) is None
    assert not Checkpoint(tmp_path, "other", np.ones(3), {"damping": 1}).files()
    assert not Checkpoint(tmp_path, "stage", np.ones(3), {"damping": 2}).files()
    monkeypatch.setattr(_checkpoint, "__version__", "99")
    assert not Checkpoint(tmp_path, "stage", np.ones(3), {"damping": 1}).files()


def test_different_inputs_have_different_fingerprints():
    depth = xr.DataArray([1.0, 2.0], {"x": [0, 1]})
    values = [
        *(None, "None", 1, 1.0, "1", True, [1], [[1]], [1, []], {"a": 1}, {"a": 2}, {1}),
        *(np.zeros(4), np.zeros((2, 2)), np.zeros(4, int), np.zeros(4, "M8[ns]"), np.zeros(0)),
        *(np.datetime64(1, "s"), np.datetime64(1, "ns"), np.array(["a", "b"]), np.array(["ab"])),
        *(depth, depth.assign_attrs(units="m"), depth.assign_coords(x=[1, 0])),
        *(depth.to_dataset(name="a"), depth.to_dataset(name="b")),
        *(clip, functools.partial(clip, factor=2), functools.partial(clip, factor=3)),
    ]
    assert len({fingerprint(value) for value in values}) == len(values)
    with pytest.raises(TypeError, match="no fingerprint"):
        fingerprint(lambda: 1)


def test_a_file_rewritten_with_its_old_size_and_date_is_another_file(tmp_path):
    (path := tmp_path / "day").write_text("one")
    before, stat = fingerprint(path), path.stat()
    assert fingerprint(path) == before
    while path.stat().st_ctime_ns == stat.st_ctime_ns:
        path.write_text("two")
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert fingerprint(path) != before


@pytest.mark.filterwarnings("ignore:The checkpoint file")
@given(place=st.floats(0, 0.999), cut=st.booleans())
def test_damage_never_gives_other_values(tmp_path_factory, place, cut):
    checkpoint = Checkpoint(tmp_path_factory.mktemp("damage"), "stage")
    checkpoint.save(0, PIECE)
    (path,) = checkpoint.files()
    content = bytearray(path.read_bytes())
    content[at := int(place * len(content))] ^= 0x04
    path.write_bytes(content[:at] if cut else content)
    np.testing.assert_equal(checkpoint.cached(0, lambda: PIECE), PIECE)


def test_a_fault_of_the_program_costs_no_piece(tmp_path, monkeypatch):
    checkpoint = Checkpoint(tmp_path, "stage")
    checkpoint.save(0, PIECE)
    with monkeypatch.context() as patch:
        patch.setattr(np, "load", lambda: None)
        with pytest.raises(TypeError, match="argument"):
            checkpoint.load(0)
    np.testing.assert_equal(checkpoint.load(0), PIECE)


def test_an_iteration_resumes_from_the_last_whole_state(tmp_path):
    checkpoint = Checkpoint(tmp_path, "stage")
    for iteration in range(3):
        earlier = set(checkpoint.files())
        checkpoint.save(iteration, {"model": iteration * 10})
    (last,) = set(checkpoint.files()) - earlier
    last.write_bytes(earlier.pop().read_bytes())
    with pytest.warns(xseis.XseisWarning, match="damaged"):
        assert checkpoint.latest(range(5)) == (1, {"model": 10})


def test_map_computes_only_what_is_missing(tmp_path):
    computed = []

    def square(number):
        computed.append(number)
        return {"square": number**2} if number else {}

    Checkpoint(tmp_path, "stage").map(square, [0, 2], "squares", "number")
    found = Checkpoint(tmp_path, "stage").map(square, [3, 2, 0], "squares", "number")
    assert found == [{"square": 9}, {"square": 4}, {}]
    assert sorted(computed) == [0, 2, 3]


def test_a_full_disk_is_explained_and_spoils_nothing(tmp_path, monkeypatch):
    for name in ("notes.txt", "xseis-stage-mine.npz", ".mine.part"):
        (tmp_path / name).write_text("mine")
        os.utime(tmp_path / name, (0, 0))
    checkpoint = Checkpoint(tmp_path, "stage")
    checkpoint.save(0, PIECE)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert len(before) == 4

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(xseis.FileError, match=r"No space left.*what was saved is kept"):
        checkpoint.save(0, {"model": 1})
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_without_a_folder_nothing_is_kept_or_fingerprinted():
    checkpoint = Checkpoint(None, "stage", object())
    assert checkpoint.cached(object(), lambda: {"x": 1}) == {"x": 1}
    assert checkpoint.latest(range(3)) is None


def test_what_is_no_folder_or_no_array_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(xseis.FileError, match="checkpoint folder"):
        Checkpoint(tmp_path / "file", "stage")
    with pytest.raises(xseis.ParameterError, match="path of a folder"):
        Checkpoint(True, "stage")
    with pytest.raises(TypeError, match="Python objects"):
        Checkpoint(tmp_path, "stage").save(0, {"x": None})
