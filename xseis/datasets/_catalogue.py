"""Which sample sets there are, and whose they are."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from xseis.core import check

_PACKAGE = Path(__file__).parent
#: A wheel carries the checkout's `datasets` folder inside this package.
FILES = _PACKAGE / "_files" if (_PACKAGE / "_files").is_dir() else _PACKAGE.parents[1] / "datasets"


@dataclass(frozen=True)
class Sample:
    """What a sample set holds, whom to cite for it, its licence, and where it is published."""

    name: str
    description: str
    credit: str
    licence: str
    url: str

    def __str__(self) -> str:
        return f"{self.name}: {self.description}\nCredit: {self.credit}. Licence: {self.licence}."


def names() -> list[str]:
    """The names of the sample sets."""
    return sorted(_catalogue())


def describe(name: str) -> Sample:
    """A sample set's description, credit and licence. Nothing is downloaded.

    Examples
    --------
    >>> describe("taipei").credit
    'Fang et al., GJI 2015'
    """
    catalogue = _catalogue()
    return Sample(name, **catalogue[check.choice("name", name, catalogue)])


def registry_file(name: str) -> Path:
    """The list of a set's files and hashes, in pooch's format."""
    return FILES / "registry" / f"{name}.txt"


def _catalogue() -> dict[str, dict[str, str]]:
    return tomllib.loads((FILES / "samples.toml").read_text(encoding="utf-8"))
