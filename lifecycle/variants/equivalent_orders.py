"""Find the orders of a calendar that must give the same result, without running any of them.

Two events commute if neither changes a compartment that the other acts on or counts, and neither
reads what the other writes in the ledger, or can read it through `taken()`. Two orders are
equivalent if they differ only in events that commute. The test errs on one side: it may miss an
equivalence, which costs only time.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lifecycle.formula.expressions import Constant, Count, Entry, Expression
from lifecycle.formula.ledger import Key
from lifecycle.formula.traits import InPatch, Varying
from lifecycle.layout import same_spelling
from lifecycle.operations import Birth, Event, Fate, Record, Take
from lifecycle.scenario import Scenario

_TAKEN = "taken()"  # stands for a call, since a note may use the plain word


@dataclass(frozen=True)
class _Footprint:
    changes: set[int | Key]  # compartments, and entries of the ledger
    uses: set[int | Key]  # those, and any that it only reads
    is_harvest: bool
    reads_taken: bool

    def depends_on(self, other: "_Footprint") -> bool:
        return bool(self.uses & other.changes) or (self.reads_taken and other.is_harvest)


def first_equivalents(
    scenario: Scenario, orders: Sequence[Sequence[str]], moving: Collection[str]
) -> list[int]:
    """Return for each order the index of the first one that is equivalent to it, perhaps its own.

    An order lists the calendar's events by name. Only those in `moving` may be out of sequence.
    """
    footprints = _footprints(scenario)
    pairs = [
        (name, other)
        for name in moving
        for other, footprint in footprints.items()
        if footprint.depends_on(footprints[name]) or footprints[name].depends_on(footprint)
    ]
    firsts: dict[tuple[bool, ...], int] = {}
    found = []
    for index, order in enumerate(orders):
        place = {name: i for i, name in enumerate(order)}
        precedence = tuple(place[one] < place[other] for one, other in pairs)
        found.append(firsts.setdefault(precedence, index))
    return found


def _footprints(scenario: Scenario) -> dict[str, _Footprint]:
    document = scenario.to_dict()
    remembering = _words_that_read_taken(document)
    traits_remember = bool(_words(document["populations"]) & remembering)
    inherited = [
        rule
        for traits in scenario.traits.values()
        for trait in traits.values()
        for rule in (*trait.start.values(), *trait.birth.values())
    ]
    found = {}
    for entry, event in zip(document["calendar"], scenario.events, strict=True):
        changes, uses = _changed_by(event), _read_now(inherited) | _read_by(event)
        reads_taken = traits_remember or bool(_words(entry) & remembering)
        found[entry["name"]] = _Footprint(changes, uses | changes, "harvest" in entry, reads_taken)
    return found


def _changed_by(event: Event) -> set[int | Key]:
    changed: set[int | Key] = {change.source for change in event.changes}
    changed |= set(event.carry.carriers if event.carry else ())  # they remember what they ate
    changed |= {event.name, *(record.name for record in event.records)}
    for operation in event.operations:
        if isinstance(operation, Fate) and not _is_idle(operation):
            changed.add(operation.source)
            changed.update(way.to for way in operation.outcomes if way.to is not None)
        elif isinstance(operation, Birth) and not _is_always(operation.rate, 0):
            changed.add(operation.to)
        elif isinstance(operation, Take):
            changed.update(operation.sources)
        elif isinstance(operation, Record):
            changed.add(operation.name)
    return changed


def _read_by(event: Event) -> set[int | Key]:
    formulas = [*event.amounts.values(), *(change.value for change in event.changes)]
    formulas += [record.rate for record in event.records]
    formulas += [distance for distance in event.distances.values() if distance]
    parents: set[int | Key] = set()
    for operation in event.operations:
        formulas += operation.expressions
        if isinstance(operation, Birth) and not _is_always(operation.rate, 0):
            parents.add(operation.source)
    return parents | _read_now(formulas)


def _is_idle(fate: Fate) -> bool:
    """Whether everyone is sure to stay, untouched."""
    for outcome, chance in zip(fate.outcomes, fate.chances, strict=True):
        if outcome.reason != "staying":
            if not _is_always(chance, 0):
                return False
        elif fate.rest_die and not _is_always(chance, 1):
            return False
    return any(outcome.reason == "staying" for outcome in fate.outcomes) or not fate.rest_die


def _is_always(rate: Expression, number: float) -> bool:
    if rate.reads(Varying):
        return False
    bound = rate.bind({})
    return isinstance(bound, Constant) and bool(bound.value == number)


def _read_now(formulas: Iterable[Expression]) -> set[int | Key]:
    counted: set[int | Key] = set()
    for formula in formulas:
        for node in formula.walk():
            count = node.count if isinstance(node, InPatch) else node
            if isinstance(count, Count) and count.when == "now":
                counted.update(count.compartments)
            elif isinstance(node, Entry):
                counted.add(node.name)
                if isinstance(node.name, tuple) and node.name[0]:
                    counted.add(node.name[0])  # a part of what this harvest took
    return counted


def _words_that_read_taken(document: Mapping[str, Any]) -> set[str]:
    """Return `_TAKEN` and the parameters that use it, however indirectly.

    This goes by the text, because a formula keeps no trace of a harvest that comes after it.
    """
    uses = {name: _words(table) for name, table in document.get("parameters", {}).items()}
    for kind in document.get("year_kinds", {}).values():
        for name, formula in kind.get("set", {}).items():
            uses[name] |= _words(formula)
    found, known = {_TAKEN}, 0
    while len(found) > known:
        known = len(found)
        found |= {same_spelling(name) for name, words in uses.items() if words & found}
    return found


def _words(part: Any) -> set[str]:
    """Return the words in a part of a scenario file, other than its keys."""
    if isinstance(part, str):
        text = same_spelling(part)
        words = set(re.findall(r"\w+", text))
        return words | {_TAKEN} if re.search(r"\btaken\s*\(", text) else words
    if isinstance(part, Mapping):
        part = list(part.values())
    if isinstance(part, list | tuple):
        return {word for item in part for word in _words(item)}
    return set()
