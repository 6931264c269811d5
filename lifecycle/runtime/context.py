"""The clock and the ledger of a running stand, or of many running side by side."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError
from lifecycle.formula.expressions import Expression
from lifecycle.formula.ledger import Ledger, variable_of
from lifecycle.formula.values import Counts, Value
from lifecycle.runtime.conditions import Conditions
from lifecycle.scenario import Scenario


class Context:
    """Everything that a rate may read. An engine keeps `now` up to date.

    Args:
        scenario: The scenario being run.
        conditions: The years and drawn parameters. Without them every year is of the first kind
            and every drawn parameter is at its mean.
        values: Parameters to replace, each a number or an array of settings.
    """

    def __init__(
        self,
        scenario: Scenario,
        conditions: Conditions | None = None,
        values: Mapping[str, Value] | None = None,
    ) -> None:
        self.scenario = scenario
        self.conditions = conditions or Conditions()
        self.values = values or {}
        self.year: Value = 0  # an array only in `all_years`
        self.step = 0  # within the year
        self.time: Value = 0.5 / scenario.steps_per_year
        self.kind: Value = 0
        self.uniforms: Mapping[str, Value] = {}
        self.census: Counts = ()
        self.now: Counts = ()
        # Set by an engine that knows each individual, for formulas that add them up.
        self.add_up: Callable[[int, Expression], Value] | None = None
        # Set by the equations, if they carry a trait on a mesh: how each stage is spread over it.
        self.sizes: object = None
        self.ledger = Ledger()
        self._enter(1)
        with np.errstate(all="ignore"):
            for name, opening in scenario.opening_ledger.items():
                self.ledger[name] = opening.bind(self.values).evaluate(self)
        self.year = 0

    @property
    def width(self) -> int:
        """The number of replicates or settings that run side by side."""
        return max([self.conditions.replicates, *map(np.size, self.values.values())])

    def start(self, *, rounded: bool) -> NDArray[np.float64]:
        """Return the starting counts, with a row for each compartment and `width` columns."""
        counts = np.empty((len(self.scenario.initial), self.width))
        with np.errstate(all="ignore"):
            for row, expression in zip(counts, self.scenario.initial, strict=True):
                row[:] = expression.bind(self.values).evaluate(self)
        for compartment, row in enumerate(counts):
            if not (np.isfinite(row) & (row >= 0)).all():
                raise InputError(self._bad_start(compartment, row.min()))
        return self.scenario.rounded(counts) if rounded else counts

    def steps(self, census: Counts) -> Iterator[None]:
        """Begin the next year from `census`, and pause in the middle of each of its steps."""
        self._enter(int(self.year) + 1)
        self.census = census
        self.ledger = Ledger({name: self.ledger[name] for name in self.scenario.opening_ledger})
        per_year = self.scenario.steps_per_year
        for self.step in range(per_year):
            self.time = self.year - 1 + (self.step + 0.5) / per_year
            yield

    def record(self, counts: Counts) -> list[Value]:
        """Return what every reading keeps of a census: the stages, tallies and outcomes."""
        for key in self.scenario.opening_ledger:
            if (name := variable_of(key)) and np.isnan(self.ledger[key]).any():
                raise InputError(
                    f"variables.{name}, year {self.year}: its value is not a number. Look for 0/0,"
                    " or the log or root of a negative number."
                )
        stages = (counts[stage] for stage in range(self.scenario.layout.stage_count))
        return [*stages, *self.tallies(), *self._outcomes_at(counts)]

    @cached_property
    def _outcomes(self) -> dict[str, Expression]:
        return {name: formula.bind(self.values) for name, formula in self.scenario.outcomes.items()}

    def _outcomes_at(self, counts: Counts) -> list[Value]:
        """In an outcome, census() and now() both read the census just taken."""
        if not self._outcomes:
            return []
        self.census = self.now = counts
        with np.errstate(all="ignore"):
            found = {name: formula.evaluate(self) for name, formula in self._outcomes.items()}
        for name, value in found.items():
            if not np.isfinite(value).all():
                raise InputError(
                    f"outcomes.{name}, year {self.year}: its value is not a finite number. Nothing"
                    ' is harvested in year 0, and a stand may die out, so guard a ratio: "a / b if'
                    ' b else 0".'
                )
        return list(found.values())

    def sum_over(self, summands: Mapping[int, Expression]) -> Value:
        if self.add_up is None:  # unless it reads a mesh, a sum is bound to the averages
            raise InputError("a sum over a meshed trait cannot be read here. Use a count.")
        return sum(self.add_up(source, summand) for source, summand in summands.items())

    def tallies(self) -> list[Value]:
        return [self.ledger[tally.name] for tally in self.scenario.tallies]

    def _enter(self, year: int) -> None:
        self.year = year
        kinds, uniforms = self.conditions.kinds, self.conditions.uniforms
        if kinds is not None:
            self.kind = kinds[min(year, len(kinds)) - 1]
        if uniforms:
            self.uniforms = {
                name: draws[min(year, len(draws)) - 1] for name, draws in uniforms.items()
            }

    def _bad_start(self, compartment: int, count: float) -> str:
        own = self.scenario.layout.compartments[compartment]
        if own.role == "vacant":
            return (
                "parameters.x0: the stand starts above its capacity k, where a negative growth rate"
                " would make it grow without limit. Lower x0, or raise k."
            )
        return (
            f"populations.{own.population}.initial: {own.stage} starts at {count:g}."
            " A count must be zero or more."
        )


# Called after each event with its name, the count in each compartment, and the moment.
Watcher: TypeAlias = Callable[[str, Counts, Context], None]


def all_years(
    scenario: Scenario, values: Mapping[str, Value] | None = None, years: range | None = None
) -> Context:
    """Return every step and kind of year at once, for the stand as it starts.

    Evaluating a rate here gives an array indexed by step, kind of year and setting. `years`
    counts from 0, and is the scenario's own by default.
    """
    context = Context(scenario, values=values)
    context.census = context.now = context.start(rounded=False)
    elapsed, per_year = years or range(scenario.years), scenario.steps_per_year
    steps = np.arange(elapsed.start * per_year, elapsed.stop * per_year).reshape(-1, 1, 1)
    context.time = (steps + 0.5) / per_year
    context.year = np.ceil(context.time)
    context.kind = np.arange(max(1, len(scenario.year_kinds))).reshape(1, -1, 1)
    return context
