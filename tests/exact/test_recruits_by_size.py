"""The number and the size of measured recruits, worked out plant by plant."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from exact.measured_plants import Curves, fitted, two_visits
from pytest import approx
from scipy import stats
from simulated_censuses import intervals_of

from aggregate.inference.sized.records import records_of
from aggregate.inference.sized.recruits import fit_recruitment, fruit_counts

EVERY_KIND = pytest.mark.parametrize("on_logs", [False, True], ids=["trunks", "herbs"])


def output(curves, sizes):
    """Fruit, or else basal area; on logs, size."""
    if "fruit_0" in curves.coefficients:
        return np.exp(curves.line("fruit", curves.state(sizes)))
    held = np.clip(sizes, curves.scale.smallest, curves.scale.largest)
    return (held / curves.scale.typical) ** (1 if curves.scale.on_logs else 2)


def intervals(model):
    """Yield the years between a plot's visits, and the living plants at the two."""
    for _, plot in model.records.plants.groupby("plot"):
        for (_, before), (_, after) in pairwise(plot.groupby("census")):
            years = after["time"].median() - before["time"].median()
            yield years, before.query("alive"), after.query("alive")


def measured_recruits(model):
    """Return each one's size when found, and the years since its plot's last visit."""
    found = {
        plant: (size, years)
        for years, before, after in intervals(model)
        for plant, size in after[["plant", "size"]].dropna().to_numpy()
        if plant not in set(before["plant"])
    }
    return np.array([found[plant] for plant in sorted(found)]).T


@EVERY_KIND
@pytest.mark.parametrize("fruit", [False, True], ids=["by bulk", "by fruit"])
def test_the_rate_is_the_recruits_over_the_output_whose_young_would_be_found(on_logs, fruit):
    model = fitted(on_logs, fruit)
    curves = Curves(model.records.scale, model.coefficients)
    lives = curves.survival(curves.state(measured_recruits(model)[0])).mean()
    exposure = 0
    for years, *visits in intervals(model):
        ends = [len(own) * output(curves, own["held"].dropna().to_numpy()).mean() for own in visits]
        # The years begin at 0, 1, ... years - 1, and output moves evenly between the visits.
        parents = np.interp((years - 1) / 2, [0, years], ends)
        exposure += parents * (1 - lives**years) / (1 - lives)
    assert model.recruitment.count == 3 * 14
    expected = 42 / exposure * np.exp(stats.norm.ppf([0.5, 0.025, 0.975]) / np.sqrt(42))
    assert list(intervals_of(model).set_index("parameter").loc["recruitment"]) == approx(expected)


def worked_back(curves, size, years):
    """Return a recruit's likely first state, and the variance that its unknown past adds."""
    state = curves.state(size)
    ages = np.arange(max(round(years), 1))
    chances = curves.survival(state) ** ages
    age = stats.rv_discrete(values=(ages, chances / chances.sum()))
    mean, square = age.expect(), age.expect(np.square)
    step = curves.growth(state - mean * curves.growth(state) / 2)
    by_vigour = curves.coefficients["vigour_variance"] * (1 if curves.scale.on_logs else step**2)
    # It has grown age * (step + vigour's part), and has had a year's chance for each year of age.
    blur = square * (step**2 + by_vigour) - (mean * step) ** 2 + mean * curves.spread(state) ** 2
    return state - mean * step, blur


@EVERY_KIND
def test_first_sizes_are_lognormal_with_the_moments_that_their_ages_do_not_explain(on_logs):
    model = fitted(on_logs)
    curves = Curves(model.records.scale, model.coefficients)
    first, blur = np.array([worked_back(curves, *one) for one in measured_recruits(model).T]).T
    assert curves.state(model.recruitment.sizes) == approx(first)

    n, found = len(first), model.recruitment.size
    mean, variance = first.mean(), first.var(ddof=1) - blur.mean()
    covariance = np.cov(first, n / (n - 1) * (first - mean) ** 2 - blur) / n
    centre, spread = found.values["recruit_mean"], found.values["recruit_variance"]
    if on_logs:
        assert (centre, spread) == approx((mean, variance))
        assert found.covariance == approx(covariance)
    else:
        assert stats.lognorm.stats(np.sqrt(spread), scale=np.exp(centre)) == approx(
            (mean, variance)
        )
        relative = np.diag([1 / mean, 1 / (mean**2 + variance)])
        assert found.covariance == approx(relative @ covariance @ relative, rel=1e-6, abs=0)


def with_new(sizes, years):
    """Forty trunks of 10 to 49 cm, of which the fastest grows 0.7 cm a year, and some new ones."""
    old = np.arange(10.0, 50)
    table = two_visits(old, old + years * np.tile([0.3, 0.4, 0.5, 0.7], 10), years)
    new = {"plot": "a", "census": 2, "time": years, "size": sizes, "alive": True}
    return pd.concat([table, pd.DataFrame({"plant": [f"n{size}" for size in sizes]} | new)])


@pytest.mark.parametrize("years", [1.0, 3.5])
@pytest.mark.parametrize("usual", [10.1, 11.5, 14.2])
def test_a_new_trunk_that_the_fastest_could_not_have_reached_was_overlooked(usual, years):
    """Trunks enter at the new ones' median: not over the old ones' tenth centile, nor the least."""
    smaller = [usual - 0.002, usual - 0.001, usual]
    lowest = with_new([*smaller, 30, 31], years)["size"].quantile(0.01)
    reach = max(lowest, min(usual, 13.9)) + 0.7 * max(years, 2)
    records = records_of(with_new([*smaller, reach - 1e-4, reach + 1e-4], years))
    found = fit_recruitment(records, {})
    assert (found.count, list(found.overlooked["size"])) == (4, approx([reach + 1e-4]))


def test_recruits_that_vary_less_than_their_ages_would_make_them():
    """With an even chance of living, the ages 0, 1 and 2 have chances of 4, 2 and 1 in 7."""
    growth = {"growth_0": np.log(0.7), "spread_0": np.log(0.3)}
    found = fit_recruitment(records_of(with_new([10.1, 10.2, 10.3], 3.0)), growth)
    assert found.sizes == approx([9.7, 9.8, 9.9])
    variance = 0.01 - (6 / 7 - 16 / 49) * 0.7**2 - 4 / 7 * 0.3**2
    # Their mean is held at the smallest size that was seen.
    expected = {"recruit_mean": np.log(10), "recruit_variance": np.log(1 + variance / 100)}
    assert found.size.values == approx(expected)


def test_without_new_plants_there_is_no_rate():
    found = fit_recruitment(records_of(with_new([], 2.0)), {})
    assert (found.rate, found.size, len(found.sizes), found.count) == (None, None, 0, 0)


def test_a_blank_is_no_fruit_unless_zeros_are_written_or_nobody_counted():
    table = with_new([], 1.0).assign(fruit=np.nan)
    table.loc[[1, 3], "fruit"] = 1
    assert sorted(fruit_counts(records_of(table))["fruit"]) == [0] * 38 + [1, 1]
    table.loc[5, "fruit"] = 0
    assert sorted(fruit_counts(records_of(table))["fruit"]) == [0, 1, 1]
