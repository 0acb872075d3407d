"""Every verb that allocates from its parameters refuses what cannot fit, and gives a way out."""

import numpy as np
import pytest
from inputs.tiny import (
    CRUST,
    CURVES,
    SOUNDING,
    by_hand,
    echoes,
    functions,
    picks,
    scatterer,
    stacks,
    volume,
)
from receiver_functions.test_events import catalog, metadata, recorded
from receiver_functions.test_sac import write

import xseis
from xseis.core.runtime import _memory

pytestmark = pytest.mark.filterwarnings("ignore::xseis.XseisWarning")
LAYERS = by_hand(CRUST)
MANY, RATIOS = np.linspace([2, 1.6], [60, 2], 5000).T


def events():
    return recorded(), metadata(), catalog()


#: The verb, its arguments, and the size and the way out that its refusal gives.
SIZES = [
    ("open_waveforms", lambda: [recorded()], {"window": 1e10}, "window must be between"),
    ("open_events", events, {"window": (-30, 1e7)}, r"1\.2 GB.*shorten window"),
    ("ftan", lambda: [stacks(), [3]], {"alpha": 1e12}, "alpha=1e.12.*below"),
    ("bin_by_distance", lambda: [stacks([10, 30])], {"width": 1e-9}, "10,000 bins. Widen"),
    ("anisotropy", lambda: [CURVES], {"bin_width": 1e-9}, "1,800 bins"),
    ("invert_maps", lambda: [CURVES], {"spacing": 1e-3}, "nodes.*wider spacing"),
    ("invert_vs", lambda: [SOUNDING], {"models": 10**10}, "at most 500,000"),
    ("invert_vs", lambda: [SOUNDING], {"layers": 10**9}, "at most 200"),
    ("invert_vs", lambda: [SOUNDING], {"depth_step": 1e-9}, "steps.*in km"),
    ("invert_vs", lambda: [SOUNDING], {"max_depth": 20_000}, "20000 km.*metres"),
    ("predict_dispersion", lambda: [volume(100), MANY], {}, "10,000 profiles.*GB.*fewer"),
    ("sensitivity", lambda: [volume(30), MANY], {}, "900 profiles.*GB.*fewer"),
    ("interpolate", lambda: [volume()], {"spacing": 1e-4}, "values.*wider spacing"),
    ("section", lambda: [volume(), (40, 30), (41, 31)], {"spacing": 1e-8}, "values.*wider"),
    ("section", lambda: [scatterer(), (40, 30), (41, 31)], {"width": 1e9}, "samples.*width"),
    ("to_geographic", lambda: [scatterer()], {"spacing": 1e-6}, "samples.*wider spacing"),
    ("to_depth", lambda: [echoes(), LAYERS], {"spacing": 1e-9}, "depths.*TB.*wider spacing"),
    ("pick_reflector", lambda: [echoes(), 10], {"resamples": 10**11}, "at most 100,000"),
    ("locate", lambda: [picks(), LAYERS], {"max_depth": 20_000}, "-10 to 750"),
    ("invert_travel_times", lambda: [picks(), LAYERS], {"spacing": 1e-3}, "nodes.*wider"),
    ("invert_travel_times", lambda: [picks(), LAYERS], {"spacing": (9, 1e-9)}, "depths.*wider"),
    ("resample", lambda: [functions()], {"sampling_rate": 1e9}, "must be between"),
    ("resample", lambda: [functions().isel(record=[0] * 99), 1e5], {}, "GB.*Lower sampling_rate"),
    ("hk_stack", lambda: [functions()], {"depth": MANY, "vp_vs": RATIOS}, "25,000,000.*GB.*fewer"),
    ("hk_stack", lambda: [functions()], {"bootstrap": 10**11}, "TB.*lessen bootstrap"),
    ("ccp_stack", lambda: [functions(), LAYERS], {"spacing": 1e-4}, "values.*Widen spacing"),
    ("ccp_stack", lambda: [functions(), LAYERS], {"spacing": (5, 1e-5)}, "values.*Widen spacing"),
    ("ccp_stack", lambda: [functions(), LAYERS], {"max_depth": 80_000}, "80000 km.*metres"),
    ("invert_scattering", lambda: [functions(), LAYERS], {"spacing": (1e-3, 1e-3)}, "GB.*wider"),
    ("recover_scattering", lambda: [functions(), LAYERS], {"max_depth": 80_000}, "GB.*max_depth"),
    ("perturbations", lambda: [MANY, MANY, MANY, (40, 30)], {}, "3 TB.*more widely"),
]


@pytest.fixture(autouse=True)
def _a_small_machine(monkeypatch):
    monkeypatch.setattr(_memory, "machine_memory", lambda: 10**9)


@pytest.mark.parametrize(
    ("verb", "given", "options", "message"), SIZES, ids=[" ".join([s[0], *s[2]]) for s in SIZES]
)
def test_an_impossible_size_is_refused(verb, given, options, message):
    with pytest.raises(xseis.XseisError, match=message):
        getattr(xseis, verb)(*given(), **options)


def test_one_file_with_a_wrong_delta_is_named_before_it_sets_the_clock(tmp_path):
    write(tmp_path / "a", user0=0.06)
    write(tmp_path / "odd", b=-1e-7, delta=1e-9, user0=0.06)
    with pytest.raises(xseis.XseisError, match=r"GB.*odd: check its delta"):
        xseis.read_receiver_functions(tmp_path)
