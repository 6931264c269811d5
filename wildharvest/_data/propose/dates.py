"""Read dates, and years within names, as years with a fraction."""

import datetime
import math
import re
from collections.abc import Iterable

from lifecycle.errors import InputError
from wildharvest._data.propose.draft import Draft
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, label, words
from wildharvest._data.vocabulary import ORDERS

YEAR = re.compile(r"(?<!\d)(?:18|19|20)\d\d(?!\d)")
_YEAR_FIRST = re.compile(
    r"(\d{4})(\d\d)(\d\d)(?:[ T].*)?|(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T].*)?"
)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?: .*)?")
_DAY_ZERO = datetime.date(1899, 12, 30)  # of a spreadsheet


def year_in(name: str) -> int | None:
    """Return the one year that a name holds, such as census-2008."""
    found = set(YEAR.findall(name))
    return int(found.pop()) if len(found) == 1 else None


def month_in(name: Cell) -> int | None:
    for word in words(name):
        for month, names in enumerate(ORDERS["months"], start=1):
            if len(word) >= 3 and any(name.startswith(word) for name in names):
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


def as_dates(cells: Iterable[Cell]) -> dict[Cell, float]:
    """Return each cell's date, NaN where there is none; or nothing if these are not dates."""
    texts = {cell: label(cell) for cell in cells}
    given = {text for cell, text in texts.items() if not numbers.is_absent(cell)}
    order = _order_of_day_and_month(given)
    times = {text: _time(text, order) for text in given}
    if not given or sum(map(math.isnan, times.values())) > 0.1 * len(given):
        return {}
    return {cell: times.get(text, math.nan) for cell, text in texts.items()}


def propose_dates(draft: Draft) -> None:
    """Take the first column that holds dates."""
    table = draft.table
    for column in sorted(draft.candidates("date"), key=table.is_numeric):
        if not (times := as_dates(table.distinct(column))):
            if "date" in draft.named and table.tally(column):
                raise InputError(
                    f"cannot read the dates under '{draft.heading(column)}', such as"
                    f" {next(iter(table.tally(column)))}. Write them as 2020-03-31."
                )
            continue
        if _order_of_day_and_month(set(table.tally(column))) == "unknown":
            draft.account.warn(
                f"'{draft.heading(column)}' does not show whether the day or the month comes"
                " first, so only its years were used. Write dates as 2020-03-31."
            )
        draft.use("date", column)
        draft.meanings["date"] = times
        return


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
    elif re.fullmatch(r"(18|19|20)\d\d([.,]\d+)?", text):
        return float(text.replace(",", "."))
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
