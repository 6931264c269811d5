"""What can be said about a matrix, or about a cycle of them, whatever it came from."""

from dataclasses import replace

import numpy as np
import pandas as pd

from aggregate.long_run.stochastic import StochasticGrowth
from aggregate.matrix.merging import SHORT_RUN
from aggregate.matrix.summary import MatrixModel
from lifecycle import stage_words
from lifecycle.errors import listed
from lifecycle.numbers import counted, number, percent, plural
from lifecycle.scenario import Scenario
from wildharvest._commands.analyze.result import AnalyzeResult
from wildharvest._pages import charts
from wildharvest._pages.diagram import life_cycle_panel
from wildharvest._pages.page import Draft, Section
from wildharvest._studies.cautions.life_history import has_a_blind_quota

_MOST_ENTRIES_SHOWN = 25
_NEARLY = 0.9  # of the largest elasticity


def what_is_random(scenario: Scenario | None) -> str:
    """Open the sentence that gives the stochastic growth rate."""
    if scenario is None or scenario.has_random_years:
        return "That lambda is for the mean of the years. Through random years"
    return "That lambda has each drawn parameter at its mean. As a geometric mean over their draws,"


def describe(
    model: MatrixModel, stochastic: StochasticGrowth | None, draft: Draft, result: AnalyzeResult
) -> None:
    """Add the long run, the life history and the short run."""
    change = trend(model.rate, model.unit)
    draft.lead.append(f"Lambda is {model.rate:.6g}: in the long run the population {change}.")
    draft.lead += _rests_on(model, result)
    if stochastic:
        draft.doubts.append(
            f"{what_is_random(result.scenario)} lambda is"
            f" {stochastic.rate:.5f} (95% interval of the simulation: {stochastic.low:.5f} to"
            f" {stochastic.high:.5f})."
        )
    if model.survival is not None:
        _life_history(draft, model)
    _note_structure(draft, model)
    _stages_and_entries(draft, model, result)
    _short_run(draft, model)
    if result.scenario is None:
        _describe_the_matrix(draft, model)


def _rests_on(model: MatrixModel, result: AnalyzeResult) -> list[str]:
    by_stage = model.elasticity.sum(axis=0)
    if len(by_stage) == 1 or not np.isfinite(by_stage).all():
        return []
    most = np.flatnonzero(by_stage >= _NEARLY * by_stage.max())
    if len(most) == len(by_stage):
        return ["It rests about equally on the rates of every stage."]
    who = listed(f"'{model.stages[stage]}'" for stage in most)
    if result.scenario and result.population:
        own = result.scenario.layout.stages_of(result.population)
        who = f"the {stage_words.who(result.scenario, [own[stage] for stage in most])}"
    share = percent(by_stage[most].sum())
    return [f"It rests most on the rates of {who}, which hold {share} of its elasticity."]


def describe_uncertainty(failure: str, draft: Draft, result: AnalyzeResult) -> None:
    if result.lambda_interval is None:
        draft.warnings.append(f"Lambda has no interval, because under some draws {failure}")
        return
    low, high = result.lambda_interval
    said = f"With the doubt in the estimates, the 95% interval of lambda is {low:.4g} to {high:.4g}"
    if low < 1 < high:
        said += ", so the data cannot tell whether the population grows or shrinks"
    if result.scenario and has_a_blind_quota(result.scenario):
        draft.answer.append(f"{said}.")
    else:
        draft.doubts.insert(0, f"{said}.")


def _describe_the_matrix(draft: Draft, model: MatrixModel) -> None:
    """Say what was analysed, where no scenario does."""
    ends = " to ".join(dict.fromkeys([model.stages[0], model.stages[-1]]))
    size = counted(len(model.stages), "stage")
    draft.setting.append(("Matrix", f"{size} ({ends}), over {counted(1, model.unit)}."))
    draft.doubts.append("That holds only if the rates stay as they were measured.")
    draft.assumptions.append(
        "The rates stay as they were measured, whatever the density, with any harvest that they"
        " already hold and no other. Individuals of one stage have the same rates."
    )
    if model.survival is not None:
        panel = life_cycle_panel("", model.stages, model.survival, model.mean - model.survival)
        text = "Each arrow is a way from one stage to another, in the mean matrix."
        draft.sections.append(Section("Life cycle", text, [panel]))


def trend(rate: float, unit: str) -> str:
    if abs(rate - 1) < 1e-9:
        return "holds steady"
    return f"{'grows' if rate > 1 else 'shrinks'} by {number(100 * abs(rate - 1), 3)}% per {unit}"


