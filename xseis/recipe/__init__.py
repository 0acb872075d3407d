"""Studies as TOML files: running one, and writing the one that made a product."""

from ._replay import Replay, recipe
from ._run import Run, checked, goal, run
from ._toml import read_document, shipped

__all__ = ["Replay", "Run", "checked", "goal", "read_document", "recipe", "run", "shipped"]
