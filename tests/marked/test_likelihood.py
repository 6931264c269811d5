"""Fits to marked plants, against regressions and likelihoods that are written out here."""

import numpy as np
import pandas as pd
import pytest
from known_lives import LIVES
from marked_censuses import (
    HERB_BOUNDS,
    PALM,
    PALM_BOUNDS,
    herb_scenario,
    herbs,
    long_table,
    one_stage,
    palms,
    sized,
)
from pytest import approx
from scipy import optimize, special, stats
from scipy.special import expit

from wildharvest import InputError, fit, load, new


def top_of(log_likelihood, start):
    best = optimize.minimize(
        lambda point: -log_likelihood(*point),
        start,
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-9, "maxiter": 5000},
    )
    return best.x, -best.fun


def assert_within_a_tenth(found, names, expected):
    table = found.estimates.set_index("parameter").loc[names]
    assert (abs(table["estimate"] - np.asarray(expected)) < 0.1 * table["se"]).all()


def test_survival_growth_and_recruitment_match_regressions():
    import statsmodels.formula.api as sm

    census, steps = herbs(3, plants=150)
    found = fit(herb_scenario(), census=census, free=HERB_BOUNDS, out=False)
    living = sm.logit("I(1 * lives) ~ log_size + shade + rain", steps).fit(disp=0)
    growing = sm.ols("later ~ log_size + tapping", steps[steps["lives"]]).fit()
    visits = steps.groupby(["plot", "year"])

    def of_recruits(f0, f1):
        each = np.exp(f0 + f1 * steps["log_size"]).groupby(visits.ngroup()).sum()
        return stats.poisson.logpmf(visits["young"].first(), each.to_numpy()).sum()

    seeding, height = top_of(of_recruits, [-2, 0.3])
    expected = [*living.params, *growing.params, np.sqrt(growing.ssr / growing.nobs), *seeding]
    assert_within_a_tenth(found, list(HERB_BOUNDS), expected)
    assert list(found.estimates["se"][:7]) == approx([*living.bse, *growing.bse], rel=0.02)
    assert found.log_likelihood == approx(living.llf + growing.llf + height, abs=0.01)
    assert found.aic == approx(20 - 2 * found.log_likelihood)
    drawn = pd.DataFrame(found.scenario.to_dict()["posterior"]["draws"])
    assert drawn["s0"].corr(drawn["s1"]) == approx(
        living.cov_params().iloc[0, 1] / living.bse.iloc[:2].prod(), abs=0.06
    )


def test_the_palm_s_crowding_is_read_plot_by_plot():
    census = palms(5, plots=8, years=1)
    found = fit("palm", census=census, free=PALM_BOUNDS, set={"harvest": 0}, area=1, out=False)
    first, second = (census[census["year"] == year] for year in (1990, 1991))
    counts = pd.crosstab(first["plot"], first["stage"])
    pairs = first[first["stage"] == "class1"].merge(second, on=["plot", "tag"])
    ends = pd.crosstab(pairs["plot"], pairs["stage_y"])

    def of_seedlings(g_max, shading, crowding):
        moves = g_max * np.exp(-shading * counts["class7"]) / (1 + crowding * counts["class1"])
        stays = np.minimum(0.51, 1 - moves)
        chances = {"class1": stays, "class2": moves, "dead": 1 - stays - moves}
        return sum(ends[end] @ np.log(chance) for end, chance in chances.items())

    best, _ = top_of(of_seedlings, list(PALM.values())[:3])
    assert_within_a_tenth(
        found, list(PALM), [*best, (len(second) - len(first)) / counts["class7"].sum()]
    )
    assert {"density of class1", "density of class7"} <= {*found.fitted["against"]}


