"""Make the rows of new individuals: founders, young, and those that leave a count."""

from collections.abc import Mapping
from operator import methodcaller
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm import draws, founding
from abm.arrays.formulas import SINCE, FormulaReader, chance_column
from abm.arrays.mapped import moving
from abm.arrays.tables import (
    EATEN,
    HANDLED,
    HARVESTED,
    KEY,
    PARENT_X,
    PARENT_Y,
    STAND,
    Shape,
    Table,
    X,
    Y,
)
from abm.draws import Keys, Whole
from abm.plan import Plan, PlannedEvent
from lifecycle.formula.expressions import Expression
from lifecycle.formula.spatial import Mapped
from lifecycle.formula.traits import ShareTaken, TraitRef
from lifecycle.operations import Birth


class Newcomers:
    """Gives each newcomer the columns that some formula reads or, if `in_full`, all of them."""

    def __init__(self, plan: Plan, reader: FormulaReader, stands: Keys, *, in_full: bool) -> None:
        self._plan, self._reader, self._stands = plan, reader, stands
        self._shape = Shape(len(stands), plan.scenario.patches)
        read = {node.name for node in plan.nodes if isinstance(node, TraitRef)}
        self._history = [column for name, column in SINCE.items() if in_full or name in read]
        self._counts_harvests = in_full or "times_harvested" in read
        self._keeps_traits = in_full or bool(plan.nodes)
        harvests = dict.fromkeys(
            node.harvest for node in plan.nodes if isinstance(node, ShareTaken)
        )
        self.chance_columns = [chance_column(harvest) for harvest in harvests]
        self._is_mapped = plan.scenario.map is not None
        self._knows_parents = self._is_mapped and (in_full or Mapped("parent_x") in plan.nodes)

    def from_counts(
        self, numbers: Whole, to: int, purpose: str, *, founders: bool = False
    ) -> Table:
        """Return so many new individuals for each stand and patch."""
        counts = numbers.sum(axis=1)
        keys = draws.broods(self._stands, self._reader.occasion.salt(purpose), counts)
        columns: dict[str, np.ndarray] = {
            KEY: keys,
            STAND: np.arange(self._shape.stands).repeat(counts),
        }
        if self._shape.patches > 1:
            patches = np.tile(np.arange(1, self._shape.patches + 1), self._shape.stands)
            columns["patch"] = patches.repeat(numbers.ravel())
        if self._is_mapped and founders:
            columns[X], columns[Y], _ = founding.positions(
                self._plan.scenario, to, self._stands, counts, keys
            ).T.copy()
        elif self._is_mapped:
            columns[X], columns[Y], _ = moving.anywhere(self._reader, keys)
        if self._knows_parents:
            columns[PARENT_X] = columns[PARENT_Y] = np.full(len(keys), np.nan)
        young = self._with_history(columns, to)
        for name, start, otherwise in self._plan.first_values[to] if self._keeps_traits else ():
            rule = start if founders else otherwise
            if rule is None:
                values = founding.sizes_of(
                    self._plan.scenario, name, to, self._stands, counts, keys
                )
            else:
                values = self._reader.numbers(rule, young, to)
            young = young.with_columns({name: values})
        return young

    def from_parents(
        self, parents: Table, sizes: Whole, birth: Birth, event: PlannedEvent
    ) -> Table:
        """Return each parent's young. Some are carried to a patch, or a spot, picked at random."""
        salt, label = self._reader.occasion.salt, self._plan.scenario.layout.label(birth.to)
        keys = draws.broods(parents.keys, salt(f"brood of {label}"), sizes)
        first_values = self._plan.first_values[birth.to] if self._keeps_traits else []
        their_parents = parents.drawing_for(keys, methodcaller("repeat", sizes))
        repeated = their_parents.columns
        columns: dict[str, np.ndarray] = {KEY: keys, STAND: their_parents.stands}
        is_carried = (
            draws.uniforms(keys, salt("carried")) < birth.carried if birth.carried else None
        )
        if self._shape.patches > 1:
            columns["patch"] = repeated["patch"]
            if is_carried is not None:
                landing = 1 + self._shape.patches * draws.uniforms(keys, salt("landing"))
                columns["patch"] = np.where(is_carried, landing.astype(np.intp), repeated["patch"])
        if self._knows_parents:
            columns[PARENT_X], columns[PARENT_Y] = repeated[X], repeated[Y]
        if self._is_mapped:
            columns[X], columns[Y], is_on = self._fall(
                their_parents, birth, event.distances, is_carried
            )
            if not is_on.all():
                columns = {name: column[is_on] for name, column in columns.items()}
                their_parents = their_parents.rows(np.flatnonzero(is_on))
        young = self._with_history(columns, birth.to)
        for name, _, otherwise in first_values:
            rule = event.inherited[birth.source, birth.to].get(name)
            if rule is None:
                values = self._reader.numbers(otherwise, young, birth.to)
            else:
                values = self._reader.numbers(rule, their_parents, birth.source)
            young = young.with_columns({name: values})
        if len(young) < len(keys):  # some fell off the map
            return young
        return young.counted_as(parents.sum_by_stand(sizes).astype(np.intp))

    def _fall(
        self,
        parents: Table,
        birth: Birth,
        distances: Mapping[int, Expression | None],
        is_carried: np.ndarray | None,
    ) -> moving.Landing:
        x, y = parents.columns[X], parents.columns[Y]
        near = moving.Landing(x, y, np.ones(len(x), bool))
        if birth.source in distances:
            near = moving.land(self._reader, distances[birth.source], parents, birth.source, x, y)
        if is_carried is None:
            return near
        far = moving.anywhere(self._reader, parents.keys)
        return moving.Landing._make(
            np.where(is_carried, a, b) for a, b in zip(far, near, strict=True)
        )

    def _with_history(self, columns: dict[str, NDArray[Any]], to: int) -> Table:
        size, year = len(columns[KEY]), self._reader.occasion.year
        for name in self._history:
            columns[name] = np.full(size, -np.inf if name == HARVESTED else year, np.float32)
        if self._counts_harvests:
            columns["times_harvested"] = np.zeros(size, np.int32)
        for name in self.chance_columns:
            columns[name] = np.full(size, np.nan)
        if self._plan.is_an_animal_on_a_map(to):
            columns[HANDLED] = columns[EATEN] = np.zeros(size)
        return Table(columns, self._shape)
