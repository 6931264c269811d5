"""Choose the sheets and rows to read: those picked, of one species, and not sums of the others."""

import difflib
import re
from collections import Counter
from itertools import pairwise

import numpy as np

from lifecycle.errors import InputError, listed
from wildharvest._data.options import Pick, ReadOptions
from wildharvest._data.records import headings
from wildharvest._data.records.columns import Columns
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import code, key, label, matching, words
from wildharvest._data.sheets.sheet import Row, Sheet

_TOTAL = headings.word_set("total totals totale totaux subtotal gesamt insgesamt")
_SUMMARY = headings.word_set(
    "mean average avg median sum promedio mediana suma moyenne"
    " mediane somme soma mittelwert mittel durchschnitt summe stdev"
)
# These are also ordinary values: a middling crown, an observer, a north slope.
_MAYBE_SUMMARY = headings.word_set(
    "media min max minimum maximum minimo maximo sd se std n count standard desviacion desvio ecart"
    " standardabweichung variance overall all grand anzahl desv stddev qmd cv"
)
_DITTO = {'"', "''", "\u3003", "\u201d", "idem", "id.", "ditto", "dito", "do."}
_NAME = headings.word_set("name nom nome nombre")
_BINOMIAL = re.compile(
    r"[A-Z][a-z]{2,}[ _]([a-z]{2,}(a|ae|i|is|us|um|ens|ans|es|on|x|or|ur)\b|spp?\b)"
)


def pick_sheets(sheets: list[Sheet], reading: ReadOptions, kind: str) -> list[Sheet]:
    """Apply a pick of sheets, unless none of its names is here: it may be for another file."""
    for pick in reading.picks(kind):
        if key(pick.heading) not in ("sheet", "object") or not sheets[0].name:
            continue
        by_name = {sheet.name: sheet for sheet in sheets}
        wanted = {code(name) for name in [pick.wanted, *pick.wanted.split(",")]}
        if len(sheets) > 1 or wanted & set(map(code, by_name)):
            try:
                names = matching(pick.wanted, list(by_name), "sheet")
            except InputError as error:
                raise InputError(f"{error}{_scope_hint(pick, kind)}") from None
            sheets = [by_name[name] for name in names]
            reading.used.add(f"pick {pick.name}")
    return sheets


def _scope_hint(pick: Pick, kind: str) -> str:
    if pick.name != pick.heading or kind == "data":
        return ""
    other = "matrix" if kind == "inventory" else "inventory"
    scoped = {f"{other}.{pick.heading}": pick.wanted}
    return f" If it is meant for another file, say so, as in `pick={scoped!r}`."


def apply_picks(columns: Columns, kind: str) -> None:
    """Keep the rows that match every pick for which this table has a column."""
    table, reading = columns.table, columns.reading
    for pick in reading.picks(kind):
        before = len(table.rows)
        column = table.find(pick.heading)
        if column is None:
            column = columns.first(key(pick.heading))
        if column in columns.candidates("species"):
            pick = _with_genus_applied(columns, column, pick)
        if column is None and key(pick.heading) == "row" and kind == "matrix":
            numbered = {str(number): row for number, row in enumerate(table.rows, start=1)}
            table.rows = [numbered[n] for n in matching(pick.wanted, list(numbered), "row")]
        elif column is None or not _keep_matching(columns, column, pick, kind):
            continue
        reading.used.add(f"pick {pick.name}")
        is_species = column in [*columns.candidates("species"), *columns.candidates("genus")]
        columns.account.rows["other species" if is_species else "not picked"] += before - len(
            table.rows
        )


def _with_genus_applied(columns: Columns, column: int, pick: Pick) -> Pick:
    """Where genus and epithet have a column each, keep a binomial's genus and pick its epithet."""
    genera = columns.candidates("genus")
    genus, _, epithet = pick.wanted.strip().replace("_", " ").partition(" ")
    if not genera or not epithet or "," in epithet:
        return pick
    if (code(genus), code(epithet)) not in zip(
        columns.codes(genera[0]), columns.codes(column), strict=True
    ):
        return pick
    settle_blanks(columns, genera[0])
    kept = zip(columns.table.rows, columns.codes(genera[0]), strict=True)
    columns.table.rows = [row for row, value in kept if value == code(genus)]
    return pick._replace(wanted=epithet)


