"""Make the rows of new individuals: founders, young, and those that leave a count."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm import draws, founding
from abm.arrays.formulas import SINCE, Reader, chance_column
from abm.arrays.tables import HARVESTED, KEY, STAND, Shape, Table
from abm.draws import Keys, Whole
from abm.plan import Plan
from lifecycle.formula.traits import ShareTaken, TraitRef
from lifecycle.operations import Birth


class Nursery:
    """Gives each newcomer the columns that some formula reads or, if `in_full`, all of them."""

    def __init__(self, plan: Plan, reader: Reader, stands: Keys, *, in_full: bool) -> None:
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

    def from_counts(
        self, numbers: Whole, to: int, purpose: str, *, founders: bool = False
    ) -> Table:
        """Return so many new individuals for each stand and patch."""
        counts = numbers.sum(axis=1)
        keys = draws.broods(self._stands, self._reader.occasion.salt(purpose), counts)
        columns = {KEY: keys, STAND: np.arange(self._shape.stands).repeat(counts)}
        if self._shape.patches > 1:
            patches = np.tile(np.arange(1, self._shape.patches + 1), self._shape.stands)
            columns["patch"] = patches.repeat(numbers.ravel())
        young = self._with_history(columns)
        for name, start, _, otherwise in self._plan.first_values[to] if self._keeps_traits else ():
            rule = start if founders else otherwise
            if rule is None:
                values = founding.diameters(self._plan.scenario, to, self._stands, counts, keys)
            else:
                values = self._reader.numbers(rule, young, to)
            young = young.with_columns({name: values})
        return young

    def from_parents(self, parents: Table, sizes: Whole, birth: Birth) -> Table:
        """Return the young of each parent. Some are carried to a patch picked at random."""
        salt, label = self._reader.occasion.salt, self._plan.scenario.layout.label(birth.to)
        keys = draws.broods(parents.keys, salt(f"brood of {label}"), sizes)
        first_values = self._plan.first_values[birth.to] if self._keeps_traits else []
        inherits = any(first.birth is not None for first in first_values)
        passed_on = (
            [name for name in parents.columns if name != KEY] if inherits else [STAND, "patch"]
        )
        of_parent = {n: parents.columns[n].repeat(sizes) for n in passed_on if n in parents.columns}
        columns = {KEY: keys, STAND: of_parent[STAND]}
        if self._shape.patches > 1:
            columns["patch"] = of_parent["patch"]
            if birth.carried:
                carried = draws.uniforms(keys, salt("carried")) < birth.carried
                landing = 1 + self._shape.patches * draws.uniforms(keys, salt("landing"))
                columns["patch"] = np.where(carried, landing.astype(np.intp), of_parent["patch"])
        young = self._with_history(columns)
        their_parents = Table(of_parent | {KEY: keys}, self._shape)  # each draw is the young's own
        for name, _, rule, otherwise in first_values:
            if rule is None:
                values = self._reader.numbers(otherwise, young, birth.to)
            else:
                values = self._reader.numbers(rule, their_parents, birth.source)
            young = young.with_columns({name: values})
        return young

    def _with_history(self, columns: dict[str, NDArray[Any]]) -> Table:
        size, year = len(columns[KEY]), self._reader.occasion.year
        for name in self._history:
            columns[name] = np.full(size, -np.inf if name == HARVESTED else year, np.float32)
        if self._counts_harvests:
            columns["times_harvested"] = np.zeros(size, np.int32)
        for name in self.chance_columns:
            columns[name] = np.full(size, np.nan)
        return Table(columns, self._shape)
