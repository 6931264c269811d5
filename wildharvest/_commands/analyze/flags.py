"""`analyze` on the command line."""

from typing import Annotated

import typer

import wildharvest
from wildharvest._flags import common, field_data
from wildharvest._flags.common import changes, emit, option


def analyze(
    scenario: Annotated[
        str | None, typer.Argument(metavar="SCENARIO|MATRIX_FILE", help="What to analyse.")
    ] = None,
    set: common.Set = None,
    years: common.Years = None,
    scale: common.Scale = None,
    population: common.Population = None,
    merge: Annotated[
        list[str] | None, option("A,B", "Merge these stages, by both methods.")
    ] = None,
    against: Annotated[
        str | None, option("OTHER", "Explain the difference in lambda (LTRE).")
    ] = None,
    initial: common.Initial = None,
    survival: common.Survival = None,
    fecundity: common.Fecundity = None,
    clonal: common.Clonal = None,
    pick: common.Pick = None,
    transpose: common.Transpose = False,
    decimal: common.Decimal = None,
    stages: field_data.Stages = None,
    size_limits: field_data.SizeLimits = None,
    column: field_data.Column = None,
    size_unit: field_data.SizeUnit = None,
    size_is: field_data.SizeIs = None,
    dead: field_data.Dead = None,
    fill_down: field_data.FillDown = False,
    census_years: field_data.CensusYears = None,
    lost: field_data.Lost = None,
    stems: field_data.Stems = None,
    read_as: field_data.ReadAs = None,
    reach: Annotated[
        str | None, option("A,B", "With a mesh, give the time to reach these sizes.")
    ] = None,
    seed: common.Seed = None,
    out: common.Out = None,
    json: common.Json = False,
) -> None:
    """Growth rate, elasticities, equilibrium and more, without simulating."""
    result = wildharvest.analyze(
        scenario,
        **changes(set, years, scale),
        population=population,
        merge=common.names(merge),
        against=against,
        initial=None if initial is None else common.numbers("--initial", initial, ","),
        survival=survival,
        fecundity=fecundity,
        clonal=clonal,
        **common.reading(pick, transpose, decimal),
        **field_data.of_columns(column, size_unit, size_is, dead, fill_down),
        **field_data.of_censuses(stages, size_limits, census_years, lost, stems, read_as),
        reach=None if reach is None else common.numbers("--reach", reach, ","),
        seed=seed,
        out=out,
    )
    emit(result, json)
