"""Average each rate over the plants that a harvest took, and those that it left.

`taken()` is a share of the stand. A formula that was fitted to marked plants has only ever been
given 1 or 0 for it. Where the formula bends, its value at a share is not the mean of those two.
"""

import ast
from collections.abc import Callable, Mapping
from copy import copy
from typing import Any

from lifecycle.compile.resolving import revised
from lifecycle.formula.parsing import is_a_draw, respelled
from lifecycle.scenario import Scenario

_RATES = ("survive", "grow", "shrink", "transitions", "reproduce", "change")


def averaged_over_taken_and_left(scenario: Scenario, harvest: str) -> Scenario:
    """Write each rate that reads `taken(harvest)` as the mean of its values at 1 and at 0."""
    averager, calendar = _Averager(scenario, harvest), scenario.to_dict()["calendar"]
    for event in calendar:
        event |= {key: averager.rates(event[key]) for key in _RATES if key in event}
    return revised(scenario, calendar=calendar)


class _Averager:
    def __init__(self, scenario: Scenario, harvest: str) -> None:
        self._harvest = harvest
        self._share = f"taken({harvest if harvest.isidentifier() else repr(harvest)})"
        varying = {name for kind in scenario.document.year_kinds.values() for name in kind.set}
        self._definitions = {
            name: _syntax(table.value)
            for name, table in scenario.document.parameters.items()
            if isinstance(table.value, str)
            and not (name in varying or table.is_timed or table.each_year or table.each_replicate)
        }

    def rates(self, given: Any) -> Any:
        if isinstance(given, Mapping):
            return {key: self.rates(inner) for key, inner in given.items()}
        if isinstance(given, list):
            return [self.rates(inner) for inner in given]
        if not isinstance(given, str) or not self._reads_the_share(_syntax(given)):
            return given
        return ast.unparse(self._averaged(_syntax(given))).replace(" ** ", "^")

    def _averaged(self, node: ast.AST) -> ast.AST:
        """A draw must be made only once, so the parts around it are averaged one by one."""
        if not self._reads_the_share(node):
            return node
        if any(map(is_a_draw, ast.walk(node))):
            return _with_parts(node, self._averaged)
        taken, left = (ast.unparse(self._at(node, mark)) for mark in (1, 0))
        return _syntax(f"{self._share} * ({taken}) + (1 - {self._share}) * ({left})")

    def _at(self, node: ast.AST, mark: int) -> ast.AST:
        if self._is_the_share(node):
            return ast.Constant(mark)
        if isinstance(node, ast.Name) and self._reads_the_share(node):
            return self._at(self._definitions[node.id], mark)
        return _with_parts(node, lambda part: self._at(part, mark))

    def _is_the_share(self, node: ast.AST) -> bool:
        match node:
            case ast.Call(ast.Name("taken"), [ast.Name(name) | ast.Constant(name)]):
                return name == self._harvest
        return False

    def _reads_the_share(self, node: ast.AST) -> bool:
        if isinstance(node, ast.Name) and node.id in self._definitions:
            return self._reads_the_share(self._definitions[node.id])
        return self._is_the_share(node) or any(map(self._reads_the_share, _parts(node)))


def _syntax(formula: str) -> ast.expr:
    return ast.parse(respelled(formula), mode="eval").body


def _parts(node: ast.AST) -> list[ast.AST]:
    return [*node.args] if isinstance(node, ast.Call) else [*ast.iter_child_nodes(node)]


def _with_parts(node: ast.AST, change: Callable[[ast.AST], ast.AST]) -> ast.AST:
    """Return a copy, with each of the node's own parts changed."""
    changed, parts = copy(node), _parts(node)
    for name, value in ast.iter_fields(node):
        if isinstance(value, list):
            setattr(changed, name, [change(part) for part in value])
        elif value in parts:
            setattr(changed, name, change(value))
    return changed
