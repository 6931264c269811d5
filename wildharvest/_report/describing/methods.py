"""Describe a scenario in one paragraph, for the methods section of a paper."""

from lifecycle import describing, summarising
from lifecycle.errors import listed
from lifecycle.numbers import counted
from lifecycle.scenario import Scenario
from wildharvest._report.describing import description
from wildharvest._version import __version__

_MOST_NAMED = 8  # stages


def methods(scenario: Scenario) -> str:
    sentences = [
        f'We modelled the scenario "{scenario.title}" with wildharvest {__version__}, both as'
        " individuals that meet their fates by chance and as the corresponding equations.",
        f"The model ran for {description.extent(scenario)}.",
        *_life_cycle(scenario),
        _told("Harvest was set as follows", summarising.harvests(scenario))
        or "Nothing was harvested.",
        *_variation(scenario),
        f"The source of the scenario is {scenario.source.rstrip('.')}." if scenario.source else "",
        _told("We changed these values", summarising.changes(scenario)),
        _told("These parts are assumptions", _assumed(scenario)),
    ]
    return " ".join(" ".join(sentences).split())


def _told(opening: str, phrases: list[str]) -> str:
    return f"{opening}: {'; '.join(phrases)}." if phrases else ""


def _life_cycle(scenario: Scenario) -> list[str]:
    if scenario.is_logistic:
        rates = ("r_e", "alpha", "beta", "tau", "k", "x0")
        values = [summarising.valued(scenario, name) for name in rates]
        return [description.logistic_text(scenario), _told("The parameters were", values)]
    start = description.table(describing.life_cycle(scenario)).groupby("population")["start"].sum()
    found = []
    for population, stages in scenario.stages.items():
        names = listed(stages) if len(stages) <= _MOST_NAMED else f"{stages[0]} to {stages[-1]}"
        found.append(
            f"The {population} population had {counted(len(stages), 'stage')} ({names}) and"
            f" started with {counted(int(start[population]), 'individual')}."
        )
    events = ", ".join(event.name for event in scenario.events)
    return [*found, f"From one census to the next, the events were, in order: {events}."]


def _variation(scenario: Scenario) -> list[str]:
    found = []
    if not scenario.is_linear and not scenario.is_logistic:
        found.append("Some rates or harvests depended on the state of the stand.")
    if len(scenario.year_kinds) > 1:
        found.append(f"Each year's kind was drawn at random from {listed(scenario.year_kinds)}.")
    if scenario.environment_draws:
        drawn = dict.fromkeys(node.name for node in scenario.environment_draws)
        found.append(f"These were drawn at random: {listed(drawn)}.")
    if scenario.meshes:
        sizes = listed(scenario.carried)
        found.append(
            f"The equations carried the distribution of {sizes}, as an integral projection model."
        )
    if differing := scenario.averaged if scenario.meshes else scenario.heterogeneity:
        found.append(
            f"Individuals differed in {listed(differing)}, while the equations followed an average"
            " individual."
        )
    if scenario.map:
        found.append("Individuals had places on a map, while the equations were well mixed.")
    return found


def _assumed(scenario: Scenario) -> list[str]:
    rows = describing.assumptions(scenario).rows
    return [f"{what} ({str(note).rstrip('.')})" if note else str(what) for what, note in rows]
