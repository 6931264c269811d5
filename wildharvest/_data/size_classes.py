"""Units of size, and size classes with names such as 10-30, "DBH: 10-20 cm", <10 and 50+."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wildharvest._data.sheets.names import without_accents

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_UNIT = r"\s*(?:mm|cm|m)?\s*"
_BETWEEN = re.compile(rf"{_NUMBER}{_UNIT}(?:-|to\b|a\b|bis\b|<=?\s*[a-z]+\s*<=?)\s*<?\s*{_NUMBER}")
_INTERVAL = re.compile(r"[\[(\]]\s*(\d+(?:\.\d+)?)\s*[,;]\s*(\d+(?:\.\d+)?|inf)\s*[\])\[]")
_ABOVE = re.compile(
    rf"{_NUMBER}{_UNIT}(?:\+|(?:and|or|y|o|et|ou|e|und)\s+(?:over|more|above|mas|plus|mais|mehr))"
    rf"|(?:>=?|\bover|\babove|\bab|\buber)\s*{_NUMBER}"
)
_BELOW = re.compile(rf"(?:<=?|\bunder|\bbelow|\bunter)\s*{_NUMBER}")
_NOT_A_DIAMETER = re.compile(r"height|tall|altura|hauteur|hohe|leaves|leaf|year|\bage\b|m2")
_GIRTH = re.compile(r"girth|gbh|cbh|circ|umfang|\bcap\b")
IN_CM = {"mm": 0.1, "cm": 1.0, "dm": 10.0, "m": 100.0, "in": 2.54, "ft": 30.48}
_UNITS = {
    "mm": r"mm|mill?imet\w+",
    "cm": r"cms?|[cz]entimet\w+",
    "dm": r"dm|de[cz]imet\w+",
    "m": r"m|met(er|re|ro)s?",
    "in": r"in(?=\W*$)|inch|inches|pulg\w*|pol|polegadas|pouces|zoll"
    r"|(?<=[(\[ ])[\"\u2033\u201d](?=\W*$)",
    "ft": r"ft|feet",
}
# The 1.3 m of "DBH at 1.3 m", or the 10 cm of "DBH > 10 cm". A year is neither.
_ANOTHER_LENGTH = re.compile(
    r"(\bin\s+)?(?<![\d.,])(\d[.,]\d+\s*m|4[.,]5\s*f(ee)?t|1[34]\d\s*cm|[<>=]\s*\d+\s*cm)\b"
)
_GLUED = re.compile(r"(dbh|dap|dhp|bhd|gbh|cbh|cap|diam|diameter|girth|circ|size)(?=(mm|cm|m)\b)")


class Span(NamedTuple):
    low: float
    high: float


def unit_in(heading: str) -> str | None:
    text = _GLUED.sub(r"\1 ", without_accents(heading).lower())
    text = _ANOTHER_LENGTH.sub(" ", text)
    for unit, pattern in _UNITS.items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z]|\^?[23]\b)", text):
            return unit
    return None


def size_range(name: str) -> Span | None:
    """Return the sizes that a name states, in cm if it gives a unit."""
    text = without_accents(name).lower()
    scale = 1.0
    if re.search(r"(?<![a-z])mm\b", text):
        scale = 0.1
    elif re.search(r"(?<![a-z])m\b", text) and "cm" not in text:
        scale = 100.0
    if found := _INTERVAL.search(text) or _BETWEEN.search(text):
        low, high = _number(found[1]), _number(found[2])
    elif found := _ABOVE.search(text):
        low, high = _number(found[1] or found[2]), math.inf
    elif found := _BELOW.search(text):
        low, high = 0.0, _number(found[1])
    else:
        return None
    return Span(round(low * scale, 9), round(high * scale, 9)) if low < high else None


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def lower_limits(stages: Sequence[str]) -> list[float]:
    """Return the lower diameters that the last stages' names state."""
    found: list[float] = []
    for stage in reversed(stages):
        span, text = size_range(stage), without_accents(stage).lower()
        if span is None or _NOT_A_DIAMETER.search(text):
            break
        found.insert(0, span.low / math.pi if _GIRTH.search(text) else span.low)
    return found


def class_names(edges: Sequence[float]) -> list[str]:
    return [*(f"{low:g}-{high:g}" for low, high in pairwise(edges)), f"{edges[-1]:g}+"]


def classes_of(sizes: NDArray[np.float64], edges: Sequence[float]) -> NDArray[np.intp]:
    """Return each size's class, or -1 below the first. A size on a limit is in the class above."""
    return np.searchsorted(np.round(edges, 6), sizes.round(6), side="right") - 1
