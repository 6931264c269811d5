"""Warnings about answers that are right for the model and would still mislead."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from aggregate.life_history import age_at_maturity
from aggregate.low_density import Cycle, cycle_of
from aggregate.projection import project
from lifecycle.checks import cautions
from lifecycle.errors import InputError
from lifecycle.harvests import harvested_stages, population_of
from lifecycle.scenario import Scenario
from wildharvest._report.page import percent

_NEAR_EQUILIBRIUM = 0.02
_RECOVERED = 0.8
_RACING = 0.02


def on_scenario(scenario: Scenario, *, managing: bool = False) -> list[str]:
    """Return the scenario's own cautions and ours. `managing` adds those on choosing a harvest."""
    found = cautions(scenario)
    if managing and any(
        e.harvest and e.harvest.quota is not None for e in scenario.document.calendar
    ):
        found.append(
            "A quota takes everyone from a sparse stand, so lambda and the life history at low"
            " density describe a stand that is already failing. Judge a quota by run or limit."
        )
    for population in () if scenario.is_continuous else scenario.stages:
        # A scenario's formulas need not make sense for a stand as sparse as the one supposed here.
        with suppress(InputError):
            cycle = cycle_of(scenario, population)
            found += _short_horizon(scenario, population, cycle)
            if managing and scenario.is_linear:
                found += near_equilibrium(_unharvested_rate(scenario, population))
            if managing:
                found += _unrecovered(scenario, population, cycle) + _racing(
                    scenario, population, cycle
                )
    return found


def near_equilibrium(rate: float) -> list[str]:
    if abs(rate - 1) > _NEAR_EQUILIBRIUM:
        return []
    return [
        "Lambda is close to 1, as it is for any matrix measured in a crowded stand near its"
        " equilibrium. Used without density dependence, such a matrix makes even a light harvest"
        " look fatal, because the thinned stand never grows faster."
    ]


def _unharvested_rate(scenario: Scenario, population: str) -> float:
    felling = {tally.name for tally in scenario.tallies if tally.lethal}
    events = tuple(event for event in scenario.events if event.name not in felling)
    return cycle_of(replace(scenario, events=events or scenario.events), population).rate


def _short_horizon(scenario: Scenario, population: str, cycle: Cycle) -> list[str]:
    survival = np.mean(cycle.survival, axis=0)
    age = age_at_maturity(survival, np.maximum(np.mean(cycle.whole, axis=0) - survival - 1e-14, 0))
    if not age > scenario.years:
        return []
    return [
        f"Young {population} take about {age:.0f} {scenario.document.step}s to mature, longer than"
        f" this run of {scenario.years}. Harm to seeds and seedlings has not yet reached the"
        " adults, so look at every stage, and try a longer run."
    ]


def _felled(scenario: Scenario, population: str) -> Mapping[str, list[int]]:
    layout = scenario.layout
    return {
        event.name: harvested_stages(event.harvest, population, layout)
        for event in scenario.document.calendar
        if event.harvest and event.harvest.lethal and population_of(event, layout) == population
    }


def _unrecovered(scenario: Scenario, population: str, cycle: Cycle) -> list[str]:
    """Compare the stock before the first cut with that before the next, or at the end."""
    path = project(scenario)
    for name, stages in _felled(scenario, population).items() if cycle.rate >= 1 else ():
        cuts = np.flatnonzero(path.series(population, f"taken: {name}")[:, 0])
        stock = path.count(stages)[:, 0]
        if cuts.size and stock[cuts[0] - 1] > 0:
            periodic = cuts.size > 1 and cuts[1] > cuts[0] + 1
            share = stock[cuts[1] - 1 if periodic else -1] / stock[cuts[0] - 1]
            if share < _RECOVERED:
                return [
                    "Lambda is above 1, but that is not a recovered stock: the stages"
                    f" under '{name}'"
                    f" hold {percent(share)} of their first number at the"
                    f" {'second cut' if periodic else 'end'}."
                ]
    return []


def _racing(scenario: Scenario, population: str, cycle: Cycle) -> list[str]:
    """Find how many of those that reach a harvested stage do so in half the usual time."""
    own, felled = scenario.layout.stages_of(population), _felled(scenario, population)
    first = min((stages[0] - own[0] for stages in felled.values()), default=0)
    survival = np.mean(cycle.survival, axis=0)
    slow = np.flatnonzero(survival.diagonal()[:first] > 0.7)
    if not slow.size:
        return []
    cohort, arrivals = np.eye(first)[slow[0]], []
    for _ in range(2000):
        arrivals.append(survival[first:, :first].sum(axis=0) @ cohort)
        cohort = survival[:first, :first] @ cohort
    shares = np.array(arrivals) / (sum(arrivals) or 1)
    usual = shares @ np.arange(1, len(shares) + 1)
    if usual < 10 or (early := shares[: int(usual / 2)].sum()) < _RACING:
        return []
    return [
        f"Size classes have no memory, so some trees race through them: of those in"
        f" {scenario.stages[population][slow[0]]} that reach harvest size,"
        f" {percent(early)} do so in"
        f" under half the mean of {usual:.0f} years. Real trees grow more steadily, so regrowth"
        " after a cut may be slower than shown."
    ]
