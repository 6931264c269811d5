"""Read dates, and years within names, as years with a fraction."""

import datetime
import math
import re

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError
from wildharvest._data.records.columns import Columns
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, label, words

YEAR = re.compile(r"(?<!\d)(?:18|19|20)\d\d(?!\d)")
_YEAR_FIRST = re.compile(
    r"(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)(?:[ T].*)?|(\d{4})[-/.](\d\d?)[-/.](\d\d?)"
)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?: .*)?")
_MONTHS = (
    *("jan ene", "feb fev", "mar", "apr abr avr", "may mai", "jun juin", "jul juil"),
    *("aug ago aou", "sep set", "oct okt out", "nov", "dec dic dez"),
)
_DAY_ZERO = datetime.date(1899, 12, 30)  # of a spreadsheet


def year_in(name: str) -> int | None:
    """Return the one year that a name holds, such as census-2008."""
    found = set(YEAR.findall(name))
    return int(found.pop()) if len(found) == 1 else None


def month_in(name: Cell) -> int | None:
    for word in words(name):
        for month, starts in enumerate(_MONTHS, start=1):
            if word.startswith(tuple(starts.split())):
                return month
    return None


def is_a_date(text: str) -> bool:
    return bool(_YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text))


def times_of(texts: list[str]) -> list[float]:
    order = _order_of_day_and_month(set(texts))
    times = [_time(text, order) for text in texts]
    if order == "unknown" or any(map(math.isnan, times)):
        raise InputError("cannot read the day and month of these dates. Write them as 2020-03-31.")
    return times


def read_dates(columns: Columns) -> NDArray[np.float64]:
    """Return each row's date from the first column that holds dates; NaN where there is none."""
    table = columns.table
    for column in sorted(columns.candidates("date"), key=table.is_numeric):
        texts = {label(cell) for cell in set(table.cells(column)) if not numbers.is_absent(cell)}
        order = _order_of_day_and_month(texts)
        times = {text: _time(text, order) for text in texts}
        if not texts or sum(map(math.isnan, times.values())) > 0.1 * len(texts):
            continue
        if order == "unknown":
            columns.account.warn(
                f"'{columns.heading(column)}' does not show whether the day or the month comes"
                " first, so only its years were used. Write dates as 2020-03-31."
            )
        columns.use("date", column)
        by_cell = {cell: times.get(label(cell), math.nan) for cell in set(table.cells(column))}
        return np.array([by_cell[cell] for cell in table.cells(column)])
    return np.full(len(table.rows), np.nan)


def _order_of_day_and_month(texts: set[str]) -> str:
    pairs = [(int(m[1]), int(m[2])) for text in texts if (m := _YEAR_LAST.fullmatch(text))]
    day_first = any(first > 12 for first, _ in pairs)
    month_first = any(second > 12 for _, second in pairs)
    if day_first != month_first:
        return "day first" if day_first else "month first"
    return "unknown" if any(first != second for first, second in pairs) else "day first"


def _time(text: str, order: str) -> float:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in found.groups() if part)
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, found.groups())
        if year < 100:
            year += 2000 if year < 50 else 1900
        if order == "unknown":
            return year + 0.5
        if order == "month first":
            day, month = month, day
    elif re.fullmatch(r"(18|19|20)\d\d(\.\d+)?", text):
        return float(text)
    elif re.fullmatch(r"[345]\d{4}(\.\d+)?", text):  # a spreadsheet's count of days
        year, month, day, *_ = (_DAY_ZERO + datetime.timedelta(float(text))).timetuple()
    elif (named_year := year_in(text)) and (named_month := month_in(text)):
        days = [int(word) for word in words(text) if word.isdecimal() and len(word) <= 2]
        year, month, day = named_year, named_month, days[0] if days else 15
    else:
        return math.nan
    try:
        return year + (datetime.date(year, month, day).timetuple().tm_yday - 1) / 365.25
    except ValueError:
        return math.nan
