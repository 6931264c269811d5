"""Look before running: the catalogue, and what a scenario says."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lifecycle.compile.checks import cautions
from lifecycle.compile.resolving import Source, load
from lifecycle.file import finding
from wildharvest._rendering.page import Page, Section
from wildharvest._report.scenarios import description
from wildharvest._report.scenarios.odd import odd
from wildharvest._results.base import Result


def catalogue() -> Result:
    """List the scenarios that come with wildharvest, in the table `scenarios`."""
    entries = {name: finding.read(finding.locate(name)) for name in finding.catalogue_names()}
    table = pd.DataFrame(
        {"name": name} | {key: entry[key] for key in ("title", "description", "source")}
        for name, entry in entries.items()
    )
    page = Page(
        "The catalogue",
        ["Look at one with `wildharvest show NAME`, and run it with `wildharvest run NAME`."],
        [Section("Scenarios", table=table[["name", "title"]], brief=True)],
    )
    return Result(page, {"scenarios": table}, {"scenarios": table})


def show(
    scenario: Source,
    *,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
) -> Result:
    """Describe a scenario, in the tables `stages`, `calendar`, `parameters` and `assumptions`.

    The result's `odd` is a description of the agent model in the ODD form, as Markdown, and its
    `plot()` draws the life cycle. The arguments are those of `load`.
    """
    from wildharvest._report.scenarios import diagram

    loaded = load(scenario, set=set, years=years, scale=scale)
    page = Page(
        loaded.title,
        [f"{description.extent(loaded)}."],
        [
            *description.sections(loaded, brief=True),
            Section("Diagram", panels=diagram.life_cycle_panels(loaded)),
        ],
        cautions(loaded),
    )
    tables = {
        "stages": description.life_cycle(loaded),
        "calendar": description.calendar(loaded),
        "parameters": description.parameters(loaded),
        "assumptions": description.assumptions(loaded),
    }
    return Result(
        page,
        {"title": loaded.title, "scenario": loaded.to_dict(), "odd": odd(loaded), **tables},
        tables,
        scenario=loaded,
    )
