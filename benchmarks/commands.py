"""Time whole commands, start-up included, as a user would meet them.

Run from the project's root: python benchmarks/commands.py [WORD ...]
With words, only the commands that have one of them are run.
"""

import json
import os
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


def processor_seconds() -> float:
    """Return the time of the finished commands, with their workers. It is zero on Windows."""
    times = os.times()
    return times.children_user + times.children_system


def main() -> None:
    for line in COMMANDS:
        if sys.argv[1:] and not {*sys.argv[1:]} & {*line.split()}:
            continue
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "wildharvest", *line.split(), "--json"]
            started, used = time.perf_counter(), processor_seconds()
            said = json.loads(subprocess.run(command, cwd=folder, capture_output=True).stdout)
            seconds, used = time.perf_counter() - started, processor_seconds() - used
        outcome = next(
            f"{key} {said[key]}" for key in ("verdict", "limit", "passed") if key in said
        )
        print(f"{line:<42}{seconds:6.0f} s{used:6.0f} CPU s   {outcome}", flush=True)


if __name__ == "__main__":
    main()
