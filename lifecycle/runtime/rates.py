"""Work out each operation's numbers at a moment, and refuse any that cannot be.

Every reading gets its numbers here, so they cannot disagree about what a formula says.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, NoReturn, TypeAlias

import numpy as np

from lifecycle import progress
from lifecycle.errors import InputError, at
from lifecycle.formula.expressions import NOBODY, Constant, Expression
from lifecycle.formula.program import Program
from lifecycle.formula.traits import SumOver
from lifecycle.formula.values import Value
from lifecycle.operations import Birth, Event, Fate, Operation, Record, Take
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario

ROUNDING = 1e-9


class FateRates(NamedTuple):
    """A fate's chance of staying untouched, and of each of its exits. They sum to one."""

    fate: Fate
    stay: Value
    exits: list[Value]


class BirthRate(NamedTuple):
    birth: Birth
    mean: Value


class TakeRates(NamedTuple):
    """The values of a take's formulas. The lists are by source, or empty."""

    take: Take
    rate: Value
    eligible: list[Value]
    ranks: list[Value]

    def ahead_and_tied(self, source: int, counts: Sequence[Value]) -> tuple[Value, Value]:
        """Return how many of `counts` outrank those at this place, and how many rank with them."""
        if not self.ranks:
            return 0, sum(counts)
        own, pairs = self.ranks[source], list(zip(counts, self.ranks, strict=True))
        ahead = sum(count * (rank > own) for count, rank in pairs)
        return ahead, sum(count * (rank == own) for count, rank in pairs)


class RecordValue(NamedTuple):
    record: Record
    value: Value


Rates: TypeAlias = FateRates | BirthRate | TakeRates | RecordValue


class BoundEvent:
    """An event whose parameters are written in, and whose unchanging rates are worked out once."""

    def __init__(
        self, event: Event, scenario: Scenario, values: Mapping[str, Value], keep_idle: bool
    ) -> None:
        def bound(formula: Expression) -> Expression:
            with at(f"calendar event '{event.name}'"):
                return formula.bind(values)

        self.name = event.name
        self.season = event.season
        self.operations: list[Operation] = []
        self._scenario = scenario
        self._fixed: list[Rates | None] = []
        self._changing: list[tuple[int, list[int]]] = []
        self._program = Program()
        for unbound in event.operations:
            self._add(unbound.rewritten(bound), keep_idle)
        records = [record.rewritten(bound) for record in event.records]
        self._records = [record for record in records if not record.rate.is_individual]

    def _add(self, operation: Operation, keep_idle: bool) -> None:
        formulas, fixed = operation.expressions, None
        numbers = [formula.value for formula in formulas if isinstance(formula, Constant)]
        if len(numbers) == len(formulas):
            fixed = self.settle(operation, numbers, year=None)
            if is_idle(fixed) and not keep_idle:
                return
        elif not any(formula.is_individual for formula in formulas):
            self._changing.append((len(self.operations), [*map(self._program.add, formulas)]))
        self.operations.append(operation)
        self._fixed.append(fixed)

    @property
    def formulas(self) -> list[Expression]:
        return [
            formula for one in (*self.operations, *self._records) for formula in one.expressions
        ]

    def sums(self) -> list[SumOver]:
        """Return the sums over individuals that its formulas read."""
        nodes = [node for formula in self.formulas for node in formula.walk()]
        return [node for node in nodes if isinstance(node, SumOver)]

    def rates(self, context: Context) -> list[Rates]:
        """Return the numbers of each operation that is the same for all of a stage."""
        return [rates for rates in self.rates_by_operation(context) if rates is not None]

    def rates_by_operation(self, context: Context) -> Sequence[Rates | None]:
        """Return each operation's numbers, all read from the stand as it is now.

        They are None where they differ among individuals, or where there is nobody to act on.
        """
        if not self._changing:
            return self._fixed
        rates = list(self._fixed)
        with np.errstate(all="ignore"):
            values = self._program.run(context)
            for index, slots in self._changing:
                operation = self.operations[index]
                if isinstance(operation, Fate | Birth) and context.now[operation.source] is NOBODY:
                    continue
                numbers = [values[slot] for slot in slots]
                rates[index] = self.settle(operation, numbers, context.year, context)
        return rates

    def remember(self, context: Context) -> None:
        """Write the event's records, once it has happened but before `context.now` moves on."""
        with np.errstate(all="ignore"):
            values = {record.name: record.rate.evaluate(context) for record in self._records}
        for name, value in values.items():
            context.ledger[name] = value
            if isinstance(name, str):
                self.require_finite_amount(value, context.year)

    def pass_over(self, context: Context) -> None:
        """Write all that an event writes in the ledger, in a year when it is due nowhere."""
        if any(isinstance(operation, Record) for operation in self.operations):
            for rates in self.rates(context):
                if isinstance(rates, RecordValue):
                    context.ledger[rates.record.name] = rates.value
        self.remember(context)

    def require_finite_amount(self, amount: Value, year: Value) -> None:
        if not np.isfinite(amount).all():
            raise InputError(
                f"calendar event '{self.name}', year {year}: the amount is not a finite"
                " number. Look for a division by zero, or the log or root of a negative number."
            )

    def evaluate(self, operation: Operation, context: Context) -> Rates:
        numbers = [rate.evaluate(context) for rate in operation.expressions]
        return self.settle(operation, numbers, context.year, context)

    def settle(
        self,
        operation: Operation,
        numbers: list[Value],
        year: Value | None,
        stands: Context | None = None,
    ) -> Rates:
        """Check the values of an operation's formulas, and put them in the form that engines use.

        Given `stands`, an invalid number is let pass, as zero, in any stand with nobody to meet it.
        """
        if isinstance(operation, Record):
            return RecordValue(operation, numbers[0])
        if not _are_all_valid(operation, numbers):
            valid = _is_valid(operation, numbers)
            sources = operation.sources if isinstance(operation, Take) else (operation.source,)
            wrong = np.logical_not(valid)
            if stands is not None:
                wrong = wrong & (sum(stands.now[source] for source in sources) > 0)
            if np.any(wrong):
                self._refuse(operation, sources[0], numbers, wrong, year)
            numbers = [np.where(valid, number, 0.0)[()] for number in numbers]
        if isinstance(operation, Fate):
            return _fate_rates(operation, numbers)
        if isinstance(operation, Birth):
            return BirthRate(operation, np.maximum(numbers[0], 0.0))
        split = 1 + len(operation.eligible)
        return TakeRates(operation, numbers[0], numbers[1:split], numbers[split:])

    def take_size(self, take: Take, context: Context) -> Value:
        """Return a take's `rate` alone, for an engine that ranks individuals itself."""
        bare = replace(take, eligible=(), ranks=())
        rates = self.evaluate(bare, context)
        assert isinstance(rates, TakeRates)
        return rates.rate

    def _refuse(
        self,
        operation: Operation,
        source: int,
        numbers: list[Value],
        wrong: Value,
        year: Value | None,
    ) -> NoReturn:
        marks, years, *values = np.broadcast_arrays(wrong, 0 if year is None else year, *numbers)
        first = np.argmax(marks)
        shown = [float(value.flat[first]) for value in values]
        place = f"calendar event '{self.name}', stage {self._scenario.layout.label(source)}"
        if year is not None:
            place += f", year {years.flat[first]:.0f}"
        raise InputError(f"{place}: {_complaint(operation, shown, self._scenario.area)}")


