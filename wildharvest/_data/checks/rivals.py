"""Read a file another way, where its values hint at one, and ask if the answer would move.

These checks know no headings and no codes, so they hold in any language.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifecycle.numbers import number
from wildharvest._data.account import Account
from wildharvest._data.checks.biology import steps_of
from wildharvest._data.description import ALIVE, DEAD, MISSING, Description
from wildharvest._data.options import ReadOptions, to_name
from wildharvest._data.propose import census, dates, headings
from wildharvest._data.sheets.names import Cell, label, words
from wildharvest._data.sheets.numbers import is_absent
from wildharvest._data.tidy import Tidy
from wildharvest._data.vocabulary import words_for

_MOVES = 0.1  # a change in any count or rate that is worth a question
_FEW = 3


class Rival(NamedTuple):
    """Another reading: a column in a role, perhaps with codes for death.

    Attributes:
        sign: What hints at it.
        is_likelier: Biology favours it, so that going on would risk a wrong answer.
        otherwise: The argument that keeps today's reading; by default, to ignore the column.
        is_sure: Its heading favours it too, so it is taken with no question.
    """

    role: str
    heading: str
    sign: str
    is_likelier: bool
    dead: tuple[str, ...] = ()
    otherwise: str = ""
    is_sure: bool = False


def check_census(
    found: Tidy,
    descriptions: list[Description],
    reading: ReadOptions,
    read_with: Callable[[ReadOptions], Tidy | None],
) -> Tidy:
    """Return the reading that stands."""
    if "fate" in found.plants:
        return found
    steps, account = steps_of(found.plants), found.accounts[0]
    for rival in _rivals(steps, descriptions, reading):
        stated: dict[str, Any] = {"column": {**(reading.column or {}), rival.role: rival.heading}}
        flags = to_name(rival.role, rival.heading)
        if rival.dead:
            stated["dead"] = list(rival.dead)
            flags += f" and `dead={list(rival.dead)!r}`"
        other = read_with(replace(reading, **stated))
        if other is None or not (moves := _what_moves(steps, steps_of(other.plants))):
            continue
        if rival.is_sure:
            other.accounts[0].doubt(
                f"{rival.sign} It was read that way, so {moves}. If that is wrong, add"
                f" {rival.otherwise}."
            )
            return other
        doubt = f"{rival.sign} Read that way, {moves}. If that is right, add {flags}"
        if rival.is_likelier:
            otherwise = rival.otherwise or reading.to_ignore(rival.heading)
            reading.ask(f"column {rival.heading}", f"{account.file}: {doubt}; if not, {otherwise}.")
        else:
            account.doubt(f"{doubt}.")
    return found


def _summary(steps: pd.DataFrame) -> dict[str, float]:
    followed = steps[steps["years"].notna() & (steps["status"] != MISSING)]
    growing = followed[~_has_moved(steps.get("measured_at"), steps)[followed.index]]
    large = growing[growing["before"] >= growing["before"].quantile(0.8)]
    return {
        "the deaths are": (followed["status"] == DEAD).sum(),
        "the recruits are": (steps["is_new"] & steps.get("recruit", True)).sum(),
        "the living at the last census are": (
            (steps["status"] == ALIVE) & (steps["census"] == steps["census"].max())
        ).sum(),
        "the years between censuses are": followed["years"].mean(),
        "large plants grow each year by": (
            (large["size"] - large["before"]) / large["years"]
        ).mean(),
    }


def _what_moves(steps: pd.DataFrame, other: pd.DataFrame) -> str:
    ours, theirs = _summary(steps), _summary(other)
    moved = [name for name in ours if abs(theirs[name] - ours[name]) > _MOVES * abs(ours[name])]
    return "; ".join(f"{n} {number(theirs[n])}, not {number(ours[n])}" for n in moved[:2])


def _has_moved(heights: pd.Series | None, steps: pd.DataFrame) -> pd.Series:
    if heights is None:
        return pd.Series(False, steps.index)
    return (heights / heights.shift().where(steps["years"].notna()) - 1).abs() > 0.1


def _cells(steps: pd.DataFrame, descriptions: list[Description], heading: str) -> pd.Series:
    """Return each row's cell under a heading; None where its file has none, or it was added."""
    found = np.full(len(steps), None, dtype=object)
    rows = steps["row"].fillna(-1).to_numpy(int)
    for file, table in enumerate(one.part.table for one in descriptions):
        if heading in table.headings:
            own = (steps["file"].to_numpy() == file) & (rows >= 0)
            found[own] = table.cells(table.headings.index(heading))[rows[own]]
    return pd.Series(found, steps.index, dtype=object)


