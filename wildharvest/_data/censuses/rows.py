"""Read the rows of one table of a census, before it is joined to the others."""

from collections import Counter

import numpy as np
import pandas as pd

from lifecycle.errors import InputError
from wildharvest._data.account import Account
from wildharvest._data.censuses.wide import Part
from wildharvest._data.matrices import steps
from wildharvest._data.options import ReadOptions
from wildharvest._data.records import choosing, dates, doubts, plants, status
from wildharvest._data.records.columns import Columns
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, code, key, label, words
from wildharvest._data.size_classes import size_range

_ROLES = (*plants.ROLES, "stage", "fate", "fruit")


def read_part(part: Part, reading: ReadOptions, *, many: bool) -> tuple[pd.DataFrame, Account]:
    columns = Columns(part.table, reading, _ROLES, part.source)
    plants.choose_rows(columns, "census")
    _keep_true_places(columns)
    is_measured = _is_measured(columns)
    has_fates = not is_measured and columns.first("fate") is not None
    if not is_measured:
        columns.require("stage", "the stage")
        if has_fates:
            columns.take("fate")
    elif (fate := columns.first("fate")) is not None and not columns.candidates("status"):
        columns.reassign(fate, None)
    if not has_fates and not part.name:
        columns.require("plant", "the plant's tag")
    if not is_measured:
        _leave_status_to_the_stages(columns)
    sizes = plants.size_columns(columns) if is_measured else []
    rows = plants.read_rows(columns, sizes, of_trunks=False, many=many)
    rows["tagged"] = "plant" in columns.account.columns or bool(part.name)
    if part.name:  # a row of a wide table is one plant, tagged or not
        rows["tag"] = rows["tag"].mask(rows["tag"] == "", "line " + rows["line"].astype(str))
    elif not has_fates:
        _require_tags(columns, rows)
    if is_measured:
        rows.loc[(rows["size"] == 0) & (rows["state"] == status.UNSAID), "size"] = np.nan
        is_seen = rows["size"].notna()
    else:
        _add_stages(columns, rows, has_fates)
        is_seen = rows["stage"].notna()
    if part.status_is_final:
        rows["state"] = rows["state"].where(
            (rows["state"] == status.DEAD) & ~is_seen, status.UNSAID
        )
    unsaid = rows["state"] == status.UNSAID
    rows.loc[unsaid, "state"] = np.where(is_seen[unsaid], status.ALIVE, status.UNKNOWN)
    _add_times(columns, rows, part)
    _add_others(columns, rows, has_fates)
    if has_fates and len(rows):
        first_row = zip(columns.table.headings, columns.table.rows[0].cells, strict=True)
        columns.account.notes += steps.doubts_in_a_row(first_row)
    living = rows["state"] == status.ALIVE
    if has_fates:
        living &= rows["fate"] != status.DEAD
    doubts.check_unused(columns, living.to_numpy())
    return rows, columns.close()


def _keep_true_places(columns: Columns) -> None:
    """A place holds many plants. A "location" that differs for each plant is no plot."""
    plant = columns.first("plant")
    for role in ("site", "plot"):
        for column in columns.candidates(role):
            places = len(columns.table.tally(column))
            if plant is not None and places > 3 and role not in columns.named:
                is_own = places > 0.8 * len(set(columns.codes(column, plant)))
                if is_own and key(columns.heading(column)) != role:
                    columns.reassign(column, "unused")
                    continue
            choosing.settle_blanks(columns, column)


def _is_measured(columns: Columns) -> bool:
    """Sizes are used if there are no stages, or if classes were asked for with no inventory."""
    reading = columns.reading
    if not columns.candidates("size") or "stage" in columns.named:
        return False
    if not columns.candidates("stage"):
        column = columns.candidates("size")[0]
        values = list(columns.table.tally(column))
        if any(map(numbers.is_number, values)) or not any(map(size_range, values)):
            return True
        columns.named.pop("size", None)
        columns.reassign(column, "stage")  # it holds the names of size classes
        return False
    return bool(reading.size_limits or "size" in columns.named) and not reading.has_inventory


def _leave_status_to_the_stages(columns: Columns) -> None:
    """Where the stages or fates tell of deaths, a column headed status is about something else."""
    told = [column for role in ("stage", "fate") if (column := columns.first(role)) is not None]
    values = {cell for column in told for cell in set(columns.table.cells(column))}
    if "status" not in columns.named and any(_is_death(cell, columns) for cell in values):
        for column in columns.candidates("status"):
            columns.reassign(column, "unused")


def _is_death(cell: Cell, columns: Columns) -> bool:
    """A stage such as "cut" or "stump" may live on, so it is dead only if the user says so."""
    if status.is_dead_code(cell, columns.reading):
        column = columns.first("status")
        return column is None or label(cell) not in columns.table.tally(column)
    return cell in ("†", "✝") or (status.says_dead(cell) and key(cell) != "stump")


