"""The names and functions by which a formula reads the map. Each has a well-mixed reading too."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any, Literal, Protocol

import numpy as np

from lifecycle.compile.harvests import harvested_compartments, harvested_stages, population_of
from lifecycle.compile.mapped import food
from lifecycle.compile.mapped.layout import NO_MAP, read_map, read_places
from lifecycle.compile.mapped.parents import UsualDistance, for_the_average
from lifecycle.errors import InputError, require
from lifecycle.file.schema import Document
from lifecycle.file.space import Dispersal
from lifecycle.formula.expressions import Call, Constant, Count, Entry, Expression, total
from lifecycle.formula.geometry import KERNELS, Map, Place
from lifecycle.formula.mixing import AmongTheTaken, Anywhere, Level, Spread, well_mixed
from lifecycle.formula.parsing import Argument, Form, compose
from lifecycle.formula.spatial import Mapped, Nearest, Neighbours, SeedTree
from lifecycle.formula.traits import IndividualDraw, SumOver, TraitRef, Varying
from lifecycle.formula.values import Array, Value
from lifecycle.layout import Layout

_JAMMED = 0.547  # the share of the ground that discs cover when no more will fit
_ELIGIBLE = IndividualDraw("eligible")  # the draw by which a quota or threshold settles that too


class Reader(Protocol):
    """What is needed of `Names`, which reads the formulas."""

    stage: int | None
    event_index: int
    harvests_read: set[tuple[str, str, int]]
    notes: list[str]

    def rate(self, formula: Any, stage: int) -> Expression: ...

    def read(self, formula: float | str, population: str | None = None) -> Expression: ...


class MapWords:
    """With `own_travels`, individuals read their own `from_parent` even in a well-mixed stand.

    Attributes:
        errors: What the well-mixed reading gets wrong, even for a stand that is well mixed.
        reads_food: Whether any formula has read `handled` or `eaten`.
    """

    def __init__(
        self, document: Document, layout: Layout, reader: Reader, own_travels: bool
    ) -> None:
        self._own_travels = own_travels
        self.errors: list[str] = []
        self.reads_food = False
        self._document, self._layout, self.reader = document, layout, reader
        self.map, self.places = read_map(document), read_places(document)
        self._radii: list[Expression] = []  # of the neighbours whose weights are being read
        self.apart_reads = 0  # by the weight that is being read, and not by any within it

    def on_the_map(self, what: str) -> Map:
        if self.map is None:
            raise InputError(f"{what} {NO_MAP}")
        return self.map

    def either(self, name: str, own: Expression, mixed: Expression) -> Expression:
        if self.on_the_map(name).is_mixed:
            return mixed
        return Varying(name, own, mixed, by_place=True)

    def known_to(self, stage: int) -> list[str]:
        """Return the names that an individual of this stage has by being on the map."""
        if self.map is None:
            return []
        population = self._layout.populations[self._layout.compartments[stage].population]
        return [
            "x",
            "y",
            "from_parent",
            *(("handled", "eaten") if population.kind == "disperser" else ()),
        ]

    def name(self, name: str) -> Expression | None:
        stand, stage = self.map, self.reader.stage
        if stand is None:
            return None
        if name == "x":
            return self._position(Mapped("x"), "x")
        if name == "y":
            return self._position(Mapped("y"), "y")
        if name == "apart" and self._radii:
            self.apart_reads += 1
            apart = compose("r * sqrt(a)", r=self._radii[-1], a=Level("apart"))
            return self.either("neighbours", Mapped("apart"), apart)
        if name not in ("from_parent", "handled", "eaten"):
            return None
        if stage is None or name not in self.known_to(stage):
            whose = "an individual" if name == "from_parent" else 'an animal (kind = "disperser")'
            raise InputError(f"'{name}' belongs to {whose}. Use it in that one's rates or traits.")
        if name == "from_parent":
            usual = UsualDistance(self._document, self._layout, stand, self.kernel, stage)
            self.reader.notes += usual.notes()
            if stand.is_mixed and not self._own_travels:
                return usual.distance()
            return Varying("distance from the parent", self.own(name), usual.distance())
        self.reads_food = True
        return self.either(
            "the seeds handled", self.own(name), food.each(name, stage, self._layout)
        )

    def _position(self, own: Expression, quantity: Literal["x", "y"] | Place) -> Expression:
        stand = self.on_the_map("position")
        return self.either("position", own, Anywhere(quantity, stand.width, stand.height))

    def own(self, name: str) -> Expression:
        """Return an individual's own value of one of the names `known_to` it."""
        if name != "from_parent":
            return Mapped(require("name", name, ("x", "y", "handled", "eaten")))
        points = (Mapped("x"), Mapped("y"), Mapped("parent_x"), Mapped("parent_y"))
        return Call(partial(_from_parent, self.on_the_map(name)), points)

    def forms(self, find: Callable[[str], list[int]]) -> dict[str, Form]:
        return {
            "neighbours": partial(self._neighbours, find),
            "neighbors": partial(self._neighbours, find),
            "nearest": partial(self._nearest, find),
            "distance": self._distance,
            "stumps": self._stumps,
        }

    def radius(self, formula: Expression, what: str = "a radius") -> Expression:
        """Check a radius now if it is fixed. Engines check any other as they meet it."""
        fixed = None if formula.reads(Varying) else formula.bind({})
        if isinstance(fixed, Constant):
            self.on_the_map(what).check_radius(fixed.value, what)
        return formula

    def kernel(self, dispersal: Dispersal, stage: int) -> Callable[[Expression], Expression] | None:
        """Return what turns a uniform number into a distance; None for anywhere."""
        if dispersal.kernel == "anywhere":
            return None
        keys = (dispersal.mean, dispersal.sd, dispersal.shape)
        numbers = [self.reader.rate(key, stage) for key in keys if key is not None]
        return lambda level: Call(KERNELS[dispersal.kernel], (level, *numbers))

    def without_seed_trees(
        self, apart: Expression, eligible: Mapping[int, Expression], sources: Sequence[int]
    ) -> dict[int, Expression]:
        """Return each stage's chance of being `eligible` and not spared as a seed tree.

        On the map, each one is first drawn to be eligible or not. Seed trees are among those.
        """
        stand = self.on_the_map("seed_trees_apart")
        if apart.reads(Varying, Spread):
            raise InputError("give one distance for the whole stand.")
        self.radius(apart, "the distance")
        homes = {source: self._layout.compartments[source].home for source in sources}
        drawn = {
            stage: compose("luck < chance", luck=_ELIGIBLE, chance=chance)
            for stage, chance in eligible.items()
        }
        seed_tree = SeedTree(apart, {source: drawn[home] for source, home in homes.items()})
        chances = {source: eligible[home] for source, home in homes.items()}
        number: Expression = SumOver({s: well_mixed(p) for s, p in chances.items()})
        if not any(chance.reads(TraitRef, IndividualDraw) for chance in chances.values()):
            # Where only a part of the map is eligible, what counts is the density in that part.
            number = total(
                [compose("n * p", n=Count((s,), "now"), p=p) for s, p in chances.items()]
            )
        crowding = compose(
            "number / area * pi * apart^2 / 4", number=number, area=stand.area, apart=apart
        )
        share = Call(_share_spared, (crowding,))
        return {
            stage: self.either(
                "seed trees",
                compose("eligible * (1 - spared)", eligible=drawn[stage], spared=seed_tree),
                compose("eligible * (1 - spared)", eligible=chance, spared=share),
            )
            for stage, chance in eligible.items()
        }

    def among_the_taken(
        self, amount: Expression, chance: Expression, rank: Expression, share: Expression
    ) -> Expression:
        """Well mixed, an amount is averaged over where those taken stand, not over the map."""
        if not amount.reads(Spread) or not (chance.reads(Spread) or rank.reads(Spread)):
            return amount
        return self.either("position", amount, AmongTheTaken(amount, chance, rank, share))

    def _neighbours(
        self, find: Callable[[str], list[int]], given: Sequence[Argument]
    ) -> Expression:
        stand = self.on_the_map("neighbours()")
        if len(given) not in (2, 3):
            raise InputError(
                "write neighbours(adult, 10) to count, or neighbours(adult, 10, diameter) to sum."
            )
        stages, radius = find(given[0].label), self.radius(self.reader.read(given[1].text))
        sources, weights = self._layout.standing(stages), {}
        everyone: Expression = Count(sources, "now")
        if len(given) == 3:
            seekers = stages if self.reader.stage is None else [self.reader.stage]
            self._radii.append(for_the_average(dict.fromkeys(seekers, radius), self._layout))
            outer_reads = self.apart_reads
            try:
                by_stage = {stage: self.reader.rate(given[2].text, stage) for stage in stages}
            finally:
                self._radii.pop()
                self.apart_reads = outer_reads
            weights = {
                c: by_stage[stage] for stage in stages for c in self._layout.standing([stage])
            }
            everyone = SumOver(weights)
        text = f"{sources} {[argument.text for argument in given[1:]]}"
        own = Neighbours(text, radius, sources, weights)
        return self.either("neighbours", own, _within(everyone, radius, stand))

    def _stumps(self, given: Sequence[Argument]) -> Expression:
        stand = self.on_the_map("stumps()")
        if len(given) != 2:
            raise InputError("write stumps(felling, 10), with a harvest and a radius.")
        events = {event.name: event for event in self._document.calendar if event.harvest}
        event = events[require("harvest", given[0].label, events)]
        assert event.harvest is not None
        self.reader.harvests_read.add(("stumps", event.name, self.reader.event_index))
        stages = harvested_stages(event.harvest, population_of(event, self._layout), self._layout)
        sources = harvested_compartments(event.harvest, stages, self._layout)
        radius = self.radius(self.reader.read(given[1].text))
        own = Neighbours(f"{event.name} {given[1].text}", radius, sources, stumps_of=event.name)
        is_over = self._document.calendar.index(event) < self.reader.event_index
        felled = Entry(event.name) if is_over else Constant(0.0)
        return self.either("neighbours", own, _within(felled, radius, stand))

    def _nearest(self, find: Callable[[str], list[int]], given: Sequence[Argument]) -> Expression:
        stand = self.on_the_map("nearest()")
        if len(given) != 1:
            raise InputError("nearest() takes one stage, group or population.")
        sources = self._layout.standing(find(given[0].label))
        mean = compose("0.5 * sqrt(area / count)", area=stand.area, count=Count(sources, "now"))
        return self.either("neighbours", Nearest(sources), mean)

    def _distance(self, given: Sequence[Argument]) -> Expression:
        self.on_the_map("distance()")
        if len(given) != 1:
            raise InputError("distance() takes the name of one place.")
        place = self.places[require("place", given[0].label, self.places)]
        return self._position(Call(place.distance, (Mapped("x"), Mapped("y"))), place)


