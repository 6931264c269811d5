"""Settle which census each row belongs to, and when it was."""

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listed
from wildharvest._data.account import Account
from wildharvest._data.options import ReadOptions

_BREAK = 0.2  # years without a date that end a spell of field work
_LONGEST_CENSUS = 2.5  # years


def censuses_and_times(
    rows: pd.DataFrame, account: Account, reading: ReadOptions
) -> tuple[pd.Series, pd.Series]:
    """Return each row's census, as a year, and its own time."""
    if reading.census_years:
        census = _as_stated(rows, list(reading.census_years))
        reading.log.used.add("census_years")
        return census, census
    census = rows["year"].astype(float)
    dated = rows["date"].notna().groupby(rows["file"]).transform("mean") > 0.5
    if census.isna().all() and dated.all():
        census = _from_dates(rows)
    else:
        census = census.fillna(rows["named_year"])
        census = census.fillna(np.floor(rows.groupby("file")["date"].transform("median")))
    if census.isna().any():
        census = _without_years(rows, account, reading)
    typical = rows["date"].groupby(census).transform("median")
    is_far = (typical - census).abs() > (np.inf if reading.named("date") else _LONGEST_CENSUS)
    if typical.isna().any() or is_far.any():
        if rows["date"].notna().any():
            account.warn("the dates do not fit every census, so only the years were used.")
        return census, census
    in_plot = rows["date"].groupby([census, rows["plot"]]).transform("median")
    return census, rows["date"].fillna(in_plot).fillna(typical)


def _groups(rows: pd.DataFrame) -> pd.Series:
    """Number the censuses in order, by whatever tells them apart."""
    if rows["year"].notna().all():
        return rows["year"].rank(method="dense").astype(int) - 1
    if rows["visit"].nunique() > 1:
        names = list(rows["visit"].unique())
        digits = pd.Series(names).str.extract(r"(\d+)")[0].astype(float)
        if digits.notna().all():
            names = [names[i] for i in digits.argsort(kind="stable")]
        return rows["visit"].map({name: place for place, name in enumerate(names)})
    if rows["file"].nunique() == 1 and rows["date"].notna().all():
        return _from_dates(rows).rank(method="dense").astype(int) - 1
    return rows["file"].rank(method="dense").astype(int) - 1


def _as_stated(rows: pd.DataFrame, years: list[float]) -> pd.Series:
    groups = _groups(rows)
    if groups.nunique() != len(years):
        raise InputError(
            f"`census_years` has {len(years)} years, but there are {groups.nunique()} censuses."
            " Give one for each, in order."
        )
    return groups.map(dict(enumerate(years)))


def _without_years(rows: pd.DataFrame, account: Account, reading: ReadOptions) -> pd.Series:
    groups = _groups(rows)
    if "fate" in rows:
        return groups + 1.0
    if rows["is_next"].any():
        account.warn("the next census was taken to be a year later. `census_years` changes that.")
        return rows["is_next"].astype(float)
    if groups.nunique() == 1:
        raise InputError(
            "cannot tell when each row was recorded. Name the column, with"
            " `column={'year': 'HEADING'}` or `column={'date': 'HEADING'}`; or give a file for each"
            " census."
        )
    names = rows["visit"].unique() if rows["visit"].nunique() > 1 else rows["name"].unique()
    example = [2010 + 5 * i for i in range(groups.nunique())]
    reading.ask(
        "census_years",
        f"{account.file}: cannot tell the year of each census"
        f" ({listed(filter(None, names)) or 'unnamed'}). Give them in order, as in"
        f" `census_years={example!r}`.",
    )
    return 2010.0 + 5 * groups


def _from_dates(rows: pd.DataFrame) -> pd.Series:
    """Group rows into spells of field work, and join those that measured different plants."""
    spells = pd.Series("", rows.index, dtype=object)
    for number, own in rows.groupby("file"):
        if own["visit"].nunique() > 1:
            spells[own.index] = "visit " + own["visit"]
        elif own.duplicated(["plant", "stem"]).mean() < 0.1 or (
            rows["file"].nunique() > 1 and _is_brief(own)
        ):
            spells[own.index] = f"file {number}"
        else:
            spells[own.index] = f"file {number} " + _spells(own).astype(str)
    times = rows["date"].groupby(spells).median().sort_values()
    if times.isna().any():
        raise InputError("one census has no dates. Fill them in, or give `census_years`.")
    census_of: dict[str, int] = {}
    seen: set[str] = set()
    number, began = -1, -np.inf
    for spell, time in times.items():
        plants = set(rows.loc[spells == spell, "plant"])
        again = len(plants & seen) > 0.05 * min(len(plants), len(seen))
        if again or time - began > _LONGEST_CENSUS:
            number, began, seen = number + 1, time, set()
        seen |= plants
        census_of[spell] = number
    return rows["date"].groupby(spells.map(census_of)).transform("median")


def _is_brief(own: pd.DataFrame) -> bool:
    return bool(own["date"].quantile(0.9) - own["date"].quantile(0.1) < 0.7)


def _spells(own: pd.DataFrame) -> pd.Series:
    if own["date"].isna().any():
        raise InputError(
            f"line {own.loc[own['date'].isna(), 'line'].iloc[0]} has no date, so its census is not"
            " known. Fill it in, or add a column headed year."
        )
    days = np.sort(own["date"].unique())
    starts = days[1:][np.diff(days) > _BREAK]
    return pd.Series(np.searchsorted(starts, own["date"], side="right"), own.index)
