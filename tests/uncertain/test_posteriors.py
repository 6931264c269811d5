"""What `new` and `fit` estimate, against posteriors that are known exactly."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from known_lives import LIVES, Staged
from pytest import approx
from scipy import stats

from aggregate.inference.posterior import years
from wildharvest import InputError, analyze, fit, load, new, project

ORCHID = np.array([[1, 7, 0], [0, 27, 14], [0, 0, 29]]).T / [11, 47, 34]
SEEDLINGS = [[0, 0, 4 / 34], [0, 0, 0], [0, 0, 0]]


def draws_of(made):
    return pd.DataFrame(made.scenario.to_dict()["posterior"]["draws"])


def cohorts(lived, followed):
    """A new cohort of one stage is followed in each year."""
    rows = []
    for year, (alive, plants) in enumerate(zip(lived, followed, strict=True)):
        rows += [(2000 + year, "adult", "adult" if i < alive else "dead") for i in range(plants)]
    return pd.DataFrame(rows, columns=["year", "stage", "fate"])


def test_one_stage_has_a_beta_posterior():
    made = new("s.toml", survival=[[57 / 60]], fecundity=[[0.15]], sample=60, prior={"fates": 1})
    drawn, levels = draws_of(made), [0.05, 0.5, 0.95]
    assert drawn["survival_stage1"].quantile(levels).tolist() == approx(
        stats.beta(58, 4).ppf(levels), abs=0.01
    )
    assert drawn["young_stage1"].mean() == approx(9.5 / 60, rel=0.05)


def test_the_orchid_of_raretrans():
    """Tremblay and others (2021), with a prior of 0.25 on every fate."""
    prior = {"fates": 0.25, "far_moves": 0.25, "recruits": 0}
    made = new("s.toml", survival=ORCHID, fecundity=SEEDLINGS, sample=[11, 47, 34], prior=prior)
    found = analyze(made.scenario, out=False)
    assert found.lambda_ == approx(max(abs(np.linalg.eigvals(ORCHID + SEEDLINGS))))
    assert found.lambda_interval == approx([0.809, 1.020], abs=0.015)
    at_the_means = analyze(made.scenario, set=draws_of(made).mean().to_dict(), out=False)
    assert at_the_means.lambda_ == approx(0.92280, abs=0.007)


def test_kendalls_tortoises():
    """The raw variance is 0.0648. His beta-binomial is likeliest at 0.1897 and 0.0320.

    Our years are normal in the probit. That likelihood has nearly the same top, and with the priors
    it gives the posterior that `new` must draw from.
    """
    lived, followed = [8, 1, 0], [17, 15, 7]
    means, sds = np.linspace(0.0025, 0.9975, 200), np.linspace(0.005, 1.995, 200)
    luck, weights = np.polynomial.hermite_e.hermegauss(60)
    middles = stats.norm.ppf(means)[:, None] * np.sqrt(1 + sds**2)
    chances = stats.norm.cdf(middles[..., None] + sds[:, None] * luck)
    weights = weights / weights.sum()
    likelihood = np.prod(
        [
            chances**k * (1 - chances) ** (n - k) @ weights
            for k, n in zip(lived, followed, strict=True)
        ],
        axis=0,
    )
    top = np.unravel_index(likelihood.argmax(), likelihood.shape)
    assert means[top[0]] == approx(0.1897, abs=0.005)
    assert chances[top] ** 2 @ weights - means[top[0]] ** 2 == approx(0.0320, abs=0.003)

    posterior = likelihood * stats.beta(0.5, 0.5).pdf(means)[:, None] * stats.t(7).pdf(sds)
    posterior /= posterior.sum()
    drawn = draws_of(
        new("s.toml", census=cohorts(lived, followed), prior={"years": 1}, initial=[9])
    )
    assert drawn["survival_adult"].mean() == approx(posterior.sum(axis=1) @ means, abs=0.015)
    assert drawn["survival_adult_sd"].mean() == approx(posterior.sum(axis=0) @ sds, abs=0.05)


@pytest.mark.slow
def test_sampling_error_is_not_variation_between_years():
    rng = np.random.default_rng(5)
    alike = rng.binomial(40, np.full(25, 0.7))
    probits = rng.normal(0.6, 0.5, 25)
    varied = rng.binomial(40, stats.norm.cdf(probits))
    found = [
        draws_of(new(f"{i}.toml", census=cohorts(lived, [40] * 25), initial=[9]))[
            "survival_adult_sd"
        ]
        for i, lived in enumerate((alike, varied))
    ]
    share, raw = alike.mean() / 40, np.var(alike / 40, ddof=1)
    beyond_sampling = np.sqrt(max(raw - share * (1 - share) / 40, 0))
    slope = stats.norm.pdf(stats.norm.ppf(share))
    assert found[0].median() * slope == approx(beyond_sampling, abs=0.015)
    assert found[0].quantile(0.025) * slope < 0.25 * np.sqrt(raw)
    assert found[1].quantile(0.025) < probits.std(ddof=1) < found[1].quantile(0.975)
    assert found[1].quantile(0.025) > found[0].median()


@pytest.mark.parametrize("sign", [1, -1])
def test_rates_that_move_together_keep_doing_so(sign):
    rng, rows = np.random.default_rng(2), []
    for year, weather in enumerate(rng.normal(size=12)):
        for stage, effect in (("small", 0.4), ("big", 0.4 * sign)):
            lives = rng.random(150) < stats.norm.cdf(0.5 + effect * weather)
            rows += [(2000 + year, stage, stage if one else "dead") for one in lives]
    table = pd.DataFrame(rows, columns=["year", "stage", "fate"])
    drawn = draws_of(new("s.toml", census=table, stages=["small", "big"], initial=[9, 9]))
    assert sign * (drawn["survival_small_link"] * drawn["survival_big_link"]).median() > 0.5


def test_a_fate_never_seen_is_possible_but_a_leap_is_not():
    survival = [[0.5, 0, 0], [0.3, 0.6, 0], [0, 0.3, 1]]
    made = new("s.toml", survival=survival, fecundity=SEEDLINGS, sample=30)
    drawn = draws_of(made)
    assert made.scenario.parameter_values["survival_stage3"] == 1
    assert 1 - drawn["survival_stage3"].mean() == approx(0.5 / 31.5, rel=0.2)
    assert drawn["shrinking_stage3"].mean() > 0
    assert made.scenario.to_dict()["calendar"][-1]["transitions"][2][0] == 0


def test_the_mean_matrix_is_the_one_observed():
    table, standing = LIVES["herb"].census(1, 3)
    pairs = table.merge(table.assign(year=table["year"] - 1), on=["tag", "year"])
    shares = pd.crosstab([pairs["year"], pairs["stage_x"]], pairs["stage_y"], normalize="index")
    stages = list(LIVES["herb"].stages)
    mean = shares.groupby("stage_x").mean().loc[stages, stages].T.to_numpy().copy()
    counts = pd.crosstab(table["year"], table["stage"])
    born = table.drop_duplicates("tag").groupby("year").size()
    mean[0, 2] = np.mean(born.to_numpy()[1:] / counts["adult"].to_numpy()[:-1])
    made = new("s.toml", census=table, years=3)
    assert analyze("s.toml", out=False).matrix == approx(mean, abs=1e-6)
    last = project(made.scenario).query("year == 3").set_index("series")["value"][stages]
    assert last.tolist() == approx(np.linalg.matrix_power(mean, 3) @ standing, rel=1e-5)


def test_recruits_that_have_left_the_first_stage_are_counted():
    life = Staged(
        ("seedling", "juvenile", "adult"),
        (900, 700, 1000),
        (0.7, 0.85, 0.9),
        (0.6, 0.1),
        0.5,
        (0, 0, 0),
        3,
        2,
        9,
        0.3,
    )
    made = new("s.toml", census=life.census(1, 2)[0], stages=life.stages, prior={"years": 0})
    assert made.scenario.parameter_values["young_adult"] == approx(0.5, rel=0.1)


def test_one_interval_assumes_a_variation():
    made = new("s.toml", census=cohorts([40], [50]), initial=[9])
    assert made.scenario.to_dict()["parameters"]["survival_adult_sd"]["basis"] == "assumed"
    assert any("One interval says nothing of how years differ" in text for text in made.warnings)
    assert draws_of(made)["survival_adult_sd"].median() == approx(0.25 * 0.711, rel=0.2)
    assert not new("t.toml", census=cohorts([40], [50]), prior={"years": 0}).scenario.year_kinds


def test_a_posterior_that_is_its_prior_is_named():
    made = new(
        "s.toml", survival=[[0.5, 0], [0.3, 0.5]], fecundity=[[0, 9], [0, 0]], sample=[90, 2]
    )
    (said,) = (text for text in made.warnings if "little more than its prior" in text)
    assert "survival of stage2" in said
    assert "stage1" not in said


def test_a_fit_that_did_not_converge_is_named(monkeypatch):
    monkeypatch.setattr(years._Chains, "sweep", lambda self, fills_in: None)
    made = new("s.toml", census=cohorts([40, 30], [50, 50]), initial=[9])
    assert any("did not converge for survival of adult" in text for text in made.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sample": [11, 0, 34]}, "stage2 has 0 plants behind it"),
        ({"sample": [11, 47]}, "behind each of stage1, stage2, stage3"),
        ({"sample": 2.5}, "Give a whole number"),
        ({"prior": {"fates": 1}}, "Add `sample`"),
        ({"sample": 9, "prior": {"fate": 1}}, "fates"),
        ({"sample": 9, "prior": {"years": "0,3"}}, "decimals with a point"),
    ],
)
def test_bad_samples_and_priors(options, message):
    with pytest.raises(InputError, match=message):
        new("s.toml", survival=ORCHID, fecundity=SEEDLINGS, **options)
    assert not Path("s.toml").exists()


def test_a_posterior_that_is_missing_or_does_not_match():
    new("s.toml", survival=[[0.95]], fecundity=[[0.15]], sample=60)
    text = Path("s.toml").read_text()
    for edited, message in (
        (text.partition("[posterior]")[0], "it has no draws for survival_stage1"),
        (text.replace("{ value = 0.95", "{ value = 0.9"), "its posterior was made for 0.95"),
        (text.replace("young_stage1 = [", "young = ["), "parameter 'young'"),
        (text.replace("young_stage1 = [", "young_stage1 = [0.1,"), "has 1,000 numbers"),
        (
            text.replace("survival_stage1 = [", "survival_stage1 = [1.2,").replace(
                "young_stage1 = [", "young_stage1 = [1,"
            ),
            "out of bounds",
        ),
    ):
        Path("edited.toml").write_text(edited)
        with pytest.raises(InputError, match=message):
            load("edited.toml")


DECAY = {
    "years": 15,
    "parameters": {"s": 0.9},
    "populations": {"plant": {"stages": ["adult"], "initial": [400]}},
    "calendar": [{"name": "life", "survive": "s"}],
}


def test_a_fit_to_counts_allows_for_luck_that_piles_up():
    """With exact counts of a cohort, every plant-year is a trial, and s has a beta posterior."""
    rng, counts = np.random.default_rng(3), [400]
    for _ in range(15):
        counts.append(rng.binomial(counts[-1], 0.93))
    table = pd.DataFrame({"year": range(16), "adult": counts})
    found = fit(DECAY, data=table, free={"s": (0.5, 1)}, out="fitted")
    drawn = np.array(load("fitted/fitted.toml").to_dict()["posterior"]["draws"]["s"])
    exact = stats.beta(sum(counts[1:]) + 1, counts[0] - counts[-1] + 1)
    assert drawn.mean() == approx(exact.mean(), abs=exact.std())
    assert 0.7 < drawn.std() / exact.std() < 1.6
    assert found.estimates["se"][0] < 0.5 * exact.std()
    assert "not the standard errors" in found.answer


def test_new_draws_go_with_the_older_ones():
    """The counts fix lambda, which is the sum of survival and young, whatever survival is."""
    scenario = {
        "years": 12,
        "parameters": {"s": {"value": 0.9, "posterior": True}, "young": 0.2},
        "posterior": {"draws": {"s": [0.7, 0.95, 0.96, 0.97]}},
        "populations": {"plant": {"stages": ["adult"], "initial": [400]}},
        "calendar": [
            {"name": "seed", "reproduce": "young"},
            {"name": "life", "survive": "s"},
        ],
    }
    table = pd.DataFrame({"year": range(12), "adult": (400 * 1.05 ** np.arange(12)).round()})
    drawn = draws_of(fit(scenario, data=table, free={"young": (0, 0.5)}))
    assert drawn["s"][:4].tolist() == [0.7, 0.95, 0.96, 0.97]
    assert (drawn["s"] + drawn["young"]).quantile([0.05, 0.95]).tolist() == approx(
        [1.05] * 2, abs=0.01
    )
