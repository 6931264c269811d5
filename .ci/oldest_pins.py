"""Print each dependency, and those of any extras named, pinned to the oldest version allowed."""

import re
import sys
import tomllib
from pathlib import Path

text = (Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8")
project = tomllib.loads(text)["project"]
requirements = project["dependencies"]
for extra in sys.argv[1:]:
    requirements += project["optional-dependencies"][extra]
for requirement in requirements:
    match = re.match(r"([\w.\[\]-]+)>=([\w.]+)", requirement)
    if match is None:
        raise SystemExit(f"pyproject.toml: write '{requirement}' as NAME>=VERSION.")
    print(f"{match[1]}=={match[2]}")
