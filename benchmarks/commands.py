"""Time whole commands, start-up included, as a user would meet them.

Run from the project's root: python benchmarks/commands.py
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from lifecycle.file.finding import catalogue_names

FELLING = Path(__file__).resolve().parent.parent / "runs/felling-diameter/scenario.toml"
COMMANDS = [
    *(f"run {name}" for name in catalogue_names()),
    "limit palm --vary harvest=0:1",
    "limit mahogany-nipuni --vary h_l=0:0.1",
    f"limit {FELLING} --vary cycle=5:60 --stages 70+ --floor 0.3 --when end",
    f"limit {FELLING} --vary felling_diameter=70:140 --stages 70+",
    "validate",
    "reproduce",
]


def main() -> None:
    for line in COMMANDS:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "wildharvest", *line.split(), "--json"]
            started = time.perf_counter()
            said = json.loads(subprocess.run(command, cwd=folder, capture_output=True).stdout)
            seconds = time.perf_counter() - started
        outcome = next(
            f"{key} {said[key]}" for key in ("verdict", "limit", "passed") if key in said
        )
        print(f"{line:<42}{seconds:6.0f} s   {outcome}", flush=True)


if __name__ == "__main__":
    main()
