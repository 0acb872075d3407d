"""The float32 transforms against SciPy's, in float64."""

import itertools
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from noise.handmade import windows
from numpy.testing import assert_allclose
from scipy import fft

import xseis
from xseis.signal._fourier import cosine_filter, irfft, rfft

SMOOTH = map(math.prod, itertools.combinations_with_replacement([1, 2, 3, 5, 7], 10))
SIZES = sorted(4 * each for each in SMOOTH if 1000 < each < 15_000)


@given(size=st.sampled_from(SIZES), share=st.floats(0, 1))
@example(size=16 * 7 * 6 * 5 * 4, share=1)
@example(size=16 * 3**6, share=1)
@example(size=2**13, share=0)
@example(size=45_000, share=1)
@example(size=4_500, share=1)
@example(size=16 * 11 * 32, share=1)
@example(size=32_771, share=1)
def test_any_length_gives_scipys_transforms(size, share):
    rng = np.random.default_rng(0)
    terms, x = 1 + int(share * (size // 2)), rng.normal(size=(2, size))
    spectrum = fft.rfft(x[:, 7:], size)[:, :terms]
    assert_allclose(rfft(x[:, 7:].astype("f4"), size, terms), spectrum, atol=2e-6 * size**0.5)
    spectrum *= 1 + 1j  # the inverse must ignore what no real record can have
    assert_allclose(irfft(spectrum.astype("c8"), size), fft.irfft(spectrum, size), atol=4e-6)
    gain = rng.uniform(size=size).astype("f4")
    assert_allclose(cosine_filter(x.astype("f4"), gain), fft.idct(gain * fft.dct(x)), atol=4e-6)


@pytest.mark.parametrize("size", [4096, 4500, 9000, 4099])
@pytest.mark.parametrize("length", [1.5, 5])
def test_a_longer_record_is_cut_as_scipy_cuts_it(size, length):
    x = np.random.default_rng(0).standard_normal(int(length * size), "f4")
    assert_allclose(rfft(x, size, size), fft.rfft(x.astype(float), size), atol=2e-6 * size**0.5)


def correlated():
    """Through every user of the transforms, on records long enough for xseis's own."""
    raw = windows(shape=(2, 3, 3, 8192))
    ready = raw.seis.bandpass(0.1, 1).seis.whiten(0.1, 1)
    by_method = [ready.seis.correlate(10, method).correlation for method in ("amplitude", "phase")]
    return np.stack(by_method)


@pytest.mark.slow
def test_the_switch_to_scipy_loads_no_llvm_ir_and_changes_no_result(tmp_path, monkeypatch):
    code = (
        "import sys, numpy; from noise.test_fourier import correlated; "
        "numpy.save(sys.argv[1], correlated()); print(*sys.modules)"
    )
    paths = os.pathsep.join(map(str, Path(__file__).parents[1:3]))
    loaded = subprocess.check_output(
        [sys.executable, "-c", code, tmp_path / "scipy.npy"],
        env=os.environ | {"XSEIS_FFT": "scipy", "PYTHONPATH": paths},
        text=True,
    ).split()
    own = {f"xseis.signal.{name}" for name in ("_lanes", "_fourier_kernels", "_pair_kernels")}
    assert own.isdisjoint(loaded)
    monkeypatch.delenv("XSEIS_FFT", raising=False)
    assert_allclose(np.load(tmp_path / "scipy.npy"), correlated(), atol=1e-6)
    assert own <= set(sys.modules)


def test_a_misspelt_switch_is_refused(monkeypatch):
    monkeypatch.setenv("XSEIS_FFT", "numpy")
    with pytest.raises(xseis.ParameterError, match=r"XSEIS_FFT.*scipy"):
        rfft(np.ones(4096, "f4"), 4096, 10)
