"""Which names a parameter, a trait or a variable may have."""

import keyword

from lifecycle.errors import InputError, at, require
from lifecycle.file.schema import Document
from lifecycle.formula.parsing import CONSTANTS
from lifecycle.layout import Layout

_BUILT_IN = ("year", "time", "area", "patches", *CONSTANTS)
# Traits become attributes of the agents, which use these names themselves.
_METHODS = (
    "advance", "be_harvested", "die", "fecundity", "growth", "harvest_risk", "model", "population",
    "pos", "random", "remove", "rng", "scenario", "stage", "step", "survival", "unique_id",
)  # fmt: skip


def check_names(document: Document, layout: Layout) -> None:
    traits = [name for table in layout.populations.values() for name in table.traits]
    for name in traits:
        if name in _METHODS:
            raise InputError(f"traits: every individual has '{name}' already. Choose another name.")
        if name in document.parameters:
            raise InputError(f"'{name}' is both a trait and a parameter. Rename one of them.")
    for name in (*document.parameters, *traits):
        _require_readable("parameter", name)
    for name in document.variables:
        _require_readable("variable", name)
        if name in document.parameters or name in (*traits, "patch", "diameter"):
            other = "parameter" if name in document.parameters else "trait"
            raise InputError(f"'{name}' is both a variable and a {other}. Rename one of them.")
    for kind, table in document.year_kinds.items():
        with at(f"year_kinds.{kind}.set"):
            for name in table.set:
                require("parameter", name, document.parameters)


def _require_readable(kind: str, name: str) -> None:
    is_a_word = name.isidentifier() and not name.startswith("_")
    if not is_a_word or keyword.iskeyword(name) or name in _BUILT_IN:
        raise InputError(
            f"{kind}s: '{name}' cannot name a {kind}. Use letters, digits and _, start with a"
            f" letter, and avoid {', '.join(_BUILT_IN)} and words such as if, and, in, yield and"
            " lambda."
        )
