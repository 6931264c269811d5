"""Estimation error: the scenarios that slightly different data would have given."""

from typing import Any

import numpy as np
import pandas as pd

from lifecycle.compile.resolving import revised
from lifecycle.runtime.conditions import stream
from lifecycle.scenario import Scenario
from wildharvest._execution.job import Job
from wildharvest._rendering.page import Section, number, percent
from wildharvest._studies import runner

LEFT_OUT, RESAMPLED = "one year left out", "census resampled"
REPLICATES = 512
_RESAMPLES = 20


def alternatives(scenario: Scenario, seed: int) -> dict[tuple[str, str], Scenario]:
    """Return the scenario without each observed year in turn, and with its census resampled."""
    given, found = scenario.document.as_dict(), {}
    kinds = scenario.document.year_kinds
    observed = [name for name, kind in kinds.items() if kind.observed and kind.weight]
    if len(observed) > 1 and not any(kind.next for kind in kinds.values()):
        for name in observed:
            others = given["year_kinds"] | {name: given["year_kinds"][name] | {"weight": 0}}
            found[LEFT_OUT, name] = revised(scenario, year_kinds=others)
    if any(event.sample for event in scenario.document.calendar):
        for draw in range(1, _RESAMPLES + 1):
            rng = stream(seed, "bootstrap", draw)
            calendar = [_resampled(event, rng) for event in given["calendar"]]
            found[RESAMPLED, str(draw)] = revised(scenario, calendar=calendar)
    return found


def _resampled(event: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
    """Draw each stage's plants again with replacement, and their recruits as a Poisson count."""
    if "sample" not in event:
        return event
    plants = np.array(event["sample"])
    if "reproduce" in event:
        return event | {"reproduce": rng.poisson(np.array(event["reproduce"]) * plants) / plants}
    fates = np.array(event["transitions"]).T
    with_death = np.column_stack([fates, np.maximum(1 - fates.sum(axis=1), 0)])
    drawn = rng.multinomial(plants, with_death / with_death.sum(axis=1, keepdims=True))
    return event | {"transitions": drawn[:, :-1].T / plants}


def of_a_run(job: Job, scenario: Scenario) -> pd.DataFrame | None:
    """Return each alternative's final number, offtake and risk, or None if there are none."""
    if not (others := alternatives(scenario, job.seed)):
        return None
    cases = [runner.Variant(other) for other in others.values()]
    engine = runner.choose_engine(None, scenario)
    _, *found = runner.mean_measures(
        runner.simulate(job, cases, engine, REPLICATES, runner.measures)
    )
    rows = [
        (*name, population, *(measure[p, i] for measure in found))
        for i, name in enumerate(others)
        for p, population in enumerate(scenario.stages)
    ]
    return pd.DataFrame(rows, columns=["change", "which", "population", "final", "offtake", "risk"])


def sentences(table: pd.DataFrame) -> list[str]:
    found = []
    for change, rows in table.groupby("change", sort=False):
        spans = []
        for name in ("limit", "final", "risk"):
            if name in rows:
                show = percent if name == "risk" else lambda value: number(value, 3)
                low = "none" if rows[name].isna().any() else show(rows[name].min())
                high = "none" if rows[name].isna().all() else show(rows[name].max())
                spans.append(
                    f"the {'final number' if name == 'final' else name} runs from {low} to {high}"
                )
        how = (
            "With one year of data left out"
            if change == LEFT_OUT
            else f"Over {_RESAMPLES} resamplings of the census"
        )
        found.append(f"{how}, {' and '.join(spans)}.")
    return found


def section(table: pd.DataFrame) -> Section:
    text = (
        "The rates are estimates, and other data would give other answers. Each row is from"
        f" {REPLICATES} replicates."
    )
    return Section("How far the data could move the answer", text, table=table)
