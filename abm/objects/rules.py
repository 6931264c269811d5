"""What an agent is handed in an event: its stage's rates, and ways to say what it has decided."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.objects.formulas import Reader
from abm.plan import PlannedEvent
from lifecycle.errors import InputError
from lifecycle.formula.values import Value
from lifecycle.operations import Birth, Change, Exit, Fate
from lifecycle.runtime.rates import ROUNDING, BirthRate, FateRates, Rates

if TYPE_CHECKING:
    from abm.agents import Organism

_LARGEST_MEAN = 1e15


class Rule:
    """One event, as it concerns one stage."""

    def __init__(self, event: PlannedEvent, reader: Reader) -> None:
        self._event, self._reader = event, reader
        self._is_due = reader.function(event.due) if event.due.is_individual else None
        self._steps = reader.context.scenario.steps_per_year

    def ask(self, hook: Callable[[float, str], float], usual: float) -> float:
        """Return an individual's own rate, by one of the methods that a subclass may override."""
        if self._is_due is not None:
            one = hook.__self__  # type: ignore[attr-defined]
            if not self._is_due(one, one._key):
                return usual
        given = usual if self._steps == 1 else self._converted(usual, self._steps)
        own = hook(given, self._event.bound.name)
        if own is given or own == given:
            return usual
        self._require_valid(hook, own)
        return float(own) if self._steps == 1 else self._converted(own, 1 / self._steps)

    def _converted(self, rate: float, steps: float) -> float:
        """Restate a rate for so many steps. In the logistic model a hook deals in whole years."""
        return rate * steps

    def _require_valid(self, hook: Any, own: float) -> None:
        if not 0 <= own <= (1 if isinstance(self, FateRule) else _LARGEST_MEAN):
            one = hook.__self__
            raise InputError(
                f"{type(one).__name__}.{hook.__name__} returned {own:g} for stage {one.stage} in"
                f" event '{self._event.name}', year {one.model.year}. A chance lies from 0 to 1,"
                " and a mean is zero or more."
            )


class FateRule(Rule):
    def __init__(
        self, event: PlannedEvent, reader: Reader, fate: Fate, rates: Rates | None, *, is_read: bool
    ) -> None:
        """`rates` is None if they differ among individuals. `is_read`: taken() will ask of it."""
        super().__init__(event, reader)
        self._fate, self._is_read = fate, is_read
        self.exits, self.salt = fate.exits, reader.occasion.salt("fate")
        self._shared = _floats(rates.exits) if isinstance(rates, FateRates) else None
        self._formulas = [] if rates else [reader.function(chance) for chance in fate.chances]
        self.leaving: list[tuple[Organism, Exit]] = []

    def chances(self, one: Any) -> list[float]:
        """Return an individual's chance of each exit."""
        if self._shared is not None:
            return self._shared
        stated = [float(formula(one, one._key)) for formula in self._formulas]
        total, exits, is_valid = 0.0, [], True
        for outcome, chance in zip(self._fate.outcomes, stated, strict=True):
            total += chance
            is_valid = is_valid and chance >= -ROUNDING
            if outcome.reason != "staying":
                exits.append(chance)
        if not (is_valid and total <= 1 + ROUNDING):
            self._event.bound.settle(
                self._fate, [*stated], self._reader.occasion.year
            )  # it refuses
        return [*exits, max(1 - total, 0.0)] if self._fate.rest_die else exits

    def send(self, one: "Organism", way_out: Exit) -> None:
        self.leaving.append((one, way_out))

    def note_chance(self, one: Any, chance: float, count: int = 1) -> None:
        """Remember with what chance a harvest took an individual, or `count` of a pool."""
        harvest, reader = self.exits[0].harvest, self._reader
        if self._is_read and harvest:
            reader.chances[harvest, one] = chance
            reader.faced[harvest, self._fate.source, one.patch] += count
            reader.expected[harvest, self._fate.source, one.patch] += count * chance

    def require_room(self, one: "Organism", moving: float, alive: float) -> None:
        if moving > alive + 2 * ROUNDING:
            raise InputError(
                f"{type(one).__name__}.growth passes survival in event '{self._event.name}'. Lower"
                " it."
            )

    def _converted(self, rate: float, steps: float) -> float:
        if self.exits[0].harvest is None:
            return rate**steps
        halves = 2.0 if steps > 1 else 0.5  # each step fells twice
        return 1 - (1 - rate) ** (steps * halves)


class BirthRule(Rule):
    def __init__(
        self,
        event: PlannedEvent,
        reader: Reader,
        birth: Birth,
        rates: Rates | None,
        *,
        counted: bool,
    ) -> None:
        """`counted` says that the young join a stage held as counts."""
        super().__init__(event, reader)
        scenario = reader.context.scenario
        self._birth, self.young_are_counted = birth, counted
        self.salt = reader.occasion.salt(f"number of {scenario.layout.label(birth.to)}")
        self._shared = _floats([rates.mean])[0] if isinstance(rates, BirthRate) else None
        self._formula = reader.function(birth.rate) if rates is None else None
        self.expected = [0.0] * scenario.patches
        self.broods: list[tuple[Organism, int]] = []

    def mean(self, one: Any) -> float:
        if self._formula is None:
            return self._shared or 0.0
        mean = float(self._formula(one, one._key))
        if not -ROUNDING <= mean < math.inf:
            self._event.bound.settle(self._birth, [mean], self._reader.occasion.year)  # it refuses
        return max(mean, 0.0)

    def expect(self, parent: "Organism", mean: float) -> None:
        """A sum of Poisson numbers is Poisson, so one draw will serve for all of a patch."""
        self.expected[parent.patch - 1] += mean

    def bear(self, parent: "Organism", young: int) -> None:
        if young:
            self.broods.append((parent, young))


class ChangeRule:
    def __init__(self, reader: Reader, change: Change) -> None:
        self.trait, self._formula = change.trait, reader.number(change.value)
        self.decided: list[tuple[Organism, float]] = []

    def value(self, one: "Organism") -> float:
        return self._formula(one, one._key)

    def set(self, one: "Organism", value: float) -> None:
        self.decided.append((one, int(value) if self.trait == "patch" else value))


def _floats(values: list[Value]) -> list[float]:
    return [float(np.asarray(value).item()) for value in values]
