"""A wide map and a tall one. On a square, a width mistaken for a height changes nothing."""

from itertools import product

import numpy as np
import pytest
from mapped_stands import forest
from pytest import approx

from wildharvest import InputError, Stand, load, project, run

pytestmark = pytest.mark.parametrize(("width", "height"), [(130, 70), (70, 130)])
ENGINES = pytest.mark.parametrize("engine", ["agents", "mesa"])
NOTHING = {"survive": 1}
SEEN = {"seen": {"start": 0, "average": 0}}


def oblong(width, height, initial, *events, edges="wrap", **keys):
    space = {"width": width, "height": height, "edges": edges}
    return forest(initial, *events, **keys) | {"space": space}


def ran(scenario, **options):
    return run(scenario, replicates=2, seed=1, jobs=1, out=False, **options)


def young_after_a_year(scenario, **options):
    return ran(scenario, follow=1, **options).individuals.query("year == 1 and stage == 'young'")


def projected(scenario, series="young"):
    return project(scenario).set_index(["series", "year"])["value"][series, 1]


def seed_fall(each, metres):
    """Every seed goes the same distance, in a random direction."""
    kernel = {"kernel": "lognormal", "mean": metres, "sd": 0}
    return {"reproduce": {"adult": each}, "join": "now", "dispersal": kernel}


@ENGINES
@pytest.mark.parametrize("formula", ["nearest(young)", "neighbours(young, 18, apart)"])
def test_distances_across_each_edge_and_a_corner(width, height, formula, engine):
    """Three pairs, from west to east: triangles of 3-4-5, 8-15-17 and 5-12-13."""
    west = [[1, 30], [2, 3], [40, 1]]
    east = [[45, height - 11], [width - 6, height - 12], [width - 2, 34]]
    note = {"change": {"seen": formula}}
    stand = oblong(width, height, [6], note, positions={"young": west + east}, traits=SEEN)
    found = young_after_a_year(stand, engine=engine).sort_values("x")
    assert list(found["seen"]) == approx([5, 17, 13, 13, 17, 5])


@ENGINES
@pytest.mark.parametrize("edges", ["wrap", "reflect"])
def test_seeds_that_cross_an_edge_come_back(width, height, edges, engine):
    """Each lies 20 m from its parent, or from one of the parent's images beyond the edges."""
    x, y = width - 3, height - 4
    stand = oblong(width, height, [0, 1], seed_fall(200, 20), edges=edges)
    stand["populations"]["plant"]["positions"] = {"adult": [[x, y]]}
    seeds = young_after_a_year(stand, engine=engine)[["x", "y"]].to_numpy()
    beyond = (-3, -4) if edges == "wrap" else (width + 3, height + 4)
    images = np.array(list(product([x, beyond[0]], [y, beyond[1]])))
    came_from = np.isclose(np.linalg.norm(seeds[:, None] - images, axis=2), 20)
    assert came_from.any(axis=1).all()
    assert came_from.any(axis=0).all()
    assert ((seeds >= 0) & (seeds <= [width, height])).all()


@ENGINES
def test_seeds_that_cross_an_edge_are_lost(width, height, engine):
    """From 10 m inside a corner, each edge takes 120 degrees of a 20 m circle, and both take 30."""
    parent = {"adult": [[width - 10, height - 10]]}
    stand = oblong(width, height, [0, 1], seed_fall(960, 20), edges="lose", positions=parent)
    seeds = young_after_a_year(stand, engine=engine)
    assert len(seeds) == approx(960 * 150 / 360, abs=4 * 400**0.5)
    assert (seeds["x"].max(), seeds["y"].max()) == approx((width, height), abs=1)


@pytest.mark.parametrize("metres", [20, 95, 140])
def test_the_equations_know_the_share_that_is_lost(width, height, metres):
    """A step stays on the map from a rectangle that is smaller by the step's two sides."""
    angles = (np.arange(10_000) + 0.5) / 10_000 * np.pi / 2
    across = np.maximum(width - metres * np.cos(angles), 0)
    up = np.maximum(height - metres * np.sin(angles), 0)
    stand = oblong(width, height, [0, 10], seed_fall(7, metres), edges="lose")
    assert projected(stand) == approx(70 * np.mean(across * up) / (width * height), rel=1e-4)


