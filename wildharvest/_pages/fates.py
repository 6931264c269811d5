"""The fate of the breeding and harvested stages, in words."""

import pandas as pd

from lifecycle.numbers import number, percent


def sentences(table: pd.DataFrame, *, with_chance: bool = True, opening: str = "The") -> list[str]:
    """Put rows of the table `key_stages` into words."""
    found = []
    for row in table.itertuples():
        said = (
            f"{opening} {row.role} stages of {row.population} ({row.stages}) go from"
            f" {number(row.start)} to {number(row.final, 3)}"
        )
        if with_chance:
            said += (
                f" (90% of replicates: {number(row.q05, 3)} to {number(row.q95, 3)}), and fall"
                f" below half their start in {percent(row.below_half)} of replicates"
            )
        found.append(f"{said}.")
    return found


def ranges(table: pd.DataFrame) -> list[str]:
    """Give the range, over the variants, of the fate of each set of key stages."""
    return [
        f"For the key stages of {population} ({stages}), which start at"
        f" {number(rows['start'].iloc[0])}, the final number {span(rows['final'], 3)}, and the risk"
        f" of falling below half {span(100 * rows['below_half'], 2)}%."
        for (population, stages), rows in table.groupby(["population", "stages"], sort=False)
    ]


def span(values: pd.Series, figures: int) -> str:
    low, high = number(values.min(), figures), number(values.max(), figures)
    return f"stays at {low}" if low == high else f"runs from {low} to {high}"
