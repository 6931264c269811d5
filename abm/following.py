"""Record individuals one by one: each at every census, and each death with its cause.

The rows come in pieces, in the order of replicate, year and id, so that they need never all be in
memory. Each stand's individuals are numbered from 1, by the year of their coming.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.arrays.batch import Batch, BatchTooLargeError
from abm.arrays.tables import Table
from abm.ensemble import Ensemble
from lifecycle import limits, progress
from lifecycle.errors import at
from lifecycle.formula.traits import TraitRef
from lifecycle.scenario import Scenario

if TYPE_CHECKING:
    from abm.objects.individual import Individual

Keep: TypeAlias = Callable[[pa.Table, pa.Table], None]  # given individuals, and deaths
_Columns: TypeAlias = dict[str, np.ndarray]

_LEADING = ["replicate", "year", "population", "id", "stage", "age"]
_VALUES_IN_A_PIECE = 3_000_000
_PIECES_IN_A_BATCH = 4  # at most: several stands' rows must wait until all their years are over
_ALIVE = -1  # in the place of a cause


class Followed(NamedTuple):
    individuals: pd.DataFrame
    deaths: pd.DataFrame


def follow(ensemble: Ensemble, replicates: range) -> Followed:
    """Return the whole of what `follow_in_pieces` gives."""
    pieces: list[tuple[pa.Table, ...]] = []
    follow_in_pieces(ensemble, replicates, lambda *tables: pieces.append(tables))
    return Followed(*(pa.concat_tables(tables).to_pandas() for tables in zip(*pieces, strict=True)))


def follow_in_pieces(ensemble: Ensemble, replicates: range, keep: Keep) -> None:
    """Live these replicates again. They have the same individuals as in any run of the ensemble.

    `keep` is called at least once, and its tables always have the same columns.
    """
    output = _Output(ensemble.scenario, keep)
    with at(ensemble.scenario.name), progress.phase("Following individuals"):
        if ensemble.engine == "mesa":
            for replicate in progress.steps(replicates):
                _follow_a_stand(output, ensemble, replicate)
        else:
            widest = output.rows_in_a_piece / ensemble.expected_size() / ensemble.scenario.years
            work = partial(_follow_a_batch, output)
            list(ensemble.in_batches(replicates, work, in_full=True, widest=widest))
    output.flush()


def heading(trait: str) -> str:
    return f"{trait} (trait)" if trait in (*_LEADING, "cause") else trait


class _Output:
    """Gathers finished rows into pieces, and gives names to their stages and causes."""

    def __init__(self, scenario: Scenario, keep: Keep) -> None:
        self.scenario, self._keep = scenario, keep
        stages = range(scenario.layout.stage_count)
        self.traits = list(dict.fromkeys(heading(n) for s in stages for n in _traits(scenario, s)))
        self.rows_in_a_piece = _VALUES_IN_A_PIECE // (len(_LEADING) + len(self.traits))
        self.causes: dict[str, int] = {}
        self._waiting: dict[str, list[np.ndarray]] = defaultdict(list)
        self._rows = self._rows_kept = 0

    def add(self, columns: _Columns, order: np.ndarray) -> None:
        """Take the rows of `columns`, in this order."""
        way_out = "Follow fewer stands."
        limits.enforce(self._rows + len(order), limits.FOLLOWED_ROWS, "rows to `follow`", way_out)
        for first in range(0, len(order), self.rows_in_a_piece):
            rows = order[first : first + self.rows_in_a_piece]
            if self._rows + len(rows) > self._rows_kept + self.rows_in_a_piece:
                self.flush()
            for name, column in columns.items():
                self._waiting[name].append(column[rows])
            self._rows += len(rows)

    def flush(self) -> None:
        def taken(name: str, kind: type) -> np.ndarray:
            return np.concatenate([np.zeros(0, kind), *self._waiting.pop(name, ())], dtype=kind)

        compartments, places = self.scenario.layout.compartments, taken("_compartment", np.int64)
        columns = {name: taken(name, np.int64) for name in ("replicate", "year", "id", "age")}
        columns["population"] = pa.array([own.population for own in compartments]).take(places)
        columns["stage"] = pa.array([own.stage for own in compartments]).take(places)
        for name in self.traits:
            values = pa.array(taken(name, np.float64), from_pandas=True)  # NaN is a missing value
            columns[name] = values.cast(pa.int64()) if name == "patch" else values
        table, causes = pa.table(columns).select(_LEADING + self.traits), taken("cause", np.int64)
        is_dead = causes != _ALIVE
        named = pa.array(list(self.causes), pa.string()).take(causes[is_dead])
        self._rows_kept = self._rows
        self._keep(table.filter(~is_dead), table.filter(is_dead).append_column("cause", named))


class _Diary:
    """The rows of some stands that live side by side. A single stand's are passed on every year."""

    def __init__(self, output: _Output, replicates: range) -> None:
        self._output, self._ids = output, _Numbering(replicates)
        self._is_alone = len(replicates) == 1
        self._this_year: dict[str, list[np.ndarray]] = defaultdict(list)
        self._earlier_years: dict[str, list[np.ndarray]] = defaultdict(list)
        self._rows = 0

    def note(
        self, compartment: int, rows: Mapping[str, Any], read: Callable[[str], Any], cause: str
    ) -> None:
        """Add rows of one stage at one moment. A census has no cause."""
        output, size = self._output, len(rows["_key"])
        self._rows += size
        if not self._is_alone and self._rows > _PIECES_IN_A_BATCH * output.rows_in_a_piece:
            raise BatchTooLargeError
        own = _traits(output.scenario, output.scenario.layout.compartments[compartment].home)
        block = {
            "_key": rows["_key"],
            "replicate": np.asarray(rows["replicate"], np.int32),
            "year": np.int32(rows["year"]),
            "age": np.asarray(read("age"), np.int32),
            "_compartment": np.int16(compartment),
            "cause": np.int16(
                output.causes.setdefault(cause, len(output.causes)) if cause else _ALIVE
            ),
            **dict.fromkeys(output.traits, np.nan),
            **{heading(name): read(name) for name in own},
        }
        for name, values in block.items():
            self._this_year[name].append(np.broadcast_to(values, size))

    def end_the_year(self) -> None:
        if not (columns := _joined(self._this_year)):
            return
        columns["id"] = self._ids.of(columns.pop("_key"), columns["replicate"])
        order = np.argsort(columns["id"], kind="stable")
        if self._is_alone:
            self._output.add(columns, order)
            return
        for name, column in columns.items():
            self._earlier_years[name].append(column[order])

    def close(self) -> None:
        if columns := _joined(self._earlier_years):
            self._output.add(columns, np.argsort(columns["replicate"], kind="stable"))


