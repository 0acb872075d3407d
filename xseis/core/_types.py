"""Type aliases shared by every layer."""

import datetime
import os
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Duration: TypeAlias = float | str | datetime.timedelta | np.timedelta64
PathLike: TypeAlias = str | os.PathLike[str]
#: A path, a glob, a folder, or a list of them.
Source: TypeAlias = PathLike | Iterable[PathLike]
