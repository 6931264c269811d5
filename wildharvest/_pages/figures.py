"""Draw panels in the house style, for a report or for `plot()`."""

import math
import string
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any, cast

from lifecycle.users_text import visible
from wildharvest._pages.page import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
INK, GREY = "#222222", "#8a8a8a"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, "#E69F00", "#56B4E9", INK)
_DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 2)))
SIZE = (3.5, 2.7)  # inches: one column of a journal, 89 mm
_WIDE = (7.2, 3.3)  # two columns, 183 mm


@contextmanager
def house_style() -> Iterator[None]:
    import matplotlib
    from matplotlib.rcsetup import cycler

    settings: dict[Any, Any] = {
        "axes.formatter.limits": (-5, 8),
        "axes.formatter.useoffset": False,
        "axes.prop_cycle": cycler(color=COLOURS, linestyle=_DASHES),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 9.5,
        "font.size": 8.5,
        "hatch.linewidth": 0.5,
        "legend.edgecolor": "none",
        "legend.fontsize": 8,
        "legend.framealpha": 0.75,
        "legend.handletextpad": 0.5,
        "svg.fonttype": "none",
        "svg.hashsalt": "wildharvest",
        "text.parse_math": False,  # a stage called "$5" is a name, not mathematics
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser supplies the fonts
        yield


def size_of(panel: Panel) -> tuple[float, float]:
    width, height = _WIDE if panel.wide else SIZE
    return width, panel.height or height


def letters(count: int) -> list[str]:
    """Return the letters of a figure's panels. A single panel needs none."""
    if count == 1:
        return [""]
    pairs = map("".join, product(string.ascii_lowercase, repeat=2))
    return [*string.ascii_lowercase, *pairs][:count]


def draw(panel: Panel, axes: "Axes", letter: str = "") -> None:
    from matplotlib.text import Text

    from wildharvest._pages import ticks

    title = f"({letter}) {panel.title}" if letter else panel.title
    axes.set_title(textwrap.fill(title, 90 if panel.wide else 38, max_lines=3))
    axes.set_xlabel(textwrap.fill(panel.x_label, 90 if panel.wide else 44, max_lines=2))
    axes.set_ylabel(textwrap.fill(panel.y_label, 36, max_lines=3))
    if panel.colours:
        axes.set_prop_cycle(
            color=[COLOURS[place % len(COLOURS)] for place in panel.colours],
            linestyle=[_DASHES[(p + p // len(COLOURS)) % len(_DASHES)] for p in panel.colours],
        )
    panel.draw(axes)
    if panel.top:
        axes.set_ylim(-0.02 * panel.top, 1.05 * panel.top)
    ticks.tidy(axes)
    if panel.legend and axes.get_legend_handles_labels()[0] and axes.get_legend() is None:
        axes.legend()
    for text in axes.findobj(Text):
        text.set_text(visible(text.get_text()))


def grid(panels: Sequence[Panel]) -> "Figure":
    """Return the panels as one figure that pyplot knows, so that `show()` and notebooks work."""
    from matplotlib import pyplot

    from wildharvest._pages import fonts

    wide = any(panel.wide for panel in panels)
    across = 1 if wide else min(len(panels), 2 if len(panels) == 4 else 3)
    down = math.ceil(len(panels) / across)
    width, height = map(max, zip(*map(size_of, panels), strict=True))
    panels = [replace(panels[0], legend=True), *panels[1:]]
    with house_style():
        figure = pyplot.figure(figsize=(width * across, height * down), layout="constrained")
        for place, letter in enumerate(letters(len(panels))):
            draw(panels[place], figure.add_subplot(down, across, place + 1), letter)
    fonts.cover(figure)
    return figure


def onto(axes: "Axes", panel: Panel) -> "Figure":
    """Draw one panel on the caller's axes, and return their figure."""
    from wildharvest._pages import fonts

    earlier = axes.get_ylim() if axes.has_data() else ()
    with house_style():
        draw(replace(panel, legend=True), axes)
    if earlier and not axes.yaxis_inverted():
        ends = [*earlier, *axes.get_ylim()]
        axes.set_ylim(min(ends), max(ends))
    fonts.cover(axes)
    return cast("Figure", axes.figure)


def whole_years(axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.margins(x=0)
