"""Pieces of long work, kept on disk so that a killed run can resume."""

import contextlib
import copy
import os
import tempfile
import time
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .._blame import raise_if_bug
from .._errors import FileError, ParameterError, XseisError, warn
from .._types import Array, PathLike
from .._version import __version__
from ..provenance._fingerprint import fingerprint
from ._cluster import cluster_results
from ._progress import progress_bar

Item = TypeVar("Item")
Key = TypeVar("Key")
#: Named arrays of numbers, times or text. A scalar comes back as an array without dimensions.
Piece: TypeAlias = dict[str, Array]

_STAMP = "xseis_piece"
_DIGITS = "[0-9a-f]" * 32
#: Seconds after which a half-written file is a killed run's, and not a running one's.
_ABANDONED = 3600


class Checkpoint:
    """The pieces of one `stage` of work, in a folder. With no folder, nothing is kept.

    `inputs` must be everything that determines all the pieces, and a piece's key whatever else
    determines that one (see `fingerprint`). A piece is found only under the same stage, inputs,
    key and version of xseis, so a stale one is never used. Other files are left alone.

    An iterative inversion saves its state under each iteration's number, and resumes from `latest`.

    >>> with tempfile.TemporaryDirectory() as folder:
    ...     Checkpoint(folder, "demo", {"damping": 3}).save(0, {"model": [1.0, 2.0]})
    ...     print(Checkpoint(folder, "demo", {"damping": 3}).latest(range(5)))
    ...     print(Checkpoint(folder, "demo", {"damping": 4}).latest(range(5)))
    (0, {'model': array([1., 2.])})
    None
    """

    def __init__(self, folder: PathLike | None, stage: str, *inputs: Any) -> None:
        self._folder = None if folder is None else _writable(folder)
        self._stage = stage
        self._inputs = fingerprint(__version__, stage, inputs) if self else ""

    def __bool__(self) -> bool:
        return self._folder is not None

    def under(self, *inputs: Any) -> "Checkpoint":
        """The checkpoint of a part of the work that these further inputs determine."""
        part = copy.copy(self)
        part._inputs = fingerprint(self._inputs, inputs) if self else ""
        return part

    def save(self, key: Any, piece: Mapping[str, Any]) -> None:
        """Write a piece whole, or not at all."""
        if not self:
            return
        arrays: dict[str, Any] = _arrays(piece)
        path = self.path(key)
        # The stamp shows up a file that was renamed, or has lost an array.
        arrays[_STAMP] = " ".join([path.name, *arrays])
        with self.writing(path) as scratch, scratch.open("wb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())

    @staticmethod
    @contextlib.contextmanager
    def writing(path: Path) -> Iterator[Path]:
        """A scratch file that takes the place of one of the checkpoint's, if all goes well."""
        scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
        try:
            yield scratch
            scratch.replace(path)
        except XseisError:
            raise
        except OSError as error:
            raise _unwritable(path.parent, error) from error
        finally:
            with contextlib.suppress(OSError):
                scratch.unlink()

    def load(self, key: Any) -> Piece | None:
        """The piece saved under a key; None if there is none, or it is damaged."""
        return self.read(self.path(key)) if self else None

    def cached(self, key: Any, compute: Callable[[], Mapping[str, Any]]) -> Piece:
        """The piece saved under a key, which is first computed and saved if need be."""
        if (piece := self.load(key)) is None:
            self.save(key, piece := _arrays(compute()))
        return piece

    def latest(self, keys: Iterable[Key]) -> tuple[Key, Piece] | None:
        """The last of the keys that has a whole piece, and that piece."""
        found = ((key, self.load(key)) for key in reversed(list(keys)))
        return next(((key, piece) for key, piece in found if piece is not None), None)

    def map(
        self,
        function: Callable[[Item], Mapping[str, Any]],
        items: Sequence[Item],
        description: str,
        unit: str,
    ) -> list[Piece]:
        """`cluster_map`, with each result saved under its item, and not computed again."""
        pieces = [self.load(item) for item in items]
        missing = [index for index, piece in enumerate(pieces) if piece is None]
        results = cluster_results(function, [items[index] for index in missing])
        with contextlib.closing(results), progress_bar(len(missing), description, unit) as bar:
            for index, result in zip(missing, results, strict=True):
                pieces[index] = _arrays(result)
                self.save(items[index], result)
                bar.update()
        return [piece for piece in pieces if piece is not None]

    def path(self, key: Any, suffix: str = ".npz") -> Path:
        assert self._folder is not None
        return self._folder / f"{self._prefix}{fingerprint(key)}{suffix}"

    def files(self) -> list[Path]:
        """The files of all the pieces under these inputs, whatever their keys."""
        if self._folder is None:
            return []
        return sorted(self._folder.glob(f"{self._prefix}{_DIGITS}.npz"))

    @staticmethod
    def read(path: Path, names: Collection[str] | None = None) -> Piece | None:
        """A piece, or only some of its arrays; None if it is missing or fails its checksums."""
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                stamp, *listed = saved[_STAMP].item().split()
                if stamp != path.name:
                    raise ValueError("it belongs under another name")
                return {name: saved[name] for name in names or listed}
        except FileNotFoundError:
            return None
        except Exception as error:  # damage to a zip file shows as errors with no common base
            raise_if_bug(error)
            warn(f"The checkpoint file {path} is damaged, so its part is computed again.")
            with contextlib.suppress(OSError):
                path.unlink()
            return None

    @property
    def _prefix(self) -> str:
        return f"xseis-{self._stage}-{self._inputs}-"


def _arrays(piece: Mapping[str, Any]) -> Piece:
    arrays = {name: np.asarray(value) for name, value in piece.items()}
    for name, array in arrays.items():
        if array.dtype.hasobject or not name.isidentifier():
            raise TypeError(f"{name!r} cannot be saved: use plain names, and no Python objects.")
    return arrays


def _writable(folder: PathLike) -> Path:
    """The folder, made and tried now, so that a mistake does not cost the first piece's work."""
    if not isinstance(folder, str | os.PathLike) or folder == "":
        raise ParameterError(f"checkpoint must be the path of a folder, or None; got {folder!r}.")
    path = Path(folder).expanduser().absolute()
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise _unwritable(path, error) from error
    for scratch in path.glob(f".xseis-*-{_DIGITS}.*.{_DIGITS}.part"):
        with contextlib.suppress(OSError):
            if time.time() - scratch.stat().st_mtime > _ABANDONED:
                scratch.unlink()
    return path


def _unwritable(folder: Path, error: OSError) -> FileError:
    return FileError(
        f"Could not write to the checkpoint folder {folder}: {error.strerror or error}. Check the "
        "path, its permissions and the free space, and run again; what was saved is kept."
    )