@ENGINES
@pytest.mark.parametrize(
    ("initial", "event"),
    [
        pytest.param([400, 0], NOTHING, id="the start"),
        pytest.param([0, 1], seed_fall(400, 0) | {"dispersal": {"kernel": "anywhere"}}, id="seeds"),
        pytest.param([0, 1], seed_fall(400, 1) | {"carried": 1}, id="carried seeds"),
    ],
)
def test_random_places_fill_the_map(width, height, initial, event, engine):
    found = young_after_a_year(oblong(width, height, initial, event), engine=engine)
    shares = found[["x", "y"]].to_numpy() / [width, height]
    assert shares.max(axis=0) == approx([0.98, 0.98], abs=0.02)
    assert shares.mean(axis=0) == approx([0.5, 0.5], abs=4 / np.sqrt(12 * len(shares)))


def test_the_equations_average_over_each_side(width, height):
    def surviving(rate):
        camp = {"camp": {"x": [0, 21], "y": [0, height]}}
        return projected(oblong(width, height, [1000], {"survive": rate}, places=camp))

    assert surviving("x / 200") == approx(1000 * width / 400)
    assert surviving("y / 200") == approx(1000 * height / 400)
    beyond_the_camp = (width - 21) ** 2 / (2 * width)
    assert surviving("distance(camp) / 200") == approx(1000 * beyond_the_camp / 200, rel=1e-3)
    assert surviving("neighbours(young, 1)") == approx(1e6 * np.pi / (width * height), rel=2e-3)


def test_scale_stretches_the_sides_places_and_positions_by_its_root(width, height):
    note, camp = {"change": {"seen": "distance(camp)"}}, {"camp": {"x": 10, "y": 20}}
    positions = {"young": [[15, 32]]}
    stand = oblong(width, height, [4], note, positions=positions, places=camp, traits=SEEN)
    scaled = load(stand, scale=2.25)
    assert (scaled.map.width, scaled.map.height) == approx((1.5 * width, 1.5 * height))
    assert scaled.area == approx(2.25 * 0.91)
    found = young_after_a_year(scaled)
    assert len(found) == 9
    assert list(found.query("x == 22.5 and y == 48")["seen"]) == approx([1.5 * 13])


def test_positions_reach_to_each_far_edge_and_no_farther(width, height):
    def starting_at(*points):
        return oblong(width, height, [len(points)], NOTHING, positions={"young": list(points)})

    found = young_after_a_year(starting_at([width, height - 1], [width - 1, height]))
    assert sorted(found[["x", "y"]].to_numpy().tolist()) == [
        [width - 1, height],
        [width, height - 1],
    ]
    for point in ([width + 1, 5], [5, height + 1]):
        with pytest.raises(InputError, match="off the map"):
            load(starting_at(point))


def test_an_agent_can_be_put_in_the_far_corner(width, height):
    (plant,) = Stand(load(oblong(width, height, [1], NOTHING)), 1).agents
    plant.x, plant.y = width - 1, height - 2
    assert tuple(plant.pos) == (width - 1, height - 2)


@ENGINES
def test_a_radius_may_be_half_the_shorter_side(width, height, engine):
    def looking(metres):
        note, pair = {"change": {"seen": f"neighbours(young, {metres})"}}, [[5, 5], [26, 33]]
        return oblong(width, height, [2], note, positions={"young": pair}, traits=SEEN)

    assert list(young_after_a_year(looking(35), engine=engine)["seen"]) == [1, 1]
    with pytest.raises(InputError, match="half the map, 35 m"):
        ran(looking(36), engine=engine)


def test_ripleys_k_weights_a_pair_by_the_ground_on_which_it_fits(width, height):
    pair = {"young": [[20, 20], [25, 32]]}
    last = ran(oblong(width, height, [2], NOTHING, edges="lose", positions=pair)).ripleys_k.iloc[-1]
    assert last["radius"] == approx(70 / 4)
    assert last["k"] == approx((width * height) ** 2 / ((width - 5) * (height - 12)))
