"""How risky is the advice of `new` and `limit`, under the truth that made the census?

Run `python benchmarks/advice.py [CENSUSES [LONG_CENSUSES [WORKERS]]]`.
The lives are in tests/known_lives.py.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import pandas as pd

import wildharvest

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from known_lives import LIVES, true_limit

BOUND, MORE_DATA = 0.05, 8
LONG_REPLICATES = {name: None if name == "continuous size" else 256 for name in LIVES}


def trial(case: tuple[str, int, int, int | None]) -> dict[str, object]:
    name, times, seed, replicates = case
    life = LIVES[name]
    table, standing = life.census(seed, times * life.intervals)
    with tempfile.TemporaryDirectory() as folder:
        made = wildharvest.new(
            Path(folder, "s.toml"), census=table, years=life.years, **life.options
        )
    found = wildharvest.limit(
        made.scenario,
        vary={"harvest": (0, life.most_harvest)},
        risk=BOUND,
        replicates=replicates,
        seed=seed,
        jobs=1,
        out=False,
        **life.question,
    )
    row: dict[str, object] = {"life": name, "intervals": times * life.intervals}
    row["true limit"] = true_limit(life, standing, BOUND)
    for label, limit in (("", found.limit), (" at estimates", found.limit_at_estimates)):
        row[f"limit{label}"] = limit or 0.0
        row[f"risk{label}"] = life.risk(standing, limit or 0.0, 4000)
    return row | {"none safe": not found.limit}


def main(censuses: int = 40, long_censuses: int = 40, workers: int | None = None) -> None:
    rows = []
    with ProcessPoolExecutor(workers) as pool:
        for times, name in product((1, MORE_DATA), LIVES):
            count, stands = (
                (censuses, 512) if times == 1 else (long_censuses, LONG_REPLICATES[name])
            )
            rows += pool.map(trial, [(name, times, seed, stands) for seed in range(count)])
            table = pd.DataFrame(rows).groupby(["life", "intervals"], sort=False).mean()
            for label in ("", " at estimates"):
                table[f"share{label}"] = table[f"limit{label}"] / table["true limit"]
            print(table.tail(1).round(3).to_string(), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
