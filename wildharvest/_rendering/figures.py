"""Draw panels in the house style, for a report or for `plot()`."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from wildharvest._rendering.page import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
INK, GREY = "#222222", "#8a8a8a"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, "#E69F00", "#56B4E9", INK)
_DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 2)))
_SIZE = (3.9, 2.9)
_WIDE = (8.0, 3.6)


@contextmanager
def house_style() -> Iterator[None]:
    import matplotlib
    from matplotlib.rcsetup import cycler

    settings: dict[Any, Any] = {
        "axes.formatter.limits": (-4, 6),
        "axes.formatter.useoffset": False,
        "axes.prop_cycle": cycler(color=COLOURS, linestyle=_DASHES),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 10.5,
        "font.size": 9.5,
        "legend.edgecolor": "none",
        "legend.fontsize": 8.5,
        "legend.framealpha": 0.75,
        "svg.fonttype": "none",
        "svg.hashsalt": "wildharvest",
        "text.parse_math": False,  # a stage called "$5" is a name, not mathematics
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser supplies the fonts
        yield


def _draw(panel: Panel, axes: "Axes") -> None:
    axes.set_title(textwrap.fill(panel.title, 90 if panel.wide else 42, max_lines=3))
    axes.set_xlabel(textwrap.fill(panel.x_label, 50, max_lines=2))
    axes.set_ylabel(textwrap.fill(panel.y_label, 32, max_lines=2))
    panel.draw(axes)
    if axes.get_legend_handles_labels()[0] and axes.get_legend() is None:
        axes.legend()


def svg(*panels: Panel) -> bytes:
    """Draw one panel, or several side by side."""
    from matplotlib.figure import Figure

    with house_style():
        width, height = _WIDE if panels[0].wide else _SIZE
        figure = Figure(figsize=(width * len(panels), height), layout="constrained")
        for place, panel in enumerate(panels, start=1):
            _draw(panel, figure.add_subplot(1, len(panels), place))
        image = io.BytesIO()
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return image.getvalue()


def grid(panels: Sequence[Panel]) -> "Figure":
    """Return the panels as one figure that pyplot knows, so that `show()` and notebooks work."""
    from matplotlib import pyplot

    wide = any(panel.wide for panel in panels)
    across = 1 if wide else min(len(panels), 2 if len(panels) == 4 else 3)
    down = math.ceil(len(panels) / across)
    width, height = _WIDE if wide else _SIZE
    with house_style():
        figure = pyplot.figure(figsize=(width * across, height * down), layout="constrained")
        for place, panel in enumerate(panels, start=1):
            _draw(panel, figure.add_subplot(down, across, place))
    return figure


def whole_years(axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.margins(x=0)
