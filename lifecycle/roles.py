"""The stages on which a population's future rests: those that breed, and those harvested."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from lifecycle.formula.expressions import Expression, Parameter, is_zero
from lifecycle.operations import Birth, Event, Fate, Take
from lifecycle.scenario import Scenario

_VALUES_TRIED = (0.0, 0.37, 1.0, 7.0, 1e4)
_SETTINGS_TRIED = 40


@dataclass(frozen=True)
class Role:
    """The compartments of one population that some events act on."""

    population: str
    by_event: Mapping[str, tuple[int, ...]]
    stages: tuple[int, ...]


def breeders(scenario: Scenario) -> list[Role]:
    """Return each population's breeding stages, whether or not a harvest now stops them."""
    by_event = {event.name: tuple(dict.fromkeys(_parents(event))) for event in scenario.events}
    return _roles(scenario, by_event)


def stocks(scenario: Scenario) -> list[Role]:
    """Return the stages that each harvest draws on, however little it is now set to take."""
    if scenario.is_logistic:
        return []
    by_event = {event.name: tuple(_exposed(event)) for event in scenario.events}
    return [role for name, own in by_event.items() for role in _roles(scenario, {name: own})]


def _parents(event: Event) -> Iterator[int]:
    for operation in event.operations:
        if isinstance(operation, Birth) and not _is_never(operation.rate):
            yield operation.source


def _exposed(event: Event) -> Iterator[int]:
    for operation in event.operations:
        if isinstance(operation, Take):
            never = [_is_never(eligible) for eligible in operation.eligible]
            yield from (s for i, s in enumerate(operation.sources) if not (never and never[i]))
        elif isinstance(operation, Fate) and operation.outcomes[0].harvest:
            yield from () if _is_never(operation.chances[0]) else (operation.source,)


def _is_never(rate: Expression) -> bool:
    """Whether a rate is zero for the average individual, whatever its parameters are set to."""
    names = sorted({node.name for node in rate.walk() if isinstance(node, Parameter)})
    tried = np.random.default_rng(0).choice(_VALUES_TRIED, (len(names), _SETTINGS_TRIED))
    return all(is_zero(rate.bind(values)) for values in ({}, dict(zip(names, tried, strict=True))))


def _roles(scenario: Scenario, by_event: Mapping[str, tuple[int, ...]]) -> list[Role]:
    compartments, roles = scenario.layout.compartments, []
    for population in scenario.stages:
        own = {
            event: sources
            for event, sources in by_event.items()
            if sources and compartments[sources[0]].population == population
        }
        stages = sorted({compartments[s].home for sources in own.values() for s in sources})
        if own:
            roles.append(Role(population, own, tuple(stages)))
    return roles
