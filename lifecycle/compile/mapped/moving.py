"""Events on a map: young that fall, animals that move, and seeds that are carried."""

from collections.abc import Iterator

from lifecycle.compile.mapped.words import MapWords, food_key, share_kept
from lifecycle.errors import InputError, at
from lifecycle.file.schema import EventTable
from lifecycle.file.space import CarryTable
from lifecycle.formula.expressions import Call, Constant, Count, Entry, Expression, total
from lifecycle.formula.geometry import check_carrying
from lifecycle.formula.parsing import compose
from lifecycle.formula.spatial import Averaged, well_mixed
from lifecycle.formula.traits import IndividualDraw, Varying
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
        self.distances = dict.fromkeys(
            cached_as, _for_the_average(next(iter(carriers.values())).distance)
        )
        return self._well_mixed(cached_as, carriers, kept)

    def _well_mixed(
        self, cached_as: dict[int, int], carriers: dict[int, Carrier], kept: dict[int, Expression]
    ) -> Iterator[Operation]:
        """S (1 - (1 - find pi reach^2 / area)^N) seeds are found, up to the animals' capacity."""
        area, seeds = self._words.on_the_map("carry").area, Count(tuple(cached_as), "now")
        animals = {stage: Count(self._layout.standing([stage]), "now") for stage in carriers}
        swept, missed, room, eaten = {}, [], [], {}
        for stage, own in carriers.items():
            chance = compose(
                "min(find * pi * reach^2 / area, 1 - 1e-12)",
                find=own.find,
                reach=own.reach,
                area=area,
            )
            swept[stage], eaten[stage] = Averaged(well_mixed(chance)), Averaged(own.eaten)
            missed.append(compose("n * log(1 - p)", n=animals[stage], p=swept[stage]))
            room.append(
                compose("n * most if n else 0", n=animals[stage], most=Averaged(own.capacity))
            )
        handled = compose(
            "min(-expm1(missed), room / max(seeds, 1e-300))",
            missed=total(missed),
            room=total(room),
            seeds=seeds,
        )
        effort = total([compose("n * p", n=animals[stage], p=swept[stage]) for stage in carriers])
        eaten_or_lost, cached = [], []
        for stage in carriers:
            # The share of the seeds that one animal of this stage handles.
            each = compose("h * p / max(effort, 1e-300)", h=handled, p=swept[stage], effort=effort)
            parts = {"n": animals[stage], "each": each, "eaten": eaten[stage], "kept": kept[stage]}
            cached.append(compose("n * each * (1 - eaten) * kept", **parts))
            eaten_or_lost.append(compose("n * each * (1 - (1 - eaten) * kept)", **parts))
            for name, formula in (("handled", "each"), ("eaten", "each * eaten")):
                key = food_key(name, stage)
                yield Record(
                    key,
                    compose(f"so_far + seeds * {formula}", so_far=Entry(key), seeds=seeds, **parts),
                )
        chances = [total(cached), total(eaten_or_lost)]
        chances = [self._words.either("the animals within reach", p, p) for p in chances]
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
        carried = self._event.carried
        return kernel(_DRAW), compose(
            "far + (1 - far) * kept", far=carried, kept=share_kept(stand, kernel)
        )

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


def _for_the_average(distance: Expression | None) -> Expression | None:
    if not isinstance(distance, Call):
        return None
    return Call(distance.function, (_DRAW, *map(Averaged, distance.arguments[1:])))
