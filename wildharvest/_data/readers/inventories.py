"""Read an inventory, a row for each tree or a tally, as the living trees of one species."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, at, listed
from wildharvest._data.account import Account
from wildharvest._data.options import ReadOptions
from wildharvest._data.records import choosing, coordinates, doubts, headings, plants, status
from wildharvest._data.records.columns import Columns, find_table, roles_in
from wildharvest._data.sheets.names import key
from wildharvest._data.sheets.sheet import Table
from wildharvest._data.sheets.tables import Data, name_of, read_sheets

_SLIPS = 0.02  # the share of tags that may be repeated by mistake
_KEPT = ("plant", "plot", "subplot", "size", "top", "count", "x", "y")


class Inventory(NamedTuple):
    """`trees` has plant, plot, subplot, size (cm), top and count; and any x and y (m).

    `top` is the upper end of a size that was given as a class, and `count` the trees in the row.
    """

    trees: pd.DataFrame
    account: Account


def read_inventory(data: Data, reading: ReadOptions, *, beside_census: bool = False) -> Inventory:
    table, passed_over = _table(data, reading)
    with at(table.sheet.source):
        columns = Columns(table, reading, plants.ROLES)
        if passed_over:
            columns.account.warn(f"sheets with no sizes were left out: {listed(passed_over)}.")
        for column in [] if columns.candidates("size") else columns.without_a_role():
            if headings.is_size_class(columns.heading(column)):
                columns.reassign(column, "size")
        plants.reassign_named_plants(columns)
        plants.choose_rows(columns, "inventory")
        sizes = plants.size_columns(columns)
        if not sizes:
            raise InputError("no column of sizes is left. Name one with `column`.")
        rows = plants.read_rows(columns, sizes, of_trunks=True, many=beside_census)
        rows.loc[rows["state"] == status.UNSAID, "state"] = status.ALIVE
        rows["plant"] = plants.name_plants(rows, reading.stems, [])
        if (points := coordinates.read_points(columns)) is not None:
            rows["x"], rows["y"] = points.T
        rows["count"] = _counts(columns, rows)
        _require_one_census(columns, rows)
        outcome = rows["state"].replace(status.ALIVE, "used")
        outcome[(outcome == "used") & (rows["size"].isna() | rows["count"].isna())] = status.UNKNOWN
        outcome[_is_extra_stem(columns, rows) & (outcome == "used")] = "extra stem"
        doubts.check_unused(columns, (outcome == "used").to_numpy())
    account = columns.close()
    account.rows.update(outcome.value_counts().to_dict())
    is_unmeasured = (rows["state"] == status.ALIVE) & (outcome == status.UNKNOWN)
    unmeasured = rows.loc[is_unmeasured, "count"].fillna(1).sum()
    if unmeasured:
        account.warn(f"{unmeasured:,.0f} unmeasured trees were left out.")
    kept = [name for name in _KEPT if name in rows]
    return Inventory(rows.loc[outcome == "used", kept].reset_index(drop=True), account)


def _table(data: Data, reading: ReadOptions) -> tuple[Table, list[str]]:
    """Return the one table of sizes, and the names of the other sheets."""

    def is_header(cells: list[str]) -> bool:
        roles = roles_in([c for c in cells if not _is_only_a_length(c)], reading)
        return "size" in roles or any(map(headings.is_size_class, cells))

    def _is_only_a_length(heading: str) -> bool:
        return headings.is_length(heading) and key(heading) != key(reading.named("size"))

    sheets = read_sheets(data, reading.decimal)
    with at(name_of(data)):
        sheets = choosing.pick_sheets(sheets, reading, "inventory")
        found = [find_table(sheet, reading, is_header) for sheet in sheets]
        tables = [table for table in found if table and _holds_numbers(table)]
        if not tables:
            raise InputError(
                "cannot find a column of sizes. Head it dbh or girth, or name it, as in"
                " `column={'size': 'HEADING'}`."
            )
        if len(tables) > 1:
            names = [table.sheet.name for table in tables]
            raise InputError(
                f"several sheets have a column of sizes: {listed(names)}. Choose one, as in"
                f" `pick={ {'inventory.sheet': names[0]}!r}`."
            )
    return tables[0], [sheet.name for sheet in sheets if sheet is not tables[0].sheet]


def _holds_numbers(table: Table) -> bool:
    """Tell a table from a sheet of notes that mentions its headings."""
    cells = [str(cell) for row in table.rows[:200] for cell in row.filled]
    return any(cell.lstrip("<>=≥[('- ")[:1].isdigit() for cell in cells)


def _counts(columns: Columns, rows: pd.DataFrame) -> pd.Series:
    steps = rows["size"].diff().dropna()
    evenly_stepped = len(steps) > 1 and steps.iloc[0] > 0 and np.allclose(steps, steps.iloc[0])
    is_tally = evenly_stepped or rows["top"].notna().all()
    column = doubts.count_column(columns, is_tally=is_tally)
    if column is None:
        if is_tally and rows["size"].is_unique:
            doubts.require_true_tags(columns)
        return pd.Series(1.0, rows.index)
    named = columns.named.get("count", [column])
    columns.use("count", *named)
    counts = pd.DataFrame({c: columns.table.numbers(c) for c in named}).sum(axis=1, min_count=1)
    others = [c for c in columns.without_a_role() if is_tally and columns.table.is_numeric(c)]
    if others and "count" in columns.named:
        every = {"count": ",".join(map(columns.heading, [*named, *others]))}
        columns.account.warn(
            f"{listed(map(columns.heading, others))} was not used. If it counts more trees, as of"
            f" another plot, add them up with `column={every!r}`."
        )
    if (counts < 0).any():
        row = columns.table.rows[int((counts < 0).argmax())]
        raise InputError(f"{columns.table.place(row, column)}: the count is negative. Correct it.")
    if "ha" in columns.heading(column).lower().replace("/", " ").replace("_", " ").split():
        if columns.reading.area not in (None, 1):
            raise InputError(
                f"the counts under '{columns.heading(column)}' are for one hectare. Leave `area`"
                " out, and give `scale` to a run for a larger stand."
            )
        columns.account.warn("the counts are for one hectare, so that is the stand's area.")
    return counts


def _require_one_census(columns: Columns, rows: pd.DataFrame) -> None:
    """Refuse several censuses in one inventory. Tagged trees may be measured over some years."""
    each_once = (rows["tag"] != "").all() and not rows.duplicated(["plant", "stem"]).any()
    for role in ("year", "census"):
        if not each_once:
            choosing.require_one(columns, role)


def _is_extra_stem(columns: Columns, rows: pd.DataFrame) -> pd.Series:
    reading, account = columns.reading, columns.account
    reading.used.add("stems")
    none = pd.Series(False, rows.index)
    if reading.stems == "each" or "count" in account.columns:
        return none
    if reading.stems is None:
        _warn_of_hidden_stems(columns, rows)
        repeated = rows.duplicated(["plant", "stem"])
        if repeated.any() and (place := _where_tags_start_again(columns, rows)) is not None:
            columns.use("subplot", place)
            account.warn(f"tags were taken to start again in each '{columns.heading(place)}'.")
            rows["subplot"] = columns.codes(place)
            rows["plant"] = rows["subplot"] + " / " + rows["plant"]
            repeated = rows.duplicated(["plant", "stem"])
        if repeated.mean() > _SLIPS:
            line, tag = rows.loc[repeated.idxmax(), ["line", "tag"]]
            raise InputError(
                f"{repeated.sum():,} rows repeat a tag under '{account.columns['plant']}', such as"
                f" {tag} on line {line}. If they are stems of one tree, add `stems='largest'`; if"
                " each is a tree, `stems='each'`; if they are several censuses, choose one with"
                " `pick`."
            )
        if repeated.any() and "stem" not in account.columns:
            account.warn(
                f"{repeated.sum():,} rows repeat a tag, and were counted as trees of their own. If"
                " they are stems, add `stems='largest'`."
            )
            return none
    extra = plants.is_extra_stem(rows, [])
    if extra.any():
        account.warn(
            "a tree with several stems was counted once, by its largest living stem."
            " `stems='each'` counts every stem."
        )
    return extra


def _where_tags_start_again(columns: Columns, rows: pd.DataFrame) -> int | None:
    """Find a column of plots under an unknown heading: not one of stems, nor one of censuses."""
    ratios = (rows["size"] / rows.groupby("plant")["size"].shift()).dropna()
    if ratios.between(0.95, 1.5).mean() > 0.7:  # the same trees, measured again
        return None
    for column in columns.without_a_role():
        values = pd.Series(columns.codes(column))
        in_blocks = (values != values.shift()).sum() == values.nunique() <= len(rows) / 2
        if in_blocks and not rows.assign(place=values).duplicated(["place", "plant", "stem"]).any():
            return column
    return None


def _warn_of_hidden_stems(columns: Columns, rows: pd.DataFrame) -> None:
    account = columns.account
    if "stem" in account.columns and "plant" not in account.columns:
        account.warn(
            "it has stems but no column of trees, so each stem was counted as a tree. Name that"
            " column with `column={'plant': 'HEADING'}`."
        )
    elif "stem" not in account.columns and (lettered := plants.lettered_tags(rows)):
        account.warn(
            f"tags such as {listed(lettered[:2])} were counted as trees of their own. If they are"
            " stems of one tree, add `stems='largest'`."
        )
    untagged = (rows["tag"] == "").sum()
    if "plant" in account.columns and 0 < untagged < len(rows):
        if "stem" in account.columns:
            raise InputError(
                f"{untagged:,} stems have no tag under '{account.columns['plant']}'. If they belong"
                " to the tree above, add `fill_down=True`; if each is a tree, `stems='each'`."
            )
        account.warn(
            f"{untagged:,} rows with no tag were counted as trees. If they are stems of the tree"
            " above, add `fill_down=True` and `stems='largest'`."
        )
