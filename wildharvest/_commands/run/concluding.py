"""From replicates and their equations to a `Run`, whether just simulated or loaded."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm.plan import pooled_stages
from lifecycle.compile.logistic import PROFIT, STANDING_VALUE
from lifecycle.formula.expressions import Constant
from lifecycle.runtime.trajectories import Trajectories
from lifecycle.scenario import Scenario
from validation.comparison import Pairing
from validation.verdict import Verdict, differing_harvests
from wildharvest._commands.run import page as report, summaries
from wildharvest._commands.run.page.verdict import OWN_BEHAVIOUR
from wildharvest._commands.run.result import Run
from wildharvest._pages.opening import own_code_in
from wildharvest._pages.page import Page
from wildharvest._studies import key_stages, runner
from wildharvest._studies.cautions.caution import Caution, serious
from wildharvest._studies.cautions.checks import cautions_on
from wildharvest._studies.cautions.situation import Situation
from wildharvest._studies.decline import HALF, RiskTerms


def conclude(
    individuals: Trajectories,
    pairing: Pairing,
    record: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame | None],
    stored: Verdict | None = None,
    note: str = "",
) -> tuple[Run, Callable[[Run], Page]]:
    """Return the result and its report.

    `tables` are those that took further simulation.
    The verdict is worked out, unless one is `stored`. A `note` says how an old folder was read.
    """
    options = record["options"]
    tolerance = options["tolerance"]
    acting = own_code_in(options) if record.get("own_behaviour", True) else []
    verdict = stored or pairing.judge(individuals, tolerance, own_rates=bool(acting))
    scenario, (column, year) = individuals.scenario, verdict.largest
    summary, harvests = summaries.summarise(individuals, pairing.equations)
    pooled = pooled_stages(scenario, options["agents_from"])
    if options["engine"] == "counts":
        pooled = list(range(scenario.layout.stage_count))
    behaviours = [f"{OWN_BEHAVIOUR} {name}" for name in acting]
    result = Run(
        scenario=scenario,
        verdict=verdict.answer,
        seed=record["seed"],
        replicates=individuals.replicates,
        engine=options["engine"],
        tolerance=options["tolerance"],
        years=scenario.years,
        held_as_counts=[scenario.layout.label(stage) for stage in pooled],
        relaxed=[*scenario.averaged, *behaviours],
        largest_gap=verdict.columns[column]._asdict()
        | {"year": year, "gap": verdict.gap[column, year]}
        | {"tolerance": verdict.allowed[column, year]},
        replayed=record.get("replayed", 0),
        replicates_needed=verdict.replicates_needed,
        spread={name: shares._asdict() for name, shares in pairing.spread.items()},
        summary=summary,
        harvests=harvests,
        outcomes=summaries.outcomes(individuals, pairing.equations),
        gaps=summaries.gaps(verdict),
        risk=summaries.risks(individuals, terms_of(options)),
        key_stages=key_stages.fates(individuals),
        _individuals=individuals,
    )
    for name, table in tables.items():
        if table is not None:
            setattr(result, name, table)
    if PROFIT in scenario.tallies:
        _add_money(result, individuals)
    differing = differing_harvests(individuals, pairing.equations, tolerance)
    return result, partial(
        report.page,
        verdict,
        differing,
        record["versions"],
        note,
        terms_of(options),
        own_code_in(options),
    )


def terms_of(options: Mapping[str, Any]) -> RiskTerms:
    return RiskTerms(tuple(options.get("stages", ())), options.get("floor", HALF))


def cautions_of_a_run(scenario: Scenario, record: Mapping[str, Any]) -> list[Caution]:
    """The user's classes are not kept with a run, so what was found of them is in its record."""
    options = record["options"]
    simulation = runner.Simulation(options["engine"], options["agents_from"])
    is_seen = "follow" in options or bool(own_code_in(options))
    unseen = [serious(text) for text in record.get("unseen_behaviour", ())]
    for cause, reason in record.get("unmeasured", {}).items():
        unseen.append(serious(f"The stand could not be run without {cause}: {reason}"))
    return unseen + cautions_on(Situation(scenario, simulation, records_individuals=is_seen))


def _add_money(result: Run, individuals: Trajectories) -> None:
    scenario, series = individuals.scenario, partial(individuals.series, PROFIT.population)
    profit = series(PROFIT.label).sum(axis=0)
    result.profit = _band(profit)
    end_value = scenario.bound("value_final") if "value_final" in scenario.parameters else None
    if isinstance(end_value, Constant):
        left = end_value.value * series("total")[-1] / scenario.area
        result.objective = _band(profit + series(STANDING_VALUE.label).sum(axis=0) + left)


def _band(values: np.ndarray) -> dict[str, float]:
    low, high = np.quantile(values, [0.05, 0.95])
    return {"mean": values.mean(), "q05": low, "q95": high}
