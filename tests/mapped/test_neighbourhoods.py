"""Neighbours, places and fellings, on stands that can be checked with a ruler."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from mapped_stands import after_a_year, by_the_equations, forest, mean_of, places_of
from pytest import approx
from scipy.spatial.distance import pdist

from abm.arrays.mapped.pairs import Points, pairs
from abm.ensemble import Ensemble
from abm.following import follow
from wildharvest import load, open_run, run

ROW = {"young": [[1, 50], [4, 54], [11, 50], [98, 50]]}
PLACES = {
    "camp": {"x": 1, "y": 40},
    "plot": {"x": [0, 5], "y": [0, 51]},
    "trail": {"path": [[0, 60], [10, 60], [10, 0]]},
}


@pytest.mark.parametrize("engine", ["agents", "mesa"])
@pytest.mark.parametrize(
    ("formula", "edges", "expected"),
    [
        ("neighbours(young, 5)", "wrap", [2, 1, 0, 1]),
        ("neighbours(young, 5)", "lose", [1, 1, 0, 0]),
        ("neighbours(young, 5, x)", "wrap", [102, 1, 0, 1]),
        ("neighbours(young, 5, apart)", "wrap", [8, 5, 0, 3]),
        ("nearest(young)", "wrap", [3, 5, 65**0.5, 3]),
        ("nearest(young)", "reflect", [5, 5, 65**0.5, 87]),
        ("distance(camp)", "wrap", [10, 205**0.5, 200**0.5, 9509**0.5]),
        ("distance(plot)", "wrap", [0, 3, 6, 93]),
        ("distance(trail)", "wrap", [9, 6, 1, 88]),
    ],
)
def test_what_each_individual_reads(formula, edges, expected, engine):
    note, traits = {"change": {"seen": formula}}, {"seen": {"start": 0, "average": 0}}
    stand = forest([4], note, edges=edges, positions=ROW, traits=traits, places=PLACES)
    last = follow(Ensemble(load(stand), 1, engine), range(1)).individuals.query("year == 1")
    assert list(last.sort_values("x")["seen"]) == approx(expected)


@given(st.integers(0, 1000), st.floats(0, 50), st.sampled_from(["wrap", "lose"]))
def test_the_cells_find_the_pairs_that_trying_every_pair_finds(seed, radius, edges):
    stand, chance = load(forest([1], {"survive": 1}, edges=edges)).map, np.random.default_rng(seed)
    x, y = 100 * chance.beta(0.4, 0.4, (2, 150)) % 100
    points = Points(x, y, np.sort(chance.integers(0, 2, 150)), np.arange(150, dtype=np.uint64))
    across, up = (np.abs(v[:, None] - v) for v in (x, y))
    if edges == "wrap":
        across, up = np.minimum(across, 100 - across), np.minimum(up, 100 - up)
    near = (np.hypot(across, up) <= radius) & (points.stands[:, None] == points.stands)
    found = [
        pair for some in pairs(stand, points, points, radius) for pair in zip(*some, strict=True)
    ]
    assert sorted(found) == list(zip(*np.nonzero(near), strict=True))


def test_the_nearest_of_100_a_hectare_is_5_m_away():
    stand = forest([2500], {"survive": "min(1, nearest(young) / 50)"}, side=500)
    assert mean_of(stand) == 250
    assert by_the_equations(stand) == approx(250)


@pytest.mark.slow
def test_crowding_differs_from_the_equations_and_the_report_puts_that_down_to_space(tmp_path):
    stand = forest([2500], {"survive": "exp(-0.5 * neighbours(young, 10))"}, side=500)
    assert mean_of(stand) == 2500 * 0.2905
    result = run(stand, replicates=100, seed=1, jobs=1, out=tmp_path / "run")
    assert result.verdict == "differ"
    row = result.gap_from_space.iloc[0]
    assert row["equations"] == approx(2500 * 0.2079, rel=1e-3)
    assert row["due_to_space"] == approx(2500 * (0.2905 - 0.2079), abs=2.5 * row["error"])
    page = (tmp_path / "run" / "report.html").read_text()
    assert all(part in page for part in ("due to space", "on its map", "Clumping"))
    opened = open_run(tmp_path / "run")
    assert opened.stand_map["x"].to_numpy() == approx(result.stand_map["x"].to_numpy())
    assert run(stand | {"alike": True}, replicates=200, seed=1, out=False).verdict == "agree"


def test_a_refuge_is_spared_and_the_equations_know_its_share():
    hunt = {"harvest": {"share": "0.5 * (distance(refuge) > 0)"}}
    stand = forest([1000], hunt, places={"refuge": {"x": [80, 100], "y": [0, 100]}})
    assert mean_of(stand) == 600
    assert by_the_equations(stand) == approx(600, rel=2e-3)


def test_a_felling_damages_its_neighbours():
    felling = {"name": "felling", "harvest": {"stages": "adult", "share": 1}}
    damage = {"survive": {"young": "stumps(felling, 5) == 0"}}
    model = after_a_year(forest([4, 1], felling, damage, positions=ROW | {"adult": [[1, 51]]}))
    assert places_of(model, "young").tolist() == [[11, 50]]


def test_seed_trees_are_left_apart_and_no_gap_is_wider():
    stand = forest([400], {"harvest": {"share": 1, "seed_trees_apart": 20}}, edges="lose")
    before = places_of(after_a_year(forest([400], {"survive": 1}, edges="lose")), "young")
    left = places_of(after_a_year(stand), "young")
    assert pdist(left).min() > 20
    assert np.hypot(*(before[:, None] - left).T).min(axis=0).max() <= 20
