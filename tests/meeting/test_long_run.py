"""Lambda and the long run, where they meet schedules, draws and meshes."""

from math import exp, sqrt
from pathlib import Path

import numpy as np
import pytest
from meetings import event, scenario
from pytest import approx
from scipy.stats import norm
from stands import stand

from aggregate.sizes import refining
from wildharvest import LimitError, analyze, compare, fit, load, project, run, sweep

QUICK = {"out": False, "seed": 1, "jobs": 1}


def on_a_mesh(given):
    (population,) = given["populations"].values()
    population["traits"] = {"z": {"start": 1, "mesh": {"low": 0, "high": 2}}}
    return given


@pytest.mark.slow
def test_lambda_is_over_the_whole_round_of_two_cuts():
    given = scenario("long-round")
    right = (0.11**11 * 0.02 * 1.01**198) ** (1 / 210)
    result = analyze(given, out=False)
    assert result.lambda_ == approx(right)
    assert "whole round of 210 years, which is longer than this run" in result.answer
    assert compare(given, given, replicates=2, **QUICK).table["lambda"][0] == approx(right)
    assert analyze(on_a_mesh(given), out=False).lambda_ == approx(right)


@pytest.mark.parametrize(
    "cut", [{"share": 0.9, "every": 901}, {"share": "0.9 * (year % 901 == 0)"}]
)
def test_lambda_sees_one_very_long_cycle(cut):
    given = stand([100], {"reproduce": 0.01}, {"harvest": cut})
    assert analyze(given, out=False).lambda_ == approx((1.01**900 * 0.11) ** (1 / 901))


def test_a_schedule_is_seen_though_crowding_hides_it():
    young = "max(0, 1 - now(young) / 500) * (0.9 if year % 3 == 0 else 0.1)"
    given = stand([100], {"reproduce": young}, {"survive": 0.8})
    assert analyze(given, out=False).lambda_ == approx((1.7 * 0.9 * 0.9) ** (1 / 3))


def test_rates_that_never_repeat_are_said_to_have_no_long_run():
    result = analyze(stand([100], {"survive": "1 / (1 + year / 50)"}, years=2), out=False)
    assert result.lambda_ == approx(1 / sqrt(1.02 * 1.04))
    assert "there is no long-run growth rate" in result.answer


@pytest.mark.parametrize("form", ["plain", "on a mesh", "through a variable"])
def test_the_mean_year_has_its_share_of_droughts(form):
    given = scenario("drought-trend")
    if form == "through a variable":
        del given["parameters"]["u"]
        given["variables"] = {"u": 0}
        given["calendar"].insert(0, {"name": "sky", "update": {"u": "uniform(0, 1)"}})
    result = analyze(
        on_a_mesh(given) if form == "on a mesh" else given, set={"trend": 0}, out=False
    )
    assert result.lambda_ == approx(0.1 * 0.5 + 0.9 * 0.9 + 0.15, abs=3e-5)


def test_a_lambda_for_years_after_the_run_says_so():
    result = analyze(scenario("drought-trend"), out=False)
    assert result.lambda_ == approx(0.5 + 0.15)
    assert "from year 45 on, which is after this run of 40 years has ended" in result.answer


@pytest.mark.slow
def test_the_mean_year_knows_a_draw_that_acts_twice():
    rain = {"value": 0.6, "each_year": {"distribution": "beta", "sd": 0.2}}
    given = stand([100], {"survive": "rain"}, {"survive": "rain"}, {"reproduce": 1.5})
    result = analyze(given | {"parameters": {"rain": rain}}, out=False)
    assert result.lambda_ == approx((0.6**2 + 0.2**2) * 2.5, rel=1e-4)
    assert result.parameter_elasticity["rain"] == approx(2 * 0.36 / 0.4, rel=1e-3)


def test_the_mean_kernel_knows_a_curved_response_to_the_weather():
    rain = {"value": 0, "each_year": {"distribution": "normal", "sd": 0.5}}
    given = stand([100], {"reproduce": "0.3 * exp(rain * z)"}, {"survive": 0.7})
    result = analyze(on_a_mesh(given | {"parameters": {"rain": rain}}), out=False)
    assert result.lambda_ == approx(0.7 + 0.3 * exp(0.5**2 / 2), abs=5e-4)


@pytest.mark.slow
def test_a_logistic_stand_has_its_share_of_heavy_years():
    given = load("logistic").to_dict()
    given["parameters"]["u"] = {"each_year": {"distribution": "uniform", "low": 0, "high": 1}}
    heavy = analyze(given, set={"h_l": "0.04 * (u < 0.25)"}, years=3, out=False)
    steady = analyze(given, set={"h_l": 0.01}, years=3, out=False)
    assert heavy.equilibrium == approx(steady.equilibrium, rel=1e-3)


def passing(size, years):
    """Of 1,000 that start evenly from 10 to 20, those that have grown past a size over 20."""
    sd = 0.1 * sqrt(years) + 1e-9
    short = (size - 20 - 0.3 * years) / sd
    return 1000 / 10 * sd * (norm.pdf(short) - short * norm.sf(short))


