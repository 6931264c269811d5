"""Follow each plant from one census to the next, and each plot from one visit to the next."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listed
from wildharvest._building.censuses.stages import DEAD, TOO_SMALL, UNKNOWN, Staged
from wildharvest._data.account import Doubt

_TOO_UNLIKELY = 0.01  # the chance that a new plot would hold only such small plants


class Followed(NamedTuple):
    plants: pd.DataFrame  # the tidy table, where `new` marks a plant's coming into the stages
    moves: (
        pd.DataFrame
    )  # census, state, count, end, gap (between the censuses) and years (the plant's)
    visits: pd.DataFrame  # plot, census and time; with following, gap and years but for the last


def follow(staged: Staged, notes: list[str]) -> Followed:
    plants = staged.plants.assign(count=staged.plants.get("count", 1.0))
    has_fates = "end" in plants
    _revive(plants, notes)
    plants = _with_empty_plots(plants, staged, notes)
    visits = visits_of(plants, notes)
    known = plants[plants["state"] != UNKNOWN]
    by_plant = known.groupby("plant", sort=False)
    before = by_plant["state"].shift(fill_value=TOO_SMALL)
    is_new = ((known["state"] >= 0) & (before < 0)).reindex(plants.index, fill_value=False)
    was_unmeasured = plants.groupby("plant", sort=False)["state"].shift() == UNKNOWN
    is_first_size = ~known["plant"].duplicated().reindex(plants.index, fill_value=True)
    plants["new"] = is_new & ~(was_unmeasured & is_first_size)
    if "recruit" in plants:
        is_marked = plants.groupby("plant", sort=False)["recruit"].transform("first").eq(True)
        plants["new"] = plants["new"].mask(is_first_size, is_new & is_marked)
    if has_fates:
        span = span_of_fates(known, notes)
        moves = known[["census", "state", "count", "end"]].assign(gap=span, years=span)
    else:
        moves = known[["census", "state", "count"]].assign(
            end=by_plant["state"].shift(-1, fill_value=UNKNOWN),
            gap=by_plant["census"].shift(-1) - known["census"],
            years=by_plant["time"].shift(-1) - known["time"],
        )
        moves["years"] = moves["years"].where(moves["years"] > 0, moves["gap"])
    if "measured_at" in known and not has_fates:
        has_moved = (by_plant["measured_at"].shift(-1) / known["measured_at"] - 1).abs() > 0.1
        is_lower = moves["end"].between(0, moves["state"] - 1) | (moves["end"] == TOO_SMALL)
        if (held := has_moved & is_lower & (moves["state"] >= 0)).any():
            moves["end"] = moves["end"].mask(held, moves["state"])
            notes.append(
                f"{held.sum():,} trees fell a class when their point of measurement moved, and were"
                " taken to have stayed in it."
            )
    moves = moves[moves["state"] >= 0]
    unknown = (moves["end"] == UNKNOWN) & (moves["census"] < moves["census"].max())
    if has_fates and unknown.any():
        notes.append(
            f"{unknown.sum():,} records have no known fate and were left out. If those plants died,"
            " write dead."
        )
    if shrunk := (moves["end"] == TOO_SMALL).sum():
        notes.append(f"{shrunk:,} plants fell below the smallest class, and count as lost from it.")
    moves = moves[moves["end"] != UNKNOWN].replace({"end": {TOO_SMALL: DEAD}})
    if moves.empty:
        raise InputError(
            "no plant can be followed from one census to the next. There must be two censuses, and"
            " the tags must match."
        )
    return Followed(plants, moves, visits)


def _revive(plants: pd.DataFrame, notes: list[str]) -> None:
    """A plant that is found alive later was not dead, unless it starts again as a young one."""
    living = plants["state"].where(plants["state"] >= 0)
    if not plants["tagged"].all():
        return
    last = living.groupby(plants["plant"], sort=False).ffill()
    coming = living.groupby(plants["plant"], sort=False).bfill()
    if "end" in plants:
        coming = coming.groupby(plants["plant"], sort=False).shift(-1)
        is_linked = (plants["end"] >= 0) & coming.notna()
        if not (plants["end"] == coming)[is_linked].mean() > 0.9:
            return  # the numbers are not those of the same plants from year to year
        returns = (plants["end"] == DEAD) & living.notna() & coming.notna()
        starts_again = returns & (coming == 0)
        plants.loc[returns & ~starts_again, "end"] = coming[returns & ~starts_again].astype(int)
    else:
        returns = (plants["state"] == DEAD) & last.notna() & coming.notna()
        starts_again = returns & (coming == 0) & (last > 0)
        plants.loc[returns & ~starts_again, "state"] = last[returns & ~starts_again].astype(int)
    if revived := plants.loc[returns & ~starts_again, "plant"].unique().tolist():
        notes.append(
            f"{len(revived):,} plants were recorded dead and later found alive, so they were taken"
            f" as alive throughout: {listed(revived[:5])}."
        )
    if (again := plants.loc[starts_again, "plant"].nunique()) and "end" not in plants:
        notes.append(
            f"{again:,} tags of dead plants came back in the first stage, and were taken as new"
            " plants."
        )


def _with_empty_plots(plants: pd.DataFrame, staged: Staged, notes: list[str]) -> pd.DataFrame:
    """A place that starts late, and with recruits alone, was watched while it was empty."""
    first = plants.groupby("plot")["census"].transform("min")
    arrivals = plants[(plants["census"] == first) & (first > first.min())]
    if arrivals.empty or "pairs_from" in plants:
        return plants
    old = plants[(plants["census"] == first.min()) & plants["alive"]]
    by_plot, is_subplot = arrivals.groupby("plot"), plants["by_subplot"].any()
    if "recruit" in plants:
        was_empty = by_plot["recruit"].all()
    elif "stage" in plants or (is_subplot and len(staged.stages) > 1):
        chance = (old["state"] == 0).mean() ** by_plot.size()
        was_empty = (by_plot["state"].max() <= 0) & (is_subplot | (chance < _TOO_UNLIKELY))
    else:
        largest = by_plot["size"].max()
        chance = largest.map(lambda size: (old["size"] <= size).mean()) ** by_plot.size()
        was_empty = (largest <= _largest_recruit(plants)) & (is_subplot | (chance < _TOO_UNLIKELY))
    starts = by_plot["census"].first()[was_empty].rename("start").reset_index()
    empty = starts.merge(plants.groupby("census", as_index=False)["time"].median(), how="cross")
    empty = empty[empty["census"] < empty.pop("start")]
    if len(empty) and not is_subplot:
        notes.append(
            Doubt(
                f"Plots that first appear with recruits alone were taken as empty until then:"
                f" {listed(starts['plot'])}. If they were added later, mark the true recruits in a"
                " column, and name it with `column={'recruit': 'HEADING'}`."
            )
        )
    names = [f"empty before {i}" for i in range(len(empty))]
    empty = empty.assign(
        plant=names, state=DEAD, end=DEAD, alive=False, tagged=plants["tagged"].all()
    )
    return pd.concat([plants, empty[empty.columns.intersection(plants.columns)]], ignore_index=True)


def _largest_recruit(plants: pd.DataFrame) -> float:
    """Return the size that the fastest could reach from the smallest, but at most the median."""
    growth = plants.groupby("plant", sort=False)["size"].diff().quantile(0.99)
    return min(plants["size"].quantile(0.01) + 2 * growth, plants["size"].median())


def visits_of(plants: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A plot was visited if it has a record, or if nothing in it was left alive to record."""
    lives_on = plants["end"] != DEAD if "end" in plants else plants["state"] != DEAD
    by_visit = plants.assign(lives_on=lives_on).groupby(["plot", "census"])
    times = by_visit["time"].median().unstack()
    emptied = by_visit["lives_on"].max().astype(float).unstack().ffill(axis=1) == 0
    typical = plants.groupby("census")["time"].median()
    times = times.mask(times.isna() & emptied, typical, axis=1)
    visits = times.stack().dropna().rename("time").reset_index()
    by_plot = visits.groupby("plot")
    visits["following"] = by_plot["census"].shift(-1)
    visits["gap"] = visits["following"] - visits["census"]
    visits["years"] = by_plot["time"].shift(-1) - visits["time"]
    visits["years"] = visits["years"].where(visits["years"] > 0, visits["gap"])
    if "pairs_from" in plants:
        return visits
    first = by_plot["census"].min()
    if added := first.index[first > first.min()].tolist():
        notes.append(
            f"Plots that were added later have no recruits at their first census: {listed(added)}."
        )
    skipped = times.isna() & times.ffill(axis=1).notna()
    if skipped.any(axis=None):
        notes.append(
            Doubt(
                "Plots with no record at some census were taken as not visited, not as dead:"
                f" {listed(times.index[skipped.any(axis=1)])}."
            )
        )
    return visits


def span_of_fates(known: pd.DataFrame, notes: list[str]) -> float:
    """A fate is that of a year later, unless it is the plant's stage at a later census."""
    gaps = np.diff(np.sort(known["census"].unique()))
    if not len(gaps) or gaps.min() < 1.25:
        return 1.0
    following = known.groupby("plant", sort=False)["state"].shift(-1)
    is_linked = following.notna()
    agrees = is_linked.any() and (following == known["end"])[is_linked].mean() > 0.95
    if agrees and np.ptp(gaps) < 0.5:
        return float(gaps.mean())
    notes.append(
        "The censuses are more than a year apart, but each fate was taken as that of one step"
        " later. If a step is not a year, say so with `step`."
    )
    return 1.0
