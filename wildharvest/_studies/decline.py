"""What counts as falling too low: whose number, below what, and at which moment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lifecycle import stage_words
from lifecycle.formula.values import Array
from lifecycle.numbers import counted, number, percent
from lifecycle.roles import stocks
from lifecycle.runtime.trajectories import (
    Trajectories,
)
from lifecycle.scenario import Scenario
from lifecycle.variants.editing import with_outcomes

When: TypeAlias = Literal["ever", "end", "harvest"]

HALF = 0.5
_ROUNDING = 1e-12


@dataclass(frozen=True)
class DeclineRule:
    """One number that must not fall too low.

    Attributes:
        stages: Those counted together, unless there is an `outcome` to protect.
        floor: The share of its start, unless there is a `minimum`.
        minimum: A level that holds from year 1, whatever the start.
    """

    stages: list[int]
    floor: float
    when: When
    outcome: str | None = None
    minimum: float | None = None

    def __call__(self, run: Trajectories) -> Array:
        """Return 1 for each replicate that falls too low, and 0 for the others."""
        return (self.shortfall(run) > 0).astype(float)

    def series(self, run: Trajectories) -> Array:
        return run.count(self.stages) if self.outcome is None else run.outcome(self.outcome)

    def shortfall(self, run: Trajectories) -> Array:
        """Return how far each replicate's lowest is under the floor, as a share of the floor."""
        series = self.series(run)
        level = self.floor * series[0] if self.minimum is None else self.minimum
        if self.when == "harvest":
            judged = self._before_the_cuts(run, series)
        else:
            judged = series[1:] if self.when == "ever" else series[-1:]
        size = np.where(level == 0, 1.0, np.abs(level))
        return np.maximum((level - judged.min(axis=0)) / size - _ROUNDING, -1.0)

    def cuts(self, scenario: Scenario) -> list[str]:
        """Return the harvests that kill those counted; failing that, any that kill; or else all."""
        harvests = [tally for tally in scenario.tallies if tally.is_harvest]
        lethal = [tally.name for tally in harvests if tally.lethal]
        own = [stock for stock in stocks(scenario) if {*stock.stages} & {*self.stages}]
        felling = [name for name in lethal if any(name in stock.by_event for stock in own)]
        return felling or lethal or [tally.name for tally in harvests]

    def watching(self, scenario: Scenario) -> Scenario:
        """Return the scenario with whatever further outcomes this rule reads."""
        if self.when != "harvest":
            return scenario
        who = ", ".join(map(repr, _fewest_names(scenario, self.stages)))
        formulas = {}
        for cut in (tally.name for tally in scenario.tallies if tally.is_harvest):
            formulas[_due(cut)] = f"due({cut!r})"
            formulas[self._before(cut)] = f"due({cut!r}) * before({cut!r}, {who})"
        return with_outcomes(scenario, formulas)

    def years_with_a_cut(self, run: Trajectories) -> Array:
        """Count them in each replicate of a scenario that is `watching`."""
        due = sum(run.outcome(_due(cut))[1:] for cut in self.cuts(run.scenario))
        return np.count_nonzero(due, axis=0).astype(float)

    def _before_the_cuts(self, run: Trajectories, series: Array) -> Array:
        """Return what stood as each year's first cut began; infinity in years without one."""
        judged = np.full_like(series[1:], np.inf)
        for cut in reversed(self.cuts(run.scenario)):
            due = run.outcome(_due(cut))[1:]  # a share, on a path that is the mean of many
            if self.outcome is None:
                stood = run.outcome(self._before(cut))[1:] / np.where(due > 0, due, 1)
            else:
                stood = series[:-1]
            judged = np.where(due > 0, stood, judged)
        return judged

    def _before(self, cut: str) -> str:
        return f"stages {' '.join(map(str, self.stages))} as {cut} begins"

    def words(self, scenario: Scenario, who: str = "") -> str:
        """Say what it is that may happen, by default to those counted."""
        who = who or stage_words.who(scenario, self.stages)
        subject = f"the number of {who}" if self.outcome is None else self.outcome
        level = f"{percent(self.floor)} of the start"
        if self.minimum is not None:
            level = number(self.minimum)
        moment = "just before a cut" if self.outcome is None else "at the census before a cut"
        event = {
            "ever": f"ever falls below {level}",
            "end": f"ends below {level}",
            "harvest": f"is below {level} {moment}",
        }[self.when]
        return f"{subject} {event} in {counted(scenario.years, scenario.step)}"


