"""One event in one stand: everyone decides from one snapshot, and only then does it take effect."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from abm import draws, pools
from abm.agents import Disperser, Organism
from abm.draws import Whole
from abm.objects import newcomers, takes
from abm.objects.groups import Patch, Pool, StageGroup
from abm.objects.mapped.moving import CarryRule, Crop, Kernel
from abm.objects.mapped.surroundings import Point
from abm.objects.rules import BirthRule, ChangeRule, FateRule, Rule
from abm.plan import PlannedEvent, no_trait_in_a_count
from abm.sizes import check_count
from lifecycle import progress
from lifecycle.compile.harvests import yield_name
from lifecycle.operations import Birth, Carry, Change, Exit, Fate, Take
from lifecycle.runtime.rates import Rates, RecordValue, is_idle

if TYPE_CHECKING:
    from abm.stand import Stand

_HOOKS = ("survival", "growth", "fecundity", "harvest_risk")


class Happening:
    def __init__(self, stand: "Stand", event: PlannedEvent) -> None:
        self._stand, self._event, self._reader = stand, event, stand._reader
        self._has_hooks = any(
            getattr(kind, hook) is not getattr(Organism, hook)
            for kind in stand.agent_types
            for hook in _HOOKS
        )
        self._taken: list[tuple[str, int, list[Organism] | Whole]] = []  # by harvest and source
        self._births: list[Callable[[], object]] = []
        self._moves: list[Callable[[], object]] = []

    def run(self) -> None:
        bound, context = self._event.bound, self._reader.context
        for operation, rates in zip(
            bound.operations, bound.rates_by_operation(context), strict=True
        ):
            if isinstance(rates, RecordValue):
                context.ledger[rates.record.name] = rates.value
            elif rates is not None and is_idle(rates) and not self._matters_if_idle(operation):
                continue
            elif isinstance(operation, Take):
                self._take(operation)
            elif isinstance(operation, Birth):
                self._birth(operation, rates)
            elif isinstance(operation, Fate) and operation.exits:
                self._fate(operation, rates)
        if self._event.carry:
            self._carry(self._event.carry)
        changes = [self._change(change) for change in self._event.changes]
        self._count_the_harvest()
        bound.remember(context)
        for rule in changes:
            for one, value in rule.decided:
                setattr(one, rule.trait, value)
        for effect in (*self._births, *self._moves):
            effect()

    def _matters_if_idle(self, operation: object) -> bool:
        is_share = isinstance(operation, Fate) and self._event.name in self._stand._harvests_read
        return self._has_hooks or is_share

    def _fate(self, fate: Fate, rates: Rates | None) -> None:
        is_read = self._event.name in self._stand._harvests_read
        rule = FateRule(self._event, self._reader, fate, rates, is_read=is_read)
        holder = self._stand._holders[fate.source]
        if isinstance(holder, Pool):
            self._fate_of_a_pool(holder, rule)
            return
        for one in progress.steps(list(holder.members)):
            if fate.exits[0].harvest:
                one._face_harvest(rule)
            elif fate.exits[-1].reason == "death":
                one._survive(rule)
            else:
                one._grow(rule, rule.chances(one), draws.uniform(one._key, rule.salt))
        for way_out in fate.exits:
            self._send(fate.source, way_out, [one for one, way in rule.leaving if way is way_out])

    def _fate_of_a_pool(self, pool: Pool, rule: FateRule) -> None:
        chances = np.zeros((len(rule.exits), len(pool.by_patch)))
        for place in np.flatnonzero(pool.by_patch):
            patch = Patch(int(place) + 1)
            chances[:, place] = rule.chances(patch)
            rule.note_chance(patch, chances[0, place], pool.by_patch[place])
        if rule.exits[0].reason == "recruitment" and self._has_hooks and len(pool):
            chances = self._chance_of_filling(chances[0, 0], len(pool), rule.exits[0])
        drawn = pools.leavers(self._streams(), pool.by_patch[None], list(chances))
        for way_out, (numbers,) in zip(rule.exits, drawn, strict=True):
            self._send(pool.index, way_out, numbers)

    def _chance_of_filling(self, usual: float, sites: int, way_in: Exit) -> np.ndarray:
        """In the logistic model, the plants' fecundity is the vacant sites that each one fills."""
        plants = self._stand._holders[way_in.to or 0]
        assert isinstance(plants, StageGroup)
        rule, mean = Rule(self._event, self._reader), float(usual) * sites / max(len(plants), 1)
        extra = sum(rule.ask(one.fecundity, mean) - mean for one in list(plants.members))
        return np.array([[usual + extra / sites]])

    def _birth(self, birth: Birth, rates: Rates | None) -> None:
        parents, home = (self._stand._holders[index] for index in (birth.source, birth.to))
        rule = BirthRule(self._event, self._reader, birth, rates, counted=isinstance(home, Pool))
        if isinstance(parents, Pool):
            means = self._reader.in_each_patch(lambda patch, _: rule.mean(patch), parents.by_patch)
            expected = parents.by_patch * means
        else:
            for one in progress.steps(list(parents.members)):
                one._seed(rule)
            if isinstance(home, StageGroup):
                self._births.append(
                    partial(
                        newcomers.from_parents, self._stand, rule.broods, birth, home, self._event
                    )
                )
                return
            expected = np.array(rule.expected)
        (numbers,) = pools.young(self._streams(), expected[None], birth.carried)
        self._births.append(partial(self._arrive, birth.source, birth.to, numbers))

    def _take(self, take: Take) -> None:
        size = self._event.bound.take_size(take, self._reader.context)
        if not take.wants_any(size):
            return
        chosen = takes.choose(self._stand, take, size)
        for source in take.sources:
            self._send(source, take.exit_from(source), chosen[source])

    def _carry(self, carry: Carry) -> None:
        crop = Crop(self._reader, carry)
        turns = []
        for source, carrier in carry.carriers.items():
            rule = CarryRule(self._reader, carrier, crop)
            turns += [(cast(Disperser, animal), rule) for animal in self._members(source)]
        for animal, rule in progress.steps(turns):
            animal._search(rule)
        for animal, rule in progress.steps(turns):
            animal._handle(rule)
        for source, to in carry.cached_as.items():
            sites = {seed: crop.fates[seed] for seed in self._members(source) if seed in crop.fates}
            self._moves.append(partial(self._land, sites, to))
        for fed, handled, eaten in crop.meals:
            fed._handled, fed._eaten = fed._handled + handled, fed._eaten + eaten

    def _members(self, source: int) -> list[Organism]:
        group = self._stand._holders[source]
        assert isinstance(group, StageGroup)  # the plan refuses a count here
        return list(group.members)

    def _land(self, sites: dict[Organism, Point | None], to: int) -> None:
        """Those that have no site die where they were."""
        for one, site in sites.items():
            if site is None:
                one.die()
            elif one._is_alive:
                one.pos = site
                if to == one._group.index:
                    one._group.members[one] = one._group.members.pop(
                        one
                    )  # it is the latest to come
                else:
                    self._stand._move(one, to)

    def _change(self, change: Change) -> ChangeRule:
        holder, rule = self._stand._holders[change.source], ChangeRule(self._reader, change)
        if isinstance(holder, StageGroup):
            for one in progress.steps(list(holder.members)):
                one._change(rule)
        elif len(holder):
            raise no_trait_in_a_count(f"individuals for '{self._event.name}' to move")
        return rule

    def _send(self, source: int, way_out: Exit, some: list[Organism] | Whole) -> None:
        """Leave the counting and the moving for when all have decided."""
        if way_out.harvest:
            self._taken.append((way_out.harvest, source, some))
        if isinstance(some, list) and way_out.reason == "moving":
            kernel = Kernel(self._reader, self._event.distances[source])
            sites = {one: kernel.land(one, one.pos, one._key) for one in some}
            self._moves.append(partial(self._land, sites, way_out.to or 0))
        elif isinstance(some, list):
            self._moves.append(partial(self._move_agents, way_out, some))
        else:
            self._moves.append(partial(self._move_numbers, source, way_out, some))

    def _count_the_harvest(self) -> None:
        """Count all that were taken before any amount is worked out, as it may read that number."""
        context, amounts = self._reader.context, self._event.amounts
        for harvest, source, some in self._taken:
            number = len(some) if isinstance(some, list) else int(some.sum())
            context.ledger.add_harvest(harvest, source, number)
        if amounts:
            amount = 0.0
            for _, source, some in self._taken:
                amount += self._reader.sum_over(amounts[source], some)
            self._event.bound.require_finite_amount(amount, context.year)
            context.ledger[yield_name(self._event.name)] = amount

    def _move_agents(self, way_out: Exit, agents: list[Organism]) -> None:
        stand = self._stand
        for one in agents:
            if not one._is_alive:  # a subclass has removed it meanwhile
                continue
            if way_out.harvest:
                one.times_harvested += 1
                one._harvested_in = stand.year
                if way_out.harvest in stand._plan.stumps_read:
                    self._reader.stumps[way_out.harvest].append((one, one.pos))
                one.be_harvested(way_out.harvest)
                if way_out.to is not None and not stand._plan.scenario.is_logistic:
                    continue
            if way_out.to is None or way_out.reason in ("death", "harvest"):
                one.die()
            else:
                stand._move(one, way_out.to)

    def _move_numbers(self, source: int, way_out: Exit, numbers: Whole) -> None:
        self._arrive(source, source, -numbers)
        if way_out.to is not None:
            self._arrive(source, way_out.to, numbers)

    def _arrive(self, source: int, to: int, numbers: Whole) -> None:
        holder, label = self._stand._holders[to], self._stand._plan.scenario.layout.label
        if isinstance(holder, Pool):
            holder.by_patch = holder.by_patch + numbers
            check_count(len(holder))
        elif numbers.any():
            newcomers.from_counts(self._stand, numbers, holder, f"{label(source)} to {label(to)}")

    def _streams(self) -> list[np.random.Generator]:
        return self._stand._streams.of(self._event.name)
