"""`explore` on the command line."""

from typing import Annotated

import typer

import wildharvest
from wildharvest._flags import common
from wildharvest._flags.common import changes, option


def explore(
    scenario: common.ScenarioName,
    set: common.Set = None,
    years: common.Years = None,
    scale: common.Scale = None,
    no_uncertainty: common.NoUncertainty = False,
    seed: common.Seed = None,
    port: Annotated[int, option("N", "The port on this machine.")] = 8765,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Watch one stand live in the browser, season by season."""
    wildharvest.explore(
        scenario,
        **changes(set, years, scale),
        uncertainty=not no_uncertainty,
        seed=seed,
        port=port,
        browser=browser,
    )
