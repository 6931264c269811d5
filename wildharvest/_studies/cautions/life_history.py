"""Checks on a life cycle and its harvest: answers that are right for the model may mislead."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from aggregate.averaging import mean_path
from aggregate.equations import equations_of
from aggregate.matrix.life_history import age_at_maturity, life_expectancy, net_reproductive_rate
from aggregate.matrix.low_density import Cycle
from aggregate.matrix.matrices import Matrix
from aggregate.outcomes import births, expected_paths
from lifecycle.errors import InputError, listed
from lifecycle.formula.expressions import Count, is_zero
from lifecycle.formula_list import Formula, any_reads, with_records_read
from lifecycle.numbers import counted, percent
from lifecycle.operations import Take
from lifecycle.roles import breeders, stocks
from lifecycle.scenario import Scenario
from lifecycle.variants.editing import idle_harvests
from wildharvest._studies.cautions.caution import Caution, serious
from wildharvest._studies.cautions.situation import Situation

_NEAR_EQUILIBRIUM = 0.02
_NEAR_REPLACEMENT = 1.25
_RECOVERED = 0.8
_FAST_GROWERS = 0.02
_TOO_LONG_A_LIFE = 400  # years


def unsustained(situation: Situation) -> Iterator[str]:
    if situation.unsustained:
        yield (
            f"This setting is not sustainable for {listed(situation.unsustained)}: if continued"
            " beyond this run, the total, the breeding stages or a harvested stock heads for"
            " zero."
        )


def has_a_blind_quota(scenario: Scenario) -> bool:
    """Whether some quota follows neither the stand nor a survey of it."""
    operations = [operation for event in scenario.events for operation in event.operations]
    quotas = [one.rate for one in operations if isinstance(one, Take) and not one.leaves]
    quotas = [quota for quota in quotas if not is_zero(quota.bind({}))]
    behind = [with_records_read([Formula("rate", quota)], scenario.formulas) for quota in quotas]
    return not all(any_reads(formulas, Count) for formulas in behind)


def blind_quota(situation: Situation) -> Iterator[str]:
    is_chosen = situation.simulation is not None and situation.simulation.model is not None
    if situation.guides_a_harvest and not is_chosen and has_a_blind_quota(situation.scenario):
        yield (
            "A quota takes everyone from a sparse stand, so lambda and the life history at low"
            " density describe a stand that is already failing. Judge a quota by its risk."
        )


def unlike_cycles(scenarios: Iterable[Scenario]) -> list[Caution]:
    """Warn where yearly means are compared, and the runs end at different points of a cycle."""
    cycles = {one.longest_cycle({}): one.years for one in scenarios}
    if len(cycles) == 1 or not any(years % cycle for cycle, years in cycles.items()):
        return []
    said = (
        "A mean yield depends on how many cuts fit into the run, since one just before its end is"
        " counted in full. To compare cycles, use the sustained yield of sweep."
    )
    return [serious(said)]


def no_recruits(situation: Situation) -> Iterator[str]:
    """Find the populations that have breeding stages, but no young in the later years."""
    scenario = situation.scenario
    breeding = {role.population for role in breeders(scenario)}
    barren = [name for name, cycle in situation.cycles.items() if not cycle.breeds]
    if situation.has_own_code or not breeding.intersection(barren):
        return
    later = int(max(scenario.years / 2, scenario.longest_cycle({})))
    with suppress(InputError):
        path = mean_path(scenario)
        for population, young in zip(scenario.stages, births(scenario), strict=True):
            has_stopped = population in barren and not young[-max(later, 1) :].any()
            is_standing = path.series(population, "total")[-1, 0] >= 1
            if population in breeding and has_stopped and is_standing:
                yield (
                    f"Recruitment of {population} has stopped: no young are born in the last"
                    f" {counted(min(later, scenario.years), scenario.step)}. Those now standing"
                    " outlast the horizon and hide that, but no young will replace them."
                )


def endless_lives(situation: Situation) -> Iterator[str]:
    scenario = situation.scenario
    for population, stages in () if situation.has_own_code else scenario.stages.items():
        if scenario.step == "year" and situation.equations.has_a_life_history(population):
            with suppress(InputError):
                survival = np.mean(_unharvested(scenario, population).survival, axis=0)
                without_end = scenario.is_linear and not scenario.heterogeneity_in_rates
                yield from long_lives(survival, stages, without_end=without_end)


def short_horizon(situation: Situation) -> Iterator[str]:
    for population, cycle in situation.cycles.items():
        if situation.equations.has_a_life_history(population):
            yield from _short_horizon(situation.scenario, population, cycle)


def rates_from_an_equilibrium(situation: Situation) -> Iterator[str]:
    if situation.guides_a_harvest and situation.scenario.is_linear and not situation.has_own_code:
        for population in situation.cycles:
            with suppress(InputError):
                cycle = _unharvested(situation.scenario, population)
                whole, survival = np.mean(cycle.whole, axis=0), np.mean(cycle.survival, axis=0)
                yield from near_equilibrium(cycle.rate, survival, whole - survival)


def unrecovered_stock(situation: Situation) -> Iterator[str]:
    if situation.guides_a_harvest and not situation.has_own_code:
        for population, cycle in situation.cycles.items():
            with suppress(InputError):
                yield from _unrecovered(situation.scenario, population, cycle, situation.seed)


def fast_growers(situation: Situation) -> Iterator[str]:
    for population, cycle in situation.cycles.items():
        if situation.guides_a_harvest and situation.equations.has_a_life_history(population):
            yield from _fast_growers(situation.scenario, population, cycle)


def long_lives(survival: Matrix, stages: list[str], *, without_end: bool) -> list[str]:
    """Warn of survival so high that it is likely a small sample's. `without_end` counts 100%."""
    years = life_expectancy(survival)
    if not without_end or survival.sum(axis=0).min() > 1 - 1e-12:
        years = np.where(np.isfinite(years), years, 0)
    if years.max() < _TOO_LONG_A_LIFE:
        return []
    stage = len(years) - 1 - int(years[::-1].argmax())
    span = f"{years[stage]:,.0f} more years" if np.isfinite(years[stage]) else "for ever"
    return [
        f"At these rates, one in {stages[stage]} can expect to live {span} unless it is harvested."
        " Few deaths are seen in a short census, so check that survival: the answer rests on it."
    ]


