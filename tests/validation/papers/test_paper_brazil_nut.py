"""The Brazil nut equations against known values, each to half a unit in its last digit."""

import numpy as np
import pytest
from numpy.typing import NDArray

from validation.papers.brazil_nut import benefit, project


def growth(run: NDArray[np.float64]) -> float:
    """Return the plants' mean yearly growth factor over the whole run."""
    return float((run[-1, :17].sum() / run[0, :17].sum()) ** (1 / (len(run) - 1)))


@pytest.mark.parametrize(
    ("harvest", "year", "plants", "plants_unit", "adults", "adults_unit"),
    [
        ((1, 1, 0), 50, 12_650, 10, 220, 1),
        ((1, 1, 0), 100, 25_460, 10, 498, 1),
        ((1, 1, 0), 500, 17_200_000, 100_000, 341_000, 1000),
        ((0.95, 0.95, 0.05), 50, 4784, 1, 66, 1),
        ((0.95, 0.95, 0.05), 100, 7357, 1, 151, 1),
        ((0.95, 0.95, 0.05), 500, 105_000, 1000, 2020, 10),
        ((0.85, 0.9, 0.25), 50, 2345, 1, 34, 1),
        ((0.85, 0.9, 0.25), 100, 3018, 1, 79, 1),
        ((0.85, 0.9, 0.25), 500, 1755, 1, 50, 1),
    ],
)
def test_plants_from_the_standard_start(
    harvest: tuple[float, float, float],
    year: int,
    plants: int,
    plants_unit: int,
    adults: int,
    adults_unit: int,
) -> None:
    run = project(year, germination=harvest[0], survival=harvest[1], hunting=harvest[2])
    assert run.shape == (year + 1, 20)
    assert run[-1, :17].sum() == pytest.approx(plants, abs=plants_unit / 2)
    assert run[-1, 11:17].sum() == pytest.approx(adults, abs=adults_unit / 2)


def test_dispersal_without_agoutis_and_at_capacity() -> None:
    assert benefit(0, 5200, 1, 0.05) == pytest.approx(0.0366, abs=5e-5)
    assert benefit(5200, 5200, 1, 0.05) == pytest.approx(0.963, abs=5e-4)


@pytest.mark.parametrize(("delta_dp", "expected"), [(0, 1.01646), (1, 1.01622)])
def test_unharvested_growth_rate(delta_dp: float, expected: float) -> None:
    assert growth(project(1500, delta_dp=delta_dp)[-2:]) == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize(("m", "expected"), [(0.05, 0.9995), (0.1, 1.0016)])
def test_growth_rate_without_agoutis(m: float, expected: float) -> None:
    assert growth(project(1500, m=m, agoutis=0)[-2:]) == pytest.approx(expected, abs=5e-5)


def test_figure_2() -> None:
    run = project(
        500, germination=0.9, survival=0.9, hunting=0.5, delta_pd=0.7, plant_start=0.9, agoutis=4680
    )
    assert growth(run) == pytest.approx(0.9843, abs=5e-5)
    assert run[-1, 17] == pytest.approx(154, abs=0.5)


@pytest.mark.parametrize(
    ("x", "share"), [(0.1, 0.899), (0.11, 0.856), (0.12, 0.589), (0.13, 0.473)]
)
def test_figure_3(x: float, share: float) -> None:
    run = project(600, germination=1 - x, survival=1 - x, hunting=x)
    assert run[-1, 17] / 5200 == pytest.approx(share, abs=5e-4)
    assert (growth(run) > 1) == (x < 0.1075)


@pytest.mark.parametrize(("d", "rate", "agoutis"), [(0.1, 1.0005, 2652), (0.95, 0.9894, 238)])
def test_figure_4(d: float, rate: float, agoutis: int) -> None:
    run = project(
        500, germination=0.85, survival=0.9, hunting=0.35, delta_dp=d, delta_pd=d, plant_start=0.9
    )
    assert growth(run) == pytest.approx(rate, abs=5e-5)
    assert run[-1, 17] == pytest.approx(agoutis, abs=0.5)


def test_offtake_is_what_harvest_removed() -> None:
    free, harvested = project(1)[1], project(1, survival=0.9, hunting=0.25)[1]
    assert harvested[18] == pytest.approx((free - harvested)[:17].sum())
    assert harvested[19] == pytest.approx((free - harvested)[17])


def test_agoutis_vanish_at_once_when_trees_are_too_few() -> None:
    assert project(1, plant_start=0.03)[1, 17] == 0


def test_yearly_values_apply_in_order() -> None:
    run = project(3, germination=[1, 1, 0], survival=[1, 1, 0.9])
    assert np.array_equal(run[:3], project(2))
    assert run[3, 0] == pytest.approx(0.455 * run[2, 0])
    assert run[3, 18] > 0