def _keep_matching(columns: Columns, column: int, pick: Pick, kind: str) -> bool:
    table = columns.table
    settle_blanks(columns, column)
    present = sorted({label(cell) for cell in set(table.cells(column))} - {""})
    try:
        chosen = {code(name) for name in matching(pick.wanted, present, pick.heading)}
    except InputError as error:
        is_species = column in columns.candidates("species")
        if kind == "matrix" and columns.reading.has_inventory and is_species and len(present) == 1:
            columns.account.warn(
                f"its species is {present[0]}, and the inventory's is {pick.wanted}. Check that"
                " they are the same."
            )
            return False
        hint = _scope_hint(pick, kind) if columns.reading.has_inventory else ""
        raise InputError(f"{error}{hint}") from None
    if column in columns.candidates("species"):
        _warn_of_near_spellings(columns, chosen, present)
    kept = zip(table.rows, columns.codes(column), strict=True)
    table.rows = [row for row, value in kept if value in chosen]
    columns.picked.add(column)
    return True


def _warn_of_near_spellings(columns: Columns, chosen: set[str], present: list[str]) -> None:
    others = {code(name): name for name in present if code(name) not in chosen}
    near = []
    for wanted in sorted(chosen):
        near += difflib.get_close_matches(wanted, others, n=5, cutoff=0.88)
        near += [name for name in others if len(wanted) > 6 and wanted in name]
    for wanted in (name for name in present if code(name) in chosen):
        near += [own for own, name in others.items() if _abridged(name) == _abridged(wanted) != ()]
    if near:
        columns.account.warn(
            f"{listed(others[name] for name in dict.fromkeys(near))} counted as other species. If"
            " that is only another spelling, add it to `pick`, after a comma."
        )


def _abridged(name: str) -> tuple[str, ...]:
    """Return what "Khaya senegalensis" and "K. senegalensis" have in common."""
    parts = words(name)
    return (parts[0][0], parts[1]) if len(parts) > 1 and len(parts[1]) > 3 else ()


def settle_blanks(columns: Columns, column: int) -> None:
    """Deal with a column whose values are written only where they change."""
    table = columns.table
    if dittos := {cell for cell in set(table.cells(column)) if label(cell).lower() in _DITTO}:
        for above, row in pairwise(table.rows):
            if row.cells[column] in dittos:
                row.cells[column] = above.cells[column]
    cells = table.cells(column)
    if "" not in cells or cells[0] == "":
        return
    if columns.reading.fill_down:
        for above, row in pairwise(table.rows):
            if row.cells[column] == "":
                row.cells[column] = above.cells[column]
        return
    repeats = any(above == cell != "" for above, cell in pairwise(cells))
    if not repeats and 3 * cells.count("") >= len(cells):
        raise InputError(
            f"column {columns.heading(column)} is blank in {cells.count('')} of {len(cells)} rows."
            " If a blank means the same as above, add `fill_down=True`; if it means unknown,"
            " write NA."
        )


def find_species(columns: Columns) -> None:
    """Let the values show a column of species whose heading does not, or one wrongly headed."""
    if "species" in columns.named:
        return
    table = columns.table
    for column in columns.candidates("species"):
        if headings.core(columns.heading(column)) in ("art", "common") and table.is_numeric(column):
            columns.reassign(column, None)
    if columns.candidates("species"):
        return
    for column in [*columns.without_a_role(), *columns.candidates("count")]:
        names = {cell for cell in table.cells(column)[:2000] if isinstance(cell, str) and cell}
        heading = columns.heading(column)
        is_name = bool(_NAME & set(words(heading))) and headings.core(heading) in ("", "local")
        if is_name and _repeats_words(columns, column):
            columns.reassign(column, "species")
            return
        binomials = sum(bool(_BINOMIAL.match(name)) for name in names)
        if binomials > 0.7 * len(names) and "" not in table.cells(column):  # remarks leave gaps
            columns.reassign(column, "species")
            return


def _repeats_words(columns: Columns, column: int) -> bool:
    counted = columns.table.tally(column)
    are_words = not any(re.search(r"\d", name) for name in counted)
    return are_words and 0 < len(counted) < counted.total()


