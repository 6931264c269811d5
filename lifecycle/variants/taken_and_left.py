"""Tell the plants that a harvest took from those that it left, in the rates that read `taken()`.

`taken()` is a share of the stand. A formula that was fitted to marked plants has only ever been
given 1 or 0 for it. Where the formula bends, its value at a share is not the mean of those two.
"""

import ast
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from typing import Any

from lifecycle.compile.resolving import revised
from lifecycle.formula.parsing import respelled
from lifecycle.scenario import Scenario

_RATES = ("survive", "grow", "shrink", "transitions", "reproduce")


def averaged_over_taken_and_left(scenario: Scenario, harvest: str) -> Scenario:
    """Write each rate that reads `taken(harvest)` as the mean of its values at 1 and at 0."""
    share = _share(harvest)

    def mean(taken: str, left: str) -> str:
        return f"{share} * ({taken}) + (1 - {share}) * ({left})"

    rewriter = _Rewriter(scenario, harvest, mean, ["1", "0"])
    return revised(scenario, calendar=rewriter.calendar(_RATES))


def with_each_plant_marked(scenario: Scenario, harvest: str, population: str) -> Scenario:
    """Let those formulas read a trait that is 1 for a plant that has just been harvested."""
    given, name = scenario.to_dict(), "just_harvested"
    populations, run = given["populations"], given.get("run", {})
    traits = populations[population].setdefault("traits", {})
    while name in (*traits, *scenario.parameters):
        name += "_"
    traits[name] = {"value": "years_since_harvest == 0", "average": _share(harvest)}
    calendar = _Rewriter(scenario, harvest, str, [name]).calendar((*_RATES, "change"))
    run.pop("agents_from", None)  # a stage held as counts has no history
    return revised(scenario, calendar=calendar, populations=populations, run=run)


def _share(harvest: str) -> str:
    return f"taken({harvest if harvest.isidentifier() else repr(harvest)})"


class _Rewriter:
    """Puts each of `marks` in the place of the share, and the results into `form`."""

    def __init__(
        self, scenario: Scenario, harvest: str, form: Callable[..., str], marks: Sequence[str]
    ) -> None:
        self._scenario, self._harvest, self._form, self._marks = scenario, harvest, form, marks
        varying = {name for kind in scenario.document.year_kinds.values() for name in kind.set}
        self._definitions = {
            name: _syntax(table.value)
            for name, table in scenario.document.parameters.items()
            if isinstance(table.value, str)
            and not (name in varying or table.is_timed or table.each_year or table.each_replicate)
        }

    def calendar(self, keys: Sequence[str]) -> list[dict[str, Any]]:
        return [
            event | {key: self._rewritten(event[key]) for key in keys if key in event}
            for event in self._scenario.to_dict()["calendar"]
        ]

    def _rewritten(self, given: Any) -> Any:
        if isinstance(given, Mapping):
            return {key: self._rewritten(inner) for key, inner in given.items()}
        if isinstance(given, list):
            return [self._rewritten(inner) for inner in given]
        if not isinstance(given, str) or not self._reads_the_share(_syntax(given)):
            return given
        parts = [ast.unparse(self._at(_syntax(given), mark)) for mark in self._marks]
        return ast.unparse(_syntax(self._form(*parts))).replace(" ** ", "^")

    def _at(self, node: ast.AST, mark: str) -> ast.AST:
        if self._is_the_share(node):
            return _syntax(mark)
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
