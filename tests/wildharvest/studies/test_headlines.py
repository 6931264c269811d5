"""The first sentence of a study agrees with its tables."""

import pytest
from pytest import approx
from stands import CUT, GROWTH, SEED_FALL, stand

from wildharvest import InputError, analyze, limit, load, optimize, project, run, sweep, timing

QUICK = {"seed": 1, "jobs": 1, "out": False}


def first_sentence(result):
    return result.answer.split(". ")[0]


def cut(*events, initial=100, **keys):
    harvest = {"name": "cut", "harvest": {"share": "h"}}
    return stand([initial], harvest, *events, parameters={"h": 0}, **keys)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_noise_and_a_hair_of_lambda_name_no_best_time(seed):
    options = QUICK | {"seed": seed}
    found = timing("mahogany", set={"h_l": 0.05}, harvest="logging", replicates=30, **options)
    assert first_sentence(found).startswith("The order of events hardly matters here")
    assert "The best time" not in found.answer


def test_noise_among_individuals_that_differ_is_not_called_an_effect():
    traits = {"vigour": {"start": "uniform(0.6, 1)", "average": 0.8}}
    events = {"name": "cut", "harvest": {"quota": 1}}, {"survive": "vigour"}
    scenario = stand([12], *events, years=2)
    scenario["populations"]["plant"]["traits"] = traits
    said = timing(scenario, replicates=3, **QUICK).answer
    assert "order of events matters" not in said and "The best time" not in said


def test_a_best_time_that_is_unsafe_says_so_first():
    scenario = stand([100, 100], CUT, SEED_FALL, GROWTH, {"survive": 0.3}, years=3)
    said = first_sentence(timing(scenario, replicates=64, **QUICK))
    assert (
        said.startswith("Take care:")
        and "is not safe" in said
        and "100%; and it is not sustainable" in said
    )


def test_a_sweep_says_first_what_is_wrong_with_its_best():
    found = sweep("palm", vary={"harvest": (0, 0.5, 6)}, replicates=20, stages="adults", **QUICK)
    best = found.best["palm"]
    assert (best["harvest"], best["risk"]) == (0.5, 1)
    assert "not safe" in first_sentence(found) and "is 100%" in first_sentence(found)
    assert "end of the range" in first_sentence(found)
    assert f"in the long run, but {best['offtake']:.4g} over 30 years" in found.answer


def test_a_sweep_names_no_best_among_settings_that_yield_alike():
    """With r = 1 and k = 1,000, the lasting yield is 1,000 h (1 - 2 h) / (1 - h)^2."""
    scenario = cut({"reproduce": "max(1 - now(young) / 1000, 0)"}, initial=500, years=5)
    broad = sweep(scenario, vary={"h": (0.1, 0.45, 3)}, **QUICK)
    assert "The best of them, h = 0.275" in broad.answer
    fine = sweep(scenario, vary={"h": (0.31, 0.35, 5)}, **QUICK)
    assert "None is clearly best: 5 are within" in fine.answer
    assert "They have h from 0.31 to 0.35" in fine.answer
    assert "The best" not in fine.answer


def test_a_limit_of_zero_is_said_to_be():
    """Exactly half survive, so that to lose one more is to fall."""
    scenario = cut({"harvest": {"quota": 500_000}}, initial=1_000_000)
    found = limit(scenario, vary={"h": (0, 1)}, replicates=64, **QUICK)
    assert (found.limit, found.status) == (0, "found")
    assert first_sentence(found).startswith("The limit is zero")
    assert "Keep" not in found.answer and "Nothing is harvested" not in " ".join(found.warnings)


def test_a_limit_that_does_not_last_or_ends_the_range_says_so_first():
    found = limit(cut(), vary={"h": (0, 0.1)}, replicates=64, **QUICK)
    assert found.limit == 0.1
    assert "not sustainable" in first_sentence(found)
    assert "end of the range" in first_sentence(found)
    lasting = limit(
        cut({"reproduce": 2}, years=3), vary={"h": (0, 1)}, floor=1, replicates=64, **QUICK
    )
    assert first_sentence(lasting).startswith("Take at most")


