"""Ticks as a reader wants them: round steps, separated thousands and whole individuals."""

import re
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import AutoLocator, MaxNLocator, ScalarFormatter

_THOUSAND = 1000
_FLAT = 1e-9  # a scale this narrow, beside its values, shows nothing but rounding error


class _Thousands(ScalarFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return re.sub(r"(?<![.\d])\d{4,}", lambda n: f"{int(n[0]):,}", super().__call__(x, pos))


def tidy(axes: Axes) -> None:
    """Mend the axes that a panel has left to matplotlib."""
    low, high = axes.get_ylim()
    if abs(high - low) < _FLAT * abs(high):
        axes.set_ylim(high - 0.05 * abs(high), high + 0.05 * abs(high))
    for axis in (axes.xaxis, axes.yaxis):
        _tidy(axis)


def _tidy(axis: Axis) -> None:
    label = axis.get_label_text()
    if type(axis.get_major_locator()) is AutoLocator:
        is_count = label == "individuals"
        axis.set_major_locator(
            MaxNLocator(_most_ticks(axis), steps=[1, 2, 5, 10], integer=is_count)
        )
    if type(axis.get_major_formatter()) is ScalarFormatter and label != "year":
        axis.set_major_formatter(_Thousands())


def _most_ticks(axis: Axis) -> int | Literal["auto"]:
    """Numbers in the thousands are too wide for as many ticks as matplotlib would set in a row."""
    is_wide = axis is axis.axes.xaxis and max(map(abs, axis.get_view_interval())) >= _THOUSAND
    return 4 if is_wide else "auto"
