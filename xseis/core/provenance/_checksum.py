"""A checksum of a product that `save`, `load` and `transpose` leave as it is.

Checksums are saved in histories. Any change to how they are made would have every earlier file
seem edited.
"""

import hashlib
import json
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr
from zlib_ng.zlib_ng import crc32, crc32_combine  # zlib's values, several times sooner

from .._types import Array
from ..products import MIGRATED, identify
from ..runtime._threads import thread_results

#: Stands for a part of a checksum that would need lazy values.
LAZY = "lazy"
#: Values that are read at once: few enough to stay in cache.
_BLOCK = 2**17
#: Larger arrays are cut into pieces of about so many bytes, for threads to share.
_PIECE = 2**25
_WORDING = {"long_name", "standard_name", "coordinates", "_FillValue", "axis", "actual_range"}


def summaries(dataset: xr.Dataset) -> dict[Hashable, tuple[Any, int | str]]:
    """Each variable's layout, with the CRC of its values or, if it is lazy, its name in dask."""
    product = identify(dataset)
    fields = product.fields if product else {}
    found: dict[Hashable, tuple[Any, int | str]] = {}
    for name, variable in dataset.variables.items():
        if str(variable.attrs.get("comment")) == MIGRATED:
            continue
        # The schema's order is usually that of memory, so nothing is copied.
        usual = fields[str(name)].dims if name in fields else ()
        dims = sorted(set(variable.dims) - set(usual), key=str)
        dims += [dim for dim in usual if dim in variable.dims]
        attributes = {
            str(key): np.ravel(np.asarray(value, object)).tolist()
            for key, value in variable.attrs.items()
            if key not in _WORDING
        }
        if name == "depth" and "positive" in attributes:  # format 1 labelled every such axis
            attributes.setdefault("datum", ["ground surface"])
        layout = str(name), [(str(dim), variable.sizes[dim]) for dim in dims], attributes
        if variable.chunks is None:
            found[name] = layout, _crc(variable.values.transpose(variable.get_axis_num(dims)))
        else:
            found[name] = layout, str(getattr(variable.data, "name", ""))
    return found


def checksum(dataset: xr.Dataset, found: dict[Hashable, tuple[Any, int | str]]) -> str:
    """Digests of the layout and axes, the other coordinates, and the data, joined by dots."""
    names = sorted(found, key=str)
    axes = [found[name] if name in dataset.xindexes else found[name][0] for name in names]

    def values(among: Iterable[Hashable]) -> str:
        sums = [found[name][1] for name in names if name in among and name not in dataset.xindexes]
        return LAZY if any(isinstance(each, str) for each in sums) else _digest(sums)

    return ".".join([_digest(axes), values(dataset.coords), values(dataset.data_vars)])


def _digest(values: Any) -> str:
    text = json.dumps(values, sort_keys=True, default=_native)
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def _native(value: Any) -> Any:
    return value.item() if isinstance(value, np.number | np.bool_) else str(value)


def _crc(values: Array) -> int:
    if values.dtype.kind not in "biufcmM":  # netCDF returns text in another type than it was given
        return crc32("\0".join(map(str, values.ravel().tolist())).encode(errors="replace"))
    if values.dtype.kind in "mM":
        values = values.astype(f"{values.dtype.kind}8[ns]", copy=False).view(np.int64)
    if values.nbytes <= _PIECE:
        return _crc_of_numbers(values)
    values = values.reshape(-1) if values.flags.c_contiguous else values.squeeze()
    pieces, total = np.array_split(values, min(len(values), values.nbytes // _PIECE + 1)), 0
    for piece, crc in zip(pieces, thread_results(_crc_of_numbers, pieces), strict=True):
        total = crc32_combine(total, crc, piece.nbytes)
    return total


def _crc_of_numbers(values: Array) -> int:
    total = 0
    blocks: Any = np.nditer(
        values,
        ["external_loop", "buffered", "zerosize_ok"],
        op_dtypes=[values.dtype.newbyteorder("<")],
        order="C",
        buffersize=_BLOCK,
    )
    for block in blocks:
        before, total = total, crc32(np.ascontiguousarray(block).data, total)
        # NaN has many bit patterns. It is sought second, when the block is in cache.
        if block.dtype.kind == "f" and np.isnan(block.min()):
            total = crc32(np.where(np.isnan(block), np.nan, block).data, before)
    return total
