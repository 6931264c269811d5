"""How far those of a stage are from their parents, in a stand that is well mixed."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from lifecycle.compile.harvests import population_of
from lifecycle.errors import listed
from lifecycle.file.schema import Document, EventTable
from lifecycle.file.space import Dispersal
from lifecycle.formula.expressions import Call, Constant, Expression
from lifecycle.formula.geometry import Map
from lifecycle.formula.mixing import Averaged, Level, well_mixed
from lifecycle.formula.parsing import compose
from lifecycle.formula.traits import Varying, mean_over, reads_a_mesh
from lifecycle.layout import Layout

# For a dispersal and a stage, what turns a uniform number into a distance; None for anywhere.
Kernels: TypeAlias = Callable[[Dispersal, int], Callable[[Expression], Expression] | None]


def for_the_average(formulas: Mapping[int, Expression], layout: Layout) -> Expression:
    """Return a formula of some stages' average member, for another individual to read."""
    first, *others = formulas.values()
    differ = others and any(own.reads(Varying) for own in formulas.values())
    if not differ and not reads_a_mesh(first):
        return Averaged(well_mixed(first))
    each = {c: well_mixed(own) for s, own in formulas.items() for c in layout.standing([s])}
    return Averaged(mean_over(each))


def average_kernel(distances: Mapping[int, Expression], layout: Layout) -> Expression:
    """Return one kernel for some stages, whose numbers are those of their average member."""
    kernels = {stage: own for stage, own in distances.items() if isinstance(own, Call)}
    first = next(iter(kernels.values()))
    numbers = [
        for_the_average({stage: own.arguments[place] for stage, own in kernels.items()}, layout)
        for place in range(1, len(first.arguments))
    ]
    return Call(first.function, (first.arguments[0], *numbers))


class UsualDistance:
    """One has fallen from an average parent and, from a cache's stage on, been carried once."""

    def __init__(
        self, document: Document, layout: Layout, stand: Map, kernels: Kernels, stage: int
    ) -> None:
        self._layout, self._map, self._kernels, self._stage = layout, stand, kernels, stage
        self._population = layout.compartments[stage].population
        own = [e for e in document.calendar if population_of(e, layout) == self._population]
        self._births = [e for e in own if e.action in ("reproduce", "logistic")]
        self._falls = [e for e in self._births if e.dispersal or e.carried]
        self._carries = [e for e in own if e.carry and e.dispersal and self._cached(e) <= stage]
        self._moves = [e for e in own if e.action == "move"]

    def distance(self) -> Expression:
        fall = self._fall(self._falls[0]) if self._falls else Constant(0.0)
        if not self._carries:
            return fall
        event = self._carries[0]
        assert event.carry is not None
        animals = [stage for name in event.carry.by for stage in self._layout.find(name)]
        further = self._travel(event, animals, Level("carry"))
        return compose(
            "sqrt(abs(a^2 + b^2 + 2 * a * b * cos(2 * pi * turn)))",
            a=fall,
            b=further,
            turn=Level("turn"),
        )

    def notes(self) -> list[str]:
        """Say which events move individuals in a way that this distance leaves out."""
        left_out = [*self._carries[1:], *self._moves]
        for fall in self._falls[:1]:
            left_out += [
                e
                for e in self._births
                if (e.dispersal, e.carried) != (fall.dispersal, fall.carried)
            ]
        if not left_out:
            return []
        return [
            "The equations read from_parent as one fall and at most one carry. They leave out how"
            f" far individuals travel in {listed(repr(event.name) for event in left_out)}."
        ]

    def _fall(self, event: EventTable) -> Expression:
        """The share `carried` lands anywhere, and the rest by the kernel."""
        parents, level = self._parents(event), Level("fall")
        if not event.carried:
            return self._travel(event, parents, level)
        shares: dict[str, Any] = {"level": level, "carried": event.carried}
        far = self._anywhere(compose("level / carried", **shares))
        rest = compose("max(level - carried, 0) / max(1 - carried, 1e-9)", **shares)
        near = self._travel(event, parents, rest) if event.dispersal else Constant(0.0)
        return compose("far if level < carried else near", far=far, near=near, **shares)

    def _parents(self, event: EventTable) -> list[int]:
        stages, rates = self._layout.stages_of(self._population), event.reproduce
        if rates is None:
            return stages
        if isinstance(rates, list) and all(isinstance(row, list) for row in rates):
            rates = [any(column) for column in zip(*rates, strict=False)]
        by_stage = self._layout.by_stage(rates, self._population)
        return [stage for stage, rate in by_stage.items() if rate] or stages

    def _anywhere(self, level: Expression) -> Expression:
        return compose("sqrt(area * a / pi)", area=self._map.area, a=level)

    def _cached(self, event: EventTable) -> int:
        assert event.carry is not None
        return self._layout.find(event.carry.to or event.carry.seeds[0], self._population)[0]

    def _travel(self, event: EventTable, stages: list[int], level: Expression) -> Expression:
        assert event.dispersal is not None
        distances = {}
        for stage in stages:
            kernel = self._kernels(event.dispersal, stage)
            if kernel is None:
                return self._anywhere(level)
            distances[stage] = kernel(level)
        return average_kernel(distances, self._layout)
