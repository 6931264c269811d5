"""A forester with one inventory: `new --inventory`, and `recovery`."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import wildharvest
from wildharvest import InputError

TALLY = {40: 120, 50: 100, 60: 80, 70: 60, 80: 50, 90: 30, 100: 20}
QUIETLY = {"out": False, "seed": 1, "jobs": 1}


def concession(name="s.toml", **rates):
    rows = [f"{low}-{low + 10},{trees}" for low, trees in TALLY.items()]
    Path("stand.csv").write_text("\n".join(["dbh class,trees", *rows]), encoding="utf-8")
    rates = {"growth": 0.5, "mortality": 0.01, "damage": 0.07} | rates
    return wildharvest.new(name, inventory="stand.csv", **rates).scenario


def recovery(scenario, diameters, cycles, replicates=60, **options):
    return wildharvest.recovery(
        scenario, diameters=diameters, cycles=cycles, replicates=replicates, **QUIETLY, **options
    )


def within_chance(rule, replicates=60):
    return 4 * (rule.high - rule.low) / 3.29 / replicates**0.5


def test_the_reference_recoveries_hold_and_the_simulation_meets_them():
    found = recovery(concession(), [80, 90], 30)
    assert list(found.rules) == [
        *("felling_diameter", "cycle", "first_cut", "formula", "recovery", "low", "high")
    ]
    assert found.rules["first_cut"].tolist() == [100, 50]
    assert found.rules["formula"].tolist() == approx([0.6879, 1.1007], abs=5e-5)
    for rule in found.rules.itertuples():
        assert rule.recovery == approx(rule.formula, abs=within_chance(rule))
    assert "The standard formula agrees" in found.answer


def test_later_cuts_take_the_next_bands_of_the_inventory():
    # 7 years of 0.5 cm bring up 3.5 cm of the 70-80 class each time: 21 trees, if none died.
    cuts = recovery(concession(mortality=0, damage=0), 80, 7, replicates=8).cuts
    assert cuts["year"].tolist() == [1, 8, 15, 22]
    assert cuts["trees"].tolist() == approx([100, 21, 21, 18 + 4], abs=0.8)
    assert not cuts["beyond_inventory"].any()


def test_growth_by_class():
    # From 70 cm a tree gains 0.8 a year, so in 20 years all of 70-80 arrive. One at 70 - d needs
    # d / 0.4 + 12.5 years, so d is up to 3 cm: 24 more trees.
    scenario = concession(growth=[0.4, 0.8], size_limits=[40, 70])
    (rule,) = recovery(scenario, 80, 20, replicates=2).rules.itertuples()
    assert rule.formula == approx((60 + 24) / 100 * 0.93 * 0.99**20, rel=0.02)


def test_a_partial_cut_leaves_large_trees_and_does_less_damage():
    found = recovery(concession(), 80, 12, set={"harvest": 0.6})
    (rule,) = found.rules.itertuples()
    assert rule.formula == approx(0.36 * 0.93 * 0.99**12, rel=1e-3)
    expected = (40 + 36) / 100 * (1 - 0.07 * 0.6) * 0.99**12
    assert rule.recovery == approx(expected, abs=within_chance(rule))
    assert "the first cut leaves standing" in found.answer


def test_spread_in_growth_lets_smaller_trees_arrive():
    (rule,) = recovery(concession(growth=0.1, growth_sd=1.4), 80, 9).rules.itertuples()
    sizes = np.arange(40.05, 80, 0.1)
    trees = np.array([TALLY[size // 10 * 10] / 100 for size in sizes])
    arrive = trees @ norm.sf(80, sizes + 0.9, 1.4 * 3)
    assert rule.recovery == approx(arrive / 100 * 0.93 * 0.99**9, abs=within_chance(rule))
    assert rule.formula == approx(0.054 * 0.93 * 0.99**9, rel=0.03)


def test_a_range_is_carried_as_uncertainty():
    scenario = concession(growth="0.2:0.8", mortality=0, damage=0)
    (rule,) = recovery(scenario, 80, 10).rules.itertuples()
    # Ten years bring 6 trees for each cm: growth of 0.23 and 0.77 are its 5% and 95% points.
    assert (rule.low, rule.recovery, rule.high) == approx((0.138, 0.3, 0.462), abs=0.015)
    (held,) = recovery(scenario, 80, 10, replicates=4, uncertainty=False).rules.itertuples()
    assert (held.low, held.high) == approx((0.3, 0.3), abs=0.011)


def test_an_inventory_that_starts_too_high_is_told_so():
    found = recovery(concession(), [50, 56], 30, replicates=2)
    assert "starts too high" in found.warnings[0]
    assert "(50 cm and 30 years)" in found.warnings[0]


def test_a_diameter_above_every_tree_has_no_recovery():
    found = recovery(concession(), 120, 5, replicates=2)
    assert found.to_dict()["rules"][0]["recovery"] is None
    assert found.answer.startswith("No tree is over")


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ({"growth": -0.5}, "negative"),
        ({"growth": 5}, "another unit"),
        ({"growth": 0.005}, "too little"),
        ({"mortality": 1}, "another unit"),
        ({"damage": 7}, "another unit"),
        ({"growth": "0.7:0.3"}, "low end first"),
        ({"growth": "0,5"}, "decimals with a point"),
        ({"growth": [0.3, 0.4, 0.5], "size_limits": [40, 60]}, "3 rates"),
        ({"mortality": None}, "Give `growth` and `mortality`"),
    ],
)
def test_a_wrong_rate_is_refused_and_nothing_is_written(rates, message):
    with pytest.raises(InputError, match=message):
        concession(**rates)
    assert not Path("s.toml").exists()


def from_a_tally(text):
    Path("t.csv").write_text(f"dbh class,trees\n{text}", encoding="utf-8")
    return wildharvest.new("t.toml", inventory="t.csv", growth=0.5, mortality=0)


@pytest.mark.parametrize("end", ["9", "9.9"])
def test_a_class_ends_where_the_next_begins(end):
    scenario = from_a_tally(f"60-6{end},80\n70-7{end},60\n80-8{end},50\n90+,50").scenario
    (rule,) = recovery(scenario, 80, 25, replicates=2).rules.itertuples()
    assert rule.formula == approx((60 + 20) / 100, rel=0.002)


def test_a_bad_count_is_refused_and_a_missing_one_is_told():
    with pytest.raises(InputError, match=r"line 2.*120\*"):
        from_a_tally("40-50,120*\n50-60,100\n60-70,80\n70-80,60")
    assert "no count" in from_a_tally("40-50,\n50-60,100\n60-70,80\n70-80,60").warnings[0]


def test_a_scenario_of_stages_is_refused_with_the_mend():
    with pytest.raises(InputError, match=r"continuous size.*wildharvest new"):
        recovery("mahogany", 50, 30)


@pytest.mark.slow
def test_the_equations_and_every_study_take_it(cli):
    concession(growth="0.4:0.6", growth_sd=0.3, recruitment=0.02, years=31)
    common = "s.toml --set harvest=0.8 --seed 1 --jobs 1 --json"
    assert cli(f"run {common} --replicates 100").json["verdict"] != "differ"
    for study in (
        "limit --vary harvest=0:1 --replicates 128",
        "sweep --vary felling_diameter=60:90:3 --replicates 20",
        "optimize --vary felling_diameter=60:90 --maximize timber --replicates 32",
        "recovery --diameters 60,70 --cycles 20,25 --replicates 20",
    ):
        assert cli(f"{study} {common}").json["answer"]
