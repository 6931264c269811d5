"""Kernels, edges and clumping, against their closed forms."""

import numpy as np
import pytest
from mapped_stands import after_a_year, by_the_equations, forest, mean_of, places_of
from pytest import approx

from abm.ensemble import Ensemble
from wildharvest import load
from wildharvest._commands.run import map_pattern

SD_10, SD_20 = ({"kernel": "gaussian", "mean": sd * np.sqrt(np.pi / 2)} for sd in (10, 20))
KERNELS = [  # with the mean, the median and the share past 60 m
    (SD_20, 25.066, 23.548, 0.0111),
    ({"kernel": "exponential", "mean": 10}, 10, 6.931, 0.0025),
    ({"kernel": "2dt", "mean": 15.708, "shape": 2}, 15.708, 12.872, 0.01),
    ({"kernel": "lognormal", "mean": 22.663, "sd": 12.078}, 22.663, 20, 0.014),
]


def seed_fall(each, kernel):
    return {"reproduce": {"adult": each}, "join": "now", "dispersal": kernel}


@pytest.mark.parametrize(("kernel", "mean", "median", "far"), KERNELS)
def test_a_kernel_has_its_mean_median_and_tail(kernel, mean, median, far):
    given = forest([0, 1], seed_fall(19_000, kernel), side=1e5, positions={"adult": [[5e4, 5e4]]})
    seen = map_pattern.of_the_first_stand(Ensemble(load(given), 1))
    moves = seen.stand_map.query("stage == 'young'")[["x", "y"]].to_numpy() - 5e4
    distances = np.hypot(*moves.T)
    error = 4 / np.sqrt(len(moves))
    assert distances.mean() == approx(mean, abs=error * distances.std())
    assert (distances < median).mean() == approx(0.5, abs=error / 2)
    assert (distances > 60).mean() == approx(far, abs=error * np.sqrt(far))
    assert (moves > 0).mean(axis=0) == approx([0.5, 0.5], abs=error / 2)
    assert seen.distances["mean"].iloc[0] == approx(distances.mean())
    first_bars = seen.distances.iloc[:10]
    assert first_bars["share"].sum() == approx(
        (distances < first_bars["to"].max()).mean(), abs=2e-3
    )


def test_the_young_that_fall_off_the_map_are_lost():
    given = forest([0, 500], seed_fall(4, SD_20), side=200, edges="lose")
    assert mean_of(given, "young") == 2000 * (1 - 0.1532)
    assert mean_of(given | {"alike": True}, "young") == 2000 * (1 - 0.1532)
    assert by_the_equations(given, "young") == approx(2000 * (1 - 0.1532), rel=1e-3)


@pytest.mark.parametrize(("edges", "across"), [("wrap", 0.5), ("reflect", 0)])
def test_an_edge_wraps_or_reflects(edges, across):
    given = forest([0, 1], seed_fall(2000, SD_10), edges=edges, positions={"adult": [[0, 50]]})
    x = places_of(after_a_year(given), "young")[:, 0]
    assert len(x) == approx(2000, abs=180)
    assert (x > 50).mean() == approx(across, abs=0.045 if across else 0)


def test_young_around_random_parents_are_a_thomas_process():
    scenario, found = load(forest([0, 45], seed_fall(20, SD_10), side=300)), []
    for seed in range(30):
        located = map_pattern.of_the_first_stand(Ensemble(scenario, seed)).stand_map
        young = located.query("stage == 'young'")[["x", "y"]].to_numpy()
        found.append(map_pattern.ripleys_k(scenario.map, young, np.array([10, 20, 40])))
    # A parent's 44 fellows cover 44/45 of the ground that Poisson parents would.
    expected = np.array([756.6, 2520.9, 6989.9]) - np.pi * np.array([10, 20, 40]) ** 2 / 45
    assert np.all(np.abs(np.mean(found, 0) - expected) < 4 * np.std(found, 0) / np.sqrt(30))


def test_ripleys_k_allows_for_edges_that_do_not_wrap():
    stand = load(forest([1], {"survive": 1}, edges="lose")).map
    points = np.random.default_rng(1).uniform(0, 100, (1500, 2))
    assert map_pattern.ripleys_k(stand, points, np.array([25])) == approx(np.pi * 625, rel=0.04)


@pytest.mark.parametrize("kernel", [SD_10, {"kernel": "anywhere"}])
def test_without_crowding_the_kernel_changes_no_count(kernel):
    births = {"reproduce": 0.15, "join": "now", "dispersal": kernel}
    given = forest([1000], births, {"survive": 0.9}, years=20)
    assert mean_of(given) == 1000 * (1.15 * 0.9) ** 20
    assert (
        mean_of(
            forest([1000], {"reproduce": 0.15, "dispersal": kernel}, {"survive": 0.9}, years=20)
        )
        == 2653.3
    )


def test_seeds_die_near_their_parent():
    escape = {"survive": {"young": "1 - 0.9 * exp(-from_parent^2 / 200)"}}
    given = forest([0, 100], seed_fall(10, SD_20), escape, side=500)
    assert mean_of(given, "young") == 820
    assert by_the_equations(given, "young") == approx(820, rel=1e-3)


def test_scale_widens_both_sides_and_keeps_the_density():
    scenario = load(forest([100], {"survive": 1}), scale=4)
    assert (scenario.map.width, scenario.map.height, scenario.area) == (200, 200, 4)
    assert by_the_equations(scenario) == 400
