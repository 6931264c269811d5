"""Find the panels that `plot()` is asked for."""

from collections.abc import Sequence
from dataclasses import replace

from lifecycle.errors import InputError, listed, require
from wildharvest._pages.page import Page, Panel


def panels(page: Page, series: str | Sequence[str] | None) -> list[Panel]:
    if not series:
        return list(page.main_panels)
    known = _by_name(page)
    names = [series] if isinstance(series, str) else series
    return [panel for name in names for panel in known[require("series", str(name), known)]]


def one_panel(page: Page, series: str | Sequence[str] | None) -> Panel:
    found = panels(page, series)
    if series and len(found) > 1:
        titles = listed(f"'{panel.title}'" for panel in found)
        raise InputError(f"`ax` holds one panel, and this is {len(found)}. Name one of {titles}.")
    return found[0]


def _by_name(page: Page) -> dict[str, list[Panel]]:
    """A panel's own names come before its title, and that before the title of a figure."""
    every = [*page.other_panels, *(panel for figure in page.figures for panel in figure.panels)]
    named: dict[str, dict[str, Panel]] = {}
    for panel in every:
        for name in panel.names:
            named.setdefault(name, {}).setdefault(panel.title, panel)
    found = {name: list(by_title.values()) for name, by_title in named.items()}
    for panel in every:
        if panel.title:
            found.setdefault(panel.title, [panel])
    for figure in page.figures:
        found.setdefault(figure.title, list(figure.panels))
    return {name: [replace(panel, legend=True) for panel in own] for name, own in found.items()}
