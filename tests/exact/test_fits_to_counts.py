"""Each method of `fit`, against its objective written out and solved with scipy."""

import numpy as np
import pandas as pd
import pytest
from exact.calculus import slopes
from pytest import approx
from scipy import optimize, stats
from stands import stand

from aggregate.inference.counts import Counts
from aggregate.inference.fitted import fitted_scenarios
from wildharvest import InputError, fit, load, project

NAN = np.nan
SCENARIO = stand(
    [70, 45],
    {"reproduce": {"adult": "births"}},
    {"transitions": [[0.35, 0], ["growth", "lives"]]},
    parameters={"births": 1, "growth": 0.2, "lives": 0.8},
    years=2,
)
FREE = {"births": (0.3, 2.5), "growth": (0.05, 0.6)}
# Each site's first year, its adults' survival, and its counts of young and of adults.
SITES = {
    "ridge": (2003, 0.9, [[120, 95, NAN, 131, 160], [40, 66, 71, 93, 99]]),
    "valley": (2007, 0.6, [[NAN, 41, 48, 39, NAN], [22, 31, NAN, 26, 30]]),
}


def path(births, growth, lives, start, years=4):
    matrix = np.array([[0.35, births], [growth, lives]])
    start = np.where(np.isnan(start), [70, 45], start)
    return np.array([np.linalg.matrix_power(matrix, t) @ start for t in range(years + 1)]).T


def relative_misses(point):
    found = []
    for _, lives, counts in SITES.values():
        for model, data in zip(path(*point, lives, np.array(counts)[:, 0]), counts, strict=True):
            seen = [t for t in range(1, 5) if not np.isnan(data[t])]
            data = np.array(data)[seen]
            found.append((model[seen] - data) / np.linalg.norm(data))
    return found


def test_least_squares_over_sites_with_gaps():
    rows = [
        (site, first + t, lives, young, adult)
        for site, (first, lives, counts) in SITES.items()
        for t, (young, adult) in enumerate(zip(*counts, strict=True))
    ]
    data = pd.DataFrame(rows, columns=["site", "year", "lives", "young", "adult"])
    found = fit(SCENARIO, data=data, free=FREE, starts=2, out=False)
    best = optimize.minimize(
        lambda point: sum(map(np.linalg.norm, relative_misses(point))),
        [1, 0.2],
        method="Nelder-Mead",
        options={"xatol": 1e-10, "fatol": 1e-14},
    )
    assert list(found.estimates["estimate"]) == approx(best.x, rel=1e-5)
    assert found.objective == approx(best.fun, rel=1e-9)

    misses = np.concatenate(relative_misses(best.x))
    jacobian = slopes(lambda point: np.concatenate(relative_misses(point)), best.x)
    covariance = misses @ misses / (13 - 2) * np.linalg.inv(jacobian @ jacobian.T)
    assert list(found.estimates["se"]) == approx(np.sqrt(np.diag(covariance)), rel=1e-4)
    for site, (_, lives, counts) in SITES.items():
        fitted = found.fitted["fitted"][found.fitted["site"] == site].to_numpy().reshape(2, 5)
        assert fitted == approx(path(*best.x, lives, np.array(counts)[:, 0]), rel=1e-5)


def test_each_sites_file_has_its_own_start_and_settings():
    observed = np.stack([counts for _, _, counts in SITES.values()], axis=-1)
    settings = {"lives": np.array([0.9, 0.6])}
    counts = Counts({"young": [0], "adult": [1]}, observed, list(SITES), [2003, 2007], settings)
    files = fitted_scenarios(load(SCENARIO), counts, {"births": 1.3, "growth": 0.27}, {}, "")
    expected = {
        "fitted.toml": path(1.3, 0.27, 0.8, [70, 45]),
        "fitted-1-ridge.toml": path(1.3, 0.27, 0.9, [120, 40]),
        "fitted-2-valley.toml": path(1.3, 0.27, 0.6, [70, 22]),
    }
    assert list(files) == list(expected)
    for name, scenario in files.items():
        table = project(scenario).pivot(index="series", columns="year", values="value")
        assert table.loc[["young", "adult"]].to_numpy() == approx(expected[name])


