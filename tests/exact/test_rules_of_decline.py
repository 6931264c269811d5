"""How far a stand falls short, at each moment that a rule can judge."""

import numpy as np
import pytest
from exact.private_parts import DeclineRule, RiskTerms
from pytest import approx
from stands import stand

from aggregate.projection import project
from lifecycle.runtime.trajectories import Trajectories
from wildharvest import load


def cut(name, stage, share, **keys):
    return {"name": name, "harvest": {"stages": [stage], "share": share, **keys}}


# The adults are 300, 300, 108, 110.5, 40.14 and 40.54 at the censuses. As the felling begins in
# years 2 and 4 they are 300 and 111.5. The young are 100, 50, 25, 10, 4 and 1.6.
TWO_CUTS = stand(
    [100, 300],
    cut("thinning", "young", 0.5),
    {"grow": {"young": "0.2 * (year >= 3)"}},
    cut("gathering", "adult", 0.5, lethal=False),
    cut("felling", "adult", 0.6, every=2),
    cut("salvage", "adult", 0.1, every=2),
    outcomes={"worth": {"value": "2 * standing(adult) - 700"}, "years": {"value": "year"}},
    years=5,
)


@pytest.mark.parametrize(
    ("rule", "shortfall"),
    [
        (DeclineRule([1], 0.4, "ever"), 1 - 40.14 / 120),
        (DeclineRule([1], 0.4, "end"), 1 - 40.54 / 120),
        (DeclineRule([1], 0.4, "harvest"), 1 - 111.5 / 120),
        (DeclineRule([1], 0.3, "harvest"), 1 - 111.5 / 90),
        (DeclineRule([1], 0.1, "harvest"), -1),
        (DeclineRule([0], 0.5, "harvest"), 1 - 4 / 50),
        (DeclineRule([0, 1], 0.5, "ever"), 1 - 42.14 / 200),
        (DeclineRule([1], 0.5, "ever", minimum=77), 1 - 40.14 / 77),
        (DeclineRule([1], 0.5, "harvest", "worth", minimum=-400), (700 - 221 - 400) / 400),
        (DeclineRule([1], 0.5, "end", "worth", minimum=0), 700 - 81.08),
        (DeclineRule([1], 0.5, "ever", "years", minimum=0.8), 1 - 1 / 0.8),
    ],
)
def test_the_shortfall_is_a_share_of_the_level(rule, shortfall):
    run = project(rule.watching(load(TWO_CUTS)))
    assert rule.shortfall(run) == approx([shortfall], rel=1e-9)
    assert list(rule(run)) == [shortfall > 0]


@pytest.mark.parametrize(("stage", "years"), [(0, 5), (1, 2)])
def test_the_years_with_a_cut_are_those_that_kill_the_counted(stage, years):
    rule = DeclineRule([stage], 0.5, "harvest")
    assert list(rule.years_with_a_cut(project(rule.watching(load(TWO_CUTS))))) == [years]


def test_on_a_mean_path_the_stand_is_that_of_the_years_in_which_the_cut_came():
    rule = DeclineRule([0], 0.5, "harvest")
    scenario = rule.watching(
        load(stand([80], cut("cut", "young", 0.5, every="n"), parameters={"n": 1}))
    )
    both = project(scenario, values={"n": np.array([1, 1, 2])}).values
    mean = Trajectories(scenario, both.mean(axis=2, keepdims=True))
    assert rule.shortfall(mean) == approx([1 - 80 / 40])
    assert DeclineRule([0], 0.9, "harvest").shortfall(mean) == approx([1 - 80 / 72])


def test_rounding_does_not_put_a_stand_under_its_floor():
    """In floating point, 0.28 * 25 is a little over 7."""
    run = Trajectories(load(stand([25], {"survive": 1})), np.array([[[25, 25], [7, 6.999999]]] * 3))
    assert list(DeclineRule([0], 0.28, "ever")(run)) == [0, 1]


@pytest.mark.parametrize(
    ("terms", "fell"),
    [
        (RiskTerms(), [0, 0, 1, 1]),
        (RiskTerms(floor=0.7), [0, 1, 1, 1]),
        (RiskTerms(("adult",)), [0, 1, 0, 1]),
        (RiskTerms(("agouti",)), [0, 0, 1, 0]),
        (RiskTerms(("adult", "agouti")), [0, 1, 1, 1]),
        (RiskTerms(outcome="young"), [0, 0, 0, 0]),
    ],
)
def test_a_replicate_falls_if_any_protected_population_does(terms, fell):
    events = ({"survive": {"adult": "a"}}, {"survive": {"agouti": "b"}})
    scenario = stand([40, 60], *events, parameters={"a": 1, "b": 1})
    scenario["populations"]["animal"] = {"stages": ["agouti"], "initial": [10]}
    values = {"a": np.array([0.6, 0.49, 1, 0.1]), "b": np.array([0.8, 1, 0.49, 1])}
    assert list(terms.any_falls(project(load(scenario), values=values))) == fell
