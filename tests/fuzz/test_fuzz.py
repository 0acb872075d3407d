"""The first few cases of each target. `python tests/fuzz/run.py` goes on from there."""

import itertools
import signal
import sys

import pytest
from fuzz import harness
from fuzz.harness import Target, cases
from fuzz.targets import TARGETS

import xseis

pytestmark = pytest.mark.skipif(not hasattr(signal, "SIGPROF"), reason="needs a CPU timer")


@pytest.mark.parametrize("name", TARGETS)
def test_damage_ends_in_a_result_or_an_xseis_error(tmp_path, name):
    for case in itertools.islice(cases(TARGETS[name], tmp_path), 20):
        assert not case.fault, f"{case.content[:2000]!r}\n{case.trace}"


def refuse():
    raise xseis.FileError("a bad file")


@pytest.mark.parametrize(
    ("act", "fault"),
    [
        (refuse, ""),
        (lambda: [][0], "IndexError"),
        (lambda: [None for _ in itertools.count() if False], "TooSlow"),
        pytest.param(
            lambda: bytes(2 * harness.MEMORY),
            "MemoryError",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory"),
        ),
    ],
)
def test_the_harness_tells_a_refusal_from_a_fault(tmp_path, monkeypatch, act, fault):
    monkeypatch.setattr(harness, "SECONDS", 0.3)
    acts = iter([lambda: None, act])
    case = next(cases(Target("file", "1 2 3", lambda path: next(acts)()), tmp_path))
    assert case.fault.partition("-")[0] == fault
    assert case.refused == (not fault)
