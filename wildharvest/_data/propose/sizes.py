"""Propose what a column of sizes measures, in what unit, and which of its cells are no size."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError, listed
from wildharvest._data import read
from wildharvest._data.description import DEAD, MISSING, Sizes
from wildharvest._data.options import to_name
from wildharvest._data.propose import headings, status
from wildharvest._data.propose.draft import Draft
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, key, label, without_accents, words
from wildharvest._data.sheets.table import Table
from wildharvest._data.size_classes import IN_CM, unit_in
from wildharvest._data.vocabulary import words_for

_IN_A_REMARK = re.compile(
    r"(?:dbh|dap|dhp|bhd|diam|girth|circ)\w*\W+(?:(?:is|are|was|were|measured|given)\s+)*"
    r"(?:in|en|em)\s+([a-z]+)"
)
_UP_TO = re.compile(r"\b(up to|upper|hasta|jusqu|bis|obergrenze)\b")
_CODE = re.compile(r"9{3,}(\.9+)?|99\.9+|8{3,}|-9+(\.9+)?|-1")
_WIDEST = 1200  # cm; no trunk is wider


def size_columns(draft: Draft) -> list[int]:
    """Settle the column of sizes, or the several that the user named as a plant's stems."""
    found = draft.likeliest("size")
    if len(found) > 1 and "size" not in draft.named:
        names = [draft.heading(column) for column in found]
        draft.ask(
            "size",
            f"several columns hold sizes: {listed(names)}. Choose one, as in"
            f" {to_name('size', names[0])}; or, if they are the stems of one tree, name them all,"
            " joined by commas.",
        )
        found = found[:1]
    if "size" not in draft.named and not draft.part.name:
        _ask_if_seldom_measured(draft, found[0])
    draft.use("size", *found)
    return found


def _ask_if_seldom_measured(draft: Draft, column: int) -> None:
    """A size that most plants lack is not the one by which they were followed."""
    table = draft.table
    cells = table.distinct(column)
    measured = sum(times for cell, times in cells.items() if not numbers.is_absent(cell))
    if len(table) < 20 or measured > len(table) / 4:
        return
    fuller = [
        draft.heading(other)
        for other in draft.without_a_role()
        if table.is_numeric(other) and len(table.tally(other)) > max(10, measured)
    ]
    if fuller:
        draft.ask(
            "size",
            f"'{draft.heading(column)}' is filled in only {measured:,} of {len(table):,} rows. Name"
            f" the column of sizes, as in {to_name('size')}: {listed(fuller)} hold more numbers.",
        )


def are_measured(table: Table, columns: list[int]) -> NDArray[np.bool_]:
    """Mark the rows that have a size or a stage."""

    def is_measure(cell: Cell) -> bool:
        if not isinstance(cell, str):
            return cell != 0 and not numbers.is_missing(cell)
        return not numbers.is_absent(cell) and label(cell) != "0" and not _word(cell)

    return np.any([table.each(column, is_measure, bool) for column in columns], axis=0)


def _word(cell: Cell) -> str | None:
    if not isinstance(cell, str) or cell[:1].isdigit() or numbers.is_absent(cell):
        return None
    said = status.meaning(cell) or (DEAD if status.mentions_death(cell) else None)
    return said if said in (DEAD, MISSING) else None


def written_unit(table: Table, column: int) -> str | None:
    """Return the unit that the heading, a row of units, a title or a footnote gives the sizes."""
    if unit := unit_in(table.headings[column]) or unit_in(table.units[column]):
        return unit
    above = [row for row in [*table.sheet.top, *table.sheet.comments] if row.line < table.line]
    for row in [*above, *table.remarks]:
        text = without_accents(" ".join(map(str, row.filled))).lower()
        if (found := _IN_A_REMARK.search(text)) and (unit := unit_in(found[1])):
            return unit
    return None