def _within(everyone: Expression, radius: Expression, stand: Map) -> Expression:
    return compose("count * (pi * r^2 / area)", count=everyone, r=radius, area=stand.area)


def _from_parent(stand: Map, *points: Value) -> Value:
    distance = stand.between(*points)
    return np.where(np.isnan(distance), np.inf, distance)[()]


def _share_spared(crowding: Value) -> Value:
    """`crowding` is the ground that the eligible would cover, as discs as wide as the spacing."""
    tried, covered = _adsorption()
    return np.where(
        crowding > 1e-9, np.interp(crowding, tried, covered) / np.maximum(crowding, 1e-9), 1.0
    )[()]


@cache
def _adsorption() -> tuple[Array, Array]:
    """Return the ground tried and covered, as discs are dropped wherever they overlap no other.

    The chance that the next one fits is from Schaaf and Talbot (1989), Journal of Chemical Physics
    91:4401-4409.
    """
    full = np.linspace(0, 0.999, 4001)
    middle = (full[1:] + full[:-1]) / 2
    fits = (1 + 0.812 * middle + 0.4258 * middle**2 + 0.0716 * middle**3) * (1 - middle) ** 3
    return np.append(0, np.cumsum(np.diff(full) * _JAMMED / fits)), full * _JAMMED
