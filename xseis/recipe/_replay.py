"""From a product's history back to a recipe."""

import json
from pathlib import Path
from typing import Any, NoReturn

import xarray as xr

from xseis import io
from xseis.core import (
    EDITED,
    MOST_VALUES,
    PRODUCTS,
    ProductError,
    XseisError,
    __version__,
    changes,
    eager_checksum,
    files_checksum,
    read_history,
    recognise,
    warn,
)
from xseis.io import as_before_saving

from ._paths import anchored, names_an_input
from ._toml import assignment
from ._verbs import CHECKPOINT, NONE, SELECTIONS, Parameter, verbs

_ARRAYS = ("ndarray", "DataArray", "Index", "Series")
_UNLABELLED = "was a DataArray in memory, whose labels were not recorded"
_WAY_OUT = (
    "To go on from such a product, save it, and give the next verb what xseis.load returns, "
    "without lazy=True."
)


def recipe(product: xr.Dataset) -> str:
    """The recipe that made a product, as TOML text for `xseis.run` or `xseis run`.

    While the input files stay as they were, running it gives the same numbers, and saves them as
    product.nc. It holds their checksums, so a change is named now and when it is run.
    Selections between verbs are included where they are certain. A Dataset that was
    built or edited by hand, saved and loaded is read from that file. Where an edit cannot be ruled
    out, as in a file from a release that recorded no checksums, a warning and a comment in the
    recipe say so.

    Raises
    ------
    ProductError
        If a step cannot be replayed: its input was in memory, or was edited in plain xarray.

    Notes
    -----
    Each step of a history records a checksum of its result, by which later edits are seen. Saving,
    loading, transposing, new global attributes and a new `long_name` are no edits. A selection is
    one if it has `drop=True` on a single label, lists over 2,000 labels, is made from over 64 MiB
    in memory, or is saved before a verb has seen it. Below 64 MiB, a selection keeps the whole
    product in memory while it lives.

    An input in memory is a Dataset built by hand, an ObsPy object, a DataArray whose labels matter,
    or an array of over 2,000 values. Lazy arrays are never computed for a checksum, so an edit
    cannot be ruled out once they have been computed or were opened lazily. Of input files beyond 64
    MiB, the checksum covers each one's size and its first and last bytes.

    Examples
    --------
    >>> import xseis
    >>> print(xseis.named_model("karahan").seis.recipe())  # doctest: +ELLIPSIS
    # Made by xseis ...
    <BLANKLINE>
    [[step]]
    verb = "named_model"
    name = "karahan"
    save = "product.nc"
    <BLANKLINE>
    """
    recognise(product, PRODUCTS, "recipe")
    product = as_before_saving(product)  # if plain xarray opened it
    replay = Replay(read_history(product), changes(product))
    for doubt in replay.doubts:
        warn(doubt)
    return replay.text()


