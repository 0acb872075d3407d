"""Every call into the netCDF and HDF5 libraries, which two threads must never be in at once."""

import _thread
import contextlib
import errno
import os
import shutil
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends.locks import HDF5_LOCK

from xseis.core import FileError, Workers, computed_here, thread_count

from ._classic import check_whole


class _Lock(_thread.RLock):  # type: ignore[misc]
    """xarray's own lock covers values alone. This one is pickled as each process's own."""

    def __reduce__(self) -> str:
        return "NETCDF_LOCK"


NETCDF_LOCK = _Lock()
#: Dask's tasks take this second, for those beside them may be in files that plain xarray opened.
#: It is the bare lock, which Ctrl-C cannot leave held.
_XARRAYS_LOCK = HDF5_LOCK.lock


class _Manager(xr.backends.CachingFileManager):
    """The garbage collector closes a lazy Dataset's file, in whichever thread it runs."""

    def __del__(self) -> None:
        # To wait might deadlock, and xarray's cache closes the file in time. At exit, xarray
        # deletes its own method.
        if (close := getattr(super(), "__del__", None)) and NETCDF_LOCK.acquire(blocking=False):
            try:
                close()
            finally:
                NETCDF_LOCK.release()


def open_netcdf(path: Path, **options: Any) -> xr.Dataset:
    """A Dataset whose values are read, now or later, under the lock."""
    from netCDF4 import Dataset

    source = os.path.abspath(path)  # noqa: PTH100  (as xarray records it, with links unresolved)
    manager = _Manager(Dataset, source, mode="r")
    with NETCDF_LOCK:
        try:
            store = xr.backends.NetCDF4DataStore(manager, mode="r", lock=NETCDF_LOCK)
            dataset = xr.open_dataset(store, **options)
        except BaseException:
            manager.close()
            raise
    dataset.encoding["source"] = source
    dataset.set_close(partial(_close, store))
    return dataset


def in_chunks(dataset: xr.Dataset, sizes: Mapping[str, Any]) -> xr.Dataset:
    """What `open_netcdf` gave, as dask arrays."""
    import dask.array

    chunked = dataset.chunk(sizes)
    for name, own in chunked.variables.items():
        if own.chunks is not None:
            source, meta = _InFile(dataset.variables[name]), np.empty((0,) * own.ndim, own.dtype)
            own.data = dask.array.from_array(source, own.chunks, own.data.name, meta=meta)
    return chunked


class _InFile:
    """A variable whose chunks dask may read or write."""

    def __init__(self, variable: Any) -> None:
        self._variable = variable
        self.shape, self.dtype, self.ndim = variable.shape, variable.dtype, len(variable.shape)

    def __getitem__(self, index: Any) -> Any:
        with NETCDF_LOCK, _XARRAYS_LOCK:
            return np.asarray(self._variable[index])

    def __setitem__(self, index: Any, values: Any) -> None:
        with NETCDF_LOCK, _XARRAYS_LOCK:
            self._variable[index] = values


def _close(store: Any) -> None:
    with NETCDF_LOCK:
        store.close()


@contextlib.contextmanager
def opened(path: Path, **options: Any) -> Iterator[xr.Dataset]:
    """Another program's file, until the block ends."""
    check_whole(path)
    with NETCDF_LOCK:
        try:
            dataset = open_netcdf(path, **options)
        except (OSError, RuntimeError, ValueError) as error:
            raise FileError(f"{path} is not a whole netCDF file ({error}).") from error
        with dataset:
            yield dataset


def write_netcdf(
    dataset: xr.Dataset, path: Path, encoding: Mapping[Any, Any], format: Any = "NETCDF4"
) -> None:
    """Lazy values are computed outside the lock, and in this process: HDF5 takes one writer."""
    plain = (own for name, own in dataset.variables.items() if "zlib" not in encoding.get(name, ()))
    _check_room(path, sum(own.nbytes for own in plain if own.dtype.kind in "biuf"))
    if all(variable.chunks is None for variable in dataset.variables.values()):
        with NETCDF_LOCK:
            dataset.to_netcdf(path, engine="netcdf4", format=format, encoding=encoding)
        return
    writer = _Writer()
    with NETCDF_LOCK:
        store = xr.backends.NetCDF4DataStore.open(str(path), "w", format, lock=NETCDF_LOCK)
        file = store.ds
    try:
        with computed_here(dataset) as local:
            with NETCDF_LOCK:
                local.dump_to_store(store, writer=writer, encoding=encoding)
            writer.finish()
        with NETCDF_LOCK:
            store.close()
    except BaseException:
        with NETCDF_LOCK:
            os.truncate(path, 0)  # a full disk lets no file be closed
            for close in (store.close, file.close):
                with contextlib.suppress(OSError, RuntimeError):
                    close()
        raise


def _check_room(path: Path, size: int) -> None:
    """HDF5 cannot close a file that it failed to write, and some versions then crash."""
    room = shutil.disk_usage(path.parent)
    if room.total and room.free < size:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    with path.open("ab") as file:  # there may be a limit on the size of a file
        file.truncate(size)
        file.truncate(0)


class _Writer:
    """As xarray's, but no task outlives a failure to open the file again."""

    def __init__(self) -> None:
        self._lazy: list[tuple[Any, Any]] = []

    def add(self, source: Any, target: Any) -> None:
        if hasattr(source, "dask"):
            self._lazy.append((source, _InFile(target)))
        else:
            target[...] = source

    def finish(self) -> None:
        if not self._lazy:
            return
        import dask.array

        sources, targets = map(list, zip(*self._lazy, strict=True))
        with Workers(thread_count()) as pool:
            dask.array.store(sources, targets, lock=False, scheduler="threads", pool=pool)
