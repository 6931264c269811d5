"""What could reverse an answer stands on the first screen of its report."""

import html
import re

import numpy as np
from pytest import approx
from stands import stand

import wildharvest
from wildharvest import load

FELLING = {"stages": ["large"], "share": "cut", "every": "cycle", "first": 1, "amount": 4}
TIMBER = {
    "years": 60,
    "parameters": {"cut": 0.4, "cycle": 20, "lives": 0.98},
    "populations": {"tree": {"stages": ["small", "large"], "initial": [900, 100]}},
    "calendar": [
        {"name": "felling", "harvest": FELLING},
        {"name": "seed fall", "reproduce": {"large": 0.9}},
        {"name": "survival", "survive": {"small": 0.9, "large": "lives"}},
        {"name": "growth", "grow": {"small": 0.005}},
    ],
    "outcomes": {"volume": {"value": "amount(felling)", "unit": "m3"}},
}


def first_screen(command, *scenarios, **options):
    result = getattr(wildharvest, command)(*scenarios, seed=1, out="here", **options)
    page = (result.out / "report.html").read_text(encoding="utf-8")
    shown = page[page.index("<h1") : page.index("</header>")]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", shown)).split())


def crowded(bad_survival):
    events = {"reproduce": "0.5 / (1 + census(plant) / 100)"}, {"survive": "s"}
    kinds = {"usual": {"weight": 3}, "bad": {"weight": 1, "set": {"s": bad_survival}}}
    return stand([100], *events, parameters={"s": 0.8}, year_kinds=kinds)


def test_a_stand_that_bad_years_destroy_is_not_said_to_settle():
    # While it is rare, it is multiplied by 1.2 in three years of four, and by 0.3 in the other.
    given = crowded(0.2)
    given["calendar"][0]["join"] = "now"
    said = first_screen("analyze", given)
    assert "The answer Through its random years, in the long run, plant is not sustained" in said
    assert "settles" not in said


def test_the_long_run_of_a_crowded_stand_counts_its_bad_years():
    rng, number = np.random.default_rng(0), np.full(4000, 100.0)
    for _ in range(200):
        number *= np.where(rng.random(4000) < 0.25, 0.6, 0.8) + 0.5 / (1 + number / 100)
    said = first_screen("analyze", crowded(0.6))
    found = float(re.search(r"plant averages ([\d.]+) individuals", said)[1])
    assert found == approx(number.mean(), rel=0.03)


def test_the_net_reproductive_rate_under_a_schedule_is_that_of_the_mean_matrix():
    kept = 1 - 0.4 / 20
    mean = np.array([[0.9 * 0.995, 0.9 * kept], [0.9 * 0.005, 0.98 * kept]])
    said = wildharvest.analyze(TIMBER, out=False).answer
    assert (
        f"mean matrix, whose own lambda is {max(abs(np.linalg.eigvals(mean))):.6g}, the net" in said
    )


def test_a_best_cycle_comes_with_its_horizon_and_the_fall_of_the_large_trees():
    ranges = {"cut": (0.6, 0.9), "cycle": (20, 40)}
    said = first_screen(
        "optimize", TIMBER, vary=ranges, maximize="volume", replicates=32, floor=0.1
    )
    assert "depends on how many cuts fit into the run" in said
    assert "The large trees fall below half their start in 100% of replicates" in said


def test_yields_of_unlike_cycles_are_doubted():
    said = first_screen("experiment", TIMBER, factors={"cycle": [29, 30]}, replicates=8)
    assert "how many cuts fit" in said and "Risk is the chance that the number of trees" in said
    whole = wildharvest.experiment(TIMBER, factors={"cycle": [20, 30]}, replicates=8, out=False)
    assert not any("cuts fit" in warning for warning in whole.warnings)


def test_a_comparison_says_which_scenario_is_not_sustainable():
    light, heavy = (load(TIMBER, set={"cut": cut}) for cut in (0, 0.9))
    assert re.search(r" 2: This setting is not sustainable", first_screen("compare", light, heavy))


def test_a_sweep_of_the_equations_says_that_chance_is_left_out():
    said = first_screen("sweep", TIMBER, vary={"cut": (0, 0.9, 4)})
    assert "Chance is left out" in said and "m3 per year" in said


