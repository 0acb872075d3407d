"""Stacks of traces (member, ..., time) with weights (member, ...).

A member of zero weight is ignored, whatever it holds. A stack of no members is NaN.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from xseis.core import Array, check

#: A robust stack lowers the weight of members whose misfit exceeds this many median misfits.
_TOLERATED = 1.5
_ROBUST_PASSES = 30
_FEWEST_BINS, _MOST_BINS, _TRACES_PER_BIN = 12, 80, 3


def stacker(method: str, power: float) -> Callable[[Array, Array], Array]:
    """The stack that a user has named."""
    power = check.positive("power", power, or_zero=True)
    methods: dict[str, Callable[[Array, Array], Array]] = {
        "linear": linear_stack,
        "phase_weighted": partial(phase_weighted_stack, power=power),
        "robust": robust_stack,
    }
    return methods[check.choice("method", method, methods)]


def linear_stack(traces: Array, weights: Array) -> Array:
    """The weighted mean."""
    total = weights.sum(axis=0)
    share = (weights / np.where(total > 0, total, np.nan)).astype(traces.real.dtype)
    return (np.where(weights[..., None] > 0, traces, 0) * share[..., None]).sum(axis=0)


def phase_weighted_stack(traces: Array, weights: Array, power: float) -> Array:
    """The mean, times the length of the mean unit phasor to this power."""
    rotating = mirrored_analytic(np.nan_to_num(traces))
    length = np.abs(rotating)
    agreement = np.abs(linear_stack(rotating / np.where(length > 0, length, 1), weights))
    return linear_stack(traces, weights) * agreement**power


def robust_stack(traces: Array, weights: Array) -> Array:
    """The mean, in which a member far from it is weighted by the inverse of its variance.

    A member of weight n is expected to scatter by 1/√n, so a short one is not an outlier for that.
    """
    used, filled = weights > 0, np.nan_to_num(traces)
    # With fewer than three members there is no majority to tell the outlier.
    judged = used.sum(axis=0) >= 3
    centre, trust = _median(filled, used[..., None]), np.zeros(weights.shape)
    for _ in range(_ROBUST_PASSES):
        misfit = weights * np.square(filled - centre, dtype=float).sum(axis=-1)
        limit = _TOLERATED**2 * _median(misfit, used)
        before = trust
        trust = np.divide(limit, misfit, out=np.ones(misfit.shape), where=judged & (misfit > limit))
        centre = np.nan_to_num(linear_stack(filled, weights * trust))
        if np.abs(trust - before).max() < 1e-6:
            break
    return linear_stack(traces, weights * trust)


def bin_width(position: Array) -> float:
    """A round width of bins, which gives each a few of these positions.

    >>> bin_width(np.linspace(5, 75, 1891)), bin_width(np.linspace(0.01, 0.2, 45))
    (1.0, 0.02)
    """
    bins = np.clip(position.size / _TRACES_PER_BIN, _FEWEST_BINS, _MOST_BINS)
    least = (np.ptp(position) or position.max() or 1) / bins
    decade = 10 ** np.floor(np.log10(least))
    return next(float(step * decade) for step in (1, 2, 5, 10) if step * decade >= least)


def binned_stacks(traces: Array, position: Array, width: float) -> tuple[Array, Array, Array]:
    """The centres of bins whose edges are multiples of `width`, their means and their counts.

    Each member is first scaled to unit peak, so that a strong one does not own its bin.
    """
    # The nudge keeps 0.3 / 0.1 from falling into the bin below.
    index = np.floor(position / width + 1e-9).astype(int)
    bins = np.arange(index.min(), index.max() + 1)
    means = np.full((bins.size, *traces.shape[1:]), np.nan, np.result_type(traces, np.float32))
    counts = np.zeros(means.shape[:-1], np.int32)
    for number in np.unique(index):
        members = unit_peak(traces[index == number])
        present = np.asarray(np.isfinite(members).any(axis=-1))
        means[number - bins[0]] = linear_stack(members, present)
        counts[number - bins[0]] = present.sum(axis=0)
    return (bins + 0.5) * width, means, counts


def unit_peak(traces: Array) -> Array:
    """Each member divided by its largest magnitude. One that is all zeros becomes NaN."""
    peak = np.abs(np.nan_to_num(traces)).max(axis=tuple(range(1, traces.ndim)), keepdims=True)
    return traces / np.where(peak > 0, peak, np.nan)


def mirrored_analytic(traces: Array) -> Array:
    """The analytic signal, with each trace mirrored at its ends.

    That leaves no edge to ring, and is exact at the start of one side of an even function.
    """
    from scipy import fft

    quadrature = np.zeros_like(traces)
    if traces.shape[-1] > 2:
        quadrature[..., 1:-1] = fft.idst(fft.dct(traces, 1)[..., 1:-1], 1)
    return traces + 1j * quadrature


def _median(values: Array, used: Array) -> Array:
    """The median of the members that are used, or zero if none is."""
    ranked = np.sort(np.where(used, values, np.inf), axis=0)
    count = used.sum(axis=0, keepdims=True)
    low, high = (np.take_along_axis(ranked, rank, 0) for rank in ((count - 1) // 2, count // 2))
    return np.where(count > 0, (low + high) / 2, 0)[0]
