"""Checks of arguments. Each returns the clean value, or says what came and what is needed."""

import difflib
import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ._errors import ParameterError
from ._types import Array, Duration


def _is_number(value: Any) -> bool:
    array = np.asarray(value, dtype=object if isinstance(value, list | tuple) else None)
    return array.ndim == 0 and array.dtype.kind in "iuf" and math.isfinite(array)


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    """A finite number above zero."""
    if not _is_number(value) or value < 0 or (value == 0 and not or_zero):
        needed = "zero or a positive number" if or_zero else "a positive number"
        raise ParameterError(f"{name} must be {needed}; got {value!r}.")
    return float(value)


def whole(name: str, value: Any, *, minimum: int = 0) -> int:
    """An integer of at least `minimum`."""
    if not _is_number(value) or value != int(value) or value < minimum:
        raise ParameterError(f"{name} must be a whole number of at least {minimum}; got {value!r}.")
    return int(value)


def interval(name: str, value: Any) -> tuple[float, float]:
    """Two positive numbers, the smaller first."""
    if np.shape(value) != (2,) or not positive(name, value[0]) < positive(name, value[1]):
        raise ParameterError(f"{name} must be (low, high) with low < high; got {value!r}.")
    return float(value[0]), float(value[1])


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """One of a fixed set of words."""
    if isinstance(value, str) and value in options:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), options, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listed = ", ".join(map(repr, options))
    raise ParameterError(f"{name} must be one of {listed}; got {value!r}.{hint}")


def choices(name: str, values: str | Iterable[str], options: Collection[str]) -> list[str]:
    """One or more of a fixed set of words, in the order given, without repeats."""
    given = (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
    if not given:
        raise ParameterError(f"{name} is empty; choose from {', '.join(map(repr, options))}.")
    return list(dict.fromkeys(str(choice(name, value, options)) for value in given))


def seconds(name: str, value: Duration) -> float:
    """A positive duration in seconds, from a number or a string such as "4h".

    >>> seconds("window", "4h"), seconds("window", "1d"), seconds("window", 90)
    (14400.0, 86400.0, 90.0)
    """
    if isinstance(value, numbers.Real) and not isinstance(value, np.timedelta64):
        return positive(name, value)
    if isinstance(value, str):
        try:
            number = float(value)  # pandas would read a bare number as nanoseconds
        except ValueError:
            value = value.lower().replace("d", "D") if value[-1:] in "dH" else value
        else:
            return positive(name, number)
    try:
        total = pd.Timedelta(value) / pd.Timedelta(seconds=1)
    except (TypeError, ValueError):
        raise ParameterError(
            f"{name} must be seconds or a duration such as '30min', '4h' or '1d'; got {value!r}."
        ) from None
    return positive(name, total)


def periods(values: ArrayLike) -> Array:
    """Distinct positive periods in seconds, in the order given."""
    try:
        given = np.atleast_1d(values)
        array = given / np.timedelta64(1, "s") if given.dtype.kind == "m" else given.astype(float)
    except (TypeError, ValueError):
        raise ParameterError(f"periods must be numbers, in seconds; got {values!r}.") from None
    if array.ndim != 1 or array.size == 0 or not np.all(np.isfinite(array) & (array > 0)):
        raise ParameterError(f"periods must be a list of positive seconds; got {values!r}.")
    if np.unique(array).size < array.size:
        raise ParameterError(f"periods must not repeat; got {values!r}.")
    return array


def listing(names: Iterable[Any], most: int = 6) -> str:
    """Names for a message.

    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if words[most:] else "")
