import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx
from stands import ROOT, stand

import wildharvest
from wildharvest import InputError, _commands, analyze, load, project, run


def test_a_result_answers_by_name_and_shows_itself_in_a_notebook():
    scenario = stand([100], {"survive": 0.9}, stages=["<b>"], title="<i>")
    result = run(scenario, replicates=8, seed=1, out=False)
    assert result["summary"] is result.summary
    assert result["verdict"] == result.verdict
    with pytest.raises(KeyError, match="It has: summary"):
        result["sumary"]
    shown = result._repr_html_()
    assert all(
        part in shown for part in ("cannot tell", "<table", "<img", "&lt;b&gt;", "&lt;i&gt;")
    )
    assert "<b>" not in shown


def test_what_does_not_apply_is_none_and_not_printed():
    result = analyze("[0 2; 0.3 0.8]", out=False)
    assert result.threshold is None
    assert "threshold" not in result.to_dict()
    assert result.lambda_ == result["lambda"] == getattr(result, "lambda")


def test_parameter_values():
    parameters = {
        "a": {"value": 0.2, "every": 3, "each_year": {"distribution": "gamma", "sd": 0.1}},
        "b": "3 * c",
        "c": 0.1,
        "d": [1, 2],
        "e": {"each_year": {"distribution": "uniform", "low": 1, "high": 2}},
        "f": "census(young)",
    }
    values = load(
        stand([1], {"survive": 1}, parameters=parameters), set={"c": 0.2}
    ).parameter_values
    assert values == {
        "a": 0.2,
        "b": approx(0.6),
        "c": 0.2,
        "d": [1, 2],
        "e": 1.5,
        "f": "census(young)",
    }


def test_the_equations_trajectory():
    path = project(stand([100], {"name": "cut", "harvest": {"share": 0.1}}), years=2)
    by_series = path.pivot(index="year", columns="series", values="value")
    assert list(by_series["total"]) == approx([100, 90, 81])
    assert list(by_series["taken: cut"]) == approx([0, 10, 9])


def test_a_caller_is_told_of_arguments_and_the_command_line_of_flags(cli):
    scenario = ROOT / "runs/own-vigour/scenario.toml"
    with pytest.raises(InputError, match="Use `engine='agents'`"):
        run(scenario, engine="counts")
    assert "Use --engine agents." in cli("run --engine counts", scenario).err


def test_only_the_command_line_names_flags_and_only_lifecycle_reads_the_file():
    for package in ("abm", "aggregate", "validation", "wildharvest"):
        for path in (ROOT / package).rglob("*.py"):
            text = path.read_text(encoding="utf-8")
            assert not re.search(r"\.document\b", text), path
            assert package == "wildharvest" or not re.search(r"\s--[a-z]", text), path


@pytest.mark.parametrize("name", ["validation.py", "abm.py", "lifecycle/__init__.py"])
def test_a_file_that_hides_one_of_our_packages_is_named(name):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("")
    Path("script.py").write_text("import wildharvest\nwildharvest.run('mahogany')")
    said = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True).stderr
    theirs = name.split("/")[0]
    assert f"{theirs} hides the package" in said
    assert f"Rename it, for example to my_{theirs}" in said


def test_the_manuals_small_study_needs_one_folder_and_one_line(cli, monkeypatch, tmp_path):
    manual = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    (tmp_path / "smallest").mkdir()
    for name, text in re.findall(r"```python\n# (\S+)\n(.*?)```", manual, re.DOTALL):
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(_commands, "__path__", [*_commands.__path__, str(tmp_path)])
    monkeypatch.setitem(_commands.COMMANDS, "smallest", "SmallestResult")
    printed = cli("smallest palm --years 2 --replicates 20 --seed 1 --out here --json").json
    assert printed["smallest"] == pd.read_csv("here/finals.csv")["palm"].min() > 0
    assert Path("here/report.html").exists()
    refused = cli("smallest palm --replicates 0")
    assert (refused.status, "replicates" in refused.err) == (2, True)
    assert wildharvest.SmallestResult.__name__ == "SmallestResult"


def test_a_result_is_a_dataclass_and_a_command_has_flat_keywords():
    assert dataclasses.is_dataclass(wildharvest.LimitResult)
    with pytest.raises(TypeError, match="limt"):
        wildharvest.LimitResult(limt=3)
    assert inspect.signature(wildharvest.limit).parameters["resume"].default is False
    with pytest.raises(TypeError, match=r"limit\(\) got an unexpected keyword argument 'sead'"):
        wildharvest.limit("palm", vary={"harvest": (0, 1)}, sead=1)
