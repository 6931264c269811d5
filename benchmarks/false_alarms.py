"""Measure how often `validate` fails a correct engine, and the smallest bias that it catches.

Run from the project's root: python benchmarks/false_alarms.py
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binomtest

from validation.checks.evidence import share_false_alarms, strictest_rate_failed
from validation.checks.suite import FULL, QUICK, Trial
from wildharvest import load

# Linear with random years; nonlinear with an exact take; continuous.
SCENARIOS = ("mahogany-fire-drought", "palm-threshold", "logistic-aechmea")
RATES = (0.01, 0.05, 0.2)
BIASES = (0.0005, 0.001, 0.002, 0.005, 0.01)


def one_call(seed: int) -> float:
    trials = [Trial(load(name), seed, QUICK) for name in SCENARIOS]
    return strictest_rate_failed([check for trial in trials for check in trial.run().checks])


def caught(engine: str, bias: float, seed: int) -> bool:
    sys.path.append(str(Path(__file__).parent.parent / "tests"))
    import faults
    import pytest

    with pytest.MonkeyPatch.context() as patch:
        faults.survival_off(patch, engine, by=bias)
        checks = Trial(load("mahogany"), seed, FULL).run().checks
    return not all(check.passed for check in share_false_alarms(checks))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--repeats", type=int, default=10, help="seeds for each planted bias")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    pool = Parallel(options.jobs)

    failed_at = np.array(pool(delayed(one_call)(seed) for seed in range(options.seeds)))
    for rate in RATES:
        alarms = int((failed_at <= rate).sum())
        low, high = binomtest(alarms, options.seeds).proportion_ci()
        print(f"stated {rate:.0%}: {alarms} of {options.seeds} (95%: {low:.1%} to {high:.1%})")
    for engine in ("mesa", "agents", "counts"):
        for bias in BIASES:
            found = sum(pool(delayed(caught)(engine, bias, s) for s in range(options.repeats)))
            print(f"adult survival {bias:.2%} low, {engine}: {found} of {options.repeats} caught")


if __name__ == "__main__":
    main()
