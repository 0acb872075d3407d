"""Products as netCDF-4 files."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

from xseis.core import (
    FORMAT_ATTRIBUTE,
    FORMAT_VERSION,
    PRODUCTS,
    FileError,
    ParameterError,
    PathLike,
    ProductError,
    XseisError,
    __version__,
    format_of,
    is_worth_remembering,
    migrated,
    piece_size,
    read_history,
    recognise,
    remember,
)

from ..files._paths import replacing
from ._cf import CF_PRODUCTS, as_before_saving, as_cf
from ._classic import check_whole
from ._files import NETCDF_LOCK, in_chunks, open_netcdf, write_netcdf


def save(product: xr.Dataset, path: PathLike) -> Path:
    """Write a product as netCDF-4, and return the path.

    The file appears whole or not at all: an earlier file of that name survives a crash or a full
    disk. Lazy values are computed chunk by chunk. Missing folders are made. Maps and models
    follow the CF conventions, and GMT and VTK read them.

    Notes
    -----
    To meet CF-1.11, a file may differ from the product in ways that `load` undoes. It gains
    attributes such as `Conventions`. Dimensions end in (depth, latitude, longitude), axes are
    sorted, and longitudes run on across the date line. The upper side of a discontinuity is raised
    by about 10⁻¹⁵ km, since an axis may not repeat a value.

    A replaced file passes its permissions on. The hidden .part file of a killed run is removed by
    the next write to its folder. Threads may save and load at once. `xseis_format_version` is 2 for
    models and 1 for the rest; `load` migrates an older format and refuses a newer one.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> import xseis
    >>> from xseis.testing import crust
    >>> with TemporaryDirectory() as folder:
    ...     _ = crust().seis.save(f"{folder}/crust.nc")
    ...     xseis.load(f"{folder}/crust.nc").vs.values
    array([3.5, 4.5])
    """
    kind = recognise(product, PRODUCTS, "save")
    # Encodings inherited from another file could pack, and so round, the new values.
    dataset = migrated(product).drop_encoding().assign_attrs({FORMAT_ATTRIBUTE: format_of(kind)})
    encoding = {
        name: {"_FillValue": None}  # CF allows no missing values in an axis
        for name in dataset.xindexes
        if dataset[name].dtype.kind == "f"
    }
    with replacing(path) as scratch:
        try:
            dataset = as_cf(dataset, kind) if kind in CF_PRODUCTS else dataset
            write_netcdf(dataset, scratch, encoding)
        except XseisError:
            raise
        except (TypeError, ValueError, NotImplementedError) as error:
            raise ProductError(
                f"This Dataset holds something that netCDF cannot: {error}"
            ) from error
    return Path(path)


def load(path: PathLike, *, lazy: bool = False) -> xr.Dataset:
    """Read a product that `save` wrote.

    Parameters
    ----------
    path
        The netCDF file.
    lazy
        Leave the values on disk, as dask arrays, for windows or pairs too many for memory.
        Otherwise the file is read whole and closed.
    """
    if not isinstance(path, str | os.PathLike):
        raise ParameterError(
            f"load takes the path of one file; got a {type(path).__name__}. Load several one by "
            "one, and join them with xarray.concat."
        )
    file = Path(path).expanduser()
    if not file.is_file():
        raise FileError(f"There is no file {str(file)!r} (the working folder is {Path.cwd()}).")
    check_whole(file)
    try:
        dataset = open_netcdf(file, decode_timedelta=False)
        if lazy:
            close = dataset.close
            dataset = _as_verbs_take_it(dataset)
            dataset.set_close(close)
        else:
            with NETCDF_LOCK, dataset:
                dataset.load()
    except (OSError, RuntimeError, ValueError) as error:
        raise FileError(
            f"{file} is not a whole netCDF file ({error}). Other formats are read by "
            "xseis.open_waveforms and the xseis.read_* functions."
        ) from error
    version = dataset.attrs.get(FORMAT_ATTRIBUTE, FORMAT_VERSION)
    if not isinstance(version, int | np.integer) or version > FORMAT_VERSION:
        dataset.close()
        raise FileError(
            f"{file} has format version {version}, but xseis {__version__} reads only up to "
            f"{FORMAT_VERSION}. Upgrade xseis."
        )
    try:
        dataset = as_before_saving(dataset)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        dataset.close()
        raise FileError(
            f"{file} has damaged attributes ({error!r}). Open it with xarray."
        ) from error
    opened, dataset = dataset, migrated(dataset)
    dataset.attrs.pop(FORMAT_ATTRIBUTE, None)
    if dataset is not opened:
        dataset.set_close(opened.close)
    if any("result" in step for step in read_history(dataset)) and is_worth_remembering(dataset):
        remember(dataset)
    return dataset


def _as_verbs_take_it(dataset: xr.Dataset) -> xr.Dataset:
    """A few pairs, or else a few windows, at a time."""
    if not (count := dataset.sizes.get("pair")):
        return in_chunks(dataset, {"window": "32MB"} if "window" in dataset.dims else {})
    largest = max(each.size for each in dataset.variables.values() if "pair" in each.dims)
    labels = {name: own.load() for name, own in dataset.coords.variables.items() if own.ndim < 2}
    chunked = in_chunks(dataset, {"pair": piece_size((count, largest // count))})
    return chunked.assign_coords({n: own for n, own in labels.items() if n not in dataset.xindexes})