def _rivals(
    steps: pd.DataFrame, descriptions: list[Description], reading: ReadOptions
) -> Iterator[Rival]:
    roles = descriptions[-1].roles
    if "status" in roles and not descriptions[-1].part.name:
        heading = descriptions[-1].heading("status")
        yield from _other_statuses(
            steps, _cells(steps, descriptions, heading), descriptions[-1], reading
        )
    unused = (one.part.table.headings[column] for one in descriptions for column in one.unused)
    for heading in filter(None, dict.fromkeys(unused)):
        cells = _cells(steps, descriptions, heading)
        values = cells.dropna().unique().tolist()
        if "date" not in roles and not reading.census_years:
            yield from _as_dates(steps, cells, values, heading)
        is_a_tag = headings.role_of(heading) == "plant" and not reading.named("plant")
        if is_a_tag and (steps["status"] == MISSING).sum() >= max(_FEW, 0.02 * len(steps)):
            yield Rival("plant", heading, f"'{heading}' may be the better tag.", False)
        were_lost = {*steps.loc[steps["status"] == MISSING, "tag"]}
        named = cells[steps["is_new"]].dropna().map(label)
        given = named[~named.map(is_absent).astype(bool)]
        if given.isin(were_lost).sum() >= max(_FEW, 0.8 * len(given)) and given.nunique() >= _FEW:
            yield Rival(
                "old_tag", heading, f"new plants have lost ones' tags under '{heading}'.", True
            )
        if 1 < len(values) <= 12 and "recruit" not in roles:
            yield from _as_recruits(steps, cells, values, heading)
        if 1 < len(values) <= 12 and not (steps["status"] == DEAD).any():
            yield from _as_status(steps, cells, values, heading)
        if 1 < len(values) <= 100 and "measured_at" not in roles:
            yield from _as_heights(steps, cells, heading)


def _as_dates(
    steps: pd.DataFrame, cells: pd.Series, values: list[Cell], heading: str
) -> Iterator[Rival]:
    if dates.as_dates(values[:20]) and (known := dates.as_dates(values)):
        times = cells.map(known).astype(float)
        passed = times.diff()[steps["years"].notna()].dropna()
        if (passed > 0).mean() > 0.9 and (
            (times - steps["census"]).abs().dropna() < 10
        ).mean() > 0.9:
            yield Rival("date", heading, f"'{heading}' may say when each plant was measured.", True)


def _as_recruits(
    steps: pd.DataFrame, cells: pd.Series, values: list[Cell], heading: str
) -> Iterator[Rival]:
    """A mark that only new plants bear, and the smaller of them at that."""
    is_marked, is_new = cells.map(census.recruit_marks(values)).eq(True), steps["is_new"]
    is_old = steps["years"].isna() & ~is_new
    marked, others = steps[is_new & is_marked], steps[is_new & ~is_marked]
    if min(len(marked), len(others)) < _FEW or is_marked[is_old].mean() > 0.25:
        return
    is_smaller = marked["size"].median() < 0.75 * others["size"].median()
    if is_smaller or not is_marked[is_old].any():
        sign = (
            f"'{heading}' marks {len(marked):,} of the new plants, as if they alone were recruits."
        )
        yield Rival("recruit", heading, sign, is_smaller)


def _as_status(
    steps: pd.DataFrame, cells: pd.Series, values: list[Cell], heading: str
) -> Iterator[Rival]:
    """Nobody dies, but a value stands only in last records, of plants that stopped growing."""
    followed = steps["years"].notna() & cells.notna()
    has_grown = (steps["size"] > steps["before"]) | ("stage" in steps)
    for value in values:
        own = followed & (cells == value)
        is_final = steps.loc[own, "is_last"] | (steps["status"].shift(-1)[own] == MISSING)
        if own.sum() < _FEW or own.sum() > followed.sum() / 2 or not is_final.all():
            continue
        has_stopped = has_grown[own].mean() < 0.3 and has_grown[followed & ~own].mean() > 0.7
        if has_stopped or not (cells[~followed] == value).any():
            sign = (
                f"no plant dies, but none is seen again after '{label(value)}' under '{heading}'."
            )
            yield Rival("status", heading, sign, has_stopped, (label(value),))


def _as_heights(steps: pd.DataFrame, cells: pd.Series, heading: str) -> Iterator[Rival]:
    """Trunks shrink where a number rises that is the same for most, as if measured higher up."""
    heights = pd.to_numeric(cells.replace(",", ".", regex=True), errors="coerce").where(
        lambda h: h > 0
    )
    change, has_moved = (steps["size"] - steps["before"]).dropna(), _has_moved(heights, steps)
    moved, others = change[has_moved[change.index]], change[~has_moved[change.index]]
    is_rare = len(moved) >= _FEW and len(others) > 2 * len(moved) and (others < 0).mean() < 0.15
    if is_rare and ((moved < 0).mean() > 0.5 or moved.median() < others.quantile(0.1)):
        sign = f"trunks shrink where '{heading}' changes, as if it were the height of measurement."
        yield Rival("measured_at", heading, sign, True)


