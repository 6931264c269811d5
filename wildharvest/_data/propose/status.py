"""Tell the living from the dead, by words, letters and flags."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from lifecycle.errors import InputError, listed
from wildharvest._data.description import ALIVE, DEAD, MISSING, NOT_YET, UNSAID
from wildharvest._data.options import ReadOptions
from wildharvest._data.propose import dates, headings
from wildharvest._data.propose.draft import Draft
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, code, key, label, rejoined, words
from wildharvest._data.vocabulary import words_for

YES, NO = words_for("yes"), words_for("no")
CUT = words_for("felled", "harvested")
_LIVING = words_for("alive", "survival", "healthy")
_DYING = words_for("death", "remains")
_GONE = CUT | words_for("gone")
_SURELY_GONE = _DYING | words_for("felled")
_QUALIFIERS = words_for("part", "not")
_ADDING_NOTHING = _DYING | _GONE | words_for("of_the_dead", "plant")
_LETTERS = [
    {"a": ALIVE, "d": DEAD, "g": DEAD, "m": MISSING, "p": NOT_YET},  # ForestGEO's
    {"a": ALIVE, "l": ALIVE, "d": DEAD},
    {"v": ALIVE, "m": DEAD},
    {"l": ALIVE, "t": DEAD},
]


@lru_cache(maxsize=4096)
def meaning(cell: Cell) -> str | None:
    """Return what a word or phrase says of a plant's life, if all of it is understood."""
    parts = {word for word in words(cell) if not word.isdecimal()}
    if cell in ("†", "✝") or key(cell) == "brokenbelow":
        return DEAD
    if key(cell) in words_for("unseen"):
        return MISSING
    if key(cell) in ("prior", "measured"):
        return NOT_YET if key(cell) == "prior" else ALIVE
    if parts & words_for("not"):
        return None
    if parts & _LIVING or (parts & words_for("grade") and not mentions_death(cell)):
        return ALIVE if not parts & _DYING or parts & _QUALIFIERS else None
    return DEAD if parts & (_DYING | _GONE) and parts <= _ADDING_NOTHING else None


def mentions_death(cell: Cell) -> bool:
    """Whether a phrase has a word for death or felling, and none that says it is of a part."""
    parts = set(words(cell))
    return bool(parts & (_DYING | _GONE)) and not parts & (_QUALIFIERS | headings.LIFE)


def says_dead(cell: Cell) -> bool:
    """Whether a value speaks of death so plainly that it would under any heading."""
    return mentions_death(cell) and bool(_DYING & set(words(cell)))


def is_dead_code(cell: Cell, reading: ReadOptions) -> bool:
    """Whether the user has said that this value means dead."""
    if not reading.dead:
        return False
    is_stated = code(cell) in map(code, rejoined([*map(str, reading.dead)], [cell]))
    if is_stated:
        reading.log.used.add("dead")
    return is_stated


def are_flags(values: Collection[Cell]) -> bool:
    return {code(cell) for cell in values} <= YES | NO


def propose_status(draft: Draft, is_measured: NDArray[np.bool_]) -> None:
    """Settle the column that says who lives, if any, and the meaning of each of its values."""
    _propose_more_deaths(draft)
    found = {column: _meanings(draft, column, is_measured) for column in _candidates(draft)}
    if not found:
        return
    column = next(iter(found))
    if None in found[column].values():  # a later column may be plainer
        plain = [c for c, own in found.items() if None not in own.values()]
        column = next((c for c in plain if {ALIVE, DEAD} <= {*found[c].values()}), column)
    if None in found[column].values():
        _ask_for_codes(draft, column, found[column])
    draft.use("status", column)
    draft.meanings["status"] = {cell: said or UNSAID for cell, said in found[column].items()}
    _doubt_guesses(draft, column, is_measured)


