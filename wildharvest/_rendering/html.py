"""Render a page as one HTML file that needs nothing else."""

import base64
from pathlib import Path

import jinja2
import pandas as pd

from wildharvest._rendering import figures
from wildharvest._rendering.page import Page, Panel, cell, is_numeric
from wildharvest._version import __version__

_ROWS_IN_A_NOTEBOOK = 12
_PANELS_IN_A_NOTEBOOK = 4


def render(page: Page) -> str:
    return _template("report.html").render(page=page, version=__version__)


def for_a_notebook(page: Page, table: pd.DataFrame | None) -> str:
    """Return the answer, the main figure, the ends of the main table, and the warnings."""
    rows = "" if table is None else table.to_html(max_rows=_ROWS_IN_A_NOTEBOOK, index=False)
    panels = page.main_panels[:_PANELS_IN_A_NOTEBOOK]
    return _template("notebook.html").render(page=page, panels=panels, table=rows)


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


def _image(panel: Panel) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(figures.svg(panel)).decode()
