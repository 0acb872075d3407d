"""The rows of a model's file that make one crust and mantle."""

import numpy as np

from xseis.core import Array, warn

from ..files._text import Text

#: Vp at the base of the mantle exceeds this, in km/s, and at no other edge of a fluid.
_LOWER_MANTLE = 12
#: Vs in km/s: the mantle's is higher, and a crust that starts anew falls below this share of it.
_MANTLE, _FALL = 4.2, 0.8


def without_core(text: Text, lines: list[int], vp: Array, vs: Array) -> slice:
    """The rows above the core, whether they run down or up from the centre."""
    fluid = vs == 0
    down = np.flatnonzero(fluid[1:] & ~fluid[:-1] & (vp[:-1] > _LOWER_MANTLE) & (vp[:-1] < 20))
    up = np.flatnonzero(fluid[:-1] & ~fluid[1:] & (vp[1:] > _LOWER_MANTLE) & (vp[1:] < 20))
    if not down.size and not up.size:
        return slice(None)
    line = lines[down[0] + 1 if down.size else up[0]]
    warn(
        f"{text.path} is a model of the whole Earth. Its crust and mantle are read, without the "
        f"core, whose top is on line {line}."
    )
    return slice(down[0] + 1) if down.size else slice(up[0] + 1, None)


def first_model(text: Text, lines: list[int], vs: Array, ends: Array) -> slice:
    """The layers of the first model, where another is pasted under it.

    `ends` marks those that may be a half-space: of no thickness, or above a repeated header.
    """
    vs = np.where(np.isfinite(vs), vs, np.nan)
    anew = (vs[1:] < vs[:-1]) & (vs[1:] - vs[0] < vs[:-1] - vs[1:])
    anew &= np.arange(anew.size) > 0
    anew &= (vs[1:] > 0) | (vs[0] == 0)  # a fluid is the core, or else the sea again
    for row in np.flatnonzero(anew & ends[:-1])[:1]:
        warn(
            f"{text.path} seems to hold two models pasted together: a half-space on line "
            f"{lines[row]} has slower layers under it. Only the first is read; keep one in a file."
        )
        return slice(row + 1)
    for row in np.flatnonzero(anew & (vs[:-1] > _MANTLE) & (vs[1:] < _FALL * vs[:-1]))[:1]:
        warn(
            f"{text.path}, line {lines[row + 1]}: Vs falls from {vs[row]:g} to {vs[row + 1]:g} "
            "km/s. If two models are pasted together here, keep one in a file."
        )
    return slice(None)
