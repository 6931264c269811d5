"""Find the orders of a calendar that must give the same result, without running any of them.

Two events commute if neither changes a compartment that the other acts on or counts, and neither
reads what the other writes in the ledger, or can read it through `taken()`. Two orders are
equivalent if they differ only in events that commute. The test errs on one side: it may miss an
equivalence, which costs only time. It knows the scenario alone, and nothing of a user's classes.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from lifecycle.formula.expressions import Constant, Count, Entry, Expression
from lifecycle.formula.ledger import Key
from lifecycle.formula.traits import Varying
from lifecycle.formula_list import nodes_of
from lifecycle.operations import Birth, Event, Fate, Record, Take
from lifecycle.scenario import Scenario


@dataclass(frozen=True)
class _Footprint:
    changes: set[int | Key]  # compartments, and entries of the ledger
    uses: set[int | Key]  # those, and any that it only reads

    def depends_on(self, other: "_Footprint") -> bool:
        return bool(self.uses & other.changes)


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
    found = {}
    for event in scenario.events:
        changes = _changed_by(event)
        found[event.name] = _Footprint(changes, changes | _read_by(event, scenario))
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


def _read_by(event: Event, scenario: Scenario) -> set[int | Key]:
    read: set[int | Key] = {name for name, reader in scenario.harvests_read if reader == event.name}
    for operation in event.operations:
        if isinstance(operation, Birth) and not _is_always(operation.rate, 0):
            read.add(operation.source)
        elif isinstance(operation, Fate) and event.name in scenario.shares_read:
            read.add(operation.source)  # taken() asks who faced it, even if it takes nobody
    # Any event may make new agents, which get their traits' starts.
    formulas = [one for one in scenario.formulas if one.event == event.name or one.use == "start"]
    for node in nodes_of(formulas):
        if isinstance(node, Count) and node.when == "now":
            read.update(node.compartments)
        elif isinstance(node, Entry):
            read.add(node.name)
            if isinstance(node.name, tuple) and node.name[0]:
                read.add(node.name[0])  # a part of what this harvest took
    return read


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
