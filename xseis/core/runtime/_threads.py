"""Threads over independent pieces of work. Compiled kernels release the GIL to allow it."""

import contextlib
import ctypes
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from . import _memory
from ._progress import progress_bar

Item = TypeVar("Item")
Result = TypeVar("Result")

#: Results that may wait for each thread behind a slow one.
_AHEAD = 8
#: The share of the memory that threads are allowed to fill.
_FILLED = 0.8
_LOCKING = ("acquire", "release", "__enter__", "__exit__")
_thread = threading.local()
# Read now, because starting a dask cluster later sets it to 1 in this process too.
_OMP_THREADS = os.environ.get("OMP_NUM_THREADS", "")


class _OneBlasThread:
    """BLAS's limit is the whole process's, so the first user sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._controller: Any = None
        self._modules = 0

    def __enter__(self) -> None:
        from threadpoolctl import ThreadpoolController

        with self._lock:
            if not self._users:
                # Finding the libraries is slow, and only an import can add one.
                if self._modules != len(sys.modules):
                    self._controller, self._modules = ThreadpoolController(), len(sys.modules)
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()


class Workers(ThreadPoolExecutor):
    """A pool whose running tasks Ctrl-C reaches too. Python sends it to the main thread alone."""

    def __init__(self, threads: int) -> None:
        super().__init__(threads, initializer=setattr, initargs=(_thread, "is_worker", True))
        self._guard = threading.Lock()
        self._busy: set[int] = set()

    def submit(self, function: Any, /, *args: Any, **kwargs: Any) -> "Future[Any]":
        def task() -> Any:
            self._busy.add(thread := threading.get_ident())
            try:
                return function(*args, **kwargs)
            finally:
                with self._guard:
                    self._busy.discard(thread)

        return super().submit(task)

    def __exit__(self, kind: Any, *_: Any) -> None:
        self.shutdown(wait=False, cancel_futures=True)
        if kind and not issubclass(kind, Exception):
            self._interrupt()
        self.shutdown()

    def _interrupt(self) -> None:
        """Not while a task takes or frees a lock, such as numba's, which would then stay held."""
        left = set(self._busy)
        while left:
            with self._guard:
                left &= self._busy
                for thread in list(left):
                    if sys._current_frames()[thread].f_code.co_name not in _LOCKING:
                        interrupt = ctypes.c_ulong(thread), ctypes.py_object(KeyboardInterrupt)
                        ctypes.pythonapi.PyThreadState_SetAsyncExc(*interrupt)
                        left.remove(thread)
            time.sleep(0.01 * bool(left))


def is_worker() -> bool:
    """Whether this thread is one of several that already share the cores: ours, or dask's."""
    if getattr(_thread, "is_worker", False):
        return True
    if get_worker := getattr(sys.modules.get("distributed"), "get_worker", None):
        with contextlib.suppress(ValueError):
            return get_worker() is not None
    return False


@contextlib.contextmanager
def as_worker() -> Iterator[None]:
    """For work that someone else's threads run side by side."""
    before, _thread.is_worker = getattr(_thread, "is_worker", False), True
    try:
        yield
    finally:
        _thread.is_worker = before


@contextlib.contextmanager
def threads_that_fit(shared: float, each: float, what: str, way_out: str) -> Iterator[None]:
    """Run no more threads than memory holds at `each` bytes, and refuse `what` if it holds none."""
    _memory.check_memory(shared + each, what, way_out)
    before = getattr(_thread, "most", sys.maxsize)
    _thread.most = min(
        before, max(int((_FILLED * _memory.machine_memory() - shared) / max(each, 1)), 1)
    )
    try:
        yield
    finally:
        _thread.most = before


def thread_count() -> int:
    """As many as are asked for and fit in memory; 1 in a worker."""
    return 1 if is_worker() else min(_threads_asked(), getattr(_thread, "most", sys.maxsize))


def _threads_asked() -> int:
    """The first of these variables that is set, or else the usable cores."""
    ours = (os.environ.get(name, "") for name in ("XSEIS_NUM_THREADS", "NUMBA_NUM_THREADS"))
    for value in (*ours, _OMP_THREADS):
        if value.isdigit() and int(value) > 0:
            return int(value)
    from dask.system import cpu_count  # honours affinity and container quotas

    return int(cpu_count())


def thread_map(
    function: Callable[[Item], Result], items: Sequence[Item], description: str, unit: str
) -> list[Result]:
    """`function` of each item, in order, on all threads and under a progress bar."""
    if len(items) <= 1:
        return [function(item) for item in items]
    if is_worker():
        return list(thread_results(function, items))
    return collect(thread_results(function, items), len(items), description, unit)


def thread_results(
    function: Callable[[Item], Result], items: Iterable[Item]
) -> Generator[Result, None, None]:
    """`function` of each item, in order, as they are ready. Only a few are held at once."""
    # BLAS threads inside ours would only fight for the same cores.
    with one_blas_thread:
        if is_worker():
            yield from map(function, items)
            return
        threads = thread_count()
        with Workers(threads) as pool:
            futures = (pool.submit(function, item) for item in items)
            yield from in_order(futures, lambda: _AHEAD * threads)


def in_order(futures: Iterator["Future[Result]"], most: Callable[[], int]) -> Iterator[Result]:
    """The results of futures that are submitted as they are drawn, at `most` so many ahead."""
    waiting: deque[Future[Result]] = deque()
    for future in futures:
        waiting.append(future)
        while len(waiting) >= most():
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


def collect(
    results: Generator[Result, None, None], total: int, description: str, unit: str
) -> list[Result]:
    """All the results, under a progress bar."""
    collected = []
    with contextlib.closing(results), progress_bar(total, description, unit) as bar:
        for result in results:
            collected.append(result)
            bar.update()
    return collected
