"""Read how often each kind of year comes."""

from lifecycle.compile.names import Names
from lifecycle.errors import InputError, at, require
from lifecycle.file.schema import Document
from lifecycle.formula.expressions import Clock, Constant, Expression, Series
from lifecycle.formula.traits import IndividualValue
from lifecycle.year_kinds import KindWeights


def read_weights(document: Document, names: Names) -> KindWeights:
    kinds = document.year_kinds
    first, following = [], []
    for name, kind in kinds.items():
        with at(f"year_kinds.{name}.weight"):
            first.append(_fixed(kind.weight, names))
        with at(f"year_kinds.{name}.next"):
            for other in kind.next or {}:
                require("kind of year", other, kinds)
            row = None if kind.next is None else [_fixed(kind.next.get(k, 0), names) for k in kinds]
            following.append(row)
    return KindWeights(list(kinds), first, following)


def _fixed(formula: float | str, names: Names) -> Expression:
    weight = names.read(formula)
    if weight.reads(Clock, Series, IndividualValue) or not isinstance(weight.bind({}), Constant):
        raise InputError(
            "the years are drawn before the run, so this may read only parameters that are one"
            " fixed number: none with a schedule or a draw, none set by a kind of year, and not"
            " the stand."
        )
    return weight
