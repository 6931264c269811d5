"""The reports of `catalogue`, `show` and `new`."""

from collections.abc import Sequence

from wildharvest._commands.show.result import ShowResult
from wildharvest._pages import description, opening
from wildharvest._pages.page import Page


def show_page(result: ShowResult, texts: Sequence[str] = ()) -> Page:
    """Any `texts` take the place of the usual answer."""
    scenario = result.scenario
    answer = [f"{description.extent(scenario)}.", f"Harvests: {opening.harvests(scenario)}"]
    return Page(scenario.title, texts or answer, description.sections(scenario, brief=True))
