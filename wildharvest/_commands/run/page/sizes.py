"""The individuals' sizes, drawn over the equations'."""

from typing import TYPE_CHECKING

import pandas as pd

from lifecycle.errors import listed
from wildharvest._commands.run.result import Run
from wildharvest._pages.figures import BLUE, INK
from wildharvest._pages.page import Panel, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEEP = 20  # times the median bin, past which the scale is logarithmic


def sections(result: Run) -> list[Section]:
    if result.sizes is None:
        return []
    panels: list[Panel] = []
    for (population, year), rows in result.sizes.groupby(["population", "year"], sort=False):
        label = result.scenario.meshes[population].label
        panels.append(_panel(f"{population}, year {year}", label, rows, legend=not panels))
    stands = result.sizes["replicates"].iloc[0]
    text = (
        f"The agents in each bin of size, as a mean of the first {stands:,} of the replicates. The"
        " verdict judges the numbers in each stage, not these."
    )
    return [Section("Sizes", text, panels)]


def what_is_carried(result: Run) -> str:
    """Say what a gap means where the equations carry a trait, and average whatever else differs."""
    said = f"The equations carry the whole distribution of {listed(result.scenario.carried)}."
    if result.relaxed:
        return (
            f"{said} The individuals also differ in {listed(result.relaxed)}, of which the"
            " equations have only an average. A gap is a finding about that if it goes"
            " when they are made alike."
        )
    if not result.scenario.is_linear:
        return f"{said} This scenario is nonlinear, so a small stand is expected to differ."
    return said


def _panel(title: str, label: str, rows: pd.DataFrame, *, legend: bool) -> Panel:
    def draw(axes: "Axes") -> None:
        edges = [*rows["low"], rows["high"].iloc[-1]]
        axes.stairs(rows["mean"], edges, fill=True, color=BLUE, alpha=0.35, label="individuals")
        axes.stairs(rows["aggregate"], edges, color=INK, linewidth=1.2, label="equations")
        highest = rows["mean"].max()
        if highest > _STEEP * rows["mean"].median() > 0:
            axes.set_yscale("log")
            axes.set_ylim(rows["mean"][rows["mean"] > 0].min() / 2, 2 * highest)

    return Panel(title, label, "individuals", draw, legend=legend)
