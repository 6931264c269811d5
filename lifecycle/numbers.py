"""Numbers as a reader wants to see them."""

import math
import re


def number(value: float, figures: int = 4) -> str:
    """Write a number for a reader: few figures, separated thousands, rarely an exponent."""
    if math.isnan(value):
        return "\u2013"
    if math.isinf(value):
        return "unbounded"
    if 10 ** (figures - 1) <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{figures}g}"


def percent(share: float) -> str:
    """Write a share, without rounding it to a certainty that it is not."""
    for decimals in (0, 1, 2):
        shown = round(100 * share, decimals)
        if share in (0, 1) or (10 ** (1 - decimals) <= abs(shown) and shown != 100):
            break
    return f"{100 * share:,.{decimals}f}%"


def counted(count: float, noun: str) -> str:
    """Write "1 year" or "3 years"."""
    if count == 1:
        return f"1 step of {noun}" if plural(noun).startswith("steps of ") else f"1 {noun}"
    return f"{count:,.10g} {plural(noun)}"


def plural(noun: str) -> str:
    """Return the plural of one of our own nouns, or of the name of a scenario's step."""
    if not re.fullmatch(r"[A-Za-z]+([ -][A-Za-z]+)*", noun) or re.search(r"[^us]s$", noun):
        return f"steps of {noun}"  # such as "6 months"
    if re.search(r"(s|x|z|ch|sh)$", noun):
        return f"{noun}es"
    return f"{noun[:-1]}ies" if re.search(r"[^aeiou]y$", noun) else f"{noun}s"
