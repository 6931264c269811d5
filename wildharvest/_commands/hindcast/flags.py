"""`hindcast` on the command line."""

from typing import Annotated, Any, cast

import typer

import wildharvest
from wildharvest._flags import common, field_data
from wildharvest._flags.common import changes, emit


def hindcast(
    scenario: Annotated[str | None, typer.Argument(metavar="SCENARIO")] = None,
    census: field_data.Census = None,
    free: field_data.Free = None,
    set: common.Set = None,
    stages: field_data.Stages = None,
    size_limits: field_data.SizeLimits = None,
    size_column: field_data.SizeColumn = None,
    continuous_size: field_data.ContinuousSize = False,
    size_scale: field_data.SizeScale = None,
    prior: common.Prior = None,
    pick: common.Pick = None,
    decimal: common.Decimal = None,
    column: field_data.Column = None,
    size_unit: field_data.SizeUnit = None,
    size_is: field_data.SizeIs = None,
    area: field_data.PlotArea = None,
    census_years: field_data.CensusYears = None,
    dead: field_data.Dead = None,
    lost: field_data.Lost = None,
    stems: field_data.Stems = None,
    fill_down: field_data.FillDown = False,
    read_as: field_data.ReadAs = None,
    replicates: common.Replicates = None,
    seed: common.Seed = None,
    jobs: common.Jobs = None,
    out: common.Out = None,
    resume: common.Resume = False,
    cluster: common.Cluster = None,
    json: common.Json = False,
) -> None:
    """Test forecasts from earlier censuses against the later ones."""
    result = wildharvest.hindcast(
        scenario,
        census=census,
        free=common.ranges("--free", "NAME=LOW:HIGH", free),
        set=changes(set, None, None)["set"],
        size_column=size_column,
        continuous_size=continuous_size,
        size_scale=size_scale,
        prior=cast(Any, common.pairs("--prior", "NAME=VALUE", prior)),
        pick=common.pairs("--pick", "COLUMN=VALUE", pick),
        decimal=decimal,
        area=area,
        **field_data.of_columns(column, size_unit, size_is, dead, fill_down),
        **field_data.of_censuses(stages, size_limits, census_years, lost, stems, read_as),
        replicates=replicates,
        seed=seed,
        jobs=jobs,
        out=out,
        resume=resume,
        cluster=cluster,
    )
    emit(result, json)
