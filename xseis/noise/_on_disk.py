"""Stacks that are summed in a file, because memory cannot hold them."""

import contextlib
import math
import shutil
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from xseis.core import Array, Checkpoint, FileError, ParameterError, piece_size

_BYTES = np.dtype(np.float32).itemsize


@dataclass(frozen=True)
class StacksOnDisk:
    """float32 values (stack, row, component, lag), indexed by one stack and some of its rows."""

    path: Path
    shape: tuple[int, ...]

    @classmethod
    def zeros(cls, path: Path, shape: tuple[int, ...]) -> "StacksOnDisk":
        with path.open("wb") as file:
            file.truncate(_BYTES * math.prod(shape))
        return cls(path, shape)

    def __getitem__(self, key: tuple[int, Array | slice]) -> Array:
        count, runs = self._runs(*key)
        values = np.empty((count, *self.shape[2:]), np.float32)
        with self.path.open("rb") as file:
            for offset, part in runs:
                file.seek(offset)
                if file.readinto(values[part].data) < values[part].nbytes:
                    raise FileError(f"{self.path} is cut short. Call correlate again.")
        return values

    def __setitem__(self, key: tuple[int, Array | slice], values: Array) -> None:
        with self.path.open("r+b") as file:
            for offset, part in self._runs(*key)[1]:
                file.seek(offset)
                file.write(values[part].data)

    def while_in_use(self) -> Any:
        """A lazy array, with which the file goes. The days' pieces can make it again."""
        import dask.array as da

        weakref.finalize(self, self.path.unlink, missing_ok=True)
        return da.blockwise(
            self._chunk,
            "srcl",
            *(da.arange(self.shape[0], chunks=1), "s"),
            *(da.arange(self.shape[1], chunks=piece_size(self.shape[1:])), "r"),
            new_axes=dict(zip("cl", self.shape[2:], strict=True)),
            name=self.path.stem,
            meta=np.empty((0, 0, 0, 0), np.float32),
        )

    def _chunk(self, stack: Array, rows: Array) -> Array:
        try:
            return self[stack.item(), rows][None]
        except FileNotFoundError:
            raise FileError(
                f"These correlations were kept in {self.path}, which is gone. Call correlate "
                "again, and save its result before you delete the checkpoint or end the program."
            ) from None

    def _runs(self, stack: int, which: Array | slice) -> tuple[int, list[tuple[int, slice]]]:
        """The number of rows; and of each unbroken run, its first byte and its place among them."""
        rows = np.arange(which.start, which.stop) if isinstance(which, slice) else which
        edges = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1).tolist(), rows.size]
        first, size = int(stack) * self.shape[1], _BYTES * math.prod(self.shape[2:])
        runs = map(slice, edges, edges[1:])
        return rows.size, [(size * (first + int(rows[run.start])), run) for run in runs]


@contextlib.contextmanager
def empty_stacks(shape: tuple[int, ...], path: Path | None, new_pieces: bool) -> Iterator[Any]:
    """Where the stacks are summed: in memory, or in a file that has its name once they are."""
    if path is None:
        yield np.zeros(shape, np.float32)
        return
    if (size := _BYTES * math.prod(shape) * (1 + new_pieces)) > (
        free := shutil.disk_usage(path.parent).free
    ):
        raise ParameterError(
            f"These stacks fit neither in memory nor in {path.parent}: they need at least "
            f"{size / 1e9:.3g} GB, and {free / 1e9:.3g} GB are free. Choose a checkpoint on a "
            "larger disk, or fewer pairs or lags."
        )
    with Checkpoint.writing(path) as scratch:
        yield StacksOnDisk.zeros(scratch, shape)
