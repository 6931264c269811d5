"""What a staged scenario adds to its matrix: parameters, seasons, density dependence, chance."""

import numpy as np
import pandas as pd

from aggregate.branching import Process
from aggregate.long_run import stochastic
from aggregate.long_run.equilibrium import long_run
from aggregate.matrix import asymptotic
from aggregate.matrix.low_density import Cycle, cycle_of, parameter_elasticities
from lifecycle.runtime.context import Context
from lifecycle.scenario import Scenario
from wildharvest._rendering import charts
from wildharvest._rendering.page import Section, number, percent
from wildharvest._report.equations.findings import Findings
from wildharvest._report.equations.matrix import Subject, entries

_MOST_EXACT_VALUES = 2e7
_YEARS_DRAWN = 600


def subject_of(scenario: Scenario, population: str, seed: int | None) -> tuple[Subject, Cycle]:
    """Without a seed, the stochastic growth rate is left out."""
    cycle = cycle_of(scenario, population)
    start = Context(scenario).start(rounded=False)[scenario.layout.stages_of(population), 0]
    # One matrix describes the first years only if neither density nor a schedule changes it.
    steady = scenario.is_linear and cycle.years == range(1, 2)
    growth = None
    if scenario.is_random and seed is not None:
        growth = stochastic.of_scenario(scenario, population, seed)
    survival, unit = np.mean(cycle.survival, axis=0), scenario.document.step
    stages = scenario.stages[population]
    return Subject(
        stages, cycle.whole, cycle.rate, survival, start if steady else None, unit, growth
    ), cycle


def describe(found: Findings, scenario: Scenario, population: str, cycle: Cycle) -> None:
    if not scenario.is_linear:
        others = ", with the other populations as they start" * (len(scenario.stages) > 1)
        found.answer[0] = (
            f"Lambda is {cycle.rate:.6g} at low density: the growth of {population} while it is too"
            f" rare to be crowded or to reach a threshold{others}."
        )
        _long_run(found, scenario)
    elif not (scenario.is_random or scenario.heterogeneity_in_rates):
        _chance(found, scenario, population)
    if len(cycle.years) == 1 and cycle.years.start > 1:
        found.warnings.append("Rates change at first. These results are for the years after that.")
    if len(cycle.years) > 1:
        found.warnings.append(
            f"Rates follow a schedule, so lambda is the yearly mean over {len(cycle.years)} years"
            " (a periodic product). Sensitivities and life history use those years' mean matrix."
        )
    _parameters(found, scenario, population)
    _seasons(found, scenario, population, cycle)


def _parameters(found: Findings, scenario: Scenario, population: str) -> None:
    found.facts["parameter_elasticity"] = values = parameter_elasticities(scenario, population)
    table = pd.DataFrame({"parameter": list(values), "elasticity": np.array(list(values.values()))})
    found.tables["by_parameter"] = table = table.sort_values("elasticity", key=abs, ascending=False)
    if len(shown := table[table["elasticity"] != 0]):
        text = "The percentage by which lambda changes when a parameter rises by 1%."
        panel = charts.bars("", "elasticity of lambda", shown["parameter"], shown["elasticity"])
        found.sections.append(Section("Parameters that matter", text, [panel], shown))


def _seasons(found: Findings, scenario: Scenario, population: str, cycle: Cycle) -> None:
    """Without seasons, each event stands for one."""
    layout, year = scenario.layout, cycle.first
    own = [i for i, c in enumerate(layout.compartments) if c.population == population]
    seasonal = any(season for season, _ in year.seasons)
    parts = year.seasons if seasonal else [(event.name, event.whole) for event in year.events]
    census = np.zeros_like(parts[0][1])
    census[: len(year.census)] = year.census
    matrices = [matrix[np.ix_(own, own)] for matrix in (*(m for _, m in parts), census)]
    labels, tables = [layout.label(i) for i in own], []
    for (name, _), elasticity in zip(
        parts, asymptotic.periodic_elasticities(matrices), strict=False
    ):
        tables.append(entries(labels, elasticity=elasticity))
        tables[-1].insert(0, "season", name or "")
    found.tables["by_season"] = table = pd.concat(tables, ignore_index=True)
    if seasonal:
        text = "Each season's elasticities sum to one. They are for an ordinary year."
        found.sections.append(
            Section("Season by season", text, table=table[table["elasticity"] > 1e-4])
        )


def _chance(found: Findings, scenario: Scenario, population: str) -> None:
    stages, own = scenario.layout.stage_count, scenario.layout.stages_of(population)
    if scenario.years * stages * max(stages, scenario.years) > _MOST_EXACT_VALUES:
        return
    with np.errstate(all="ignore"):
        process = Process(scenario)
        mean, covariance = process.moments()
        sd = np.sqrt(np.maximum(covariance[:, own][:, :, own].sum(axis=(1, 2)), 0))
        extinct = process.extinction(range(scenario.years + 1), population)[:, 0]
    columns = {"total": mean[:, own].sum(axis=1), "sd": sd, "extinct": extinct}
    found.tables["exact"] = table = pd.DataFrame({"year": range(len(sd))} | columns)
    last = table.iloc[-1]
    text = (
        f"Exactly, without simulating: after {scenario.years} {scenario.document.step}s the"
        " total has mean"
        f" {number(last['total'])} and sd {number(last['sd'], 3)}, and the chance of extinction is"
        f" {percent(last['extinct'])}."
    )
    found.sections.append(Section("Individual chance", text, brief=True))


def _long_run(found: Findings, scenario: Scenario) -> None:
    run, layout = long_run(scenario), scenario.layout
    labels = [layout.label(stage) for stage in range(layout.stage_count)]
    known, tail = run.equilibrium is not None, run.path[-len(run.path) // 3 :]
    found.facts |= {
        "long_run": run.outcome,
        "equilibrium": run.equilibrium,
        "stable": run.outcome in ("settles", "dies out") if known else None,
        "modulus": run.modulus,
        "period": run.period,
    }
    sentence = {"still changing": "is still changing after 3,000 years"}.get(
        run.outcome, run.outcome
    )
    table = None
    if run.equilibrium is not None and run.outcome != "dies out":
        table = pd.DataFrame({"stage": labels, "equilibrium": run.equilibrium})
        table[f"per {scenario.document.area_unit}"] = run.equilibrium / scenario.area
        found.tables["equilibrium_counts"] = table
        total = number(run.equilibrium.sum())
        if run.outcome == "settles":
            swings = f", through swings of {run.period:.0f} years" if run.period > 0 else ""
            sentence += (
                f" at {total} individuals{swings}; a disturbance shrinks by a factor of"
                f" {run.modulus:.3f} a year"
            )
        else:
            sentence += f" around an unstable equilibrium of {total} individuals"
            sentence += f", every {run.period:.0f} years" if run.period > 0 else ""
            table["low"], table["high"] = tail.min(axis=0), tail.max(axis=0)
    elif not known:
        found.warnings.append("No equilibrium was reached, so it and its stability are undefined.")
    found.answer.append(f"From its start the stand {sentence}.")
    path = run.path[: max(30, _YEARS_DRAWN // run.round_length)]
    years = run.round_length * np.arange(len(path))
    panels = [
        charts.lines(
            name, "year", "individuals", years, {"": path[:, layout.stages_of(name)].sum(axis=1)}
        )
        for name in scenario.stages
    ]
    text = "The equations from the scenario's start, in ordinary years."
    found.sections.append(
        Section("With density dependence", text, panels, table, brief=table is not None)
    )
