"""Numbers as a reader wants to see them."""

import math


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
