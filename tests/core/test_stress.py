"""Threads, signals, full disks, consoles and slips of the hand."""

import io
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from laws.table import sample

import xseis
from xseis.cli import main
from xseis.core import Workers, progress_bar, thread_map


def python(script, *arguments):
    """In a process of its own, which may crash or be limited."""
    paths = os.pathsep.join([str(Path(xseis.__file__).parents[1]), str(Path(__file__).parents[1])])
    command = [sys.executable, "-c", f"if True:{script}", *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": paths}, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.slow
def test_threads_may_save_and_load_at_once(tmp_path):
    script = """
    import sys, xseis
    from concurrent.futures import ThreadPoolExecutor
    from laws.table import sample
    model, windows = sample("model"), sample("windows")
    def work(n):
        path = f"{sys.argv[1]}/{n}"
        assert xseis.load(model.seis.save(path + "a.nc")).vs.equals(model.vs)
        assert xseis.read_model(model.seis.write_model(path + "b.nc")).vs.size == model.vs.size
        with xseis.load(windows.chunk(window=1).seis.save(path + "c.nc"), lazy=True) as lazy:
            assert xseis.load(lazy.seis.save(path + "d.nc")).waveform.equals(windows.waveform)
    list(ThreadPoolExecutor(4).map(work, range(24)))
    """
    python(script, tmp_path)


@pytest.mark.slow
def test_chunks_may_pass_between_our_files_and_those_of_plain_xarray(tmp_path):
    script = """
    import os, sys, xarray, xseis
    from xseis.core.runtime import _pieces
    os.chdir(sys.argv[1])
    _pieces._MOST_PAIRS = 1
    stacks = xseis.testing.example("correlations", stations=12)
    stacks.seis.save("a.nc")
    for _ in range(15):
        with xarray.open_dataset("a.nc", chunks={"pair": 1}) as theirs:
            theirs.seis.save("b.nc")
        with xseis.load("b.nc", lazy=True) as ours:
            ours.to_netcdf("c.nc")
        assert xseis.load("c.nc").correlation.equals(stacks.correlation)
    """
    python(script, tmp_path)


def test_ctrl_c_reaches_the_tasks_that_are_running():
    ends = []

    def task(item):
        try:
            if item == 0:
                time.sleep(0.1)
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            for _ in range(3000):
                time.sleep(0.01)
        except KeyboardInterrupt:
            ends.append("interrupted")
        else:
            ends.append("finished")

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        thread_map(task, range(100), "waiting", "task")
    signal.signal(signal.SIGINT, before)
    assert set(ends) == {"interrupted"}


def test_ctrl_c_leaves_no_lock_held_by_a_task_that_was_waiting_for_it():
    lock, started = threading.Lock(), threading.Barrier(2)

    class InPython:  # as numba's and xarray's are
        def __enter__(self):
            lock.acquire(timeout=5)

        def __exit__(self, *_):
            lock.release()

    def task():
        started.wait()
        with InPython():
            for _ in range(500):
                time.sleep(0.01)

    pool = Workers(2)
    for _ in range(2):
        pool.submit(task)
    time.sleep(0.2)
    pool.__exit__(KeyboardInterrupt)
    assert not lock.locked()


def open_files(folder):
    links = (path.resolve() for path in Path("/proc/self/fd").glob("*"))
    return [link for link in links if link.parent == folder]


@pytest.mark.parametrize("fault", [KeyboardInterrupt, ZeroDivisionError])
def test_a_lazy_save_that_fails_leaves_nothing_behind_or_open(tmp_path, monkeypatch, fault):
    monkeypatch.setenv("XSEIS_NUM_THREADS", "3")

    def chunk(values, block_id=None):
        if not any(block_id):
            raise fault
        time.sleep(0.05)
        return values

    lazy = sample("windows").chunk(window=1, station=1)
    lazy.waveform.data = lazy.waveform.data.map_blocks(chunk, meta=np.float32([]))
    with pytest.raises(fault) as kept:  # as a notebook keeps the last traceback
        lazy.seis.save(tmp_path / "a.nc")
    time.sleep(0.2)
    assert (list(tmp_path.iterdir()), open_files(tmp_path), kept.type) == ([], [], fault)


@pytest.mark.slow
def test_a_save_without_room_gives_its_space_back(tmp_path):
    script = """
    import os, pathlib, resource, signal, sys, pytest, xseis
    from laws.table import sample
    windows = sample("windows")
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (windows.nbytes // 2, -1))
    with pytest.raises(xseis.FileError, match="free space") as kept:
        windows.seis.save(sys.argv[1] + "/a.nc")
    held = [own for own in pathlib.Path("/proc/self/fd").glob("*") if ".part" in str(own.resolve())]
    assert not os.listdir(sys.argv[1]) and not any(own.stat().st_blocks > 32 for own in held)
    """
    python(script, tmp_path)


def test_the_next_save_removes_what_a_killed_one_left(tmp_path):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    with xseis.io.replacing(tmp_path / "a.nc") as live:
        live.touch()
        (dead := live.with_name(live.name.replace(f"-{os.getpid()}-", f"-{ended.pid}-"))).touch()
        sample("layers").seis.save(tmp_path / "b.nc")
        assert (live.exists(), dead.exists()) == (True, False)


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o444])
def test_a_replaced_file_keeps_its_permissions(tmp_path, mode):
    for write, name in ((xseis.save, "a.nc"), (xseis.write_model, "a.csv")):
        (path := write(sample("layers"), tmp_path / name)).chmod(mode)
        assert write(sample("layers"), path).stat().st_mode & 0o777 == mode


