"""A numbered figure: its panels, their legends and its caption, as a paper would print them."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from lifecycle import progress
from lifecycle.users_text import visible
from wildharvest._pages import figures, tiles
from wildharvest._pages.page import Panel
from wildharvest._pages.tiles import Tile

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_LETTERS = 17  # in an inch of a legend or a caption, with room to spare
_LINE = 0.165  # inches
_HANDLE = 6  # letters' width, for the mark beside each name in a legend
_MOST_IN_PRINT = 6  # panels, beyond which the bitmap is for a screen
_PRINT, _SCREEN = 300, 150  # dots per inch


@dataclass(frozen=True)
class Plate:
    """Legends lie under their panels, so that none covers the data, or looks like them."""

    panels: list[Tile]
    legends: list[Tile | None]  # equal legends are the same tile
    dpi: int | None

    @property
    def shared_legend(self) -> Tile | None:
        """The legend of them all, if every panel has the same one."""
        first = self.legends[0]
        return first if all(legend is first for legend in self.legends) else None

    @property
    def parts(self) -> list[Tile]:
        """The panels, each with its legend unless that is shared."""
        if self.shared_legend:
            return self.panels
        return [self.alone(place) for place in range(len(self.panels))]

    def alone(self, place: int, caption: Tile | None = None) -> Tile:
        pieces = self.panels[place], self.legends[place], caption
        return tiles.in_rows([[piece] for piece in pieces if piece])

    def whole(self, caption: str = "") -> Tile:
        parts = self.parts
        across = 2 if len(parts) <= _MOST_IN_PRINT else 3
        if any(part.width > figures.SIZE[0] for part in parts):
            across = 1
        rows = [parts[first : first + across] for first in range(0, len(parts), across)]
        if self.shared_legend:
            rows.append([self.shared_legend])
        if caption:
            width = max(sum(part.width for part in row) for row in rows)
            rows.append([caption_tile(caption, width, self.dpi)])
        return tiles.in_rows(rows)

    @property
    def without_pixels(self) -> "Plate":
        bare = {id(t): t._replace(pixels=None) for t in (*self.panels, *self.legends) if t}
        legends = [bare[id(legend)] if legend else None for legend in self.legends]
        return Plate([bare[id(panel)] for panel in self.panels], legends, None)


def plate(panels: Sequence[Panel], *, with_pixels: bool = False) -> Plate:
    from matplotlib.figure import Figure

    dpi = (_PRINT if len(panels) <= _MOST_IN_PRINT else _SCREEN) if with_pixels else None
    found, legends = Plate([], [], dpi), dict[tuple[str, ...], Tile]()
    with figures.house_style():
        for panel, letter in zip(progress.steps(panels), figures.letters(len(panels)), strict=True):
            figure = Figure(figsize=figures.size_of(panel), layout="constrained")
            axes = figure.add_subplot()
            figures.draw(replace(panel, legend=False), axes, letter)
            marks, names = _take_the_legend(axes)
            if names and names not in legends:
                legends[names] = _legend_tile(marks, names, figure.get_figwidth(), dpi)
            found.panels.append(tiles.of_a_figure(figure, dpi))
            found.legends.append(legends.get(names))
    return found


def svg(*panels: Panel) -> bytes:
    return plate(panels).whole().svg


def _take_the_legend(axes: "Axes") -> tuple[list["Artist"], tuple[str, ...]]:
    marks, names = axes.get_legend_handles_labels()
    if own := axes.get_legend():
        marks = [mark for mark in own.legend_handles if mark]
        names = [text.get_text() for text in own.get_texts()]
        own.remove()
    marks = [_movable(mark, axes) for mark in marks]
    return marks, tuple(" ".join(visible(name).split()) for name in names)


def _movable(mark: "Artist", axes: "Axes") -> "Artist":
    """In matplotlib 3.8, a filled band cannot be in another figure's legend, but its swatch can."""
    from matplotlib.collections import PolyCollection

    if not isinstance(mark, PolyCollection):
        return mark
    legend = axes.legend([mark], ["band"])
    legend.remove()
    return legend.legend_handles[0] or mark


def _legend_tile(
    marks: list["Artist"], names: Sequence[str], width: float, dpi: int | None
) -> Tile:
    from matplotlib.figure import Figure

    room = int(width * _LETTERS)
    names = [textwrap.shorten(name, room - _HANDLE, placeholder="\u2026") or name for name in names]
    across = max(1, min(len(names), room // (_HANDLE + max(map(len, names)))))
    figure = Figure(figsize=(width, _LINE * math.ceil(len(names) / across) + 0.1))
    spacing = {"columnspacing": 1.2, "labelspacing": 0.4, "borderaxespad": 0, "markerscale": 0.8}
    figure.legend(marks, names, loc="upper center", ncols=across, **spacing)
    return tiles.of_a_figure(figure, dpi)


def caption_tile(caption: str, width: float, dpi: int | None) -> Tile:
    from matplotlib.figure import Figure

    lines = textwrap.wrap(visible(caption), int((width - 0.2) * _LETTERS))
    with figures.house_style():
        figure = Figure(figsize=(width, 0.85 * _LINE * len(lines) + 0.12))
        top = 1 - 0.04 / figure.get_figheight()
        figure.text(0.08 / width, top, "\n".join(lines), va="top", fontsize=7.5, linespacing=1.3)
        return tiles.of_a_figure(figure, dpi)
