"""The compiler options of every numba kernel.

Importing this module loads numba, so modules that `import xseis` reaches import their kernels
inside the function that calls them. numba's cache notices changes to a kernel's own file only:
a kernel must not call one from another file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds keep NaN and infinity meaningful; full fastmath would not.
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A helper that must melt into its caller's loop for that loop to vectorise."""
    return cast(Function, numba.njit(**_OPTIONS, forceinline=True)(function))


def finite_kernel(function: Function) -> Function:
    """A kernel that never meets NaN or infinity, so that its reductions may vectorise."""
    return cast(Function, numba.njit(**_OPTIONS | {"fastmath": True})(function))