@dataclass(frozen=True)
class RiskTerms:
    """A rule for each population of any scenario that has these stages, groups or populations."""

    stages: tuple[str, ...] = ()
    floor: float = HALF
    when: When = "ever"
    outcome: str | None = None  # protected in place of any population

    def rules(self, scenario: Scenario) -> dict[str, DeclineRule]:
        """A population of which no stage is named is counted whole."""
        named, rules = self._named(scenario), {}
        for population in scenario.stages:
            own = scenario.layout.stages_of(population)
            counted = [stage for stage in own if stage in named] or own
            rules[population] = DeclineRule(counted, self.floor, self.when)
        return rules

    def protected(self, scenario: Scenario) -> dict[str, DeclineRule]:
        """Return the rules of the populations that are named or, if none is, of all."""
        if self.outcome is not None:
            everyone = list(range(scenario.layout.stage_count))
            first = next(iter(scenario.stages))
            return {first: DeclineRule(everyone, self.floor, self.when, self.outcome)}
        named, rules = self._named(scenario), self.rules(scenario)
        return {p: rule for p, rule in rules.items() if not named or rule.stages[0] in named}

    def any_falls(self, run: Trajectories) -> Array:
        """Return 1 for each replicate in which a protected population falls too low."""
        return np.max([rule(run) for rule in self.protected(run.scenario).values()], axis=0)

    def watching(self, scenario: Scenario) -> Scenario:
        for rule in self.rules(scenario).values():
            scenario = rule.watching(scenario)
        return scenario

    def who(self, scenario: Scenario, population: str) -> str:
        """Name those counted in one population."""
        return stage_words.who(scenario, self.rules(scenario)[population].stages)

    def counts_all(self, scenario: Scenario, population: str) -> bool:
        return len(self.rules(scenario)[population].stages) == len(scenario.stages[population])

    def words(self, scenario: Scenario) -> str:
        """Say what `any_falls` looks for."""
        rules = self.protected(scenario)
        who = " or of ".join(self.who(scenario, population) for population in rules)
        return next(iter(rules.values())).words(scenario, who)

    @property
    def level(self) -> str:
        return "half" if self.floor == HALF else f"{percent(self.floor)} of"

    def phrase(self, scenario: Scenario) -> str:
        """Say what each population's own risk is of, where it is judged at every census."""
        named = self._named(scenario)
        counting = f", counting the {stage_words.who(scenario, named)}" if named else ""
        return f"ever falling below {self.level} the start{counting}"

    def _named(self, scenario: Scenario) -> set[int]:
        return {stage for name in self.stages for stage in scenario.layout.find(name)}


def _due(cut: str) -> str:
    return f"whether {cut} is due"


def _fewest_names(scenario: Scenario, stages: Sequence[int]) -> list[str]:
    """Name these stages, by whole populations and groups where that can be done."""
    layout, left, names = scenario.layout, set(stages), []
    for population, table in layout.populations.items():
        for member in (population, *table.groups, *table.stages):
            name = f"{population}.{member}"
            if (own := set(layout.find(name))) <= left:
                names.append(name)
                left -= own
    return names


def ever_below(counts: NDArray[np.float64], floor: float) -> NDArray[np.bool_]:
    """Mark, by year and replicate, whether a count has yet been under that share of its start."""
    return np.logical_or.accumulate(counts < floor * counts[0] * (1 - 1e-12), axis=0)
