"""Checks of a response against itself."""

from collections.abc import Iterable

import numpy as np

from xseis.core import Array

#: The share by which a response may miss its stated sensitivity, as in evalresp.
SAME_GAIN = 0.05
#: Hz, 20 to a decade.
FREQUENCIES = np.geomspace(1e-3, 1e3, 121)


def root_conflicts(zeros: Iterable[complex], poles: Iterable[complex]) -> list[str]:
    """What no real, stable sensor can have."""
    found = []
    for name, given in (("zero", zeros), ("pole", poles)):
        roots = np.array(list(given), complex)
        near = 0.01 * np.abs(roots[:, None])
        twins, mirrors = (np.abs(roots[:, None] - each) <= near for each in (roots, roots.conj()))
        if (lone := roots[twins.sum(axis=1) != mirrors.sum(axis=1)]).size:
            found.append(
                f"has the {name} {lone[0]:.4g} without its conjugate, so its phase is wrong"
            )
        if name == "pole" and (unstable := roots[roots.real > 0]).size:
            found.append(f"has the unstable pole {unstable[0]:.4g}, so its phase is wrong")
    return found


def plateau(ratio: Array) -> float:
    """Over how many decades on end a ratio at `FREQUENCIES` stays near 1."""
    runs = np.ma.clump_masked(np.ma.masked_inside(ratio, 1 - 2 * SAME_GAIN, 1 + 2 * SAME_GAIN))
    return max((run.stop - run.start for run in runs), default=0) / 20
