"""Reduce an ensemble to tidy tables."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.runtime.trajectories import (
    Trajectories,
    reported_outcomes,
    stand_columns,
    summary_columns,
)
from validation.verdict import Verdict
from wildharvest._studies.decline import HALF, RiskTerms, ever_below

_STATISTICS = ("aggregate", "mean", "sd", "q05", "q50", "q95")


def summarise(
    individuals: Trajectories, equations: Trajectories
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the summary of stages, totals and offtake, and that of each harvest's own take."""
    scenario = individuals.scenario
    blocks = [
        _band(column._asdict(), individuals.values[place], equations.values[place])
        for place, column in enumerate(stand_columns(scenario))
    ]
    table = pd.concat(blocks, ignore_index=True)
    split = len(summary_columns(scenario)) * (scenario.years + 1)
    return _by_year(table[:split]), _by_year(table[split:])


def outcomes(individuals: Trajectories, equations: Trajectories) -> pd.DataFrame:
    """Return the summary of each outcome and each group of stages."""
    blocks = [
        _band({"outcome": name}, individuals.outcome(name), equations.outcome(name))
        for name in reported_outcomes(individuals.scenario)
    ]
    if not blocks:
        return pd.DataFrame(columns=["year", "outcome", *_STATISTICS])
    return _by_year(pd.concat(blocks))


def _band(
    labels: dict[str, str], values: NDArray[np.float64], expected: NDArray[np.float64]
) -> pd.DataFrame:
    sd = values.std(axis=1, ddof=1) if values.shape[1] > 1 else np.nan
    quantiles = _quantiles(values, [0.05, 0.5, 0.95])
    statistics = zip(
        _STATISTICS, (expected.mean(axis=1), values.mean(axis=1), sd, *quantiles), strict=True
    )
    return pd.DataFrame({"year": np.arange(len(values)), **labels, **dict(statistics)})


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


def risks(individuals: Trajectories, terms: RiskTerms) -> pd.DataFrame:
    """Return the chance that those counted have fallen below half their start, or are gone.

    Any other floor gets a column of its own.
    """
    blocks = []
    for population, rule in terms.rules(individuals.scenario).items():
        total = individuals.count(rule.stages)
        chances = {
            "below_half": ever_below(total, HALF).mean(axis=1),
            "extinct": (total == 0).mean(axis=1),
        }
        if terms.floor != HALF:
            chances["below_floor"] = ever_below(total, terms.floor).mean(axis=1)
        blocks.append(pd.DataFrame({"year": range(len(total)), "population": population} | chances))
    return _by_year(pd.concat(blocks))


def _quantiles(values: NDArray[np.float64], levels: list[float]) -> NDArray[np.float64]:
    """Return R's default quantiles of each row. numpy sorts faster than it selects several."""
    return np.quantile(np.sort(values, axis=1), levels, axis=1, overwrite_input=True)


def _by_year(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("year", kind="stable", ignore_index=True)
