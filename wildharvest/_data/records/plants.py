"""What inventories and censuses share: who each row is, whether it lives, its size and place."""

import re

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listed
from wildharvest._data.records import choosing, headings, status
from wildharvest._data.records.columns import Columns
from wildharvest._data.records.sizes import read_sizes
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, code, label

ROLES = (
    *("size", "status", "species", "genus", "plant", "stem", "count", "site", "plot", "subplot"),
    *("year", "date", "census", "x", "y", "treatment"),
)
_STEM_LETTER = re.compile(r"(?<=\d)([a-z]|\.\d)$")
_RANK = {status.ALIVE: 0, status.UNKNOWN: 1, status.DEAD: 2, status.NOT_YET: 3}


def choose_rows(columns: Columns, kind: str) -> None:
    """Leave in the table only the rows of the plants that are wanted."""
    choosing.drop_summaries(columns)
    if not columns.table.rows:
        raise InputError("there are no rows under its header. Is it the right file?")
    if columns.reading.fill_down:
        for role in ("species", "genus", "site", "plot", "subplot", "year", "plant", "treatment"):
            for column in columns.candidates(role):
                choosing.settle_blanks(columns, column)
    choosing.find_species(columns)
    choosing.apply_picks(columns, kind)
    choosing.require_one(columns, "species")
    choosing.require_one(columns, "genus")


def size_columns(columns: Columns) -> list[int]:
    """Return the column of sizes, or the several that the user named as a plant's stems."""
    found = columns.likeliest("size")
    if len(found) > 1 and "size" not in columns.named:
        names = [columns.heading(column) for column in found]
        raise InputError(
            f"several columns hold sizes: {listed(names)}. Choose one, as in"
            f" `column={ {'size': names[0]}!r}`; or, if they are the stems of one tree, name them"
            " all, joined by commas."
        )
    return found


def read_rows(columns: Columns, sizes: list[int], *, of_trunks: bool, many: bool) -> pd.DataFrame:
    """Return line, tag, stem, plot, subplot, state, size and top; and x and y if there are any."""
    table = columns.table
    rows = pd.DataFrame({"line": [row.line for row in table.rows]})
    for role, name in (("plant", "tag"), ("stem", "stem")):
        column = columns.take(role)
        rows[name] = _texts("" if column is None else table.each(column, _tag), rows)
    places = {role: columns.candidates(role) for role in ("site", "plot", "subplot")}
    for role, found in places.items():
        if found:
            columns.use(role, *found)
    for column in set(places["site"]) - columns.picked:
        if len(sites := table.tally(column)) > 1:
            columns.account.warn(
                f"{listed(sites)}, under '{columns.heading(column)}', were taken together. `pick`"
                " chooses one."
            )
    rows["plot"] = _texts(columns.codes(*places["site"], *places["plot"]), rows)
    rows["subplot"] = _texts(columns.codes(*places["subplot"]), rows)
    rows["state"] = _texts(status.read_states(columns), rows)
    rows["size"] = rows["top"] = np.nan
    for column in sizes:
        read = read_sizes(columns, column, of_trunks=of_trunks, one_of_many=many)
        rows["size"] = np.fmax(rows["size"], read.cm)
        rows["top"] = np.fmax(rows["top"], read.top)
        rows.loc[read.dead & rows["size"].isna(), "state"] = status.DEAD
    if sizes:
        columns.use("size", *sizes)
    for axis in ("x", "y"):
        column = columns.first(axis)
        if column is not None and (axis in columns.named or _is_plain(columns, column)):
            columns.use(axis, column)
            rows[axis] = table.numbers(column)
    return rows


def _texts(values: str | list[str], rows: pd.DataFrame) -> pd.Series:
    return pd.Series(values, index=rows.index, dtype=object)


def _is_plain(columns: Columns, column: int) -> bool:
    """Coordinates that nobody asked for are kept only if they raise no question."""
    try:
        columns.table.numbers(column)
    except InputError:
        return False
    return True


def _tag(cell: Cell) -> str:
    return "" if numbers.is_absent(cell) else code(cell)


def reassign_named_plants(columns: Columns) -> None:
    """A column headed "tree" that repeats a few words holds species, and not tags."""
    for column in [] if "plant" in columns.named else columns.candidates("plant"):
        counted = columns.table.tally(column)
        are_words = all(len(name) > 2 and not re.search(r"\d", name) for name in counted)
        if counted and are_words and len(counted) <= counted.total() / 2:
            is_tree = not headings.core(columns.heading(column))
            has_species = bool(columns.candidates("species"))
            columns.reassign(column, "species" if is_tree and not has_species else None)


def name_plants(rows: pd.DataFrame, stems: str | None, within: list[str]) -> pd.Series:
    """Return a name for each row's plant. Tags may start again in each plot or subplot."""
    tags = rows["tag"]
    are_distinct = stems == "largest" and not rows.duplicated(["plot", "tag", *within]).any()
    if are_distinct and (rows["stem"] == "").all():
        tags = tags.map(lambda tag: _STEM_LETTER.sub("", tag))
    names = tags
    if (rows["subplot"] != "").any():
        marks = ["plot", "tag", "stem", *within]
        if rows.duplicated(marks).sum() > rows.duplicated([*marks, "subplot"]).sum():
            names = rows["subplot"] + " / " + names
    if (rows["plot"] != "").any():
        names = rows["plot"] + " / " + names
    if stems == "each" and (rows["stem"] != "").any():
        names = names + " / " + rows["stem"]
    untagged = rows["tag"] == ""
    return names.mask(
        untagged,
        pd.Series(
            [f"row {i + 1}" for i in rows.index[untagged]], rows.index[untagged], dtype=object
        ),
    )


def lettered_tags(rows: pd.DataFrame) -> list[str]:
    """Return tags such as 12a and 12b, which are often the stems of one tree."""
    tags = rows["tag"].drop_duplicates()
    trunks = tags.map(lambda tag: _STEM_LETTER.sub("", tag))
    return [label(tag) for tag in tags[trunks.duplicated(keep=False)]]


def is_extra_stem(rows: pd.DataFrame, within: list[str]) -> pd.Series:
    """Mark all but one row of each plant: its largest living stem, if it has one."""
    ranked = rows[["plant", *within]].assign(rank=rows["state"].map(_RANK), small=-rows["size"])
    ranked = ranked.sort_values(["rank", "small"], kind="stable")
    return ranked.duplicated(["plant", *within]).reindex(rows.index)
