"""A subclass of `Stand` that holds agents of its own, against sums written out."""

import copy
import pickle

import mesa
import numpy as np
import pytest
from pytest import approx
from stands import stand

from abm.subclasses import UnseenBehaviourWarning
from wildharvest import InputError, Stand, Tree, load

CUT = {"name": "cut", "season": "dry", "harvest": {"stages": ["adult"], "quota": 0, "amount": 1.7}}
DROUGHT = {"name": "drought", "season": "wet", "survive": 0.9}


def in_patches(given, patches):
    given["populations"]["plant"]["traits"] = {"patch": {"average": 1}}
    return given | {"patches": patches}


def choosing(choose):
    return type("Logging", (Stand,), {"choose": choose})


def lived(model, years):
    for _ in range(years):
        model.step()
    return model


def censuses(model, years=4):
    return lived(model, years).datacollector.get_model_vars_dataframe()


class Walker(mesa.Agent):
    def step(self):
        raise AssertionError("the stand steps only its trees and dispersers")


class Busy(Stand):
    def after_event(self, event):
        Walker(self).pos = self.random.random(), self.rng.random()


class Listening(Tree):
    def step(self):
        self.steps_taken = self.model.year


@pytest.mark.parametrize("scenario", ["mahogany", "logistic"])
def test_a_bystander_changes_no_draw_and_is_not_counted(scenario):
    classes = dict.fromkeys(load(scenario).stages, Listening)
    busy = Busy(scenario, 3, classes=classes)
    assert censuses(busy).equals(censuses(Stand(scenario, 3)))
    assert len(busy.agents_by_type[Walker]) >= 4
    assert len({one.unique_id for one in busy.agents}) == len(busy.agents)


def test_planting_in_a_count_takes_no_draw_from_a_bystanders_generator():
    given = in_patches(stand([0, 5], {"survive": {"young": "patch / 7"}}), 7)
    quiet, busy = (Stand(given, 1, agents_from="adult") for _ in range(2))
    busy.rng.random(9)
    for model in (quiet, busy):
        model.add("young", 500)
    assert censuses(busy, 1).equals(censuses(quiet, 1))


def test_a_copy_with_bystanders_has_the_same_future():
    model = lived(Busy("mahogany", 1), 2)
    for twin in (copy.copy(model), pickle.loads(pickle.dumps(model))):
        assert censuses(twin).equals(censuses(copy.deepcopy(model)))
        assert len({one.unique_id for one in twin.agents}) == len(twin.agents)


@pytest.mark.parametrize("rule", [{"quota": 0}, {"share": 0.9}, {"share": 0}, {"threshold": 1e6}])
def test_those_chosen_are_recorded_like_any_other_take(rule):
    cut = {"name": "cut", "harvest": {"stages": ["adult"], "amount": "1.7 * age"} | rule}
    given = stand([9, 20], cut, outcomes={"wood": "amount(cut)"})
    given["populations"]["plant"]["traits"] = {"age": {"average": 1}}
    model = choosing(lambda self, harvest, eligible: eligible[: 2 + self.year])(given, 1)
    assert censuses(model, 2).values.tolist() == [[9, 20], [9, 17], [9, 13]]
    assert model.harvested == {"cut": 4}
    assert model._state.record()[-1] == approx(4 * 1.7 * 2)


@pytest.mark.parametrize("scenario", ["mahogany", "palm", "brazil-nut"])
def test_none_leaves_the_harvest_to_the_scenario(scenario):
    levers = {"germination": 0.6, "hunting": 0.1} if scenario == "brazil-nut" else {}
    given = load(scenario, set=levers, scale=0.1 if levers else 1)
    assert censuses(choosing(lambda *_: None)(given, 2)).equals(censuses(Stand(given, 2)))


