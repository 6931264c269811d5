"""Ask or warn about a column that nothing used, where its words suggest that it matters."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.errors import listed
from wildharvest._data.account import Account
from wildharvest._data.description import Description
from wildharvest._data.options import ReadOptions, to_name
from wildharvest._data.propose import headings, status
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import code, key
from wildharvest._data.sheets.table import Table
from wildharvest._data.vocabulary import words_for

_WEIGHT = re.compile(r"expans|^expf|^tp[ah]|^nha$|(plot|sampling)weight")
_AREA = re.compile(r"area|surface|superficie|flache|m2$|ha$|radius")
_MOST_GROUPS = 30
_NO_GROUPS = ("date", "x", "y", "size", "plant", "subplot", "fruit")


def check(
    description: Description,
    records: pd.DataFrame,
    living: NDArray[np.bool_],
    account: Account,
    reading: ReadOptions,
    status_elsewhere: str = "",
) -> None:
    """`living` marks the rows that are about to be counted as living plants.

    `status_elsewhere` is the heading of the status in another part of the census.
    """
    table, has_status = description.part.table, "status" in description.roles
    is_status_stated = table.find(reading.named("status").split(",")[0]) is not None
    nobody_dies = not has_status and living.all()
    for column in description.unused:
        heading, cells = table.headings[column], table.distinct(column)
        is_texts = 2 * len(table.words_in(column)) > len(cells)
        if len(cells) > _MOST_GROUPS and not is_texts and headings.role_of(heading) != "status":
            cells.clear()
        both = ",".join(filter(None, [description.heading("status") or status_elsewhere, heading]))
        choice = (
            f"If that column tells who is dead, add {to_name('status', both)}; if not,"
            f" {reading.to_ignore(heading)}."
        )
        dead = status.marks_of_death(heading, cells)
        question = ""
        if dead and (marked := living & table.holds(column, dead)).any():
            question = (
                f"{table.place(marked, column)} says '{table.cells(column)[marked][0]}' of a plant"
                f" that would be counted as alive ({marked.sum():,} such)."
            )
        elif cells and nobody_dies and status.looks_like_letters(table.tally(column)):
            question = f"'{heading}' holds only {listed(table.tally(column))}."
        if question and is_status_stated:
            account.doubt(f"{question} {choice}")
        elif question:
            reading.ask(f"column {heading}", f"{account.file}: {question} {choice}")
        elif "count" not in description.roles and _is_a_weight(table, column, records["size"]):
            account.doubt(
                f"'{heading}' was not used, so each row is one plant. If it says how many plants a"
                f" row stands for, add {to_name('count', heading)}. If it is the area in which a"
                " plant was sought, add a column of the whole area divided by it, and name that."
            )
        elif cells and not dead and not (has_status and headings.role_of(heading) == "status"):
            note_groups(table, column, living, account)


def _is_a_weight(table: Table, column: int, size: pd.Series) -> bool:
    """In nested plots and prism sweeps, the larger a tree, the fewer trees it stands for."""
    heading, kinds = table.headings[column], len(table.distinct(column))
    is_named = headings.core(heading) in words_for("per_area") or _WEIGHT.search(key(heading))
    if kinds < 2 or not (is_named or kinds <= 5) or not table.is_numeric(column):
        return False
    if is_named:
        return len(table.tally(column)) > 1
    ranges = size.groupby(table.each(column, _number, float)).agg(["min", "max"]).dropna()
    if len(ranges) < 2 or len(table) <= 3 * kinds or table.tally(column).total() < len(table) / 2:
        return False
    smallest, largest = ranges["min"].to_numpy(), ranges["max"].to_numpy()
    is_a_count = (smallest[:-1] >= largest[1:]).all() and ranges.index.max() > 5
    is_an_area = (largest[:-1] <= smallest[1:]).all() and bool(_AREA.search(key(heading)))
    return is_a_count or is_an_area


def _number(cell: str | float) -> float:
    return pd.to_numeric(str(cell).replace(",", "."), errors="coerce")


def note_groups(table: Table, column: int, living: NDArray[np.bool_], account: Account) -> None:
    """Enter a column in the account if it divides the rows, as species or treatments would."""
    counted, role = table.tally(column), headings.role_of(table.headings[column])
    if role in _NO_GROUPS or not counted:
        return
    is_flag = {code(value) for value in counted} <= {"0", "1"}
    is_named = not all(map(numbers.is_number, counted))
    some_marked = len(counted) == 1 and counted.total() < len(table)
    if some_marked and not is_named and not is_flag:  # a height of measurement, which the dead lack
        some_marked = any(table.each(column, numbers.is_absent, bool)[living])
    divides = (len(counted) > 1 and (is_named or is_flag or role is not None)) or some_marked
    is_free_text = len(counted) > _MOST_GROUPS and len(counted) > counted.total() / 2
    if divides and not is_free_text:
        shown = listed(f"{name[:30]} ({count:,})" for name, count in counted.most_common(4))
        name = table.headings[column] or str(column + 1)
        account.groups[name] = shown + (" and others" if len(counted) > 4 else "")
