"""How any loop tells of its progress, and how the time that is left is estimated from that.

A loop goes through `steps`. Unless somebody is watching, that costs nothing. A watcher looks at the
loops under way whenever it likes, from another thread, and the loops never wait for it.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from time import monotonic
from typing import NamedTuple, TypeVar

_Item = TypeVar("_Item")


@dataclass(eq=False, slots=True)
class Loop:
    """A loop that is under way.

    Attributes:
        elsewhere: If other processes take the steps, how many steps' worth they have part done.
    """

    label: str
    total: int
    began: float
    step_began: float
    done: int = 0
    elsewhere: Callable[[], float] | None = None


class Estimate(NamedTuple):
    """The seconds that a phase has taken and will take. With no sign of the latter, it is None."""

    label: str
    spent: float
    left: float | None

    @property
    def share_done(self) -> float:
        if self.left is None or not self.spent:
            return 0.0
        return self.spent / (self.spent + self.left)


@dataclass
class Watch:
    """The loops under way, outermost first. `check` is called at every step, and may raise."""

    clock: Callable[[], float] = monotonic
    loops: list[Loop] = field(default_factory=list)
    check: Callable[[], None] | None = None

    def estimate(self) -> Estimate | None:
        """Return the estimate for the outermost loop of several steps, with the outermost label."""
        loops, now = list(self.loops), self.clock()
        if not loops:
            return None
        label = next((loop.label for loop in loops if loop.label), "")
        while len(loops) > 1 and loops[0].total == 1:
            del loops[0]
        return Estimate(label, now - loops[0].began, _seconds_left(loops, now))


_WATCH: ContextVar[Watch | None] = ContextVar("watch", default=None)


def steps(
    items: Collection[_Item], label: str = "", elsewhere: Callable[[], float] | None = None
) -> Iterable[_Item]:
    """Go through `items`, each of which is about as much work as another.

    The `label` is shown unless an outer loop has one. For `elsewhere`, see `Loop`.
    """
    watch = _WATCH.get()
    return items if watch is None else _reported(watch, items, label, elsewhere)


def first(count: int, items: Iterator[_Item], label: str = "") -> Iterator[_Item]:
    """Yield the next `count` items, each as a step."""
    return (item for _, item in zip(steps(range(count), label), items, strict=False))


@contextmanager
def phase(label: str, parts: int = 1) -> Iterator[None]:
    """Name a block or a function. If it has several `parts`, call `next_part` between them."""
    with _under_way(_WATCH.get() or Watch(), label, parts):
        yield


def next_part() -> None:
    """Begin the next part of a phase. It is called outside the phase's own loops."""
    if watch := _WATCH.get():
        watch.loops[-1].step_began = watch.clock()
        watch.loops[-1].done += 1


def checkpoint() -> None:
    """Let work be stopped here by `checked`, where it is too fine to be worth counting."""
    watch = _WATCH.get()
    if watch and watch.check:
        watch.check()


def is_watched() -> bool:
    return _WATCH.get() is not None


@contextmanager
def watched(watch: Watch) -> Iterator[Watch]:
    """Have this thread's loops report to `watch`."""
    token = _WATCH.set(watch)
    try:
        yield watch
    finally:
        _WATCH.reset(token)


@contextmanager
def checked(check: Callable[[], None]) -> Iterator[None]:
    """Call `check` at every step and checkpoint, so that it can stop the work by raising."""
    outer = _WATCH.get() or Watch()
    with watched(Watch(outer.clock, outer.loops, check)):
        yield


def _reported(
    watch: Watch, items: Collection[_Item], label: str, elsewhere: Callable[[], float] | None
) -> Iterator[_Item]:
    clock, check = watch.clock, watch.check
    with _under_way(watch, label, len(items)) as loop:
        loop.elsewhere = elsewhere
        for item in items:
            if check:
                check()
            yield item
            loop.step_began = clock()
            loop.done += 1


@contextmanager
def _under_way(watch: Watch, label: str, total: int) -> Iterator[Loop]:
    now = watch.clock()
    loop = Loop(label, total, now, now)
    watch.loops.append(loop)
    try:
        yield loop
    finally:
        watch.loops.remove(loop)


def _seconds_left(loops: Sequence[Loop], now: float) -> float | None:
    """The step under way lasts as long as its inner loop, or the earlier steps, suggest."""
    if not loops:
        return None
    loop, done = loops[0], loops[0].done
    if loop.elsewhere:
        share = (done + loop.elsewhere()) / max(loop.total, 1)
        return (now - loop.began) * (1 / share - 1) if 0 < share < 1 else None
    in_step = _seconds_left(loops[1:], now)
    if done:
        as_usual = (loop.step_began - loop.began) / done - (now - loop.step_began)
        in_step = max(in_step or 0.0, as_usual, 0.0)
    if in_step is None:
        return None
    each = (now + in_step - loop.began) / (done + 1)
    return in_step + each * max(loop.total - done - 1, 0) or None