def _life_history(draft: Draft, model: MatrixModel) -> None:
    life = model.life_history
    if life.immortal.any():
        stages = listed(f"stage {i + 1} ({model.stages[i]})" for i in np.flatnonzero(life.immortal))
        also = " is"
        if life.net_reproductive_rate == np.inf:
            also = ", net reproductive rate and generation time are"
        draft.warnings.append(
            f"No individual ever dies in {stages}, so life expectancy{also} unbounded."
        )
    if np.isnan([life.generation_time, life.age_at_maturity]).any():
        draft.warnings.append(
            "Newborns never come to reproduce, so generation time or age at maturity is undefined."
        )
    elif np.isfinite(life.generation_time):
        meaning = "the mean age of parents" if model.mean_holds_steady else "log R0 / log lambda"
        generation = counted(float(f"{life.generation_time:.3g}"), model.unit)
        opening = "The"
        if len(model.cycle) > 1:
            opening = f"For the mean matrix, whose own lambda is {model.mean_rate:.6g}, the"
        draft.answer.append(
            f"{opening} net reproductive rate is {number(life.net_reproductive_rate)}, and a"
            f" generation takes {generation} ({meaning}). Those"
            f" that mature do so at a mean age of {number(life.age_at_maturity, 3)}."
        )


def _note_structure(draft: Draft, model: MatrixModel) -> None:
    draft.warn_if(
        model.rate == 0,
        "Lambda is 0: everyone is gone within a few steps, so the long-run measures are undefined.",
    )
    draft.warn_if(
        model.is_reducible,
        "The matrix is reducible: some stages cannot be reached from others, so the long run may"
        " depend on the start.",
    )
    draft.warn_if(
        model.damping_ratio == 1,
        "The stage structure never settles: the life cycle is cyclic, or its parts grow equally"
        " fast. The stable stages are only an average.",
    )
    draft.warn_if(
        model.damping_ratio == np.inf,
        "The damping ratio is unbounded: the stages settle within a few steps.",
    )
    draft.warn_if(
        model.rate > 0 and np.isnan(model.reproductive_value).any(),
        "The first stage adds nothing to the long run, so reproductive values relative to it are"
        " undefined.",
    )
    draft.warn_if(
        model.rate > 0 and np.isnan(model.elasticity).any(),
        "Lambda is a repeated eigenvalue, so its sensitivities and elasticities are undefined.",
    )


def _stages_and_entries(draft: Draft, model: MatrixModel, result: AnalyzeResult) -> None:
    ranked = result.tables["by_entry"].sort_values("elasticity", ascending=False, kind="stable")
    by_stage_left = model.elasticity.sum(axis=0)
    panels = [
        charts.bars("stable stages", "share of individuals", model.stages, model.stable_stage),
        charts.bars("elasticity, by stage left", "share of lambda", model.stages, by_stage_left),
    ]
    panels[1] = replace(panels[1], leads=bool(np.isfinite(by_stage_left).all()))
    text = (
        f"Life expectancy is in {plural(model.unit)}. The damping ratio is"
        f" {number(model.damping_ratio)}."
    )
    caption = "The mix of stages in the long run, and how much lambda rests on each stage's rates."
    leading = ranked.head(_MOST_ENTRIES_SHOWN)
    draft.sections += [
        Section("Stages", text, panels, result.by_stage, brief=True, caption=caption),
        Section("The entries that matter most", "Elasticities sum to one.", table=leading),
    ]


def _short_run(draft: Draft, model: MatrixModel) -> None:
    if model.short_run is None:
        return
    steps, sizes, first_step_growth, inertia = model.short_run
    text = (
        f"From its actual start the population first {trend(first_step_growth, model.unit)}, and"
        f" ends up {number(inertia, 3)} times the size that it would from the stable stages (its"
        " inertia)."
    )
    size = "size, relative to stable stages"
    panel = charts.lines("from the start", model.unit, size, steps, {"": sizes}, level=1)
    caption = "The population's size beside one that starts at the stable stages."
    draft.sections.append(Section("The short run", text, [panel], brief=True, caption=caption))


def list_matrices(draft: Draft, result: AnalyzeResult) -> None:
    draft.sections.append(Section("Each matrix", table=result.by_matrix, brief=True))
    if result.lambda_ is None:
        count = len(result.tables["by_matrix"])
        draft.lead.append(f"There are {count} matrices, of several species, sites or treatments.")


def describe_merging(draft: Draft, result: AnalyzeResult) -> None:
    summary = pd.DataFrame(result.merged).T[["lambda", "lambda_error", "short_run_error"]]
    text = (
        "Hooley's method keeps the long run and Spears's aims at the short run. Errors are"
        f" relative; the short-run one is the largest in any stage's share after {SHORT_RUN} steps."
    )
    table = summary.astype(float).round(10).reset_index(names="method")
    draft.sections += [
        Section("Merging stages", text, table=table, brief=True),
        Section("The merged matrices", table=result.merged_entries, brief=True),
    ]


def describe_comparison(name: str, difference: float, draft: Draft, result: AnalyzeResult) -> None:
    total = np.sum(result["contributions"])
    text = f"A life table response experiment. Lambda is {difference:+.5f} against {name}"
    if np.isnan(total):
        text += ", and the entries' contributions are undefined."
        draft.warnings.append(
            f"The contributions against {name} are undefined: the matrix midway between the two"
            " has a lambda that is 0 or a repeated eigenvalue, and so has no sensitivities."
        )
    else:
        text += f", and the entries' contributions add up to {total:+.5f}."
    leading = result.tables["response"].head(_MOST_ENTRIES_SHOWN)
    draft.sections.append(Section(f"Against {name}", text, table=leading, brief=True))
