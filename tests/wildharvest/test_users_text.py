"""What a user writes stays text, in every output."""

import json
import os
import re
import sys
import types
from pathlib import Path
from xml.etree import ElementTree

import pytest
import typer.core
from stands import stand

from wildharvest import InputError, load

CODE = "kg\x1b[31m\x07\x9b\uffff"
RAW = re.compile("[\x1b\x07\x9b\uffff]")
SHOWN = r"kg\x1b[31m"


def write(**changes):
    scenario = stand([9, 9], {"survive": "s"}) | {"years": 2} | changes
    scenario.setdefault("parameters", {"s": 0.9})
    Path("mine.json").write_text(json.dumps({"scenario": scenario}))


@pytest.mark.parametrize(
    "line",
    [
        "show mine.json",
        "show mine.json --odd --methods",
        pytest.param(
            "compare mine.json mine.json --replicates 4 --outcome o", marks=pytest.mark.slow
        ),
        pytest.param("sweep mine.json --vary s=0.5:1:3 --outcome o", marks=pytest.mark.slow),
        "new copy.toml --from mine.json",
    ],
)
def test_control_characters_in_a_scenario_are_shown_as_codes(cli, line):
    write(
        title=CODE,
        description=CODE,
        area_unit=CODE,
        parameters={"s": {"value": 0.9, "label": CODE, "unit": CODE, "note": CODE}},
        outcomes={"o": {"value": "standing(young)", "unit": CODE}},
    )
    said = cli(line)
    assert said.status == 0, said.err
    assert SHOWN in said.out and not RAW.search(said.out + said.err)
    for file in Path().rglob("*.*"):
        if file.suffix == ".svg":
            ElementTree.parse(file)
        if file.suffix in (".svg", ".html", ".csv"):
            assert not RAW.search(file.read_text(encoding="utf-8")), file


def test_codes_in_a_data_file_reach_neither_the_terminal_nor_a_traceback(cli):
    Path("matrix.csv").write_text("a,b\n0,2\n0.3,\x1b[2Jx\n")
    said = cli("analyze matrix.csv")
    assert r"\x1b[2J" in said.err and "\x1b" not in said.err
    with pytest.raises(InputError, match=re.escape(SHOWN)):
        load({CODE: 1})


@pytest.mark.parametrize("name", ["`seed`", "big `seed` trees", "`years=3` old"])
def test_a_name_with_backticks_does_not_become_a_flag(cli, name):
    write(populations={"plant": {"stages": [name, "other"], "initial": [1, 1]}})
    assert f"{name}, other" in cli("analyze mine.json --merge none,other").err
    Path("matrix.csv").write_text(f"{name},other\n0,2\n0.3,0.8\n")
    assert f"{name}, other" in cli("analyze matrix.csv --merge none,other").err
    assert f"'{name}'" in cli("analyze palm --population", name).err


def test_our_own_flags_are_still_written_beside_such_a_name(cli):
    write(title="The `initial` stand")
    assert "--initial: a scenario has" in cli("analyze mine.json --initial 1,2").err


def test_windows_leaves_arguments_as_they_were_typed(cli, monkeypatch):
    Path("2").touch()  # as a pattern, the matrix matches this name
    windows = types.SimpleNamespace(**vars(os) | {"name": "nt"})
    monkeypatch.setattr(sys.modules[typer.core.__name__], "os", windows)
    said = cli("analyze --json", "[0 2; 0.3 0.8]").json
    assert said["lambda"] == pytest.approx(0.4 + 0.76**0.5)
