"""Look at the columns that nothing used, and ask or warn if one might change the answer."""

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError, listed
from wildharvest._data.records import headings, status
from wildharvest._data.records.columns import Columns
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, code, key, words

TREATMENTS = headings.word_set(
    "control controle kontrolle testigo temoin testemunha unmanipulated untreated unharvested"
    " harvested harvest unlogged logged uncut grazed ungrazed burned burnt unburned mown"
    " defoliated tapped untapped rest cosechado"
)
_MAY_BE_TAGS = headings.word_set(
    "trees plants individuals arboles individuos arbres individus arvores baume"
)
_MOST_GROUPS = 30


def check_unused(columns: Columns, living: NDArray[np.bool_]) -> None:
    """`living` marks the rows that are about to be counted as living plants."""
    table = columns.table
    for column in columns.free():
        values = set(table.cells(column))
        texts = [cell for cell in values if isinstance(cell, str) and not cell[:1].isdigit()]
        dead: set[Cell] = {cell for cell in texts if status.says_dead(cell)}
        filled = {cell for cell in values if not numbers.is_absent(cell)}
        if status.tells_of_death(columns.heading(column)) and filled != values:
            dead = filled
        if dead and "status" not in columns.named:
            marked = living & np.array([cell in dead for cell in table.cells(column)])
            if marked.any():
                row = table.rows[int(marked.argmax())]
                raise InputError(
                    f"{table.place(row, column)} says '{row.cells[column]}' of a plant that would"
                    f" be counted as alive ({marked.sum():,} such). If that column tells who is"
                    f" dead, add {columns.to_name('status', column)}; if not,"
                    f" {columns.to_ignore(column)}."
                )
        elif len(values) <= _MOST_GROUPS or len(texts) > len(values) / 2:
            check_groups(columns, column, living)


def check_groups(columns: Columns, column: int, living: NDArray[np.bool_]) -> None:
    table, heading = columns.table, columns.heading(column)
    counted = table.tally(column)
    has_status = "status" in columns.account.columns
    if status.looks_like_letters(list(counted)) and not has_status and living.all():
        raise InputError(
            f"'{heading}' holds only {listed(counted)}, which may mean alive and dead. If so, add"
            f" {columns.to_name('status', column)}; if not, {columns.to_ignore(column)}."
        )
    suggested = headings.suggestion(heading)
    role = suggested.role if suggested else None
    if role in ("date", "x", "y", "size", "plant", "subplot", "fruit") or not counted:
        return
    is_flag = {code(value) for value in counted} <= {"0", "1"}
    is_named = not all(map(numbers.is_number, counted))
    some_marked = len(counted) == 1 and counted.total() < len(table.rows)
    divides = (len(counted) > 1 and (is_named or is_flag or role is not None)) or some_marked
    is_free_text = len(counted) > _MOST_GROUPS and len(counted) > counted.total() / 2
    if divides and not is_free_text and not (role == "status" and has_status):
        shown = listed(f"{name[:30]} ({count:,})" for name, count in counted.most_common(6))
        more = " and others" if len(counted) > 6 else ""
        columns.account.warn(
            f"'{heading or column + 1}' was not used, and holds {shown}{more}. If it tells species,"
            " treatments or the dead apart, choose rows with `pick` or give its role with `column`."
        )


def find_treatment(columns: Columns) -> None:
    """Let values such as "control" show a column of treatments."""
    if columns.candidates("treatment"):
        return
    for column in columns.without_a_role():
        values = set(columns.table.cells(column))
        is_grouping = 1 < len(values) <= _MOST_GROUPS and "" not in values
        if is_grouping and any(TREATMENTS & set(words(value)) for value in values):
            columns.reassign(column, "treatment")
            return


def count_column(columns: Columns, *, is_tally: bool) -> int | None:
    """Return the column that says how many plants each row stands for, if there is one.

    Args:
        is_tally: The rows look like classes, and not like plants.
    """
    if "count" in columns.named:
        return columns.take("count")
    table = columns.table
    has_tags = columns.first("plant") is not None
    headed = columns.candidates("count")
    for column in [*headed, *(columns.without_a_role() if is_tally and not has_tags else [])]:
        if column in headed and not has_tags and not table.tally(column):
            columns.account.warn(f"'{columns.heading(column)}' is empty, so each row is one plant.")
        if not table.is_numeric(column) or set(table.tally(column)) == {"1"}:
            continue
        heading = columns.heading(column)
        is_sure = headings.core(heading) in headings.SURE_COUNT
        if headings.core(heading) in _MAY_BE_TAGS and columns.is_numbering(column):
            is_sure = False
        if is_sure and not has_tags:
            columns.use("count", column)
            return column
        if not is_sure and (has_tags or columns.is_numbering(column)):
            continue
        if key(heading).endswith("stems") and not is_tally:
            continue
        if column in headed or all(value.isdecimal() for value in table.tally(column)):
            raise InputError(
                f"does '{heading}' say how many plants each row stands for? If so, add"
                f" {columns.to_name('count', column)}; if not, {columns.to_ignore(column)}."
            )
    return None
