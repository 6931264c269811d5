"""The seeds that animals have handled and eaten since the census, in a well-mixed stand.

The ledger holds the total of each stage. An animal that changes stage takes its part with it, one
that dies loses it, and one that is born has none.
"""

from collections import defaultdict
from collections.abc import Iterator

from lifecycle.formula.expressions import Count, Entry, Expression, total
from lifecycle.formula.ledger import Key
from lifecycle.formula.parsing import compose
from lifecycle.formula.traits import SumOver
from lifecycle.layout import Layout
from lifecycle.operations import Event, Fate, Record, Take

QUANTITIES = ("handled", "eaten")


def key(quantity: str, stage: int) -> Key:
    return (f"seeds {quantity}", "by all", stage)


def each(quantity: str, stage: int, layout: Layout) -> Expression:
    """Return the seeds of the average animal of a stage."""
    animals = Count(layout.standing([stage]), "now")
    return compose("seeds / max(n, 1e-300)", seeds=Entry(key(quantity, stage)), n=animals)


def passed_on(event: Event, layout: Layout) -> Iterator[Record]:
    """Yield the new totals of the stages that an event takes animals from, or brings them to."""
    gains: dict[int, list[tuple[int, Expression]]] = defaultdict(list)
    for source, to, number in _leavers(event):
        left = layout.compartments[source]
        if layout.populations[left.population].kind == "disperser":
            gains[left.home].append((left.home, compose("-number", number=number)))
            if to is not None:
                gains[layout.compartments[to].home].append((left.home, number))
    for quantity in QUANTITIES:
        for stage, own in gains.items():
            seeds = [compose("n * each", n=n, each=each(quantity, s, layout)) for s, n in own]
            after = total([Entry(key(quantity, stage)), *seeds])
            yield Record(key(quantity, stage), compose("max(after, 0)", after=after))


def _leavers(event: Event) -> Iterator[tuple[int, int | None, Expression]]:
    """Yield each compartment left, the one entered (None: they die), and the number expected."""
    for operation in event.operations:
        if isinstance(operation, Take) and operation.lethal:
            for source in operation.sources:
                yield source, None, Entry((operation.harvest, source))
        elif isinstance(operation, Fate):
            source = operation.source
            for way_out, chance in zip(operation.outcomes, operation.chances, strict=True):
                if way_out.to != source:
                    yield source, way_out.to, SumOver({source: chance})
            if operation.rest_die:
                rest = compose("1 - stated", stated=total(operation.chances))
                yield source, None, SumOver({source: rest})