@pytest.mark.parametrize(
    ("harvest", "offered"),
    [
        ({"share": {"adult": 0.1, "old": 0}}, {1: 14, 2: 14, 3: 14}),
        ({"share": [0, 0.1, 0]}, {1: 8, 2: 8, 3: 8}),
        ({"quota": 1, "eligible": "patch == 2"}, {1: 9, 2: 9, 3: 9}),
        ({"share": 0.1, "eligible": {"old": "year > 2"}}, {1: 0, 2: 0, 3: 6}),
        ({"quota": 1, "every": 2}, {2: 18}),
        ({"share": "h"}, {3: 18}),
    ],
)
def test_the_eligible_are_offered_in_the_years_when_the_harvest_is_due(harvest, offered):
    seen = {}

    def choose(self, name, eligible):
        seen[self.year] = len(eligible)
        return []

    parameters = {"h": {"value": 0.2, "every": 3, "otherwise": 0}}
    given = in_patches(stand([4, 8, 6], {"harvest": harvest}, parameters=parameters), 2)
    lived(choosing(choose)(given, 1), 3)
    assert seen == offered


@pytest.mark.parametrize(
    ("rule", "survivors"),
    [({"share": 0}, 0), ({"quota": 0}, 0), ({"share": "0 * patch"}, 15)],
)
def test_taken_reads_what_was_chosen(rule, survivors):
    """It is the stage's share, a quarter, unless the scenario's share differs among individuals."""
    tap = {"name": "tap", "harvest": rule | {"lethal": False}}
    given = in_patches(stand([20], tap, {"survive": "taken(tap) < 0.2 or 0.3 < taken(tap) < 1"}), 2)
    model = lived(choosing(lambda self, _, eligible: eligible[:5])(given, 1), 1)
    assert model.count("young") == survivors
    assert not any(one.times_harvested for one in model.agents)


def dead(self, eligible):
    eligible[0].remove()
    return eligible


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda self, eligible: [eligible[0], eligible[1], eligible[0]], r"adult no. \d+ twice"),
        (lambda self, eligible: self.agents, "young no. 1, which is not eligible"),
        (lambda self, eligible: self.add("adult"), "which is not eligible"),
        (dead, "which is dead"),
        (lambda self, eligible: eligible[0], "returned one Tree"),
        (lambda self, eligible: 3, "returned one int"),
        (lambda self, eligible: [Walker(self)], "one Walker in it"),
    ],
)
def test_a_wrong_choice_names_the_harvest_and_the_year(mistake, words):
    kind = choosing(lambda self, _, eligible: mistake(self, eligible) if self.year == 2 else [])
    with pytest.raises(InputError, match=f"harvest 'cut', year 2: Logging.choose .*{words}"):
        lived(kind(stand([3, 5], CUT), 1), 2)


def test_a_stage_held_as_counts_cannot_be_chosen_from():
    model = choosing(lambda *_: [])(stand([3, 5], {"harvest": {"quota": 1}}), agents_from="adult")
    with pytest.raises(InputError, match="cannot pick from young, held as counts"):
        model.step()


@pytest.mark.parametrize("scenario", ["logistic", stand([3], DROUGHT)])
def test_a_choice_that_is_never_asked_for_is_pointed_out(scenario):
    with pytest.warns(UnseenBehaviourWarning, match="choose is never called"):
        choosing(lambda *_: [])(scenario, 1)


def test_everyone_hears_of_each_event_that_happens_and_may_act_before_the_next():
    heard = []

    class Hearing(Tree):
        def after_event(self, event):
            heard.append(("tree", event))

    class Planting(Stand):
        def after_event(self, event):
            heard.append((self.year, self.season, event, self.count("young")))
            if event == "fire":
                self.add("young")

    fire = {"name": "fire", "season": "dry", "survive": 0}
    cut = {"name": "cut", "season": "wet", "harvest": {"share": 1, "every": 2, "lethal": False}}
    lived(Planting(stand([4], fire, cut), 1, classes={"plant": Hearing}), 2)
    assert heard == [
        (1, "dry", "fire", 0),
        (2, "dry", "fire", 0),
        ("tree", "cut"),
        (2, "wet", "cut", 1),
    ]


