"""The report of `sensitivity`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from lifecycle.errors import listed
from lifecycle.numbers import counted, number
from lifecycle.summarising import named
from wildharvest._commands.sensitivity import indices
from wildharvest._commands.sensitivity.result import SensitivityResult
from wildharvest._pages import charts, description, studies
from wildharvest._pages.page import Draft, Page, Section

_MEANINGS = {
    "total": "The first-order index is the share of the output's variance that a parameter"
    " explains alone. The total index adds its interactions.",
    "prcc": "The index is a parameter's rank correlation with the output, the others being held.",
}
_OUTPUTS = {
    "final": "the final size",
    "log_final": "the logarithm of the final size",
    "growth": "the growth",
    "offtake": "the offtake",
    "risk": "the risk",
    "objective": "the objective",
    "profit": "the profit",
}
_UNITS = {"final": "individuals", "offtake": "individuals per {step}", "growth": "per {step}"}
_NOTABLE = 0.1
_NEGLIGIBLE = 0.005  # an index
_INDICES = {"first": "first-order index", "total": "total index"}


def page(
    ranges: Mapping[str, tuple[float, float]],
    leading: str,
    trends: Mapping[tuple[str, str], list[float]],
    settings: int,
    engine: str,
    replicates: int | None,
    result: SensitivityResult,
) -> Page:
    """`leading` is the index to rank by."""
    scenario, draft, panels = result.scenario, Draft(), []
    for (population, output), rows in result.indices.groupby(["population", "output"], sort=False):
        what = f"{_OUTPUTS[output]} of the {population} population" if population else f"'{output}'"
        if rows[leading].notna().all():
            names = [named(scenario, name) for name in rows["parameter"]]
            said = [f"For {what}, {_ranking(names, rows, leading)}."]
            if np.isfinite(trend := trends[population, output]).all():
                unit = studies.unit_of_mean(scenario, output)
                if population:
                    unit = _UNITS.get(output, "").format(step=scenario.step)
                said.append(_direction(names[0], trend, unit))
            (draft.answer if draft.lead else draft.lead).extend(said)
        panel = charts.bars(
            f"{population}: {_OUTPUTS[output].removeprefix('the ')}" if population else output,
            "total index (share of variance)" if leading == "total" else "partial rank correlation",
            map(scenario.label_of, rows["parameter"]),
            rows[leading],
            (rows[f"{leading}_low"], rows[f"{leading}_high"]),
            limits=(0, 1) if leading == "total" else (-1, 1),
        )
        panels.append(replace(panel, names=(output, f"{population} {output}".strip())))
    if not draft.lead:
        draft.lead.append("No ranking can be given, because the indices are undefined.")
    how = f"From the equations; random seed {result.seed}."
    if replicates:
        how = studies.engine_note(engine, replicates, result.seed)
    draft.method.append(f"{counted(settings, 'setting')}, by the method '{result.method}'. {how}")
    if replicates or scenario.is_random_at_its_estimates:
        draft.method.append(
            "The intervals are for the output as this seed simulates it. They leave out how"
            " it would change with another seed."
        )
    spans = listed(
        f"{named(scenario, n)} from {number(low, 6)} to {number(high, 6)}"
        for n, (low, high) in ranges.items()
    )
    caption = f"Lines are 95% intervals. The ranking holds for these ranges only: {spans}."
    table = result.indices.round(4).rename(columns=_INDICES)
    draft.sections += [
        Section("Indices", _MEANINGS[leading], panels, table, brief=True, caption=caption),
        *description.sections(scenario),
    ]
    draft.doubts.append("The ranking holds only for the ranges that were given.")
    return draft.page(f"Sensitivity: {scenario.title}", states_its_doubt=True)


def _direction(name: str, quarters: list[float], unit: str) -> str:
    """`quarters` has the output's mean in each quarter of the parameter's range."""
    first, *middle, last = quarters
    way = "rises" if last > first else "falls" if last < first else "goes"
    said = (
        f"From the lowest quarter of {name} to its highest, the mean {way} from {number(first, 3)}"
        f" to {number(last, 3)} {unit}"
    ).strip()
    beyond = _NOTABLE * (max(quarters) - min(quarters))
    if max(middle) > max(first, last) + beyond:
        said += f", but it is {number(max(middle), 3)} in between"
    elif min(middle) < min(first, last) - beyond:
        said += f", but it is {number(min(middle), 3)} in between"
    return f"{said}."


def _ranking(names: list[str], table: pd.DataFrame, index: str) -> str:
    """Put a sorted table's first three in order, as far as their intervals are apart."""
    low, high = (table[f"{index}_{end}"].to_numpy() for end in ("low", "high"))
    leaders = [names[i] for i in indices.contenders(low, high)]
    if len(leaders) > 1:
        return f"these samples cannot tell which of {listed(leaders)} matters most"
    said = f"{names[0]} matters most"
    for place in range(1, min(3, len(names))):
        if table[index][place:].abs().max() < _NEGLIGIBLE:
            return f"{said}; these samples show almost no effect of {listed(names[place:])}"
        following = [names[place + i] for i in indices.contenders(low[place:], high[place:])]
        if len(following) > 1:
            return f"{said}; these samples cannot tell which of {listed(following)} comes next"
        said += f", then {names[place]}"
    return said