def test_years_apart_and_plants_that_were_missed():
    """Two stages, at censuses 2 and 3 years apart. A fifth of the plants miss the middle one."""
    rng, stages, seen = np.random.default_rng(2), np.arange(500) % 2, {}
    truth = np.array([[0.62, 0, 0], [0.21, 0.93, 0], [0.17, 0.07, 1]])
    for year in range(2000, 2006):
        seen[year] = stages
        stages = (rng.random(500) > truth.cumsum(axis=0)[:, stages]).sum(axis=0)
    a, b, c = seen[2000], seen[2002], seen[2005]
    is_missed, names = np.arange(500) % 5 == 0, np.array(["young", "old", "dead"])
    census = pd.concat(
        pd.DataFrame({"tag": range(500), "year": y, "stage": names[seen[y]]})[
            ~is_missed | (y != 2002)
        ]
        for y in (2000, 2002, 2005)
    )

    def written_out(lives, grows, old):
        step = np.array(
            [[lives * (1 - grows), 0, 0], [lives * grows, old, 0], [1 - lives, 1 - old, 1]]
        )
        two, three, five = (np.linalg.matrix_power(step, n) for n in (2, 3, 5))
        return np.log(np.where(is_missed, five[c, a], two[b, a] * three[c, b])).sum()

    scenario = one_stage(
        {"lives": 0.5, "grows": 0.5, "old": 0.5},
        {"survive": ["lives", "old"]},
        {"grow": "grows"},
        stages=["young", "old"],
        initial=[5, 5],
    )
    found = fit(
        scenario, census=census, free=dict.fromkeys(scenario["parameters"], (0, 1)), out=False
    )
    best, height = top_of(written_out, [0.8, 0.25, 0.9])
    assert_within_a_tenth(found, ["lives", "grows", "old"], best)
    assert found.log_likelihood == approx(height, abs=1e-3)


@pytest.mark.parametrize(
    ("formula", "law"),
    [
        ("size + gamma(m, sd)", lambda m, sd: stats.gamma((m / sd) ** 2, scale=sd**2 / m)),
        ("exp(normal(log(m), sd)) + size", lambda m, sd: stats.lognorm(sd, scale=m)),
        ("size + max(0, normal(m, sd))", lambda m, sd: stats.norm(m, sd)),
        ("size - 2 * min(0, normal(-m / 2, sd / 2))", lambda m, sd: stats.norm(m, sd)),
    ],
)
def test_skewed_and_bounded_growth_has_its_own_density(formula, law):
    rng = np.random.default_rng(4)
    start, steps = rng.uniform(2, 30, 200), np.maximum(law(0.6, 0.45).rvs(200, rng), 0)
    scenario = sized({"m": 1, "sd": 1}, {"change": {"size": formula}})
    census = long_table(np.column_stack([start, start + steps]), [2010, 2011])
    found = fit(scenario, census=census, free={"m": (0.01, 3), "sd": (0.01, 3)}, out=False)
    best, height = top_of(
        lambda *p: np.where(steps > 0, law(*p).logpdf(steps), law(*p).logcdf(0)).sum(), [0.6, 0.45]
    )
    assert_within_a_tenth(found, ["m", "sd"], best)
    assert found.log_likelihood == approx(height, abs=0.02)


def test_growth_over_several_years_and_a_fraction():
    rng = np.random.default_rng(6)
    start = rng.uniform(5, 40, 300)
    later = start + rng.normal(0.4 * 3.5, 0.3 * np.sqrt(3.5), 300)
    later[rng.random(300) > 0.85] = np.nan
    scenario = sized(
        {"m": 1, "sd": 1, "s": 0.5}, {"survive": "s"}, {"change": {"size": "size + normal(m, sd)"}}
    )
    census = long_table(np.column_stack([start, later]), ["2010-01-01", "2013-07-02"]).rename(
        columns={"year": "date"}
    )
    found = fit(
        scenario, census=census, free={"m": (0, 3), "sd": (0.01, 3), "s": (0, 1)}, out=False
    )
    steps = (later - start)[~np.isnan(later)]
    expected = [steps.mean() / 3.5, steps.std() / np.sqrt(3.5), (len(steps) / 300) ** (1 / 3.5)]
    assert_within_a_tenth(found, ["m", "sd", "s"], expected)


