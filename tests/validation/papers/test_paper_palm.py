"""The palm equations against known values, each to half a unit in its last digit."""

from typing import Any

import numpy as np
import pytest

from validation.papers.palm import project


@pytest.mark.parametrize(
    ("rule", "total", "adults", "offtake"),
    [
        ({}, 618.71, 3.1509, 0),
        ({"harvest": 0.5}, 139.94, 0.6811, 2.6085),
        ({"timing": "post", "harvest": 0.5}, 186.62, 0.5119, 2.8376),
        ({"threshold": 1}, 330.98, 1.4179, 1.8167),
        ({"timing": "post", "threshold": 1}, 341.48, 1.0514, 2.2151),
    ],
)
def test_ten_years(rule: dict[str, Any], total: float, adults: float, offtake: float) -> None:
    run = project(10, **rule)
    assert run.shape == (11, 8)
    assert run[10, :7].sum() == pytest.approx(total, abs=5e-3)
    assert run[10, 6] == pytest.approx(adults, abs=5e-5)
    assert run[:, 7].sum() == pytest.approx(offtake, abs=5e-5)


def test_unharvested_stand_overshoots_and_settles() -> None:
    run = project(2000)[:, :7]
    total = run.sum(axis=1)
    assert total.argmax() == 45
    assert total[45] == pytest.approx(11522, abs=0.5)
    assert 45 + total[45:].argmin() == 212
    assert total[212] == pytest.approx(2952, abs=0.5)
    assert total[-1] == pytest.approx(3077.17, abs=5e-3)
    assert run[-1, 0] == pytest.approx(3056.29, abs=5e-3)
    assert run[-1, 1:] == pytest.approx([2.323, 0.983, 0.504, 0.983, 0.804, 15.281], abs=5e-4)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"harvest": 0.73}, 2.77),
        ({"threshold": 1}, 2.77),
        ({"threshold": 0.125}, 1.61),
        ({"timing": "post", "tau": 1, "threshold": 0}, 3.65),
        ({"timing": "post", "tau": 0, "threshold": 1.05}, 6.04),
    ],
)
def test_sustained_yield(rule: dict[str, Any], expected: float) -> None:
    assert project(1000, **rule)[-1, 7] == pytest.approx(expected, abs=5e-3)


def test_light_harvest_cycles_for_ever() -> None:
    adults = project(3000, harvest=0.1)[-200:, 6]
    assert [adults.min(), adults.max()] == pytest.approx([5.1, 14.7], abs=0.05)


def test_cutting_every_adult_before_it_fruits_ends_the_stand() -> None:
    total = project(500, harvest=1)[:, :7].sum(axis=1)
    assert total[-1] / total[-2] == pytest.approx(0.80, abs=5e-3)


def test_seedlings_in_an_empty_stand_do_not_multiply() -> None:
    before, after = project(50, harvest=1)[-2:]
    moved_up = after[1] - 0.76 * before[1]
    assert moved_up / before[0] > 1 - 0.51
    assert (after[0] + moved_up) / before[0] == pytest.approx(1)


def test_periodic_cuts_fall_on_multiples_of_the_period() -> None:
    assert np.flatnonzero(project(16, threshold=1, period=5)[:, 7]).tolist() == [5, 10, 15]


def test_unknown_timing_is_refused() -> None:
    with pytest.raises(ValueError, match="timing"):
        project(1, timing="during")
