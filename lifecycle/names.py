"""What each name in a scenario's formulas stands for."""

import keyword
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from lifecycle import distributions, schedules
from lifecycle.errors import InputError, at, require, unknown
from lifecycle.expressions import Call, Clock, Constant, Count, Expression, Luck, Parameter, Series
from lifecycle.formulas import CONSTANTS, Vocabulary, compose, parse
from lifecycle.layout import Layout, same_spelling
from lifecycle.schema import Document, Draw, EventTable, ParameterTable, TraitTable
from lifecycle.traits import KEPT_BY_THE_STAND, SIZED, InPatch, Own, Varying

_BUILT_IN = ("year", "time", "area", "patches", *CONSTANTS)
# Traits become attributes of the agents, which use these names themselves.
_METHODS = (
    "advance", "be_harvested", "die", "fecundity", "growth", "harvest_risk", "model", "population",
    "pos", "random", "remove", "rng", "scenario", "stage", "step", "survival", "unique_id",
)  # fmt: skip
_LONGEST_CHAIN = 30


class Names:
    """Reads the formulas of one scenario, writing out the parameters that they mention."""

    def __init__(self, document: Document, layout: Layout) -> None:
        self._document = document
        self._layout = layout
        self._open: list[str] = []
        self._spellings = {same_spelling(name): name for name in document.parameters}
        self.area = Constant(document.area * document.scale)
        self.event_index = len(document.calendar)  # the event whose formulas are being read
        self.stage: int | None = None  # the stage whose formulas are being read
        self.traits_read: set[tuple[str, str]] = set()
        traits = [name for table in layout.populations.values() for name in table.traits]
        for name in {*traits} & {*_METHODS}:
            raise InputError(f"traits: every individual has '{name}' already. Choose another name.")
        for name in {*traits} & {*document.parameters}:
            raise InputError(f"'{name}' is both a trait and a parameter. Rename one of them.")
        for name in (*document.parameters, *traits):
            if (
                not name.isidentifier()
                or keyword.iskeyword(name)
                or name.startswith("_")
                or name in _BUILT_IN
            ):
                raise InputError(
                    f"parameters: '{name}' cannot name a parameter. Use letters, digits and _,"
                    f" start with a letter, and avoid {', '.join(_BUILT_IN)} and words such as"
                    " if, and, in, yield and lambda."
                )
        for kind, table in document.year_kinds.items():
            with at(f"year_kinds.{kind}.set"):
                for name in table.set:
                    require("parameter", name, document.parameters)
        self._known: dict[tuple[str, int, int | None], Expression] = {}

    def read(self, formula: float | str, population: str | None = None) -> Expression:
        """Read a formula. A stage name shared by several populations means `population`'s."""
        return self._read(formula, {}, population)

    def read_initial(self, formula: float | str) -> Expression:
        """Read a starting count, which is written for the area before any scaling."""
        unscaled = self._read(formula, {"area": Constant(self._document.area)}, None)
        return compose("count * scale", count=unscaled, scale=self._document.scale)

    def parameter(self, name: str) -> Expression:
        # taken() makes a meaning depend on the place in the year, and a trait on the stage.
        key = (name, self.event_index, self.stage)
        if key not in self._known:
            with self._defining(name), at(f"parameters.{name}"):
                self._known[key] = self._define(name, self._document.parameters[name])
        return self._known[key]

    def in_kinds(self, kinds: list[str] | None) -> Expression:
        """Return 1 in years of these kinds and 0 in others; None stands for every year."""
        if kinds is None:
            return Constant(1.0)
        known = list(self._document.year_kinds)
        tests = [f"kind == {known.index(require('kind of year', k, known))}" for k in kinds]
        return compose(" or ".join(tests), kind=Clock("kind"))

    def event_due(self, event: EventTable) -> Expression:
        """Return 1 in the years when an event happens, and 0 in others."""
        timing = schedules.due(event.harvest, self.read) if event.harvest else 1.0
        with at("when"):
            when = self.read(event.when, event.population)
        kind = self.in_kinds(event.only_in)
        due = compose("timing * kind * (when != 0)", timing=timing, kind=kind, when=when)
        return due if due.reads(Clock, Parameter, Varying) else due.bind({})

    def _read(
        self, formula: float | str, own: dict[str, Expression], population: str | None
    ) -> Expression:
        def density(count: Count) -> Expression:
            return compose("count / area", count=count, area=self.area)

        def stages(name: str) -> list[int]:
            return self._layout.find(name, population)

        lookups = {
            "census": lambda name: density(Count(tuple(stages(name)), "census")),
            "now": lambda name: density(Count(self._layout.standing(stages(name)), "now")),
            "patch_census": lambda name: self.in_patch(Count(tuple(stages(name)), "census")),
            "patch_now": lambda name: self.in_patch(
                Count(self._layout.standing(stages(name)), "now")
            ),
            "taken": self._taken,
        }
        return parse(formula, Vocabulary(lambda name: own.get(name) or self._name(name), lookups))

    def _name(self, name: str) -> Expression:
        if name in self._spellings:
            return self.parameter(self._spellings[name])
        match name:
            case "year":
                return Clock("year")
            case "time":
                return Clock("time")
            case "area":
                return self.area
            case "patches":
                return Constant(float(self._document.patch_count))
        if (trait := self._trait(name)) is not None:
            return trait
        if self._layout.knows(name):
            raise InputError(
                f"say when '{name}' is counted: census({name}) at the start of the year, or"
                f" now({name}) as this event begins."
            )
        raise unknown("parameter", name, [*self._document.parameters, "year", "area"])

    def in_patch(self, count: Count) -> Expression:
        """Return a density within an individual's own patch; for the equations, the stand's."""
        parts: dict[str, Any] = {"area": self.area, "patches": self._document.patch_count}
        own = compose("count * (patches / area)", count=InPatch(count), **parts)
        return Varying("density within a patch", own, compose("count / area", count=count, **parts))

    def for_stage(self, rates: Any, stage: int) -> Expression | None:
        """Read one formula, or pick this stage's from a table or list of them."""
        population = self._layout.compartments[stage].population
        if isinstance(rates, Mapping):
            rates = next(
                (r for n, r in rates.items() if stage in self._layout.find(n, population)), None
            )
        elif isinstance(rates, list):
            rates = dict(zip(self._layout.stages_of(population), rates, strict=False)).get(stage)
        if isinstance(rates, Mapping | list):
            raise InputError("expected one number or formula for each stage.")
        outer, self.stage = self.stage, stage
        found = None if rates is None else self.read(rates, population)
        self.stage = outer
        return found

    def _trait(self, name: str) -> Expression | None:
        tables = self._layout.populations
        if name not in (
            *KEPT_BY_THE_STAND,
            *SIZED,
            *(t for p in tables.values() for t in p.traits),
        ):
            return None
        if self.stage is None:
            raise InputError(
                f"'{name}' belongs to an individual. Use it in an event's rate, or in a trait."
            )
        population = self._layout.compartments[self.stage].population
        known = (
            *KEPT_BY_THE_STAND,
            *(SIZED if tables[population].sizes else ()),
            *tables[population].traits,
        )
        if name in SIZED and not tables[population].sizes:
            raise InputError(f"'{name}' needs size classes. Give the population sizes.limits.")
        trait = tables[population].traits.get(
            require(f"trait of {population}", name, known), TraitTable()
        )
        self.traits_read.add((population, name))
        with self._defining(name), at(f"traits.{name}"):
            own = Own(name) if trait.value is None else self.for_stage(trait.value, self.stage)
            return Varying(name, own or Constant(0.0), self.for_stage(trait.average, self.stage))

    def _taken(self, name: str) -> Expression:
        """Return the share that a harvest has been set to take since the census."""
        calendar = self._document.calendar
        harvests = {event.name: i for i, event in enumerate(calendar) if event.harvest}
        index = harvests[require("harvest", name, harvests)]
        event = calendar[index]
        if event.harvest is None or event.harvest.share is None:
            raise InputError(f"taken() needs a harvest by share, which '{name}' is not.")
        if index >= self.event_index:
            return Constant(0.0)
        reader, self.event_index = self.event_index, index
        share = self.read(event.harvest.share, event.population)
        self.event_index = reader
        if any(isinstance(node, Count) and node.when == "now" for node in share.walk()):
            raise InputError(f"taken() cannot follow '{name}', which reads now(). Use census().")
        due = self.event_due(event)
        return compose("share if due else 0", share=share, due=due)

    def _define(self, name: str, table: ParameterTable) -> Expression:
        value: Expression | None = None
        if table.values is not None:
            series = Series(tuple(table.values), table.each_lasts, table.then == "repeat")
            value = Parameter(name, series)
        elif table.value is not None:
            value = Parameter(name, self.read(table.value))
        for draw, yearly in ((table.each_replicate, False), (table.each_year, True)):
            if draw is not None:
                value = self._drawn(name, draw, value, yearly)
        assert value is not None  # the schema asks for a value or a uniform draw
        if table.is_timed:
            due, otherwise = schedules.due(table, self.read), self.read(table.otherwise)
            value = compose(
                "value if due else otherwise", value=value, due=due, otherwise=otherwise
            )
        ordinary = value
        for kind, year in self._document.year_kinds.items():
            if name in year.set:
                with at(f"as set in year_kinds.{kind}"):
                    special = self._read(year.set[name], {same_spelling(name): ordinary}, None)
                due = self.in_kinds([kind])
                value = compose("special if due else value", special=special, due=due, value=value)
        return value

    def _drawn(self, name: str, draw: Draw, mean: Expression | None, yearly: bool) -> Expression:
        luck = Luck(f"{name} each {'year' if yearly else 'replicate'}", yearly)
        if mean is None:
            ends = (self.read(draw.low), self.read(draw.high))
            return Parameter(name, Call(distributions.uniform, (luck, *ends)))
        sd = self.read(draw.sd)
        if isinstance(fixed := sd.bind({}), Constant) and not fixed.value >= 0:
            raise InputError(f"sd is {fixed.value:g}. A standard deviation cannot be negative.")
        return Call(distributions.BY_MEAN_AND_SD[draw.distribution], (luck, mean, sd))

    @contextmanager
    def _defining(self, name: str) -> Iterator[None]:
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise InputError(f"these define each other in a circle: {circle}. Give one a number.")
        if len(self._open) > _LONGEST_CHAIN:
            raise InputError(f"over {_LONGEST_CHAIN} parameters define each other. Merge some.")
        self._open.append(name)
        try:
            yield
        finally:
            self._open.pop()