def test_errors_of_measurement_are_kept_apart_from_growth():
    rng = np.random.default_rng(8)
    sizes = rng.uniform(5, 40, (250, 1)) + rng.normal(0.4, 0.2, (250, 5)).cumsum(axis=1)
    sizes += rng.normal(0, 0.3, sizes.shape)
    scenario = sized({"m": 1, "sd": 1}, {"change": {"size": "size + normal(m, sd)"}})
    found = fit(
        scenario,
        census=long_table(sizes, range(2000, 2005)),
        free={"m": (0, 2), "sd": (0.01, 2)},
        out=False,
    )

    def written_out(m, sd, error):
        spread = (sd**2 + 2 * error**2) * np.eye(4) - error**2 * (np.eye(4, k=1) + np.eye(4, k=-1))
        return stats.multivariate_normal(np.full(4, m), spread).logpdf(np.diff(sizes)).sum()

    best, height = top_of(written_out, [0.4, 0.2, 0.3])
    assert_within_a_tenth(found, ["m", "sd"], best[:2])
    assert found.measurement_error == approx(best[2], rel=0.005)
    assert found.log_likelihood == approx(height, abs=0.01)


def test_the_basal_area_of_neighbours():
    rng = np.random.default_rng(9)
    x, y, dbh = rng.uniform(0, 90, 400), rng.uniform(0, 55, 400), rng.uniform(10, 50, 400)
    apart = np.hypot(x - x[:, None], y - y[:, None]) + 99 * np.eye(400)
    basal = (apart <= 6) @ (dbh / 30) ** 2
    lives = rng.random(400) < expit(2.5 - 0.4 * basal)
    census = long_table(
        np.column_stack([dbh, np.where(lives, dbh, np.nan)]), [2010, 2011], x=x, y=y
    )
    scenario = one_stage(
        {"a": 0, "b": 0},
        {"survive": "plogis(a + b * neighbours(plant, 6, (diameter / 30)^2))"},
        sizes={"limits": [10]},
        traits={"diameter": {"average": 30}},
    )
    scenario["space"] = {"width": 90, "height": 55, "edges": "reflect"}
    found = fit(
        scenario,
        census=census.rename(columns={"size": "dbh_cm"}),
        free=dict.fromkeys("ab", (-5, 5)),
        out=False,
    )
    best, _ = top_of(lambda a, b: stats.bernoulli.logpmf(lives, expit(a + b * basal)).sum(), [2, 0])
    assert_within_a_tenth(found, ["a", "b"], best)


def fates(**columns):
    """A year's fates of 40 plants, of which the last ten die."""
    first = pd.DataFrame({"tag": range(1, 41), "year": 2010, "stage": "plant", **columns})
    return pd.concat([first, first.assign(year=2011, stage=["plant"] * 30 + ["dead"] * 10)])


def test_felled_plants_are_no_natural_deaths():
    scenario = one_stage({"s": 0.5}, {"name": "felling", "harvest": {"quota": 3}}, {"survive": "s"})
    census = fates(Cortado=["no"] * 34 + ["yes"] * 6)
    found = fit(
        scenario, census=census, free={"s": (0, 1)}, column={"felling": "Cortado"}, out=False
    )
    assert found.parameters["s"] == approx(30 / 34, abs=1e-3)
    drawn = found.scenario.to_dict()["posterior"]["draws"]["s"]
    assert np.quantile(drawn, [0.1, 0.5, 0.9]) == approx(
        stats.beta(31, 5).ppf([0.1, 0.5, 0.9]), abs=0.015
    )
    with pytest.raises(InputError, match="column headed 'felling'"):
        fit(scenario, census=fates(), free={"s": (0, 1)}, out=False)


def test_last_year_s_harvest():
    rng = np.random.default_rng(10)
    tapped = rng.integers(2, size=(120, 3))
    steps = rng.normal(1 - 0.5 * np.column_stack([np.zeros(120), tapped[:, :2]]), 0.2)
    census = long_table(
        20 + np.column_stack([np.zeros(120), steps.cumsum(axis=1)]), range(2000, 2004)
    )
    census["tap"] = [*tapped.T.ravel(), *[0] * 120]
    scenario = sized(
        {"m": 2, "cost": 0},
        {"change": {"size": "size + normal(m - cost * (years_since_harvest == 1), 0.2)"}},
        {"name": "tap", "harvest": {"share": 0.3, "lethal": False}},
    )
    scenario["populations"]["plant"]["traits"]["years_since_harvest"] = {"average": 2}
    found = fit(scenario, census=census, free={"m": (0, 3), "cost": (-1, 1)}, out=False)
    is_after = np.column_stack([np.zeros(120), tapped[:, :2]]) > 0
    assert_within_a_tenth(
        found,
        ["m", "cost"],
        [steps[~is_after].mean(), steps[~is_after].mean() - steps[is_after].mean()],
    )


