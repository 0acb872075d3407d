"""Fourier transforms of a few long float32 records, two or three times faster than SciPy's own.

SciPy uses vector instructions only across rows. So a record is folded into a square, whose columns
and then rows are transformed (the four-step algorithm).
"""

import functools
import math
from typing import cast

import numpy as np

from xseis.core import Array

#: Shorter records gain nothing, and nor do folds narrower than this.
_SHORTEST, _NARROWEST = 2**15, 16


def rfft(x: Array, size: int, terms: int) -> Array:
    """The first `terms` of the spectrum of `x`, padded with zeros to `size`."""
    from scipy import fft

    if (twiddles := _twiddles(size) if x.dtype == np.float32 else None) is None:
        return fft.rfft(x, size)[..., :terms]
    (width, half), batch = twiddles.shape, x.shape[:-1]
    height = size // width
    if x.shape[-1] < size:
        x = np.concatenate([x, np.zeros((*batch, size - x.shape[-1]), x.dtype)], axis=-1)
    square = fft.rfft(x.reshape(*batch, height, width).swapaxes(-1, -2))
    square *= twiddles
    square = fft.fft(square, axis=-2, overwrite_x=True)
    rows = -(-terms // height)
    spectrum = np.empty((*batch, rows, height), np.complex64)
    spectrum[..., :half] = square[..., :rows, :]
    # The other terms mirror those above the Nyquist frequency.
    np.conjugate(square[..., ::-1, height - half : 0 : -1][..., :rows, :], out=spectrum[..., half:])
    return spectrum.reshape(*batch, -1)[..., :terms]


def irfft(spectrum: Array, size: int) -> Array:
    """The `size` samples of a spectrum, which is zero above the terms that are given."""
    from scipy import fft

    if (twiddles := _twiddles(size) if spectrum.dtype == np.complex64 else None) is None:
        return fft.irfft(spectrum, size)
    (width, half), batch = twiddles.shape, spectrum.shape[:-1]
    height, terms = size // width, min(spectrum.shape[-1], size // 2 + 1)
    rows = -(-terms // height)
    given = np.zeros((*batch, rows * height + 1), np.complex64)
    given[..., :terms] = spectrum[..., :terms]
    if 2 * (terms - 1) == size:
        given[..., terms - 1] /= 2  # the Nyquist term is its own mirror image
    square = np.empty((*batch, width, half), np.complex64)
    square[..., : width - rows, :] = 0
    mirrored = given[..., :0:-1].reshape(*batch, rows, height)[..., :half]
    np.conjugate(mirrored, out=square[..., width - rows :, :])
    square[..., :rows, :] += given[..., :-1].reshape(*batch, rows, height)[..., :half]
    square = fft.ifft(square, axis=-2, overwrite_x=True)
    square *= _inverse_twiddles(size)
    return fft.irfft(square.swapaxes(-1, -2), height, axis=-2).reshape(*batch, size)


def cosine_filter(x: Array, gain: Array) -> Array:
    """`x` with each term of its cosine transform of type 2 multiplied by `gain`."""
    from scipy import fft

    size = x.shape[-1]
    if x.dtype != np.float32 or _twiddles(size) is None:
        spectrum = fft.dct(x, 2)
        spectrum *= gain
        return fft.idct(spectrum, 2, overwrite_x=True)
    # Makhoul's order of the samples makes it a Fourier transform of the same length.
    terms, evens = size // 2 + 1, -(-size // 2)
    spectrum = rfft(np.concatenate([x[..., ::2], x[..., 1::2][..., ::-1]], axis=-1), size, terms)
    turn, back = _quarter_turns(size)
    spectrum *= turn
    spectrum.real *= gain[:terms]
    spectrum.imag[..., 1:] *= gain[:-terms:-1]
    spectrum *= back
    ordered, filtered = irfft(spectrum, size), np.empty(x.shape, x.dtype)
    filtered[..., ::2], filtered[..., 1::2] = ordered[..., :evens], ordered[..., evens:][..., ::-1]
    return filtered


@functools.lru_cache(maxsize=8)
def _twiddles(size: int) -> Array | None:
    """The phase factors between the two transforms; None if a record is better left whole."""
    if size < _SHORTEST:
        return None
    width = next(width for width in range(math.isqrt(size), 0, -1) if size % width == 0)
    if width < _NARROWEST:
        return None
    turns = np.outer(np.arange(width), np.arange(size // width // 2 + 1)) / size
    return np.exp(-2j * np.pi * turns).astype(np.complex64)


@functools.lru_cache(maxsize=8)
def _inverse_twiddles(size: int) -> Array:
    return np.conjugate(cast(Array, _twiddles(size)))


@functools.lru_cache(maxsize=4)
def _quarter_turns(size: int) -> tuple[Array, Array]:
    turn = np.exp(-0.5j * np.pi * np.arange(size // 2 + 1) / size).astype(np.complex64)
    return turn, turn.conj()
