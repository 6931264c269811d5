"""The verdict's intervals, its thresholds and the replicates that it asks for."""

import numpy as np
import pytest
from exact.plain_bounds import lower, upper
from pytest import approx
from scipy import stats
from scipy.optimize import brentq
from stands import stand

from lifecycle.runtime.trajectories import Trajectories, columns
from validation.comparison import Pairing
from validation.intervals import lower_bound, upper_bound
from validation.verdict import differing_harvests, judge
from wildharvest import load

SCENARIO = load(stand([1], {"survive": 1}, years=2))  # a stage, its total and its offtake
STRICT = 0.05 / (2 * 3 * 2)


@pytest.mark.parametrize("rate", [0.05, 1e-4])
@pytest.mark.parametrize(
    ("sample", "least", "most"),
    [
        ([3, 0.5, 9, 1.2, 0.1, 4, 22, 2, 0.7], -5, 40),
        ([3, 0.5, 9, 1.2, 0.1, 4, 22, 2, 0.7], 1, 10),
        ([0] * 200 + [-1, 1], -30, 30),
        ([0] * 200 + [-9, 1], -1, 9),
        ([2, 7], 0, 8),
        ([5, 5, 5], 5, 6),
    ],
)
def test_the_bounds_for_a_mean(sample, least, most, rate):
    assert upper_bound(sample, most, rate) == approx(upper(sample, most, rate), rel=1e-8)
    assert lower_bound(sample, least, rate) == approx(lower(sample, least, rate), rel=1e-8)


def judged(equations, gaps, tolerance, *variance, **keys):
    runs = (Trajectories(SCENARIO, values) for values in (equations + gaps, equations))
    return judge(*runs, tolerance, *variance, **keys)


@pytest.mark.parametrize("kind", ["no variance", "rough", "exact"])
def test_each_interval_allows_for_a_loss_a_windfall_and_any_exact_variance(kind):
    rng = np.random.default_rng(2)
    means = np.array([[50, 80, 120], [9, 6, 0.4], [0, 30, 0]])
    equations = means[..., None] * rng.uniform(0.7, 1.3, (3, 3, 11))
    gaps = rng.gamma(2, 2, (3, 3, 11)) - 3
    variance = np.array([[0, 40, 9000], [0, 700, 30], [0, 1, 2]]) * (kind != "no variance")
    given = None if kind == "no variance" else variance
    found = judged(equations, gaps, 0.08, given, is_exact=kind == "exact")

    assert found.equations == approx(equations.mean(axis=2))
    assert found.gap == approx(gaps.mean(axis=2))
    assert found.allowed == approx(np.maximum(0.08 * equations.mean(axis=2), 1))
    for (column, year), mean in np.ndenumerate(equations.mean(axis=2)):
        own, spread = gaps[column, year], variance[column, year]
        low = lower(own, -mean, 0.05)
        high = upper(own, max(mean, spread / mean) if mean else 0, 0.05)
        if kind == "exact" and year:
            normal = stats.norm.interval(0.9, own.mean(), np.sqrt(spread / 11))
            low, high = min(low, normal[0]), max(high, normal[1])
        expected = (low, high) if year else (own.mean(), own.mean())
        assert (found.low[column, year], found.high[column, year]) == approx(expected)


def in_one_series(mean, gaps, tolerance=0.05, **keys):
    """Judge a stand whose only gaps are its stage's, in the last year."""
    equations, all_gaps = np.zeros((2, 3, 3, len(gaps)))
    equations[0, 2], all_gaps[0, 2] = mean, gaps
    return judged(equations, all_gaps, tolerance, **keys)


def noise(replicates, sd):
    return sd * stats.zscore(np.linspace(0, 1, replicates) ** 2)


@pytest.mark.parametrize("side", [1, -1])
def test_the_answer_changes_as_a_bound_crosses_the_tolerance(side):
    def edge(bound, extreme, rate):
        return brentq(lambda gap: bound(gap + noise(90, 7), extreme, rate) - 30 * side, -99, 99)

    far, near = (upper, lower)[::side]
    agrees, differs = edge(far, 300 * side, 0.05), edge(near, -300 * side, STRICT)
    gaps = [one + side * nudge for one in (agrees, differs) for nudge in (-1e-5, 1e-5)]
    answers = [in_one_series(300, gap + noise(90, 7), 0.1).answer for gap in gaps]
    assert answers == ["agree", "cannot tell", "cannot tell", "differ"]


@pytest.mark.parametrize(("tolerance", "fewest"), [(0.01, 59), (0.05, 59), (0.2, 14)])
def test_even_one_plant_cannot_agree_while_a_common_outcome_may_be_unseen(tolerance, fewest):
    answers = [in_one_series(1, np.zeros(n), tolerance).answer for n in (fewest - 1, fewest)]
    assert answers == ["cannot tell", "agree"]


