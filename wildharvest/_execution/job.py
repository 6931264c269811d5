"""One command at work: its folder, its record, its seed and its workers."""

import hashlib
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from functools import cached_property, partial
from pathlib import Path
from types import TracebackType
from typing import Any, Literal, Self, TypeAlias, TypeVar

import numpy as np

from lifecycle import progress
from lifecycle.errors import InputError, whole_number
from lifecycle.runtime.conditions import fresh_seed
from lifecycle.scenario import Scenario
from wildharvest._execution import parallel, saved_work, worker_progress
from wildharvest._execution.folder import RECORD, Folder, read_record
from wildharvest._execution.plain import plain
from wildharvest._execution.resuming import (
    DECISIVE,
    require_same_job,
    require_same_versions,
    versions,
)
from wildharvest._spelling import for_the_caller

Out: TypeAlias = str | os.PathLike[str] | Literal[False] | None
_WORK = "unfinished"
_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")


class Job:
    """Use as a context manager: the folder is claimed on entry and released on exit.

    Args:
        command: The command's name.
        scenario: The scenario that it works on, if there is one.
        options: The settings that decide its result, for the record.
        out: A folder that is new or empty; None for a new one under `results/`; False for none.
        seed: The seed; one is drawn if it is None.
        jobs: The number of worker processes; by default, one for each core.
        resume: Carry on with whatever `out` already holds of this very job.
        cluster: The address of a Dask scheduler to send the work to.
    """

    def __init__(
        self,
        command: str,
        scenario: Scenario | None,
        options: Mapping[str, Any],
        out: Out,
        seed: int | None = None,
        jobs: int | None = None,
        resume: bool = False,
        cluster: str | None = None,
    ) -> None:
        if resume and not out:
            raise InputError("resume: say which folder to carry on with, as `out`.")
        self._earlier = None
        if resume and out and Path(out, RECORD).exists():
            self._earlier = read_record(Path(out))
            require_same_versions(self._earlier, Path(out))
        seed = self._earlier["seed"] if self._earlier and seed is None else seed
        self._cluster = cluster
        self._batches = 0
        self._began = False
        self.seed = fresh_seed() if seed is None else whole_number("seed", seed, 0)
        cores = parallel.cores()
        self.jobs = cores if jobs is None else min(whole_number("jobs", jobs, 1), 4 * cores)
        self._is_asked_for_workers = jobs is not None and self.jobs > 1
        self.folder: Folder | None = None
        self._out, self.scenario = out, scenario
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

    @cached_property
    def _identity(self) -> str:
        """A digest of everything that decides this job's numbers."""
        text = json.dumps([self.record[part] for part in DECISIVE], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def __enter__(self) -> Self:
        if self._out is False:
            return self
        folder = Folder.fresh(self._label) if self._out is None else Folder(Path(self._out))
        try:
            if self._earlier:
                require_same_job(self._earlier, self.record, folder.path)
            elif folder.contents:
                raise InputError(
                    f"{folder.path}: it is not empty, and earlier results are never overwritten."
                    " Choose another `out`, or add `resume=True` to finish an interrupted run."
                )
            else:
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
        if isinstance(error, InputError) and self.folder.contents == {RECORD} and not self._earlier:
            (self.folder.path / RECORD).unlink()  # leave the folder free for a corrected run
        self.folder.release()
        advice = for_the_caller(
            f"Finished work is kept. Repeat the command with `out={str(self.folder.path)!r}`"
            " `resume=True`."
        )
        if self._began and isinstance(error, OSError | parallel.WorkerLostError):
            error.add_note(advice)
        elif self._began and isinstance(error, KeyboardInterrupt):
            print(f"Interrupted. {advice}", file=sys.stderr)

    def shares_out(self, light: bool) -> bool:
        """Whether work goes to workers. `light` work does so only if they were asked for."""
        return bool(self._cluster) or self._is_asked_for_workers or not light

    def each(
        self,
        function: Callable[[_Task], _Outcome],
        tasks: Sequence[_Task],
        label: str,
        *,
        light: bool = False,
    ) -> Iterator[tuple[_Task, _Outcome]]:
        """Run tasks, and tell of their progress. `light` work is not worth starting workers for."""
        self._began = True
        jobs = self.jobs if self.shares_out(light) and len(tasks) > 1 else 1
        with ExitStack() as stack:
            elsewhere: Callable[[], float] | None = None
            if self._cluster:
                elsewhere = float  # a cluster tells only of finished tasks
                outcomes = parallel.each_on_cluster(function, tasks, self._cluster, versions)
            else:
                if jobs > 1 and (board := stack.enter_context(worker_progress.board())):
                    function, elsewhere = partial(board.run, function), board.tasks_part_done
                outcomes = parallel.each(function, tasks, jobs)
            stack.enter_context(closing(outcomes))
            for _ in progress.steps(tasks, label, elsewhere):
                yield next(outcomes)
            next(outcomes, None)  # a pool that is closed before its end loses its workers

    def kept(
        self,
        function: Callable[[_Task], _Outcome],
        tasks: Sequence[_Task],
        label: str,
        *,
        kind: type = np.ndarray,
        light: bool = False,
    ) -> list[_Outcome]:
        """Return each task's array or record of that `kind`, kept on disk until the job is done.

        A study asks for the same tasks in the same order when it is resumed, so their place in
        that order is enough to find them by. A file that is damaged, or that belongs to another
        place or another job, fails its checksum and is worked out again.
        """
        self._batches += 1
        suffix = "npy" if kind is np.ndarray else "npz"
        names = [f"{_WORK}/{self._batches}-{place}.{suffix}" for place in range(len(tasks))]
        done = {}
        for name in names if self._earlier and self.path else ():
            with suppress(OSError):
                saved = Path(f"{self.path}/{name}").read_bytes()
                kept = saved_work.from_bytes(saved, self._identity + name, kind)
                if kept is not None:
                    done[name] = kept
        left = [(name, task) for name, task in zip(names, tasks, strict=True) if name not in done]
        for (name, _), found in self.each(partial(_second, function), left, label, light=light):
            done[name] = found
            if self.folder:
                self.folder.write(name, saved_work.to_bytes(found, self._identity + name))
        return [done[name] for name in names]

    def add_to_record(self, findings: Mapping[str, Any]) -> None:
        """Keep what the job has found out, and could not work out again from its folder."""
        self.record |= findings
        if self.folder:
            self.folder.write_record(self.record)

    def save(self, files: Mapping[str, str | bytes]) -> None:
        """Write the job's last files, and clear away the parts that were kept for resuming."""
        if self.folder:
            for name, content in files.items():
                self.folder.write(name, content)
            shutil.rmtree(self.folder.path / _WORK, ignore_errors=True)


def _second(function: Callable[[_Task], _Outcome], named: tuple[str, _Task]) -> _Outcome:
    return function(named[1])
