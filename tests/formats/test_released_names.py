"""Every name that a release offered is still offered. Never remove one from a `names.txt`.

A line there is a public name, `function(argument)`, `command --flag`, `catalogue ENTRY`,
`command.key` for a key of its JSON, or `command.table[column]`.
"""

import inspect
import pickle
import re
from pathlib import Path

import pytest
from stands import MAHOGANY_COUNTS

import wildharvest

LISTS = sorted(Path(__file__).parent.glob("*/names.txt"))
NAMES = sorted({name for file in LISTS for name in file.read_text(encoding="utf-8").splitlines()})
QUICK = {"years": 3, "seed": 1, "out": False}
FEW = {"replicates": 256, **QUICK}


def fitted():
    Path("counts.csv").write_text(MAHOGANY_COUNTS)
    return wildharvest.fit("mahogany", data="counts.csv", free={"h_n": (0.3, 0.5)}, out=False)


def mapped_and_meshed():
    scenario = wildharvest.load(Path(__file__).parent / "2" / "mapped.toml").to_dict()
    size = {"start": "uniform(1, 2)", "mesh": {"low": 0, "high": 3}}
    scenario["populations"]["oak"]["traits"] = {"z": size}
    scenario["calendar"][1]["carry"]["assumed"] = "now(squirrel)"
    return wildharvest.run(scenario, replicates=4, **QUICK)


CALLS = {
    "analyze": lambda: wildharvest.analyze("mahogany", out=False),
    "analyze_logistic": lambda: wildharvest.analyze("logistic", years=3, out=False),
    "analyze_matrix": lambda: wildharvest.analyze("[0 2; 0.3 0.8]", out=False),
    "best": lambda: wildharvest.optimize("palm", vary={"harvest": (0, 1)}, replicates=64, **QUICK),
    "compare": lambda: wildharvest.compare("palm", "palm-post", **FEW),
    "experiment": lambda: wildharvest.experiment("mahogany", factors={"h_l": [0, 0.1]}, **FEW),
    "fit": fitted,
    "limit": lambda: wildharvest.limit("mahogany", vary={"h_l": (0, 1)}, **FEW),
    "new": lambda: wildharvest.new("mine.toml", from_="mahogany"),
    "optimize": lambda: wildharvest.optimize("optimal-harvest", years=3, out=False),
    "run": lambda: wildharvest.run("mahogany", engine="counts", **FEW),
    "run_mapped": mapped_and_meshed,
    "sensitivity": lambda: wildharvest.sensitivity(
        "mahogany", vary={"h_l": (0, 0.1)}, method="prcc", samples=16, **QUICK
    ),
    "sweep": lambda: wildharvest.sweep("palm", vary={"harvest": (0, 1, 3)}, **QUICK),
    "timing": lambda: wildharvest.timing("palm", **FEW),
    "validate": lambda: wildharvest.validate("palm", quick=True, **QUICK),
}
FORMS = {
    "name": r"(\w+)",
    "argument": r"(\w+)\((\w+)\)",
    "flag": r"(\w+) (--[\w-]+)",
    "entry": r"catalogue (\w[\w-]*)",
    "key": r"(\w+)\.(\w+)",
    "column": r"(\w+)\.(\w+)\[(.+)\]",
}


def released(form):
    return [found.groups() for name in NAMES if (found := re.fullmatch(FORMS[form], name))]


def test_every_line_is_checked_below():
    assert sum(len(released(form)) for form in FORMS) == len(NAMES)
    assert {call for call, *_ in released("key") + released("column")} == set(CALLS)


def test_functions_classes_and_their_arguments():
    assert {name for (name,) in released("name")} <= set(wildharvest.__all__)
    for name, argument in released("argument"):
        assert argument in inspect.signature(getattr(wildharvest, name)).parameters, name


def test_commands_and_their_flags(cli):
    flags = released("flag")
    helps = {command: cli(f"{command} --help").out for command in dict(flags)}
    assert [pair for pair in flags if not re.search(rf"{pair[1]}(?![\w-])", helps[pair[0]])] == []


def test_the_catalogue():
    assert {name for (name,) in released("entry")} <= set(wildharvest.catalogue().table["name"])


@pytest.mark.parametrize("call", CALLS)
def test_keys_tables_and_columns(call):
    result = CALLS[call]()
    for key in (key for own, key in released("key") if own == call):
        assert key in result.to_dict()
        assert hasattr(result, key)
    for table, column in (rest for own, *rest in released("column") if own == call):
        assert column in result.tables[table]
        assert column in getattr(result, table)
    assert type(result) is not wildharvest.Result
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.to_dict(), copy._repr_html_()) == (result.to_dict(), result._repr_html_())
