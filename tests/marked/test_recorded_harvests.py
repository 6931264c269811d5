"""A fitted scenario means in a simulation what it meant in the fit, for marked harvests."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit

from wildharvest import fit, project, run

CUT = {"name": "leaf cut", "harvest": {"stages": ["young"], "share": "share", "lethal": False}}
FREE = {"a": (0, 6), "b": (0, 6)}


def census(is_lethal=False):
    rng = np.random.default_rng(4)
    is_cut = rng.random(900) < 0.4
    lives = rng.random(900) < expit(3 - 2.5 * is_cut) * (1 - is_lethal * is_cut)
    grows = rng.random(900) < 0.6 - 0.4 * is_cut
    later = np.where(lives, np.where(grows, "old", "young"), "dead")
    first = pd.DataFrame(
        {"tag": range(900), "year": 2001, "stage": "young", "leaf cut": 1 * is_cut}
    )
    return pd.concat([first, first.assign(year=2002, stage=later, **{"leaf cut": 0})])


def scenario(survival, growth=0.44, cut=CUT, **parameters):
    return {
        "years": 1,
        "parameters": {"share": 0, "a": 2, "b": 1, **parameters},
        "populations": {"plant": {"stages": ["young", "old"], "initial": [700, 0]}},
        "calendar": [
            cut,
            {"name": "survival", "survive": {"young": survival, "old": 1}},
            {"name": "growth", "grow": {"young": growth}},
        ],
    }


def fitted(survival, growth=0.44, cut=CUT, **parameters):
    given, data = scenario(survival, growth, cut, **parameters), census(cut["harvest"]["lethal"])
    return fit(given, census=data, free=FREE, out=False)


def total_after_a_year(scenario, share):
    table = project(scenario, set={"share": share})
    return table.query("year == 1 and series == 'total'")["value"].item()


@pytest.mark.parametrize(
    ("survival", "more"),
    [
        ("plogis(a - b * taken('leaf cut'))", {}),
        ("1 / (1 + exp(1)^(harm - a))", {"harm": 'b * taken("leaf cut")'}),
    ],
)
def test_a_rate_that_bends_is_averaged_over_the_taken_and_the_left(survival, more):
    found = fitted(survival, **more)
    a, b = found.parameters.values()
    expected = 700 * (0.35 * expit(a - b) + 0.65 * expit(a))
    assert total_after_a_year(found.scenario, 0.35) == approx(expected)
    assert not any("trait" in warning for warning in found.warnings)


def test_a_straight_rate_is_left_as_it_was_written():
    written = "a / 6 * (1 - b / 6 * taken('leaf cut'))"
    assert fitted(written).scenario.to_dict()["calendar"][1]["survive"]["young"] == written


def test_two_events_that_read_one_harvest_act_on_the_same_plants():
    found = fitted("plogis(a - b * taken('leaf cut'))", "0.6 - 0.4 * taken('leaf cut')")
    a, b = found.parameters.values()
    later = run(found.scenario, set={"share": 0.5}, uncertainty=False, seed=1, out=False)
    old = later.summary.query("year == 1 and series == 'old'").iloc[0]
    expected = 700 * (expit(a - b) * 0.2 + expit(a) * 0.6) / 2
    assert old["mean"] == approx(expected, abs=4 * old["sd"] / later.replicates**0.5)
    assert abs(700 * (expit(a - b) + expit(a)) / 2 * 0.4 - expected) > old["sd"]


def test_with_two_such_harvests_later_runs_are_warned():
    given = scenario("plogis(a - b * taken('leaf cut'))", "0.6 - 0.4 * taken('leaf cut')")
    given["calendar"].append({"name": "tapping", "harvest": {"share": 0, "lethal": False}})
    found = fit(given, census=census(), free=FREE, out=False)
    later = run(found.scenario, replicates=4, seed=1, out=False)
    assert any("not quite the model that was fitted" in warning for warning in later.warnings)


def test_a_harvested_plant_grows_less_and_the_others_do_not():
    rng = np.random.default_rng(5)
    size, is_cut = rng.uniform(8, 12, 300), rng.random(300) < 0.5
    later = size + rng.normal(8 - 7 * is_cut, 0.3)
    first = pd.DataFrame({"tag": range(300), "year": 2001, "size": size, "cut": 1 * is_cut})
    data = pd.concat([first, first.assign(year=2002, size=later, cut=0)]).assign(status="alive")
    traits = {"size": {"start": "uniform(8, 12)", "mesh": {"low": 5, "high": 25}}}
    given = {
        "years": 1,
        "parameters": {"share": 0, "b": 5},
        "populations": {"plant": {"stages": ["plant"], "initial": [100], "traits": traits}},
        "calendar": [
            {"name": "cut", "harvest": {"share": "share", "lethal": False}},
            {"name": "growth", "change": {"size": "size + normal(8 - b * taken(cut), 0.3)"}},
        ],
        "outcomes": {"stunted": "standing(plant, size < 14.5)"},
    }
    found = fit(given, census=data, free={"b": (0, 9)}, size_unit="cm", out=False)
    later = run(found.scenario, set={"share": 0.3}, seed=1, out=False)
    stunted = later.tables["outcomes"].query("year == 1 and outcome == 'stunted'")
    assert stunted["mean"].item() == approx(30, abs=4 * (100 * 0.3 * 0.7 / 500) ** 0.5)


def test_a_covariate_that_the_scenario_holds_still_is_warned_of():
    data = census().rename(columns={"leaf cut": "shade"})
    found = fit(scenario("plogis(a - b * shade)", shade=0), census=data, free=FREE, out=False)
    assert "The census's shade varied, but the scenario holds" in found.warnings[0]


def test_a_share_felled_is_not_known_from_a_plants_own_mark():
    felling = CUT | {"harvest": CUT["harvest"] | {"lethal": True}}
    found = fitted("plogis(a - b * taken('leaf cut'))", cut=felling)
    assert any("the fit read taken('leaf cut') as 0" in warning for warning in found.warnings)
