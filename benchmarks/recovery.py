"""Time `recovery` for twelve rules on 5,000 trees, beside `run` of the same scenario."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RATES = "--growth 0.5 --growth-sd 0.3 --mortality 0.01 --recruitment 0.012 --damage 0.07"


def seconds(command: str, folder: str) -> float:
    start = time.perf_counter()
    words = [sys.executable, "-m", "wildharvest", *command.split()]
    subprocess.run(words, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    diameters = 20 + np.random.default_rng(1).exponential(20, 5000)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "trees.csv"), diameters, "%.1f", header="dbh_cm", comments="")
        seconds(f"new s.toml --inventory trees.csv {RATES}", folder)
        run = seconds("run s.toml --seed 1", folder)
        rules = seconds(
            "recovery s.toml --diameters 50,60,70,80 --cycles 20,25,30 --seed 1", folder
        )
    print(f"run {run:.1f} s; recovery {rules:.1f} s; {rules / run:.2f} runs")


if __name__ == "__main__":
    main()