def test_a_series_of_zeros_is_missed_in_individuals_and_a_bound_holds():
    """The young can only be too many, so their survival ends on its lower bound."""
    scenario = stand([9, 5], {"survive": ["s", 0.5]}, parameters={"s": 0.5})
    data = pd.DataFrame({"year": [0, 1, 2], "young": [8, 0, 0], "adult": [0, 0, 0]})
    found = fit(scenario, data=data, free={"s": (0.25, 0.75)}, starts=1, out=False)
    assert found.parameters["s"] == approx(0.25)
    assert found.objective == approx(np.hypot(2, 0.5))
    # The misses are 8 s and 8 s^2, and two zeros. Their slopes are 8 and 16 s.
    error = np.hypot(2, 0.5) / np.sqrt(4 - 1) / np.hypot(8, 4)
    assert found.estimates["se"][0] == approx(error, rel=1e-5)


def test_two_small_counts_leave_one_degree_of_freedom():
    scenario = stand(["start"], {"survive": 1}, parameters={"start": 1})
    data = pd.DataFrame({"year": [0, 1, 2], "young": [9, 0.3, 0.5]})
    found = fit(scenario, data=data, free={"start": (0, 2)}, starts=1, out=False)
    assert list(found.estimates.loc[0, ["estimate", "se"]]) == approx([0.4, stats.sem([0.3, 0.5])])
    assert found.objective == approx(np.hypot(0.1, 0.1) / np.hypot(0.3, 0.5))


def test_parameters_that_stand_in_for_each_other_have_no_error():
    scenario = stand([90], {"survive": "a * b"}, parameters={"a": 0.5, "b": 0.5})
    data = pd.DataFrame({"year": range(4), "young": [90, 60, 45, 27]})
    found = fit(scenario, data=data, free={"a": (0.5, 1), "b": (0.5, 1)}, starts=1, out=False)
    assert list(found.estimates["se"]) == [np.inf, np.inf]


def test_a_counted_start_leaves_the_capacity_as_it_was():
    years = np.arange(4)
    data = pd.DataFrame({"year": years, "plant": 1000 / (1 + 7 / 3 * np.exp(-0.4 * years))})
    found = fit(
        "logistic",
        data=data,
        free={"r_e": (0.1, 0.6)},
        set={"h_n": 0, "h_l": 0},
        starts=1,
        out=False,
    )
    assert found.parameters["r_e"] == approx(0.4, rel=1e-5)


HARVESTED = {
    (0, 0): [20, 26, 31, NAN, 44, 49, 57],
    (0.3, 0): [35, 38, 39, 43, 44, NAN, NAN],
    (0, 0.12): [70, 66, 65, 60, 59, 57, 56],
    (0.5, 0.05): [52, 50, 49, 45, 44, 41, 40],
    (0.2, 0.2): [30, 0.5, 0, 0, 0, 0, 0],
}


def test_the_regressions_of_noisy_sites():
    """Growth on density where nothing is taken; then each site's rate on its two harvests."""
    rows = [
        (f"site {i}", year, 2 * x, *harvests)
        for i, (harvests, series) in enumerate(HARVESTED.items())
        for year, x in enumerate(series)
    ]
    data = pd.DataFrame(rows, columns=["site", "year", "plant", "h_n", "h_l"])
    found = fit("logistic", data=data, method="regression", scale=2, out=False)

    steps = {
        harvests: np.array(
            [(x[t], x[t + 1] / x[t] - 1) for t in range(6) if x[t] > 0 and x[t + 1] >= 0]
        ).T
        for harvests, x in HARVESTED.items()
    }
    line = stats.linregress(*steps[0, 0])
    r_e, k = line.intercept, -line.intercept / line.slope
    rates = [
        np.linalg.lstsq((1 - x / k)[:, None], growth + h_l)[0][0]
        for (_, h_l), (x, growth) in steps.items()
    ]
    alpha, beta = np.linalg.pinv(np.array(list(steps))) @ (r_e - np.array(rates))
    assert found.parameters == approx({"r_e": r_e, "k": k, "alpha": alpha, "beta": beta})

    misses = [
        x * (growth + h_l - (r_e - alpha * h_n - beta * h_l) * (1 - x / k))
        for (h_n, h_l), (x, growth) in steps.items()
    ]
    later = np.nan_to_num([series[1:] for series in HARVESTED.values()])
    assert found.objective == approx(np.linalg.norm(np.hstack(misses)) / np.linalg.norm(later))


