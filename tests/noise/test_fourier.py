"""The folded transforms against SciPy's, in float64."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import fft

from xseis.signal._fourier import cosine_filter, irfft, rfft


@given(height=st.integers(182, 260), width=st.integers(182, 260), share=st.floats(0, 1))
@example(height=200, width=200, share=1)
@example(height=201, width=199, share=1)
@example(height=201, width=200, share=1)
@example(height=202, width=199, share=1)
@example(height=32_771, width=1, share=1)
def test_any_fold_gives_scipys_transforms(height, width, share):
    size, rng = height * width, np.random.default_rng(0)
    terms, x = 1 + int(share * (size // 2)), rng.normal(size=(2, size))
    spectrum = fft.rfft(x[:, 7:], size)[:, :terms]
    assert_allclose(rfft(x[:, 7:].astype("f4"), size, terms), spectrum, atol=2e-6 * size**0.5)
    spectrum *= 1 + 1j  # the inverse must ignore what no real record can have
    assert_allclose(irfft(spectrum.astype("c8"), size), fft.irfft(spectrum, size), atol=4e-6)
    gain = rng.uniform(size=size).astype("f4")
    assert_allclose(cosine_filter(x.astype("f4"), gain), fft.idct(gain * fft.dct(x)), atol=4e-6)
