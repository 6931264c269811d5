"""A study's interval is Student's where that is honest, and wider where it is not."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from stands import ROOT, stand

from wildharvest import Tree, compare, experiment
from wildharvest._studies.intervals import Sample, difference, mean_of

QUICK = {"seed": 1, "jobs": 1, "out": False}
NOISE = {"survive": 0.9}


def final(found):
    return found.differences.iloc[0]


@pytest.mark.slow
def test_hunting_lowers_the_trees_in_every_pair_and_is_said_to():
    factors = {"germination": [0.5, 1], "hunting": [0, 0.2]}
    found = experiment("brazil-nut", factors=factors, replicates=40, years=20, **QUICK)
    trees = found.runs.query("population == 'tree'")
    means = trees.pivot_table("final", "replicate", "hunting")
    student = stats.ttest_rel(means[0.2], means[0]).confidence_interval()
    (row,) = found.effects.query(
        "factor == 'hunting' and by == '' and population == 'tree' and measure == 'final'"
    ).itertuples()
    assert row.low <= student.low and student.high <= row.high
    assert row.high - row.low < 1.2 * (student.high - student.low)
    assert f"by {row.difference:.0f} (" in found.answer
    assert row.widened_because == ""


@pytest.mark.parametrize("count", [5, 12, 40, 300])
@pytest.mark.parametrize("draw", ["normal", "uniform", "poisson"])
def test_well_behaved_differences_are_covered_as_stated(draw, count):
    rng, held, ratios = np.random.default_rng(count), [], []
    for _ in range(600):
        one, other = (
            getattr(rng, draw)(*{"uniform": (0, 60)}.get(draw, [30]), size=count) for _ in "ab"
        )
        found = difference(Sample(1.0 * one), Sample(1.0 * other))
        student = stats.t.ppf(0.975, count - 1) * stats.sem(one - other)
        held.append(found.low <= 0 <= found.high)
        ratios.append((found.high - found.low) / (2 * student))
    assert 0.925 < np.mean(held) < 0.99  # 600 samples have a standard error of 0.009
    assert min(ratios) > 1 - 1e-9 and np.quantile(ratios, 0.95) < 1.2


def test_skew_lengthens_one_side_by_johnsons_term():
    values = np.array([3.0, 4, 4.5, 5, 6, 6.5, 7, 8, 9, 10.5, 11, 15])
    t, error = stats.t.ppf(0.975, 11), stats.sem(values)
    more = stats.skew(values) * (2 * t**2 + 1) / (6 * np.sqrt(12))
    found = mean_of(Sample(values))
    assert found == (
        approx(7.458333),
        approx(7.458333 - t * error),
        approx(7.458333 + (t + more) * error),
        "",
    )


def test_a_risk_has_its_exact_interval():
    found = mean_of(Sample(1.0 * (np.arange(37) < 3), is_a_risk=True))
    assert (found.low, found.high) == approx(stats.binomtest(3, 37).proportion_ci())


def fire(chance):
    kinds = {"usual": {"weight": 1 - chance}, "fire": {"weight": chance, "set": {"s": 0}}}
    return {"parameters": {"s": 1}, "year_kinds": kinds}


def drawn_fire(chance):
    level = {"each_year": {"distribution": "uniform", "low": 0, "high": 1}}
    return {"parameters": {"u": level, "s": f"u > {chance}"}}


@pytest.mark.parametrize(
    ("keys", "chance"),
    [(fire(0.03), 0.03), (fire(0.0004), 0.0004), (drawn_fire(0.0005), 0.0005)],
)
def test_a_rare_fire_is_allowed_for(keys, chance):
    """With a million plants the ordinary noise is far too small to hide the fire's share."""
    plain = stand([1e6], NOISE)
    found = compare(
        plain,
        stand([1e6], NOISE, {"survive": "s"}, {"survive": 0.99}, **keys),
        replicates=12,
        **QUICK,
    )
    row = final(found)
    assert row["low"] < 9e5 * (0.99 * (1 - chance) - 1) < row["high"]
    assert "rare years" in row["widened_because"] and "rare years" in " ".join(found.warnings)


@pytest.mark.parametrize(("needed", "is_near"), [(9.5, True), (-25, False)])
def test_a_threshold_within_reach_of_chance_is_allowed_for(needed, is_near):
    """The young all die unless every one of ten adults survives, which fails once in 500."""
    storm, shelter = (
        {"survive": {"adult": 0.9998}},
        {"survive": {"young": f"now(adult) > {needed}"}},
    )
    thinning = {"survive": {"young": 0.9}}
    found = compare(
        stand([1e6, 10], {"survive": 1}),
        stand([1e6, 10], storm, shelter, thinning),
        replicates=12,
        **QUICK,
    )
    row = final(found)
    assert ("jumps" in row["widened_because"]) == is_near
    assert (row["low"] < 9e5 * 0.9998**10 - 1e6) == is_near


@pytest.mark.parametrize(
    ("survival", "is_near"),
    [
        ("0.1 + 0.8 * clip(census(young) - 159, 0, 1)", True),
        ("0.1 + 0.8 * min(1, max(0, (census(young) - 140) / 20))", True),
        ("0.1 + 0.8 * plogis(census(young) - 160)", True),
        ("plogis(4 - census(young) / 110)", False),
    ],
)
def test_a_steep_ramp_is_a_threshold_too_and_a_smooth_curve_is_not(survival, is_near):
    steady, ramp = (
        stand([200], {"reproduce": 0.1}, {"survive": rate}, years=6) for rate in (0.9, survival)
    )
    row = final(compare(steady, ramp, replicates=40, **QUICK))
    assert ("jumps" in row["widened_because"]) == is_near


def test_a_threshold_that_many_replicates_cross_needs_no_more():
    collapse = ROOT / "tests/cases/rare-collapse.toml"
    row = final(compare(stand([1000, 10], {"survive": 1}), collapse, replicates=2000, **QUICK))
    loss = 1 - 0.99**10
    assert row["high"] - row["low"] == approx(
        2 * 1.96 * 1001 * np.sqrt(loss * (1 - loss) / 2000), rel=0.15
    )
    assert row["widened_because"] == ""


def test_an_exact_mean_that_the_replicates_miss_is_reached():
    """One seed in 5,000 takes root, and then has a million young."""
    events = {"transitions": [[0, 0], [0.0002, 1]]}, {"reproduce": {"adult": 1e6}}
    row = final(
        compare(stand([1, 0], {"survive": 0}), stand([1, 0], *events), replicates=12, **QUICK)
    )
    assert (row["difference"], row["high"]) == (0, approx(200.0002))


def test_a_factor_that_cannot_act_is_known_to_within_one_individual():
    """Unless a class might act in ways that the equations cannot see."""

    class Own(Tree):
        pass

    scenario = stand([50], NOISE, parameters={"price": 1})
    options = {"factors": {"price": [1, 2]}, "replicates": 12, **QUICK}
    unseen = 1 - 0.025 ** (1 / 12)
    assert experiment(scenario, **options).effects["high"][0] == approx(unseen)
    assert experiment(scenario, classes={"plant": Own}, **options).effects["high"][0] > 45 * unseen
