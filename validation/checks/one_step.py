"""The mean and variance of what one event does to a stand, given the stand as it is."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np

from abm.arrays.batch import Batch
from abm.arrays.tables import Holder, Table
from lifecycle.formula.ledger import Key
from lifecycle.formula.values import Value
from lifecycle.operations import Birth, Fate, Take
from lifecycle.runtime.context import Context
from lifecycle.runtime.rates import BirthRate, BoundEvent, FateRates, Rates, TakeRates


class OneStep:
    """Arrays by compartment or tally, and by stand. A variance that is not known is NaN.

    Attributes:
        change: The mean change from those operations whose rates differ among individuals.
        sums: What formulas read of sums over individuals, by source and the summand's id.
    """

    def __init__(self, rows: int, width: int, tally_rows: Mapping[Key, int]) -> None:
        self.change, self.variance = np.zeros((rows, width)), np.zeros((rows, width))
        self.sums: dict[tuple[int, int], Value] = {}
        self._tally_rows = tally_rows

    def add_stages(self, event: BoundEvent, context: Context) -> None:
        """Add the variance of the operations that are the same for all of a stage."""
        for rates in event.rates(context):
            if isinstance(rates, TakeRates):
                self._add_take(rates, context)
            elif isinstance(rates, FateRates | BirthRate):
                self._add(rates, partial(np.multiply, context.now[rates[0].source]))

    def add_individuals(self, event: BoundEvent, batch: Batch) -> None:
        """Add the other operations, summed over each individual's own chances."""
        for operation in event.operations:
            if not any(formula.is_individual for formula in operation.expressions):
                continue
            if isinstance(operation, Take):
                self._add_chosen_take(operation, event, batch)
            elif isinstance(operation, Fate | Birth):
                rows, add_up = _members(batch.holders[operation.source])
                if len(rows):
                    numbers = [
                        batch.reader.read(e, rows, operation.source) for e in operation.expressions
                    ]
                    rates = event.settle(operation, numbers, batch.context.year)
                    for row, mean in self._add(rates, add_up).items():
                        self.change[row] += mean

    def leave_out(self, rows: Iterable[int]) -> None:
        self.variance[list(rows)] = np.nan

    def _add(self, rates: Rates, add_up: Callable[[Value], Value]) -> dict[int, Value]:
        """Add the variance of independent individuals, and return the mean change."""
        if isinstance(rates, BirthRate):
            self.variance[rates.birth.to] += add_up(rates.mean)
            return {rates.birth.to: add_up(rates.mean)}
        assert isinstance(rates, FateRates)
        ends: dict[int, Value] = defaultdict(float, {rates.fate.source: rates.stay})
        for (to, _, harvest), chance in zip(rates.fate.exits, rates.exits, strict=True):
            for row in (to, self._tally_rows[harvest] if harvest else None):
                if row is not None:
                    ends[row] = ends[row] + chance
        for row, chance in ends.items():
            self.variance[row] += np.maximum(add_up(chance * (1 - chance)), 0)
        return {row: add_up(chance - (row == rates.fate.source)) for row, chance in ends.items()}

    def _add_take(self, rates: TakeRates, context: Context) -> None:
        """Those tied at the last rank reached are drawn without replacement."""
        take = rates.take
        chances = rates.eligible or [1.0] * len(take.sources)
        eligible = [context.now[s] * p for s, p in zip(take.sources, chances, strict=True)]
        number = take.number(rates.rate, sum(eligible))
        # Where eligibility is itself a matter of chance, the mean take has no closed form.
        unknown = np.where(sum(p * (1 - p) for p in chances) > 0, np.nan, 0.0)
        self.variance[self._tally_rows[take.harvest]] += number % 1 * (1 - number % 1) + unknown
        for place, source in enumerate(take.sources if take.lethal else ()):
            ahead, tied = rates.ahead_and_tied(place, eligible)
            own, pool = np.clip(number - ahead, 0, tied), np.maximum(tied, 1)
            rounding, share = own % 1 * (1 - own % 1), eligible[place] / pool
            sampling = (own * (pool - own) - rounding) / np.maximum(pool - 1, 1)
            own_variance = share * (1 - share) * sampling + share**2 * rounding
            self.variance[source] += np.maximum(own_variance, 0) + unknown

    def _add_chosen_take(self, take: Take, event: BoundEvent, batch: Batch) -> None:
        """Only the number taken is known here. Who they are is left to the twins."""
        eligible: Value = 0.0
        doubt: Value = 0.0
        for place, source in enumerate(take.sources):
            rows, add_up = _members(batch.holders[source])
            chance = (
                batch.reader.numbers(take.eligible[place], rows, source) if take.eligible else 1.0
            )
            eligible, doubt = eligible + add_up(chance), doubt + add_up(chance * (1 - chance))
            if take.lethal:
                self.variance[source] = np.nan
        number, row = (
            take.number(event.take_size(take, batch.context), eligible),
            self._tally_rows[take.harvest],
        )
        self.change[row] += number
        self.variance[row] += np.where(doubt > 0, np.nan, number % 1 * (1 - number % 1))


def _members(holder: Holder) -> tuple[Table, Callable[[Value], Value]]:
    """Return rows to read a formula at, and a way to add it up over each stand's individuals."""
    if isinstance(holder, Table):
        return holder, holder.sum_by_stand
    counts = holder.by_patch[holder.by_patch > 0]
    return holder.occupied, lambda values: holder.occupied.sum_by_stand(values * counts)
