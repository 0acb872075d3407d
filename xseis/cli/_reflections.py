"""Demo."""

from pathlib import Path


def run(folder: Path) -> None:
    raise NotImplementedError