def propose_sizes(draft: Draft, column: int, *, of_trunks: bool, one_of_many: bool) -> Sizes:
    """Describe a column of sizes.

    Args:
        of_trunks: A diameter is needed, so a size of no stated kind is asked about.
        one_of_many: `size_unit` is meant for another file, if this one gives its own unit.
    """
    table, reading, heading = draft.table, draft.reading, draft.heading(column)
    table.require_sure_points(column)
    reading.log.used.update(["size_unit", "size_is"])
    written = written_unit(table, column)
    unit = (written if one_of_many else None) or reading.size_unit or written or "cm"
    if reading.size_unit not in (None, unit):
        draft.account.warn(f"'{heading}' keeps its own unit, {unit}, in spite of `size_unit`.")
    measure = _measure(draft, column, of_trunks)
    sizes = Sizes(column, measure, unit, _units_beside(draft, column), _words(draft, column))
    size, _, own_unit = read.sizes_as_written(table, sizes).T
    sizes = replace(sizes, missing=_missing_codes(size, sizes))
    if sizes.missing:
        draft.account.warn(
            f"under '{heading}', {listed(f'{value:g}' for value in sizes.missing)} was taken as a"
            f" code for a missing size, in {np.isin(size, sizes.missing).sum():,} rows."
        )
    if any(read.SEVERAL_STEMS.fullmatch(c) for c in table.distinct(column) if isinstance(c, str)):
        draft.account.warn(
            f"under '{heading}', a cell with several numbers was read as several stems, of which"
            " the largest counts."
        )
    if _UP_TO.search(" ".join(words(heading))):
        sizes = replace(sizes, are_upper_ends=True)
        draft.account.warn(
            f"'{heading}' was read as the upper ends of classes, so each row was counted just below"
            " its number."
        )
    draft.account.unit = f"{measure} in {unit}" + (", divided by pi" if measure == "girth" else "")
    if not np.isnan(own_unit[~np.isnan(size)]).any() and not np.isnan(size).all():
        draft.account.unit = draft.account.unit.replace(f" in {unit}", " in each row's unit")
    elif not written and not reading.size_unit:
        draft.account.unit += "; the unit is assumed"
    if measure in ("size", "log"):
        return sizes
    if unit != reading.size_unit and np.isnan(own_unit).all():
        sizes = _with_a_plausible_unit(draft, sizes, is_written=bool(written))
    _check_the_largest(draft, sizes)
    return sizes


def _measure(draft: Draft, column: int, of_trunks: bool) -> str:
    heading = draft.heading(column)
    if draft.reading.size_is:
        return draft.reading.size_is
    if re.search(r"log(10|2)", key(heading)):
        raise InputError(f"'{heading}' holds logs that are not natural logs. Give the sizes.")
    if {"log", "ln"} & set(words(heading)) or re.match("(log|ln)(size|dbh|diam)", key(heading)):
        return "log"
    for measure in ("girth", "radius", "diameter"):
        if getattr(headings, measure.upper()).search(key(heading)):
            return measure
    if of_trunks:
        draft.ask(
            "size_is",
            f"is '{heading}' a diameter or a girth? Say `size_is='diameter'` or `size_is='girth'`.",
        )
        return "diameter"
    draft.account.mention(
        "the sizes were taken as they stand, and classes are of that measure, in cm. If they are"
        " girths and the classes are diameters, add `size_is='girth'`."
    )
    return "size"


def _words(draft: Draft, column: int) -> dict[Cell, str]:
    """A number that the user gave for dead is meant for the status, if there is one."""
    found = {}
    for cell in draft.table.distinct(column):
        may_be_code = "status" not in draft.roles or not numbers.is_number(cell)
        if may_be_code and status.is_dead_code(cell, draft.reading):
            found[cell] = DEAD
        elif said := _word(cell):
            found[cell] = said
    return found


def _units_beside(draft: Draft, column: int) -> int | None:
    """Return the next column, if it holds nothing but units."""
    beside = column + 1
    is_short = beside in draft.free() and len(draft.table.distinct(beside)) < 20
    names = set(map(key, draft.table.tally(beside))) if is_short else set()
    # A column of nothing but M or In may as well be one of sexes or of trees inside the plot.
    if not names <= IN_CM.keys() or not names & {"mm", "cm"}:
        return None
    draft.use("unit", beside)
    return beside


