"""Read a column of sizes as diameters in cm, and check them against what a plant can be."""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError, listed
from wildharvest._data.records import headings, status
from wildharvest._data.records.columns import Columns
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, key, without_accents, words
from wildharvest._data.sheets.sheet import HEADER_SEARCH, Table
from wildharvest._data.size_classes import size_range

IN_CM = {"mm": 0.1, "cm": 1.0, "dm": 10.0, "m": 100.0, "in": 2.54, "ft": 30.48}
_UNITS = {
    "mm": r"mm|mill?imet\w+",
    "cm": r"cms?|[cz]entimet\w+",
    "dm": r"dm|de[cz]imet\w+",
    "m": r"m|met(er|re|ro)s?",
    "in": r"in(?=\W*$)|inch|inches|pulg\w*|pol|polegadas|pouces|zoll"
    r"|(?<=[(\[ ])[\"\u2033\u201d](?=\W*$)",
    "ft": r"ft|feet",
}
# The 1.3 m of "DBH at 1.3 m", or the 10 cm of "DBH > 10 cm". A year is neither.
_ANOTHER_LENGTH = re.compile(
    r"(\bin\s+)?(?<![\d.,])(\d[.,]\d+\s*m|4[.,]5\s*f(ee)?t|1[34]\d\s*cm|[<>=]\s*\d+\s*cm)\b"
)
_GLUED = re.compile(r"(dbh|dap|dhp|bhd|gbh|cbh|cap|diam|diameter|girth|circ|size)(?=(mm|cm|m)\b)")
_IN_A_REMARK = re.compile(
    r"(?:dbh|dap|dhp|bhd|diam|girth|circ)\w*\W+(?:(?:is|are|was|were|measured|given)\s+)*"
    r"(?:in|en|em)\s+([a-z]+)"
)
_UP_TO = re.compile(r"\b(up to|upper|hasta|jusqu|bis|obergrenze)\b")
_WITH_UNIT = re.compile(r"(.*\d)\s*(mm|cm|m)", re.IGNORECASE)
_SEVERAL_STEMS = re.compile(r"[\d.,]+(\s*[+/;&]\s*[\d.,]+)+")
_CODE = re.compile(r"9{3,}(\.9+)?|8{3,}|-9+(\.9+)?|-1")
_WIDEST = 1200  # cm; no trunk is wider


class Sizes(NamedTuple):
    cm: NDArray[np.float64]  # NaN where there is none
    top: NDArray[np.float64]  # the upper end, where a class stands in place of a measurement
    dead: NDArray[np.bool_]  # where "dead" stands in its place


class _Entry(NamedTuple):
    size: float
    top: float = math.nan
    unit: float = math.nan  # in cm, where the cell has its own
    dead: bool = False


def unit_in(heading: str) -> str | None:
    text = _GLUED.sub(r"\1 ", without_accents(heading).lower())
    text = _ANOTHER_LENGTH.sub(" ", text)
    for unit, pattern in _UNITS.items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z])", text):
            return unit
    return None


def read_sizes(columns: Columns, column: int, *, of_trunks: bool, one_of_many: bool) -> Sizes:
    """Read a column of sizes.

    Args:
        of_trunks: A diameter is needed, so a size of no stated kind is asked about.
        one_of_many: `size_unit` may be meant for another file, so a heading's own unit stands.
    """
    table, reading = columns.table, columns.reading
    table.require_sure_points(column)
    entries = table.each(column, lambda cell: _entry(columns, column, cell))
    size, top, own_unit, dead = (np.array(part) for part in zip(*entries, strict=True))
    own_unit = np.where(np.isnan(own_unit), _units_beside(columns, column), own_unit)
    kind = _kind(columns, column, of_trunks)
    per_diameter = math.pi if kind == "girth" else 1.0
    stated = unit_in(columns.heading(column)) or unit_in(table.unit(column))
    stated = stated or _unit_in_a_remark(table)
    unit = reading.size_unit or stated or "cm"
    if stated and one_of_many:
        unit = stated
    reading.used.update(["size_unit", "size_is"])
    factor = np.where(np.isnan(own_unit), IN_CM[unit], own_unit) / per_diameter
    size = _without_codes(columns, column, size, IN_CM[unit] / per_diameter)
    cm = size * factor
    if _UP_TO.search(" ".join(words(columns.heading(column)))):
        columns.account.warn(
            f"'{columns.heading(column)}' was read as the upper ends of classes, so each row was"
            " counted just below its number."
        )
        cm = cm * (1 - 1e-6)
    if kind != "size":
        is_sure = unit == reading.size_unit or not np.isnan(own_unit).all()
        _require_plausible(columns, column, cm, unit, is_sure=is_sure, is_stated=bool(stated))
    columns.account.unit = f"{kind} in {unit}"
    if kind == "girth":
        columns.account.unit += ", divided by pi"
    if not np.isnan(own_unit[~np.isnan(size)]).any() and not np.isnan(size).all():
        columns.account.unit = columns.account.unit.replace(f" in {unit}", " in each row's unit")
    elif not stated and not reading.size_unit:
        columns.account.unit += "; the unit is assumed"
    return Sizes(cm, top * factor, dead)


def _unit_in_a_remark(table: Table) -> str | None:
    """Return the unit that a title or a footnote gives the sizes, as in "dbh in inches"."""
    titles = [row for row in table.sheet.rows[:HEADER_SEARCH] if row.line < table.header.line]
    for row in [*titles, *table.remarks]:
        text = without_accents(" ".join(map(str, row.filled))).lower()
        if (found := _IN_A_REMARK.search(text)) and (unit := unit_in(found[1])):
            return unit
    return None


