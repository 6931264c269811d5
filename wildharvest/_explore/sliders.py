"""A slider for a parameter: one that holds its value, and every place on which can be run."""

import math
from collections.abc import Callable
from typing import NamedTuple

_SMALL = 0.1  # a value below which the range from 0 to 1 is too wide to be of use


class Slider(NamedTuple):
    low: float
    high: float
    step: float


def wanted(
    value: float, bounds: tuple[float | None, float | None], *, is_whole: bool, is_harvest: bool
) -> Slider | None:
    """Return a slider within the bounds or, where there is none, to a few times the value."""
    if not math.isfinite(10 * value):
        return None
    low, high = bounds
    if low is None or math.isinf(low):
        low = min(0, 2 * value)
    if high is None or math.isinf(high):
        if value < 0:
            high = 0
        elif 0 < value < _SMALL and not is_harvest:
            high = 10 * value
        else:
            high = max(2 * value, low + (10 if is_whole else 1))
    if not 0 < high - low < math.inf:
        return None
    finest = min((high - low) / 100, abs(value) or math.inf)
    step = 1 if is_whole else 10.0 ** math.floor(math.log10(finest))
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return Slider(_at(first, step), _at(last, step), step) if first < last else None


def within_reach(slider: Slider, value: float, works: Callable[[float], bool]) -> Slider | None:
    """Bring each end in until it works. All between that and the value is taken to work too."""
    ends = []
    for end, rounded in ((slider.low, math.ceil), (slider.high, math.floor)):
        bad = round(end / slider.step)
        good = bad if works(end) else rounded(value / slider.step)
        while abs(bad - good) > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if works(_at(middle, slider.step)) else (good, middle)
        ends.append(_at(good, slider.step))
    return Slider(ends[0], ends[1], slider.step) if ends[0] < ends[1] else None


def _at(place: int, step: float) -> float:
    return float(f"{place * step:.12g}")
