"""What each harvest gives: its amount if it has one, and otherwise the number that it takes."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from aggregate.averaging import mean_path
from lifecycle.compile.harvests import yield_name
from lifecycle.errors import listed
from lifecycle.formula.traits import Varying
from lifecycle.formula_list import parameters_in, with_records_read
from lifecycle.operations import Fate, Tally
from lifecycle.runtime.trajectories import OFFTAKE
from lifecycle.scenario import Scenario
from wildharvest._studies.measures import Measures


def series_of(scenario: Scenario) -> dict[Tally, str]:
    """Name the series that measures each harvest. Amounts are never added, as units may differ."""
    names, found = {tally.name for tally in scenario.tallies}, {}
    for harvest in (tally for tally in scenario.tallies if tally.is_harvest):
        if yield_name(harvest.name) in names:
            found[harvest] = yield_name(harvest.name)
        else:
            found[harvest] = OFFTAKE if harvest.lethal else harvest.label
    return found


def beyond_offtake(scenario: Scenario) -> list[str]:
    return [series for series in series_of(scenario).values() if series != OFFTAKE]


def read_from_individuals(scenario: Scenario) -> set[str]:
    """Return the series of the harvests whose amounts differ among the individuals of a stage."""
    amounts = [one for one in scenario.formulas if one.use == "amount"]
    return {yield_name(str(one.event)) for one in amounts if one.expression.reads(Varying)}


def in_order(scenario: Scenario, population: str, varied: Collection[str]) -> list[str]:
    """Return a population's series: those of varied harvests first, then amounts, then kills."""
    series = series_of(scenario)

    def rank(harvest: Tally) -> tuple[bool, bool, bool]:
        has_amount = series[harvest] == yield_name(harvest.name)
        return _reads(scenario, harvest, varied), has_amount, harvest.lethal

    own = [harvest for harvest in series if harvest.population == population]
    return list(dict.fromkeys(series[one] for one in sorted(own, key=rank, reverse=True)))


def sets_a_harvest(scenario: Scenario, parameters: Collection[str]) -> bool:
    """Whether any of them acts through a harvest, and not just through the rates."""
    return bool(populations_harvested(scenario, parameters))


def populations_harvested(scenario: Scenario, parameters: Collection[str]) -> set[str]:
    """Return those whose harvests any of these parameters sets."""
    return {one.population for one in series_of(scenario) if _reads(scenario, one, parameters)}


def with_yields(measures: Measures, *scenarios: Scenario) -> Measures:
    """Add what the harvests give. One that is idle, or has an amount only in some, is left out."""
    found = []
    for scenario in scenarios:
        for harvest, series in series_of(scenario).items():
            if series == harvest.label and not mean_path(scenario).outcome(series).any():
                continue
            if series != OFFTAKE and harvest.name not in _partly_measured(scenarios):
                found.append(series)
    return replace(measures, outcomes=tuple(dict.fromkeys([*measures.outcomes, *found])))


def on_missing_amounts(scenarios: Iterable[Scenario]) -> list[str]:
    if names := _partly_measured(scenarios):
        return [
            f"The yield of {listed(names)} is not compared, because only some scenarios give it an"
            " amount."
        ]
    return []


def _partly_measured(scenarios: Iterable[Scenario]) -> list[str]:
    has_amount: dict[str, set[bool]] = {}
    for scenario in scenarios:
        for harvest, series in series_of(scenario).items():
            has_amount.setdefault(harvest.name, set()).add(series == yield_name(harvest.name))
    return [name for name, answers in has_amount.items() if len(answers) > 1]


def _reads(scenario: Scenario, harvest: Tally, parameters: Collection[str]) -> bool:
    """Whether any of these parameters sets how much a harvest takes."""
    events = {harvest.name}
    for event in scenario.events:  # a continuous scenario's harvests are parts of its events
        fates = [one for one in event.operations if isinstance(one, Fate)]
        if any(way_out.harvest == harvest.name for fate in fates for way_out in fate.exits):
            events.add(event.name)
    own = [
        one
        for one in scenario.formulas
        if (one.use == "rate" and one.event in events) or one.sets == harvest.name
    ]
    behind = own if scenario.is_logistic else with_records_read(own, scenario.formulas)
    return not parameters_in(behind).isdisjoint(parameters)
