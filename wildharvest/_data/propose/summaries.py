"""Find the rows that are no plant: totals, means, remarks and subheadings."""

import re

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError, listed
from wildharvest._data.propose import headings
from wildharvest._data.propose.draft import Draft
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import label, words
from wildharvest._data.vocabulary import words_for

BINOMIAL = re.compile(
    r"[A-Z][a-z]{2,}[ _]([a-z]{2,}(a|ae|i|is|us|um|ens|ans|es|on|x|or|ur)\b|spp?\b)"
)
_TOTAL, _SUMMARY, _MAYBE = map(words_for, ("total", "summary", "maybe_summary"))


def drop_summaries(draft: Draft) -> None:
    account, before = draft.account, len(draft.table)
    draft.start_from(draft.table.with_rows(~_are_named_summaries(draft)))
    if _last_row_sums_up(draft):
        line = draft.table.lines[-1]
        account.warn(f"line {line} is the sum or mean of the rows above, and was left out.")
        draft.start_from(draft.table.with_rows(slice(-1)))
    table = draft.table
    account.rows["summary or remark"] += before - len(table) + len(table.remarks)
    if not len(table):
        raise InputError("there are no rows under its header. Is it the right file?")
    comments = {row.line for row in table.sheet.comments}
    within = [
        label(row.filled[0])
        for row in table.remarks
        if row.line < table.lines[-1] and len(row.filled) == 1 and row.line not in comments
    ]
    within = [text for text in within if not text.startswith("#")]
    for text in within:
        subject = headings.role_of(text.partition(":")[0]) if ":" in text else None
        if BINOMIAL.match(text) or subject == "species":
            raise InputError(
                f"the line '{text}' seems to head the rows of a species. Give the species a column"
                " instead, and choose with `pick`."
            )
    if within:
        account.warn(
            f"lines that hold only a name were passed over: {listed(within)}. If they head species"
            " or censuses, those are now mixed: give them a column."
        )
    marked = [r.line for r in table.remarks if r.line in comments and len(r.filled) > 1]
    if marked:
        account.warn(f"lines marked as comments were left out: {listed(map(str, marked))}.")


def _are_named_summaries(draft: Draft) -> NDArray[np.bool_]:
    """Find rows such as "Mean". The same words may name a plot, a crown class or an observer."""
    table = draft.table
    found, is_filled = np.zeros(len(table), dtype=bool), table.grid != 0
    is_sparse = is_filled.sum(axis=1) < np.median(is_filled[:200].sum(axis=1).tolist() or [0])
    for column in range(min(len(table.headings), 8)):
        kinds = {cell: kind for cell in table.words_in(column) if (kind := _kind_of_summary(cell))}
        if not kinds:
            continue
        counted = table.distinct(column)
        others = [label(cell) for cell in counted if cell not in kinds and cell != ""]
        among_numbers = bool(others) and all(re.search(r"\d", text) for text in others)
        is_first = is_filled.argmax(axis=1) == column
        for cell, kind in kinds.items():
            is_alone_at_the_foot = (np.arange(len(table)) >= len(table) - 10) & (counted[cell] == 1)
            if kind == "total":
                is_summary = is_first | is_sparse | among_numbers
            elif kind == "sure":
                is_summary = among_numbers | (is_first & (is_sparse | is_alone_at_the_foot))
            else:
                is_summary = is_first & is_alone_at_the_foot & (is_sparse | among_numbers)
                is_summary |= among_numbers and column in draft.candidates("plant")
            found |= is_summary & table.holds(column, [cell])
    return found


def _kind_of_summary(cell: str) -> str:
    if not cell[:1].isalpha():
        return ""
    parts = words(cell)
    if not 0 < len(parts) <= 4:
        return ""
    if parts[0] in _TOTAL or parts[-1] in _TOTAL:
        return "total"
    if any(part.isdecimal() for part in parts):
        return ""
    return "sure" if parts[0] in _SUMMARY else "maybe" if parts[0] in _MAYBE else ""


def _last_row_sums_up(draft: Draft) -> bool:
    """Whether a last row that has no tag like the others holds their sum or mean."""
    table, size, plant = draft.table, draft.first("size"), draft.first("plant")
    if size is None or plant is None or len(table) < 4:
        return False
    *tags, last_tag = table.cells(plant)
    if re.search(r"\d", label(last_tag)) or not all(re.search(r"\d", label(t)) for t in tags):
        return False
    if not table.is_numeric(size) or numbers.is_absent(table.cells(size)[-1]):
        return False
    *sizes, last = table.numbers(size)
    if np.isnan(sizes).all():
        return False
    return bool((abs(np.array([np.nansum(sizes), np.nanmean(sizes)]) - last) <= 0.051).any())
