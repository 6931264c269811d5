"""Choose the sheets and rows to read: those picked, and of one species."""

import difflib
import re
from itertools import pairwise

import numpy as np

from lifecycle.errors import InputError, listed
from wildharvest._data.options import Pick, ReadOptions
from wildharvest._data.propose import headings
from wildharvest._data.propose.draft import Draft
from wildharvest._data.propose.summaries import BINOMIAL, drop_summaries
from wildharvest._data.sheets.names import code, key, label, matching, words
from wildharvest._data.sheets.numbers import is_number
from wildharvest._data.sheets.sheet import Sheet
from wildharvest._data.vocabulary import words_for

OF_PLANTS = (
    *("size", "status", "species", "genus", "plant", "stem", "count", "site", "plot", "subplot"),
    *("year", "date", "census", "x", "y", "treatment"),
)
_WRITTEN_ONCE = ("species", "genus", "site", "plot", "subplot", "year", "plant", "treatment")
_DITTO = {'"', "''", "\u3003", "\u201d", "idem", "id.", "ditto", "dito", "do."}


def choose_rows(draft: Draft, kind: str) -> None:
    """Leave in the table only the rows of the plants that are wanted."""
    drop_summaries(draft)
    if draft.reading.fill_down:
        for column in draft.candidates(*_WRITTEN_ONCE):
            settle_blanks(draft, column)
    find_species(draft)
    apply_picks(draft, kind)
    require_one(draft, "species")
    require_one(draft, "genus")
    for column in set(draft.candidates("site")) - draft.picked:
        if len(sites := draft.table.tally(column)) > 1:
            draft.account.warn(
                f"{listed(sites)}, under '{draft.heading(column)}', were taken together. `pick`"
                " chooses one."
            )


def pick_sheets(sheets: list[Sheet], reading: ReadOptions, kind: str) -> list[Sheet]:
    """Apply a pick of sheets, unless none of its names is here: it may be for another file."""
    for pick in reading.picks(kind):
        if key(pick.heading) not in ("sheet", "object") or not sheets[0].name:
            continue
        present = [sheet.name for sheet in sheets]
        wanted = {code(name) for name in [pick.wanted, *pick.wanted.split(",")]}
        if len(sheets) > 1 or wanted & set(map(code, present)):
            try:
                names = matching(pick.wanted, present, "sheet")
            except InputError as error:
                raise InputError(f"{error}{_scope_hint(pick, kind)}") from None
            sheets = [sheet for name in names for sheet in sheets if sheet.name == name]
            reading.log.used.add(f"pick {pick.name}")
    return sheets


def _scope_hint(pick: Pick, kind: str) -> str:
    if pick.name != pick.heading or kind == "data":
        return ""
    other = "matrix" if kind == "inventory" else "inventory"
    scoped = {f"{other}.{pick.heading}": pick.wanted}
    return f" If it is meant for another file, say so, as in `pick={scoped!r}`."


def apply_picks(draft: Draft, kind: str) -> None:
    """Keep the rows that match every pick for which this table has a column."""
    for pick in draft.reading.picks(kind):
        column = draft.table.find(pick.heading)
        if column is None:
            column = draft.first(key(pick.heading))
        if column is None and key(pick.heading) == "row" and kind == "matrix":
            kept = np.flatnonzero(draft.reasons == "")
            numbers = matching(pick.wanted, [str(i + 1) for i in range(len(kept))], "row")
            chosen = kept[[int(number) - 1 for number in numbers]]
            draft.leave_out(~np.isin(np.arange(len(draft.whole)), chosen), "not picked")
        elif column is None or not _keep_matching(draft, column, pick, kind):
            continue
        draft.reading.log.used.add(f"pick {pick.name}")


def _keep_matching(draft: Draft, column: int, pick: Pick, kind: str) -> bool:
    is_species = column in draft.candidates("species")
    wanted = _with_genus_applied(draft, column, pick.wanted) if is_species else pick.wanted
    settle_blanks(draft, column)
    present = sorted({label(cell) for cell in draft.table.distinct(column)} - {""})
    try:
        chosen = {code(name) for name in matching(wanted, present, pick.heading)}
    except InputError as error:
        if kind == "matrix" and draft.reading.has_inventory and is_species and len(present) == 1:
            draft.account.warn(
                f"its species is {present[0]}, and the inventory's is {wanted}. Check that they are"
                " the same."
            )
            return False
        hint = _scope_hint(pick, kind) if draft.reading.has_inventory else ""
        raise InputError(f"{error}{hint}") from None
    if is_species:
        _warn_of_near_spellings(draft, chosen, present)
    _keep(draft, column, chosen)
    draft.picked.add(column)
    return True


def _keep(draft: Draft, column: int, chosen: set[str]) -> None:
    is_other = draft.whole.each(column, lambda cell: code(cell) not in chosen, bool)
    is_species = column in draft.candidates("species", "genus")
    draft.leave_out(is_other, "other species" if is_species else "not picked")
    if not is_species:
        draft.are_picked_but_for_species &= ~is_other


def _with_genus_applied(draft: Draft, column: int, wanted: str) -> str:
    """Where genus and epithet have a column each, keep a binomial's genus. Return what is left."""
    genus, _, epithet = wanted.strip().replace("_", " ").partition(" ")
    genera = draft.first("genus")
    if genera is None or f"{code(genus)} / {code(epithet)}" not in draft.table.codes(
        genera, column
    ):
        return wanted
    settle_blanks(draft, genera)
    _keep(draft, genera, {code(genus)})
    return epithet