def test_the_largest_gap_is_relative_and_prefers_one_that_is_sure():
    equations, gaps = np.zeros((2, 3, 3, 400))
    equations[:] = np.array([1000, 100, 100])[:, None, None]
    gaps[0, 1], gaps[1, 2], gaps[2, 0] = 40, -4.5, 0.9 * 5 + 0.4
    assert judged(equations, gaps, 0.05).largest == (1, 2)
    gaps[0, 1], gaps[1, 2] = 90, -20 + noise(400, 300)
    assert judged(equations, gaps, 0.05).largest == (0, 1)


def replicates_to_fit(room, errors, sd, rate, unseen):
    """Return the replicates at which some standard errors and the unseen outcome fill `room`."""
    return brentq(lambda n: errors * sd / np.sqrt(n) - np.log(rate) * unseen / n - room, 1, 1e15)


@pytest.mark.parametrize("exact_sd", [None, 21])
@pytest.mark.parametrize("sd", [2, 13, 47])
@pytest.mark.parametrize("gap", [0, -6, 8.6, 9.2, 9.95, 10.6, -12, 15, 23])
def test_the_replicates_that_would_settle_it(gap, sd, exact_sd):
    """Chance explains 2.5 standard errors of a gap or, with an exact variance, all of it."""
    variance = np.zeros((3, 3))
    variance[0, 2] = (exact_sd or 0) ** 2
    keys = {"variance": variance, "is_exact": True} if exact_sd else {}
    found = in_one_series(200, gap + noise(40, sd), **keys)

    sd = max(sd, exact_sd or 0)
    real = 0 if exact_sd else max(abs(gap) - 2.5 * sd / np.sqrt(40), 0)
    ways = [1e9]
    if real < 10:
        ways.append(replicates_to_fit(10 - real, 2.5 + stats.norm.isf(0.05), sd, 0.05, 200))
    if real > 8 and abs(gap) > 10:
        ways.append(replicates_to_fit(abs(gap) - 10, 1 + stats.norm.isf(STRICT), sd, STRICT, 200))
    assert found.answer == "cannot tell"
    assert found.replicates_needed == float(f"{1.05 * max(min(ways), 2 * 40):.2g}")


@pytest.mark.parametrize(
    ("replicates", "tolerance", "needed"), [(5, 0.01, 63), (5, 0.1, 31), (40, 0.05, 84)]
)
def test_it_asks_for_twice_as_many_and_enough_to_see_common_outcomes(replicates, tolerance, needed):
    assert in_one_series(1, np.zeros(replicates), tolerance).replicates_needed == needed


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("series", "total", "allowed"),
    [("taken: cut", 80, 8), ("taken: cut", 3, 1), ("yield of cut", 3, 0.3)],
)
def test_a_harvest_differs_once_its_sum_over_the_years_surely_does(series, total, allowed, side):
    cut = {"name": "cut", "harvest": {"share": 0.1, "amount": 2}}
    scenario = load(stand([9], cut, years=2))
    names = [column.series for column in columns(scenario)]
    assert len(names) == 3 + 2
    bound, gaps = (lower, upper)[::side][0], noise(60, total / 9)
    edge = brentq(lambda gap: bound(gap + gaps, -side * total, 0.05 / 4) - side * allowed, -99, 99)
    equations = np.zeros((5, 3, 60))
    equations[names.index(series), 1:] = [[0.3 * total], [0.7 * total]]

    def found(gap):
        individuals = equations.copy()
        individuals[names.index(series), 1:] += (gap + gaps) / 2
        runs = (Trajectories(scenario, values) for values in (individuals, equations))
        return [(column.series, *means) for column, *means in differing_harvests(*runs, 0.1)]

    assert found(edge - side * 1e-5) == []
    assert found(edge + side * 1e-5) == [(series, approx(total + edge, abs=2e-5), approx(total))]


@pytest.mark.parametrize(
    ("survival", "own_rates", "is_exact"),
    [(0.5, False, True), (0.5, True, False), ("1 / (1 + now(young))", False, False)],
)
def test_a_variance_is_exact_only_for_a_linear_stand_of_plain_individuals(
    survival, own_rates, is_exact
):
    run = Trajectories(load(stand([1], {"survive": survival})), np.full((3, 2, 30), 50.0))
    found = Pairing(run, np.full((3, 2), 900.0), {}).judge(run, 0.3, own_rates=own_rates)
    margin = stats.norm.isf(0.05) * np.sqrt(900 / 30) if is_exact else 50 * (1 - 0.05 ** (1 / 30))
    assert (found.high[0, 1], found.allowed[0, 1]) == approx((margin, 15))


def test_a_gap_exactly_on_the_tolerance_asks_for_the_most():
    assert in_one_series(200, np.full(40, 10.0)).replicates_needed == 10**9
