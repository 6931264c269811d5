"""The result of `analyze`."""

from typing import Any

import pandas as pd

from lifecycle.formula.values import Array
from wildharvest._result import Result


class AnalyzeResult(Result):
    """What the equations say. An attribute that does not apply to the subject is None.

    Attributes:
        lambda_: The long-run growth in a step; with density dependence, at low density.
        lambda_interval: Its 95% interval, from any uncertainty that the scenario states.
        stochastic_lambda: The growth through random years.
        stochastic_lambda_interval: The 95% interval of the simulation that found it.
        population: The population analysed.
        stages: Its stages.
        unit: The time that a step spans.
        matrix: The mean matrix. Columns are the stage left.
        damping_ratio: Lambda over the next largest eigenvalue.
        stable_stage: Each stage's share in the long run.
        reproductive_value: Each stage's worth, relative to the first.
        sensitivity: The change in lambda for a unit of change in each entry.
        elasticity: The same in proportions. For the logistic model, those of the threshold and of
            the equilibrium to each harvest.
        parameter_elasticity: The percentage by which lambda changes as each parameter rises by 1%.
        net_reproductive_rate: R0, the growth from one generation to the next.
        generation_time: In steps.
        generation_time_definition: How that is defined.
        age_at_maturity: The mean age on first reaching a stage that breeds.
        life_expectancy: The steps left to one in each stage.
        first_step_growth: The growth in the first step from the actual start.
        amplification: The largest size from that start, relative to a stable one.
        attenuation: The smallest.
        inertia: The same in the long run.
        long_run: With density dependence, what the stand does in the end.
        equilibrium: The count of each stage there; for the logistic model, the density.
        stable: Whether the equilibrium is stable.
        modulus: The yearly growth of a small disturbance of it.
        period: The years that a swing takes.
        merged: For each method of merging stages, the matrix and its errors.
        contributions: Each entry's part in the difference in lambda from `against`.
        sustainable: For the logistic model, whether the harvest is sustainable.
        threshold: R, which is above 1 if it is.
        settled_rate: The growth rate once the lag has passed.
        limits: The greatest h_n and h_l that are sustainable, each alone.
        regime: Which harvest matters more.
        mesh: For a trait with a mesh, its name, the mesh's low and high ends, and its points.
        by_size: For each stage and cell of the mesh: the stable share, the reproductive value, and
            the elasticities to survival (with growth) and to fecundity.
        time_to_size: A recruit's chance of reaching each size, and the years that it takes.
        by_matrix: The lambda of each of several matrices.
        by_stage: Stable stages, reproductive values and life expectancies.
        by_entry: Each entry's rate, sensitivity and elasticity.
        equilibrium_counts: The equilibrium, by stage.
        exact: For a linear scenario, the total's exact mean, sd and extinction, by year.
        by_parameter: `parameter_elasticity`, as a table. For one on or near a kink, the columns
            if_raised and if_lowered have the percentage change in lambda for a step of 1%.
        by_season: Each season's elasticities.
        merged_entries: The merged matrices.
        response: `contributions`, as a table.
        by_harvest: The logistic model's elasticities.
        density: Its path, with and without the lag.
    """

    lambda_: float | None = None
    lambda_interval: list[float] | None = None
    stochastic_lambda: float | None = None
    stochastic_lambda_interval: list[float] | None = None
    population: str | None = None
    stages: list[str] | None = None
    unit: str | None = None
    matrix: Array | None = None
    damping_ratio: float | None = None
    stable_stage: Array | None = None
    reproductive_value: Array | None = None
    sensitivity: Array | None = None
    elasticity: Array | dict[str, dict[str, float]] | None = None
    parameter_elasticity: dict[str, float] | None = None
    net_reproductive_rate: float | None = None
    generation_time: float | None = None
    generation_time_definition: str | None = None
    age_at_maturity: float | None = None
    life_expectancy: Array | None = None
    first_step_growth: float | None = None
    amplification: float | None = None
    attenuation: float | None = None
    inertia: float | None = None
    long_run: str | None = None
    equilibrium: Array | float | None = None
    stable: bool | None = None
    modulus: float | None = None
    period: float | None = None
    merged: dict[str, dict[str, Any]] | None = None
    contributions: Array | None = None
    sustainable: bool | None = None
    threshold: float | None = None
    settled_rate: float | None = None
    limits: dict[str, float] | None = None
    regime: str | None = None
    mesh: dict[str, Any] | None = None
    by_size: pd.DataFrame | None = None
    time_to_size: pd.DataFrame | None = None
    by_matrix: pd.DataFrame | None = None
    by_stage: pd.DataFrame | None = None
    by_entry: pd.DataFrame | None = None
    equilibrium_counts: pd.DataFrame | None = None
    exact: pd.DataFrame | None = None
    by_parameter: pd.DataFrame | None = None
    by_season: pd.DataFrame | None = None
    merged_entries: pd.DataFrame | None = None
    response: pd.DataFrame | None = None
    by_harvest: pd.DataFrame | None = None
    density: pd.DataFrame | None = None

    @property
    def matrices(self) -> pd.DataFrame | None:
        """The table `by_matrix`, under its name in the JSON."""
        return self.by_matrix

    def _keys(self) -> dict[str, Any]:
        return super()._keys() | ({} if self.matrices is None else {"matrices": self.matrices})

    def _kept_as_null(self) -> list[str]:
        if self.threshold is not None:
            return ["regime"]
        names = ["lambda_", "stochastic_lambda", "damping_ratio", "stable_stage", "elasticity"]
        names += ["reproductive_value", "net_reproductive_rate", "generation_time"]
        if self.long_run is not None:
            names += ["equilibrium", "stable", "modulus", "period"]
        return names
