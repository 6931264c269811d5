"""`new` on the command line."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import wildharvest
from wildharvest._flags import common, field_data
from wildharvest._flags.common import emit, option


def new(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The scenario file to write.")],
    from_: Annotated[
        str | None, typer.Option("--from", metavar="NAME", help="A scenario to copy.")
    ] = None,
    matrix: Annotated[
        list[str] | None, option("A", "The whole matrix. Repeat for each year.")
    ] = None,
    survival: common.Survival = None,
    fecundity: common.Fecundity = None,
    clonal: common.Clonal = None,
    census: field_data.Census = None,
    stages: field_data.Stages = None,
    initial: common.Initial = None,
    inventory: Annotated[str | None, option("FILE", "One row a tree, for the start.")] = None,
    area: Annotated[float | None, option("HA", "The hectares that were surveyed.")] = None,
    size_limits: field_data.SizeLimits = None,
    size_column: field_data.SizeColumn = None,
    harvest_stages: Annotated[
        list[str] | None, option("A,B", "Stages cut; by default the last.")
    ] = None,
    harvest_type: Annotated[
        str | None,
        option("cut|fruit|flowering", "Kill them (the default), take seed, or pull up in flower."),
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
    years: common.Years = None,
    pick: common.Pick = None,
    transpose: common.Transpose = False,
    decimal: common.Decimal = None,
    column: field_data.Column = None,
    size_unit: field_data.SizeUnit = None,
    size_is: field_data.SizeIs = None,
    dead: field_data.Dead = None,
    fill_down: field_data.FillDown = False,
    census_years: field_data.CensusYears = None,
    lost: field_data.Lost = None,
    stems: field_data.Stems = None,
    read_as: field_data.ReadAs = None,
    continuous_size: field_data.ContinuousSize = False,
    size_scale: field_data.SizeScale = None,
    sample: Annotated[
        str | None, option("40,25,30", "The sample size of each column of a published matrix.")
    ] = None,
    prior: common.Prior = None,
    mapped: Annotated[
        bool, typer.Option("--mapped", help="Keep the coordinates of the last census.")
    ] = False,
    treated: Annotated[str | None, option("NAME", "The matrices of harvested plants.")] = None,
    untreated: Annotated[str | None, option("NAME", "The matrices of rested plants.")] = None,
    growth: Annotated[
        str | None, option("CM", "Diameter growth in a year: 0.5, 0.3:0.7, or one for each class.")
    ] = None,
    growth_sd: Annotated[str | None, option("CM", "The sd of one year's growth.")] = None,
    mortality: Annotated[str | None, option("SHARE", "Trees that die in a year.")] = None,
    recruitment: Annotated[
        str | None, option("SHARE", "New trees in a year, as a share of all trees.")
    ] = None,
    damage: Annotated[str | None, option("SHARE", "Other trees that a full cut kills.")] = None,
    json: common.Json = False,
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
        initial=None if initial is None else common.numbers("--initial", initial, ","),
        inventory=inventory,
        area=area,
        size_column=size_column,
        harvest_stages=common.names(harvest_stages),
        harvest_type=harvest_type,
        harvest_effects=cast(  # the function checks them
            Any, common.pairs("--harvest-effects", "RATE=LOSS", common.names(harvest_effects))
        ),
        treatments=common.names(treatments),
        measured_under_harvest=measured_under_harvest,
        step=step,
        continuous_size=continuous_size,
        size_scale=size_scale,
        sample=None if sample is None else cast(Any, common.numbers("--sample", sample, ",")),
        prior=cast(Any, common.pairs("--prior", "NAME=VALUE", prior)),
        years=years,
        mapped=mapped,
        treated=treated,
        untreated=untreated,
        growth=growth,
        growth_sd=growth_sd,
        mortality=mortality,
        recruitment=recruitment,
        damage=damage,
        **common.reading(pick, transpose, decimal),
        **field_data.of_columns(column, size_unit, size_is, dead, fill_down),
        **field_data.of_censuses(stages, size_limits, census_years, lost, stems, read_as),
    )
    emit(result, json)
