"""Whether a folder may be resumed, and what to do if it may not."""

import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lifecycle.errors import InputError
from wildharvest._execution.folder import RECORD
from wildharvest._spelling import shell_word
from wildharvest._version import __version__

DECISIVE = ("command", "scenario", "options", "seed", "versions")  # parts of the record


def versions() -> dict[str, str]:
    """Return the versions of everything that can change a drawn number."""
    libraries = {name: version(name) for name in ("mesa", "numpy", "scipy")}
    python = "{}.{}".format(*platform.python_version_tuple())
    return {"wildharvest": __version__, "python": python, **libraries}


def way_to_finish(record: Mapping[str, Any], folder: Path) -> str:
    """Say how to finish the run in `folder`."""
    if record["versions"] == versions():
        return f"Finish it with `wildharvest run {shell_word(folder)} --resume`."
    return f"It cannot be resumed here, because {_other_versions(record, folder)}"


def require_same_versions(earlier: Mapping[str, Any], folder: Path) -> None:
    """Call this first: another release may record the very same job in other words."""
    if earlier["versions"] != versions():
        raise InputError(f"{folder}: cannot resume, because {_other_versions(earlier, folder)}")


def _other_versions(record: Mapping[str, Any], folder: Path) -> str:
    before, now = record["versions"], versions()
    changed = [name for name in now | before if before.get(name) != now.get(name)]
    changes = ", ".join(f"{n} was {before.get(n)} and is now {now.get(n)}" for n in changed)
    needed = ", ".join(f"{name} {before.get(name)}" for name in changed)
    if record["command"] == "run":
        again = f"run `wildharvest run {shell_word(folder / RECORD)}`"
    else:
        again = f"repeat the command with `seed={record['seed']}`, another `out` and no `resume`"
    return (
        f"{changes}. Other versions may give other numbers. The folder is unchanged. To finish it,"
        f" resume it in an environment with {needed}. To start again in a new folder, {again}."
    )


def require_same_job(earlier: Mapping[str, Any], now: Mapping[str, Any], folder: Path) -> None:
    for part in DECISIVE:
        before, after = earlier[part], now[part]
        if before == after:
            continue
        if isinstance(before, dict) and isinstance(after, dict):
            key = next(k for k in before | after if before.get(k) != after.get(k))
            part, before, after = f"{part}, {key}", before.get(key), after.get(key)
        if code := {"options, class_code": "classes", "options, model_code": "model"}.get(part):
            raise InputError(
                f"{folder}: cannot resume, because the code of `{code}`, or a value that it"
                " reads, has changed. Restore it, or start again in another folder."
            )
        change = (
            f"was {before} and is now {after}" if len(f"{before}{after}") < 120 else "has changed"
        )
        raise InputError(
            f"{folder}: cannot resume, because {part} {change}. Restore it (see {RECORD}), or start"
            " afresh in another folder."
        )
