"""Fourier transforms of float32 records, several times faster than SciPy's own.

SciPy uses vector instructions only across records, and only the narrowest. It still does the other
types, short records, and lengths that 4 does not divide or a prime above 7 does. XSEIS_FFT=scipy
leaves everything to it.
"""

import functools
import math
import os

import numpy as np

from xseis.core import Array, check

#: Shorter records gain too little to be worth loading the kernels.
_SHORTEST = 2**12


def by_scipy() -> bool:
    """Whether the user has turned these transforms off."""
    chosen = os.environ.get("XSEIS_FFT", "").strip().lower() or "xseis"
    return check.choice("XSEIS_FFT", chosen, ("xseis", "scipy")) == "scipy"


def rfft(x: Array, size: int, terms: int) -> Array:
    """The first `terms` of the spectrum of `x`, cut or padded with zeros to `size`."""
    if x.dtype != np.float32 or not (spread := _spread(size)):
        from scipy import fft

        return fft.rfft(x, size)[..., :terms]
    from ._fourier_kernels import forward, plan

    terms = min(terms, size // 2 + 1)
    spectra = forward(as_rows(x[..., :size]), terms, plan(size * spread), spread)
    return spectra.reshape(*x.shape[:-1], terms)


def irfft(spectrum: Array, size: int) -> Array:
    """The `size` samples of a spectrum, which is zero above the terms that are given."""
    if spectrum.dtype != np.complex64 or not (spread := _spread(size)):
        from scipy import fft

        return fft.irfft(spectrum, size)
    from ._fourier_kernels import inverse, plan

    x = inverse(as_rows(spectrum[..., : size // 2 + 1]), plan(size * spread), spread)
    return x.reshape(*spectrum.shape[:-1], size)


def cosine_filter(x: Array, gain: Array) -> Array:
    """`x` with each term of its cosine transform of type 2 multiplied by `gain`."""
    size = x.shape[-1]
    if x.dtype != np.float32 or not _spread(size):
        from scipy import fft

        spectrum = fft.dct(x, 2)
        spectrum *= gain
        return fft.idct(spectrum, 2, overwrite_x=True)
    from ._sample_kernels import folded, unfolded, weigh_cosines

    # Makhoul's order of the samples makes it a Fourier transform of the same length.
    spectrum = rfft(folded(as_rows(x)), size, size // 2 + 1)
    weigh_cosines(spectrum, _quarter_turns(size), gain)
    return unfolded(irfft(spectrum, size)).reshape(x.shape)


def fast_size(least: int, step: int = 1) -> int:
    """A multiple of `step` for a record to be padded to, at which the transforms are quick."""
    from scipy import fft

    step *= 16 if least >= max(_SHORTEST, 256 * step) else 1
    return step * fft.next_fast_len(-(-least // step), real=True)


def as_rows(x: Array) -> Array:
    """In the one layout for which kernels are compiled: two axes, contiguous and writable."""
    return (x if x.flags.carray else x.copy()).reshape(-1, x.shape[-1])


def _spread(size: int) -> int:
    """How far apart the samples must be set for the kernels to take them; 0 if they do not."""
    if size < _SHORTEST or size % 4 or by_scipy():
        return 0
    from ._fourier_kernels import passes

    spread = 16 // math.gcd(size, 16)
    return spread if passes(size * spread) else 0


@functools.lru_cache(maxsize=4)
def _quarter_turns(size: int) -> Array:
    return np.exp(-0.5j * np.pi * np.arange(size // 2 + 1) / size).astype(np.complex64)
