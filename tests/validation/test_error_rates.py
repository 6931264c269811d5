"""Stated error rates on hard cases. The benchmarks measure them over more seeds."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from stands import CASES, stand

from abm.ensemble import Ensemble
from aggregate.projection import project
from aggregate.variance import chance_variance
from lifecycle.runtime.conditions import Conditions
from lifecycle.runtime.trajectories import Trajectories
from validation.verdict import judge
from wildharvest import compare, limit, load, run, sensitivity


def verdicts(scenario, replicates, runs):
    """Judge many ensembles, cut from one large one."""
    scenario = load(scenario)
    values = Ensemble(scenario, 1, "counts").run(replicates * runs).values
    equations, variance = project(scenario, rounded=True), chance_variance(scenario, Conditions())
    return [
        judge(Trajectories(scenario, part), equations, 0.05, variance, is_exact=scenario.is_linear)
        for part in np.split(values, runs, axis=2)
    ]


@pytest.mark.parametrize("replicates", [10, 60])
def test_a_rare_collapse_is_not_called_agreement(replicates):
    found = verdicts(CASES / "rare-collapse.toml", replicates, 200)
    assert sum(verdict.answer == "agree" for verdict in found) <= 0.05 * 200
    assert all(verdict.low[0, 1] < verdict.high[0, 1] for verdict in found)


@pytest.mark.parametrize(("seeds", "chance", "replicates"), [(20, 0.01, 20), (1, 0.002, 500)])
def test_a_rare_founder_is_not_called_a_difference(seeds, chance, replicates):
    events = {"reproduce": {"adult": 20}}, {"transitions": [[0, 0], [chance, 0.95]]}
    found = verdicts(stand([seeds, 0], *events, years=30), replicates, 60)
    assert sum(verdict.answer == "differ" for verdict in found) <= 0.05 * 60


def test_the_variance_of_chance_is_binomial_and_poisson():
    scenario = load(stand([100], {"harvest": {"share": 0.2}}, {"reproduce": 0.5}))
    young, _, offtake = chance_variance(scenario, Conditions())[:, 1]
    assert (young, offtake) == approx((16 * 1.5**2 + 80 * 0.5, 16))


def test_agreement_says_what_it_could_have_missed():
    result = run(stand([100], {"survive": 0.9}), replicates=300, engine="counts", seed=1, out=False)
    assert "rarer than 1 stand in 101" in result.answer  # 1 / (1 - 0.05^(1/300))


def test_fast_raises_too_few_samples_and_its_intervals_cover():
    vary = dict.fromkeys("abcd", (0, 1))
    found = sensitivity(
        CASES / "additive.toml", vary=vary, method="fast", samples=128, seed=1, out=False
    )
    true = np.array([16, 9, 4, 1]) / 30
    assert found.samples == 64 * 3 + 1
    assert list(found.indices["first"]) == approx(true, abs=0.02)
    assert ((found.indices["first_low"] <= true) & (true <= found.indices["first_high"])).all()


def test_a_difference_in_a_rare_risk_is_covered():
    pair = [load(stand([100], {"harvest": {"share": share}})) for share in (0, 0.39)]
    true = stats.binom.cdf(49, 100, 0.61)
    rows = [compare(*pair, replicates=50, seed=s, out=False).differences.iloc[2] for s in range(20)]
    assert sum(row["low"] <= true <= row["high"] for row in rows) >= 19


@pytest.mark.slow
def test_a_limit_keeps_its_true_risk_within_the_bound():
    cut = load(stand([100], {"harvest": {"share": "h"}}, parameters={"h": 0}, years=3))
    options = {"vary": {"h": (0, 1)}, "risk": 0.01, "replicates": 256, "out": False}
    shares = np.array([limit(cut, seed=seed, **options).limit for seed in range(20)])
    assert (stats.binom.cdf(49, 100, (1 - shares) ** 3) > 0.01).sum() <= 1
