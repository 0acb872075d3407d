import zlib

import numpy as np
import pytest

from xseis.core.provenance import _checksum


@pytest.mark.parametrize("view", [np.s_[...], np.s_[:1, ::2], np.s_[::-1, :, :1]])
def test_pieces_have_the_checksum_that_zlib_gives_the_whole(monkeypatch, view):
    monkeypatch.setattr(_checksum, "_PIECE", 100)
    values = np.random.default_rng(0).normal(size=(5, 7, 11))
    values[0, 2] = np.nan
    expected = zlib.crc32(values[view].astype("<f8").tobytes())
    values[0, 2] = -np.nan
    assert _checksum._crc(values[view]) == expected
