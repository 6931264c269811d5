"""A population on a mesh, in words and figures."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from aggregate.sizes.analysis import Picture
from lifecycle.errors import listed
from lifecycle.formula.values import Array
from lifecycle.numbers import number, percent
from lifecycle.scenario import Scenario
from wildharvest._commands.analyze.page import matrix, staged
from wildharvest._commands.analyze.result import AnalyzeResult
from wildharvest._pages import charts
from wildharvest._pages.figures import BLUE, GREY
from wildharvest._pages.page import Draft, Panel, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEPS_DRAWN = 120


def describe(
    scenario: Scenario,
    cycle: int,
    picture: Picture | None,
    breeds: bool,
    draft: Draft,
    result: AnalyzeResult,
) -> None:
    """`cycle` is the years in a round of the schedules. Without a picture, everyone dies."""
    assert result.population and result.mesh and result.lambda_ is not None
    trait, step = scenario.meshes[result.population], scenario.step
    change = "grows" if result.lambda_ >= 1 else "declines"
    when = "in the long run" if scenario.is_linear else "while it is rare"
    draft.lead.append(
        f"Lambda is {result.lambda_:.6g}: {when}, the {result.population} population {change} by"
        f" {number(100 * abs(result.lambda_ - 1), 3)}% a {step}."
    )
    draft.method.append(
        f"Its {trait.name} is carried on {result.mesh['points']:,} points from {trait.low:g} to"
        f" {trait.high:g}."
    )
    if result.stochastic_lambda_interval:
        low, high = result.stochastic_lambda_interval
        draft.doubts.append(
            f"{matrix.what_is_random(scenario)} it is {result.stochastic_lambda:.5g} ({low:.5g} to"
            f" {high:.5g})."
        )
    draft.warn_if(not scenario.is_linear, staged.NO_EQUILIBRIUM)
    draft.warn_if(
        cycle > 1,
        f"Rates follow a schedule, so lambda and its elasticities are yearly means over {cycle}"
        " years. The stable sizes are those as a round of it begins, and the time to reach a size"
        " is for recruits born throughout it.",
    )
    if picture is None:
        return
    if unseen := [
        *scenario.averaged,
        *(["the run of years"] if scenario.is_random_at_its_estimates else []),
    ]:
        draft.warnings.append(
            f"The time to reach a size holds {listed(unseen)} at the average. Where those differ"
            " lastingly, the true chance and mean differ, and the true range is wider. To measure"
            " them, give `run` the option `follow`."
        )
    table = result.tables["by_size"]
    share = table["fecundity_elasticity"].sum()
    draft.lead.append(
        f"Survival and growth hold {percent(1 - share)} of its elasticity, and reproduction"
        f" {percent(share)}."
    )
    draft.sections += [
        _by_size(table, trait.label, picture.edges[[0, -1]]),
        _kernel(picture, trait.label, step),
        _passage(result.tables["time_to_size"], trait.label, step, breeds),
    ]
    staged.add_parameters(draft, scenario, result)


def _by_size(table: pd.DataFrame, label: str, span: Array) -> Section:
    rows = table[(table["low"] >= span[0]) & (table["high"] <= span[1])]
    rows = rows.assign(worth=(rows["reproductive_value"] * rows["stable"]).fillna(0))
    cells = rows.drop(columns="stage").groupby(["low", "high"], as_index=False).sum()
    joined = cells.groupby(np.arange(len(cells)) // (1 + len(cells) // _MOST_STEPS_DRAWN))
    sums, low, high = joined.sum(), joined["low"].min(), joined["high"].max()
    sizes, widths = (low + high) / 2, high - low
    elasticities = {
        "survival and growth": sums["survival_elasticity"] / widths,
        "reproduction": sums["fecundity_elasticity"] / widths,
    }
    value = {"": sums["worth"] / sums["stable"].where(sums["stable"] > 0)}
    panels = [
        charts.lines(
            "stable sizes", label, "share per unit of size", sizes, {"": sums["stable"] / widths}
        ),
        charts.lines("elasticity of lambda", label, "share per unit of size", sizes, elasticities),
        charts.lines("reproductive value", label, "mean individual = 1", sizes, value),
    ]
    panels[1] = replace(panels[1], leads=True)
    text = "All stages together. by_size.csv has each stage, and each cell of the mesh."
    return Section("Size by size", text, panels)


def _kernel(picture: Picture, label: str, step: str) -> Section:
    def panel(title: str, density: Array) -> Panel:
        def draw(axes: "Axes") -> None:
            from matplotlib.colors import PowerNorm

            edges, scale = picture.edges, PowerNorm(0.5, 0, density.max() or 1)
            drawn = axes.pcolormesh(
                edges, edges, density, cmap="Blues", norm=scale, rasterized=True
            )
            axes.plot(edges[[0, -1]], edges[[0, -1]], ":", color=GREY, lw=0.8, label="same size")
            axes.figure.colorbar(drawn, ax=axes, label="individuals per unit of size")

        return Panel(title, f"{label} now", f"{label} a {step} later", draw)

    text = (
        "How many of each size one individual leaves, per unit of size. On the dotted line the"
        " size is unchanged."
    )
    panels = [panel("survival and growth", picture.survival), panel("young", picture.fecundity)]
    return Section("The kernel", text, panels)


def _passage(table: pd.DataFrame, label: str, step: str, breeds: bool) -> Section:
    def draw(axes: "Axes") -> None:
        sizes = table["size"]
        axes.vlines(
            sizes, table["q05"], table["q95"], BLUE, "solid", alpha=0.4, label="90% of them"
        )
        axes.plot(sizes, table["mean"], "o", color=BLUE, label="mean")
        axes.set_ylim(bottom=0)

    who = "a recruit, from its first census," if breeds else "one of the starting stand"
    text = (
        f"The chance that {who} is ever counted at each size or above; and for those that are, the"
        f" mean {step}s that it takes, with the range of 90% of them."
    )
    panel = Panel("time to reach a size", label, f"{step}s", draw)
    names = {"size": label, "mean": f"mean {step}s", "q05": "fastest 5%", "q95": "slowest 5%"}
    caption = "Each dot is a mean, and each line holds 90% of those that get there."
    shown = table.rename(columns=names)
    return Section("Time to reach a size", text, [panel], shown, brief=True, caption=caption)
