"""Where a map meets another feature, the well-mixed reading and the side runs stay true."""

from math import pi

import pytest
from mapped_stands import by_the_equations, forest, hoard, mean_of
from pytest import approx

from wildharvest import load, run, timing

QUICK = {"seed": 1, "jobs": 1, "out": False}


@pytest.mark.parametrize("is_mixed", [False, True])
@pytest.mark.parametrize(("rule", "taken"), [({"share": 0.5}, 25), ({"quota": 20}, 20)])
def test_an_amount_is_averaged_over_where_the_harvest_takes(rule, taken, is_mixed):
    """A quarter of 200 trees stand at x < 25, where x averages 12.5."""
    given = forest([200], {"name": "cut", "harvest": rule | {"eligible": "x < 25", "amount": "x"}})
    given["space"]["mixed"] = is_mixed
    found = run(given, replicates=100, **QUICK).harvests
    (row,) = found.query("year == 1 and series == 'yield of cut'").itertuples()
    assert row.aggregate == approx(taken * 12.5, rel=0.005)
    assert row.mean == approx(row.aggregate, abs=4 * row.sd / 10 + 1e-9)


def test_young_that_are_carried_anywhere_are_far_from_their_parent():
    fall = {"reproduce": {"adult": 50}, "join": "now", "carried": 0.5}
    fall["dispersal"] = {"kernel": "gaussian", "mean": 2}
    given = forest([0, 10], fall, {"survive": {"young": "from_parent > 10"}})
    escaping = 500 * 0.5 * (1 - pi * 10**2 / 100**2)
    assert by_the_equations(given, "young") == approx(escaping, rel=0.005)
    assert mean_of(given, "young") == escaping


def test_timing_says_when_a_felling_escapes_its_own_damage():
    cut = {"name": "cut", "harvest": {"stages": ["adult"], "share": 0.5}}
    damage = {"name": "damage", "survive": {"young": "0.5^stumps(cut, 15)"}}
    found = timing(forest([100, 40], cut, damage), replicates=8, **QUICK)
    assert "stumps(cut) is 0 there" in " ".join(found.warnings)
    assert not found.timing["note"].any()


@pytest.mark.parametrize(
    ("scale", "count", "words"), [(4, 3, "added start at random"), (1, 1, "3 positions")]
)
def test_a_start_that_loses_the_mapped_pattern_is_reported(scale, count, words):
    given = forest([count], {"survive": 1}, positions={"young": [[1, 1], [2, 2], [3, 3]]})
    assert words in " ".join(run(load(given, scale=scale), replicates=2, **QUICK).warnings)


def test_an_outcome_that_fails_without_animals_does_not_stop_the_run():
    given = hoard(50, 10, side=300, eaten=0.5)
    given["outcomes"] = {"meals": "standing(rat, eaten) / standing(rat)"}
    assert run(given, replicates=4, **QUICK).response["density"].min() == 0
