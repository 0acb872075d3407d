"""A dask array that remembers the lazy windows behind it. Importing this loads dask.array.

It leans on how dask builds, names and types its arrays, so `behaves` must agree before it is used.
"""

from typing import Any, NamedTuple, Protocol, Self

import dask
import dask.array as da
import numpy as np
import xarray as xr

from xseis.core import Array

#: Window, station and component. A cut in time is left to dask.
_SELECTABLE = (0, 1, 2)


class Description(Protocol):
    """Windows whose variables lie over (window, station, component[, time])."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def select(self, axis: int, indices: Array) -> Self: ...

    def plain_arrays(self) -> tuple[Any, ...]: ...


class _SameKind(type):
    """Makes a subclass of the dask array equal to it as a type.

    xarray counts the distinct `type` of the lazy arrays in an operation, and refuses more than one.
    """

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is da.Array

    def __hash__(cls) -> int:
        return hash(da.Array)


class DescribedArray(da.Array, metaclass=_SameKind):
    """One variable of a `Description`. Selections and transposes keep it one.

    Every other operation returns a plain dask array, so the description can never be out of date.
    """

    _lazy: Description
    _variable: int
    #: The description's axis behind each of this array's, or None for a new one.
    _axes: tuple[int | None, ...]
    _described_name: str

    @classmethod
    def of(
        cls, lazy: Description, variable: int, axes: tuple[int | None, ...] | None = None
    ) -> "DescribedArray":
        plain = lazy.plain_arrays()[variable]
        own: Any = range(plain.ndim)
        axes = tuple(own) if axes is None else axes
        plain = plain[tuple(slice(None) if axis in axes else 0 for axis in own)]
        kept = [axis for axis in axes if axis is not None]
        plain = plain.transpose(tuple(sorted(kept).index(axis) for axis in kept))
        array: Any = plain[tuple(None if axis is None else slice(None) for axis in axes)]
        self = cls(array.dask, array.name, array.chunks, meta=array._meta)
        self._lazy, self._variable, self._axes = lazy, variable, axes
        self._described_name = self.name
        return self

    def description(self, variable: int) -> Description | None:
        """The windows of which this is that whole variable, in its own order; or None."""
        if not self._is_described or variable != self._variable:
            return None
        shape = self._lazy.shape[: 3 if variable == 1 else 4]
        in_order = all(axis in (None, place) for place, axis in enumerate(self._axes))
        return self._lazy if in_order and self.shape == shape else None

    @property
    def _is_described(self) -> bool:
        # Assignment to elements changes an array in place, and with it its name.
        return getattr(self, "_described_name", None) == self.name

    def copy(self) -> Any:
        return (
            self.of(self._lazy, self._variable, self._axes)
            if self._is_described
            else super().copy()
        )

    def transpose(self, *order: Any) -> Any:
        wanted = tuple(order[0]) if len(order) == 1 and np.iterable(order[0]) else order
        if (
            not self._is_described
            or set(wanted) != set(range(len(wanted)))
            or len(wanted) != self.ndim
        ):
            return super().transpose(*order)
        return self.of(self._lazy, self._variable, tuple(self._axes[place] for place in wanted))

    def __getitem__(self, key: Any) -> Any:
        keys = _spelled_out(key, self.ndim) if self._is_described else None
        if keys is None:
            return super().__getitem__(key)
        lazy, remaining = self._lazy, iter(self._axes)
        axes: list[int | None] = []
        for each in keys:
            axis = None if each is None else next(remaining)
            if each is not None and not (isinstance(each, slice) and each == slice(None)):
                indices = np.arange(1 if axis is None else lazy.shape[axis])[each]
                if axis not in _SELECTABLE or not indices.size:
                    return super().__getitem__(key)
                lazy = lazy.select(axis, np.atleast_1d(indices))
            if not isinstance(each, int | np.integer):
                axes.append(axis)
        return self.of(lazy, self._variable, tuple(axes))


def _spelled_out(key: Any, ndim: int) -> list[Any] | None:
    """An index with an entry for every axis; None unless it selects along each on its own."""
    keys = list(key) if isinstance(key, tuple) else [key]
    lists = [each for each in keys if isinstance(each, np.ndarray) and each.ndim == 1]
    simple = (int, np.integer, slice, type(None), type(...))
    others = [each for each in keys if not isinstance(each, simple) or isinstance(each, bool)]
    dots = [place for place, each in enumerate(keys) if each is ...]
    missing = ndim - sum(each is not None and each is not ... for each in keys)
    if len(others) != len(lists) or len(lists) > 1 or len(dots) > 1 or missing < 0:
        return None
    place = dots[0] if dots else len(keys)
    keys[place : place + 1] = [slice(None)] * missing
    return keys


class _Known(NamedTuple):
    """A description of values that are at hand."""

    values: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def select(self, axis: int, indices: Array) -> "_Known":
        return _Known(self.values.take(indices, axis))

    def plain_arrays(self) -> tuple[Any, ...]:
        return (da.from_array(self.values),)


def behaves() -> bool:
    """Whether dask and xarray keep a description while it is true, and drop it when it is not."""
    values = np.arange(16.0).reshape(2, 2, 2, 2)
    whole = xr.Variable(tuple("wsct"), DescribedArray.of(_Known(values), 0))
    part = whole[:, [1]]
    other = xr.Variable(whole.dims, da.from_array(values[:, :1]))
    summed = xr.apply_ufunc(np.add, part, other, dask="parallelized", output_dtypes=[float])
    changed = whole.data.copy()
    changed[0] = 0
    kept, *dropped = (
        getattr(array, "description", lambda _: None)(0)
        for array in (part.data, summed.data, changed)
    )
    total = summed.data.compute(scheduler=dask.get)  # by name, it would load dask.distributed
    return (
        kept is not None
        and np.array_equal(kept.values, values[:, [1]])
        and dropped == [None, None]
        and np.array_equal(total[:, 0], values.sum(axis=1))
    )
