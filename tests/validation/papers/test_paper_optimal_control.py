"""The optimal harvest against exact solutions, an adjoint solution and the printed totals.

The reference optima come from a forward-backward sweep of the stated problem with 5,000 steps.
"""

import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pytest

from validation.papers.optimal_control import CASES, Case, Optimum, maximise, printed_reading, score

# Objective, profit, profit_l, profit_n, x_final, r_final.
OPTIMA = {
    "base": (60.80464, 15.81241, 3.77600, 12.03641, 72.8379, 0.135791),
    "fast": (61.52366, 16.29359, 4.09959, 12.19399, 73.3246, 0.209636),
    "slow": (55.33641, 13.44128, 2.88991, 10.55137, 66.1957, -0.006711),
    "profit only": (20.44565, 20.44565, 13.14844, 7.29721, 40.8073, 0.210948),
    "end value only": (25.08124, 19.77578, 11.17449, 8.60129, 53.0546, 0.211564),
    "running value only": (54.95945, 18.10159, 6.51879, 11.58280, 58.7967, 0.208102),
}
FINE = 400
reading = cache(printed_reading)


@cache
def fine_optimum(name: str) -> Optimum:
    return maximise(CASES[name], FINE)


def at_time(rates: np.ndarray, t: float) -> float:
    """Read a rate off the line through the middles of the two nearest pieces."""
    middles = (np.arange(FINE) + 0.5) * 5 / FINE
    nearest = np.abs(middles - t).argsort()[:2]
    return np.polyval(np.polyfit(middles[nearest], rates[nearest], 1), t)


@pytest.mark.parametrize(
    ("name", "expected"), [("base", 48.00033), ("fast", 48.00033), ("slow", 44.11502)]
)
def test_score_without_harvest(name: str, expected: float) -> None:
    result = score(CASES[name], [0], [0])
    assert result.objective == pytest.approx(expected, abs=5e-6)
    assert result.profit == 0


def test_score_is_exact_when_nothing_grows() -> None:
    # Felling for the first half makes x decay; gathering for the second half leaves it alone.
    case = Case(r_e=0, alpha=0, beta=0, cost_n=10, value_final=0.2)

    def half(decay: float) -> float:
        return -math.expm1(-2.5 * decay) / decay

    x, late = 80 * math.exp(-0.4 * 2.5), math.exp(-0.05 * 2.5) * half(0.05)
    lethal = 0.3 * 0.4 * 80 * half(0.45) - 15 * 0.4**2 * half(0.05)
    non_lethal = (0.15 * 0.3 * x - 10 * 0.3**2) * late
    profit, standing = lethal + non_lethal, 0.1 * (80 * half(0.45) + x * late)
    exact = (profit + standing + 0.2 * x, profit, lethal, non_lethal, x, 0)
    assert score(case, [0.4, 0], [0, 0.3]) == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("tau", [0.05, 5, 20])
def test_growth_rate_relaxes_towards_its_harvested_level(tau: float) -> None:
    exact = 0.25 + (0.4 * 0.5 + 0.23 * 0.2) * math.expm1(-5 / tau)
    assert score(Case(tau=tau), [0.2], [0.5]).r_final == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_direct_search_agrees_with_the_adjoint_solution(name: str) -> None:
    errors = np.abs(np.subtract(fine_optimum(name).score, OPTIMA[name]))
    np.testing.assert_array_less(errors, [4e-5, 2e-5, 1e-4, 1e-4, 1e-4, 1e-6])


@pytest.mark.parametrize("name", CASES)
def test_default_pieces_fall_just_short_of_the_optimum(name: str) -> None:
    h_l, h_n, result = maximise(CASES[name])
    assert h_l.shape == h_n.shape == (50,)
    assert result == score(CASES[name], h_l, h_n)
    assert 0 < OPTIMA[name][0] - result.objective < 4e-5 * (FINE / 50) ** 2


@pytest.mark.parametrize(
    ("name", "felling_starts", "first_h_n", "peak_h_n", "peak_h_l"),
    [
        ("base", 3.86, 0.35573, 0.4419, 0.4166),
        ("fast", 3.76, 0.38682, 0.4516, 0.4194),
        ("slow", 3.98, 0.37849, 0.4024, 0.3786),
        ("profit only", 0, 0.38964, 0.3896, 0.4081),
        ("end value only", 0, 0.38815, 0.3881, 0.3035),
        ("running value only", 3.26, 0.38777, 0.4463, 0.5880),
    ],
)
def test_shape_of_the_best_schedule(
    name: str, felling_starts: float, first_h_n: float, peak_h_n: float, peak_h_l: float
) -> None:
    h_l, h_n, _ = fine_optimum(name)
    assert (h_l > 0).argmax() * 5 / FINE == pytest.approx(felling_starts, abs=5 / FINE)
    assert at_time(h_n, 0) == pytest.approx(first_h_n, abs=1e-4)
    peaks = [max(h.max(), at_time(h, 0), at_time(h, 5)) for h in (h_n, h_l)]
    assert peaks == pytest.approx([peak_h_n, peak_h_l], abs=1e-4)


