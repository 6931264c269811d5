"""What a Mesa user expects of a stand and of their own classes."""

import copy
import math
import pickle
import re

import pytest
from pytest import approx
from stands import ROOT, stand

from abm.stand import state_of
from wildharvest import InputError, Stand, Tree, compare, limit, load, open_run, run

FELLING = ROOT / "runs/felling-diameter/scenario.toml"


def lived(scenario, kind, years=1):
    model = Stand(scenario, 1, classes={"plant": kind})
    for _ in range(years):
        model.step()
    return model


def test_step_is_called_once_a_year_after_the_calendar_and_the_clock_runs():
    seen = []

    class Diarist(Tree):
        def step(self):
            seen.append((self.model.steps, self.model.year, self.stage))

    run(stand([1, 0], {"grow": 1}, years=2), classes={"plant": Diarist}, replicates=1, out=False)
    assert seen == [(1, 1, "adult"), (2, 2, "adult")]


def test_agents_can_be_added_and_moved():
    model = Stand(load(FELLING, scale=0.02), 1)
    before = model.count("70+")
    (giant,) = model.add("70+", diameter=100)
    assert (giant.volume, model.count("70+")) == (approx(0.0008 * 100**2), before + 1)
    tree = Tree(model, "10-30")
    assert 10 <= tree.diameter < 30
    tree.stage = "70+"
    assert (tree.diameter, tree.time_in_stage, model.count("70+")) == (70, 0, before + 2)
    assert len({one.unique_id for one in model.agents}) == len(model.agents)
    model.step()
    assert giant not in model.agents


def test_what_is_added_is_counted_in_the_next_years_densities():
    model = Stand(stand([0, 1], {"survive": {"adult": "census(young) == 0"}}), 1)
    model.add("young")
    model.step()
    assert model.count("adult") == 0


def test_a_stage_held_as_counts_gains_a_number():
    model = Stand("palm", 1)
    assert model.add("class1", 50) == []
    next(iter(model.agents)).stage = "class1"
    assert (model.count("class1"), len(model.agents)) == (4051, 199)


@pytest.mark.parametrize(
    ("scenario", "stage", "given", "words"),
    [
        ("mahogany", "adlt", {}, "Did you mean 'adult'"),
        ("mahogany", "mahogany", {}, "several stages"),
        ("mahogany", "adult", {"count": -1}, "whole number"),
        ("mahogany", "adult", {"height": 3}, "unknown trait to set"),
        ("mahogany", "adult", {"patch": 2}, "from 1 to 1"),
        ("logistic", "plant", {"count": 10**5}, "sites are vacant"),
    ],
)
def test_a_bad_addition_is_refused_and_adds_nobody(scenario, stage, given, words):
    model = Stand(scenario, 1)
    before = len(model.agents)
    with pytest.raises(InputError, match=words):
        model.add(stage, **given)
    assert len(model.agents) == before


@pytest.mark.parametrize("duplicate", [copy.copy, lambda m: pickle.loads(pickle.dumps(m))])
@pytest.mark.parametrize("source", ["palm", "mahogany-fire-drought", FELLING])
def test_a_copy_has_the_same_future(source, duplicate):
    model = Stand(load(source, scale=0.2, years=2), 1)
    model.step()
    twin = duplicate(model)
    for one in (model, twin):
        for _ in range(3):
            one.step()
    assert twin.steps == model.steps == 4
    assert state_of(twin).record() == state_of(model).record()
    assert twin.agents.get(["unique_id", "stage"]) == model.agents.get(["unique_id", "stage"])


def test_what_is_declared_exists_though_nothing_reads_it():
    scenario = stand([6], {"survive": 1}, patches=3)
    traits = {"colour": {"start": 7}, "twice": {"value": "2 * colour"}}
    scenario["populations"]["plant"] |= {"sizes": {"limits": [10]}, "traits": traits}
    trees = Stand(scenario, 1).agents
    assert sorted(trees.get("patch")) == [1, 1, 2, 2, 3, 3]
    assert all(10 <= tree.diameter < 20 and tree.twice == 14 for tree in trees)


@pytest.mark.parametrize(
    ("hook", "event", "answer", "counts"),
    [
        ("survival", {"survive": 1}, 0, [0, 0]),
        ("survival", {"transitions": [[0, 0], [0.1, 0]]}, 1, [0, 20]),
        ("growth", {"grow": 0}, 1, [0, 20]),
        ("fecundity", {"reproduce": 5}, 0, [20, 0]),
        ("harvest_risk", {"harvest": {"share": 0}}, 1, [0, 0]),
    ],
)
def test_each_hook_decides_and_only_when_its_event_is_due(hook, event, answer, counts):
    kind = type("Own", (Tree,), {hook: lambda self, rate, event: answer})
    scenario = stand([20, 0], event | {"when": "year == 2"})
    for years, right in ((1, [20, 0]), (2, counts)):
        model = lived(scenario, kind, years)
        assert [model.count("young"), model.count("adult")] == right


