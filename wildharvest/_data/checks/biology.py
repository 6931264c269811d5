"""What no real plants do, whatever file their table came from."""

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from wildharvest._data import tidy
from wildharvest._data.account import Account, Doubt
from wildharvest._data.description import ALIVE, DEAD, EMPTY, MISSING
from wildharvest._data.options import ReadOptions, to_name
from wildharvest._data.propose.headings import BREAST_HEIGHT
from wildharvest._data.sheets.names import key
from wildharvest._data.tidy import Tidy

_ENOUGH = 30  # plants, to judge a correlation or a rate by
_MOST_GROWTH = 6  # cm of diameter in a year, for most of a stand's trunks
_MOST_BASAL_AREA = 350  # m2 in a hectare: more than the redwoods' record
_MOST_TREES = 10_000  # of 10 cm or more, in a hectare


def steps_of(plants: pd.DataFrame) -> pd.DataFrame:
    """Add to each row the `before` size and the `years` since, and whether the plant `is_new`."""
    is_first = plants["plant"] != plants["plant"].shift()
    earlier = plants[["size", "time"]].shift().mask(is_first)
    place = [tidy.place_column(plants), *{"pairs_from"} & {*plants}]
    is_later = plants["census"] > plants.groupby(place)["census"].transform("min")
    return plants.assign(
        before=earlier["size"],
        years=plants["time"] - earlier["time"],
        is_new=is_first & is_later & (plants["status"] == ALIVE),
        is_last=plants["plant"] != plants["plant"].shift(-1),
    )


def balance(plants: pd.DataFrame) -> pd.DataFrame | None:
    """Count the living at each census, and what has changed since the one before."""
    if "census" not in plants or "fate" in plants:
        return None
    steps = steps_of(plants)
    status = steps["status"]
    was_alive = steps["years"].notna() & (status.shift() == ALIVE)
    is_alive_later = (status == ALIVE)[::-1].groupby(steps["plant"][::-1]).cummax()[::-1]
    counts = {
        "alive": (status == ALIVE) & (steps["census"] != steps.get("pairs_from", -1)),
        "deaths": was_alive & (status == DEAD) & ~is_alive_later,
        "lost": was_alive & (status == MISSING),
        "new": steps["is_new"],
    }
    counts["alive"] |= (status == ALIVE) & (steps["census"] == steps["census"].min())
    if "recruit" in steps:
        counts["marked as recruits"] = steps["is_new"] & steps["recruit"]
    years = steps["census"].map(lambda year: f"{year:.1f}".removesuffix(".0"))
    return pd.DataFrame(counts).groupby([steps["census"], years]).sum().droplevel(0).reset_index()


def check_census(found: Tidy, heading: str | None, reading: ReadOptions) -> None:
    """`heading` is that of the sizes. A tidy table has none, and is warned of but not refused."""
    account, steps = found.accounts[0], steps_of(found.plants)
    if "fate" in steps:
        return
    pairs = steps[(steps["size"] > 0) & (steps["before"] > 0)]
    are_trunks = bool(BREAST_HEIGHT.search(key(heading or "")))
    for census, own in pairs.groupby("census"):
        for doubt in filter(None, [_jump(own, are_trunks, reading), _shuffle(own, are_trunks)]):
            told = f"at the census of {int(census)}, {doubt}"
            if isinstance(doubt, InputError) and heading is not None:
                raise InputError(told)
            account.notes.append(told if type(doubt) is str else Doubt(told))
    change, ratio = pairs["size"] - pairs["before"], pairs["size"] / pairs["before"]
    is_wild = (
        (ratio > 2) & (change > _MOST_GROWTH * pairs["years"].clip(upper=3)) & (pairs["before"] > 5)
    )
    if are_trunks and is_wild.sum() >= max(3, 0.02 * len(pairs)):
        first = pairs[is_wild].iloc[0]
        account.doubt(
            f"{is_wild.sum():,} trunks more than double, such as {first['plant']}, from"
            f" {first['before']:.3g} to {first['size']:.3g} cm. Were girths or another unit written"
            " for some plots? Correct them."
        )
    growth = (change / pairs["years"].clip(lower=0.5)).median()
    if are_trunks and len(pairs) >= _ENOUGH and growth > _MOST_GROWTH:
        doubt = f"most trunks gain over {growth:.2g} cm a year. Are the sizes in mm? Say"
        doubt += " `size_unit='mm'` or `size_unit='cm'`."
        if "assumed" in account.unit:
            reading.ask("size_unit", f"{account.file}: {doubt}")
        account.doubt(doubt)
    if len(pairs) >= _ENOUGH and are_trunks and (pairs["size"] == pairs["before"]).mean() > 0.8:
        account.doubt("most trunks have exactly the size that they had before. Were they measured?")
    _check_the_balance(steps, account)
    last = steps[steps["census"] == steps["census"].max()]
    if found.measure == "diameter" and not reading.has_inventory:
        check_stand(last, account, reading)


