"""How much memory a call may take, and refusing one that would take more."""

import contextlib
import gc
import math
import numbers
import os
from collections.abc import Iterator
from pathlib import Path

from .._errors import ParameterError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
#: For a system that does not tell.
_ASSUMED = 16 * 10**9
#: A smaller number of bytes was surely meant as gigabytes or megabytes.
_LEAST = 10**5


def machine_memory() -> int:
    """Bytes of memory: the machine's, or the container's or the process's limit if less."""
    limits = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text(encoding="ascii")))
    with contextlib.suppress(ImportError):
        import resource

        limits += [
            resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_RSS)
        ]
    return min((limit for limit in limits if limit > 0), default=_ASSUMED)


def parse_memory(name: str, value: float | str) -> int:
    """Bytes, from a number of them or a string.

    >>> parse_memory("memory_limit", "4 GB"), parse_memory("memory_limit", "1MiB")
    (4000000000, 1048576)
    """
    from dask.utils import parse_bytes

    size = 0
    with contextlib.suppress(ValueError, OverflowError):
        if isinstance(value, numbers.Real):
            size = int(value)
        elif isinstance(value, str) and any(character.isdigit() for character in value):
            size = parse_bytes(value)
    if size < _LEAST:
        raise ParameterError(f"{name} must be a size such as '4GB', or bytes; got {value!r}.")
    return size


def format_memory(size: float) -> str:
    """A size for a message.

    >>> format_memory(1_234_000_000), format_memory(999_999)
    ('1.23 GB', '1 MB')
    """
    size = float(f"{size:.3g}")
    power = min(int(math.log10(max(size, 1)) // 3), 5)
    return f"{size / 1000**power:g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def check_memory(size: float, what: str, way_out: str, limit: int | None = None) -> None:
    """Refuse `what` if its `size` in bytes exceeds a limit, by default this machine's memory."""
    most = machine_memory() if limit is None else limit
    if size > most:
        whose = "this machine has" if limit is None else "the limit is"
        raise ParameterError(
            f"{what} would take {format_memory(size)} of memory, and {whose} "
            f"{format_memory(most)}. {way_out}"
        )


@contextlib.contextmanager
def uncollected() -> Iterator[None]:
    """For work that makes many lasting objects, which Python would search for cycles in vain."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
