"""Progress bars for long work."""

import os
from typing import Any

_QUIET_SECONDS = 2.0


def progress_bar(total: int, description: str, unit: str) -> Any:
    """A tqdm bar that appears once the work has proved slow, in a terminal or a notebook.

    XSEIS_PROGRESS=0 or TQDM_DISABLE hides it, and XSEIS_PROGRESS=1 sends it to a log too.
    """
    from tqdm.auto import tqdm

    unwanted = os.environ.get("TQDM_DISABLE", "").lower() not in ("", "0", "false")
    hidden = {"0": True, "1": False}.get(os.environ.get("XSEIS_PROGRESS", ""), unwanted or None)
    return tqdm(
        total=total,
        desc=description,
        unit=unit,
        delay=_QUIET_SECONDS,
        mininterval=0.5,
        leave=False,
        disable=hidden,
    )
