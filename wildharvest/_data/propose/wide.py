"""Split a wide census, with a column for each year, into one part for each census."""

import re
from collections import defaultdict
from dataclasses import replace

from lifecycle.errors import listed
from wildharvest._data.description import Part
from wildharvest._data.options import ReadOptions, to_name
from wildharvest._data.propose import dates, headings
from wildharvest._data.propose.draft import roles_in
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import key, label
from wildharvest._data.sheets.sheet import Sheet
from wildharvest._data.sheets.table import Table

_NEXT = re.compile(r"[\s_.]*next|[\s_.]t\+1", re.IGNORECASE)
_T = re.compile(r"[\s_.]t(1?)$", re.IGNORECASE)
_NUMBERED = re.compile(r"(?<![\d,])(?<!\d\.)t?(0?\d\d?)(?![\d.,])(?=\W*(mm|cm|m)?\W*$)", re.I)
_MEASURES = {"size", "stage"}
_BARE = ("", "x", "y", "mm", "cm")
_Censuses = dict[str, dict[int, str]]  # each one's own columns, with their headings less its mark


def is_wide(cells: list[str], reading: ReadOptions) -> bool:
    return bool(_censuses(cells, reading))


def _censuses(cells: list[str], reading: ReadOptions) -> _Censuses:
    for marks in (_as_stated, _by_year, _by_next, _by_short_year, _by_number):
        found: _Censuses = defaultdict(dict)
        for column, (mark, rest) in marks(cells, reading).items():
            found[mark][column] = rest.strip(" _.-")
        names = {name for own in found.values() for name in own.values()}
        is_of_years = all(mark.isdecimal() for mark in found)
        if is_of_years and len(names) == 1 and not roles_in([*names], reading):
            is_the_only_measure = not _MEASURES & roles_in(cells, reading)
            found = {m: dict.fromkeys(own, "") for m, own in found.items() if is_the_only_measure}
        measured = {m: own for m, own in found.items() if _has_a_measure([*own.values()], reading)}
        if len(measured) > 1:
            return dict(sorted(measured.items()))
    return {}


def _has_a_measure(names: list[str], reading: ReadOptions) -> bool:
    return any(key(name) in _BARE for name in names) or bool(_MEASURES & roles_in(names, reading))


def _as_stated(cells: list[str], reading: ReadOptions) -> dict[int, tuple[str, str]]:
    """The user has named a pair of sizes, or a column for each of `census_years`."""
    keys, names = [*map(key, cells)], (reading.named("size") or reading.named("stage")).split(",")
    is_long = roles_in(cells, reading) & {"year", "census"}
    if reading.named("size_next"):
        names, marks = [names[0] or "size", reading.named("size_next")], ["first", "then"]
    elif len(names) == len(reading.census_years or []) and not is_long:
        marks = [f"no. {number:02}" for number in range(len(names))]
    else:
        return {}
    if not all(key(name) in keys for name in names):
        return {}
    if "then" in marks:
        found = _lives_on(cells, reading) | _by_next(cells, reading)
    else:
        found = _beside_the_sizes(cells, marks, reading)
    reading.log.used.add("column size_next")
    return found | {keys.index(key(n)): (m, names[0]) for n, m in zip(names, marks, strict=True)}


def _beside_the_sizes(
    cells: list[str], marks: list[str], reading: ReadOptions
) -> dict[int, tuple[str, str]]:
    """A column is of the census whose year it bears, or for which the user listed it."""
    by_year = {
        f"{year:g}": mark for year, mark in zip(reading.census_years or [], marks, strict=True)
    }
    dated = _by_year(cells, reading).items()
    found = {column: (by_year[year], rest) for column, (year, rest) in dated if year in by_year}
    keys = [*map(key, cells)]
    for role in reading.column or {}:
        named = [keys.index(key(n)) for n in reading.named(role).split(",") if key(n) in keys]
        if role == "ignore":
            named = [column for column in named if column in found]
        elif len(named) == len(marks) > 2:
            found = {c: (mark, "") for c, mark in zip(named, marks, strict=True)} | found
        found |= {column: (found[column][0], cells[column]) for column in named if column in found}
    return found


def _by_year(cells: list[str], _: ReadOptions) -> dict[int, tuple[str, str]]:
    return {
        column: (str(year), heading.replace(str(year), "").replace("()", ""))
        for column, heading in enumerate(cells)
        if (year := dates.year_in(heading))
        and not re.search(r"\d[-/.]\d", heading.replace("1.3", ""))
    }


def _by_next(cells: list[str], reading: ReadOptions) -> dict[int, tuple[str, str]]:
    """Pair size with size_next, and size_t with size_t1."""
    if any((found := _T.search(cell)) and not found[1] for cell in cells):
        cells = [_T.sub(lambda found: "_next" * len(found[1]), cell) for cell in cells]
    later = {c: ("then", _NEXT.sub("", cell)) for c, cell in enumerate(cells) if _NEXT.search(cell)}
    followed = {key(rest) for _, rest in later.values()}
    earlier = {c: ("first", cell) for c, cell in enumerate(cells) if key(cell) in followed}
    return _lives_on(cells, reading) | earlier | later if later else {}