def _propose_more_deaths(draft: Draft) -> None:
    """The second of two columns that the user named marks only the dead."""
    names = draft.reading.named("status").split(",")
    named = draft.named.get("status", [])
    if len(named) > 2:
        raise InputError(
            f"{listed(map(draft.heading, named))} cannot all be the status at one census. If each"
            " is of its own census, put that year in its heading."
        )
    is_a_pair = len(names) == 2 and draft.table.find(",".join(names)) is None
    is_a_pair &= not all(map(dates.year_in, names))  # or else each is of its own census
    if len(named) == 2 or (is_a_pair and named == [draft.table.find(names[1])]):
        column = named.pop()
        cells = draft.table.distinct(column)
        dead = marks_of_death(draft.heading(column), cells)
        draft.use("deaths", column)
        draft.meanings["deaths"] = {c: c in dead or is_dead_code(c, draft.reading) for c in cells}


def _candidates(draft: Draft) -> list[int]:
    if "status" in draft.named:
        return draft.named["status"][:1]
    found = [column for column in draft.candidates("status") if _fits_its_heading(draft, column)]
    for column in [] if found else draft.without_a_role():
        values = draft.table.tally(column) if len(draft.table.distinct(column)) <= 50 else {}
        are_known = all(meaning(value) or says_dead(value) for value in values)
        if len(values) <= 12 and are_known and any(map(says_dead, values)):
            found.append(column)
    return found


def _fits_its_heading(draft: Draft, column: int) -> bool:
    values, heading = list(draft.table.tally(column)), draft.heading(column)
    core, parts = headings.core(heading), set(words(heading))
    if core not in headings.OF_STATUS:  # such as "Still alive?": the values must leave no doubt
        if not values or parts & _QUALIFIERS:
            return False
        is_one_way = bool(parts & headings.LIFE) != bool(parts & headings.DEATH - {"tot"})
        are_plain = all(meaning(value) or mentions_death(value) for value in values)
        return are_plain or looks_like_letters(values) or (is_one_way and are_flags(values))
    if core == "tot" and not are_flags(values):  # short for total
        return any(map(says_dead, values))
    if core not in words_for("condition"):
        are_rates = draft.table.is_numeric(column) and not all(map(str.isdecimal, values))
        return bool(values) and not are_rates
    if any(meaning(v) or mentions_death(v) or is_dead_code(v, draft.reading) for v in values):
        return True
    codes = set(map(code, values))
    if len(codes) < 2 or not all(len(one) <= 2 or one in YES | NO for one in codes):
        return False
    return any(one.isdecimal() or one in NO or one[0] in "dmtx" for one in codes if one)


def _meanings(draft: Draft, column: int, is_measured: NDArray[np.bool_]) -> dict[Cell, str | None]:
    """None is the meaning of a value that must be asked about."""
    table, reading = draft.table, draft.reading
    cells = table.distinct(column)
    stated = [cell for cell in cells if is_dead_code(cell, reading)]
    found: dict[Cell, str | None] = {}
    for cell in cells:
        said, parts = meaning(cell), set(words(cell))
        if numbers.is_absent(cell):
            said = said or UNSAID
        elif said != ALIVE and mentions_death(cell):
            # "Bark harvested" is told from "harvested, 2019" by whether the plant was measured.
            if is_measured[table.holds(column, [cell])].mean() < 0.5:
                said = DEAD
            elif stated and not (said and parts & _SURELY_GONE):
                said = ALIVE
            elif parts & headings.DEATH and not parts & (_LIVING | words_for("grade")):
                said = DEAD
        found[cell] = DEAD if cell in stated else said
    rest = {cell: count for cell, count in cells.items() if found[cell] is None}
    if not reading.dead:
        return found | (_letters(rest) or _flags(draft.heading(column), rest))
    # The other codes mean alive, unless the user's were for another file and these are plain.
    plain = _letters(rest)
    if stated:
        plain = {cell: said for cell, said in plain.items() if said != DEAD}
    elif set(words(draft.heading(column))) & (headings.LIFE | headings.DEATH):
        plain = plain or _flags(draft.heading(column), rest)
    return found | dict.fromkeys(rest, ALIVE) | plain