def _other_statuses(
    steps: pd.DataFrame, cells: pd.Series, description: Description, reading: ReadOptions
) -> Iterator[Rival]:
    """The dead are not seen alive again, and nobody tags a plant that is already dead."""
    heading, is_dead = description.heading("status"), steps["status"] == DEAD
    lives_again = is_dead & ~steps["is_last"] & (steps["status"].shift(-1) == ALIVE)
    dead = cells[is_dead].dropna().unique().tolist()
    # A stump may sprout, but then it has another stem, or a smaller one.
    lives_again &= steps["was_measured"].eq(True) & (steps["stem"] == steps["stem"].shift(-1))
    lives_again &= ~(steps["size"].shift(-1) < 0.9 * steps["before"])
    returning = []
    for value in dead:
        followed = (~steps.loc[cells == value, "is_last"]).sum()
        if lives_again[cells == value].sum() >= max(_FEW, followed / 2):
            returning.append(value)
    if returning and len(returning) < len(dead):
        sign = f"most plants that are '{label(returning[0])}' are alive at the next census."
        others = tuple(label(value) for value in dead if value not in returning)
        every = f"`dead={[*map(label, dead)]!r}`"
        # Some plots' crews do call living stems dead. A word is likelier misread than a letter.
        is_likelier = not reading.dead and len(label(returning[0])) > 1
        yield Rival("status", heading, sign, is_likelier, others, every)
    if description.status_looks_ahead or steps.loc[is_dead, "was_measured"].eq(True).mean() < 0.95:
        return
    tagged_dead = is_dead & steps["years"].isna()
    is_survival = bool(words_for("survival") & set(words(heading))) and tagged_dead.any()
    if is_survival or (tagged_dead & (steps["census"] > steps["census"].min())).sum() >= _FEW:
        sign = (
            f"the dead under '{heading}' were measured, and {tagged_dead.sum():,} are dead when"
            " first seen, as if it told who lives on to the next census."
        )
        is_free = not reading.named("status")
        as_now = to_name("status", heading)
        yield Rival(
            "fate", heading, sign, is_free, otherwise=as_now, is_sure=is_free and is_survival
        )


def check_inventory(
    trees: pd.DataFrame, description: Description, account: Account, reading: ReadOptions
) -> None:
    table = description.part.table
    for role in {"site", "plot", "subplot"} & description.roles.keys():
        for column in [] if reading.named(role) else description.roles[role]:
            groups = table.each(column, label)[trees["row"]]
            if _are_remeasured(trees, groups):
                reading.ask(
                    "census",
                    f"{account.file}: each '{table.headings[column]}' has the same tags, a little"
                    " larger, as if they were censuses. If so, choose one, as in"
                    f" `pick={ {table.headings[column]: groups[-1]}!r}`; if they are plots, add"
                    f" {to_name(role, description.heading(role))}.",
                )
    is_one_map = "x" in trees and trees["plot"].nunique() == trees["subplot"].nunique() == 1
    for column in description.unused if is_one_map else ():
        heading = table.headings[column]
        if heading and _are_stacked(trees, table.grid[trees["row"], column]):
            reading.ask(
                f"column {heading}",
                f"{account.file}: the rows come in blocks by '{heading}', and each block covers the"
                " whole map. If each has an origin of its own, add"
                f" {to_name('plot', heading)}; if not, {reading.to_ignore(heading)}.",
            )


def _are_remeasured(trees: pd.DataFrame, groups: Any) -> bool:
    own = trees.assign(group=groups)[trees["tag"] != ""].drop_duplicates(["tag", "stem", "group"])
    before = own.groupby(["tag", "stem"])["size"].shift().dropna()
    ratios = own["size"][before.index] / before
    is_varied = len(before) >= 5 and before.std() > 0.2 * before.mean()
    return is_varied and ratios.between(0.98, 1.5).mean() > 0.9 and ratios.median() > 1


def _are_stacked(trees: pd.DataFrame, groups: Any) -> bool:
    """Whether blocks of like trees, surveyed one after another, lie on top of each other."""
    blocks = trees.groupby(groups)
    if not 1 < blocks.ngroups == 1 + (groups[1:] != groups[:-1]).sum() or blocks.size().min() < 8:
        return False
    spans = blocks[["x", "y"]].max() - blocks[["x", "y"]].min()
    are_stacked = (spans > 0.7 * (trees[["x", "y"]].max() - trees[["x", "y"]].min())).mean(
        axis=None
    ) > 0.8
    are_alike = blocks["size"].mean().std() < 0.5 * trees["size"].std()
    tags = pd.to_numeric(trees["tag"], errors="coerce").groupby(groups).agg(["min", "max", "count"])
    are_in_runs = ~(tags["max"] - tags["min"] > 1.5 * tags["count"])
    return bool(are_stacked and are_alike and are_in_runs.all())
