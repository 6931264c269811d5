"""Commands that work on the equations alone."""

from typing import Annotated, Any, cast

import typer

import wildharvest
from wildharvest._cli import field, shared
from wildharvest._cli.shared import app, changes, emit, option


@app.command()
def analyze(
    scenario: Annotated[
        str | None, typer.Argument(metavar="SCENARIO|MATRIX_FILE", help="What to analyse.")
    ] = None,
    set: shared.Set = None,
    years: shared.Years = None,
    scale: shared.Scale = None,
    population: shared.Population = None,
    merge: Annotated[
        list[str] | None, option("A,B", "Merge these stages, by both methods.")
    ] = None,
    against: Annotated[str | None, option("OTHER", "Explain the difference in lambda.")] = None,
    initial: shared.Initial = None,
    survival: shared.Survival = None,
    fecundity: shared.Fecundity = None,
    clonal: shared.Clonal = None,
    pick: shared.Pick = None,
    transpose: shared.Transpose = False,
    decimal: shared.Decimal = None,
    stages: field.Stages = None,
    size_limits: field.SizeLimits = None,
    column: field.Column = None,
    size_unit: field.SizeUnit = None,
    size_is: field.SizeIs = None,
    dead: field.Dead = None,
    fill_down: field.FillDown = False,
    census_years: field.CensusYears = None,
    lost: field.Lost = None,
    stems: field.Stems = None,
    read_as: field.ReadAs = None,
    reach: Annotated[
        str | None, option("A,B", "With a mesh, give the time to reach these sizes.")
    ] = None,
    seed: shared.Seed = None,
    out: shared.Out = None,
    json: shared.Json = False,
) -> None:
    """Growth rate, elasticities, equilibrium and more, without simulating."""
    result = wildharvest.analyze(
        scenario,
        **changes(set, years, scale),
        population=population,
        merge=shared.names(merge),
        against=against,
        initial=None if initial is None else shared.numbers("--initial", initial, ","),
        survival=survival,
        fecundity=fecundity,
        clonal=clonal,
        **shared.reading(pick, transpose, decimal),
        **field.of_columns(column, size_unit, size_is, dead, fill_down),
        **field.of_censuses(stages, size_limits, census_years, lost, stems, read_as),
        reach=None if reach is None else shared.numbers("--reach", reach, ","),
        seed=seed,
        out=out,
    )
    emit(result, json)


@app.command()
def fit(
    data: Annotated[str, option("COUNTS", "A year column, and one for each stage counted.")],
    scenario: Annotated[str | None, typer.Argument(metavar="SCENARIO")] = None,
    free: Annotated[
        list[str] | None, option("NAME=LOW:HIGH", "A parameter to fit. Repeatable.")
    ] = None,
    method: Annotated[
        str, option("least-squares|regression|fruit", "How to fit.")
    ] = "least-squares",
    starts: Annotated[int, option("N", "Starting points to refine.")] = 8,
    at_full_pruning: Annotated[float | None, option("FRUIT", "Fix the fruit curve's end.")] = None,
    set: shared.Set = None,
    scale: shared.Scale = None,
    decimal: shared.Decimal = None,
    pick: shared.Pick = None,
    column: field.Column = None,
    size_unit: field.SizeUnit = None,
    size_is: field.SizeIs = None,
    dead: field.Dead = None,
    fill_down: field.FillDown = False,
    seed: shared.Seed = None,
    out: shared.Out = None,
    json: shared.Json = False,
) -> None:
    """Estimate parameters from censuses."""
    result = wildharvest.fit(
        scenario,
        data=data,
        free=shared.ranges("--free", "NAME=LOW:HIGH", free),
        method=cast(Any, method),  # the function checks it
        starts=starts,
        at_full_pruning=at_full_pruning,
        set=changes(set, None, None)["set"],
        scale=scale,
        decimal=decimal,
        pick=shared.pairs("--pick", "COLUMN=VALUE", pick),
        **field.of_columns(column, size_unit, size_is, dead, fill_down),
        seed=seed,
        out=out,
    )
    emit(result, json)
