"""Progress bars for long work."""

import os
from typing import Any

_QUIET_SECONDS = 2.0


def progress_bar(total: int, description: str, unit: str) -> Any:
    """A tqdm bar that appears only once the work has proved slow. XSEIS_PROGRESS=0 hides it."""
    from tqdm.auto import tqdm

    return tqdm(
        total=total,
        desc=description,
        unit=unit,
        delay=_QUIET_SECONDS,
        mininterval=0.5,
        leave=False,
        disable=os.environ.get("XSEIS_PROGRESS") == "0",
    )
