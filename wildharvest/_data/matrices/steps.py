"""The time that a matrix spans, in years and in words."""

import re

_YEARS_IN = {"year": 1.0, "half-year": 0.5, "quarter": 0.25, "month": 1 / 12, "decade": 10.0}
_YEARS_IN |= {"week": 7 / 365.25, "day": 1 / 365.25}
_ADJECTIVES = {"annual": "year", "daily": "day", "yr": "year"}
_SPAN = re.compile(r"(\d+(?:\.\d+)?)?[\s-]*([a-z-]*?)(?:s|ly)?(?: steps?)?")


def step_name(years: float | None) -> str:
    """Name a span of time, in a form that takes a plural."""
    if years is None:
        return "year"
    for name, length in _YEARS_IN.items():
        if abs(years / length - 1) < (1e-3 if length >= 1 else 0.045):
            return name
    months = round(12 * years)
    if years < 1 and months and abs(12 * years - months) < 0.05:
        return f"{months}-month step"
    return f"{years:g}-year step"


def years_in(step: str) -> float | None:
    """Return the length of a step such as "month" or "5 years", if it says."""
    text = step.strip().lower()
    found = _SPAN.fullmatch(_ADJECTIVES.get(text, text))
    if not found:
        return None
    unit = _ADJECTIVES.get(found[2], found[2]) or ("year" if found[1] else "")
    if unit not in _YEARS_IN:
        return None
    return float(found[1] or 1) * _YEARS_IN[unit] or None


def countable(step: str) -> str:
    """Return the user's name for a step in a form that takes a plural: not "5 yearss"."""
    years = years_in(step)
    if years is None:
        return f"{step} step" if step.endswith("s") else step
    counted = re.match(r"([\d.]+)[\s-]*(month|week|day)", step.strip().lower())
    if counted and step_name(years) not in _YEARS_IN:
        return f"{counted[1]}-{counted[2]} step"
    return step_name(years)
