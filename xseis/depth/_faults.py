"""Profiles that are not to be trusted, and the likely reason."""

from enum import IntEnum

import numpy as np

from xseis.core import Array, NodeStatus, warn

from ._sounding import Sounding

#: km and km/s: no rock is faster, even as a flat Earth must have it to mimic a round one.
_FASTEST_ROCK = ([100, 400, 660, 2900], [4.99, 5.7, 6.9, 13.0])
#: Where waves sense it, Vs lies within these multiples of their slowest and fastest velocity.
_BELOW_WAVES, _ABOVE_WAVES = 0.4, 2.5
#: Beneath that, the steps may press this far beyond the fastest rock without meaning much.
_LEEWAY = 1.02
#: A kind of residual is the cause if it holds this share of the squares.
_MOST = 0.5


class Cause(IntEnum):
    JAGGED = 0
    ANISOTROPY = 1
    SHAPE = 2


_ADVICE = {
    Cause.JAGGED: "The curves jump from period to period, as no Earth's do: look for wrong picks "
    "or bad stations, or damp the maps more.",
    Cause.ANISOTROPY: "Love and Rayleigh waves call for different Vs, as under radial anisotropy "
    "or if one is an overtone: invert each wave alone.",
    Cause.SHAPE: "The curves are too steep or too fast for a fundamental mode: look for an "
    "overtone, a skipped cycle, a bad station or a missing water_depth.",
}
_UNSETTLED = "Their curves may mix modes or hold wrong picks: compare them with the predicted ones."


def fastest_rock(depth: Array) -> Array:
    return np.interp(depth, *_FASTEST_ROCK)


def is_implausible(
    sounding: Sounding, depth: Array, vs: Array, sensed: float, allowed: tuple[Array, Array]
) -> bool:
    """Whether the Vs that the curves call for is beyond them, rock, and what the user `allowed`."""
    seen, rock = depth <= sensed, np.maximum(fastest_rock(depth), allowed[1])
    slowest = np.minimum(_BELOW_WAVES * sounding.data.min(), allowed[0])
    fastest = np.minimum(np.maximum(_ABOVE_WAVES * sounding.data.max(), allowed[1]), rock)
    return bool(np.any(np.where(seen, (vs < slowest) | (vs > fastest), vs > _LEEWAY * rock)))


def likely_cause(sounding: Sounding, predicted: Array) -> Cause:
    residual = np.full(sounding.velocity.shape, np.nan)
    residual[sounding.measured] = np.log(sounding.data / predicted)
    rows = residual[..., np.argsort(sounding.periods)].reshape(-1, len(sounding.periods))
    curves = [row[np.isfinite(row)] for row in rows if np.isfinite(row).any()]
    squares = _MOST * np.nansum(residual**2)
    # Second differences have six times the variance of values that are unrelated.
    if sounding.is_missed_by(predicted):
        if sum(np.sum(np.diff(curve, 2) ** 2) for curve in curves) / 6 > squares:
            return Cause.JAGGED
        offsets = np.nansum(residual, axis=(0, 2))
        counts = np.maximum(sounding.measured.sum(axis=(0, 2)), 1)
        if offsets.min() < 0 < offsets.max() and np.sum(offsets**2 / counts) > squares:
            return Cause.ANISOTROPY
    return Cause.SHAPE


def flagged(status: Array, values: dict[str, Array], given: str) -> Array:
    """The status with each profile's fault, which leaves `values` and is told in a warning.

    `given` names the arguments that hold the profiles, and may be at fault themselves.
    """
    total, cause = np.isfinite(values["cause"]).sum(), values.pop("cause")
    status = status.copy()
    for name, flag, fault in (
        ("poor", NodeStatus.POOR_FIT, "miss their curves by far (see `misfit`)"),
        ("implausible", NodeStatus.IMPLAUSIBLE, "call for a Vs beyond what waves or rock allow"),
        ("stuck", NodeStatus.NOT_CONVERGED, "did not converge"),
    ):
        if (faulty := values.pop(name) == 1).any():
            status[faulty] = flag
            commonest = Cause(int(np.bincount(cause[faulty].astype(int)).argmax()))
            advice = _UNSETTLED if flag == NodeStatus.NOT_CONVERGED else _ADVICE[commonest]
            if given and commonest == Cause.SHAPE:
                advice += f" Or {given} may be far off."
            warn(f"{faulty.sum()} of {total} profiles {fault}, and `status` marks them. {advice}")
    return status
