"""What programs write for "none": -1, a run of nines, or a field too narrow for its number."""

import re

import numpy as np
from numpy.typing import ArrayLike

from xseis.core import Array

#: What a spreadsheet and Fortran print in place of a number that does not fit.
OVERFLOW = re.compile(r"#{2,}|\*{2,}")
_SIZES = [round(10**n - 10.0**-d, d) for n in range(1, 10) for d in range(5)]
_MARKS = np.array([-1, *_SIZES, *(-size for size in _SIZES)])
#: Bounds of what can be meant as a number. Only beyond them is a mark taken for one.
Bounds = tuple[float, float]
SECONDS: Bounds = (0, 900)


def are_marks(values: ArrayLike, meant: Bounds, factor: float = 1) -> Array:
    """Which values stand for none. `factor` takes them to the units of the bounds.

    >>> are_marks([-1, -2, 99, 999.9, 1000], SECONDS).tolist()
    [True, False, False, True, False]
    """
    values = np.asarray(values, dtype=float)
    low, high = sorted(bound / factor for bound in meant)
    beyond = (values < low) | (values > high)
    return beyond & np.isin(values, _MARKS) if beyond.any() else beyond


def is_mark(value: float | None, meant: Bounds) -> bool:
    inside = value is None or meant[0] <= value <= meant[1]
    return not inside and value in _MARKS