def _lives_on(cells: list[str], reading: ReadOptions) -> dict[int, tuple[str, str]]:
    """Beside a pair of sizes, a column of survival is about the second."""
    return {
        column: ("then", heading)
        for column, heading in enumerate(cells)
        if headings.core(heading) in headings.LIFE | headings.DEATH
        or (heading and key(heading) == key(reading.named("status")))
    }


def _by_short_year(cells: list[str], reading: ReadOptions) -> dict[int, tuple[str, str]]:
    """04 and 98 are years. 01 and 02 may be stems, and 10 and 30 heights."""
    stems = [cell[:-2] if re.search(r"(?<!\d)\d\d$", cell) else None for cell in cells]
    years = {
        c: int(cells[c][-2:]) for c, stem in enumerate(stems) if stem and stems.count(stem) > 1
    }
    if next(iter(years.values()), 0) <= 1 or all(10 <= year < 60 for year in years.values()):
        return {}
    return {c: (str(y + (2000 if y < 60 else 1900)), cells[c][:-2]) for c, y in years.items()}


def _by_number(cells: list[str], reading: ReadOptions) -> dict[int, tuple[str, str]]:
    marked = {}
    for column, heading in enumerate(cells):
        if found := _NUMBERED.search(heading):
            is_in_a_word = (
                found[0][0] in "tT" and heading[: found.start()][-1:].isalpha()
            )  # height2
            rest = heading[: found.start() + is_in_a_word] + heading[found.end() :]
            if roles_in([rest], reading):
                marked[column] = f"no. {int(found[1]):02}", rest
    return marked


def with_header_rows_joined(sheet: Sheet) -> Sheet:
    """Turn "DBH" above "2008, 2013" into the headings "DBH 2008, DBH 2013"."""
    for upper, lower in zip(sheet.top[:10], sheet.top[1:], strict=False):
        years = [i for i, cell in enumerate(lower.cells) if dates.YEAR.fullmatch(label(cell))]
        if len(years) < 2 or not headings.suggestion(label(upper.cells[years[0]])):
            continue
        is_data = headings.role_of(label(upper.cells[years[0]])) in ("year", "date", "census")
        if is_data or upper.cells[years[1]] not in ("", upper.cells[years[0]]):
            continue
        above, joined = "", []
        for column, (top, cell) in enumerate(zip(upper.cells, lower.cells, strict=True)):
            above = label(top) or above
            joined.append(f"{above} {label(cell)}" if column in years else cell or top)
        rows = [(r.line, joined if r == lower else r.cells) for r in sheet.rows if r != upper]
        own = Sheet.of(sheet.source, rows)
        return replace(sheet, values=own.values, grid=own.grid, lines=own.lines)
    return sheet


def split(table: Table, reading: ReadOptions) -> list[Part]:
    """Return a part for each census of a wide table, or the table itself if it is not wide."""
    censuses = _censuses(table.headings, reading)
    own_columns = {column for own in censuses.values() for column in own}
    shared = [column for column in range(len(table.headings)) if column not in own_columns]
    shared_roles = roles_in([table.headings[column] for column in shared], reading)
    numbered = any(mark.startswith("no.") for mark in censuses)
    is_long = shared_roles & {"year", "census"} and (numbered or shared_roles & _MEASURES)
    if not censuses or "fate" in shared_roles or (is_long and "then" not in censuses):
        return [Part(table)]
    are_stems = numbered and table.find(reading.named("size").split(",")[0]) is not None
    if are_stems and not _as_stated(table.headings, reading):
        return [Part(table)]
    are_dated = all(
        {"date", "year"} & roles_in([*own.values()], reading) for own in censuses.values()
    )
    years = {mark: int(mark) for mark in censuses if mark.isdecimal()}
    if numbered and not are_dated and not reading.census_years:
        years = {mark: 2010 + number for number, mark in enumerate(censuses)}
        reading.ask(
            "census_years",
            f"{table.sheet.source}: {listed(table.headings[c] for c in sorted(own_columns))} do not"
            " say when they were measured. If they are censuses, give their years, as in"
            f" `census_years={[*years.values()]}`; if they are stems,"
            f" name them all with {to_name('size', 'A,B')}.",
        )
    parts = []
    for mark, own in censuses.items():
        names = [_heading(table, column, name, reading) for column, name in own.items()]
        is_early = mark != list(censuses)[-1]
        parts.append(
            Part(
                table.with_columns([*shared, *own], [table.headings[c] for c in shared] + names),
                listed(table.headings[column] for column in own),
                years.get(mark),
                is_next=mark == "then",
                has_own_year="year" in roles_in(names, reading),
                status_is_final=is_early and "status" not in roles_in(names, reading),
            )
        )
    return parts


def _heading(table: Table, column: int, name: str, reading: ReadOptions) -> str:
    """Give a column that is headed by a year alone the heading that its values call for."""
    if key(name) not in _BARE:
        return name
    values = list(table.tally(column))
    digits = [value for value in values if numbers.is_number(value)]
    # Stages may be numbered, but not beyond a few.
    are_sizes = not digits or not all(len(value) == 1 for value in digits)
    are_sizes |= bool(reading.size_limits) and not reading.has_inventory
    unit = key(name) if len(key(name)) == 2 else ""
    return f"size {unit}".strip() if are_sizes and 2 * len(digits) >= len(values) else "stage"
