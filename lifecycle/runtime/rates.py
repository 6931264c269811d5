"""Work out each operation's numbers at a moment, and refuse any that cannot be.

Both readings get their numbers here, so they cannot disagree about what a formula says.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from lifecycle.errors import InputError, at
from lifecycle.formula.expressions import NOBODY, Constant, Value
from lifecycle.formula.program import Program
from lifecycle.formula.traits import INDIVIDUALS, IndividualValue
from lifecycle.operations import Birth, Event, Fate, Operation, Record, Take
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario

_ROUNDING = 1e-9


class Chances(NamedTuple):
    """A fate's chance of staying untouched, and of each of its exits. They sum to one."""

    stay: Value
    exits: list[Value]


class Quota(NamedTuple):
    """The values of a take's formulas. The lists are by source, or empty."""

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


class BoundEvent:
    """An event whose parameters are written in, and whose unchanging rates are worked out once."""

    def __init__(
        self, event: Event, scenario: Scenario, values: Mapping[str, Value], keep_idle: bool
    ) -> None:
        self.name = event.name
        self.season = event.season
        self._scenario = scenario
        self._rates: list[tuple[Operation, Value]] = []
        self._changing: list[tuple[int, list[int]]] = []
        self._program = Program()
        for unbound in event.operations:
            with at(f"calendar event '{event.name}'"):
                operation = unbound.rewritten(lambda rate: rate.bind(values))
            if INDIVIDUALS in values and any(
                rate.reads(IndividualValue) for rate in operation.expressions
            ):
                self._rates.append((operation, None))
                continue
            if all(isinstance(rate, Constant) for rate in operation.expressions):
                rate = self.evaluate(operation, None)
                if _is_idle(operation, rate) and not keep_idle:
                    continue
                self._rates.append((operation, rate))
                continue
            slots = [self._program.add(rate) for rate in operation.expressions]
            self._changing.append((len(self._rates), slots))
            self._rates.append((operation, None))
        with at(f"calendar event '{event.name}'"):
            records = [record.rewritten(lambda rate: rate.bind(values)) for record in event.records]
        self._records = [record for record in records if not record.rate.reads(IndividualValue)]

    @property
    def is_fixed(self) -> bool:
        """Whether its rates are the same in every stand and year, and it writes nothing down."""
        return not (self._changing or self._records)

    @property
    def operations(self) -> list[Operation]:
        return [operation for operation, _ in self._rates]

    def rates(self, context: Context) -> list[tuple[Operation, Value]]:
        """Return each operation with its numbers, all read from the stand as it is now.

        A fate has `Chances`, a birth its mean, a take its `Quota`, a record its value.
        Numbers that differ among individuals are None, and left for `evaluate`.
        """
        if not self._changing:
            return self._rates
        rates = list(self._rates)
        with np.errstate(all="ignore"):
            values = self._program.run(context)
            for index, slots in self._changing:
                operation = rates[index][0]
                if isinstance(operation, Fate | Birth) and context.now[operation.source] is NOBODY:
                    continue
                rates[index] = (
                    operation,
                    self._settle(operation, [values[s] for s in slots], context),
                )
        return rates

    def remember(self, context: Context) -> None:
        """Write the event's records, once it has happened but before `context.now` moves on."""
        for record in self._records:
            with np.errstate(all="ignore"):
                value = context.ledger[record.name] = record.rate.evaluate(context)
            if isinstance(record.name, str) and not np.isfinite(value).all():
                raise InputError(
                    f"calendar event '{self.name}', year {context.year}: the amount is not a finite"
                    " number. Look for a division by zero, or the log or root of a negative number."
                )

    def evaluate(self, operation: Operation, context: Context | None) -> Value:
        """Return one operation's numbers. Those that never change need no moment."""
        numbers = [rate.evaluate(context) for rate in operation.expressions]  # type: ignore[arg-type]
        return self._settle(operation, numbers, context)

    def _settle(self, operation: Operation, numbers: list[Value], context: Context | None) -> Value:
        match operation:
            case Fate():
                return self._chances(operation, numbers, context)
            case Birth():
                if (
                    isinstance(mean := numbers[0], np.ndarray)
                    and 0 <= mean.min() <= mean.max() < np.inf
                ):
                    return mean
                valid = (numbers[0] >= -_ROUNDING) & (numbers[0] < np.inf)
                return np.maximum(self._checked(operation, numbers, valid, context)[0], 0.0)
            case Take():
                valid = numbers[0] >= 0
                for number in numbers[1:]:
                    valid = valid & ~np.isnan(number)
                rate, *rest = self._checked(operation, numbers, valid, context)
                split = len(operation.eligible)
                return Quota(rate, rest[:split], rest[split:])
            case Record():
                return numbers[0]

    def _chances(self, fate: Fate, stated: list[Value], context: Context | None) -> Chances:
        total = sum(stated[1:], stated[0])
        valid = total <= 1 + _ROUNDING
        for chance in stated:
            valid = valid & (chance >= -_ROUNDING)
        stay, exits = 0.0, []
        if (checked := self._checked(fate, stated, valid, context)) is not stated:
            stated, total = checked, sum(checked)
        for outcome, chance in zip(fate.outcomes, stated, strict=True):
            if outcome == (fate.source, None):
                stay = chance
            else:
                exits.append(chance)
        rest = np.maximum(1 - total, 0.0)
        return Chances(stay, [*exits, rest]) if fate.rest_die else Chances(stay + rest, exits)

    def _checked(
        self,
        operation: Fate | Birth | Take,
        numbers: list[Value],
        valid: Value,
        context: Context | None,
    ) -> list[Value]:
        """Refuse invalid numbers, unless they depend on a stand with nobody for them to act on."""
        if valid.all() if isinstance(valid, np.ndarray) else valid:
            return numbers
        sources = operation.sources if isinstance(operation, Take) else (operation.source,)
        wrong = np.logical_not(valid)
        if context is not None:
            wrong = wrong & (sum(context.now[source] for source in sources) > 0)
        if np.any(wrong):
            self._refuse(operation, sources[0], numbers, wrong, context)
        return [np.where(valid, number, 0.0)[()] for number in numbers]

    def _refuse(
        self,
        operation: Fate | Birth | Take,
        source: int,
        numbers: list[Value],
        wrong: Value,
        context: Context | None,
    ) -> NoReturn:
        wrong, year, *numbers = np.broadcast_arrays(wrong, context.year if context else 0, *numbers)
        first = np.argmax(wrong)
        shown = [float(number.flat[first]) for number in numbers]
        place = f"calendar event '{self.name}', stage {self._scenario.layout.label(source)}"
        place += f", year {year.flat[first]:.0f}" if context else ""
        raise InputError(f"{place}: {_complaint(operation, shown, self._scenario.area)}")


def bind(
    scenario: Scenario, values: Mapping[str, Value] | None = None, *, keep_idle: bool = False
) -> list[BoundEvent]:
    """Return the calendar, ready to run with `values` in place of the parameters of those names.

    Operations that would do nothing are left out, unless `keep_idle`.
    """
    return [BoundEvent(event, scenario, values or {}, keep_idle) for event in scenario.events]


def _is_idle(operation: Operation, rate: Value) -> bool:
    match operation:
        case Fate():
            return not any(np.any(chance) for chance in rate.exits)
        case Take(leaves=True):
            return bool(np.all(rate.rate == np.inf))
        case Take():
            return not np.any(rate.rate)
        case Birth():
            return not np.any(rate)
    return False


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
        if not -_ROUNDING <= chance <= 1 + _ROUNDING:
            return (
                f"the probability is {chance:.6g}, but must lie between 0 and 1. Correct it, or"
                " bound its formula with min() and max()."
            )
    return (
        f"the probabilities add up to {sum(numbers):.6g}, but each individual has one fate, so"
        " they cannot pass 1. Lower them, or move any offspring to a reproduce event."
    )
