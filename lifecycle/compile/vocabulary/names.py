"""What each name in a scenario's formulas stands for."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from lifecycle import limits
from lifecycle.compile import harvests, schedules
from lifecycle.compile.mapped.words import MapWords
from lifecycle.compile.vocabulary import naming, parameters
from lifecycle.compile.vocabulary.observing import Observer
from lifecycle.compile.vocabulary.remembering import HarvestMemory, memory_of, on_a_choosy_harvest
from lifecycle.errors import InputError, at, require, unknown
from lifecycle.file.schema import Document, EventTable, Timed, TraitTable
from lifecycle.formula.expressions import (
    Clock,
    Constant,
    Count,
    Entry,
    Expression,
    Parameter,
)
from lifecycle.formula.ledger import variable_key
from lifecycle.formula.mixing import Spread, well_mixed
from lifecycle.formula.parsing import Vocabulary, compose, parse
from lifecycle.formula.traits import (
    KEPT_BY_THE_STAND,
    SIZED,
    IndividualDraw,
    IndividualValue,
    InPatch,
    TraitRef,
    Varying,
    has_average,
    reads_a_mesh,
)
from lifecycle.layout import Layout, same_spelling


class Names:
    """Reads the formulas of one scenario, writing out the parameters that they mention."""

    def __init__(self, document: Document, layout: Layout, *, own_travels: bool = False) -> None:
        """For `own_travels`, see `MapWords`."""
        self._document = document
        self._layout = layout
        self._open: list[str] = []
        self._spellings = {same_spelling(name): name for name in document.parameters}
        self.area = Constant(document.area * document.scale)
        self.event_index = len(document.calendar)  # the event whose formulas are being read
        self.stage: int | None = None  # the stage whose formulas are being read
        self.memories: dict[str, HarvestMemory] = {}  # of the harvests that taken() has asked about
        self.harvests_read: set[tuple[str, str, int]] = set()  # function, harvest, reader's place
        self.offers_choices = False  # whether a user's own code may take over a harvest
        self.part = ""  # the event or trait whose formulas are being read
        self._draws: Counter[tuple[str, int, int | None]] = Counter()
        self.notes: list[str] = []
        self._ranking = False
        self.in_an_outcome = False
        self.observer = Observer(document, layout, self)
        self.map_words = MapWords(document, layout, self, own_travels)
        self._variables = {same_spelling(name): name for name in document.variables}
        naming.check_names(document, layout)
        self._known: dict[tuple[str, int, int | None], Expression] = {}

    def read(
        self,
        formula: float | str,
        population: str | None = None,
        *,
        own: Callable[[str], Expression | None] | None = None,
        stand_draw: Callable[[], Expression] | None = None,
    ) -> Expression:
        """Read a formula.

        Args:
            population: The one meant by a stage name that several share.
            own: Gives the names that have a meaning in this formula only.
            stand_draw: Gives a new uniform draw, if the formula's draws belong to the stand.
        """

        def density(count: Count) -> Expression:
            return compose("count / area", count=count, area=self.area)

        def stages(name: str) -> list[int]:
            return self._layout.find(name, population)

        def meaning(name: str) -> Expression:
            return (own(name) if own else None) or self._name(name)

        lookups = {
            "census": lambda name: density(Count(tuple(stages(name)), "census")),
            "now": lambda name: density(Count(self._layout.standing(stages(name)), "now")),
            "patch_census": lambda name: self.in_patch(Count(tuple(stages(name)), "census")),
            "patch_now": lambda name: self.in_patch(
                Count(self._layout.standing(stages(name)), "now")
            ),
            "taken": self._taken,
        }
        forms = self.observer.forms(stages) | self.map_words.forms(stages)
        return parse(formula, Vocabulary(meaning, lookups, self._draw, forms, stand_draw))

    def due(self, timing: Timed) -> Expression:
        return schedules.due(timing, self.read)

    def variable(self, name: str) -> Entry:
        return Entry(variable_key(require("variable", name, self._document.variables)))

    def read_initial(self, formula: float | str) -> Expression:
        """Read a starting count. It and its parameters are written for the unscaled stand."""
        count = self._before_scaling.read(formula)
        return compose("count * scale", count=count, scale=self._document.scale)

    @cached_property
    def _before_scaling(self) -> "Names":
        return Names(self._document.model_copy(update={"scale": 1.0}), self._layout)

    def parameter(self, name: str) -> Expression:
        # taken() makes a meaning depend on the place in the year, and a trait on the stage.
        key = (
            f"{name} in an outcome" if self.in_an_outcome else name,
            self.event_index,
            self.stage,
        )
        if key not in self._known:
            with self._defining(name), at(f"parameters.{name}"):
                self._known[key] = parameters.define(name, self._document, self.read)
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
        timing = self.due(event.harvest) if event.harvest else 1.0
        with at("when"):
            when = self.read(event.when, event.population)
        kind = self.in_kinds(event.only_in)
        due = compose("timing * kind * (when != 0)", timing=timing, kind=kind, when=when)
        is_fixed = not due.reads(Clock, Parameter, Varying, IndividualValue, Spread)
        return due.bind({}) if is_fixed else well_mixed(due)

    def _draw(self) -> Expression:
        """Number the draws within each part of the file, so that adding a part reseeds no other."""
        reader = (self.part, self.event_index, self.stage)
        self._draws[reader] += 1
        kind = "draw of any stage" if self.stage is None else "draw"
        return IndividualDraw(f"{self.part}, {kind} {self._draws[reader]}")

    def _name(self, name: str) -> Expression:
        if name in self._spellings:
            return self.parameter(self._spellings[name])
        if name in self._variables:
            return self.variable(self._variables[name])
        match name:
            case "year":
                return Clock("year")
            case "time":
                return Clock("time")
            case "area":
                return self.area
            case "patches":
                return Constant(float(self._document.patch_count))
        found = None if self._is_own_trait(name) else self.map_words.name(name)
        if (found := found or self._trait(name)) is not None:
            return found
        if self.in_an_outcome and self._layout.knows(name):
            raise InputError(f"to count '{name}' over the whole area, write standing({name}).")
        if name in self._document.outcomes and not self._layout.knows(name):
            raise InputError(
                f"'{name}' is an outcome, which only another outcome can read, outside standing()."
                " Make it a parameter or a variable."
            )
        if self._layout.knows(name):
            raise InputError(
                f"say when '{name}' is counted: census({name}) at the start of the year, or"
                f" now({name}) as this event begins."
            )
        raise unknown(
            "parameter", name, [*self._document.parameters, *self._variables, "year", "area"]
        )

    def _is_own_trait(self, name: str) -> bool:
        """A scenario's own traits win over the names that a map brings."""
        tables = self._layout.populations
        owners = (
            tables if self.stage is None else [self._layout.compartments[self.stage].population]
        )
        return any(name in tables[owner].traits for owner in owners)

    def in_patch(self, count: Count) -> Expression:
        """Return a density within an individual's own patch; for the equations, the stand's."""
        parts: dict[str, Any] = {"area": self.area, "patches": self._document.patch_count}
        own = compose("count * (patches / area)", count=InPatch(count), **parts)
        overall = compose("count / area", count=count, **parts)
        return Varying("density within a patch", own, overall, by_place=True)

    def for_stage(self, rates: Any, stage: int) -> Expression | None:
        """Read one formula, or pick this stage's from a table or list of them."""
        formula = self._formula_of(rates, stage)
        if formula is None:
            return None
        outer, self.stage = self.stage, stage
        try:
            return well_mixed(self.read(formula, self._layout.compartments[stage].population))
        finally:
            self.stage = outer

    def _formula_of(self, rates: Any, stage: int) -> float | str | None:
        population = self._layout.compartments[stage].population
        if isinstance(rates, Mapping):
            rates = next(
                (r for n, r in rates.items() if stage in self._layout.find(n, population)), None
            )
        elif isinstance(rates, list):
            rates = dict(zip(self._layout.stages_of(population), rates, strict=False)).get(stage)
        if isinstance(rates, Mapping | list):
            raise InputError("expected one number or formula for each stage.")
        return rates

    def inherited(self, parent: int, young: int) -> dict[str, Expression]:
        """Return each trait's `birth` for the young's stage, as the parent's stage reads it."""
        population = self._layout.compartments[parent].population
        found, event = {}, self.part
        for name, trait in self._layout.populations[population].traits.items():
            self.part = f"birth of {name}"
            with at(f"populations.{population}.traits.{name}"):
                formula = self._formula_of(trait.birth, young)
                key = (f"{self.part}: {formula}", self.event_index, parent)
                if formula is not None and name not in (*KEPT_BY_THE_STAND, "outgrown"):
                    found[name] = self._known.get(key) or self.rate(formula, parent)
                    self._known[key] = found[name]
        self.part = event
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
                f"'{name}' belongs to an individual. Use it in an event's rate, in a trait, or"
                f" summed, as in standing(adults, {name})."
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
        with self._defining(name), at(f"traits.{name}"):
            own: Expression = TraitRef(name)
            if trait.value is not None:
                own = self._once(name, trait.value, self.stage) or Constant(0.0)
            average = self._once(f"average {name}", trait.average, self.stage)
        if on_a_mesh := self._on_a_mesh(name, own, average, self.stage):
            return Varying(name, on_a_mesh, None, on_a_mesh=True)
        if name == "diameter":
            average = self._average_diameter(average, self.stage)
        elif average is None and self._ranking:
            average = None if trait.value is None else own
        return Varying(name, own, average, by_place=name == "patch")

    def _on_a_mesh(
        self, name: str, own: Expression, average: Expression | None, stage: int
    ) -> Expression | None:
        """Return what both readings make of a meshed trait, or of one worked out from it."""
        traits = self._layout.populations[self._layout.compartments[stage].population].traits
        meshed = [other for other, trait in traits.items() if trait.mesh]
        if name == "outgrown" and "diameter" in meshed:
            limit = self._layout.size_range(stage)[1]
            return compose("size >= limit", size=self.rate("diameter", stage), limit=limit)
        is_worked_out = reads_a_mesh(own) and (average is None or has_average(own))
        return own if name in meshed or is_worked_out else None

    def _once(self, name: str, formulas: Any, stage: int) -> Expression | None:
        """Read a trait's formula once for each event, so that any draw in it is made once."""
        key = (f"{name} for a rank" if self._ranking else name, self.event_index, stage)
        if key in self._known:
            return self._known[key]
        apart_reads = self.map_words.apart_reads
        found = self.for_stage(formulas, stage)
        # One that reads `apart` has a meaning in this weight only.
        if found is not None and self.map_words.apart_reads == apart_reads:
            self._known[key] = found
        return found

    def _average_diameter(self, declared: Expression | None, stage: int) -> Expression | None:
        """A rank needs only the order of the stages, which their size classes give."""
        low, high = self._layout.size_range(stage)
        fixed = None if declared is None else declared.bind({})
        misplaced = isinstance(fixed, Constant) and low < high and not low <= fixed.value <= high
        if self._ranking and (declared is None or misplaced):
            return Constant((low + high) / 2 if high < math.inf else 1.5 * low)
        if misplaced:
            self.notes.append(
                f"The average diameter of {self._layout.label(stage)} lies outside its size class,"
                " so the equations follow a tree that is not there. Give the average by stage."
            )
        return declared

    def rank(self, formula: float | str, stage: int) -> Expression:
        """Read a rank. For want of an average, it goes by size class and by a trait's own value."""
        self._ranking = True
        try:
            return self.rate(formula, stage)
        finally:
            self._ranking = False

    def rate(self, formula: Any, stage: int) -> Expression:
        """Read the one number or formula that an event gives a stage."""
        with at(self._layout.label(stage)):
            if isinstance(formula, Mapping | list):
                raise InputError("expected one number or formula here, not a list or table.")
            return self.for_stage(formula, stage) or Constant(0.0)

    def _taken(self, name: str) -> Expression:
        """Return the share that a harvest has taken since the census."""
        calendar = self._document.calendar
        places = {event.name: i for i, event in enumerate(calendar) if event.harvest}
        place = places[require("harvest", name, places)]
        self.harvests_read.add(("taken", name, self.event_index))
        if place >= self.event_index:
            return Constant(0.0)
        if name not in self.memories:
            # The harvest's own formulas are read afresh, as of its own place in the year.
            reader = self.event_index, self.stage, self._open, self._ranking
            self.event_index, self.stage, self._open, self._ranking = place, None, [], False
            try:
                with at(f"calendar event '{name}'"):
                    chances = self.harvest_chances(calendar[place])
                    self.memories[name] = memory_of(calendar[place], chances, self._layout)
            finally:
                self.event_index, self.stage, self._open, self._ranking = reader
        self.notes += on_a_choosy_harvest(calendar[place])
        share = self.memories[name].share_taken(
            self.stage, may_be_chosen=self.offers_choices, in_an_outcome=self.in_an_outcome
        )
        if self.in_an_outcome:  # it is worked out in year 0 too, before any harvest
            return compose("share if year > 0 else 0", share=share, year=Clock("year"))
        return share

    def harvest_chances(self, event: EventTable) -> dict[int, Expression]:
        """Return each stage's chance of being taken, if the harvest is by share."""
        due, eligible = self.event_due(event), self.eligibility(event)
        return {
            stage: compose(
                "share * eligible if due else 0",
                share=self.rate(share, stage),
                eligible=eligible.get(stage, 1.0),
                due=due,
            )
            for stage, share in harvests.formulas_by_stage(event, "share", self._layout).items()
        }

    def eligibility(self, event: EventTable) -> dict[int, Expression]:
        """Return each harvested stage's chance of being eligible, if the harvest has that key."""
        formulas = harvests.formulas_by_stage(event, "eligible", self._layout)
        with at("eligible"):
            chances = {
                stage: compose("clip(eligible, 0, 1)", eligible=self.rate(formula, stage))
                for stage, formula in formulas.items()
            }
        harvest, layout = event.harvest, self._layout
        if harvest is None or harvest.seed_trees_apart is None:
            return chances
        stages = harvests.harvested_stages(harvest, harvests.population_of(event, layout), layout)
        chances = {stage: chances.get(stage, Constant(1.0)) for stage in stages}
        sources = harvests.harvested_compartments(harvest, stages, layout)
        with at("seed_trees_apart"):
            apart = self.read(harvest.seed_trees_apart)
            return self.map_words.without_seed_trees(apart, chances, sources)

    @contextmanager
    def _defining(self, name: str) -> Iterator[None]:
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise InputError(f"these define each other in a circle: {circle}. Give one a number.")
        chained = "parameters and traits that define each other in a chain"
        limits.enforce(len(self._open) + 1, limits.CHAINED_PARAMETERS, chained, "Merge some.")
        self._open.append(name)
        try:
            yield
        finally:
            self._open.pop()
