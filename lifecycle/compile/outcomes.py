"""Read what a scenario says matters: its outcomes, which are worked out at each census."""

from collections.abc import Iterator, Mapping
from functools import partial

from lifecycle import limits
from lifecycle.compile.vocabulary.names import Names
from lifecycle.compile.vocabulary.observing import due_key
from lifecycle.errors import InputError, at
from lifecycle.file.schema import Document
from lifecycle.formula.expressions import (
    Call,
    Constant,
    Entry,
    Expression,
    Parameter,
    is_zero,
    total,
)
from lifecycle.formula.parsing import compose
from lifecycle.formula.spatial import Mapped
from lifecycle.formula.traits import IndividualValue, SumOver, Varying
from lifecycle.formula.values import Value
from lifecycle.layout import Layout, same_spelling
from lifecycle.operations import Event, Fate, Record, Take, Tally
from lifecycle.runtime.trajectories import OFFTAKE

_RESERVED = ("final", "population", "replicate", "risk")


def read_outcomes(
    document: Document, names: Names, tallies: tuple[Tally, ...]
) -> dict[str, Expression]:
    """Return each outcome's formula. An optional one is left out if it cannot be read."""
    limits.enforce(len(document.outcomes), limits.OUTCOMES, "outcomes", "Keep those that matter.")
    reader, found = _Reader(document, names, tallies), {}
    names.event_index, names.in_an_outcome = len(document.calendar), True
    for name, table in document.outcomes.items():
        try:
            found[name] = reader.outcome(name)
        except InputError:
            if not table.optional:
                raise
    names.in_an_outcome = False
    return found


class _Reader:
    """Writes out the outcomes that other outcomes mention."""

    def __init__(self, document: Document, names: Names, tallies: tuple[Tally, ...]) -> None:
        self._document, self._names = document, names
        self._killed: list[Expression] = [Entry(tally.name) for tally in tallies if tally.lethal]
        self._others = {same_spelling(name): name for name in document.outcomes}
        self._taken = {same_spelling(name) for name in (*document.parameters, *document.variables)}
        self._open: list[str] = []
        self._known: dict[str, Expression] = {}

    def outcome(self, name: str) -> Expression:
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise InputError(
                f"an outcome cannot read itself: {circle}. To carry a number from year to year,"
                " keep it under [variables] and update it."
            )
        if name not in self._known:
            chained = "outcomes that read each other in a chain"
            limits.enforce(len(self._open), limits.CHAINED_PARAMETERS, chained, "Merge some.")
            self._open.append(name)
            try:
                with at(f"outcomes.{name}"):
                    self._known[name] = self._read(name)
            finally:
                self._open.pop()
        return self._known[name]

    def _read(self, name: str) -> Expression:
        if name in _RESERVED:
            raise InputError("results have a column of this name. Rename the outcome.")
        formula = self._document.outcomes[name].value
        expression = self._names.read(formula, own=partial(self._meaning, name))
        if _differs(expression):
            raise InputError(
                "an outcome is one number for the stand, so it cannot draw at random or read one"
                " patch. Sum over individuals with standing(), or draw in an update."
            )
        expression.bind({})  # the equations need the average of every trait that it sums
        return expression

    def _meaning(self, reader: str, word: str) -> Expression | None:
        """An outcome may share the name of a parameter or variable, in order to report it."""
        other = self._others.get(word)
        if word in self._taken:
            if other not in (None, reader) and not self._yields(other):
                raise InputError(
                    f"'{word}' is both an outcome and a parameter or variable. Rename one of them."
                )
            return None
        if other is not None:
            return self.outcome(other)
        if word == OFFTAKE:
            return total(self._killed) if self._killed else Constant(0.0)
        return None

    def _yields(self, name: str) -> bool:
        """Whether an outcome leaves its name to its namesake: it is optional, or repeats it."""
        table = self._document.outcomes[name]
        return table.optional or str(table.value).strip() == name


def _differs(expression: Expression) -> bool:
    """Whether a formula reads an individual, other than within a sum over them."""
    if isinstance(expression, Call):
        return any(map(_differs, expression.arguments))
    if isinstance(expression, Parameter):
        return _differs(expression.definition)
    return isinstance(expression, Varying | IndividualValue)


def individual_parts(
    outcomes: Mapping[str, Expression], layout: Layout
) -> Iterator[tuple[int, str, Expression]]:
    """Yield, by stage, what one individual adds to each sum. An engine keeps what these read."""
    for name, formula in outcomes.items():
        sums = [node for node in formula.walk() if isinstance(node, SumOver)]
        sums = [node for node in sums if node not in _sums_over_pairs(formula)]
        for place, node in enumerate(sums, start=1):
            part = f"part of {name}" if len(sums) == 1 else f"part {place} of {name}"
            for stage, summand in node.summands.items():
                if stage < layout.stage_count and summand.reads(Varying):
                    yield stage, part, summand


def _sums_over_pairs(formula: Expression) -> Iterator[Expression]:
    """Yield the sums that stand in for neighbours and read `apart`, which no one has alone."""
    for node in formula.walk():
        if isinstance(node, Varying) and node.average:
            yield from (part for part in node.average.walk() if Mapped("apart") in part.walk())


def records_for_outcomes(
    event: Event, place: int, document: Document, names: Names
) -> Iterator[Record]:
    """Yield what a harvest must write down for `before()` and `due()`."""
    for key, count in names.observer.counts_before.get(event.name, {}).items():
        yield Record(key, count)
    if event.name in names.observer.asked_if_due:
        names.event_index = place
        due = names.event_due(document.calendar[place])
        if _differs(due):
            raise InputError(
                f"'{event.name}' is due for some individuals and not others, so due() has no one"
                " value. Move that condition from when to eligible."
            )
        for gate in gates(event, document, names):
            due = compose("due * gate", due=due, gate=gate)
        yield Record(due_key(event.name), due)


def gates(event: Event, document: Document, names: Names) -> Iterator[Expression]:
    """Yield the schedule of each parameter outside whose years the harvest takes nobody."""
    for name, table in document.parameters.items():
        if table.is_timed:
            otherwise = names.read(table.otherwise).bind({})
            if isinstance(otherwise, Constant) and _stopped_by(event, name, otherwise.value):
                yield names.due(table)


def _stopped_by(event: Event, parameter: str, value: Value) -> bool:
    for operation in event.operations:
        rate = operation.chances[0] if isinstance(operation, Fate) else operation.rate
        if not any(isinstance(n, Parameter) and n.name == parameter for n in rate.walk()):
            return False
        bound = rate.bind({parameter: value})
        if isinstance(operation, Take) and operation.leaves:
            if not (isinstance(bound, Constant) and bound.value == float("inf")):
                return False
        elif not is_zero(bound):
            return False
    return True
