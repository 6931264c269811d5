"""`experiment`: every combination of some factors, through the same years."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, Unpack

from lifecycle import limits
from lifecycle.compile.resolving import Source
from lifecycle.errors import InputError, at
from lifecycle.runtime.trajectories import OFFTAKE, reported_outcomes
from lifecycle.scenario import Scenario
from lifecycle.variants.factors import Cell, Factors, cells_of, factors_of
from validation.verdict import TOLERANCE
from wildharvest._commands.experiment import cautions, page as report, tables
from wildharvest._commands.experiment.cells import CellRun, run_cells
from wildharvest._commands.experiment.effects import effects
from wildharvest._commands.experiment.result import ExperimentResult
from wildharvest._commands.finishing import finish
from wildharvest._studies import arguments, outcome_arguments
from wildharvest._studies.cautions.caution import Caution
from wildharvest._studies.decline import RiskTerms, When
from wildharvest._studies.measures import Measure
from wildharvest._studies.options import (
    Options,
    choose_simulation,
    load_scenario,
    replicate_count,
    start_job,
    unused,
)
from wildharvest._studies.outcome_arguments import Names
from wildharvest._studies.paired import PairedStudy
from wildharvest._studies.runner import Simulation

_MOST_LEADING = 3  # outcomes that are told of unasked
_MOST_AGENT_YEARS = 3e8  # about half a minute's work for one core


def experiment(
    scenario: Source,
    *,
    factors: Mapping[str, Sequence[Any] | Mapping[str, Any]] | None = None,
    outcome: Names = None,
    stages: Names = None,
    floor: float | None = None,
    when: When | None = None,
    tolerance: float | None = None,
    replicates: int = 500,
    **options: Unpack[Options],
) -> ExperimentResult:
    """Run every combination of some factors' levels, and measure the effect of each factor.

    Args:
        factors: For a parameter, a list of its values. For anything else, levels by name, each
            holding what a scenario that extends this one could. They join the scenario's own
            [factors], replacing any with the same name.
        outcome: The outcomes to tell of and draw. The tables hold them all.
        stages: Whose decline is the risk; by default, each population's total.
        floor: The share of the start below which they must not fall; a half by default.
        when: "ever", "end" or "harvest", as in `limit`.
        engine: By default "agents", whose individuals have the same draws in every cell; or
            "counts" where agents would be slow and do not differ.

    The other arguments are as in `run`. The result has the tables `cells`, `runs` and `effects`.
    A cell that fails is reported, and the others are kept.
    """
    loaded = load_scenario(scenario, options)
    design = factors_of(loaded, factors or {})
    cells = cells_of(loaded, design)
    scenarios = [cell.scenario for cell in cells if cell.scenario]
    asked = outcome_arguments.outcomes(outcome, *scenarios)
    terms = outcome_arguments.risk_terms(stages, floor, *scenarios, when=when)
    _check_the_cells(design, cells, asked, terms)
    replicates = max(replicate_count(replicates, one) for one in scenarios)
    rows = replicates * sum(len(one.stages) for one in scenarios)
    limits.enforce(rows, limits.RUNS, "rows of runs", "Use fewer replicates or cells.")
    simulation = choose_simulation(options, *scenarios)
    is_too_large = False
    if options.get("engine") is None and simulation.engine == "counts":
        is_too_large = _is_too_large_for_agents(scenarios, replicates)
        simulation = simulation if is_too_large else Simulation("agents")
    tolerance = arguments.share("tolerance", TOLERANCE if tolerance is None else tolerance)
    decisive = {
        "factors": [(name, list(levels.items())) for name, levels in design.items()],
        "outcome": asked,
        "replicates": replicates,
        "tolerance": tolerance,
    }
    decisive |= vars(terms) | simulation.options
    with start_job("experiment", loaded, decisive, options) as job:
        study = PairedStudy(
            simulation,
            replicates,
            terms,
            asked,
            tolerance,
            keeps_courses=False,
            skips_failures=True,
        )
        runs = run_cells(job, study, cells)
        ran = [run.cell.scenario for run in runs if run.measures and run.cell.scenario]
        if not ran:
            raise InputError(f"every cell failed. At {runs[0].cell}: {runs[0].failure}")
        result = ExperimentResult(
            scenario=loaded,
            factors={name: list(levels) for name, levels in design.items()},
            failed=sum(not run.measures for run in runs),
            replicates=replicates,
            seed=job.seed,
            engine=simulation.engine,
            cells=tables.cells(runs),
            runs=tables.replicates(runs),
            effects=effects(design, runs),
        )
        warnings: list[Caution | str] = [*unused(options, design)]
        warnings += cautions.on_the_design(design, cells)
        if is_too_large:
            warnings.append(
                "This many agents would be slow, so the counts engine was used. The cells share"
                " their years, but not each individual's draws: for that, add `engine='agents'`."
            )
        warnings += cautions.on_the_cells([run.cell for run in runs if run.measures], simulation)
        details = report.Details(_leading(runs, ran[0], asked), _danger(terms, ran), tolerance)
        return finish(job, result, partial(report.page, details), warnings)


def _is_too_large_for_agents(scenarios: Sequence[Scenario], replicates: int) -> bool:
    size = Simulation("agents").size
    work = ((size(one) or 0) * one.years * one.steps_per_year * replicates for one in scenarios)
    return any(so_far > _MOST_AGENT_YEARS for so_far in accumulate(work))


def _danger(terms: RiskTerms, scenarios: Sequence[Scenario]) -> str:
    """Say what the risk is of. A level may change the length of the run."""
    shortest = min(scenarios, key=lambda one: one.years)
    longest = max(one.years for one in scenarios)
    longer = f", or in up to {longest:,} in the cells that run longer"
    return terms.words(shortest) + (longer if longest > shortest.years else "")


def _check_the_cells(
    design: Factors, cells: Sequence[Cell], asked: Sequence[str], terms: RiskTerms
) -> None:
    for cell in cells:
        if cell.scenario:
            named = [*reported_outcomes(cell.scenario), *asked]
            own = [name for name in named if name != OFFTAKE]
            outcome_arguments.refuse_clashes("outcome", own, tables.OWN_COLUMNS)
            outcome_arguments.refuse_clashes("factor", design, [*tables.OWN_COLUMNS, *named])
            with at(f"at {cell}"):
                outcome_arguments.watching(cell.scenario, terms.rules(cell.scenario).values(), {})


def _leading(runs: Sequence[CellRun], first: Scenario, asked: Sequence[str]) -> dict[Measure, str]:
    """Choose the measures to tell of: those asked for, or else outcomes and stand; then risk."""
    seen = {m for run in runs for m, part in run.measures.items() if part.observed.any()}
    known = next(run.measures for run in runs if run.measures)
    own = [name for name in first.main_outcomes if Measure("", name) in seen][:_MOST_LEADING]

    def of_the_stand(name: str) -> Measure:
        whole = Measure("", name)
        return whole if whole in known else Measure(next(iter(first.stages)), name)

    chosen = [of_the_stand(name) for name in asked or own]
    if not asked:
        chosen += [Measure(population, "final") for population in first.stages]
    if not (asked or own) and of_the_stand(OFFTAKE) in seen:
        chosen.append(of_the_stand(OFFTAKE))
    populations = len(tables.populations_in(runs))
    return {m: tables.column_of(m, populations) for m in (*chosen, of_the_stand("risk"))}
