"""Weights from the residuals themselves.

Each kind and phase of link has an error that is inverse to its stated weight, and that grows with
the distance between its events, whose paths then differ. While the events are far from their places
all kinds scatter alike, and the picks lead; as they settle, the waveforms take over.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from xseis.core import Array
from xseis.inverse import robust_scatter

from ._links import ABSOLUTE, Links

#: Errors at which a residual's squared weight has halved, and beyond which it is an outlier.
_FADE, _OUTLIER = 3.0, 4.0
#: No time is known better than this share of the picks' scatter, or than these seconds.
_FINEST_SHARE, _FINEST = 0.003, 1e-6
#: What parting paths add to an error is shared by about so many links, and does not average away.
_SHARED = 10
_BINS, _LINKS_A_BIN, _MOST_LINKS = 8, 50, 100_000


class Weighting(NamedTuple):
    weights: Array
    outlier: Array


def weighting(
    links: Links, residual: Array, apart: Array, unknowns: int, strict: bool
) -> Weighting:
    """`apart` is the km between each link's events."""
    group, error = 2 * links.kind + (links.ray & 1).astype(np.int8), np.empty(len(links))
    parting = np.empty(len(links), np.float32)
    picked = residual[links.kind == ABSOLUTE]
    finest = max(_FINEST_SHARE * robust_scatter(picked) if picked.size else 0, _FINEST)
    counts = np.bincount(group, minlength=2 * ABSOLUTE + 2)
    for number in np.flatnonzero(counts):
        mine = group == number
        # Too few of one phase are judged with the other.
        like = np.flatnonzero(mine if counts[number] >= _LINKS_A_BIN else links.kind == number // 2)
        like = like[:: len(like) // _MOST_LINKS + 1]
        near, growth = _variance(residual[like], links.weight[like], apart[like])
        freedom = max(1 - unknowns / counts[number & ~1 :][:2].sum(), 0.25)
        parting[mine] = growth * apart[mine] ** 2
        variance = near / links.weight[mine] ** 2 + parting[mine]
        error[mine] = np.sqrt(variance / freedom + finest**2)
    size = np.abs(residual) / error
    trust = 1 / (1 + (size / _FADE) ** 4)
    if strict:  # without a jump, which a residual might cross for ever
        trust *= ((_OUTLIER - size) / (_OUTLIER - _FADE)).clip(0, 1)
    weights = np.sqrt(trust / (error**2 + _SHARED * parting))
    return Weighting(weights, size >= _OUTLIER)


def _variance(residual: Array, weight: Array, apart: Array) -> tuple[float, float]:
    """The a and b for which a/weight² + b·apart² best gives the scatter in bins of distance."""
    bins = np.array_split(np.argsort(apart), np.clip(len(apart) // _LINKS_A_BIN, 1, _BINS))
    variance = np.array([robust_scatter((weight * residual)[each]) ** 2 for each in bins])
    if len(bins) < 3 or not variance.all():
        return float(variance.mean()), 0.0
    terms = np.array([[1, np.median((weight * apart)[each]) ** 2] for each in bins])
    near, growth = nnls(terms / variance[:, None], np.ones(len(bins)))[0]
    return max(near, variance.min() / 4), growth