@pytest.mark.parametrize(
    ("t", "expected"),
    [
        (1, (83.51487, 0.22304, 0.38576, 0)),
        (2, (86.21615, 0.19903, 0.40975, 0)),
        (3, (88.30418, 0.17782, 0.42867, 0)),
        (4, (89.63304, 0.15911, 0.44166, 0.04846)),
        (4.5, (84.41289, 0.14820, 0.41851, 0.23138)),
        (5, (72.83788, 0.13579, 0.36419, 0.41663)),
    ],
)
def test_path_of_the_base_case(t: float, expected: tuple[float, ...]) -> None:
    h_l, h_n, _ = fine_optimum("base")
    done = round(FINE * t / 5)
    so_far = score(Case(years=t), h_l[:done], h_n[:done])
    found = (so_far.x_final, so_far.r_final, at_time(h_n, t), at_time(h_l, t))
    assert found == pytest.approx(expected, abs=1e-4)


def test_a_larger_stand_drives_both_rates_to_their_bounds() -> None:
    h_l, h_n, _ = maximise(Case(k=1000, x0=800))
    assert (h_l.max(), h_n.max()) == (1, 0.7)


def test_bounds_of_zero_forbid_harvest() -> None:
    assert maximise(Case(max_l=0, max_n=0)).score.profit == 0


def test_an_empty_stand_is_left_alone() -> None:
    assert not np.any(maximise(Case(x0=0))[:2])
    assert printed_reading(Case(x0=0)).objective == 0


@pytest.mark.parametrize(
    ("name", "total", "printed", "recomputed"),
    [
        ("base", "objective", 5306.6, 5306.83),
        ("base", "profit", 1516.8, 1516.73),
        ("base", "profit_n", 1136.6, 1136.85),
        ("base", "profit_l", 380.2, 379.88),
        ("fast", "objective", 5328.8, 5329.11),
        ("fast", "profit", 1525.2, 1525.23),
        ("slow", "objective", 4608.2, 4608.36),
        ("slow", "profit", 1059.0, 1058.90),
    ],
)
def test_printed_totals(name: str, total: str, printed: float, recomputed: float) -> None:
    found = getattr(reading(CASES[name]), total)
    assert found == pytest.approx(recomputed, abs=5e-3)
    assert found == pytest.approx(printed, abs=0.35)


def test_printed_total_without_harvest() -> None:
    result = printed_reading(Case(), harvest=False)
    assert result.objective == pytest.approx(3874.505, abs=5e-4)
    assert result.profit == 0
    np.testing.assert_allclose(result.x, 100 / (1 + np.exp(-0.25 * result.time) / 4), rtol=1e-11)


def test_paths_of_the_printed_reading() -> None:
    base, fast, slow = (reading(CASES[name]) for name in ("base", "fast", "slow"))
    assert base.time[(base.h_l > 0).argmax()] == pytest.approx(3.87)
    falls = [100 * (1 - run.x[-1] / 80) for run in (base, fast, slow)]
    assert falls == pytest.approx([8.2, 7.6, 15.9], abs=0.05)
    assert [base.r[-1], fast.r[-1]] == pytest.approx([0.150, 0.218], abs=5e-4)
    assert [fast.h_n[0], slow.h_n[0]] == pytest.approx([0.154, 0.009], abs=5e-4)


@pytest.mark.parametrize(
    ("name", "expected"), [("base", 60.3038), ("fast", 60.5695), ("slow", 52.7159)]
)
def test_printed_reading_earns_less_than_the_optimum(name: str, expected: float) -> None:
    run = reading(CASES[name])
    h_l, h_n = ((h[:-1] + h[1:]) / 2 for h in (run.h_l, run.h_n))
    earned = score(CASES[name], h_l, h_n).objective
    assert earned == pytest.approx(expected, abs=1e-4)  # the accuracy of a 500-step sweep
    assert earned < OPTIMA[name][0]


@pytest.mark.parametrize(
    ("name", "value"), [("x0", 101), ("tau", 0), ("cost_n", 0), ("max_l", -1), ("r_e", math.nan)]
)
def test_impossible_cases_are_refused(name: str, value: float) -> None:
    with pytest.raises(ValueError, match=name):
        replace(Case(), **{name: value})


@pytest.mark.parametrize(
    ("h_l", "h_n"),
    [([], []), ([0], [0, 0]), (0, 0), ([-0.1], [0]), ([0], [0.8]), ([math.nan], [0])],
)
def test_impossible_schedules_are_refused(h_l: Any, h_n: Any) -> None:
    with pytest.raises(ValueError, match=r"h_[ln]"):
        score(Case(), h_l, h_n)


def test_a_search_needs_at_least_one_piece() -> None:
    with pytest.raises(ValueError, match="pieces"):
        maximise(Case(), 0)
