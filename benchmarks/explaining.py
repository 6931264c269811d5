"""Time `run --explain`, and the corrected equations that `run` draws, beside a plain `run`."""

import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import wildharvest

RUNS = Path(__file__).parents[1] / "runs"


def timed(scenario: Any, **options: Any) -> tuple[float, wildharvest.Run]:
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        run = wildharvest.run(scenario, seed=1, jobs=1, out=folder, **options)
        return time.process_time() - start, run


def main() -> None:
    for name in ("palm-crowding", "own-vigour", "village-hunting"):
        scenario = RUNS / name / "scenario.toml"
        timed(scenario, years=2, replicates=2)  # for the imports
        plain, _ = timed(scenario)
        explained, run = timed(scenario, explain=True)
        print(f"{name}: {run['causes']['cause'].nunique()} causes in {explained / plain:.1f} runs")
    for name in ("palm", "brazil-nut"):
        with mock.patch("wildharvest._commands.run.third_line.table", return_value=None):
            plain = min(timed(name)[0] for _ in range(2))
        drawn = min(timed(name)[0] for _ in range(2))
        print(f"{name}: the third line adds {drawn / plain - 1:.0%}")


if __name__ == "__main__":
    main()
