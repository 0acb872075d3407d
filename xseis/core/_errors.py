"""The exceptions and the warning that xseis raises."""

import sys
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])


class XseisError(Exception):
    """Base of every error that xseis raises on purpose."""


class ProductError(XseisError, ValueError):
    """A Dataset is not the product that a verb needs."""


class ParameterError(XseisError, ValueError):
    """An argument is out of range, or does not suit the data."""


class DataError(XseisError, ValueError):
    """The data are unphysical, contradictory or too few."""


class FileError(XseisError, OSError):
    """A file cannot be found, understood, fetched or written."""


class XseisWarning(UserWarning):
    """Something was left out or assumed, and the work went on."""


def warn(message: str) -> None:
    """Issue an XseisWarning that points at the caller's code, not at ours."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, XseisWarning, stacklevel=level)
