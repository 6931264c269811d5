"""Files written by a release must open in every later one. Never edit those kept here.

Beside each folder NAME lie its scenario, NAME.toml, and what its command printed, NAME.json.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from lifecycle.runtime import conditions
from wildharvest import InputError, experiment, load, open_run, run, sweep

FORMAT_1 = Path(__file__).parent / "1"
FORMAT_2 = Path(__file__).parent / "2"
RUNS = ["random-years", "traits-and-patches", "continuous", "few-replicates"]


@pytest.mark.parametrize("name", ["run", *RUNS])
def test_a_run_folder_of_format_1_opens_whole(name):
    opened = open_run(FORMAT_1 / name)
    for file in (FORMAT_1 / name).glob("*.csv"):
        saved = pd.read_csv(file, dtype={"which": str})
        pd.testing.assert_frame_equal(opened.tables[file.stem], saved, check_dtype=False)
    saved = pd.read_parquet(FORMAT_1 / name / "trajectories")
    assert opened.trajectories["value"].sum() == approx(saved["value"].sum())


@pytest.mark.parametrize("name", RUNS)
def test_a_run_folder_of_format_1_has_the_answer_that_it_had(name):
    printed = json.loads((FORMAT_1 / f"{name}.json").read_text(encoding="utf-8"))
    opened = open_run(FORMAT_1 / name).to_dict()
    for key in ("verdict", "seed", "replicates", "replicates_needed", "relaxed", "held_as_counts"):
        assert opened[key] == printed[key]
    assert opened["largest_gap"] == approx(printed["largest_gap"])


@pytest.mark.parametrize("name", RUNS)
def test_a_scenario_of_format_1_is_read_as_it_was(name):
    recorded = json.loads((FORMAT_1 / name / "run.json").read_text(encoding="utf-8"))["scenario"]
    assert load(FORMAT_1 / name / "run.json").to_dict() == recorded
    assert load(FORMAT_1 / f"{name}.toml").stages == load(recorded).stages


def test_a_scenario_of_format_1_means_what_it_did():
    saved = pd.read_csv(FORMAT_1 / "run" / "summary.csv")
    again = run(FORMAT_1 / "scenario.toml", engine="counts", replicates=4, out=False).summary
    assert list(again["aggregate"]) == approx(list(saved["aggregate"]))


def test_a_study_of_format_1_can_be_repeated_from_its_record():
    record = json.loads((FORMAT_1 / "study" / "run.json").read_text(encoding="utf-8"))
    again = sweep(FORMAT_1 / "study" / "run.json", vary=record["options"]["vary"], out=False).table
    saved = pd.read_csv(FORMAT_1 / "study" / "sweep.csv")
    assert set(saved) <= set(again)
    for column in ("logging", "final", "growth", "offtake"):
        assert list(again[column]) == approx(list(saved[column]))
    with pytest.raises(InputError, match="sweep study"):
        open_run(FORMAT_1 / "study")


@pytest.mark.parametrize("name", ["mapped", "meshed"])
def test_a_run_folder_of_format_2_opens_whole_with_the_answer_that_it_had(name):
    opened = open_run(FORMAT_2 / name)
    for file in (FORMAT_2 / name).glob("*.csv"):
        pd.testing.assert_frame_equal(
            opened.tables[file.stem], pd.read_csv(file), check_dtype=False
        )
    saved = pd.read_parquet(FORMAT_2 / name / "outcomes")
    assert opened.outcome_trajectories["value"].sum() == approx(saved["value"].sum())
    printed = json.loads((FORMAT_2 / f"{name}.json").read_text(encoding="utf-8"))
    for key in ("verdict", "seed", "replicates", "replicates_needed", "relaxed", "replayed"):
        assert opened.to_dict()[key] == printed[key]
    assert opened.to_dict()["largest_gap"] == approx(printed["largest_gap"])


def test_a_run_folder_of_format_2_keeps_its_followed_individuals():
    opened = open_run(FORMAT_2 / "mapped")
    for name in ("individuals", "deaths"):
        saved = pd.read_parquet(FORMAT_2 / "mapped" / f"{name}.parquet")
        pd.testing.assert_frame_equal(getattr(opened, name), saved)


@pytest.mark.parametrize("name", ["mapped", "meshed"])
def test_the_seed_of_a_run_of_format_2_gives_the_same_individuals(name):
    saved = pd.read_csv(FORMAT_2 / name / "summary.csv")
    again = run(FORMAT_2 / name / "run.json", out=False).summary
    assert list(again["mean"]) == approx(list(saved["mean"]))


def test_an_experiment_of_format_2_can_be_repeated_from_its_record():
    again = experiment(FORMAT_2 / "experiment" / "run.json", replicates=8, seed=1, out=False)
    saved = pd.read_csv(FORMAT_2 / "experiment" / "runs.csv")
    pd.testing.assert_frame_equal(again.runs[list(saved)], saved, check_dtype=False)


def test_an_unfinished_run_of_format_2_says_what_it_lacks():
    shutil.copytree(FORMAT_2 / "unfinished", "unfinished")
    with pytest.raises(InputError, match="4 of 12 replicates are missing"):
        open_run("unfinished")


@pytest.mark.parametrize("written", ["by the release", "today"])
def test_a_folder_keeps_its_answer_when_the_random_streams_change(written, monkeypatch):
    folder = FORMAT_1 / "random-years"
    if written == "today":
        folder = run(FORMAT_1 / "random-years.toml", replicates=70, seed=1, out="here").out
    before = open_run(folder)
    stream = conditions.stream
    monkeypatch.setattr(conditions, "stream", lambda seed, *rest: stream(seed + 1, *rest))
    after = open_run(folder)
    assert after.verdict == before.verdict
    for name, table in before.tables.items():
        pd.testing.assert_frame_equal(after.tables[name], table)


@pytest.mark.slow
def test_damaged_equations_are_named_and_can_be_made_again():
    first = run(FORMAT_1 / "random-years.toml", replicates=8, seed=1, out="here")
    Path("here/equations.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match=r"equations\.parquet is missing or damaged"):
        open_run("here")
    run("here", resume=True)
    assert open_run("here").answer == first.answer


@pytest.mark.parametrize(
    ("folder", "line", "release", "advice"),
    [
        ("2/unfinished", "run old", "0.2.0", "wildharvest run old"),
        ("2/unfinished", "run palm --seed 9 --out old", "0.2.0", "wildharvest run old"),
        ("2/experiment", "experiment old --out old", "0.2.0", "--seed 1"),
        ("1/random-years", "run old", "0.1.0", "wildharvest run old"),
        ("1/study", "sweep old --vary logging=0:0.4:3 --out old", "0.1.0", "--seed 1"),
    ],
)
def test_resuming_an_older_folder_names_its_release(cli, folder, line, release, advice):
    def contents():
        return {path: path.read_bytes() for path in Path("old").rglob("*") if path.is_file()}

    shutil.copytree(Path(__file__).parent / folder, "old")
    before = contents()
    said = cli(f"{line} --resume")
    assert said.status == 2
    assert f"wildharvest was {release} and is now" in said.err and advice in said.err
    assert contents() == before


def test_an_older_unfinished_run_can_be_started_again_as_advised():
    with pytest.raises(InputError, match=r"environment with wildharvest 0\.2\.0.*run\.json"):
        open_run(FORMAT_2 / "unfinished")
    assert run(FORMAT_2 / "unfinished" / "run.json", out=False).replicates == 12