@pytest.mark.slow
def test_each_setting_has_the_mesh_that_it_needs():
    table = sweep(scenario("sweep-frozen-mesh"), vary={"h": (0, 1, 2)}, **QUICK).sweep
    assert list(1000 - table["final"]) == approx([0, passing(30, 30)], abs=0.01)
    assert list(table["sustainable"]) == [True, False]


@pytest.mark.slow
def test_a_fit_has_the_mesh_that_its_estimate_needs():
    given = scenario("sweep-frozen-mesh")
    given["parameters"], given["years"] = {"h": 0, "limit": 300}, 8
    event(given, "cut")["harvest"] = {"share": 1, "eligible": "z >= limit"}
    left = [1000 - passing(21, year) for year in range(9)]
    counts = "year,a\n" + "".join(f"{year},{n}\n" for year, n in enumerate(left))
    Path("counts.csv").write_text(counts)
    result = fit(given, data="counts.csv", free={"limit": (19, 24)}, out=False)
    assert result.parameters["limit"] == approx(21, abs=0.01)


def test_each_setting_has_its_own_exact_sizes():
    given = stand(
        [100],
        {"change": {"z": "z + step"}},
        {"harvest": {"share": 1, "eligible": "z >= 12.1"}},
        parameters={"step": 1},
        years=7,
    )
    given["populations"]["plant"]["traits"] = {"z": {"start": 10, "mesh": {"low": 0, "high": 20}}}
    table = sweep(given, vary={"step": (0.297, 0.303, 2)}, **QUICK).sweep
    assert list(table["final"]) == approx([100, 0], abs=1e-6)


@pytest.mark.slow
def test_the_long_run_has_a_mesh_that_holds_it():
    result = sweep(scenario("sustained-past-mesh-end"), vary={"h": (0.01, 0.1, 2)}, **QUICK)
    ages = np.arange(1, 3000)

    def lasting_yield(h):
        cut = 5 * 0.98**ages * (1 - h) ** (ages - 1) * h
        return (cut * 0.001 * ((1 + ages) ** 2 + ages / 12)).sum()

    found = list(result.sweep["sustained_yield of cut"])
    assert found == approx([lasting_yield(0.01), lasting_yield(0.1)], rel=2e-3)
    assert result.best["p"]["h"] == 0.01


@pytest.mark.slow
def test_a_rare_kind_of_year_that_outgrows_the_mesh_is_seen():
    kinds = {"usual": {"weight": 0.999}, "flood": {"weight": 0.001, "set": {"step": 30}}}
    given = stand([100], {"change": {"z": "z + step"}}, parameters={"step": 0}, year_kinds=kinds)
    with pytest.warns(UserWarning, match="mesh of z is too narrow"):
        project(on_a_mesh(given) | {"years": 4})


def test_a_lambda_that_rests_on_the_end_of_the_mesh_says_so():
    given = stand([100], {"change": {"z": "z + 0.1"}}, {"survive": "0.9 - 0.1 * z"}, years=3)
    given["calendar"].insert(0, {"name": "seed fall", "reproduce": "0.02 * z"})
    warnings = analyze(on_a_mesh(given), out=False).warnings
    assert any("In the long run plant outgrows the mesh" in warning for warning in warnings)


def test_crowding_that_only_some_settings_switch_on_is_followed():
    young = "0.3 / (1 + now(young) / 100) if crowded else 0.3"
    given = stand([1e5], {"reproduce": young}, {"survive": 0.9}, parameters={"crowded": 0})
    drawn = {"value": 1, "each_year": {"distribution": "lognormal", "sd": 0.5}}
    given["parameters"]["crop"] = drawn
    event(given, "event 1")["reproduce"] = f"crop * ({young})"
    given["years"] = 80
    final = sweep(given, vary={"crowded": (0, 1, 2)}, **QUICK).sweep["final"][1]
    alone = project(given, set={"crowded": 1}, seed=1).query("series == 'total'")["value"]
    assert final == approx(alone.iloc[-1])


def test_a_stock_that_only_some_settings_harvest_is_watched():
    # The old are never replaced, so a harvest that draws on them cannot last.
    cut = {"harvest": {"share": {"old": "0.1 * (licence > 2)"}}}
    given = stand([100, 0, 50], cut, {"survive": {"young": 1}}, parameters={"licence": 0})
    table = sweep(given, vary={"licence": (0, 3, 2)}, **QUICK).sweep
    assert list(table["sustainable"]) == [True, False]


def test_a_meshed_run_that_is_far_too_large_is_refused_before_any_refining(monkeypatch):
    monkeypatch.setattr(refining, "_refined", lambda *_: pytest.fail("it was refined"))
    with pytest.raises(LimitError, match="coarse mesh"):
        run(on_a_mesh(stand([1e6], {"reproduce": 9}, years=5)), **QUICK)