def test_a_harvest_that_acts_through_the_rates_is_not_called_nothing():
    idle = {"name": "cut", "harvest": {"share": "felled"}}
    scenario = stand([100], idle, {"survive": "1 - pruned"}, parameters={"felled": 0, "pruned": 0})
    found = limit(scenario, vary={"pruned": (0, 1)}, replicates=64, **QUICK)
    assert 0.3 < found.limit < 0.5
    assert "Nothing is harvested" not in " ".join(found.warnings)


def test_optimize_says_first_that_its_best_is_unsafe_or_zero_or_no_better():
    options = {"vary": {"h": (0, 0.9)}, "replicates": 16, **QUICK}
    greedy = first_sentence(optimize(cut(), **options))
    assert all(words in greedy for words in ("not safe", "100%", "not sustainable", "end of the"))
    assert "has h at zero" in first_sentence(optimize(cut(), maximize="young", **options))
    level = optimize(
        cut(outcomes={"all": "standing(young) + 100 * harvested(cut) / 101"}),
        maximize="all",
        risk=0.5,
        **options,
    )
    assert "No safe setting is clearly better than another" in level.answer
    assert "The best setting" not in level.answer


def test_the_end_value_stops_a_cycle_from_winning_by_ending_on_a_cut():
    """Wood gathers at 100 a year. A cut takes all of it, and costs 60.

    In 12 years a cycle of 6 nets 1,200 - 120, and one of 7 only 700 - 60. With the 500 that it
    leaves standing, that of 7 has 1,140.
    """
    scenario = stand(
        [1],
        {"update": {"wood": "wood + 100", "income": 0}},
        {"when": "year % cycle == 0", "update": {"income": "wood - 60", "wood": 0}},
        parameters={"cycle": 5},
        variables={"wood": 0, "income": 0},
        outcomes={"net": "income", "left": "wood"},
        years=12,
    )
    options = {"vary": {"cycle": (5, 7)}, "maximize": "net", "replicates": 2, **QUICK}
    blind = optimize(scenario, **options)
    assert (blind.best, blind.objective) == ({"cycle": 6}, approx(1080 / 12))
    assert "end_value" in " ".join(blind.warnings)
    valued = optimize(scenario, end_value="left", **options)
    assert (valued.best, valued.objective) == ({"cycle": 7}, approx(1140 / 12))
    discounted = optimize(scenario, end_value="left", discount=0.03, **options)
    assert discounted.objective == approx(640 / 1.03**6 + 500 / 1.03**11)
    with pytest.raises(InputError, match=r"end_value: .*'lfet'"):
        optimize(scenario, end_value="lfet", **options)
    with pytest.raises(InputError, match="`end_value`: without `vary`"):
        optimize("optimal-harvest", end_value="offtake")


def test_a_kink_is_named_and_the_elasticity_is_that_of_a_rise():
    found = analyze("mahogany", out=False)
    value = load("mahogany").parameter_values["sigma4"]
    raised = analyze("mahogany", set={"sigma4": 1.01 * value}, out=False).lambda_
    assert found.parameter_elasticity["sigma4"] == approx(
        100 * (raised / found.lambda_ - 1), rel=0.02
    )
    assert any("(sigma4) sits on a kink" in warning for warning in found.warnings)


def test_a_negative_parameter_that_rises_raises_what_it_is_added_to():
    """Lambda is 0.9 + b, so 1% of the size of b = -0.2 adds 0.002 to 0.7."""
    found = analyze(stand([9], {"survive": "0.9 + b"}, parameters={"b": -0.2}), out=False)
    assert found.parameter_elasticity == {"b": approx(0.2 / 0.7)}


