"""Read observed counts: a year column, and a column for each stage that was counted."""

import numpy as np

from aggregate.inference.counts import Counts
from lifecycle import limits
from lifecycle.errors import InputError, at, listed, unknown
from lifecycle.scenario import Scenario
from wildharvest._data.sheets.sheet import Row, Table, key, label
from wildharvest._data.sheets.tables import Data, name_of, read_sheets

YEAR = ("year", "years", "yr")
_REMARKS = {"", "note", "notes", "comment", "comments", "remarks", "observer", "date"}


def read_table(data: Data, decimal: str | None, *headings: tuple[str, ...]) -> Table:
    """Return the one table that has a column for each of these, by any of its names."""
    sheets = read_sheets(data, decimal)
    found = [s.table(lambda keys: all({*names} & {*keys} for names in headings)) for s in sheets]
    tables = [table for table in found if table is not None and table.rows]
    if len(tables) != 1:
        wanted = listed(names[0] for names in headings)
        problem = "several sheets have" if tables else "found no rows under"
        raise InputError(f"{name_of(data)}: {problem} the headings {wanted}. Give one such table.")
    return tables[0]


def read_counts(data: Data, scenario: Scenario, decimal: str | None = None) -> Counts:
    table = read_table(data, decimal, YEAR)
    with at(table.sheet.source):
        year, site = table.column(*YEAR), table.find("site")
        series, settings = _columns(table, scenario, skip={year, site})
        by_site: dict[str, dict[int, Row]] = {}
        for row in table.rows:
            rows = by_site.setdefault("" if site is None else label(row.cells[site]), {})
            earlier = rows.setdefault(table.year(row, year), row)
            if earlier.cells != row.cells:
                raise InputError(
                    f"lines {earlier.line} and {row.line} are for the same year. Keep one, or add"
                    " a column named site."
                )
        span = max(max(rows) - min(rows) for rows in by_site.values())
        limits.enforce(span, limits.YEARS, "years from first to last", "Look for a mistyped year.")
        observed = np.full((len(series), span + 1, len(by_site)), np.nan)
        for place, rows in enumerate(by_site.values()):
            first = min(rows)
            for when, row in rows.items():
                observed[:, when - first, place] = [_count(table, row, c) for c in series]
        if np.isnan(observed[:, 1:]).all():
            raise InputError("there are no counts after the first year. Give at least two years.")
        return Counts(
            {table.headings[column]: stages for column, stages in series.items()},
            observed,
            list(by_site),
            [min(rows) for rows in by_site.values()],
            {
                name: np.array([_constant(table, rows, column) for rows in by_site.values()])
                for column, name in settings.items()
            },
        )


def _columns(
    table: Table, scenario: Scenario, skip: set[int | None]
) -> tuple[dict[int, list[int]], dict[int, str]]:
    layout = scenario.layout
    names = {
        name: layout.find(f"{owner}.{member}")
        for owner, population in layout.populations.items()
        for member in (owner, *population.groups, *population.stages)
        for name in (member, f"{owner}.{member}")
    }
    if len(layout.populations) == 1:
        names = {name: list(range(layout.stage_count)) for name in ("total", "count")} | names
    stages = {key(f"{name}s"): found for name, found in names.items()}
    stages |= {key(name): found for name, found in names.items()}
    parameters = {key(name): name for name in scenario.parameters}
    series, settings = {}, {}
    for column, heading in enumerate(table.headings):
        if column in skip or key(heading) in _REMARKS:
            continue
        table.find(heading)  # refuses a heading that is there twice
        if key(heading) in stages:
            series[column] = stages[key(heading)]
        elif key(heading) in parameters:
            settings[column] = parameters[key(heading)]
        else:
            with at(f"line {table.header.line}"):
                raise unknown("stage", heading, [name for name in names if "." not in name])
    if not series:
        raise InputError("no column is named after a stage. Head each with its stage's name.")
    return series, settings


def _count(table: Table, row: Row, column: int) -> float:
    if (count := table.number(row, column)) < 0:
        raise InputError(f"{table.place(row, column)}: {count:g} is negative. Leave a gap blank.")
    return count


def _constant(table: Table, rows: dict[int, Row], column: int) -> float:
    values = {value for row in rows.values() if (value := table.number(row, column)) == value}
    if len(values) != 1:
        raise InputError(f"column {table.headings[column]}: give one value for each site.")
    return values.pop()
