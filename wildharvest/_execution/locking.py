"""Keep a folder to one command at a time, on any disk and from any machine."""

import errno
import sys
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, SoftFileLease, Timeout

_LOCK, _LEASE = ".lock", ".lease"
_LEASE_SECONDS = 30.0
_RENEWALS_IN_A_LEASE = 15
_NO_LOCKS_HERE = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP}


def is_part_of_a_lock(name: str) -> bool:
    return name in (_LOCK, _LEASE) or name.startswith(f"{_LEASE}.")


class FolderLock:
    """The system's lock, where the disk has one, and a lease: a file that its holder keeps fresh.

    The system's lock dies with its process. A lease is taken over at once if its holder has died
    on this machine, and otherwise when it has not been renewed for a while. Both are held, because
    two machines may differ in whether they can lock the same disk.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = FileLock(folder / _LOCK, fallback_to_soft=False)
        self._lease = SoftFileLease(
            folder / _LEASE,
            lease_duration=_LEASE_SECONDS,
            heartbeat_interval=_LEASE_SECONDS / _RENEWALS_IN_A_LEASE,
        )

    def acquire(self) -> None:
        """Raise filelock's `Timeout` if a live command has the folder."""
        try:
            self._lock.acquire(timeout=0)
        except OSError as error:
            if error.errno not in _NO_LOCKS_HERE:
                raise
        try:
            self._acquire_lease()
        except BaseException:
            self.release()
            raise

    def _acquire_lease(self) -> None:
        try:
            self._lease.acquire(timeout=_LEASE_SECONDS / _RENEWALS_IN_A_LEASE)
        except Timeout:
            print(
                f"Waiting about {_LEASE_SECONDS:g} seconds, to see whether the last command in"
                " this folder is still running.",
                file=sys.stderr,
            )
            self._lease.acquire(timeout=_LEASE_SECONDS * 1.25)

    def require_held(self) -> None:
        """Stop a command that was paused for so long that another took its folder."""
        if self._lease.compromise and not self._lock.is_locked:
            problem = "this command lost its lock, and another may be using the folder"
            raise OSError(errno.EBUSY, problem, str(self._folder))

    def release(self) -> None:
        self._lease.release()
        self._lock.release()
        with suppress(OSError):
            (self._folder / _LOCK).unlink(missing_ok=True)
