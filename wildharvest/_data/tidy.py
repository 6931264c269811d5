"""The tidy table: a row for each plant at each census. It is all that the estimators see.

`docs/censuses.md` lists its columns. In memory, a plant's name begins with its plot's, a size is
always `size` and never a log, and `file` is a place among the accounts.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, require
from wildharvest._data.account import Account
from wildharvest._data.description import ALIVE, DEAD, EMPTY, MISSING
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, code, label
from wildharvest._data.sheets.sheet import Sheet
from wildharvest._data.sheets.table import Table, first_table
from wildharvest._data.vocabulary import words_for

FLOWERING = "covariate flowering"
_TEXTS = ("plot", "subplot", "plant", "status", "stage", "fate", "treatment")
_COLUMNS = (
    *("census", "plot", "subplot", "plant", "status", "size", "top", "stage", "fate", "time"),
    *("fruit", "recruit", "measured_at", "count", "treatment", "pairs_from", "x", "y"),
)
_HEADINGS = {"census": "census_year", "status": "found_as", "top": "upper_cm", "time": "exact_year"}
_SIZE_HEADINGS = {"diameter": "diameter_cm", "size": "size", "log": "log_size"}
# Text that a spreadsheet would take for a number or a date, or this reader for a remark.
_MISTAKEN = re.compile(
    r"['#>].*|(?![1-9]\d{0,14}$|0$)[\d\s.,:/%eE+-]*\d[\s.,%]*"
    r"|(?i:(\d*[\s/-]*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\s/-]*\d+|true|false))"
)


class Tidy(NamedTuple):
    plants: pd.DataFrame
    measure: str  # "diameter", "log", or "size" for any other
    accounts: list[Account]


def place_column(plants: pd.DataFrame) -> str:
    """Return the column of the places that are visited or skipped as a whole."""
    return "subplot" if (plants["plot"] == "").all() and plants["subplot"].nunique() > 1 else "plot"


def comparable(names: pd.Series) -> pd.Series:
    """Return names, such as "North / 12", in the form in which they are compared and sorted."""
    distinct = names.unique()
    codes = (n if n.isdecimal() else " / ".join(map(code, n.split(" / "))) for n in distinct)
    return names.map(dict(zip(distinct, codes, strict=True)))


def in_order(plants: pd.DataFrame) -> pd.DataFrame:
    if "recruit" in plants:  # where a file has no marks, any new plant may be a recruit
        plants = plants.assign(recruit=plants["recruit"].ne(False) & (plants["status"] == ALIVE))
    order = pd.factorize(comparable(plants["plant"]), sort=True)[0]
    return plants.iloc[np.lexsort([plants["census"], order])].reset_index(drop=True)


def with_rows(plants: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    if more.empty:
        return plants
    return in_order(pd.concat([plants, more[more.columns.intersection(plants.columns)]]))


def observed(plants: pd.DataFrame) -> pd.DataFrame:
    """Return what was seen, with `alive`. An empty place is like one whose only plant is dead."""
    plants = plants[plants["status"] != MISSING].reset_index(drop=True)
    is_empty = plants["status"] == EMPTY
    places = plants[place_column(plants)]
    if "pairs_from" in plants:  # each year's pairs are like a plot that was visited twice
        places = places + " " + plants["pairs_from"].map("{:g}".format)
    found = plants.assign(
        plant=plants["plant"].mask(is_empty, pd.Series(plants.index.map("empty {}".format))),
        plot=places,
        by_subplot=place_column(plants) == "subplot",
        alive=plants["status"] == ALIVE,
        tagged=not plants.loc[~is_empty, "plant"].str.startswith("row ").all(),
    )
    if "count" in found:
        found["count"] = found.groupby("plant")["count"].ffill()
        if len(lacking := found[found["alive"] & found["count"].isna()]):
            raise InputError(f"line {lacking['line'].iloc[0]:.0f} has no count. Fill it in.")
    return found


def in_flower(plants: pd.DataFrame) -> pd.Series | None:
    """Return 1 for a plant in flower and 0 for the others; NaN at a census that did not look."""
    name = next((name for name in (FLOWERING, "fruit") if name in plants), None)
    if name is None or plants[name].isna().all():
        return None
    was_looked_for = plants[name].notna().groupby(plants["census"]).transform("any")
    return (1.0 * (plants[name] > 0)).where(was_looked_for)


def own_columns(plants: pd.DataFrame) -> pd.DataFrame:
    others = [name for name in plants if name.startswith(("offspring in ", "covariate "))]
    return plants[[name for name in (*_COLUMNS, *others, "file", "line") if name in plants]]


def for_a_file(tidy: Tidy) -> pd.DataFrame:
    """Return the table to be saved, without the columns that say nothing."""
    table = own_columns(tidy.plants).copy()
    if (table["plot"] != "").any():
        pairs = zip(table["plant"], table["plot"], strict=True)
        table["plant"] = [name.removeprefix(f"{plot} / ") for name, plot in pairs]
    if tidy.measure == "log":
        table["size"] = np.log(table["size"])
    table["file"] = table["file"].map(dict(enumerate(one.file for one in tidy.accounts)))
    for name in {*_TEXTS} & {*table}:
        texts = table[name].dropna().unique()
        kept = {text: f"'{text}" for text in texts if _MISTAKEN.fullmatch(text)}
        table[name] = table[name].map(kept).fillna(table[name]) if kept else table[name]
    idle = [name for name in ("plot", "subplot") if (table[name] == "").all()]
    idle += [name for name in ("size", "top") if name in table and table[name].isna().all()]
    idle += ["time"] if "time" in table and table["time"].equals(table["census"]) else []
    return table.drop(columns=idle).rename(
        columns=_HEADINGS | {"size": _SIZE_HEADINGS[tidy.measure], FLOWERING: "flowering"}
    )


def table_in(sheet: Sheet) -> Table | None:
    return first_table(sheet, lambda keys: {"plant", "foundas"} <= {*keys})


def read_back(table: Table, use: Callable[[str, int], None]) -> tuple[pd.DataFrame, str]:
    """Return a tidy table as it stands, and its measure. `use` is told of each column read."""
    measure = next((m for m, h in _SIZE_HEADINGS.items() if table.find(h) is not None), "size")
    offspring = [heading for heading in table.headings if heading.startswith("offspring in ")]
    plants = pd.DataFrame({"line": table.lines, "file": 0, "size": np.nan})
    plants["plot"] = plants["subplot"] = pd.Series("", plants.index, object)
    for name in (*_COLUMNS, *offspring):
        heading = _SIZE_HEADINGS[measure] if name == "size" else _HEADINGS.get(name, name)
        if (column := table.find(heading)) is None:
            continue
        use(name, column)
        if name in _TEXTS:
            plants[name] = pd.Series(table.each(column, _state if name == "status" else _text))
            by_spelling = plants[name].groupby(plants[name].str.casefold(), sort=False)
            plants[name] = by_spelling.transform("first").astype(object)
        elif name == "recruit":
            plants[name] = table.each(column, lambda cell: code(cell) in words_for("yes"), bool)
        elif table.sheet.separator == ";":
            plants[name] = table.numbers(column)
        else:
            plants[name] = table.each(column, table.value, float)
        may_be_negative = name in (*_TEXTS, "x", "y") or heading == "log_size"
        if not may_be_negative and (wrong := (plants[name] < 0).to_numpy()).any():
            raise InputError(f"{table.place(wrong, column)}: it is negative. Leave a gap blank.")
        if name in ("census", "plant"):
            is_blank = (plants[name].isna() | (plants[name] == "")).to_numpy()
            if name == "plant":
                is_blank = is_blank & ~table.holds(table.column("found_as"), [EMPTY])
            if is_blank.any():
                raise InputError(f"{table.place(is_blank, column)}: it is blank. Fill it in.")
    for name in {"stage", "fate"} & {*plants}:
        plants[name] = plants[name].mask(plants[name] == "")
    if measure == "log":
        plants["size"] = np.exp(plants["size"].clip(-100, 100))
    is_in_a_plot = (plants["plot"] != "") & ~plants["plant"].str.fullmatch(r"row \d+|")
    plants["plant"] = plants["plant"].mask(is_in_a_plot, plants["plot"] + " / " + plants["plant"])
    return plants.assign(size=plants["size"].where(plants["status"] == ALIVE)), measure


def _text(cell: Cell) -> str:
    return "" if cell == "NA" else label(cell).removeprefix("'")


def _state(cell: Cell) -> str:
    said = MISSING if numbers.is_absent(cell) else label(cell).lower()
    return require("value", said, (ALIVE, DEAD, MISSING, EMPTY))