class Replay:
    """The steps behind a history, and the `doubts` about them. Histories are not trusted.

    Without `read_files` the inputs are not looked at, and only a run would notice a change.
    """

    def __init__(self, history: list[Any], since: Any, *, read_files: bool = True) -> None:
        self._read_files = read_files
        self.doubts: list[str] = []
        self._steps: list[dict[str, Any]] = []
        self._inputs: dict[str, Any] = {}
        self._checksums: dict[str, str] = {}
        self._versions: set[str] = set()
        #: The last of the steps that each history seen so far became.
        self._ends: dict[str, dict[str, Any]] = {}
        try:
            end = self._chain(history, since, "it")
            if end is not self._steps[-1]:
                self._append({"verb": "save", "path": "product.nc"}, end)
            else:
                end["save"] = "product.nc"
        except ProductError:
            raise
        except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
            _refuse("its history is not as xseis writes one")
        if others := sorted(self._versions - {__version__}):
            self._doubt(f"It was made by xseis {', '.join(others)}, whose numbers may differ.")

    def text(self) -> str:
        notes = [f"Made by xseis {', '.join(sorted(self._versions))}.", *self.doubts]
        blocks = [[f"# {ascii(note)[1:-1]}" for note in notes]]
        tables = [("[inputs]", self._inputs), *(("[[step]]", step) for step in self._steps)]
        for heading, table in [*tables, ("[checksums]", self._checksums)]:
            if table:
                blocks.append([heading, *(assignment(*item) for item in table.items())])
        return "\n\n".join(map("\n".join, blocks)) + "\n"

    def _chain(self, history: list[Any], since: Any, subject: str) -> dict[str, Any]:
        """Add the steps that make a product, but for those already there. Returns the last."""
        first = max((index for index, step in enumerate(history) if "file" in step), default=0)
        if not history or "note" in history[first]:
            _refuse(f"{subject} has no history from xseis", _WAY_OUT)
        end: Any = None
        for count, step in enumerate(history[first:], first + 1):
            if (seen := json.dumps(history[:count])) not in self._ends:
                place = f"before step {count} ({step['verb']})"
                if "file" in step:
                    end = self._load(step["file"], f"the input of {step['verb']}")
                else:
                    end = self._changed(end, step.get("input", {}), subject, place)
                end = self._call(end, step, subject)
                self._ends[seen] = self._selections(end, step.get("then", []))
            end = self._ends[seen]
        return self._changed(end, since, subject, f"after {history[-1]['verb']}")

    def _load(self, file: dict[str, str], subject: str) -> dict[str, Any]:
        """A step that loads the file that a verb's input came from."""
        if (seen := json.dumps(file)) not in self._ends:
            checksum = _verified(file, subject) if self._read_files else None
            step = {"verb": "load", "path": self._input("product", file["path"], None, checksum)}
            self._ends[seen] = self._append(step, None)
        return self._ends[seen]

    def _changed(self, end: Any, changed: Any, subject: str, place: str) -> dict[str, Any]:
        if changed.get("state") == EDITED:
            _refuse(
                f"{subject} was edited in plain xarray {place}, or cut in a way that cannot be "
                "told from an edit",
                _WAY_OUT,
            )
        if "state" in changed:
            self._doubt(
                f"An edit in plain xarray {place} cannot be ruled out, because lazy values have no "
                "checksum. The recipe is right if there was none."
            )
        return self._selections(end, changed.get("selection", []))

    def _selections(self, end: Any, selections: list[Any]) -> dict[str, Any]:
        for step in selections:
            if step["verb"] not in SELECTIONS or {"verb", "from", "as", "save", "plot"} & set(
                step["parameters"]
            ):
                raise ValueError(step)
            end = self._append({"verb": step["verb"], **step["parameters"]}, end)
        return end

    def _call(self, end: Any, step: dict[str, Any], subject: str) -> dict[str, Any]:
        name = step["verb"]
        verb = verbs().get(name)
        if verb is None or verb.writes or name == "load":
            _refuse(f"its history names {name!r}, which is no verb of xseis {__version__}")
        if end is None and not verb.starts:
            _refuse(f"{subject} began with a Dataset in memory, given to {name}", _WAY_OUT)
        if "result" not in step:
            self._doubt(
                "Its history has steps without checksums, so edits and selections in plain xarray "
                "cannot be ruled out. The recipe is right if there were none."
            )
        self._versions.add(str(step["version"]))
        table = {"verb": name}
        for key, value in step["parameters"].items():
            if (parameter := verb.parameters.get(key)) is None:
                _refuse(f"{name} has no parameter {key!r} in xseis {__version__}")
            if key in step.get("labelled", ()) and verb.reads_labels:
                _refuse(f"the {key} of {name} {_UNLABELLED}")
            if key != CHECKPOINT and not (value is None and parameter.default is None):
                table[key] = self._argument(step, key, value, parameter)
        return self._append(table, None if verb.starts else end)

    def _argument(self, step: dict[str, Any], key: str, value: Any, parameter: Parameter) -> Any:
        subject = f"the {key} of {step['verb']}"
        if isinstance(value, dict) and value.get("in_memory") == "Dataset":
            if "file" in value:
                return "@" + self._name(self._load(value["file"], subject))
            return "@" + self._name(self._chain(value["history"], value.get("input", {}), subject))
        if (
            isinstance(value, list)
            and parameter.allows(xr.Dataset)
            and value
            and all(isinstance(each, dict) and "history" in each for each in value)
        ):
            return [self._argument(step, key, each, parameter) for each in value]
        if value is None:
            return NONE
        value = _restored(value, subject, numbers=not parameter.is_path)
        if parameter.is_path or names_an_input(step["verb"], key, value):
            return self._input(key, value, step.get("folder"), step.get("inputs", {}).get(key))
        if not parameter.allows(type(value)):
            if parameter.allows(xr.DataArray):
                _refuse(f"{subject} {_UNLABELLED}")
            if value in (0, 1) and parameter.allows(bool):
                return bool(value)
            _refuse(f"{subject} was {value!r}, but in a recipe it must be {parameter}")
        return value

    def _input(self, key: str, value: Any, folder: str | None, checksum: str | None) -> str:
        paths = value if isinstance(value, list) else [value]
        if folder is not None:
            paths = [anchored(path, Path(folder)) for path in paths]
        if not all(Path(path).is_absolute() or path.startswith("~") for path in paths):
            self._doubt("Its relative paths start at a working folder that was not recorded.")
        paths = [f"./{path}" if path.startswith("@") or path == NONE else path for path in paths]
        value = paths if isinstance(value, list) else paths[0]
        if self._inputs.get(key) != value:
            key = self._unused(key)
        self._inputs[key] = value
        if checksum is not None:
            self._checksums[key] = str(checksum)
            if self._read_files and files_checksum(paths) not in (checksum, None):
                self._doubt(f"Its input {', '.join(paths)} has changed since it was read.")
        return f"@{key}"

    def _append(self, table: dict[str, Any], source: dict[str, Any] | None) -> dict[str, Any]:
        if source is not None and source is not self._steps[-1]:
            table = {"verb": table["verb"], "from": self._name(source), **table}
        self._steps.append(table)
        return table

    def _name(self, step: dict[str, Any]) -> str:
        if "as" not in step:
            step["as"] = self._unused("selection" if step["verb"] in SELECTIONS else step["verb"])
        return str(step["as"])

    def _unused(self, word: str) -> str:
        taken = {*self._inputs, *(step.get("as") for step in self._steps)}
        names = [word, *(f"{word}_{number}" for number in range(2, len(taken) + 3))]
        return next(name for name in names if name not in taken)

    def _doubt(self, words: str) -> None:
        if words not in self.doubts:
            self.doubts.append(words)


