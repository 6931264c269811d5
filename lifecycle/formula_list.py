"""Every formula of a scenario, with what it is for and whom it is about.

A question about a scenario, such as "does anything read this?", is answered from this one list. So
a new place for a formula is added here, and no question can overlook it.
"""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple, TypeAlias

from lifecycle.formula.expressions import Entry, Expression, Parameter, walk
from lifecycle.formula.ledger import Key
from lifecycle.formula.spatial import Neighbours
from lifecycle.formula.traits import SumOver
from lifecycle.operations import Event, Record, Take

Use: TypeAlias = Literal[
    "rate",  # a chance, a mean number of young, a quota, or who is eligible and ranks highest
    "update",  # a number that an event writes in the ledger as its action
    "amount",
    "record",  # a number that an event writes in the ledger afterwards
    "due",
    "change",
    "birth",
    "start",
    "distance",
    "carrying",
    "trait",  # worked out when it is asked for
    "outcome",
    "parameter",
    "opening",  # a starting count, or a variable's start
]


class Formula(NamedTuple):
    """A formula in its place.

    Attributes:
        event: The event that reads it, if one does.
        source: The compartment whose members it is read for, if it is not about the whole stand.
        sets: The trait or the entry of the ledger to which it gives a value, if any.
    """

    use: Use
    expression: Expression
    event: str | None = None
    source: int | None = None
    sets: Key | None = None


def of_event(event: Event) -> Iterator[Formula]:
    name = event.name
    for operation in event.operations:
        if isinstance(operation, Record):
            yield Formula("update", operation.rate, name, sets=operation.name)
        elif isinstance(operation, Take):
            yield Formula("rate", operation.rate, name)
            for formulas in (operation.eligible, operation.ranks):
                for source, formula in zip(operation.sources, formulas, strict=False):
                    yield Formula("rate", formula, name, source)
        else:
            for formula in operation.expressions:
                yield Formula("rate", formula, name, operation.source)
    for source, amount in event.amounts.items():
        yield Formula("amount", amount, name, source)
    for record in event.records:
        yield Formula("record", record.rate, name, sets=record.name)
    yield Formula("due", event.due, name)
    for change in event.changes:
        yield Formula("change", change.value, name, change.source, change.trait)
    for (parents, _), rules in event.inherited.items():
        for trait, rule in rules.items():
            yield Formula("birth", rule, name, parents, trait)
    for source, distance in event.distances.items():
        if distance is not None:
            yield Formula("distance", distance, name, source)
    for source, carrier in event.carry.carriers.items() if event.carry else ():
        for part in carrier:
            if part is not None:
                yield Formula("carrying", part, name, source)


def nodes_of(formulas: Iterable[Formula], *uses: Use) -> Iterator[Expression]:
    """Yield every part of the formulas that have one of these uses or, given none, of all."""
    return walk([one.expression for one in formulas if not uses or one.use in uses])


def parameters_in(formulas: Iterable[Formula]) -> set[str]:
    return {node.name for node in nodes_of(formulas) if isinstance(node, Parameter)}


def any_reads(formulas: Iterable[Formula], *kinds: type[Expression]) -> bool:
    return any(isinstance(node, kinds) for node in nodes_of(formulas))


def with_readers(formula: Formula) -> Iterator[tuple[int | None, Expression]]:
    """Yield every part of a formula, with a compartment whose members it may be read for."""
    for node in formula.expression.walk():
        yield formula.source, node
        if isinstance(node, SumOver | Neighbours):
            others = node.summands if isinstance(node, SumOver) else node.weights
            for source, own in others.items():
                yield from ((source, part) for part in own.walk())


def with_records_read(some: Iterable[Formula], every: Iterable[Formula]) -> list[Formula]:
    """Return `some` formulas, and all those whose values reach them through the ledger."""
    found = list(some)
    unread = [one for one in every if one.use in ("update", "record")]
    while True:
        entries = {node.name for node in nodes_of(found) if isinstance(node, Entry)}
        writers = [one for one in unread if one.sets in entries]
        if not writers:
            return found
        found += writers
        unread = [one for one in unread if one.sets not in entries]
