"""Say which scenario is better: for the stand, and for the harvest."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from lifecycle.errors import listed
from lifecycle.numbers import number
from lifecycle.scenario import Scenario
from wildharvest._commands.compare.result import CompareResult

_MOST_TOLD = 2  # scenarios, each against the first


class _Change(NamedTuple):
    is_better: bool
    words: str


def which_is_better(result: CompareResult, scenarios: Mapping[str, Scenario]) -> list[str]:
    base, *names = scenarios
    if apart := [
        n for n in names if not scenarios[n].stages.keys() & scenarios[base].stages.keys()
    ]:
        return [f"{base} has no population in common with {listed(apart)}, so none is the better."]
    if len(names) > _MOST_TOLD:
        return [_the_leaders(result)]
    return [_against(result, name, base) for name in names]


def _against(result: CompareResult, name: str, base: str) -> str:
    rows = result.differences[result.differences["scenario"] == name]
    clear = rows[(rows["low"] > 0) | (rows["high"] < 0)]
    outcomes = rows["measure"][rows["population"] == ""]
    yields = clear["measure"] == (outcomes.iloc[0] if len(outcomes) else "offtake")
    of_the_stand = (clear["population"] != "") & clear["measure"].isin(["final", "risk"])
    changes = {
        "the stand": [_change(result, row) for _, row in clear[of_the_stand].iterrows()],
        "the harvest": [_change(result, row) for _, row in clear[yields].iterrows()],
    }
    verdicts = [
        f"{_verdict(own)} for {what} ({'; '.join(change.words for change in own)})"
        for what, own in changes.items()
        if own
    ]
    if not verdicts:
        return f"These replicates show no clear difference between {name} and {base}."
    return f"Against {base}, {name} is {', and '.join(verdicts)}."


def _verdict(changes: list[_Change]) -> str:
    signs = {change.is_better for change in changes}
    return "mixed" if len(signs) > 1 else "better" if True in signs else "worse"


def _change(result: CompareResult, row: pd.Series) -> _Change:
    scenario, rises, size = result.scenario, row["difference"] > 0, abs(row["difference"])
    whose = f"{row['population']} " if result.compare["population"].nunique() > 1 else ""
    if not row["population"]:
        unit = f"{number(size, 3)} {scenario.unit_of(row['measure'])}".strip()
        more = "more" if rises else "less"
        return _Change(rises, f"'{row['measure']}' is {unit} {more} per {scenario.step}")
    if row["measure"] == "risk":
        points = f"{number(100 * size, 2)} percentage points {'higher' if rises else 'lower'}"
        return _Change(not rises, f"the {whose}risk is {points}")
    count = f"{number(size, 3)} {'more' if rises else 'fewer'} {whose}individuals"
    when = "at the end" if row["measure"] == "final" else f"taken per {scenario.step}"
    return _Change(rises, f"{count} {when}")


def _the_leaders(result: CompareResult) -> str:
    means, step = result.means, result.scenario.step
    population, outcomes = means["population"].iloc[0], means["measure"][means["population"] == ""]
    asked = {
        f"leaves most {population} individuals": (population, "final"),
        f"takes most per {step}": (population, "offtake"),
    }
    if len(outcomes):
        asked.popitem()
        asked[f"gives most '{outcomes.iloc[0]}' per {step}"] = ("", outcomes.iloc[0])
    parts = []
    for words, (owner, measure) in asked.items():
        rows = means[(means["population"] == owner) & (means["measure"] == measure)]
        best = rows.loc[rows["mean"].idxmax()]
        close = rows["scenario"][(rows["high"] >= best["mean"]) & (rows.index != best.name)]
        tied = f", with {listed(close)} close to it" if len(close) else ""
        if best["mean"]:
            parts.append(f"{best['scenario']} {words} ({number(best['mean'], 3)}{tied})")
    count = means["scenario"].nunique()
    return f"Of {count} scenarios, {', and '.join(parts) or 'none leaves or yields anything'}."
