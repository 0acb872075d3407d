"""From what a user names to the files on disk, and a checksum of what they hold."""

import glob
import os
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from .._errors import FileError
from .._types import Source

#: Bytes that are read of all the files together, and at least of each.
_MOST_READ, _LEAST_READ = 2**26, 2**12
_BLOCK = 2**20


def find_files(source: Source) -> list[Path]:
    """The files that a path, a glob, a folder or a list of them names, sorted, each once.

    Folders are searched to any depth, without their hidden files and folders.
    """
    entries = [source] if isinstance(source, str | os.PathLike) else source
    if hasattr(entries, "columns"):  # whose names would be taken for paths
        raise FileError("Expected a file, not a DataFrame. Save it with .to_csv(), and pass that.")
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


def files_checksum(source: Source) -> str | None:
    """Of the files' sizes and contents, wherever they lie; None if they cannot be read.

    Of files that are too large to read for this alone, the first and last bytes count.
    """
    try:
        files = find_files(source)
        half, digests = max(_MOST_READ // len(files), _LEAST_READ) // 2, []
        for path in filter(Path.is_file, files):
            size = path.stat().st_size
            with path.open("rb") as file:
                crc = _crc(file, min(half, size), 0)
                last = file.seek(max(size - half, file.tell()))
                digests.append((size, _crc(file, size - last, crc)))
    except OSError:
        return None
    return f"{zlib.crc32(repr(sorted(digests)).encode()):08x}"


def _crc(file: BinaryIO, count: int, crc: int) -> int:
    for done in range(0, count, _BLOCK):
        crc = zlib.crc32(file.read(min(_BLOCK, count - done)), crc)
    return crc
