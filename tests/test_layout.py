import ast
import subprocess
import sys
from pathlib import Path

import xseis

METHODS = {
    "noise",
    "dispersion",
    "maps",
    "depth",
    "reflections",
    "earthquakes",
    "teleseismic",
}
LAYERS = [
    {"core"},
    {"signal", "layered", "traveltime", "inverse"},
    {"earth"},
    METHODS,
    {"joint"},
    {"io", "plot", "datasets", "synthetic", "testing"},
    {"accessor", "recipe", "cli", "__init__", "__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
ROOT = Path(xseis.__file__).parent


def imported(path):
    """The dotted name of everything that a file imports."""
    package = ["xseis", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            module = base + (node.module.split(".") if node.module else [])
            yield from ([*module, alias.name] for alias in node.names)


def test_imports_point_down():
    for path in ROOT.rglob("*.py"):
        own = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for top, *rest in imported(path):
            assert not (top == "xarray" and RANK[own] == 1), f"{path} is numerics"
            if top == "xseis" and (other := rest[0] if rest else "__init__") != own:
                assert RANK[other] <= RANK[own], f"{path} imports {other}"
                assert not {own, other} <= METHODS, f"{path} imports the method {other}"


def test_packages_are_reached_through_their_init():
    for path in ROOT.rglob("*.py"):
        own = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for top, *rest in imported(path):
            if top == "xseis" and len(rest) > 1 and rest[0] != own:
                private = rest[1].startswith("_") and rest[1] != "__version__"
                assert len(rest) == 2, f"{path} reaches into {'.'.join(rest[:-1])}"
                assert not private, f"{path} imports the private {'.'.join(rest)}"


def test_importing_every_verb_loads_nothing_heavy():
    code = "import sys; from xseis import *; print(*sys.modules); import xseis as x; x.testing.maps"
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT.parent, check=True
    )
    assert "xseis.depth" in run.stdout.split()
    heavy = {"obspy", "matplotlib", "numba", "scipy", "pooch", "distributed", "hypothesis"}
    assert not heavy & set(run.stdout.split())
