"""Small scenarios in which two features meet, and quick ways to read them."""

import tomllib
from pathlib import Path

import numpy as np
from pytest import approx

from abm.ensemble import Ensemble
from aggregate.projection import project
from wildharvest import load

SCENARIOS = Path(__file__).parent / "meeting" / "scenarios"


def scenario(name):
    """Return a scenario as plain data, for a test to change."""
    return tomllib.loads((SCENARIOS / f"{name}.toml").read_text(encoding="utf-8"))


def event(given, name):
    return next(one for one in given["calendar"] if one["name"] == name)


def equations(given, outcome, **options):
    """Return a stage, outcome, take or yield in the last year."""
    return project(load(given, **options), rounded=True).outcome(outcome)[-1, 0]


def individuals(given, outcome, replicates=30, **options):
    """Return the same as a mean, to be met within four standard errors. The twins must agree."""
    loaded = load(given, **options)
    found = Ensemble(loaded, 1).run(replicates).outcome(outcome)[-1]
    assert Ensemble(loaded, 1, "mesa").run(1).outcome(outcome)[-1, 0] == approx(found[0])
    return approx(found.mean(), abs=4 * found.std() / np.sqrt(replicates) + 1e-9)


def in_both(given, outcome, right, rel=1e-9, replicates=30, **options):
    assert equations(given, outcome, **options) == approx(right, rel=rel)
    assert right == individuals(given, outcome, replicates, **options)
