"""The functions by which a formula observes the stand and its harvests, in whole numbers."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from lifecycle.compile import harvests, logistic
from lifecycle.compile.mapped.words import MapWords
from lifecycle.errors import InputError, require
from lifecycle.file.schema import Document
from lifecycle.formula.expressions import Count, Entry, Expression, total
from lifecycle.formula.ledger import Key
from lifecycle.formula.parsing import Argument, Form
from lifecycle.formula.traits import IndividualDraw, SumOver, Varying
from lifecycle.layout import Layout


class Reader(Protocol):
    """What is needed of `Names`, which reads the formulas."""

    in_an_outcome: bool
    map_words: MapWords

    def rate(self, formula: Any, stage: int) -> Expression: ...


class Observer:
    """Gives `standing`, `harvested`, `amount`, `before` and `due` their meaning.

    Attributes:
        counts_before: By harvest, the counts that it must write down as it begins.
        asked_if_due: The harvests that must write down whether they are due.
    """

    def __init__(self, document: Document, layout: Layout, reader: Reader) -> None:
        self._layout, self._reader = layout, reader
        self._events = {event.name: event for event in document.calendar if event.harvest}
        self._harvests = list(self._events)
        if document.kind == "continuous":
            self._harvests = [logistic.FELLING.name, logistic.GATHERING.name]
        self.counts_before: dict[str, dict[Key, Expression]] = defaultdict(dict)
        self.asked_if_due: set[str] = set()

    def forms(self, find: Callable[[str], list[int]]) -> dict[str, Form]:
        """`find` gives the stages that a name means in the formula being read."""
        return {
            "standing": lambda arguments: self._standing(arguments, find),
            "harvested": self._harvested,
            "amount": self._amount,
            "before": self._before,
            "due": self._due,
        }

    def _standing(
        self, arguments: Sequence[Argument], find: Callable[[str], list[int]]
    ) -> Expression:
        if len(arguments) not in (1, 2):
            raise InputError("write standing(adults) to count, or standing(adults, volume) to sum.")
        stages = find(arguments[0].label)
        if len(arguments) == 1:
            return Count(self._layout.standing(stages), "now")
        apart_reads = self._reader.map_words.apart_reads
        rates = {stage: self._reader.rate(arguments[1].text, stage) for stage in stages}
        if self._reader.map_words.apart_reads > apart_reads:
            raise InputError("standing() sums the whole stand, and cannot read apart. Move it out.")
        if any(rate.reads(IndividualDraw) for rate in rates.values()):
            raise InputError("standing() cannot sum a draw. Store it in a trait, and sum that.")
        if not self._reader.in_an_outcome and any(rate.reads(Varying) for rate in rates.values()):
            raise InputError(
                "a trait can be summed over the stand only in an outcome. Here, count the stages"
                " and multiply by their averages."
            )
        return SumOver({c: rates[s] for s in stages for c in self._layout.standing([s])})

    def _harvested(self, arguments: Sequence[Argument]) -> Expression:
        name = self._harvest("harvested", arguments, most=2)
        if len(arguments) == 1 or name not in self._events:
            self._stages(name, arguments[1:])
            return Entry(name)
        sources = self._layout.standing(self._stages(name, arguments[1:]))
        return total([Entry((name, source)) for source in sources])

    def _amount(self, arguments: Sequence[Argument]) -> Expression:
        name = self._harvest("amount", arguments, most=1)
        harvest = self._events[name].harvest if name in self._events else None
        if harvest is None or harvest.amount is None:
            raise InputError(
                f"'{name}' has no amount. Give the harvest one, or count with harvested({name!r})."
            )
        return Entry(harvests.yield_name(name))

    def _before(self, arguments: Sequence[Argument]) -> Expression:
        name = self._scheduled("before", arguments, most=None)
        if len(arguments) < 2:
            raise InputError(f"say who is counted, as in before({name!r}, adults).")
        stages = self._stages(name, arguments[1:])
        key: Key = (name, "before", *stages)
        self.counts_before[name][key] = Count(self._layout.standing(stages), "now")
        return Entry(key)

    def _due(self, arguments: Sequence[Argument]) -> Expression:
        name = self._scheduled("due", arguments, most=1)
        self.asked_if_due.add(name)
        return Entry(due_key(name))

    def _scheduled(self, function: str, arguments: Sequence[Argument], most: int | None) -> str:
        if not self._reader.in_an_outcome:
            raise InputError(f"{function}() can be read only in an outcome.")
        name = self._harvest(function, arguments, most)
        if name not in self._events:
            raise InputError(f"{function}() needs a calendar, and this harvest goes on all year.")
        return name

    def _harvest(self, function: str, arguments: Sequence[Argument], most: int | None) -> str:
        if not arguments or (most is not None and len(arguments) > most):
            raise InputError(f"{function}() takes the name of one harvest, as in {function}(cut).")
        return require("harvest", arguments[0].label, self._harvests)

    def _stages(self, harvest: str, arguments: Sequence[Argument]) -> list[int]:
        event = self._events.get(harvest)
        population = harvests.population_of(event, self._layout) if event else None
        return sorted({s for a in arguments for s in self._layout.find(a.label, population)})


def due_key(harvest: str) -> Key:
    return (harvest, "due")
