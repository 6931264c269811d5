"""Founders are spread evenly, and those left over go to different patches, picked at random."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.linalg import block_diag

from abm import draws, founding
from abm.draws import Keys, Whole
from lifecycle.compile.resolving import load
from lifecycle.scenario import Scenario
from validation.checks.evidence import Check
from validation.checks.pools.moments import Sample, exact_check, moment_check, without_replacement

_STAGES = ("young", "adult")
# By the number of patches: each case's founders in the two stages.
_BATCHES = {1: [(7, 0)], 3: [(1, 3002), (0, 6)], 4: [(10, 0)]}


def founder_checks(rng: Generator, stands: int) -> list[Check]:
    samples, wrong = [], {}
    for patches, cases in _BATCHES.items():
        keys = draws.stand_keys(int(rng.integers(2**62)), range(stands * len(cases)))
        spread = _draw(_scenario(patches), keys, np.tile(cases, (stands, 1)))
        for first, founders in enumerate(cases):
            case = f"founders {founders}, patches {patches}"
            drawn = spread[first :: len(cases)]
            samples.append(_sample(case, founders, drawn))
            wrong[case] = _impossible(founders, drawn)
    return [moment_check("founders by patch", samples), exact_check("totals of founders", wrong)]


def _scenario(patches: int) -> Scenario:
    populations = {"plant": {"stages": list(_STAGES), "initial": [1, 1]}}
    calendar = [{"name": "winter", "survive": 1}]
    return load({"years": 1, "patches": patches, "populations": populations, "calendar": calendar})


def _draw(scenario: Scenario, keys: Keys, founders: Whole) -> Whole:
    """Return the founders by stand, stage and patch."""
    by_stage = [
        founding.by_patch(scenario, founding.occasion_for(scenario, stage), keys, counts)
        for stage, counts in enumerate(founders.T.astype(float))
    ]
    return np.stack(by_stage, axis=1)


def _sample(case: str, founders: tuple[int, int], drawn: Whole) -> Sample:
    patches = drawn.shape[2]
    one_each = np.ones(patches, np.intp)
    blocks = [without_replacement(one_each, patches, n % patches)[1] for n in founders]
    mean = np.repeat(founders, patches) / patches
    cells = [f"{stage} in patch {patch + 1}" for stage in _STAGES for patch in range(patches)]
    return Sample(case, cells, drawn.reshape(len(drawn), -1), mean, block_diag(*blocks))


def _impossible(founders: tuple[int, int], drawn: Whole) -> NDArray[np.bool_]:
    return ((drawn.sum(axis=2) != founders) | (np.ptp(drawn, axis=2) > 1)).any(axis=1)