def _units_beside(columns: Columns, column: int) -> NDArray[np.float64]:
    """Return each row's unit in cm, if the next column holds nothing but units; or else NaN."""
    table, beside = columns.table, column + 1
    names = set(map(key, table.tally(beside))) if beside in columns.free() else set()
    # A column of nothing but M or In may as well be one of sexes or of trees inside the plot.
    if not names <= IN_CM.keys() or not names & {"mm", "cm"}:
        return np.full(len(table.rows), np.nan)
    columns.use("unit", beside)
    return np.array(table.each(beside, lambda cell: IN_CM.get(key(cell), np.nan)))


def _entry(columns: Columns, column: int, cell: Cell) -> _Entry:
    value = columns.table.value
    if status.is_dead_code(cell, columns.reading) and "status" not in columns.account.columns:
        return _Entry(math.nan, dead=True)
    if not isinstance(cell, str) or numbers.is_absent(cell):
        return _Entry(value(cell))
    if _SEVERAL_STEMS.fullmatch(cell):
        columns.account.warn(
            f"under '{columns.heading(column)}', a cell with several numbers was read as several"
            " stems, of which the largest counts."
        )
        return _Entry(max(value(part.strip()) for part in re.split(r"[+/;&]", cell)))
    if numbers.is_number(cell):
        return _Entry(value(cell))
    with_unit = _WITH_UNIT.fullmatch(cell)
    if with_unit and numbers.is_number(with_unit[1]):
        return _Entry(value(with_unit[1]), unit=IN_CM[with_unit[2].lower()])
    if span := size_range(cell):
        own_unit = 1.0 if unit_in(cell.replace(">", "").replace("<", "")) else math.nan
        return _Entry(span.low, span.high, own_unit)
    if status.meaning(cell) in (status.DEAD, status.UNKNOWN):
        return _Entry(math.nan, dead=status.meaning(cell) == status.DEAD)
    if columns.reading.dead and status.is_dead_code(cell, columns.reading):
        return _Entry(math.nan, dead=True)
    raise InputError(
        f"'{cell[:60]}' is not a size. Correct it or, if it means dead, add `dead={[cell[:60]]!r}`."
    )


def _kind(columns: Columns, column: int, of_trunks: bool) -> str:
    heading = columns.heading(column)
    if columns.reading.size_is:
        return columns.reading.size_is
    if headings.GIRTH.search(key(heading)):
        return "girth"
    if headings.DIAMETER.search(key(heading)):
        return "diameter"
    if of_trunks:
        raise InputError(
            f"is '{heading}' a diameter or a girth? Say `size_is='diameter'` or `size_is='girth'`."
        )
    columns.account.warn(
        "the sizes were taken as they stand, and classes are of that measure, in cm. If they are"
        " girths and the classes are diameters, add `size_is='girth'`."
    )
    return "size"


def _without_codes(
    columns: Columns, column: int, size: NDArray[np.float64], factor: float
) -> NDArray[np.float64]:
    """Blank out 9999, -1 and their like, where they stand apart from the measurements."""
    values, counts = np.unique(size[~np.isnan(size)], return_counts=True)
    is_code = np.array([bool(_CODE.fullmatch(f"{value:.10g}")) for value in values], dtype=bool)
    largest = values[~is_code].max(initial=0)
    usual_count = counts[~is_code & (values > largest / 2)].max(initial=1)
    apart = (values > 1.5 * largest) & ((values * factor > 250) | (counts > 2 * usual_count))
    codes = values[is_code & (apart | (values < 0) | (counts > 5 * usual_count))]
    if len(codes):
        columns.account.warn(
            f"under '{columns.heading(column)}', {listed(f'{value:g}' for value in codes)} was"
            f" taken as a code for a missing size, in {np.isin(size, codes).sum():,} rows."
        )
        size = np.where(np.isin(size, codes), np.nan, size)
    if (size < 0).any():
        row = columns.table.rows[int(np.argmax(size < 0))]
        raise InputError(
            f"{columns.table.place(row, column)}: the size is negative. Leave a gap blank."
        )
    return size


def _require_plausible(
    columns: Columns,
    column: int,
    cm: NDArray[np.float64],
    unit: str,
    *,
    is_sure: bool,
    is_stated: bool,
) -> None:
    measured = cm[cm > 0]
    if not len(measured):
        return
    middle, largest = np.median(measured), measured.max()
    top_class = max(columns.reading.size_limits or [0])
    if is_stated:
        too_large = np.mean(measured > 400) > 0.1
    else:
        too_large = np.mean(measured > max(300, 2 * top_class)) > 0.01
        too_large |= np.sum(measured > 600) > 2
        too_large |= middle > max(100, 2 * top_class) and (largest > 200 or measured.min() >= 100)
    too_small = not is_stated and largest < 3 and top_class >= 5
    if (too_large or too_small) and not is_sure:
        other = "m" if too_small else "cm" if unit == "m" else "mm"
        raise InputError(
            f"read in {unit}, '{columns.heading(column)}' gives diameters of"
            f" {measured.min():.4g} to"
            f" {largest:.4g} cm, with a median of {middle:.4g}. Is it in {other}? Say"
            f" `size_unit={other!r}` or `size_unit={unit!r}`."
        )
    place = columns.table.place(columns.table.rows[int(np.nanargmax(cm))], column)
    if largest > _WIDEST:
        raise InputError(
            f"{place}: no trunk is {largest:,.0f} cm across. Correct it, leave it blank, or give"
            " the right `size_unit`."
        )
    if largest > 300 or (largest > 150 and not is_stated and not is_sure):
        columns.account.warn(
            f"the largest diameter is {largest:.4g} cm ({place}). Check it, and the unit:"
            " `size_unit` changes that."
        )
