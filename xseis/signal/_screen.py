"""Faults that show only in raw samples: filled gaps, clipping and spikes.

Each test asks for a mark that clean synthetics lack, so pulses and sinusoids pass. The usual counts
are first tried by a kernel, which clears most in one call.
"""

import numpy as np

from xseis.core import Array

from ._counts import are_counts
from ._tapers import runs

_SHORTEST_FLAT = 20
_SHORTEST_NOISE = 100
_SPIKE = 20
#: Noise in which this share of the samples lie in line with their neighbours can hide a ramp.
_OFTEN = 0.25


def find_flats(x: Array) -> tuple[Array, Array]:
    """The (start, stop) of constant stretches: those that fill a gap, and those that are silence.

    A fill cuts into noise at full strength. Silence surrounds a pulse that is brief or fades out.
    """
    # Every flat covers one of these aligned groups, and real noise seldom does.
    groups = x[: x.size // 10 * 10].reshape(-1, 10)
    suspects = groups[np.flatnonzero(groups[:, 0] == groups[:, -1])]
    if not (suspects == suspects[:, :1]).all(axis=1).any():
        return np.empty((0, 2), int), np.empty((0, 2), int)
    flats = runs(x[1:] == x[:-1]) + np.array([0, 1])
    flats = flats[flats[:, 1] - flats[:, 0] >= _SHORTEST_FLAT]
    bounds = np.concatenate([[0], flats.ravel(), [x.size]])
    filled = any(
        _starts_abruptly(x[before : start + 1][::-1]) or _starts_abruptly(x[stop - 1 : after])
        for before, (start, stop), after in zip(bounds[:-2:2], flats, bounds[3::2], strict=True)
    )
    return (flats, flats[:0]) if filled else (flats[:0], flats)


def find_ramps(x: Array) -> Array:
    """The (start, stop) of gaps that were filled by a sloping line from noise to noise."""
    from ._sample_kernels import any_straight

    if x.size <= 2 * _SHORTEST_NOISE or (are_counts(x) and not any_straight(x, 10)):
        return np.empty((0, 2), int)
    whole = x.dtype.kind != "f" or not (x[:: x.size // _SHORTEST_NOISE] % 1).any()

    def straight(rows: Array) -> Array:
        """Whether each sample lies between its neighbours, but for rounding."""
        rounding = 1 if whole else 4 * np.finfo(x.dtype).eps * np.abs(rows).max(axis=-1)[..., None]
        return np.abs(np.diff(rows, 2)) <= rounding

    # Every ramp covers one of these aligned groups, and real noise seldom does.
    groups = x[: x.size // 10 * 10].reshape(-1, 10)
    ends = np.array([groups[:, 0], groups[:, 4], groups[:, 8]])  # rows, which NumPy works fastest
    if not straight(groups[straight(ends.T)[:, 0]]).all(axis=-1).any():
        return np.empty((0, 2), int)
    found = runs(straight(x)) + 1
    lengths = found[:, 1] - found[:, 0]
    long = lengths >= _SHORTEST_FLAT
    if lengths[~long].sum() > _OFTEN * (x.size - lengths[long].sum()):
        return np.empty((0, 2), int)  # noise this faint runs straight by itself
    ramps = []
    for start, stop in found[long].tolist():
        before, after = x[:start][::-1][: _SHORTEST_NOISE + 2], x[stop:][: _SHORTEST_NOISE + 2]
        if x[start] != x[stop - 1] and all(
            _starts_abruptly(np.diff(side)) and straight(side).mean() < _OFTEN
            for side in (before, after)
        ):
            ramps.append((start, stop))
    return np.array(ramps, int).reshape(-1, 2)


def _starts_abruptly(x: Array) -> bool:
    if x.size <= _SHORTEST_NOISE:
        return False
    steps = np.abs(np.diff(x[: _SHORTEST_NOISE + 1].astype(float)))
    return bool(steps[:4].mean() > 0.1 * steps.mean())


def is_clipped(x: Array) -> bool:
    """Whether the record runs into its extreme value and stays there, again and again."""
    from ._sample_kernels import most_at_an_extreme

    if are_counts(x) and most_at_an_extreme(x) < 9:
        return False
    for rail in (x.min(), x.max()):
        at_rail = x == rail
        if rail == 0 or np.count_nonzero(at_rail) < 9:
            continue
        start, stop = runs(at_rail).T
        start = start[(stop - start >= 3) & (start > 0)]
        if start.size >= 3:
            # A crest that is flat only through rounding is entered by the smallest of steps.
            steps = np.abs(np.diff(x.astype(float)))
            if np.count_nonzero(steps[start - 1] > 8 * steps[steps > 0].min()) >= 3:
                return True
    return False


def has_spike(x: Array) -> bool:
    """Whether the largest jump dwarfs both the record and the jumps next to it."""
    if x.size < _SHORTEST_NOISE:
        return False
    some = x[:: x.size // 1000 + 1].astype(float)
    typical = _middle(np.abs(some - _middle(some)))
    if typical == 0 or float(x.max()) - float(x.min()) < _SPIKE * typical:
        return False
    steps = np.abs(np.diff(x.astype(float)))
    at = int(steps.argmax())
    nearby = _middle(steps[max(at - 5, 0) : at + 6])
    return bool(steps[at] > _SPIKE * max(typical, nearby))


def _middle(x: Array) -> float:
    """A median that skips numpy's checks, which take longer than the work."""
    return float(np.partition(x, x.size // 2)[x.size // 2])
