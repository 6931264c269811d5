"""Each interval and quantile is at the level that its result states."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binomtest, norm, sem, skew, t
from stands import CUT, GROWTH, SEED_FALL, stand

from wildharvest import compare, experiment, limit, optimize, run

QUICK = {"seed": 1, "jobs": 1, "out": False}
ONE_CUT = stand([20], {"name": "cut", "harvest": {"share": "h"}}, parameters={"h": 0})
ONE_PLANT = stand([1], {"survive": "s"}, parameters={"s": 0.3})
FRESH = 4  # times the replicates of a search, for the risk that it reports


def clopper_pearson(share, trials, level=0.95):
    assert share * trials == approx(round(share * trials))
    return tuple(binomtest(round(share * trials), trials).proportion_ci(level, "exact"))


def gaffke(sample, least, most):
    """Return the 95% interval by its definition: random weights, and one more point at each end.

    It is widened to Student's, where that is wider.
    """
    values, counts = np.unique(sample, return_counts=True)
    weights = np.random.default_rng(0).dirichlet([*counts, 1], 100_000)
    low, high = t.interval(0.95, len(sample) - 1, np.mean(sample), sem(sample))
    return [
        min(low, np.quantile(weights @ [*values, least], 0.025)),
        max(high, np.quantile(weights @ [*values, most], 0.975)),
    ]


def student(sample):
    """Return Student's 95% interval, with Johnson's term for skew on the side that it lengthens."""
    count = len(sample)
    deviate = t.ppf(0.975, count - 1)
    more = skew(sample) * (2 * deviate**2 + 1) / (6 * np.sqrt(count))
    return np.mean(sample) + sem(sample) * np.array(
        [-deviate + min(more, 0), deviate + max(more, 0)]
    )


def quantile(values, level):
    """R's default: between the two values on either side of that place in the order."""
    ordered = sorted(values)
    place, part = divmod(level * (len(ordered) - 1), 1)
    return (1 - part) * ordered[int(place)] + part * ordered[int(place) + 1]


def test_the_risks_of_an_experiments_cells():
    cells = experiment(ONE_PLANT, factors={"s": [1, 0.7, 0]}, replicates=37, **QUICK).cells
    none, some, every = cells[["risk_low", "risk_high"]].to_numpy()
    assert none == approx([0, 1 - 0.025 ** (1 / 37)])
    assert some == approx(clopper_pearson(cells["risk"][1], 37))
    assert every == approx([0.025 ** (1 / 37), 1])


def test_the_risk_at_a_limit():
    found = limit(ONE_CUT, vary={"h": (0, 1)}, risk=0.2, replicates=150, **QUICK)
    assert found.risk > 0
    assert found.risk_interval == approx(clopper_pearson(found.risk, FRESH * found.replicates))


def test_the_risks_of_the_best_setting_and_of_the_equations_choice():
    found = optimize(ONE_CUT, vary={"h": (0, 1)}, risk=0.2, replicates=70, **QUICK)
    trials = FRESH * found.replicates
    assert 0 < found.risk < found.equations_risk < 1
    assert found.risk_interval == approx(clopper_pearson(found.risk, trials))
    assert found.equations_risk_interval == approx(clopper_pearson(found.equations_risk, trials))


def test_the_objective_of_the_best_setting():
    """One plant is taken or it is not, so the mean tells the whole sample."""
    scenario = stand([1], {"name": "cut", "harvest": {"share": "h"}}, parameters={"h": 0})
    found = optimize(scenario, vary={"h": (0, 0.4)}, replicates=70, **QUICK)
    trials = FRESH * found.replicates
    taken = np.arange(trials) < round(trials * found.objective)
    assert found.objective_interval == approx(student(1.0 * taken))


