"""Decide whether two sets of series are the same: to rounding, or as random variables."""

from itertools import combinations

import numpy as np
from scipy.stats import rankdata

ROUNDING = 1e-8
SCREENING_REPLICATES, SCREENING_Z = 64, 3
# The confirmation tests one statistic, chosen beforehand, on fresh draws. Its false alarm rate is
# 4e-8, so that 20,000 comparisons raise a false alarm less than once in a thousand searches.
CONFIRMING_REPLICATES, CONFIRMING_Z = 1536, 5.5


class MismatchError(AssertionError):
    """Two things that should be the same are not."""


class NotApplicableError(Exception):
    """This scenario offers nothing for this rewrite to compare."""


def require(condition):
    if not condition:
        raise NotApplicableError


def assert_close(left, right, error=0):
    """Compare series to rounding, and to an `error` that is a share of each value.

    As for a mesh, the error of a small value is judged against a hundredth of its series' largest.
    """
    if left.keys() != right.keys():
        raise MismatchError(f"only one side has {left.keys() ^ right.keys()}")
    for name in left:
        one, other = np.broadcast_arrays(np.array(left[name], float), np.array(right[name], float))
        size = np.nan_to_num(np.abs(one), posinf=0)
        allowed = ROUNDING * (1 + size) + error * np.maximum(size, size.max() / 100)
        agree = np.isclose(one, other, rtol=0, atol=allowed, equal_nan=True)
        if not agree.all():
            at = tuple(np.argwhere(~agree)[0].tolist())
            raise MismatchError(f"{name} at {at} is {one[at]:.9g} against {other[at]:.9g}")


def assert_same_law(sample):
    """Compare two laws, where `sample(seed, replicates)` returns the series of both."""
    _screen_and_confirm(sample, _law_scores)


def assert_same_mean(sample, error=0):
    """Compare individuals with their equations, where `sample` returns the series of both."""
    _screen_and_confirm(sample, lambda one, other: _mean_scores(one, other, error))


def _screen_and_confirm(sample, scores):
    screened = scores(*sample(1, SCREENING_REPLICATES))
    suspect = max(screened, key=screened.get)
    if screened[suspect] < SCREENING_Z:
        return
    left, right = sample(2, CONFIRMING_REPLICATES)
    score = scores(left, right)[suspect]
    if score > CONFIRMING_Z:
        statistic, year, *names = suspect
        means = [
            f"{n} has mean {left[n][year].mean():.4g} against {right[n][year].mean():.4g}"
            for n in names
        ]
        raise MismatchError(f"{statistic} in year {year}, z = {score:.1f}: {'; '.join(means)}")


def _law_scores(left, right):
    """Score the differences in level and spread of each series, and in how they vary together.

    Replicates are paired, since the two sides may share draws. Ranks keep every statistic bounded.
    """
    if left.keys() != right.keys():
        raise MismatchError(f"only one side has {left.keys() ^ right.keys()}")
    ranks = {name: _centred_ranks(left[name], right[name]) for name in left}
    scores = {}
    for name, rank in ranks.items():
        for statistic, values in (("level", rank), ("spread", rank**2)):
            for year, score in enumerate(_paired_z(values)):
                scores[statistic, year, name] = score
    for one, other in combinations(ranks, 2):
        last = len(ranks[one][0]) - 1
        scores["covariance", last, one, other] = _paired_z((ranks[one] * ranks[other])[:, last])
    return scores


def _centred_ranks(left, right):
    """Rank both sides together. Values that differ only by rounding are tied."""
    coarse = 1 + np.nan_to_num(np.hstack([left, right]), nan=-1e30, posinf=1e30, neginf=-1e30)
    ranks = rankdata(coarse.astype(np.float32), axis=1)
    return np.array(np.hsplit(ranks - ranks.mean(axis=1, keepdims=True), 2))


def _paired_z(sides):
    differences = np.subtract(*sides, dtype=float)
    return np.abs(differences.sum(axis=-1)) / np.sqrt((differences**2).sum(axis=-1) + 1e-300)


def _mean_scores(individuals, equations, error):
    """Score each gap from the equations.

    As in Bernstein's inequality, a term in 1 / n allows for values too rare to have been seen.
    """
    scores = {}
    for name, values in individuals.items():
        gaps, count = values - equations[name], values.shape[1]
        unexplained = np.abs(gaps.mean(axis=1)) - error * np.abs(equations[name]).mean(axis=1)
        noise = gaps.std(axis=1) / np.sqrt(count) + 3 * max(np.abs(gaps).max(), 2) / count
        for year, score in enumerate(unexplained / noise):
            scores["mean", year, name] = score
    return scores
