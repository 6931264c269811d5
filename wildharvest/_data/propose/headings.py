"""What a heading suggests that a column is. Its values have the last word."""

import re
from functools import lru_cache
from typing import NamedTuple

from wildharvest._data.sheets.names import key, words
from wildharvest._data.vocabulary import HEADINGS, words_for

LIFE, DEATH = words_for("alive", "survival"), words_for("death")
OF_STATUS = LIFE | DEATH | words_for("status", "condition")
_PLANTS = words_for("plant")
_FILLERS = words_for("plant", "filler")
_NAMES = HEADINGS | {
    "status": ["alive", "live", "status", "dead", *sorted(OF_STATUS)],
    "count": [
        *sorted(words_for("count", "plants")),
        *sorted(words_for("maybe_count")),
        *sorted(words_for("per_area")),
    ],
}
_ROLE_OF: dict[str, tuple[str, int]] = {
    name: (role, rank)
    for role, names in _NAMES.items()
    for rank, name in reversed(list(enumerate(names)))
}
_LOOSE = 100  # added to the rank of a heading that holds other words too

DIAMETER = re.compile(
    r"dbh|diam|^dap|^dhp|bhd|clas+es?(de)?(dap|dhp)|durchmesser|^d(n|13|130)?(cm|mm)?$"
)
GIRTH = re.compile(
    r"girth|gbh|cbh|circ|perimet|umfang|keliling|^(cap|pap|c130)(cm|mm|m)?\d*(cm|mm|m)?$"
)
RADIUS = re.compile(r"^(radius|radio|raio|rayon)(cm|mm|m)?$")
BREAST_HEIGHT = re.compile(f"dbh|^dap|^dhp|bhd|{GIRTH.pattern}")
_LENGTH = re.compile(r"^(height|altura|hauteur|hohe|length|longitud|longueur)(cm|mm|m)?$")
# The other headings of sizes, with their ranks.
_SIZES = {
    re.compile(r"^(size|tamano|tamanho|taille|grosse)(cm|mm|m)?$"): 0,
    _LENGTH: 3,
    re.compile(r"^ht(cm|mm|m)?$|^(log|ln)size$"): 4,
    RADIUS: 5,
}
_OF_SOMETHING_ELSE = re.compile(
    r"crown|canopy|copa|kronen|houppier|couronne|clas|code|growth|increm|^log|^ln|^height|^hom|^pom"
    r"|unit|unidad|einheit|tajuk"
)


class Suggestion(NamedTuple):
    role: str
    rank: int  # the lower, the surer


def core(heading: str) -> str:
    """Return a heading without words that add nothing: "Species name" is "species"."""
    return "".join(word for word in words(heading) if word not in _FILLERS)


@lru_cache(maxsize=4096)
def suggestion(heading: str) -> Suggestion | None:
    whole, parts = key(heading), words(heading)
    if not whole or len(whole) > 60:
        return None
    if whole in _ROLE_OF:
        return Suggestion(*_ROLE_OF[whole])
    # The last noun says what a column holds: a plot's census number is no plot.
    nouns = [word for word in parts if word not in _FILLERS or word in _NAMES["census"]]
    if nouns and nouns[-1] in _NAMES["census"] and core(heading) in ("", *_NAMES["plot"]):
        return Suggestion("census", _LOOSE)
    if core(heading) in _ROLE_OF:
        role, rank = _ROLE_OF[core(heading)]
        return Suggestion(role, rank + _LOOSE)
    if DIAMETER.search(whole) or GIRTH.search(whole):
        return Suggestion("size", 2 if _OF_SOMETHING_ELSE.search(whole) else int(len(whole) < 3))
    for pattern, rank in _SIZES.items():
        if pattern.match(whole):
            return Suggestion("size", rank)
    if not core(heading) and _PLANTS & {*parts}:
        return Suggestion("plant", 4)
    if {*parts} & {"species", "especie", "espece", "taxon"}:
        return Suggestion("species", 2 * _LOOSE)
    if {*parts} & (LIFE | DEATH | words_for("status")):
        return Suggestion("status", 2 * _LOOSE)
    return None


def role_of(heading: str) -> str | None:
    return found.role if (found := suggestion(heading)) else None


def is_size_class(heading: str) -> bool:
    """Whether a heading such as "DBH class", a stage in a census, can be an inventory's size."""
    return bool(DIAMETER.search(key(heading))) and "clas" in key(heading)


def is_length(heading: str) -> bool:
    """Whether a size is a height or the like, which says nothing of a diameter."""
    return suggestion(heading) in (("size", 3), ("size", 4))