def test_a_slow_decline_is_told_of_where_the_run_is_too_short_for_a_risk():
    falling = stand([4000], {"survive": 0.99}, years=30)
    assert "still falling at the end" in first_screen("run", falling, replicates=64)
    steady = stand([4000], {"reproduce": 0.01}, {"survive": 0.99}, years=30)
    assert "still falling" not in wildharvest.run(steady, seed=1, out=False).answer


def test_a_parameter_with_no_effect_gets_no_rank():
    given = stand([100], {"survive": "s"}, parameters={"s": 0.9, "idle": 1}, years=3)
    said = first_screen("sensitivity", given, vary={"s": (0.5, 1), "idle": (0, 2)}, samples=64)
    assert "s matters most; these samples show almost no effect of idle" in said


def test_gathered_nuts_are_not_felled_trees_and_the_fall_of_the_whole_is_told():
    events = [
        {"reproduce": {"adult": {"nut": 10}}, "join": "now"},
        {"name": "gathering", "harvest": {"stages": ["nut"], "share": "h"}},
        {"transitions": {"nut": {"young": 0.1}, "young": {"young": 0.5}, "adult": {"adult": 1}}},
    ]
    given = stand([0, 200, 100], *events, stages=["nut", "young", "adult"], parameters={"h": 0})
    given |= {"years": 5, "populations": {"tree": given["populations"]["plant"]}}
    said = first_screen("limit", given, vary={"h": (0, 1)}, stages="adult", replicates=128)
    assert "Take at most 100% of the nuts each year: about 1,000 nuts" in said
    assert "The trees fall below half their start in 100% of replicates" in said


def test_the_lambda_of_a_quota_does_not_lead():
    given = stand([100], {"name": "cut", "harvest": {"quota": 1}}, {"reproduce": 0.1})
    said = first_screen("analyze", given)
    assert "The answer From its start the stand grows without limit" in said
    assert "shrinks" not in said


def test_no_time_is_best_because_its_harm_is_forgotten():
    cut = {"name": "cut", "harvest": {"share": 0.5, "lethal": False}}
    given = stand([500], cut, {"name": "winter", "survive": "1 - 0.4 * taken(cut)"}, years=5)
    said = first_screen("timing", given, replicates=16)
    assert "We cannot name a best time" in said and "The best time" not in said


def test_a_sustainable_setting_that_leaves_little_is_told_of():
    """It settles where (1 - h) (0.8 + 0.5 / (1 + n / 100)) = 1, for h = 0.215."""
    events = {"reproduce": "0.5 / (1 + census(plant) / 100)"}, {"survive": 0.8}
    cut = {"name": "cut", "harvest": {"share": "h"}}
    given = stand([150], cut, *events, parameters={"h": 0}, years=10)
    said = first_screen("sweep", given, vary={"h": (0, 0.215, 3)})
    assert f"keeps only {100 * (0.5 / (1 / 0.785 - 0.8) - 1):.1f} of 150 plants" in said


def test_an_experiment_and_a_comparison_give_their_highest_risks():
    given = stand([400], {"survive": "a * b"}, parameters={"a": 1, "b": 1})
    factors = {"a": [1, 0.6], "b": [1, 0.6]}
    said = first_screen("experiment", given, factors=factors, replicates=16)
    assert "It runs from 0% to 100%, which is at a = 0.6, b = 0.6" in said
    both = wildharvest.compare(given, load(given, set={"a": 0.2}), replicates=16, out=False)
    assert re.search(r"The risk of a large fall is 100% in \w+ 2\.", both.answer)


def test_a_limit_at_each_cut_is_given_for_a_stand_of_one_stage():
    cut = {"name": "cut", "harvest": {"share": "h", "every": 2}}
    given = stand([400], cut, {"reproduce": 0.1}, parameters={"h": 0}, years=4)
    said = first_screen("limit", given, vary={"h": (0, 1)}, when="harvest", replicates=128)
    assert re.search(r"Take at most 5\d", said)  # (1 - h) 1.1^2 = 0.5 at h = 0.587


def test_a_quota_of_zero_hides_no_lambda():
    given = stand([100], {"name": "cut", "harvest": {"quota": 0}}, {"reproduce": 0.1})
    assert "Lambda is 1.1 " in first_screen("analyze", given)
