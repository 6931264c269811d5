"""The fate of the breeding and harvested stages, in words."""

import pandas as pd

from lifecycle import stage_words
from lifecycle.numbers import number, percent
from lifecycle.scenario import Scenario
from wildharvest._studies import key_stages

_HIDDEN = 0.1  # more than the risk that is given


def sentences(
    scenario: Scenario, table: pd.DataFrame, *, with_chance: bool = True, opening: str = "The"
) -> list[str]:
    """Put rows of the table `key_stages` into words."""
    found = []
    for row in table.itertuples():
        said = (
            f"{opening} {_who(scenario, row.population, row.stages)} (the {row.role} stages) go"
            f" from {number(row.start)} to {number(row.final, 3)}"
        )
        if with_chance:
            said += (
                f" (90% of replicates: {number(row.q05, 3)} to {number(row.q95, 3)}), and fall"
                f" below half their start in {percent(row.below_half)} of replicates"
            )
        found.append(f"{said}.")
    return found


def hidden_fall(
    scenario: Scenario,
    table: pd.DataFrame | None,
    risk: float,
    *,
    with_chance: bool = True,
    opening: str = "The",
) -> list[str]:
    """Warn if some key stages fall much more often than the stated `risk` would suggest."""
    if table is None or not (table["below_half"] > risk + _HIDDEN).any():
        return []
    row = next(table.nlargest(1, "below_half").itertuples())
    said = f"{opening} {_who(scenario, row.population, row.stages)} fall below half their start"
    if not with_chance:
        return [f"{said}, by the equations."]
    return [
        f"{said} in {percent(row.below_half)} of replicates, although the risk that is counted is"
        " lower. `stages` chooses whose fall is counted."
    ]


def ranges(scenario: Scenario, table: pd.DataFrame) -> list[str]:
    """Give the range, over the variants, of the fate of each set of key stages."""
    return [
        f"Counting only the {_who(scenario, population, stages)}, which start at"
        f" {number(rows['start'].iloc[0])}, the final number {span(rows['final'], 3)}, and their"
        f" own risk of falling below half {span(100 * rows['below_half'], 2)}%."
        for (population, stages), rows in table.groupby(["population", "stages"], sort=False)
    ]


def span(values: pd.Series, figures: int) -> str:
    low, high = number(values.min(), figures), number(values.max(), figures)
    return f"stays at {low}" if low == high else f"runs from {low} to {high}"


def _who(scenario: Scenario, population: str, name: str) -> str:
    if name == key_stages.WHOLE:
        return stage_words.noun(scenario, population)
    stages = key_stages.candidates(scenario).get((population, name))
    return stage_words.who(scenario, stages) if stages else f"{population} {name}"
