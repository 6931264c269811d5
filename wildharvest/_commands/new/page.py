"""The page of `new`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from aggregate.inference.posterior.priors import written
from aggregate.sizes.stock_formula import starting_diameters
from lifecycle.numbers import number
from wildharvest._commands.new.result import NewResult
from wildharvest._data.matrices.steps import years_in
from wildharvest._pages import description
from wildharvest._pages.diagram import Matrix, life_cycle_panels
from wildharvest._pages.figures import BLUE
from wildharvest._pages.page import Page, Panel, Section
from wildharvest._spelling import shell_word

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLASS = 10  # cm


def new_page(
    matrices: Mapping[str, tuple[Matrix, Matrix]],
    pictures: Sequence[Path],
    accounts: Sequence[str],
    result: NewResult,
) -> Page:
    scenario, path = result.scenario, str(result.out)
    answer = [f"Wrote {path}. Edit it, then run `wildharvest run {shell_word(path)}`."]
    answer += [f"Check the life cycle in {picture}." for picture in pictures]
    answer += about_the_tidy_table(result)
    panels = life_cycle_panels(scenario, matrices)
    step_years = years_in(scenario.step)
    if scenario.step != "year":
        steps = f"{scenario.years} {scenario.step}{'' if scenario.years == 1 else 's'}"
        span = f", {number(scenario.years * step_years)} years" if step_years else ""
        answer.append(f"It runs for {steps}{span}: `years` counts steps.")
    sections = [Section("Stages", description.extent(scenario), panels, result.stages, brief=True)]
    if result.fits is not None:
        sections.append(
            Section("The estimates", about_the_fits(result), table=result.fits, brief=True)
        )
    if accounts:
        sections.append(what_was_read(accounts, result))
    return Page(scenario.title, answer, sections, folds_notes=True)


def inventory_page(accounts: Sequence[str], result: NewResult) -> Page:
    scenario, path = result.scenario, str(result.out)
    answer = [
        f"Wrote {path}. Next, try felling rules with"
        f" `wildharvest recovery {shell_word(path)} --diameters 50,60 --cycles 25,30`.",
        *about_the_tidy_table(result),
    ]
    sizes, trees = starting_diameters(scenario)

    def draw(axes: "Axes") -> None:
        edges = np.arange(sizes.min() // _CLASS * _CLASS, sizes.max() + _CLASS, _CLASS)
        axes.stairs(*np.histogram(sizes, edges, weights=trees), fill=True, color=BLUE, alpha=0.7)

    stand = Panel("the inventory", "diameter (cm)", "trees", draw)
    rates = description.assumptions(scenario)
    sections = [
        Section("What is assumed", description.extent(scenario), [stand], rates, brief=True),
        what_was_read(accounts, result),
    ]
    return Page(scenario.title, answer, sections, folds_notes=True)


def about_the_fits(result: NewResult) -> str:
    return (
        "With 95% intervals, which allow for the plants and the years that were sampled. Every"
        f" simulation carries that uncertainty. The priors are {written(result['priors'])}."
    )


def about_the_tidy_table(result: NewResult) -> list[str]:
    return [f"The plants, as they were read, are in {result.tidy}."] if result.tidy else []


def what_was_read(accounts: Sequence[str], result: NewResult) -> Section:
    return Section("What was read", "\n".join(accounts), table=result.censuses, brief=True)
