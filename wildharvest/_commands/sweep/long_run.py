"""What each setting comes to in the long run: a sweep's sustained columns."""

from functools import partial
from typing import Any

import numpy as np

from aggregate.long_run.sustainability import LONG_RUN, Sustained, sustained
from lifecycle.formula.values import Array
from lifecycle.scenario import Scenario
from wildharvest._execution.job import Job
from wildharvest._studies import runner, yields

_THINNED = 0.1


def sustained_columns(job: Job, scenario: Scenario, settings: runner.Settings) -> dict[str, Any]:
    def from_start(thinned: float) -> Sustained:
        function = partial(_sustained_rows, scenario, job.seed, thinned)
        rows = runner.solve(job, scenario, settings, function, LONG_RUN)
        return Sustained(
            *np.split(rows, len(scenario.stages) * np.arange(1, len(Sustained._fields)))
        )

    usual = from_start(1)
    thin = usual if scenario.is_linear_at(runner.a_sample(settings)) else from_start(_THINNED)
    columns = {
        "sustainable": usual.lasts > 0,
        "sustained_total": usual.total,
        "sustained_offtake": usual.offtake,
        "cycles": usual.cycles > 0,
        "depends_on_start": usual.lasts != thin.lasts,
    }
    if any(not node.yearly for node in scenario.averaged_draws):
        columns["share_sustained"] = usual.share
    labels = [tally.label for tally in scenario.tallies]
    for series in yields.beyond_offtake(scenario):
        columns[column_of(series)] = np.tile(
            usual.tallies[labels.index(series)], (len(usual.lasts), 1)
        )
    return columns


def _sustained_rows(
    scenario: Scenario, seed: int, thinned: float, settings: runner.Settings
) -> Array:
    return np.vstack(sustained(scenario, settings, seed, thinned))


def column_of(series: str) -> str:
    return f"sustained_{series}"


def empty_columns(scenario: Scenario, growth: Array) -> dict[str, Any]:
    empty, never = np.full_like(growth, np.nan), np.zeros_like(growth, dtype=bool)
    sustained = {
        "sustainable": np.full(growth.shape, None),
        "sustained_total": empty,
        "sustained_offtake": empty,
    }
    of_harvests = {column_of(series): empty for series in yields.beyond_offtake(scenario)}
    return sustained | {"cycles": never, "depends_on_start": never} | of_harvests
