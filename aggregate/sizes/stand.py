"""Stands whose members are spread over sizes, going through the year."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from aggregate.sizes import moves
from aggregate.sizes.mesh import Mesh
from aggregate.sizes.transfers import Flow, Reader, Transfer
from lifecycle.compile.harvests import yield_name
from lifecycle.errors import at
from lifecycle.formula.expressions import Expression
from lifecycle.formula.values import Array, Counts, Value
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BirthRate, BoundEvent, FateRates, RecordValue

_NEGLIGIBLE = 1e-150  # a share below this only slows the arithmetic


class SizedStand:
    """The sizes that go with a context. Callers hold the counts, and may scale them between years.

    A compartment without a mesh has a single size.

    Attributes:
        numbers: For each compartment, the individuals by size and column.
        beyond: For each meshed population and column, the numbers that would have passed the low
            and the high end of the mesh since the census before, or at the start.
        watch: Called with each event's transfers, and the compartments that they replace.
    """

    def __init__(self, context: Context, meshes: Mapping[str, Mesh]) -> None:
        self.context, self.scenario, self.meshes = context, context.scenario, meshes
        self.reader = Reader(context, meshes)
        self.watch: Callable[[Sequence[Transfer], set[int]], None] | None = None
        self._compartments = self.scenario.layout.compartments
        self._amounts = {
            event.name: {s: amount.bind(context.values) for s, amount in event.amounts.items()}
            for event in self.scenario.events
        }
        self.beyond = {population: np.zeros((2, context.width)) for population in meshes}
        context.census = context.now = start = context.start(rounded=False)
        self._first_shares = [self._starting_shares(c, count) for c, count in enumerate(start)]
        self.numbers = [own * count for own, count in zip(self._first_shares, start, strict=True)]
        context.sizes, context.add_up = self, self._add_up

    def counts(self) -> list[Value]:
        return [numbers.sum(axis=0) for numbers in self.numbers]

    def scale_to(self, counts: Counts) -> None:
        """Give each compartment this count, and keep its spread of sizes."""
        for index, numbers in enumerate(self.numbers):
            if np.any(counts[index]):
                total = numbers.sum(axis=0)
                shares = numbers / np.where(total > 0, total, 1)
                shares[shares < _NEGLIGIBLE] = 0
                if not total.all():
                    shares = np.where(total > 0, shares, self._first_shares[index])
                self.numbers[index] = shares * counts[index]
            else:
                self.numbers[index] = np.zeros_like(numbers)

    def mix(self, weights: Array) -> None:
        """Average stands whose columns are by kind and then setting.

        `weights` are by setting, stand to be made, and kind.
        """
        shape = (-1, weights.shape[2], self.context.width // weights.shape[2])
        self.numbers = [
            np.einsum("sjk,nks->njs", weights, numbers.reshape(shape)).reshape(numbers.shape)
            for numbers in self.numbers
        ]

    def advance_year(
        self,
        events: Sequence[BoundEvent],
        census: Counts,
        before_each: Callable[[BoundEvent], None] | None = None,
    ) -> list[Value]:
        """Return the counts at the next census."""
        context = self.context
        self.scale_to(census)
        self.beyond = {name: np.zeros_like(passed) for name, passed in self.beyond.items()}
        for _ in context.steps(census):
            for event in events:
                context.now = self.counts()
                if before_each:
                    before_each(event)
                self._happen(event)
        joining = [(c, own.home) for c, own in enumerate(self._compartments) if own.home != c]
        transfers = [Transfer(c, home, 1.0, self.reader.entrance(home)) for c, home in joining]
        self._transfer(transfers, {c for c, _ in joining})
        return self.counts()

    def mean_flows(self, event: BoundEvent) -> list[Flow]:
        """Return an event's rates, each averaged over the sizes now in its compartment."""
        found: list[Flow] = []
        for flow in self.reader.flows(event, self.numbers):
            if isinstance(flow, FateRates):
                stay, *exits = (self._mean(r, flow.fate.source) for r in (flow.stay, *flow.exits))
                found.append(FateRates(flow.fate, stay, list(exits)))
            elif isinstance(flow, BirthRate):
                found.append(BirthRate(flow.birth, self._mean(flow.mean, flow.birth.source)))
            else:
                found.append(flow)
        return found

    def _mean(self, rate: Value, compartment: int) -> Array:
        numbers = self.numbers[compartment]
        total = numbers.sum(axis=0)
        return (numbers * rate).sum(axis=0) / np.where(total > 0, total, 1)

    def _happen(self, event: BoundEvent) -> None:
        flows, ledger = self.reader.flows(event, self.numbers), self.context.ledger
        for flow in flows:
            if isinstance(flow, RecordValue):
                ledger[flow.record.name] = flow.value
        self._count_the_harvest(event, [flow for flow in flows if isinstance(flow, FateRates)])
        event.remember(self.context)
        with at(f"calendar event '{event.name}', year {self.context.year}"):
            self._transfer(*self.reader.transfers(event, flows))

    def _count_the_harvest(self, event: BoundEvent, fates: Sequence[FateRates]) -> None:
        """Count all that are taken before any amount is worked out, as it may read that number."""
        ledger, amounts, taken = self.context.ledger, self._amounts[event.name], {}
        for fate, _, chances in fates:
            for way_out, chance in zip(fate.exits, chances, strict=True):
                if way_out.harvest is not None and np.any(chance):
                    taken[fate.source] = self.numbers[fate.source] * chance
                    ledger.add_harvest(way_out.harvest, fate.source, taken[fate.source].sum(axis=0))
        if any(amount.is_individual for amount in amounts.values()):
            amount = sum(_weighted(n, self.reader.read(amounts[s], s)) for s, n in taken.items())
            event.require_finite_amount(amount, self.context.year)
            ledger[yield_name(event.name)] = amount

    def _transfer(self, transfers: Sequence[Transfer], replaced: set[int]) -> None:
        if self.watch:
            self.watch(transfers, replaced)
        after = [np.zeros_like(n) if c in replaced else n for c, n in enumerate(self.numbers)]
        for source, to, rate, mover, _ in transfers:
            arriving = self.numbers[source] * rate
            if mover is not None:
                arriving, passed = mover.apply(arriving, self.context)
                self.beyond[self._compartments[to].population] += passed
            after[to] = after[to] + arriving
        self.numbers = after

    def _add_up(self, compartment: int, formula: Expression) -> Value:
        numbers = self.numbers[compartment]
        return _weighted(numbers, self.reader.read(formula, compartment))

    def _starting_shares(self, compartment: int, count: Array) -> Array:
        own, everyone = self._compartments[compartment], np.ones((1, self.context.width))
        mesh = self.meshes.get(own.population)
        if mesh is None:
            return everyone
        trait = self.scenario.meshes[own.population]
        start = trait.start[own.home]
        with at(f"populations.{own.population}.traits.{trait.name}.start"):
            if isinstance(start, Expression):
                shares, passed = self.reader.mover(start, compartment).apply(everyone, self.context)
            else:
                shares, passed = moves.measured(mesh, start).apply(everyone)
        self.beyond[own.population] += passed * count
        return shares


def _weighted(numbers: Array, each: Value) -> Array:
    """Nobody adds nothing, even at a size where the formula is undefined."""
    return (numbers * np.where(numbers > 0, each, 0.0)).sum(axis=0)


def share_beyond(stand: SizedStand, population: str) -> Array:
    """Return the shares of a population that were just held at each end, by column."""
    stages = stand.scenario.layout.stages_of(population)
    total = sum(stand.numbers[stage].sum(axis=0) for stage in stages)
    passed = stand.beyond[population]
    return passed / np.maximum(np.maximum(total, passed), 1e-300)
