"""Run events for individuals that differ: in their traits, their patch, or their class's habits.

The law is that of `abm.stand`, but each individual may have a rate of its own. A stage held as
counts knows only how many of it are in each patch.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import repeat
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from abm import draws, habits
from abm.cohorts import Cohort, Dice, Pool
from abm.members import Members
from abm.organisms import Disperser, Organism, Tree
from abm.takings import Takings
from lifecycle.compile.harvests import yield_name
from lifecycle.errors import InputError, at
from lifecycle.formula.expressions import Count, Expression, Value
from lifecycle.formula.traits import INDIVIDUALS, IndividualValue, has_average
from lifecycle.operations import Birth, Exit, Fate, Record, Take
from lifecycle.runtime.rates import BoundEvent

if TYPE_CHECKING:
    from abm.stand import Stand

Counts: TypeAlias = NDArray[np.int64]  # by patch
Chosen: TypeAlias = list[Organism] | Counts


@lru_cache(maxsize=4096)
def _bound(expression: Expression, alike: bool) -> Expression:
    averaged = alike and has_average(expression)
    return expression.bind({} if averaged else {INDIVIDUALS: True})


class Differences:
    def __init__(self, stand: "Stand") -> None:
        self._stand, self._context, self._holders = stand, stand._context, stand._holders
        self._scenario = scenario = stand._scenario
        self._patches = scenario.patches
        self._events = {event.name: event for event in scenario.events}
        self._ranges = [scenario.layout.size_range(c) for c in range(len(self._holders))]
        self._pooled = {
            c: np.zeros(self._patches, np.int64)
            for c, h in enumerate(self._holders)
            if isinstance(h, Pool)
        }
        self._takings: dict[str, Takings] = {}
        self._census: tuple[int, list[Counts]] = (-1, [])
        # The starting stand's traits may read its densities.
        self._context.census = self._context.now = self._context.start(rounded=True)[:, 0]

    def plant(self, count: int, to: int) -> None:
        """Add part of the starting stand, spread evenly over the patches."""
        rng, each = self._stand.rng, np.full(self._patches, count // self._patches)
        each[rng.choice(self._patches, count % self._patches, replace=False)] += 1
        self._admit(each, to, rng, at_the_start=True)

    def happen(self, event: BoundEvent, dice: Dice) -> None:
        """Draw everyone's fate from the stand as it is, and only then let anything change."""
        context, rng, written = self._context, dice.rng, self._events[event.name]
        context.now = self._stand._counts()
        if self._census[0] != context.year and self._patches > 1:
            self._census = context.year, [self._by_patch(c) for c in range(len(self._holders))]
        moves: list[tuple[Chosen, int, Exit]] = []
        births: list[tuple[Chosen, Birth]] = []
        for operation, rate in event.rates(context):
            if isinstance(operation, Record):
                context.ledger[operation.name] = rate
            elif isinstance(operation, Take):
                moves += self._take(operation, dice)
            elif isinstance(operation, Fate) and rate is not None and self._is_plain(operation):
                groups: list[Any] = self._holders[operation.source].leavers(dice, rate)
                moves += zip(groups, repeat(operation.source), operation.exits)
            elif context.now[operation.source]:
                context.individuals = who = self._members(operation.source, rng)
                if rate is None:
                    with np.errstate(all="ignore"):
                        rate = event.evaluate(operation, context)
                if isinstance(operation, Fate):
                    self._note_chances(who, operation, rate.exits)
                    moves += self._fates(who, operation, rate.exits, event.name, rng)
                else:
                    births.append((self._parents(who, operation, rate, event.name, rng), operation))
        changes = [
            (
                change,
                who := self._members(change.source, rng),
                self._values(change.value, who, event.name),
            )
            for change in written.changes
            if context.now[change.source]
        ]
        for change, who, values in changes:
            if who.patches is not None:
                raise InputError(
                    f"event '{event.name}' changes a stage held as counts. Use `agents_from='all'`."
                )
            _set(who.agents, change.trait, values)
        for parents, birth in births:
            self._bear(parents, birth, rng)
        for chosen, source, way_out in moves:
            if way_out.harvest and source in written.amounts and len(chosen):
                self._add_yield(chosen, source, way_out.harvest, rng)
        for chosen, source, way_out in moves:
            self._move(chosen, source, way_out, rng)
        event.remember(context)

    def take_census(self) -> None:
        self._takings.clear()
        for source, way_out in self._stand._joining:
            holder = self._holders[source]
            everyone = (
                list(holder.members) if isinstance(holder, Cohort) else self._pooled[source].copy()
            )
            self._move(everyone, source, way_out, self._stand.rng)

    def _is_plain(self, fate: Fate) -> bool:
        """Whether a fate acts on agents that have no habits of their own."""
        holder = self._holders[fate.source]
        is_harvest = any(way_out.harvest for way_out in fate.exits)
        return isinstance(holder, Cohort) and holder.kind in (Tree, Disperser) and not is_harvest

    def _note_chances(self, who: Members, fate: Fate, chances: list[Value]) -> None:
        """Remember with what chance a harvest took each individual."""
        if not fate.exits or (harvest := fate.exits[0].harvest) is None:
            return
        takings, own = self._takings.setdefault(harvest, Takings()), chances[0] + np.zeros(len(who))
        if who.patches is None:
            takings.own.update(zip(who.agents, own.tolist(), strict=True))
            counts = np.ones(len(who), dtype=int)
        else:
            counts = self._pooled[fate.source][who.patches]
        takings.note(fate.source, who.trait("patch").astype(int), counts, own)

    def _members(self, compartment: int, rng: Generator, only: Chosen | None = None) -> Members:
        holder = self._holders[compartment]
        if only is None:
            only = list(holder.members) if isinstance(holder, Cohort) else self._pooled[compartment]
        agents, counts = (only, None) if isinstance(only, list) else (None, only)
        return Members(
            agents,
            counts,
            rng,
            self._context.year,
            self._ranges[compartment][1],
            self._count,
            self._takings,
        )

    def _values(self, expression: Expression, who: Members, place: str) -> NDArray[np.float64]:
        self._context.individuals = who
        with np.errstate(all="ignore"), at(f"'{place}', year {self._context.year}"):
            bound = _bound(expression, self._scenario.alike)
            values = np.zeros(len(who)) + bound.evaluate(self._context)
            if np.isnan(values).any():
                raise InputError("a value is not a number. Look for 0/0 or inf - inf.")
        return values

    def _by_patch(self, compartment: int) -> Counts:
        holder = self._holders[compartment]
        return (
            self._tally(list(holder.members))
            if isinstance(holder, Cohort)
            else self._pooled[compartment].copy()
        )

    def _tally(self, chosen: Chosen) -> Counts:
        if not isinstance(chosen, list):
            return chosen
        return np.bincount([one.patch for one in chosen], minlength=self._patches + 1)[1:]

    def _count(self, count: Count) -> Counts:
        if self._patches == 1 or not self._census[1]:
            return np.full(self._patches, count.evaluate(self._context) / self._patches)
        parts = (
            self._census[1][c] if count.when == "census" else self._by_patch(c)
            for c in count.compartments
        )
        return np.sum(list(parts), axis=0)

    def _spread(self, who: Members, numbers: Value) -> Counts:
        counts = np.zeros(self._patches, np.int64)
        counts[who.patches] = numbers
        return counts

    def _fates(
        self, who: Members, fate: Fate, chances: list[Value], event: str, rng: Generator
    ) -> Iterator[tuple[Chosen, int, Exit]]:
        if who.patches is not None:
            drawn = draws.leavers(rng, self._pooled[fate.source][who.patches], chances)
            yield from (
                (self._spread(who, n), fate.source, way)
                for n, way in zip(drawn, fate.exits, strict=True)
            )
            return
        luck, low = who.rolls(), 0.0
        own = habits.own_chances(who.agents, fate, chances, event, self._scenario.layout)
        for chance, way_out in zip(own, fate.exits, strict=True):
            picked = ((low <= luck) & (luck < (low := low + chance))).nonzero()[0]
            yield [who.agents[i] for i in picked.tolist()], fate.source, way_out

    def _parents(
        self, who: Members, birth: Birth, mean: Value, event: str, rng: Generator
    ) -> Chosen:
        if who.patches is not None:
            return self._spread(
                who, draws.young(rng, self._pooled[birth.source][who.patches] * mean)
            )
        young = draws.young(
            rng, np.zeros(len(who)) + habits.own_rate(who.agents, "fecundity", mean, event)
        )
        if birth.to in self._pooled:
            return np.bincount(who.trait("patch").astype(int) - 1, young, self._patches).astype(
                np.int64
            )
        draws.check_agents(young.sum())
        return [who.agents[i] for i in np.arange(len(who)).repeat(young).tolist()]

    def _take(self, take: Take, dice: Dice) -> Iterator[tuple[Chosen, int, Exit]]:
        """Take the highest ranked of the eligible, breaking ties at random."""
        rng = dice.rng
        if take.rate.reads(IndividualValue):
            raise InputError(
                f"'{take.harvest}' sets one number for the whole stand, so neither that nor its"
                " when can read a patch. Harvest by share, or choose patches with eligible."
            )
        if any(source in self._pooled for source in take.sources):
            raise InputError(
                f"'{take.harvest}' chooses among individuals. Use `agents_from='all'`."
            )
        groups = [self._members(source, rng) for source in take.sources]

        def joined(formulas: tuple[Expression, ...], otherwise: float) -> NDArray[np.float64]:
            if not formulas:
                return np.full(sum(map(len, groups)), otherwise)
            pairs = zip(formulas, groups, strict=True)
            return np.concatenate(
                [self._values(formula, who, take.harvest) for formula, who in pairs]
            )

        ranks = joined(take.ranks, 0)
        eligible = rng.permutation(
            np.flatnonzero(rng.random(len(ranks)) < joined(take.eligible, 1))
        )
        if not (stated := take.rate.evaluate(self._context)) >= 0:
            raise InputError(
                f"'{take.harvest}', year {self._context.year}: the threshold or quota is negative."
            )
        whole = draws.rounded(rng, take.number(stated, len(eligible)))
        taken = eligible[np.argsort(-ranks[eligible], kind="stable")[:whole]]
        for source, who in zip(take.sources, groups, strict=True):
            own, taken = taken[taken < len(who)], taken[taken >= len(who)] - len(who)
            yield [who.agents[i] for i in own.tolist()], source, take.exit_from(source)

    def _add_yield(self, chosen: Chosen, source: int, harvest: str, rng: Generator) -> None:
        who = self._members(source, rng, chosen)
        amounts = self._values(self._events[harvest].amounts[source], who, harvest)
        weights = 1 if isinstance(chosen, list) else chosen[who.patches]
        self._context.ledger[yield_name(harvest)] += float(np.sum(amounts * weights))

    def _bear(self, parents: Chosen, birth: Birth, rng: Generator) -> None:
        holder = self._holders[birth.to]
        if not isinstance(parents, list) or isinstance(holder, Pool):
            staying = self._tally(parents)
            carried = rng.binomial(staying, birth.carried)
            landing = rng.multinomial(carried.sum(), np.full(self._patches, 1 / self._patches))
            self._admit(staying - carried + landing, birth.to, rng)
        elif parents:
            draws.check_agents(len(self._stand.agents) + len(parents))
            young, of_parents = (
                [parent._bear(holder) for parent in parents],
                self._members(birth.source, rng, parents),
            )
            if self._patches > 1:
                elsewhere = rng.integers(1, self._patches + 1, len(young))
                _set(
                    young,
                    "patch",
                    np.where(
                        of_parents.rolls() < birth.carried, elsewhere, of_parents.trait("patch")
                    ),
                )
            self._endow(young, birth.to, rng, of_parents)

    def _admit(
        self, counts: Counts, to: int, rng: Generator, *, at_the_start: bool = False
    ) -> None:
        holder = self._holders[to]
        if isinstance(holder, Pool):
            self._pooled[to] += counts
            holder.count = int(self._pooled[to].sum())
            draws.check_size(holder.count)
        elif total := int(counts.sum()):
            draws.check_agents(len(self._stand.agents) + total)
            newcomers = [holder.kind(self._stand, holder) for _ in range(total)]
            if self._patches > 1:
                _set(newcomers, "patch", np.arange(1, self._patches + 1).repeat(counts))
            self._endow(newcomers, to, rng, at_the_start=at_the_start)

    def _endow(
        self,
        young: list[Organism],
        to: int,
        rng: Generator,
        parents: Members | None = None,
        *,
        at_the_start: bool = False,
    ) -> None:
        """Give newcomers their stored traits, in order, so that one may be built on another."""
        own = self._scenario.layout.compartments[to]
        for name, rules in self._scenario.traits.get(own.population, {}).items():
            if parents and own.home in rules.birth:
                values = self._values(rules.birth[own.home], parents, name)
            elif own.home in rules.start and (at_the_start or name != "diameter"):
                values = self._values(rules.start[own.home], self._members(to, rng, young), name)
            else:
                values = (
                    self._diameters(len(young), to, rng)
                    if at_the_start
                    else np.full(len(young), self._ranges[to][0])
                )
            _set(young, name, values)

    def _diameters(self, count: int, stage: int, rng: Generator) -> NDArray[np.float64]:
        """Deal out the inventory's diameters or, without one, spread them over the size class."""
        sizes = self._scenario.layout.populations[
            self._scenario.layout.compartments[stage].population
        ].sizes
        low, high = self._ranges[stage]
        measured = [size for size in (sizes.measured if sizes else []) if low <= size < high]
        if measured:
            return np.resize(rng.permutation(measured), count)
        return rng.uniform(low, min(high, 2 * low) if high == np.inf else high, count)

    def _move(self, chosen: Chosen, source: int, way_out: Exit, rng: Generator) -> None:
        to, harvest = way_out
        if isinstance(chosen, list):
            if to in self._pooled:
                self._pooled[to] += self._tally(chosen)
            if chosen:
                self._stand._move(chosen, source, way_out)
            if chosen and to is not None and hasattr(chosen[0], "diameter"):
                for one in chosen:  # one that moved up by chance is at least as large as its class
                    one.diameter = max(one.diameter, self._ranges[to][0])
            return
        self._admit(-chosen, source, rng)
        if harvest is not None:
            self._context.ledger.add_harvest(harvest, source, int(chosen.sum()))
        if to is not None:
            self._admit(chosen, to, rng)


def _set(agents: Sequence[Organism], trait: str, values: NDArray[np.generic]) -> None:
    for agent, value in zip(
        agents, (values.astype(int) if trait == "patch" else values).tolist(), strict=True
    ):
        setattr(agent, trait, value)
