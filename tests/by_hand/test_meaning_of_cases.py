"""The scenarios in tests/cases, each of which once gave a wrong answer with confidence."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from stands import CASES, stand

from aggregate import exact
from wildharvest import InputError, Stand, analyze, compare, fit, load, optimize, run, sweep


def last(result, series):
    rows = pd.concat([result.summary, result.harvests])
    row = rows[rows["series"] == series].iloc[-1]
    return row["aggregate"], row["mean"]


def test_seed_trees_are_kept_among_the_eligible():
    result = run(CASES / "seed-trees.toml", replicates=60, seed=1, out=False)
    assert last(result, "small") == (1000, 1000)
    assert last(result, "big") == (approx(10), 10)
    assert last(result, "yield of felling") == (90 * 5, 90 * 5)
    assert result.verdict == "agree"


def test_a_yield_is_the_sum_over_those_taken():
    result = run(CASES / "volume.toml", replicates=2, seed=1, out=False)
    assert last(result, "yield of felling") == (100 * 5, 100 * 5)


def test_a_past_decision_is_not_made_again():
    result = run(CASES / "pruned-then-thinned.toml", replicates=200, seed=1, out=False)
    assert last(result, "tree") == (approx(40 + 40 * 10 * 0.5), approx(240, abs=10))


def test_the_equations_alone_use_a_draws_mean_and_say_so():
    crop = CASES / "skewed-crop.toml"
    rate = 0.4 + math.sqrt(0.4**2 + 0.3)  # the root of x^2 - 0.8 x - 0.3 * 1
    result = analyze(crop, out=False)
    assert result.lambda_ == approx(rate) == approx(1.078233)
    assert result.net_reproductive_rate == approx(0.3 / 0.2)
    assert any("at its mean: crop" in warning for warning in result.warnings)
    assert compare(crop, crop, replicates=8, out=False).table["lambda"][0] == approx(rate)
    final = np.linalg.matrix_power([[0, 1], [0.3, 0.8]], 20) @ [100, 100]
    assert sweep(crop, vary={"crop": (1, 2, 2)}, out=False).table["final"][0] == approx(final.sum())


def test_stochastic_lambda_is_taken_over_whole_cycles():
    result = analyze(CASES / "thirty-year-cycle.toml", out=False)
    low, high = result.stochastic_lambda_interval
    true = 0.98 * 1.05 * 0.2 ** (1 / 30) * math.exp(-((0.002 / 0.98) ** 2) / 2)
    assert low <= true <= high
    assert result.stochastic_lambda == approx(0.975249, abs=1e-5)


def test_nothing_is_called_exact_where_individuals_differ():
    with pytest.raises(InputError, match="differ in age"):
        exact(CASES / "old-age.toml")
    result = analyze(CASES / "old-age.toml", out=False)
    assert "exact" not in result.tables
    assert any("average individual" in warning for warning in result.warnings)


def test_the_exact_table_is_for_the_population_analysed():
    two = {name: {"stages": [name], "initial": [n]} for name, n in (("fig", 2), ("bat", 50))}
    calendar = [{"name": name, "survive": {name: 0.5}} for name in two]
    result = analyze({"years": 1, "populations": two, "calendar": calendar}, out=False)
    assert list(result.exact.iloc[-1]) == approx([1, 1, math.sqrt(0.5), 0.25])


def test_large_poisson_draws_and_chained_comparisons():
    trees = Stand(CASES / "draws.toml", rng=1).agents
    assert np.mean(trees.get("fruit")) == approx(800, abs=1)  # five standard errors
    assert np.mean(trees.get("middling")) == approx(0.5, abs=0.018)


def test_age_at_maturity_follows_every_newborn_stage():
    result = analyze(
        survival="[0 0 0; 0.2 0.5 0; 0 0.25 0.8]", fecundity="[0 0 0.001; 0 0 4; 0 0 0]", out=False
    )
    assert result.age_at_maturity == approx((4 * 3 + 0.001 * 0.2 * 4) / (4 + 0.001 * 0.2))


def test_a_fitted_scenario_keeps_its_schedule():
    data = CASES / "five-year-cut.csv"
    fit(CASES / "five-year-cut.toml", data=data, free={"h": (0, 1)}, out="here")
    again = run("here/fitted.toml", replicates=1, uncertainty=False, out=False)
    assert last(again, "tree")[0] == approx(1000 * 0.7**2, rel=1e-5)


def test_each_sites_fitted_scenario_gives_its_fitted_values():
    crop = {"value": 0.5, "on": 2, "off": 1, "each_year": {"distribution": "gamma", "sd": 0.1}}
    events = {"reproduce": "crop"}, {"harvest": {"share": "h"}}
    scenario = stand([10], *events, parameters={"crop": crop, "h": 0}, scale=2)
    rows = [
        (site, year, count * growth**year, h)
        for site, count, growth, h in (("a/b", 100, 1.1, 0.1), ("c", 40, 1.0, 0.2))
        for year in range(5)
    ]
    data = pd.DataFrame(rows, columns=["site", "year", "young", "h"])
    result = fit(scenario, data=data, free={"crop": (0, 1)}, out="here")
    files = sorted(Path("here").glob("fitted-*.toml"))
    for file, (_, own) in zip(files, result.fitted.groupby("site"), strict=True):
        written = load(file).to_dict()["parameters"]["crop"]
        assert {"on", "off", "each_year"} <= written.keys()
        steady = load(file, set={"crop": {"value": written["value"], "on": 2, "off": 1}})
        summary = run(steady, replicates=1, out=False).summary.query("series == 'total'")
        assert list(summary["aggregate"]) == approx(list(own["fitted"]))


def test_a_fitted_continuous_scenario_starts_where_the_data_do():
    data = pd.DataFrame({"year": range(4), "plant": [30, 33, 36, 39]})
    result = fit("logistic", data=data, free={"r_e": (0, 1)}, starts=1, out=False)
    summary = run(result.scenario, years=3, replicates=1, uncertainty=False, out=False).summary
    assert list(summary.query("series == 'total'")["aggregate"]) == approx(
        list(result.fitted["fitted"])
    )


def test_the_optimal_schedule_holds_in_every_kind_of_year():
    kinds = {"usual": {}, "shut": {"set": {"h_n": 0}}}
    best = optimize({"extends": "optimal-harvest", "year_kinds": kinds}, years=3, out=False)
    plain = optimize("optimal-harvest", years=3, out=False)
    one, other = (run(b.scenario, replicates=8, seed=1, out=False).harvests for b in (best, plain))
    assert list(one["aggregate"]) == approx(list(other["aggregate"]))


@pytest.mark.slow
def test_long_chains_and_many_kinds_of_year_load():
    kinds = {f"k{i}": {"set": {"s": i / 100}} for i in range(1, 99)}
    many = stand([100], {"survive": "s"}, parameters={"s": 1}, year_kinds=kinds)
    assert analyze(many, out=False).lambda_ == approx(0.495)
    chain = {"p0": 0.5} | {f"p{i}": f"p{i - 1}" for i in range(1, 32)}
    assert analyze(stand([1], {"survive": "p31"}, parameters=chain), out=False).lambda_ == 0.5
    chain |= {f"p{i}": f"p{i - 1}" for i in range(32, 60)}
    with pytest.raises(InputError, match="the limit is 40"):
        load(stand([1], {"survive": "p59"}, parameters=dict(reversed(chain.items()))))
