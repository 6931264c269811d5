import numpy as np
import pytest
from pytest import approx
from stands import stand

from lifecycle.file.finding import catalogue_names
from lifecycle.runtime.trajectories import Trajectories
from validation.verdict import judge
from wildharvest import load, run

SCENARIO = load(stand([1], {"survive": 1}, years=20))


def verdict(expected, gap, sd, replicates, seed=0):
    """Judge a made-up ensemble whose stage has this gap, in all years, and this spread."""
    equations = np.full((3, 21, 1), float(expected))
    individuals = equations.repeat(replicates, axis=2)
    individuals[0, 1:] += np.random.default_rng(seed).normal(gap, sd, (20, replicates))
    return judge(Trajectories(SCENARIO, individuals), Trajectories(SCENARIO, equations), 0.05)


@pytest.mark.parametrize(
    ("expected", "gap", "sd", "replicates", "answer"),
    [
        (100, 3, 5, 400, "agree"),
        (100, 8, 5, 400, "differ"),
        (100, 0, 50, 20, "cannot tell"),
        (2, 0.8, 0.1, 400, "agree"),  # 40% off, but under one individual
        (100, 0, 0, 10, "cannot tell"),  # a total loss in one stand of five may not have come up
        (100, 0, 0, 60, "agree"),
        (100, -100, 0, 50, "differ"),
        (100, 6, 0, 2, "cannot tell"),  # two equal replicates do not show that none differ
        (100, 0, 0, 1, "cannot tell"),
    ],
)
def test_the_three_answers(expected, gap, sd, replicates, answer):
    assert verdict(expected, gap, sd, replicates).answer == answer


@pytest.mark.parametrize(("nudge", "answer"), [(0.998, "cannot tell"), (1.002, "differ")])
def test_the_error_rate_is_shared_among_both_sides_of_every_series_and_year(nudge, answer):
    """If 37 stands all hold x, Clopper and Pearson put the mean above x * rate^(1 / 37)."""
    rate = 0.05 / (2 * 3 * 20)
    least_that_differs = 1.05 * 140 / rate ** (1 / 37)
    assert verdict(140, nudge * least_that_differs - 140, 0, 37).answer == answer


def test_a_gap_right_on_the_tolerance_is_rarely_called_either_way():
    answers = [verdict(100, 5, 10, 50, seed).answer for seed in range(300)]
    assert answers.count("differ") + answers.count("agree") <= 0.05 * 300


def test_the_replicates_asked_for_usually_settle_it():
    needed = verdict(100, 0, 30, 30).replicates_needed
    assert sum(verdict(100, 0, 30, needed, seed).answer == "agree" for seed in range(40)) >= 32
    assert sum(verdict(100, 0, 30, needed // 4, seed).answer == "agree" for seed in range(40)) <= 8


@pytest.mark.parametrize("name", [name for name in catalogue_names() if not load(name).map])
def test_every_catalogue_entry_agrees_at_its_default_size(name):
    assert run(name, engine="counts", seed=1, out=False).verdict == "agree"


def test_a_single_plot_of_palms_differs_and_is_told_why(cli):
    said = cli(
        "run palm --set harvest=0.3 --scale 0.025 --years 100 --engine counts --seed 1 --json"
    )
    assert said.json["verdict"] == "differ"
    assert "small stand is expected to differ" in said.json["answer"]


def test_the_spread_is_split_among_its_sources():
    def uniform(half_width):
        return {"distribution": "uniform", "low": -half_width, "high": half_width}

    parameters = {"a": {"each_year": uniform(0.03)}, "b": {"each_replicate": uniform(0.06)}}
    scenario = stand([1000], {"survive": "0.5 + a + b"}, parameters=parameters)
    result = run(scenario, engine="counts", replicates=20000, seed=1, out=False)
    variances = np.array([248.5, 60**2 / 12, 120**2 / 12])  # binomial, then each uniform
    assert list(result.spread["plant"].values()) == approx(variances / variances.sum(), abs=0.015)
    assert result.verdict == "agree"


def test_kinds_of_year_are_told_apart_from_drawn_parameters():
    drawn = {"each_replicate": {"distribution": "uniform", "low": -0.06, "high": 0.06}}
    kinds = {"wet": {"weight": 7}, "dry": {"weight": 3, "set": {"a": 0.43}}}
    parameters = {"a": 0.53, "b": drawn}
    scenario = stand([1000], {"survive": "a + b"}, parameters=parameters, year_kinds=kinds)
    result = run(scenario, engine="counts", replicates=20000, seed=1, out=False)
    variances = np.array([246.7, 0.7 * 0.3 * 100**2, 120**2 / 12])  # binomial, kinds, uniform
    assert list(result.spread["plant"].values()) == approx(variances / variances.sum(), abs=0.025)
