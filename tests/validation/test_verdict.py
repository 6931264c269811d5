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
