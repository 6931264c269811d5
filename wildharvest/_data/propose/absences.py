"""Add the rows that a census implies: plots found empty, and plants that were not found again."""

import pandas as pd

from wildharvest._data import tidy
from wildharvest._data.account import Account
from wildharvest._data.description import ALIVE, DEAD, EMPTY, MISSING, Description
from wildharvest._data.options import ReadOptions


def with_empty_places(plants: pd.DataFrame, descriptions: list[Description]) -> pd.DataFrame:
    """A place with a row of another species, or with no plant in its row, was visited."""
    place = tidy.place_column(plants)
    if plants[place].nunique() < 2 or "pairs_from" in plants:
        return plants
    names = plants[place].drop_duplicates()
    spelled = dict(zip(tidy.comparable(names), names, strict=True))
    visited = pd.concat(
        one.visited.drop_duplicates([place, "when"]).assign(file=number)
        for number, one in enumerate(descriptions)
        if one.visited is not None
    )
    visited[place] = tidy.comparable(visited[place]).map(spelled)
    by_visit = plants.groupby(["file", "when"], as_index=False)
    visits = by_visit.agg(
        count=("census", "nunique"), census=("census", "max"), time=("time", "median")
    )
    visited = visited.dropna().merge(visits[visits.pop("count") == 1])
    is_held = pd.MultiIndex.from_frame(visited[[place, "census"]]).isin(
        pd.MultiIndex.from_frame(plants[[place, "census"]].drop_duplicates())
    )
    empty = visited[~is_held].drop_duplicates([place, "census"])
    return tidy.with_rows(plants, empty.assign(plant="", status=EMPTY))


def with_the_lost(
    plants: pd.DataFrame, account: Account, reading: ReadOptions, *, is_tidy: bool = False
) -> pd.DataFrame:
    """Give a row, at its plot's next census, to each plant that died unseen or was never found."""
    if "fate" in plants:
        return plants
    reading.log.used.add("lost")
    place = [tidy.place_column(plants), *{"pairs_from"} & {*plants}]
    visits = plants.groupby([*place, "census"], as_index=False)["time"].median()
    following = visits.groupby(place)[["census", "time"]].shift(-1)
    visits = visits.assign(next=following["census"], years=following["time"] - visits.pop("time"))
    is_last = ~plants["plant"].duplicated(keep="last")
    if is_tidy and reading.lost == "dead":
        plants = plants.assign(
            status=plants["status"].mask(is_last & (plants["status"] == MISSING), DEAD)
        )
    last = plants[is_last & (plants["status"] == ALIVE)].merge(visits.dropna())
    dies = last["dies"].eq(True) if "dies" in last else pd.Series(False, last.index)
    lost = last[~dies]
    if "stage" not in lost:
        lost = lost[lost["size"] >= (reading.size_limits or [0])[0] * (not reading.has_inventory)]
    if len(lost):
        _tell(
            lost,
            plants.loc[plants["status"] == DEAD, "plant"].nunique() + dies.sum(),
            account,
            reading,
        )
    absent = last.drop(
        columns=[
            *{"size", "stage", "fruit", "measured_at", "line"} & {*last},
            *last.filter(like="covariate "),
        ]
    ).assign(
        census=last["next"],
        time=last["time"] + last["years"].where(last["years"] > 0, last["next"] - last["census"]),
        status=pd.Series(DEAD, last.index).where(dies | (reading.lost == "dead"), MISSING),
        row=-1,
    )
    return tidy.with_rows(plants, absent)


def _tell(lost: pd.DataFrame, dead: int, account: Account, reading: ReadOptions) -> None:
    is_doubtful = len(lost) > dead if "stage" not in lost else not dead and len(lost) > 2
    if reading.lost == "dead":
        account.mention(f"{len(lost):,} plants that were never found again were taken as dead.")
    elif is_doubtful and reading.lost is None:
        reading.ask(
            "lost",
            f"{account.file}: {len(lost):,} plants, such as {lost['plant'].iloc[0]}, are never"
            f" found again, and {dead:,} are recorded as dead. If those plants died, add"
            " `lost='dead'`; to leave them out, `lost='unknown'`.",
        )
    else:
        tell = account.doubt if len(lost) > dead / 10 else account.warn
        tell(
            f"{len(lost):,} plants were never found again, have no known fate, and were left out,"
            f" beside {dead:,} recorded as dead. If they died, add `lost='dead'`."
        )