def test_a_harvest_that_no_site_has_gets_no_estimate():
    """Growth is 0.5 (1 - x / 100) at one site, and 0.3 (1 - x / 100) at the other."""
    plants = [20, 28, 38.08, 50, 57.5, NAN]
    sites = {"site": [*"aaabbb"], "h_n": [0] * 3 + [0.4] * 3}
    data = pd.DataFrame(sites | {"year": [0, 1, 2] * 2, "plant": plants})
    found = fit("logistic", data=data, method="regression", out=False).parameters
    assert found == approx({"r_e": 0.5, "k": 100, "alpha": 0.5, "beta": NAN}, nan_ok=True)


FRUIT = np.array([0, 14, 3, 41, 0, 9, 77, 2, 18, 5, 130, 1, 26])
DIAMETER = np.array([31, 52, 44, 67, 58, 39, 85, 49, 73, 36, 92, 61, 55.0])
PRUNING = np.array([0.8, 0.1, 0.5, 0, 1, 0, 0.25, 0.9, 0.6, 0.3, 0.05, 0.75, 0.4])


@pytest.mark.parametrize("at_full_pruning", [None, 0.7])
def test_the_negative_binomial_regression_of_fruit(at_full_pruning):
    data = pd.DataFrame({"fruit": FRUIT, "diameter": DIAMETER, "pruning": PRUNING})
    found = fit(data=data, method="fruit", at_full_pruning=at_full_pruning, out=False)

    def coefficients(free):
        if at_full_pruning is None:
            return free
        return np.array([np.log(at_full_pruning) - free[0] * DIAMETER.mean() - free[1], *free])

    def log_mean(free):
        return coefficients(free) @ [np.ones(13), DIAMETER, PRUNING]

    def cost(point):
        size, mean = point[-1], np.exp(log_mean(point[:-1]))
        return -stats.nbinom.logpmf(FRUIT, size, size / (size + mean)).sum()

    start = [0.05, -3, 3] if at_full_pruning else [0.5, 0.05, -3, 3]
    options = {"xatol": 1e-8, "fatol": 1e-12, "maxfev": 5000, "maxiter": 5000}
    best = optimize.minimize(cost, start, method="Nelder-Mead", options=options)
    free, size = best.x[:-1], best.x[-1]
    assert list(found.parameters.values()) == approx([*coefficients(free), size], rel=1e-4)
    assert found.objective == approx(best.fun, rel=1e-9)

    mean, design = np.exp(log_mean(free)), slopes(log_mean, free)
    information = design * mean**2 / stats.nbinom.var(size, size / (size + mean)) @ design.T
    change = slopes(coefficients, free)
    errors = np.sqrt(np.diag(change.T @ np.linalg.inv(information) @ change))
    assert list(found.estimates["se"]) == approx(errors, rel=1e-4)


def test_a_curve_of_fruit_needs_five_trees_whose_pruning_is_not_their_size():
    data = pd.DataFrame({"fruit": FRUIT, "diameter": DIAMETER, "pruning": PRUNING})
    assert fit(data=data[2:7], method="fruit", out=False).parameters["diameter"] > 0
    for trees in (data[3:7], data.assign(pruning=DIAMETER / 100)):
        with pytest.raises(InputError, match="five or more"):
            fit(data=trees, method="fruit", out=False)
