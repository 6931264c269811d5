"""Record individuals one by one: each at every census, and each death with its cause."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from abm.arrays.batch import Batch
from abm.arrays.tables import Table
from abm.ensemble import Ensemble
from lifecycle import limits
from lifecycle.errors import at
from lifecycle.formula.traits import TraitRef
from lifecycle.scenario import Scenario

if TYPE_CHECKING:
    from abm.agents import Organism

_LEADING = ["replicate", "year", "population", "id", "stage", "age"]


class Followed(NamedTuple):
    individuals: pd.DataFrame
    deaths: pd.DataFrame


def follow(ensemble: Ensemble, replicates: range) -> Followed:
    """Live these replicates again. They have the same individuals as in any run of the ensemble."""
    with at(ensemble.scenario.name):
        if ensemble.engine == "mesa":
            diaries = [_follow_a_stand(ensemble, replicate) for replicate in replicates]
        else:
            diaries = list(ensemble.in_batches(replicates, _follow_a_batch, in_full=True))
    return _tabulate(ensemble.scenario, [block for diary in diaries for block in diary.blocks])


class _Diary:
    """Blocks of rows, each of one stage at one moment. A census has no cause."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._rows = scenario, 0
        self.blocks: list[dict[str, Any]] = []

    def note(
        self, compartment: int, rows: Mapping[str, Any], read: Callable[[str], Any], cause: str
    ) -> None:
        own, size = self._scenario.layout.compartments[compartment], len(rows["_key"])
        self._rows += size
        limits.enforce(self._rows, limits.FOLLOWED_ROWS, "rows to `follow`", "Follow fewer stands.")
        traits = {heading(name): read(name) for name in _traits(self._scenario, own.home)}
        labels = {"population": own.population, "stage": own.stage, "cause": cause}
        block = {**rows, **labels, "age": read("age"), **traits}
        self.blocks.append({name: np.broadcast_to(v, size) for name, v in block.items()})


def _follow_a_batch(batch: Batch) -> _Diary:
    scenario = batch.plan.scenario
    diary = _Diary(scenario)

    def note(compartment: int, table: Table, cause: str) -> None:
        def read(name: str) -> Any:
            formula = batch.plan.worked_out[compartment].get(name, TraitRef(name))
            with np.errstate(all="ignore"):
                return batch.reader.read(formula, table, compartment)

        replicates = batch.replicates.start + table.stands
        rows = {"replicate": replicates, "year": batch.context.year, "_key": table.keys}
        diary.note(compartment, rows, read, cause)

    batch.on_death = note
    for year in range(scenario.years + 1):
        if year:
            batch.step()
        for compartment, holder in enumerate(batch.holders):
            if isinstance(holder, Table) and len(holder):
                note(compartment, holder, "")
    return diary


def _follow_a_stand(ensemble: Ensemble, replicate: int) -> _Diary:
    stand, diary = ensemble.stand(replicate), _Diary(ensemble.scenario)

    def note(agents: Sequence["Organism"], cause: str) -> None:
        keys = np.array([one._key for one in agents], np.uint64)
        rows = {"replicate": replicate, "year": stand.year, "_key": keys}
        index = agents[0]._group.index
        diary.note(index, rows, lambda name: [float(getattr(one, name)) for one in agents], cause)

    stand._on_death = lambda one, cause: note([one], cause)
    for year in range(ensemble.scenario.years + 1):
        if year:
            stand.step()
        for holder in stand._holders:
            if members := list(getattr(holder, "members", ())):
                note(members, "")
    return diary


def _traits(scenario: Scenario, stage: int) -> list[str]:
    population = scenario.layout.compartments[stage].population
    names = [*scenario.traits.get(population, ()), *scenario.worked_out_traits.get(stage, ())]
    if scenario.patches > 1:
        names.append("patch")
    return [name for name in dict.fromkeys(names) if name != "age"]


def heading(trait: str) -> str:
    return f"{trait} (trait)" if trait in (*_LEADING, "cause") else trait


def _tabulate(scenario: Scenario, blocks: list[dict[str, Any]]) -> Followed:
    """Number each stand's individuals from 1, by the year of their coming."""
    stages = range(scenario.layout.stage_count)
    traits = list(dict.fromkeys(heading(name) for s in stages for name in _traits(scenario, s)))
    if not blocks:
        empty = pd.DataFrame(columns=[*_LEADING, *traits])
        return Followed(empty, empty.assign(cause=""))
    table = pd.DataFrame(
        {
            name: np.concatenate([b.get(name, np.full(len(b["_key"]), np.nan)) for b in blocks])
            for name in (
                "replicate",
                "year",
                "population",
                "_key",
                "stage",
                "age",
                *traits,
                "cause",
            )
        }
    ).astype({"age": int} | {name: int for name in traits if name == "patch"})
    table["_born"] = table["year"] - table["age"]
    number = table.groupby(["replicate", "_born", "_key"]).ngroup()
    table["id"] = 1 + number - number.groupby(table["replicate"]).transform("min")
    table = table.sort_values(["replicate", "year", "id"], ignore_index=True)
    is_alive = table["cause"] == ""
    return Followed(
        table.loc[is_alive, [*_LEADING, *traits]].reset_index(drop=True),
        table.loc[~is_alive, [*_LEADING, *traits, "cause"]].reset_index(drop=True),
    )
