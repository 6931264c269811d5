"""Write the scenario that `new` has made, with the pictures and tables that go beside it."""

import os
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import count
from pathlib import Path

from aggregate.equations import equations_of
from aggregate.inference.sized.model import SizeModel
from lifecycle import describing
from lifecycle.file.writing import to_toml
from lifecycle.scenario import Scenario
from wildharvest._building.outline import Outline
from wildharvest._commands.new import fits_page
from wildharvest._commands.new.page import inventory_page, new_page
from wildharvest._commands.new.result import NewResult
from wildharvest._data import tidy
from wildharvest._data.checks.biology import balance
from wildharvest._execution.folder import write_all_or_none
from wildharvest._pages import csv, description, diagram, plates
from wildharvest._studies.cautions import life_history
from wildharvest._studies.cautions.checks import cautions_on
from wildharvest._studies.cautions.situation import Situation


def write(path: Path, scenario: Scenario, outline: Outline) -> NewResult:
    matrices = equations_of(scenario).mean_matrices()
    panels = diagram.life_cycle_panels(scenario, matrices)
    cautions = cautions_on(Situation(scenario), [life_history.endless_lives])
    names = _free_names(path, "life-cycle", ".svg")
    pictures = dict(zip(names, map(plates.svg, panels), strict=False))
    result = _write(path, scenario, pictures, outline)
    result._explain(
        partial(new_page, matrices, list(pictures), list(map(str, outline.accounts))),
        [*outline.notes, *cautions],
    )
    return result


def write_fitted(path: Path, scenario: Scenario, model: SizeModel, outline: Outline) -> NewResult:
    set_aside = model.records.impossible.reset_index(drop=True)
    files: dict[Path, str | bytes] = {
        next(_free_names(path, "fits", ".svg")): plates.svg(*fits_page.panels(model))
    }
    if len(set_aside):
        files[next(_free_names(path, "set-aside", ".csv"))] = csv.render(set_aside)
    result = _write(path, scenario, files, outline)
    result.set_aside = set_aside
    result.increment_correlation = model.correlation
    result._explain(
        partial(fits_page.page, model, list(files), list(map(str, outline.accounts))),
        outline.notes,
    )
    return result


def write_stated(path: Path, scenario: Scenario, outline: Outline) -> NewResult:
    result = _write(path, scenario, {}, outline)
    result._explain(partial(inventory_page, list(map(str, outline.accounts))), outline.notes)
    return result


def _free_names(path: Path, subject: str, suffix: str) -> Iterator[Path]:
    for number in count(1):
        ending = "" if number == 1 else f"-{number}"
        beside = path.with_name(f"{path.stem}-{subject}{ending}{suffix}")
        if not os.path.lexists(beside):
            yield beside


def _write(
    path: Path, scenario: Scenario, beside: Mapping[Path, str | bytes], outline: Outline
) -> NewResult:
    tidy_path = censuses = None
    if outline.tidy is not None:
        tidy_path = next(_free_names(path, "tidy", ".csv"))
        # The mark at its start makes a spreadsheet read accents rightly.
        text = csv.render(tidy.for_a_file(outline.tidy))
        beside = {**beside, tidy_path: text if text.isascii() else f"\ufeff{text}"}
        censuses = balance(outline.tidy.plants)
    try:
        # The scenario comes last, so that even a kill leaves nothing in the way of another try.
        write_all_or_none({**beside, path: to_toml(scenario.to_dict())})
    except OSError as error:
        error.filename = str(path)
        error.add_note("Nothing was written.")
        raise
    stages = description.table(describing.life_cycle(scenario))
    return NewResult(
        scenario=scenario,
        out=path,
        stages=stages,
        account=[one.to_dict() for one in outline.accounts],
        tidy=tidy_path,
        censuses=censuses,
        fits=outline.estimates.table() if outline.estimates else None,
        priors=outline.estimates.priors_used if outline.estimates else None,
    )
