"""Say which scenario is better: for the stand, and for the harvest."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from lifecycle.errors import listed
from lifecycle.numbers import number, percent
from lifecycle.scenario import Scenario
from wildharvest._commands.compare.result import CompareResult
from wildharvest._pages import studies

_NOTABLE_RISK = 0.05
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
    if len({scenario.area for scenario in scenarios.values()}) > 1:
        areas = listed(f"{name}: {number(own.area)}" for name, own in scenarios.items())
        return [f"The areas differ ({areas}), so the totals below do not show which is better."]
    if len(names) > _MOST_TOLD:
        return [_the_leaders(result), *_the_risky(result)]
    return [*(_against(result, name, base) for name in names), *_the_risky(result)]


def _against(result: CompareResult, name: str, base: str) -> str:
    rows = result.differences[result.differences["scenario"] == name]
    clear = rows[(rows["low"] > 0) | (rows["high"] < 0)]
    is_outcome = clear["population"] == ""
    yields = clear["measure"].isin(_harvest_measures(rows))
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
    is_new = is_outcome & ~clear["difference"].isin(clear["difference"][yields])
    others = [_change(result, row).words for _, row in clear[is_new].iterrows()]
    said = f"Against {base}, {name} is {', and '.join(verdicts)}."
    if not verdicts:
        said = f"These replicates do not show {name} to be better or worse than {base}."
    return f"{said} Its {'; '.join(others[:_MOST_TOLD])}." if others else said


def _harvest_measures(rows: pd.DataFrame) -> list[str]:
    """Return what the harvests give. More of another outcome, such as a cost, may be bad."""
    names = rows["measure"].unique().tolist()
    amounts = [name for name in names if name.startswith("yield of ")]
    return [*(amounts or ["offtake"]), *(name for name in names if name.startswith("taken: "))]


def _verdict(changes: list[_Change]) -> str:
    signs = {change.is_better for change in changes}
    return "mixed" if len(signs) > 1 else "better" if True in signs else "worse"


def _change(result: CompareResult, row: pd.Series) -> _Change:
    scenario, rises, size = result.scenario, row["difference"] > 0, abs(row["difference"])
    whose = f"{row['population']} " if result.compare["population"].nunique() > 1 else ""
    if not row["population"]:
        amount, way = number(size, 3), "higher" if rises else "lower"
        amount = f"{amount} {scenario.unit_of(row['measure'])}".strip()
        period = studies.per_step(scenario, row["measure"])
        return _Change(rises, f"'{row['measure']}' is {amount} {way} {period}")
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
        asked[f"has the highest '{outcomes.iloc[0]}'"] = ("", outcomes.iloc[0])
    parts = []
    for words, (owner, measure) in asked.items():
        rows = means[(means["population"] == owner) & (means["measure"] == measure)]
        best = rows.loc[rows["mean"].idxmax()]
        close = rows["scenario"][(rows["high"] >= best["mean"]) & (rows.index != best.name)]
        tied = f", with {listed(close)} close to it" if len(close) else ""
        amount = number(best["mean"], 3)
        if not owner:
            amount = studies.amount_of(result.scenario, measure, best["mean"])
        if best["mean"]:
            parts.append(f"{best['scenario']} {words} ({amount}{tied})")
    count = means["scenario"].nunique()
    return f"Of {count} scenarios, {', and '.join(parts) or 'none leaves or yields anything'}."


def _the_risky(result: CompareResult) -> list[str]:
    rows = result.compare[result.compare["risk"] > _NOTABLE_RISK]
    several = result.compare["population"].nunique() > 1
    named = [
        f"{percent(row.risk)}{f' for {row.population}' * several} in {row.scenario}"
        for row in rows.itertuples()
    ]
    return [f"The risk of a large fall is {listed(named)}."] if named else []
