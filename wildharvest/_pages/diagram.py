"""Draw a life cycle: stages in a row, with an arrow for every way from one to another."""

import textwrap
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lifecycle.numbers import number
from lifecycle.scenario import Scenario
from wildharvest._pages.figures import BLUE, INK, ORANGE
from wildharvest._pages.page import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Matrix: TypeAlias = NDArray[np.float64]

_MOST_LABELLED = 9  # stages
_MOST_ARROWS = 120  # beyond this, the matrix itself is the clearer picture


def life_cycle_panels(
    scenario: Scenario, matrices: Mapping[str, tuple[Matrix, Matrix]]
) -> list[Panel]:
    """Draw each population, given its survival and its fecundity."""
    return [
        life_cycle_panel(
            f"{population}: rates from census to census, at low density",
            scenario.stages[population],
            *parts,
        )
        for population, parts in matrices.items()
    ]


def life_cycle_panel(title: str, stages: list[str], survival: Matrix, fecundity: Matrix) -> Panel:
    draw = partial(_draw, stages, survival, fecundity)
    return Panel(title, "", "", draw, wide=True, names=("life cycle",))


def _draw(stages: list[str], survival: Matrix, fecundity: Matrix, axes: "Axes") -> None:
    if np.count_nonzero(survival + fecundity) > _MOST_ARROWS:
        for matrix, colour, label in (
            (survival, BLUE, "survival and growth"),
            (fecundity, ORANGE, "reproduction"),
        ):
            axes.plot(
                *(1 + np.argwhere(matrix.T > 1e-12)).T, "s", color=colour, markersize=2, label=label
            )
        axes.set(xlabel="stage left", ylabel="stage entered", ylim=(len(stages) + 1, 0))
        return
    few = len(stages) <= _MOST_LABELLED
    widest = max(len(stages) - 1, 1)
    turn = np.linspace(0, np.pi, 60)
    for matrix, side, colour, dashes, label in (
        (survival, -1, BLUE, "-", "survival and growth"),
        (fecundity, 1, ORANGE, "--", "reproduction"),
    ):
        axes.plot([], [], dashes, color=colour, label=label)
        for to, source in np.argwhere(matrix > 1e-12):
            # A loop is a small arch on its own stage. Shrinking arches higher than growing.
            start, end = (
                (source - 0.1, to + 0.1)
                if to == source
                else (source + 0.16 * np.sign(to - source), to - 0.16 * np.sign(to - source))
            )
            height = (
                0.13
                if to == source
                else 0.2 + 0.62 * abs(to - source) / widest + 0.13 * (to < source)
            )
            x, y = (
                start + (end - start) * (1 - np.cos(turn)) / 2,
                side * (0.13 + height * np.sin(turn)),
            )
            axes.plot(x, y, dashes, color=colour, linewidth=1)
            axes.annotate(
                "",
                (x[-1], y[-1]),
                (x[-3], y[-3]),
                arrowprops={"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0},
            )
            if few:
                plate = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
                axes.text(
                    x[30],
                    y[30] + 0.05 * side * (to == source),
                    number(matrix[to, source], 3),
                    ha="center",
                    va="center",
                    fontsize=8,
                    bbox=plate,
                )
    for place, stage in enumerate(stages):
        text = textwrap.fill(stage, 11, max_lines=2) if few else str(place + 1)
        box = {"boxstyle": "round", "facecolor": "white", "edgecolor": INK}
        axes.text(place, 0, text, ha="center", va="center", fontsize=8.5, bbox=box)
    if not few:
        for place, edge in ((0, "left"), (len(stages) - 1, "right")):
            axes.text(place, -0.75, f"{place + 1} is {stages[place]}", ha=edge, fontsize=8)
    axes.set(xlim=(-0.5, len(stages) - 0.5), ylim=(-1.15, 1.15))
    axes.set_axis_off()
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2)
