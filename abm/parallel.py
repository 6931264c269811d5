"""Run independent tasks on this machine's cores or on a cluster, whatever the tasks are."""

import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing
from typing import Any, TypeVar

from lifecycle.errors import InputError

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")
_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_A_WORKER = 600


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

    pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    finished = pool(delayed(_numbered)(function, *pair) for pair in enumerate(tasks))
    try:
        for index, outcome in finished:
            yield tasks[index], outcome
    except BrokenExecutor:
        raise WorkerLostError("a worker process died, perhaps for lack of memory.") from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib warns of the tasks it cancels
            finished.close()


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
        raise InputError("cluster: this needs Dask. Install wildharvest[cluster].") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TimeoutError):
        raise InputError(
            f"cluster: no Dask scheduler answers at {address}. Start one with `dask scheduler`,"
            " and give the address that it prints."
        ) from None
    with closing(client):
        try:
            client.wait_for_workers(1, timeout=_SECONDS_FOR_A_WORKER)
            work = _Checked(function, versions, versions())
            pending = dask.as_completed(
                client.map(work, list(enumerate(tasks)), pure=False), loop=client.loop
            )
            for future in pending:
                index, outcome = future.result()
                future.release()
                yield tasks[index], outcome
        except (dask.KilledWorker, CancelledError, OSError, TimeoutError) as error:
            raise WorkerLostError(f"the cluster at {address} stopped working ({error}).") from None


def _numbered(
    function: Callable[[_Task], _Outcome], index: int, task: _Task
) -> tuple[int, _Outcome]:
    return index, function(task)


class _Checked:
    def __init__(
        self,
        function: Callable[[Any], Any],
        versions: Callable[[], Mapping[str, str]],
        ours: Mapping[str, str],
    ) -> None:
        self.function, self.versions, self.ours = function, versions, ours

    def __call__(self, numbered: tuple[int, Any]) -> tuple[int, Any]:
        for name, theirs in self.versions().items():
            if theirs != self.ours[name]:
                raise InputError(
                    f"cluster: a worker has {name} {theirs}, but this machine has"
                    f" {self.ours[name]}. Install the same versions on both."
                )
        return _numbered(self.function, *numbered)
