"""Advice that carries a posterior, against a chain that is solved exactly.

N' = Binomial(N, s (1 - h)) + Poisson(0.15 N), from 100. Of 60 marked plants 57 survived, and s has
a uniform prior. The risk is of ever being below 50 in 20 years. Within 5%, the limit on h is 0.1145
at s = 57/60, and 0.0631 over the posterior.
"""

import re

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from wildharvest import analyze, compare, limit, load, open_run, optimize, project, run, sweep

POSTERIOR = stats.beta(58, 4)
DRAWS = POSTERIOR.ppf((np.arange(1000) + 0.5) / 1000).tolist()
QUIET = {"seed": 1, "jobs": 1, "out": False}


def stand(young=0.15, draws=DRAWS, years=20, **s):
    return {
        "years": years,
        "parameters": {
            "h": 0,
            "s": s or {"value": 57 / 60, "posterior": True, "label": "adult survival"},
            "idle": {"value": 1, "each_replicate": {"distribution": "normal", "sd": 1}},
        },
        "populations": {"plant": {"stages": ["adult"], "initial": [100]}},
        "calendar": [
            {"name": "seed", "reproduce": young},
            {"name": "cut", "harvest": {"share": "h"}},
            {"name": "life", "survive": "s"},
        ],
    } | ({} if s else {"posterior": {"draws": {"s": draws}}})


@pytest.fixture(scope="module")
def advice():
    return limit(stand(), vary={"h": (0, 0.3)}, **QUIET)


def test_the_two_limits(advice):
    assert advice.interval[0] <= 0.0631 <= advice.interval[1] < 0.075
    assert advice.limit > 0.055
    assert 0.110 < advice.limit_at_estimates <= 0.1145


def test_sureness(advice):
    """Only s (1 - h) matters, and it must be at least what it is at the limit for the estimate."""
    assert advice.sureness == approx(
        POSTERIOR.sf(0.95 * (1 - 0.1145) / (1 - advice.limit)), abs=0.03
    )


def test_the_harvest_that_is_95_per_cent_sure():
    found = limit(stand(), vary={"h": (0, 0.0417)}, **QUIET)
    assert found.limit == 0.0417
    assert found.sureness == approx(0.95, abs=0.015)


def test_the_limit_under_each_draw(advice):
    exact = 1 - 0.95 * (1 - 0.1145) / POSTERIOR.ppf((np.arange(20) + 0.5) / 20)
    assert sorted(advice.estimation["limit"]) == approx(exact, abs=0.015)


def test_doubts(advice):
    assert advice.doubts["parameter"].tolist() == ["s", "idle"]
    assert advice.doubts["share"].tolist() == approx([1, 0], abs=0.01)
    assert "The doubt comes most from adult survival" in advice.answer


def test_no_uncertainty_holds_the_estimates(advice):
    held = limit(stand(), vary={"h": (0, 0.3)}, uncertainty=False, **QUIET)
    assert held.limit == held.limit_at_estimates == advice.limit_at_estimates
    assert held.sureness is None
    assert "holds only if the estimates are exact" in held.answer


def test_a_scenario_with_no_uncertainty_is_told_so():
    exact = stand(value=0.95, resampled=DRAWS[25::50])
    del exact["parameters"]["idle"]
    found = limit(exact, vary={"h": (0, 0.3)}, replicates=128, **QUIET)
    assert "states no uncertainty, so the limit holds only if its rates are exact" in found.answer
    assert "new` can now do better" in found.answer
    assert set(found.estimation["change"]) == {"census resampled"}


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (stand(draws=[0.7, 0.95, 0.99]), "because the data are too few"),
        (
            stand(young=0, draws=[0.9, 0.95]),
            "because the stand is declining even with none, by",
        ),
    ],
)
def test_why_none_is_safe(scenario, cause):
    found = limit(scenario, vary={"h": (0, 0.3)}, replicates=128, **QUIET)
    assert found.answer.startswith(f"No harvest in this range is safe, {cause}")


@pytest.mark.slow
def test_optimize_advises_on_the_same_risk():
    found = optimize(
        stand(), vary={"h": (0, 0.3)}, maximize="offtake", risk=0.05, replicates=256, **QUIET
    )
    assert 0.03 < found.best["h"] <= 0.0631 < found.best_at_estimates["h"] <= 0.1145
    assert found.sureness == approx(
        POSTERIOR.sf(0.95 * (1 - 0.1145) / (1 - found.best["h"])), abs=0.07
    )


def test_the_risk_of_the_limit_at_the_estimates():
    found = run(stand(), set={"h": 0.1145}, replicates=4000, engine="counts", **QUIET)
    assert found.risk["below_half"].iloc[-1] == approx(0.335, abs=0.025)