def _require_tags(columns: Columns, rows: pd.DataFrame) -> None:
    untagged = rows["tag"] == ""
    if untagged.mean() > 0.2:
        raise InputError(
            f"{untagged.sum():,} rows have no tag under '{columns.account.columns['plant']}'. If a"
            " blank means the same as above, add `fill_down=True`; otherwise fill them in."
        )
    if untagged.any():
        columns.account.warn(f"{untagged.sum():,} rows with no tag were left out.")
        rows.loc[untagged, "state"] = status.UNKNOWN


def _add_stages(columns: Columns, rows: pd.DataFrame, has_fates: bool) -> None:
    """Add each row's stage and fate, in their commonest spelling; a fate may be DEAD."""
    table = columns.table
    told = {role: columns.candidates(role)[0] for role in ("stage", "fate")[: 1 + has_fates]}
    spellings: dict[str, str] = {}
    counted = Counter(cell for column in told.values() for cell in table.cells(column))
    for cell, _ in counted.most_common():
        spellings.setdefault(code(cell), label(cell))

    def stage_of(cell: Cell) -> str | None:
        if _is_death(cell, columns):
            return status.DEAD
        if numbers.is_absent(cell) or status.meaning(cell) == status.UNKNOWN:
            return None
        return spellings[code(cell)]

    for role, column in told.items():
        rows[role] = pd.Series(table.each(column, stage_of), dtype=object)
    rows.loc[rows["stage"] == status.DEAD, "state"] = status.DEAD
    rows["stage"] = rows["stage"].where(rows["state"] != status.DEAD)
    for column in columns.free():
        heading = code(columns.heading(column))
        stage = spellings.get(heading) or spellings.get(heading.removesuffix("s"))
        if stage and table.is_numeric(column) and has_fates:
            columns.use(f"offspring in {stage}", column)
            rows[f"offspring {stage}"] = _not_negative(columns, column)


def _not_negative(columns: Columns, column: int) -> pd.Series:
    values = pd.Series(columns.table.numbers(column))
    if (values < 0).any():
        row = columns.table.rows[int((values < 0).argmax())]
        raise InputError(f"{columns.table.place(row, column)}: the count is negative. Correct it.")
    return values


def _add_times(columns: Columns, rows: pd.DataFrame, part: Part) -> None:
    """Add whatever says when: the year, the date, and the census's name or number."""
    table = columns.table
    rows["year"], rows["visit"], rows["is_next"] = np.nan, "", part.is_next
    rows["date"] = dates.read_dates(columns)
    if part.year is not None:
        # One column of dates for the whole of a wide table is no use for each of its years.
        if not 0 <= rows["date"].dropna().median() - part.year < 2:
            rows["date"] = np.nan
        return
    if not any(columns.candidates(role) for role in ("year", "census", "date")) and not part.name:
        for column in columns.without_a_role():
            values = table.tally(column)
            if 1 < len(values) <= len(rows) / 2 and all(map(dates.YEAR.fullmatch, values)):
                columns.reassign(column, "year")
    if (year := columns.take("year")) is not None:
        choosing.settle_blanks(columns, year)
        rows["year"] = np.array(table.each(year, table.year), dtype=float) + part.is_next
    elif (visit := columns.take("census")) is not None:
        rows["visit"] = table.each(visit, label)
        years = [dates.year_in(name) for name in rows["visit"].unique()]
        if all(years) and len(set(years)) == len(years):
            rows["year"] = rows["visit"].map(dict(zip(rows["visit"].unique(), years, strict=True)))


def _add_others(columns: Columns, rows: pd.DataFrame, has_fates: bool) -> None:
    table = columns.table
    species = columns.first("species")
    rows["species"] = "" if species is None or species in columns.picked else columns.codes(species)
    for column in columns.candidates("fruit"):
        is_sure = "fruit" in columns.named or key(columns.heading(column)) in ("fruits", "fruit")
        if table.is_numeric(column) or (is_sure and table.tally(column)):
            columns.use("fruit", column)
            rows["fruit"] = _not_negative(columns, column)
            break
    doubts.find_treatment(columns)
    if (treatment := columns.take("treatment")) is not None:
        spellings = {code(name): name for name in table.tally(treatment)}
        rows["treatment"] = [spellings.get(value, "none") for value in columns.codes(treatment)]
    kinds = [name for name in ("stage", "fate", "year", "plot", "treatment") if name in rows]
    is_tally = has_fates and not rows.duplicated(kinds).any()
    if has_fates and (count := doubts.count_column(columns, is_tally=is_tally)) is not None:
        rows["count"] = _not_negative(columns, count).fillna(0)
        if (rows["count"] % 1 != 0).any():
            raise InputError(f"'{columns.heading(count)}' must hold whole numbers of plants.")
    for role in ("status", "stage", "fate"):
        if role in columns.account.columns:
            values = table.tally(table.column(columns.account.columns[role]))
            felled = sum(n for value, n in values.items() if status.FELLED & set(words(value)))
            if felled:
                columns.account.warn(
                    f"{felled:,} records of felled plants count as deaths, so the rates already"
                    " hold that harvest. Say so with `measured_under_harvest`."
                )
