"""Render a page as one HTML file that needs nothing else."""

import base64
from pathlib import Path

import jinja2

from wildharvest import __version__
from wildharvest._rendering import figures
from wildharvest._rendering.page import Page, Panel, cell, is_numeric


def render(page: Page) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"cell": cell, "image": _image, "numeric": is_numeric}
    return environment.get_template("report.html").render(page=page, version=__version__)


def _image(panel: Panel) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(figures.svg(panel)).decode()
