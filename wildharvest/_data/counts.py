"""Read observed counts: a year column, and a column for each stage that was counted."""

import numpy as np
from numpy.typing import NDArray

from aggregate.inference.counts import Counts
from lifecycle import limits
from lifecycle.errors import InputError, at, listed, unknown
from lifecycle.scenario import Scenario
from wildharvest._data import read
from wildharvest._data.account import notes_of
from wildharvest._data.checks import unused
from wildharvest._data.description import DEAD, Part
from wildharvest._data.options import ReadOptions
from wildharvest._data.propose import inventory, sizes, status
from wildharvest._data.propose.draft import Draft, find_table, roles_in
from wildharvest._data.propose.rows import apply_picks, pick_sheets, settle_blanks
from wildharvest._data.propose.summaries import drop_summaries
from wildharvest._data.sheets.files import Data, name_of, read_sheets
from wildharvest._data.sheets.names import code, key, label
from wildharvest._data.sheets.table import Table
from wildharvest._data.vocabulary import words_for


def _read_table(data: Data, reading: ReadOptions, *roles: str) -> Table:
    """Return the one table that has a column for each of these roles."""
    sheets = read_sheets(data, reading.decimal)
    with at(name_of(data)):
        sheets = pick_sheets(sheets, reading, "data")
        found = [
            find_table(sheet, reading, lambda cells: {*roles} <= roles_in(cells, reading))
            for sheet in sheets
        ]
        tables = [table for table in found if table]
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
    with reading.asking(), at(table.sheet.source):
        draft = inventory.drafted(table, reading, "fruit", "pruning", kind="data")
        table, measures = draft.table, sizes.size_columns(draft)
        draft.require("fruit", "the fruit")
        pruning = table.numbers(column := draft.require("pruning", "the pruning"))
        if (wrong := (pruning < 0) | (pruning > 1)).any():
            raise InputError(f"{table.place(wrong, column)}: pruning runs from 0 to 1.")
        status.propose_status(draft, sizes.are_measured(table, measures))
        each = (sizes.propose_sizes(draft, c, of_trunks=True, one_of_many=False) for c in measures)
        description = draft.described(sizes=tuple(each))
        records = read.read_records(description)
        living = (records["status"] != DEAD).to_numpy()
        unused.check(description, records, living, draft.account, reading)
    if not living.all():
        draft.account.warn(f"{(~living).sum():,} dead trees were left out.")
    reading.require_all_used()
    trees = np.column_stack([records["fruit"], records["size"], pruning])
    return trees[living], notes_of([draft.account])


def read_counts(data: Data, scenario: Scenario, reading: ReadOptions) -> tuple[Counts, list[str]]:
    """Return the counts, and reasons to take care."""
    table = _read_table(data, reading, "year")
    with reading.asking(), at(table.sheet.source):
        draft = Draft(Part(table), reading, ("year", "site", "plot"))
        drop_summaries(draft)
        apply_picks(draft, "data")
        year = draft.require("year", "the year")
        series, settings = _columns(draft, scenario)
        places = [c for c in draft.candidates("site", "plot") if c not in series | settings]
        reading.require_all_used()
        for column in places:
            settle_blanks(draft, column)
        table = draft.table
        values = {column: table.counts(column) for column in series}
        values |= {column: table.numbers(column) for column in settings}
        by_site: dict[str, dict[int, int]] = {}  # each year's row
        spellings: dict[str, str] = {}
        for number, when in enumerate(table.each(year, table.year)):
            site = " ".join(label(table.rows[number].cells[column]) for column in places)
            rows = by_site.setdefault(spellings.setdefault(code(site), site), {})
            earlier, row = table.rows[rows.setdefault(when, number)], table.rows[number]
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
            for when, number in rows.items():
                observed[:, when - first, place] = [values[column][number] for column in series]
        if np.isnan(observed[:, 1:]).all():
            raise InputError("there are no counts after the first year. Give at least two years.")
        counts = Counts(
            {table.headings[column]: stages for column, stages in series.items()},
            observed,
            list(by_site),
            [min(rows) for rows in by_site.values()],
            {
                name: np.array(
                    [_constant(name, values[column][[*own.values()]]) for own in by_site.values()]
                )
                for column, name in settings.items()
            },
        )
    return counts, notes_of([draft.account])


def _columns(draft: Draft, scenario: Scenario) -> tuple[dict[int, list[int]], dict[int, str]]:
    table, layout = draft.table, scenario.layout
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
    places = draft.candidates("site", "plot")
    series, settings = {}, {}
    for column in draft.free():
        heading = table.headings[column]
        alike = [name for name in stages if key(name) == key(heading)]
        name = code(heading) if code(heading) in stages or len(alike) != 1 else alike[0]
        if not heading or (key(heading) in words_for("remarks") and name not in stages):
            continue
        table.find(heading)  # refuses a heading that is there twice
        if name in stages and key(heading) != "site":
            series[column] = stages[name]
        elif key(heading) in parameters and key(heading) != "site":
            settings[column] = parameters[key(heading)]
        elif column not in places:
            problem = unknown("stage", heading, [name for name in names if "." not in name])
            raise InputError(
                f"line {table.line}: {problem} If it is no count, add"
                f" {draft.reading.to_ignore(heading)}."
            )
    if not series:
        raise InputError("no column is named after a stage. Head each with its stage's name.")
    return series, settings


def _constant(name: str, values: NDArray[np.float64]) -> float:
    if len(known := np.unique(values[~np.isnan(values)])) != 1:
        raise InputError(f"column {name}: give one value for each site.")
    return float(known[0])
