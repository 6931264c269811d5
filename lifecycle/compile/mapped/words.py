"""The names and functions by which a formula reads the map. Each has a well-mixed reading too."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any, Protocol

import numpy as np

from lifecycle.compile.harvests import harvested_compartments, harvested_stages, population_of
from lifecycle.compile.mapped.layout import NO_MAP, read_map, read_places
from lifecycle.errors import InputError, require
from lifecycle.file.schema import Document, EventTable
from lifecycle.file.space import Dispersal
from lifecycle.formula.expressions import Call, Constant, Count, Entry, Expression
from lifecycle.formula.geometry import KERNELS, Map
from lifecycle.formula.ledger import Key
from lifecycle.formula.parsing import Argument, Form, compose
from lifecycle.formula.spatial import (
    Averaged,
    Mapped,
    Nearest,
    Neighbours,
    SeedTree,
    Spread,
    well_mixed,
)
from lifecycle.formula.traits import SumOver, Varying
from lifecycle.formula.values import Array, Value
from lifecycle.layout import Layout

_X, _Y, _FALL, _CARRIED, _TURN, _APART = map(Spread, range(6))
_JAMMED = 0.547  # the share of the ground that discs cover when no more will fit


class Reader(Protocol):
    """What is needed of `Names`, which reads the formulas."""

    stage: int | None
    event_index: int
    read_too_early: set[tuple[str, str, int]]

    def rate(self, formula: Any, stage: int) -> Expression: ...

    def read(self, formula: float | str, population: str | None = None) -> Expression: ...


class MapWords:
    def __init__(self, document: Document, layout: Layout, reader: Reader) -> None:
        self._document, self._layout, self.reader = document, layout, reader
        self.map, self.places = read_map(document), read_places(document)
        self._radii: list[Expression] = []  # of the neighbours whose weights are being read
        self.apart_reads = 0  # by the weight that is being read, and not by any within it

    def on_the_map(self, what: str) -> Map:
        if self.map is None:
            raise InputError(f"{what} {NO_MAP}")
        return self.map

    def either(self, name: str, own: Expression, mixed: Expression) -> Expression:
        return mixed if self.on_the_map(name).is_mixed else Varying(name, own, mixed)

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
            return self.either("position", Mapped("x"), compose("a * b", a=_X, b=stand.width))
        if name == "y":
            return self.either("position", Mapped("y"), compose("a * b", a=_Y, b=stand.height))
        if name == "apart" and self._radii:
            self.apart_reads += 1
            return self.either(
                "neighbours", Mapped("apart"), compose("r * sqrt(a)", r=self._radii[-1], a=_APART)
            )
        if name not in ("from_parent", "handled", "eaten"):
            return None
        if stage is None or name not in self.known_to(stage):
            whose = "an individual" if name == "from_parent" else 'an animal (kind = "disperser")'
            raise InputError(f"'{name}' belongs to {whose}. Use it in that one's rates or traits.")
        if name == "from_parent":
            return self.either(
                "distance from the parent", self.own(name), self._usual_distance(stage)
            )
        return self.either("the seeds handled", self.own(name), Entry(food_key(name, stage)))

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

    def spared(self, apart: Expression, eligible: Mapping[int, Expression]) -> Expression:
        """Return 1 for the seed trees; well mixed, the share of the eligible that they are."""
        stand = self.on_the_map("seed_trees_apart")
        if apart.reads(Varying, Spread):
            raise InputError("give one distance for the whole stand.")
        self.radius(apart, "the distance")
        crowding = compose(
            "count / area * pi * apart^2 / 4",
            count=Averaged(SumOver(eligible)),
            area=stand.area,
            apart=apart,
        )
        return self.either(
            "seed trees", SeedTree(apart, eligible), Call(_share_spared, (crowding,))
        )

    def among_the_taken(self, amount: Expression, chance: Expression | None) -> Expression:
        """Well mixed, an amount is averaged over where those taken stand, not over the map."""
        if chance is None or not (amount.reads(Spread) and chance.reads(Spread)):
            return amount
        weighted = compose("chance * amount if chance > 0 else 0", chance=chance, amount=amount)
        mean = compose(
            "weighted / chance if chance > 0 else 0",
            weighted=well_mixed(weighted),
            chance=well_mixed(chance),
        )
        return self.either("position", amount, mean)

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
            self._radii.append(Averaged(radius))
            outer_reads = self.apart_reads
            try:
                by_stage = {stage: self.reader.rate(given[2].text, stage) for stage in stages}
            finally:
                self._radii.pop()
                self.apart_reads = outer_reads
            weights = {
                c: by_stage[stage] for stage in stages for c in self._layout.standing([stage])
            }
            everyone = Averaged(SumOver(weights))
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
        if self._document.calendar.index(event) >= self.reader.event_index:
            self.reader.read_too_early.add(("stumps", event.name, self.reader.event_index))
        stages = harvested_stages(event.harvest, population_of(event, self._layout), self._layout)
        sources = harvested_compartments(event.harvest, stages, self._layout)
        radius = self.radius(self.reader.read(given[1].text))
        own = Neighbours(f"{event.name} {given[1].text}", radius, sources, stumps_of=event.name)
        return self.either("neighbours", own, _within(Entry(event.name), radius, stand))

    def _nearest(self, find: Callable[[str], list[int]], given: Sequence[Argument]) -> Expression:
        stand = self.on_the_map("nearest()")
        if len(given) != 1:
            raise InputError("nearest() takes one stage, group or population.")
        sources = self._layout.standing(find(given[0].label))
        mean = compose("0.5 * sqrt(area / count)", area=stand.area, count=Count(sources, "now"))
        return self.either("neighbours", Nearest(sources), mean)

    def _distance(self, given: Sequence[Argument]) -> Expression:
        stand = self.on_the_map("distance()")
        if len(given) != 1:
            raise InputError("distance() takes the name of one place.")
        place = self.places[require("place", given[0].label, self.places)]
        anywhere = compose("a * b", a=_X, b=stand.width), compose("a * b", a=_Y, b=stand.height)
        own = Call(place.distance, (Mapped("x"), Mapped("y")))
        return self.either("position", own, Call(place.distance, anywhere))

    def _usual_distance(self, stage: int) -> Expression:
        """Well mixed, one has fallen and then, from a cache's stage on, been carried once."""
        population = self._layout.compartments[stage].population
        own = [
            e
            for e in self._document.calendar
            if (e.dispersal or e.carried) and population_of(e, self._layout) == population
        ]
        births = [e for e in own if e.action in ("reproduce", "logistic")]
        carried = [e for e in own if e.carry and self._cached_stage(e, population) <= stage]
        fall = self._fall(births[0], population) if births else Constant(0.0)
        if not (carried and carried[0].carry):
            return fall
        further = self._travel(carried[0], self._layout.find(carried[0].carry.by[0])[0], _CARRIED)
        return compose(
            "sqrt(abs(a^2 + b^2 + 2 * a * b * cos(2 * pi * turn)))", a=fall, b=further, turn=_TURN
        )

    def _fall(self, event: EventTable, population: str) -> Expression:
        """The share `carried` lands anywhere, and the rest by the kernel."""
        parent = self._layout.stages_of(population)[-1]
        if not event.carried:
            return self._travel(event, parent, _FALL)
        shares: dict[str, Any] = {"level": _FALL, "carried": event.carried}
        far = self._anywhere(compose("level / carried", **shares))
        rest = compose("max(level - carried, 0) / max(1 - carried, 1e-9)", **shares)
        near = self._travel(event, parent, rest) if event.dispersal else Constant(0.0)
        return compose("far if level < carried else near", far=far, near=near, **shares)

    def _anywhere(self, level: Expression) -> Expression:
        return compose("sqrt(area * a / pi)", area=self.on_the_map("dispersal").area, a=level)

    def _cached_stage(self, event: EventTable, population: str) -> int:
        assert event.carry is not None
        return self._layout.find(event.carry.to or event.carry.seeds[0], population)[0]

    def _travel(self, event: EventTable, stage: int, level: Expression) -> Expression:
        assert event.dispersal is not None
        kernel = self.kernel(event.dispersal, stage)
        if kernel is None:
            return self._anywhere(level)
        distance = kernel(level)
        assert isinstance(distance, Call)
        return Call(distance.function, (level, *map(Averaged, distance.arguments[1:])))


def food_key(quantity: str, stage: int) -> Key:
    """The ledger's entry for the seeds that one average animal has handled, or eaten, this year."""
    return (f"seeds {quantity}", "by one", stage)


def share_kept(stand: Map, kernel: Callable[[Expression], Expression]) -> Expression:
    """Return the share of moves from random points that end on the map."""
    return Averaged(well_mixed(Call(stand.share_kept, (kernel(_FALL),))))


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
