"""`open_run`: a finished run, loaded from its folder."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from lifecycle.compile.resolving import load
from lifecycle.errors import InputError
from lifecycle.runtime import conditions
from lifecycle.runtime.trajectories import Trajectories, columns
from validation.comparison import Pairing, pair
from validation.verdict import Verdict
from wildharvest._commands.finishing import explain
from wildharvest._commands.run import map_tables as map_tables
from wildharvest._commands.run.concluding import cautions_of_a_run, conclude
from wildharvest._commands.run.result import Run
from wildharvest._execution import followed_files, format_1, storage
from wildharvest._execution.folder import read_record
from wildharvest._execution.resuming import way_to_finish
from wildharvest._pages import csv
from wildharvest._studies import runner

# These took further work, and are read as they were saved.
_SAVED = (
    *("estimation", "chance", "sizes", "causes", "seasons", "corrected"),
    *("stand_map", "distances", "ripleys_k", "gap_from_space", "response"),
)
_TEXT = ("population", "stage", "series", "season", "event", "animals", "which")


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Load a finished run from its folder, without simulating anything."""
    path = Path(folder)
    record = read_record(path)
    path = path if path.is_dir() else path.parent
    if record["command"] != "run":
        raise InputError(f"{path}: this is a {record['command']} study. Read its CSV files.")
    scenario, replicates = load(record["scenario"]), record["options"]["replicates"]
    values = np.empty((len(columns(scenario)), scenario.years + 1, replicates))
    finish = way_to_finish(record, path)
    if missing := int((~storage.read_parts(path, scenario, values)).sum()):
        raise InputError(
            f"{path}: {missing:,} of {replicates:,} replicates are missing or damaged. {finish}"
        )
    individuals, tables = Trajectories(scenario, values), _saved_tables(path)
    if record["format"] == 1:
        pairing, verdict, note = _pairing_of_format_1(path, individuals, record["seed"])
        result, report = conclude(individuals, pairing, record, tables, verdict, note)
    else:
        stored = storage.read_pairing(path, scenario, replicates)
        if stored is None:
            files = [storage.EQUATIONS, *([storage.EXPECTED_OUTCOMES] if scenario.outcomes else [])]
            raise InputError(f"{path}: {' or '.join(files)} is missing or damaged. {finish}")
        result, report = conclude(individuals, stored, record, tables)
    result.out = path
    if "follow" in record["options"]:
        result._followed = followed_files.saved_in(path)
    explain(result, record, scenario, report, cautions_of_a_run(scenario, record))
    return result


def _saved_tables(folder: Path) -> dict[str, pd.DataFrame]:
    paths = {name: folder / f"{name}.csv" for name in _SAVED}
    return {name: csv.read(path, _TEXT) for name, path in paths.items() if path.exists()}


def _pairing_of_format_1(
    folder: Path, individuals: Trajectories, seed: int
) -> tuple[Pairing, Verdict | None, str]:
    """Return the pairing, the verdict that the folder had, and a note on how they were found."""
    scenario, replicates = individuals.scenario, individuals.replicates
    drawn = conditions.draw(scenario, seed, range(replicates))
    again = pair(individuals, runner.paired_equations(scenario, drawn), drawn)
    stored = format_1.read(folder, scenario, replicates)
    if stored is None:
        return again, None, format_1.RECOMPUTED
    mean, verdict = stored
    same_years = np.allclose(again.equations.values.mean(axis=2, keepdims=True), mean.values)
    return Pairing(mean, None, again.spread if same_years else {}), verdict, format_1.NOTE
