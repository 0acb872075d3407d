"""A run resumes to the uninterrupted result, and computes only what is new or changed."""

import os
import subprocess
import sys

import numpy as np
import obspy
import pytest
import xarray as xr
from archives import field
from archives.field import STAGES, processed
from noise.handmade import windows
from waveforms.recordings import epoch, inventory, noise, trace

import xseis
from xseis.depth import _node
from xseis.maps._tomography import Tomography
from xseis.noise import _lazy, _stream

#: Stops for good while its third piece is half written.
DOOMED = """
import itertools, os, sys, time
from pathlib import Path
from archives.field import STAGES

calls, sync = itertools.count(1), os.fsync
os.fsync = lambda file: sync(file) if next(calls) < 3 else (print(flush=True), time.sleep(600))
STAGES[sys.argv[1]](Path(sys.argv[2]), checkpoint=sys.argv[3])
"""


@pytest.fixture
def work(monkeypatch):
    """Since it was last called: the rows of each computed block, or 1 for each node or map."""
    done, stack, invert = [], _stream._stack, _node.invert_node
    monkeypatch.setattr(
        _stream, "_stack", lambda *call: done.append(call[-1].rows.numbers.size) or stack(*call)
    )
    monkeypatch.setattr(_node, "invert_node", lambda *call: done.append(1) or invert(*call))
    solve = Tomography.invert
    monkeypatch.setattr(Tomography, "invert", lambda *call: done.append(1) or solve(*call))
    return lambda: [done.pop(0) for _ in list(done)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return field.write(tmp_path_factory.mktemp("archive"))


@pytest.mark.slow
@pytest.mark.parametrize("stage", STAGES)
def test_a_killed_run_resumes_to_the_last_bit(stage, folder, tmp_path, work):
    whole, pieces = STAGES[stage](folder), len(work())
    command = [sys.executable, "-c", DOOMED, stage, folder, tmp_path]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as run:
        stopped = run.stdout.readline()
        run.kill()
    assert stopped
    assert len(list(tmp_path.glob(".*.part"))) == 1
    xr.testing.assert_equal(STAGES[stage](folder, checkpoint=tmp_path), whole)
    assert len(work()) == pieces - 2
    xr.testing.assert_equal(STAGES[stage](folder, checkpoint=tmp_path), whole)
    assert not work()


def test_only_new_or_changed_maps_are_inverted(tmp_path, work):
    def update(curves, **options):
        found, done = curves.seis.invert_maps(checkpoint=tmp_path, **options), len(work())
        xr.testing.assert_equal(found, curves.seis.invert_maps(**options))
        work()
        return done

    curves = field.curves()
    assert update(curves.isel(period=[0, 1])) == 2
    assert update(curves) == 2
    curves.phase_velocity[3, 0, 2] *= 1.02
    assert update(curves) == 1
    assert update(curves, damping=5) == 4
    assert update(curves, spacing=9) == 4
    moved = {end: curves[end] + 0.01 for end in ("source_latitude", "receiver_latitude")}
    assert update(curves.assign_coords(moved)) == 4


def test_only_new_days_new_stations_and_changed_files_are_computed(tmp_path, work):
    def update():
        found = STAGES["correlate"](tmp_path, checkpoint=tmp_path / "saved")
        done, fresh = work(), STAGES["correlate"](tmp_path)
        work()
        xr.testing.assert_allclose(found, fresh, atol=1e-7)
        assert found["count"].comment == fresh["count"].comment
        return done

    field.write(tmp_path, "ACD", range(3))
    (tmp_path / "data" / "C.N.0").unlink()
    assert update() == [3, 3, 3]
    # A day's last window reads a margin of the next day's file, and its first of the day before.
    field.write(tmp_path, "ACD", [3, 4])
    assert update() == [3, 3, 3]
    field.write(tmp_path, "B", range(5))
    assert update() == [3] * 5
    field.write_day(tmp_path, "D", 4, seed=1)
    assert update() == [3, 3]


def test_a_file_that_grew_after_it_was_opened_leaves_no_stale_piece(tmp_path, monkeypatch):
    monkeypatch.setattr(_lazy, "UNIT_SAMPLES", 1)  # each window on its own, as at real rates
    file = field.write(tmp_path, "AB", [0]) / "data" / "B.Z.0"
    whole = file.read_bytes()
    file.write_bytes(whole[:4096])
    early = processed(tmp_path)
    file.write_bytes(whole)
    assert early.seis.correlate(300, checkpoint=tmp_path / "saved")["count"].min() == 1
    assert STAGES["correlate"](tmp_path, checkpoint=tmp_path / "saved")["count"].min() == 2


CHANGES = {
    "max_lag": lambda f, **o: processed(f).seis.correlate(200, **o),
    "method": lambda f, **o: processed(f).seis.correlate(300, "phase", power=2, **o),
    "every": lambda f, **o: processed(f).seis.correlate(300, every="12h", **o),
    "verb": lambda f, **o: processed(f).seis.autocorrelate(300, **o),
    "band": lambda f, **o: processed(f, fmax=0.02).seis.correlate(300, **o),
    "step": lambda f, **o: processed(f).seis.one_bit().seis.correlate(300, **o),
    "windows": lambda f, **o: processed(f).isel(window=[0, 3]).seis.correlate(300, **o),
    "component": lambda f, **o: processed(f).sel(component=list("ZEN")).seis.correlate(300, **o),
    "labels": lambda f, **o: (
        processed(f).assign_coords(station=["XX.B", "XX.A", "XX.C"]).seis.correlate(300, **o)
    ),
    "mask": lambda f, **o: (w := processed(f)).where(w.time < 4e4, 0).seis.correlate(300, **o),
}


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    """An archive of two days, and a checkpoint of its correlations."""
    folder = field.write(tmp_path_factory.mktemp("used"), days=range(2))
    STAGES["correlate"](folder, checkpoint=folder / "saved")
    return folder, folder / "saved"


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_changed_parameters_are_noticed(change, used):
    folder, saved = used
    xr.testing.assert_equal(CHANGES[change](folder, checkpoint=saved), CHANGES[change](folder))


def test_selections_and_other_blocks_use_what_is_saved(used, work):
    folder, saved = used
    chosen = processed(folder).sel(station=["XX.C", "XX.A"]).transpose()
    found = chosen.seis.correlate(300, every="1d", memory_limit="1GB", checkpoint=saved)
    assert not work()
    xr.testing.assert_allclose(found, chosen.seis.correlate(300, every="1d"), atol=1e-7)


def test_changed_metadata_and_traces_in_memory_are_noticed(tmp_path, work):
    def correlated(gain=1e9, seed=0, **options):
        stream = obspy.Stream([trace(noise()), trace(noise(seed=seed), "XX.B..BHZ")])
        sensors = inventory(A=[epoch(gain=1e9)], B=[epoch(gain=gain)])
        opened = xseis.open_waveforms(stream, sensors, window=200)
        return opened.seis.correlate(1, checkpoint=tmp_path).correlation.sel(lag=0).item()

    assert correlated() == correlated() == pytest.approx(1)
    assert work() == [1]
    assert correlated(gain=-1e9) == pytest.approx(-1)
    assert abs(correlated(seed=1)) < 0.5


@pytest.mark.parametrize("chunked", [False, True])
def test_windows_built_by_hand_are_known_by_their_samples(tmp_path, work, chunked):
    def phases(given, **options):
        given = given.chunk(window=5) if chunked else given
        return given.seis.correlate(2, "phase", power=2, **options)

    raw = windows(shape=(26, 3, 3, 200))
    phases(raw, checkpoint=tmp_path)
    raw.waveform[25, 0, 1, 100] += 1
    work()
    phases(raw, checkpoint=tmp_path)
    assert work() == [2]
    raw.latitude[2] += 0.5
    found = phases(raw, checkpoint=tmp_path)
    assert work() == [2, 2]
    xr.testing.assert_equal(found, phases(raw))


@pytest.mark.parametrize("place", [0.3, 0.999])
def test_a_damaged_piece_is_computed_again(tmp_path, work, place):
    raw = windows(shape=(50, 3, 1, 300))
    whole = raw.seis.correlate(25, checkpoint=tmp_path)
    path = min(tmp_path.iterdir())
    content = bytearray(path.read_bytes())
    content[int(place * len(content)) - 16 :: len(content)] = b"?"
    path.write_bytes(content if place < 0.5 else content[:-40])
    work()
    with pytest.warns(xseis.XseisWarning, match="damaged"):
        xr.testing.assert_equal(raw.seis.correlate(25, checkpoint=tmp_path), whole)
    assert work() == [3]


def test_only_nodes_with_other_curves_or_settings_are_inverted_again(tmp_path, work):
    options = {"models": 150, "refine": False}
    maps = field.maps([1, 1.01, 1.02])
    maps.seis.invert_vs(checkpoint=tmp_path, **options)
    maps.phase_velocity.loc[{"longitude": 0.1, "period": np.sort(maps.period)[3]}] *= 1.01
    work()
    found = maps.seis.invert_vs(checkpoint=tmp_path, **options)
    assert work() == [1]
    xr.testing.assert_equal(found, maps.seis.invert_vs(**options))
    for change in ({"seed": 1}, {"vp_vs": 1.8}, {"water_depth": 0.1}, {"layers": 5}):
        work()
        maps.seis.invert_vs(checkpoint=tmp_path, **options, **change)
        assert work() == [1, 1, 1]
