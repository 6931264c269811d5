"""The truth's rank among the draws is uniform, for each kind of data."""

from functools import partial

import calibration
import pandas as pd
import pytest
from scipy import stats

TRIALS = 50
KINDS = {
    "yearly censuses": partial(calibration.of_a_census, gap=1),
    "censuses three years apart": partial(calibration.of_a_census, gap=3),
    "a matrix with its sample": calibration.of_a_matrix,
    "continuous size": calibration.of_measured_plants,
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_ranks_are_uniform(kind):
    ranks = pd.DataFrame([KINDS[kind](seed) for seed in range(TRIALS)])
    assert ranks.shape[1] >= 4
    # A posterior that is too narrow has its ranks at both ends, which folding shows best.
    folded = (2 * ranks - 1).abs()
    each = [
        stats.kstest(table[name].dropna(), "uniform").pvalue
        for table in (ranks, folded)
        for name in ranks
    ]
    assert min(each) > 0.01 / len(each)
    assert 0.83 <= (folded <= 0.9).sum().sum() / folded.count().sum() <= 0.97