def test_estimation_error_is_told_for_one_stated_group():
    fates = {"transitions": [[0.9, 0], [0, 0.5]], "sample": [1e6, 1e6]}
    found = run(stand([1000, 100], fates), stages="adult", replicates=4, **QUICK)
    assert list(found.estimation["counted"]) == approx([50] * 20, abs=1.5)
    assert list(found.estimation["final"]) == approx([950] * 20, abs=3.5)
    assert "counting the adult plants, the final number runs from" in found.answer
    assert "950" not in found.answer.split("counting the adult")[1].split(". ")[0]


def test_a_mean_over_few_drawn_years_says_how_far_off_it_may_be():
    """A mast year in 25 brings 12 young each, so the true mean is 100 * (0.7 + 12 / 25)^30."""
    level = {"each_year": {"distribution": "uniform", "low": 0, "high": 1}}
    events = {"reproduce": "12 * (u < 0.04)"}, {"survive": 0.7}
    scenario = cut(*events, years=30)
    scenario["parameters"]["u"] = level
    with pytest.warns(UserWarning, match=r"may be off by \d+%.* only 64 sequences"):
        project(scenario)
    assert "may be off by" in sweep(scenario, vary={"h": (0, 0.1, 2)}, **QUICK).warnings[0]


def test_draws_for_each_replicate_are_not_called_random_years():
    drawn = {"value": 0.8, "each_replicate": {"distribution": "beta", "sd": 0.05}}
    said = analyze(stand([9], {"survive": "s"}, parameters={"s": drawn}), out=False).answer
    assert "geometric mean over their draws" in said and "random years" not in said


def with_mast_years(young):
    luck = {"each_year": {"distribution": "uniform", "low": 0, "high": 1}}
    events = (
        {"name": "cut", "harvest": {"stages": ["adult"], "share": 0.05}},
        {"reproduce": {"adult": young}},
        {"transitions": [[0.6, 0], [0.1, 0.95]]},
    )
    return stand([100, 200], *events, parameters={"luck": luck}, years=25)


def test_a_stock_that_mast_years_restore_is_not_called_unrecovered():
    """With no mast year the adults fall to 9% of their number. Their mean rises to 122%."""
    found = analyze(with_mast_years("12 * (luck < 0.04)"), out=False)
    assert not any("recovered stock" in warning for warning in found.warnings)


def test_a_mean_that_may_have_missed_the_years_that_carry_it_says_so():
    with pytest.warns(UserWarning, match="may all miss a rare year"):
        project(with_mast_years("0.4 + 200 * (luck < 0.00004)"))


def test_an_order_that_changes_only_the_individuals_yield_is_not_the_same_as_another():
    fell = {"name": "fell", "harvest": {"quota": 3, "amount": "fat"}}
    given = stand([40], fell, {"name": "mast", "change": {"fat": 2.3}}, {"change": {"fat": 1}})
    given["populations"]["plant"]["traits"] = {"fat": {"start": 1, "average": 1}}
    answer = timing(given | {"years": 4}, replicates=30, **QUICK).answer
    assert "The best time for 'fell' is after 'mast'" in answer
    assert "runs from 3" in answer and "to 6.9" in answer


def test_a_long_run_yield_is_not_taken_from_an_average_that_the_harvest_itself_changes():
    """A tree recovers in 5 years, so 37 of them give 37 * 2.3 * min(1, gap / 5)^2 / gap a year."""
    tap = {"share": 1, "lethal": False, "every": "gap", "amount": "2.3 * crop"}
    given = stand([37], {"name": "tap", "harvest": tap}, parameters={"gap": 3}, years=120)
    crop = {"value": "min(1, years_since_harvest / 5)^2", "average": 0.6}
    given["populations"]["plant"]["traits"] = {"crop": crop}
    found = sweep(given, vary={"gap": (1, 7, 4)}, replicates=2, **QUICK)
    assert (found.best["plant"]["gap"], found.best["plant"]["yield"]) == (5, approx(37 * 2.3 / 5))
    assert found.sweep["sustained_yield of tap"].isna().all()
    alone = sweep(given, vary={"gap": (1, 7, 4)}, **QUICK)
    assert first_sentence(alone).startswith(
        "Take care: these yields are for the scenario's average"
    )
