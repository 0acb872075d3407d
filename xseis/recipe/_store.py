"""What earlier runs left in the output folder, filed under each step's key."""

import contextlib
import json
import os
from pathlib import Path

import xarray as xr

from xseis import io
from xseis.core import ProductError, XseisError, changes, is_lazy
from xseis.io import remove_abandoned, replacing

from ._paths import OWNER, file_states, inside, owner_mark
from ._plan import Plan, Step

#: In a receipt, the stages behind its files. No file can have this name.
_STAGES = ""


class Store:
    """Each stage's product, and a receipt for the files of each step that writes.

    Every file appears whole or not at all, and a receipt only after what it lists. So whenever a
    run is killed, what it leaves is either right or seen to be missing.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self._folder = plan, plan.store

    def claim(self) -> None:
        """Keep recipes of the same name out of this folder."""
        with replacing(self._folder / OWNER) as scratch:
            scratch.write_bytes(os.fsencode(owner_mark(self._plan.output, self._plan.file)))

    def has(self, step: Step) -> bool:
        if step.target is None:
            return self._file(step).is_file()
        files = self._receipt(self._file(step))
        return bool(files) and all(files.values())

    def product(self, step: Step) -> xr.Dataset | None:
        """A stage's product; or None, if its file is damaged, which is then removed."""
        with contextlib.suppress(XseisError):
            product = io.load(self._file(step))
            if "history" in product.attrs and not changes(product):
                product.encoding.pop("source", None)  # no history may lead back to a stage
                return product
        self._file(step).unlink(missing_ok=True)
        return None

    def keep(self, step: Step, product: xr.Dataset) -> None:
        """Store a product, unless it is lazy and so costs nothing to make again."""
        if not is_lazy(product):
            with contextlib.suppress(ProductError):  # netCDF cannot hold it
                io.save(product, self._file(step))

    def clear_way(self, step: Step, written: list[Path]) -> None:
        """Remove what earlier runs wrote into a step's folder, and this one did not."""
        for receipt in self._folder.glob("*.json"):
            for file, untouched in self._receipt(receipt).items():
                if untouched and step.target == file.parent and file not in written:
                    file.unlink()

    def sign(self, step: Step, written: list[Path]) -> None:
        states = {
            Path(file).relative_to(self._plan.output).as_posix(): state
            for file, *state in file_states(written)
        }
        with replacing(self._file(step)) as scratch:
            scratch.write_text(
                json.dumps(states | {_STAGES: sorted(_behind(step))}), encoding="utf-8"
            )

    def prune(self) -> None:
        """Drop the stages that neither this recipe nor a file that still stands has come from."""
        wanted = {step.key for step in self._plan.steps}
        for file in self._folder.glob("*.json"):
            if not any(self._receipt(file).values()):
                file.unlink(missing_ok=True)
            elif self._plan.file is None:  # it may be another recipe's, which has no name either
                wanted.update(json.loads(file.read_bytes()).get(_STAGES, ()))
        for file in self._folder.glob("*.nc"):
            if file.stem not in wanted:
                file.unlink(missing_ok=True)
        remove_abandoned(self._folder)

    def _file(self, step: Step) -> Path:
        return self._folder / f"{step.key}.{'nc' if step.target is None else 'json'}"

    def _receipt(self, path: Path) -> dict[Path, bool]:
        """The files that a receipt lists, and whether each is still as it was written."""
        try:
            states = json.loads(path.read_text(encoding="utf-8"))
            states.pop(_STAGES, None)
            files = [inside(self._plan.output, name) for name in states]
            now = [state for _, *state in file_states(files)]
            return {f: a == b for f, a, b in zip(files, now, states.values(), strict=True)}
        except (OSError, ValueError, TypeError, AttributeError):
            return {}


def _behind(step: Step) -> set[str]:
    """The keys of all the steps that one needs."""
    keys, waiting = set(), list(step.needs)
    while waiting:
        if (need := waiting.pop()).key not in keys:
            keys.add(need.key)
            waiting += need.needs
    return keys