@pytest.mark.parametrize("engine", ["agents", "mesa", "counts"])
def test_draws_are_joint_and_last_for_a_replicate(engine):
    """With s = 1 the young are none, and with s = 0 nobody lives: so every stand has 100 or 0."""
    scenario = stand(young="young", draws=[1, 0], years=2)
    scenario["parameters"]["young"] = {"value": 0.5, "posterior": True}
    scenario["posterior"]["draws"]["young"] = [0, 1e-12]
    found = run(scenario, replicates=40, engine=engine, **QUIET)
    assert set(found.trajectories.query("year == 2 and series == 'total'")["value"]) == {0, 100}
    assert found.gaps["gap"].abs().max() < 1e-6


def test_the_equations_alone_stay_at_the_estimates():
    scenario = stand(years=7)
    del scenario["parameters"]["idle"]
    assert project(scenario).query("series == 'total'")["value"].iloc[-1] == approx(100 * 1.1**7)
    found = analyze(scenario, out=False)
    assert found.lambda_ == approx(1.1)
    assert found.lambda_interval == approx(0.15 + POSTERIOR.ppf([0.025, 0.975]), abs=1e-3)
    swept = sweep(scenario, vary={"h": (0, 0.1, 2)}, **QUIET)
    assert any("solved at the estimates" in text for text in swept.warnings)


def test_paired_studies_share_their_draws():
    light, heavy = (load(stand(years=1), set={"h": h}) for h in (0, 1e-9))
    differences = compare(light, heavy, replicates=200, engine="agents", **QUIET).differences
    assert differences["difference"].abs().max() < 1e-6


def test_a_run_folder_holds_all_that_repeats_it():
    first = run(stand(years=5), replicates=300, seed=2, jobs=1, out="first")
    again = run("first/run.json", jobs=1, out=False)
    assert again.summary.equals(first.summary)
    assert open_run("first").answer == first.answer
    chance, whole = (
        table.query("series == 'total'").iloc[-1] for table in (first.chance, first.summary)
    )
    assert whole["q05"] < chance["chance_q05"] < chance["chance_q95"] < whole["q95"]
    assert len(first.estimation) == 20


@pytest.mark.parametrize("distribution", ["normal", "lognormal", "probit"])
def test_a_draw_that_follows_keeps_its_mean_and_has_the_correlation(distribution):
    draw = {"distribution": distribution, "sd": 0.3, "follows": "rain", "correlation": -0.6}
    scenario = stand(years=1, value=1)
    scenario["parameters"]["rain"] = {"value": 0, "each_year": {"distribution": "normal", "sd": 1}}
    scenario["parameters"]["rate"] = {"value": 0.7, "each_year": draw}
    scenario["outcomes"] = {"wet": "rain", "drawn": "rate"}
    found = run(scenario, replicates=8000, engine="counts", **QUIET).outcome_trajectories
    found = found.query("year == 1").pivot(index="replicate", columns="outcome", values="value")
    normal = {"normal": np.array, "lognormal": np.log, "probit": stats.norm.ppf}[distribution](
        found["drawn"]
    )
    sd = np.sqrt(np.log1p((0.3 / 0.7) ** 2)) if distribution == "lognormal" else 0.3
    assert found["drawn"].mean() == approx(0.7, abs=0.012)
    assert normal.std() == approx(sd, rel=0.03)
    assert np.corrcoef(normal, found["wet"])[0, 1] == approx(-0.6, abs=0.025)


def test_estimates_that_are_one_are_named_together_as_a_source_of_doubt():
    rng = np.random.default_rng(2)
    crop, lives = rng.lognormal(0, 0.2, 300), rng.normal(0.9, 0.016, 300)
    draws = {"early": 0.05 * crop, "late": 0.05 * crop, "s": lives}
    values = {"early": 0.05, "late": 0.05, "s": 0.9}
    given = {
        "years": 10,
        "parameters": {"h": 0} | {n: {"value": v, "posterior": True} for n, v in values.items()},
        "posterior": {"draws": {name: own.tolist() for name, own in draws.items()}},
        "populations": {"plant": {"stages": ["plant"], "initial": [5000]}},
        "calendar": [
            {"name": "seed", "reproduce": "early + late"},
            {"name": "cut", "harvest": {"share": "h"}},
            {"name": "winter", "survive": "s"},
        ],
    }
    found = limit(given, vary={"h": (0, 0.3)}, replicates=512, **QUIET)
    # The young have 0.02^2 / (0.02^2 + 0.016^2) = 61% of the variance, but each half has only 30%.
    assert found.doubts["parameter"].iloc[0] == "s"
    assert re.search(r"doubt comes most from (early with late|late with early) ", found.answer)
