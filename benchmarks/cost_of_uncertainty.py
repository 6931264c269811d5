"""What does it cost to carry a posterior? The times are CPU seconds.

Run `python benchmarks/cost_of_uncertainty.py [OLDER_CHECKOUT]`. With a checkout of a version that
had only the bootstrap, `new` is timed against that too: as a whole command, and without imports.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import wildharvest

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from known_lives import LIVES

INTERVALS = {"herb": 4, "slow tree": 2, "continuous size": 6}  # about 1,000 plant-intervals each
TIMED_NEW = """
import sys, time
sys.path.insert(0, {checkout!r})
import wildharvest
wildharvest.new("first.toml", census="census.csv", **{options!r})
whole = time.process_time()
wildharvest.new("second.toml", census="census.csv", **{options!r})
print(whole, time.process_time() - whole)
"""
REPEATS = 5


def times_of_new(checkout: Path, name: str) -> np.ndarray:
    """Return the least seconds of a whole process, and of a second call within it."""
    life, found = LIVES[name], []
    options = {key: value for key, value in life.options.items() if key != "size_scale"}
    code = TIMED_NEW.format(checkout=str(checkout.resolve()), options=options)
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as folder:
            life.census(0, INTERVALS[name])[0].to_csv(Path(folder, "census.csv"), index=False)
            found.append(subprocess.check_output([sys.executable, "-c", code], cwd=folder).split())
    return np.array(found, dtype=float).min(axis=0)


def times_of_limit(name: str) -> list[float]:
    life, found = LIVES[name], []
    with tempfile.TemporaryDirectory() as folder:
        census, _ = life.census(0, 4 * life.intervals)
        path = Path(folder, "s.toml")
        scenario = wildharvest.new(path, census=census, years=life.years, **life.options).scenario
    for uncertainty in (False, True):
        start = time.process_time()
        wildharvest.limit(
            scenario,
            vary={"harvest": (0, life.most_harvest)},
            uncertainty=uncertainty,
            seed=1,
            jobs=1,
            out=False,
            **life.question,
        )
        found.append(time.process_time() - start)
    return found


def main(older: str = "") -> None:
    for name in LIVES:
        if older:
            ours, theirs = (times_of_new(Path(p), name) for p in (Path(__file__).parents[1], older))
            whole, alone = ours / theirs
            print(
                f"{name}: new takes {ours[0]:.1f} s, {whole:.1f} times the older version's; without"
                f" imports {ours[1]:.2f} s, {alone:.1f} times."
            )
        held, carried = times_of_limit(name)
        print(
            f"{name}: limit takes {carried:.1f} s, {carried / held:.1f} times as long as without."
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
