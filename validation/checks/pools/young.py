"""The young that land in each patch are independent Poisson numbers, however many are carried."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from abm import pools
from abm.draws import Whole
from validation.checks.evidence import Check
from validation.checks.pools.moments import Sample, moment_check


class _Batch(NamedTuple):
    """Cases that are drawn side by side, so that a mix-up among stands shows."""

    carried: float
    born: dict[str, list[float]]  # the mean, by case and by the parents' patch


_BATCHES = (
    _Batch(0.5, {"rare young": [0.3], "a few young": [4.5], "many young": [10_000], "none": [0]}),
    _Batch(0.0, {"none carried": [2.5, 0, 2.5]}),
    _Batch(0.3, {"some of a few carried": [6, 0, 1.5], "some of many carried": [0, 9000, 3000]}),
    _Batch(1.0, {"all carried": [40, 0]}),
)


def young_checks(rng: Generator, stands: int) -> list[Check]:
    samples = []
    for carried, born in _BATCHES:
        means = np.tile(np.array([*born.values()], float), (stands, 1))
        drawn = pools.young([rng] * len(means), means, carried)
        for first, (case, own) in enumerate(born.items()):
            samples.append(_sample(case, own, carried, drawn[first :: len(born)]))
    return [moment_check("Poisson young", samples)]


def _sample(case: str, born: list[float], carried: float, drawn: Whole) -> Sample:
    patches = len(born)
    # The chance that one born in the row's patch lands in the column's.
    lands = np.full((patches, patches), carried / patches) + (1 - carried) * np.eye(patches)
    mean = np.array(born) @ lands
    cells = [f"patch {patch + 1}" for patch in range(patches)]
    return Sample(case, cells, drawn, mean, np.diag(mean))
