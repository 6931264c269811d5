"""Maps, where they meet edges, counts, classes, traits and harvests."""

from math import exp, hypot, nan, pi

import numpy as np
import pytest
from meetings import equations, event, in_both, individuals, scenario
from pytest import approx

from abm.subclasses import UnseenBehaviourWarning
from aggregate.projection import project
from wildharvest import Disperser, InputError, Stand, Tree, load, run

QUICK = {"replicates": 4, "seed": 1, "jobs": 1, "out": False}


def test_a_tree_on_the_far_edge_stays_there_with_its_young():
    given = scenario("far-edge-jumps")
    assert individuals(given, "offtake") == 0
    fall = {"name": "fall", "reproduce": 3, "join": "now"}
    given["calendar"].insert(0, fall | {"dispersal": {"kernel": "gaussian", "mean": 0}})
    assert individuals(given, "offtake") == 0


def test_the_far_edge_is_next_to_the_near_one():
    given = scenario("half-map-radius")
    given["space"]["height"] = 60
    given["populations"]["p"]["positions"]["a"] = [[100, 60], [3, 4]]
    given["outcomes"] = {"n": "standing(a, neighbours(a, 5.1) + nearest(a))"}
    assert individuals(given, "n") == 2 * (1 + 5)


@pytest.mark.parametrize(("weight", "right"), [("", 2), (", apart", 2 * 50)])
def test_a_neighbour_half_the_map_away_is_one_neighbour(weight, right):
    given = scenario("half-map-radius")
    given["outcomes"] = {"n": f"standing(a, neighbours(a, 50{weight}))"}
    assert individuals(given, "n") == right


def test_seed_trees_are_among_the_eligible():
    given = scenario("seed-trees-half-eligible")
    # With all of 100 eligible, the harvest is that of half of 200.
    event(given, "cut")["harvest"] |= {"eligible": 1}
    given["populations"]["p"]["initial"] = [100]
    of_a_hundred = equations(given, "offtake")
    assert of_a_hundred == approx(62, abs=0.5)
    given = scenario("seed-trees-half-eligible")
    in_both(given, "offtake", of_a_hundred)
    event(given, "cut")["harvest"] = {"quota": 1000, "eligible": 0.5, "seed_trees_apart": 20}
    in_both(given, "offtake", of_a_hundred)


def test_seed_trees_in_a_part_of_the_map_are_as_dense_as_in_all_of_it():
    given = scenario("seed-trees-half-eligible")
    event(given, "cut")["harvest"]["eligible"] = 1
    everywhere = equations(given, "offtake")
    event(given, "cut")["harvest"]["eligible"] = "x < 100"
    assert equations(given, "offtake") == approx(everywhere / 2, rel=1e-3)


@pytest.mark.parametrize("reader", ["harvest", "outcome", "parent"])
def test_young_that_would_forget_their_place_cannot_be_counts(reader):
    given = scenario("pooled-seeds-scatter")
    if reader == "outcome":
        event(given, "cut")["harvest"]["share"] = 0.1
        given["outcomes"] = {"east": "standing(adult, x > 50)"}
    if reader == "parent":
        event(given, "seed")["carried"] = 1
        event(given, "cut")["harvest"]["share"] = "from_parent < 20"
    with pytest.raises(InputError, match="seed is held as counts, but its members would forget"):
        Stand(given, 1, agents_from="adult")


def test_young_that_land_anywhere_can_be_counts():
    given = scenario("pooled-seeds-scatter") | {"run": {"agents_from": "adult"}, "years": 2}
    event(given, "seed")["dispersal"] = {"kernel": "anywhere"}
    # Half the founders are cut. Then each year the adults gain half as many again.
    assert individuals(given, "adult") == (100 + 200 / 2) * 1.5


def test_capacity_holds_for_each_stage_of_animals():
    given = scenario("carry-capacity-by-stage")
    in_both(given, "cache", 20 * 20, replicates=4)
    # The old now have room for all of their half of the seeds, and the young leave theirs.
    given["populations"]["sq"]["traits"]["room"]["average"]["old"] = 70
    assert equations(given, "cache") == approx(2000 / 2)


