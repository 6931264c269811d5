"""The result of `optimize`."""

from typing import Literal

import pandas as pd

from lifecycle.scenario import Scenario
from wildharvest._result import Result


class OptimizeResult(Result):
    """The best setting, or the best schedule. `scenario` plays it, and can be given to `run`.

    A search of parameters gives the attributes up to `doubts`. The logistic control problem gives
    `objective`, and those from `profit` on.

    Attributes:
        status: "found", "none is safe" or "cannot tell".
        maximized: The outcome.
        best: The value of each parameter; None if no setting was shown to be safe.
        best_at_estimates: The same if the estimates were exact.
        sureness: The share of the parameters' draws under which the risk at `best` is within the
            bound; None without a bound, or if the scenario states no uncertainty.
        objective: The outcome's yearly mean or discounted sum there, on fresh draws. For the
            control problem, the discounted profit with the stand's own value.
        objective_interval: Its 95% interval.
        risk: The risk there, on fresh draws; without a winner, the least that was found.
        risk_interval: Its 95% interval.
        risk_bound: The bound that was used, if any.
        equations_best: What the equations alone would choose; None if they allow nothing.
        equations_objective: What that choice gives the individuals.
        equations_risk: What it risks.
        equations_risk_interval: The 95% interval of that.
        replicates: The stands at each finalist.
        seed: The seed, whether given or drawn.
        engine: How the individuals were simulated.
        frontier: Settings that no other beats on both objective and risk, on fresh draws.
        tried: Every setting of the search, as it seemed then. The best of these are flattered.
        doubts: The share of the doubt that comes from each parameter, largest first.
        profit: The discounted profit.
        profit_l: Its part from lethal harvest.
        profit_n: Its part from non-lethal harvest.
        converged: Whether the search settled.
        final_density: The density at the end.
        final_rate: The growth rate at the end.
        schedule: The harvests, the density and the growth rate through time.
    """

    scenario: Scenario
    status: Literal["found", "none is safe", "cannot tell"] | None = None
    maximized: str | None = None
    best: dict[str, float] | None = None
    best_at_estimates: dict[str, float] | None = None
    sureness: float | None = None
    objective: float | None
    objective_interval: tuple[float, float] | None = None
    risk: float | None = None
    risk_interval: tuple[float, float] | None = None
    risk_bound: float | None = None
    equations_best: dict[str, float] | None = None
    equations_objective: float | None = None
    equations_risk: float | None = None
    equations_risk_interval: tuple[float, float] | None = None
    replicates: int | None = None
    seed: int | None = None
    engine: str | None = None
    frontier: pd.DataFrame | None = None
    tried: pd.DataFrame | None = None
    doubts: pd.DataFrame | None = None
    profit: float | None = None
    profit_l: float | None = None
    profit_n: float | None = None
    converged: bool | None = None
    final_density: float | None = None
    final_rate: float | None = None
    schedule: pd.DataFrame | None = None

    def _kept_as_null(self) -> list[str]:
        return (
            ["best", "best_at_estimates", "sureness", "risk_bound", "equations_best"]
            if self.status
            else []
        )
