"""Replicates on disk: Parquet files in long form, one for each finished range of replicates."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from lifecycle.runtime.trajectories import Trajectories, columns
from lifecycle.scenario import Scenario
from validation.comparison import Pairing
from validation.spread import Spread

FOLDER = "trajectories"
EQUATIONS = "equations.parquet"
_DAMAGE = (OSError, ValueError, KeyError, TypeError, pa.ArrowException)
_TYPES = {
    "replicate": pa.int32(),
    "year": pa.int32(),
    "population": pa.string(),
    "series": pa.string(),
    "value": pa.float64(),
}


def part_name(replicates: range) -> str:
    return f"{FOLDER}/replicates-{replicates[0]:07}-{replicates[-1]:07}.parquet"


def to_table(scenario: Scenario, values: NDArray[np.float64], replicates: range) -> pa.Table:
    """Lay out `Trajectories.values` as replicate, year, population, series and value."""
    series, years, width = values.shape

    def labels(names: list[str]) -> pa.DictionaryArray:
        codes, distinct = pd.factorize(pd.Series(names))
        return pa.DictionaryArray.from_arrays(
            np.repeat(codes.astype(np.int16), years * width), list(distinct)
        )

    return pa.table(
        {
            "replicate": np.tile(np.array(replicates, dtype=np.int32), series * years),
            "year": np.tile(np.arange(years, dtype=np.int32).repeat(width), series),
            "population": labels([column.population for column in columns(scenario)]),
            "series": labels([column.series for column in columns(scenario)]),
            "value": values.ravel(),
        }
    )


def to_parquet(scenario: Scenario, values: NDArray[np.float64], replicates: range) -> bytes:
    return _as_bytes(to_table(scenario, values, replicates))


def pairing_to_parquet(pairing: Pairing) -> bytes:
    """Lay the equations out as replicates are, with the rest of the pairing as metadata."""
    equations, variance = pairing.equations, pairing.variance
    table = to_table(equations.scenario, equations.values, range(equations.replicates))
    rest = {"variance": None if variance is None else variance.tolist(), "spread": pairing.spread}
    return _as_bytes(table.replace_schema_metadata({"wildharvest": json.dumps(rest)}))


def read_pairing(folder: Path, scenario: Scenario, replicates: int) -> Pairing | None:
    """Return what `pairing_to_parquet` wrote, or None if it is missing or damaged."""
    width = replicates if scenario.is_random else 1
    shape = (len(columns(scenario)), scenario.years + 1, width)
    try:
        table = _read_table(folder / EQUATIONS)
        rest = json.loads(table.schema.metadata[b"wildharvest"])
        equations = Trajectories(scenario, _values(table, range(width), shape))
        spread = {name: Spread(*shares) for name, shares in rest["spread"].items()}
        variance = None if rest["variance"] is None else np.array(rest["variance"], dtype=float)
    except _DAMAGE:
        return None
    return Pairing(equations, variance, spread)


def _as_bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        use_dictionary=["population", "series", "value"],
        column_encoding={"replicate": "DELTA_BINARY_PACKED", "year": "DELTA_BINARY_PACKED"},
        write_statistics=False,
        write_page_checksum=True,
    )
    return bytes(sink.getvalue())


def read_parts(
    folder: Path, into: NDArray[np.float64], *, discard_damaged: bool = False
) -> NDArray[np.bool_]:
    """Fill `into` from the sound files in a run's folder, and mark the replicates found."""
    found = np.zeros(into.shape[2], dtype=bool)
    for path in sorted((folder / FOLDER).glob("replicates-*.parquet")):
        if match := re.fullmatch(r"replicates-(\d+)-(\d+)", path.stem):
            replicates = range(int(match[1]), int(match[2]) + 1)
            span = slice(replicates.start, replicates.stop)
            try:
                into[:, :, span] = _values(_read_table(path), replicates, into[:, :, span].shape)
            except _DAMAGE:
                if discard_damaged:
                    path.unlink()
                continue
            found[span] = True
    return found


def _read_table(path: Path) -> pa.Table:
    # Read from memory, so that no error can leave the file open: Windows could not delete it.
    source = pa.BufferReader(path.read_bytes())
    table = pq.ParquetFile(source, page_checksum_verification=True).read(use_threads=False)
    table.validate(full=True)
    return table


def _values(table: pa.Table, replicates: range, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """Return a table's values, having checked every column. Raise if any is damaged."""
    # The width of a dictionary's indices depends on the version of pyarrow that reads it.
    types = {field.name: getattr(field.type, "value_type", field.type) for field in table.schema}
    if types != _TYPES or any(column.null_count for column in table.columns):
        raise ValueError("a column is missing, is of another type or has gaps")
    replicate, year, values = (
        table[name].to_numpy().reshape(shape) for name in ("replicate", "year", "value")
    )
    if (replicate != np.array(replicates)).any() or (year != np.arange(shape[1])[:, None]).any():
        raise ValueError("the rows are not those that the file's name promises")
    return values