def _warn_of_near_spellings(draft: Draft, chosen: set[str], present: list[str]) -> None:
    others = {code(name): name for name in present if code(name) not in chosen}
    near = []
    for wanted in sorted(chosen):
        near += difflib.get_close_matches(wanted, others, n=5, cutoff=0.88)
        near += [name for name in others if len(wanted) > 6 and wanted in name]
    for wanted in (name for name in present if code(name) in chosen):
        near += [own for own, name in others.items() if _abridged(name) == _abridged(wanted) != ()]
    if near:
        draft.account.warn(
            f"{listed(others[name] for name in dict.fromkeys(near))} counted as other species. If"
            " that is only another spelling, add it to `pick`, after a comma."
        )


def _abridged(name: str) -> tuple[str, ...]:
    """Return what "Khaya senegalensis" and "K. senegalensis" have in common."""
    parts = words(name)
    return (parts[0][0], parts[1]) if len(parts) > 1 and len(parts[1]) > 3 else ()


def settle_blanks(draft: Draft, column: int) -> None:
    """Deal with a column whose values are written only where they change."""
    if dittos := [cell for cell in draft.whole.distinct(column) if label(cell).lower() in _DITTO]:
        draft.fill_down(column, dittos)
    blanks, cells = draft.table.distinct(column)[""], draft.table.cells(column)
    if not blanks or draft.whole.cells(column)[0] == "":
        return
    if not draft.reading.fill_down:
        if 3 * blanks < len(cells) or any(above == cell != "" for above, cell in pairwise(cells)):
            return
        draft.ask(
            "fill_down",
            f"column {draft.heading(column)} is blank in {blanks} of {len(cells)} rows. If a blank"
            " means the same as above, add `fill_down=True`; if it means unknown, write NA.",
        )
    draft.fill_down(column, [""])


def find_species(draft: Draft) -> None:
    """Let the values show a column of species whose heading does not, or one wrongly headed."""
    table = draft.table
    for column in draft.candidates("species"):
        if headings.core(draft.heading(column)) in ("art", "common") and table.is_numeric(column):
            draft.reassign(column, None)
    if draft.candidates("species"):
        return
    for column in [*draft.without_a_role(), *draft.candidates("count")]:
        cells, heading = table.distinct(column), draft.heading(column)
        names = [cell for cell in cells if isinstance(cell, str) and cell]
        is_name = words_for("name") & {*words(heading)} and headings.core(heading) in ("", "local")
        are_binomials = sum(bool(BINOMIAL.match(name)) for name in names) > 0.7 * len(names)
        # Remarks leave gaps.
        if (is_name and _repeats_words(draft, column)) or (are_binomials and "" not in cells):
            draft.reassign(column, "species")
            return


def _repeats_words(draft: Draft, column: int) -> bool:
    counted = draft.table.tally(column)
    return 0 < len(counted) < counted.total() and not any(re.search(r"\d", n) for n in counted)


def find_treatment(draft: Draft) -> None:
    """Let values such as "control" show a column of treatments."""
    treatments = words_for("treatment")
    for column in [] if draft.candidates("treatment") else draft.without_a_role():
        values = draft.table.distinct(column)
        is_grouping = 1 < len(values) <= 30 and "" not in values
        if is_grouping and any(treatments & set(words(value)) for value in values):
            draft.reassign(column, "treatment")
            return


def require_one(draft: Draft, role: str) -> None:
    """Ask before mixing the rows of several species, say, unless they were picked together."""
    column = draft.take(role)
    if column is None or column in draft.picked:
        return
    counted, heading = draft.table.tally(column), draft.heading(column)
    if len(counted) > 1:
        shown = listed(f"{name} ({count:,})" for name, count in counted.most_common())
        example = counted.most_common(1)[0][0]
        if role in ("year", "census"):
            example = max(counted, key=lambda name: (len(name), name))
        draft.ask(
            role,
            f"it holds more than one {role}, under '{heading}': {shown}. Choose with"
            f" `pick={ {heading: example}!r}`, or take them together with"
            f" {draft.reading.to_ignore(heading)}.",
        )
        _keep(draft, column, {code(example)})
    elif counted and (blank := len(draft.table) - counted.total()):
        draft.account.warn(f"{blank:,} rows with no {role} were taken as {next(iter(counted))}.")


def count_columns(draft: Draft, *, is_tally: bool) -> list[int]:
    """Return the columns that say how many plants each row stands for.

    Args:
        is_tally: The rows look like classes, and not like plants.
    """
    if "count" in draft.named:
        return draft.named["count"]
    table, headed = draft.table, draft.candidates("count")
    has_tags = draft.first("plant") is not None
    for column in [*headed, *(draft.without_a_role() if is_tally and not has_tags else [])]:
        heading, values = draft.heading(column), table.tally(column)
        if column in headed and not has_tags and not values:
            draft.account.warn(f"'{heading}' is empty, so each row is one plant.")
        # In a tally, one bad cell must be refused, and not turn each class into one plant.
        is_counted = 2 * sum(n for cell, n in values.items() if is_number(cell)) > values.total()
        if not (table.is_numeric(column) or (is_tally and is_counted)) or set(values) == {"1"}:
            continue
        is_sure = headings.core(heading) in words_for("count")
        is_sure |= headings.core(heading) in words_for("plants") and not draft.is_numbering(column)
        if is_sure and not has_tags:
            return [column]
        if not is_sure and (has_tags or draft.is_numbering(column)):
            continue
        if key(heading).endswith("stems") and not is_tally:
            continue
        if column in headed or all(map(str.isdecimal, values)):
            ask_whether_a_count(draft, column)
            return [column]
    return []


def ask_whether_a_count(draft: Draft, column: int) -> None:
    question = f"does '{draft.heading(column)}' say how many plants each row stands for?"
    draft.ask_role("count", column, question)
