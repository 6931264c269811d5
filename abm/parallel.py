"""Run independent tasks on this machine's cores. Nothing here knows what the tasks are."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")


def cores() -> int:
    """Return the cores that this process may use, within any container's or scheduler's quota."""
    from joblib import cpu_count

    return cpu_count()


def each(
    function: Callable[[_Task], _Outcome], tasks: Sequence[_Task], jobs: int
) -> Iterator[tuple[_Task, _Outcome]]:
    """Yield each task with its outcome, in the order in which they finish."""
    if jobs == 1 or len(tasks) < 2:
        yield from ((task, function(task)) for task in tasks)
        return
    from joblib import Parallel, delayed

    pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    for index, outcome in pool(delayed(_numbered)(function, *pair) for pair in enumerate(tasks)):
        yield tasks[index], outcome


def _numbered(
    function: Callable[[_Task], _Outcome], index: int, task: _Task
) -> tuple[int, _Outcome]:
    return index, function(task)