def test_years_that_differ_widen_the_interval():
    rng, rows = np.random.default_rng(11), []
    rates = np.array([0.55, 0.9, 0.7, 0.85, 0.6, 0.8, 0.92, 0.66])
    for year, rate in enumerate(rates):
        ends = np.where(rng.random(400) < rate, "plant", "dead")
        rows.append(pd.DataFrame({"year": 2000 + year, "stage": "plant", "fate": ends}))
    found = fit(
        one_stage({"s": 0.5}, {"survive": "s"}),
        census=pd.concat(rows),
        free={"s": (0, 1)},
        out=False,
    )
    seen = [(own["fate"] == "plant").mean() for own in rows]
    assert found.estimates["se"][0] == approx(stats.sem(seen), rel=0.05)
    assert any("years differ" in warning for warning in found.warnings)


def test_what_the_data_cannot_tell_and_what_ends_on_a_bound():
    scenario = one_stage({"dry": 0.5, "wet": 0.5}, {"survive": "dry"}, {"survive": "wet"})
    found = fit(scenario, census=fates(), free={"dry": (0, 1), "wet": (0, 1)}, out="both")
    assert "cannot tell dry, wet apart" in found.warnings[0]
    drawn = pd.DataFrame(load("both/fitted.toml").to_dict()["posterior"]["draws"])
    assert (drawn["dry"] * drawn["wet"]).median() == approx(0.74, abs=0.04)
    found = fit(scenario, census=fates(), free={"dry": (0, 1)}, out=False)
    assert found.estimates["on_bound"].all()
    assert any(warning.startswith("On a bound: dry") for warning in found.warnings)


def test_an_impossible_move_is_named():
    census = palms(1, plots=2, years=1)
    census.loc[(census["plot"] == 1) & (census["tag"] == 4) & (census["year"] == 1991), "stage"] = (
        "class5"
    )
    with pytest.raises(InputError, match="1990 and 1991, plant 1 / 4 went from class1 to class5"):
        fit("palm", census=census, free=PALM_BOUNDS, out=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": {"idle": (0, 1)}}, "nothing that the census shows depends on idle"),
        ({"data": "counts.csv"}, "give either"),
        ({"census": fates().replace("plant", "tree")}, "has the stage tree"),
        ({"census": fates(rain="wet")}, "'wet' is not a number"),
        ({"column": {"rain": "Lluvia"}}, "Lluvia"),
    ],
)
def test_refusals(options, message):
    scenario = one_stage({"s": 0.5, "idle": 0.5, "rain": 1}, {"survive": "s * rain"})
    with pytest.raises(InputError, match=message):
        fit(scenario, **({"census": fates(), "free": {"s": (0, 1)}, "out": False} | options))


def test_a_slip_of_the_pen_is_set_aside():
    rng = np.random.default_rng(12)
    start = rng.uniform(5, 9, 200)
    steps = rng.normal(0.4, 0.2, 200)
    later = np.where(np.arange(200) == 17, 10 * start, start + steps)
    scenario = sized({"m": 1, "sd": 1}, {"change": {"size": "size + normal(m, sd)"}})
    census = long_table(np.column_stack([start, later]), [2010, 2011])
    found = fit(scenario, census=census, free={"m": (0, 3), "sd": (0.01, 9)}, out=False)
    others = np.delete(steps, 17)
    assert_within_a_tenth(found, ["m", "sd"], [others.mean(), others.std()])
    assert any("plants 17 (" in warning for warning in found.warnings)