def test_animals_on_a_mesh_read_their_own_sizes():
    given = scenario("carry-capacity-by-stage")
    room = {"start": {"young": 1, "old": 20}, "mesh": {"low": 0, "high": 30}}
    given["populations"]["sq"]["traits"]["room"] = room
    given["populations"]["oak"]["traits"] = {"z": {"start": 7, "mesh": {"low": 0, "high": 9}}}
    assert equations(given, "cache") == approx(20 * 20)


@pytest.mark.parametrize("mixed", [False, True])
def test_what_was_eaten_goes_with_the_animal(mixed):
    given = scenario("eaten-stays-with-the-stage")
    given["space"]["mixed"] = mixed
    in_both(given, "young", 0.5 * 10 * 10, replicates=12)


def test_what_was_eaten_is_lost_with_the_dead_and_is_not_given_to_the_young():
    given = scenario("eaten-stays-with-the-stage")
    given["calendar"][1:] = [
        {"name": "hunt", "harvest": {"stages": ["adult"], "quota": 3}},
        {"name": "winter", "transitions": {"adult": {"young": 0.2, "adult": 0.5}}},
        {"name": "litters", "reproduce": {"adult": 2}},
    ]
    given["outcomes"] = {"fat": "standing(young, eaten)"}
    in_both(given, "fat", (10 - 3) * 0.2 * 10, replicates=12)


def test_the_kernel_reads_the_parents_size():
    given = scenario("from-parent-on-a-mesh")
    in_both(given, "seed", 1000 * exp(-10 / 30), rel=1e-4)


def test_the_kernel_reads_the_stage_that_breeds():
    given = scenario("from-parent-on-a-mesh")
    heights = {"seed": 1, "adult": 30, "stump": 2}
    given["populations"]["p"] |= {"stages": [*heights], "initial": [0, 100, 50]}
    given["populations"]["p"]["traits"]["height"] = {"start": heights, "average": heights}
    assert equations(given, "seed") == approx(1000 * exp(-10 / 30), rel=1e-4)


def test_an_error_in_the_usual_distance_is_not_put_down_to_space():
    given = scenario("from-parent-on-a-mesh")
    far = {"kernel": "exponential", "mean": 100}
    given["calendar"].insert(1, {"name": "wind", "move": {"seed": 1}, "dispersal": far})
    result = run(given, **QUICK)
    seeds = result.gap_from_space.set_index("series").loc["seed"]
    assert seeds["gap"] > 200
    assert seeds["due_to_space"] == 0
    assert any("leave out how far individuals travel in 'wind'" in w for w in result.warnings)


@pytest.mark.parametrize(
    ("size", "place", "share", "area"),
    [
        ((1000, 1000), {"path": [[0, 200], [1000, 820]]}, "d < 5", hypot(1000, 620) * 10),
        ((1000, 700), {"path": [[0, 333], [1000, 333]]}, "d < 1.5", 1000 * 3),
        ((2000, 2000), {"x": 1000, "y": 1000}, "d < 30", pi * 30**2),
        ((5000, 3000), {"x": 123, "y": 2345}, "d < 4", pi * 4**2),
        ((2000, 900), {"x": [70, 77], "y": [30, 41]}, "d == 0", 7 * 11),
        ((2000, 2000), {"x": 1000, "y": 1000}, "exp(-d / 8)", 2 * pi * 8**2),
        ((2000, 2000), {"x": 1000, "y": 1000}, "(d < 30) * min(1, year)", pi * 30**2),
    ],
)
def test_a_small_place_has_its_own_area(size, place, share, area):
    given = scenario("lattice-trail")
    given |= {"space": dict(zip(("width", "height"), size, strict=True)), "places": {"p": place}}
    event(given, "cut")["harvest"]["share"] = share.replace("d ", "distance(p) ")
    assert equations(given, "offtake") == approx(10_000 * area / size[0] / size[1], rel=0.01)


