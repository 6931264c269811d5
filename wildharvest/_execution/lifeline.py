"""End a child process when the process that started it has ended, however that came about."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from threading import Thread

import psutil

_SECONDS_BETWEEN_LOOKS = 0.25


def end_with(parent: int, tidy: Callable[[], object] | None = None) -> None:
    """Watch the process whose id is `parent`. Once it has gone, call `tidy` and exit.

    A parent that is killed outright cannot tell its children, so each has to look for itself.
    """
    Thread(target=_watch, args=(parent, tidy), name="lifeline", daemon=True).start()


def _watch(parent: int, tidy: Callable[[], object] | None) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    if tidy:
        tidy()
    os._exit(1)  # sys.exit would end this thread only
