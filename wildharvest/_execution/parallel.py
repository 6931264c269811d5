"""Run independent tasks on this machine's cores or on a cluster, whatever the tasks are."""

import logging
import os
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from threading import Event, Thread
from typing import Any, TypeVar

from lifecycle.errors import InputError
from wildharvest._spelling import install_command

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")
_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_A_WORKER = 600
_SECONDS_WITHOUT_WORKERS = 30  # long enough for Dask to restart one that died
_SECONDS_BETWEEN_LOOKS = 1
_DASK_LOGS = ("distributed", "distributed.client", "tornado.application")


class WorkerLostError(RuntimeError):
    """A worker died, or the cluster went away, before the work was done."""


def cores() -> int:
    """Return the cores that this process may use, within any container's or scheduler's quota."""
    from joblib import cpu_count

    return cpu_count()


def each(
    function: Callable[[_Task], _Outcome], tasks: Sequence[_Task], jobs: int
) -> Generator[tuple[_Task, _Outcome], None, None]:
    """Yield each task with its outcome, in the order in which they finish."""
    if jobs == 1 or len(tasks) < 2:
        yield from ((task, function(task)) for task in tasks)
        return
    from joblib import Parallel, delayed

    work = _Parcel(function, "use `jobs=1`")
    pool = Parallel(
        jobs,
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_start_a_worker,
        initargs=(os.getpid(), (*sys.path, str(Path.cwd()))),
    )
    finished = pool(delayed(work)(numbered) for numbered in enumerate(tasks))
    try:
        for index, outcome in finished:
            yield tasks[index], outcome
    except InputError as error:
        raise error from None  # without the worker's traceback
    except BrokenExecutor:
        raise WorkerLostError("a worker process died, perhaps for lack of memory.") from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of the tasks it cancels
            finished.close()


def _start_a_worker(parent: int, places: tuple[str, ...]) -> None:
    """joblib keeps its workers until these arguments change. Old ones would miss new `places`."""
    from wildharvest._execution.lifeline import end_with

    end_with(parent)


def each_on_cluster(
    function: Callable[[_Task], _Outcome],
    tasks: Sequence[_Task],
    address: str,
    versions: Callable[[], Mapping[str, str]],
) -> Generator[tuple[_Task, _Outcome], None, None]:
    """Do as `each` does, on a Dask scheduler, which hands a dead worker's tasks to the others.

    A worker whose `versions` differ from ours could draw other numbers, and is refused.
    """
    try:
        import distributed
    except ImportError:
        raise InputError(
            f"cluster: this needs Dask. Install it with:\n{install_command('cluster')}"
        ) from None
    dask: Any = distributed
    work = _Checked(_Parcel(function, "do without the cluster, and use `jobs=1`"), versions)
    with _dask_silenced(), closing(_connect(dask, address)) as client:
        watch, own_error = _WorkerWatch(client), None
        try:
            _wait_for_a_worker(client, address)
            futures = client.map(work, list(enumerate(tasks)), pure=False)
            with watch.over(futures):
                for future in dask.as_completed(futures, loop=client.loop):
                    if future.status == "error":
                        own_error = future.exception()
                    index, outcome = future.result()
                    future.release()
                    yield tasks[index], outcome
        except dask.KilledWorker:
            raise WorkerLostError(
                f"the cluster at {address} lost every worker that tried one task. Check that they"
                " have enough memory, and the same wildharvest as this machine."
            ) from None
        except Exception as error:
            if own_error is not None:
                raise
            if watch.found_none:
                raise _without_workers(address, _SECONDS_WITHOUT_WORKERS) from None
            # Dask reports a lost scheduler by many types of error, depending on what was under way.
            if client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise WorkerLostError(
                f"the cluster at {address} stopped working. Check its scheduler and its workers."
            ) from None


def _wait_for_a_worker(client: Any, address: str) -> None:
    if client.nthreads():
        return
    notice = f"The cluster has no workers. Waiting up to {_SECONDS_FOR_A_WORKER:g} seconds for one."
    print(notice, file=sys.stderr)
    try:
        client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
    except TimeoutError:
        raise _without_workers(address, _SECONDS_FOR_A_WORKER) from None


def _without_workers(address: str, seconds: float) -> WorkerLostError:
    return WorkerLostError(
        f"the cluster at {address} has had no workers for {seconds:g} seconds. Start some with"
        f" `dask worker {address}`."
    )


class _WorkerWatch:
    """Cancel the tasks of a cluster whose workers have all left. Dask would wait for ever."""

    def __init__(self, client: Any) -> None:
        self._client, self._is_over = client, Event()
        self.found_none = False

    @contextmanager
    def over(self, futures: Sequence[Any]) -> Iterator[None]:
        Thread(target=self._watch, args=(futures,), name="worker watch", daemon=True).start()
        try:
            yield
        finally:
            self._is_over.set()

    def _watch(self, futures: Sequence[Any]) -> None:
        last_seen = time.monotonic()
        while not self._is_over.wait(_SECONDS_BETWEEN_LOOKS):
            with suppress(Exception):  # the main thread reports a lost scheduler
                if self._client.nthreads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > _SECONDS_WITHOUT_WORKERS:
                    self.found_none = True
                    self._client.cancel(futures)


def _connect(dask: Any, address: str) -> Any:
    try:
        return dask.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TimeoutError):
        raise InputError(
            f"cluster: no Dask scheduler answers at {address}. Start one with `dask scheduler`,"
            " and give the address that it prints."
        ) from None


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Keep Dask from logging the tracebacks of a failure that is raised as one error anyway."""
    levels = {log: log.level for log in map(logging.getLogger, _DASK_LOGS)}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


class _Parcel:
    """A function that travels as bytes, so that failing to pack or unpack it is a plain error.

    Left to a pool or a scheduler, such a failure looks like a worker's death. Pickling runs the
    user's own code, which may raise anything.
    """

    def __init__(self, function: Callable[[Any], Any], way_out: str) -> None:
        import cloudpickle

        self.way_out = way_out
        try:
            self.packed = cloudpickle.dumps(function)
        except Exception as error:
            raise InputError(
                f"the work cannot be sent to the workers ({error}). Keep open files, locks and"
                f" the like out of your classes and the globals that they read, or {way_out}."
            ) from None

    def __call__(self, numbered: tuple[int, Any]) -> tuple[int, Any]:
        try:
            function = pickle.loads(self.packed)
        except Exception as error:
            raise InputError(
                f"a worker cannot load the work ({error}). Put your classes in a module that every"
                f" worker can import, or {self.way_out}."
            ) from None
        index, task = numbered
        return index, function(task)


class _Checked:
    def __init__(self, work: _Parcel, versions: Callable[[], Mapping[str, str]]) -> None:
        self.work, self.versions, self.ours = work, versions, versions()

    def __call__(self, numbered: tuple[int, Any]) -> tuple[int, Any]:
        for name, theirs in self.versions().items():
            if theirs != self.ours[name]:
                raise InputError(
                    f"cluster: a worker has {name} {theirs}, but this machine has"
                    f" {self.ours[name]}. Install the same versions on both."
                )
        return self.work(numbered)