def test_write_sac_replaces_all_or_nothing(tmp_path):
    correlations = sample("correlations")
    *files, last = correlations.seis.write_sac(tmp_path)
    before = [file.read_bytes() for file in files]
    last.unlink()
    last.mkdir()
    with pytest.raises(xseis.FileError, match="is a folder"):
        correlations.assign(correlation=-correlations.correlation).seis.write_sac(tmp_path)
    assert [file.read_bytes() for file in files] == before
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(
    ("terminal", "variables", "hidden"),
    [
        (True, {}, False),
        (False, {}, True),
        (True, {"TQDM_DISABLE": "1"}, True),
        (False, {"XSEIS_PROGRESS": "1"}, False),
    ],
)
def test_progress_bars_are_for_terminals(monkeypatch, terminal, variables, hidden):
    monkeypatch.delenv("XSEIS_PROGRESS")
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(
        sys, "stderr", type("Log", (io.StringIO,), {"isatty": lambda _: terminal})()
    )
    with progress_bar(3, "working", "item") as bar:
        assert bool(bar.disable) == hidden


def test_the_command_survives_a_cp1252_console(tmp_path, monkeypatch):
    path = sample("layers").seis.save(tmp_path / "ığ→.nc")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(shown := io.BytesIO(), "cp1252"))
    assert main(["info", str(path)]) == main(["datasets"]) == main(["recipes", "taylor2019"]) == 0
    sys.stdout.flush()
    assert b"[[step]]" in shown.getvalue()


def test_slips_get_clear_refusals():
    with pytest.raises(xseis.ParameterError, match="one file; got a list"):
        xseis.load(["a.nc", "b.nc"])
    with pytest.raises(xseis.ProductError, match=r"whole Dataset.*'correlation'"):
        sample("correlations").correlation.seis.symmetrize()
    assert not hasattr(xr.DataArray(0).seis, "anything")


@pytest.mark.parametrize(
    ("name", "value"), [("lag", np.nan), ("lag", np.inf), ("distance", np.inf)]
)
def test_coordinates_must_be_finite(name, value):
    given = sample("correlations")
    values = np.r_[value, given[name].values[1:]]
    with pytest.raises(xseis.ProductError, match=f"{name} of these correlations must be finite"):
        given.assign_coords({name: (given[name].dims, values)}).seis.symmetrize()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::xseis.XseisWarning")
def test_a_region_may_go_round_the_earth():
    maps = sample("dispersion").seis.invert_maps(
        spacing=800, region=(-180, 180, -60, 60), damping=1, iterations=1
    )
    assert maps.longitude.min() <= -180 < 180 <= maps.longitude.max()
