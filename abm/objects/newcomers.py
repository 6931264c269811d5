"""Make new agents: founders, young, and those that leave a count."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from abm import draws, founding
from abm.agents import Organism
from abm.draws import Keys, Whole
from abm.objects.groups import StageGroup
from abm.objects.mapped.moving import Kernel
from abm.plan import PlannedEvent
from abm.sizes import check_agents
from lifecycle import progress
from lifecycle.operations import Birth

if TYPE_CHECKING:
    from abm.stand import Stand


def blank(kind: type[Organism], stand: "Stand", group: StageGroup) -> Organism:
    """Make an agent, leaving a subclass's own `__init__` until `initialise`."""
    progress.checkpoint()
    one = kind.__new__(kind)
    Organism.__init__(one, stand, group)
    return one


def initialise(stand: "Stand", one: Organism) -> None:
    """Run a subclass's own `__init__`, now that there are traits for it to read and change."""
    kind = type(one)
    if kind.__init__ is not Organism.__init__:
        kind.__init__(one, stand, one.stage)


def from_counts(
    stand: "Stand", numbers: Whole, group: StageGroup, purpose: str, *, founders: bool = False
) -> list[Organism]:
    """Add so many agents to each patch."""
    check_agents(len(stand.agents) + int(numbers.sum()), as_objects=True)
    patches = np.arange(1, len(numbers) + 1).repeat(numbers).tolist()
    keys = draws.brood(stand._key, stand._reader.occasion.salt(purpose), len(patches))
    newcomers = [blank(group.kind, stand, group) for _ in keys]
    for one, key, patch in zip(newcomers, keys, patches, strict=True):
        one._key = key
        if len(numbers) > 1:
            one.patch = patch
    scenario = stand._plan.scenario
    if scenario.map and founders:
        mapped = founding.positions(scenario, group.index, *_as_arrays(stand, newcomers))
        for one, (x, y, _) in zip(newcomers, mapped.tolist(), strict=True):
            one.pos = x, y
    elif scenario.map:
        anywhere = Kernel(stand._reader, None).anywhere
        for one in newcomers:
            one.pos = anywhere(one._key)
    give_traits(stand, newcomers, group, founders=founders)
    for one in newcomers:
        initialise(stand, one)
    return newcomers


def give_traits(
    stand: "Stand",
    newcomers: list[Organism],
    group: StageGroup,
    *,
    founders: bool,
    given: Mapping[str, float] | None = None,
) -> None:
    """Give those without a parent their stored traits, in order, so one may be built on another."""
    for name, start, otherwise in stand._plan.first_values[group.index] if newcomers else ():
        rule = start if founders else otherwise
        if given and name in given:
            values = [float(given[name])] * len(newcomers)
        elif rule is None:
            arrays = _as_arrays(stand, newcomers)
            values = founding.diameters(stand._plan.scenario, group.index, *arrays).tolist()
        else:
            formula = stand._reader.number(rule)
            values = [formula(one, one._key) for one in newcomers]
        for one, value in zip(newcomers, values, strict=True):
            setattr(one, name, value)


def from_parents(
    stand: "Stand",
    broods: list[tuple[Organism, int]],
    birth: Birth,
    group: StageGroup,
    event: PlannedEvent,
) -> None:
    """Add each parent's young. Some are carried to a patch, or a spot, picked at random."""
    check_agents(len(stand.agents) + sum(size for _, size in broods), as_objects=True)
    reader, scenario = stand._reader, stand._plan.scenario
    family = reader.occasion.salt(f"brood of {scenario.layout.label(birth.to)}")
    carried, landing = reader.occasion.salt("carried"), reader.occasion.salt("landing")
    patches, distances = scenario.patches, event.distances
    inherited = event.inherited[birth.source, birth.to]
    rules = [
        (name, name in inherited, reader.number(inherited.get(name, otherwise)))
        for name, _, otherwise in stand._plan.first_values[birth.to]
    ]
    kernel = Kernel(reader, distances.get(birth.source)) if scenario.map else None
    for parent, size in broods:
        for key in draws.brood(parent._key, family, size):
            is_carried = birth.carried and draws.uniform(key, carried) < birth.carried
            site = parent.pos
            if kernel and is_carried:
                site = kernel.anywhere(key)
            elif kernel and birth.source in distances:
                site = kernel.land(parent, parent.pos, key)
                if site is None:
                    continue
            young = blank(type(parent), stand, group)
            young._key = key
            if kernel:
                young._pos, young._parent_pos = site, parent.pos
            if patches > 1:
                young.patch = (
                    int(1 + patches * draws.uniform(key, landing)) if is_carried else parent.patch
                )
            for name, is_inherited, formula in rules:
                setattr(young, name, formula(parent if is_inherited else young, key))
            initialise(stand, young)


def _as_arrays(stand: "Stand", agents: list[Organism]) -> tuple[Keys, Whole, Keys]:
    keys = np.array([one._key for one in agents], np.uint64)
    return np.array([stand._key], np.uint64), np.array([len(agents)]), keys