def test_the_means_and_differences_of_a_comparison():
    safe = ONE_PLANT | {"parameters": {"s": 1}}
    found = compare(safe, ONE_PLANT, replicates=61, **QUICK)
    means = found.means.query("measure == 'risk'").iloc[-1]
    fell = np.arange(61) < round(61 * means["mean"])
    assert [means["low"], means["high"]] == approx(clopper_pearson(means["mean"], 61))
    (difference,) = found.differences.query("measure == 'risk'").itertuples()
    assert [difference.low, difference.high] == approx(student(1.0 * fell))


def test_the_effects_of_an_experiment_in_which_few_fall():
    found = experiment(ONE_PLANT, factors={"s": [1, 0.93]}, replicates=61, **QUICK)
    (effect,) = found.effects.query("measure == 'risk'").itertuples()
    fell = found.runs.query("s == 0.93")["fell"]
    assert 0 < fell.sum() < 10
    assert [effect.low, effect.high] == approx(gaffke(fell, -1, 1), abs=3e-3)


def test_the_verdicts_gap_has_a_90_percent_interval():
    """It is the widest of the exact interval, Student's, and that from the known variance."""
    found = run(ONE_PLANT, replicates=83, **QUICK)
    (gap,) = found.gaps.query("series == 'total' and year == 1").itertuples()
    alive = 0.3 + gap.gap
    low, high = clopper_pearson(alive, 83, 0.9)
    margin = max(
        t.ppf(0.95, 82) * np.sqrt(alive * (1 - alive) / 82),
        norm.ppf(0.95) * np.sqrt(0.3 * 0.7 / 83),
    )
    expected = [min(low, alive - margin), max(high, alive + margin)]
    assert [0.3 + gap.low, 0.3 + gap.high] == approx(expected)


def test_the_quantiles_of_a_run():
    outcomes = {"left": "standing(adult) / 7"}
    scenario = stand([900, 1100], SEED_FALL, GROWTH, CUT, years=2, outcomes=outcomes)
    found = run(scenario, replicates=34, engine="counts", **QUICK)
    adults = found.trajectories.query("series == 'adult' and year == 2")["value"]
    expected = np.array([quantile(adults, level) for level in (0.05, 0.5, 0.95)])
    (row,) = found.summary.query("series == 'adult' and year == 2").itertuples()
    assert [row.q05, row.q50, row.q95] == approx(expected)
    assert row.sd == approx(np.sqrt(((adults - adults.mean()) ** 2).sum() / 33))
    (row,) = found.outcomes.query("outcome == 'left' and year == 2").itertuples()
    assert [row.q05, row.q50, row.q95] == approx(expected / 7)
    (row,) = found.key_stages.itertuples()
    assert [row.q05, row.q95] == approx(expected[::2])


def test_the_quantiles_of_profit():
    found = run("optimal-harvest", set={"h_l": 0.2, "h_n": 0.3}, years=2, replicates=34, **QUICK)
    profits = found.trajectories.query("series == 'profit'").groupby("replicate")["value"].sum()
    expected = [quantile(profits, 0.05), quantile(profits, 0.95)]
    assert expected[0] < expected[1]
    assert [found.profit["q05"], found.profit["q95"]] == approx(expected)


@pytest.mark.parametrize(("column", "level"), [("q05", 0.05), ("q95", 0.95)])
def test_the_quantiles_of_a_stage_at_the_limit(column, level):
    """The harvest spares the adults, of which a binomial number survive."""
    cut = {"name": "cut", "harvest": {"stages": ["young"], "share": "h"}}
    scenario = stand([20, 40_000], cut, {"survive": {"adult": 0.5}}, parameters={"h": 0})
    options = {"stages": "young", "engine": "counts", "replicates": 2000}
    found = limit(scenario, vary={"h": (0, 1)}, **options, **QUICK)
    deviate = norm.ppf(level)
    error = np.sqrt(0.05 * 0.95 / 2000) / norm.pdf(deviate)
    assert (found.by_stage[column].iloc[-1] - 20_000) / 100 == approx(deviate, abs=4 * error)
