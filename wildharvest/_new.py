"""Start a scenario file of one's own."""

import os
from pathlib import Path

from lifecycle.errors import InputError
from lifecycle.resolving import Source, load
from lifecycle.writing import to_toml
from wildharvest import _describe
from wildharvest._folder import write_atomically
from wildharvest._report.page import Page
from wildharvest._result import Result


def new(file: str | os.PathLike[str], *, from_: Source) -> Result:
    """Write an editable, commented copy of the scenario `from_`. An existing file is refused."""
    path = Path(file)
    if path.exists():
        raise InputError(f"{path}: it exists already, and is never overwritten. Choose a new name.")
    scenario = load(from_)
    write_atomically(path, to_toml(scenario.document))
    page = Page(scenario.title, [f"Wrote {path}. Edit it, then run `wildharvest run {path}`."])
    return Result(page, {}, {"stages": _describe.life_cycle(scenario)}, path)
