"""Scenarios that mean the same give the same. `benchmarks/metamorphic.py` tries many more."""

import random

import pytest
import tomlkit

from metamorphic.generator import generate
from metamorphic.pairs import same_analysis
from metamorphic.search import CHECKS, COMPARED, FAILED

MOST_SCENARIOS = 400


def case(check):
    """Comparing two analyses takes seconds."""
    marks = [pytest.mark.slow] if check.expect is same_analysis else []
    return pytest.param(check, id=check.name, marks=marks)


@pytest.mark.parametrize("check", [case(check) for check in CHECKS])
@pytest.mark.slow
def test_a_sample_of_scenarios(check):
    """Each check has its own scenarios, and must really compare some of them."""
    wanted = 1 if check.share <= 0.05 else 3
    first = random.Random(check.name).randrange(100_000)
    compared = 0
    for seed in range(first, first + MOST_SCENARIOS):
        scenario = generate(seed)
        result = check.try_on(scenario, seed)
        assert result.status != FAILED, f"{seed}: {result.message}\n{tomlkit.dumps(scenario)}"
        compared += result.status == COMPARED
        if compared == wanted:
            return
    pytest.fail(f"only {compared} of {MOST_SCENARIOS} scenarios could be compared")
