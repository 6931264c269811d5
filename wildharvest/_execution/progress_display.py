"""Show a command's progress on standard error: as a bar in a terminal, and as lines in a log."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import Event, Thread

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from lifecycle import progress

SWITCH = "WILDHARVEST_PROGRESS"  # set to 0, nothing is shown
_SECONDS_BETWEEN_LOOKS = 0.25
_SECONDS_BEFORE_A_BAR = 1.0
_SECONDS_BEFORE_A_LINE = 5.0
_MOST_SECONDS_BETWEEN_LINES = 300.0
_SECONDS_OF_A_SLOW_PHASE = 2.0
_UNNAMED = "Working"


@contextmanager
def shown() -> Iterator[None]:
    """Show the progress of a block or a function, unless it is part of work that is watched."""
    if progress.is_watched() or sys.stderr is None or os.environ.get(SWITCH) == "0":
        yield
        return
    watch, console = progress.Watch(), Console(stderr=True, soft_wrap=True)
    is_terminal = console.is_interactive and sys.stderr.isatty()
    display = Bar(watch, console) if is_terminal else Log(watch)
    try:
        with progress.watched(watch), repeated(display.update, _SECONDS_BETWEEN_LOOKS):
            yield
    finally:
        display.close()


@contextmanager
def repeated(action: Callable[[], None], seconds: float) -> Iterator[None]:
    """Call `action` at intervals from another thread. If it cannot write, the work goes on."""
    finished = Event()

    def repeat() -> None:
        with suppress(OSError, ValueError):  # the latter is for a closed file
            while not finished.wait(seconds):
                action()

    thread = Thread(target=repeat, name="progress", daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


class Log:
    """Plain lines: one soon after each slow phase begins, and then ever fewer."""

    def __init__(self, watch: progress.Watch) -> None:
        self._watch = watch
        self._began = self._last_written = watch.clock()
        self._told = ("", False)  # the last line's label, and whether it had an estimate

    def update(self) -> None:
        now, estimate = self._watch.clock(), self._watch.estimate()
        wait = max(self._last_written - self._began, _SECONDS_BEFORE_A_LINE)
        wait = min(wait, _MOST_SECONDS_BETWEEN_LINES)
        telling = (estimate.label, estimate.left is not None) if estimate else ("", False)
        is_news = telling not in (self._told, (self._told[0], False))
        if estimate and estimate.spent >= _SECONDS_OF_A_SLOW_PHASE and is_news:
            wait = _SECONDS_BEFORE_A_LINE
        if now - self._last_written >= wait:
            label, state = _words(estimate, now - self._began)
            print(f"{label}: {state}", file=sys.stderr, flush=True)
            self._last_written, self._told = now, telling

    def close(self) -> None:
        """The lines stay."""


class Bar:
    """One line that is drawn again and again, and cleared at the end."""

    def __init__(self, watch: progress.Watch, console: Console) -> None:
        self._watch, self._began = watch, watch.clock()
        self._live = Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False
        )

    def update(self) -> None:
        seconds, estimate = self._watch.clock() - self._began, self._watch.estimate()
        if seconds < _SECONDS_BEFORE_A_BAR:
            return
        label, state = _words(estimate, seconds)
        share = estimate.share_done if estimate else 0.0
        line = Table.grid(padding=(0, 1))
        line.add_row(Text(label), ProgressBar(1, share, width=16, pulse=not share), Text(state))
        self._live.start()
        self._live.update(line, refresh=True)

    def close(self) -> None:
        self._live.stop()


def _words(estimate: progress.Estimate | None, seconds: float) -> tuple[str, str]:
    """Return what is being done, and how far it has come. `seconds` are the whole command's."""
    label = estimate.label if estimate and estimate.label else _UNNAMED
    so_far = f"{_duration(seconds)} so far"
    if estimate is None or estimate.left is None:
        return label, so_far
    percent = min(int(100 * estimate.share_done), 99)
    return label, f"{percent}%, about {_duration(estimate.left)} left ({so_far})"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:,.1f} h"
