import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

from wildharvest._cli import main

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def without_progress(monkeypatch):
    """What a command writes must not depend on how busy the machine is."""
    monkeypatch.setenv("WILDHARVEST_PROGRESS", "0")


@pytest.fixture(autouse=True)
def with_a_cache_of_its_own(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process, as `cli("run mahogany --json")`."""

    def call(line, *more):
        monkeypatch.setattr(sys, "argv", ["wildharvest", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def real_data():
    """Published data under a licence that keeps it out of this project."""
    folder = Path(os.environ.get("WILDHARVEST_TEST_DATA", ""))
    if not (folder / "reference.json").exists():
        pytest.skip("popbio's data sets are not here; set WILDHARVEST_TEST_DATA to their folder")
    return folder
