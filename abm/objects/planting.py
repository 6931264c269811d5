"""What a user does to a stand by hand: add individuals, and move them between stages."""

import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from abm import draws
from abm.agents import Organism
from abm.objects import newcomers
from abm.objects.groups import Pool, StageGroup
from abm.objects.mapped.moving import Kernel
from abm.objects.mapped.surroundings import on_the_map
from abm.sizes import check_agents, check_count
from lifecycle.compile.logistic import VACANT
from lifecycle.errors import InputError, require, whole_number

if TYPE_CHECKING:
    from abm.stand import Stand


def add(stand: "Stand", stage: str, count: int, traits: Mapping[str, float]) -> list[Organism]:
    count = whole_number("count", count, 0)
    holder = stand._holders[_one_stage(stand, stage)]
    _check_traits(stand, holder, traits)
    if isinstance(holder, Pool):
        check_count(len(holder) + count)
        patches = len(holder.by_patch)
        chances = np.eye(patches)[int(traits["patch"]) - 1] if traits else [1 / patches] * patches
        holder.by_patch = holder.by_patch + stand.rng.multinomial(count, chances)
        return []
    check_agents(len(stand.agents) + count, as_objects=True)
    _require_sites(stand, count)
    added = [newcomers.blank(holder.kind, stand, holder) for _ in range(count)]
    introduce(stand, added, traits)
    for one in added:
        given = {name: getattr(one, name) for name in traits}
        newcomers.initialise(stand, one)
        for name, value in given.items():  # what is asked for here outranks the class's own
            if getattr(one, name) != value:
                setattr(one, name, value)
    return added


def introduce(
    stand: "Stand", added: list[Organism], traits: Mapping[str, float] | None = None
) -> None:
    """Give agents of one stage their keys, their patches and whichever traits are not given."""
    if not added:
        return
    scenario, salt, traits = stand._plan.scenario, stand._reader.occasion.salt, traits or {}
    if scenario.is_logistic:
        stand._vacate(-len(added))
    stand._additions += 1
    keys = draws.brood(draws.child(stand._key, stand._additions), salt("added"), len(added))
    for one, key in zip(added, keys, strict=True):
        one._key = key
        one.patch = int(
            traits.get("patch", 1 + scenario.patches * draws.uniform(key, salt("landing")))
        )
        if scenario.map:
            x, y = Kernel(stand._reader, None).anywhere(key)
            own = scenario.layout.populations[one.population].traits
            place = {name: value for name, value in traits.items() if name not in own}
            one.pos = place.get("x", x), place.get("y", y)
    with np.errstate(all="ignore"):
        newcomers.give_traits(stand, added, added[0]._group, founders=True, given=traits)


def group_named(stand: "Stand", stage: str) -> StageGroup:
    holder = stand._holders[_one_stage(stand, stage)]
    if isinstance(holder, Pool):
        raise InputError(f"{stage} is held as counts. Use Stand.add, or `agents_from='all'`.")
    _require_sites(stand, 1)
    return holder


def move(stand: "Stand", one: Organism, stage: str) -> None:
    layout = stand._plan.scenario.layout
    to = _one_stage(stand, stage, one.population)
    if not one._is_alive:
        raise InputError(f"this {one.stage} has died, or been removed, so it cannot move.")
    if layout.compartments[one._group.index].home != to:
        stand._move(one, to)


def _one_stage(stand: "Stand", name: str, population: str | None = None) -> int:
    layout = stand._plan.scenario.layout
    stages = layout.own_stages(name, population) if population else layout.find(name)
    if len(stages) > 1:
        raise InputError(
            f"'{name}' is several stages. Name one, such as {layout.label(stages[0])}."
        )
    return stages[0]


def _require_sites(stand: "Stand", count: int) -> None:
    if stand._plan.scenario.is_logistic and count > len(stand._holders[VACANT]):
        raise InputError(f"only {len(stand._holders[VACANT])} sites are vacant. Add no more.")


def _check_traits(stand: "Stand", holder: StageGroup | Pool, traits: Mapping[str, float]) -> None:
    stored = [] if isinstance(holder, Pool) else stand._plan.first_values[holder.index]
    on_a_map = stand._plan.scenario.map if isinstance(holder, StageGroup) else None
    placed = ("x", "y") if on_a_map else ()
    for name, value in traits.items():
        require("trait to set", name, ["patch", *placed, *(first.trait for first in stored)])
        if not isinstance(value, numbers.Real) or np.isnan(value):
            raise InputError(f"{name}: expected a number, not {value!r}.")
    if on_a_map and not {*placed} & {first.trait for first in stored}:
        on_the_map(on_a_map, (traits.get("x", 0), traits.get("y", 0)), "the place")
    patches = stand._plan.scenario.patches
    if traits.get("patch", 1) not in range(1, patches + 1):
        raise InputError(f"patch: give a whole number from 1 to {patches}.")
