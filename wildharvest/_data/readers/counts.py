"""Read observed counts: a year column, and a column for each stage that was counted."""

import numpy as np
from numpy.typing import NDArray

from aggregate.inference.counts import Counts
from lifecycle import limits
from lifecycle.errors import InputError, at, listed, unknown
from lifecycle.scenario import Scenario
from wildharvest._data.options import ReadOptions
from wildharvest._data.records import choosing, headings, plants, status
from wildharvest._data.records.columns import Columns, find_table, roles_in
from wildharvest._data.records.doubts import check_unused
from wildharvest._data.sheets.names import code, key, label
from wildharvest._data.sheets.sheet import Row, Table
from wildharvest._data.sheets.tables import Data, name_of, read_sheets

_REMARKS = headings.word_set(
    "note notes comment comments remarks observer date notas observaciones observacoes fecha data"
    " remarques bemerkung bemerkungen datum"
)


def _read_table(data: Data, reading: ReadOptions, *roles: str) -> Table:
    """Return the one table that has a column for each of these roles."""
    sheets = read_sheets(data, reading.decimal)
    with at(name_of(data)):
        sheets = choosing.pick_sheets(sheets, reading, "data")
        found = [
            find_table(sheet, reading, lambda cells: {*roles} <= roles_in(cells, reading))
            for sheet in sheets
        ]
        tables = [table for table in found if table is not None and table.rows]
        if not tables:
            raise InputError(
                f"found no rows under the headings {listed(roles)}. Name another heading as in"
                f" `column={ {roles[0]: 'HEADING'}!r}`."
            )
        if len(tables) > 1:
            raise InputError(
                f"several sheets have the headings {listed(roles)}. Choose one, as in"
                f" `pick={ {'sheet': tables[0].sheet.name}!r}`."
            )
    return tables[0]


def read_fruit(data: Data, reading: ReadOptions) -> tuple[NDArray[np.float64], list[str]]:
    """Return each living tree's fruit, diameter in cm and pruning, and reasons to take care."""
    table = _read_table(data, reading, "fruit", "size", "pruning")
    with at(table.sheet.source):
        columns = Columns(table, reading, (*plants.ROLES, "fruit", "pruning"))
        plants.choose_rows(columns, "data")
        fruit = table.numbers(columns.require("fruit", "the fruit"))
        pruning = table.numbers(columns.require("pruning", "the pruning"))
        rows = plants.read_rows(columns, plants.size_columns(columns), of_trunks=True, many=False)
        for row, crop, share in zip(table.rows, fruit, pruning, strict=True):
            if crop < 0 or share < 0 or share > 1:
                raise InputError(
                    f"line {row.line}: nothing may be negative, and pruning runs from 0 to 1."
                )
        living = (rows["state"] != status.DEAD).to_numpy()
        check_unused(columns, living)
    if not living.all():
        columns.account.warn(f"{(~living).sum():,} dead trees were left out.")
    reading.require_all_used()
    return np.column_stack([fruit, rows["size"], pruning])[living], columns.account.notes


def read_counts(data: Data, scenario: Scenario, reading: ReadOptions) -> tuple[Counts, list[str]]:
    """Return the counts, and reasons to take care."""
    table = _read_table(data, reading, "year")
    with at(table.sheet.source):
        columns = Columns(table, reading, ("year", "site", "plot"))
        choosing.drop_summaries(columns)
        choosing.apply_picks(columns, "data")
        year = columns.require("year", "the year")
        series, settings = _columns(columns, scenario)
        places = [c for role in ("site", "plot") for c in columns.candidates(role)]
        places = [column for column in places if column not in series | settings]
        reading.require_all_used()
        for column in series:
            table.require_sure_points(column)
        for column in places:
            choosing.settle_blanks(columns, column)
        by_site: dict[str, dict[int, Row]] = {}
        spellings: dict[str, str] = {}
        for row, when in zip(table.rows, table.each(year, table.year), strict=True):
            site = " ".join(label(row.cells[column]) for column in places)
            rows = by_site.setdefault(spellings.setdefault(code(site), site), {})
            earlier = rows.setdefault(when, row)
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
        counts = Counts(
            {table.headings[column]: stages for column, stages in series.items()},
            observed,
            list(by_site),
            [min(rows) for rows in by_site.values()],
            {
                name: np.array([_constant(table, rows, column) for rows in by_site.values()])
                for column, name in settings.items()
            },
        )
    return counts, columns.account.notes


def _columns(columns: Columns, scenario: Scenario) -> tuple[dict[int, list[int]], dict[int, str]]:
    table, layout = columns.table, scenario.layout
    names = {
        name: layout.find(f"{owner}.{member}")
        for owner, population in layout.populations.items()
        for member in (owner, *population.groups, *population.stages)
        for name in (member, f"{owner}.{member}")
    }
    if len(layout.populations) == 1:
        names = {name: list(range(layout.stage_count)) for name in ("total", "count")} | names
    stages = {code(f"{name}s"): found for name, found in names.items()}
    stages |= {code(name): found for name, found in names.items()}
    parameters = {key(name): name for name in scenario.parameters}
    places = [*columns.candidates("site"), *columns.candidates("plot")]
    series, settings = {}, {}
    for column in columns.free():
        heading = table.headings[column]
        alike = [name for name in stages if key(name) == key(heading)]
        name = code(heading) if code(heading) in stages or len(alike) != 1 else alike[0]
        if not heading or (key(heading) in _REMARKS and name not in stages):
            continue
        table.find(heading)  # refuses a heading that is there twice
        if name in stages and key(heading) != "site":
            series[column] = stages[name]
        elif key(heading) in parameters and key(heading) != "site":
            settings[column] = parameters[key(heading)]
        elif column not in places:
            problem = unknown("stage", heading, [name for name in names if "." not in name])
            raise InputError(
                f"line {table.header.line}: {problem} If it is no count, add"
                f" {columns.to_ignore(column)}."
            )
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
