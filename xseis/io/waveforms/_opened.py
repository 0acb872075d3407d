"""Noticing that a file has changed between the reading of its headers and of its samples."""

import zlib
from pathlib import Path
from typing import NamedTuple, Self

from xseis.core import FileError, warn

_SAMPLED_BYTES = 1024


class Opened(NamedTuple):
    """A file as it was. `ends` is a checksum of its first and last bytes."""

    size: int
    modified: int
    ends: int

    @classmethod
    def now(cls, path: Path) -> Self:
        stat = path.stat()
        return cls(stat.st_size, stat.st_mtime_ns, _ends(path, stat.st_size))

    def check(self, path: Path) -> None:
        """A file may only have grown, as today's does."""
        stat = path.stat()
        if (stat.st_size, stat.st_mtime_ns) == (self.size, self.modified):
            return
        if stat.st_size < self.size or _ends(path, self.size) != self.ends:
            raise FileError(
                f"{path} has been {'changed' if stat.st_size else 'emptied'} since the waveforms "
                "were opened. Open them again."
            )
        if stat.st_size == self.size:
            warn(
                f"{path} was written to after the waveforms were opened, and is read as it is now."
            )


def _ends(path: Path, size: int) -> int:
    with path.open("rb") as file:
        first = file.read(min(size, _SAMPLED_BYTES))
        file.seek(size - len(first))
        return zlib.crc32(first + file.read(len(first)))
