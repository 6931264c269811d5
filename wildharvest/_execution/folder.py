"""A folder of results: claimed by one command at a time, and never written over."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, Self

from filelock import Timeout

from lifecycle.errors import InputError
from wildharvest._execution.locking import FolderLock, is_part_of_a_lock

FORMAT = 2
RECORD = "run.json"
_UNFINISHED = ".unfinished"
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini", f".{RECORD}{_UNFINISHED}"}


class Folder:
    """An output folder, locked until `release`."""

    def __init__(self, path: Path) -> None:
        require_way_to(path, "Choose another `out`.")
        self.path = path
        self._made_here = not path.exists()
        self._lock = FolderLock(path)
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise InputError(f"{path}: another run is using it. Choose another `out`.") from None
        except OSError as error:
            raise InputError(
                f"{path}: cannot write a folder there ({error.strerror}). Choose another `out`."
            ) from None

    @classmethod
    def fresh(cls, label: str) -> Self:
        """Claim a new folder under `results/`."""
        label = re.sub(r"[^\w.-]+", "-", label).strip(".-")[:60]
        stem = f"{label}-{datetime.now():%Y%m%d-%H%M%S}"
        for attempt in count(1):
            path = Path("results", stem if attempt == 1 else f"{stem}-{attempt}")
            try:
                path.mkdir(parents=True)
            except FileExistsError:
                if os.path.lexists(path):  # or else it is `results` that is in the way
                    continue
            except OSError:
                pass  # claiming it will say why
            folder = cls(path)
            folder._made_here = True
            return folder
        raise AssertionError

    @property
    def contents(self) -> set[str]:
        names = {entry.name for entry in self.path.iterdir()} - _LITTER
        return {name for name in names if not is_part_of_a_lock(name)}

    def write(self, name: str, content: str | bytes) -> None:
        """Write a file whole or not at all."""
        self._lock.require_held()
        write_atomically(self.path / name, content)

    def write_record(self, record: Mapping[str, Any]) -> None:
        text = json.dumps({"format": FORMAT, **record}, indent=1, ensure_ascii=False)
        self.write(RECORD, text + "\n")

    def release(self) -> None:
        self._lock.release()
        if self._made_here:
            with suppress(OSError):
                self.path.rmdir()  # succeeds only if nothing was written


def require_way_to(folder: Path, way_out: str) -> None:
    """Refuse a folder that a file or a dangling link stands in the way of."""
    for place in (folder, *folder.parents):
        if not os.path.lexists(place) or os.path.isdir(place):  # noqa: PTH112 (it never raises)
            continue
        if os.path.exists(place):  # noqa: PTH110
            obstacle = "it is a file"
        else:
            obstacle = f"it is a link to {place.readlink()}, which leads nowhere"
        raise InputError(f"{place}: cannot write a folder there ({obstacle}). {way_out}")


def write_all_or_none(files: Mapping[Path, str | bytes]) -> None:
    """Write new files in order. If one fails, remove the others, and any folder made for them."""
    folders = {folder for path in files for folder in path.parents if not folder.exists()}
    written = []
    try:
        for path, content in files.items():
            write_atomically(path, content)
            written.append(path)
    except BaseException:
        for path in written:
            path.unlink(missing_ok=True)
        for folder in sorted(folders, reverse=True):
            with suppress(OSError):
                folder.rmdir()
        raise


def write_atomically(path: Path, content: str | bytes) -> None:
    with opened_atomically(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


@contextmanager
def opened_atomically(path: Path) -> Iterator[BinaryIO]:
    """Give a file to write, which takes its name only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}{_UNFINISHED}")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_record(path: Path) -> dict[str, Any]:
    """Read a `run.json`, given the file or its folder."""
    file = path / RECORD if path.is_dir() else path
    try:
        record = json.loads(file.read_bytes())
        version = record["format"]
        missing = {"command", "scenario", "options", "seed", "versions"} - record.keys()
    except OSError as error:
        raise InputError(f"{file}: cannot read it ({error.strerror}). Check the path.") from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{file}: this is not the record of a run, or it is damaged.") from None
    if version not in range(1, FORMAT + 1):
        raise InputError(
            f"{file}: it has format {version}, and this wildharvest reads up to {FORMAT}."
            " Upgrade wildharvest."
        )
    if missing:
        raise InputError(f"{file}: the record is damaged: it lacks {', '.join(sorted(missing))}.")
    if not (isinstance(record["versions"], dict) and isinstance(record["options"], dict)):
        raise InputError(f"{file}: the record is damaged: its versions or options are not a table.")
    return dict(record)
