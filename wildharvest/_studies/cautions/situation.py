"""What the checks are told of an answer."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from aggregate.equations import Equations, equations_of
from aggregate.long_run.sustainability import is_sustained
from aggregate.matrix.low_density import Cycle
from lifecycle.errors import InputError
from lifecycle.scenario import Scenario
from wildharvest._studies.runner import Settings, Simulation


@dataclass(frozen=True)
class Situation:
    """A scenario, and what is made of it.

    Attributes:
        simulation: How its individuals were simulated; None if the equations answered alone.
        settings: A sample of those that a study tried.
        guides_a_harvest: The answer is for choosing a harvest.
        is_advised: The scenario has a setting that the answer may advise.
        gives_lambda: The answer quotes its lambda.
        records_individuals: Their ages and traits are shown to the user.
    """

    scenario: Scenario
    simulation: Simulation | None = None
    settings: Settings | None = None
    seed: int = 0
    guides_a_harvest: bool = False
    is_advised: bool = False
    gives_lambda: bool = False
    records_individuals: bool = False

    @property
    def has_own_code(self) -> bool:
        """Whether a user's classes act, so that the equations cannot say how the stand fares."""
        return self.simulation is not None and self.simulation.has_own_code

    @cached_property
    def equations(self) -> Equations:
        return equations_of(self.scenario)

    @cached_property
    def cycles(self) -> dict[str, Cycle]:
        """The matrices of each population whose formulas make sense while it is rare."""
        found = {}
        for population in self.scenario.stages:
            with suppress(InputError):
                found[population] = self.equations.cycle(population)
        return found

    @cached_property
    def why_not_the_equations(self) -> str:
        """Why they cannot speak for the individuals, or nothing if they can."""
        if self.simulation is None:
            return self.equations.why_not_valid()
        return self.simulation.why_not_the_equations(self.scenario)

    @cached_property
    def unsustained(self) -> list[str]:
        """The populations that an advised setting, kept up, is known not to leave in being."""
        if self.is_advised and not self.why_not_the_equations:
            with suppress(InputError):
                lasts = is_sustained(self.scenario, self.seed)
                return [population for population in lasts if not lasts[population]]
        return []
