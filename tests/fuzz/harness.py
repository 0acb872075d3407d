"""One rule for every parser: a damaged file ends in a result or an XseisError, soon and small."""

import contextlib
import itertools
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from random import Random
from typing import NamedTuple

from fuzz.mutations import mutate

import xseis

#: What one case may take: CPU seconds, and bytes beyond those that the process has already.
SECONDS, MEMORY = 5, 2**30
_PACKAGE = str(Path(xseis.__file__).parent)


class Target(NamedTuple):
    """`read` takes the path of `file`. A sample is text, bytes, or a function that writes a path.

    The files `beside` it are written whole, and only `file` is damaged.
    """

    file: str
    sample: str | bytes | Callable[[Path], object]
    read: Callable[[Path], object]
    binary: bool = False
    beside: Mapping[str, str] = {}

    def write(self, folder: Path) -> Path:
        for name, sample in {**self.beside, self.file: self.sample}.items():
            if callable(sample):
                sample(folder / name)
            else:
                (folder / name).write_bytes(sample.encode() if isinstance(sample, str) else sample)
        return folder / self.file


class Case(NamedTuple):
    """`fault` is blank if the rule held, and otherwise the same for failures of one cause."""

    number: int
    content: bytes
    refused: bool = False
    fault: str = ""
    trace: str = ""


class TooSlow(BaseException):
    """Not an Exception, so that no reader takes it for a bad file."""


def cases(target: Target, folder: Path, seed: int = 0) -> Iterator[Case]:
    """Case after case, without end. Each depends only on the seed and its number."""
    path = target.write(folder)
    sample = path.read_bytes()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xseis.XseisWarning)
        target.read(path)  # the sample is sound, and whatever it imports or compiles is ready
    for number in itertools.count():
        content = mutate(sample, Random(f"{target.file} {seed} {number}"), target.binary)
        path.write_bytes(content)
        yield _outcome(Case(number, content), lambda: target.read(path))


def _outcome(case: Case, read: Callable[[], object]) -> Case:
    try:
        with warnings.catch_warnings(), _time_cap(), _memory_cap():
            warnings.simplefilter("ignore")
            warnings.filterwarnings("error", category=RuntimeWarning, module="xseis")
            read()
    except (Exception, TooSlow) as error:
        if isinstance(error, xseis.XseisError) and not isinstance(error.__context__, MemoryError):
            return case._replace(refused=True)
        frames = traceback.extract_tb(error.__traceback__)
        last = [frame for frame in frames if frame.filename.startswith(_PACKAGE)] or frames
        fault = f"{type(error).__name__}-{Path(last[-1].filename).stem}-{last[-1].lineno}"
        return case._replace(fault=fault, trace="".join(traceback.format_exception(error)))
    return case


@contextlib.contextmanager
def _time_cap() -> Iterator[None]:
    def stop(*_: object) -> None:
        raise TooSlow(f"over {SECONDS} s of CPU time")

    earlier = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, earlier)


@contextlib.contextmanager
def _memory_cap() -> Iterator[None]:
    if sys.platform != "linux":  # no other system enforces it
        yield
        return
    import resource

    held = int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    cap = held + MEMORY if soft == resource.RLIM_INFINITY else min(soft, held + MEMORY)
    resource.setrlimit(resource.RLIMIT_AS, (cap, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))
