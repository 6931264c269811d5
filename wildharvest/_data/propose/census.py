"""Describe each table of a census, before it is joined to the others."""

from collections import Counter
from collections.abc import Sequence
from itertools import permutations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lifecycle.errors import InputError, at
from wildharvest._data import read
from wildharvest._data.account import Account
from wildharvest._data.description import DEAD, MISSING, Description, Part
from wildharvest._data.options import ReadOptions
from wildharvest._data.propose import coordinates, dates, rows, sizes, status, wide
from wildharvest._data.propose.draft import Draft, find_table, roles_in
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, code, key, label, words
from wildharvest._data.sheets.sheet import Sheet
from wildharvest._data.sheets.table import Table
from wildharvest._data.size_classes import size_range
from wildharvest._data.vocabulary import words_for

_ROLES = (*rows.OF_PLANTS, "stage", "fate", "fruit", "recruit", "measured_at", "old_tag")


def looks_like_census(sheet: Sheet, reading: ReadOptions) -> bool:
    """Whether a sheet that was given as a matrix is surely a census."""
    for row in sheet.top[: min(20, len(sheet.lines) - 1)]:
        cells = [label(cell) for cell in row.cells]
        roles = roles_in(cells, reading)
        is_long = roles & {"year", "date", "census"} and roles & {"stage", "size"}
        is_wide = any(map(dates.year_in, cells)) and wide.is_wide(cells, reading)
        if {"stage", "fate"} <= roles or ("plant" in roles and (is_long or is_wide)):
            return True
    return False


def find_census(sheet: Sheet, reading: ReadOptions) -> Table | None:
    def is_header(cells: list[str]) -> bool:
        if sum(map(bool, cells)) < 2:
            return False
        return bool({"size", "stage"} & roles_in(cells, reading)) or wide.is_wide(cells, reading)

    return find_table(wide.with_header_rows_joined(sheet), reading, is_header) or None


def describe(parts: Sequence[Part], reading: ReadOptions) -> list[tuple[Description, Account]]:
    drafts = []
    for part in parts:
        with at(part.table.sheet.source):
            drafts.append(draft := Draft(part, reading, _ROLES))
            rows.choose_rows(draft, "census")
            _keep_true_places(draft)
            _propose_times(draft)
    for draft, other in permutations(drafts, 2):  # a pick is of whole rows of a wide table
        if draft.part.name and draft.table.sheet is other.table.sheet:
            unpicked = other.whole.lines[other.reasons == "not picked"]
            if len(unpicked):
                draft.leave_out(np.isin(draft.whole.lines, unpicked), "not picked")
    columns = [(draft.table, column) for draft in drafts for column in draft.likeliest("size")[:1]]
    units = {sizes.written_unit(*column) for column in columns}
    many = reading.has_inventory or len(units) > 1
    found = []
    for draft, others in zip(drafts, _namesakes(drafts), strict=True):
        with at(draft.account.source):
            found.append((_described(draft, others, many=many), draft.account))
    return found


def _described(draft: Draft, others: NDArray[np.bool_], *, many: bool) -> Description:
    draft.leave_out(others, "")
    is_measured, looks_ahead = _is_measured(draft), False
    if is_measured:
        measures = sizes.size_columns(draft)
        looks_ahead = _status_named_as_fate(draft)
    else:
        measures = [draft.require("stage", "the stage")]
        looks_ahead = _fates_are_flags(draft) and _status_named_as_fate(draft)
        if not looks_ahead:
            draft.take("fate")
        _propose_stages(draft)
    if "fate" in draft.roles or draft.part.name:
        draft.take("plant")
    else:
        draft.require("plant", "the plant's tag")
    draft.take("stem")
    draft.take("old_tag")
    status.propose_status(draft, sizes.are_measured(draft.table, measures))
    dates.propose_dates(draft)
    described = [
        sizes.propose_sizes(draft, column, of_trunks=False, one_of_many=many)
        for column in (measures if is_measured else [])
    ]
    _propose_others(draft)
    places = read.places_and_visits(draft.whole, draft.roles)
    return draft.described(
        points=coordinates.points_of(draft) if draft.reading.keeps_places else None,
        sizes=tuple(described),
        status_looks_ahead=looks_ahead,
        others=tuple(draft.whole.lines[others]),
        visited=pd.DataFrame(places, dtype=object)[draft.are_picked_but_for_species],
    )


