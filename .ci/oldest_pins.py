"""Print each dependency in pyproject.toml, pinned to the oldest version that it allows."""

import re
import tomllib
from pathlib import Path

text = (Path(__file__).parent.parent / "pyproject.toml").read_text(encoding="utf-8")
for requirement in tomllib.loads(text)["project"]["dependencies"]:
    match = re.match(r"([\w.-]+)>=([\w.]+)", requirement)
    if match is None:
        raise SystemExit(f"pyproject.toml: write '{requirement}' as NAME>=VERSION.")
    print(f"{match[1]}=={match[2]}")
