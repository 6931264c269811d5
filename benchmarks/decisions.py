"""Hold harvest rules and `optimize` to known answers, and time the factorial design.

Run from the project's root: python benchmarks/decisions.py
"""

import time
from pathlib import Path

from wildharvest import experiment, optimize

ROOT = Path(__file__).parent.parent
REED = ROOT / "tests" / "cases" / "reed.toml"
QUIET = {"seed": 1, "out": False}


def rules() -> None:
    """The reference values are from 40,000 runs of the recurrence itself, in densities."""
    gentle = {"name": "cut", "harvest": {"quota": "0.35 * max(0, estimate - 10)"}}
    inexact = {"parameters": {"error": 0.5}}
    cases = {
        "leave 50 (25.26, 0%)": {},
        "leave 50, with error (19.48, 16.1%)": inexact,
        "take 0.35 (count - 10), with error (23.61, 0%)": inexact | {"calendar": [gentle]},
    }
    for engine, replicates in (("counts", 20_000), ("agents", 100)):
        found = experiment(
            REED, factors={"rule": cases}, engine=engine, replicates=replicates, **QUIET
        )
        for rule, rows in found.runs.groupby("rule", sort=False):
            yearly, gone = rows["offtake"] / 200, (rows["final"] == 0).mean()
            print(
                f"{engine} | {rule} | {yearly.mean():.2f} +- {yearly.sem():.2f}, {gone:.1%} extinct"
            )


def searches() -> None:
    found = optimize(REED, vary={"leave": (10, 90)}, discount=1 / 0.95 - 1, years=200, **QUIET)
    print(f"Reed (47.368, 526.3) | {found.best['leave']:.2f}, {found.objective / 200:.1f}")
    found = optimize("palm", vary={"harvest": (0, 1)}, years=2000, replicates=256, **QUIET)
    print(f"palm (0.73, 2.77) | {found.best['harvest']:.3f}, {found.objective / 40:.2f}")


def factorial() -> None:
    began = time.perf_counter()
    found = experiment(
        ROOT / "runs" / "nut-factorial" / "scenario.toml", stages="seedlings", **QUIET
    )
    print(f"{len(found.cells)} cells on {found.engine} | {time.perf_counter() - began:.0f} s")


if __name__ == "__main__":
    factorial()
    rules()
    searches()