def test_a_felled_tree_shades_nobody():
    rng = np.random.default_rng(13)
    x, y, dbh = rng.uniform(0, 90, 300), rng.uniform(0, 55, 300), rng.uniform(10, 50, 300)
    is_felled, apart = dbh > 40, np.hypot(x - x[:, None], y - y[:, None]) + 99 * np.eye(300)
    crowding = ((apart <= 7) @ (dbh / 30 * ~is_felled))[~is_felled]
    steps, later = rng.normal(0.9 - 0.06 * crowding, 0.1), np.full(300, np.nan)
    later[~is_felled] = dbh[~is_felled] + steps
    census = long_table(np.column_stack([dbh, later]), [2010, 2011], x=x, y=y, cut=1 * is_felled)
    growth = "diameter + normal(a + b * neighbours(plant, 7, diameter / 30), 0.1)"
    scenario = one_stage(
        {"a": 0, "b": 0},
        {"name": "cut", "harvest": {"share": 0}},
        {"change": {"diameter": growth}},
        sizes={"limits": [10]},
        traits={"diameter": {"average": 30}},
    )
    scenario["space"] = {"width": 90, "height": 55, "edges": "reflect"}
    found = fit(
        scenario,
        census=census.rename(columns={"size": "dbh_cm"}),
        free=dict.fromkeys("ab", (-2, 2)),
        out=False,
    )
    assert_within_a_tenth(found, ["b", "a"], np.polyfit(crowding, steps, 1))


@pytest.mark.parametrize("first_guess", [5, 15])
def test_a_jump_in_a_formula_is_found_with_its_exact_posterior(first_guess):
    rng = np.random.default_rng(14)
    start = rng.uniform(2, 20, 600).round(1)
    lives = rng.random(600) < np.where(start >= 9, 0.9, 0.5)
    census = long_table(np.column_stack([start, np.where(lives, start, np.nan)]), [2010, 2011])
    scenario = sized(
        {"low": 0.5, "high": 0.5, "edge": first_guess}, {"survive": "high if size >= edge else low"}
    )
    free = {"low": (0, 1), "high": (0, 1), "edge": (4, 16)}
    found = fit(scenario, census=census, free=free, out=False).estimates.set_index("parameter")
    assert found.loc["edge", "q025"] < 9 < found.loc["edge", "q975"]
    large = lives[start >= found.loc["edge", "estimate"]]

    def at_best(edge):
        sides = lives[start >= edge], lives[start < edge]
        return sum(stats.bernoulli.logpmf(side, side.mean()).sum() for side in sides)

    best = max(map(at_best, np.arange(4.05, 16, 0.1)))
    assert at_best(found.loc["edge", "estimate"]) == approx(best)

    def evidence(edge):
        sides = lives[start >= edge], lives[start < edge]
        return sum(special.betaln(1 + side.sum(), 1 + (~side).sum()) for side in sides)

    edges = np.arange(4.005, 16, 0.01)
    below = special.softmax([evidence(edge) for edge in edges]).cumsum()
    for column, share in (("q025", 0.025), ("q975", 0.975)):
        assert np.interp(found.loc["edge", column], edges, below) == approx(share, abs=0.02)
    assert not found.loc["edge", "poorly_identified"]
    assert found.loc["high", "se"] == approx(stats.sem(large), rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["herb", "continuous size"])
def test_the_scenario_that_new_writes_fits_its_own_census_alike(name):
    """`new` has quicker sums for its fixed formulas. They must be the same likelihood."""
    life = LIVES[name]
    census, _ = life.census(3, 1 if name == "herb" else 3)
    made = new("s.toml", census=census, prior={"years": 0}, **life.options)
    fits = made.fits.set_index("parameter").filter(regex="^(survival|growth|spread)", axis=0)
    fits = fits[fits["estimate"].abs() > 1e-9]
    width = fits["high"] - fits["low"]
    ends = zip(fits["low"] - width / 4, fits["high"] + width / 4, strict=True)
    free = {
        n: np.clip(own, 0, 1) if name == "herb" else own
        for n, own in zip(fits.index, ends, strict=True)
    }
    found = fit(made.scenario, census=census, free=free, out=False)
    assert_within_a_tenth(found, list(fits.index), fits["estimate"])