def test_a_radius_may_be_varied_or_change_by_year():
    given = scenario("lattice-trail") | {"parameters": {"r": 5}}
    event(given, "cut")["harvest"]["share"] = "distance(trail) < r"
    each_metre = 10_000 * hypot(1000, 620) * 2 / 1e6
    varied = project(load(given), values={"r": np.array([2, 9.5])})
    assert list(varied.outcome("offtake")[1]) == approx(
        [2 * each_metre, 9.5 * each_metre], rel=0.01
    )
    assert equations(given, "offtake", set={"r": "7 * year"}) == approx(7 * each_metre, rel=0.01)


@pytest.mark.parametrize(
    ("harvest", "right"),
    [
        ({}, 100 * 95),
        ({"rank": "x"}, 100 * 5),
        ({"eligible": "x > 30"}, 100 * 65),
        ({"rank": "x < 40"}, 100 * 80),
    ],
)
def test_an_amount_is_that_of_those_who_rank_highest(harvest, right):
    given = scenario("amount-under-rank")
    event(given, "cut")["harvest"] |= harvest
    assert equations(given, "yield of cut") == approx(right, rel=1e-3)


def test_a_rank_by_place_and_by_stage_is_said_to_be_beyond_the_equations():
    given = scenario("amount-under-rank")
    given["populations"]["p"] = {"stages": ["a", "b"], "initial": [200, 200]}
    event(given, "cut")["harvest"]["rank"] = {"a": "-x", "b": "3 - x"}
    result = run(given, **QUICK)
    assert result.gap_from_space is None
    assert any("chooses by place, and by stage" in warning for warning in result.warnings)
    assert "due to space was not measured" in result.answer


class Greedy(Disperser):
    def eating(self, chance, seed, event):
        return 1.0


def test_what_a_class_does_with_seeds_is_not_put_down_to_space():
    given = scenario("subclass-called-space")
    result = run(given, classes={"sq": Greedy}, **QUICK)
    assert result.gap_from_space is None
    assert "due to space was not measured" in result.answer
    given["space"]["mixed"] = True
    with pytest.warns(UnseenBehaviourWarning, match="Greedy.eating: never called"):
        Stand(given, 1, classes={"sq": Greedy})


@pytest.mark.parametrize("rule", ["quota", "threshold"])
def test_a_set_number_says_that_it_passes_over_harvest_risk(rule):
    class Wary(Tree):
        def harvest_risk(self, chance, event):
            return 0.0

    given = scenario("idle-until-hooked")
    event(given, "cut")["harvest"] = {rule: 20}
    with pytest.warns(UnseenBehaviourWarning, match="harvest_risk is never called for 'cut'"):
        Stand(given, 1, classes={"oak": Wary})


@pytest.mark.parametrize("place", [(100.5, 3), (nan, 3), (3, -1), None, (1, 2, 3), "ab"])
def test_a_place_that_is_not_on_the_map_is_refused(place):
    class Lost(Disperser):
        def cache_site(self, site, seed, event):
            return place

    model = Stand(scenario("subclass-called-space"), 1, classes={"sq": Lost})
    with pytest.raises(InputError, match=r"Tree\.pos"):
        next(iter(model.agents)).pos = place
    with pytest.raises(InputError, match=r"'hoard'.*Lost\.cache_site"):
        model.step()


def test_an_amount_and_a_share_may_both_read_a_distance():
    """The trail runs the map's whole length, so 24 of its 60 m are within 12 m of it."""
    harvest = {
        "share": "0.5 * (distance(trail) < 12)",
        "eligible": 0.6,
        "amount": "0.8 * (1 - 0.6 * (distance(trail) < 6))",
    }
    given = {
        "years": 1,
        "space": {"width": 160, "height": 60, "edges": "reflect"},
        "places": {"trail": {"x": [0, 160], "y": 30}},
        "populations": {"tree": {"stages": ["tree"], "initial": 100}},
        "calendar": [{"name": "cut", "harvest": harvest}],
    }
    taken = project(load(given)).series("tree", "yield of cut")[1, 0]
    assert taken == approx(100 * 0.3 * 0.8 * (0.2 * 0.4 + 0.2), rel=0.01)
