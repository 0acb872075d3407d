"""A long campaign: python tests/fuzz/run.py [TARGET ...] --seconds 600"""

import argparse
import faulthandler
import fnmatch
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from fuzz.harness import cases
from fuzz.targets import TARGETS


def campaign(name: str, seconds: float, seed: int, kept: Path) -> int:
    """The number of distinct failures. The first file of each is kept, with its traceback."""
    target, faults, refused, end = TARGETS[name], set(), 0, None
    # If the interpreter dies, this folder stays, with the file that killed it.
    with tempfile.TemporaryDirectory(prefix=f"{name}-running-", dir=kept) as folder:
        for case in cases(target, Path(folder), seed):
            end = end or time.process_time() + seconds
            refused += case.refused
            if case.fault and case.fault not in faults:
                faults.add(case.fault)
                (own := kept / f"{name}-{case.fault}").mkdir(exist_ok=True)
                target.write(own).write_bytes(case.content)
                (own / "traceback.txt").write_text(case.trace, encoding="utf-8")
                print(f"  {own}: {case.trace.splitlines()[-1][:100]}")
            if time.process_time() > end:
                break
    print(f"{name}: {case.number + 1:,} cases, {refused:,} refused, {len(faults)} faults")
    return len(faults)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"names or globs among {', '.join(TARGETS)}")
    parser.add_argument("--seconds", type=float, default=600, help="of CPU time for each target")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, default=Path(tempfile.gettempdir(), "xseis-fuzz"))
    given = parser.parse_args()
    names = []
    for pattern in given.targets or ["*"]:
        names += fnmatch.filter(TARGETS, pattern) or parser.error(f"{pattern} is no target")
    given.keep.mkdir(parents=True, exist_ok=True)
    faulthandler.enable()
    sys.stdout.reconfigure(line_buffering=True)
    return int(sum(campaign(name, given.seconds, given.seed, given.keep) for name in names) > 0)


if __name__ == "__main__":
    sys.exit(main())
