"""The ridge of energy that a surface wave draws across period."""

import numpy as np

from xseis.core import Array

from ._filters import at_velocities, wave_energy

#: Steps in ln(velocity).
_STEP = 0.012
#: A change of 1 in ln(velocity) costs as much as a full peak gains over this much ln(period).
_STIFFNESS = 0.12


def follow_ridge(
    envelopes: list[tuple[Array, Array]], distance: Array, limits: tuple[float, float], pitch: float
) -> Array:
    """Arrival times (pair, filter) along the path that gathers most amplitude and wanders least.

    `pitch` is the filters' spacing in ln(period). The best path is exact (Viterbi's algorithm).
    """
    velocity = np.exp(np.arange(np.log(limits[1]), np.log(limits[0]) - _STEP, -_STEP))
    toll = (_STIFFNESS / pitch * _STEP * np.arange(len(velocity))).astype(np.float32)
    totals, reached = [], np.zeros((len(distance), len(velocity)), np.float32)
    for times, envelope in envelopes:
        total = reached + _score(at_velocities(times, wave_energy(envelope), distance, velocity))
        totals.append(total)
        from_faster = np.maximum.accumulate(total + toll, axis=1) - toll
        from_slower = np.maximum.accumulate((total - toll)[:, ::-1], axis=1)[:, ::-1] + toll
        reached = np.maximum(from_faster, from_slower)

    path = [totals.pop().argmax(axis=1)]
    while totals:
        path.append(np.argmax(totals.pop() - np.abs(toll - toll[path[-1], None]), axis=1))
    return distance[:, None] / velocity[np.column_stack(path[::-1])]


def _score(energy: Array) -> Array:
    """Amplitude with unit peak, without the flank of whatever came before the fastest velocity."""
    past_flank = np.logical_or.accumulate(np.diff(energy, prepend=np.float32(np.inf)) > 0, axis=1)
    amplitude = np.sqrt(energy) * past_flank
    peak = amplitude.max(axis=1, keepdims=True)
    return amplitude / np.where(peak > 0, peak, 1)
