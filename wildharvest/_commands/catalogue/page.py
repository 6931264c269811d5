"""The page of `catalogue`."""

from wildharvest._commands.catalogue.result import CatalogueResult
from wildharvest._pages.page import Page, Section


def catalogue_page(result: CatalogueResult) -> Page:
    return Page(
        "The catalogue",
        ["Look at one with `wildharvest show NAME`, and run it with `wildharvest run NAME`."],
        [Section("Scenarios", table=result.scenarios[["name", "title"]], brief=True)],
    )
