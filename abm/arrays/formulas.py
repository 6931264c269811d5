"""Read a formula for every row of a table at once."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from abm import draws
from abm.arrays.mapped import neighbourhoods, seed_trees
from abm.arrays.tables import APART, BORN, ENTERED, HARVESTED, KEY, Holder, Table
from abm.draws import Occasion, Whole
from abm.plan import no_trait_in_a_count, not_a_number
from lifecycle.errors import at
from lifecycle.formula.expressions import Call, Count, Expression
from lifecycle.formula.geometry import Map
from lifecycle.formula.spatial import Mapped, Nearest, Neighbours, SeedTree
from lifecycle.formula.traits import IndividualDraw, InPatch, ShareTaken, TraitRef
from lifecycle.formula.values import Array, Value
from lifecycle.runtime.context import Context

SINCE = {"age": BORN, "time_in_stage": ENTERED, "years_since_harvest": HARVESTED}


def chance_column(harvest: str) -> str:
    return f"_chance of {harvest}"


class FormulaReader:
    """What formulas may read of many stands. The batch keeps it up to date."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.occasion = Occasion("start", year=0)
        self.holders: Sequence[Holder] = ()  # as the event began
        self.census_by_patch: Sequence[Whole] = ()
        # By harvest and source: how many faced it this year, and the sum of their chances.
        self.faced: dict[tuple[str, int], Value] = defaultdict(float)
        self.expected: dict[tuple[str, int], Value] = defaultdict(float)
        self.stumps: dict[str, list[Table]] = defaultdict(list)  # this year's, by harvest
        self.searched: dict[tuple[object, Table | None], np.ndarray] = {}  # in this event
        self.on_travel: Callable[[str, Array], None] | None = None

    @property
    def map(self) -> Map:
        assert self.context.scenario.map is not None
        return self.context.scenario.map

    def table(self, compartment: int) -> Table:
        holder = self.holders[compartment]
        assert isinstance(holder, Table)  # the plan refuses a count here
        return holder

    def read(self, formula: Expression, rows: Table, compartment: int) -> Value:
        """Return one value for each row, or one for all."""
        if not formula.is_individual:
            return rows.for_each_row(formula.evaluate(self.context))
        match formula:
            case Call(function, arguments):
                return function(*[self.read(a, rows, compartment) for a in arguments])
            case TraitRef(name):
                return self._trait(name, rows, compartment)
            case InPatch(count):
                return self._by_patch(count).ravel().take(rows.cells()).astype(np.float64)
            case ShareTaken():
                return self._share_taken(formula, rows)
            case Mapped() | Neighbours() | Nearest() | SeedTree():
                if KEY not in rows.columns:
                    raise no_trait_in_a_count("place on the map")
                return self._on_the_map(formula, rows, compartment)
        assert isinstance(formula, IndividualDraw)
        if KEY not in rows.columns:
            raise no_trait_in_a_count("draws of its own")
        return draws.uniforms(rows.keys, self.occasion.salt(formula.purpose))

    def numbers(self, formula: Expression, rows: Table, compartment: int) -> Array:
        """Return a value for each row, refusing any that is not a number."""
        if not len(rows):
            return np.zeros(0)
        values = np.asarray(self.read(formula, rows, compartment), dtype=np.float64)
        if np.isnan(values).any():
            raise not_a_number(self.occasion.event, self.occasion.year)
        return values if values.ndim else np.full(len(rows), values)

    def add_up(self, compartment: int, formula: Expression) -> Array:
        """Return the sum of a formula over a compartment of each stand."""
        return self.sum_over(formula, self.holders[compartment], compartment)

    def sum_over(self, formula: Expression, some: Holder, compartment: int) -> Array:
        if isinstance(some, Table):
            return some.sum_by_stand(self.numbers(formula, some, compartment))
        each = self.numbers(formula, some.occupied, compartment)
        return some.occupied.sum_by_stand(each * some.by_patch[some.by_patch > 0])

    def _trait(self, name: str, rows: Table, compartment: int) -> Value:
        if name == "patch":
            return rows.columns[name] * 1.0 if rows.shape.patches > 1 else 1.0
        if KEY not in rows.columns:
            raise no_trait_in_a_count(name)
        if name in SINCE:
            return np.subtract(self.occasion.year, rows.columns[SINCE[name]], dtype=np.float64)
        if name == "outgrown":
            _, next_class = self.context.scenario.layout.size_range(compartment)
            return (rows.columns["diameter"] >= next_class).astype(np.float64)
        return rows.columns[name].astype(np.float64, copy=False)

    def _on_the_map(
        self, node: Mapped | Neighbours | Nearest | SeedTree, rows: Table, compartment: int
    ) -> Array:
        if isinstance(node, Mapped):
            return rows.columns[f"_{node.quantity}"]
        if isinstance(node, SeedTree):
            if (SeedTree, None) not in self.searched:
                self.searched[SeedTree, None] = self._seed_trees(node)
            return np.isin(rows.keys, self.searched[SeedTree, None]).astype(np.float64)
        search = (node.text if isinstance(node, Neighbours) else node, rows)
        if search not in self.searched:
            with at(f"calendar event '{self.occasion.event}', year {self.occasion.year}"):
                found = self._search(node, rows, compartment)
            if APART in rows.columns:  # a few of many pairs, which must not all be kept
                return found
            self.searched[search] = found
        return self.searched[search]

    def _search(self, node: Neighbours | Nearest, rows: Table, compartment: int) -> Array:
        tables = {source: self.table(source) for source in node.sources}
        if isinstance(node, Nearest):
            return neighbourhoods.nearest(self.map, rows, [*tables.values()])
        radius = self.read(node.radius, rows, compartment)
        if node.weights:
            return neighbourhoods.weighted(self.map, rows, node, tables, radius, self.numbers)
        sought = self.stumps[node.stumps_of] if node.stumps_of else [*tables.values()]
        return neighbourhoods.counted(self.map, rows, sought, radius)

    def _seed_trees(self, node: SeedTree) -> np.ndarray:
        eligible = [
            self.table(source).rows(
                np.flatnonzero(self.numbers(formula, self.table(source), source))
            )
            for source, formula in node.eligible.items()
        ]
        apart = node.apart.evaluate(self.context)
        return seed_trees.spared(self.map, eligible, apart, self.occasion.salt("seed tree"))

    def _by_patch(self, count: Count) -> Whole:
        if count.when == "census":
            return np.sum([self.census_by_patch[c] for c in count.compartments], axis=0)
        return np.sum([self.holders[c].by_patch for c in count.compartments], axis=0)

    def _share_taken(self, share: ShareTaken, rows: Table) -> Array:
        none = np.zeros(rows.shape)
        faced = sum((self.faced[share.harvest, source] for source in share.sources), none)
        expected = sum((self.expected[share.harvest, source] for source in share.sources), none)
        mean = (expected / np.maximum(faced, 1)).ravel().take(rows.cells())
        own = rows.columns.get(chance_column(share.harvest))
        return mean if own is None else np.where(np.isnan(own), mean, own)
