"""The files that a recipe reads and writes."""

import glob
import os
import re
import zlib
from pathlib import Path, PureWindowsPath
from typing import Any

from xseis.core import FileError, ParameterError
from xseis.io import find_files

#: Where the output folder keeps the results of stages.
STORE = ".xseis"
#: In a recipe's folder there, the path from the output folder to the recipe.
OWNER = ".recipe"


def store_of(output: Path, name: str, file: Path | None) -> Path:
    """The folder of a recipe's stages: that of its name, unless a namesake has taken it."""
    usual = output / STORE / name
    own = usual.with_name(f"{name}-{zlib.crc32(os.fsencode(owner_mark(output, file))):08x}")
    try:
        owner = os.fsdecode((usual / OWNER).read_bytes())
    except OSError:
        owner = owner_mark(output, file)
    taken = owner != owner_mark(output, file) and (output.resolve() / owner).exists()
    return own if taken or own.exists() else usual


def owner_mark(output: Path, file: Path | None) -> str:
    """Relative, so that a project may be moved. Recipes without a file share one."""
    try:
        return os.path.relpath(file, output.resolve()) if file else "."
    except ValueError:  # on another drive
        return str(file)


def anchored(path: str, folder: Path) -> str:
    """A path or a glob that starts at `folder`, unless it is absolute."""
    own = Path(path).expanduser()
    if not (folder / own).exists() and "\\" in path:  # typed on Windows
        own = Path(path.replace("\\", "/")).expanduser()
    if (folder / own).exists() or not re.search(r"[*?\[]", path):
        return str(folder / own)
    return str(Path(glob.escape(str(folder))) / own)


def file_states(files: list[Path]) -> list[tuple[str, int, int, int]]:
    """What shows that a file was changed. A copy that keeps the time still moves `ctime`."""
    states = []
    for file in files:
        try:
            status = file.stat()
        except OSError:  # a dangling link, which the reader will name
            states.append((str(file), -1, 0, 0))
        else:
            states.append((str(file), status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return states


def input_files(path: str) -> list[Path]:
    try:
        return find_files(path)
    except FileError:
        problem = "holds no files" if Path(path).is_dir() else "matches no file"
        raise FileError(f"{path!r} {problem}.") from None


def names_an_input(verb: str, key: str, value: Any) -> bool:
    """Whether this is a file to be read, given to a parameter that takes other things too."""
    if not isinstance(value, str):
        return False
    if (verb, key) == ("open_events", "earth_model"):
        return not re.fullmatch(r"\w+", value)  # TauP's own models have bare names
    return (verb, key) in (("plot", "faults"), ("edit_picks", "edits"))


def inside(output: Path, name: str) -> Path:
    """The place of a file in the output folder, which neither `..` nor a link may leave."""
    written = PureWindowsPath(name)  # which splits at both kinds of slash
    if not written.anchor and ".." not in written.parts and name.isprintable() and name[:1] != "~":
        path, root = output.joinpath(*written.parts), output.resolve()
        if root in path.resolve().parents and not path.resolve().is_relative_to(root / STORE):
            return path
    raise ParameterError(
        f"{name!r} is not a name inside the output folder. Write a relative one, without '..', "
        "and choose the folder with `output` at the top of the recipe."
    )
