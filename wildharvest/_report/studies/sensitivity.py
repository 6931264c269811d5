"""The report of `sensitivity`."""

import pandas as pd

from lifecycle.errors import listed
from wildharvest._rendering import charts
from wildharvest._rendering.page import Page, Section
from wildharvest._report.scenarios import description
from wildharvest._report.studies import shared
from wildharvest._results.studies import SensitivityResult
from wildharvest._studies import indices

_MEANINGS = {
    "total": "first is the share of the output's variance that a parameter explains"
    " alone; total adds"
    " its interactions.",
    "prcc": "prcc is the rank correlation of a parameter with the output, the others being held.",
}


def page(
    leading: str, settings: int, engine: str, replicates: int | None, result: SensitivityResult
) -> Page:
    """`leading` is the index to rank by."""
    scenario, answer, panels = result.scenario, [], []
    for (population, output), rows in result.indices.groupby(["population", "output"], sort=False):
        if rows[leading].notna().all():
            of = f" of {population}" if population else ""
            answer.append(f"For {output}{of}, {_ranking(rows, leading)}.")
        panels.append(
            charts.bars(
                f"{population}: {output}" if population else output,
                "total index" if leading == "total" else "partial rank correlation",
                rows["parameter"],
                rows[leading],
                (rows[f"{leading}_low"], rows[f"{leading}_high"]),
            )
        )
    how = f"From the equations; seed {result.seed}."
    if replicates:
        how = shared.engine_note(engine, replicates, result.seed)
    answer.append(f"{settings:,} settings by the method {result.method}. {how}")
    if replicates or scenario.is_random:
        answer.append(
            "The intervals are for the output as this seed simulates it. They leave out how"
            " it would change with another seed."
        )
    text = f"{_MEANINGS[leading]} Intervals are 95%. The ranking holds for these ranges only."
    table = Section("Indices", text, panels, result.indices.round(4), brief=True)
    return Page(f"Sensitivity: {scenario.title}", answer, [table, *description.sections(scenario)])


def _ranking(table: pd.DataFrame, index: str) -> str:
    """Put a sorted table's first three in order, as far as their intervals are apart."""
    names = list(table["parameter"])
    low, high = (table[f"{index}_{end}"].to_numpy() for end in ("low", "high"))
    leaders = [names[i] for i in indices.contenders(low, high)]
    if len(leaders) > 1:
        return f"these samples cannot tell which of {listed(leaders)} matters most"
    said = f"{names[0]} matters most"
    for place in range(1, min(3, len(names))):
        following = [names[place + i] for i in indices.contenders(low[place:], high[place:])]
        if len(following) > 1:
            return f"{said}; these samples cannot tell which of {listed(following)} comes next"
        said += f", then {names[place]}"
    return said
