"""Hold an ensemble of a linear scenario to the exact results of its branching process."""

from itertools import combinations, pairwise

import numpy as np
from scipy.stats import binomtest

from abm.ensemble import Engine, Ensemble
from aggregate.branching import Process
from lifecycle.compile.resolving import load
from lifecycle.runtime import conditions
from lifecycle.runtime.context import Context
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from validation.checks.evidence import Check, guarded_z, z_of

_MOST_STAGES_FULLY_PAIRED = 12


def moment_checks(individuals: Trajectories, seed: int, engine: str) -> list[Check]:
    """Check the means and covariances in the first, a middle and the last year.

    A covariance is checked through the variance of the two stages' sum, whose own sampling error
    follows from the exact fourth cumulant.
    """
    scenario, layout = individuals.scenario, individuals.scenario.layout
    stages = range(layout.stage_count)
    pairs = (
        combinations(stages, 2) if len(stages) <= _MOST_STAGES_FULLY_PAIRED else pairwise(stages)
    )
    sums = [*((stage,) for stage in stages), *pairs]
    weights = np.array([[float(stage in members) for members in sums] for stage in stages])
    years = sorted({1, max(1, scenario.years // 3), scenario.years})
    process = Process(scenario, conditions.draw(scenario, seed, range(individuals.replicates)))
    counts = np.array([individuals.count([stage]) for stage in stages])

    means, spreads = [], []
    for year in years:
        observed = weights.T @ counts[:, year]
        mean, variance, _, fourth = process.cumulants(weights, year) + np.zeros_like(observed)
        error = observed - mean
        excess = error**2 - variance
        size = observed.sum(axis=1)
        means.append(
            guarded_z(error.sum(axis=1), variance.sum(axis=1), (error**2).sum(axis=1), size)
        )
        predicted = (fourth + 2 * variance**2).sum(axis=1)
        spreads.append(guarded_z(excess.sum(axis=1), predicted, (excess**2).sum(axis=1), size))

    def place(year: int, members: int) -> str:
        return f"{' + '.join(map(layout.label, sums[members]))}, year {years[year]}"

    of_stages = np.array(means)[:, : len(stages)]
    return [
        Check.largest(f"exact means, {engine}", of_stages, place, of_stages.size),
        Check.largest(f"exact covariances, {engine}", spreads, place, np.size(spreads)),
    ]


def extinction_check(scenario: Scenario, engine: Engine, seed: int, replicates: int) -> Check:
    """Count extinctions in a stand made small enough for them to be common."""
    small = _most_telling(scenario)
    process = Process(small, conditions.draw(small, seed, range(replicates)))
    chance = float(np.clip(process.extinction([small.years]).mean(), 0, 1))
    run = Ensemble(small, seed, engine, "all").run(replicates)
    extinct = int((run.count(list(range(small.layout.stage_count)))[-1] == 0).sum())
    # Where replicates differ in their years, the binomial's tails are the wider (Hoeffding 1956).
    z = z_of(binomtest(extinct, replicates, chance).pvalue)
    where = f"{extinct} of {replicates} by year {small.years}; {chance * replicates:.1f} expected"
    return Check.largest(f"extinction, {engine}", [z], lambda _: where, 1)


def _most_telling(scenario: Scenario) -> Scenario:
    """Return the scenario at the size and horizon whose chance of extinction is nearest a half."""
    start = max(Context(scenario).start(rounded=False).sum(), 1)
    options = []
    for individuals in (1, 2, 5, 20):
        small = load(scenario, scale=individuals / start)
        chances = Process(small).extinction(range(1, small.years + 1))[:, 0]
        # Among chances that are equally telling, the soonest is the cheapest.
        year = int(np.argmin(np.round(np.abs(chances - 0.5), 2)))
        options.append((abs(chances[year] - 0.5), individuals, year + 1))
    _, individuals, years = min(options)
    return load(scenario, scale=individuals / start, years=years)
