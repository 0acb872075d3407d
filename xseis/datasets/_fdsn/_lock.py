"""One writer at a time in an archive. The lock leaves no file, and ends with a killed process."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from xseis.core import FileError


@contextlib.contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    """For reading a file, adding to it and writing it back, beside other threads and processes."""
    path = folder / ".lock"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        while (held := _take(path)) is None:
            time.sleep(0.01)
    except OSError as error:
        raise FileError(f"Could not write to {folder}: {error}. Choose another folder.") from error
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            path.unlink()
        os.close(held)


def _take(path: Path) -> int | None:
    """The open lock file, or None if another has it."""
    if sys.platform == "win32":
        with contextlib.suppress(FileExistsError):
            return os.open(path, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        return None
    import fcntl

    file = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.path.samestat(os.fstat(file), path.stat()):  # or its last holder has deleted it
            return file
    except (BlockingIOError, FileNotFoundError):
        pass
    except OSError:  # this file system has no locks, which must not prevent a single download
        return file
    os.close(file)
    return None
