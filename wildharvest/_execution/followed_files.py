"""Followed individuals and their deaths as Parquet: written in pieces, and read when asked for."""

import io
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from abm.ensemble import Ensemble
from abm.following import Followed, follow_in_pieces
from lifecycle.errors import InputError
from wildharvest._execution.folder import opened_atomically
from wildharvest._spelling import shell_word

_DAMAGE = (OSError, ValueError, pa.ArrowException)
_COUNTERS = ("replicate", "year", "id")


class FollowedFiles:
    """The two tables by name. Without a folder, each is held as the bytes of its file."""

    def __init__(self, sources: Mapping[str, Path | bytes]) -> None:
        self._sources = sources
        self._tables: dict[str, pd.DataFrame] = {}

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            source = self._sources[name]
            if isinstance(source, bytes):
                self._tables[name] = pd.read_parquet(io.BytesIO(source))
            else:
                try:
                    self._tables[name] = pd.read_parquet(source, page_checksum_verification=True)
                except _DAMAGE:
                    raise _damaged(source.parent) from None
        return self._tables[name]


def write(ensemble: Ensemble, replicates: range, folder: Path | None) -> FollowedFiles:
    """Follow these replicates. Each file is written whole or not at all."""
    if folder is None:
        buffers = {name: io.BytesIO() for name in Followed._fields}
        _write(ensemble, replicates, list(buffers.values()))
        return FollowedFiles({name: buffer.getvalue() for name, buffer in buffers.items()})
    paths = _paths(folder)
    with ExitStack() as stack:
        files = [stack.enter_context(opened_atomically(path)) for path in paths.values()]
        _write(ensemble, replicates, files)
    return FollowedFiles(paths)


def saved_in(folder: Path) -> FollowedFiles:
    """Refuse at once a file that is missing or cut short. Other damage is found on reading it."""
    paths = _paths(folder)
    try:
        for path in paths.values():
            with path.open("rb") as file:
                pq.read_metadata(file)
    except _DAMAGE:
        raise _damaged(folder) from None
    return FollowedFiles(paths)


def _write(ensemble: Ensemble, replicates: range, files: list[BinaryIO]) -> None:
    writers: list[pq.ParquetWriter] = []
    with ExitStack() as stack:

        def keep(*tables: pa.Table) -> None:
            if not writers:
                for file, table in zip(files, tables, strict=True):
                    writers.append(stack.enter_context(_writer(file, table.schema)))
            for writer, table in zip(writers, tables, strict=True):
                if len(table):
                    writer.write_table(table)

        follow_in_pieces(ensemble, replicates, keep)


def _writer(file: BinaryIO, schema: pa.Schema) -> pq.ParquetWriter:
    return pq.ParquetWriter(
        file,
        schema,
        use_dictionary=[name for name in schema.names if name not in _COUNTERS],
        column_encoding=dict.fromkeys(_COUNTERS, "DELTA_BINARY_PACKED"),
        write_page_checksum=True,
    )


def _paths(folder: Path) -> dict[str, Path]:
    """They are absolute, since the working folder may change before they are read."""
    return {name: folder.absolute() / f"{name}.parquet" for name in Followed._fields}


def _damaged(folder: Path) -> InputError:
    return InputError(
        f"{folder}: the followed individuals are missing or damaged. Finish it with"
        f" `wildharvest run {shell_word(folder)} --resume`."
    )