def bind(
    scenario: Scenario, values: Mapping[str, Value] | None = None, *, keep_idle: bool = False
) -> list[BoundEvent]:
    """Return the calendar, ready to run with `values` in place of the parameters of those names.

    Operations that would do nothing are left out, unless `keep_idle`.
    """
    events = progress.steps(scenario.events, "Preparing events")
    return [BoundEvent(event, scenario, values or {}, keep_idle) for event in events]


def is_idle(rates: Rates) -> bool:
    match rates:
        case FateRates():
            return not any(np.any(chance) for chance in rates.exits)
        case TakeRates():
            return not np.any(rates.take.wants_any(rates.rate))
        case BirthRate():
            return not np.any(rates.mean)
    return False


def _are_all_valid(operation: Fate | Birth | Take, numbers: list[Value]) -> bool:
    """Chances are nearly always valid, which their extremes are the quickest way to show."""
    if isinstance(operation, Fate):
        extremes = [(n.min(), n.max()) if isinstance(n, np.ndarray) else (n, n) for n in numbers]
        is_positive = all(low >= -ROUNDING for low, _ in extremes)
        if is_positive and sum(high for _, high in extremes) <= 1 + ROUNDING:
            return True
    valid = _is_valid(operation, numbers)
    return bool(valid.all() if isinstance(valid, np.ndarray) else valid)


def _is_valid(operation: Fate | Birth | Take, numbers: list[Value]) -> Value:
    first, *others = numbers
    if isinstance(operation, Birth):
        return (first >= -ROUNDING) & (first < np.inf)
    if isinstance(operation, Take):
        valid = first >= 0
        for number in others:
            valid = valid & ~np.isnan(number)
        return valid
    valid = sum(others, first) <= 1 + ROUNDING
    for chance in numbers:
        valid = valid & (chance >= -ROUNDING)
    return valid


def _fate_rates(fate: Fate, stated: list[Value]) -> FateRates:
    stay: Value = 0.0
    exits = []
    for outcome, chance in zip(fate.outcomes, stated, strict=True):
        if outcome.reason == "staying":
            stay = chance
        else:
            exits.append(chance)
    rest = np.maximum(1 - sum(stated[1:], stated[0]), 0.0)
    return (
        FateRates(fate, stay, [*exits, rest])
        if fate.rest_die
        else FateRates(fate, stay + rest, exits)
    )


def _complaint(operation: Operation, numbers: list[float], area: float) -> str:
    if any(np.isnan(numbers)):
        return (
            "the rate is not a number. Look for 0/0, the log or root of a negative number, or an"
            " sd too large for a beta draw."
        )
    if isinstance(operation, Birth):
        return f"the mean number of young is {numbers[0]:g}. It must be finite, and zero or more."
    if isinstance(operation, Take):
        return f"the threshold or quota is {numbers[0] / area:g}. It must be zero or more."
    for chance in numbers:
        if not -ROUNDING <= chance <= 1 + ROUNDING:
            return (
                f"the probability is {chance:.6g}, but must lie between 0 and 1. Correct it, or"
                " bound its formula with min() and max()."
            )
    return (
        f"the probabilities add up to {sum(numbers):.6g}, but each individual has one fate, so"
        " they cannot pass 1. Lower them, or move any offspring to a reproduce event."
    )
