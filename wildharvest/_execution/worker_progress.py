"""Bring word of half-done tasks from this machine's workers, through a small file for each."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from lifecycle import progress
from wildharvest._execution.progress_display import repeated

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")
_SECONDS_BETWEEN_NOTES = 0.5


@dataclass(frozen=True)
class Board:
    """A folder in which each worker notes the share of its task that is done."""

    folder: Path

    def run(self, function: Callable[[_Task], _Outcome], task: _Task) -> _Outcome:
        """Do a task in a worker."""
        watch, note = progress.Watch(), self.folder / str(os.getpid())
        write = partial(_write, note, watch, watch.clock())
        try:
            with progress.watched(watch), repeated(write, _SECONDS_BETWEEN_NOTES):
                return function(task)
        finally:
            with suppress(OSError):
                note.unlink()

    def tasks_part_done(self) -> float:
        total = 0.0
        with suppress(OSError):
            for note in self.folder.iterdir():
                with suppress(OSError, ValueError):  # it is being written, or its task has ended
                    total += float(note.read_text(encoding="ascii"))
        return total


@contextmanager
def board() -> Iterator[Board | None]:
    """Give a board for as long as it is needed, or None if no folder can be made."""
    try:
        folder = TemporaryDirectory(prefix="wildharvest-", ignore_cleanup_errors=True)
    except OSError:
        yield None
        return
    with folder:
        yield Board(Path(folder.name))


def _write(note: Path, watch: progress.Watch, began: float) -> None:
    estimate = watch.estimate()
    if estimate and estimate.left is not None:
        whole_task = estimate._replace(spent=watch.clock() - began)
        note.write_text(f"{whole_task.share_done:.9f}", encoding="ascii")