class _Numbering:
    """Remembers last year's ids. A stand's newcomers get its next, in the order of their keys."""

    def __init__(self, replicates: range) -> None:
        self._first, self._given = replicates.start, np.zeros(len(replicates), np.int64)
        self._keys, self._ids = np.zeros(1, np.uint64), np.zeros(1, np.int32)  # 0 is no id

    def of(self, keys: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        """Return the ids for all the rows of a year."""
        order = np.argsort(keys)
        keys = keys[order]
        places = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        ids = np.where(self._keys[places] == keys, self._ids[places], 0)
        new = np.flatnonzero(ids == 0)
        stands = replicates[order[new]] - self._first
        counts = np.bincount(stands, minlength=len(self._given))
        before = (self._given - (np.cumsum(counts) - counts)).repeat(counts)
        ids[new[np.argsort(stands, kind="stable")]] = before + np.arange(1, len(new) + 1)
        self._given += counts
        self._keys, self._ids = keys, ids
        as_given = np.empty_like(ids)
        as_given[order] = ids
        return as_given


def _joined(blocks: dict[str, list[np.ndarray]]) -> _Columns:
    """Empty `blocks` into whole columns."""
    columns = {name: np.concatenate(blocks.pop(name)) for name in list(blocks)}
    return columns if len(columns.get("year", ())) else {}


def _follow_a_batch(output: _Output, batch: Batch) -> None:
    diary = _Diary(output, batch.replicates)

    def note(compartment: int, table: Table, cause: str) -> None:
        def read(name: str) -> Any:
            formula = batch.plan.worked_out[compartment].get(name, TraitRef(name))
            with np.errstate(all="ignore"):
                return batch.reader.read(formula, table, compartment)

        replicates = batch.replicates.start + table.stands
        rows = {"replicate": replicates, "year": batch.context.year, "_key": table.keys}
        diary.note(compartment, rows, read, cause)

    batch.on_death = note
    try:
        for year in progress.steps(range(output.scenario.years + 1)):
            if year:
                batch.step()
            for compartment, holder in enumerate(batch.holders):
                if isinstance(holder, Table) and len(holder):
                    note(compartment, holder, "")
            diary.end_the_year()
    finally:
        batch.on_death = None  # or the batch, which it refers to, would wait to be collected
    diary.close()


def _follow_a_stand(output: _Output, ensemble: Ensemble, replicate: int) -> None:
    from abm.objects.individual import group_of, key_of
    from abm.stand import state_of

    stand, diary = ensemble.stand(replicate), _Diary(output, range(replicate, replicate + 1))

    def note(agents: Sequence["Individual"], cause: str) -> None:
        keys = np.array([*map(key_of, agents)], np.uint64)
        rows = {"replicate": replicate, "year": stand.year, "_key": keys}
        index = group_of(agents[0]).index
        diary.note(index, rows, lambda name: [float(getattr(one, name)) for one in agents], cause)

    state_of(stand).on_death = lambda one, cause: note([one], cause)
    for year in progress.steps(range(output.scenario.years + 1)):
        if year:
            stand.step()
        for holder in state_of(stand).holders:
            if holder.members:
                note(list(holder.members), "")
        diary.end_the_year()


def _traits(scenario: Scenario, stage: int) -> list[str]:
    population = scenario.layout.compartments[stage].population
    names = [*scenario.traits.get(population, ()), *scenario.worked_out_traits.get(stage, ())]
    if scenario.patches > 1:
        names.append("patch")
    return [name for name in dict.fromkeys(names) if name != "age"]
