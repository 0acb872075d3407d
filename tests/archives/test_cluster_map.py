"""Work on real worker processes."""

import os
import subprocess
import sys

import numpy as np
import pytest

import xseis
from xseis.core import active_client, cluster_map, thread_count, thread_map, warn
from xseis.core.runtime._cluster import cluster_results


def test_without_a_client_distributed_is_never_imported():
    code = (
        "import sys; from xseis.core import cluster_map;"
        "assert cluster_map(abs, [-1, -2], '', '') == [1, 2];"
        "assert 'distributed' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_threads_inside_threads_are_not_multiplied():
    assert thread_map(lambda _: thread_count(), range(3), "", "") == [1, 1, 1]


def test_pieces_run_elsewhere_on_one_thread_each(client):
    def look(item):
        from scipy import fft
        from threadpoolctl import threadpool_info

        blas = max(library["num_threads"] for library in threadpool_info())
        return item, os.getpid(), (thread_count(), blas, fft.get_workers(), active_client())

    items = [(len, "looks like a task"), *range(20)]
    returned, processes, threads = zip(*cluster_map(look, items, "", ""), strict=True)
    assert active_client() is client
    assert list(returned) == items
    assert os.getpid() not in processes
    assert set(threads) == {(1, 1, 1, None)}


def test_shared_inputs_leave_once_and_few_items_are_in_flight(client):
    sent, drawn = [], []

    class Counted:
        def __reduce__(self):
            sent.append(1)
            return np.arange, (100,)

    def count_sending(items):
        sent.clear()
        shared = Counted()
        results = cluster_results(lambda i: shared[i], (drawn.append(i) or i for i in range(items)))
        assert next(results) == 0
        assert len(drawn) <= 15
        assert list(results) == list(range(1, items))
        return len(sent)

    assert count_sending(2) == count_sending(60)


def test_warnings_and_errors_reach_the_caller(client):
    def complain(number):
        if number:
            raise xseis.DataError("too large")
        warn("left out")

    with pytest.warns(xseis.XseisWarning, match="left out"):
        cluster_map(complain, [0], "", "")
    with pytest.raises(xseis.DataError, match="too large"):
        cluster_map(complain, [1], "", "")
