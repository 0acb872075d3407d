"""What `_pair_kernels` does, with SciPy's FFT and plain loops. A row is eight complex64 values."""

import numpy as np
from scipy import fft

from xseis.core import Array, kernel

STRIP = 4
_TERMS = 8


def block_spectra(
    x: Array, cuts: tuple[int, int, int, int], fade: Array, size: int, out: Array, power: Array
) -> None:
    first, hop, length, step = cuts
    held = np.zeros((len(out), size), np.float32)
    for block, row in enumerate(held):
        start = first + block * hop
        given = x[max(start, 0) : start + length : step]
        row[max(-start, 0) :][: given.size] = given * np.float32(step)
    held[:, : fade.size] *= fade
    held[:, size - fade.size :] *= fade[::-1]
    spectra = fft.rfft(held)
    out[:, : spectra.shape[1]], out[:, spectra.shape[1] :] = spectra[:, : out.shape[1]], 0
    if power.size:
        parts = spectra.view(np.float32)
        power[: parts.shape[1]] += np.einsum("bt,bt->t", parts, parts)


def records(spectra: Array, size: int) -> Array:
    return fft.irfft(spectra, size)


def lay_out(spectra: Array, out: Array, channel: int, groups: int) -> None:
    rows = spectra.reshape(*spectra.shape[:2], -1, _TERMS)[:, :, :groups]
    out.view(np.complex64)[:groups, channel : channel + len(rows)] = rows.transpose(2, 0, 1, 3)


def gathered(sums: Array, wanted: Array) -> Array:
    return sums.view(np.complex64).swapaxes(0, 1)[wanted].reshape(wanted.size, -1)


def multiply(
    sums: Array, sources: Array, receivers: Array, strips: Array, first: int, n: int
) -> None:
    total, early, late = (each.view(np.complex64) for each in (sums, sources, receivers))
    _multiply(total, early, late, strips, first, n)


@kernel
def _multiply(
    sums: Array, sources: Array, receivers: Array, strips: Array, first: int, n: int
) -> None:
    for group, s, k, i in np.ndindex(len(sums), len(strips), STRIP, n):
        early, late = sources[group, strips[s, 0] + i], receivers[group, strips[s, 1 + k]]
        total = sums[group, ((first + s) * STRIP + k) * n + i]
        for block in range(len(early)):
            for term in range(_TERMS):
                total[term] += early[block, term].conjugate() * late[block, term]