def test_parameters_are_this_years():
    parameters = {
        "price": [3.5, 1.25, 8],
        "effort": {"value": 0.3, "every": 2, "otherwise": 0.1},
        "luck": {"each_year": {"distribution": "uniform", "low": 2, "high": 3}},
        "crowd": "census(young) / 4",
    }
    given = stand([10], {"survive": 1}, parameters=parameters, years=3, variables={"v": 0})
    given["calendar"].append({"name": "note", "update": {"v": "luck"}})
    model = Stand(given | {"outcomes": {"seen": "v"}}, 1)
    assert model.parameters["price"] == 3.5
    for price, effort in [(3.5, 0.1), (1.25, 0.3), (8, 0.1)]:
        model.step()
        luck = model._state.record()[-1]
        assert model.parameters == {"price": price, "effort": effort, "luck": luck, "crowd": 2.5}
    with pytest.raises(TypeError):
        model.parameters["price"] = 1


def test_a_subclass_keeps_attributes_of_its_own_by_the_same_names():
    class Earlier(Stand):
        def __init__(self, *args):
            self.season = "always"
            super().__init__(*args)
            self.parameters, self.space = [1], "mine"
            self.datacollector = mesa.DataCollector({"year": "year"})

        def step(self):
            super().step()
            self.datacollector.collect(self)

    model = Earlier(stand([5], DROUGHT), 1)
    assert censuses(model, 3)["year"].tolist() == [1, 2, 3]
    assert (model.season, model.parameters, model.space) == ("always", [1], "mine")


@pytest.mark.parametrize("edges", ["wrap", "reflect", "lose"])
def test_near_finds_those_within_a_distance_as_they_stand_now(edges):
    space = {"width": 130, "height": 47, "edges": edges}
    model = Stand(stand([150, 90], {"grow": 0.3}, DROUGHT, space=space), 1)
    Walker(model).pos = (2, 45)

    def by_hand(radius, stage):
        trees = model.agents_by_type[Tree].select(lambda one: stage in (None, one.stage))
        apart = abs(np.array(trees.get("pos")) - (2, 45))
        apart = np.minimum(apart, (130, 47) - apart) if edges == "wrap" else apart
        return {one for one, own in zip(trees, apart, strict=True) if np.hypot(*own) <= radius}

    for change in (
        model.step,
        lambda: model.add("adult", x=129, y=1),
        lambda: setattr(model.near((90, 20), 15)[0], "pos", (3, 44)),
        lambda: model.near((2, 45), 20)[0].remove(),
    ):
        for radius, stage in [(21.5, None), (21.5, "adult"), (60, "young")]:
            found = model.near((2, 45), radius, stage)
            assert (set(found), len(found)) == (by_hand(radius, stage), len(set(found)))
        change()
    assert set(model.near((2, 45), 21.5)) == by_hand(21.5, None)


@pytest.mark.parametrize(
    ("keys", "arguments", "words"),
    [
        ({}, ((1, 1), 5), "no map"),
        ({"space": {"width": 9, "height": 9}}, ((1, 1), -5), "zero or more"),
        ({"space": {"width": 9, "height": 9}}, (None, 5), "two numbers"),
        ({"space": {"width": 9, "height": 9}}, ((1, 1), 5, "young"), "held as counts"),
    ],
)
def test_near_says_what_it_needs(keys, arguments, words):
    with pytest.raises(InputError, match=words):
        Stand(stand([3, 3], DROUGHT, **keys), agents_from="adult").near(*arguments)


def test_mesas_batch_run_collects_each_census():
    given = load(stand([100, 40], {"harvest": {"quota": 7, "stages": ["adult"]}}))
    rows = mesa.batch_run(
        Stand, {"scenario": [given]}, max_steps=3, data_collection_period=1, display_progress=False
    )
    assert len(rows) > 3
    assert all((row["young"], row["adult"]) == (100, 40 - 7 * row["Step"]) for row in rows)
