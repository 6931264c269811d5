"""The manual's bound for a mean, from scipy's moments and distributions."""

import numpy as np
from scipy import optimize, stats


def upper(sample, extreme, rate):
    """Return the widest of Gaffke's bound by three moments, the unseen point's, and Student's."""
    n, mean = len(sample), np.mean(sample)
    points = np.append(sample, max(extreme, *sample))
    unseen = mean + (points[-1] - mean) * stats.beta.isf(rate, 1, n)
    student = mean + stats.t.isf(rate, n - 1) * np.std(sample, ddof=1) / np.sqrt(n)
    if not np.ptp(points):
        return mean
    # Two values with the points' mean, variance and skew. The higher has the chance p.
    skew = np.mean((points - points.mean()) ** 3) / points.std() ** 3
    p = optimize.brentq(lambda p: (1 - 2 * p) / np.sqrt(p - p * p) - skew, 1e-9, 1 - 1e-9)
    low, high = points.mean() + points.std() * np.array([-p, 1 - p]) / np.sqrt(p - p * p)
    gaffke = low + (high - low) * stats.beta.isf(rate, (n + 1) * p, (n + 1) * (1 - p))
    return max(gaffke, unseen, student)


def lower(sample, extreme, rate):
    return -upper(-np.asarray(sample), -extreme, rate)
