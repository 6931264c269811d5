"""Search random scenarios for two ways of saying the same thing that give different results.

Run from the project's root: python benchmarks/metamorphic.py --count 2000
"""

import argparse
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

import tomlkit
from joblib import Parallel, delayed

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from metamorphic.generator import generate
from metamorphic.search import CHECKS, COMPARED, FAILED, NOT_APPLICABLE, REFUSED, Result
from metamorphic.shrinking import shrink

STATUSES = (COMPARED, REFUSED, NOT_APPLICABLE, FAILED)


def try_scenario(seed: int, only: str) -> list[tuple[int, int, Result, float]]:
    """Return the seed, the check's place, its result and its CPU seconds, for each check tried."""
    scenario, rows = generate(seed), []
    for place, check in enumerate(CHECKS):
        if only in check.name if only else check.is_due(seed):
            start = time.process_time()
            result = check.try_on(scenario, seed)
            rows.append((seed, place, result, time.process_time() - start))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first scenario's seed")
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--only", default="", help="try checks so named, on every scenario")
    parser.add_argument("--shrink", type=int, default=1, help="findings to shrink for each check")
    options = parser.parse_args()

    seeds = range(options.first, options.first + options.count)
    pool = Parallel(options.jobs, return_as="generator")
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    seconds: dict[str, float] = defaultdict(float)
    for rows in pool(delayed(try_scenario)(seed, options.only) for seed in seeds):
        for seed, place, result, spent in rows:
            check = CHECKS[place]
            counts[check.name][result.status] += 1
            seconds[check.name] += spent
            if result.status == FAILED:
                scenario = generate(seed)
                if counts[check.name][FAILED] <= options.shrink:
                    scenario = shrink(scenario, check, seed)
                    result = check.try_on(scenario, seed)
                print(f"## Scenario {seed}, {check.name}: {result.message}")
                print(tomlkit.dumps(scenario), flush=True)

    print(f"{'':64}", *(f"{heading:>14}" for heading in (*STATUSES, "CPU seconds")))
    for name, count in sorted(counts.items()):
        print(f"{name:64}", *(f"{count[s]:14}" for s in STATUSES), f"{seconds[name]:14.1f}")
    failures = sum(count[FAILED] for count in counts.values())
    print(f"{failures} findings in {len(seeds)} scenarios; {sum(seconds.values()):.0f} CPU seconds")
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
