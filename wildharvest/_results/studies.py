"""The results of the commands that vary a scenario."""

from typing import Any, Literal, TypeAlias

import pandas as pd

from abm.ensemble import Engine
from lifecycle.scenario import Scenario
from wildharvest._results.base import Result

SensitivityMethod: TypeAlias = Literal["sobol", "fast", "prcc"]


class TimingResult(Result):
    """How far the answer rests on the order of events.

    Attributes:
        orderings: For each ordering, its events and its outcomes for the harvested population.
        seed: The seed, whether given or drawn.
        engine: How the individuals were simulated.
        timing: A row for each ordering and population.
        means: The individuals' means in each ordering, with 95% intervals.
        differences: Each ordering minus the first, replicate by replicate, with 95% intervals.
        key_stages: The fate of the breeding and harvested stages in each ordering.
    """

    scenario: Scenario
    orderings: list[dict[str, Any]]
    seed: int
    engine: Engine
    timing: pd.DataFrame
    means: pd.DataFrame
    differences: pd.DataFrame
    key_stages: pd.DataFrame


class CompareResult(Result):
    """Scenarios side by side.

    Attributes:
        seed: The seed, whether given or drawn.
        engine: How the individuals were simulated.
        compare: A row for each scenario and population.
        means: The individuals' means in each scenario, with 95% intervals.
        differences: Each scenario minus the first, replicate by replicate, with 95% intervals.
        key_stages: The fate of the breeding and harvested stages in each scenario.
    """

    scenario: Scenario
    seed: int
    engine: Engine
    compare: pd.DataFrame
    means: pd.DataFrame
    differences: pd.DataFrame
    key_stages: pd.DataFrame

    _tables_in_json = ("differences",)

    @property
    def scenarios(self) -> pd.DataFrame:
        """The table `compare`, under its name in the JSON."""
        return self.compare

    def _keys(self) -> dict[str, Any]:
        return {"scenarios": self.scenarios} | super()._keys()


class ExperimentResult(Result):
    """Every combination of some factors' levels.

    Attributes:
        factors: The levels of each factor.
        failed: The number of cells that failed.
        replicates: The stands in each cell.
        seed: The seed, whether given or drawn.
        engine: How the individuals were simulated.
        cells: A row for each combination: its verdict, the individuals' means, the equations'
            and, if it failed, the reason.
        runs: A row for each combination, replicate and population: the final number, each
            outcome's yearly mean, and whether it fell too low.
        effects: Main effects and two-way interactions, paired by replicate, with 95% intervals.
    """

    scenario: Scenario
    factors: dict[str, list[float | str]]
    failed: int
    replicates: int
    seed: int
    engine: Engine
    cells: pd.DataFrame
    runs: pd.DataFrame
    effects: pd.DataFrame

    _tables_in_json = ("cells", "effects")


class SweepResult(Result):
    """Outcomes over a grid.

    Attributes:
        best: For each population, the row with most yield among the settings that sustain every
            population; None if there is none.
        seed: The seed, whether given or drawn.
        sweep: A row for each setting and population.
    """

    scenario: Scenario
    best: dict[str, dict[str, Any] | None]
    seed: int
    sweep: pd.DataFrame


class LimitResult(Result):
    """The largest harvest that keeps risk within a bound.

    Attributes:
        status: "found", "none is safe" or "cannot tell".
        parameter: The parameter that was varied.
        limit: Its heaviest value whose true risk is within the bound, with 95% confidence.
        interval: A 95% interval for the true limit.
        risk: The risk at the limit, on fresh draws; without a limit, the least that was found.
        risk_interval: Its 95% interval.
        risk_bound: The bound that was used.
        equations_limit: What the equations alone would allow.
        yield_: What the harvest takes in a year at the limit, on average.
        poor_year: The chance that a harvest falls short of half the usual one.
        outcomes: The yearly mean of each of the scenario's own outcomes, at the limit.
        replicates: The stands at each refined setting.
        seed: The seed, whether given or drawn.
        engine: How the individuals were simulated.
        scan: The risk at every setting that was tried.
        key_stages: The fate of the breeding and harvested stages, at the limit.
        by_stage: The start and the end of every stage, at the limit.
        estimation: For rates from data, the limit had the data been a little different.
    """

    scenario: Scenario
    status: Literal["found", "none is safe", "cannot tell"]
    parameter: str
    limit: float | None
    interval: list[float] | None
    risk: float
    risk_interval: tuple[float, float] | None = None
    risk_bound: float
    equations_limit: float | None
    yield_: float | None = None
    poor_year: float | None = None
    outcomes: dict[str, float] | None = None
    replicates: int
    seed: int
    engine: Engine
    scan: pd.DataFrame
    key_stages: pd.DataFrame | None = None
    by_stage: pd.DataFrame | None = None
    estimation: pd.DataFrame | None = None

    _tables_in_json = ("estimation",)


class SensitivityResult(Result):
    """Which parameters matter.

    Attributes:
        indices: A row for each population, output and parameter, the most important first.
        method: The method used.
        samples: The base sample.
        seed: The seed, whether given or drawn.
    """

    scenario: Scenario
    indices: pd.DataFrame
    method: str
    samples: int
    seed: int

    _tables_in_json = ("indices",)
