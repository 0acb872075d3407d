"""One channel in one window: screened, merged, corrected and put on the common clock."""

import math
from typing import NamedTuple

import numpy as np

from xseis import signal
from xseis.core import Array, WindowStatus

from ._clock import Clock
from ._segments import SECOND, Segment, duration, union
from ._stations import Correction

#: Samples over which a record is eased to zero at a gap, at the slower of the two rates.
EASE = 64
#: Samples by which two segments' clocks may differ and still count as one.
_SAME_GRID = 0.011
#: A larger sample is as good as infinite: the sums of a float32 transform would overflow.
_LARGEST = 1e30


class Motion(NamedTuple):
    """A window's samples, and which of them were recorded."""

    values: Array
    valid: Array


class _Screened(NamedTuple):
    segments: list[Segment]
    #: The level of the silence around a synthetic pulse, if there is any.
    silence: float | None


def channel_window(
    segments: list[Segment], start: int, clock: Clock, correction: Correction
) -> Motion | WindowStatus:
    """The window from `start`, as far as `correction` holds; or why there is none."""
    first, last = max(start, correction.start), min(start + clock.step, correction.end)
    inside = _between(segments, first, last)
    if not inside:
        return WindowStatus.NO_DATA
    if all(_is_constant(segment.data) for segment in inside):
        return WindowStatus.DEAD if sum(s.data.size for s in inside) > 2 else WindowStatus.GAPS
    # Apart from the margins, where a single larger sample would hide the rail.
    if _any_clipped(inside):
        return WindowStatus.CLIPPED
    low, high = start - clock.margin, start + clock.step + clock.margin
    earliest, latest = max(low, correction.start), min(high, correction.end)
    margins = _between(segments, earliest, first) + _between(segments, last, latest)
    screened = _screen(inside if _any_clipped(margins) else _between(segments, earliest, latest))
    if isinstance(screened, WindowStatus):  # the fault may lie in the margins alone
        screened = _screen(inside)
    if isinstance(screened, WindowStatus):
        return screened

    merged, valid = _merge(screened, low, high)
    if not valid.any():
        return WindowStatus.GAPS
    x, ratio = merged.data, merged.rate / clock.rate
    if screened.silence is None:
        signal.remove_trend(x, valid)
    offset = (start - merged.start) / SECOND
    recorded = np.zeros(clock.samples, bool)
    for run in (recorded_runs := signal.runs(valid)):
        begin, stop = np.clip(np.round((run - offset * merged.rate) / ratio), 0, None).astype(int)
        recorded[begin:stop] = True
    margin = int(clock.margin / SECOND * merged.rate)
    if correction.inverse is None:
        signal.fill_gaps(x, valid, round(EASE * max(ratio, 1)))
        signal.taper_ends(x, margin // 2)
    else:
        # Deconvolution magnifies the long periods in any quick ending up to a thousandfold.
        for begin, stop in np.r_[0, recorded_runs.ravel(), x.size].reshape(-1, 2):
            x[begin:stop] = 0
        for begin, stop in recorded_runs:
            signal.taper_ends(x[begin:stop], min(margin, (stop - begin) // 20))
    values = signal.resample(x, merged.rate, clock.rate, offset, clock.samples, correction.inverse)
    return Motion(values, recorded)


def _between(segments: list[Segment], start: int, end: int) -> list[Segment]:
    cut = (segment.between(start, end) for segment in segments)
    return [segment for segment in cut if segment.data.size]


def _any_clipped(segments: list[Segment]) -> bool:
    return any(signal.is_clipped(segment.data) for segment in segments)


def _is_constant(x: Array) -> bool:
    return bool(x[0] == x[-1] and (x == x[0]).all())


def _screen(segments: list[Segment]) -> _Screened | WindowStatus:
    """The segments without the stretches that merely fill gaps; or a fault that spoils all."""
    kept, silence = [], None
    for start, rate, x in segments:
        if x.dtype.kind == "f" and not -_LARGEST < x.min() <= x.max() < _LARGEST:
            return WindowStatus.NOT_FINITE
        if x.size > EASE and _is_constant(x):
            continue
        fills, silences = signal.find_flats(x)
        if (ramps := signal.find_ramps(x)).size:
            fills = union(np.concatenate([fills, ramps]))
        if silences.size:
            silence = float(x[silences[0, 0]])
        for first, stop in np.concatenate([[0], fills.ravel(), [x.size]]).reshape(-1, 2).tolist():
            if signal.has_spike(x[first:stop]):
                return WindowStatus.SPIKES
            if stop > first:
                kept.append(Segment(start + duration(first, rate), rate, x[first:stop]))
    return _Screened(kept, silence) if kept else WindowStatus.DEAD


def _merge(screened: _Screened, low: int, high: int) -> tuple[Segment, Array]:
    """One float32 segment from `low` to `high` on the clock of the longest, and its valid samples.

    Overlapping copies count once. Where they disagree, neither is believed.
    """
    segments = sorted(screened.segments, key=lambda s: (-s.data.size / s.rate, s.start))
    origin, rate, longest = segments[0]
    origin -= duration(math.floor((origin - low) / SECOND * rate), rate)
    size = math.ceil((high - origin) / SECOND * rate) + 1
    # A digitiser's offset can be far larger than the noise, so it goes before float32 rounds.
    level = float(longest[0] if screened.silence is None else screened.silence)
    x, filled, disputed = np.zeros(size, np.float32), np.zeros(size, bool), np.zeros(size, bool)
    for segment in segments:
        place, count = (segment.start - origin) / SECOND * rate, segment.data.size
        first = round(place)
        same_grid = abs(place - first) + count * abs(rate / segment.rate - 1) < _SAME_GRID
        if same_grid and 0 <= first <= size - count and not filled[first : first + count].any():
            signal.less_level(segment.data, level, x[first : first + count])
            filled[first : first + count] = True
            continue
        values = signal.less_level(segment.data, level, np.empty(count, np.float32))
        if not same_grid:
            values = _regrid(values, segment.rate, rate, (first - place) / rate)
        values = values[max(-first, 0) : size - first]
        span = slice(max(first, 0), max(first, 0) + values.size)
        if (overlap := filled[span]).any():
            if same_grid:
                tolerance = 1e-5 * np.abs(values).max()
                differs = np.flatnonzero(overlap & (np.abs(x[span] - values) > tolerance))
                if differs.size:
                    disputed[span][differs[0] : differs[-1] + 1] = True
            values = np.where(overlap, x[span], values)
        x[span], filled[span] = values, True
    if len(segments) > 1:
        x[disputed], filled[disputed] = 0, False
    return Segment(origin, rate, x), filled


def _regrid(x: Array, rate: float, new_rate: float, offset: float) -> Array:
    """A segment on another clock, whose first sample is `offset` seconds after its own."""
    pad = math.ceil(EASE * max(rate / new_rate, 1))
    padded = signal.taper_ends(np.pad(x, 2 * pad, mode="reflect", reflect_type="odd"), pad)
    count = round((x.size / rate - offset) * new_rate)
    return signal.resample(padded, rate, new_rate, 2 * pad / rate + offset, count)
