"""Replicates on disk: Parquet files in long form, one for each finished range of replicates.

A scenario's own outcomes have files of their own, so that the stand's series stay as they are.
"""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from lifecycle.runtime.trajectories import Trajectories, columns, stand_columns
from lifecycle.scenario import Scenario
from validation.comparison import Pairing
from validation.spread import Spread

FOLDER = "trajectories"
OUTCOMES = "outcomes"
EQUATIONS = "equations.parquet"
EXPECTED_OUTCOMES = "outcome_equations.parquet"
_DAMAGE = (OSError, ValueError, KeyError, TypeError, pa.ArrowException)
_NUMBERS = {"replicate": pa.int32(), "year": pa.int32(), "value": pa.float64()}
_STAND_TYPES = _NUMBERS | {"population": pa.string(), "series": pa.string()}
_OUTCOME_TYPES = _NUMBERS | {"outcome": pa.string()}


def part_name(replicates: range) -> str:
    return f"{FOLDER}/replicates-{replicates[0]:07}-{replicates[-1]:07}.parquet"


def to_table(scenario: Scenario, values: NDArray[np.float64], replicates: range) -> pa.Table:
    """Lay out `Trajectories.values` as replicate, year, population, series and value."""
    own = stand_columns(scenario)
    names = {"population": [c.population for c in own], "series": [c.series for c in own]}
    return _long(names, values[: len(own)], replicates)


def outcome_table(scenario: Scenario, values: NDArray[np.float64], replicates: range) -> pa.Table:
    """Lay out the rest of those values as replicate, year, outcome and value."""
    rest = values[len(stand_columns(scenario)) :]
    return _long({"outcome": list(scenario.outcomes)}, rest, replicates)


def _long(names: dict[str, list[str]], values: NDArray[np.float64], replicates: range) -> pa.Table:
    series, years, width = values.shape

    def labels(names: list[str]) -> pa.DictionaryArray:
        codes, distinct = pd.factorize(pd.Series(names, dtype=object))
        return pa.DictionaryArray.from_arrays(
            np.repeat(codes.astype(np.int16), years * width), pa.array(distinct, pa.string())
        )

    return pa.table(
        {
            "replicate": np.tile(np.array(replicates, dtype=np.int32), series * years),
            "year": np.tile(np.arange(years, dtype=np.int32).repeat(width), series),
            **{heading: labels(own) for heading, own in names.items()},
            "value": values.ravel(),
        }
    )


def part_files(
    scenario: Scenario, values: NDArray[np.float64], replicates: range
) -> dict[str, bytes]:
    """Return the files that hold some replicates, in the order in which to write them."""
    name, files = part_name(replicates), {}
    if scenario.outcomes:
        files[f"{OUTCOMES}/{Path(name).name}"] = outcome_table(scenario, values, replicates)
    files[name] = to_table(scenario, values, replicates)
    return {name: _as_bytes(table) for name, table in files.items()}


def pairing_files(pairing: Pairing) -> dict[str, bytes]:
    """Lay the equations out as replicates are, with the rest of the pairing as metadata."""
    equations, variance = pairing.equations, pairing.variance
    laid_out = equations.scenario, equations.values, range(equations.replicates)
    rest = {"variance": None if variance is None else variance.tolist(), "spread": pairing.spread}
    files = {
        EQUATIONS: to_table(*laid_out).replace_schema_metadata({"wildharvest": json.dumps(rest)})
    }
    if equations.scenario.outcomes:
        files[EXPECTED_OUTCOMES] = outcome_table(*laid_out)
    return {name: _as_bytes(table) for name, table in files.items()}


def read_pairing(folder: Path, scenario: Scenario, replicates: int) -> Pairing | None:
    """Return what is in `pairing_files`, or None if it is missing or damaged."""
    width = replicates if scenario.is_random else 1
    values = np.empty((len(columns(scenario)), scenario.years + 1, width))
    try:
        table = _read_table(folder / EQUATIONS)
        rest = json.loads(table.schema.metadata[b"wildharvest"])
        _fill(values, scenario, table, folder / EXPECTED_OUTCOMES, range(width))
        spread = {name: Spread(*shares) for name, shares in rest["spread"].items()}
        variance = None if rest["variance"] is None else np.array(rest["variance"], dtype=float)
    except _DAMAGE:
        return None
    return Pairing(Trajectories(scenario, values), variance, spread)


def _as_bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        use_dictionary=["population", "series", "outcome", "value"],
        column_encoding={"replicate": "DELTA_BINARY_PACKED", "year": "DELTA_BINARY_PACKED"},
        write_statistics=False,
        write_page_checksum=True,
    )
    return bytes(sink.getvalue())


def read_parts(
    folder: Path, scenario: Scenario, into: NDArray[np.float64], *, discard_damaged: bool = False
) -> NDArray[np.bool_]:
    """Fill `into` from the sound files in a run's folder, and mark the replicates found."""
    found = np.zeros(into.shape[2], dtype=bool)
    for path in sorted((folder / FOLDER).glob("replicates-*.parquet")):
        if match := re.fullmatch(r"replicates-(\d+)-(\d+)", path.stem):
            replicates = range(int(match[1]), int(match[2]) + 1)
            span = slice(replicates.start, replicates.stop)
            outcomes = folder / OUTCOMES / path.name
            try:
                _fill(into[:, :, span], scenario, _read_table(path), outcomes, replicates)
            except _DAMAGE:
                if discard_damaged:
                    path.unlink()
                continue
            found[span] = True
    for path in (folder / OUTCOMES).glob("replicates-*.parquet") if discard_damaged else ():
        if not (folder / FOLDER / path.name).exists():
            path.unlink()
    return found


def _fill(
    into: NDArray[np.float64],
    scenario: Scenario,
    stand: pa.Table,
    outcomes: Path,
    replicates: range,
) -> None:
    split = len(stand_columns(scenario))
    into[:split] = _values(stand, _STAND_TYPES, replicates, into[:split].shape)
    if scenario.outcomes:
        into[split:] = _values(
            _read_table(outcomes), _OUTCOME_TYPES, replicates, into[split:].shape
        )


def _read_table(path: Path) -> pa.Table:
    # Read from memory, so that no error can leave the file open: Windows could not delete it.
    source = pa.BufferReader(path.read_bytes())
    table = pq.ParquetFile(source, page_checksum_verification=True).read(use_threads=False)
    table.validate(full=True)
    return table


def _values(
    table: pa.Table, wanted: dict[str, pa.DataType], replicates: range, shape: tuple[int, ...]
) -> NDArray[np.float64]:
    """Return a table's values, having checked every column. Raise if any is damaged."""
    # The width of a dictionary's indices depends on the version of pyarrow that reads it.
    types = {field.name: getattr(field.type, "value_type", field.type) for field in table.schema}
    if types != wanted or any(column.null_count for column in table.columns):
        raise ValueError("a column is missing, is of another type or has gaps")
    replicate, year, values = (
        table[name].to_numpy().reshape(shape) for name in ("replicate", "year", "value")
    )
    if (replicate != np.array(replicates)).any() or (year != np.arange(shape[1])[:, None]).any():
        raise ValueError("the rows are not those that the file's name promises")
    return values
