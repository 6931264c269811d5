"""Make new agents: founders, young, and those that leave a count."""

from collections.abc import Mapping, Sequence

import numpy as np

from abm import draws, founding
from abm.draws import Keys, Whole
from abm.objects import individual
from abm.objects.individual import Individual, StageGroup, key_of
from abm.objects.kernel import Kernel
from abm.objects.state import State
from abm.plan import PlannedEvent
from lifecycle.operations import Birth


def from_counts(
    state: State, numbers: Whole, group: StageGroup, purpose: str, *, founders: bool = False
) -> list[Individual]:
    """Add so many agents to each patch."""
    state.require_room_for_agents(int(numbers.sum()))
    patches = np.arange(1, len(numbers) + 1).repeat(numbers).tolist()
    keys = draws.brood(state.key, state.reader.occasion.salt(purpose), len(patches))
    newcomers = [individual.make(group.kind, state.model, group) for _ in keys]
    for one, key, patch in zip(newcomers, keys, patches, strict=True):
        individual.give_key(one, key)
        if len(numbers) > 1:
            one.patch = patch
    scenario = state.scenario
    if scenario.map and founders:
        mapped = founding.positions(scenario, group.index, *_as_arrays(state, newcomers))
        for one, (x, y, _) in zip(newcomers, mapped.tolist(), strict=True):
            one.pos = x, y
    elif scenario.map:
        anywhere = Kernel(state.reader, None).anywhere
        for one in newcomers:
            one.pos = anywhere(key_of(one))
    give_traits(state, newcomers, group, founders=founders)
    for one in newcomers:
        individual.initialise(one)
    return newcomers


def give_traits(
    state: State,
    newcomers: Sequence[Individual],
    group: StageGroup,
    *,
    founders: bool,
    given: Mapping[str, float] | None = None,
) -> None:
    """Give those without a parent their stored traits, in order, so one may be built on another."""
    for name, start, otherwise in state.plan.first_values[group.index] if newcomers else ():
        rule = start if founders else otherwise
        if given and name in given:
            values = [float(given[name])] * len(newcomers)
        elif rule is None:
            arrays = _as_arrays(state, newcomers)
            values = founding.sizes_of(state.scenario, name, group.index, *arrays).tolist()
        else:
            formula = state.reader.number(rule)
            values = [formula(one, key_of(one)) for one in newcomers]
        for one, value in zip(newcomers, values, strict=True):
            setattr(one, name, value)


def from_parents(
    state: State,
    broods: list[tuple[Individual, int]],
    birth: Birth,
    event: PlannedEvent,
) -> None:
    """Add each parent's young. Some are carried to a patch, or a spot, picked at random."""
    state.require_room_for_agents(sum(size for _, size in broods))
    group = state.holders[birth.to]
    assert isinstance(group, StageGroup)
    reader, scenario = state.reader, state.scenario
    family = reader.occasion.salt(f"brood of {scenario.layout.label(birth.to)}")
    carried, landing = reader.occasion.salt("carried"), reader.occasion.salt("landing")
    patches, distances = scenario.patches, event.distances
    inherited = event.inherited[birth.source, birth.to]
    rules = [
        (name, name in inherited, reader.number(inherited.get(name, otherwise)))
        for name, _, otherwise in state.plan.first_values[birth.to]
    ]
    kernel = Kernel(reader, distances.get(birth.source)) if scenario.map else None
    for parent, size in broods:
        for key in draws.brood(key_of(parent), family, size):
            is_carried = birth.carried and draws.uniform(key, carried) < birth.carried
            site = parent.pos
            if kernel and is_carried:
                site = kernel.anywhere(key)
            elif kernel and birth.source in distances:
                site = kernel.land(parent, parent.pos, key)
                if site is None:
                    continue
            young = individual.make(type(parent), state.model, group)
            individual.give_key(young, key)
            if kernel:
                individual.note_birthplace(young, site, parent)
            if patches > 1:
                young.patch = (
                    int(1 + patches * draws.uniform(key, landing)) if is_carried else parent.patch
                )
            for name, is_inherited, formula in rules:
                setattr(young, name, formula(parent if is_inherited else young, key))
            individual.initialise(young)


def _as_arrays(state: State, agents: Sequence[Individual]) -> tuple[Keys, Whole, Keys]:
    keys = np.array([key_of(one) for one in agents], np.uint64)
    return np.array([state.key], np.uint64), np.array([len(agents)]), keys
