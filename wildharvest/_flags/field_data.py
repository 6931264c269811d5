"""The options that say how to read field data."""

from typing import Annotated, Any

import typer

from wildharvest._flags.common import names, numbers, option, pairs

Census = Annotated[
    list[str] | None, option("FILE", "Marked plants. Repeat for a file for each census.")
]
Free = Annotated[list[str] | None, option("NAME=LOW:HIGH", "A parameter to fit. Repeatable.")]
SizeColumn = Annotated[str | None, option("NAME", "The same as --column size=NAME.")]
ContinuousSize = Annotated[
    bool,
    typer.Option("--continuous-size", help="Fit an integral projection model, not size classes."),
]
SizeScale = Annotated[str | None, option("log|plain", "The scale on which to fit those curves.")]
PlotArea = Annotated[float | None, option("AREA", "That of each plot, in the scenario's unit.")]
Stages = Annotated[list[str] | None, option("A,B", "Name the stages, or order a census's.")]
Column = Annotated[
    list[str] | None,
    option("ROLE=HEADING", "The size, status, species, plant, year... or ignore. Repeatable."),
]
SizeLimits = Annotated[str | None, option("10,20,40", "Lower diameters (cm) of the last stages.")]
SizeIs = Annotated[
    str | None, option("diameter|girth|radius|log", "What the column of sizes measures.")
]
SizeUnit = Annotated[str | None, option("mm|cm|m|in", "The unit of the column of sizes.")]
CensusYears = Annotated[str | None, option("2010,2015", "The year of each census, in order.")]
Dead = Annotated[list[str] | None, option("CODE,CODE", "The codes that mean dead.")]
Lost = Annotated[str | None, option("dead|unknown", "The fate of plants never found again.")]
Stems = Annotated[str | None, option("largest|each", "Count trees, or every stem.")]
FillDown = Annotated[
    bool, typer.Option("--fill-down", help="A blank species, plot, year or tag is as above.")
]
ReadAs = Annotated[
    str | None, option("years|seasons|matrix", "What several matrices are, if that is unclear.")
]


def of_columns(
    column: list[str] | None,
    size_unit: str | None,
    size_is: str | None,
    dead: list[str] | None,
    fill_down: bool,
) -> dict[str, Any]:
    """Return the arguments that say what a table's columns mean."""
    return {
        "column": pairs("--column", "ROLE=HEADING", column),
        "size_unit": size_unit,
        "size_is": size_is,
        "dead": names(dead),
        "fill_down": fill_down,
    }


def of_censuses(
    stages: list[str] | None,
    size_limits: str | None,
    census_years: str | None,
    lost: str | None,
    stems: str | None,
    read_as: str | None,
) -> dict[str, Any]:
    """Return the arguments that say how censuses and matrices make up a life cycle."""
    return {
        "stages": names(stages),
        "size_limits": _listed("--size-limits", size_limits),
        "read_as": read_as,
        **of_marked_plants(census_years, lost, stems),
    }


def of_marked_plants(
    census_years: str | None, lost: str | None, stems: str | None
) -> dict[str, Any]:
    return {"census_years": _listed("--census-years", census_years), "lost": lost, "stems": stems}


def _listed(flag: str, text: str | None) -> list[float] | None:
    return None if text is None else numbers(flag, text, ",")
