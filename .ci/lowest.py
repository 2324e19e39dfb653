"""Prints the lowest version of each dependency that pyproject.toml declares, with those of the named extras."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [requirement for extra in sys.argv[1:] for requirement in project["optional-dependencies"][extra]]
for requirement in project["dependencies"] + extras:
    if not (floor := re.match(r"([\w.\[\]-]+)>=([\w.]+)", requirement)):
        sys.exit(f"{requirement} has no lowest version. Write it as NAME>=VERSION.")
    print(f"{floor[1]}=={floor[2]}")
