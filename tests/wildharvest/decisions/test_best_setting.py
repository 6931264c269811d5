"""`optimize` as a search, on problems whose best setting is known."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import binom
from stands import CASES, stand

from wildharvest import InputError, load, optimize, run

QUICK = {"seed": 1, "jobs": 1, "out": False}
ONE_CUT = stand([100], {"name": "cut", "harvest": {"share": "h"}}, parameters={"h": 0})


@pytest.mark.slow
def test_reeds_threshold_and_its_value():
    options = {"maximize": "offtake", "discount": 1 / 0.95 - 1, "replicates": 256, **QUICK}
    found = optimize(CASES / "reed.toml", vary={"leave": (10, 90)}, **options)
    assert found.best["leave"] == approx(47.368, abs=0.5)
    assert found.equations_best["leave"] == approx(47.368, abs=1)
    in_100_years = 526.316 - 24.931 * 0.95**100 / 0.05
    assert found.objective / 200 == approx(in_100_years, rel=0.01)
    assert "selling off" not in " ".join(found.warnings)


@pytest.mark.parametrize(
    ("values", "rule", "offtake", "extinct"),
    [
        ({}, None, 25.26, 0),
        ({"error": 0.5}, None, 19.48, 0.161),
        ({"error": 0.5}, "0.35 * max(0, estimate - 10)", 23.61, 0),
    ],
)
def test_rules_under_an_inexact_survey(values, rule, offtake, extinct):
    scenario = {"extends": str(CASES / "reed.toml")}
    if rule:
        scenario["calendar"] = [{"name": "cut", "harvest": {"quota": rule}}]
    found = run(scenario, set=values, engine="counts", replicates=2000, **QUICK)
    yearly = found.trajectories.query("series == 'offtake' and year > 0")
    means = yearly.groupby("replicate")["value"].mean() / 200
    assert means.mean() == approx(offtake, abs=4 * means.sem() + 0.05)
    assert found.risk["extinct"].iloc[-1] == approx(extinct, abs=4 * (extinct / 2000) ** 0.5)


def test_the_bound_is_kept_and_the_equations_would_break_it(cli):
    found = optimize(ONE_CUT, vary={"h": (0, 1)}, risk=0.05, seed=1, jobs=1, out="here")
    limit = brentq(lambda h: binom.cdf(49, 100, 1 - h) - 0.05, 0, 1)
    assert limit - 0.03 < found.best["h"] < limit
    assert found.objective == approx(100 * found.best["h"], rel=0.01)
    assert found.risk <= 0.05
    assert found.equations_best["h"] == approx(0.5, abs=0.005)
    true = binom.cdf(49, 100, 1 - found.equations_best["h"])
    assert found.equations_risk == approx(true, abs=0.035)
    edge = found.frontier
    assert len(edge) >= 5
    assert edge["risk"].is_monotonic_increasing and edge["objective"].is_monotonic_increasing
    assert list(edge["risk"]) == approx(list(binom.cdf(49, 100, 1 - edge["h"])), abs=0.07)
    assert load("here/optimal.toml").parameter_values == found.best
    assert "selling off the stand" in " ".join(found.warnings)


def test_a_last_cut_of_everything_is_pointed_out():
    cut = {"name": "cut", "harvest": {"share": "last * (year == 9)"}}
    scenario = stand([100], cut, parameters={"last": 0}, years=9)
    found = optimize(scenario, vary={"last": (0, 1)}, replicates=8, **QUICK)
    assert found.best == {"last": 1}
    assert "The stock under 'cut' falls sharply at the end" in " ".join(found.warnings)


def test_two_levers_and_two_populations():
    """Together the two would pass for safe, with every one of the few taken."""
    populations = {
        "few": {"stages": ["tree"], "initial": [20]},
        "many": {"stages": ["herb"], "initial": [2000]},
    }
    calendar = [
        {"name": "felling", "harvest": {"stages": ["tree"], "quota": "a"}},
        {"name": "picking", "harvest": {"stages": ["herb"], "quota": "b"}},
    ]
    scenario = {"years": 1, "populations": populations, "calendar": calendar}
    scenario |= {"parameters": {"a": 0, "b": 0}}
    scenario |= {"outcomes": {"income": "50 * a + 300 - (b - 700)^2 / 1000"}}
    options = {"maximize": "income", "risk": 0.05, "replicates": 128, **QUICK}
    found = optimize(scenario, vary={"a": (0, 20), "b": (0, 2000)}, **options)
    assert found.best["a"] < 10.05
    assert found.objective == approx(50 * 10 + 300, rel=0.03)


def test_the_discount_and_a_lever_in_whole_years():
    cut = {"name": "cut", "harvest": {"quota": "n^2", "every": "n"}}
    scenario = stand([1000], cut, parameters={"n": 1}, years=6)
    found = optimize(scenario, vary={"n": (1, 5)}, discount=0.1, replicates=4, **QUICK)
    values = {n: sum(n**2 / 1.1 ** (t - 1) for t in range(n, 7, n)) for n in range(1, 6)}
    assert found.best == {"n": max(values, key=values.get)}
    assert found.objective == approx(max(values.values()))


@pytest.mark.slow
def test_no_safe_setting_gives_no_winner(cli):
    said = cli("optimize mahogany --vary h_l=0.5:1 --risk 0.05 --years 9 --out o --json").json
    assert (said["status"], said["best"], said["objective"]) == ("none is safe", None, None)
    assert not Path("o/optimal.toml").exists()


def test_a_setting_that_breaks_a_rate_is_blamed_on_the_range():
    scenario = stand([100], {"survive": "s * now(young) / 100"}, parameters={"s": 1})
    with pytest.raises(InputError, match=r"as varied: .*must lie between 0 and 1"):
        optimize(scenario, vary={"s": (0, 2)}, replicates=4, **QUICK)


def test_a_resumed_search_finds_the_same(monkeypatch):

    options = {"vary": {"h": (0, 1)}, "risk": 0.1, "replicates": 64, "seed": 1, "jobs": 1}
    whole = optimize(ONE_CUT, out=False, **options)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("wildharvest._commands.optimize.best_setting._tried", lambda *_: 1 / 0)
        optimize(ONE_CUT, out="here", **options)
    monkeypatch.setattr("abm.ensemble.Ensemble.simulate", lambda *_: pytest.fail("ran again"))
    resumed = optimize(ONE_CUT, out="here", resume=True, **options)
    assert (resumed.best, resumed.objective) == (whole.best, whole.objective)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"maximize": "offtak"}, "maximize: unknown outcome 'offtak'. Did you mean 'offtake'"),
        ({"vary": {"g": (0, 1)}}, "unknown parameter 'g'"),
        ({"vary": {"h": (0, 2)}}, "the probability is 2"),
        ({"discount": -1}, "discount: expected a number, 0 or more"),
        ({"discount": np.nan}, "discount: expected a number"),
        ({"risk": 5}, "risk: expected a share"),
        ({"vary": None, "maximize": "offtake"}, "`vary="),
    ],
)
def test_a_bad_question_is_refused_before_any_work(options, words):
    with pytest.raises(InputError, match=words):
        optimize(ONE_CUT, out="here", **({"vary": {"h": (0, 1)}} | options))
    assert not Path("here").exists()
