"""Plain numerical calculus, for likelihoods that the tests write out."""

import numpy as np


def slopes(function, point, step=1e-4):
    """Return central differences, with a row for each coordinate of `point`."""
    nudges = step * np.eye(len(point))
    return np.array([function(point + d) - function(point - d) for d in nudges]) / (2 * step)


def at_the_top(by_plant, point):
    """Return Newton's step from `point` to the maximum, the inverse information and the sandwich.

    `by_plant` gives each independent plant's log likelihood.
    """
    point = np.array(point, dtype=float)
    scores = slopes(by_plant, point)
    inverse = np.linalg.inv(-slopes(lambda p: slopes(by_plant, p).sum(axis=1), point))
    sandwich = inverse @ sum(np.outer(own, own) for own in scores.T) @ inverse
    return inverse @ scores.sum(axis=1), inverse, sandwich


def in_errors(covariance, reference):
    """Return the largest gap between two covariances, in the reference's standard errors."""
    errors = np.sqrt(np.diag(reference))
    return np.abs((covariance - reference) / np.outer(errors, errors)).max()
