"""Print pip constraints that hold each dependency at the lowest version that xseis allows."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["cluster"], *extras["testing"]]:
    name, lowest = requirement.split(">=")
    print(f"{name.partition('[')[0]}=={lowest}")
