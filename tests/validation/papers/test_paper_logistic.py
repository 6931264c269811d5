"""The logistic equations against exact solutions, and known values to their last digit."""

from typing import Any

import numpy as np
import pytest
from scipy.special import expit, logit

from validation.papers.logistic import SPECIES, project, reduced

FIGURE_4: dict[str, Any] = {"alpha": 0.4, "beta": 0, "h_n": 0.8, "x0": 60}


@pytest.mark.parametrize(
    ("h_n", "h_l", "expected"),
    [(0, 0, 100), (0.06, 0, 100), (0, 0.09, 54.0816), (0.06, 0.09, 46.9340)],
)
def test_figure_1_equilibria(h_n: float, h_l: float, expected: float) -> None:
    run = project(350, h_n=h_n, h_l=h_l)
    assert run.shape == (351, 2)
    assert run[0].tolist() == [80, 0]
    assert run[-1] == pytest.approx([expected, h_l * expected], abs=5e-5)
    assert reduced(350, h_n=h_n, h_l=h_l) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("r_e", "peak_year", "x40", "x80", "x100"),
    [(0.20, 20, 75.755, 5.1576, 0.5285), (0.15, 13, 29.720, 0.0995, 0.0036)],
)
def test_figure_4a(r_e: float, peak_year: int, x40: float, x80: float, x100: float) -> None:
    x = project(100, r_e=r_e, **FIGURE_4)[:, 0]
    assert x.argmax() == peak_year
    assert x[40] == pytest.approx(x40, abs=5e-4)
    assert x[[80, 100]] == pytest.approx([x80, x100], abs=5e-5)


@pytest.mark.parametrize(
    ("r_e", "year", "expected"),
    [
        (0.20, 19.62, 88.610),
        (0.20, 46.49, 71.174),
        (0.20, 97.13, 99.613),
        (0.20, 126.85, 98.488),
        (0.15, 12.65, 77.814),
        (0.15, 52.25, 17.397),
        (0.15, 90.16, 70.641),
        (0.15, 132.61, 9.085),
    ],
)
def test_figure_4b_peaks_and_troughs(r_e: float, year: float, expected: float) -> None:
    # These fall between censuses, so change the unit of time to make the whole run one step.
    phase = 40 / year
    run = project(
        1, r_e=r_e * year, alpha=0.4, h_n=0.8 * year, tau=20 / year, x0=60, on=phase, off=phase
    )
    assert run[1, 0] == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(("h_n", "expected"), [(0.3, 57.84), (0.5, 9.96)])
def test_both_harvests_with_a_short_lag(h_n: float, expected: float) -> None:
    run = project(100, alpha=0.4, beta=0.23, tau=5, h_n=h_n, h_l=0.05)
    assert run[-1, 0] == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize(("r_e", "tau"), [(0.15, 20), (0.3, 100)])
def test_precision_survives_a_collapse(r_e: float, tau: float) -> None:
    t = np.arange(301)
    integral_of_r = (r_e - 0.32) * t - 0.32 * tau * np.expm1(-t / tau)
    exact = 100 * expit(logit(0.6) + integral_of_r)
    np.testing.assert_allclose(project(300, r_e=r_e, tau=tau, **FIGURE_4)[:, 0], exact, rtol=1e-11)


def test_plants_felled_are_the_whole_loss_when_nothing_grows() -> None:
    run = project(100, r_e=0, beta=0, h_l=0.5, on=2.5, off=1.25)
    exact = 80 * np.exp(-0.5 * np.arange(101))
    np.testing.assert_allclose(run[:, 0], exact, rtol=1e-11)
    np.testing.assert_allclose(run[1:, 1], -np.diff(exact), rtol=1e-11)


@pytest.mark.parametrize("h_l", [0.1, 0.25, 0.25 + 1e-14, 0.6])
def test_reduced_model_is_exact_when_harvest_leaves_growth_alone(h_l: float) -> None:
    x = project(50, beta=0, h_l=h_l)[:, 0]
    np.testing.assert_allclose(reduced(np.arange(51), beta=0, h_l=h_l), x, rtol=1e-11)


@pytest.mark.parametrize("x0", [0, 100])
def test_empty_and_full_stands_ignore_non_lethal_harvest(x0: float) -> None:
    assert (project(20, h_n=2, x0=x0)[:, 0] == x0).all()


@pytest.mark.parametrize(
    ("name", "h_n_limit", "h_l_limit", "decimals"),
    [
        ("nardostachys", 1, 0.016854, 6),
        ("khaya-moist", 0.8, 0.014118, 6),
        ("khaya-dry", 0.025, 0.000588, 6),
        ("aechmea", 0.56818, 0.20325, 5),
        ("saussurea", 0.55, 0.14966, 5),
    ],
)
def test_sustainable_limits(name: str, h_n_limit: float, h_l_limit: float, decimals: int) -> None:
    species = SPECIES[name]
    assert round(species["r_e"] / species["alpha"], decimals) == h_n_limit
    assert round(species["r_e"] / (1 + species["beta"]), decimals) == h_l_limit


def test_impossible_settings_are_refused() -> None:
    with pytest.raises(ValueError, match="x0"):
        project(1, x0=101)
    with pytest.raises(ValueError, match="on and off"):
        project(1, on=40)
