"""Look before running: the catalogue, and what a scenario says."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lifecycle import files
from lifecycle.checks import cautions
from lifecycle.resolving import Source, load
from wildharvest import _describe
from wildharvest._odd import odd
from wildharvest._report.page import Page, Section
from wildharvest._result import Result


def catalogue() -> Result:
    """List the scenarios that come with wildharvest, in the table `scenarios`."""
    entries = {name: files.read(files.locate(name)) for name in files.catalogue_names()}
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
    from wildharvest import _diagram  # it needs scipy, which listing the catalogue does not

    loaded = load(scenario, set=set, years=years, scale=scale)
    page = Page(
        loaded.title,
        [f"{_describe.extent(loaded)}."],
        [
            *_describe.sections(loaded, brief=True),
            Section("Diagram", panels=_diagram.life_cycle_panels(loaded)),
        ],
        cautions(loaded),
    )
    tables = {
        "stages": _describe.life_cycle(loaded),
        "calendar": _describe.calendar(loaded),
        "parameters": _describe.parameters(loaded),
        "assumptions": _describe.assumptions(loaded),
    }
    return Result(
        page,
        {"title": loaded.title, "scenario": loaded.to_dict(), "odd": odd(loaded), **tables},
        tables,
        scenario=loaded,
    )
