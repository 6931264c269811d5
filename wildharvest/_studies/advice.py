"""Warnings about answers that are right for the model and would still mislead."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from abm.plan import pooled_stages
from abm.subclasses import unseen_behaviour
from aggregate.averaging import mean_path, mean_path_is_exact
from aggregate.long_run.sustainability import is_sustained
from aggregate.matrix.life_history import age_at_maturity, life_expectancy
from aggregate.matrix.low_density import Cycle, cycle_of
from aggregate.matrix.matrices import Matrix
from aggregate.mean_year import bent_draws
from aggregate.outcomes import SEQUENCES, births
from aggregate.sizes.doubts import on_meshes
from lifecycle.compile.checks import cautions
from lifecycle.errors import InputError, listed
from lifecycle.formula.expressions import Count
from lifecycle.formula.values import Array
from lifecycle.formula_list import Formula, any_reads, with_records_read
from lifecycle.numbers import counted, percent
from lifecycle.operations import Take
from lifecycle.roles import breeders, stocks
from lifecycle.scenario import Scenario
from wildharvest._studies.runner import Simulation

_NEAR_EQUILIBRIUM = 0.02
_HISTORY = {"age", "time_in_stage", "years_since_harvest", "times_harvested"}
_RECOVERED = 0.8
_FAST_GROWERS = 0.02
_TOO_LONG_A_LIFE = 400  # years


def on_scenario(scenario: Scenario, *, managing: bool = False) -> list[str]:
    """Return the scenario's own cautions and ours. `managing` adds those on choosing a harvest."""
    found = cautions(scenario) + on_meshes(scenario)
    if managing and _has_a_blind_quota(scenario):
        found.append(
            "A quota takes everyone from a sparse stand, so lambda and the life history at low"
            " density describe a stand that is already failing. Judge a quota by run or limit."
        )
    found += on_life_spans(scenario)
    with suppress(InputError):
        found += no_recruits(scenario)
    for population in () if scenario.is_logistic else scenario.stages:
        # A scenario's formulas need not make sense for a stand as sparse as the one supposed here.
        with suppress(InputError):
            cycle = cycle_of(scenario, population)
            has_classes = population not in scenario.meshes  # so that its matrix has a life history
            if has_classes:
                found += _short_horizon(scenario, population, cycle)
            if managing and scenario.is_linear:
                found += near_equilibrium(_unharvested(scenario, population).rate)
            if managing:
                found += _unrecovered(scenario, population, cycle)
            if managing and has_classes:
                found += _fast_growers(scenario, population, cycle)
    return found


def _has_a_blind_quota(scenario: Scenario) -> bool:
    """Whether some quota follows neither the stand nor a survey of it."""
    operations = [operation for event in scenario.events for operation in event.operations]
    quotas = [one.rate for one in operations if isinstance(one, Take) and not one.leaves]
    behind = [with_records_read([Formula("rate", quota)], scenario.formulas) for quota in quotas]
    return not all(any_reads(formulas, Count) for formulas in behind)


def on_the_equations_alone(
    scenario: Scenario, settings: Mapping[str, Array] | None = None
) -> list[str]:
    """Say what stands in for chance and for differences, in a result that simulates nobody.

    `settings` are those of a study that projects the equations.
    """
    found = []
    if scenario.meshes and scenario.averaged:
        found.append(
            f"The equations carry {listed(scenario.carried)}, but have only the declared average"
            f" of {listed(scenario.averaged)}. Use run to see the gap."
        )
    elif scenario.heterogeneity_in_rates and not scenario.meshes:
        found.append(
            f"Individuals differ here, in {listed(scenario.heterogeneity_in_rates)}, and these"
            " results are for the average individual that the scenario declares. Use run to"
            " see the gap."
        )
    if settings is not None and not mean_path_is_exact(scenario, settings):
        found.append(
            f"The equations are averaged over {SEQUENCES} sequences of random years and draws, so"
            " their results move a little with the seed."
        )
    else:
        averaged = bent_draws(scenario, {}) if settings is None else []
        held = [draw.name for draw in scenario.environment_draws if draw.name not in averaged]
        if names := dict.fromkeys(name.rsplit(" each ")[0] for name in held):
            found.append(f"The equations hold each drawn parameter at its mean: {listed(names)}.")
    return found


def on_classes(scenario: Scenario, simulation: Simulation) -> list[str]:
    """Say what the user's classes do that the run does not see."""
    ensemble = simulation.ensemble(scenario, 0)
    pooled = pooled_stages(scenario, ensemble.agents_from)
    return unseen_behaviour(scenario, ensemble.classes or {}, pooled)


def on_counts(scenario: Scenario, simulation: Simulation, *, followed: bool = False) -> list[str]:
    """Say what is lost by holding stages as counts, and what else of a class is passed over."""
    return on_classes(scenario, simulation) + _late_history(scenario, simulation, followed)


def _late_history(scenario: Scenario, simulation: Simulation, followed: bool) -> list[str]:
    """Say where an individual's age and history start late, if anything reads or records them."""
    has_history = any(scenario.traits.values()) or bool(_HISTORY & {*scenario.heterogeneity})
    is_read = followed or simulation.classes or (has_history and scenario.heterogeneity)
    if simulation.engine == "counts" or not is_read:
        return []
    pooled = pooled_stages(scenario, simulation.ensemble(scenario, 0).agents_from)
    if not pooled:
        return []
    owners = {scenario.layout.compartments[stage].population for stage in pooled}
    carried = [trait.name for name, trait in scenario.meshes.items() if name in owners]
    gap = ""
    if carried:
        gap = (
            f" If {listed(carried)} is inherited, or changes in those stages, only the equations"
            " follow that, and the individuals are the wrong reading."
        )
    return [
        f"{listed(map(scenario.layout.label, pooled))}: held as counts. An individual's age,"
        " history and traits start only when it leaves them, and it inherits nothing through"
        f" them.{gap} For whole lives, use `agents_from='all'`."
    ]