def _ask_for_codes(draft: Draft, column: int, meanings: dict[Cell, str | None]) -> None:
    """One question has the codes of all the censuses."""
    codes, counted = draft.reading.log.codes, draft.table.distinct(column)
    codes.update({label(c): counted[c] for c, said in meanings.items() if said in (None, DEAD)})
    doubtful = [name for name, _ in codes.most_common()]
    first = next(cell for cell, said in meanings.items() if said is None)
    # The commonest code is seldom the dead, so it makes a poor example.
    example = [name for name in doubtful if meaning(name) == DEAD] or doubtful[-1:]
    for cell in meanings:  # until it is answered
        is_rare = label(cell) in example and 2 * counted[cell] <= len(draft.table)
        meanings[cell] = meanings[cell] or (DEAD if is_rare else ALIVE)
    draft.reading.log.questions["dead"] = (
        f"{draft.account.file}: {draft.table.place_of(first, column)}: cannot tell whether"
        f" '{label(first)}' means alive. Of {listed(doubtful)}, name those that mean dead, as in"
        f" `dead={example!r}`, and the rest are alive. If the column does not say who lives, add"
        f" {draft.reading.to_ignore(draft.heading(column))}."
    )


def _doubt_guesses(draft: Draft, column: int, is_measured: NDArray[np.bool_]) -> None:
    table, heading = draft.table, draft.heading(column)
    has_a_side = set(words(heading)) & (headings.LIFE | _DYING | CUT)
    for cell, said in draft.meanings["status"].items():
        if is_dead_code(cell, draft.reading) or meaning(cell) == said:
            continue
        is_a_bare_flag = said == DEAD and code(cell) in NO and not has_a_side
        is_a_phrase = mentions_death(cell) and is_measured[table.holds(column, [cell])].any()
        if is_a_bare_flag or is_a_phrase:
            draft.account.doubt(
                f"under '{heading}', {label(cell)} was taken for {said}. If that is wrong, name all"
                " the values that mean dead, with `dead`."
            )


def _letters(cells: Collection[Cell]) -> dict[Cell, str]:
    present = {key(cell) for cell in cells}
    for letters in _LETTERS:
        fits = present <= letters.keys()
        if fits and (present == {"d"} or any(letters[one] == ALIVE for one in present)):
            return {cell: letters[key(cell)] for cell in cells}
    return {}


def _flags(heading: str, counted: dict[Cell, int]) -> dict[Cell, str]:
    """Read yes and no, which mean what the heading says."""
    if not are_flags(counted):
        return {}
    parts = set(words(heading))
    yes = sum(count for cell, count in counted.items() if code(cell) in YES)
    no = sum(counted.values()) - yes
    if parts & (_DYING | CUT) and not parts & headings.LIFE:
        return {cell: DEAD if code(cell) in YES else ALIVE for cell in counted}
    if not parts & headings.LIFE:
        # The heading does not say which way round it is. Most of a stand is alive.
        few = key(heading) == "status" and yes + no < 5
        if (no >= yes and not few) or any(code(cell) in ("x", "s", "o") for cell in counted):
            return {}
    return {cell: ALIVE if code(cell) in YES else DEAD for cell in counted}


def looks_like_letters(values: Collection[str]) -> bool:
    """Whether a column holds one letter for the living and one for the dead, and nothing else."""
    return len(values) == 2 and set(_letters(values).values()) == {ALIVE, DEAD}


def marks_of_death(heading: str, cells: Collection[Cell]) -> set[Cell]:
    """Return the values that would mark a plant as dead, in a column that is no status."""
    filled = {cell for cell in cells if not numbers.is_absent(cell)}
    parts = set(words(heading))
    if parts & headings.DEATH - {"tot"} and not parts & _QUALIFIERS and len(filled) < len(cells):
        return filled  # such as a year or a cause of death
    if headings.core(heading) in _SURELY_GONE - {"tot"} and are_flags(filled):
        return {cell for cell in filled if code(cell) in YES}
    texts = (cell for cell in filled if isinstance(cell, str) and not cell[:1].isdigit())
    return {cell for cell in texts if says_dead(cell) and not {"by", "on"} & {*words(cell)}}
