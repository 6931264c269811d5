"""The comparisons fail when they should, and only then."""

import numpy as np
import pytest
from stands import CUT, GROWTH, SEED_FALL, stand

from metamorphic.comparisons import MismatchError, assert_close, assert_same_law, assert_same_mean
from metamorphic.pairs import Pair, same_draws, same_equations, same_law
from metamorphic.search import COMPARED, FAILED, REFUSED, Check
from metamorphic.shrinking import shrink


def sampler(left, right):
    """Each side is a function of two independent normal draws, and gives two series."""

    def sample(seed, replicates):
        draws = np.random.default_rng(seed).normal(size=(2, 2, 1, replicates))
        sides = (left(*draws[0]), right(*draws[1]))
        return [dict(zip("ab", side, strict=True)) for side in sides]

    return sample


@pytest.mark.parametrize(
    ("statistic", "changed"),
    [
        ("level", lambda a, b: (a + 1, b)),
        ("spread", lambda a, b: (a, 4 * b)),
        ("covariance", lambda a, b: (a, a)),
    ],
)
def test_a_different_law_is_noticed(statistic, changed):
    with pytest.raises(MismatchError, match=statistic):
        assert_same_law(sampler(lambda a, b: (a, b), changed))


def test_the_same_law_passes_however_skewed():
    assert_same_law(sampler(*2 * [lambda a, b: (np.exp(5 * a), b > 3)]))


def test_a_mean_is_judged_by_its_noise():
    assert_same_mean(sampler(lambda a, b: (a, 1.0 * (b > 4)), lambda a, b: (0 * a, 0 * b + 3e-5)))
    with pytest.raises(MismatchError, match="mean"):
        assert_same_mean(sampler(lambda a, b: (a, b), lambda a, b: (0 * a + 1, 0 * b)))


@pytest.mark.parametrize("other", [{"a": 1.000001}, {"a": np.nan}, {"b": 1}])
def test_only_rounding_is_forgiven(other):
    assert_close({"a": 1}, {"a": 1 + 1e-12})
    with pytest.raises(MismatchError):
        assert_close({"a": 1}, other)


def with_a_death_rate(rate, **keys):
    def rewrite(scenario, rng):
        calendar = [*scenario["calendar"], {"name": "deaths", "survive": 1 - rate}]
        return Pair(scenario, scenario | {"calendar": calendar}, **keys)

    return rewrite


@pytest.mark.parametrize("expect", [same_equations, same_draws, same_law])
def test_a_rewrite_that_changes_the_meaning_fails(expect):
    def status(rewrite):
        return Check(rewrite, expect, share=1).try_on(stand([50, 50], CUT), seed=0).status

    assert status(with_a_death_rate(0)) == COMPARED
    assert status(with_a_death_rate(0.05)) == FAILED
    assert status(with_a_death_rate(2)) == FAILED  # only one side is refused
    assert status(with_a_death_rate(2, may_refuse=True)) == REFUSED


def test_a_failing_scenario_is_shrunk():
    check = Check(with_a_death_rate(0.05), same_equations, share=1)
    smallest = shrink(stand([50, 50], SEED_FALL, GROWTH, CUT, area=3), check, seed=0)
    assert len(smallest["calendar"]) <= 1
    assert "area" not in smallest