def require_one(columns: Columns, role: str) -> None:
    """Refuse to mix the rows of several species, say, unless they were picked together."""
    column = columns.take(role)
    if column is None or column in columns.picked:
        return
    counted = columns.table.tally(column)
    if len(counted) > 1:
        heading, commonest = columns.heading(column), counted.most_common()
        shown = listed(f"{name} ({count:,})" for name, count in commonest)
        example = max(counted) if role == "year" else commonest[0][0]
        raise InputError(
            f"it holds more than one {role}, under '{heading}': {shown}. Choose with"
            f" `pick={ {heading: example}!r}`, or take them together with"
            f" {columns.to_ignore(column)}."
        )
    if counted and (blank := len(columns.table.rows) - counted.total()):
        columns.account.warn(f"{blank:,} rows with no {role} were taken as {next(iter(counted))}.")


def drop_summaries(columns: Columns) -> None:
    """Set aside totals, means and remarks, and warn of subheadings, which may divide the rows."""
    table, account = columns.table, columns.account
    summaries = {row.line for row in _named_summaries(columns)}
    table.rows = [row for row in table.rows if row.line not in summaries]
    if _last_row_sums_up(columns):
        account.warn(
            f"line {table.rows[-1].line} is the sum or mean of the rows above, and was left out."
        )
        summaries.add(table.rows.pop().line)
    account.rows["summary or remark"] += len(summaries) + len(table.remarks)
    last = table.rows[-1].line if table.rows else 0
    within = [label(r.filled[0]) for r in table.remarks if r.line < last and len(r.filled) == 1]
    within = [text for text in within if not text.startswith("#")]
    for text in within:
        subject = headings.suggestion(text.partition(":")[0])
        if _BINOMIAL.match(text) or (":" in text and subject and subject.role == "species"):
            raise InputError(
                f"the line '{text}' seems to head the rows of a species. Give the species a column"
                " instead, and choose with `pick`."
            )
    if within:
        account.warn(
            f"lines that hold only a name were passed over: {listed(within)}. If they head species"
            " or censuses, those are now mixed: give them a column."
        )


def _named_summaries(columns: Columns) -> list[Row]:
    """Find rows such as "Mean". The same words may name a plot, a crown class or an observer."""
    table, found = columns.table, []
    usual = np.median([len(row.filled) for row in table.rows[:200]] or [0])
    foot = {row.line for row in table.rows[-10:]}
    for column in range(min(len(table.headings), 8)):
        counted = Counter(table.cells(column))
        texts = [cell for cell in counted if isinstance(cell, str) and cell[:1].isalpha()]
        kinds = {cell: kind for cell in texts if (kind := _kind_of_summary(cell))}
        if not kinds:
            continue
        others = [label(cell) for cell in counted if cell not in kinds and cell != ""]
        among_numbers = bool(others) and all(re.search(r"\d", text) for text in others)
        for row in table.rows:
            cell = row.cells[column]
            if cell not in kinds:
                continue
            kind, is_first, is_sparse = kinds[cell], row.filled[0] == cell, len(row.filled) < usual
            is_alone_at_the_foot = counted[cell] == 1 and row.line in foot
            if kind == "total":
                is_summary = is_first or is_sparse or among_numbers
            elif kind == "sure":
                is_summary = among_numbers or (is_first and (is_sparse or is_alone_at_the_foot))
            else:
                is_summary = is_first and is_alone_at_the_foot and (is_sparse or among_numbers)
                is_summary |= among_numbers and column in columns.candidates("plant")
            if is_summary:
                found.append(row)
    return found


def _kind_of_summary(cell: str) -> str:
    parts = words(cell)
    if not 0 < len(parts) <= 4:
        return ""
    if parts[0] in _TOTAL or parts[-1] in _TOTAL:
        return "total"
    if any(part.isdecimal() for part in parts):
        return ""
    if parts[0] in _SUMMARY:
        return "sure"
    return "maybe" if parts[0] in _MAYBE_SUMMARY else ""


def _last_row_sums_up(columns: Columns) -> bool:
    """Whether a last row that has no tag like the others holds their sum or mean."""
    table, size, plant = columns.table, columns.first("size"), columns.first("plant")
    if size is None or plant is None or len(table.rows) < 4:
        return False
    *tags, last_tag = table.cells(plant)
    if re.search(r"\d", label(last_tag)) or not all(re.search(r"\d", label(t)) for t in tags):
        return False
    if not table.is_numeric(size) or numbers.is_absent(table.rows[-1].cells[size]):
        return False
    sizes = table.numbers(size)
    if np.isnan(sizes[:-1]).all():
        return False
    summaries = np.array([np.nansum(sizes[:-1]), np.nanmean(sizes[:-1])])
    return bool((abs(summaries - sizes[-1]) <= 0.051).any())
