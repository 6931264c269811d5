"""The recruits of a census, as a fit to marked plants counts them."""

import numpy as np
import pandas as pd

from aggregate.inference.marked.steps import ALIVE
from aggregate.inference.missed import chances_of_being_recruits, missed_in
from lifecycle.errors import listed
from wildharvest._building.in_its_terms import Terms
from wildharvest._data.account import Doubt

_OF_A_RECRUIT = ["plant", "visit", "end", "count", "later"]
_UNLIKELY = 0.01
_RARE = 0.1  # the share of trunks that seem to shrink


def recruits_of(plants: pd.DataFrame, visits: pd.DataFrame, terms: Terms) -> pd.DataFrame:
    if offspring := [name for name in plants if name.startswith("offspring in ")]:
        parents = plants.merge(visits[["plot", "census", "visit"]]).assign(later=np.nan)
        each = [
            parents.assign(
                end=terms.stage_named(name.removeprefix("offspring in ")),
                count=parents["count"] * parents[name].fillna(0),
            )
            for name in offspring
        ]
        return pd.concat(each).query("count > 0")[_OF_A_RECRUIT]
    return _on_arrival(plants[plants["new"]], visits, terms)


def _on_arrival(found: pd.DataFrame, visits: pd.DataFrame, terms: Terms) -> pd.DataFrame:
    """Give each record to the visit before it."""
    ends = visits[visits["has_recruits"]].eval("census = census + gap")[["plot", "census", "visit"]]
    new = found.round({"census": 6}).merge(ends.round({"census": 6}))
    end = ALIVE if terms.size and terms.grows else new["state"] + terms.stages[0]
    return new.assign(end=end, later=new["measured"])[_OF_A_RECRUIT]


def without_the_overlooked(
    recruits: pd.DataFrame,
    plants: pd.DataFrame,
    rows: pd.DataFrame,
    visits: pd.DataFrame,
    terms: Terms,
    notes: list[str],
) -> pd.DataFrame:
    """Count each new plant by its chance of being a recruit, where censuses missed plants."""
    if plants["census"].nunique() == 2:  # which cannot show how many plants are missed
        return _without_the_large(recruits, rows, visits, notes)
    is_found = plants["state"] >= 0
    missed = missed_in(plants, is_found)
    if not missed.odds or recruits.empty:
        return recruits
    notes.append(Doubt(missed.note))
    weighed = plants.assign(count=plants["count"] * missed.stand_ins)
    others = _on_arrival(weighed[missed.stand_ins > 0], visits, terms)

    def kinds(table: pd.DataFrame) -> list[pd.Series]:
        return [table["visit"].map(visits["census"]).rename("census"), table["end"]]

    counts = recruits["count"].astype(float)
    born = counts.groupby(kinds(recruits)).sum()
    born -= others["count"].groupby(kinds(others)).sum().reindex(born.index, fill_value=0)
    # Missed plants that turned up later count as parents, so they need their share of young.
    parents = rows["count"].groupby(rows["visit"].map(visits["census"])).sum()
    found = plants[is_found].merge(visits[["plot", "census"]]).groupby("census")["count"].sum()
    born = born.clip(lower=0).mul(parents / found, level="census")
    if terms.size and (is_measured := recruits["later"].notna()).any():
        sizes = recruits["later"][is_measured].to_numpy(), others["later"].dropna().to_numpy()
        counts[is_measured] *= chances_of_being_recruits(*sizes, missed.odds)
    shares = counts / counts.groupby(kinds(recruits)).transform("sum")
    counts = shares * born[pd.MultiIndex.from_arrays(kinds(recruits))].to_numpy()
    chances = (counts / recruits["count"]).clip(upper=1)
    return recruits.assign(count=counts, chance=chances)[chances > _UNLIKELY]


def _without_the_large(
    recruits: pd.DataFrame, rows: pd.DataFrame, visits: pd.DataFrame, notes: list[str]
) -> pd.DataFrame:
    if len(old := recruits[_are_too_large(recruits, rows, visits)]):
        said = (
            f"{len(old):,} new plants seem too large to be recruits, and were taken as overlooked"
            f" before, such as {listed(old['plant'][:3])}. To say which are true recruits, mark"
            " them in a column headed recruit."
        )
        notes.append(Doubt(said))
    return recruits.drop(old.index)


def _are_too_large(recruits: pd.DataFrame, rows: pd.DataFrame, visits: pd.DataFrame) -> pd.Series:
    """Mark new trunks larger than the fastest could have grown from the smallest."""
    growth = ((rows["later"] - rows["measured"]) / rows["years"]).dropna()
    if growth.empty or not (growth.max() > 0 and (growth < 0).mean() < _RARE):
        return pd.Series(False, recruits.index)
    entry = max(rows["measured"].quantile(0.01), recruits["later"].quantile(0.25))
    years = recruits["visit"].map(visits["years"]).clip(lower=2)
    return recruits["later"] > (entry + growth.max() * years).clip(
        lower=rows["measured"].quantile(0.25)
    )
