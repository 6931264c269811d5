"""Describe a scenario in one paragraph, for the methods section of a paper."""

import re
from collections.abc import Iterable
from itertools import groupby

from lifecycle import describing, harvest_words, summarising
from lifecycle.numbers import counted, number, percent
from lifecycle.scenario import Scenario
from wildharvest._pages import description
from wildharvest._version import __version__

_MOST_NAMED = 8  # stages


def methods(scenario: Scenario) -> str:
    harvests = [
        one for one in harvest_words.harvests(scenario) if not one.endswith(harvest_words.IDLE)
    ]
    sentences = [
        f'We modelled the scenario "{scenario.title}" with wildharvest {__version__}, both as'
        " a stochastic individual-based model and as the corresponding equations.",
        f"The model ran for {description.extent(scenario)}.",
        *_life_cycle(scenario),
        _told("Harvest was set as follows", harvests) or "Nothing was harvested.",
        *_variation(scenario),
        *_design(scenario),
        f"The source of the scenario is {scenario.source.rstrip('.')}." if scenario.source else "",
        _told("We changed these values", summarising.changes(scenario)),
        *_assumed(scenario),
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
        names = _and(stages) if len(stages) <= _MOST_NAMED else f"{stages[0]} to {stages[-1]}"
        found.append(
            f"The {population} population had {counted(len(stages), 'stage')} ({names}) and"
            f" started with {counted(int(start[population]), 'individual')}."
        )
    seasons = [
        _and(event.name for event in events) + (f" ({season} season)" if season else "")
        for season, events in groupby(scenario.events, lambda event: event.season)
    ]
    events = "; then ".join(seasons)
    return [*found, f"From one census to the next, the events were, in order: {events}."]


def _variation(scenario: Scenario) -> list[str]:
    found = []
    if not scenario.is_linear and not scenario.is_logistic:
        found.append("Some rates or harvests depended on the state of the stand.")
    if len(scenario.year_kinds) > 1:
        from aggregate.mean_year import (
            shares_in_the_run,  # it loads scipy, which `list` does without
        )

        shares = zip(scenario.year_kinds, shares_in_the_run(scenario), strict=True)
        kinds = _and(f"{kind} ({percent(share)} of years)" for kind, share in shares)
        found.append(f"Each year's kind was drawn at random, among {kinds}.")
    if scenario.kind_weights.is_changing:
        found.append("Those chances changed from year to year.")
    if scenario.environment_draws:
        names = (re.sub(r" each .*", "", node.name) for node in scenario.environment_draws)
        drawn = dict.fromkeys(map(scenario.label_of, names))
        found.append(f"These had random parts: {_and(drawn)}.")
    if scenario.meshes:
        sizes = _and(scenario.carried)
        found.append(
            f"The equations carried the distribution of {sizes}, as an integral projection model."
        )
    if differing := scenario.averaged if scenario.meshes else scenario.heterogeneity:
        found.append(
            f"Individuals differed in {_and(differing)}, while the equations followed an average"
            " individual."
        )
    if scenario.map:
        found.append("Individuals had places on a map, while the equations were well mixed.")
    return found


def _design(scenario: Scenario) -> list[str]:
    found, factors = [], describing.factors(scenario).rows
    if factors:
        levels = (f"{scenario.label_of(str(name))} ({own})" for name, own in factors)
        found.append(f"The experiment crossed every level of {_and(levels)}.")
    each = " of each combination" if factors else ""
    replicates = counted(scenario.default_replicates, "replicate")
    return [*found, f"Unless stated otherwise, we ran {replicates}{each}."]


def _assumed(scenario: Scenario) -> list[str]:
    """Name what is assumed. The reasons are too long for a paragraph, and stay in the file."""
    values, parts = [], []
    for what, _ in describing.assumptions(scenario).rows:
        name = str(what).partition(" = ")[0]
        if name not in scenario.parameters:
            parts.append(str(what))
        elif isinstance(value := scenario.parameter_values.get(name), float):
            amount = f"{number(value, 6)} {scenario.unit_of_parameter(name)}".strip()
            values.append(f"{scenario.label_of(name)} ({amount})")
        else:
            values.append(scenario.label_of(name))
    found = [f"We assumed the values of {_and(values)}."] if values else []
    return found + ([f"We made assumptions about {_and(parts)}."] if parts else [])


def _and(phrases: Iterable[str]) -> str:
    *others, last = phrases
    return f"{', '.join(others)} and {last}" if others else last
