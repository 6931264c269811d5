"""Tell the living from the dead, by words, letters and flags."""

from collections import Counter
from functools import lru_cache

from lifecycle.errors import InputError, listed
from wildharvest._data.options import ReadOptions
from wildharvest._data.records import headings
from wildharvest._data.records.columns import Columns
from wildharvest._data.records.headings import word_set
from wildharvest._data.sheets import numbers
from wildharvest._data.sheets.names import Cell, code, key, label, words

ALIVE, DEAD, UNKNOWN, NOT_YET, UNSAID = "alive", "dead", "missing", "not yet tagged", "unsaid"

_LIVING = headings.LIFE | word_set(
    "healthy sano sana sadia sain saine gesund recruit ingrowth good fair poor bueno regular malo"
    " bom boa ruim bon mauvais gut schlecht sehat sick diseased enfermo enferma doente malade"
    " deperissant krank sakit"
)
_DYING = headings.DEATH | word_set(
    "stump snag tocon toco souche stumpf totholz morts deceased tunggak"
)
FELLED = word_set(
    "felled cut logged harvested cortado cortada talado talada aprovechado explorada abattu coupe"
    " exploite gefallt entnommen geerntet ditebang"
)
# A plot is logged too, and a living tree is harvested for its fruit.
_SURELY_FELLED = word_set("felled talado talada abattu gefallt entnommen ditebang")
_GONE = FELLED | word_set("gone seco seca")
_UNSEEN = word_set(
    "missing notfound lost unknown perdido perdida noencontrado noencontrada naoencontrado"
    " naoencontrada desaparecido desaparecida disparu manquant nonretrouve fehlt nichtgefunden"
)
# With these a word of death is about a part of the plant, or about something near it.
_QUALIFIERS = word_set(
    "not no non nao nicht almost nearly half partly near next beside by under on top branch"
    " branches limb limbs leaf leaves crown casi quase presque fast rama ramas galho galhos branche"
    " copa cime ast krone tidak hampir cabang pucuk"
)
_YES = word_set("1 true t yes y x si s sim oui o ja j ya verdadero verdadeiro vrai wahr v")
_NO = word_set("0 false f no n nao non nein falso faux falsch tidak")
_LETTERS = [
    {"a": ALIVE, "d": DEAD, "g": DEAD, "m": UNKNOWN, "p": NOT_YET},  # ForestGEO's
    {"a": ALIVE, "l": ALIVE, "d": DEAD},
    {"v": ALIVE, "m": DEAD},
    {"l": ALIVE, "t": DEAD},
]


@lru_cache(maxsize=4096)
def meaning(cell: Cell) -> str | None:
    """Return what a word or phrase says of a plant's life, if that is plain."""
    parts = set(words(cell))
    if cell in ("†", "✝") or key(cell) == "brokenbelow":
        return DEAD
    if key(cell) in _UNSEEN:
        return UNKNOWN
    if key(cell) == "prior":
        return NOT_YET
    if parts & _LIVING and not parts & {"not", "no", "non", "nao", "nicht", "tidak"}:
        return ALIVE if not parts & _DYING or parts & _QUALIFIERS else None
    if parts & (_DYING | _GONE) and not parts & _QUALIFIERS:
        return DEAD
    return None


def says_dead(cell: Cell) -> bool:
    """Whether a value speaks of death so plainly that it would under any heading."""
    parts = set(words(cell))
    return bool(parts & _DYING) and not parts & (_QUALIFIERS | headings.LIFE)


def is_dead_code(cell: Cell, reading: ReadOptions) -> bool:
    """Whether the user has said that this value means dead."""
    if code(cell) in {code(str(given)) for given in reading.dead or []}:
        reading.used.add("dead")
        return True
    return False


def read_states(columns: Columns) -> list[str]:
    """Return ALIVE, DEAD, UNKNOWN or NOT_YET for each row, or UNSAID where nothing says."""
    found = _candidates(columns)
    errors = []
    for column in found:
        try:
            meanings = _decode(columns, column)
        except InputError as error:
            errors.append(error)
            continue
        if errors and not {ALIVE, DEAD} <= set(meanings.values()):
            continue
        columns.use("status", column)
        return [meanings[cell] for cell in columns.table.cells(column)]
    if errors:
        raise errors[0]
    return [UNSAID] * len(columns.table.rows)


def _candidates(columns: Columns) -> list[int]:
    if "status" in columns.named:
        return columns.named["status"][:1]
    found = [
        column for column in columns.candidates("status") if _fits_its_heading(columns, column)
    ]
    for column in [] if found else columns.without_a_role():
        values = {cell for cell in set(columns.table.cells(column)) if not numbers.is_absent(cell)}
        if len(values) <= 12 and all(map(meaning, values)) and any(map(says_dead, values)):
            found.append(column)
    return found


def _fits_its_heading(columns: Columns, column: int) -> bool:
    values = list(columns.table.tally(column))
    core = headings.core(columns.heading(column))
    if core not in headings.LIFE | headings.DEATH | headings.STATUS | headings.CONDITION:
        return _fits_loosely(columns.heading(column), values)
    if core == "tot" and not set(map(code, values)) <= _YES | _NO:  # short for total
        return any(map(says_dead, values))
    if core not in headings.CONDITION:
        are_rates = columns.table.is_numeric(column) and not all(map(str.isdecimal, values))
        return bool(values) and not are_rates
    if any(meaning(value) or is_dead_code(value, columns.reading) for value in values):
        return True
    codes = set(map(code, values))
    if len(codes) < 2 or not all(len(one) <= 2 or one in _YES | _NO for one in codes):
        return False
    return any(one.isdecimal() or one in _NO or one[0] in "dmtx" for one in codes if one)


