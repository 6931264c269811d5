"""`fit` on the command line."""

from typing import Annotated, Any, cast

import typer

import wildharvest
from wildharvest._flags import common, field_data
from wildharvest._flags.common import changes, emit, option


def fit(
    scenario: Annotated[str | None, typer.Argument(metavar="SCENARIO")] = None,
    data: Annotated[
        str | None, option("COUNTS", "A year column, and one for each stage counted.")
    ] = None,
    census: field_data.Census = None,
    free: field_data.Free = None,
    method: Annotated[
        str, option("least-squares|regression|fruit", "How to fit.")
    ] = "least-squares",
    starts: Annotated[int, option("N", "Starting points to refine.")] = 8,
    at_full_pruning: Annotated[float | None, option("FRUIT", "Fix the fruit curve's end.")] = None,
    set: common.Set = None,
    scale: common.Scale = None,
    decimal: common.Decimal = None,
    pick: common.Pick = None,
    column: field_data.Column = None,
    size_unit: field_data.SizeUnit = None,
    size_is: field_data.SizeIs = None,
    dead: field_data.Dead = None,
    fill_down: field_data.FillDown = False,
    census_years: field_data.CensusYears = None,
    lost: field_data.Lost = None,
    stems: field_data.Stems = None,
    area: field_data.PlotArea = None,
    prior: common.Prior = None,
    seed: common.Seed = None,
    out: common.Out = None,
    json: common.Json = False,
) -> None:
    """Estimate parameters from counts, or from marked plants."""
    result = wildharvest.fit(
        scenario,
        data=data,
        census=census,
        area=area,
        **field_data.of_marked_plants(census_years, lost, stems),
        free=common.ranges("--free", "NAME=LOW:HIGH", free),
        method=cast(Any, method),  # the function checks it
        starts=starts,
        at_full_pruning=at_full_pruning,
        set=changes(set, None, None)["set"],
        scale=scale,
        decimal=decimal,
        pick=common.pairs("--pick", "COLUMN=VALUE", pick),
        **field_data.of_columns(column, size_unit, size_is, dead, fill_down),
        prior=cast(Any, common.pairs("--prior", "NAME=VALUE", prior)),
        seed=seed,
        out=out,
    )
    emit(result, json)
