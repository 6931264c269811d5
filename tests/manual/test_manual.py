"""The manual's commands and code are run as written."""

import json
import re
import shlex
from pathlib import Path

import pytest
from stands import ROOT

import wildharvest
from lifecycle.file import schema

BLOCK = re.compile(r"(?:`([\w.-]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
PAGES_WITH_COMMANDS = [
    "tutorial",
    "individuals",
    "decisions",
    "space",
    "size",
    "own-agents",
    "uncertainty",
    "harvests",
]


@pytest.mark.parametrize(
    "page",
    ["README.md", *(f"docs/{name}.md" for name in PAGES_WITH_COMMANDS)],
)
@pytest.mark.slow
def test_a_page_runs(cli, page):
    ran, names = 0, {"__name__": "__main__"}
    for name, language, text in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
            ran += 1
        elif language == "sh":
            for command in re.findall(r"(?:^|&& )wildharvest (.*)", text, re.MULTILINE):
                finished = cli("", *shlex.split(command))
                assert finished.status == 0, finished.err
                ran += 1
    assert ran


@pytest.mark.slow
def test_the_notebook_runs():
    cells = json.loads((ROOT / "runs/notebook/tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    names = {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert names["gathering"].verdict != "differ"
    assert len(names["design"].cells) == 4
    seedlings = names["on_the_map"].gap_from_space.set_index("series").loc["seedling"]
    assert seedlings["due_to_space"] + seedlings["error"] < 0


def test_every_key_of_a_scenario_is_in_the_manual():
    manual = " ".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    tables = [
        t for t in vars(schema).values() if isinstance(t, type) and issubclass(t, schema.Table)
    ]
    keys = {key for table in tables for key in table.model_fields}
    assert [key for key in keys if not re.search(rf"[`\[.]{key}\b|\b{key} =", manual)] == []


def test_every_link_leads_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("runs/**/*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)


@pytest.mark.parametrize("scenario", ["logistic", ROOT / "runs/felling-diameter/scenario.toml"])
def test_any_scenario_has_an_odd_description(cli, scenario):
    text = cli("show --odd", scenario).out
    assert re.findall(r"^## (\d)", text, re.MULTILINE) == list("1234567")
    assert all(name in text for name in wildharvest.show(scenario).parameters["parameter"])
