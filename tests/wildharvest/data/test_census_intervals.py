"""Yearly rates from censuses that are not a whole number of years apart."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import logit
from scipy.stats import beta, gamma

from wildharvest import analyze, new


def two_censuses(measure, plants):
    """Each plant is its record at the first census and at the second. None is not yet there."""
    rows = [
        {"tag": tag, "census": number, measure: record}
        for tag, records in enumerate(plants, start=1)
        for number, record in enumerate(records, start=1)
        if record is not None
    ]
    pd.DataFrame(rows).to_csv("field.csv", index=False)
    return "field.csv"


def over(years, after):
    """An interval of 2.7 years is 2 years with chance 0.3, and 3 with chance 0.7."""
    whole, part = divmod(years, 1)
    return (1 - part) * after(whole) + part * after(whole + 1)


def yearly(share, years):
    return brentq(lambda rate: over(years, lambda n: rate**n) - share, 0, 1)


@pytest.mark.parametrize("years", [1.6, 2.7, 3.4])
@pytest.mark.slow
def test_the_survival_and_recruitment_of_stages(years):
    """Of 20 young 8 live, of 40 adults 30 live, nobody grows, and 17 young are new."""
    plants = [("young", "young")] * 8 + [("young", "dead")] * 12 + [(None, "young")] * 17
    plants += [("adult", "adult")] * 30 + [("adult", "dead")] * 10
    options = {"stages": ["young", "adult"], "census_years": [2020, 2020 + years]}
    found = analyze(new("stand.toml", census=two_censuses("stage", plants), **options).scenario)
    young, adult = yearly(8 / 20, years), yearly(30 / 40, years)
    # Each year's births come from the adults still alive, and must last until the census.
    found_for_one_a_year = 40 * over(years, lambda n: (adult**n - young**n) / (adult - young))
    expected = [[young, 17 / found_for_one_a_year], [0, adult]]
    assert found.matrix == approx(np.array(expected), rel=1e-3)


@pytest.mark.parametrize("years", [2.75, 3.4])
def test_the_growth_survival_and_recruitment_of_measured_trees(years):
    """Of 59 trees 9 die. The others gain 2.2 cm, give or take 0.4, and 6 trees are new."""
    living = [(size, size + 2.2 + more) for size in range(10, 60, 2) for more in (-0.4, 0.4)]
    dying = [(size, "dead") for size in range(12, 57, 5)]
    recruits = [(None, 10 + tenths / 10) for tenths in range(6)]
    file = two_censuses("dbh", living + dying + recruits)
    options = {"census_years": [2020, 2020 + years], "prior": {"years": 0}}
    made = new("trees.toml", census=file, continuous_size=True, **options)
    fits = made.fits.set_index("parameter")
    assert np.exp(fits["estimate"]["growth_0"]) == approx(2.2 / years, rel=1e-3)
    assert np.exp(fits["estimate"]["spread_0"]) == approx(0.4 / np.sqrt(years), rel=1e-3)

    lived = 50 / 59
    survival = lived ** (1 / years)
    # Jeffreys's interval for the share that lived, carried over to the logit of a year's survival.
    ends = beta(50.5, 9.5).ppf([0.025, 0.975]) ** (1 / years)
    assert fits.loc["survival_0"].iloc[0] == approx(logit(survival), rel=1e-3)
    assert list(fits.loc["survival_0"])[1:] == approx(logit(ends), abs=0.12)  # of 1,000 draws

    # Trees breed as their basal area, which lay between that of the two censuses.
    typical = made.scenario.parameter_values["typical"]
    before = sum((size / typical) ** 2 for size, _ in living + dying)
    after = sum((size / typical) ** 2 for _, size in living + recruits)
    rate, low, high = fits.loc["recruitment"]
    parents = 6 / (rate * (1 - lived) / (1 - survival))
    assert after < parents < before
    assert [low, high] == approx(rate * gamma(6.5).ppf([0.025, 0.975]) / 6, rel=0.15)


def test_a_years_scatter_fades_where_large_plants_shrink_and_small_ones_grow():
    """Each year, log(size / 6) is multiplied by 0.83 and scatters by 0.35, for three years."""
    sd = 0.35 * np.sqrt(1 + 0.83**2 + 0.83**4)
    sizes = np.geomspace(1.5, 24, 25)
    living = [(x, 6 * (x / 6) ** (0.83**3) * np.exp(more)) for x in sizes for more in (-sd, sd)]
    file = two_censuses("diameter", living + [(x, "dead") for x in sizes[::3]])
    made = new("herbs.toml", census=file, census_years=[2020, 2023], continuous_size=True)
    fits = made.fits.set_index("parameter")["estimate"]
    assert fits["growth_1"] == approx(0.83 - 1, rel=1e-3)
    assert np.exp(fits["spread_0"]) == approx(0.35, rel=1e-3)


def test_recruits_come_from_the_trees_that_stood_as_each_year_began():
    """Basal area moves evenly between censuses four years apart. Of 59 trees 9 die."""
    living = [(size, size + 7.3 + more) for size in range(10, 60, 2) for more in (-0.4, 0.4)]
    dying = [(size, "dead") for size in range(12, 57, 5)]
    recruits = [(None, 10 + tenths / 10) for tenths in range(7)]
    file = two_censuses("dbh", living + dying + recruits)
    made = new("trees.toml", census=file, census_years=[2020, 2024], continuous_size=True)
    fitted = made.scenario.parameter_values
    before = sum((size / fitted["typical"]) ** 2 for size, _ in living + dying)
    after = sum((size / fitted["typical"]) ** 2 for _, size in living + recruits)
    parents = np.mean([before + (after - before) * year / 4 for year in range(4)])
    still_alive = sum((50 / 59) ** (age / 4) for age in range(4))
    assert fitted["recruitment"] == approx(7 / (parents * still_alive), rel=1e-3)