def near_equilibrium(rate: float, survival: Matrix, fecundity: Matrix) -> list[str]:
    """Any long-lived plant has a lambda near 1, so each must also about replace itself."""
    if abs(rate - 1) > _NEAR_EQUILIBRIUM:
        return []
    if not 1 / _NEAR_REPLACEMENT < net_reproductive_rate(survival, fecundity) < _NEAR_REPLACEMENT:
        return []
    return [
        "Lambda is close to 1, as it is for any rates measured in a crowded stand near its"
        " equilibrium. Used without density dependence, such rates make even a light harvest"
        " look fatal, because the thinned stand never grows faster."
    ]


def _unharvested(scenario: Scenario, population: str) -> Cycle:
    felling = {tally.name for tally in scenario.tallies if tally.lethal}
    events = tuple(event for event in scenario.events if event.name not in felling)
    if felling and events:
        scenario = replace(scenario, events=events)
    return equations_of(scenario).cycle(population, idle_harvests(scenario))


def _short_horizon(scenario: Scenario, population: str, cycle: Cycle) -> list[str]:
    survival = np.mean(cycle.survival, axis=0)
    age = age_at_maturity(survival, np.maximum(np.mean(cycle.whole, axis=0) - survival - 1e-14, 0))
    if not age > scenario.years:
        return []
    span = counted(np.round(age), scenario.step)
    return [
        f"The young of the {population} population take about {span} to mature, longer than this"
        f" run of {scenario.years}. Harm to seeds and seedlings has not yet reached the adults, so"
        " look at every stage, and try a longer run."
    ]


def _felled(scenario: Scenario, population: str) -> Mapping[str, list[int]]:
    lethal = {t.name for t in scenario.tallies if t.lethal and t.population == population}
    return {
        name: list(stock.stages)
        for stock in stocks(scenario)
        for name in stock.by_event.keys() & lethal
    }


def _unrecovered(scenario: Scenario, population: str, cycle: Cycle, seed: int) -> list[str]:
    """Compare the stock before the first cut with that before the next, or at the end."""
    if cycle.rate < 1 or not (felled := _felled(scenario, population)):
        return []
    path = expected_paths(scenario, {}, seed, rounded=False)
    whose = f" for {population}" if len(scenario.stages) > 1 else ""
    for name, stages in felled.items():
        cuts = np.flatnonzero(path.series(population, f"taken: {name}")[:, 0])
        stock = path.count(stages)[:, 0]
        if cuts.size and stock[cuts[0] - 1] > 0:
            periodic = cuts.size > 1 and cuts[1] > cuts[0] + 1
            share = stock[cuts[1] - 1 if periodic else -1] / stock[cuts[0] - 1]
            if share < _RECOVERED:
                return [
                    f"Lambda is 1 or more{whose}, but that is not a recovered stock: the stages"
                    f" under '{name}' hold {percent(share)} of their first number at the"
                    f" {'census before the second cut' if periodic else 'end'}."
                ]
    return []


def _fast_growers(scenario: Scenario, population: str, cycle: Cycle) -> list[str]:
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
    if usual < 10 or (early := shares[: int(usual / 2)].sum()) < _FAST_GROWERS:
        return []
    return [
        f"Stages have no memory, so some trees race through them: of those in"
        f" {scenario.stages[population][slow[0]]} that reach harvest size,"
        f" {percent(early)} do so in"
        f" under half the mean of {usual:.0f} years. Real trees grow more steadily, so regrowth"
        " after a cut may be slower than shown."
    ]
