"""The mahogany equations against known values, each to half a unit in its last digit."""

import math

import numpy as np
import pytest
from numpy.typing import NDArray

from validation.papers.mahogany import fertility, project

# Seedlings, juveniles and adults counted at Soassararou in 2005, 2006 and 2007.
COUNTS = np.array([[12, 19, 53], [10, 19, 53], [8, 18, 54]])


def misfit(run: NDArray[np.float64]) -> float:
    errors = np.linalg.norm(run[1:4, [0, 2, 3]] - COUNTS, axis=0)
    return float((errors / np.linalg.norm(COUNTS, axis=0)).sum())


@pytest.mark.parametrize(
    ("site", "expected"),
    [("soassararou", [8.550, 6.440, 18.433, 50.415]), ("nipuni", [9.096, 2.816, 20.360, 55.742])],
)
def test_stand_in_2007(site: str, expected: list[float]) -> None:
    run = project(3, site=site)
    assert run.shape == (4, 5)
    assert run[0].tolist() == [18, 14, 18, 54, 0]
    assert run[3, :4] == pytest.approx(expected, abs=5e-4)


def test_fertility_curve() -> None:
    assert fertility(0.3860) == pytest.approx(0.10146, abs=5e-6)
    assert fertility(0.3751) == pytest.approx(0.11951, abs=5e-6)
    assert fertility(0) == pytest.approx(33.5, abs=0.05)


@pytest.mark.parametrize(
    ("h_n", "soassararou", "nipuni"),
    [
        (0, 1.02091, 1.06394),
        (0.3751, 0.97046, 1.00034),
        (0.3860, 0.97040, 1.00026),
        (0.5, 0.97014, 0.99995),
        (0.75, 0.97010, 0.99990),
        (1, 0.97010, 0.99990),
    ],
)
def test_growth_rate_without_the_cap(h_n: float, soassararou: float, nipuni: float) -> None:
    for site, expected in ("soassararou", soassararou), ("nipuni", nipuni):
        adults = project(1000, site=site, h_n=h_n, phi_max=math.inf)[:, 3]
        assert adults[-1] / adults[-2] == pytest.approx(expected, abs=5e-6)


def test_the_cap_restores_unharvested_nipuni() -> None:
    run = project(1000, site="nipuni", h_n=0)[:, :4]
    assert run[-1].sum() / run[-2].sum() == pytest.approx(1.0010, abs=5e-5)


def test_misfit_at_the_fitted_values() -> None:
    assert misfit(project(3, h_n=0.38605, s0=14.4546)) == pytest.approx(0.10941, abs=5e-6)
    assert misfit(project(3)) == pytest.approx(0.1097, abs=5e-5)
    assert misfit(project(3, site="nipuni", h_n=0.37513)) == pytest.approx(0.20100, abs=5e-6)


def test_one_year_of_logging_with_shrinkage() -> None:
    run = project(
        1, h_n=0.2, h_l=0.1, h_j=0.1, alpha1=1, alpha2=2, rho=0.25, sigma_n=0.5, gamma12=0.04
    )
    saplings = 0.8 * 0.8616 * 14
    seedlings = 0.6 * 0.5 * 18 + 0.25 * saplings
    juveniles, adults = 0.9721 * 18, 0.9701 * 54
    assert run[1] == pytest.approx(
        [
            0.96 * seedlings + 0.156 * 0.9 * adults,
            0.04 * seedlings + 0.8909 * 0.75 * saplings,
            0.1091 * 0.75 * saplings + 0.9785 * juveniles,
            0.0215 * juveniles + 0.9 * adults,
            0.1 * adults,
        ]
    )


def test_moving_adult_deaths_to_the_wet_season_keeps_yearly_survival() -> None:
    run = project(5, h_l=0.1, sigma4=1)
    assert run[1, 4] == pytest.approx(5.4)
    assert run[1, 3] == pytest.approx(project(1, h_l=0.1)[1, 3])


def test_harvest_cannot_take_more_than_all_seedlings_or_saplings() -> None:
    run = project(1, h_n=0.84, h_j=0.3, h_l=0.5, alpha2=3, phi_max=0)
    assert run[1, :2].tolist() == [0, 0]
