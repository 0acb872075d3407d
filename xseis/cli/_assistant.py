"""A second process, for what threads cannot share out: compiling and drawing."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from xseis.core import thread_count

Job: TypeAlias = Callable[[], Any]


@contextlib.contextmanager
def assistant(meanwhile: Job | None = None) -> Iterator[Callable[[Job], Any]]:
    """A function that takes small jobs, all of which are done when the block ends.

    `meanwhile` is done first, and only if there is a core to spare.
    """
    if thread_count() == 1:
        yield lambda job: job()
        return
    jobs: list[Job] = []
    # multiprocessing would run a user's script again.
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        bufsize=0,
        stdin=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "XSEIS_NUM_THREADS": "1"},
    )

    def send(job: Job | None) -> None:
        assert process.stdin
        with contextlib.suppress(OSError):  # it has failed
            process.stdin.write(pickle.dumps(job))

    def hand_over(job: Job) -> None:
        jobs.append(job)
        send(job)

    with process:
        try:
            if meanwhile:
                send(meanwhile)
            yield hand_over
            send(None)
            failed = process.wait()
        finally:
            process.terminate()
    for job in jobs if failed else ():  # here the user sees what goes wrong
        job()


def serve() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that no half-written file stays
    while job := pickle.load(sys.stdin.buffer):
        job()
    os._exit(0)  # taking all the modules apart would keep the user waiting
