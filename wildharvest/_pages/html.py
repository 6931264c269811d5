"""Render a page as one HTML file that needs nothing else."""

import base64
from pathlib import Path
from typing import NamedTuple

import jinja2
import pandas as pd

from lifecycle import progress
from lifecycle.users_text import visible
from wildharvest._pages import figures
from wildharvest._pages.page import Page, Section, cell, is_numeric
from wildharvest._version import __version__

_ROWS_IN_A_NOTEBOOK = 12
_PANELS_IN_A_NOTEBOOK = 4
_FIGURES_AS_FILES = 3


def files(page: Page) -> dict[str, str | bytes]:
    """Return the report, and each panel of its first figures as a file of its own."""
    sections = progress.steps(page.figures)
    drawn = [_drawn(number, section) for number, section in enumerate(sections, start=1)]
    main = {
        f"figures/figure-{figure.number}{letter}.svg": image
        for figure in drawn[:_FIGURES_AS_FILES]
        for letter, image in zip(figure.letters, figure.images, strict=True)
    }
    report = _template("report.html").render(
        page=page,
        figures=drawn,
        numbers={
            section.title: figure.number
            for section, figure in zip(page.figures, drawn, strict=True)
        },
        version=__version__,
    )
    return main | {"report.html": visible(report)}


class _Figure(NamedTuple):
    number: int
    letters: list[str]
    images: list[bytes]


def _drawn(number: int, section: Section) -> _Figure:
    letters = figures.letters(len(section.panels))
    return _Figure(number, letters, list(map(figures.svg, progress.steps(section.panels), letters)))


def for_a_notebook(page: Page, table: pd.DataFrame | None) -> str:
    """Return the answer, the main figure, the ends of the main table, and the warnings."""
    rows = "" if table is None else table.to_html(max_rows=_ROWS_IN_A_NOTEBOOK, index=False)
    panels = [(p.title, figures.svg(p)) for p in page.main_panels[:_PANELS_IN_A_NOTEBOOK]]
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
