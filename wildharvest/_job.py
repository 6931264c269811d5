"""One command at work: its folder, its record, its seed and its workers."""

import os
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from types import TracebackType
from typing import Any, Literal, Self, TypeAlias, TypeVar

import pandas as pd
from rich.console import Console
from rich.progress import Progress

from abm import parallel
from lifecycle.conditions import fresh_seed
from lifecycle.errors import InputError
from lifecycle.scenario import Scenario
from wildharvest import __version__
from wildharvest._folder import RECORD, Folder
from wildharvest._options import whole_number
from wildharvest._report import csv, html
from wildharvest._report.page import Page
from wildharvest._result import Result, plain

Out: TypeAlias = str | os.PathLike[str] | Literal[False] | None
_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")


def versions() -> dict[str, str]:
    """Return the versions of everything that can change a drawn number."""
    libraries = {name: version(name) for name in ("mesa", "numpy", "scipy")}
    return {"wildharvest": __version__, "python": platform.python_version(), **libraries}


class Job:
    """Use as a context manager: the folder is claimed on entry and released on exit.

    Args:
        command: The command's name.
        scenario: The scenario that it works on, if there is one.
        options: The settings that decide its result, for the record.
        out: A folder that is new or empty; None for a new one under `results/`; False for none.
        seed: The seed; one is drawn if it is None.
        jobs: The number of worker processes; by default, one for each core.
    """

    def __init__(
        self,
        command: str,
        scenario: Scenario | None,
        options: Mapping[str, Any],
        out: Out,
        seed: int | None = None,
        jobs: int | None = None,
    ) -> None:
        self.seed = fresh_seed() if seed is None else whole_number("seed", seed, 0)
        cores = parallel.cores()
        self.jobs = cores if jobs is None else min(whole_number("jobs", jobs, 1), 4 * cores)
        self.folder: Folder | None = None
        self._out = out
        self._label = f"{Path(scenario.name).stem}-{command}" if scenario else command
        self.record = {
            "command": command,
            "name": scenario and scenario.name,
            "scenario": scenario and scenario.to_dict(),
            "options": plain(options),
            "seed": self.seed,
            "versions": versions(),
        }

    @property
    def path(self) -> Path | None:
        return self.folder.path if self.folder else None

    def __enter__(self) -> Self:
        if self._out is False:
            return self
        folder = Folder.fresh(self._label) if self._out is None else Folder(Path(self._out))
        try:
            if folder.contents:
                raise InputError(
                    f"{folder.path}: it is not empty, and earlier results are never overwritten."
                    " Choose another --out."
                )
            folder.write_record(self.record)
        except BaseException:
            folder.release()
            raise
        self.folder = folder
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        if self.folder is None:
            return
        if isinstance(error, InputError) and self.folder.contents == {RECORD}:
            (self.folder.path / RECORD).unlink()  # leave the folder free for a corrected run
        self.folder.release()

    def each(
        self,
        function: Callable[[_Task], _Outcome],
        tasks: Sequence[_Task],
        label: str,
        *,
        light: bool = False,
    ) -> Iterator[tuple[_Task, _Outcome]]:
        """Run tasks under a progress bar. `light` work is not worth starting workers for."""
        console = Console(stderr=True)
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            progress = bar.add_task(label, total=len(tasks))
            for finished in parallel.each(function, tasks, 1 if light else self.jobs):
                yield finished
                bar.advance(progress)

    def finish(
        self, page: Page, facts: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
    ) -> Result:
        """Write the tables and the report, and return them as a result."""
        result = Result(page, facts, tables, self.path)
        self.save(result)
        return result

    def save(self, result: Result) -> None:
        if self.folder:
            for name, table in result.tables.items():
                self.folder.write(f"{name}.csv", csv.render(table))
            self.folder.write("report.html", html.render(result._page))