def _missing_codes(size: NDArray[np.float64], sizes: Sizes) -> tuple[float, ...]:
    """Find 9999, -1 and their like, where they stand apart from the measurements."""
    values, counts = np.unique(size[~np.isnan(size)], return_counts=True)
    is_code = np.array([bool(_CODE.fullmatch(f"{value:.10g}")) for value in values], dtype=bool)
    if sizes.measure == "log":
        return tuple(values[is_code & (abs(values) > 50)])
    largest = values[~is_code].max(initial=0)
    usual_count = counts[~is_code & (values > largest / 2)].max(initial=1)
    across = values * IN_CM[sizes.unit] / (np.pi if sizes.measure == "girth" else 1)
    apart = (values > 1.5 * largest) & (across > 250)
    apart |= (values > largest) & (counts > 2 * usual_count)
    return tuple(values[is_code & (apart | (values < 0) | (counts > 5 * usual_count))])


def _with_a_plausible_unit(draft: Draft, sizes: Sizes, *, is_written: bool) -> Sizes:
    """Ask about a unit that makes trunks too large or small, in these rows or the file's others."""
    own = read.read_sizes(draft.table, sizes)[0]
    if not len(own := own[own > 0]):
        return sizes
    heading, top_class = draft.heading(sizes.column), max(draft.reading.size_limits or [0])
    middle, largest = np.median(own), own.max()
    if is_written:
        too_large = np.mean(own > 400) > 0.1
    else:
        too_large = np.mean(own > max(300, 2 * top_class)) > 0.01 or np.sum(own > 600) > 2
        too_large |= middle > max(100, 2 * top_class) and (largest > 200 or own.min() >= 100)
    sign = f"'{heading}' gives diameters of {own.min():.4g} to {largest:.4g} cm, with a median of"
    sign += f" {middle:.4g}"
    other = "cm" if sizes.unit == "m" else "mm"
    imperial = [h for h in draft.table.headings if words_for("imperial") & set(words(h))]
    if too_large or is_written:
        other = other if too_large else sizes.unit
    elif largest < 3 and top_class >= 5:
        other = "m"
    elif giants := _giants_among_all(draft, sizes, max(300, 2 * top_class)):
        sign = f"'{heading}' makes {giants:,} of the trees that were not picked over 3 m across"
    elif imperial and largest < 120 and heading not in imperial:
        sign, other = f"'{heading}' would be the only metric size beside '{imperial[0]}'", "in"
    else:
        other = sizes.unit
    if other != sizes.unit:
        draft.ask(
            "size_unit",
            f"read in {sizes.unit}, {sign}. Is it in {other}? Say `size_unit={other!r}` or"
            f" `size_unit={sizes.unit!r}`.",
        )
    return replace(sizes, unit=other)


def _giants_among_all(draft: Draft, sizes: Sizes, most: float) -> int:
    """Count the trunks that are too large to believe, if they are too many to be slips."""
    if len(draft.whole) == len(draft.table):
        return 0
    whole = draft.whole.each(
        sizes.column, lambda cell: label(cell).replace(",", ".").partition(".")[0]
    )
    found = np.array([int(text) for text in whole if text.isdecimal() and len(text) < 9])
    found = found[~np.isin(found, (888, 999, 8888, 9999, 99999))]
    giants = int(np.sum(found > most * (np.pi if sizes.measure == "girth" else 1)))
    return giants if giants > max(2, 0.01 * len(found)) else 0


def _check_the_largest(draft: Draft, sizes: Sizes) -> None:
    cm = np.nan_to_num(read.read_sizes(draft.table, sizes)[0])
    largest, place = cm.max(), draft.table.place(cm == cm.max(), sizes.column)
    if largest > _WIDEST:
        raise InputError(
            f"{place}: no trunk is {largest:,.0f} cm across. Correct it, leave it blank, or give"
            " the right `size_unit`."
        )
    if largest > (150 if "assumed" in draft.account.unit else 300):
        draft.account.warn(
            f"the largest diameter is {largest:.4g} cm ({place}). Check it, and the unit:"
            " `size_unit` changes that."
        )
