"""Follow a description, with no guess: rows into records, and records into a tidy table."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle import limits
from lifecycle.errors import InputError
from wildharvest._data.account import Account
from wildharvest._data.description import (
    ALIVE,
    DEAD,
    MISSING,
    NOT_YET,
    UNSAID,
    Description,
    Sizes,
)
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, code, key, label
from wildharvest._data.sheets.table import Table
from wildharvest._data.size_classes import IN_CM, size_range, unit_in
from wildharvest._data.vocabulary import words_for

SEVERAL_STEMS = re.compile(r"[\d.,]+(\s*[+/;&]\s*[\d.,]+)+")
_WITH_UNIT = re.compile(r"(.*\d)\s*(mm|cm|m)", re.IGNORECASE)
_IN_A_DIAMETER = {"girth": math.pi, "radius": 0.5}
_RANK = {ALIVE: 0, MISSING: 1, DEAD: 2, NOT_YET: 3}


def read_records(description: Description) -> pd.DataFrame:
    """Return a record for each row: its `line` and `row`, names, `status` and what else it has."""
    part, roles = description.part, description.roles
    table = part.table
    found: dict[str, Any] = {"line": table.lines, "row": np.arange(len(table))}
    found["tag"] = table.joined(roles.get("plant", ()), _tag)
    found["stem"] = table.joined(roles.get("stem", ()), _tag)
    found |= places_and_visits(table, roles)
    found["status"] = np.full(len(table), UNSAID, dtype=object)
    for role, meanings in description.meanings.items():
        found[role] = table.each(roles[role][0], meanings.__getitem__)
    found["size"] = found["top"] = np.full(len(table), np.nan)
    for column in description.sizes:
        cm, top, is_dead = read_sizes(table, column)
        found["size"], found["top"] = np.fmax(found["size"], cm), np.fmax(found["top"], top)
        found["status"][is_dead & np.isnan(found["size"])] = DEAD
    for role in roles:
        if role in ("fruit", "count") or role.startswith("offspring"):
            each = pd.DataFrame({column: table.counts(column) for column in roles[role]})
            found[role] = each.sum(axis=1, min_count=1).to_numpy()
    found |= covariates(table, roles)
    if "measured_at" in roles:
        found["measured_at"] = table.each(roles["measured_at"][0], _height(table), float)
    for role in {"treatment", "old_tag"} & roles.keys():
        found[role] = table.joined(roles[role], _tag)
    if "deaths" in found:
        found["status"][found.pop("deaths").astype(bool)] = DEAD
    if description.points is not None:
        found["x"], found["y"] = description.points.T
    records = pd.DataFrame({name: pd.Series(own, dtype=own.dtype) for name, own in found.items()})
    records["date"] = records["date"].astype(float) if "date" in records else np.nan
    records["is_other"] = records["line"].isin(description.others)
    records["is_named"] = table.joined(roles.get("species", ()), _tag) != ""
    return records


def covariates(table: Table, roles: Mapping[str, Sequence[int]]) -> dict[str, NDArray[Any]]:
    """Return the columns that a scenario reads. Yes and no are 1 and 0."""

    def value(cell: Cell) -> float:
        if numbers.is_absent(cell) or numbers.is_number(cell):
            return table.value(cell)
        if code(cell) in words_for("yes") | words_for("no"):
            return float(code(cell) in words_for("yes"))
        raise InputError(
            f"the scenario reads this column, but '{label(cell)[:60]}' is not a number. Write 1 and"
            " 0 for yes and no, with a column for each kind; or name the column to `ignore`."
        )

    found = {}
    for role in (role for role in roles if role.startswith("covariate ")):
        table.require_sure_points(roles[role][0])
        found[role] = table.each(roles[role][0], value, float)
    return found


def places_and_visits(table: Table, roles: Mapping[str, Sequence[int]]) -> dict[str, NDArray[Any]]:
    return {
        "plot": table.joined([*roles.get("site", ()), *roles.get("plot", ())], label),
        "subplot": table.joined(roles.get("subplot", ()), label),
        "when": table.joined(roles.get("year") or roles.get("census", ()), label),
    }


def _tag(cell: Cell) -> str:
    return "" if numbers.is_absent(cell) else label(cell)


def _height(table: Table) -> Any:
    """A height of 0, or a word in its place, is unknown."""
    return lambda cell: (table.value(cell) if numbers.is_number(cell) else 0) or math.nan


def read_sizes(table: Table, sizes: Sizes) -> tuple[NDArray[Any], NDArray[Any], NDArray[np.bool_]]:
    """Return each row's size in cm, the upper end if it is a class, and whether it says dead."""
    size, top, unit = sizes_as_written(table, sizes).T
    size[np.isin(size, sizes.missing)] = np.nan
    if sizes.measure == "log":
        size = np.exp(np.clip(size, -100, 100))
    if (size < 0).any():
        raise InputError(
            f"{table.place(size < 0, sizes.column)}: the size is negative. Leave a gap blank or,"
            " if the column holds natural logs, add `size_is='log'`."
        )
    factor = np.where(np.isnan(unit), IN_CM[sizes.unit], unit) / _IN_A_DIAMETER.get(
        sizes.measure, 1
    )
    is_dead = table.holds(sizes.column, [c for c, said in sizes.words.items() if said == DEAD])
    return size * factor * (1 - 1e-6 * sizes.are_upper_ends), top * factor, is_dead


