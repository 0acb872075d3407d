"""Threads over independent pieces of work. Compiled kernels release the GIL to allow it."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import TypeVar

from ._progress import progress_bar

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count() -> int:
    """The first of these variables that is set, or else the cores that the process may use."""
    for variable in ("XSEIS_NUM_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if (value := os.environ.get(variable, "")).isdigit() and int(value) > 0:
            return int(value)
    from dask.system import cpu_count  # honours affinity and container quotas

    return int(cpu_count())


def thread_map(
    function: Callable[[Item], Result], items: Sequence[Item], description: str, unit: str
) -> list[Result]:
    """`function` of each item, in order, on all threads and under a progress bar."""
    if len(items) <= 1:
        return [function(item) for item in items]
    from threadpoolctl import threadpool_limits

    with ExitStack() as stack:
        # BLAS threads inside ours would only fight for the same cores.
        stack.enter_context(threadpool_limits(1, user_api="blas"))
        bar = stack.enter_context(progress_bar(len(items), description, unit))
        pool = ThreadPoolExecutor(thread_count())
        stack.callback(pool.shutdown, cancel_futures=True)  # so that Ctrl-C is prompt
        results = []
        for result in pool.map(function, items):
            results.append(result)
            bar.update()
        return results
