"""Replacing files whole or not at all."""

import contextlib
import os
import platform
import re
import stat
import time
import uuid
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from xseis.core import FileError, PathLike
from xseis.core import find_files as find_files

_HOST = f"{zlib.crc32(platform.node().encode()):08x}"
#: A scratch file's name tells which machine and process are writing it.
_SCRATCH = re.compile(r"\..*\.(?:([0-9a-f]{8})-(\d{1,9})-)?[0-9a-f]{8}\.part")
#: Seconds after which an untouched scratch file of another machine is a killed run's.
_ABANDONED = 86_400


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch file that takes the place of `path` only once it is whole and on disk."""
    with replacing_all([path]) as (scratch,):
        yield scratch


@contextlib.contextmanager
def replacing_all(paths: Sequence[PathLike]) -> Iterator[list[Path]]:
    """Scratch files that take the places and permissions of `paths` only once all are whole."""
    targets = [Path(path).expanduser().resolve() for path in paths]
    mark = f"{_HOST}-{os.getpid()}"
    scratches = [
        own.with_name(f".{own.name[:50]}.{mark}-{uuid.uuid4().hex[:8]}.part") for own in targets
    ]
    try:
        for folder in {target.parent for target in targets}:
            folder.mkdir(parents=True, exist_ok=True)
            remove_abandoned(folder)
        earlier = list(map(_prepare, scratches, targets))
        yield scratches
        for scratch, status in zip(scratches, earlier, strict=True):
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            if status:
                _inherit(scratch, status)
        for scratch, target in zip(scratches, targets, strict=True):
            scratch.replace(target)
    except FileError:
        raise
    except (OSError, RuntimeError) as error:  # netCDF4 reports a full disk as a RuntimeError
        what = (
            targets[0] if len(targets) == 1 else f"the {len(targets)} files in {targets[0].parent}"
        )
        raise FileError(
            f"Could not write {what}: {error}. Check the path, its permissions and the free "
            "space; any earlier file of that name is untouched."
        ) from error
    finally:
        for scratch in scratches:
            with contextlib.suppress(OSError):
                os.truncate(scratch, 0)  # or a library that failed to close it would hold the space
                scratch.unlink()


def remove_abandoned(folder: Path) -> None:
    """Delete the scratch files that killed runs left."""
    for path in folder.glob(".*.part"):
        if found := _SCRATCH.fullmatch(path.name):
            with contextlib.suppress(OSError):
                if found[1] == _HOST and os.name == "posix":
                    abandoned = not _is_running(int(found[2]))
                else:
                    abandoned = time.time() - path.stat().st_mtime > _ABANDONED
                if abandoned:
                    path.unlink()


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)  # signal 0 only asks
    except ProcessLookupError:
        return False
    return True


def _prepare(scratch: Path, target: Path) -> os.stat_result | None:
    """The state of an earlier file. Its successor is private until it has its permissions."""
    if not target.exists():
        return None
    if target.is_dir():
        raise IsADirectoryError(f"{target.name} is a folder")
    scratch.touch(0o600, exist_ok=False)
    return target.stat()


def _inherit(scratch: Path, earlier: os.stat_result) -> None:
    mode = stat.S_IMODE(earlier.st_mode)
    if scratch.stat().st_gid != earlier.st_gid:
        try:
            os.chown(scratch, -1, earlier.st_gid)
        except OSError:  # then its group's rights must not pass to another group
            mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    with contextlib.suppress(OSError):  # some file systems have no permissions
        scratch.chmod(mode)
