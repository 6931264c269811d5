"""Individuals that differ, on cases whose outcome is certain or known exactly."""

import pytest
from pytest import approx
from stands import stand

from wildharvest import InputError, Stand, Tree, load, run

SIZES = {"limits": [10, 50], "measured": [12, 49.5, 55, 60, 80, 95]}


def forest(initial, *events, traits=None, sizes=None, **keys):
    given = stand(initial, *events, **keys)
    given["populations"]["plant"] |= {"traits": traits or {}, "sizes": sizes}
    return load(given)


def after(scenario, years=1, **options):
    model = Stand(scenario, 1, **options)
    for _ in range(years):
        model.step()
    return model


def test_rates_read_age_and_time_in_stage():
    traits = {"age": {"average": 1}, "time_in_stage": {"average": 1}}
    scenario = forest([5, 0], {"survive": "age < 5"}, {"grow": "time_in_stage == 3"}, traits=traits)
    assert [after(scenario, years).count("adult") for years in range(2, 6)] == [0, 5, 5, 0]


def test_diameter_comes_from_the_inventory_and_decides_the_class():
    events = {"change": {"diameter": "diameter + 1"}}, {"grow": "outgrown"}
    model = after(forest([2, 4], *events, sizes=SIZES, traits={"outgrown": {"average": 0.1}}))
    assert sorted(model.agents.get("diameter")) == [13, 50.5, 56, 61, 81, 96]
    assert model.count("adult") == 5


@pytest.mark.parametrize(
    ("rule", "left"),
    [
        ({"quota": 1, "rank": "diameter"}, [55, 60, 80]),
        ({"threshold": 1, "rank": "-diameter", "eligible": "diameter >= 60"}, [55, 95]),
        ({"share": 1, "eligible": "diameter >= 60"}, [55]),
    ],
)
def test_a_harvest_chooses_and_yields_by_size(rule, left):
    harvest = {"name": "cut", "harvest": {"stages": "adult", "amount": "diameter / 10", **rule}}
    scenario = forest([0, 4], harvest, sizes=SIZES, traits={"diameter": {"average": 70}})
    assert sorted(after(scenario).agents.get("diameter")) == left
    taken = run(scenario, replicates=2, jobs=1, out=False).harvests.query(
        "series == 'yield of cut'"
    )
    assert taken["mean"].iloc[-1] == approx((290 - sum(left)) / 10)


def test_each_tree_rests_between_prunings():
    prune = {"harvest": {"quota": 4, "lethal": False, "eligible": "years_since_harvest > 2"}}
    model = after(forest([8], prune, traits={"years_since_harvest": {"average": 3}}), 6)
    assert model.agents.get("times_harvested") == [2] * 8


def test_a_trait_is_drawn_and_then_inherited():
    traits = {"colour": {"start": "uniform(0, 1)", "birth": "colour + 10", "average": 0.5}}
    model = after(forest([2000], {"reproduce": "colour"}, traits=traits))
    young = [tree.colour - 10 for tree in model.agents if tree.age == 0]
    assert sum(young) / len(young) == approx(2 / 3, abs=0.035)  # the fertile leave more young


@pytest.mark.parametrize("first_agents", ["young", "adult"])
@pytest.mark.parametrize(("carried", "share_at_home"), [(0, 1), (1, 0.25)])
def test_seed_falls_at_home_or_is_carried(first_agents, carried, share_at_home):
    seeds = {"reproduce": {"adult": "500 * (patch == 1)"}, "carried": carried}
    scenario = forest([0, 8], seeds, {"grow": 1}, patches=4, traits={"patch": {"average": 1}})
    grown = [
        t.patch
        for t in after(scenario, 2, agents_from=first_agents).agents
        if t.stage == "adult" and t.age < 2
    ]
    assert grown.count(1) / len(grown) == approx(share_at_home, abs=0.055)


def test_density_is_read_within_the_patch_and_movers_mix():
    events = (
        {"survive": "patch == 1"},
        {"survive": "patch_now(plant) == patch_census(plant)"},
        {"move": 1},
    )
    model = after(forest([4000], *events, patches=4, traits={"patch": {"average": 1}}))
    assert model.count("plant") == 1000
    assert list(model.agents.groupby("patch").count().values()) == approx([250] * 4, abs=55)


def test_the_equations_need_an_average_and_counts_refuse():
    with pytest.raises(InputError, match=r"age = \{ average"):
        forest([5], {"survive": "age < 5"})
    with pytest.raises(InputError, match="differ in age"):
        run(forest([5], {"survive": "age < 5"}, traits={"age": {"average": 1}}), engine="counts")


@pytest.mark.slow
def test_a_subclass_runs_in_a_parallel_ensemble():
    class Frail(Tree):
        def survival(self, chance, event):
            return chance / 2

    result = run(
        stand([100], {"survive": 0.8}),
        classes={"plant": Frail},
        replicates=300,
        seed=1,
        jobs=2,
        out="here",
    )
    assert list(result.summary.query("year == 1")[["aggregate", "mean"]].iloc[0]) == approx(
        [80, 40], abs=1.2
    )
    assert "Frail" in result.answer
    with pytest.raises(InputError, match="from Python"):
        run("here/run.json")


def test_young_take_their_parents_class_and_a_bad_rate_is_named():
    class Fertile(Tree):
        def fecundity(self, mean, event):
            return 5 if self.model.year == 1 else -1

    model = after(load(stand([10], {"reproduce": 0})), classes={"plant": Fertile})
    assert len(model.agents_by_type[Fertile]) == model.count("plant") > 10
    with pytest.raises(InputError, match=r"Fertile\.fecundity returned -1.*year 2"):
        model.step()


def test_one_tree_can_be_followed_event_by_event():
    model = Stand(
        load(
            stand(
                [1, 0],
                {"name": "growth", "grow": 1},
                {"name": "cut", "harvest": {"share": 1, "first": 2}},
            )
        ),
        1,
    )
    life = model.follow(next(iter(model.agents)))
    for _ in range(3):
        model.step()
    assert [(row["year"], row["event"], row["alive"]) for row in life] == [
        (1, "growth", True), (1, "cut", True), (2, "growth", True), (2, "cut", False),
    ]  # fmt: skip
