import subprocess
import sys
from pathlib import Path

import pytest
from stands import stand

from abm.ensemble import Ensemble
from lifecycle import limits
from lifecycle.runtime import conditions
from wildharvest import LimitError, analyze, load, run


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run brazil-nut --years 500 --agents-from all", "--engine counts"),
        ("run brazil-nut --years 3000 --engine counts", "Shorten the run"),
        ("run palm --scale 1e6", "in year 0"),
        ("run mahogany --replicates 1000000000", "limit is 1,000,000"),
        ("run mahogany --replicates 900000 --years 900", "fewer replicates"),
        ("sweep palm --vary harvest=0:1:90000 --replicates 9", "the equations alone"),
    ],
)
def test_too_much_work_is_refused_before_it_starts(cli, line, words):
    finished = cli(line)
    assert finished.status == 2
    assert words in finished.err
    assert not list(Path().glob("results/*"))


@pytest.mark.parametrize(("engine", "first"), [("counts", None), ("agents", "adult")])
def test_counts_stop_before_they_could_wrap(engine, first):
    scenario = load(stand([1, 0], {"reproduce": 1e6}, years=9))
    with pytest.raises(LimitError, match=r"in year 3, .* individuals in one stage"):
        Ensemble(scenario, 1, engine, first).run(1)


def test_a_stand_that_outgrows_the_agent_limit_names_the_year(monkeypatch):
    monkeypatch.setattr(limits, "AGENTS", 5000)
    with pytest.raises(LimitError, match=r"in year 2, .* agents at once"):
        Ensemble(load(stand([100], {"reproduce": 9}, years=9)), 1).run(1)


def test_too_many_neighbours_are_refused_before_a_stand_is_made(monkeypatch):
    monkeypatch.setattr(Ensemble, "simulate", None)
    crowded = stand([20_000_000], {"survive": "1 - 1e-9 * neighbours(plant, 30)"})
    with pytest.raises(LimitError, match="pairs of neighbours"):
        run(crowded | {"space": {"width": 100, "height": 100}}, replicates=1, out=False)


def test_a_refusal_does_not_wait_for_the_years_of_every_replicate(monkeypatch):
    widths, draw = [], conditions.draw
    monkeypatch.setattr(conditions, "draw", lambda *a: widths.append(len(a[2])) or draw(*a))
    with pytest.raises(LimitError, match="agents at once"):
        run("mahogany-fire-drought", scale=1e6, years=2, replicates=300_000, out=False)
    assert max(widths) < 1000


def test_equations_that_overflow_name_the_year():
    with pytest.raises(LimitError, match="in year 3 "):
        run(stand([1], {"reproduce": 1e120}, years=9), out=False)


def test_oversized_files_and_life_cycles_are_refused():
    for name, size, read in (
        ("big.toml", limits.SCENARIO_BYTES, load),
        ("big.csv", limits.DATA_BYTES, analyze),
    ):
        with Path(name).open("wb") as file:
            file.truncate(size + 1)
        with pytest.raises(LimitError, match="bytes in the file"):
            read(name)
    with pytest.raises(LimitError, match="501 stages"):
        load(stand([1] * 501, {"survive": 1}, stages=[f"s{i}" for i in range(501)]))


@pytest.mark.parametrize("command", ["--help", "list"])
def test_the_quick_commands_import_nothing_heavy(command):
    line = [sys.executable, "-X", "importtime", "-m", "wildharvest", command]
    report = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    imported = {row.split("|")[-1].strip().split(".")[0] for row in report.splitlines()}
    assert "typer" in imported
    assert not imported & {"mesa", "scipy", "matplotlib"}
