"""The result of `limit`."""

from typing import Literal

import pandas as pd

from abm.ensemble import Engine
from lifecycle.scenario import Scenario
from wildharvest._result import Result


class LimitResult(Result):
    """The largest harvest that keeps risk within a bound.

    Attributes:
        status: "found", "none is safe" or "cannot tell".
        parameter: The parameter that was varied.
        limit: Its heaviest value whose true risk is within the bound, with 95% confidence.
        interval: A 95% interval for the true limit.
        limit_at_estimates: The limit if the estimates were exact; None if nothing were safe then.
        sureness: The share of the parameters' draws under which the risk at the limit is within
            the bound; None if the scenario states no uncertainty.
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
        estimation: For rates from data, the limit under each of 20 draws of their posterior, or
            had the data been a little different.
        doubts: The share of the doubt that comes from each parameter, largest first.
    """

    scenario: Scenario
    status: Literal["found", "none is safe", "cannot tell"]
    parameter: str
    limit: float | None
    interval: list[float] | None
    limit_at_estimates: float | None = None
    sureness: float | None = None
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
    doubts: pd.DataFrame | None = None

    _tables_in_json = ("estimation", "doubts")

    def _kept_as_null(self) -> list[str]:
        return ["limit_at_estimates", "sureness"]