def _fits_loosely(heading: str, values: list[str]) -> bool:
    """Under a heading such as "Still alive?", the values must leave no doubt."""
    parts = set(words(heading))
    if not values or parts & _QUALIFIERS:
        return False
    if all(map(meaning, values)) or looks_like_letters(values):
        return True
    is_one_way = bool(parts & headings.LIFE) != bool(parts & headings.DEATH - {"tot"})
    return is_one_way and set(map(code, values)) <= _YES | _NO


def tells_of_death(heading: str) -> bool:
    """Whether a value in this column, such as a year or a cause, would mark a plant as dead."""
    parts = set(words(heading))
    return bool(parts & headings.DEATH - {"tot"}) and not parts & _QUALIFIERS


def flagged_as_gone(heading: str, values: set[Cell]) -> set[Cell]:
    """Return the values that say yes, in a column of yes and no headed "stump" or "felled"."""
    is_flag = {code(cell) for cell in values} <= _YES | _NO
    if not is_flag or headings.core(heading) not in (_DYING - {"tot"}) | _SURELY_FELLED:
        return set()
    return {cell for cell in values if code(cell) in _YES}


def _decode(columns: Columns, column: int) -> dict[Cell, str]:
    counted = Counter(columns.table.cells(column))
    meanings: dict[Cell, str | None] = {
        cell: UNSAID if numbers.is_absent(cell) and not meaning(cell) else meaning(cell)
        for cell in counted
    }
    stated = [cell for cell in counted if is_dead_code(cell, columns.reading)]
    meanings |= dict.fromkeys(stated, DEAD)
    rest = {cell: count for cell, count in counted.items() if meanings[cell] is None}
    if columns.reading.dead:
        meanings |= _beside_stated_codes(columns, column, rest, bool(stated))
    elif rest:
        meanings |= _letters(rest) or _flags(columns, column, rest)
    if None in meanings.values():
        cell = next(cell for cell in counted if meanings[cell] is None)
        # The commonest code is seldom the dead, so it makes a poor example.
        doubtful = [own for own, _ in counted.most_common() if meanings[own] in (None, DEAD)]
        commonest = counted.most_common(1)[0][0]
        unusual = [own for own in doubtful if meanings[own] is None and own != commonest]
        example = [label((unusual or doubtful)[-1])]
        raise InputError(
            f"{columns.table.place_of(cell, column)}: cannot tell whether '{label(cell)}' means"
            f" alive. Of {listed(map(label, doubtful))}, name those that mean dead, as in"
            f" `dead={example!r}`, and the rest are alive. If the column does not say who"
            f" lives, add {columns.to_ignore(column)}."
        )
    return {cell: found or UNSAID for cell, found in meanings.items()}


def _beside_stated_codes(
    columns: Columns, column: int, rest: dict[Cell, int], has_stated: bool
) -> dict[Cell, str]:
    """The other codes mean alive, unless the user's were for another file and these are plain."""
    plain = _letters(rest)
    if has_stated:
        plain = {cell: state for cell, state in plain.items() if state != DEAD}
    elif set(words(columns.heading(column))) & (headings.LIFE | headings.DEATH):
        plain = plain or _flags(columns, column, rest)
    return dict.fromkeys(rest, ALIVE) | plain


def _letters(counted: dict[Cell, int]) -> dict[Cell, str]:
    present = {key(cell) for cell in counted}
    for letters in _LETTERS:
        fits = present <= letters.keys()
        if fits and (present == {"d"} or any(letters[one] == ALIVE for one in present)):
            return {cell: letters[key(cell)] for cell in counted}
    return {}


def _flags(columns: Columns, column: int, counted: dict[Cell, int]) -> dict[Cell, str]:
    """Read yes and no, which mean what the heading says."""
    if not {code(cell) for cell in counted} <= _YES | _NO:
        return {}
    parts = set(words(columns.heading(column)))
    yes = sum(count for cell, count in counted.items() if code(cell) in _YES)
    no = sum(counted.values()) - yes
    if parts & (_DYING | FELLED) and not parts & headings.LIFE:
        return {cell: DEAD if code(cell) in _YES else ALIVE for cell in counted}
    if not parts & headings.LIFE:
        # The heading does not say which way round it is. Most of a stand is alive.
        few = key(columns.heading(column)) == "status" and yes + no < 5
        if (no >= yes and not few) or any(code(cell) in ("x", "s", "o") for cell in counted):
            return {}
        if no:
            names = listed(label(cell) for cell in counted if code(cell) in _NO)
            columns.account.warn(
                f"under '{columns.heading(column)}', {names} was taken for dead. If it is the other"
                " way round, say so with `dead`."
            )
    return {cell: ALIVE if code(cell) in _YES else DEAD for cell in counted}


def looks_like_letters(values: list[str]) -> bool:
    """Whether a column holds one letter for the living and one for the dead, and nothing else."""
    found = _letters(dict.fromkeys(values, 1))
    return len(values) == 2 and set(found.values()) == {ALIVE, DEAD}
