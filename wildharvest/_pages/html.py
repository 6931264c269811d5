"""Render a page as one HTML file that needs nothing else, with files of its figures and tables."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
import pandas as pd

from lifecycle import progress
from lifecycle.users_text import visible
from wildharvest._pages import csv, figures, plates
from wildharvest._pages.first_screen import first_screen
from wildharvest._pages.page import Page, cell, is_numeric
from wildharvest._studies.cautions.caution import Severity
from wildharvest._version import __version__

_ROWS_IN_A_NOTEBOOK = 12
_PANELS_IN_A_NOTEBOOK = 4
_FIGURES_IN_PIECES = 3  # whose panels each have a file too


class _Figure(NamedTuple):
    number: int
    letters: list[str]
    plate: plates.Plate
    caption: str


def files(page: Page, tables: Sequence[str], parameters: list[str]) -> dict[str, str | bytes]:
    """Return the report and the files that it links to, other than those named in `tables`."""
    found: dict[str, str | bytes] = {}
    drawn = []
    for number, section in enumerate(progress.steps(page.figures), start=1):
        plate = plates.plate(section.panels, with_pixels=True)
        letters = figures.letters(len(section.panels))
        caption = f"{section.title}. {section.caption or section.text}".strip()
        whole, plate = plate.whole(caption), plate.without_pixels
        found[f"figures/figure-{number}.svg"] = whole.svg
        found[f"figures/figure-{number}.png"] = whole.png
        if number <= _FIGURES_IN_PIECES and len(letters) > 1:
            under = plates.caption_tile(caption, min(panel.width for panel in plate.panels), None)
            for place, letter in enumerate(letters):
                found[f"figures/figure-{number}{letter}.svg"] = plate.alone(place, under).svg
        drawn.append(_Figure(number, letters, plate, section.caption or section.text))
    shown = [section.table for section in page.sections if section.table is not None]
    for number, table in enumerate(shown, start=1):
        found[f"tables/table-{number}.csv"] = csv.render(table)
    report = _template("report.html").render(
        page=page,
        first=first_screen(page, parameters),
        figures=drawn,
        numbers={section.title: place + 1 for place, section in enumerate(page.figures)},
        serious=[c.text for c in page.cautions if c.severity == Severity.SERIOUS],
        lesser=[c.text for c in page.cautions if c.severity < Severity.SERIOUS],
        tables=tables,
        version=__version__,
    )
    return found | {"report.html": visible(report)}


def for_a_notebook(page: Page, table: pd.DataFrame | None) -> str:
    """Return the answer, the main figure, the ends of the main table, and the warnings."""
    rows = "" if table is None else table.to_html(max_rows=_ROWS_IN_A_NOTEBOOK, index=False)
    panels = [(p.title, plates.svg(p)) for p in page.main_panels[:_PANELS_IN_A_NOTEBOOK]]
    return visible(_template("notebook.html").render(page=page, panels=panels, table=rows))


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"cell": cell, "image": _image, "numeric": is_numeric}
    return environment.get_template(name)


def _image(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
