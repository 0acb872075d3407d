"""From what a user names to the files on disk, and back."""

import contextlib
import glob
import os
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from xseis.core import FileError, PathLike, Source


def find_files(source: Source) -> list[Path]:
    """The files that a path, a glob, a folder or a list of them names, sorted, each once.

    Folders are searched to any depth, without their hidden files and folders.
    """
    entries = [source] if isinstance(source, str | os.PathLike) else source
    if not isinstance(entries, Iterable):
        raise FileError(f"Expected a path, a glob, a folder or a list; got {source!r}.")
    found: dict[Path, Path] = {}
    for entry in entries:
        if not isinstance(entry, str | os.PathLike):
            raise FileError(f"Expected a path, a glob or a folder; got {entry!r}.")
        path = Path(entry).expanduser()
        matches = [path] if path.exists() else glob.glob(str(path), recursive=True)  # noqa: PTH207
        files = [file for match in matches for file in _files_under(Path(match))]
        if not files:
            problem = "holds no files" if path.is_dir() else "matches no file"
            raise FileError(f"{str(path)!r} {problem} (the working folder is {Path.cwd()}).")
        found |= {file.resolve(): file for file in files}
    if not found:
        raise FileError("The list of files is empty.")
    return sorted(found.values())


def _files_under(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    visited = set()
    for folder, subfolders, names in os.walk(path, followlinks=True):
        if (real := Path(folder).resolve()) in visited:  # links may form a loop
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        yield from (Path(folder, name) for name in names if not name.startswith("."))


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch file that takes the place of `path` only once it is whole and on disk."""
    target = Path(path).expanduser().resolve()
    scratch = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(target)
    except FileError:
        raise
    except (OSError, RuntimeError) as error:  # netCDF4 reports a full disk as a RuntimeError
        raise FileError(
            f"Could not write {target}: {error}. Check the path, its permissions and the free "
            "space; any earlier file of that name is untouched."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
