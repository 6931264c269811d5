"""Files of plants into a tidy table: propose a description, read by it, and check the result."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, at, listed
from wildharvest._data import read, tidy
from wildharvest._data.account import Account
from wildharvest._data.checks import biology, rivals, unused
from wildharvest._data.description import ALIVE, DEAD, EMPTY, MISSING, UNSAID, Description, Part
from wildharvest._data.matrices import steps
from wildharvest._data.options import Log, ReadOptions, to_name
from wildharvest._data.propose import absences, census, inventory, joining, rows, tags, wide
from wildharvest._data.propose.draft import Draft
from wildharvest._data.sheets.files import Data, name_of, read_sheets
from wildharvest._data.sheets.sheet import Sheet
from wildharvest._data.sheets.table import Table
from wildharvest._data.tidy import Tidy

Files = Sequence[tuple[Data, list[Sheet]]]


def read_census(given: Sequence[Data], reading: ReadOptions) -> Tidy:
    return census_in([(data, read_sheets(data, reading.decimal)) for data in given], reading)


def census_in(files: Files, reading: ReadOptions) -> Tidy:
    """Return the tidy table of any form of census."""
    source = listed(name_of(data) for data, _ in files)
    with reading.asking():
        if len(files) == 1 and (table := tidy.table_in(files[0][1][0])):
            with at(source):
                return _census_read_back(table, reading)
        found, descriptions = _read(files, reading)

        def read_with(stated: ReadOptions) -> Tidy | None:
            rival = replace(stated, log=Log(questions=dict(reading.log.questions), is_asking=True))
            try:
                other, _ = _read(files, rival)
            except InputError:
                return None
            return other if len(rival.log.questions) == len(reading.log.questions) else None

        found = rivals.check_census(found, descriptions, reading, read_with)
        with at(source):
            biology.check_census(found, descriptions[0].heading("size"), reading)
    return found._replace(plants=tidy.own_columns(found.plants))


def _read(files: Files, reading: ReadOptions) -> tuple[Tidy, list[Description]]:
    parts, names, passed_over = _parts(files, reading)
    descriptions, accounts = map(list, zip(*census.describe(parts, reading), strict=True))
    _require_alike(descriptions, accounts)
    if passed_over:
        accounts[0].warn(f"sheets that hold no census were left out: {listed(passed_over)}.")
    each = []
    for number, (description, account) in enumerate(zip(descriptions, accounts, strict=True)):
        with at(account.source):
            records = read.with_status_settled(read.read_records(description), description)
            each.append(
                joining.placed_in_time(records, description, names[number]).assign(file=number)
            )
        is_living = (records["status"] == ALIVE) & (records.get("fate") != DEAD)
        unused.check(
            description,
            records,
            is_living.to_numpy(),
            account,
            reading,
            descriptions[-1].heading("status"),
        )
        if "fate" in records:
            table = description.part.table
            first_row = zip(table.headings, table.sheet.values[table.grid[0]], strict=True)
            account.notes += steps.doubts_in_a_row(first_row)
    with at(listed(name_of(data) for data, _ in files)):
        records = joining.joined(pd.concat(each, ignore_index=True), accounts, reading)
        plants = tidy.in_order(read.one_row_each(records, accounts))
    plants = absences.with_empty_places(plants, descriptions)
    plants = absences.with_the_lost(plants, accounts[0], reading)
    return Tidy(plants, _measure(descriptions[0]), accounts), descriptions


def _measure(description: Description) -> str:
    measure = description.sizes[0].measure if description.sizes else "size"
    return measure if measure in ("size", "log") else "diameter"


def _parts(files: Files, reading: ReadOptions) -> tuple[list[Part], list[str], list[str]]:
    """Return the parts, the name of each one's file or sheet, and the sheets that hold none."""
    parts: list[Part] = []
    names: list[str] = []
    passed_over = []
    for data, sheets in files:
        stem = Path(data).stem if isinstance(data, str | os.PathLike) else ""
        with at(name_of(data)):
            picked = rows.pick_sheets(sheets, reading, "census")
            found = [census.find_census(sheet, reading) for sheet in picked]
            if not (tables := [table for table in found if table]):
                raise InputError(
                    "cannot find a column of sizes or of stages. Name it, as in"
                    f" {to_name('size')} or {to_name('stage')}; the other roles are plant, year,"
                    " date, status and fate. If each census has a column, name them all, joined by"
                    " commas, and give `census_years`."
                )
        passed_over += [sheet.name for sheet, table in zip(picked, found, strict=True) if not table]
        for table in tables:
            own = wide.split(table, reading)
            name = table.sheet.name if len(tables) > 1 else f"{stem} {table.sheet.name}".strip()
            parts, names = parts + own, names + [name] * len(own)
    return parts, names, passed_over


