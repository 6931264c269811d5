"""A stand's individuals as a user meets them: founded, planted, moved, found and followed."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from abm import draws, founding
from abm.objects import individual, newcomers
from abm.objects.counted import Holder, Pool
from abm.objects.individual import Individual, StageGroup, group_of, is_alive, key_of
from abm.objects.kernel import Kernel
from abm.objects.points import as_a_point, on_the_map
from abm.objects.state import State
from abm.sizes import check_count
from lifecycle.errors import InputError, require, whole_number
from lifecycle.formula.geometry import MARGIN
from lifecycle.formula.traits import TraitRef


class Residents:
    """The `Home` of a stand's individuals."""

    def __init__(self, state: State) -> None:
        self._state, self._layout, self.map = state, state.scenario.layout, state.scenario.map
        self._additions = 0
        self._lives: dict[Individual, list[dict[str, Any]]] = {}

    @property
    def year(self) -> int:
        return self._state.year

    def found(self, kinds: Mapping[str, type[Individual]]) -> None:
        """Make the starting stand."""
        state, scenario = self._state, self._state.scenario
        key, start = np.array([state.key], np.uint64), state.context.start(rounded=True)
        occasions = [founding.occasion_for(scenario, index) for index in range(len(start))]
        for index, count in enumerate(start):  # as counts, since founders' traits may read them
            (by_patch,) = founding.by_patch(scenario, occasions[index], key, count)
            state.holders.append(Pool(index, by_patch))
        state.take_census()
        for index, pool in enumerate(list(state.holders)):
            if not state.plan.is_pooled[index]:
                kind = kinds[self._layout.compartments[index].population]
                group = StageGroup(self, scenario, index, kind)
                state.holders[index] = group
                state.reader.occasion = occasions[index]
                newcomers.from_counts(state, pool.by_patch, group, "founders", founders=True)
        state.take_census()

    def add(self, stage: str, count: int, traits: Mapping[str, float]) -> list[Individual]:
        state, count = self._state, whole_number("count", count, 0)
        holder = state.holders[self._one_stage(stage)]
        self._check_traits(holder, traits)
        if isinstance(holder, Pool):
            self._add_to_a_count(holder, count, traits.get("patch"))
            return []
        state.require_room_for_agents(count)
        state.ground.require_room(count)
        added = [individual.make(holder.kind, state.model, holder) for _ in range(count)]
        self.introduce(added, traits)
        for one in added:
            given = {name: getattr(one, name) for name in traits}
            individual.initialise(one)
            for name, value in given.items():  # what is asked for here outranks the class's own
                if getattr(one, name) != value:
                    setattr(one, name, value)
        return added

    def introduce(
        self, added: Sequence[Individual], traits: Mapping[str, float] | None = None
    ) -> None:
        """Give agents of one stage their keys, their patches and whichever traits are not given."""
        if not added:
            return
        state, salt, traits = self._state, self._state.reader.occasion.salt, traits or {}
        group = group_of(added[0])
        state.ground.vacate(-len(added))
        self._additions += 1
        keys = draws.brood(draws.child(state.key, self._additions), salt("added"), len(added))
        place = {name: value for name, value in traits.items() if name not in group.traits}
        for one, key in zip(added, keys, strict=True):
            individual.give_key(one, key)
            any_patch = 1 + state.scenario.patches * draws.uniform(key, salt("landing"))
            one.patch = int(traits.get("patch", any_patch))
            if self.map:
                x, y = Kernel(state.reader, None).anywhere(key)
                one.pos = place.get("x", x), place.get("y", y)
        with np.errstate(all="ignore"):
            newcomers.give_traits(state, added, group, founders=True, given=traits)

    def group_named(self, stage: str) -> StageGroup:
        holder = self._state.holders[self._one_stage(stage)]
        if isinstance(holder, Pool):
            raise InputError(f"{stage} is held as counts. Use Stand.add, or `agents_from='all'`.")
        self._state.ground.require_room(1)
        return holder

    def move_to_stage(self, one: Individual, stage: str) -> None:
        to = self._one_stage(stage, one.population)
        if not is_alive(one):
            raise InputError(f"this {one.stage} has died, or been removed, so it cannot move.")
        if self._layout.compartments[group_of(one).index].home != to:
            self._state.move(one, to)

    def note_death(self, one: Individual) -> None:
        if self._state.on_death:
            self._state.on_death(one, self._state.reader.occasion.event)
        self._state.ground.vacate(1)

    def worked_out(self, one: Individual, trait: str) -> float:
        formula = self._state.plan.worked_out[group_of(one).index].get(trait)
        if trait == "outgrown" and group_of(one).has_diameters:
            formula = TraitRef(trait)
        if formula is None:
            raise AttributeError(f"'{type(one).__name__}' object has no attribute '{trait}'")
        with np.errstate(all="ignore"):
            return float(self._state.reader.function(formula)(one, key_of(one)))

    def near(self, pos: Any, radius: float, stage: str | None) -> list[Individual]:
        if self.map is None:
            raise InputError("near: this scenario has no map. Give it one, under [space].")
        x, y = as_a_point(pos, "near: pos")
        if not (math.isfinite(x + y) and isinstance(radius, numbers.Real) and float(radius) >= 0):
            raise InputError("near: give a pos that is finite, and a radius of zero or more.")
        if self.map.wraps:
            x, y = x % self.map.width, y % self.map.height
        found: list[Individual] = []
        for group in self._groups(stage):
            members, places = group.places()
            apart = self.map.between(x, y, places[:, 0], places[:, 1])
            found += [members[row] for row in np.flatnonzero(apart <= radius * math.sqrt(MARGIN))]
        return found

    def follow(self, one: Individual) -> list[dict[str, Any]]:
        return self._lives.setdefault(one, [])

    def note_lives(self, event: str) -> None:
        """Add a row to the life of each individual that is followed."""
        for one, life in list(self._lives.items()):
            own = self._state.scenario.traits.get(one.population, ())
            traits = {trait: getattr(one, trait) for trait in ("age", "times_harvested", *own)}
            when = {"year": self.year, "season": self._state.season, "event": event}
            life.append(when | {"stage": one.stage, "alive": is_alive(one)} | traits)
            if not is_alive(one):
                del self._lives[one]

    def _groups(self, name: str | None) -> list[StageGroup]:
        """Return the agents of a stage, group or population, or else all of them."""
        holders, compartments = self._state.holders, self._layout.compartments
        if name is not None:
            stages = self._layout.find(name)
            holders = [holder for holder in holders if compartments[holder.index].home in stages]
        groups = [holder for holder in holders if isinstance(holder, StageGroup)]
        if not groups:
            raise InputError(f"{name} is held as counts. Make it agents, with `agents_from`.")
        return groups

    def _add_to_a_count(self, pool: Pool, count: int, patch: float | None) -> None:
        check_count(len(pool) + count)
        patches = len(pool.by_patch)
        chances = [1 / patches] * patches if patch is None else np.eye(patches)[int(patch) - 1]
        (rng,) = self._state.streams.of("")  # no event has that name
        pool.gain(rng.multinomial(count, chances))

    def _one_stage(self, name: str, population: str | None = None) -> int:
        layout = self._layout
        stages = layout.own_stages(name, population) if population else layout.find(name)
        if len(stages) > 1:
            raise InputError(
                f"'{name}' is several stages. Name one, such as {layout.label(stages[0])}."
            )
        return stages[0]

    def _check_traits(self, holder: Holder, traits: Mapping[str, float]) -> None:
        are_agents = isinstance(holder, StageGroup)
        first_values = self._state.plan.first_values[holder.index] if are_agents else []
        stored = [first.trait for first in first_values]
        placed = ["x", "y"] if self.map and are_agents else []
        for name, value in traits.items():
            require("trait to set", name, ["patch", *placed, *stored])
            if not isinstance(value, numbers.Real) or np.isnan(value):
                raise InputError(f"{name}: expected a number, not {value!r}.")
        if self.map and placed and not {*placed} & {*stored}:
            on_the_map(self.map, (traits.get("x", 0), traits.get("y", 0)), "the place")
        patches = self._state.scenario.patches
        if traits.get("patch", 1) not in range(1, patches + 1):
            raise InputError(f"patch: give a whole number from 1 to {patches}.")
