"""Read censuses of marked plants, long, wide or one file each, as one tidy table."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle import limits
from lifecycle.errors import InputError, at, listed
from wildharvest._data.account import Account
from wildharvest._data.censuses import times, wide
from wildharvest._data.censuses.rows import read_part
from wildharvest._data.options import ReadOptions
from wildharvest._data.records import choosing, dates, plants, status
from wildharvest._data.records.columns import find_table, roles_in
from wildharvest._data.sheets.sheet import Sheet, Table
from wildharvest._data.sheets.tables import Data, name_of, read_sheets

_TIDY = ("plant", "plot", "census", "time", "size", "alive", "x", "y", "file")
_MORE = ("stage", "fate", "fruit", "treatment", "subplot", "tagged")


class Census(NamedTuple):
    """Marked plants, with an account of each file or sheet, or of each year of a wide table.

    `plants` has a row for each plant at each census that found it alive or dead, in order of
    plant and time. A plant that was not found has no row.

    | Column | Is |
    |---|---|
    | `plant` | Its tag, with its plot if tags need that to differ |
    | `plot` | Its site and plot, or "" |
    | `census` | The year of the census, which has a fraction if it comes from dates |
    | `time` | In years: the plant's own date if it has one, and otherwise the census's |
    | `size` | In cm: its largest living stem, a girth divided by pi. NaN if dead or unmeasured |
    | `alive` | |
    | `x`, `y` | Only where the files have them |
    | `file` | Its place in `accounts` |
    | `stage`, `fate`, `fruit`, `treatment`, `offspring NAME` | Only where the files have them |
    """

    plants: pd.DataFrame
    accounts: list[Account]


def looks_like_census(sheet: Sheet, reading: ReadOptions) -> bool:
    """Whether a sheet that was given as a matrix is surely a census."""

    def is_header(cells: list[str]) -> bool:
        roles = roles_in(cells, reading)
        if {"stage", "fate"} <= roles:
            return True
        if "plant" in roles and any(map(dates.year_in, cells)) and wide.is_wide(cells, reading):
            return True
        is_timed = bool(roles & {"year", "date", "census"})
        return "plant" in roles and is_timed and bool(roles & {"stage", "size"})

    return find_table(Sheet(sheet.source, sheet.rows[:20]), reading, is_header) is not None


def read_census(files: Sequence[Data], reading: ReadOptions) -> Census:
    """Return the tidy table of any form of census, with the account of its rows."""
    return census_of_sheets([(data, read_sheets(data, reading.decimal)) for data in files], reading)


def census_of_sheets(files: Sequence[tuple[Data, list[Sheet]]], reading: ReadOptions) -> Census:
    parts: list[tuple[wide.Part, str]] = []
    passed_over = []
    for data, sheets in files:
        stem = Path(data).stem if isinstance(data, str | os.PathLike) else ""
        with at(name_of(data)):
            tables, others = _tables(sheets, reading)
            passed_over += others
            for table in tables:
                name = table.sheet.name if len(tables) > 1 else f"{stem} {table.sheet.name}"
                parts += [(part, name.strip()) for part in wide.split(table, reading)]
    frames, accounts = [], []
    many = len(files) > 1 or reading.has_inventory
    for number, (part, name) in enumerate(parts):
        with at(part.source):
            rows, account = read_part(part, reading, many=many)
        named_year = part.year or dates.year_in(name) or np.nan
        frames.append(rows.assign(file=number, name=name, named_year=named_year))
        accounts.append(account)
    if passed_over:
        accounts[0].warn(f"sheets that hold no census were left out: {listed(passed_over)}.")
    with at(listed(name_of(data) for data, _ in files)):
        rows = _joined(frames, accounts, reading)
    rows["alive"] = rows["state"] == status.ALIVE
    rows["size"] = rows["size"].where(rows["alive"])
    kept = [name for name in rows if name in _TIDY + _MORE or name.startswith("offspring ")]
    kept.sort(key=lambda name: _TIDY.index(name) if name in _TIDY else len(_TIDY))
    tidy = rows[kept].sort_values(["plant", "census"], ignore_index=True)
    with at(listed(name_of(data) for data, _ in files)):
        _require_like_units(tidy, accounts)
    return Census(tidy, accounts)


def _tables(sheets: list[Sheet], reading: ReadOptions) -> tuple[list[Table], list[str]]:
    def is_header(cells: list[str]) -> bool:
        if sum(map(bool, cells)) < 2:
            return False
        return bool({"size", "stage"} & roles_in(cells, reading)) or wide.is_wide(cells, reading)

    tables, others = [], []
    for sheet in choosing.pick_sheets(sheets, reading, "census"):
        wide.join_header_rows(sheet)
        table = find_table(sheet, reading, is_header)
        if table is None or not table.rows:
            others.append(sheet.name)
        else:
            tables.append(table)
    if not tables:
        raise InputError(
            "a census has a row for each plant and year, under headings such as plant, year and"
            " stage or dbh; or stage and fate; or a column for each year. Name other headings, as"
            " in `column={'plant': 'HEADING', 'size': 'HEADING'}`; the other roles are stage,"
            " fate, year, date and status."
        )
    return tables, others


def _joined(
    frames: list[pd.DataFrame], accounts: list[Account], reading: ReadOptions
) -> pd.DataFrame:
    """Join the parts, and keep one row for each plant at each census."""
    _require_alike(frames, accounts)
    rows = pd.concat(frames, ignore_index=True)
    rows = _set_aside(rows, rows["state"].isin([status.UNKNOWN, status.NOT_YET]), accounts)
    if rows.empty:
        raise InputError("no plant in it has a size or a stage. Is it the right file?")
    rows["tag"] = _without_leading_zeros(rows)
    rows["plant"] = plants.name_plants(rows, reading.stems, ["file", "year", "visit", "date"])
    rows["census"], rows["time"] = times.of_rows(rows, accounts, reading)
    rows = _apart_by_file(rows, accounts, reading)
    reading.used.add("stems")

    compared = [
        name for name in ("stem", "state", "size", "stage", "fate", "fruit") if name in rows
    ]
    if rows.duplicated(["plant", "census"]).any():
        rows = rows.sort_values("is_next", kind="stable")
        repeated = rows.duplicated(["plant", "census", *compared])
        if repeated.sum() > max(1, 0.1 * len(rows)) and not rows["is_next"].any():
            _require_one_record(rows, accounts, reading)  # too many to be slips
        elif repeated.any() and not rows["is_next"].any():
            accounts[0].notes.append(f"{repeated.sum():,} repeated records were counted once.")
        repeated |= rows["is_next"] & rows.duplicated(["plant", "census", "stem"])
        rows = _set_aside(rows, repeated, accounts, "repeated")
        _require_one_record(rows, accounts, reading)
        extra = plants.is_extra_stem(rows, ["census"])
        rows = _set_aside(rows, extra & (rows["state"] == status.DEAD), accounts)
        rows = _set_aside(rows, extra[rows.index], accounts, "extra stem")
        if extra.any():
            accounts[0].notes.append(
                "A tree with several stems was followed by its largest living stem, and is dead"
                " when all its stems are. `stems='each'` follows every stem."
            )
    outcome = rows["state"].replace(status.ALIVE, "used")
    if "stage" not in rows:
        outcome[(outcome == "used") & rows["size"].isna()] = status.UNKNOWN
    for (number, name), count in outcome.groupby(rows["file"]).value_counts().items():
        accounts[number].rows[name] += count
    return _one_row_each(rows)


def _require_alike(frames: list[pd.DataFrame], accounts: list[Account]) -> None:
    species = {name for frame in frames for name in frame["species"].unique() if name}
    if len(species) > 1 and all(frame["species"].nunique() == 1 for frame in frames):
        raise InputError(f"the files are of different species: {listed(sorted(species))}.")
    for role in ("stage", "plot", "site"):
        lacking = [account.source for account in accounts if role not in account.columns]
        if lacking and len(lacking) < len(accounts):
            raise InputError(
                f"{listed(lacking)} has no column for the {role}, as the others do. Head them"
                " alike, or name it with `column`."
            )


def _set_aside(
    rows: pd.DataFrame, chosen: pd.Series, accounts: list[Account], outcome: str = ""
) -> pd.DataFrame:
    """Enter rows in the accounts, under this outcome or else their state, and return the rest."""
    for (number, state), count in rows[chosen].groupby(["file", "state"]).size().items():
        accounts[number].rows[outcome or state] += count
    return rows[~chosen].copy()


def _apart_by_file(
    rows: pd.DataFrame, accounts: list[Account], reading: ReadOptions
) -> pd.DataFrame:
    """Take files or sheets for plots where, but for their years, each has several censuses."""
    if rows["name"].nunique() == 1 or (rows["plot"] != "").any():
        return rows
    names = rows["name"].map({n: dates.YEAR.sub("", n).strip(" _-") for n in rows["name"].unique()})
    spans_censuses = rows["census"].groupby(names).nunique().min() > 1
    if not spans_censuses or names.groupby(rows["census"]).nunique().max() == 1:
        return rows
    accounts[0].notes.append(
        f"{listed(names.unique())} were taken as plots of one population. To read only one, give"
        " its files alone, or choose its sheets with `pick`."
    )
    return rows.assign(plot=names, plant=names + " / " + rows["plant"])


def _without_leading_zeros(rows: pd.DataFrame) -> pd.Series:
    """A spreadsheet turns tag 007 into 7. They are one plant, unless some file has both."""
    bare = {tag: tag.lstrip("0") or tag for tag in rows["tag"].unique() if tag.startswith("0")}
    if not bare or rows["file"].nunique() == 1:
        return rows["tag"]
    tags = rows["tag"].map(lambda tag: bare.get(tag, tag) if tag.isdecimal() else tag)
    is_safe = tags.groupby(rows["file"]).nunique().equals(rows.groupby("file")["tag"].nunique())
    return tags if is_safe else rows["tag"]


def _require_one_record(rows: pd.DataFrame, accounts: list[Account], reading: ReadOptions) -> None:
    twice = rows.duplicated(["plant", "census", "stem"])
    is_measured = "stage" not in rows
    if not twice.any() or (is_measured and reading.stems == "largest"):
        return
    second = rows[twice].iloc[0]
    stems = " If they are its stems, add `stems='largest'`." if is_measured else ""
    raise InputError(
        f"{accounts[second['file']].source}: line {second['line']}: plant {second['tag']} has two"
        f" records in one year ({twice.sum():,} such).{stems} If tags start again in each plot,"
        " name"
        " that column with `column={'plot': 'HEADING'}`; otherwise keep one."
    )


def _one_row_each(rows: pd.DataFrame) -> pd.DataFrame:
    """Write out a tally of stages and fates as so many plants."""
    if "count" not in rows:
        return rows
    counts = rows["count"].fillna(1)
    limits.enforce(counts.sum(), limits.DATA_CELLS, "plants in the tally", "Check the counts.")
    rows = rows.loc[rows.index.repeat(counts.astype(int))].reset_index(drop=True)
    return rows.assign(plant=[f"plant {i + 1}" for i in range(len(rows))], tagged=False)


def _require_like_units(tidy: pd.DataFrame, accounts: list[Account]) -> None:
    """Trees do not all double or halve between censuses: the unit or the measure has changed."""
    measured = tidy[tidy["size"] > 0]
    before = measured.groupby("plant", sort=False)["size"].shift()
    ratios = (measured["size"] / before)[before > 0].groupby(measured["census"])
    for census, ratio in ratios.median().items():
        first = measured[measured["census"] == census].iloc[0]
        is_large = before[measured["census"] == census].median() >= 10
        if ratio < 0.4 or ratio > 8 or (ratio > 2.8 and is_large):
            raise InputError(
                f"at the census of {int(census)} ({accounts[first['file']].source}) most plants are"
                f" {ratio:.2g} times their size before. If the unit or the measure changed, put it"
                " in each heading, as in dbh_mm and girth_cm."
            )
