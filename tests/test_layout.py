import ast
import functools
import graphlib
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
    "monitoring",
}
LAYERS = [
    {"core"},
    {"signal", "layered", "traveltime", "inverse"},
    {"earth"},
    METHODS,
    {"joint"},
    {"io", "plot", "datasets", "synthetic", "testing"},
    {"accessor", "recipe", "cli", "report", "__init__", "__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}
ROOT = Path(xseis.__file__).parent


@functools.cache
def imported(path):
    """The dotted name of everything that a file imports, in functions and for typing too."""
    package, names = ["xseis", *path.relative_to(ROOT).parts[:-1]], []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            module = base + (node.module.split(".") if node.module else [])
            names += [[*module, alias.name] for alias in node.names]
    return names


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


def test_no_modules_import_each_other_in_a_circle():
    modules = {
        ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in ROOT.rglob("*.py")
    }
    needs = {
        name: {
            whole if (whole := ".".join(parts)) in modules else ".".join(parts[:-1])
            for parts in imported(path)
        }
        for name, path in modules.items()
    }
    # Importing xseis registers the accessor, whose methods look up the public names when called.
    needs["xseis"].remove("xseis.accessor")
    needs["xseis.earthquakes._study"].discard("xseis.earthquakes._iterate")
    graphlib.TopologicalSorter(needs).prepare()


def test_the_only_private_import_from_obspy_is_its_registered_miniseed_reader():
    names = (name for path in ROOT.rglob("*.py") for name in imported(path) if name[0] == "obspy")
    private = {".".join(name) for name in names if any(part[0] == "_" for part in name)}
    assert private == {"obspy.io.mseed.core._read_mseed"}


def test_llvm_ir_stays_in_the_files_that_have_it():
    def writes_ir(parts):
        if parts[:2] == ["numba", "extending"]:
            return parts[2:] not in (["is_jitted"], ["register_jitable"])
        return parts[0] == "llvmlite" or parts[:2] == ["numba", "core"] or "_lanes" in parts

    found = {path for path in ROOT.rglob("*.py") if any(map(writes_ir, imported(path)))}
    assert {path.relative_to(ROOT).as_posix() for path in found} <= {
        "signal/_lanes.py",
        "signal/_fourier_kernels.py",
        "signal/_pair_kernels.py",
        "signal/_steim_kernels.py",
        "teleseismic/_kernels.py",
    }


def test_importing_every_verb_loads_nothing_heavy():
    code = "import sys; from xseis import *; print(*sys.modules); import xseis as x; x.testing.maps"
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT.parent, check=True
    )
    assert "xseis.depth" in run.stdout.split()
    heavy = {"obspy", "matplotlib", "numba", "scipy", "pooch", "distributed", "hypothesis"}
    assert not heavy & set(run.stdout.split())
