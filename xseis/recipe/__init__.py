"""Studies as TOML files: running one, and writing the one that made a product."""

from ._replay import recipe
from ._run import run

__all__ = ["recipe", "run"]
