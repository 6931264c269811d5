"""What can be said about a matrix, or about a cycle of them, whatever it came from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aggregate.long_run.stochastic import StochasticGrowth
from aggregate.matrix import asymptotic, life_history, merging
from aggregate.matrix.matrices import Matrix, product
from lifecycle.errors import InputError, at, listed
from wildharvest._data.matrix_data import stage_named
from wildharvest._rendering import charts
from wildharvest._rendering.page import Section, number
from wildharvest._report.equations.findings import Findings

_MOST_ENTRIES_SHOWN = 25
_TRANSIENT_STEPS = 40


@dataclass(frozen=True)
class Subject:
    stages: list[str]
    cycle: Sequence[Matrix]
    rate: float
    survival: Matrix | None  # of the mean matrix; None if no valid split is known
    start: NDArray[np.float64] | None
    unit: str = "year"
    stochastic: StochasticGrowth | None = None

    @property
    def mean(self) -> Matrix:
        return np.mean(self.cycle, axis=0)


def describe(found: Findings, subject: Subject) -> None:
    """Add the long run, the life history and the short run."""
    cycle = [matrix / (subject.rate or 1) for matrix in subject.cycle]
    whole = product(cycle)
    elasticity = np.mean(asymptotic.periodic_elasticities(cycle), axis=0)
    found.facts |= {
        "lambda": subject.rate,
        "stages": subject.stages,
        "unit": subject.unit,
        "matrix": subject.mean,
        "damping_ratio": asymptotic.damping_ratio(whole) ** (1 / len(cycle)),
        "stable_stage": asymptotic.stable_stage(whole),
        "reproductive_value": asymptotic.reproductive_value(whole),
        "sensitivity": asymptotic.sensitivity(subject.mean),
        "elasticity": elasticity,
    }
    change = f"{100 * abs(subject.rate - 1):.3g}% a {subject.unit}"
    trend = f"{'grows' if subject.rate > 1 else 'shrinks'} by {change}"
    trend = "holds steady" if abs(subject.rate - 1) < 1e-9 else trend
    found.answer.append(f"Lambda is {subject.rate:.6g}: in the long run the population {trend}.")
    _stochastic(found, subject)
    _life_history(found, subject)
    _note_structure(found, subject, whole)
    _tabulate(found, subject)
    _short_run(found, subject, whole, len(cycle))


def _stochastic(found: Findings, subject: Subject) -> None:
    """With no random years, the stochastic growth rate is lambda itself."""
    rate, low, high = subject.stochastic or (subject.rate,) * 3
    found.facts |= {"stochastic_lambda": rate, "stochastic_lambda_interval": [low, high]}
    if subject.stochastic:
        found.answer.append(
            f"That is for the mean of the years. Through random years it grows at {rate:.5f}"
            f" (95% interval of the simulation: {low:.5f} to {high:.5f})."
        )


def _life_history(found: Findings, subject: Subject) -> None:
    facts, survival = found.facts, subject.survival
    facts |= dict.fromkeys(("net_reproductive_rate", "generation_time", "age_at_maturity"), np.nan)
    facts["life_expectancy"] = np.full(len(subject.stages), np.nan)
    if survival is None:
        return
    fecundity = np.where(subject.mean - survival > 1e-14, subject.mean - survival, 0)
    facts |= {
        "net_reproductive_rate": life_history.net_reproductive_rate(survival, fecundity),
        "generation_time": life_history.generation_time(survival, fecundity),
        "generation_time_definition": f"log R0 / log lambda, in {subject.unit}s; at lambda = 1 its"
        " limit, the mean age of parents",
        "age_at_maturity": life_history.age_at_maturity(survival, fecundity),
        "life_expectancy": life_history.life_expectancy(survival),
    }
    if (never := np.flatnonzero(life_history.immortal(survival))).size:
        stages = listed(f"stage {i + 1} ({subject.stages[i]})" for i in never)
        also = (
            ", net reproductive rate and generation time are"
            if facts["net_reproductive_rate"] == np.inf
            else " is"
        )
        found.warnings.append(f"Nobody ever dies in {stages}, so life expectancy{also} unbounded.")
    if np.isnan([facts["generation_time"], facts["age_at_maturity"]]).any():
        found.warnings.append(
            "Newborns never come to reproduce, so generation time or age at maturity is undefined."
        )
    elif np.isfinite(facts["generation_time"]):
        level = abs(asymptotic.growth_rate(subject.mean) - 1) <= 1e-8
        found.answer.append(
            f"The net reproductive rate is {number(facts['net_reproductive_rate'])}, and a"
            f" generation takes {number(facts['generation_time'], 3)} {subject.unit}s"
            f" ({'the mean age of parents' if level else 'log R0 / log lambda'}). Those that"
            f" mature do so at a mean age of {number(facts['age_at_maturity'], 3)}."
        )


def _note_structure(found: Findings, subject: Subject, whole: Matrix) -> None:
    facts, reducible = found.facts, len(asymptotic.classes(whole)) > 1
    notes = {
        "Lambda is 0: everyone is gone within a few steps, so the long-run measures"
        " are undefined.": subject.rate == 0,
        "The matrix is reducible: some stages cannot be reached from others, so the long run may"
        " depend on the start.": reducible,
        "The stage structure never settles: the life cycle is cyclic, or its parts grow equally"
        " fast. The stable stages are only an average.": facts["damping_ratio"] == 1,
        "The damping ratio is unbounded: the stages settle within a few steps.": facts[
            "damping_ratio"
        ]
        == np.inf,
        "The first stage adds nothing to the long run, so reproductive values relative to it are"
        " undefined.": subject.rate > 0 and np.isnan(facts["reproductive_value"]).any(),
        "Lambda is a repeated eigenvalue, so its sensitivities and elasticities"
        " are undefined.": subject.rate > 0 and np.isnan(facts["elasticity"]).any(),
    }
    found.warnings += [note for note, applies in notes.items() if applies]


def _tabulate(found: Findings, subject: Subject) -> None:
    facts = found.facts
    columns = ("stable_stage", "reproductive_value", "life_expectancy")
    by_stage = pd.DataFrame({"stage": subject.stages} | {name: facts[name] for name in columns})
    by_entry = entries(
        subject.stages, rate=subject.mean, **{n: facts[n] for n in ("sensitivity", "elasticity")}
    )
    found.tables |= {"by_stage": by_stage, "by_entry": by_entry}
    leading = by_entry.sort_values("elasticity", ascending=False, kind="stable").head(
        _MOST_ENTRIES_SHOWN
    )
    panels = [
        charts.bars("stable stages", "share of individuals", subject.stages, facts["stable_stage"]),
        charts.bars(
            "elasticity, by stage left",
            "share of lambda",
            subject.stages,
            facts["elasticity"].sum(axis=0),
        ),
    ]
    text = (
        f"Life expectancy is in {subject.unit}s. The damping ratio is"
        f" {number(facts['damping_ratio'])}."
    )
    found.sections += [
        Section("Stages", text, panels, by_stage, brief=True),
        Section("The entries that matter most", "Elasticities sum to one.", table=leading),
    ]


def entries(stages: list[str], **matrices: Matrix) -> pd.DataFrame:
    """Tabulate matrices over the entries at which the first of them is not zero."""
    left, entered = np.nonzero(np.nan_to_num(next(iter(matrices.values())).T))
    names = {"from": [stages[i] for i in left], "to": [stages[i] for i in entered]}
    return pd.DataFrame(names | {name: matrix[entered, left] for name, matrix in matrices.items()})


def _short_run(found: Findings, subject: Subject, whole: Matrix, length: int) -> None:
    if subject.start is None or not subject.start.any() or subject.rate == 0:
        return
    sizes, inertia = asymptotic.transients(whole, subject.start, _TRANSIENT_STEPS)
    found.facts |= {
        "first_step_growth": sizes[1] ** (1 / length) * subject.rate,
        "amplification": sizes.max(),
        "attenuation": sizes.min(),
        "inertia": inertia,
    }
    text = (
        "From its actual start the population first grows at"
        f" {number(found.facts['first_step_growth'])},"
        f" and ends up {number(inertia, 3)} times the size that it would from the stable"
        " stages (its inertia)."
    )
    steps = length * np.arange(len(sizes))
    panel = charts.lines(
        "from the start",
        subject.unit,
        "size, relative to stable stages",
        steps,
        {"": sizes},
        level=1,
    )
    found.sections.append(Section("The short run", text, [panel], brief=True))


def add_merging(found: Findings, subject: Subject, names: Sequence[str]) -> None:
    with at("merge"):
        members = sorted({subject.stages.index(stage_named(n, subject.stages)) for n in names})
        if len(members) < 2:
            raise InputError("name at least two stages, joined by commas.")
    start = np.ones(len(subject.stages)) if subject.start is None else subject.start
    stages = [s for i, s in enumerate(subject.stages) if i not in members[1:]]
    stages[members[0]] = "+".join(subject.stages[i] for i in members)
    merged = {
        method: merging.merge(subject.mean, members, method) for method in ("hooley", "spears")
    }
    found.facts["merged"] = {
        method: {"stages": stages, "matrix": one.matrix, "weights": one.weights}
        | {"lambda": asymptotic.growth_rate(one.matrix)}
        | dict(
            zip(
                ("lambda_error", "short_run_error"),
                merging.errors(subject.mean, one, start),
                strict=True,
            )
        )
        for method, one in merged.items()
    }
    summary = pd.DataFrame(found.facts["merged"]).T[["lambda", "lambda_error", "short_run_error"]]
    found.tables["merged_entries"] = entries(
        stages, **{m: merged[m].matrix for m in ("spears", "hooley")}
    )
    text = (
        "Hooley's method keeps the long run and Spears's aims at the short run. Errors"
        " are relative;"
        f" the short-run one is the largest in any stage's share after {merging.SHORT_RUN} steps."
    )
    table = summary.astype(float).round(10).reset_index(names="method")
    found.sections += [
        Section("Merging stages", text, table=table, brief=True),
        Section("The merged matrices", table=found.tables["merged_entries"], brief=True),
    ]


def add_comparison(found: Findings, subject: Subject, other: Subject, name: str) -> None:
    if len(other.stages) != len(subject.stages):
        raise InputError(
            f"against: {name} has {len(other.stages)} stages, not {len(subject.stages)}."
        )
    contributions = asymptotic.response_experiment(other.mean, subject.mean)
    table = entries(
        subject.stages, difference=subject.mean - other.mean, contribution=contributions
    )
    table = table.sort_values("contribution", key=abs, ascending=False, ignore_index=True)
    found.facts["contributions"], found.tables["response"] = contributions, table
    text = (
        f"A life table response experiment. Lambda is {subject.rate - other.rate:+.5f} against"
        f" {name}"
    )
    if np.isnan(contributions).any():
        text += ", and the entries' contributions are undefined."
        found.warnings.append(
            f"The contributions against {name} are undefined: the matrix midway between the two"
            " has a lambda that is 0 or a repeated eigenvalue, and so has no sensitivities."
        )
    else:
        text += f", and the entries' contributions add up to {contributions.sum():+.5f}."
    found.sections.append(
        Section(f"Against {name}", text, table=table.head(_MOST_ENTRIES_SHOWN), brief=True)
    )
