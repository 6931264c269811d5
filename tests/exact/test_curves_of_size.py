"""Growth, survival and fruit as functions of size, against likelihoods written out."""

import numpy as np
import pandas as pd
import pytest
from exact.calculus import at_the_top, in_errors
from exact.measured_plants import Curves, field_table, fitted, two_visits
from pytest import approx
from scipy import stats
from scipy.special import expit

from aggregate.inference.sized.curves import fit_growth, fit_survival, increment_correlation
from aggregate.inference.sized.estimates import maximise
from aggregate.inference.sized.model import fit_sizes
from aggregate.inference.sized.records import records_of
from aggregate.inference.sized.recruits import fit_recruitment
from wildharvest import InputError

BOTH_SCALES = pytest.mark.parametrize("on_logs", [False, True], ids=["trunks", "herbs"])
TINY = 1e-20


def assert_is_the_maximum(estimates, by_plant, *, sandwich):
    names = list(estimates.values)
    step, inverse, robust = at_the_top(
        lambda point: by_plant(dict(zip(names, point, strict=True))), [*estimates.values.values()]
    )
    assert step / np.sqrt(np.diag(inverse)) == approx(0, abs=5e-4)
    assert in_errors(estimates.covariance, robust if sandwich else inverse) < 5e-4


def linearised(records, coefficients):
    """Return each step's miss, its slope in vigour, and its variance from the years' chance."""
    curves = Curves(records.scale, coefficients)
    size, later, years = records.growth[["size", "later", "years"]].to_numpy().T
    nudges = 1j * TINY * np.eye(8)[:, :, None]
    end = curves.walk(size, years, vigour=nudges[0], shocks=nudges[1:])[0]
    by_vigour, *by_chance = end.imag / TINY
    return curves.state(later) - end[0].real, by_vigour, np.sum(np.square(by_chance), axis=0)


def test_a_trunks_steps_are_jointly_normal_with_its_vigour_in_common():
    model = fitted(False)
    terms = ["growth_0", "growth_1", "growth_2", "spread_0", "spread_1"]
    assert model.records.scale.is_of_trunks
    assert list(model.growth.values) == [*terms, "vigour_variance"]
    rows = model.records.growth.groupby("plant").indices.values()
    groups = [np.array([own for own in rows if len(own) == n]) for n in (1, 2)]

    def by_plant(coefficients):
        miss, by_vigour, variance = linearised(model.records, coefficients)
        found = []
        for own in groups:
            shared = by_vigour[own][:, :, None] * by_vigour[own][:, None, :]
            covariance = coefficients["vigour_variance"] * shared
            covariance += variance[own][:, :, None] * np.eye(own.shape[1])
            distance = np.einsum("pi,pij,pj->p", miss[own], np.linalg.inv(covariance), miss[own])
            found.append(-(np.log(np.linalg.det(covariance)) + distance) / 2)
        return np.concatenate(found)

    assert_is_the_maximum(model.growth, by_plant, sandwich=True)


def test_the_correlation_of_successive_increments():
    model = fitted(False)
    miss, by_vigour, variance = linearised(model.records, model.growth.values)
    scores = miss / np.sqrt(variance + model.growth.values["vigour_variance"] * by_vigour**2)
    rows = model.records.growth.groupby("plant").indices.values()
    first, second = np.array([scores[own] for own in rows if len(own) == 2]).T
    assert model.correlation == approx(stats.pearsonr(first, second).statistic, rel=1e-4)


@pytest.mark.slow
def test_herbs_seen_every_third_year_against_the_cube_of_their_kernel():
    """The small die more, in years when nobody saw how small they were."""
    rng = np.random.default_rng(5)
    first = rng.normal(1.8, 0.7, 500)
    later = first.copy()
    for _ in range(3):
        later[rng.random(500) > expit(-0.6 + 1.2 * later)] = np.nan
        later += 0.3 * (2 - later) + rng.normal(0, 0.4, 500)
    model = fit_sizes(two_visits(np.exp(first), np.exp(later), 3.0))
    mesh, width = np.linspace(-1.5, 5.5, 70, retstep=True)

    def by_plant(point):
        curves = Curves(model.records.scale, dict(zip(model.coefficients, point, strict=True)))

        def kernel(to, start):
            mean, sd = start + curves.line("growth", start), np.exp(curves.line("spread", start))
            return (
                curves.survival(start) * np.exp(-(((to - mean) / sd) ** 2) / 2) / (sd * 2.5066283)
            )

        second = kernel(mesh[:, None], mesh) @ kernel(mesh[:, None], first) * width**2
        seen = (kernel(np.nan_to_num(later), mesh[:, None]) * second).sum(axis=0)
        return np.log(np.where(np.isnan(later), 1 - curves.survival(mesh) @ second, seen))

    step, inverse, _ = at_the_top(by_plant, [*model.coefficients.values()])
    assert step / np.sqrt(np.diag(inverse)) == approx(0, abs=0.5)  # of a standard error


