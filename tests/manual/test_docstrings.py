"""The examples in docstrings run, and the public names are documented."""

import doctest
import inspect
import re
from importlib import import_module

import pytest
from stands import ROOT

import wildharvest

PACKAGES = ("wildharvest", "validation", "abm", "aggregate", "lifecycle")
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for package in PACKAGES
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_examples_run(module):
    failed, tried = doctest.testmod(import_module(module))
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("name", [n for n in wildharvest.__all__ if re.search("Result|^Run", n)])
def test_every_attribute_of_a_result_is_documented(name):
    result = getattr(wildharvest, name)
    declared = {n for n in inspect.get_annotations(result) if not n.startswith("_")} - {"scenario"}
    assert declared <= set(re.findall(r"^ +(\w+): ", result.__doc__, re.MULTILINE))


@pytest.mark.parametrize("package", PACKAGES)
def test_every_folder_says_its_job(package):
    for path in (ROOT / package).rglob("__init__.py"):
        assert path.read_text(encoding="utf-8").startswith('"""'), path
