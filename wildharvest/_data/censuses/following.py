"""Follow each plant from one census to the next, and each plot from one visit to the next."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listed
from wildharvest._data.censuses.stages import DEAD, TOO_SMALL, UNKNOWN, Staged
from wildharvest._data.options import ReadOptions


class Followed(NamedTuple):
    plants: pd.DataFrame  # the tidy table, where `new` marks a plant's coming into the stages
    moves: pd.DataFrame  # census, state, end, gap (between the censuses) and years (the plant's)
    visits: pd.DataFrame  # plot, census and time; with following, gap and years but for the last


def follow(staged: Staged, reading: ReadOptions, notes: list[str]) -> Followed:
    plants = staged.plants.copy()
    by_subplot = (plants["plot"] == "").all() and plants["subplot"].nunique() > 1
    if by_subplot:
        plants["plot"] = plants["subplot"]
    has_fates = "end" in plants
    _revive(plants, notes)
    visits = _visits(plants, notes, by_subplot=by_subplot)
    if not has_fates:
        plants = _with_the_lost(plants, visits, reading, notes)
    known = plants[plants["state"] != UNKNOWN]
    by_plant = known.groupby("plant", sort=False)
    before = by_plant["state"].shift(fill_value=TOO_SMALL)
    is_new = ((known["state"] >= 0) & (before < 0)).reindex(plants.index, fill_value=False)
    was_unmeasured = plants.groupby("plant", sort=False)["state"].shift() == UNKNOWN
    is_first_size = ~known["plant"].duplicated().reindex(plants.index, fill_value=True)
    plants["new"] = is_new & ~(was_unmeasured & is_first_size)
    if has_fates:
        span = _span_of_fates(known, notes)
        moves = known[["census", "state", "end"]].assign(gap=span, years=span)
    else:
        moves = known[["census", "state"]].assign(
            end=by_plant["state"].shift(-1, fill_value=UNKNOWN),
            gap=by_plant["census"].shift(-1) - known["census"],
            years=by_plant["time"].shift(-1) - known["time"],
        )
        moves["years"] = moves["years"].where(moves["years"] > 0, moves["gap"])
    moves = moves[moves["state"] >= 0]
    if (
        has_fates
        and (unknown := (moves["end"] == UNKNOWN) & (moves["census"] < moves["census"].max())).any()
    ):
        notes.append(_left_out(unknown.sum()))
    if shrunk := (moves["end"] == TOO_SMALL).sum():
        notes.append(f"{shrunk:,} plants fell below the smallest class, and count as lost from it.")
    moves = moves[moves["end"] != UNKNOWN].replace({"end": {TOO_SMALL: DEAD}})
    if moves.empty:
        raise InputError(
            "no plant can be followed from one census to the next. There must be two censuses, and"
            " the tags must match."
        )
    return Followed(plants, moves, visits)


def _left_out(count: int) -> str:
    return (
        f"{count:,} records have no known fate and were left out. If those plants died, write dead."
    )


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


def _visits(plants: pd.DataFrame, notes: list[str], *, by_subplot: bool) -> pd.DataFrame:
    """A plot was visited if it has a record, or if nothing in it was left alive to record."""
    lives_on = plants["end"] != DEAD if "end" in plants else plants["state"] != DEAD
    by_visit = plants.assign(lives_on=lives_on).groupby(["plot", "census"])
    times = by_visit["time"].median().unstack()
    emptied = by_visit["lives_on"].max().astype(float).unstack().ffill(axis=1) == 0
    typical = plants.groupby("census")["time"].median()
    if by_subplot:  # one that starts with only the youngest plants was watched while it was empty
        oldest = by_visit["state"].max().unstack()
        is_before = oldest.ffill(axis=1).isna()
        emptied |= is_before & (oldest.bfill(axis=1) <= 0)
    times = times.mask(times.isna() & emptied, typical, axis=1)
    visits = times.stack().dropna().rename("time").reset_index()
    by_plot = visits.groupby("plot")
    visits["following"] = by_plot["census"].shift(-1)
    visits["gap"] = visits["following"] - visits["census"]
    visits["years"] = by_plot["time"].shift(-1) - visits["time"]
    visits["years"] = visits["years"].where(visits["years"] > 0, visits["gap"])
    first = by_plot["census"].min()
    if added := first.index[first > first.min()].tolist():
        notes.append(
            f"Plots that were added later have no recruits at their first census: {listed(added)}."
        )
    skipped = times.isna() & times.ffill(axis=1).notna()
    if skipped.any(axis=None):
        notes.append(
            "Plots with no record at some census were taken as not visited, not as dead:"
            f" {listed(times.index[skipped.any(axis=1)])}."
        )
    return visits


def _with_the_lost(
    plants: pd.DataFrame, visits: pd.DataFrame, reading: ReadOptions, notes: list[str]
) -> pd.DataFrame:
    """Deal with plants that were never seen again, although their plot was."""
    reading.used.add("lost")
    last = plants[~plants["plant"].duplicated(keep="last") & (plants["state"] >= 0)]
    lost = last.merge(visits[["plot", "census", "following", "years"]].dropna())
    if lost.empty:
        return plants
    if reading.lost == "dead":
        notes.append(f"{len(lost):,} plants that were never found again were taken as dead.")
        deaths = lost.assign(
            census=lost["following"], time=lost["time"] + lost["years"], state=DEAD, alive=False
        )
        joined = pd.concat([plants, deaths[plants.columns]])
        return joined.sort_values(["plant", "census"], ignore_index=True)
    dead = plants.loc[plants["state"] == DEAD, "plant"].nunique()
    is_doubtful = len(lost) > dead if "stage" not in plants else not dead and len(lost) > 2
    if is_doubtful and reading.lost is None:
        raise InputError(
            f"{len(lost):,} plants, such as {lost['plant'].iloc[0]}, are never found again, and"
            f" {dead:,} are recorded as dead. If those plants died, add `lost='dead'`; to leave"
            " them out, `lost='unknown'`."
        )
    notes.append(
        f"{len(lost):,} plants were never found again, have no known fate, and were left out. If"
        " they died, add `lost='dead'`."
    )
    return plants


def _span_of_fates(known: pd.DataFrame, notes: list[str]) -> float:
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
