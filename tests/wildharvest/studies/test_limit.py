import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import binom
from stands import stand

from wildharvest import analyze, limit, load


def cut(share, **keys):
    return stand([100], {"harvest": {"share": share}}, **{"parameters": {"h": 0}} | keys)


def search(scenario, ends=(0, 1), **options):
    return limit(scenario, vary={"h": ends}, seed=1, out=False, **options)


def test_an_exact_binomial_answer():
    exact = brentq(lambda h: binom.cdf(49, 100, (1 - h) ** 3) - 0.05, 0, 1)
    found = search(cut("h", years=3))
    assert found.limit == approx(exact, abs=0.0035)  # four standard errors
    assert found.interval[0] <= found.limit <= found.interval[1] < found.interval[0] + 0.01
    assert 0.03 < found.risk <= 0.05
    assert found.equations_limit == approx(1 - 0.5 ** (1 / 3), abs=1e-4)
    assert found["yield"] == approx(100 * (1 - (1 - found.limit) ** 3) / 3, rel=0.01)


def test_a_risk_that_is_not_monotonic():
    found = search(cut("h / 2 + 0.4 * (0.2 < h < 0.7) * (h < 0.55)"))
    assert found.limit == approx(
        2 * brentq(lambda h: binom.cdf(49, 100, 1 - h) - 0.05, 0, 1), abs=0.015
    )
    assert "does not rise steadily" in found.warnings[0]


def test_a_threshold_is_safest_when_high():
    scenario = stand([100], {"harvest": {"threshold": "h"}}, parameters={"h": 0})
    found = search(scenario, (0, 100))
    assert found.limit == approx(49.95, abs=0.06)
    assert "at least" in found.answer


def test_the_user_chooses_who_counts_and_when():
    events = (
        {"harvest": {"stages": "adult", "quota": "h", "on": 1}},
        {"grow": {"young": "year == 2"}},
    )
    scenario = stand([900, 100], *events, years=2, parameters={"h": 0})
    limits = [
        search(scenario, (0, 80), stages=["adult"], when=w, replicates=512).limit
        for w in ("ever", "end")
    ]
    assert limits == approx([50.05, 80], abs=0.07)


def test_no_harvest_is_safe_in_a_declining_stand(cli):
    said = cli(
        "limit mahogany --vary h_l=0:0.1 --risk 0.05 --floor 0.5 --replicates 256 --json"
    ).json
    assert (said["limit"], said["risk"]) == (None, 1)
    assert "No harvest" in said["answer"]


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (lambda: load("brazil-nut", years=50), "longer than this run"),
        (lambda: load(cut(0.1, measured_under_harvest="30% of leaves")), "30% of leaves"),
        (lambda: load("mahogany-nipuni", set={"h_l": 0.05}), "can expect to live"),
        (lambda: load("palm"), "race"),
        (
            lambda: load(
                stand(
                    [0, 100],
                    {"harvest": {"stages": "adult", "share": 0.9, "every": 5}},
                    {"reproduce": {"adult": 9}},
                    {"grow": 0.002},
                    years=20,
                )
            ),
            "second cut",
        ),
    ],
)
def test_advice_that_would_mislead_earns_a_warning(scenario, words):
    assert words in " ".join(analyze(scenario(), out=False).warnings)
    assert words not in " ".join(analyze(stand([9], {"survive": 0.5}), out=False).warnings)


def test_an_idle_harvest_and_too_few_replicates_are_warned_of():
    never = stand([100], {"harvest": {"share": "h", "every": 20}}, parameters={"h": 0})
    warnings = " ".join(search(never, replicates=4).warnings)
    assert "Nothing is harvested" in warnings
    assert "too few" in warnings


def test_the_individuals_tell_the_ends_apart_where_the_equations_cannot():
    # Half are of size 1 and half of size 3. Any least size above 1 leaves the first half.
    scenario = stand([50, 50], {"harvest": {"share": 1, "eligible": "big"}}, parameters={"h": 0})
    traits = {"size": {"start": [1, 3]}, "big": {"value": "size >= h", "average": 1}}
    scenario["populations"]["plant"]["traits"] = traits
    found = search(scenario, (0, 4), replicates=64)
    assert found.limit == approx(1, abs=0.002)
    assert "at least 1" in found.answer
    assert "Neither end" not in found.answer
    assert "not judged" in " ".join(found.warnings)


def test_the_end_that_harvests_more_may_be_the_safer():
    events = ({"survive": "h"}, {"harvest": {"share": 0.1}})
    found = search(stand([100], *events, parameters={"h": 1}))
    assert binom.cdf(49, 100, 0.9 * found.limit) == approx(0.04, abs=0.01)
    assert "at least" in found.answer


def test_it_says_when_neither_end_is_safer():
    assert "Neither end" in search(cut("h"), (0, 0.1), replicates=64).answer