def _require_alike(descriptions: list[Description], accounts: list[Account]) -> None:
    species = [
        one.part.table.tally(c) for one in descriptions for c in one.roles.get("species", ())
    ]
    names = tidy.comparable(pd.Series([name for own in species for name in own], dtype=object))
    if names.nunique() > 1 and not any(one.others or one.is_picked for one in descriptions):
        raise InputError(f"the files are of different species: {listed(names.unique())}.")
    for role in ("stage", "plot", "site"):
        lacking = [account.source for account in accounts if role not in account.columns]
        if lacking and len(lacking) < len(accounts):
            raise InputError(
                f"{listed(lacking)} has no column for the {role}, as the others do. Head them"
                " alike, or name it with `column`."
            )


def _read_back(table: Table, reading: ReadOptions, kind: str) -> Tidy:
    draft = Draft(Part(table), reading, ())
    rows.apply_picks(draft, kind)
    plants, measure = tidy.read_back(draft.table, draft.use)
    plants = plants.assign(**read.covariates(draft.table, draft.roles))
    account = draft.close()
    account.unit = f"{measure} in cm"
    account.unused = [heading for heading in account.unused if heading not in ("file", "line")]
    account.rows.update(plants["status"].replace(ALIVE, "used").tolist())
    twice = plants.duplicated([*{"plant", "census"} & {*plants}]) & (plants["status"] != EMPTY)
    if twice.any() and kind == "census":
        place = draft.table.place(twice.to_numpy(), draft.roles["plant"][0])
        raise InputError(f"{place}: this plant has two rows for one census. Keep one.")
    return Tidy(plants, measure, [account])


def _census_read_back(table: Table, reading: ReadOptions) -> Tidy:
    table.column("census_year")
    found = _read_back(table, reading, "census")
    plants = found.plants
    plants["time"] = plants.get("time", plants["census"]).fillna(plants["census"])
    plants = absences.with_the_lost(tidy.in_order(plants), found.accounts[0], reading, is_tidy=True)
    biology.check_census(found._replace(plants=plants), None, reading)
    return found._replace(plants=tidy.own_columns(plants))


def read_inventory(data: Data, reading: ReadOptions, *, beside_census: bool = False) -> Tidy:
    """Return the living trees of one species. `top` is the upper end of a class of sizes."""
    sheets = read_sheets(data, reading.decimal)
    with reading.asking(), at(name_of(data)):
        if table := tidy.table_in(sheets[0]):
            table.column("diameter_cm")
            found = _read_back(table, reading, "inventory")
            trees = found.plants.dropna(subset="size")
            if "census" in trees and trees["census"].nunique() > 1:
                last = {"census_year": f"{trees['census'].max():.12g}"}
                raise InputError(f"it holds several censuses. Choose one, as in `pick={last!r}`.")
        else:
            found = _inventory_in(
                rows.pick_sheets(sheets, reading, "inventory"), reading, beside_census
            )
            trees = found.plants
        trees = trees.assign(top=trees.get("top", np.nan), count=trees.get("count", 1.0))
        found = found._replace(plants=tidy.own_columns(trees.reset_index(drop=True)))
        biology.check_stand(found.plants, found.accounts[0], reading)
    return found


def _inventory_in(sheets: list[Sheet], reading: ReadOptions, beside_census: bool) -> Tidy:
    tables = [table for sheet in sheets if (table := inventory.find_inventory(sheet, reading))]
    if not tables:
        raise InputError(
            f"cannot find a column of sizes. Head it dbh or girth, or name it: {to_name('size')}."
        )
    if len(tables) > 1:
        names = [table.sheet.name for table in tables]
        raise InputError(
            f"several sheets have a column of sizes: {listed(names)}. Choose one, as in"
            f" `pick={ {'inventory.sheet': names[0]}!r}`."
        )
    with at(f"sheet '{tables[0].sheet.name}'") if len(sheets) > 1 else nullcontext():
        draft = inventory.drafted(tables[0], reading)
        description, account = inventory.describe(draft, beside_census=beside_census), draft.account
        records = tags.in_one_spelling(read.read_records(description)).assign(file=0)
    if others := [sheet.name for sheet in sheets if sheet is not tables[0].sheet]:
        account.mention(f"sheets with no sizes were left out: {listed(others)}.")
    records["status"] = records["status"].mask(records["status"] == UNSAID, ALIVE)
    records["plant"] = tags.name_plants(records, reading.stems, [])
    counts = records.get("count", pd.Series(1.0, records.index))
    is_unmeasured = (records["status"] == ALIVE) & (records["size"].isna() | counts.isna())
    outcome = (
        records["status"].mask(records["status"] == ALIVE, "used").mask(is_unmeasured, MISSING)
    )
    outcome[inventory.extra_stems(draft, records) & (outcome == "used")] = "extra stem"
    read.enter(records, outcome, [account])
    if len(uncounted := records["line"][is_unmeasured & counts.isna() & records["size"].notna()]):
        lines = listed(map(str, uncounted[:5]))
        account.doubt(f"rows with no count were taken to have no trees: line {lines}.")
    if (has_no_size := is_unmeasured & records["size"].isna()).any():
        account.warn(f"{counts[has_no_size].fillna(1).sum():,.0f} unmeasured trees were left out.")
    unused.check(description, records, (outcome == "used").to_numpy(), account, reading)
    rivals.check_inventory(records[outcome == "used"], description, account, reading)
    return Tidy(records[outcome == "used"], "diameter", [account])