def beyond_the_equations(scenario: Scenario, simulation: Simulation) -> str:
    """Return why the equations cannot speak for these individuals, or nothing if they can."""
    if classes := simulation.ensemble(scenario, 0).classes:
        return f"they know nothing of {listed(kind.__name__ for kind in classes.values())}"
    if _map_may_matter(scenario):
        return "they know nothing of the map"
    if scenario.meshes:
        averaged = listed(scenario.averaged)
        return f"they have only the average of {averaged}" if scenario.averaged else ""
    if differing := scenario.heterogeneity_in_rates:
        return f"they follow an average individual, while these differ in {listed(differing)}"
    return ""


def beyond_their_yields(scenario: Scenario, simulation: Simulation) -> str:
    """As `beyond_the_equations`, counting also differences that bear on amounts or outcomes."""
    if reason := beyond_the_equations(scenario, simulation):
        return reason
    if not scenario.meshes and (differing := scenario.heterogeneity):
        return f"they follow an average individual, while these differ in {listed(differing)}"
    return ""


def at_some_settings(said: Iterable[str], said_already: Collection[str]) -> list[str]:
    """Mark the cautions that only some settings of a study raise."""
    return [f"At some settings: {one}" for one in dict.fromkeys(said) if one not in said_already]


def _map_may_matter(scenario: Scenario) -> bool:
    """Places change nothing while nobody travels and no formula tells individuals apart."""
    if scenario.map is None or scenario.map.is_mixed or scenario.alike:
        return False
    travels = any(event.carry or any(event.distances.values()) for event in scenario.events)
    return travels or bool(scenario.heterogeneity)


def unjudged(scenario: Scenario, simulation: Simulation) -> list[str]:
    """Say why nothing here is called sustainable or unsustainable, if that is so."""
    if reason := beyond_the_equations(scenario, simulation):
        return [
            f"Sustainability is not judged here: it is read from the equations, and {reason}."
            " Judge by the individuals' risk, over as many `years` as matter."
        ]
    return []


def unsustained(scenario: Scenario, seed: int = 0) -> list[str]:
    """Warn of each population that this harvest, kept up, would not leave in being."""
    with suppress(InputError):
        if failing := [name for name, lasts in is_sustained(scenario, seed).items() if not lasts]:
            return [
                f"This setting is not sustainable for {listed(failing)}: kept up beyond these"
                " years, the total, the breeding stages or a harvested stock heads for zero."
            ]
    return []


def on_life_spans(scenario: Scenario) -> list[str]:
    found = []
    in_years = scenario.step == "year" and not scenario.is_logistic
    for population, stages in scenario.stages.items() if in_years else ():
        if population in scenario.meshes:
            continue
        with suppress(InputError):
            survival = np.mean(_unharvested(scenario, population).survival, axis=0)
            without_end = scenario.is_linear and not scenario.heterogeneity_in_rates
            found += long_lives(survival, stages, without_end=without_end)
    return found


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


def no_recruits(scenario: Scenario) -> list[str]:
    """Find the populations that have breeding stages, but no young in the later years."""
    breeding = {role.population for role in breeders(scenario)}
    if not breeding:
        return []
    later = int(max(scenario.years / 2, scenario.longest_cycle({})))
    path = mean_path(scenario)
    return [
        f"Recruitment of {population} has stopped: no young are born in the last"
        f" {counted(min(later, scenario.years), scenario.step)}. Those now standing outlast"
        " the horizon and hide that, but nobody will replace them."
        for population, young in zip(scenario.stages, births(scenario), strict=True)
        if population in breeding
        and not young[-max(later, 1) :].any()
        and path.series(population, "total")[-1, 0] >= 1
        and not cycle_of(scenario, population).breeds
    ]


def near_equilibrium(rate: float) -> list[str]:
    if abs(rate - 1) > _NEAR_EQUILIBRIUM:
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
    return cycle_of(scenario, population)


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


def _unrecovered(scenario: Scenario, population: str, cycle: Cycle) -> list[str]:
    """Compare the stock before the first cut with that before the next, or at the end."""
    path = mean_path(scenario)
    for name, stages in _felled(scenario, population).items() if cycle.rate >= 1 else ():
        cuts = np.flatnonzero(path.series(population, f"taken: {name}")[:, 0])
        stock = path.count(stages)[:, 0]
        if cuts.size and stock[cuts[0] - 1] > 0:
            periodic = cuts.size > 1 and cuts[1] > cuts[0] + 1
            share = stock[cuts[1] - 1 if periodic else -1] / stock[cuts[0] - 1]
            if share < _RECOVERED:
                return [
                    "Lambda is 1 or more, but that is not a recovered stock: the stages"
                    f" under '{name}'"
                    f" hold {percent(share)} of their first number at the"
                    f" {'second cut' if periodic else 'end'}."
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
        f"Size classes have no memory, so some trees race through them: of those in"
        f" {scenario.stages[population][slow[0]]} that reach harvest size,"
        f" {percent(early)} do so in"
        f" under half the mean of {usual:.0f} years. Real trees grow more steadily, so regrowth"
        " after a cut may be slower than shown."
    ]
