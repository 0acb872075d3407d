"""The demonstrations: the public chain, with every product and a figure of each stage saved."""

import gc
from pathlib import Path

from xseis.report import files_in

from . import _anisotropy, _earthquakes, _joint, _noise, _reflections, _scattering
from ._report import end_with_report


def run_demo(name: str, folder: Path) -> None:
    usual = gc.get_threshold()
    gc.set_threshold(50_000)  # compiling and drawing make millions of small objects
    try:
        DEMOS[name](folder)
    finally:
        gc.set_threshold(*usual)
    print(f"The products and figures are in {folder}")
    end_with_report(folder, files_in(folder))


DEMOS = {
    "simulated": _noise.simulated,
    "feidong": _noise.feidong,
    "anisotropy": _anisotropy.run,
    "reflections": _reflections.run,
    "earthquakes": _earthquakes.simulated,
    "merapi": _earthquakes.merapi,
    "scattering": _scattering.run,
    "joint": _joint.run,
}
