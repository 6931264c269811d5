"""Find the parameters that count years, as `gap` does in `year % gap == 0`."""

from collections.abc import Iterable, Iterator

import numpy as np

from lifecycle.formula.expressions import Call, Clock, Constant, Expression, Parameter
from lifecycle.formula.parsing import JUMPS
from lifecycle.formula.traits import Varying

_YEARS_OF_AN_INDIVIDUAL = ("age", "time_in_stage", "years_since_harvest")
_KEEP_THE_UNIT = (np.add, np.subtract, np.negative, np.mod)


def parameters_in_years(nodes: Iterable[Expression]) -> set[str]:
    """Return those that are compared with a whole count of years, or that divide it into cycles."""
    found: set[str] = set()
    for node in nodes:
        if not isinstance(node, Call) or node.function not in JUMPS:
            continue
        terms = [term for argument in node.arguments for term in _terms(argument)]
        others = [term for term in terms if not _counts_years(term)]
        if len(others) < len(terms) and all(map(_is_whole_or_named, others)):
            found.update(term.name for term in others if isinstance(term, Parameter))
    return found


def _terms(node: Expression) -> Iterator[Expression]:
    if isinstance(node, Call) and node.function in _KEEP_THE_UNIT:
        for argument in node.arguments:
            yield from _terms(argument)
        return
    yield node
    if isinstance(node, Parameter):
        yield from _terms(node.definition)


def _counts_years(node: Expression) -> bool:
    if isinstance(node, Varying):
        return node.name in _YEARS_OF_AN_INDIVIDUAL
    return node == Clock("year")


def _is_whole_or_named(node: Expression) -> bool:
    if isinstance(node, Constant):
        return bool(node.value == np.round(node.value))
    return isinstance(node, Parameter)
