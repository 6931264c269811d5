"""Reduce an ensemble to tidy tables."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.runtime.trajectories import Trajectories, columns, summary_columns
from validation.verdict import Verdict

HALF = 0.5


def summarise(
    individuals: Trajectories, equations: Trajectories
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the summary of stages, totals and offtake, and that of each harvest's own take."""
    scenario = individuals.scenario
    blocks = []
    for column, values, expected in zip(
        columns(scenario), individuals.values, equations.values, strict=True
    ):
        q05, q50, q95 = _quantiles(values, [0.05, 0.5, 0.95])
        statistics = {
            "aggregate": expected.mean(axis=1),
            "mean": values.mean(axis=1),
            "sd": values.std(axis=1, ddof=1) if individuals.replicates > 1 else np.nan,
        }
        labels = {"year": np.arange(len(values)), **column._asdict()}
        blocks.append(pd.DataFrame(labels | statistics | {"q05": q05, "q50": q50, "q95": q95}))
    table = pd.concat(blocks, ignore_index=True)
    split = len(summary_columns(scenario)) * (scenario.years + 1)
    return _by_year(table[:split]), _by_year(table[split:])


def gaps(verdict: Verdict) -> pd.DataFrame:
    """Return each gap with its 90% interval and its tolerance."""
    blocks = [
        pd.DataFrame(
            {"year": np.arange(len(gap)), **column._asdict(), "gap": gap}
            | {"low": low, "high": high, "tolerance": allowed}
        )
        for column, gap, low, high, allowed in zip(
            verdict.columns, verdict.gap, verdict.low, verdict.high, verdict.allowed, strict=True
        )
    ]
    return _by_year(pd.concat(blocks))


def risks(individuals: Trajectories) -> pd.DataFrame:
    """Return each population's chance of having fallen below half its start, and of being gone."""
    blocks = []
    for population in individuals.scenario.stages:
        total = individuals.series(population, "total")
        chances = {
            "below_half": ever_below(total, HALF).mean(axis=1),
            "extinct": (total == 0).mean(axis=1),
        }
        blocks.append(pd.DataFrame({"year": range(len(total)), "population": population} | chances))
    return _by_year(pd.concat(blocks))


def ever_below(counts: NDArray[np.float64], floor: float) -> NDArray[np.bool_]:
    """Mark, by year and replicate, whether a count has yet been under that share of its start."""
    return np.logical_or.accumulate(counts < floor * counts[0] * (1 - 1e-12), axis=0)


def _quantiles(values: NDArray[np.float64], levels: list[float]) -> NDArray[np.float64]:
    """Return R's default quantiles of each row. numpy sorts faster than it selects several."""
    return np.quantile(np.sort(values, axis=1), levels, axis=1, overwrite_input=True)


def _by_year(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("year", kind="stable", ignore_index=True)
