"""Measure the false alarms of the checks of the twins' shared code, and the bias that they catch.

Run from the project's root: python benchmarks/pool_checks.py
"""

import argparse
from unittest.mock import patch

import numpy as np
from scipy.stats import binomtest

from abm import pools
from abm.pools import binomial, share_out, young
from validation.checks.evidence import Check, share_false_alarms, strictest_rate_failed
from validation.checks.pools.leavers import leaver_checks
from validation.checks.pools.takes import take_checks
from validation.checks.pools.young import young_checks
from validation.checks.suite import FULL, QUICK, pool_checks

RATES = (0.01, 0.05, 0.2)
BIASES = (0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002)
# A call's other comparisons raise the limit, and so hide a small bias.
OTHERS = Check("the rest of a call", "largest z", 0.0, comparisons=10_000)


def chances_low(bias):
    """Certain exits are left alone, since the exact totals would show any bias in those."""

    def biased(streams, counts, chances):
        return binomial(streams, counts, np.where(chances < 0.999, (1 - bias) * chances, chances))

    return patch.object(pools, "binomial", biased)


def young_low(bias):
    def biased(streams, means, carried):
        return young(streams, (1 - bias) * means, carried)

    return patch.object(pools, "young", biased)


def first_count_overlooked(bias):
    """Only a count too large to be used up is touched, so that the totals stay right."""

    def biased(rng, number, counts, ranks, agents):
        seen = counts.copy()
        if seen[0] > 2 * bias * seen[0] + number:
            seen[0] = rng.binomial(seen[0], 1 - bias)
        return share_out(rng, number, seen, ranks, agents)

    return patch.object(pools, "share_out", biased)


PLANTED = (
    (chances_low, leaver_checks),
    (young_low, young_checks),
    (first_count_overlooked, take_checks),
)


def caught(checks_of, draws: int, seed: int) -> bool:
    checks = checks_of(np.random.default_rng(seed), draws)
    return not all(check.passed for check in share_false_alarms([*checks, OTHERS]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--repeats", type=int, default=20, help="seeds for each planted bias")
    parser.add_argument("--full", action="store_true", help="the full form, not the quick one")
    options = parser.parse_args()
    effort = FULL if options.full else QUICK

    seeds = range(options.seeds)
    failed_at = np.array([strictest_rate_failed(pool_checks(seed, effort)) for seed in seeds])
    for rate in RATES:
        alarms = int((failed_at <= rate).sum())
        low, high = binomtest(alarms, options.seeds).proportion_ci()
        print(f"stated {rate:.0%}: {alarms} of {options.seeds} (95%: {low:.1%} to {high:.1%})")
    for plant, checks_of in PLANTED:
        for bias in BIASES:
            with plant(bias):
                found = sum(caught(checks_of, effort.draws, s) for s in range(options.repeats))
            print(f"{plant.__name__} by {bias:.2%}: {found} of {options.repeats} caught")
            if found < options.repeats:
                break


if __name__ == "__main__":
    main()