def test_a_hook_keeps_to_a_harvests_schedule():
    class Doomed(Tree):
        def harvest_risk(self, chance, event):
            return 1

    scenario = stand([20], {"harvest": {"share": 0.1, "every": 10}})
    assert [lived(scenario, Doomed, years).count("plant") for years in (9, 10)] == [20, 0]


@pytest.mark.parametrize(
    ("hook", "own", "factor"),
    [
        ("survival", lambda chance: 0.8 * chance, 0.8),
        ("harvest_risk", lambda chance: 0.3, 0.7),
        ("growth", lambda chance: 1, 1),
        ("fecundity", lambda mean: 0.4, (1 + 0.4 / 4) ** 4),
    ],
)
def test_hooks_deal_in_years_in_the_logistic_model_too(hook, own, factor):
    still = load("logistic", set={"r_e": 0, "h_n": 0, "h_l": 0, "k": 4000, "x0": 2000})
    kind = type("Own", (Tree,), {hook: lambda self, rate, event: own(rate)})
    start = Stand(still, 1).count("plant")
    assert lived(still, kind).count("plant") == approx(factor * start, abs=4 * math.sqrt(start))


@pytest.mark.slow
def test_a_subclass_that_only_watches_is_not_a_difference():
    class Watcher(Tree):
        def survival(self, chance, event):
            self.seen = chance
            return chance

    options = {"years": 3, "replicates": 5, "seed": 1}
    watched = run("mahogany", classes={"mahogany": Watcher}, out="here", **options)
    assert watched.relaxed == open_run("here").relaxed == []
    assert watched.summary.equals(run("mahogany", out=False, **options).summary)
    assert watched.replayed == watched.summary.query("series == 'total'")["mean"][:-1].sum() * 5


def test_studies_take_classes_and_a_first_stage_of_agents():
    class Frail(Tree):
        def survival(self, chance, event):
            return 0

    cut = stand([8, 4], {"harvest": {"share": "h"}}, {"survive": 1}, parameters={"h": 0})
    options = {"classes": {"plant": Frail}, "agents_from": "adult", "seed": 1, "out": False}
    found = compare(cut, cut, replicates=2, **options)
    assert (found.engine, list(found.table["mean_final"])) == ("mesa", [8, 8])
    assert any("held as counts" in warning for warning in found.warnings)
    search = limit(cut, vary={"h": (0, 1)}, stages="adult", replicates=60, **options)
    assert search.status == "none is safe"


def test_an_init_reads_and_sets_traits_and_is_given_the_stages_name():
    class Own(Tree):
        def __init__(self, model, stage):
            super().__init__(model, stage)
            self.first, self.began_adult = self.v, stage == "adult"
            self.v += 5

    scenario = stand([0, 2], {"reproduce": {"adult": 20}})
    scenario["populations"]["plant"]["traits"] = {"v": {"start": 1, "birth": "2 * v"}}
    model = lived(scenario, Own)
    seen = {(one.began_adult, one.first, one.v) for one in model.agents}
    assert seen == {(True, 1, 1 + 5), (False, 2 * 6, 2 * 6 + 5)}
    added = [Own(model, "adult"), *model.add("adult"), *model.add("adult", v=3)]
    assert [one.v for one in added] == [6, 6, 3]
    assert model.count("adult") == 2 + 3


class Spared(Tree):
    def harvest_risk(self, chance, event):
        return 0


@pytest.mark.slow
def test_a_hook_that_counts_pass_over_is_warned_of():
    scenario = stand([8, 4], {"harvest": {"share": 1}}, run={"agents_from": "adult"})
    words = r"Spared.harvest_risk: never called for .*young\..*agents_from='all'"
    found = run(scenario, classes={"plant": Spared}, replicates=2, out="here")
    assert found.summary.query("year == 1")["mean"].tolist()[:2] == [0, 4]
    for result in (found, open_run("here")):
        assert re.search(words, " ".join(result.warnings))
    with pytest.warns(UserWarning, match=words):
        lived(scenario, Spared)
    whole = run(scenario, classes={"plant": Spared}, agents_from="all", replicates=2, out=False)
    assert "never called" not in " ".join(whole.warnings)


@pytest.mark.parametrize(("rate", "is_warned"), [("1 - taken(tap)", True), (1, False)])
def test_a_hook_that_taken_does_not_see_is_warned_of(rate, is_warned):
    tap = {"name": "tap", "harvest": {"share": 1, "lethal": False}}
    scenario = stand([4], tap, {"reproduce": rate})
    found = run(scenario, classes={"plant": Spared}, replicates=2, out=False)
    assert ("whatever Spared.harvest_risk returns" in " ".join(found.warnings)) == is_warned
