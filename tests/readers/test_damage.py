"""However a file is damaged, a reader gives a product or one of xseis's errors."""

import contextlib
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xseis
from xseis.core import identify

MODEL96 = "MODEL.01\nt\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\nH VP VS RHO QP QS\n"
SAMPLES = {
    "A_B.dat": (xseis.read_correlations, "30 40 5\n31 40 5\n0 1 1\n0.5 2 3\n1 4 5\n"),
    "CDisp.A_B.dat": (xseis.read_dispersion, "30 40\n31 40\n1 2.5 0 1\n2 2.75 0 1\n"),
    "surf96": (xseis.read_dispersion, "SURF96 R C X 0 5 3.1 0.1\nSURF96 L U X 0 5 3.2 0.1\n"),
    "dsurftomo": (lambda f: xseis.read_dispersion(f, [1, 2]), "# 40 30 1 2 0\n41 30 2.5\n"),
    "long.csv": (xseis.read_dispersion, "pair,dist,wave,f,c,error\nA-B,9,R,5,3,.1\nB-A,9,R,5,4,.2"),
    "wide.csv": (xseis.read_dispersion, "lat1;lon1;lat2;lon2;5 s;10 s\n40;30;41;30;3,1;3,2\n"),
    "model96": (xseis.read_model, f"{MODEL96}1 5 3 2.5 0 0\n0 8 4.5 3.3 500 200\n"),
    "layers.csv": (xseis.read_model, "top,vp,vs,rho\n0,5,3,2.5\n10,8,4.5,3.3\n"),
    "bare.txt": (xseis.read_model, "1 5 3\n0 8 4.5\n"),
}
JUNK = st.sampled_from(["", " ", "\n", ",", ";", '"', "#", "-", "0", "nan", "inf", "1e999", "x"])


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=40)
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), JUNK), min_size=1, max_size=3))
def test_damage_never_escapes_as_another_error(tmp_path_factory, name, edits):
    read, text = SAMPLES[name]
    for fraction, length, junk in edits:
        start = int(fraction * len(text))
        text = text[:start] + junk + text[start + length :]
    path = tmp_path_factory.mktemp("damage") / name
    path.write_text(text)
    with warnings.catch_warnings(), contextlib.suppress(xseis.XseisError):
        warnings.simplefilter("ignore", xseis.XseisWarning)
        assert identify(read(path)) is not None
