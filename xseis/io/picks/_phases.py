"""Which of the many names of phases are first arrivals."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from xseis.core import Array

#: An onset's letter, the wave, and its branch through the crust or the top of the mantle.
_DIRECT = re.compile(r"[ie]?([ps])([gbn*1]?)", re.I)


def wave_of(name: str) -> str:
    """P or S for a phase that can arrive first, and otherwise blank.

    >>> [wave_of(name) for name in ("Pn", "iSg", "p", "pP", "PmP", "Lg")]
    ['P', 'S', 'P', '', '', '']
    """
    return part[1].upper() if (part := _DIRECT.fullmatch(name)) else ""


def phase_names(
    names: Sequence[str], event: Array, station: Array, arrival: Array, usable: Array
) -> Array:
    """P or S for a first arrival. A Pg behind a Pn at the same station is none, and stays Pg."""
    which, spellings = pd.factorize(np.array(names, dtype=object))
    parts = [_DIRECT.fullmatch(name) for name in spellings]
    wave = np.array([wave_of(name) for name in spellings])[which]
    branch = np.array([part[2].lower() if part else "" for part in parts])[which]
    direct = wave != ""
    if branch.astype(bool).any():
        table = pd.DataFrame({"event": event, "station": station, "wave": wave, "branch": branch})
        in_order = table[usable & direct].iloc[np.argsort(arrival[usable & direct], kind="stable")]
        first = in_order.groupby(["event", "station", "wave"]).branch.transform("first")
        direct[in_order.index[(in_order.branch != first) & (in_order.branch != "")]] = False
    return np.where(direct, wave, np.array([name or "?" for name in spellings], dtype=str)[which])
