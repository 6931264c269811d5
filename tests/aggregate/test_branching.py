import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from stands import stand

from aggregate import exact
from aggregate.branching import Process
from wildharvest import InputError, load


def test_one_multinomial_step():
    found = exact(stand([10000, 0], {"transitions": [[0.6, 0], [0.3, 0]]}))
    assert found.mean[1] == approx([6000, 3000])
    assert found.covariance[1].ravel() == approx([2400, -1800, -1800, 2100])


def test_a_galton_watson_process():
    scenario = stand([3], {"reproduce": 1.2}, {"survive": 0}, years=6)
    found, doomed = exact(scenario), [0.0]
    for _ in range(6):
        doomed.append(math.exp(1.2 * (doomed[-1] - 1)))
    assert found.extinction == approx(np.array(doomed) ** 3)
    assert found.covariance[6, 0, 0] == approx(3 * 1.2**6 * (1.2**6 - 1) / 0.2)


def test_a_scheduled_harvest_falls_in_its_own_year():
    found = exact(stand([2], {"survive": 0.9}, {"harvest": {"share": 0.5, "every": 2}}, years=3))
    assert found.extinction == approx((1 - np.array([1, 0.9, 0.81 / 2, 0.729 / 2])) ** 2)


def test_cumulants_of_a_binomial_plus_a_poisson():
    process = Process(load(stand([7], {"reproduce": 0.4}, {"survive": 0.3})))
    _, variance, skew, kurtosis = stats.binom.stats(7, 0.3, moments="mvsk")
    binomial = np.array([2.1, variance, skew * variance**1.5, kurtosis * variance**2])
    assert process.cumulants(np.ones((1, 1)), 1).ravel() == approx(binomial + 2.8)


def test_the_backward_and_forward_routes_give_one_covariance():
    scenario = load("mahogany", set={"h_l": 0.05, "rho": 0.2}, years=12)
    weights = np.array([1.0, -2, 3, 0.5])
    variance = Process(scenario).cumulants(weights[:, None], 12)[1, 0, 0]
    assert variance == approx(weights @ exact(scenario).covariance[12] @ weights)


def test_a_nonlinear_scenario_has_no_exact_answer():
    with pytest.raises(InputError, match="density dependence"):
        exact("palm")
