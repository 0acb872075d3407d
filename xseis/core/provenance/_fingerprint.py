"""A digest of plain values, arrays and files that is the same in every process."""

import dataclasses
import functools
import hashlib
import os
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr


def fingerprint(*values: Any) -> str:
    """32 hexadecimal digits that change whenever any of the values does.

    Values may be numbers, text, None, arrays, xarray objects (with their units, but no other
    attributes), functions of xseis and their partials, and containers and dataclasses of these.
    A `Path` stands for its file as it is now: its place, size and times of change.

    >>> fingerprint({"a": 1, "b": 2}) == fingerprint({"b": 2, "a": np.int64(1)})
    True
    >>> fingerprint("ab", "c") == fingerprint("a", "bc")
    False
    """
    digest = hashlib.sha256()
    for part in _parts(values):
        digest.update(b"%d:" % len(part))
        digest.update(part)
    return digest.hexdigest()[:32]


def _parts(value: Any) -> Iterator[Any]:
    if isinstance(value, np.generic) and value.dtype.kind in "biufcSU":
        value = value.item()
    if value is None or isinstance(value, str | bytes | int | float | complex | range | slice):
        yield ascii(value).encode()
    elif isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "OUT":  # the same labels come in any of these types
            yield from _parts(("labels", value.shape, value.ravel().tolist()))
        else:
            yield f"array {value.dtype} {value.shape}".encode()
            yield np.ascontiguousarray(value).reshape(-1).view(np.uint8)
    elif isinstance(value, list | tuple):
        yield b"list %d" % len(value)
        for item in value:
            yield from _parts(item)
    else:
        yield from _parts(_plain(value))


def _plain(value: Any) -> tuple[Any, ...]:
    if isinstance(value, Mapping):
        return "mapping", sorted(value.items(), key=lambda item: fingerprint(item[0]))
    if isinstance(value, set | frozenset):
        return "set", sorted(map(fingerprint, value))
    if isinstance(value, xr.Variable):
        return "variable", value.dims, value.values, str(value.attrs.get("units"))
    if isinstance(value, xr.DataArray):
        return "labelled", value.variable, dict(value.coords.variables)
    if isinstance(value, xr.Dataset):
        return "dataset", dict(value.variables)
    if isinstance(value, os.PathLike):
        return "file", *_file_identity(Path(value))
    if isinstance(value, functools.partial):
        return "partial", value.func, value.args, value.keywords
    if isinstance(value, types.FunctionType) and "<" not in value.__qualname__:
        return "function", value.__module__, value.__qualname__
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
        return "dataclass", type(value).__qualname__, fields
    raise TypeError(f"A {type(value).__name__} has no fingerprint; pass the values that make it.")


def _file_identity(path: Path) -> tuple[Any, ...]:
    try:
        stat = path.stat()
    except OSError:  # whoever reads it will say so
        return str(path), None
    # Copying tools restore mtime, but nothing can restore ctime.
    return str(path.resolve()), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
