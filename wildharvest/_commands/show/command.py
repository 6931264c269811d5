"""Look before running: the catalogue, and what a scenario says."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from lifecycle import describing
from lifecycle.compile.checks import cautions
from lifecycle.compile.resolving import Source, load
from lifecycle.errors import InputError
from lifecycle.users_text import visible
from wildharvest._commands.show import page as report
from wildharvest._commands.show.methods import methods as methods_paragraph
from wildharvest._commands.show.odd import odd as odd_description
from wildharvest._commands.show.result import ShowResult
from wildharvest._pages import description


def show(
    scenario: Source | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    years: int | None = None,
    scale: float | None = None,
    odd: bool = False,
    methods: bool = False,
) -> ShowResult:
    """Describe a scenario, in the tables `stages`, `calendar`, `parameters` and `assumptions`.

    The result's `odd` is a description of the agent model in the ODD form, as Markdown, its
    `methods` is one paragraph for a paper, and its `plot()` draws the life cycle. With `odd` or
    `methods`, the result shows itself as that text. The other arguments are those of `load`.
    """
    if scenario is None:
        raise InputError("name the scenario to show, such as 'mahogany'. catalogue() lists them.")
    loaded = load(scenario, set=set, years=years, scale=scale)
    result = ShowResult(
        scenario=loaded,
        title=loaded.title,
        odd=visible(odd_description(loaded)),
        methods=visible(methods_paragraph(loaded)),
        stages=description.table(describing.life_cycle(loaded)),
        calendar=description.table(describing.calendar(loaded)),
        parameters=description.table(describing.parameters(loaded)),
        assumptions=description.assumptions(loaded),
    )
    texts = ([result.methods] if methods else []) + ([result.odd] if odd else [])
    result._explain(partial(report.show_page, texts=texts), cautions(loaded))
    return result