def _keep_true_places(draft: Draft) -> None:
    """A place holds many plants. A "location" that differs for each plant is no plot."""
    plant = draft.first("plant")
    for role in ("site", "plot"):
        for column in draft.candidates(role):
            places = len(draft.table.tally(column))
            is_doubted = (
                places > 3 and role not in draft.named and key(draft.heading(column)) != role
            )
            tags = set() if plant is None or not is_doubted else {*draft.table.codes(column, plant)}
            if tags and places > 0.8 * len(tags):
                draft.reassign(column, "unused")
            else:
                rows.settle_blanks(draft, column)
    for role in ("site", "plot", "subplot"):
        draft.use(role, *draft.candidates(role))


def _propose_times(draft: Draft) -> None:
    """Settle the column of years or of censuses. Years with fractions are dates."""
    table = draft.table
    if draft.part.year is not None:
        return
    is_timed = draft.candidates("year", "census", "date")
    for column in [] if is_timed else draft.without_a_role():
        values = table.tally(column)
        if 1 < len(values) <= len(table) / 2 and all(map(dates.YEAR.fullmatch, values)):
            draft.reassign(column, "year")
    for column in draft.candidates("year") if "year" not in draft.named else []:
        values = table.tally(column)
        if not all(map(str.isdecimal, values)) and dates.as_dates(values):
            draft.reassign(column, "date")
    if (year := draft.take("year")) is not None:
        if not draft.part.has_own_year:
            rows.settle_blanks(draft, year)
    else:
        draft.take("census")


def _namesakes(drafts: list[Draft]) -> list[NDArray[np.bool_]]:
    """Mark the rows of other species whose tag, at another census, is of the species picked."""
    keys = []
    for number, draft in enumerate(drafts):
        whole, plant = draft.whole, draft.first("plant")
        own = pd.DataFrame({"is_picked": draft.reasons == "", "file": number})
        own["tag"] = pd.Series("" if plant is None else whole.cells(plant), own.index, object)
        own["is_other"] = (draft.reasons == "other species") & draft.are_picked_but_for_species
        keys.append(own)
    tags = pd.concat([own.loc[own["is_picked"], "tag"] for own in keys]).unique()
    for own in keys:
        own["is_other"] &= own["tag"].isin([tag for tag in tags if not numbers.is_absent(tag)])
    if not any(own["is_other"].any() for own in keys):
        return [own["is_other"].to_numpy() for own in keys]
    for draft, own in zip(drafts, keys, strict=True):
        own[["plot", "subplot", "when"]] = pd.DataFrame(
            read.places_and_visits(draft.whole, draft.roles)
        )
        if (date := draft.first("date")) is not None and (own["when"] == "").all():
            own["when"] = draft.whole.each(date, lambda cell: str(dates.year_in(label(cell))))
    every, plant_key = pd.concat(keys, keys=range(len(keys))), ["plot", "subplot", "tag"]
    is_namesake = every.groupby(plant_key, sort=False)["is_picked"].transform("any")
    is_beside = every.groupby([*plant_key, "file", "when"], sort=False)["is_picked"].transform(
        "any"
    )
    return [(every["is_other"] & is_namesake & ~is_beside)[i].to_numpy() for i in range(len(keys))]


def _is_measured(draft: Draft) -> bool:
    """Sizes are used if there are no stages, or if classes were asked for with no inventory."""
    reading, column = draft.reading, draft.first("size")
    if column is None or "stage" in draft.named:
        return False
    if draft.candidates("stage"):
        return bool(reading.size_limits or "size" in draft.named) and not reading.has_inventory
    values = draft.table.distinct(column)
    if any(map(numbers.is_number, values)) or not any(size_range(label(v)) for v in values):
        return True
    draft.named["stage"] = [column]  # it holds the names of size classes
    return False


def _fates_are_flags(draft: Draft) -> bool:
    """Whether the column named as the fate says only who lives on, and names no stage."""
    if "fate" not in draft.named:
        return False
    fates, stages = (
        set(draft.table.tally(draft.candidates(role)[0])) for role in ("fate", "stage")
    )
    return status.are_flags(fates) and len(fates) <= 2 and not stages <= fates


def _status_named_as_fate(draft: Draft) -> bool:
    """Beside sizes, a fate is whether the plant lived on."""
    if "fate" in draft.named:
        draft.named["status"] = draft.named["fate"]
    elif (fate := draft.first("fate")) is not None and not draft.candidates("status"):
        draft.reassign(fate, None)
    return "fate" in draft.named


