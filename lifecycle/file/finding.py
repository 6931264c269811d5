"""Find a scenario in the catalogue or on disk, and fold in whatever it extends."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lifecycle import limits
from lifecycle.errors import InputError, at, unknown
from lifecycle.file import nesting
from lifecycle.file.extending import extend
from lifecycle.file.schema import Document
from lifecycle.file.text import decode, read_bytes
from lifecycle.users_text import note_backticks

CATALOGUE = Path(__file__).parent.parent / "catalogue"


def catalogue_names() -> list[str]:
    return sorted(path.stem for path in CATALOGUE.glob("*.toml"))


def locate(name: str, folder: Path | None = None) -> Path:
    """Return the file that `name` means: a catalogue entry, or a path from `folder`."""
    if name in catalogue_names():
        return CATALOGUE / f"{name}.toml"
    folder = folder or Path()
    for spelling in (name, f"{name}.toml", f"{name}/run.json", name.replace("\\", "/")):
        path = folder / os.path.expanduser(spelling)  # noqa: PTH111 (it never raises)
        if _is_file(path):
            return path
    if Path(name).suffix or len(Path(name).parts) > 1:
        raise InputError(f"{name}: there is no such file. Check the path.")
    raise unknown("scenario", name, catalogue_names())


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a name too long for the file system
        return False


def read(path: Path, ancestry: tuple[Path, ...] = ()) -> dict[str, Any]:
    """Return the scenario in a TOML file, or in a run's `run.json`, as plain data."""
    if path.resolve() in ancestry:
        raise InputError("these files extend each other in a circle. Remove one extends.")
    chained = "files that extend each other"
    limits.enforce(len(ancestry) + 1, limits.EXTENDED_FILES, chained, "Merge some of them.")
    text = decode(read_bytes(path, limits.SCENARIO_BYTES))
    # A file that another file points to may be anything on this machine, so it is not quoted.
    is_named_by_user = not ancestry and path.resolve().suffix == path.suffix
    is_record = path.suffix.lower() == ".json"
    given = _from_record(text) if is_record else _from_toml(text, may_quote=is_named_by_user)
    if not is_named_by_user and not _is_a_scenario(given):
        raise InputError(
            "this file is not a scenario. Check the path. If it is part of one, check its keys."
        )
    return flatten(given, path.parent, (*ancestry, path.resolve()))


def _is_a_scenario(given: Mapping[str, Any]) -> bool:
    """Whether this is a scenario or part of one, and not some other program's settings."""
    if isinstance(given.get("populations"), Mapping):
        return True
    return given.keys() <= {*Document.model_fields, "extends", "without", "order"}


def flatten(
    given: Mapping[str, Any], folder: Path, ancestry: tuple[Path, ...] = ()
) -> dict[str, Any]:
    """Return a scenario that stands alone."""
    note_backticks(nesting.texts_within(given))
    own = dict(given)
    parent = own.pop("extends", None)
    if parent is None:
        return extend({}, own)
    with at("extends"):
        if not isinstance(parent, str):
            raise InputError("expected one catalogue name or file, in quotes.")
        path = locate(parent, folder)
        with at(parent):
            inherited = read(path, ancestry)
    return extend(inherited, own)


def _from_record(text: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text)["scenario"])
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError("this is not a run's run.json. Scenario files are TOML.") from None


def _from_toml(text: str, *, may_quote: bool) -> dict[str, Any]:
    try:
        return _parse(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(error, text, may_quote)) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("its brackets nest too deeply, or a number is too long.") from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return _loads(text)
    except tomllib.TOMLDecodeError:
        # Text pasted from a page or a word processor brings spaces that only look like spaces.
        return _loads(re.sub("[\u00a0\u2007\u202f]", " ", text).replace("\u200b", ""))


def _loads(text: str) -> dict[str, Any]:
    nesting.check_keys(text)
    return tomllib.loads(text)


def _explain(error: tomllib.TOMLDecodeError, text: str, may_quote: bool) -> str:
    found = re.search(r"\(at line (\d+), column \d+\)$", str(error))
    line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        mend = 'Replace the curly quotes with straight ones (").'
    elif re.search(r"=\s*-?\d+,\d", line):
        mend = "Write decimals with a point, not a comma."
    elif re.search(r"[=,\[]\s*\.\d", line):
        mend = "Write a zero before the decimal point."
    elif "overwrite" in str(error) or "twice" in str(error):
        mend = "This key or table is given twice. Keep one."
    else:
        mend = "Put names and formulas in quotes, and close every bracket."
    if not may_quote:  # nor is the parser's own message, which may hold a key or a character
        place = f"line {found[1]}" if found else "its end"
        return f"not a scenario, or not valid TOML at {place}. Check the path. {mend}"
    shown = f"\n    {line[:200]}\n" if line else " "
    return f"not valid TOML: {error}.{shown}{mend}"
