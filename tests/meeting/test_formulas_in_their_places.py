"""A formula means the same wherever it is written, and reads one whole snapshot."""

import pytest
from meetings import equations, event, in_both, individuals, scenario
from pytest import approx
from stands import stand

from abm.ensemble import Ensemble
from wildharvest import InputError, LimitError, Tree, analyze, load, timing


def test_a_starting_count_is_scaled_once_through_any_parameter():
    given = scenario("scale-squared")
    in_both(given, "a", 100 * 10 * 4, scale=4)
    given["parameters"] = {"n0": "2 * each", "each": "7 * patches + area"}
    in_both(given | {"patches": 3}, "a", 2 * (7 * 3 + 10) * 2, scale=2)


def test_the_same_parameter_reads_the_scaled_area_in_a_rate():
    given = scenario("scale-squared")
    event(given, "live")["survive"] = "1000 / n0"
    assert equations(given, "a", scale=4) == approx(4000 * 1000 / 4000)


def test_taken_is_zero_in_year_0_through_a_parameter_too():
    given = stand([100], {"name": "cut", "harvest": {"share": 0.3}})
    given |= {"parameters": {"share": "taken(cut)"}, "outcomes": {"seen": "share"}}
    assert list(Ensemble(load(given), 1).run(1).outcome("seen")[:, 0]) == [0, 0.3]


def test_taken_is_the_chance_that_was_set_with_nobody_there():
    given = stand([0, 0, 10], {"name": "cut", "harvest": {"share": {"young": 0.3, "adult": 0.3}}})
    in_both(given | {"outcomes": {"seen": "taken(cut)"}}, "seen", 0.3)


@pytest.mark.parametrize("meshed", [True, False])
def test_birth_reads_the_parents_stage(meshed):
    given = scenario("birth-reads-wrong-stage")
    if not meshed:
        traits = given["populations"]["p"]["traits"]
        traits["z"] = {"start": traits["z"]["start"], "birth": "provision", "average": 1}
        traits["provision"]["average"] = 1
    assert individuals(given, "meanz") == 0.3 * 10
    assert equations(given, "meanz") == approx(3 if meshed else 1)


def test_each_stage_of_parents_gives_its_own_value():
    given = scenario("birth-reads-wrong-stage")
    given["populations"]["p"]["initial"] = [0, 100, 50]
    given["populations"]["p"]["stages"].append("old")
    traits = given["populations"]["p"]["traits"]
    traits["z"]["start"]["old"], traits["provision"]["value"]["old"] = 8, "0.7 * z"
    event(given, "seed")["reproduce"]["old"] = 3
    given["outcomes"] = {"all": "standing(seedling, z)"}
    in_both(given, "all", 200 * 0.3 * 10 + 150 * 0.7 * 8)


@pytest.mark.parametrize(("order", "right"), [(1, 10), (-1, 10 * (1 - 0.4))])
def test_birth_reads_taken_as_of_its_own_place_in_the_year(order, right):
    given = scenario("birth-reads-wrong-stage")
    given["populations"]["p"]["traits"]["z"]["birth"] = "z * (1 - taken(tap))"
    tap = {"name": "tap", "harvest": {"stages": ["adult"], "share": 0.4, "lethal": False}}
    given["calendar"] = [*given["calendar"], tap][::order]
    in_both(given, "meanz", right)


def test_an_amount_reads_the_whole_harvest():
    given = scenario("amount-reads-half-a-harvest")
    in_both(given, "yield of cut", 200 * 10 * 100 / 200)
    event(given, "cut")["harvest"]["amount"] = "z + amount(cut)"
    in_both(given, "yield of cut", 200 * 10)


def test_a_share_does_not_read_a_part_of_its_own_harvest():
    given = scenario("amount-reads-half-a-harvest")
    event(given, "cut")["harvest"] = {"share": "z > harvested(cut)"}
    in_both(given, "offtake", 200)


def test_a_draw_in_when_is_not_the_draw_in_the_change():
    given = scenario("when-shares-a-draw")
    assert individuals(given, "meanz") == 0
    given["calendar"][0] = {"name": "drift", "when": "uniform(0, 1) < 0.5", "move": 1}
    given["populations"]["p"]["traits"] = {"patch": {"average": 2}}
    given["outcomes"] = {"third": "standing(a, patch == 3)"}
    assert individuals(given | {"patches": 4}, "third") == 2000 / 4


def test_traits_that_repeat_each_other_are_refused():
    given = scenario("chained-traits")
    with pytest.raises(LimitError, match="terms in one formula"):
        load(given)
    traits = given["populations"]["tree"]["traits"]
    for place in range(30):
        traits[f"t{place}"] = {"start": 1, "average": f"t{place + 1} * t{place + 1}"}
    with pytest.raises(LimitError, match="terms in one formula"):
        load(given)


@pytest.mark.parametrize("rule", ["change", "birth", "start"])
def test_analyze_refuses_sizes_that_read_what_the_stand_remembers(rule):
    size = {"start": 5, "mesh": {"low": 0, "high": 10}}
    events = [
        {"reproduce": 0.2},
        {"survive": "0.9 if z > 3 else 0.62"},
        {"update": {"soil": "0.5 * soil"}},
    ]
    if rule == "change":
        events.insert(0, {"change": {"z": "5 * soil"}})
    else:
        size[rule] = "5 * soil"
    given = stand([100], *events, variables={"soil": 1}, years=20)
    given["populations"]["plant"]["traits"] = {"z": size}
    with pytest.raises(InputError, match="soil, which the stand remembers"):
        analyze(given, out=False)


def test_a_trait_bears_on_the_rates_through_an_amount():
    given = stand(
        [50],
        {"name": "tap", "harvest": {"share": 1, "lethal": False, "amount": "z"}},
        {"survive": "exp(-amount(tap) / 100)"},
    )
    given["populations"]["plant"]["traits"] = {"z": {"start": "uniform(0, 2)", "average": 1}}
    assert any("Individuals differ here, in z" in w for w in analyze(given, out=False).warnings)


class Cut(Tree):
    def harvest_risk(self, chance, event):
        return 0.3


def test_a_harvest_that_only_a_class_makes_is_moved():
    given = scenario("idle-until-hooked")
    result = timing(given, classes={"oak": Cut}, replicates=20, seed=1, jobs=1, out=False)
    # One stand's sd is under 19.
    assert list(result.timing["mean_final"]) == approx([280, 340], abs=4 * 19 / 20**0.5)
    assert "hardly matters" not in result.answer
    assert not any("takes nothing" in warning for warning in result.warnings)
