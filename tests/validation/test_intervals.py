"""The bounds for a mean, against textbook intervals and against the definition."""

import numpy as np
import pytest
from scipy import stats

from validation.intervals import lower_bound, upper_bound


@pytest.mark.parametrize("rate", [0.025, 1e-5])
@pytest.mark.parametrize("n", [2, 10, 200])
def test_zeros_and_ones_get_clopper_and_pearson_or_student(n, rate):
    ones = np.arange(n)
    samples = 1.0 * (np.arange(n) < ones[:, None])
    exact = stats.beta.isf(rate, ones + 1, n - ones)
    student = ones / n + stats.t.isf(rate, n - 1) * stats.sem(samples, axis=1)
    assert upper_bound(samples, 1, rate) == pytest.approx(np.maximum(exact, student))
    assert lower_bound(1 - samples, 0, rate) == pytest.approx(1 - np.maximum(exact, student))


@pytest.mark.parametrize("extreme", [0, 30])
def test_a_skewed_sample_gets_the_quantile_of_its_weighted_mean(extreme):
    rng = np.random.default_rng(1)
    sample = rng.lognormal(size=40)
    points = np.append(sample, max(extreme, sample.max()))
    drawn = np.quantile(rng.dirichlet(np.ones(41), 100_000) @ points, 0.975)
    margin = upper_bound(sample, extreme, 0.025) - sample.mean()
    assert margin == pytest.approx(drawn - sample.mean(), rel=0.03)


def test_an_outlier_on_the_other_side_does_not_hide_the_unseen():
    # The difference of two weights is nearly a Laplace variable, of scale 1 / n.
    sample = np.append(np.zeros(999), -1)
    assert upper_bound(sample, 1, 1e-5) == pytest.approx(np.log(0.5 / 1e-5) / 1000, rel=0.05)


def test_each_row_has_its_own_extreme():
    bounds = lower_bound(np.full((2, 10), 100.0), [0, 100], 0.05)
    assert bounds == pytest.approx([100 * 0.05**0.1, 100])


def test_one_replicate_bounds_nothing():
    assert upper_bound([3.0], 5, 0.05) == np.inf
    assert lower_bound([3.0], 0, 0.05) == -np.inf