def test_a_trunks_survival_is_compounded_along_the_mean_growth():
    model = fitted(False)
    fates, scale = model.records.fates, model.records.scale
    walk = Curves(scale, model.growth.values).walk
    _, parts = walk(fates["size"].to_numpy(), fates["years"].to_numpy())

    def by_step(coefficients):
        survival = Curves(scale, coefficients).survival
        lives = np.prod([survival(state) ** length for length, state in parts], axis=0)
        return np.log(np.where(fates["lived"], lives, 1 - lives))

    assert len(model.survival.values) == 3
    assert_is_the_maximum(model.survival, by_step, sandwich=False)


@BOTH_SCALES
@pytest.mark.slow
def test_fruit_is_a_poisson_regression_with_errors_by_plant(on_logs):
    model = fitted(on_logs, fruit=True)
    counted = field_table(on_logs=on_logs, fruit=True).dropna()

    def by_plant(coefficients):
        curves = Curves(model.records.scale, coefficients)
        mean = np.exp(curves.line("fruit", curves.state(counted["size"].to_numpy())))
        each = stats.poisson.logpmf(counted["fruit"], mean)
        return pd.Series(each).groupby(counted["plant"].to_numpy()).sum().to_numpy()

    assert len(model.recruitment.fruit.values) == 3
    assert_is_the_maximum(model.recruitment.fruit, by_plant, sandwich=True)


def trunks(living, dying=0, years=1.0):
    sizes = np.geomspace(10, 60, living + dying)
    later = sizes + 0.5 + 0.2 * np.sin(7.0 * np.arange(len(sizes)))
    later[np.linspace(1, len(sizes) - 2, dying).astype(int)] = np.nan
    return two_visits(sizes, later, years)


def test_an_interval_of_months_is_one_short_year():
    records = records_of(trunks(30, years=0.4))

    def by_plant(coefficients):
        miss, _, variance = linearised(records, coefficients)
        return stats.norm.logpdf(miss, 0, np.sqrt(variance))

    assert_is_the_maximum(fit_growth(records), by_plant, sandwich=True)


@pytest.mark.parametrize(
    ("living", "dying", "terms"), [(50, 9, 1), (50, 19, 1), (50, 20, 2), (50, 30, 3), (29, 41, 2)]
)
def test_survival_has_a_term_for_every_ten_of_the_rarer_fate(living, dying, terms):
    assert len(fit_survival(records_of(trunks(living, dying)), {}).values) == terms


@pytest.mark.parametrize(("steps", "bends"), [(99, False), (100, True)])
def test_growth_bends_from_a_hundred_steps(steps, bends):
    assert ("growth_2" in fit_growth(records_of(trunks(steps))).values) == bends


@pytest.mark.parametrize(("bearers", "bends"), [(49, False), (50, True)])
def test_fruit_bends_from_fifty_bearers(bearers, bends):
    table = trunks(40).assign(fruit=0)
    table.loc[80 - bearers :, "fruit"] = 1
    assert ("fruit_2" in fit_recruitment(records_of(table), {}).fruit.values) == bends


def thrice(followed, lasting):
    """Of 40 trunks, some are measured a third time. Their two steps share the part `lasting`."""
    table, numbers = trunks(40), np.arange(40)
    first, second = table["size"][::2].to_numpy(), table["size"][1::2].to_numpy()
    step = 0.5 + lasting * (second - first - 0.5) + 0.1 * np.cos(3.0 * numbers)
    third = table[1::2].assign(census=3, time=2.0, size=second + step)[:followed]
    return records_of(pd.concat([table, third]))


@pytest.mark.parametrize(
    ("followed", "lasting", "has_vigour"), [(29, 1, False), (30, 1, True), (30, 0.1, False)]
)
def test_vigour_needs_thirty_plants_and_an_interval_above_zero(followed, lasting, has_vigour):
    records = thrice(followed, lasting)
    growth = fit_growth(records).values
    assert ("vigour_variance" in growth) == has_vigour
    assert (increment_correlation(records, growth) is None) == (followed < 30)


def test_a_likelihood_that_is_flat_or_has_no_top_is_refused():
    data = np.array([1.0, 2.0, 6.0])
    found = maximise("mean", lambda c: -((data - c["a"]) ** 2) / 2, {"a": 0.0})
    assert found.interval("a") == approx(stats.norm.interval(0.95, 3, np.sqrt(14) / 3))
    for by_plant in (lambda c: -((data - c["a"] - c["b"]) ** 2), lambda c: data * c["a"]):
        with pytest.raises(InputError, match="cannot be fitted"):
            maximise("mean", by_plant, {"a": 0.0, "b": 0.0})
