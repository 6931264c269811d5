from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import curve_fit
from stands import MAHOGANY_COUNTS, stand

from validation.papers import logistic, mahogany
from wildharvest import InputError, fit, load

SITES = [(0, 0), (0.1, 0), (0.3, 0), (0, 0.05), (0, 0.1), (0.1, 0.05), (0.2, 0.08)]


@pytest.mark.slow
def test_both_mahogany_fits(cli):
    Path("counts.csv").write_text(MAHOGANY_COUNTS)
    free = "sigma_n=0.4:0.6 gamma12=0.01:0.04 sigma4=0.9701:1 h_n=0:1 s0=0:100"
    said = cli(
        f"fit mahogany --data counts.csv --out here --json --free {free.replace(' ', ' --free ')}"
    ).json
    assert said["objective"] == approx(0.10941, abs=5e-6)
    assert (said["parameters"]["h_n"], said["parameters"]["s0"]) == approx(
        (0.38605, 14.4546), rel=1e-4
    )
    assert (
        "On a bound: seedling survival (sigma_n), share of seedlings moving up (gamma12), dry"
        in said["warnings"][0]
    )
    assert "Poorly identified" in said["warnings"][1]
    assert load("here/fitted.toml").parameter_values["h_n"] == approx(0.38605, abs=1e-5)

    nipuni = fit("mahogany-nipuni", data="counts.csv", free={"h_n": (0, 1)}, out=False)
    assert (nipuni.objective, nipuni.parameters["h_n"]) == approx((0.20100, 0.37513), abs=5e-6)
    assert not nipuni.warnings


def test_unobserved_stages_and_years_are_passed_over():
    truth = mahogany.project(12, h_n=0.45, h_l=0.03)
    data = pd.DataFrame(
        {"Year": 1990 + np.arange(13), "Seedlings": truth[:, 0], "adult": truth[:, 3]}
    ).drop([2, 3, 7])
    data.loc[5, "adult"] = np.nan
    found = fit("mahogany", data=data, free={"h_n": (0, 1), "h_l": (0, 0.5)}, out=False)
    assert found.parameters == approx({"h_n": 0.45, "h_l": 0.03}, abs=1e-6)


def test_the_standard_errors_are_those_of_least_squares():
    years, counts = np.arange(6), np.array([310, 251, 222, 169, 151, 113])
    scenario = stand(["start"], {"survive": "s"}, parameters={"start": 300, "s": 0.8})
    data = pd.DataFrame({"year": years, "young": counts})
    free = {"start": (100, 500), "s": (0.5, 1)}
    found = fit(scenario, data=data, free=free, starts=1, out=False).estimates
    best, covariance = curve_fit(lambda t, start, s: start * s**t, years[1:], counts[1:], [300, 1])
    assert list(found["estimate"]) == approx(best, rel=1e-4)
    assert list(found["se"]) == approx(np.sqrt(np.diag(covariance)), rel=1e-3)


def sites(path):
    rows = [
        (f"site {i}", year, x, n, lethal)
        for i, (n, lethal) in enumerate(SITES)
        for year, x in enumerate(path(n, lethal))
    ]
    return pd.DataFrame(rows, columns=["site", "year", "plant", "h_n", "h_l"])


def test_the_corrected_regressions_recover_yearly_steps():
    def path(h_n, h_l):
        x = [20.0]
        for _ in range(10):
            x.append(x[-1] * (1 + (0.25 - 0.44 * h_n - 0.23 * h_l) * (1 - x[-1] / 100) - h_l))
        return x

    found = fit("logistic", data=sites(path), method="regression", out=False)
    assert found.parameters == approx({"r_e": 0.25, "k": 100, "alpha": 0.44, "beta": 0.23})


def test_the_objective_of_the_regressions_is_their_relative_miss_a_year_ahead():
    data = sites(lambda h_n, h_l: logistic.project(6, beta=0.23, h_n=h_n, h_l=h_l, x0=20)[:, 0])
    found = fit("logistic", data=data, method="regression", out=False)
    r_e, k, alpha, beta = (found.parameters[name] for name in ("r_e", "k", "alpha", "beta"))
    before, after = data.query("year < 6"), data.query("year > 0")["plant"].to_numpy()
    x, h_n, h_l = before[["plant", "h_n", "h_l"]].to_numpy().T
    predicted = x + (r_e - alpha * h_n - beta * h_l) * x * (1 - x / k) - h_l * x
    assert found.objective == approx(np.linalg.norm(predicted - after) / np.linalg.norm(after))


@pytest.mark.slow
def test_a_direct_fit_sees_through_the_lag_where_the_regressions_do_not():
    data = sites(lambda h_n, h_l: logistic.project(10, beta=0.23, h_n=h_n, h_l=h_l, x0=20)[:, 0])
    free = {"r_e": (0.01, 1), "alpha": (0, 1), "beta": (0, 1), "k": (50, 200)}
    direct = fit("logistic", data=data, free=free, set={"x0": 20}, starts=2, out=False)
    assert direct.parameters == approx(
        {"r_e": 0.25, "alpha": 0.44, "beta": 0.23, "k": 100}, rel=1e-4
    )
    assert fit("logistic", data=data, method="regression", out=False).parameters["alpha"] < 0.15


@pytest.mark.parametrize("constrained", [False, True])
def test_the_fruit_regression_recovers_its_slopes(constrained):
    rng = np.random.default_rng(1)
    diameter, pruning = rng.uniform(20, 70, 3000), rng.uniform(0, 1, 3000)
    mean = np.exp(0.3 + 0.06 * diameter - 4 * pruning)
    data = pd.DataFrame(
        {"fruit": rng.negative_binomial(2, 2 / (2 + mean)), "dbh": diameter, "pruning": pruning}
    )
    end = np.exp(0.3 + 0.06 * diameter.mean() - 4) if constrained else None
    found = fit(data=data, method="fruit", at_full_pruning=end, out="here")
    estimate, se = found.estimates["estimate"], found.estimates["se"]
    assert (abs(estimate - [0.3, 0.06, -4]) < 4 * se).all()
    assert (se < [0.1, 0.002, 0.1]).all()
    assert found.parameters["size"] == approx(2, abs=0.4)
    if constrained:
        assert np.exp(estimate @ [1, diameter.mean(), 1]) == approx(end)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("juvenile", "juvenil", "Did you mean 'juvenile'"),
        ("2006,10", "2005,10", "lines 3 and 4"),
        ("2006,10", "2006,ten", "line 4, column seedling"),
        ("2006,10", "2006,-10", "negative"),
        ("year", "when", "headings year"),
    ],
)
def test_bad_counts_are_named(old, new, words):
    Path("counts.csv").write_text(MAHOGANY_COUNTS.replace(old, new))
    with pytest.raises(InputError, match=f"counts.csv.*{words}"):
        fit("mahogany", data="counts.csv", free={"h_n": (0, 1)}, out=False)
