"""Say where an ensemble's spread comes from: individual chance, the years, or the parameters."""

from typing import NamedTuple

import numpy as np

from aggregate.projection import project
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.trajectories import Trajectories


class Spread(NamedTuple):
    """Shares of the variance of a population's final total. They sum to one."""

    chance: float
    years: float
    parameters: float


def split_spread(
    individuals: Trajectories, equations: Trajectories, conditions: Conditions
) -> dict[str, Spread]:
    """Return the split for each population whose final total varies.

    Chance is the variance of each replicate about its own equations. The equations' own variance
    is divided by running them again with the same parameters through other years (Jansen 1999,
    Computer Physics Communications 117:35-43); what the two do together counts under years.
    """
    scenario = individuals.scenario
    yearly = {node.name for node in scenario.environment_draws if node.yearly}
    has_years = bool(yearly) or conditions.kinds is not None
    other_years = None
    if has_years and len(yearly) < len(scenario.environment_draws):
        kinds = None if conditions.kinds is None else np.roll(conditions.kinds, 1, axis=1)
        uniforms = {k: np.roll(v, int(k in yearly), axis=1) for k, v in conditions.uniforms.items()}
        other_years = project(scenario, Conditions(kinds, uniforms), rounded=True)

    split = {}
    for population in scenario.stages:
        expected = equations.series(population, "total")[-1]
        chance = np.var(individuals.series(population, "total")[-1] - expected)
        outside = np.var(expected)
        years = outside if has_years else 0.0
        if other_years is not None:
            change = expected - other_years.series(population, "total")[-1]
            years = min(outside, np.mean(change**2) / 2)
        if (total := chance + outside) > 1e-12:
            split[population] = Spread(
                *(float(v / total) for v in (chance, years, outside - years))
            )
    return split