def _propose_stages(draft: Draft) -> None:
    """Settle each stage and fate, in its commonest spelling, and any columns of offspring."""
    table = draft.table
    told = {role: draft.roles[role][0] for role in ("stage", "fate") if role in draft.roles}
    counted = sum((table.distinct(column) for column in told.values()), Counter[Cell]())
    spellings: dict[str, str] = {}
    stages: dict[Cell, str | None] = {}
    for cell, _ in counted.most_common():
        spelled = spellings.setdefault(code(cell), label(cell))
        is_unknown = numbers.is_absent(cell) or status.meaning(cell) == MISSING
        stages[cell] = DEAD if _is_death(cell, draft) else None if is_unknown else spelled
    draft.meanings |= dict.fromkeys(told, stages)
    if DEAD in stages.values():  # a column headed status is then about something else
        for column in draft.candidates("status"):
            draft.reassign(column, "unused")
    for column in draft.free() if "fate" in told else []:
        heading = code(draft.heading(column))
        stage = spellings.get(heading) or spellings.get(heading.removesuffix("s"))
        if stage and table.is_numeric(column):
            draft.use(f"offspring in {stage}", column)


def _is_death(cell: Cell, draft: Draft) -> bool:
    """A stage such as "cut" or "stump" may live on, so it is dead only if the user says so."""
    if status.is_dead_code(cell, draft.reading):
        column = draft.first("status")
        return column is None or label(cell) not in draft.table.tally(column)
    return cell in ("†", "✝") or (status.says_dead(cell) and key(cell) != "stump")


def _propose_others(draft: Draft) -> None:
    table, has_fates = draft.table, "fate" in draft.roles
    for column in draft.candidates("fruit"):
        is_sure = "fruit" in draft.named or key(draft.heading(column)) in ("fruits", "fruit")
        if table.is_numeric(column) or (is_sure and table.tally(column)):
            draft.use("fruit", column)
            break
    rows.find_treatment(draft)
    draft.take("treatment")
    if "size" in draft.roles:
        draft.take("measured_at")
    _propose_recruits(draft)
    if has_fates:
        kinds = [
            c
            for r in ("stage", "fate", "year", "site", "plot", "treatment")
            for c in draft.roles.get(r, ())
        ]
        is_tally = len(np.unique(table.grid[:, kinds], axis=0)) == len(table)
        draft.use("count", *rows.count_columns(draft, is_tally=is_tally))
    else:
        draft.use("count", *draft.named.get("count", ()))
    for role in {"status", "stage", "fate"} & draft.meanings.keys():
        counted = table.distinct(draft.roles[role][0])
        dead = [cell for cell in counted if draft.meanings[role][cell] == DEAD]
        if felled := sum(counted[cell] for cell in dead if status.CUT & set(words(cell))):
            mend = "Say so with `measured_under_harvest`."
            if draft.reading.covariates:
                mend = "To fit without it, mark them in a column with the harvest's name."
            draft.account.doubt(
                f"{felled:,} records of felled plants count as deaths, so the rates already hold"
                f" that harvest. {mend} If they lived, name only the"
                " true deaths with `dead`."
            )


def recruit_marks(cells: Sequence[Cell]) -> dict[Cell, bool]:
    """Return whether each value marks a true recruit; or nothing, if they are no such marks."""
    filled = [cell for cell in cells if not numbers.is_absent(cell)]
    marks = {cell for cell in filled if words_for("recruit") & set(words(cell))}
    marks -= {cell for cell in marks if words_for("not") & set(words(cell))}
    if not marks and not (filled and status.are_flags(filled)):
        return {}
    return {cell: cell in marks if marks else code(cell) in status.YES for cell in cells}


def _propose_recruits(draft: Draft) -> None:
    is_named = "recruit" in draft.named
    column = draft.first("recruit")
    if column is None or (not is_named and ("fate" in draft.roles or draft.part.name)):
        return
    marks = recruit_marks(list(draft.table.distinct(column)))
    if is_named and not marks and draft.table.tally(column):
        raise InputError(f"under '{draft.heading(column)}', mark each true recruit with 1 or yes.")
    if marks:
        draft.use("recruit", column)
        draft.meanings["recruit"] = marks
