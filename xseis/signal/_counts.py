"""A digitiser's counts, on their way to being samples."""

import numpy as np

from xseis.core import Array


def from_steim(content: Array, versions: Array, spans: Array, counts: Array) -> Array | None:
    """The samples of big-endian Steim records, whose frames lie in `spans` of the bytes.

    None if one is short of its count of samples, or does not end on its stated value.
    """
    from ._steim_kernels import steim

    samples = np.empty(counts.sum(), np.int32)
    return samples if steim(content.view(np.uint8), versions, spans, counts, samples) else None


def less_level(x: Array, level: float, out: Array) -> Array:
    """Write x - level to the float32 `out`, which is rounded only after the subtraction."""
    if not are_counts(x):
        return np.subtract(x, np.float64(level), out=out)
    from ._sample_kernels import subtract_level

    subtract_level(x, level, out)
    return out


def are_counts(x: Array) -> bool:
    """Whether they are as the kernels take them."""
    return x.dtype == np.int32 and x.flags.carray
