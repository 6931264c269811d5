"""Pieces of a figure, each drawn once, and put together as a report and its files need them."""

import io
import re
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifecycle.users_text import visible

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS = 72  # in an inch
_WHITE = 255


class Tile(NamedTuple):
    width: float  # in inches
    height: float
    shapes: str  # as SVG, in points
    pixels: NDArray[np.uint8] | None  # by row, column and colour

    @property
    def svg(self) -> bytes:
        width, height = f"{_POINTS * self.width:.6g}", f"{_POINTS * self.height:.6g}"
        return (
            '<?xml version="1.0" encoding="utf-8"?>\n<svg xmlns="http://www.w3.org/2000/svg"'
            f' xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}pt" height="{height}pt"'
            f' viewBox="0 0 {width} {height}">\n'
            f'<rect width="{width}" height="{height}" fill="#fff"/>{self.shapes}</svg>\n'
        ).encode()

    @property
    def png(self) -> bytes:
        from PIL import Image

        assert self.pixels is not None
        image, dpi = io.BytesIO(), round(self.pixels.shape[1] / self.width)
        Image.fromarray(self.pixels).save(image, "png", dpi=(dpi, dpi), compress_level=2)
        return image.getvalue()


def of_a_figure(figure: "Figure", dpi: int | None) -> Tile:
    """Draw a matplotlib figure. Without `dpi`, there is no bitmap."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from wildharvest._pages import fonts

    canvas, text = FigureCanvasAgg(figure), io.StringIO()
    if layout := figure.get_layout_engine():
        layout.execute(figure)
        figure.set_layout_engine(None)  # or it is worked out again for each format
    figure.savefig(text, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    drawn = visible(text.getvalue())  # for the labels of ticks, which are made last
    shapes = re.sub(r'<g id="[^"]*"', "<g", drawn[drawn.index("<defs>") : drawn.rindex("</svg>")])
    width, height = figure.get_size_inches()
    if dpi is None:
        return Tile(width, height, shapes, None)
    with warnings.catch_warnings(action="ignore"):
        fonts.cover(figure)
    figure.set_dpi(dpi)
    canvas.draw()  # type: ignore[no-untyped-call]
    pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
    return Tile(width, height, shapes, pixels[..., :3].copy())


def in_rows(rows: Sequence[Sequence[Tile]]) -> Tile:
    """Put tiles side by side in rows, from the top left."""
    width = max(sum(tile.width for tile in row) for row in rows)
    placed, top = [], 0.0
    for row in rows:
        left = 0.0
        for tile in row:
            placed.append((tile, left, top))
            left += tile.width
        top += max(tile.height for tile in row)
    shapes = "".join(
        f'<g transform="translate({_POINTS * x:.6g} {_POINTS * y:.6g})">{tile.shapes}</g>'
        for tile, x, y in placed
    )
    return Tile(width, top, shapes, _pixels(placed, width, top))


def _pixels(
    placed: Sequence[tuple[Tile, float, float]], width: float, height: float
) -> NDArray[np.uint8] | None:
    parts = [(tile.pixels, x, y) for tile, x, y in placed if tile.pixels is not None]
    if len(parts) < len(placed):
        return None
    dpi = round(parts[0][0].shape[1] / placed[0][0].width)
    whole = np.full((round(height * dpi), round(width * dpi), 3), _WHITE, np.uint8)
    for pixels, x, y in parts:
        room = whole[round(y * dpi) :, round(x * dpi) :][: len(pixels), : pixels.shape[1]]
        room[:] = pixels[: len(room), : room.shape[1]]
    return whole