def _jump(pairs: pd.DataFrame, are_trunks: bool, reading: ReadOptions) -> InputError | str | None:
    """Plants do not all double or halve, unless they are seedlings: the unit has changed."""
    ratio, is_large = (pairs["size"] / pairs["before"]).median(), pairs["before"].median() >= 10
    if not (ratio < 0.4 or ratio > 8 or (ratio > 2.8 and is_large)):
        return None
    doubt = (
        f"most plants are {ratio:.2g} times their size before. If the unit or the measure changed,"
        " put it in each heading, as in dbh_mm and girth_cm."
    )
    if are_trunks:
        return InputError(doubt)
    if reading.size_unit is None and pairs["before"].median() >= 2:
        return InputError(f"{doubt} If the change is real, add `size_unit='cm'`.")
    return Doubt(doubt)


def _shuffle(pairs: pd.DataFrame, are_trunks: bool) -> InputError | str | None:
    """Trunks keep their order of size, though herbs and cut shrubs may not."""
    shrunk = (pairs["size"] < 0.9 * pairs["before"]).mean()
    if len(pairs) < _ENOUGH or shrunk < 0.15 or pairs[["size", "before"]].nunique().min() < 2:
        return None
    if pairs["size"].rank().corr(pairs["before"].rank()) > 0.4:
        return None
    doubt = (
        f"{shrunk:.0%} of the plants have shrunk by over a tenth, and their sizes bear little"
        " relation to those before. A tag must mean the same plant at every census: if another"
        f" column does, name it with {to_name('plant')}."
    )
    return InputError(doubt) if are_trunks and pairs["before"].median() >= 10 else doubt


def _check_the_balance(steps: pd.DataFrame, account: Account) -> None:
    """A count is the last one, less the deaths, plus the recruits: and recruits are small."""
    new = steps[steps["is_new"] & steps.get("recruit", True)]
    established = steps.loc[~steps["is_new"] & (steps["status"] != EMPTY), "size"].median()
    large = int((new["size"] > established).sum())
    if large >= 5 and large > 0.2 * len(new):
        lost = int((steps["status"] == MISSING).sum())
        retagged = f", or that are among the {lost:,} whose tags were lost" if lost else ""
        account.doubt(
            f"{large:,} of {len(new):,} new plants are larger than most of those that stood before."
            f" They may be plants that were overlooked{retagged}. If a column marks the true"
            f" recruits, name it with {to_name('recruit')}."
        )
    died = (steps["status"] == DEAD) & steps["years"].notna()
    followed = int((steps["years"].notna() & (steps["status"] != MISSING)).sum())
    if followed >= _ENOUGH and died.sum() > 0.8 * followed:
        account.doubt(
            f"{died.sum():,} of {followed:,} plants die by the next census. If the codes for life"
            " and death were mistaken, name those that mean dead with `dead`."
        )


def check_stand(trees: pd.DataFrame, account: Account, reading: ReadOptions) -> None:
    """The trunks in a hectare are those of a possible forest."""
    if reading.area is None:
        return
    counts = trees.get("count", pd.Series(1.0, trees.index)) / reading.area
    basal_area = (counts * np.pi * (trees["size"] / 200) ** 2).sum()
    number = counts[trees["size"] >= 10].sum()
    if basal_area > _MOST_BASAL_AREA / 3 or number > _MOST_TREES:
        doubt = (
            f"on {reading.area:g} ha, a hectare has {number:,.0f} trees of 10 cm or more and a"
            f" basal area of {basal_area:,.0f} m2, where most forests have 20 to 60. Check `area`,"
            " and give the sizes' unit with `size_unit`."
        )
        if basal_area > _MOST_BASAL_AREA and "assumed" in account.unit:
            reading.ask("size_unit", f"{account.file}: {doubt}")
        account.doubt(doubt)
