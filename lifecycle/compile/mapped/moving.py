"""Events on a map: young that fall, animals that move, and seeds that are carried."""

from collections.abc import Iterator, Mapping

from lifecycle.compile.mapped import food
from lifecycle.compile.mapped.parents import average_kernel
from lifecycle.compile.mapped.words import MapWords
from lifecycle.errors import InputError, at
from lifecycle.file.schema import EventTable
from lifecycle.file.space import CarryTable
from lifecycle.formula.expressions import Call, Constant, Count, Entry, Expression
from lifecycle.formula.geometry import check_carrying
from lifecycle.formula.mixing import Level, well_mixed
from lifecycle.formula.parsing import compose
from lifecycle.formula.traits import IndividualDraw, SumOver, Varying
from lifecycle.layout import Layout
from lifecycle.operations import Carrier, Carry, Exit, Fate, Operation, Record

_DRAW = IndividualDraw("distance")


class Travel:
    """One event's dispersal. It gathers the distances of those whom the event moves."""

    def __init__(self, event: EventTable, words: MapWords, layout: Layout) -> None:
        self._event, self._words, self._layout = event, words, layout
        self.distances: dict[int, Expression | None] = {}
        self.carry: Carry | None = None

    def sets_off(self, stage: int) -> Expression:
        """Note how far those of `stage` go, and return the share that the edges spare."""
        distance, kept = self._kernel_of(stage)
        if self._event.dispersal:
            self.distances |= dict.fromkeys(self._layout.standing([stage]), distance)
        return (
            kept
            if isinstance(kept, Constant)
            else self._words.either("position", Constant(1.0), kept)
        )

    def moves(self, stage: int, chance: Expression) -> Iterator[Fate]:
        self._require_dispersal()
        kept = self.sets_off(stage)
        chances = (
            compose("p * kept", p=chance, kept=kept),
            compose("p * (1 - kept)", p=chance, kept=kept),
        )
        for source in self._layout.standing([stage]):
            yield Fate(source, (Exit(source, "moving"), Exit(None, "loss")), chances)

    def carrying(self, table: CarryTable, population: str, due: Expression) -> Iterator[Operation]:
        """Yield the well-mixed reading, and keep the individuals' as `carry`."""
        self._require_dispersal()
        layout = self._layout
        seeds = sorted({s for name in table.seeds for s in layout.own_stages(name, population)})
        cached_as = {c: self._cache(table, population, c) for c in layout.standing(seeds)}
        carriers, kept = {}, {}
        for stage in self._animals(table, population):
            distance, kept[stage] = self._kernel_of(stage)
            reach, find, capacity, eaten = (
                self._number(table, key, stage) for key in ("reach", "find", "capacity", "eaten")
            )
            find = compose("find if due else 0", find=find, due=due)
            carriers[stage] = Carrier(
                self._words.radius(reach, "reach"), find, capacity, eaten, distance
            )
        with at("assumed"):
            assumed = None if table.assumed is None else self._words.reader.read(table.assumed)
        by_source = {c: own for stage, own in carriers.items() for c in layout.standing([stage])}
        self.carry = Carry(cached_as, by_source, assumed)
        kernels = {stage: own.distance for stage, own in carriers.items() if own.distance}
        usual = average_kernel(kernels, layout) if kernels else None
        self.distances = dict.fromkeys(cached_as, usual)
        return self._well_mixed(cached_as, carriers, kept)

    def _well_mixed(
        self, cached_as: dict[int, int], carriers: dict[int, Carrier], kept: dict[int, Expression]
    ) -> Iterator[Operation]:
        """S (1 - (1 - find pi reach^2 / area)^N) seeds are found.

        Each animal has its share, by the ground that it sweeps, and handles that up to capacity.
        """

        def summed(formulas: Mapping[int, Expression]) -> Expression:
            standing = self._layout.standing
            return SumOver({c: well_mixed(f) for s, f in formulas.items() for c in standing([s])})

        area, seeds = self._words.on_the_map("carry").area, Count(tuple(cached_as), "now")
        swept = {
            stage: compose(
                "min(find * pi * reach^2 / area, 1 - 1e-12)",
                find=own.find,
                reach=own.reach,
                area=area,
            )
            for stage, own in carriers.items()
        }
        missed = summed({s: compose("log(1 - p)", p=well_mixed(p)) for s, p in swept.items()})
        per_sweep = compose("-expm1(missed) / max(p, 1e-300)", missed=missed, p=summed(swept))
        # These are shares of the seeds, for one animal of each stage.
        handled, eaten, cached = {}, {}, {}
        for stage, own in carriers.items():
            handled[stage] = compose(
                "min(p * per_sweep, capacity / max(seeds, 1e-300))",
                p=swept[stage],
                per_sweep=per_sweep,
                capacity=own.capacity,
                seeds=seeds,
            )
            parts = {"handled": handled[stage], "eaten": own.eaten, "kept": kept[stage]}
            eaten[stage] = compose("handled * eaten", **parts)
            cached[stage] = compose("handled * (1 - eaten) * kept", **parts)
            for quantity, shares in zip(food.QUANTITIES, (handled, eaten), strict=True):
                key, share = food.key(quantity, stage), summed({stage: shares[stage]})
                more = compose("so_far + n * share", so_far=Entry(key), n=seeds, share=share)
                yield Record(key, more)
        gone = compose("max(handled - cached, 0)", handled=summed(handled), cached=summed(cached))
        chances = [
            self._words.either("the animals within reach", p, p) for p in (summed(cached), gone)
        ]
        for source, to in cached_as.items():
            yield Fate(source, (Exit(to, "moving"), Exit(None, "loss")), tuple(chances))

    def _kernel_of(self, stage: int) -> tuple[Expression | None, Expression]:
        """Return a distance, and the share of moves that end on the map when it is well mixed."""
        if self._event.dispersal is None:
            return None, Constant(1.0)
        stand = self._words.on_the_map("dispersal")
        with at("dispersal"):
            kernel = self._words.kernel(self._event.dispersal, stage)
        if kernel is None:
            return None, Constant(1.0)
        middling = kernel(Constant(0.5))
        if not middling.reads(Varying) and isinstance(fixed := middling.bind({}), Constant):
            stand.moved(0.0, 0.0, fixed.value, 0.0)
        if stand.edges != "lose":
            return kernel(_DRAW), Constant(1.0)
        kept = Call(stand.share_kept, (kernel(Level("edge")),))
        return kernel(_DRAW), compose("far + (1 - far) * kept", far=self._event.carried, kept=kept)

    def _require_dispersal(self) -> None:
        self._words.on_the_map("this")
        if self._event.dispersal is None:
            raise InputError(
                'say how far they go, as in dispersal = { kernel = "gaussian", mean = 20 }.'
            )

    def _animals(self, table: CarryTable, seeds: str) -> list[int]:
        with at("by"):
            stages = sorted({stage for name in table.by for stage in self._layout.find(name)})
            for population in {self._layout.compartments[stage].population for stage in stages}:
                if population == seeds or self._layout.populations[population].kind != "disperser":
                    raise InputError(
                        f'{population} must be another population, of kind = "disperser".'
                    )
        return stages

    def _cache(self, table: CarryTable, population: str, source: int) -> int:
        if table.to is None:
            return source
        with at("to"):
            stage, *others = self._layout.own_stages(table.to, population)
            if others:
                raise InputError("name one stage.")
        return (
            source
            if stage == self._layout.compartments[source].home
            else self._layout.entrance(stage)
        )

    def _number(self, table: CarryTable, key: str, stage: int) -> Expression:
        with at(key):
            formula = self._words.reader.rate(getattr(table, key), stage)
            fixed = formula.bind({})
            if isinstance(fixed, Constant) and key != "reach":
                check_carrying(key, fixed.value)
        return formula