def sizes_as_written(table: Table, sizes: Sizes) -> NDArray[np.float64]:
    """Return each row's number, any upper end, and any unit of its own, in cm."""

    def entry(cell: Cell) -> tuple[float, float, float]:
        if cell in sizes.words:
            return math.nan, math.nan, math.nan
        if not isinstance(cell, str) or cell.isdecimal() or numbers.is_absent(cell):
            return table.value(cell), math.nan, math.nan
        if SEVERAL_STEMS.fullmatch(cell):
            stems = re.split(r"[+/;&]", cell)
            return max(table.value(stem.strip()) for stem in stems), math.nan, math.nan
        if numbers.is_number(cell):
            return table.value(cell), math.nan, math.nan
        if (with_unit := _WITH_UNIT.fullmatch(cell)) and numbers.is_number(with_unit[1]):
            return table.value(with_unit[1]), math.nan, IN_CM[with_unit[2].lower()]
        if span := size_range(cell):
            return *span, 1.0 if unit_in(re.sub("[<>]", "", cell)) else math.nan
        raise InputError(
            f"'{cell[:60]}' is not a size. Correct it or, if it means dead, add"
            f" `dead={[cell[:60]]!r}`."
        )

    found = table.each(sizes.column, entry, float).reshape(-1, 3)
    if sizes.units is not None:
        beside = table.each(sizes.units, lambda cell: IN_CM.get(key(cell), math.nan), float)
        found[:, 2] = np.where(np.isnan(found[:, 2]), beside, found[:, 2])
    return found


def with_status_settled(records: pd.DataFrame, description: Description) -> pd.DataFrame:
    """In a census, a plant of which nothing is said is alive if it has a size or a stage."""
    status, size = records["status"], records["size"]
    if "stage" in records:
        status = status.mask(records["stage"] == DEAD, DEAD)
        is_seen = records["stage"].notna() & (records["stage"] != DEAD)
        is_kept = is_seen & ((status != DEAD) | description.status_looks_ahead)
        records = records.assign(stage=records["stage"].where(is_kept))
    else:
        size = size.mask((size == 0) & (status == UNSAID))
        is_seen = size.notna()
    dies = (status == DEAD) & is_seen & description.status_looks_ahead
    if description.part.status_is_final:
        status = status.where((status == DEAD) & ~is_seen, UNSAID)
    unsaid = pd.Series(np.where(is_seen, ALIVE, MISSING), dtype=object)
    return records.assign(
        status=status.mask((status == UNSAID) | dies, unsaid),
        size=size,
        dies=dies,
        was_measured=is_seen,
    )


def is_extra_stem(records: pd.DataFrame, within: list[str]) -> pd.Series:
    """Mark all but one record of each plant: its largest living stem, if it has one."""
    rank = records["status"].map(_RANK)
    ranked = records[["plant", *within]].assign(rank=rank, small=-records["size"])
    ranked = ranked.sort_values(["rank", "small"], kind="stable")
    return ranked.duplicated(["plant", *within]).reindex(records.index)


def enter(records: pd.DataFrame, outcome: pd.Series | str, accounts: list[Account]) -> None:
    """Enter these records in the accounts of their files."""
    counted = records[["file"]].assign(outcome=outcome).groupby(["file", "outcome"], sort=False)
    for (number, name), count in counted.size().items():
        accounts[number].rows[name] += count


def one_row_each(records: pd.DataFrame, accounts: list[Account]) -> pd.DataFrame:
    """Keep a row for each plant at each census, given the records' `plant` and `census`."""
    is_extra = is_extra_stem(records, ["census"])
    outcome = records["status"].mask(records["status"] == ALIVE, "used")
    if "stage" not in records:
        outcome[(outcome == "used") & records["size"].isna()] = MISSING
    enter(records, outcome.mask(is_extra & (outcome != DEAD), "extra stem"), accounts)
    if is_extra.any():
        accounts[0].mention(
            "a tree with several stems was followed by its largest living stem, and is dead when"
            " all its stems are. `stems='each'` follows every stem."
        )
    plants = records[~is_extra]
    if "count" in plants and "fate" in plants:  # a tally, to be written out as so many plants
        counts = plants.pop("count").fillna(0)
        if (counts % 1 != 0).any():
            raise InputError(f"'{accounts[0].columns['count']}' must hold whole numbers of plants.")
        limits.enforce(counts.sum(), limits.DATA_CELLS, "plants in the tally", "Check the counts.")
        plants = plants.loc[plants.index.repeat(counts.astype(int))].reset_index(drop=True)
        plants["plant"] = [f"row {i + 1}" for i in range(len(plants))]
    return plants.assign(size=plants["size"].where(plants["status"] == ALIVE))