def _verified(file: dict[str, str], subject: str) -> str | None:
    """The checksum of a file, if that holds just what a verb was given."""
    path = file["path"]
    try:
        found = eager_checksum(io.load(path))
    except XseisError as error:
        _refuse(f"{subject} came from a file that can no longer be loaded", str(error))
    if found != file["checksum"]:
        _refuse(
            f"{subject} is not what {path} holds, so either it was cut or edited in plain "
            "xarray after loading, or the file has changed",
            _WAY_OUT,
        )
    return files_checksum(path)


def _restored(value: Any, subject: str, *, numbers: bool) -> Any:
    """A recorded value as TOML holds it, or the reason why it cannot."""
    if isinstance(value, dict) and "in_memory" in value:
        if value["in_memory"] in _ARRAYS:
            _refuse(f"{subject} had more than the {MOST_VALUES:,} values that a history holds")
        _refuse(
            f"{subject} was an object in memory ({value['in_memory']})",
            "Write it to a file, and give the file's path instead.",
        )
    if isinstance(value, dict):
        return {key: _restored(item, subject, numbers=numbers) for key, item in value.items()}
    if isinstance(value, list):
        return [_restored(item, subject, numbers=numbers) for item in value]
    if value is None:
        _refuse(f"{subject} holds None, which TOML cannot")
    return float(value) if numbers and value in ("inf", "-inf", "nan") else value


def _refuse(cause: str, way_out: str = "") -> NoReturn:
    raise ProductError(f"No recipe can replay this product: {cause}. {way_out}".strip()) from None
