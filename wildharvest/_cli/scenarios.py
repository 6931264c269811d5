"""Commands that find, show, write and run a scenario."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import wildharvest
from wildharvest._cli import field, shared
from wildharvest._cli.shared import app, changes, emit, option


@app.command("list")
def list_catalogue(json: shared.Json = False) -> None:
    """List the scenarios that come with wildharvest."""
    emit(wildharvest.catalogue(), json)


@app.command()
def show(
    scenario: shared.ScenarioName,
    set: shared.Set = None,
    years: shared.Years = None,
    scale: shared.Scale = None,
    odd: Annotated[
        bool, typer.Option("--odd", help="Print the ODD description, as Markdown.")
    ] = False,
    methods: Annotated[
        bool, typer.Option("--methods", help="Print one paragraph for a methods section.")
    ] = False,
    json: shared.Json = False,
) -> None:
    """Show a scenario's life cycle, calendar, parameters and assumptions."""
    result = wildharvest.show(scenario, **changes(set, years, scale))
    if json or not (odd or methods):
        emit(result, json)
        return
    if methods:
        print(result.methods)
    if odd:
        print(result.odd, end="")


@app.command()
def new(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The scenario file to write.")],
    from_: Annotated[
        str | None, typer.Option("--from", metavar="NAME", help="A scenario to copy.")
    ] = None,
    matrix: Annotated[
        list[str] | None, option("A", "The whole matrix. Repeat for each year.")
    ] = None,
    survival: shared.Survival = None,
    fecundity: shared.Fecundity = None,
    clonal: shared.Clonal = None,
    census: Annotated[
        list[str] | None, option("FILE", "Marked plants. Repeat for a file for each census.")
    ] = None,
    stages: field.Stages = None,
    initial: shared.Initial = None,
    inventory: Annotated[str | None, option("FILE", "One row a tree, for the start.")] = None,
    area: Annotated[float | None, option("HA", "The hectares that were surveyed.")] = None,
    size_limits: field.SizeLimits = None,
    size_column: Annotated[str | None, option("NAME", "The same as --column size=NAME.")] = None,
    harvest_stages: Annotated[
        list[str] | None, option("A,B", "Stages cut; by default the last.")
    ] = None,
    harvest_type: Annotated[
        str | None, option("cut|fruit", "Kill the plants (the default), or take their seed.")
    ] = None,
    harvest_effects: Annotated[
        list[str] | None,
        option("RATE=LOSS", "Leave them alive, with less survival, growth, fecundity or clonal."),
    ] = None,
    treatments: Annotated[
        list[str] | None, option("A,A,B", "Apply these matrices or treatments in turn.")
    ] = None,
    measured_under_harvest: Annotated[
        str | None, option("TEXT", "A harvest that the rates already hold.")
    ] = None,
    step: Annotated[
        str | None, option("UNIT", "The time that a matrix spans, if not a year.")
    ] = None,
    years: shared.Years = None,
    pick: shared.Pick = None,
    transpose: shared.Transpose = False,
    decimal: shared.Decimal = None,
    column: field.Column = None,
    size_unit: field.SizeUnit = None,
    size_is: field.SizeIs = None,
    dead: field.Dead = None,
    fill_down: field.FillDown = False,
    census_years: field.CensusYears = None,
    lost: field.Lost = None,
    stems: field.Stems = None,
    read_as: field.ReadAs = None,
    continuous_size: Annotated[
        bool,
        typer.Option("--continuous-size", help="Fit curves of size to the census, not classes."),
    ] = False,
    json: shared.Json = False,
) -> None:
    """Write an editable, commented scenario, from the catalogue or from your data."""
    result = wildharvest.new(
        file,
        from_=from_,
        matrix=matrix,
        survival=survival,
        fecundity=fecundity,
        clonal=clonal,
        census=census,
        initial=None if initial is None else shared.numbers("--initial", initial, ","),
        inventory=inventory,
        area=area,
        size_column=size_column,
        harvest_stages=shared.names(harvest_stages),
        harvest_type=harvest_type,
        harvest_effects=cast(  # the function checks them
            Any, shared.pairs("--harvest-effects", "RATE=LOSS", shared.names(harvest_effects))
        ),
        treatments=shared.names(treatments),
        measured_under_harvest=measured_under_harvest,
        step=step,
        continuous_size=continuous_size,
        years=years,
        **shared.reading(pick, transpose, decimal),
        **field.of_columns(column, size_unit, size_is, dead, fill_down),
        **field.of_censuses(stages, size_limits, census_years, lost, stems, read_as),
    )
    emit(result, json)


@app.command()
def run(
    scenario: shared.ScenarioName,
    set: shared.Set = None,
    years: shared.Years = None,
    scale: shared.Scale = None,
    replicates: shared.Replicates = None,
    seed: shared.Seed = None,
    engine: shared.Engine = None,
    agents_from: shared.AgentsFrom = None,
    follow: Annotated[
        int | None, option("N", "Record the individuals of the first N stands.")
    ] = None,
    tolerance: shared.Tolerance = None,
    stages: shared.Stages = None,
    floor: shared.Floor = None,
    jobs: shared.Jobs = None,
    out: shared.Out = None,
    resume: shared.Resume = False,
    cluster: shared.Cluster = None,
    json: shared.Json = False,
) -> None:
    """Run a scenario as individuals and as equations, and say whether they agree."""
    result = wildharvest.run(
        scenario,
        **changes(set, years, scale),
        replicates=replicates,
        seed=seed,
        engine=cast(Any, engine),  # the function checks it
        agents_from=agents_from,
        follow=follow,
        tolerance=tolerance,
        stages=shared.names(stages),
        floor=floor,
        jobs=jobs,
        out=out,
        resume=resume,
        cluster=cluster,
    )
    emit(result, json)


@app.command()
def explore(
    scenario: shared.ScenarioName,
    set: shared.Set = None,
    years: shared.Years = None,
    scale: shared.Scale = None,
    seed: shared.Seed = None,
    port: Annotated[int, option("N", "The port on this machine.")] = 8765,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Watch one stand live in the browser, season by season."""
    wildharvest.explore(
        scenario, **changes(set, years, scale), seed=seed, port=port, browser=browser
    )
